"""The number that one site of a boundary makes of explicit words. Every ensemble closes with it.

A word is a product of 2 x 2 matrices on one qubit, such as "XY"; see `words`. `RegionWeights`
reads the words off the columns of a table, and gives the number in a workspace.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import product

import sympy
from flint import fmpz_mpoly

from combinatorics.tables.masks import Columns
from replica.boundaries.region import Region, all_cycles
from replica.boundaries.site.words import Reading, carried, trace_turns
from replica.moments.ring.workspace import Workspace


def halved_cycles(region: Region, k: int) -> int:
    """How many of its cycles have no projector. An average of operators divides each by 2."""
    if region.matrix is not None:
        return 0
    inserts = [{region.inserts.get(r) for r in cycle} for cycle in all_cycles(region, k)]
    return sum(own.isdisjoint("01") for own in inserts)


@lru_cache(maxsize=16)
def _entries(matrix: sympy.ImmutableSparseMatrix) -> dict[tuple[int, int], sympy.Expr]:
    return dict(matrix.todok())


def region_terms(region: Region, words: Sequence[str]) -> list[tuple[int | sympy.Expr, int]]:
    """Tr[K (word_1 x ... x word_k)] on one qubit of the region, as terms (c, n) that mean c i^n.

    No cycle is divided by 2. Each c is an integer, or else an entry of the region's matrix.

    >>> region_terms(Region(1, [(1, 2)], {1: "Y"}), ["X", "Z"])  # tr(X Y Z) = 2i
    [(2, 1)]
    """
    if region.matrix is None:
        size, turns = 1, 0
        for cycle in all_cycles(region, len(words)):
            diagonal = trace_turns("".join(words[r - 1] + region.inserts.get(r, "") for r in cycle))
            if len({n % 4 for n in diagonal}) != 1:  # it has no entry, or two that cancel
                return []
            size, turns = size * len(diagonal), turns + diagonal[0]
        return [(size, turns % 4)]
    paths = [(0, 0, 0)]  # the index that goes in, the one that comes out, and the power of i
    for word in words:
        images = [(bit, *image) for bit in (0, 1) if (image := carried(word, bit))]
        paths = [(2 * a + x, 2 * b + y, n + m) for a, b, n in paths for x, y, m in images]
    entries = _entries(region.matrix)
    return [(entries[a, b], n % 4) for a, b, n in paths if (a, b) in entries]


def region_value(region: Region, words: Sequence[str]) -> sympy.Expr:
    """The sum of the `region_terms`.

    >>> region_value(Region(1, [(1, 2)]), "XX"), region_value(Region(1), "XX")
    (2, 0)
    """
    return sympy.expand(sympy.Add(*(c * sympy.I**n for c, n in region_terms(region, words))))


class RegionWeights:
    """Each weight is an integer polynomial, which is to be divided by `denominator`.

    The replicas in the mask `with_parity` are multiplied by Z from the left before they are closed.
    `halved` counts the cycles that are divided by 2.
    """

    def __init__(
        self, space: Workspace, region: Region, reading: Reading, with_parity: int = 0
    ) -> None:
        self.space, self.region, self._reading = space, region, reading
        self._with_parity, self._trace = with_parity, cache(self._trace_of)
        self._entries, self.denominator = space.whole_values({x: x for x in region.values()})
        self.halved = 0 if reading.plain_traces else halved_cycles(region, space.k)
        # A trace of Majoranas is even, and so can be halved with no fraction.
        self._divisor = space.group.basis.norm**self.halved
        self.denominator *= 2**self.halved // self._divisor
        if reading.expansion:
            self.denominator *= space.group.basis.norm**space.k

    def _trace_of(self, words: tuple[str, ...]) -> fmpz_mpoly:
        space, total = self.space, self.space.zero
        closed = ["Z" + x if self._with_parity >> r & 1 else x for r, x in enumerate(words)]
        for size, turns in region_terms(self.region, closed):
            factor = size // self._divisor if isinstance(size, int) else self._entries[size]
            total += factor * space.unit(turns)
        return space.reduced(total)

    def candidates(self, tail: int) -> Iterator[Columns]:
        """Columns for the whole site, among which are all whose weight is not 0."""
        return product(range(1 << self.space.rows.k), repeat=self.space.group.sites_per_qubit)

    def can_start(self, columns: Columns) -> bool:
        """Whether the weight can be other than 0 if the site starts with these columns."""
        return True

    def weight(self, columns: Columns, tail: int) -> fmpz_mpoly:
        """The weight of all the site's columns, with a Z for each replica in the mask `tail`."""
        basis, word = self.space.group.basis, self._reading.word
        held = (basis.monomial(columns, r) for r in range(self.space.k))
        return self._trace(tuple([word(basis, x, tail >> r & 1) for r, x in enumerate(held)]))
