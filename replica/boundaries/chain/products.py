"""T_1 T_2 ... T_N 1 multiplied out, from the right: the polynomial of a product over the chain.

`transfer` never needs this polynomial. A state does, because it is a product over the chain too, so
that one side or the other must be written down.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from math import factorial, prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpz_mpoly

from combinatorics.counting.sums import Sum
from replica.boundaries.blocks import Blocks
from replica.boundaries.region import Region
from replica.boundaries.site.block_polynomial import BlockPolynomials
from replica.boundaries.site.moves import States, totals
from replica.boundaries.site.values import RegionWeights
from replica.boundaries.site.words import Reading
from replica.moments.ring.sites import crossing_sign
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl.invariant import Part
from symfun.common.memory import keep_room
from symfun.common.watch import tick, tracked


class QubitPolynomials:
    """T for one qubit of a region, where no cycle is divided by 2."""

    def __init__(
        self, space: Workspace, region: Region, reading: Reading, with_parity: int
    ) -> None:
        reading = reading._replace(plain_traces=False)  # halved cycles keep the integers short
        self._space, self._weights = space, RegionWeights(space, region, reading, with_parity)
        self.scale = fmpq(2**self._weights.halved, self._weights.denominator)
        self._at_tail = cache(self._with_tail)

    def _with_tail(self, tail: int) -> States:
        space, filed = self._space, defaultdict[int, Sum](Sum)
        even = [column for column in range(1 << space.rows.k) if space.rows.pairs_up(column)]
        for columns in product(even, repeat=space.group.sites_per_qubit):
            tick()
            if weight := self._weights.weight(columns, tail):
                sign, odd = crossing_sign(space.rows, columns, tail)
                filed[odd ^ tail].add(space.product(columns) * weight, sign)
        return totals(filed)

    def at(self, tails: Iterable[int]) -> dict[int, States]:
        """For each tail, T filed by the replicas that it makes odd, with the signs of eps."""
        return {tail: self._at_tail(tail) for tail in tails}


SitePolynomials = QubitPolynomials | BlockPolynomials
"""T for one site, which is `scale` times an integer polynomial `at` each tail."""


def site_polynomials(
    space: Workspace, piece: Region | Blocks, reading: Reading, with_parity: int = 0
) -> SitePolynomials:
    """T for a piece of a boundary, which meets Z...Z O_r for the replicas in `with_parity`."""
    if isinstance(piece, Region):
        return QubitPolynomials(space, piece, reading, with_parity)
    return BlockPolynomials(space, piece.times_parity(with_parity, from_left=False), reading)


class ChainProduct(NamedTuple):
    """`scale` times the sum of the `states`."""

    states: States
    scale: fmpq

    def total(self, space: Workspace) -> fmpz_mpoly:
        """The sum of the states, without the scale."""
        return sum(self.states.values(), space.zero)


def _applied(space: Workspace, matrix: dict[int, States], states: States) -> States:
    """One multiplication, where matrix[tail][change] takes a tail to tail ^ change."""
    result = defaultdict[int, Sum](Sum)
    for tail, polynomial in states.items():
        for change, factor in matrix[tail].items():
            keep_room(8 * len(polynomial) * (16 + space.context.nvars()))
            result[tail ^ change].add(space.times(polynomial, factor))
            space.hold(sum(x.terms for x in result.values()))
    return totals(result)


def _by_squaring(space: Workspace, site: SitePolynomials, repeats: int, states: States) -> States:
    """T^repeats applied, in few long multiplications."""
    matrix = site.at(states)
    while more := {tail ^ change for tail in matrix for change in matrix[tail]} - set(matrix):
        matrix |= site.at(more)
    while repeats:
        repeats, bit = divmod(repeats, 2)
        if bit:
            states = _applied(space, matrix, states)
        if repeats:
            squares = {
                tail: _applied(space, matrix, {tail ^ change: x for change, x in row.items()})
                for tail, row in matrix.items()
            }
            matrix = {
                tail: {tail ^ end: x for end, x in row.items()} for tail, row in squares.items()
            }
    return states


def extended(
    space: Workspace, right: ChainProduct, site: SitePolynomials, repeats: int
) -> ChainProduct:
    """The product with this many more sites on its left.

    Squaring repays itself only where the powers stay short: with one X, or with one term.
    """
    states = right.states
    single = all(
        not change and len(factor) == 1
        for row in site.at(states).values()
        for change, factor in row.items()
    )
    if single or len(space.pairs) == 1:
        states = _by_squaring(space, site, repeats, states)
    else:
        for _ in tracked(range(repeats), repeats):
            states = _applied(space, site.at(states), states)
    return ChainProduct(states, right.scale * site.scale**repeats)


def chain_product(
    space: Workspace, pieces: Sequence[Region | Blocks], reading: Reading, with_parity: int = 0
) -> ChainProduct:
    """The polynomial of pieces of integer sizes.

    For two copies of |00>, each qubit has T = (1 + X_12^2) / 4:

    >>> import sympy
    >>> zero = {"I": sympy.S.One, "Z": sympy.S.One}
    >>> from replica.exact.groups import ORTHOGONAL
    >>> space = Workspace(2, ORTHOGONAL, [])
    >>> chain_product(space, [Blocks(2, 1, (zero, zero))], Reading(expansion=True))
    ChainProduct(states={0: x0^4 + 2*x0^2 + 1}, scale=1/16)
    """
    found = ChainProduct({0: space.one}, fmpq(1))
    for piece in reversed(pieces):
        if piece.repeats:
            site = site_polynomials(space, piece, reading, with_parity)
            found = extended(space, found, site, piece.repeats)
    return found


def paired(space: Workspace, parts: Sequence[Part], boundary: ChainProduct) -> fmpq_mpoly:
    """<Phi, G> at an integer N, as a polynomial in the atoms. X^e has the norm prod e!."""
    weights, result = space.by_monomial(boundary.total(space)), space.scalars(0)
    for part in tracked(parts, len(parts)):
        total = space.zero
        for exponents, value in space.by_monomial(part.polynomial).items():
            if exponents in weights:
                total += value * weights[exponents] * prod(map(factorial, exponents))
        for number in space.by_marker(total).values():
            result += number * part.scale
    return result * boundary.scale
