"""Two replicas that follow each other in every region are one: O_r(U) O_s(U) = (O_r O_s)(U)."""

from collections.abc import Sequence

from replica.boundaries.region import Region, all_cycles
from replica.operators.operator import Operator


def _followers(region: Region, k: int) -> set[tuple[int, int]]:
    """The pairs (r, s) in which s comes straight after r, with no insert between."""
    return {
        (r, s)
        for cycle in all_cycles(region, k)
        for r, s in zip(cycle, (*cycle[1:], cycle[0]), strict=True)
        if r != s and r not in region.inserts
    }


def _without(region: Region, r: int, s: int) -> Region:
    """The region once s has joined r, and the later replicas have moved up."""

    def number(x: int) -> int:
        return x - 1 if x > s else x

    cycles = [[number(x) for x in cycle if x != s] for cycle in region.cycles]
    inserts = {number(r if x == s else x): w for x, w in region.inserts.items()}
    return Region(region.size, cycles, inserts)


def merged(
    operators: Sequence[Operator], regions: Sequence[Region]
) -> tuple[list[Operator], list[Region]]:
    """The same average with fewer replicas. Only single strings are joined, as sums would swell.

    >>> merged([Operator.pauli(x) for x in "XYZ"], [Region(2, [(1, 2, 3)], {2: "Z", 3: "Z"})])
    ([i Z1, Z1], [Region(2, [(1, 2)], {1: 'Z', 2: 'Z'})])
    """
    operators, regions = list(operators), list(regions)
    while all(region.matrix is None for region in regions):
        single = {r for r, x in enumerate(operators, 1) if not x.has_sum and len(x.terms) == 1}
        pairs = set.intersection(*(_followers(region, len(operators)) for region in regions))
        if not (found := sorted(pair for pair in pairs if single.issuperset(pair))):
            break
        r, s = found[0]
        operators[r - 1] *= operators[s - 1]
        del operators[s - 1]
        regions = [_without(region, r, s) for region in regions]
    return operators, regions
