"""A polynomial split into its sectors, by the Capelli operators in turn."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import lcm, prod

from flint import fmpz_mpoly

from combinatorics.sectors.pairs import PairRing
from combinatorics.sectors.spectrum import capelli_value
from symfun.common.watch import tracked
from symfun.shapes import Partition


def project(
    ring: PairRing, polynomial: fmpz_mpoly, candidates: Sequence[Partition], order: int = 2
) -> Iterator[tuple[Partition, fmpz_mpoly, int]]:
    """Each sector mu that occurs, with P_mu F as a polynomial and its denominator.

    F must lie in the candidates. With v_i = (C - t_(i-1)) ... (C - t_0) F, its part of eigenvalue
    t_j is the sum of the v_i, weighted by the divided differences of the indicator of t_j.
    """
    if len(candidates) == 1:
        yield candidates[0], polynomial, 1
        return
    groups: dict[int, list[Partition]] = defaultdict(list)
    for mu in candidates:
        groups[capelli_value(mu, order, ring.rows.step)].append(mu)
    nodes, chain = list(groups), [polynomial]
    for node in tracked(nodes[:-1], len(nodes) - 1):
        following = ring.capelli(order, chain[-1]) - node * chain[-1]
        if not following:
            break
        chain.append(following)
        ring.hold(sum(map(len, chain)))
    for j, node in enumerate(nodes[: len(chain)]):
        gaps = [prod(node - t for t in nodes[: i + 1] if t != node) for i in range(j, len(chain))]
        common = lcm(*gaps)
        part = sum((v * (common // gap) for v, gap in zip(chain[j:], gaps, strict=True)), ring.zero)
        if part:
            for mu, inner, denominator in project(ring, part, groups[node], order + 1):
                yield mu, inner, denominator * common
