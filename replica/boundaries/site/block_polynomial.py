"""The polynomial of a block of qubits: the sum over its tables a of eps(a) weight(a) F_a.

The weight is a product over the replicas. Listing every tuple of their entries would take 256^4
steps for four replicas of four qubits, so the replicas are split in two sets of equal size,
the first *half* and the second. On the left sites the second half is summed out, one site at a
time, and on the right sites the first half is. Both results are then filed by the first half's left
columns and the second half's right ones, and the polynomial is the sum of their products.

`BlockSite` applies the adjoint of that polynomial, for `levels`.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from math import comb, prod

import sympy
from flint import fmpq, fmpz_mpoly

from combinatorics.counting.sums import Sum, summed
from combinatorics.sectors.pairs import Lengths
from combinatorics.tables.masks import even_subsets, members, shuffle_sign
from replica.boundaries.blocks import Blocks
from replica.boundaries.site.block_entries import BlockWeights, Entries
from replica.boundaries.site.moves import States, totals
from replica.boundaries.site.words import Reading
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl.invariant import odd_of
from symfun.common.limits import check_limit
from symfun.common.watch import tick, tracked

MAX_HALF_ENTRIES = 1_000_000
_Half = dict[int, fmpz_mpoly]
"""Tables with their weights. A table is one integer: its columns' masks side by side."""


def _half(space: Workspace, replicas: Sequence[Entries], first: bool) -> _Half:
    """The tables of some replicas alone, each with its weight and its own eps.

    Where one half is odd on a site so is the other, and those cells must pass each other. The
    `first` half takes that sign too.
    """
    check_limit(
        "the number of tables that half the replicas have on one block",
        prod(map(len, replicas)),
        MAX_HALF_ENTRIES,
    )
    tables = [(0, space.one, 0)]  # the last of these is the mask of the sites that are odd
    for entries in replicas:
        rows = [
            (
                sum(column << at * space.rows.k for at, column in enumerate(row)),
                factor,
                sum(column.bit_count() % 2 << at for at, column in enumerate(row)),
            )
            for row, factor in entries.items()
        ]
        tables = [
            (table | row, value * factor * shuffle_sign(odd, own), odd ^ own)
            for table, value, odd in tracked(tables, len(tables))
            for row, factor, own in rows
        ]
    return {
        table: -value if first and comb(odd.bit_count(), 2) % 2 else value
        for table, value, odd in tables
    }


def _summed_out(space: Workspace, half: _Half, others: set[int], places: range) -> _Half:
    """Sum over the half's columns at these sites, for each choice that the `others` have there.

    Each pair of columns gives its Pfaffian, and the other half's column takes the place in the key.
    """
    stride, held, done = space.rows.k, dict(half), 0
    whole = (1 << stride) - 1
    for shift in (at * stride for at in places):
        onwards = defaultdict[int, set[int]](set)
        for table in others:
            onwards[table & done].add(table >> shift & whole)
        following: _Half = {}
        while held:
            table, value = held.popitem()
            own = table >> shift & whole
            for column in onwards[table & done]:
                if pfaffian := space.pfaffian(column | own):
                    key, part = table ^ (own ^ column) << shift, value * pfaffian
                    following[key] = following[key] + part if key in following else part
            if not len(held) % 4096:
                space.hold(4 * len(following))
        held, done = following, done | whole << shift
        space.hold(sum(map(len, held.values())))
    return held


class BlockPolynomials:
    """T for one block, at each tail. It is `scale` times an integer polynomial."""

    def __init__(self, space: Workspace, blocks: Blocks, reading: Reading) -> None:
        self.space, self._weights = space, BlockWeights(space, blocks, reading)
        self._entries, self.denominator = self._weights.entries, self._weights.denominator
        self.scale = fmpq(1, self.denominator)
        self._columns = blocks.width * space.group.sites_per_qubit
        self._known: dict[int, States] = {}

    def at(self, tails: Iterable[int]) -> dict[int, States]:
        """For each tail, T filed by the replicas that it makes odd, with the signs of eps."""
        tails = set(tails)
        if missing := tails - set(self._known):
            self._add_up(missing)
        return {tail: self._known[tail] for tail in tails}

    def _halves(self, replicas: range, tails: set[int]) -> dict[int, _Half]:
        """The tables of these replicas alone, for each part that they have in one of the tails."""
        mask = sum(1 << r for r in replicas)
        found = {}
        for own in {tail & mask for tail in tails}:
            entries = [self._entries[r][own >> r & 1] for r in replicas]
            found[own] = _half(self.space, entries, first=replicas.start == 0)
        return found

    def _add_up(self, tails: set[int]) -> None:
        """Sum over the block's tables at each of these tails, as the top of this file says.

        A half depends only on its own replicas' part of a tail, so many tails share its work.
        """
        space, split = self.space, (self.space.k + 1) // 2
        left_sites = range(self._columns // 2)
        right_sites = range(self._columns // 2, self._columns)
        firsts = self._halves(range(split), tails)
        seconds = self._halves(range(split, space.k), tails)
        first_tables = set[int]().union(*firsts.values())
        second_tables = set[int]().union(*seconds.values())
        for own, half in firsts.items():
            firsts[own] = _summed_out(space, half, second_tables, right_sites)
        for own, half in seconds.items():
            seconds[own] = _summed_out(space, half, first_tables, left_sites)
        in_first = (1 << split) - 1
        for tail in tails:
            found = _joined(space, firsts[tail & in_first], seconds[tail & ~in_first])
            self._known[tail] = {odd: x * shuffle_sign(odd, tail) for odd, x in found.items()}


def _joined(space: Workspace, first: _Half, second: _Half) -> States:
    """The sum of the products under equal keys, filed by the replicas of odd degree."""
    tables = tracked(first, len(first), every=1000)
    total = summed((first[x] * second[x] for x in tables if x in second), space.zero)
    filed = defaultdict[int, Sum](Sum)
    for lengths, piece in space.by_lengths(space.reduced(total)).items():
        filed[odd_of(space, lengths)].add(piece)
    return totals(filed)


def _short(entries: Entries, longest: Lengths) -> Entries:
    """Without the entries that hold some row more often than `longest` allows."""

    def fits(table: tuple[int, ...]) -> bool:
        rows = [row for column in table for row in members(column)]
        return all(rows.count(row) <= longest[row] for row in rows)

    return {table: value for table, value in entries.items() if fits(table)}


def _derivative(known: dict[tuple[int, ...], fmpz_mpoly], orders: tuple[int, ...]) -> fmpz_mpoly:
    """The derivative with these orders in each X, from those that are `known`, which it joins."""
    if orders not in known:
        at = next(at for at, order in enumerate(orders) if order)
        before = _derivative(known, (*orders[:at], orders[at] - 1, *orders[at + 1 :]))
        known[orders] = before.derivative(at) if before else before
    return known[orders]


class BlockSite(BlockPolynomials):
    """T for one run of blocks. It keeps only the rows that these `states` can supply.

    It needs no gauge, and every set of replicas is its own kind.
    """

    def __init__(self, space: Workspace, blocks: Blocks, reading: Reading, states: States) -> None:
        super().__init__(space, blocks, reading)
        found = [space.row_lengths(polynomial) for polynomial in states.values()]
        longest = tuple(max((x[row] for x in found), default=0) for row in range(space.rows.k))
        self._entries = [(_short(a, longest), _short(b, longest)) for a, b in self._entries]
        self.repeats = blocks.repeats
        self._changeable = sum(  # the replicas that can hold an odd number of Majoranas here
            1 << r
            for r, by_tail in enumerate(self._entries)
            if any(sum(map(int.bit_count, row)) % 2 for entries in by_tail for row in entries)
        )
        self.eigenvalue, self._terms = cache(self._eigenvalue), cache(self._terms_at)

    def gauge(self, replicas: int) -> int:
        return 1

    def representative(self, replicas: int) -> int:
        return replicas

    def can_lead(self, before: int, tail: int) -> bool:
        return not (before ^ tail) & ~self._changeable

    def _eigenvalue(self, replicas: int) -> sympy.Expr:
        empty = self._weights.weight((0,) * self._columns, replicas)
        value = self.space.number(empty) / sympy.S(self.denominator)
        return sympy.expand(value) if value.is_number else sympy.factor(value)

    def _terms_at(self, tail: int, change: int) -> dict[tuple[int, ...], fmpz_mpoly]:
        polynomial = self.at([tail])[tail].get(change, self.space.zero)
        return {e: weight for e, weight in self.space.by_monomial(polynomial).items() if any(e)}

    def lowered(self, states: States, merge: bool) -> States:
        """The adjoint of T less its diagonal: each monomial of T acts as that derivative."""
        space, result = self.space, defaultdict[int, Sum](Sum)
        changes = even_subsets(self._changeable)
        self.at({odd ^ change for odd in states for change in changes})
        for odd, polynomial in states.items():
            known = {(0,) * len(space.pairs): polynomial}
            for change in changes:
                tick()
                for exponents, weight in self._terms(odd ^ change, change).items():
                    if part := _derivative(known, exponents):
                        result[odd ^ change].add(space.times(part, weight))
            derived = sum(map(len, known.values())) - len(polynomial)
            space.hold(derived + sum(x.terms for x in result.values()))
        return totals(result)
