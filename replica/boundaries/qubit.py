"""One qubit of a region as an operator T on polynomials.

T is a sum over the qubit's columns of a weight times their Pfaffians, where the weight is the trace
that closes the replicas on this qubit. It also depends on t, the replicas whose later qubits hold
an odd number of Majoranas and so leave a Z here.

A table of those weights has 8^(k-1) entries, but few differ. Renumber the replicas along the
cycles, which multiplies each set of them by a `gauge` sign. A weight then depends on each set only
through its `kind`: its parity on each stretch of a cycle between projectors, and on the replicas
that follow an insert which anticommutes with them. So each weight is computed once, on one set of
each kind.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations

import sympy
from flint import fmpz_mpoly

from combinatorics.tables.masks import even_subsets, shuffle_sign
from replica.boundaries.region import Region, all_cycles
from replica.moments.sites import odd_replicas
from replica.moments.source import Workspace

_Local = tuple[int, tuple[int | None, int | None]]
"""A 2 x 2 matrix with at most one entry in a column: |b> goes to i^turns[b] |b ^ flip>, or to 0."""

_MATRICES: dict[str, _Local] = {
    "I": (0, (0, 0)),
    "X": (1, (0, 0)),
    "Y": (1, (1, 3)),
    "Z": (0, (0, 2)),
    "0": (0, (0, None)),
    "1": (0, (None, 0)),
    "+": (1, (0, None)),
    "-": (1, (None, 0)),
}


class Moves:
    """The choices for one column of the qubit: lists of signed columns, each with what follows.

    What follows is the choices for the next column or, after the last, the weight.
    """

    def __init__(self) -> None:
        self.choices: list[tuple[list[tuple[int, int]], Moves | fmpz_mpoly]] = []


def _carried(word: str, bit: int) -> tuple[int, int] | None:
    """A product of the matrices applied to |bit>: the new bit and the power of i, or None."""
    total = 0
    for letter in reversed(word):
        flip, turns = _MATRICES[letter]
        if (turn := turns[bit]) is None:
            return None
        bit, total = bit ^ flip, total + turn
    return bit, total


class Qubit:
    """T for one region. All weights are integer polynomials, to be divided by `denominator`."""

    def __init__(self, space: Workspace, region: Region) -> None:
        self.space, self.region = space, region
        self.cycles = [[r - 1 for r in cycle] for cycle in all_cycles(region, space.k)]
        self.inserts = [region.inserts.get(r + 1, "I") for r in range(space.k)]
        for cycle in self.cycles:  # start just after a projector, so that no stretch wraps round
            cut = max((at + 1 for at, r in enumerate(cycle) if self.inserts[r] in "01"), default=0)
            cycle[:] = cycle[cut:] + cycle[:cut]
        self._stretches, self._signs, self._flips = self._structure()
        self._closed = [all(self.inserts[r] not in "01" for r in cycle) for cycle in self.cycles]
        self._entries: dict[tuple[int, int], fmpz_mpoly] = {}
        if region.matrix is None:
            self.denominator = 2 ** sum(self._closed) if space.group == "U" else 1
        else:
            entries = region.matrix.todok()
            values, self.denominator = space.whole(entries.values())
            self._entries = dict(zip(entries, values, strict=True))
        self.gauge, self.kind = cache(self._gauge), cache(self._kind)
        self.moves, self.eigenvalue = cache(self._moves), cache(self._eigenvalue)
        self.parity = cache(lambda column: odd_replicas(space.rows, column))
        self._trace = cache(self._cycle_trace if region.matrix is None else self._matrix_trace)

    def _structure(self) -> tuple[list[int], list[int], int]:
        """The stretches; the replicas whose X, and whose Z, passes inserts that change its sign;
        and the stretches on which an odd number of Majoranas is needed."""
        stretches, signs, flips = list[int](), [0, 0], 0
        for cycle in self.cycles:
            stretch, passed, odd = 0, "", self.inserts[cycle[-1]] == "1"
            for r in cycle:
                stretch |= 1 << r
                for at, others in enumerate(("YZ", "XY")):
                    signs[at] |= sum(map(passed.count, others)) % 2 << r
                passed += self.inserts[r]
                if self.inserts[r] in "01" or r == cycle[-1]:
                    flips |= (odd + sum(map(passed.count, "XY1"))) % 2 << len(stretches)
                    stretches.append(stretch)
                    stretch, passed, odd = 0, "", self.inserts[r] == "1"
        return stretches, signs, flips

    def _gauge(self, replicas: int) -> int:
        order = [r for cycle in self.cycles for r in cycle if replicas >> r & 1]
        return -1 if sum(a > b for a, b in combinations(order, 2)) % 2 else 1

    def _kind(self, replicas: int) -> int:
        masks = [*self._stretches, *self._signs]
        return sum((replicas & mask).bit_count() % 2 << at for at, mask in enumerate(masks))

    @cached_property
    def _by_kind(self) -> dict[int, list[int]]:
        found = defaultdict(list)
        for replicas in even_subsets((1 << self.space.k) - 1):
            found[self.kind(replicas)].append(replicas)
        return found

    def representative(self, replicas: int) -> int:
        """The first even set of this kind."""
        return self._by_kind[self.kind(replicas)][0]

    def _stretch_parities(self, replicas: int) -> int:
        return self.kind(replicas) % (1 << len(self._stretches))

    def can_end(self, replicas: int) -> bool:
        """Whether this region alone could clear these odd replicas."""
        return self.region.matrix is not None or self._stretch_parities(replicas) in (
            0,
            self._flips,
        )

    def _cycle_trace(self, words: tuple[str, ...]) -> fmpz_mpoly:
        space, total = self.space, self.space.one * self.denominator
        for cycle in self.cycles:
            word = "".join(words[r] + self.inserts[r] for r in cycle)
            images = [(bit, _carried(word, bit)) for bit in (0, 1)]
            total *= sum((space.unit(x[1]) for bit, x in images if x and x[0] == bit), space.zero)
            if not total:
                return total
        return space.reduced(total) / (1 << sum(self._closed))

    def _matrix_trace(self, words: tuple[str, ...]) -> fmpz_mpoly:
        paths = [(0, 0, 0)]  # the index that goes in, the one that comes out, and the power of i
        for word in words:
            images = [(bit, *image) for bit in (0, 1) if (image := _carried(word, bit))]
            paths = [(2 * a + x, 2 * b + y, n + m) for a, b, n in paths for x, y, m in images]
        terms = (
            self._entries[a, b] * self.space.unit(n) for a, b, n in paths if (a, b) in self._entries
        )
        return self.space.reduced(sum(terms, self.space.zero))

    def _weight(self, columns: Sequence[int], before: int) -> fmpz_mpoly:
        """The weight in the gauge, when this qubit and the later ones leave `before` odd."""
        sign, tail = self.gauge(before), before
        for column in columns:
            tail ^= self.parity(column)
            sign *= shuffle_sign(self.parity(column), tail) * self.gauge(self.parity(column))
        if self.space.group == "U":
            own = [("", "+", "-", "+-")[columns[0] >> 2 * r & 3] for r in range(self.space.k)]
        else:
            own = [
                "X" * (columns[0] >> r & 1) + "Y" * (columns[1] >> r & 1)
                for r in range(self.space.k)
            ]
        words = tuple(word + "Z" * (tail >> r & 1) for r, word in enumerate(own))
        return self._trace(words) * (sign * self.gauge(tail))

    def _eigenvalue(self, replicas: int) -> sympy.Expr:
        """The weight of the empty columns: T is triangular, with this on its diagonal."""
        value = self.space.by_marker(self._weight((0, 0), replicas))
        atoms = self.space.scalars
        return sympy.expand(sum(map(atoms.expression, value.values())) / sympy.S(self.denominator))

    @cached_property
    def _partners(self) -> dict[int, list[list[int]]]:
        """The kinds of second column that a first can meet, by its parities on the stretches."""
        found = defaultdict(list)
        for sets in self._by_kind.values():
            found[self._stretch_parities(sets[0]) ^ self._flips].append(sets)
        return found

    def _moves(self, before: int) -> Moves:
        """All choices, for the `representative` of the replicas that are odd before this qubit."""

        def signed(columns: list[int]) -> list[tuple[int, int]]:
            return [(column, self.gauge(self.parity(column))) for column in columns]

        moves, rows = Moves(), self.space.rows
        if self.space.group == "U":
            for column in (c for pairs in range(rows.rank + 1) for c in rows.columns(pairs)):
                if weight := self._weight([column], before):
                    moves.choices.append((signed([column]), weight))
            return moves
        for firsts in self._by_kind.values():
            following = Moves()
            partners = self._partners[self._stretch_parities(firsts[0])]
            for seconds in partners if self.region.matrix is None else self._by_kind.values():
                if weight := self._weight([firsts[0], seconds[0]], before):
                    following.choices.append((signed(seconds), weight))
            if following.choices:
                moves.choices.append((signed(firsts), following))
        return moves
