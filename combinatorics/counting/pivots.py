"""Which column to peel next, and whether to peel the table or its dual. This only sets speed."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from math import log

from combinatorics.masks import Columns, length, members, row_sets

PivotKey = Callable[[int], tuple[int, ...]]
"""Sorts column types; a state's least column is its pivot."""

_ESTIMATE_FROM_L = 5
_ESTIMATE_UP_TO_K = 16


def heaviest_first(column: int) -> tuple[int, ...]:
    """The order for tables too small, or too tall, to repay an estimate."""
    return -column.bit_count(), column


def _branching(k: int, columns: Columns) -> Callable[[int], int]:
    """For a set of rows, about how many ways there are to cover it with pairs from the columns."""
    rows = row_sets(k, set(columns))

    @cache
    def hafnian(rest: int) -> int:
        if not rest:
            return 1
        low, *others = members(rest)
        return sum(
            (rows[low] & rows[row]).bit_count() * hafnian(rest ^ 1 << low ^ 1 << row)
            for row in others
            if rows[low] & rows[row]
        )

    return hafnian


def _worth_estimating(k: int, columns: Columns) -> bool:
    return k <= _ESTIMATE_UP_TO_K and length(columns) >= _ESTIMATE_FROM_L


def pivot_order(k: int, columns: Columns) -> PivotKey:
    """Heaviest first; then what earlier steps have made, before the table's own; then by branching.

    Weight-two pivots all come from one row, the one with the fewest column types: the pairs that
    they remove then avoid that row, so more states merge.
    """
    if not _worth_estimating(k, columns):
        return heaviest_first
    full, branching = (1 << k) - 1, _branching(k, columns)
    rows = row_sets(k, set(columns))
    lead = 1 << min(range(k), key=lambda row: rows[row].bit_count())

    @cache
    def key(column: int) -> tuple[int, ...]:
        weight = column.bit_count()
        postponed = not column & lead if weight == 2 else column in columns
        return -weight, postponed, branching(full ^ column), column

    return key


def _log_cost(k: int, columns: Columns) -> float:
    """The logarithm of the branching over the first half of the steps, where states multiply."""
    full, branching = (1 << k) - 1, _branching(k, columns)
    steps = [log(1 + branching(full ^ c)) for c in Counter(columns).elements()]
    half, odd = divmod(length(columns), 2)
    steps.sort()
    return sum(steps[:half]) + odd * steps[half] / 2


def dual_is_cheaper(k: int, columns: Columns, dual: Columns) -> bool:
    """The shorter one wins, unless the lengths are close enough for branching to decide."""
    L, dual_L = length(columns), length(dual)
    if abs(L - dual_L) <= 2 and _worth_estimating(k, columns):
        return _log_cost(k, dual) < _log_cost(k, columns)
    return dual_L < L
