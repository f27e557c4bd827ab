"""The two kinds of array that a sparse map acts on: exact numbers, and floats.

The first axis of an array runs over the terms. Floats have a last axis too, for the two copies of
each number.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from replica.exact.sparse.keys import Array

SHAKE = 1e-13
"""The relative error that the second copy of each float is given, at random."""


class Values(NamedTuple):
    """Numbers along the first axis of `array`, each of which is to be divided by `denominator`."""

    array: Array
    denominator: int = 1

    def taken(self, places: Array) -> Values:
        """Those in these places."""
        return Values(self.array.take(places, axis=0), self.denominator)

    def times(self, other: Values) -> Values:
        """The products, place by place."""
        return Values(self.array * other.array, self.denominator * other.denominator)

    def nonzero(self) -> Array:
        """The places of those that are not 0."""
        copies = np.atleast_2d(self.array.astype(bool).T)
        return np.flatnonzero(np.ascontiguousarray(copies).any(axis=0))

    def reduced(self) -> Values:
        """The same exact numbers over their least denominator, if they are rational."""
        if self.denominator == 1:
            return self
        try:
            common = gcd(self.denominator, *self.array)
        except TypeError:
            return Values(self.array * fmpq(1, self.denominator))
        return Values(self.array // common, self.denominator // common) if common > 1 else self


class Exact:
    """Python's objects: integers over one denominator if they can be, or else elements of any ring.

    >>> Exact().values([fmpq(1, 2), fmpq(-2, 3), 4])
    Values(array=array([3, -4, 24], dtype=object), denominator=6)
    """

    def values(self, scalars: Sequence[Any]) -> Values:
        try:
            ratios = [(int(x.numerator), int(x.denominator)) for x in scalars]
        except AttributeError:
            if any(isinstance(x, float | complex) for x in scalars):
                raise TypeError("an exact array takes no floats") from None
            return Values(np.array(scalars, dtype=object))
        common = lcm(*{below for _, below in ratios})
        whole = [above * (common // below) for above, below in ratios]
        return Values(np.array(whole, dtype=object), common)


class Floats:
    """Doubles, real or complex. Each has a second copy, with an error of the relative size SHAKE.

    That is a thousand times the rounding, so the two answers in the end differ by far more than the
    first is wrong.
    """

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)

    def values(self, scalars: Sequence[Any]) -> Values:
        listed = [int(x.p) / int(x.q) if type(x) is fmpq else x * 1.0 for x in scalars]
        plain = np.array(listed, complex if any(isinstance(x, complex) for x in listed) else float)
        errors = self._random.uniform(-SHAKE, SHAKE, len(scalars))
        return Values(np.column_stack([plain, plain * (1 + errors)]))
