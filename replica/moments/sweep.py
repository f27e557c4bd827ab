"""A sum over one term from each of k operators, taken site by site and not tuple by tuple.

Each operator becomes an automaton that reads its strings from the left, with proportional
remainders merged. Tuples that reach the same k states go on together, and one that a site's factor
kills is dropped there. For a local Hamiltonian the work is linear in its number of terms.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby, pairwise, product
from math import gcd, prod

from flint import fmpz_mpoly

from combinatorics.sectors.pairs import PairRing
from combinatorics.tables.masks import shuffle_sign
from replica.moments.sites import Pattern
from symfun.common.limits import check_limit
from symfun.common.watch import stage, tick

MAX_BRANCHES = 5_000_000
Terms = Mapping[tuple[int, ...], fmpz_mpoly]
_Edge = tuple[int, fmpz_mpoly, "_Node"]
"""The modes held on a site, as bits; a factor; and the state that follows."""


class _Node:
    """What is left of an operator: its edges, by site. The end of every string has none."""

    def __init__(self, edges: dict[int, list[_Edge]]) -> None:
        self.edges = edges
        sites = sorted(edges)
        self.first = sites[0] if sites else None
        self.after = dict(pairwise(sites))


_END = _Node({})
_Cursor = tuple[_Node, int | None]
"""A state, and the next site where it has edges."""


def _automaton(terms: Terms, width: int, one: fmpz_mpoly) -> list[tuple[fmpz_mpoly, _Node]]:
    """The starting states, with their factors: one for the identity term and one for the rest."""
    children: list[dict[tuple[int, int], int]] = [{}]
    ends = {}
    for modes, value in terms.items():
        at = 0
        for site, held in groupby(modes, lambda mode: (mode - 1) // width):
            letter = site, sum(1 << (mode - 1) % width for mode in held)
            at = children[at].setdefault(letter, len(children))
            children += [{}] if at == len(children) else []
        ends[at] = value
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


def _branches(
    cursors: tuple[_Cursor, ...], site: int, width: int
) -> Iterator[tuple[Pattern, list[fmpz_mpoly], tuple[_Cursor, ...]]]:
    """Each way for the replicas to pass a site: its pattern, its factors and where it leads."""
    options: list[list[tuple[int, fmpz_mpoly | None, _Cursor]]] = []
    for r, (node, waiting) in enumerate(cursors):
        if waiting != site:
            options.append([(0, None, (node, waiting))])
            continue
        options.append(
            [
                ((bits & 1) << r | (bits >> 1) << r + len(cursors), x, (to, to.first))
                for bits, x, to in node.edges[site]
            ]
        )
        if site in node.after:
            options[-1].append((0, None, (node, node.after[site])))
    check_limit("the number of branches at one site", prod(map(len, options)), MAX_BRANCHES)
    for count, chosen in enumerate(product(*options)):
        if not count & 0xFFF:
            tick()
        bits, factors, following = zip(*chosen, strict=True)
        second, first = divmod(sum(bits), 1 << len(cursors))
        yield (first, second)[:width], [x for x in factors if x is not None], following


def sweep(
    ring: PairRing,
    operators: Sequence[Terms],
    width: int,
    factor: Callable[[Pattern], fmpz_mpoly] | None,
) -> dict[tuple[Pattern, ...], fmpz_mpoly]:
    """The sum over tuples of strings of their coefficients, eps, and `factor` of each site.

    A site holds `width` modes. The sum is filed under (). Without a `factor`, the tuples are
    instead filed by their sorted patterns, with eps taken in that order of the sites.
    """
    known = cache(factor) if factor else None
    # A state: the cursors, the replicas that have read an odd number of modes, and its file.
    State = tuple[tuple[_Cursor, ...], int, tuple[Pattern, ...]]
    waiting: dict[int, dict[State, fmpz_mpoly]] = {}
    sites: list[int] = []
    result: dict[tuple[Pattern, ...], fmpz_mpoly] = {}

    def add(state: State, value: fmpz_mpoly) -> None:
        site = min((at for _, at in state[0] if at is not None), default=None)
        if site is None:
            result[state[2]] = result.get(state[2], ring.zero) + value
            return
        if site not in waiting:
            waiting[site] = {}
            heapq.heappush(sites, site)
        waiting[site][state] = waiting[site].get(state, ring.zero) + value

    for starts in product(*(_automaton(terms, width, ring.one) for terms in operators)):
        cursors = tuple((node, node.first) for _, node in starts)
        add((cursors, 0, ()), prod((x for x, _ in starts), start=ring.one))
    occupied = len({(mode - 1) // width for terms in operators for s in terms for mode in s})
    with stage() as step:
        done = 0
        while sites:
            site = heapq.heappop(sites)
            states = waiting.pop(site)
            ring.hold(
                sum(len(x) + 8 for held in (states, *waiting.values()) for x in held.values())
            )
            for (cursors, odd, file), value in states.items():
                for pattern, factors, following in _branches(cursors, site, width) if value else ():
                    own = known(pattern) if known and any(pattern) else ring.one
                    if not own:
                        continue
                    sign, now = 1, odd
                    for column in pattern:
                        sign, now = sign * shuffle_sign(now, column), now ^ column
                    filed = file
                    if not known and any(pattern):
                        filed, moved = _filed(file, pattern)
                        sign *= moved
                    add((following, now, filed), value * (prod(factors, start=own) * sign))
            done += 1
            step(done, occupied)
    return {file: value for file, value in result.items() if value}


def _filed(file: tuple[Pattern, ...], pattern: Pattern) -> tuple[tuple[Pattern, ...], int]:
    """The sorted patterns with one more, and the sign of moving it there from the end.

    Two sites anticommute when both hold an odd number of Majoranas, over all replicas.
    """

    def weight(columns: Pattern) -> int:
        return sum(map(int.bit_count, columns))

    passed = sum(weight(other) for other in file if other > pattern)
    return tuple(sorted((*file, pattern))), -1 if passed * weight(pattern) % 2 else 1
