"""One integer map applied many times to exact integers, modulo primes that can run side by side.

The map is a `LongMap`: a sparse matrix of integers of any length, as SciPy's matrices of machine
integers. `repeated` applies it.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz
from numpy.typing import ArrayLike, NDArray

from replica.exact.sparse.keys import WORD, Array, Integers
from replica.system.executors import completed
from symfun.common.watch import tick, tracked

PRIME_BITS = 31
"""Primes lie below 2^31, so that a product of two residues, plus another, fits in an int64."""
DIGIT_BITS = 30
"""Long entries are cut into digits of this many bits."""
_HALF = DIGIT_BITS // 2
_HEAVIEST_ROW = 1 << 47
"""The top two digits are one matrix if its rows stay below this, which saves a pass."""
_WIDEST = 32
"""The most primes in one array."""
Workers = tuple[Executor, int]
"""Where tasks run, and how many at once."""


def in_digits(values: Sequence[int] | Array, bits: int = DIGIT_BITS) -> list[Array]:
    """The integers in base 2^bits, lowest digit first. Each digit has its number's sign.

    >>> in_digits([0x12, -0x3], bits=4)
    [array([ 2, -3]), array([1, 0])]
    """
    integers = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    longest = max(int(integers.max(initial=0)), -int(integers.min(initial=0))).bit_length()
    if longest <= bits:
        return [integers.astype(np.int64, copy=False)]
    sizes, signs = np.abs(integers.astype(object) if longest > 62 else integers), np.sign(integers)
    return [
        (signs * (sizes >> shift & (1 << bits) - 1)).astype(np.int64, copy=False)
        for shift in range(0, longest, bits)
    ]


def _carried(sums: Integers) -> NDArray[np.int32]:
    """The numbers sum_j 2^(_HALF j) sums[j] in base 2^DIGIT_BITS, with a row for each digit.

    Carries are passed on half a digit at a time. Each half may be negative, so the carries end.

    >>> _carried(np.array([[5, -(2**31)], [1, 0]])).tolist()  # 5 + 2^15 and -2^31
    [[32773, 0], [0, -2]]
    """
    halves: list[Integers] = []
    carry, middle = np.zeros_like(sums[0]), 1 << _HALF - 1
    while len(halves) < len(sums) or carry.any() or len(halves) % 2:
        if len(halves) < len(sums):
            carry += sums[len(halves)]
        halves.append((carry + middle & 2 * middle - 1) - middle)
        carry = carry - halves[-1] >> _HALF
    digits = [low + (high << _HALF) for low, high in zip(halves[::2], halves[1::2], strict=True)]
    while len(digits) > 1 and not digits[-1].any():
        digits.pop()
    return np.array(digits, dtype=np.int32)


class _Digit(NamedTuple):
    """A `matrix` of SciPy with machine integers, and the largest sum of their sizes in one row."""

    matrix: Any
    row_sum: int

    @classmethod
    def of(cls, matrix: Any) -> "_Digit":
        matrix.eliminate_zeros()
        return cls(matrix, int(abs(matrix).sum(axis=1).max(initial=0)))

    def modulo(self, residues: Integers, primes: Integers) -> Integers:
        """As `LongMap.modulo`. No sum may reach 2^63, so heavy rows take a few bits at a time."""
        bits = 63 - self.row_sum.bit_length()
        highest, *lower = reversed(range(0, PRIME_BITS, bits))
        total: Integers = self.matrix @ (residues >> highest) % primes
        for shift in lower:  # Horner's rule
            piece = residues >> shift & (1 << bits) - 1
            total = ((total << bits) + self.matrix @ piece % primes) % primes
        return total


class LongMap:
    """The matrix with sum_j 2^(DIGIT_BITS j) digits[j][n] at (rows[n], columns[n]).

    Repeated positions add up. It keeps a matrix for each power of that base, for all primes alike.

    >>> step = LongMap([0, 1, 1], [0, 0, 1], in_digits([3, -4, 5]), shape=(2, 2))
    >>> step.norm, step.modulo(np.array([[1], [2]]), primes=np.array([5])).tolist()
    (7, [[3], [1]])
    """

    def __init__(
        self, rows: ArrayLike, columns: ArrayLike, digits: Sequence[Array], shape: tuple[int, int]
    ) -> None:
        from scipy.sparse import csr_array  # slow to load, and most questions need no such map

        index = np.int32 if max(shape) < 1 << 31 else np.int64
        places = np.asarray(rows, dtype=index), np.asarray(columns, dtype=index)
        self.shape = shape
        self.digits = [_Digit.of(csr_array((x, places), shape, np.int64)) for x in digits]
        if len(digits) > 1:
            low, high = self.digits[-2:]
            if low.row_sum + (high.row_sum << DIGIT_BITS) < _HEAVIEST_ROW:
                self.digits[-2:] = [_Digit.of(low.matrix + high.matrix * (1 << DIGIT_BITS))]
        self.entries: int = sum(digit.matrix.nnz for digit in self.digits)
        """How many machine integers it holds."""
        sums = (abs(x.matrix).sum(axis=0, dtype=np.float64).max(initial=0) for x in self.digits)
        margin = 1 + shape[0] * 2.0**-50  # for the rounding of these sums
        self.norm = sum(int(size * margin) << DIGIT_BITS * at for at, size in enumerate(sums))
        """A bound: the map multiplies sum |x_i| by at most this."""

    def modulo(self, residues: Integers, primes: Integers) -> Integers:
        """The map times a matrix whose column n holds residues modulo primes[n]."""
        total = self.digits[-1].modulo(residues, primes)
        for digit in self.digits[-2::-1]:  # Horner's rule
            total = ((total << DIGIT_BITS) + digit.modulo(residues, primes)) % primes
        return total

    def times(self, integers: Array, where: Array) -> tuple[Integers, Integers, Array]:
        """The map times a matrix of integers, exactly and with no primes.

        It gives the rows, columns and digits of the product, as a `LongMap` takes them. Only the
        entries in the mask `where` are given. The integers are cut into half digits, so that each
        product with a matrix of whole digits is still an int64.
        """
        if sum(digit.row_sum for digit in self.digits) > 3 * _HEAVIEST_ROW // 2:
            raise OverflowError("the map has too many columns for an exact product")
        halves = in_digits(integers, _HALF)
        sums = np.zeros((2 * len(self.digits) - 2 + len(halves), *where.shape), dtype=np.int64)
        for (i, digit), (j, half) in product(enumerate(self.digits), enumerate(halves)):
            sums[2 * i + j] += digit.matrix @ half
        rows, columns = np.nonzero(where & sums.any(axis=0))
        return rows, columns, _carried(sums[:, rows, columns])


def primes_for(bound: int) -> list[int]:
    """Enough primes to tell apart all integers from -bound to bound.

    >>> primes_for(10**12)
    [2147483647, 2147483629]
    """
    primes: list[int] = []
    candidates = (n for n in range((1 << PRIME_BITS) - 1, 2, -2) if fmpz(n).is_prime())
    product, span = fmpz(1), 2 * fmpz(bound)
    while not primes or product <= span:
        tick()
        primes.append(next(candidates))
        product *= primes[-1]
    return primes


def combined(residues: Sequence[Array], moduli: Sequence[int]) -> tuple[Array, int]:
    """From residues for each of some coprime moduli, those modulo their product; and that product.

    This is the Chinese remainder theorem, taken by halves.

    >>> combined([np.array([4, 2]), np.array([6, 5])], [5, 7])
    (array([34, 12]), 35)
    """
    if len(moduli) == 1:
        return residues[0], moduli[0]
    tick()
    half = (len(moduli) + 3) // 4 * 2 if len(moduli) > 2 else 1  # even, to pair up the primes
    low, first = combined(residues[:half], moduli[:half])
    high, second = combined(residues[half:], moduli[half:])
    if first * second >= WORD:  # two primes still fit in an int64
        low, high = low.astype(object), high.astype(object)
    return low + (high - low) * pow(first, -1, second) % second * first, first * second


class ColumnBlock(NamedTuple):
    """The columns of a map from number `start` on. Its rows are the map's first ones."""

    start: int
    matrix: LongMap


def _once(blocks: Sequence[ColumnBlock], residues: Integers, primes: Integers) -> Integers:
    """The map times a matrix whose column n holds residues modulo primes[n].

    The matrix counts as 0 below its last row, so the blocks that start there do nothing.
    """
    active = [block for block in blocks if block.start < len(residues)]
    height = max(block.matrix.shape[0] for block in active)
    total = np.zeros((height, len(primes)), dtype=np.int64)
    for start, matrix in active:
        tick()
        rows, columns = matrix.shape
        piece = residues[start : start + columns]
        if len(piece) < columns:
            piece = np.pad(piece, [(0, columns - len(piece)), (0, 0)])
        total[:rows] += matrix.modulo(piece, primes)
    return total % primes


def _modulo(
    blocks: Sequence[ColumnBlock], integers: Array, times: int, primes: Sequence[int]
) -> tuple[Array, int]:
    """One worker's share of `repeated`: the result modulo the product of these primes, and that."""
    found: list[Array] = []
    for batch in np.array_split(np.array(primes, dtype=object), -(-len(primes) // _WIDEST)):
        shorter = integers % prod(batch)  # one long division, in place of one for each prime
        residues = np.hstack([shorter % prime for prime in batch]).astype(np.int64)
        of_columns = np.repeat(batch, integers.shape[1]).astype(np.int64)
        for _ in range(times):
            residues = _once(blocks, residues, of_columns)
        found += np.hsplit(residues, len(batch))
    return combined(found, primes)


def repeated(blocks: Sequence[ColumnBlock], integers: Array, times: int, workers: Workers) -> Array:
    """A^times applied to a matrix of Python's integers, exactly.

    The `blocks` hold every column of the integer matrix A that is reached. Each step multiplies the
    sum of absolute values by at most the largest norm of a block, and that sets the primes.

    >>> fibonacci = ColumnBlock(0, LongMap([0, 0, 1], [0, 1, 0], [np.ones(3, int)], shape=(2, 2)))
    >>> from replica.system.executors import InProcess
    >>> repeated([fibonacci], np.array([[1]], dtype=object), 100, (InProcess(), 1)).tolist()
    [[573147844013817084101], [354224848179261915075]]
    """
    executor, number = workers
    growth = max(block.matrix.norm for block in blocks)
    primes = primes_for(int(np.abs(integers).sum()) * growth**times)
    shares = [primes[at::number] for at in range(min(number, len(primes)))]
    task = partial(_modulo, blocks, integers, times)
    ended = completed(executor, task, enumerate(shares), window=number)
    results = dict(tracked(ended, len(shares)) if len(shares) > 1 else ended)
    values, modulus = combined(*zip(*results.values(), strict=True))
    return np.asarray((values.astype(object) + modulus // 2) % modulus - modulus // 2)
