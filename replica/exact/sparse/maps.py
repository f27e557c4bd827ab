"""Gathering like terms, whose weights are floats or Python's objects."""

import numpy as np

from replica.exact.sparse.keys import Array, Integers, Keys, packed_keys


def gathered(keys: Keys, array: Array) -> tuple[Integers, Array]:
    """For each distinct key, one of its places and the sum of the array over them all.

    >>> gathered([np.array([7, 2, 7])], np.array([1, 10, 100]))
    (array([1, 0]), array([ 10, 101]))
    """
    packed = packed_keys(keys)
    order = np.argsort(packed, kind="stable")
    starts = np.flatnonzero(np.diff(packed[order], prepend=-1))
    return order[starts], np.add.reduceat(array.take(order, axis=0), starts, axis=0)
