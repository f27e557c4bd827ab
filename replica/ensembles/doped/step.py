"""One gate and the Haar layer after it, as a linear map on the invariant Phi.

Take the gate's m sites out of X. What multiplies the table a on them is F_a(d/dX) Phi, a polynomial
in the X of the other sites. The gate maps the tables. The Haar layer then takes the sites back in,
one at a time: a site with the column P, next to f(X) on n - 1 others, averages to

    sum over Q apart from P of  (-1)^(|Q|/2) sgn(P, Q) Pf(X_(P+Q)) Pf(d/dX_Q) f / n (n + s) ...

with (|P| + |Q|) / 2 factors in the denominator, and s the group's step. So no polynomial is ever
split into sectors, and no denominator vanishes while the gate fits. docs/doped.md derives this.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from math import prod

from flint import fmpz, fmpz_mpoly

from combinatorics.counting.sums import Sum
from combinatorics.counting.terms import each_term
from combinatorics.sectors.pairs import PairRing, Rows
from combinatorics.tables.masks import Columns, even_subsets, shuffle_sign
from replica.ensembles.doped.ring import Dimension
from replica.ensembles.doped.tables import TableMap
from replica.ensembles.layers.terms import added_up

_BOX_TERMS = 5000
_LONG_BITS = 1500


@lru_cache(maxsize=1 << 12)
def columns_within(rows: Rows, allowed: int) -> list[int]:
    """The columns that pair up and hold only allowed rows, rising."""
    return sorted(filter(rows.pairs_up, even_subsets(allowed)))


def _lowered(
    ring: PairRing, polynomial: fmpz_mpoly, apart_from: int = 0, least: int = 0
) -> Iterator[tuple[int, fmpz_mpoly]]:
    """Each column Q >= least with no row of `apart_from`, and Pf(d/dX_Q) f if that is not 0."""
    allowed = (1 << ring.rows.k) - 1 & ~apart_from
    if allowed.bit_count() > 4:  # with fewer rows, trying each column is quicker than this look
        allowed &= ring.live_rows(polynomial)
    lower = ring.lowering(polynomial)
    for column in columns_within(ring.rows, allowed):
        if column >= least and (part := lower(column)):
            yield column, part


def restrictions(
    ring: PairRing, polynomial: fmpz_mpoly, sites: int, table: Columns = ()
) -> Iterator[tuple[Columns, fmpz_mpoly]]:
    """Each rising table a on `sites` sites that begins with `table`, and what multiplies it in Phi.

    That is F_a(d/dX) Phi, the *restriction* to a. A table is left out if it is 0.

    >>> ring = PairRing(Rows(2))
    >>> list(restrictions(ring, ring.pfaffian(3) ** 3, 2))
    [((0, 0), x0^3), ((0, 3), 3*x0^2), ((3, 3), 6*x0)]
    """
    if len(table) == sites:
        yield table, polynomial
        return
    for column, part in _lowered(ring, polynomial, least=max(table, default=0)):
        yield from restrictions(ring, part, sites, (*table, column))


def step_poles(rows: Rows, sites: int) -> list[int]:
    """The c of the factors d + c that taking so many sites in can put in a denominator.

    >>> step_poles(Rows(4), 2)  # d (d + 2) for the last site, and (d - 1) (d + 1) for the other
    [0, 2, -1, 1]
    """
    return [rows.step * at - missing for missing in range(sites) for at in range(rows.rank)]


def _take_in(
    ring: PairRing, terms: Iterable[tuple[int, fmpz_mpoly]], d: Dimension, missing: int
) -> fmpz_mpoly:
    """The Haar mean of a sum of (column P on one site) times (polynomial f on the other sites).

    This is the formula at the top of the file, for n = d - missing sites in all. To clear its
    denominators, the result is times the longest, with each factor as `d.plus` gives it.

    >>> ring = PairRing(Rows(2))  # 5 times the mean of X^2, where X is on 4 of the 5 sites
    >>> _take_in(ring, [(0, ring.pfaffian(3) ** 2)], Dimension(ring.one * 5, 1), 0)
    3*x0^2
    """
    by_union: dict[int, Sum] = defaultdict(Sum)  # what multiplies Pf(X_(P+Q))
    for column, polynomial in terms:
        for other, lowered in _lowered(ring, polynomial, apart_from=column):
            sign = shuffle_sign(column, other) * (-1 if other.bit_count() % 4 else 1)
            by_union[column | other].add(lowered, sign)
        ring.hold(sum(held.terms for held in by_union.values()))
    factors = [d.plus(shift - missing) for shift in step_poles(ring.rows, 1)]

    def cleared(union: int) -> fmpz_mpoly:
        pairs = union.bit_count() // 2  # so many of the factors are in its own denominator
        return prod(factors[pairs:], start=ring.pfaffian(union) * d.denominator**pairs)

    return added_up(ring, (held.total() * cleared(union) for union, held in by_union.items()))


def haar_layer(
    ring: PairRing,
    d: Dimension,
    tables: list[Columns],
    beside: Callable[[Columns], fmpz_mpoly],
    shortened: Callable[[fmpz_mpoly, Columns], fmpz_mpoly] | None = None,
    depth: int = 0,
) -> fmpz_mpoly:
    """The Haar mean of the sum of b times `beside(b)`, over the sorted `tables` b.

    The result is times d.plus(c) for each c of `step_poles`. The last site is taken in first, and
    once for all tables that agree on the earlier ones. The first `depth` columns, which these
    tables share, stay outside. `shortened(f, columns)` may replace the f beside such columns.
    """
    if not tables:
        return ring.zero
    if depth == len(tables[0]):
        return beside(tables[0])

    def terms() -> Iterator[tuple[int, fmpz_mpoly]]:
        for columns, same in groupby(tables, lambda table: table[: depth + 1]):
            inner = haar_layer(ring, d, list(same), beside, shortened, depth + 1)
            yield columns[-1], shortened(inner, columns) if shortened else inner

    return _take_in(ring, terms(), d, depth)


def coefficient_bits(polynomial: fmpz_mpoly) -> int:
    """The length of a typical coefficient."""
    return int(polynomial.coefficient(len(polynomial) // 2).bit_length()) if polynomial else 0


def _change(ring: PairRing, gate: TableMap, polynomial: fmpz_mpoly) -> fmpz_mpoly:
    """The three stages of the step, for `gate.change`, which is the gate minus the identity."""
    held = 0
    sums: dict[Columns, Sum] = defaultdict(Sum)  # what multiplies each table after the gate
    for table, restriction in restrictions(ring, polynomial, gate.sites):
        for image, weight in gate.change(table).items():
            held -= sums[image].terms
            sums[image].add(restriction * weight)
            held += sums[image].terms
        ring.hold(held + gate.entries)
    return haar_layer(ring, gate.ring.d, sorted(sums), lambda table: sums.pop(table).total())


def unchanged(gate: TableMap) -> fmpz_mpoly:
    """What `apply_gate` would multiply Phi by, if the gate were the identity."""
    factors = map(gate.ring.d.plus, step_poles(gate.ring.rows, gate.sites))
    return prod(factors, start=gate.ring.one * gate.denominator)


def on_polynomials(ring: PairRing, gate: TableMap, polynomial: fmpz_mpoly) -> fmpz_mpoly:
    """`apply_gate`, by operations on whole polynomials. The `ring` says how to differentiate."""
    pieces = ring.pieces(polynomial, _BOX_TERMS)  # all derivatives of one are held at once
    change = added_up(ring, (_change(ring, gate, piece) for piece in pieces))
    return change if gate.flips else polynomial * unchanged(gate) + change


def _by_monomials(gate: TableMap, polynomial: fmpz_mpoly) -> fmpz_mpoly:
    """`apply_gate`, from the image of each monomial, which is found once for all gates."""
    context, sums = gate.ring.context, defaultdict[tuple[int, ...], fmpz](fmpz)
    for exponents, value in each_term(polynomial):
        if exponents not in gate.monomials:
            image = on_polynomials(gate.ring, gate, context.from_dict({exponents: 1}))
            gate.monomials[exponents] = list(each_term(image))
            gate.entries += len(image)
        for reached, weight in gate.monomials[exponents]:
            sums[reached] += value * weight
    return context.from_dict(sums)


def apply_gate(gate: TableMap, polynomial: fmpz_mpoly) -> fmpz_mpoly:
    """Phi after the gate and a Haar layer, times the factor `unchanged`.

    With two or three rows a monomial has few images. If the coefficients are long too, it is
    quicker to multiply each of them only by those than to carry it through the whole step.
    """
    few_images = gate.ring.rows.rank == 1 and gate.ring.d.value is not None
    if few_images and coefficient_bits(polynomial) > _LONG_BITS:
        return _by_monomials(gate, polynomial)
    return on_polynomials(gate.ring, gate, polynomial)
