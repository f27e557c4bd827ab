"""The polynomial of a block of qubits: the sum over its tables a of eps(a) weight(a) F_a.

The weight is a product over the replicas. Listing every tuple of their entries would take 256^4
steps for four replicas of four qubits, so the replicas are split in two halves. The entries of the
second half are turned, one site at a time, into a polynomial for each entry of the first.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from math import comb, prod
from operator import or_

from flint import fmpq, fmpz_mpoly

from combinatorics.counting.sums import Sum
from combinatorics.tables.masks import members, shuffle_sign
from replica.boundaries.block_entries import Entries, block_entries
from replica.boundaries.blocks import Blocks
from replica.boundaries.moves import States, totals
from replica.boundaries.words import Reading
from replica.moments import sites
from replica.moments.invariant import odd_of
from replica.moments.source import Lengths, by_lengths
from replica.moments.workspace import Workspace
from symfun.common.limits import check_limit
from symfun.common.watch import tick, tracked

MAX_HALF_ENTRIES = 1_000_000


def _half(space: Workspace, replicas: Sequence[Entries], columns: int) -> Entries:
    """The tables of some replicas alone, each with its weight and its own eps."""
    check_limit(
        "the number of tables that half the replicas have on one block",
        prod(map(len, replicas)),
        MAX_HALF_ENTRIES,
    )
    tables = [((0,) * columns, space.one, 0)]  # the last is the mask of the sites that are odd
    for entries in replicas:
        rows = [(row, factor, -factor, _odd_sites(row)) for row, factor in entries.items()]
        tables = [
            (
                tuple(map(or_, table, row)),
                value * (factor if shuffle_sign(odd, own) > 0 else negative),
                odd ^ own,
            )
            for table, value, odd in tracked(tables, len(tables))
            for row, factor, negative, own in rows
        ]
    return {table: value for table, value, _ in tables}


def _odd_sites(table: tuple[int, ...]) -> int:
    return sum(column.bit_count() % 2 << at for at, column in enumerate(table))


def _turned(space: Workspace, second: Entries, firsts: set[tuple[int, ...]]) -> Entries:
    """For each table of the first half, its sum over the second half of weight * Pfaffians."""
    held = second
    for at in range(len(next(iter(firsts), ()))):
        onwards = defaultdict[tuple[int, ...], set[int]](set)
        for table in firsts:
            onwards[table[:at]].add(table[at])
        following: Entries = {}
        while held:
            table, value = held.popitem()  # the first half's columns before `at`, then the second's
            for column in onwards[table[:at]]:
                if pfaffian := space.pfaffian(column | table[at]):
                    key, part = (*table[:at], column, *table[at + 1 :]), value * pfaffian
                    following[key] = following[key] + part if key in following else part
            if not len(held) % 4096:
                tick()
        held = following
        space.hold(sum(map(len, held.values())))
    return held


class BlockPolynomials:
    """T for one block, at each tail. With `longest`, longer rows than those are left out."""

    def __init__(
        self, space: Workspace, blocks: Blocks, reading: Reading, longest: Lengths | None = None
    ) -> None:
        found = [block_entries(space, r, x, reading) for r, x in enumerate(blocks.expectations)]
        self.space, self.denominator = space, prod(x.denominator for x in found)
        self.scale = fmpq(1, self.denominator)
        self._entries = [[_short(x, longest) for x in entries.by_tail] for entries in found]
        self._columns = blocks.width * 2 // sites.modes_per_site(space.group)
        self._known: dict[int, States] = {}

    def constant(self, tail: int) -> fmpz_mpoly:
        """The weight of the empty table."""
        empty, space = (0,) * self._columns, self.space
        factors = (x.get(empty, space.zero) for x in self._chosen(range(space.k), tail))
        return space.reduced(prod(factors, start=space.one))

    def changeable(self) -> int:
        """The mask of the replicas that can hold an odd number of Majoranas here."""
        return sum(
            1 << r
            for r, variants in enumerate(self._entries)
            if any(sum(map(int.bit_count, row)) % 2 for entries in variants for row in entries)
        )

    def _chosen(self, replicas: Iterable[int], tail: int) -> list[Entries]:
        return [self._entries[r][tail >> r & 1] for r in replicas]

    def at(self, tails: Iterable[int]) -> dict[int, States]:
        """For each tail, T filed by the replicas that it makes odd, with the signs of eps."""
        space, tails, h = self.space, list(tails), (self.space.k + 1) // 2
        missing = sorted(set(tails) - set(self._known))
        for _, alike in groupby(missing, lambda tail: tail >> h):  # these share the second half
            firsts = {t: _half(space, self._chosen(range(h), t), self._columns) for t in alike}
            second = _half(space, self._chosen(range(h, space.k), min(firsts)), self._columns)
            turned = _turned(space, second, {table for x in firsts.values() for table in x})
            for tail, first in firsts.items():
                self._known[tail] = self._joined(first, turned, tail)
        return {tail: self._known[tail] for tail in tails}

    def _joined(self, first: Entries, turned: Entries, tail: int) -> States:
        space, total = self.space, Sum()
        total.add(space.zero)
        for table, value in tracked(first.items(), len(first), every=1000):
            if table in turned:
                # Where one half is odd so is the other, and those cells must pass each other.
                crossings = comb(_odd_sites(table).bit_count(), 2)
                total.add(turned[table] * value, -1 if crossings % 2 else 1)
        filed = defaultdict[int, Sum](Sum)
        for lengths, piece in by_lengths(space, space.reduced(total.total())).items():
            odd = odd_of(space, lengths)
            filed[odd].add(piece, shuffle_sign(odd, tail))
        return totals(filed)


def _short(entries: Entries, longest: Lengths | None) -> Entries:
    def fits(table: tuple[int, ...], bounds: Lengths) -> bool:
        rows = [row for column in table for row in members(column)]
        return all(rows.count(row) <= bounds[row] for row in rows)

    return {x: value for x, value in entries.items() if longest is None or fits(x, longest)}
