"""From the generator's matrix to a sum of exponentials, and to the N at which that sum holds.

An average is g(exp(t Delta / unit) A), for a start A and a linear closing g. If -Delta has its
eigenvalues among c_0, c_1, ..., the `moments` b_i = g((-Delta - c_(i-1)) ... (-Delta - c_0) A) form
a triangular system for the coefficient of each exp(-c t / unit).
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mpoly

from combinatorics.counting.budget import fixed_budget
from replica.ensembles.brownian_generator import Level, levels
from replica.ensembles.brownian_orbits import Orbits
from replica.exact import groups
from replica.exact.decay import sum_of_decays
from replica.exact.rational import Polynomials, factor
from replica.exact.symbols import Size
from replica.moments.invariant import Poles
from symfun.common.limits import check_limit
from symfun.common.watch import tick, tracked

DIMENSION = sympy.Dummy("d")
"""Stands for a symbolic d, so that it stays apart from the sizes until the end."""
MAX_STEPS = 200_000_000
Vector = Mapping[int, fmpq_mpoly]
"""A polynomial for each orbit. Zeros may be left out."""


class Term(NamedTuple):
    """numerator / poles is the coefficient of the exponential of this level."""

    level: Level
    numerator: fmpq_mpoly
    poles: Poles


def _unit(group: str, d: Size) -> Size:
    """The eigenvalue c of one Majorana, whose rate is 1."""
    return d if group == "U" else d - 1


class Spectrum:
    """The eigenvalues c on these orbits. The ring must know DIMENSION and the number of qubits."""

    def __init__(self, orbits: Orbits, ring: Polynomials, group: str, qubits: Size) -> None:
        self.orbits, self.ring, self.group, self.qubits = orbits, ring, group, qubits
        self.d = groups.dimension(group, qubits)
        self.unit = ring(_unit(group, self.d if isinstance(qubits, int) else DIMENSION))
        self._firsts = [orbits.first(orbit) for orbit in range(len(orbits.members))]
        # At an integer N some eigenvalues coincide, and then one level stands for them all.
        distinct = {str(self.eigenvalue(x)): x for x in levels(orbits.rows, self._firsts)}
        self.levels = list(distinct.values())
        steps = len(self.levels) * sum(map(len, orbits.matrix))
        check_limit("the number of rates times the entries of the generator", steps, MAX_STEPS)

    def eigenvalue(self, level: Level) -> fmpq_mpoly:
        """c, as a polynomial in DIMENSION or a constant."""
        return self.unit * level.cells + 2 * level.content

    def rate(self, level: Level) -> sympy.Expr:
        """c / unit, in terms of N."""
        return factor(level.cells + sympy.S(2 * level.content) / _unit(self.group, self.d))

    def _shifted(self, vector: Vector, c: fmpq_mpoly) -> Vector:
        """(-Delta - c) applied to the vector."""
        result = {}
        for orbit, value in vector.items():
            result[orbit] = value * (self.unit * self._firsts[orbit].cells - c)
        zero = self.ring(0)
        for orbit, value in vector.items():
            tick()
            for target, weight in self.orbits.matrix[orbit].items():
                result[target] = result.get(target, zero) - value * weight
        return {orbit: value for orbit, value in result.items() if value}

    def moments(self, start: Vector, closing: Vector) -> list[fmpq_mpoly]:
        """The b_i, one for each level. `closing` is the mean of g over each orbit."""
        found, vector, budget = [], start, fixed_budget()
        for level in tracked(self.levels, len(self.levels)):
            total = self.ring(0)
            for orbit in vector.keys() & closing.keys():
                tick()
                total += vector[orbit] * closing[orbit]
            found.append(total)
            vector = self._shifted(vector, self.eigenvalue(level))
            budget.hold(sum(map(len, vector.values())) + sum(map(len, found)))
        return found

    def terms(self, moments: Sequence[fmpq_mpoly]) -> list[Term]:
        """The coefficients that are not 0, by divided differences, with d put for DIMENSION."""
        eigenvalues, found = list(map(self.eigenvalue, self.levels)), []
        for j, level in enumerate(tracked(self.levels, len(self.levels))):
            gaps = [eigenvalues[j] - c for c in eigenvalues]
            numerator = moments[j]
            for gap, moment in zip(gaps[j + 1 :], moments[j + 1 :], strict=True):
                tick()
                numerator = numerator * gap + moment
            if numerator:
                numerator, poles = self._divided(numerator, gaps[:j] + gaps[j + 1 :])
                found.append(Term(level, self.with_dimension(numerator), poles))
        return found

    def _divided(
        self, numerator: fmpq_mpoly, gaps: Iterable[fmpq_mpoly]
    ) -> tuple[fmpq_mpoly, Poles]:
        """The quotient by all gaps, in lowest terms. Only poles at an integer d can be left."""
        poles: dict[int, int] = {}
        for gap in gaps:
            tick()
            quotient, remainder = divmod(numerator, gap)
            if not remainder:
                numerator = quotient
                continue
            slope = gap.leading_coefficient()
            shift = sum(gap.coeffs(), fmpq(0)) / slope - 1
            if shift.q != 1:
                raise ArithmeticError(f"a coefficient has a pole at the dimension {-shift}")
            numerator /= slope
            poles[int(shift)] = poles.get(int(shift), 0) + 1
        return numerator, tuple(sorted(poles.items()))

    def with_dimension(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """The polynomial with 2N, or N over U(N), in the place of DIMENSION."""
        images = [self.ring(self.d if x == DIMENSION else x) for x in self.ring.variables]
        return polynomial.compose(*images)

    def total(
        self, terms: Sequence[Term], coefficients: Sequence[sympy.Expr], time: sympy.Expr
    ) -> tuple[sympy.Expr, int]:
        """The sum of the exponentials, and the least N from which a symbolic one surely holds.

        It fails at an N where rates meet and their coefficients have a pole. At the time infinity
        it also fails where a further rate is 0.
        """
        rates = [self.rate(term.level) for term in terms]
        value = sum_of_decays(zip(rates, coefficients, strict=True), time)
        if isinstance(self.qubits, int):
            return value, 1
        below = {power.base for power in value.atoms(sympy.Pow) if power.exp.is_negative}
        failing = [
            fmpq(-c)
            for c in {c for term in terms for c, _ in term.poles if c < 0}
            if any(not sympy.gcd(base, self.d + c).is_number for base in below)
        ]
        if time == sympy.oo:
            failing += [
                fmpq(-2 * term.level.content, term.level.cells) - _unit(self.group, 0)
                for term, coefficient in zip(terms, coefficients, strict=True)
                if term.level.cells and coefficient != 0
            ]
        sizes = [d / groups.dimension(self.group, 1) for d in failing]
        return value, max([1, *(int(n) + 1 for n in sizes if n.q == 1)])
