"""A sum over one term from each of k operators, taken site by site and not tuple by tuple.

Each operator becomes an automaton that reads its strings from the left, with proportional
remainders merged. Tuples that reach the same k states go on together, and one that a site's factor
kills is dropped there. For a local Hamiltonian the work is linear in its number of terms.

`weighted_sum` multiplies the sites' factors together, and makes the polynomial F. `sum_by_patterns`
keeps the sites' patterns instead, and makes the classes of a correlator's probes.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, reduce
from itertools import accumulate, groupby, pairwise, product
from math import gcd, inf, prod
from operator import xor
from typing import NamedTuple

from flint import fmpz_mpoly

from combinatorics.sectors.pairs import PairRing
from combinatorics.tables.masks import reading_sign
from replica.moments.ring.sites import Pattern, used_sites
from symfun.common.limits import check_limit
from symfun.common.watch import tick, tracked

MAX_BRANCHES = 5_000_000
Terms = Mapping[tuple[int, ...], fmpz_mpoly]
Patterns = tuple[Pattern, ...]
_Edge = tuple[int, fmpz_mpoly, "_Node"]
"""The modes held on a site, as bits; a factor; and the state that follows."""


class _Node:
    """What is left of an operator: its edges, by site. The end of every string has none."""

    def __init__(self, edges: dict[int, list[_Edge]]) -> None:
        self.edges = edges
        sites = sorted(edges)
        self.first = sites[0] if sites else inf
        self.after = dict(pairwise(sites))


_END = _Node({})


class _Cursor(NamedTuple):
    """How far one replica has been read: its state, and the next site where that has edges.

    The site is infinite once its string has ended.
    """

    node: _Node
    site: float


class _Branch(NamedTuple):
    """One way for the replicas to pass a site."""

    pattern: Pattern
    factors: list[fmpz_mpoly]
    cursors: tuple[_Cursor, ...]


def _tree(
    terms: Terms, width: int
) -> tuple[list[dict[tuple[int, int], int]], dict[int, fmpz_mpoly]]:
    """The strings filed by their beginnings, in nodes that are numbered from the root, 0.

    It gives each node's children by (site, the bits held there), and the coefficient of the string
    that ends at a node.

    >>> _tree({(1, 2): 5, (1, 3): 7}, width=1)
    ([{(0, 1): 1}, {(1, 1): 2, (2, 1): 3}, {}, {}], {2: 5, 3: 7})
    """
    children: list[dict[tuple[int, int], int]] = [{}]
    ends = {}
    for modes, value in terms.items():
        at = 0
        for site, held in groupby(modes, lambda mode: (mode - 1) // width):
            letter = site, sum(1 << (mode - 1) % width for mode in held)
            at = children[at].setdefault(letter, len(children))
            if at == len(children):
                children.append({})
        ends[at] = value
    return children, ends


def _automaton(terms: Terms, width: int, one: fmpz_mpoly) -> list[tuple[fmpz_mpoly, _Node]]:
    """The starting states, with their factors: one for the identity term and one for the rest.

    The strings go into a tree by their beginnings. From the leaves up, each subtree is then divided
    by its content, and equal quotients become one state.
    """
    children, ends = _tree(terms, width)
    merged: dict[object, _Node] = {}
    entries: dict[int, list[tuple[fmpz_mpoly, _Node]]] = {}
    for at in reversed(range(len(children))):
        edges = [
            (site, bits, *entry)
            for (site, bits), child in sorted(children[at].items())
            for entry in entries.pop(child)
        ]
        entries[at] = [(ends[at], _END)] if at in ends else []
        if edges:
            scale = gcd(*(int(c) for _, _, factor, _ in edges for c in factor.coeffs()))
            scale *= 1 if edges[0][2].leading_coefficient() > 0 else -1
            by_site = defaultdict(list)
            for site, bits, factor, node in edges:
                by_site[site].append((bits, factor / scale, node))
            key = tuple((site, bits, str(x / scale), node) for site, bits, x, node in edges)
            entries[at].append((one * scale, merged.setdefault(key, _Node(dict(by_site)))))
    return entries[0]


def moves_by_site(terms: Terms, width: int, one: fmpz_mpoly, sites: Sequence[int]) -> list[int]:
    """In how many ways the operator's automaton can pass each of these rising sites, from 0.

    A way is an edge on that site, or a state that has been entered and waits for a later site.

    >>> from combinatorics.sectors.pairs import Rows
    >>> one = PairRing(Rows(2)).one
    >>> moves_by_site({(1, 2): one, (1, 3): one}, 1, one, [0, 1, 2])
    [1, 2, 2]
    """
    entered = {node: -1 for _, node in _automaton(terms, width, one)}
    unseen, changes = list(entered), [0] * (len(sites) + 1)

    def count(start: int, stop: float) -> None:
        changes[bisect_left(sites, start)] += 1
        changes[bisect_left(sites, stop)] -= 1

    while unseen:
        for site, edges in unseen.pop().edges.items():
            for _, _, node in edges:
                count(site, site + 1)
                if node not in entered:
                    unseen.append(node)
                entered[node] = min(entered.get(node, site), site)
    for node, site in entered.items():
        count(site + 1, max(node.edges, default=inf))
    return list(accumulate(changes[:-1]))


def _branches(cursors: tuple[_Cursor, ...], site: int, width: int) -> Iterator[_Branch]:
    """Each way for the replicas to pass a site: each takes one of its edges there, or waits."""
    options: list[list[tuple[int, fmpz_mpoly | None, _Cursor]]] = []
    for r, cursor in enumerate(cursors):
        if cursor.site != site:
            options.append([(0, None, cursor)])
            continue
        options.append(
            [
                ((bits & 1) << r | (bits >> 1) << r + len(cursors), x, _Cursor(to, to.first))
                for bits, x, to in cursor.node.edges[site]
            ]
        )
        if site in cursor.node.after:
            options[-1].append((0, None, _Cursor(cursor.node, cursor.node.after[site])))
    check_limit("the number of branches at one site", prod(map(len, options)), MAX_BRANCHES)
    for count, chosen in enumerate(product(*options)):
        if not count & 0xFFF:
            tick()
        bits, factors, following = zip(*chosen, strict=True)
        second, first = divmod(sum(bits), 1 << len(cursors))
        yield _Branch((first, second)[:width], [x for x in factors if x is not None], following)


def _swept(
    ring: PairRing,
    operators: Sequence[Terms],
    width: int,
    passing: Callable[[Patterns, Pattern], tuple[Patterns, fmpz_mpoly]],
) -> dict[Patterns, fmpz_mpoly]:
    """The sum, over one string of each operator, of coefficients * eps * a factor for each site.

    A tuple of strings remembers some patterns, at first none, and the result is filed under those.
    `passing(remembered, pattern)` gives what it remembers after a site that is not empty, and the
    site's factor. Tuples that are partly read wait at the next site that one of them may hold,
    added up by their cursors, their odd replicas and what they remember.
    """
    waiting = defaultdict[float, dict[tuple[tuple[_Cursor, ...], int, Patterns], fmpz_mpoly]](dict)

    def wait(cursors: tuple[_Cursor, ...], odd: int, kept: Patterns, value: fmpz_mpoly) -> None:
        held = waiting[min(cursor.site for cursor in cursors)]
        held[cursors, odd, kept] = held.get((cursors, odd, kept), ring.zero) + value

    for starts in product(*(_automaton(terms, width, ring.one) for terms in operators)):
        cursors = tuple(_Cursor(node, node.first) for _, node in starts)
        wait(cursors, 0, (), prod((factor for factor, _ in starts), start=ring.one))
    sites = used_sites(operators, width)
    for site in tracked(sites, len(sites)):
        ring.hold(sum(len(x) + 8 for at in waiting.keys() - {inf} for x in waiting[at].values()))
        for (cursors, odd, kept), value in waiting.pop(site, {}).items():
            for pattern, factors, following in _branches(cursors, site, width) if value else ():
                later, own = passing(kept, pattern) if any(pattern) else (kept, ring.one)
                if own:
                    # In eps, the sites so far count as one column, which holds the odd replicas.
                    sign, now = reading_sign((odd, *pattern)), reduce(xor, pattern, odd)
                    wait(following, now, later, value * (prod(factors, start=own) * sign))
    finished = defaultdict[Patterns, fmpz_mpoly](lambda: ring.zero)
    for (_, _, kept), value in waiting[inf].items():
        finished[kept] += value
    return {kept: value for kept, value in finished.items() if value}


def weighted_sum(
    ring: PairRing, operators: Sequence[Terms], width: int, factor: Callable[[Pattern], fmpz_mpoly]
) -> fmpz_mpoly:
    """The sum, over one string A_r of each operator, of coefficients * eps(A) * the sites' factors.

    A site holds `width` modes, and an empty site has the factor 1. With each column's Pfaffian for
    its factor, this is F. For twice c1 c2 + 3 c2 c3, that is -(1 + 3^2) X_12^2:

    >>> from combinatorics.sectors.pairs import Rows
    >>> ring = PairRing(Rows(2))
    >>> terms = {(1, 2): ring.one, (2, 3): 3 * ring.one}
    >>> weighted_sum(ring, [terms, terms], 1, lambda pattern: ring.pfaffian(pattern[0]))
    -10*x0^2
    """
    known = cache(factor)
    return _swept(ring, operators, width, lambda _, x: ((), known(x))).get((), ring.zero)


def sum_by_patterns(
    ring: PairRing, operators: Sequence[Terms], width: int
) -> dict[Patterns, fmpz_mpoly]:
    """The tuples of strings, one from each operator, in classes under permuting the sites.

    A class is the sorted patterns of the sites that are not empty. Its value is the sum of
    coefficients * eps, with the sites in that sorted order. Twice c1 + 3 c2 has both replicas on
    one site with the weight 1 + 3^2, and on two sites with the weight 3 + 3:

    >>> from combinatorics.sectors.pairs import Rows
    >>> ring = PairRing(Rows(2))
    >>> terms = {(1,): ring.one, (2,): 3 * ring.one}
    >>> sorted(sum_by_patterns(ring, [terms, terms], 1).items())
    [(((1,), (2,)), 6), (((3,),), 10)]
    """

    def inserted(patterns: Patterns, new: Pattern) -> tuple[Patterns, fmpz_mpoly]:
        # Two sites anticommute when both hold an odd number of Majoranas, over all replicas.
        passed = sum(column.bit_count() for other in patterns if other > new for column in other)
        crossings = passed * sum(map(int.bit_count, new))
        return tuple(sorted((*patterns, new))), -ring.one if crossings % 2 else ring.one

    return _swept(ring, operators, width, inserted)
