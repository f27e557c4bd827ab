"""Admissible tables up to row and column permutations, by McKay's canonical augmentation.

Tables grow two rows at a time. The parent of a table is what is left without its best pair of
rows, where the best pair shares the most columns and ties are broken canonically. A child is kept
only under its parent, so each class appears once, and different parents need no contact.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from math import factorial

from combinatorics.tables.canonical import Incidence, representative, sort_columns
from combinatorics.tables.masks import Columns, relabel, row_sets
from combinatorics.tables.table import Table
from symfun.common.arguments import even_replicas, integer
from symfun.common.watch import tick


@lru_cache(maxsize=1 << 14)
def _picks(groups: tuple[int, ...], count: int) -> list[int]:
    """The ways to pick `count` columns, when those in one group (a bit set) are interchangeable.

    >>> [bin(pick) for pick in _picks((0b0011, 0b1100), 2)]
    ['0b1100', '0b101', '0b11']
    """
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
    """The ways to add two rows to `parent`, such that `later` more can make every column even.

    The two share at least `least_shared` columns, which may be new ones to the right. Each way is
    given as two bit sets of columns: those of the first row, and those of the second.
    """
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
        # The rows take a and b odd columns, and so make them even. Later pairs share at least as
        # much, so each later row can do that to at most `size` columns.
        needed = (odd_count + (2 - later) * size + 1) // 2
        for a in range(max(needed - size, 0), size + 1):
            for b in range(max(a, needed - a), min(size, odd_count - a) + 1):
                for first in private(0, a, size):
                    from_groups = _counts(odd + even, first)
                    for second in private(first, b, size):
                        if a == b and from_groups > _counts(odd + even, second):
                            continue  # exchanging the two rows gives the same table
                        tick()
                        for shared in _picks(_without(odd + even, first | second), L - size):
                            yield first | shared, second | shared


def _counts(groups: tuple[int, ...], picked: int) -> list[int]:
    """How many of the picked columns come from each group."""
    return [(group & picked).bit_count() for group in groups]


def _rivals(rows: list[int]) -> list[tuple[int, int]] | None:
    """The pairs of rows that tie with the last two, or None if one ranks above them.

    Pairs rank by the columns that they share, and then by the two rows' profiles. A profile is the
    sorted list of what a row shares with each row. Rows are bit sets of columns. The caller sees to
    it that no two of the earlier ones share more than the last two do.

    >>> _rivals([0b01, 0b01, 0b10, 0b10]), _rivals([0b01, 0b10, 0b01, 0b10])
    ([(0, 1)], None)
    """
    *earlier, u, v = rows
    shared = (u & v).bit_count()
    for row in earlier:  # most tables fail here, before any profile is made
        if (row & u).bit_count() > shared or (row & v).bit_count() > shared:
            return None
    shares = [[(a & b).bit_count() for b in rows] for a in rows]
    profiles = list(map(sorted, shares))
    *others, last = [(i, j) for i, j in combinations(range(len(rows)), 2) if shares[i][j] == shared]
    ranks = {(i, j): sorted((profiles[i], profiles[j])) for i, j in (*others, last)}
    if max(ranks.values()) > ranks[last]:
        return None
    return [pair for pair in others if ranks[pair] == ranks[last]]


def _as_columns(rows: list[int]) -> Columns:
    """The occupied columns of the table whose rows are these bit sets of columns."""
    return tuple(filter(None, row_sets(max(rows, default=0).bit_length(), rows)))


def children(k: int, L: int, height: int, parent: Columns) -> list[tuple[Columns, int]]:
    """The sorted classes with `height` rows whose parent is the canonical table `parent`.

    Each comes with its orbit size: how many multisets of columns the row permutations make of it.
    """
    rows, last = row_sets(height - 2, parent), (height - 2, height - 1)
    most = max([(a & b).bit_count() for a, b in combinations(rows, 2)], default=0)
    orbits: dict[Columns, int] = {}
    for added in _new_rows(parent, L, k - height, most):
        grown = [*rows, *added]
        if (rivals := _rivals(grown)) is None:
            continue
        columns = _as_columns(grown)
        graph = Incidence(height, columns)
        position = graph.positions()
        if (child := sort_columns(relabel(columns, position))) in orbits:
            continue
        # Of the best pairs, the first in the canonical order is the one to go.
        gone = min([last, *rivals], key=lambda pair: sorted(position[row] for row in pair))
        rest = [row for at, row in enumerate(grown) if at not in gone]
        kept = gone == last or representative(height - 2, _as_columns(rest)) == parent
        orbits[child] = factorial(height) // graph.symmetries() if kept else 0
    return sorted(item for item in orbits.items() if item[1])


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
            for child, _ in children(k, L, height + 2, columns):
                yield from descend(height + 2, child)

    return descend(0, ())
