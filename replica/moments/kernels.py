"""The two ways to make F from operators that are written out, and the choice between them.

The sweep handles all monomials at once but pays for each tuple of unfinished strings, so it suits
few terms or long strings. The contraction pays for each monomial but hardly for the terms.
"""

from collections.abc import Sequence
from math import factorial, log, prod

from flint import fmpz_mpoly

from combinatorics.counting.sums import Sum
from combinatorics.sectors.spectrum import estimated_terms
from combinatorics.tables.masks import members
from replica.moments import shapes, sites
from replica.moments.contraction import by_contraction
from replica.moments.sweep import Terms, moves_by_site, weighted_sum
from replica.moments.workspace import Workspace
from symfun.common.watch import tracked

_FEW_TUPLES = 100
_LONGEST_CONTRACTED = 12


def _swept(space: Workspace, operators: Sequence[Terms]) -> fmpz_mpoly:
    def factor(pattern: sites.Pattern) -> fmpz_mpoly:
        turns, columns = sites.expansion(space.rows, pattern)
        pfaffians = (space.pfaffian(column) * weight for column, weight in columns)
        return sum(pfaffians, space.zero) * space.unit(turns)

    return space.reduced(weighted_sum(space, operators, sites.modes_per_site(space.group), factor))


def _rising_shapes(
    space: Workspace, polynomial: fmpz_mpoly, groups: Sequence[Sequence[int]]
) -> fmpz_mpoly:
    """The terms over U(N) whose shapes rise within each group, times their multiplicities."""
    ends, kept = list(map(members, space.pairs)), {}
    for exponents, value in tracked(polynomial.terms(), len(polynomial), every=10_000):
        lengths = [0] * space.rows.k
        for (a, b), power in zip(ends, exponents, strict=False):
            lengths[a] += power
            lengths[b] += power
        chosen = [[(lengths[2 * r], lengths[2 * r + 1]) for r in group] for group in groups]
        if all(own == sorted(own) for own in chosen):
            kept[exponents] = value * prod(map(shapes.arrangements, chosen))
    return space.context.from_dict(kept)


def by_sweep(space: Workspace, operators: Sequence[Terms], symmetric: bool = False) -> fmpz_mpoly:
    """F, site by site. For `symmetric`, see `operator_polynomial`."""
    groups = shapes.alike(operators, symmetric)
    if len(groups) == len(operators):
        return _swept(space, operators)
    if space.group == "U":  # one string has terms of several shapes, so it cannot be split first
        return _rising_shapes(space, _swept(space, operators), groups)
    split = [
        {
            shape: {modes: value for (modes,), value in part.items()}
            for shape, part in shapes.by_shape(space, terms).items()
        }
        for terms in operators
    ]
    lists = list(shapes.choices(list(map(list, split)), groups))
    total = Sum()
    total.add(space.zero)
    for chosen, weight in tracked(lists, len(lists)):
        total.add(_swept(space, [split[r][shape] for r, shape in enumerate(chosen)]) * weight)
        space.hold(total.terms)
    return total.total()


def _monomials(space: Workspace, operators: Sequence[Terms]) -> int:
    """About how many monomials the longest strings give."""
    lengths = [max(map(len, terms)) for terms in operators]
    if space.group == "U":
        lengths = [(length + 1) // 2 for length in lengths for _ in range(2)]
    return max(estimated_terms(space.rows, lengths) // 2, 1)


def sweep_cost(space: Workspace, operators: Sequence[Terms]) -> float:
    """The logarithm of about how many microseconds `by_sweep` takes."""
    k, width = len(operators), sites.modes_per_site(space.group)
    used = sorted({(mode - 1) // width for terms in operators for modes in terms for mode in modes})
    moves = []
    for group in shapes.alike(operators, symmetric=True):
        moves += [moves_by_site(operators[group[0]], width, space.one, used)] * len(group)
    branches = 1
    for ways in zip(*moves, strict=True):
        # Over O(2N) a tuple lives on only if its modes pair up, mostly by whole replicas.
        tuples = prod(ways)
        paired = int(prod(range(k - 1, 0, -2)) * 2 ** (k / 2) * tuples**0.5)
        branches += tuples if space.group == "U" else min(tuples, paired)
    return log(branches) + log(10 + _monomials(space, operators) // 300)


def contraction_cost(space: Workspace, operators: Sequence[Terms], symmetric: bool) -> float:
    """The logarithm of about how many microseconds `by_contraction` takes."""
    k, over_u = len(operators), space.group == "U"

    def entries(modes: tuple[int, ...]) -> int:
        """The string's share of a tensor that is cut up as finely as the other replicas allow."""
        sets = max(k - 1, 1)
        size, larger = divmod(len(modes), sets)
        return int(factorial(len(modes)) // factorial(size) ** sets // (size + 1) ** larger)

    def shape_count(terms: Terms) -> int:
        if not over_u:
            return len(set(map(len, terms)))
        return (max(map(len, terms)) // 2 + 1) ** 2

    equal = prod(factorial(len(group)) for group in shapes.alike(operators, symmetric=True))
    lists = prod(map(shape_count, operators))
    monomials = _monomials(space, operators) * (lists + 3) // 4
    largest = max(sum(map(entries, terms)) for terms in operators)
    written = max(monomials // equal, _monomials(space, operators)) if symmetric else monomials
    return log(5 * k * written + k * (50 + 2 * largest) * (monomials // equal + 1))


def written_polynomial(
    space: Workspace, operators: Sequence[Terms], symmetric: bool = False
) -> fmpz_mpoly:
    """F, by whichever kernel looks cheaper. Both give the same polynomial."""
    if (
        prod(map(len, operators)) > _FEW_TUPLES
        and max(len(modes) for terms in operators for modes in terms) <= _LONGEST_CONTRACTED
        and contraction_cost(space, operators, symmetric) < sweep_cost(space, operators)
    ):
        return by_contraction(space, operators, symmetric)
    return by_sweep(space, operators, symmetric)
