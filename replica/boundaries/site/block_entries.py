"""Each replica's state on a block of qubits, as a weight for each row that it can give a table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from itertools import product
from math import gcd, prod
from typing import NamedTuple

import sympy
from flint import fmpz_mpoly

from combinatorics.tables.masks import Columns
from replica.boundaries.blocks import Blocks
from replica.boundaries.site.words import Reading, trace_turns
from replica.moments.ring.workspace import Workspace
from symfun.common.watch import tick

Entries = dict[tuple[int, ...], fmpz_mpoly]
"""Keys give, for each site of the block, the rows of the ring that the replica holds there."""
_Partway = tuple[str, tuple[int, ...], int]
"""The letters that are left, the rows chosen for later qubits, and their tail."""


class BlockEntries(NamedTuple):
    """The entries with no tail and with a tail of Z, which are to be divided by `denominator`."""

    by_tail: tuple[Entries, Entries]
    denominator: int


def _read(
    space: Workspace, r: int, means: dict[str, fmpz_mpoly], reading: Reading, tail: int
) -> Entries:
    """Trade the Pauli letters for replica r's rows, one qubit at a time from the right."""
    basis = space.group.basis

    @cache
    def trace(letter: str, held: int, odd: int) -> fmpz_mpoly:
        turns = trace_turns(letter + reading.word(basis, held, odd))
        return sum(map(space.unit, turns), space.zero)

    state: dict[_Partway, fmpz_mpoly] = {(word, (), tail): x for word, x in means.items()}
    for _ in next(iter(means)):
        following = defaultdict[_Partway, fmpz_mpoly](lambda: space.zero)
        for (word, later, odd), value in state.items():
            tick()
            for held in range(4):
                if factor := trace(word[-1], held, odd):
                    rows = (*basis.columns(held, r), *later)
                    following[word[:-1], rows, odd ^ held.bit_count() % 2] += value * factor
        state = {key: x for key, value in following.items() if (x := space.reduced(value))}
    return dict(sorted((rows, value) for (_, rows, _), value in state.items()))


def block_entries(
    space: Workspace, r: int, expectations: Mapping[str, sympy.Expr], reading: Reading
) -> BlockEntries:
    """The entries of replica r, counted from 0, for a state with these Pauli expectations.

    In |0>, the empty row has the trace 1 and the row of both modes, XY = iZ, has the trace i:

    >>> from replica.exact.groups import ORTHOGONAL
    >>> space = Workspace(1, ORTHOGONAL, [])
    >>> block_entries(space, 0, {"I": sympy.S(1), "Z": sympy.S(1)}, Reading())
    BlockEntries(by_tail=({(0, 0): 1, (1, 1): x0}, {(0, 0): 1, (1, 1): x0}), denominator=1)
    """
    means, denominator = space.whole_values(expectations)
    width = len(next(iter(expectations)))
    denominator <<= width  # rho is the sum of the words over 2^width
    if reading.expansion:
        denominator *= space.group.basis.norm**width
    found = [_read(space, r, means, reading, tail) for tail in (0, 1)]
    common = gcd(
        denominator, *(int(x.primitive()[0]) for entries in found for x in entries.values())
    )
    plain, tailed = ({rows: x / common for rows, x in entries.items()} for entries in found)
    return BlockEntries((plain, tailed), denominator // common)


class BlockWeights:
    """The trace on one block of a state, with the methods of `RegionWeights`.

    It is the product of the replicas' `entries`, which are listed by replica and then by tail.
    """

    def __init__(self, space: Workspace, blocks: Blocks, reading: Reading) -> None:
        found = [block_entries(space, r, x, reading) for r, x in enumerate(blocks.expectations)]
        self.space, self.denominator = space, prod(x.denominator for x in found)
        self.entries = [x.by_tail for x in found]

    @cached_property
    def _starts(self) -> list[set[tuple[int, ...]]]:
        """For each replica, the beginnings of the rows that have an entry."""
        return [
            {row[:n] for rows in by_tail for row in rows for n in range(len(row))}
            for by_tail in self.entries
        ]

    def _rows(self, columns: Columns) -> Iterator[tuple[int, ...]]:
        """Each replica's part of the columns."""
        height = self.space.group.rows_per_replica
        for r in range(self.space.k):
            mask = (1 << height) - 1 << height * r
            yield tuple([column & mask for column in columns])

    def candidates(self, tail: int) -> Iterator[Columns]:
        for rows in product(*(x[tail >> r & 1] for r, x in enumerate(self.entries))):
            yield tuple(map(sum, zip(*rows, strict=True)))

    def can_start(self, columns: Columns) -> bool:
        return all(map(set.__contains__, self._starts, self._rows(columns)))

    def weight(self, columns: Columns, tail: int) -> fmpz_mpoly:
        total = self.space.one
        for r, row in enumerate(self._rows(columns)):
            if (entry := self.entries[r][tail >> r & 1].get(row)) is None:
                return self.space.zero
            total = total * entry
        return self.space.reduced(total)
