"""A long vector of amplitudes as a product of short ones."""

from typing import Any, NamedTuple

import numpy as np

from replica.operators.arrays import reading
from replica.operators.arrays.circuits.instruction import Array
from symfun.common.watch import tick

_LARGEST_INTEGER = 2**26
"""Products of two integers below this are exact as floats."""


class Factorisation(NamedTuple):
    """Vectors from the first qubit on. Unless `digits` is None, they are only right to so many."""

    factors: list[Array]
    digits: int | None


def _split_off(vector: Array, most: int) -> tuple[Array, Array, float] | None:
    """The shortest first factor of at most `most` qubits, the rest, and their relative error.

    A factor splits off where the vector, folded to a matrix, has rank 1. It is then the product of
    the column and the row through its largest entry.
    """
    digits = reading.float_digits(vector[:1])
    place = int(np.argmax(abs(vector)))
    scaled = vector / vector[place] if digits else vector.astype(np.float64)
    for width in range(1, min(most + 1, vector.size.bit_length() - 1)):
        tick()
        matrix = scaled.reshape(2**width, -1)
        row, column = divmod(place, matrix.shape[1])
        error = abs(matrix * scaled[place] - np.outer(matrix[:, column], matrix[row])).max()
        if error <= reading.dust_level(digits):
            given = matrix if digits else vector.reshape(matrix.shape)
            return given[:, column], given[row], error
    return None


def as_product(given: Any, most: int) -> Factorisation | None:
    """A vector of numbers on more than `most` qubits, as factors of at most that many.

    They are not normalised. It is None for anything else, and for a basis vector.

    >>> as_product([1, 0, 0, 1, 2, 0, 0, 2], most=2)
    Factorisation(factors=[array([1, 2]), array([2, 0, 0, 2])], digits=None)
    """
    is_listed = isinstance(given, list) and all(isinstance(x, int | float | complex) for x in given)
    if not (is_listed or isinstance(given, np.ndarray)):
        return None
    rest = np.asarray(given).squeeze()
    if rest.ndim != 1 or rest.size <= 2**most or rest.size.bit_count() != 1:
        return None
    if rest.dtype.kind not in "ifc" or not np.isfinite(rest).all():
        return None
    sizes, digits = abs(rest), reading.float_digits(rest[:1])
    level = sizes.max() * reading.dust_level(digits)
    if np.count_nonzero(sizes > level) < 2 or (not digits and sizes.max() >= _LARGEST_INTEGER):
        return None
    factors, is_exact = [], True
    while found := _split_off(rest, most):
        first, rest, error = found
        factors.append(first)
        is_exact = is_exact and not error
    if rest.size > 2**most:
        return None
    return Factorisation([*factors, rest], None if is_exact else digits)
