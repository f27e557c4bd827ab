"""One qubit of a region as an operator T on polynomials.

T is a sum over the qubit's columns of a weight times their Pfaffians, where the weight is the trace
that closes the replicas on this qubit. It also depends on the *tail*: the replicas whose later
qubits hold an odd number of Majoranas, and so leave a Z here.

A table of those weights has 8^(k-1) entries, but few differ. Renumber the replicas along the
cycles, which multiplies each set of them by a `gauge` sign. A weight then depends on each set only
through its *kind*, which is a few parities. So each weight is computed once, on one set of a kind.

To find those, cut each cycle after every projector. What lies between two cuts is a *stretch*, and
a cycle with no projector is one stretch. A stretch is a matrix element or a trace of a Pauli word.
It vanishes unless the word flips the bit the right number of times, and otherwise its sign comes
from moving each replica's X and Z past the inserts before it.
"""

from collections import defaultdict
from functools import cache, cached_property
from itertools import pairwise
from math import prod
from typing import NamedTuple

import sympy
from flint import fmpz_mpoly

from combinatorics.tables.masks import sorting_sign
from replica.boundaries.region import Region, all_cycles
from replica.boundaries.site.moves import ColumnSum, ColumnTree, Place, States, lower
from replica.boundaries.site.values import RegionWeights
from replica.boundaries.site.words import TRACES, Reading
from replica.moments.ring.sites import crossing_sign, odd_replicas
from replica.moments.ring.workspace import Workspace
from symfun.common.watch import tick


class Stretches(NamedTuple):
    """All sets of replicas here are masks, with bit r for replica r + 1."""

    order: list[int]
    """The replicas along the cycles, with each cycle starting just after a projector."""
    members: list[int]
    """The replicas of each stretch."""
    against_x: int
    """The replicas whose X changes sign on passing the earlier inserts of its stretch."""
    against_z: int
    """The same for Z."""
    flips: int
    """Bit n is set if the replicas of stretch n must flip the qubit an odd number of times."""

    def parities(self, replicas: int) -> int:
        """Bit n is set if stretch n holds an odd number of these replicas."""
        return _parities(replicas, self.members)

    def kind(self, replicas: int) -> int:
        """`parities`, followed by two bits for `against_x` and `against_z`."""
        return _parities(replicas, [*self.members, self.against_x, self.against_z])


def _parities(replicas: int, masks: list[int]) -> int:
    return sum((replicas & mask).bit_count() % 2 << at for at, mask in enumerate(masks))


def _cut(cycle: list[int], inserts: list[str]) -> list[list[int]]:
    """The stretches of one cycle, in order."""
    ends = [at + 1 for at, r in enumerate(cycle) if inserts[r] in "01"]
    if not ends:
        return [cycle]
    first = cycle[ends[-1] :] + cycle[: ends[0]]
    return [first, *(cycle[start:stop] for start, stop in pairwise(ends))]


def stretches(region: Region, k: int, with_parity: int = 0) -> Stretches:
    """The stretches of a region, with a further Z before each replica in the mask `with_parity`.

    The cycle below is tr(O_1 X O_2 |0><0| O_3 |0><0|) = <0|O_1 X O_2|0> <0|O_3|0>. Its first
    stretch must undo the X, and the Z of replica 2 changes sign on passing it.

    >>> stretches(Region(1, [(1, 2, 3)], {1: "X", 2: "0", 3: "0"}), 3)
    Stretches(order=[0, 1, 2], members=[3, 4], against_x=0, against_z=2, flips=1)
    """
    inserts = [region.inserts.get(r + 1, "I") for r in range(k)]
    order: list[int] = []
    members: list[int] = []
    against_x = against_z = flips = 0
    for cycle in all_cycles(region, k):
        pieces = _cut([r - 1 for r in cycle], inserts)
        for previous, stretch in zip([pieces[-1], *pieces], pieces, strict=False):
            for at, r in enumerate(stretch):
                passed = [inserts[earlier] for earlier in stretch[:at]]
                passed += ["Z" for earlier in stretch[: at + 1] if with_parity >> earlier & 1]
                if (passed.count("Y") + passed.count("Z")) % 2:
                    against_x |= 1 << r
                if (passed.count("X") + passed.count("Y")) % 2:
                    against_z |= 1 << r
            # The bra is the projector that ends the previous stretch, and the ket is its own.
            ends = [inserts[previous[-1]], inserts[stretch[-1]]]
            if (ends.count("1") + sum(inserts[r] in "XY" for r in stretch)) % 2:
                flips |= 1 << len(members)
            members.append(sum(1 << r for r in stretch))
            order += stretch
    return Stretches(order, members, against_x, against_z, flips)


class Qubit:
    """T for one region. All weights are integer polynomials, to be divided by `denominator`.

    The replicas in the mask `with_parity` are multiplied by Z from the left before they are closed.
    """

    def __init__(
        self, space: Workspace, region: Region, reading: Reading = TRACES, with_parity: int = 0
    ) -> None:
        self._weights = RegionWeights(space, region, reading, with_parity)
        self.space, self.region, self.repeats = space, region, region.size
        self._stretches = stretches(region, space.k, with_parity)
        self.denominator = self._weights.denominator
        self.gauge, self.kind = cache(self._gauge), cache(self._stretches.kind)
        self.parity = cache(lambda column: odd_replicas(space.rows, column))
        self._moves_of_kind, self._eigenvalue_of_kind = cache(self._moves), cache(self._eigenvalue)

    def _gauge(self, replicas: int) -> int:
        """The sign of putting these replicas in their order along the cycles."""
        return sorting_sign(r for r in self._stretches.order if replicas >> r & 1)

    @cached_property
    def _by_kind(self) -> dict[int, list[int]]:
        found = defaultdict(list)
        for replicas in range(1 << self.space.k):
            found[self.kind(replicas)].append(replicas)
        return found

    def representative(self, replicas: int) -> int:
        """The first set of this kind."""
        return self._by_kind[self.kind(replicas)][0]

    def can_lead(self, before: int, tail: int) -> bool:
        """Whether the region could take the odd replicas `before` it to those in `tail`."""
        if self.region.matrix is not None:
            return True
        return self._stretches.parities(before ^ tail) in (0, self._stretches.flips)

    def _weight(self, columns: tuple[int, ...], tail: int) -> fmpz_mpoly:
        """The weight of these columns in the gauge, with the signs that they add to eps."""
        sign, odd = crossing_sign(self.space.rows, columns, tail)
        gauges = prod(map(self.gauge, (tail, odd, *map(self.parity, columns))))
        return self._weights.weight(columns, tail) * (sign * gauges)

    def _eigenvalue(self, replicas: int) -> sympy.Expr:
        value = self.space.number(self._weight((0, 0), replicas))
        return sympy.expand(value / sympy.S(self.denominator))

    def eigenvalue(self, replicas: int) -> sympy.Expr:
        """The weight of the empty columns: T is triangular, with this on its diagonal."""
        return self._eigenvalue_of_kind(self.representative(replicas))

    @cached_property
    def _even_kinds(self) -> dict[int, list[list[int]]]:
        """The columns of each kind over O(2N), filed by their parities on the stretches."""
        found = defaultdict(list)
        for sets in self._by_kind.values():
            if sets[0].bit_count() % 2 == 0:
                found[self._stretches.parities(sets[0])].append(sets)
        return found

    def _signed(self, columns: list[int]) -> tuple[tuple[int, int], ...]:
        return tuple((column, self.gauge(self.parity(column))) for column in columns)

    def _moves(self, odd: int, is_tail: bool) -> ColumnTree:
        def weight(*columns: int) -> fmpz_mpoly:
            tail = odd
            for column in () if is_tail else columns:
                tail ^= self.parity(column)
            return self._weight(columns, tail)

        choices, rows = [], self.space.rows
        if self.space.group.sites_per_qubit == 1:
            for column in (c for pairs in range(rows.rank + 1) for c in rows.columns(pairs)):
                tick()
                if value := weight(column):
                    choices.append(ColumnSum(self._signed([column]), value))
            return ColumnTree(tuple(choices))
        kinds = [sets for filed in self._even_kinds.values() for sets in filed]
        for firsts in kinds:
            tick()
            partners = kinds
            if self.region.matrix is None:
                needed = self._stretches.parities(firsts[0]) ^ self._stretches.flips
                partners = self._even_kinds.get(needed, [])
            following = tuple(
                ColumnSum(self._signed(seconds), value)
                for seconds in partners
                if (value := weight(firsts[0], seconds[0]))
            )
            if following:
                choices.append(ColumnSum(self._signed(firsts), ColumnTree(following)))
        return ColumnTree(tuple(choices))

    def moves_before(self, before: int) -> ColumnTree:
        """T in the gauge, if this qubit and the later ones together leave these replicas odd."""
        return self._moves_of_kind(self.representative(before), False)

    def moves_with_tail(self, tail: int) -> ColumnTree:
        """T in the gauge, if the later qubits leave these replicas odd."""
        return self._moves_of_kind(self.representative(tail), True)

    def lowered(self, states: States, merge: bool) -> States:
        """The adjoint of T less its diagonal. With `merge`, states of a kind are filed together."""

        def refile(odd: int, column: int) -> int:
            now = odd ^ self.parity(column)
            return self.representative(now) if merge else now

        return lower(self.space, states, lambda odd: [Place(odd, self.moves_before(odd), refile)])
