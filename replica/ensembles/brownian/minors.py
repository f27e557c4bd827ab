"""E prod_r det R(t)[A_r, B_r]: the coefficient of the table B in the evolved table A."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import factorial, prod

import sympy
from flint import fmpq, fmpz_mpoly

from combinatorics.sectors.pairs import PairRing, Rows
from combinatorics.tables.masks import Columns, reading_sign, row_sets, shuffle_sign
from replica.ensembles.brownian.generator import Diagram
from replica.ensembles.brownian.orbits import DiagramOrbits
from replica.ensembles.brownian.rates import DIMENSION, DecayRates
from replica.ensembles.charges import charge
from replica.ensembles.problems import MinorProblem
from replica.exact.ranges import Solution, at_least
from replica.exact.rational import Polynomials
from replica.moments.equal_replicas import equal_replicas, group_order, refined
from replica.moments.haar.minors import by_mode
from symfun.common.watch import tick, tracked


class _Target:
    """The closing that reads off the table B, from diagrams on the `own` modes.

    The cells that B has beyond a diagram's table must all come from its monomial in X. So the value
    is the pairing of that monomial with the product of the Pfaffians of those cells' columns.
    `target` has B's column for each mode that it holds.
    """

    def __init__(self, rows: Rows, target: Mapping[int, int], own: Sequence[int]) -> None:
        self.ring = PairRing(rows)
        self.columns = [target.get(mode, 0) for mode in own]
        self._elsewhere = self.ring.product(target[mode] for mode in target.keys() - set(own))
        self._missing = lru_cache(maxsize=1 << 12)(self._missing_cells)
        alike = refined((tuple(range(len(own))),), self.columns.__getitem__)
        self.alike = tuple(places for places in alike if len(places) > 1)
        """The sets of own modes, by their places, at which B has equal columns."""

    def renamed(self, columns: Columns) -> Columns:
        """The columns, sorted within each set of modes that are `alike`."""
        result = list(columns)
        for places in self.alike:
            for at, column in zip(places, sorted(columns[at] for at in places), strict=True):
                result[at] = column
        return tuple(result)

    def _missing_cells(self, columns: Columns) -> fmpz_mpoly:
        """The product of the Pfaffians of what each column of B has beyond these, with its sign."""
        pairs = list(zip(self.columns, columns, strict=True))
        if any(column & ~wanted for wanted, column in pairs):
            return self.ring.zero
        sign = prod(shuffle_sign(wanted ^ column, column) for wanted, column in pairs)
        return self.ring.product(wanted ^ x for wanted, x in pairs) * self._elsewhere * sign

    def __call__(self, diagram: Diagram) -> int:
        """The coefficient of B in the diagram, with both read column by column."""
        tick()
        powers = tuple(map(diagram.pairs.count, self.ring.pairs)) or (0,)
        return int(self._missing(diagram.columns)[powers]) * prod(map(factorial, powers))


def _in_time(
    problem: MinorProblem,
    orbits: DiagramOrbits,
    start: Mapping[int, int],
    closing: _Target,
    time: sympy.Expr,
) -> Solution:
    """What the closing makes of the orbits with the weights `start`, as a sum of exponentials."""
    ring, means = Polynomials(DIMENSION, problem.qubits), {}
    for orbit, members in enumerate(tracked(orbits.members, len(orbits.members))):
        if total := sum(closing(diagram) * sign for diagram, sign in members.items()):
            means[orbit] = ring(1) * fmpq(total, len(members))
    rates = DecayRates(orbits, ring, problem.group, problem.qubits)
    terms = rates.expansion({orbit: ring(x) for orbit, x in start.items()}, means).terms
    coefficients = [  # a pole (c, n) is a factor (d + c)^n of the denominator
        ring.over_factors(term.numerator, [(ring(rates.d) + c, n) for c, n in term.poles])
        for term in terms
    ]
    value, least = rates.total(terms, coefficients, time)
    return Solution(value).only_if(at_least([(problem.qubits, least)]))


def minors_in_time(problem: MinorProblem, time: sympy.Expr) -> Solution:
    """The moment at this time, with the range in which it holds.

    The motion keeps each column's `charge`, which over O(2N) is its parity. So the moment is 0
    unless the tables A and B agree in those. Else A is the one starting diagram, on its `own`
    modes, and the closing is the coefficient of B. Both take the sign of reading them by columns.
    """
    tables = [problem.rows, problem.columns]
    rows, (start, target) = by_mode(tables, problem.group, problem.conjugated)
    for mode in start.keys() | target.keys():
        if charge(rows, start.get(mode, 0)) != charge(rows, target.get(mode, 0)):
            return Solution(sympy.S.Zero)
    if not start:
        return Solution(sympy.S.One)
    own = sorted(start)
    columns, closing = tuple(start[mode] for mode in own), _Target(rows, target, own)
    conjugated = rows.conjugated or 0
    replicas = [(row, conjugated >> r & 1) for r, row in enumerate(row_sets(rows.k, columns))]
    classes = equal_replicas(replicas)
    orbits = DiagramOrbits(rows, [columns], classes, closing.renamed, group_order(closing.alike))
    ((first, sign),) = orbits.starts
    sign *= reading_sign(columns) * reading_sign(target[mode] for mode in sorted(target))
    return _in_time(problem, orbits, {first: sign}, closing, time)
