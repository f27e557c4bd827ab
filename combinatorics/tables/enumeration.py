"""Lazy enumeration of all labelled admissible tables. `classes` lists them up to symmetry."""

from collections.abc import Iterator
from itertools import combinations

from combinatorics.tables.table import Table
from symfun.common.arguments import integer
from symfun.common.limits import check_limit

MAX_ROWS = 500
MAX_CELLS = 2_000_000
Rows = tuple[tuple[int, ...], ...]


def _completions(rows: Rows, odd: frozenset[int], left: int, L: int, d: int) -> Iterator[Rows]:
    """All ways to add `left` rows that clear the odd columns. No branch is a dead end."""
    if not left:
        yield rows
        return
    even = [mode for mode in range(1, d + 1) if mode not in odd]
    # The symmetric difference of the later rows must be the odd set. Two of them can make any
    # even size up to 2 min(L, d - L); by complementing, an odd number has the bound mirrored.
    later, reach = left - 1, min(L, d - L)
    centre = d if later % 2 and d < 2 * L else 0
    for shared in range(min(L, len(odd)), max(0, L - len(even)) - 1, -1):
        size = len(odd) + L - 2 * shared
        if later == 1:
            possible = size == L
        else:
            possible = abs(size - centre) <= later * reach and (size - later * L) % 2 == 0
        if possible:
            for old in combinations(sorted(odd), shared):
                for new in combinations(even, L - shared):
                    yield from _completions(
                        (*rows, old + new), odd.symmetric_difference(old + new), later, L, d
                    )


def admissible_tables(k: int, L: int, N: int) -> Iterator[Table]:
    """Every table with k rows of L modes out of 2N and even column sums, once each, lazily.

    >>> sum(1 for _ in admissible_tables(k=4, L=1, N=2))
    40
    """
    k, N = integer("k", k, 1), integer("N", N, 1)
    L = integer("L", L, 0, 2 * N)
    check_limit("k", k, MAX_ROWS)
    check_limit("k * 2N", k * 2 * N, MAX_CELLS)
    return map(Table, _completions((), frozenset(), k, L, 2 * N))
