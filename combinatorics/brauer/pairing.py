"""Perfect pairings of 2n points, and the Brauer algebra. Points count from 0, as in SymPy.

In the paper's grid, the l-th Majorana of replica r (both from 0) is the point r * L + l.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING, Any

import sympy
from sympy.combinatorics import Permutation

from combinatorics.tables.table import Table, as_table
from symfun.common.arguments import even_replicas, integer, sequence, shown, unbounded
from symfun.common.limits import check_limit
from symfun.shapes import Partition

if TYPE_CHECKING:
    import networkx

MAX_POINTS = 1000
MAX_GRAM_PAIRS = 5


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Pairing:
    """A perfect pairing of the points 0..2n-1; `partner[i]` is the point joined to i.

    As a Brauer diagram, its top row is 0..n-1 and its bottom row n..2n-1, both left to right.

    >>> Pairing([(0, 1), (2, 3)]).coset_type(Pairing([(0, 2), (1, 3)]))
    (2,)
    """

    partner: tuple[int, ...]

    def __init__(self, pairs: Iterable[Iterable[int]]) -> None:
        listed = sequence("pairs", pairs, "a list of pairs of points")
        partner = [-1] * (2 * len(listed))
        for pair in listed:
            ends = sequence("each pair", pair, "two points")
            if len(ends) != 2:
                raise ValueError(f"not a perfect pairing: {shown(pair)} is not two points")
            name = f"each point of a perfect pairing with {len(listed)} pairs"
            a, b = (integer(name, end, 0, len(partner) - 1) for end in ends)
            for point, other in ((a, b), (b, a)):
                if partner[point] >= 0:
                    raise ValueError(f"not a perfect pairing: point {point} occurs twice")
                partner[point] = other
        object.__setattr__(self, "partner", tuple(partner))

    @classmethod
    def unchecked(cls, partner: tuple[int, ...]) -> Pairing:
        """A pairing from a partner tuple that is known to be valid."""
        pairing = object.__new__(cls)
        object.__setattr__(pairing, "partner", partner)
        return pairing

    @classmethod
    def from_permutation(cls, permutation: Permutation) -> Pairing:
        """The diagram that joins top point i to bottom point permutation(i)."""
        return cls((i, permutation.size + image) for i, image in enumerate(permutation.array_form))

    @classmethod
    def cup_cap(cls, n: int, i: int) -> Pairing:
        """The Brauer generator e_i on n strands: it joins i to i + 1 in both rows."""
        n = integer("n", n, 2)
        i = integer("i", i, 0, n - 2)
        through = [(j, n + j) for j in range(n) if j not in (i, i + 1)]
        return cls([(i, i + 1), (n + i, n + i + 1), *through])

    @property
    def n(self) -> int:
        """The number of pairs."""
        return len(self.partner) // 2

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """The pairs, sorted."""
        return tuple((a, b) for a, b in enumerate(self.partner) if a < b)

    def permuted(self, permutation: Permutation) -> Pairing:
        """The pairing with each point i renamed permutation(i).

        SymPy multiplies left to right: `p.permuted(a * b) == p.permuted(a).permuted(b)`.
        """
        if not isinstance(permutation, Permutation):
            raise TypeError(f"permutation must be a SymPy Permutation, got {shown(permutation)}")
        if permutation.size > 2 * self.n:
            raise ValueError(
                f"permutation acts on {permutation.size} points but the pairing has {2 * self.n}"
            )
        image = [*permutation.array_form, *range(permutation.size, 2 * self.n)]
        return Pairing((image[a], image[b]) for a, b in self.pairs)

    def _check_same_size(self, other: Pairing) -> None:
        if not isinstance(other, Pairing):
            raise TypeError(f"other must be a Pairing, got {shown(other)}")
        if other.n != self.n:
            raise ValueError(f"the pairings have {2 * self.n} and {2 * other.n} points")

    def coset_type(self, other: Pairing) -> Partition:
        """Half the length of each loop formed by laying the two pairings over each other."""
        self._check_same_size(other)
        unvisited, halves = set(range(2 * self.n)), []
        while unvisited:
            point, half = min(unvisited), 0
            while point in unvisited:
                unvisited -= {point, self.partner[point]}
                point, half = other.partner[self.partner[point]], half + 1
            halves.append(half)
        return tuple(sorted(halves, reverse=True))

    def loops(self, other: Pairing) -> int:
        """The number of those loops."""
        return len(self.coset_type(other))

    def compose(self, other: Pairing) -> tuple[Pairing, int]:
        """This diagram stacked on top of `other`, and the number of closed loops taken out.

        >>> Pairing.cup_cap(2, 0).compose(Pairing.cup_cap(2, 0))
        (Pairing([(0, 1), (2, 3)]), 1)
        """
        self._check_same_size(other)
        # The points of `other` move on by n, so that its top row is this one's bottom row. Each of
        # its pairs then joins two paths, or closes one. `far_end` maps each open end to its other.
        n, far_end, loops = self.n, dict(enumerate(self.partner)), 0
        for a, b in other.pairs:
            start, stop = far_end.pop(a + n, a + n), far_end.pop(b + n, b + n)
            if start == b + n:
                loops += 1
            else:
                far_end[start], far_end[stop] = stop, start
        ends = (far_end[point] for point in sorted(far_end))
        return Pairing.unchecked(tuple(end if end < n else end - n for end in ends)), loops

    def to_graph(self) -> networkx.MultiGraph[int]:
        """A node per point and an edge per pair."""
        import networkx

        return networkx.MultiGraph(self.pairs)

    def __repr__(self) -> str:
        return f"Pairing({list(self.pairs)})"


def brauer_product(
    left: Mapping[Pairing, Any], right: Mapping[Pairing, Any], d: Any
) -> dict[Pairing, Any]:
    """The product of two combinations of diagrams, `left` on top, with a factor d for each loop."""
    result: dict[Pairing, Any] = defaultdict(int)
    for upper, a in left.items():
        for lower, b in right.items():
            diagram, loops = upper.compose(lower)
            result[diagram] += unbounded(a) * unbounded(b) * unbounded(d) ** loops
    return {diagram: value for diagram, value in result.items() if value != 0}


def count_compatible(labels: Iterable[Hashable]) -> int:
    """How many pairings `compatible_pairings` yields."""
    return prod(0 if n % 2 else prod(range(1, n, 2)) for n in Counter(labels).values())


def compatible_pairings(labels: Sequence[Hashable]) -> Iterator[Pairing]:
    """The pairings that only join points with equal labels, lazily."""
    check_limit("the number of points", len(labels), MAX_POINTS)
    partner = [0] * len(labels)

    def extend(free: tuple[int, ...]) -> Iterator[Pairing]:
        if not free:
            yield Pairing.unchecked(tuple(partner))
        for at, other in enumerate(free[1:], 1):
            if labels[other] == labels[free[0]]:
                partner[free[0]], partner[other] = other, free[0]
                yield from extend(free[1:at] + free[at + 1 :])

    return extend(tuple(range(len(labels)))) if count_compatible(labels) else iter(())


def pairings(n: int) -> Iterator[Pairing]:
    """All (2n - 1)!! pairings with n pairs, lazily.

    >>> [p.pairs for p in pairings(2)]
    [((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2))]
    """
    n = integer("n", n, 0)
    check_limit("the number of points", 2 * n, MAX_POINTS)
    return compatible_pairings([0] * (2 * n))


def input_pairings(k: int, L: int) -> Iterator[Pairing]:
    """The paper's Q_{k,L}: pairings that stay within a column of the k x L grid."""
    k, L = even_replicas(k), integer("L", L, 0)
    check_limit("the number of points", k * L, MAX_POINTS)
    return compatible_pairings([point % L for point in range(k * L)])


def output_pairings(table: Table) -> Iterator[Pairing]:
    """The paper's P(B): pairings of the occupied cells, in reading order, that join equal modes."""
    return compatible_pairings([mode for row in as_table(table).rows for mode in row])


def gram_matrix(n: int, d: Any) -> sympy.Matrix:
    """d^loops(p, q), with rows and columns in the order of `pairings(n)`.

    >>> gram_matrix(2, sympy.Symbol("d"))[0, :]
    Matrix([[d**2, d, d]])
    """
    n = integer("n", n, 0)
    check_limit("n, for a Gram matrix,", n, MAX_GRAM_PAIRS)
    base = d if isinstance(d, sympy.Expr) else sympy.Integer(integer("d", d))
    basis, powers = list(pairings(n)), [base**loops for loops in range(n + 1)]
    return sympy.Matrix([[powers[p.loops(q)] for q in basis] for p in basis])
