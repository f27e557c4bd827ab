"""Which sectors mu a polynomial can lie in, what tells them apart, and how large they are.

Sector mu is the paper's irrep 2 lambda, where lambda is the conjugate of mu.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from combinatorics.sectors.pairs import Rows
from combinatorics.tables.masks import members
from symfun.shapes import Partition, sums_reach, transpose


def _between(total: int, parts: int, top: int, ceiling: Sequence[int]) -> Iterator[Partition]:
    """The partitions of `total` into few and small parts, with partial sums under `ceiling`."""
    if not total:
        yield ()
    elif parts:
        for first in range(-(-total // parts), min(total, top, ceiling[0]) + 1):
            lowered = [bound - first for bound in ceiling[1:]]
            yield from (
                (first, *rest) for rest in _between(total - first, parts - 1, first, lowered)
            )


def sectors(rows: Rows, lengths: Sequence[int], *tables: Iterable[int]) -> list[Partition]:
    """The sectors that these row lengths allow, and the columns of each table; flattest first.

    A product of Pfaffians lies in a tensor product of exterior powers, which bounds mu from above
    in dominance order. It is a weight vector, which bounds mu from below.

    >>> sectors(Rows(4), [2, 2, 2, 2]), sectors(Rows(4), [2, 2, 2, 2], [0b1111, 0b0011, 0b1100])
    ([(2, 2), (3, 1), (4,)], [(2, 2), (3, 1)])
    """
    degree = sum(lengths) // 2
    weights = [
        tuple(sorted((lengths[r] for r in family), reverse=True)) for family in rows.families
    ]
    if any(sum(weight) != degree * rows.step for weight in weights):
        return []
    ceiling = [degree] * (rows.rank + 1)
    for columns in tables:
        heights = tuple(sorted((column.bit_count() // 2 for column in columns), reverse=True))
        for i, bound in enumerate(accumulate(transpose(heights))):
            ceiling[i] = min(ceiling[i], bound)
    return [
        mu
        for mu in _between(degree, rows.rank, degree, ceiling)
        if all(sums_reach(tuple(sorted(mu * rows.step, reverse=True)), w) for w in weights)
    ]


def capelli_value(mu: Partition, order: int, step: int) -> int:
    """The eigenvalue of `PairRing.capelli` on sector mu.

    >>> capelli_value((3, 1), 2, step=2)
    5
    """
    sums = [1] + [0] * order  # sums[a]: over the ways to choose the first a of the parts
    for part in mu:
        for a in range(order, 0, -1):
            sums[a] += sums[a - 1] * (part + step * (order - a))
    return sums[order]


def denominator_shifts(mu: Partition, step: int) -> Counter[int]:
    """How often each c occurs among the factors d + c of z_mu(d)."""
    return Counter(step * i - j for i, part in enumerate(mu) for j in range(part))


def estimated_terms(rows: Rows, lengths: Sequence[int], and_below: bool = False) -> int:
    """About how many monomials have these row lengths, or any up to them. It serves limits only.

    Exponents are taken as independent geometric variables with the right means, and the chance
    that every row sum comes out exactly is taken from the normal law.
    """
    ends = [members(pair) for pair in rows.columns(1)]
    ends = [pair for pair in ends if all(lengths[r] for r in pair)]
    ends += [(r,) for r in range(rows.k) if lengths[r] and and_below]
    if not ends:
        return 1
    incidence = np.zeros((rows.k, len(ends)))
    for j, pair in enumerate(ends):
        incidence[pair, j] = 1
    wanted, means = np.array(lengths, dtype=float), np.ones(len(ends))
    for _ in range(8):
        ratios = np.maximum(wanted, 1e-9) / np.maximum(incidence @ means, 1e-9)
        means = means * np.exp(np.log(ratios) @ incidence / incidence.sum(axis=0))
    entropy = np.sum((1 + means) * np.log1p(means) - means * np.log(means))
    spreads = np.linalg.eigvalsh(2 * math.pi * (incidence * (means + means**2)) @ incidence.T)
    return int(2 * math.exp(min(entropy - np.sum(np.log(np.maximum(spreads, 1))) / 2, 600)))
