"""Orbits of terms that a boundary's traces of two replicas make 0, told by their lengths alone.

A purity joins the replicas in pairs. Few orbits survive that, and the mean over the permutations
need not list the images of the others.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from sympy.utilities.iterables import multiset_permutations

from replica.boundaries.region import Region
from replica.ensembles.circuit.blocks.moves import Moves
from replica.ensembles.circuit.blocks.terms import NOWHERE, Numbered, Terms
from replica.ensembles.circuit.sides.runs import SiteRun
from replica.exact.groups import Group
from replica.exact.symbols import Size
from replica.moments.equal_replicas import Classes
from symfun.common.watch import tick

_Lengths = tuple[int, ...]
"""One replica's length in each block of a term, from left to right."""


class TracedPairs(NamedTuple):
    """The `pairs` of replicas, from 0, that are traced with no insert on a block of `modes`."""

    pairs: tuple[tuple[int, int], ...]
    modes: Size

    def allows(self, one: _Lengths, other: _Lengths) -> bool:
        """Whether a pair can have a trace, given its lengths in this block and in the later ones.

        Its strings here must be equal, or complements if just one has a Jordan-Wigner tail.
        """
        if (sum(one[1:]) + sum(other[1:])) % 2 == 0:
            return one[0] == other[0]
        return not isinstance(self.modes, int) or one[0] + other[0] == self.modes


def traced_pairs(runs: Sequence[SiteRun], group: Group) -> dict[int, TracedPairs]:
    """The pairs of each run that has any, by its first segment.

    Over U(N) the lengths tell nothing, since a+ a has a trace of its own.
    """
    found = {}
    for piece, repeats, parts, _ in runs:
        if group.basis.is_traceless and isinstance(piece, Region):
            cycles = [x for x in piece.cycles if len(x) == 2 and piece.inserts.keys().isdisjoint(x)]
            if pairs := tuple((r - 1, s - 1) for r, s in cycles):
                found[parts[0][0]] = TracedPairs(pairs, group.dimension(repeats))
    return found


@lru_cache(maxsize=1 << 14)
def _can_survive(
    lengths: tuple[_Lengths, ...], blocks: tuple[TracedPairs, ...], classes: Classes
) -> bool:
    """Whether the `blocks` allow the replicas' `lengths`, in some order within the classes.

    lengths[r][b] is the length of replica r in block b, and blocks[b] has the pairs traced there.
    In the last case below, the first block must pair like with like. The second then cannot.

    >>> purity = TracedPairs(((0, 1), (2, 3)), 8), TracedPairs(((1, 2), (3, 0)), 8)
    >>> _can_survive(((1, 1),) * 4, purity, ((0, 1, 2, 3),))
    True
    >>> _can_survive(((2, 0), (2, 0), (0, 2), (0, 2)), purity, ((0, 1, 2, 3),))
    False
    """
    permuted = list(lengths)
    pairs = [(at, r, s) for at, block in enumerate(blocks) for r, s in block.pairs]
    for orders in product(*(multiset_permutations([lengths[r] for r in x]) for x in classes)):
        tick()
        for replicas, order in zip(classes, orders, strict=True):
            for r, of_replica in zip(replicas, order, strict=True):
                permuted[r] = of_replica
        if all(blocks[at].allows(permuted[r][at:], permuted[s][at:]) for at, r, s in pairs):
            return True
    return False


def with_a_trace(moves: Moves, terms: Terms, traced: Mapping[int, TracedPairs]) -> Terms:
    """The terms of which some image can survive the `traced` pairs, which go by blocks' labels."""
    distinct = Numbered[TracedPairs]()
    by_label = np.full(NOWHERE + 1, distinct.number(TracedPairs((), 0)), dtype=np.int16)
    by_label[list(traced)] = list(map(distinct.number, traced.values()))

    def survives(key: tuple[int, ...]) -> bool:
        shape = moves.shapes[key[0]]
        if not shape or moves.monomials.any_complemented(shape):  # whose lengths are not its own
            return True
        lengths = tuple(zip(*(moves.monomials.lengths[x] for x in shape), strict=True))
        blocks = tuple(distinct[n] for n in key[1 : len(shape) + 1])
        return _can_survive(lengths, blocks, moves.symmetry.classes)

    return terms.where([terms.shapes, *by_label[terms.labels]], survives)
