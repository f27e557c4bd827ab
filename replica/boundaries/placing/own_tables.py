"""k operators as a sum of tables on their own qubits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import comb, prod
from typing import NamedTuple

import sympy
from flint import fmpq_mpoly

from combinatorics.tables.masks import Columns, reading_sign
from replica.moments.equal_replicas import Classes, choices
from replica.moments.ring.sites import odd_replicas, used_sites
from replica.moments.ring.workspace import Workspace
from replica.operators.operator import Operator
from symfun.common.limits import check_limit
from symfun.common.watch import tick, tracked

MAX_TUPLES = 2_000_000
MAX_MONOMIALS = 100_000
_Cells = tuple[tuple[int, int], ...]
"""One replica's part of a table: for each cell, its column's number and its row's mask."""


class StartingTable(NamedTuple):
    """A table, and its coefficient as the factors that multiply to it."""

    columns: Columns
    whole: int
    factors: list[fmpq_mpoly]


def own_qubits(operators: Sequence[Operator]) -> list[int]:
    """The qubits, counted from 0, whose modes occur in the operators."""
    return used_sites((operator.terms for operator in operators), width=2)


def _monomials(
    space: Workspace, operator: Operator, numbers: dict[int, int], centred: bool
) -> dict[_Cells, fmpq_mpoly]:
    """The operator's terms as cells of the first replica. Over U(N) they are normal-ordered."""
    ring, basis = space.scalars, space.group.basis
    further = sum(map(basis.term_count, operator.terms)) - len(operator.terms)
    check_limit("the number of terms that normal order adds to an operator", further, MAX_MONOMIALS)
    found, i = defaultdict[_Cells, fmpq_mpoly](lambda: ring(0)), ring(sympy.I)
    for modes, value in operator.terms.items():
        turns, strings = basis.expansion(modes, centred)
        turned = ring(value) * i**turns
        for string, weight in strings:
            tick()
            places = (divmod(2 * numbers[(j - 1) // 2] + (j - 1) % 2, basis.rows) for j in string)
            found[tuple((column, 1 << row) for column, row in places)] += turned * weight
    reduced = {cells: ring.reduced(value) for cells, value in found.items()}
    return {cells: value for cells, value in reduced.items() if value}


def starting_tables(
    space: Workspace, operators: Sequence[Operator], classes: Classes, centred: bool = False
) -> Iterator[StartingTable]:
    """Each choice of one term from each operator, as a table on the `own_qubits`.

    Of the choices that differ by permuting equal replicas, which are those of one of the `classes`,
    one is given, with the weight of them all. Over U(N), a replica that has both its rows in a
    column holds a+ a there, or a+ a - 1/2 if the tables are `centred`.
    """
    numbers = {qubit: at for at, qubit in enumerate(own_qubits(operators))}
    terms: dict[int, dict[_Cells, fmpq_mpoly]] = {}
    for replicas in classes:
        own = _monomials(space, operators[replicas[0]], numbers, centred)
        terms |= dict.fromkeys(replicas, own)
    total = prod(comb(len(terms[x[0]]) + len(x) - 1, len(x)) for x in classes)
    check_limit("the number of ways to choose the operators' terms", total, MAX_TUPLES)
    height, options = space.group.rows_per_replica, [list(terms[x[0]]) for x in classes]
    for chosen, orders in tracked(choices(classes, options), total, every=1000):
        columns = [0] * (space.group.sites_per_qubit * len(numbers))
        for r, cells in enumerate(chosen):
            for at, rows in cells:
                columns[at] |= rows << height * r
        sign = reading_sign(odd_replicas(space.rows, column) for column in columns if column)
        factors = [terms[r][cells] for r, cells in enumerate(chosen)]
        yield StartingTable(tuple(columns), sign * orders, factors)
