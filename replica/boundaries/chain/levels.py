"""One region, summed level by level: the adjoint of T^M as its paths of eigenvalues.

T is its diagonal plus a part that lowers the degree. Level n holds what n lowerings make of the
polynomials, filed by the `Path` of diagonal entries that they have passed. `powers` gives each
path's factor, which is all that depends on M.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpz_mpoly

from combinatorics.counting.sums import Sum
from replica.boundaries.chain import powers
from replica.boundaries.chain.powers import Path
from replica.boundaries.site.block_polynomial import BlockSite
from replica.boundaries.site.moves import States, totals
from replica.boundaries.site.qubit import Qubit

SiteOperator = Qubit | BlockSite
"""The operator T of one qubit or block."""


class Passed(NamedTuple):
    """The states after a region, which are to be divided by `divisor`."""

    states: States
    divisor: int
    paths: list[Path]
    """Power n of the region's marker stands for paths[n]."""


def _in_gauge(site: SiteOperator, states: States, last: bool) -> States:
    """The states in the site's gauge. At the `last` region, only those that can end there count."""
    gauged = defaultdict[int, Sum](Sum)
    for odd, polynomial in states.items():
        if not last:
            gauged[odd].add(polynomial, site.gauge(odd))
        elif site.can_lead(odd, 0):
            gauged[site.representative(odd)].add(polynomial, site.gauge(odd))
    return totals(gauged)


def _levels(site: SiteOperator, states: States, last: bool) -> Iterator[tuple[Path, States]]:
    """Each path, with what it makes of the states. After the `last` region only constants count."""
    level: dict[Path, States] = {frozenset(): states}
    while level:
        by_path = defaultdict[Path, dict[int, Sum]](lambda: defaultdict(Sum))
        for path, held in level.items():
            for odd, polynomial in held.items():
                by_path[powers.extended(path, site.eigenvalue(odd))][odd].add(polynomial)
        level = {}
        for path, sums in by_path.items():
            held = totals(sums)
            if not last:
                yield path, held
            elif 0 in held:
                yield path, {0: site.space.constant_part(held[0])}
            if powers.steps(path) != site.repeats and (lowered := site.lowered(held, last)):
                level[path] = lowered


def through(site: SiteOperator, states: States, last: bool, marker: fmpz_mpoly | None) -> Passed:
    """The states after one region.

    With no `marker` each path is multiplied by its factor at the region's integer size. With one it
    is multiplied by a power of the marker instead, and its factor is left for `ClosedForm`.

    One qubit that swaps two replicas has T = (1 + X_12)^2, so three of them take X_12 to X_12 + 6:

    >>> from replica import Region
    >>> from replica.exact.groups import ORTHOGONAL
    >>> from replica.moments.ring.workspace import Workspace
    >>> space = Workspace(2, ORTHOGONAL, [])
    >>> through(Qubit(space, Region(3, [(1, 2)])), {3: space.pfaffian(3)}, False, None).states
    {0: 6, 3: x0}
    """
    space, reached, held = site.space, [], 0
    for path, polynomials in _levels(site, _in_gauge(site, states, last), last):
        reached.append((path, polynomials))
        held += sum(map(len, polynomials.values()))
        space.hold(held)
    paths = [path for path, _ in reached]
    if marker is None:
        factors, divisor = space.whole(powers.at_size(path, site.repeats) for path in paths)
    else:
        factors, divisor = [marker**n for n in range(len(paths))], 1
    # Each lowering has left out one denominator, so all are brought to that of the deepest.
    deepest = max(map(powers.steps, paths), default=0)
    result = defaultdict[int, Sum](Sum)
    while reached:
        path, polynomials = reached.pop()
        if factor := factors.pop() * site.denominator ** (deepest - powers.steps(path)):
            for odd, polynomial in polynomials.items():
                result[odd].add(space.times(polynomial, factor), site.gauge(odd))
    return Passed(totals(result), divisor * site.denominator**deepest, paths)
