"""Integer partitions as plain tuples, largest part first. The empty tuple is the partition of 0.

Every function also accepts a `sympy.combinatorics.IntegerPartition`, and ignores trailing zeros.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from math import factorial, prod
from operator import ge
from typing import Any

from sympy.combinatorics import IntegerPartition
from sympy.utilities.iterables import partitions as sympy_partitions

from symfun.common.arguments import integer, sequence, shown
from symfun.common.limits import check_limit

Partition = tuple[int, ...]
MAX_CELLS = 1_000_000


def as_composition(value: Any, name: str) -> tuple[int, ...]:
    """Non-negative integers in any order, checked."""
    if isinstance(value, IntegerPartition):
        value = value.partition
    parts = value if type(value) is tuple else sequence(name, value, "a sequence of integers")
    if set(map(type, parts)) <= {int} and min(parts, default=0) >= 0:
        return tuple(parts)
    return tuple(integer(f"each part of {name}", part, 0) for part in parts)


def as_partition(value: Any, name: str = "shape") -> Partition:
    """A partition, checked. Parts out of order are an error and are never sorted silently."""
    parts = as_composition(value, name)
    if not all(map(ge, parts, parts[1:])):
        raise ValueError(f"{name} = {shown(parts)} is not a partition: parts must not increase")
    check_limit(f"the size of {name}", sum(parts), MAX_CELLS)
    return parts[: len(parts) - parts.count(0)]


def partitions(
    n: int, max_length: int | None = None, max_part: int | None = None
) -> Iterator[Partition]:
    """The partitions of n, lazily, in reverse lexicographic order (which refines dominance).

    >>> list(partitions(4, max_length=2))
    [(4,), (3, 1), (2, 2)]
    """
    n = integer("n", n, 0)
    length = n if max_length is None else integer("max_length", max_length, 0)
    width = n if max_part is None else integer("max_part", max_part, 0)
    if n > length * width:
        return iter(())
    return (
        sum([(part,) * counts[part] for part in sorted(counts, reverse=True)], ())
        for counts in sympy_partitions(n, m=length, k=width)
    )


def transpose(shape: Partition) -> Partition:
    """`conjugate` without the argument check, for inner loops."""
    columns: list[int] = []
    for height, (part, below) in enumerate(pairwise((*shape, 0)), 1):
        columns += [height] * (part - below)
    return tuple(columns[::-1])


def conjugate(shape: Iterable[int]) -> Partition:
    """The partition with rows and columns exchanged.

    >>> conjugate((3, 1))
    (2, 1, 1)
    """
    return transpose(as_partition(shape))


def sums_reach(upper: Partition, lower: Partition) -> bool:
    """`dominates` for two partitions of one size, without the argument check."""
    return all(map(ge, accumulate(upper), accumulate(lower)))


def dominates(a: Iterable[int], b: Iterable[int]) -> bool:
    """Whether every partial sum of a is at least that of b. False if their sizes differ.

    >>> dominates((3, 1), (2, 2)), dominates((3, 3), (4, 1, 1)), dominates((4, 1, 1), (3, 3))
    (True, False, False)
    """
    upper, lower = as_partition(a, "a"), as_partition(b, "b")
    return sum(upper) == sum(lower) and sums_reach(upper, lower)


def arms_and_legs(shape: Iterable[int]) -> list[list[tuple[int, int]]]:
    """For each cell, row by row, the numbers of cells to its right and below it."""
    rows = as_partition(shape)
    columns = transpose(rows)
    return [[(row - j - 1, columns[j] - i - 1) for j in range(row)] for i, row in enumerate(rows)]


def hook_lengths(shape: Iterable[int]) -> tuple[tuple[int, ...], ...]:
    """arm + leg + 1 for each cell, row by row.

    >>> hook_lengths((3, 1))
    ((4, 2, 1), (1,))
    """
    return tuple(tuple(arm + leg + 1 for arm, leg in row) for row in arms_and_legs(shape))


def dimension(shape: Iterable[int]) -> int:
    """The dimension of the irrep of S_n, by the hook length formula.

    >>> dimension((3, 1))
    3
    """
    hooks = [hook for row in hook_lengths(shape) for hook in row]
    return factorial(len(hooks)) // prod(hooks)


def centraliser_order(cycle_type: Iterable[int]) -> int:
    """z_rho: n! over the number of permutations with this cycle type.

    >>> centraliser_order((2, 2, 1))
    8
    """
    counts = Counter(as_partition(cycle_type, "cycle_type"))
    return prod(part**count * factorial(count) for part, count in counts.items())
