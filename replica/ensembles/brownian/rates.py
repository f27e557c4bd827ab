"""From the generator's matrix to a sum of exponentials, and to the N at which that sum holds.

An average is g(exp(t Delta / unit) A), for a start A and a linear closing g. If -Delta has its
eigenvalues among c_0, c_1, ..., the *moments* b_i = g((-Delta - c_(i-1)) ... (-Delta - c_0) A) form
a triangular system for the coefficient of each exp(-c t / unit).
"""

import random
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy
from flint import fmpq_mpoly

from combinatorics.counting.budget import fixed_budget
from combinatorics.counting.sums import Sum
from replica.ensembles.brownian.generator import Level, levels
from replica.ensembles.brownian.orbits import DiagramOrbits
from replica.exact.decay import sum_of_decays
from replica.exact.groups import Group
from replica.exact.rational import Polynomials, factor
from replica.exact.symbols import Size
from replica.moments.twirl.invariant import Poles
from symfun.common.limits import check_limit
from symfun.common.watch import tick, tracked

DIMENSION = sympy.Dummy("d")
"""Stands for a symbolic d, so that it stays apart from the sizes until the end."""
MAX_STEPS = 200_000_000
MAX_SYMBOLIC_STEPS = 2_000_000_000
Vector = Mapping[int, fmpq_mpoly]
"""A polynomial for each orbit. Zeros may be left out."""
_Values = Mapping[int, Any]
"""A `Vector`, or its numbers at one point."""


class DecayTerm(NamedTuple):
    """The exponential of this level has the coefficient numerator / prod (d + c)^n.

    The product runs over the (c, n) in `poles`.
    """

    level: Level
    numerator: fmpq_mpoly
    poles: Poles


class Expansion(NamedTuple):
    """The terms that are not 0, and the moments that they come from."""

    terms: list[DecayTerm]
    moments: list[fmpq_mpoly]


def _numerator(moments: Sequence[Any], eigenvalues: Sequence[Any], j: int) -> Any:
    """The coefficient for c_j, times the product of c_j - c over the other eigenvalues c.

    That coefficient is the sum over i >= j of b_i / prod (c_j - c_l), over the l <= i other than j.
    With b_0 = 1 and b_1 = 2 for the eigenvalues 0 and 4, each coefficient is a half:

    >>> [_numerator([1, 2], [0, 4], j) for j in (0, 1)]
    [-2, 2]
    """
    total = moments[j]
    for c, moment in zip(eigenvalues[j + 1 :], moments[j + 1 :], strict=True):
        tick()
        total = total * (eigenvalues[j] - c) + moment
    return total


def _divided(numerator: fmpq_mpoly, gaps: Iterable[fmpq_mpoly]) -> tuple[fmpq_mpoly, Poles]:
    """numerator / prod gaps, for gaps that are linear in d, as a numerator and poles.

    >>> d = Polynomials(DIMENSION)(DIMENSION)
    >>> _divided(d * (2 * d + 1), [2 * d + 1, 3 * d - 6])
    (1/3*x0, ((-2, 1),))
    """
    poles = Counter[int]()
    for gap in gaps:
        tick()
        quotient, remainder = divmod(numerator, gap)
        if not remainder:
            numerator = quotient
            continue
        slope, *constant = gap.coeffs()
        numerator, shift = numerator / slope, sum(constant) / slope
        if shift.q != 1:  # the Brauer algebra is semisimple there, so its projectors are regular
            raise ArithmeticError("a coefficient has a pole at a dimension that is not an integer")
        poles[int(shift)] += 1
    return numerator, tuple(sorted(poles.items()))


class DecayRates:
    """The eigenvalues c on these orbits. The ring must know DIMENSION and the number of qubits."""

    def __init__(
        self, orbits: DiagramOrbits, ring: Polynomials, group: Group, qubits: Size
    ) -> None:
        self.matrix, self.ring, self.group = orbits.matrix, ring, group
        self.d = group.dimension(qubits)
        self._unit = ring(group.casimir(self.d if isinstance(qubits, int) else DIMENSION))
        firsts = [orbits.first(orbit) for orbit in range(len(orbits.members))]
        self._cells = [diagram.cells for diagram in firsts]
        # At an integer N some eigenvalues coincide, and then one level stands for them all.
        distinct = {str(x.eigenvalue(self._unit)): x for x in levels(orbits.rows, firsts)}
        self.levels = list(distinct.values())
        steps = len(self.levels) * sum(map(len, orbits.matrix))
        check_limit("the number of rates times the entries of the generator", steps, MAX_STEPS)
        if not isinstance(qubits, int):
            steps = (steps + len(self.levels) ** 2) * len(self.levels)
            check_limit("the number of steps at a symbolic N", steps, MAX_SYMBOLIC_STEPS)

    def in_qubits(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """The polynomial with i^2 = -1 used and d written in terms of N."""
        images = [self.ring(self.d if x == DIMENSION else x) for x in self.ring.variables]
        return self.ring.reduced(polynomial.compose(*images))

    def _without_level(self, vector: _Values, level: Level, unit: Any) -> _Values:
        """(-Delta - c) times the vector, for the level's c. That removes its eigenvectors."""
        diagonal = {n: unit * n - level.eigenvalue(unit) for n in set(self._cells)}
        result = {orbit: x * diagonal[self._cells[orbit]] for orbit, x in vector.items()}
        for orbit, value in vector.items():
            tick()
            for target, weight in self.matrix[orbit].items():
                part = value * -weight
                result[target] = result[target] + part if target in result else part
        return {orbit: value for orbit, value in result.items() if value}

    def _put_likely_first(self, start: Vector) -> None:
        """Lead the levels with those that occur in the start when its symbols are large numbers.

        Nothing is then left after them, which keeps the degree in d low. Any order is exact.
        """
        rng = random.Random(0)
        point = [rng.getrandbits(40) for _ in range(self.ring.context.nvars())]
        closing, unit = [rng.getrandbits(40) for _ in self._cells], self._unit(*point)
        vector: _Values = {orbit: value(*point) for orbit, value in start.items()}
        moments = []
        for level in tracked(self.levels, len(self.levels)):
            moments.append(sum(value * closing[orbit] for orbit, value in vector.items()))
            vector = self._without_level(vector, level, unit)
        eigenvalues = [level.eigenvalue(unit) for level in self.levels]
        likely = {x for j, x in enumerate(self.levels) if _numerator(moments, eigenvalues, j)}
        self.levels.sort(key=lambda level: level not in likely)

    def _moments(self, vector: Vector, closing: Vector) -> list[fmpq_mpoly]:
        """b_0, b_1, ... for the start `vector`, until nothing is left of it."""
        moments, budget = list[fmpq_mpoly](), fixed_budget()
        for level in tracked(self.levels, len(self.levels)):
            if not vector:
                break
            held = sum(map(len, [*vector.values(), *moments]))
            total: Any = Sum()
            total.add(self.ring(0))
            for orbit in vector.keys() & closing.keys():
                total.add(vector[orbit] * closing[orbit])
                budget.hold(held + total.terms)
            moments.append(total.total())
            vector = self._without_level(vector, level, self._unit)
        return moments

    def expansion(self, start: Vector, closing: Vector) -> Expansion:
        """The exponentials in g(exp(t Delta / unit) A). `closing` is g's mean over each orbit."""
        if not isinstance(self.d, int):
            self._put_likely_first(start)
        moments = self._moments(start, closing)
        eigenvalues, terms = [x.eigenvalue(self._unit) for x in self.levels[: len(moments)]], []
        for j, own in enumerate(tracked(eigenvalues, len(eigenvalues))):
            if numerator := _numerator(moments, eigenvalues, j):
                numerator, poles = _divided(numerator, [own - c for c in eigenvalues if c != own])
                terms.append(DecayTerm(self.levels[j], self.in_qubits(numerator), poles))
        return Expansion(terms, moments)

    def total(
        self, terms: Sequence[DecayTerm], coefficients: Sequence[sympy.Expr], time: sympy.Expr
    ) -> tuple[sympy.Expr, int]:
        """The sum of coefficient * exp(-c time / unit) over the terms, and the least N for it."""
        unit = sympy.S(self.group.casimir(self.d))
        rates = [factor(term.level.eigenvalue(unit) / unit) for term in terms]
        value = sum_of_decays(zip(rates, coefficients, strict=True), time)
        return value, 1 if isinstance(self.d, int) else self._last_pole(terms, value) + 1

    def _last_pole(self, terms: Sequence[DecayTerm], value: sympy.Expr) -> int:
        """The largest N at which a pole of the terms is still one of their sum `value`, or else 0.

        A term has a pole 1 / (d + c) where two rates meet, but it may cancel. At a finite time, a
        formula in N fails only at those that stay.
        """
        denominators = {power.base for power in value.atoms(sympy.Pow) if power.exp.is_negative}
        for c in sorted({c for term in terms for c, _ in term.poles if c < 0}):
            qubits, rest = divmod(-c, self.group.sites_per_qubit)
            if not rest and any(not sympy.gcd(x, self.d + c).is_number for x in denominators):
                return qubits
        return 0
