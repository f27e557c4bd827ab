"""What a doped circuit will cost, so that one which is too large is refused before any gate.

The figures are rough, and serve the limits only.
"""

from collections.abc import Sequence
from math import comb, prod

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from combinatorics.sectors.pairs import PairRing, Rows
from combinatorics.sectors.spectrum import estimated_terms
from combinatorics.tables.masks import members
from replica.ensembles.doped_action import TableMap
from symfun.common.limits import check_limit

MAX_TERMS = 8_000_000
MAX_WORK = 50_000_000_000


def row_lengths(ring: PairRing, polynomial: fmpz_mpoly) -> list[int]:
    """The greatest length that each row has in a term of the polynomial.

    >>> ring = PairRing(Rows(3))
    >>> row_lengths(ring, ring.pfaffian(0b011) ** 2 - ring.pfaffian(0b011) * ring.pfaffian(0b101))
    [2, 2, 1]
    """
    count = ring.context.nvars()
    wider = fmpz_mpoly_ctx.get(("x", count + ring.rows.k))  # with a variable that counts each row
    images = list(wider.gens()[:count])
    for at, pair in enumerate(ring.pairs):
        images[at] *= prod(wider.gen(count + row) for row in members(pair))
    return [max(int(n), 0) for n in polynomial.compose(*images, ctx=wider).degrees()[count:]]


def _monomials(rows: Rows, lengths: Sequence[int]) -> int:
    """About how many monomials lie below these lengths, with each replica's parity or charge."""
    if rows.conjugated is None:
        classes = 2 ** (rows.k - 1)
    else:
        classes = prod(1 + max(pair) for pair in zip(lengths[2::2], lengths[3::2], strict=True))
    return max(1, estimated_terms(rows, lengths, and_below=True) // classes)


def check_cost(gate: TableMap, gates: int, lengths: Sequence[int], widest: int | None) -> None:
    """Refuse this many gates on an F of these row lengths. `widest` is d, if that is an integer."""
    rows, growth = gate.ring.rows, gate.growth()
    reached = [length + growth * gates for length in lengths]
    if widest is not None:
        reached = [min(length, widest) for length in reached]
    monomials = _monomials(rows, reached)
