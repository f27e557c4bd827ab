"""The boundary's value on the evolved terms.

A last sweep splits the blocks until each lies in one run of the boundary's sites. A term's value is
then its coefficient times one weight from each run. The sums over the terms, times the weights that
were kept apart, become one SymPy expression.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from operator import sub

import numpy as np
import sympy
from flint import fmpq, fmpq_mpoly

from replica.boundaries.boundary import Pieces
from replica.ensembles.circuit.blocks.moves import MAX_SHAPES, Moves
from replica.ensembles.circuit.blocks.sweep import Sweep
from replica.ensembles.circuit.blocks.terms import Images, Numbered, Scalar, Terms, cut_at
from replica.ensembles.circuit.geometry.plan import Plan
from replica.ensembles.circuit.sides.runs import SiteRun, even_blocks, is_symmetric, site_runs
from replica.ensembles.circuit.sides.traced_pairs import traced_pairs, with_a_trace
from replica.ensembles.circuit.sides.weights import RunTerm, Weights
from replica.ensembles.circuit.transfer import simplified
from replica.exact.quotients import Quotient
from replica.exact.rational import Polynomials, factor
from replica.exact.sparse.keys import Array, distinct_keys
from replica.exact.sparse.maps import gathered
from symfun.common.limits import check_limit
from symfun.common.watch import tick

TOLERANCE = 1e-9
"""How far the two copies of a float may differ. The first is then right to about 12 digits."""
Factors = frozenset[tuple[sympy.Expr, int]]
"""A product of weights that the arrays cannot hold, as each weight and its power."""


def _float_total(sums: Mapping[Factors, Array]) -> sympy.Expr | None:
    """The total of each product of weights times its sum, or None if it has lost its digits.

    A sum is two floats, of which the second carries the random errors of `Floats`. So the total is
    found twice. If the weights hold symbols, the two must agree in each coefficient.

    >>> _float_total({frozenset([(sympy.Symbol("p"), 2)]): np.array([0.5, 0.5 + 1e-13])})
    0.5*p**2
    >>> _float_total({frozenset(): np.array([1e-16, 1e-13])}) is None
    True
    """
    weights = [sympy.Mul(*(x**n for x, n in factors)).evalf(20) for factors in sums]

    def total(copy: int) -> sympy.Expr:
        values = [sympy.S(complex(both[copy])) for both in sums.values()]
        return sympy.expand(sympy.Add(*map(sympy.Mul, weights, values)))

    first, second = total(0), total(1)
    if first.is_number and second.is_number:
        error = abs(first - second)
        # A real or imaginary part that is within the error counts as 0.
        real, imaginary = (part if abs(part) > error else 0 for part in first.as_real_imag())
        return real + sympy.I * imaginary if error <= TOLERANCE * abs(first) else None
    found, errors = first.as_coefficients_dict(), (first - second).as_coefficients_dict()
    agree = all(abs(error) <= TOLERANCE * abs(found[key]) for key, error in errors.items())
    return first if agree else None


def _by_exponential(ring: Polynomials, polynomial: fmpq_mpoly) -> dict[sympy.Expr, fmpq_mpoly]:
    """A polynomial as the coefficient of each product of powers with symbolic exponents.

    >>> N = sympy.Symbol("N")
    >>> ring = Polynomials(value := N * 2 ** (N + 1) + 3 * 2**N + N)
    >>> {power: ring.expression(x) for power, x in _by_exponential(ring, ring(value)).items()}
    {2**N: 2*N + 3, 1: N}
    """
    is_exponential = [bool(x.is_Pow and x.exp.free_symbols) for x in ring.variables]
    parts: dict[tuple[int, ...], dict[tuple[int, ...], Scalar]] = defaultdict(dict)
    for powers, value in polynomial.terms():
        outer = tuple(int(n) if x else 0 for n, x in zip(powers, is_exponential, strict=True))
        parts[outer][tuple(map(sub, powers, outer))] = value
    found: dict[sympy.Expr, fmpq_mpoly] = defaultdict(lambda: ring(0))
    for outer, terms in parts.items():
        factors = [x**n for x, n in zip(ring.variables, outer, strict=True) if n]
        plain = [sympy.expand(x) if x.as_base_exp()[0].is_Rational else x for x in factors]
        constant, power = sympy.Mul(*plain).as_coeff_Mul()
        found[sympy.powsimp(power)] += ring.context.from_dict(terms) * ring(constant)
    return found


def _quotient(ring: Polynomials, above: fmpq_mpoly, below: fmpq_mpoly) -> sympy.Expr:
    """above / below in SymPy: multiplied out if it is a number, and otherwise factored."""
    degrees = map(max, above.degrees(), below.degrees())
    used = [x for x, n in zip(ring.variables, degrees, strict=True) if n > 0 and x != sympy.I]
    if above and used and all(x.is_Symbol for x in used):
        return ring.factored(above, below)
    # The ring does not know that sqrt(2)^2 = 2, so SymPy goes first.
    value = simplified(ring.expression(above)) / sympy.expand(ring.expression(below))
    return sympy.expand(sympy.radsimp(value)) if value.is_number else factor(value)


def _exact_total(sums: Mapping[Factors, Scalar], narrow: Polynomials) -> sympy.Expr:
    """The total of each product of weights times its sum, as one term for each exponential.

    The sums are rational functions in the ring `narrow`. They move to one that has the weights too.
    """
    ring = Polynomials(*narrow.variables, *(x for factors in sums for x, _ in factors))
    images, total = list(map(ring, narrow.variables)), Quotient(ring(0), ring(1))
    for factors, value in sums.items():
        tick()
        if isinstance(value, Quotient):
            top, bottom = (x.compose(*images, ctx=ring.context) for x in (value.top, value.bottom))
            value = Quotient(top, bottom)
        weight = ring(1)
        for x, n in factors:
            weight = ring.reduced(weight * ring(x) ** n)
        total += Quotient(weight, ring(1)) * value
    parts = _by_exponential(ring, ring.reduced(total.top))
    return sympy.Add(*(power * _quotient(ring, x, total.bottom) for power, x in parts.items()))


class _SymbolicFactors:
    """The weights that the arrays cannot hold: term n has the product `products[numbers[n]]`."""

    def __init__(self, first: sympy.Expr, count: int) -> None:
        self.products: list[Factors] = [frozenset([(first, 1)])]
        self.numbers: Array = np.zeros(count, dtype=np.int64)

    def multiply(self, weights: Sequence[sympy.Expr | None], numbers: Array) -> None:
        """Give each term n the further factor weights[numbers[n]], unless that is None."""
        pairs, pair_numbers = distinct_keys([self.numbers, numbers])
        products, of_pair = Numbered[Factors](), []
        for old, n in pairs:
            powers = Counter(dict(self.products[old]))
            if weights[n] is not None:
                powers[weights[n]] += 1
            of_pair.append(products.number(frozenset(powers.items())))
        self.products, self.numbers = products, np.array(of_pair, dtype=np.int64)[pair_numbers]


class Closing:
    """Adds up what lists of regions make of the `terms` of Psi after the last stage of a plan."""

    def __init__(self, moves: Moves, terms: Terms, plan: Plan, weights: Weights) -> None:
        self._moves, self._terms, self._weights = moves, terms, weights
        self._line, self._block_of = plan.line, plan.block_of[-1]
        labels = set(np.unique(moves.labels_of(terms, lambda x: not moves.monomials.is_plain(x))))
        self._by_tables = {segment for segment, label in self._block_of.items() if label in labels}
        self._sums: dict[Factors, Scalar] = defaultdict(int)
        self._mean = cache(self._mean_of)

    def _split(self, runs: Sequence[SiteRun]) -> Terms:
        """The terms as Phi, with one block for each part of a run."""
        before, parts = self._block_of, (part for run in runs for part in run.parts)
        after = {segment: part[0] for part in parts for segment in part if segment in before}
        sweep = Sweep(self._moves, self._line, before, after, closing=True, even=even_blocks(runs))
        return sweep(self._terms)

    def _mean_of(self, key: tuple[int, ...]) -> Images:
        """The mean over the permutations of the shape whose number is the key's one entry."""
        shapes, symmetry = self._moves.shapes, self._moves.symmetry
        return [(shapes.number(image), share) for image, share in symmetry.mean(shapes[key[0]])]

    def _symmetrised(self, terms: Terms, runs: Sequence[SiteRun]) -> Terms:
        """Each term, which stands for its orbit, replaced by the mean over that orbit."""
        if traced := traced_pairs(runs, self._moves.monomials.group):
            terms = with_a_trace(self._moves, terms, traced)
        count = 0
        for key in distinct_keys([terms.shapes])[0]:
            count += len(self._mean(key))
            check_limit("the number of shapes at the boundary", count, 2 * MAX_SHAPES)
        return terms.mapped([terms.shapes], self._mean, self._moves.numbers).terms

    def _run_weights(self, terms: Terms, run: SiteRun) -> tuple[list[sympy.Expr], Array]:
        """(weights, numbers): the run gives term n the weight weights[numbers[n]]."""
        keys, numbers = distinct_keys([terms.shapes, *(terms.places(x[0]) for x in run.parts)])
        in_run = []
        for shape, *places in keys:
            monomials, around = cut_at(self._moves.shapes[shape], places)
            in_run.append(RunTerm(monomials, tail=self._moves.monomials.odd_in(around[-1])))
        known = self._weights.of(run, list(map(self._line.size, run.parts)), in_run)
        weights = Numbered[sympy.Expr]()
        of_key = [weights.number(known[term]) for term in in_run]
        return weights, np.array(of_key, dtype=np.int64)[numbers]

    def _scalar(self, weight: sympy.Expr, run: SiteRun) -> Scalar | None:
        """The weight as a number for the arrays, or None if they cannot hold it."""
        floats, is_empty = self._moves.numbers.floats, run.parts[0][0] not in self._block_of
        if floats and is_empty and abs(weight) not in (0, 1):
            return None  # a run outside all blocks may be so long that its weight is no float
        if weight.is_Rational:
            return fmpq(weight.p, weight.q)
        return complex(weight) if floats and weight.is_number else None

    def _weighted(self, terms: Terms, factors: _SymbolicFactors, run: SiteRun) -> Terms:
        """The terms times their weights from one run, without those whose weight is 0.

        A weight goes into the term's coefficient if the arrays' kind of number can hold it. Any
        other, such as one in a symbolic size, goes into `factors`, which is changed in place.
        """
        weights, numbers = self._run_weights(terms, run)
        if 0 in weights:
            kept = np.flatnonzero(numbers != weights.index(0))
            terms, numbers = terms.taken(kept), numbers[kept]
            factors.numbers = factors.numbers[kept]
        scalars = [self._scalar(weight, run) for weight in weights]
        if None in scalars:
            symbolic = [w if x is None else None for w, x in zip(weights, scalars, strict=True)]
            factors.multiply(symbolic, numbers)
        if all(x in (None, 0, 1) for x in scalars):
            return terms
        values = self._moves.numbers.values([1 if x is None else x for x in scalars])
        return terms.times(values, numbers)

    def add(self, pieces: Pieces, scale: sympy.Expr) -> None:
        """Add `scale` times the value of the terms under one product of regions, to the `total`.

        The blocks are split along the boundary's runs, and each run gives each term a weight. Terms
        whose weights outside the arrays have the same product are summed, under that product.
        """
        moves = self._moves
        runs = list(site_runs(self._line, pieces, self._block_of, self._by_tables))
        self._weights.bounds.update((run.repeats, 0) for run in runs)  # each size is at least 0
        terms = self._split(runs)
        # One term can stand for its orbit only if the boundary treats equal replicas alike.
        if not is_symmetric(pieces, moves.symmetry.classes, moves.monomials.k):
            terms = self._symmetrised(terms, runs)
        factors = _SymbolicFactors(scale, terms.size)
        # Runs of symbolic size come last, so that terms which are 0 anyway do not narrow the range.
        for run in sorted(runs, key=lambda run: not isinstance(run.repeats, int)):
            tick()
            if not terms.size:
                return
            terms = self._weighted(terms, factors, run)
        examples, sums = gathered([factors.numbers], terms.values.array)
        share = 1 if moves.numbers.floats else fmpq(1, terms.values.denominator)
        for n, value in zip(factors.numbers[examples], sums, strict=True):
            self._sums[factors.products[n]] += value * share

    def total(self) -> sympy.Expr | None:
        """The sum so far. It is None if it is in floats and they have cancelled too far."""
        numbers = self._moves.numbers
        if numbers.floats:
            return _float_total(self._sums)
        return _exact_total(self._sums, numbers.ring)
