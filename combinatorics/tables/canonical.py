"""A canonical form for tables up to row and column permutations, from igraph's BLISS."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from combinatorics.tables.masks import Columns, members, reading_sign, relabel


def _incidence_graph(k: int, columns: Iterable[int]) -> tuple[Any, list[int]]:
    """A vertex per row, and one per column type, coloured by how often that type occurs."""
    from igraph import GraphBase  # slow to import, and most single counts never need it

    counts = Counter(columns)
    edges = [(row, vertex) for vertex, mask in enumerate(counts, k) for row in members(mask)]
    return GraphBase(k + len(counts), edges), [0] * k + list(counts.values())


def canonical_positions(k: int, columns: Iterable[int]) -> list[int]:
    """Where each row goes in the canonical form."""
    graph, colours = _incidence_graph(k, columns)
    # From igraph 1.0, entry i is the vertex that comes i-th in the canonical graph.
    order = [vertex for vertex in graph.canonical_permutation(color=colours) if vertex < k]
    position = [0] * k
    for place, row in enumerate(reversed(order)):
        position[row] = place
    return position


def sort_columns(columns: Iterable[int]) -> Columns:
    """The standard column order: heaviest first, then by the rows occupied."""
    return tuple(sorted(columns, key=lambda mask: (-mask.bit_count(), members(mask))))


def canonical_form(k: int, columns: Columns) -> tuple[Columns, int]:
    """The representative of the table's class, and the sign in s(table) = sign * s(representative).

    Moving rows costs nothing, and exchanging neighbouring columns P, Q costs (-1)^|P & Q|.
    """
    moved = relabel(columns, canonical_positions(k, columns))
    representative = sort_columns(moved)
    return representative, reading_sign(moved) * reading_sign(representative)


def row_symmetries(k: int, columns: Iterable[int]) -> int:
    """How many row permutations keep the multiset of columns."""
    graph, colours = _incidence_graph(k, columns)
    return int(graph.count_automorphisms(color=colours))
