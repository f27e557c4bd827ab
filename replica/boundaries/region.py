"""`Region`: a run of qubits on which the replicas are all joined in the same way."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Protocol

import sympy
from sympy.combinatorics import Permutation

from replica.exact import symbols
from replica.exact.symbols import Size
from replica.operators.algebra import exact_scalar
from symfun.common.arguments import choice, integer, sequence, shown
from symfun.common.limits import check_limit

INSERTS = ("I", "X", "Y", "Z", "0", "1")
MAX_MATRIX_REPLICAS = 8
Cycles = tuple[tuple[int, ...], ...]


class Sized(Protocol):
    """A piece of a boundary, which covers `size` qubits."""

    @property
    def size(self) -> Size: ...


def _cycles(given: Any) -> Cycles:
    if isinstance(given, Permutation):
        return tuple(tuple(point + 1 for point in cycle) for cycle in given.cyclic_form)
    expected = "a list of cycles such as [(1, 2), (3, 4)], or a SymPy Permutation"
    listed = sequence("cycles", given, expected)
    if any(isinstance(cycle, Set) and len(cycle) > 2 for cycle in listed):
        raise TypeError(f"a cycle has a direction, so it cannot be a set; got {shown(listed)}")
    cycles = tuple(
        tuple(integer("each replica in cycles", r, 1) for r in sequence("cycles", cycle, expected))
        for cycle in listed
    )
    for replica, count in Counter(r for cycle in cycles for r in cycle).items():
        if count > 1:
            raise ValueError(
                f"replica {replica} occurs {count} times in the cycles {shown(cycles)}"
            )
    return tuple(filter(None, cycles))


@dataclass(frozen=True, init=False, repr=False)
class Region:
    """`size` qubits, on each of which a cycle (r, s, ...) stands for tr(O_r W_r O_s W_s ...).

    Replicas count from 1, and one in no cycle is a cycle of its own. A SymPy Permutation counts
    from 0, so its point p is replica p + 1. `inserts` gives a replica its W: "X", "Y", "Z", or the
    projector "0" or "1". A cycle with no projector is divided by 2, so that the identity has unit
    trace. The size is an integer, a symbol, or an expression such as N - M.

    >>> Region(2, Permutation(0, 1)(2, 3), {1: "Z"})
    Region(2, [(1, 2), (3, 4)], {1: 'Z'})
    """

    size: Size
    cycles: Cycles
    inserts: dict[int, str]
    matrix: sympy.ImmutableSparseMatrix | None = None

    def __init__(
        self,
        size: Size,
        cycles: Iterable[Iterable[int]] | Permutation = (),
        inserts: Mapping[int, str] | None = None,
    ) -> None:
        if not isinstance(inserts, Mapping | None):
            raise TypeError(f"inserts must be a dict such as {{1: 'Z'}}, got {shown(inserts)}")
        checked = {
            integer("each replica in inserts", r, 1): choice(
                f"the insert of replica {r}", w, INSERTS
            )
            for r, w in (inserts or {}).items()
        }
        object.__setattr__(self, "size", symbols.size("a region's size", size, 0))
        object.__setattr__(self, "cycles", _cycles(cycles))
        object.__setattr__(self, "inserts", {r: w for r, w in sorted(checked.items()) if w != "I"})

    @classmethod
    def from_matrix(cls, size: Size, K: Any) -> Region:
        """`size` qubits, each of which gives Tr[K (O_1 x ... x O_k)], with no normalisation.

        K is 2^k x 2^k, as nested lists, NumPy or SymPy, and replica 1 is its leftmost factor.
        """
        nested = K.tolist() if hasattr(K, "tolist") else K
        rows = [
            sequence("each row of K", row, "a list") for row in sequence("K", nested, "a matrix")
        ]
        side = len(rows)
        if side < 2 or side.bit_count() != 1 or any(len(row) != side for row in rows):
            widths = " or ".join(map(str, sorted({len(row) for row in rows}))) or 0
            raise ValueError(f"K must be 2^k x 2^k for k replicas, got {side} x {widths}")
        check_limit("k, for an explicit matrix,", side.bit_length() - 1, MAX_MATRIX_REPLICAS)
        entries = {
            (i, j): sympy.expand(exact_scalar(x))
            for i, row in enumerate(rows)
            for j, x in enumerate(row)
            if x != 0
        }
        region = cls(size)
        object.__setattr__(region, "matrix", sympy.ImmutableSparseMatrix(side, side, entries))
        return region

    @property
    def repeats(self) -> Size:
        """How often its site, which is one qubit, is repeated."""
        return self.size

    def values(self) -> list[sympy.Expr]:
        """Every number in it, for the atoms of a `Workspace`."""
        return [] if self.matrix is None else list(self.matrix.values())

    def __hash__(self) -> int:
        return hash((self.size, self.cycles, tuple(self.inserts.items()), self.matrix))

    def __repr__(self) -> str:
        if self.matrix is not None:
            return f"Region.from_matrix({self.size}, {self.matrix.tolist()})"
        inserts = f", {self.inserts}" if self.inserts else ""
        return f"Region({self.size}, {list(self.cycles)}{inserts})"


def all_cycles(region: Region, k: int) -> Cycles:
    """The cycles, with each replica that is in none as a cycle of its own."""
    named = {r for cycle in region.cycles for r in cycle}
    return (*region.cycles, *((r,) for r in range(1, k + 1) if r not in named))


def is_plain_trace(piece: object) -> bool:
    """Whether a piece of a boundary traces each replica on its own, and so is the identity."""
    if not isinstance(piece, Region):
        return False
    alone = all(len(cycle) == 1 for cycle in piece.cycles)
    return alone and piece.matrix is None and not piece.inserts


def total_size(regions: Iterable[Sized]) -> Size:
    """N, the sum of the sizes, checked."""
    total = sympy.S.Zero
    for region in regions:
        if not isinstance(region.size, int):
            symbols.check_one_of_each_name("a region's size", region.size, total)
        total += region.size
    return symbols.qubit_number(sympy.expand(total), "N, the sum of the regions' sizes,")


def as_regions(given: Iterable[Region]) -> list[Region]:
    """The argument `regions`, checked."""
    regions = sequence("regions", given, "a list of Region objects")
    if not regions or not all(isinstance(region, Region) for region in regions):
        raise TypeError(f"regions must be a list of at least one Region, got {shown(regions)}")
    return regions


def check_replicas(regions: Iterable[Region], k: int) -> None:
    """Refuse a region that is meant for another number of replicas."""
    for number, region in enumerate(regions, 1):
        if region.matrix is not None and region.matrix.rows != 2**k:
            raise ValueError(
                f"the matrix of region {number} has {region.matrix.rows} rows, but {k} operators "
                f"need {2**k}"
            )
        top = max([*region.inserts, *map(max, region.cycles)], default=0)
        if top > k:
            raise ValueError(f"region {number} names replica {top}, but there are {k} operators")


def word_regions(words: Sequence[Mapping[int, str]], cycles: Cycles, reach: Size) -> list[Region]:
    """The first `reach` qubits, with a Pauli word as each replica's inserts.

    >>> word_regions([{2: "Z", 3: "Z"}, {}], ((1, 2),), reach=4)
    [Region(1, [(1, 2)]), Region(2, [(1, 2)], {1: 'Z'}), Region(1, [(1, 2)])]
    """
    regions, done = [], 0
    for q in sorted({q for word in words for q in word}):
        inserts = {r: word[q] for r, word in enumerate(words, 1) if q in word}
        regions += [Region(q - 1 - done, cycles), Region(1, cycles, inserts)]
        done = q
    regions.append(Region(reach - done, cycles))
    runs = groupby((x for x in regions if x.size), lambda region: region.inserts)
    return [Region(sum(x.size for x in run), cycles, inserts) for inserts, run in runs]
