"""The number that one site of a boundary makes of the explicit columns of a table."""

from replica.boundaries.blocks import Blocks
from replica.boundaries.region import Region
from replica.boundaries.site.block_entries import BlockWeights
from replica.boundaries.site.values import RegionWeights
from replica.boundaries.site.words import TRACES, Reading
from replica.moments.ring.workspace import Workspace


def site_weights(
    space: Workspace, piece: Region | Blocks, reading: Reading = TRACES
) -> RegionWeights | BlockWeights:
    """The weights of the piece's site. Each is to be divided by their `denominator`."""
    if isinstance(piece, Blocks):
        return BlockWeights(space, piece, reading)
    return RegionWeights(space, piece, reading)
