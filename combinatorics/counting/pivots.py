"""Which column to peel next, and whether to peel the table or its dual. This only sets speed."""

from collections.abc import Callable
from functools import cache

from combinatorics.tables.masks import Columns, length, members

PivotKey = Callable[[int], tuple[int, ...]]
"""Sorts column types; a state's least column is its pivot."""

_ORDER_FROM_L = 4


def heaviest_first(column: int) -> tuple[int, ...]:
    """The order for tables too short to repay a better one. A heavy pivot branches least."""
    return -column.bit_count(), column


def pivot_order(k: int, columns: Columns) -> PivotKey:
    """Heaviest first; then what earlier steps have made, before the table's own; then by rows.

    Rows rank by the weight of their columns. Successive pivots then share the first rows, so what
    they take from the other columns overlaps, and more states merge.
    """
    if length(columns) < _ORDER_FROM_L:
        return heaviest_first
    load = [0] * k
    for column in columns:
        for row in members(column):
            load[row] += column.bit_count() ** 2
    rank = {row: place for place, row in enumerate(sorted(range(k), key=lambda row: -load[row]))}

    @cache
    def key(column: int) -> tuple[int, ...]:
        weight = column.bit_count()
        return (
            -weight,
            weight > 2 and column in columns,
            *sorted(map(rank.__getitem__, members(column))),
        )

    return key


def dual_is_cheaper(columns: Columns, dual: Columns) -> bool:
    """The shorter one wins; at equal lengths, the one whose first pivots are heavier."""

    def cost(table: Columns) -> tuple[int, int]:
        weights = sorted(map(int.bit_count, table), reverse=True)
        return length(table), -sum(weights[: length(table) // 2])

    return cost(dual) < cost(columns)
