"""The paper's binary contingency table B: k rows, each a set of L Majorana modes."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import IO, TYPE_CHECKING, Any

from combinatorics.tables.masks import Columns, members, row_modes
from symfun.common.arguments import integer, sequence, shown
from symfun.common.hooks import Hook
from symfun.common.limits import check_limit

if TYPE_CHECKING:
    import networkx

MAX_MATRIX_ENTRIES = 10_000_000
READ: Hook[Table] = Hook(__name__)
DISPLAY: Hook[str | None] = Hook(__name__)


def checked_row(number: int | str, row: Any) -> tuple[int, ...]:
    """A set of modes as a rising tuple. `number` names the row in errors."""
    items = sequence(f"row {number}", row, "a collection of modes")
    modes = [integer(f"each mode of row {number}", mode, 1) for mode in items]
    if len(set(modes)) < len(modes):
        repeated = Counter(modes).most_common(1)[0][0]
        raise ValueError(f"row {number} repeats mode {shown(repeated)}; a row is a set of modes")
    return tuple(sorted(modes))


def column_masks(rows: Iterable[Iterable[int]]) -> dict[int, int]:
    """For each occupied mode, rising, the mask of the rows that hold it."""
    columns: dict[int, int] = {}
    for r, row in enumerate(rows):
        for mode in row:
            columns[mode] = columns.get(mode, 0) | 1 << r
    return dict(sorted(columns.items()))


def _occupied(number: int, entries: list[Any]) -> list[int]:
    for mode, entry in enumerate(entries, 1):
        if isinstance(entry, Iterable) or entry not in (0, 1, 0.0, 1.0):
            raise ValueError(
                f"row {number}, column {mode} of matrix is {shown(entry)}; entries must be 0 or 1"
            )
    return [mode for mode, entry in enumerate(entries, 1) if entry]


@dataclass(frozen=True, init=False, repr=False)
class Table:
    """Row r lists the modes of the output string on replica r. Modes count from 1.

    A row is a set: its string is always the product in rising order, whatever order it was typed
    in. A table does not know N, so trailing empty columns are no part of it.

    >>> table = Table.from_rows([[1, 2], [3, 1], [2, 3], [1, 2]])
    >>> table.k, table.L, table.margins(), table.is_admissible
    (4, 2, (3, 3, 2), False)
    """

    rows: tuple[tuple[int, ...], ...]

    def __init__(self, rows: Iterable[Iterable[int]]) -> None:
        listed = sequence("rows", rows, "a list of rows, each a collection of modes")
        checked = tuple(checked_row(number, row) for number, row in enumerate(listed, 1))
        if not checked:
            raise ValueError("a table needs at least one row, got none")
        for number, row in enumerate(checked, 1):
            if len(row) != len(checked[0]):
                raise ValueError(
                    f"row {number} has {len(row)} occupied modes, {shown(list(row))}, but row 1 "
                    f"has {len(checked[0])}; every row must have the same length L"
                )
        object.__setattr__(self, "rows", checked)

    @classmethod
    def from_rows(cls, rows: Iterable[Iterable[int]]) -> Table:
        """A table from each replica's set of modes."""
        return cls(rows)

    @classmethod
    def from_matrix(cls, matrix: Any) -> Table:
        """A table from a k x modes matrix of 0 and 1: nested lists, NumPy or SymPy.

        >>> Table.from_matrix([[1, 0, 1], [0, 1, 1]])
        Table.from_rows([[1, 3], [2, 3]])
        """
        nested = matrix.tolist() if hasattr(matrix, "tolist") else matrix
        rows = [
            sequence(f"row {number} of matrix", row, "a list of 0 and 1")
            for number, row in enumerate(sequence("matrix", nested, "a 0/1 matrix"), 1)
        ]
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise ValueError(
                    f"row {number} of matrix has {len(row)} entries but row 1 has {len(rows[0])}"
                )
        return cls(_occupied(number, row) for number, row in enumerate(rows, 1))

    @classmethod
    def from_graph(cls, graph: networkx.Graph[Any]) -> Table:
        """A row per node and a column per edge of a regular (multi)graph.

        Modes follow the order of `graph.edges`, on which the sign of s(B) depends; edges that all
        carry a `mode` attribute, as those of `to_graph` do, keep that mode.
        """
        import networkx

        if not isinstance(graph, networkx.Graph) or graph.is_directed():
            raise TypeError(f"graph must be an undirected networkx graph, got {shown(graph)}")
        edges: list[tuple[Any, Any, Any]] = list(graph.edges(data="mode"))
        for u, v, weight in graph.edges(data="weight", default=1):
            if weight != 1:
                raise ValueError(
                    f"the edge between {shown(u)} and {shown(v)} has the weight {shown(weight)}, "
                    "but each edge is one column. For several, use parallel edges, as from "
                    "from_numpy_array(A, parallel_edges=True, create_using=networkx.MultiGraph)"
                )
        labelled = all(mode is not None for _, _, mode in edges)
        rows: dict[Any, list[int]] = {node: [] for node in graph}
        for number, (u, v, mode) in enumerate(edges, 1):
            if u == v:
                raise ValueError(f"graph has a loop at node {shown(u)}; a column needs two rows")
            rows[u].append(mode if labelled else number)
            rows[v].append(mode if labelled else number)
        first = next(iter(rows), None)
        for number, (node, row) in enumerate(rows.items(), 1):
            if len(row) != len(rows[first]):
                raise ValueError(
                    f"graph must be regular: node {shown(node)} (row {number}) has degree "
                    f"{len(row)} but node {shown(first)} has degree {len(rows[first])}"
                )
        return cls(rows.values())

    @classmethod
    def from_masks(cls, k: int, columns: Iterable[int]) -> Table:
        """The table whose mode j + 1 occupies the rows in the bit mask columns[j]."""
        return cls(row_modes(k, map(int, columns)))

    @classmethod
    def read(cls, source: str | os.PathLike[str] | IO[bytes] | IO[str]) -> Table:
        """The 0/1 matrix in a file, an open stream, or "-" for standard input.

        The formats are listed in docs/files.md. What is ambiguous is an error, never a guess.
        """
        return READ(source)

    @property
    def k(self) -> int:
        """The number of replicas."""
        return len(self.rows)

    @property
    def L(self) -> int:
        """The length of each string."""
        return len(self.rows[0])

    @property
    def max_mode(self) -> int:
        """The highest occupied mode, so the table fits N qubits when this is at most 2N."""
        return max(row[-1] for row in self.rows) if self.L else 0

    @cached_property
    def _columns(self) -> dict[int, int]:
        return column_masks(self.rows)

    @property
    def masks(self) -> Columns:
        """The occupied columns, left to right, as bit masks: bit r stands for row r + 1."""
        return tuple(self._columns.values())

    def column_types(self) -> dict[int, tuple[int, ...]]:
        """For each occupied mode, in order, the rows (from 1) that hold it.

        >>> Table.from_rows([[1, 5], [1, 2]]).column_types()
        {1: (1, 2), 2: (2,), 5: (1,)}
        """
        return {mode: tuple(r + 1 for r in members(mask)) for mode, mask in self._columns.items()}

    def check_fits(self, N: int) -> int:
        """N as an int, after checking that no mode is above 2N."""
        qubits = integer("N", N, 1)
        for number, row in enumerate(self.rows, 1):
            if row and row[-1] > 2 * qubits:
                raise ValueError(
                    f"N = {shown(qubits)} is too small: row {number} has mode {shown(row[-1])}, "
                    f"above 2N; this table needs N >= {shown((self.max_mode + 1) // 2)}"
                )
        return qubits

    def _modes(self, N: int | None) -> range:
        width = self.max_mode if N is None else 2 * self.check_fits(N)
        check_limit("the number of matrix entries", self.k * width, MAX_MATRIX_ENTRIES)
        return range(1, width + 1)

    def margins(self, N: int | None = None) -> tuple[int, ...]:
        """The column sums m_j, up to the highest occupied mode or to 2N. Row sums are all L."""
        return tuple(self._columns.get(mode, 0).bit_count() for mode in self._modes(N))

    @property
    def is_admissible(self) -> bool:
        """Whether every column sum is even. s(B) may still be 0."""
        return all(mask.bit_count() % 2 == 0 for mask in self._columns.values())

    def why_zero(self) -> str | None:
        """The reason, if parity alone forces C(B) = 0."""
        if self.k % 2 and self.L:
            return f"k = {self.k} is odd, and an odd number of replicas averages to 0"
        for mode, mask in self._columns.items():
            if mask.bit_count() % 2:
                return f"mode {shown(mode)} occupies an odd number of rows ({mask.bit_count()})"
        return None

    def complement(self, N: int) -> Table:
        """The table with 0 and 1 exchanged in all 2N columns. It has the same C(B).

        >>> Table.from_rows([[1], [1]]).complement(2)
        Table.from_rows([[2, 3, 4], [2, 3, 4]])
        """
        modes = set(self._modes(integer("N", N, 1)))
        return Table(modes.difference(row) for row in self.rows)

    def with_full_columns(self, count: int) -> Table:
        """The table with `count` more modes, after its last, each in every row."""
        count = integer("count", count, 0)
        check_limit("the number of new entries", self.k * count, MAX_MATRIX_ENTRIES)
        extra = range(self.max_mode + 1, self.max_mode + count + 1)
        return Table((*row, *extra) for row in self.rows)

    def to_matrix(self, N: int | None = None) -> list[list[int]]:
        """The 0/1 matrix, up to the highest occupied mode or to 2N."""
        columns = [self._columns.get(mode, 0) for mode in self._modes(N)]
        return [[mask >> r & 1 for mask in columns] for r in range(self.k)]

    def to_graph(self) -> networkx.MultiGraph[int]:
        """The multigraph on nodes 1..k of a table of weight-two columns; edges carry their mode."""
        import networkx

        graph: networkx.MultiGraph[int] = networkx.MultiGraph()
        graph.add_nodes_from(range(1, self.k + 1))
        for mode, rows in self.column_types().items():
            if len(rows) != 2:
                raise ValueError(
                    f"mode {shown(mode)} occupies {len(rows)} rows; in a graph each occupies 2"
                )
            graph.add_edge(rows[0], rows[1], mode=mode)
        return graph

    def __repr__(self) -> str:
        return f"Table.from_rows({[list(row) for row in self.rows]})"

    def _repr_latex_(self) -> str | None:
        return DISPLAY(self)


def as_table(table: object) -> Table:
    """`table`, which must be a Table: a bare nested list could be modes or a 0/1 matrix."""
    if not isinstance(table, Table):
        raise TypeError(
            f"table must be a Table (see Table.from_rows and Table.from_matrix), got {shown(table)}"
        )
    return table
