"""Moments of expectation values in a basis state, when the operators hold few modes.

By Wick's theorem prod_r <O_r> is one polynomial f in the two-point functions of the m modes that
the operators hold. It lives in the engine's ring with those modes for rows, where F has the
replicas, so the cost grows with m and only mildly with k. Rotating the modes keeps the mean, and a
sector has at most one functional with that symmetry. A product of leading minors fixes its scale:

    O(2N):  E f = sum over mu = 2 nu of (the Gaussian mean of P_mu f) / prod (2N - 1 - 2i + 2j)
    U(N):   E f = sum over mu of (P_mu f at the unit matrix) * prod (n - i + j) / (N - i + j)

The products run over the cells (i, j) of nu or of mu, from 0, and n is the number of particles.
`has_few_modes` admits only these groups. After it, the one that `keeps_number` is U(N).
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import compress
from math import comb, prod

import sympy
from flint import fmpq, fmpq_mpoly, fmpz_mpoly

from combinatorics.counting.sums import Sum
from combinatorics.sectors.projection import project
from combinatorics.tables.masks import shuffle_sign
from replica.exact.groups import ORTHOGONAL, UNITARY, Group
from replica.exact.ranges import Solution, at_least
from replica.exact.rational import over_common_factors
from replica.exact.symbols import Size
from replica.moments.ring import shapes, sizes
from replica.moments.ring.sites import used_sites
from replica.moments.ring.workspace import MAX_REPLICAS, Workspace
from replica.operators.operator import Operator
from symfun.common.watch import tracked
from symfun.shapes import Partition, partitions

MAX_MONOMIALS = 1_000_000


def _used_sites(operators: Sequence[Operator], group: Group) -> list[int]:
    """The modes that the operators hold or, over U(N), the qubits, from 0."""
    return used_sites((operator.terms for operator in operators), group.modes_per_site)


def _expectation(
    space: Workspace, operator: Operator, places: dict[int, int]
) -> tuple[fmpz_mpoly, int]:
    """<O> as a polynomial and its denominator. Site s has the rows of replica `places[s]`.

    The variables are <c_a c_b> / i or, over U(N), <a+_p a_q>.
    """
    terms, denominator = space.whole_values(operator.terms)
    total, group, height = space.zero, space.group, space.group.rows_per_replica
    for rows, value in shapes.in_rows(space, terms).items():
        masks = [sum(1 << height * places[x] + at for x in row) for at, row in enumerate(rows)]
        factor = shuffle_sign(*masks) if group.keeps_number else space.unit(len(rows[0]) // 2)
        total += value * factor * space.pfaffian(sum(masks))
    return space.reduced(total), denominator


def _by_degree(space: Workspace, polynomial: fmpz_mpoly) -> dict[int, fmpz_mpoly]:
    """The terms that a sign on one mode, or a phase on one qubit, leaves alone, by degree."""
    found: dict[int, Sum] = defaultdict(Sum)
    for lengths, piece in space.by_lengths(polynomial).items():
        if space.group.keeps_number:
            survives = lengths[::2] == lengths[1::2]
        else:
            survives = not any(length % 2 for length in lengths)
        if survives:
            found[sum(lengths) // 2].add(piece)
    return {degree: pieces.total() for degree, pieces in found.items()}


def _functional(space: Workspace, polynomial: fmpz_mpoly) -> fmpq_mpoly:
    """The mean over independent normal variables or, over U(N), the value at the unit matrix."""
    count, totals = len(space.pairs), Counter[tuple[int, ...]]()
    diagonal = {0b11 << 2 * site for site in range(space.k)}  # over U(N), both rows of one qubit
    for exponents, value in tracked(polynomial.terms(), len(polynomial), every=10_000):
        powers = list(map(int, exponents[:count]))
        if space.group.keeps_number:
            if diagonal.issuperset(compress(space.pairs, powers)):
                totals[exponents[count:]] += int(value)
        elif not any(power % 2 for power in powers):
            totals[exponents[count:]] += int(value) * prod(prod(range(1, n, 2)) for n in powers)
    return space.scalars.context.from_dict(totals)


def _cells(mu: Partition) -> list[int]:
    """j - i for each cell (i, j)."""
    return [j - i for i, part in enumerate(mu) for j in range(part)]


def _mean(operators: Sequence[Operator], qubits: Size, particles: Size, group: Group) -> sympy.Expr:
    """The mean of prod_r <O_r> over O(2N) or U(N), by the formulas at the top of this file."""
    used, d = _used_sites(operators, group), group.dimension(qubits)
    values = [value for operator in operators for value in operator.terms.values()]
    values += [d, particles] if group.keeps_number else [d]
    space = Workspace(max(len(used), 1), group, values)
    places = {site + 1: at for at, site in enumerate(used)}
    polynomial, denominator = space.one, 1
    for operator in tracked(operators, len(operators)):
        factor, below = _expectation(space, operator, places)
        space.hold(len(polynomial) * min(len(factor), 8))
        polynomial, denominator = space.reduced(polynomial * factor), denominator * below

    terms = []
    for degree, piece in _by_degree(space, polynomial).items():
        if degree % 2 and not group.keeps_number:
            continue
        # Each factor of f is made of Pfaffians, and so adds at most 1 to a part of mu.
        candidates = list(partitions(degree, space.rows.rank, len(operators)))
        for mu, part, common in project(space, piece, candidates):
            value = _functional(space, part) * fmpq(1, common * denominator)
            if group.keeps_number:
                value *= prod(space.scalars(particles) + c for c in _cells(mu))
                terms.append((value, Counter(_cells(mu))))
            elif value:
                halved = tuple(part // 2 for part in mu)
                terms.append((value, Counter(2 * c - 1 for c in _cells(halved))))
    return over_common_factors(space.scalars, terms, d)


def has_few_modes(operators: Sequence[Operator], particles: Size, group: Group) -> bool:
    """Whether `few_modes_moment` applies, and f is small and likely smaller than F."""
    if not (group.is_orthogonal or group == UNITARY) or any(x.has_sum for x in operators):
        return False
    if group.has_determinant_term and not isinstance(particles, int):
        return False
    k, m = len(operators), len(_used_sites(operators, group))
    if m >= k or m * group.modes_per_site > MAX_REPLICAS:
        return False
    rows = group.rows(m)
    lengths = [max(map(len, operator.terms), default=0) for operator in operators]
    variables = len(list(rows.columns(1)))
    size = min(
        comb(sum(lengths) // 2 + variables, variables),
        sizes.on_sites(m, group, k),
    ) >> max(m - 1, 0)
    if size > MAX_MONOMIALS:
        return False
    if k * group.modes_per_site > MAX_REPLICAS:
        return True
    return size <= sizes.of_strings(lengths, group, and_below=True)


def few_modes_moment(
    operators: Sequence[Operator], qubits: Size, particles: Size, group: Group
) -> Solution:
    """E prod_r <s|O_r(U)|s> for a basis state s with this many ones, and operators without sums.

    Over SO(2N), `particles` must be an int.

    >>> few_modes_moment([Operator.parse("Z1")] * 4, sympy.Symbol("N"), 0, ORTHOGONAL)
    Solution(value=3/((2*N - 1)*(2*N + 1)), valid=N >= 1, guard=True)
    """
    least = start = max(1, *(operator.qubits for operator in operators))
    value = _mean(operators, qubits, particles, group.without_determinant)
    if group.has_determinant_term and len(_used_sites(operators, ORTHOGONAL)) == 2 * least:
        # SO(2N) is O(2N) with the weight 1 + det R, and det R is the parity after over that before.
        parity = Operator.pauli("Z" * least) * (-1) ** particles
        if qubits == least:
            value = _mean([*operators, 1 + parity], least, particles, ORTHOGONAL)
        elif (
            not isinstance(qubits, int)
            and _mean([*operators, parity], least, particles, ORTHOGONAL) != 0
        ):
            start += 1
    return Solution.of(value, at_least([(qubits, start)]), at_least([(qubits, least)]))
