"""How many tables and classes there are, found without generating any of them."""

from fractions import Fraction
from functools import lru_cache
from math import comb, factorial

import numpy as np
from flint import fmpz

from combinatorics.tables.masks import even_subsets, relabel
from symfun.common.arguments import even_replicas, integer
from symfun.common.limits import check_limit, refuse
from symfun.common.watch import tracked
from symfun.shapes import Partition, centraliser_order, partitions

MAX_BURNSIDE_CELLS = 2_000_000
MAX_BURNSIDE_ROWS = 12
MAX_COUNTED_MODES = 2000
_BOUND_CAP = 40  # counts grow with k and with L, so a bound at a smaller size still holds


def _tables_on(k: int, L: int, d: int) -> int:
    """Average over sign flips of the modes: 2^-d sum_j binom(d, j) K_L(j; d)^k (Krawtchouk)."""
    if k * L % 2:
        return 0
    # K(d - j) = (-1)^L K(j), so half of the terms suffice, and those obey a recurrence in j.
    total, before, now = fmpz(0), fmpz(0), fmpz.bin_uiui(d, L)
    for j in tracked(range(d // 2 + 1), d // 2 + 1):
        total += now**k * (comb(d, j) * (1 if 2 * j == d else 2))
        before, now = now, ((d - 2 * L) * now - j * before) // max(d - j, 1)
    return int(total >> d)


def count_tables(k: int, L: int, N: int) -> int:
    """The number of tables that `admissible_tables` yields.

    >>> count_tables(k=4, L=1, N=2)
    40
    """
    k, N = integer("k", k, 1), integer("N", N, 1)
    check_limit("the larger of k and 2N", max(k, 2 * N), MAX_COUNTED_MODES)
    return _tables_on(k, integer("L", L, 0, 2 * N), 2 * N)


def _fixed_multisets(cycle_type: Partition, L: int) -> int:
    """How many multisets of even columns with row sums L a permutation of this type keeps."""
    starts = [sum(cycle_type[:i]) for i in range(len(cycle_type))]
    image = [s + (i + 1) % n for s, n in zip(starts, cycle_type, strict=True) for i in range(n)]
    # One axis per cycle holds the sum of its rows. Within the limits, 64 bits cannot overflow.
    small = _is_cheap(sum(cycle_type), L)
    ways = np.zeros((L + 1,) * len(cycle_type), dtype=np.int64 if small else object)
    ways[(0,) * len(cycle_type)] = 1
    unseen, shifts = set(even_subsets((1 << sum(cycle_type)) - 1)) - {0}, []
    while unseen:
        orbit = [unseen.pop()]
        while (following := relabel(orbit[-1:], image)[0]) in unseen:
            unseen.remove(following)
            orbit.append(following)
        shift = [sum(column >> start & 1 for column in orbit) for start in starts]
        while max(shift) <= L:  # 1 / (1 - t) = (1 + t) (1 + t^2) (1 + t^4) ...
            shifts.append(shift)
            shift = [2 * step for step in shift]
    for shift in sorted(shifts, reverse=True):
        while not shift[-ways.ndim]:  # no later column has this cycle, so its sum is final
            ways = ways[L]
        steps = shift[-ways.ndim :]
        source = tuple(slice(L + 1 - step) for step in steps)
        ways[tuple(slice(step, None) for step in steps)] += ways[source].copy()
    return int(ways[(L,) * ways.ndim])


def _is_cheap(k: int, L: int) -> bool:
    return k <= MAX_BURNSIDE_ROWS and (L + 1) ** k <= MAX_BURNSIDE_CELLS


def count_classes(k: int, L: int) -> int:
    """The number of classes of admissible tables, by Burnside's lemma.

    >>> count_classes(8, 3)
    2725
    """
    k, L = even_replicas(k), integer("L", L, 0)
    if not _is_cheap(k, L):
        refuse(f"counting classes needs k <= {MAX_BURNSIDE_ROWS}, (L+1)^k <= {MAX_BURNSIDE_CELLS}")
    return int(sum(Fraction(_fixed_multisets(c, L), centraliser_order(c)) for c in partitions(k)))


@lru_cache(maxsize=16)  # a catalogue asks before its work and after it
def cheap_class_count(k: int, L: int) -> int | None:
    """`count_classes`, where that takes a second or two at most."""
    return count_classes(k, L) if _is_cheap(k, L) else None


@lru_cache(maxsize=16)  # `replica derive` asks before it starts workers, and `derive` asks again
def class_count_bound(k: int, L: int, enough: int) -> tuple[int, bool]:
    """A lower bound on the number of classes, within about a second, and whether it is exact.

    No more effort is spent once the bound is above `enough`.
    """
    if (count := cheap_class_count(k, L)) is not None:
        return count, True
    rows, length = min(k, _BOUND_CAP), min(L, _BOUND_CAP)
    # A class holds at most k! d! tables on d modes.
    bound = max(
        _tables_on(rows, length, d) // (factorial(rows) * factorial(d))
        for d in range(length, 4 * length + 1)
    )
    # Any L splits of the rows into two even sets make a table, and different choices differ.
    splits = 1 << rows - 2
    layers = min(L, 10**6) if k < 8 else length
    bound = max(bound, comb(layers + splits - 1, splits - 1) // factorial(rows))
    if bound <= enough:
        rows = min(k, MAX_BURNSIDE_ROWS)
        while not _is_cheap(rows, length):
            length -= 1
        bound = max(bound, count_classes(rows, length))
    return bound, False
