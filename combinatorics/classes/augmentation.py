"""Admissible tables up to row and column permutations, by McKay's canonical augmentation.

Tables grow two rows at a time. The parent of a table is what is left without its best pair of
rows, where the best pair shares the most columns and ties are broken canonically. A child is kept
only under its parent, so each class appears once, and different parents need no contact.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from math import factorial

from combinatorics.tables.canonical import canonical_form, row_symmetries
from combinatorics.tables.masks import Columns, relabel, row_sets
from combinatorics.tables.table import Table
from symfun.common.arguments import even_replicas, integer


@lru_cache(maxsize=1 << 14)
def _picks(groups: tuple[int, ...], count: int) -> list[int]:
    """The ways to pick `count` columns, when those in one group (a bit set) are interchangeable."""
    if not count:
        return [0]
    if not groups:
        return []
    found, taken, rest = [], 0, groups[0]
    spare = sum(groups[1:]).bit_count()
    for wanted in range(count, -1, -1):
        if wanted <= spare:
            found += [taken | pick for pick in _picks(groups[1:], wanted)]
        if not rest:
            break
        taken, rest = taken | rest & -rest, rest & rest - 1
    return found


def _without(groups: tuple[int, ...], used: int) -> tuple[int, ...]:
    return tuple([group & ~used for group in groups if group & ~used])


def _new_rows(parent: Columns, L: int, later: int, least_shared: int) -> Iterator[tuple[int, int]]:
    """Pairs of new rows, as sets of columns, after which `later` more rows can clear all parity."""
    by_type = dict.fromkeys(parent, 0)
    for j, column in enumerate(parent):
        by_type[column] |= 1 << j
    fresh = ((1 << 2 * L) - 1) << len(parent)
    odd = tuple(group for column, group in by_type.items() if column.bit_count() % 2)
    even = (*(group for column, group in by_type.items() if column.bit_count() % 2 == 0), fresh)
    odd_count = sum(odd).bit_count()

    def private(used: int, from_odd: int, size: int) -> list[int]:
        evens = _picks(_without(even, used), size - from_odd)
        return [a | b for a in _picks(_without(odd, used), from_odd) for b in evens]

    for size in range(L - least_shared + 1):  # how many columns each new row has to itself
        # Later pairs share at least as much, so each later row clears at most `size` columns.
        for a in range(size + 1):
            for b in range(a, min(size, odd_count - a) + 1):
                if odd_count + 2 * (size - a - b) > later * size:
                    continue
                for first in private(0, a, size):
                    for second in private(first, b, size):
                        # Exchanging the two rows gives the same table, so keep one order.
                        if a == b and _tally(odd + even, first) > _tally(odd + even, second):
                            continue
                        for shared in _picks(_without(odd + even, first | second), L - size):
                            yield first | shared, second | shared


def _tally(groups: tuple[int, ...], picked: int) -> list[int]:
    return [(group & picked).bit_count() for group in groups]


def _best_pairs(rows: list[int]) -> list[tuple[int, int]]:
    """The pairs of rows that share the most columns and, among those, have the largest profile."""
    shares = [[(a & b).bit_count() for b in rows] for a in rows]
    pairs = list(combinations(range(len(rows)), 2))
    most = max([shares[i][j] for i, j in pairs])
    pairs = [(i, j) for i, j in pairs if shares[i][j] == most]
    if len(pairs) > 1:
        profiles = [sorted((sorted(shares[i]), sorted(shares[j]))) for i, j in pairs]
        best = max(profiles)
        pairs = [pair for pair, profile in zip(pairs, profiles, strict=True) if profile == best]
    return pairs


def _parent(height: int, columns: Columns) -> Columns:
    """The canonical parent of a table that is in canonical form."""
    gone = _best_pairs(row_sets(height, columns))[0]
    kept = [row for row in range(height) if row not in gone]
    mask = sum(1 << row for row in kept)
    position = {row: place for place, row in enumerate(kept)}
    return canonical_form(height - 2, relabel([c & mask for c in columns if c & mask], position))[0]


def children(k: int, L: int, height: int, parent: Columns) -> list[Columns]:
    """The sorted classes with `height` rows whose parent is the canonical table `parent`."""
    old = row_sets(height - 2, parent)
    least_shared = max([(a & b).bit_count() for a, b in combinations(old, 2)], default=0)
    padded, low = (*parent, *[0] * (2 * L)), height - 2
    verdicts: dict[Columns, bool] = {}
    for u, v in _new_rows(parent, L, k - height, least_shared):
        shared = (u & v).bit_count()
        if any((row & u).bit_count() > shared or (row & v).bit_count() > shared for row in old):
            continue
        best = _best_pairs([*old, u, v])
        if best[-1] != (low, low + 1):
            continue
        grown = [c | (u >> j & 1) << low | (v >> j & 1) << low + 1 for j, c in enumerate(padded)]
        child = canonical_form(height, tuple(filter(None, grown)))[0]
        if child not in verdicts:
            verdicts[child] = len(best) == 1 or _parent(height, child) == parent
    return sorted(child for child, kept in verdicts.items() if kept)


def orbit_size(k: int, columns: Columns) -> int:
    """How many different multisets of columns the row permutations make of this one."""
    return factorial(k) // row_symmetries(k, columns)


def table_classes(k: int, L: int) -> Iterator[Table]:
    """One admissible table from each class, lazily and in a fixed order.

    >>> [sum(1 for _ in table_classes(6, L)) for L in range(4)]
    [1, 3, 15, 75]
    """
    k, L = even_replicas(k), integer("L", L, 0)

    def descend(height: int, columns: Columns) -> Iterator[Table]:
        if height == k:
            yield Table.from_masks(k, columns)
        else:
            for child in children(k, L, height + 2, columns):
                yield from descend(height + 2, child)

    return descend(0, ())
