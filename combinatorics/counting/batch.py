"""s(B) for many tables of one size, as in a catalogue, where peeling meets the same states again.

A state is itself a table, so its bracket is kept. Most tables then cost one step of peeling.
"""

from functools import cache

from combinatorics.counting import count_columns
from combinatorics.counting.budget import Budget
from combinatorics.counting.cayley import bracket_sign, cayley_factor, full_columns_factor
from combinatorics.counting.pivots import heaviest_first
from combinatorics.counting.states import differentiate
from combinatorics.tables.masks import Columns, length

_MOST_ROWS, _LONGEST = 10, 200
_KEPT_BYTES = 60_000_000


class Batch:
    """Counts the tables with k rows and length L. What it keeps is dropped when it grows large."""

    def __init__(self, k: int, L: int) -> None:
        self.k, self.L, self._full = k, L, (1 << k) - 1
        self._known: dict[Columns, int] = {}
        self._key = cache(heaviest_first)

    def _bracket(self, state: Columns, level: int, budget: Budget) -> int:
        if not level:
            return 1
        pivot, known, total = min(state, key=self._key), self._known, 0
        for child, factor in differentiate(state, pivot, self._full, budget):
            if (value := known.get(child)) is None:
                value = known[child] = self._bracket(child, level - 1, budget)
            total += factor * value
        return total * cayley_factor(pivot, self._full, level)

    def count(self, columns: Columns, budget: Budget) -> int:
        """s(B) from the occupied columns of an admissible table."""
        if self.k > _MOST_ROWS or self.L > _LONGEST:
            return count_columns(self.k, columns, budget)
        if len(self._known) * (150 + 3 * self.k * self.L) > _KEPT_BYTES:
            self._known.clear()
        rest = tuple([column for column in columns if column != self._full])
        short = length(rest)
        value = self._bracket(tuple(sorted(rest)), short, budget) * bracket_sign(self.k, rest)
        return value * full_columns_factor(self.k, short, self.L) if short < self.L else value
