"""The two ways to make F from operators that are written out, and the choice between them.

The sweep handles all monomials at once but pays for each tuple of unfinished strings, so it suits
few terms or long strings. The contraction pays for each monomial but hardly for the terms.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import factorial, isqrt, prod
from typing import NamedTuple

from flint import fmpz_mpoly

from combinatorics.counting.sums import Sum, summed
from combinatorics.sectors.spectrum import estimated_terms
from replica.moments.equal_replicas import (
    Classes,
    arrangements,
    choices,
    equal_replicas,
    group_order,
)
from replica.moments.polynomial.contraction import by_contraction
from replica.moments.ring import shapes, sites
from replica.moments.ring.sweep import Terms, moves_by_site, weighted_sum
from replica.moments.ring.workspace import Workspace
from symfun.common.watch import tracked

_FEW_TUPLES = 100
_FEW_LENGTHS = 4
_LONGEST_CONTRACTED = 12
_MOST_NORMAL_ORDERED = 2_000_000


def _swept(space: Workspace, operators: Sequence[Terms]) -> fmpz_mpoly:
    def factor(pattern: sites.Pattern) -> fmpz_mpoly:
        turns, columns = sites.expansion(space.group.basis, space.rows, pattern)
        pfaffians = (space.pfaffian(column) * weight for column, weight in columns)
        return sum(pfaffians, space.zero) * space.unit(turns)

    return space.reduced(weighted_sum(space, operators, space.group.modes_per_site, factor))


def _rising_shapes(space: Workspace, polynomial: fmpz_mpoly, classes: Classes) -> fmpz_mpoly:
    """The terms whose shapes rise within each class, times their multiplicities."""
    height, kept = space.group.rows_per_replica, []
    for lengths, piece in space.by_lengths(polynomial).items():
        chosen = [[lengths[height * r : height * (r + 1)] for r in own] for own in classes]
        if all(own == sorted(own) for own in chosen):
            kept.append(piece * prod(map(arrangements, chosen)))
    return summed(kept, space.zero)


def by_sweep(space: Workspace, operators: Sequence[Terms], symmetric: bool = False) -> fmpz_mpoly:
    """F, site by site. For `symmetric`, see `operator_polynomial`."""
    classes = shapes.alike(operators, symmetric)
    if len(classes) == len(operators):
        return _swept(space, operators)
    # Splitting first costs a sweep for each list of lengths, and over U(N) a string has several.
    is_one_row = space.group.rows_per_replica == 1
    if not is_one_row or any(len(set(map(len, terms))) > _FEW_LENGTHS for terms in operators):
        return _rising_shapes(space, _swept(space, operators), classes)
    split = [defaultdict[int, dict[tuple[int, ...], fmpz_mpoly]](dict) for _ in operators]
    for by_length, terms in zip(split, operators, strict=True):
        for modes, value in terms.items():
            by_length[len(modes)][modes] = value
    lists = list(choices(classes, [sorted(split[replicas[0]]) for replicas in classes]))
    total = Sum()
    total.add(space.zero)
    for chosen, weight in tracked(lists, len(lists)):
        total.add(_swept(space, [split[r][length] for r, length in enumerate(chosen)]) * weight)
        space.hold(total.terms)
    return total.total()


class Costs(NamedTuple):
    """About how many microseconds each kernel takes. They are good to a factor of ten or so."""

    sweep: int
    contraction: int


def _branches(space: Workspace, operators: Sequence[Terms]) -> int:
    """About how many branches the sweep follows, over all sites."""
    k, width = len(operators), space.group.modes_per_site
    used = sites.used_sites(operators, width)
    moves = []
    for replicas in equal_replicas(operators):
        moves += [moves_by_site(operators[replicas[0]], width, space.one, used)] * len(replicas)
    tuples = map(prod, zip(*moves, strict=True))
    if not space.group.basis.is_traceless:
        return sum(tuples)
    # Else a tuple lives on only if its modes pair up, which is mostly by whole replicas.
    pairings = prod(range(k - 1, 0, -2))
    return sum(min(count, pairings * isqrt(count << k)) for count in tuples)


def _cut_count(length: int, sets: int) -> int:
    """In how many ways a row can be cut into this many sets, as equal in size as can be."""
    size, larger = divmod(length, sets)
    return int(factorial(length) // factorial(size) ** sets // (size + 1) ** larger)


def costs(space: Workspace, operators: Sequence[Terms], symmetric: bool = False) -> Costs:
    """The estimates by which `written_polynomial` chooses."""
    k, classes = len(operators), equal_replicas(operators)
    neighbours = max(sum(pair & 1 for pair in space.pairs), 1)  # the rows that pair with the first
    lists, lengths, entries = 1, [], 0
    for replicas in classes:
        split = shapes.by_shape(space, operators[replicas[0]])
        lists *= len(split) ** len(replicas)
        longest = max(map(sum, split))
        in_rows = space.group.basis.row_lengths(longest)
        lengths += [max(in_rows)] * (len(in_rows) * len(replicas))
        for shape, terms in split.items():
            entries = max(entries, len(terms) * prod(_cut_count(n, neighbours) for n in shape))
    # The longest strings give the most monomials, and other lists of shapes about a quarter each.
    most = max(estimated_terms(space.rows, lengths) // 2, 1)
    monomials = most * (lists + 3) // 4
    orbits = monomials // group_order(classes) + 1
    written = max(orbits, most) if symmetric else monomials
    return Costs(
        sweep=_branches(space, operators) * (10 + monomials // 1000),
        contraction=3 * k * written + k * (50 + 10 * entries) * orbits,
    )


def _can_contract(space: Workspace, operators: Sequence[Terms]) -> bool:
    """Whether the strings are short, and not too many once U(N) has normal-ordered them."""
    strings = [modes for terms in operators for modes in terms]
    if max(map(len, strings)) > _LONGEST_CONTRACTED:
        return False
    further = sum(map(space.group.basis.term_count, strings)) - len(strings)
    return further <= _MOST_NORMAL_ORDERED


def written_polynomial(
    space: Workspace, operators: Sequence[Terms], symmetric: bool = False
) -> fmpz_mpoly:
    """F, by whichever kernel looks cheaper. Both give the same polynomial."""
    if prod(map(len, operators)) > _FEW_TUPLES and _can_contract(space, operators):
        estimate = costs(space, operators, symmetric)
        if estimate.contraction < estimate.sweep:
            return by_contraction(space, operators, symmetric)
    return by_sweep(space, operators, symmetric)
