"""The commutant of k replicas, and the sum over two of its members with the Weingarten function."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations, product
from math import factorial, prod
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpq_mpoly
from numpy.typing import NDArray
from sympy.combinatorics import Permutation

from symfun.characters import character
from symfun.common.watch import tick, tracked
from symfun.shapes import Partition, dimension, partitions

Cycle = tuple[tuple[int, int], ...]
"""The factors of one trace in their order: a replica from 0, and 1 if the parity follows it."""
Traces = list[sympy.Expr]
"""The trace of something with each member of a `Commutant`, in their order."""
Shapes = tuple[Partition, Partition]
"""A partition for the replicas of even parity, and one for the others."""


@cache
def _cycles(permutation: tuple[int, ...]) -> list[list[int]]:
    return list(Permutation(permutation).full_cyclic_form)


@dataclass(frozen=True)
class Commutant:
    """The members for `k` replicas, in order: by permutation, and within that by mask.

    Bit r of a mask says that the parity follows replica r. Without `parity` the only mask is 0.
    """

    k: int
    parity: bool

    @property
    def permutations(self) -> list[tuple[int, ...]]:
        return list(permutations(range(self.k)))

    @property
    def masks(self) -> range:
        return range(2**self.k if self.parity else 1)

    def traces(self, trace: Callable[[Cycle], sympy.Expr]) -> Traces:
        """For each member, the product of `trace` over its cycles.

        >>> Commutant(2, parity=False).traces(lambda cycle: sympy.Symbol("d"))
        [d**2, d]
        """
        known, multiplied, found = cache(trace), cache(sympy.Mul), []
        for cycles in map(_cycles, self.permutations):
            tick()
            for mask in self.masks:
                marked = (tuple((r, mask >> r & 1) for r in cycle) for cycle in cycles)
                found.append(multiplied(*map(known, marked)))
        return found


def with_signs(values: NDArray[Any]) -> NDArray[Any]:
    """In each row, entry m becomes the sum over x of (-1)^(the bits that m and x share) entry x.

    That takes the traces with each mask of parities P to 2^k times those with the projectors
    (1 - P) / 2 on the replicas of a mask and (1 + P) / 2 on the others, and it takes those back.

    >>> with_signs(np.array([[1, 2, 4, 8]], np.int64)).tolist()
    [[15, -5, -9, 3]]
    """
    rows, width = values.shape
    for bit in range(width.bit_length() - 1):
        tick()
        low, high = np.moveaxis(values.reshape(rows, -1, 2, 2**bit), 2, 0)
        values = np.stack([low + high, low - high], axis=2)
    return values.reshape(rows, width)


def _by_cycle_type(commutant: Commutant, odd: int) -> dict[Shapes, list[tuple[int, ...]]]:
    """The permutations that keep the replicas in the mask `odd` among themselves.

    They are filed under the lengths of their cycles outside the mask, and of those inside it.

    >>> _by_cycle_type(Commutant(3, True), odd=0b100)
    {((1, 1), (1,)): [(0, 1, 2)], ((2,), (1,)): [(1, 0, 2)]}
    """
    found = defaultdict(list)
    for permutation in commutant.permutations:
        if all(odd >> r & 1 == odd >> image & 1 for r, image in enumerate(permutation)):
            cycles = sorted(_cycles(permutation), key=len, reverse=True)
            outside = tuple(len(cycle) for cycle in cycles if not odd >> cycle[0] & 1)
            inside = tuple(len(cycle) for cycle in cycles if odd >> cycle[0] & 1)
            found[outside, inside].append(permutation)
    return dict(found)


def _class_sums(
    commutant: Commutant, inputs: NDArray[Any], outputs: NDArray[Any]
) -> dict[Shapes, fmpq_mpoly]:
    """The sum of inputs[sigma, s] outputs[sigma pi, s], for each cycle type of pi.

    sigma runs over all permutations, and s over the masks of the replicas that are projected on the
    odd parity. pi must keep s. A permutation's row is found from its digits in base k.
    """
    listed = np.array(commutant.permutations, np.int64)
    digits = commutant.k ** np.arange(commutant.k, dtype=np.int64)[::-1]
    codes = listed @ digits  # which rise
    totals: dict[Shapes, Any] = defaultdict(int)
    for odd in tracked(commutant.masks, len(commutant.masks)):
        for lengths, quotients in _by_cycle_type(commutant, odd).items():
            rows = np.searchsorted(codes, listed[:, quotients] @ digits)
            for sigma in np.flatnonzero(inputs[:, odd]):
                tick()
                totals[lengths] += inputs[sigma, odd] * outputs[rows[sigma], odd].sum()
    return totals


def weingarten_terms(
    commutant: Commutant, inputs: Sequence[fmpq_mpoly], outputs: Sequence[fmpq_mpoly]
) -> Iterator[tuple[fmpq_mpoly, Counter[int]]]:
    """The average, as terms (numerator, {c: n}) that stand for numerator / prod (d + c)^n.

    Each side has one trace for each member of the commutant, and d is the size of one unitary. On n
    replicas the Weingarten function is the sum over the partitions of dimension * character / n!,
    divided by d + c for the content c of each box. A term whose denominator vanishes has more rows
    than d, and is then to be left out.

    With parities, the even replicas and the odd ones each have a unitary, and so a partition. The
    traces with their projectors come out `count` times too large, on each side.

    If both sides meet only the identity, the result is 1 / (2d (d + 1)) + 1 / (2d (d - 1)):

    >>> [(x, sorted(c)) for x, c in weingarten_terms(Commutant(2, False), [1, 0], [1, 0])]
    [(1/2, [0, 1]), (1/2, [-1, 0])]
    """
    count = len(commutant.masks)
    projected = (np.fromiter(x, object).reshape(-1, count) for x in (inputs, outputs))
    totals = _class_sums(commutant, *map(with_signs, projected))
    for odd in range(commutant.k + 1 if commutant.parity else 1):  # so many replicas are odd
        sizes = (commutant.k - odd, odd)
        for shapes in product(*map(partitions, sizes)):
            weight = fmpq(prod(map(dimension, shapes)), prod(map(factorial, sizes)) * count**2)
            numerator = sum(
                total * weight * prod(map(character, shapes, cycle_types))
                for cycle_types, total in totals.items()
                if sum(cycle_types[1]) == odd
            )
            if numerator:
                rows = (row for shape in shapes for row in enumerate(shape))  # box (i, j) has j - i
                yield numerator, Counter(j - i for i, length in rows for j in range(length))
