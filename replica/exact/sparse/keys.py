"""Telling terms apart. A term's *key* is its tuple across some columns of integers >= 0.

A term's *place* is its index in those columns.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Integers = NDArray[np.int64]
Keys = Sequence[Array]
WORD = 1 << 62
"""Two integers below this can be added in an int64."""


def packing(highest: Sequence[int]) -> Integers:
    """A matrix that packs a row of integers, up to these, into as few machine words as hold them.

    The row times the matrix is the row of words. Here a, b, c become the one word a + 10 b + 20 c:

    >>> packing([9, 1, 4]).T
    array([[ 1, 10, 20]])
    """
    matrix = np.zeros((len(highest), len(highest)), dtype=np.int64)
    word, weight = 0, 1
    for at, power in enumerate(highest):
        if weight * (power + 1) >= WORD:
            word, weight = word + 1, 1
        matrix[at, word] = weight
        weight *= power + 1
    return matrix[:, : word + 1]


def row_keys(matrix: Integers) -> Keys:
    """Few columns that tell the rows of a matrix apart. Its last column counts most."""
    words = matrix @ packing(matrix.max(axis=0, initial=0).tolist())
    return list(words.T[::-1]) or [np.zeros(len(matrix), dtype=np.int64)]


def packed_keys(keys: Keys) -> Integers:
    """One integer for each key, which sorts as the keys do.

    The columns are its digits. If the next would not fit, values give way to their ranks.
    """
    packed, bound = np.zeros(len(keys[0]), dtype=np.int64), 1
    for column in keys:
        base = int(column.max(initial=0)) + 1
        if bound * base > WORD:
            distinct, packed = np.unique(packed, return_inverse=True)
            bound = len(distinct)
        if bound * base > WORD:
            distinct, column = np.unique(column, return_inverse=True)
            base = len(distinct)
        packed *= base
        packed += column
        bound *= base
    return packed


def numbered(keys: Keys) -> tuple[Integers, Integers]:
    """The number of each place's key among the rising keys, and for each number one of its places.

    >>> numbered(row_keys(np.array([[0, 2], [1, 0], [0, 1]])))
    (array([2, 0, 1]), array([1, 2, 0]))
    """
    _, examples, numbers = np.unique(packed_keys(keys), return_index=True, return_inverse=True)
    return numbers, examples


def distinct_keys(keys: Keys) -> tuple[list[tuple[int, ...]], Integers]:
    """The distinct keys as tuples, and the number of each place's key.

    >>> distinct_keys([np.array([1, 0, 1]), np.array([5, 7, 5])])
    ([(0, 7), (1, 5)], array([1, 0, 1]))
    """
    numbers, examples = numbered(keys)
    return list(zip(*(column[examples].tolist() for column in keys), strict=True)), numbers


def fanned_out(numbers: Array, counts: Sequence[int]) -> tuple[Integers, Integers]:
    """All pairs of a place p and an item of list number numbers[p], as an array of each.

    List n has counts[n] items, and the items are numbered through all the lists.

    >>> fanned_out(np.array([1, 0]), [1, 2])  # list 0 holds item 0, and list 1 items 1 and 2
    (array([0, 0, 1]), array([1, 2, 0]))
    """
    lengths = np.array(counts, dtype=np.int64)
    each = lengths[numbers]
    shifts = np.cumsum(lengths)[numbers] - np.cumsum(each)
    places = np.repeat(np.arange(len(numbers), dtype=np.int64), each)
    return places, shifts[places] + np.arange(len(places), dtype=np.int64)
