"""What k replicas hold after a Haar layer: one polynomial Phi = Z_d^-1 F, as a list of parts.

Z_d multiplies sector mu by z_mu(d). A boundary reads off <Phi, G>.
"""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq, fmpz_mpoly

from combinatorics.sectors.pairs import Lengths
from combinatorics.sectors.spectrum import denominator_shifts
from replica.exact.symbols import Size
from replica.moments.ring.sites import odd_replicas
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl import by_sector

Poles = tuple[tuple[int, int], ...]
"""The denominator prod (d + c)^n, as its pairs (c, n) in rising order. It is () at an integer N."""


class Part(NamedTuple):
    """scale * polynomial / poles. In each term, the replicas of odd degree are the mask `odd`."""

    odd: int
    polynomial: fmpz_mpoly
    scale: fmpq
    poles: Poles = ()


def odd_of(space: Workspace, lengths: Lengths) -> int:
    """The mask of the replicas that hold an odd number of Majoranas, given each row's length."""
    return odd_replicas(space.rows, sum(length % 2 << row for row, length in enumerate(lengths)))


def averaged(space: Workspace, sectors: Iterable[by_sector.Sector], qubits: Size) -> list[Part]:
    """Z_d^-1 F, from the sectors of F."""
    if isinstance(qubits, int):
        sectors = by_sector.over_denominator(space, sectors, space.group.dimension(qubits))
    return [
        Part(
            odd_of(space, sector.lengths),
            sector.polynomial,
            sector.scale,
            tuple(sorted(denominator_shifts(sector.mu, space.rows.step).items())),
        )
        for sector in sectors
    ]


def haar_parts(space: Workspace, polynomial: fmpz_mpoly, qubits: Size) -> list[Part]:
    """Z_d^-1 F, for an F that comes from operators on these qubits."""
    widest = space.group.dimension(qubits) if isinstance(qubits, int) else None
    return averaged(space, by_sector.split(space, space.by_lengths(polynomial), widest), qubits)
