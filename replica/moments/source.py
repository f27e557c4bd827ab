"""k operators as one polynomial F, split into sectors: all that the twirl needs to know of them.

The mean of O_1(U) x ... x O_k(U), paired with a polynomial G, is sum_mu <P_mu F, G> / z_mu(d).
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from math import lcm, prod
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mpoly, fmpz_mpoly

from combinatorics.sectors.pairs import PairRing
from combinatorics.sectors.projection import project
from combinatorics.sectors.shares import MAX_MONOMIALS
from combinatorics.sectors.spectrum import denominator_shifts, estimated_terms, sectors
from combinatorics.tables.masks import members
from replica.exact.rational import Polynomials
from replica.moments import sites
from replica.moments.sweep import Terms, sweep
from replica.operators.operator import Operator
from symfun.common.limits import check_limit
from symfun.common.watch import tracked
from symfun.shapes import Partition

MAX_REPLICAS = 16
MAX_TOTAL_LENGTH = 2000
Lengths = tuple[int, ...]


class Workspace(PairRing):
    """The ring for k replicas, with `markers` spare variables and one for each coefficient's atom.

    The imaginary unit is one of those atoms, so all arithmetic stays in the integers.
    """

    def __init__(self, k: int, group: str, values: Iterable[sympy.Expr], markers: int = 0) -> None:
        check_limit("the number of replicas", k, MAX_REPLICAS // sites.modes_per_site(group))
        self.k, self.group, self.markers = k, group, markers
        self.scalars = Polynomials(sympy.I, *values)
        super().__init__(sites.rows_of(k, group), markers + len(self.scalars.variables))
        self.i = self.extra(markers + self.scalars.variables.index(sympy.I))
        self._square = self.i**2 + 1

    def reduced(self, polynomial: fmpz_mpoly) -> fmpz_mpoly:
        """The polynomial with i^2 = -1 used."""
        return polynomial % self._square

    def unit(self, turns: int) -> fmpz_mpoly:
        """i^turns."""
        return (self.i if turns % 2 else self.one) * (-1 if turns % 4 > 1 else 1)

    def whole(self, values: Iterable[sympy.Expr]) -> tuple[list[fmpz_mpoly], int]:
        """Expressions in the atoms as integer polynomials, over one common denominator."""
        listed = [list(self.scalars(value).terms()) for value in values]
        common = lcm(*(int(c.q) for terms in listed for _, c in terms))
        padding = (0,) * (len(self.pairs) + self.markers)
        return [
            self.context.from_dict({(*padding, *e): (c * common).p for e, c in terms})
            for terms in listed
        ], common

    def by_marker(self, polynomial: fmpz_mpoly) -> dict[tuple[int, ...], fmpq_mpoly]:
        """A polynomial without X, as a polynomial in the atoms for each power of the markers."""
        start, stop = len(self.pairs), len(self.pairs) + self.markers
        groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = defaultdict(dict)
        for exponents, value in self.reduced(polynomial).terms():
            groups[tuple(map(int, exponents[start:stop]))][exponents[stop:]] = int(value)
        return {key: self.scalars.context.from_dict(terms) for key, terms in groups.items()}

    def strings(self, operators: Sequence[Operator]) -> tuple[list[Terms], int]:
        """The operators with integer coefficients, and the denominator of their product."""
        scaled = [(operator.terms, *self.whole(operator.terms.values())) for operator in operators]
        whole: list[Terms] = [dict(zip(terms, values, strict=True)) for terms, values, _ in scaled]
        return whole, prod(denominator for *_, denominator in scaled)


def coefficients(operators: Iterable[Operator]) -> list[sympy.Expr]:
    """All coefficients, for the atoms of a `Workspace`."""
    return [value for operator in operators for value in operator.terms.values()]


def longest(operators: Iterable[Operator]) -> list[int]:
    """The length of each operator's longest string."""
    return [max(map(len, operator.terms), default=0) for operator in operators]


def check_size(operators: Sequence[Operator], group: str, and_below: bool, limit: int) -> None:
    """Refuse, before any work, operators whose polynomials would be too large."""
    lengths = longest(operators)
    check_limit("the total length of the strings", sum(lengths), MAX_TOTAL_LENGTH)
    if group == "U":
        halves = [((n + 1) // 2, n // 2) for n in lengths]
        lengths = [n for r, pair in enumerate(halves) for n in (pair[::-1] if r % 2 else pair)]
    size = estimated_terms(sites.rows_of(len(operators), group), lengths, and_below)
    check_limit("the number of monomials, by estimate,", size, limit)


class Sector(NamedTuple):
    """scale * polynomial is the part of F with these row lengths in sector mu."""

    lengths: Lengths
    mu: Partition
    polynomial: fmpz_mpoly
    scale: fmpq


def _by_lengths(space: Workspace, polynomial: fmpz_mpoly) -> dict[Lengths, fmpz_mpoly]:
    ends = list(map(members, space.pairs))
    groups: dict[Lengths, dict[tuple[int, ...], int]] = defaultdict(dict)
    for exponents, value in tracked(polynomial.terms(), len(polynomial), every=10_000):
        lengths = [0] * space.rows.k
        for (a, b), power in zip(ends, exponents, strict=False):
            if power:
                lengths[a] += int(power)
                lengths[b] += int(power)
        groups[tuple(lengths)][exponents] = int(value)
    return {lengths: space.context.from_dict(terms) for lengths, terms in groups.items()}


def source(space: Workspace, operators: Sequence[Operator]) -> list[Sector]:
    """The parts of F that are not 0."""
    check_size(operators, space.group, False, MAX_MONOMIALS)
    width = sites.modes_per_site(space.group)

    def factor(pattern: sites.Pattern) -> fmpz_mpoly:
        turns, columns = sites.expansion(space.rows, pattern)
        return sum((space.pfaffian(c) * weight for c, weight in columns), space.zero) * space.unit(
            turns
        )

    strings, denominator = space.strings(operators)
    total = space.reduced(sweep(space, strings, width, factor).get((), space.zero))
    if width == 1 and all(len(set(map(len, terms))) == 1 for terms in strings):
        pieces = {tuple(longest(operators)): total} if total else {}
    else:
        pieces = _by_lengths(space, total)
    # No part of mu exceeds the number of sites, which keeps z_mu(d) from vanishing where they fit.
    used = len({(mode - 1) // width for terms in strings for modes in terms for mode in modes})
    found = []
    for lengths, piece in tracked(pieces.items(), len(pieces)):
        candidates = [mu for mu in sectors(space.rows, lengths) if max(mu, default=0) <= used]
        for mu, part, common in project(space, piece, candidates):
            content, primitive = part.primitive()
            found.append(Sector(lengths, mu, primitive, fmpq(content, common * denominator)))
    return found


def over_denominator(space: Workspace, parts: Iterable[Sector], d: int) -> list[Sector]:
    """The parts with 1 / z_mu(d) taken into their scale, and so with () for mu."""

    def z(mu: Partition) -> int:
        shifts: Counter[int] = denominator_shifts(mu, space.rows.step)
        return prod(d + c for c in shifts.elements())

    return [part._replace(mu=(), scale=part.scale / z(part.mu)) for part in parts]


def common_scale(parts: Sequence[Sector]) -> tuple[list[fmpz_mpoly], fmpq]:
    """The parts' polynomials, as multiples of one scale."""
    common = lcm(*(int(part.scale.q) for part in parts))
    return [part.polynomial * (part.scale * common).p for part in parts], fmpq(1, common)


def determinant_replica(operators: Sequence[Operator], qubits: int) -> Operator | None:
    """The string of all 2N modes, which U multiplies by det R, if SO(2N) can feel that factor.

    It can only if each mode occurs in an odd number of the strings, so the operators hold them all.
    """
    used = {mode for operator in operators for modes in operator.terms for mode in modes}
    return Operator.majorana(*sorted(used)) if len(used) == 2 * qubits else None
