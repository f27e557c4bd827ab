"""The diagrams that the motion reaches, in orbits, and its generator as a matrix on those.

Two symmetries merge diagrams. The caller's `renamed` puts modes in a standard order where whatever
closes the diagrams cannot tell them apart, so that only one of them is ever listed. And equal
replicas can be permuted without changing the start, so only the mean of the closing over each orbit
of those permutations matters, and the generator is applied to one member of each.

How many diagrams the tables lead to is counted before any of them is listed.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from functools import partial
from itertools import combinations
from math import comb, exp, factorial, log, prod

import numpy as np

from combinatorics.sectors.pairs import Rows
from combinatorics.sectors.permutations import ReplicaPermutation
from combinatorics.tables.masks import Columns, members, row_sets
from replica.ensembles.brownian.generator import Diagram, moves
from replica.ensembles.charges import charge, empty_table, with_column
from replica.exact.sparse.keys import Array
from replica.moments.equal_replicas import Classes, SignedOrbit, generators, orbit_size
from symfun.common.limits import check_limit
from symfun.common.watch import stage, tick, tracked

MAX_DIAGRAMS = 1_500_000
MAX_ENTRIES = 6_000_000
MAX_ESTIMATE = 1_000_000
MAX_LENGTH_LISTS = 5_000_000
MAX_COUNTING_STEPS = 300_000_000
_LARGEST_LOG = 300
_MOST_TABLES = 30
Renaming = Callable[[Columns], Columns]
"""A table with its modes in the standard order. Closing must give both the same value and sign."""


def _monomials(rows: Rows, lengths: list[int]) -> Array:
    """Entry [n_1, n_2, ...] counts the monomials in X that hold each row r in n_r of their pairs.

    >>> _monomials(Rows(2), [1, 2]).tolist()
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
    """
    counts = empty_table(lengths)
    for pair in rows.columns(1):
        view = np.moveaxis(counts, members(pair), (0, 1))
        for degree in range(1, len(view)):
            tick()
            view[degree, 1:] += view[degree - 1, :-1]
    return counts


def _shrunk_tables(rows: Rows, columns: Columns, lengths: list[int]) -> Array:
    """Entry [n_1, n_2, ...] counts the tables with those row lengths that these columns can become.

    Each column keeps its charge and cannot gain cells. No row exceeds its entry in `lengths`.

    >>> _shrunk_tables(Rows(2), (0b11,), [1, 1]).tolist()  # the column is empty, or as it was
    [[1.0, 0.0], [0.0, 1.0]]
    """
    lists = prod(n + 1 for n in lengths)
    check_limit("the number of lists of row lengths", lists, MAX_LENGTH_LISTS)
    heights = {column: range(column.bit_count(), -1, -2) for column in columns}
    steps = lists * sum(comb(rows.k, n) for column in columns for n in heights[column])
    check_limit("the number of possible columns times lists of lengths", steps, MAX_COUNTING_STEPS)
    counts = empty_table(lengths)
    for column in columns:
        subsets = (x for n in heights[column] for x in combinations(range(rows.k), n))
        masks = (sum(1 << r for r in subset) for subset in subsets)
        counts = with_column(counts, [x for x in masks if charge(rows, x) == charge(rows, column)])
    return counts


def _reached(rows: Rows, columns: Columns, renamings: int) -> float:
    """About how many diagrams a table with these columns leads to.

    A diagram is one of the `_shrunk_tables`, times a monomial in X that holds what the rows have
    lost. Up to `renamings` tables count as one. Logarithms keep the floats from overflowing.

    >>> _reached(Rows(2), (0b11, 0b11), renamings=1)  # both columns, X with either one, and X^2
    4.0
    """
    columns = tuple(filter(None, columns))
    lengths = [row.bit_count() for row in row_sets(rows.k, columns)]
    tables = np.flip(_shrunk_tables(rows, columns, lengths))  # by what each row has lost
    occur, renamings = tables > 0, min(renamings, factorial(len(columns)))
    renamed = np.exp(np.clip(np.log(tables[occur]) - log(renamings), 0, _LARGEST_LOG))
    return min(float(renamed @ _monomials(rows, lengths)[occur]), exp(_LARGEST_LOG))


def _check_size(rows: Rows, tables: Iterable[Columns], classes: Classes, renamings: int) -> None:
    """Refuse tables that lead to too many diagrams, given the `classes` of equal replicas.

    The motion keeps each row's length, X included, so tables of different row lengths lead to
    different diagrams. Among those of the same lengths, up to permuting equal replicas, only the
    most spread out is counted, and of these samples only the largest few. So the count errs low.
    """

    def spread(columns: Columns) -> int:
        return prod(1 + column.bit_count() for column in columns)

    height = rows.k // sum(map(len, classes))  # the rows of one replica
    samples = {}
    for columns in sorted(tables, key=spread):  # a later table replaces an earlier one
        lengths = [row.bit_count() for row in row_sets(rows.k, columns)]
        by_replica = [tuple(lengths[at : at + height]) for at in range(0, rows.k, height)]
        up_to_order = tuple(tuple(sorted(by_replica[r] for r in replicas)) for replicas in classes)
        samples[up_to_order] = sum(lengths), columns, orbit_size(classes, by_replica)
    total = 0.0
    most_cells_first = sorted(samples.values(), key=lambda sample: -sample[0])
    for _, columns, replica_orders in most_cells_first[:_MOST_TABLES]:
        total += _reached(rows, columns, renamings) * replica_orders
        check_limit("the number of diagrams, by estimate,", int(total), MAX_ESTIMATE)


class DiagramOrbits:
    """The orbits that some tables reach, numbered from 0, under permuting equal replicas.

    `starts` has the orbit of each of those `tables`, and its sign there. `members[n]` gives each
    diagram of orbit n its sign against the first one. `matrix[n]` is Delta + unit * cells on that
    first diagram, as a weight for each orbit. Up to `renamings` tables are `renamed` to one.
    """

    def __init__(
        self,
        rows: Rows,
        tables: Collection[Columns],
        classes: Classes,
        renamed: Renaming,
        renamings: int,
    ) -> None:
        _check_size(rows, tables, classes, renamings)
        self.rows, self.renamed = rows, renamed
        self.members: list[dict[Diagram, int]] = []
        self.matrix: list[dict[int, int]] = []
        positions = generators(sum(map(len, classes)), classes)
        self._moves = [partial(self._permuted, ReplicaPermutation(rows, x)) for x in positions]
        self._known: dict[Diagram, tuple[int, int]] = {}
        self.starts = [self._locate(Diagram((), x)) for x in tracked(tables, len(tables))]
        self._explore()

    def _permuted(self, move: ReplicaPermutation, diagram: Diagram) -> tuple[Diagram, int]:
        """The diagram with its replicas permuted and its modes renamed, and the sign of that.

        Each pair and each column takes the sign of sorting its rows again.
        """
        sign, odd_rows, masks = 1, 0, []
        for mask in diagram.pairs + diagram.columns:
            moved, own_sign = move.column(mask)
            masks.append(moved)
            sign *= own_sign
            odd_rows ^= mask
        count = len(diagram.pairs)
        # Rows of odd length anticommute as Grassmann monomials, but not as tensor factors.
        sign *= move.column(odd_rows)[1]
        return Diagram(tuple(sorted(masks[:count])), self.renamed(tuple(masks[count:]))), sign

    def _locate(self, diagram: Diagram) -> tuple[int, int]:
        """The number of the diagram's orbit, which is listed if it is new, and its sign there.

        The sign is 0 if a permutation takes the diagram to minus itself, so that it has no mean.
        """
        diagram = Diagram(diagram.pairs, self.renamed(diagram.columns))
        if diagram not in self._known:
            orbit = SignedOrbit(diagram, self._moves, MAX_DIAGRAMS)
            for member, sign in orbit.signs.items():
                self._known[member] = (0, 0) if orbit.cancels else (len(self.members), sign)
            if not orbit.cancels:
                self.members.append(orbit.signs)
            check_limit("the number of diagrams", len(self._known), MAX_DIAGRAMS)
        return self._known[diagram]

    def first(self, orbit: int) -> Diagram:
        """The diagram that stands for an orbit."""
        return next(iter(self.members[orbit]))

    def _explore(self) -> None:
        """Fill in the matrix, with all the orbits that those located so far lead to."""
        entries = 0
        with stage() as step:
            while len(self.matrix) < len(self.members):
                weights: Counter[int] = Counter()
                for diagram, weight in moves(self.rows, self.first(len(self.matrix))):
                    orbit, sign = self._locate(diagram)
                    weights[orbit] += sign * weight
                self.matrix.append({orbit: x for orbit, x in weights.items() if x})
                entries += len(self.matrix[-1])
                check_limit("the number of entries of the generator", entries, MAX_ENTRIES)
                step(len(self.matrix), len(self.members))
