"""The ring in which one average is worked out."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import lcm
from typing import TypeVar

import sympy
from flint import fmpq_mpoly, fmpz, fmpz_mpoly

from combinatorics.counting.terms import each_term
from combinatorics.sectors.pairs import PairRing
from replica.exact.groups import Group
from replica.exact.rational import Polynomials
from symfun.common.limits import check_limit

MAX_REPLICAS = 16
_Key = TypeVar("_Key")


class Workspace(PairRing):
    """The ring for k replicas, with `markers` spare variables and one for each coefficient's atom.

    The imaginary unit is one of those atoms, so all arithmetic stays in the integers.
    """

    def __init__(
        self, k: int, group: Group, values: Iterable[sympy.Expr], markers: int = 0
    ) -> None:
        check_limit("the number of replicas", k, MAX_REPLICAS // group.modes_per_site)
        self.k, self.group, self.markers = k, group, markers
        self.scalars = Polynomials(sympy.I, *values)
        super().__init__(group.rows(k), markers + len(self.scalars.variables))
        self.i = self.extra(markers + self.scalars.variables.index(sympy.I))
        self._place_of_i = len(self.pairs) + markers + self.scalars.variables.index(sympy.I)
        self._square = self.i**2 + 1

    def reduced(self, polynomial: fmpz_mpoly) -> fmpz_mpoly:
        """The polynomial with i^2 = -1 used."""
        return polynomial % self._square

    def times(self, polynomial: fmpz_mpoly, factor: fmpz_mpoly) -> fmpz_mpoly:
        """The product, reduced. A factor without i, which is the common case, needs no division."""
        if factor.is_one():
            return polynomial
        if factor.degrees()[self._place_of_i] > 0:
            return self.reduced(polynomial * factor)
        return polynomial * factor

    def number(self, polynomial: fmpz_mpoly) -> sympy.Expr:
        """A polynomial in the atoms alone, as a SymPy expression."""
        return sympy.Add(*map(self.scalars.expression, self.by_marker(polynomial).values()))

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

    def whole_values(self, values: Mapping[_Key, sympy.Expr]) -> tuple[dict[_Key, fmpz_mpoly], int]:
        """The same for the values of a dict, such as an operator's terms."""
        polynomials, denominator = self.whole(values.values())
        return dict(zip(values, polynomials, strict=True)), denominator

    def by_marker(self, polynomial: fmpz_mpoly) -> dict[tuple[int, ...], fmpq_mpoly]:
        """A polynomial without X, as a polynomial in the atoms for each power of the markers."""
        start, stop = len(self.pairs), len(self.pairs) + self.markers
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpz]] = defaultdict(dict)
        for exponents, value in each_term(self.reduced(polynomial)):
            groups[exponents[start:stop]][exponents[stop:]] = value
        return {key: self.scalars.context.from_dict(held) for key, held in groups.items()}

    def by_monomial(self, polynomial: fmpz_mpoly) -> dict[tuple[int, ...], fmpz_mpoly]:
        """The coefficient of each monomial in the X, filed by its exponents."""
        count = len(self.pairs)
        padding = (0,) * count
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpz]] = defaultdict(dict)
        for exponents, value in each_term(polynomial):
            groups[exponents[:count]][padding + exponents[count:]] = value
        return {key: self.context.from_dict(held) for key, held in groups.items()}
