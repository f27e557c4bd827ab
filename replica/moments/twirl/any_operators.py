"""The twirl of any k operators, written out term by term."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, product
from math import comb
from typing import Any

import sympy
from flint import fmpq, fmpz_mpoly
from sympy.utilities.iterables import multiset_permutations

from combinatorics.sectors.pairs import Lengths
from combinatorics.tables.enumeration import MAX_CELLS
from combinatorics.tables.masks import members, reading_sign
from replica.exact.groups import Group, as_group
from replica.exact.rational import rational
from replica.moments.polynomial import atoms, operator_polynomial, reaches_every_mode
from replica.moments.ring import sites
from replica.moments.ring.sites import Pattern
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl import by_sector
from replica.moments.twirl.by_sector import Sector
from replica.operators.operator import Operator, as_operators
from symfun.common.arguments import integer
from symfun.common.limits import check_limit
from symfun.common.watch import tick

Term = tuple[tuple[tuple[int, ...], ...], sympy.Expr]


def _lowered(space: Workspace, polynomial: fmpz_mpoly, pattern: Pattern) -> fmpz_mpoly:
    """The polynomial differentiated by the columns of an output site with this pattern."""
    turns, columns = sites.expansion(space.group.basis, space.rows, pattern, output=True)
    lower = space.lowering(polynomial)
    return sum((lower(c) * weight for c, weight in columns), space.zero) * space.unit(turns)


def _patterns(left: Lengths, width: int) -> Iterator[tuple[Pattern, Lengths]]:
    """The patterns that hold the first unfinished replica and fit, with the lengths left after."""
    first = next(r for r, n in enumerate(left) if n)
    options = [[held for held in range(2**width) if held.bit_count() <= n] for n in left]
    options[first].remove(0)
    for chosen in product(*options):
        if not sum(map(int.bit_count, chosen)) % 2:
            pattern = [
                sum((held >> j & 1) << r for r, held in enumerate(chosen)) for j in range(width)
            ]
            yield (
                tuple(pattern),
                tuple(n - held.bit_count() for n, held in zip(left, chosen, strict=True)),
            )


def _classes(
    space: Workspace, start: fmpz_mpoly, lengths: Lengths, places: int
) -> Iterator[tuple[list[Pattern], fmpz_mpoly]]:
    """Each multiset of patterns with these output lengths, and its coefficient apart from eps.

    A pattern acts on `start` as a derivative, and the constant at the end is the coefficient. There
    are `places` sites. Replicas are filled in turn, each by rising patterns, so that no multiset
    comes twice. An entry of the stack has the patterns chosen, the lengths left, the polynomial
    before the last pattern, and the replica that this pattern was chosen for.
    """
    width = space.group.modes_per_site
    stack: list[tuple[list[Pattern], Lengths, fmpz_mpoly, int]] = [([], lengths, start, -1)]
    while stack:
        tick()
        chosen, left, before, served = stack.pop()
        polynomial = _lowered(space, before, chosen[-1]) if chosen else before
        if not polynomial or max(left) > width * (places - len(chosen)):
            continue
        if any(left):
            first = next(r for r, n in enumerate(left) if n)
            for pattern, rest in _patterns(left, width):
                if first != served or pattern >= chosen[-1]:
                    stack.append(([*chosen, pattern], rest, polynomial, first))
            continue
        # Over U(N) a+ a has a part on the identity, so the empty sites act as well.
        total, empty = space.zero, places - len(chosen)
        for n in range(empty + 1):
            total = total + space.constant_part(polynomial) * comb(empty, n)
            if not (polynomial := _lowered(space, polynomial, (0,) * width) - polynomial):
                break
        yield chosen, total


def _outputs(space: Workspace, parts: Sequence[Sector]) -> dict[Lengths, list[Sector]]:
    """The parts that can give each list of output lengths."""
    found, basis = defaultdict(list), space.group.basis
    for part in parts:
        scaled = part._replace(scale=part.scale / fmpq(basis.scale) ** sum(part.lengths))
        replicas = [part.lengths[at : at + basis.rows] for at in range(0, space.rows.k, basis.rows)]
        # Two rows of one replica can meet on a site, and leave the identity there.
        options = (range(2 * max(own) - sum(own), sum(own) + 1, 2) for own in replicas)
        for lengths in product(*options):
            found[lengths].append(scaled)
    return found


def _terms(
    space: Workspace, parts: Sequence[Sector], denominator: int, places: int, k: int
) -> Iterator[Term]:
    """The terms of the parts over this denominator, on so many sites, for the first k replicas."""
    width = space.group.modes_per_site
    for lengths, chosen in sorted(_outputs(space, parts).items()):
        polynomials, scale = by_sector.common_scale(chosen)
        for patterns, total in _classes(space, sum(polynomials, space.zero), lengths, places):
            value = sympy.expand(space.number(total) * rational(scale, denominator))
            for order in multiset_permutations(patterns) if value else ():
                signed = reading_sign(chain(*order)) * value
                cells = [
                    (r, n, j + 1)
                    for n, pattern in enumerate(order)
                    for j, column in enumerate(pattern)
                    for r in members(column)
                ]
                rows = [[(n, j) for row, n, j in cells if row == r] for r in range(k)]
                for at in combinations(range(0, width * places, width), len(order)):
                    yield tuple([tuple([at[n] + j for n, j in row]) for row in rows]), signed


def twirl_operators(
    operators: Iterable[Any], N: int, *, group: str | Group = "O"
) -> Iterator[Term]:
    """E O_1(U) x ... x O_k(U), lazily, as (a tuple of modes for each replica, coefficient).

    The coefficient is that of the bare rising products. Each tuple of strings comes once, and only
    if its coefficient is not 0.

    Args:
        operators: one operator for each replica, as an `Operator` or as text.
        N: the number of qubits, an integer.
        group: "O", "SO" or "U".

    >>> list(twirl_operators(["X1", "X1 + J Y1"], N=1))
    [(((1,), (1,)), 1/2), (((2,), (2,)), 1/2)]
    """
    N, group = integer("N", N, 1), as_group(group)
    checked: list[Operator] = as_operators("operators", operators, N, keep_sums=True)
    k, d = len(checked), group.dimension(N)
    check_limit("k * 2N", k * 2 * N, MAX_CELLS)
    lists = [checked]
    if group.has_determinant_term and reaches_every_mode(checked, N):
        # SO(2N) can feel the weight det R, by which U multiplies the string of all 2N modes.
        lists.append([*checked, Operator.majorana(*range(1, 2 * N + 1))])
    streams = []
    for replicas in lists:
        space = Workspace(len(replicas), group, atoms(replicas, N))
        by_sector.check_size(replicas, group, False, by_sector.MAX_MONOMIALS, N)
        total, denominator = operator_polynomial(space, replicas, N)
        sectors = by_sector.sectors_of(space, total, replicas, N)
        parts = by_sector.over_denominator(space, sectors, d)
        streams.append(_terms(space, parts, denominator, d, k))
    return chain(*streams)
