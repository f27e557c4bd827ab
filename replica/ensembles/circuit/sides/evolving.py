"""The side that evolves, as the first Psi: k operators, or a product over the chain.

Its *support* is the qubits on which it is not the identity. Each of them starts as a block.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from math import prod
from operator import xor
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mpoly

from combinatorics.tables.masks import Columns
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import site_width
from replica.boundaries.placing.own_tables import own_qubits, starting_tables
from replica.boundaries.placing.site_weights import site_weights
from replica.boundaries.region import Region
from replica.boundaries.site.words import Reading
from replica.ensembles.circuit.blocks.monomials import Monomials, recentred
from replica.ensembles.circuit.blocks.terms import Shape
from replica.ensembles.circuit.geometry.plan import Plan
from replica.exact.symbols import Size
from replica.moments.equal_replicas import Classes, equal_replicas
from replica.moments.ring.sites import crossing_sign
from replica.moments.ring.workspace import Workspace
from replica.operators.operator import Operator
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_STARTING_TERMS = 1_000_000
MAX_TABLE_TERMS = 200_000


class StartingTerm(NamedTuple):
    """A term of the first Psi: the `segments` of the qubits that hold something, and its shape."""

    segments: tuple[int, ...]
    shape: Shape


Psi = dict[StartingTerm, fmpq_mpoly]
_SiteTerms = dict[tuple[int, StartingTerm], fmpq_mpoly]
"""Terms on some sites, each with the tail on the left of those."""


class SupportTwirl:
    """Turns tables on a plan's support into terms of Psi.

    Whatever Haar gates do to a qubit begins with the twirl of that qubit alone, so that is done
    here. They keep only the terms that the plan's rule allows.
    """

    def __init__(self, monomials: Monomials, plan: Plan) -> None:
        self._monomials, self._plan = monomials, plan
        self.odd_segments: set[int] = set()
        """Those on which some table had only odd columns."""
        # Outside the support all columns are empty, and so even.
        self._always_even = plan.rule.connected_to(
            set(range(len(plan.line.sizes))) - {*plan.support}
        )

    def _on_qubit(self, segment: int, columns: Columns, tail: int) -> list[tuple[int, int]]:
        """One qubit's columns as (monomial, coefficient), unless the rule surely makes them 0."""
        parity = tail.bit_count() % 2 == 1 if self._plan.parity_of_tail else None
        found = self._monomials.on_qubit(columns, segment in self._plan.twirled, parity)
        if found and self._monomials.listed[found[0][0]].complemented:
            self.odd_segments.add(segment)
            if segment in self._always_even:
                return []
        return found

    def terms(
        self, columns: Columns, first: int = 0, tail: int = 0
    ) -> Iterator[tuple[StartingTerm, int]]:
        """The terms of a table, with their coefficients: the product of those of its qubits.

        The table lies on the support from its qubit number `first` on, and has this `tail`.
        """
        width, segments, sums = self._monomials.group.sites_per_qubit, [], []
        for at in reversed(range(0, len(columns), width)):
            if any(of_qubit := columns[at : at + width]):
                segments.append(self._plan.support[first + at // width])
                sums.append(self._on_qubit(segments[-1], of_qubit, tail))
                tail = reduce(xor, of_qubit, tail)
        check_limit("the number of terms of one table", prod(map(len, sums)), MAX_TABLE_TERMS)
        rising = tuple(reversed(segments))
        for chosen in product(*reversed(sums)):
            tick()
            yield StartingTerm(rising, tuple(x for x, _ in chosen)), prod(n for _, n in chosen)

    def survives(self, term: StartingTerm) -> bool:
        """Whether the rule keeps a whole term."""
        qubits = list(zip(term.segments, term.shape, strict=True))
        all_odd = {segment for segment, x in qubits if self._monomials.listed[x].complemented}
        one_odd = [segment for segment, x in qubits if self._monomials.odd[x].bit_count() % 2]
        return not (all_odd or one_odd) or self._plan.rule.keeps(all_odd, one_odd)


class Operators:
    """k operators as the side that evolves. They hold no sum along the chain."""

    def __init__(self, operators: Sequence[Operator]) -> None:
        self._operators, self.k = operators, len(operators)
        self.qubits = [qubit + 1 for qubit in own_qubits(operators)]
        self.atoms = list({x for operator in operators for x in operator.terms.values()})
        self.classes = equal_replicas(operators)

    def psi(self, space: Workspace, twirl: SupportTwirl, classes: Classes) -> Psi:
        """The sum over the tables, with one from each orbit under permutations in `classes`."""
        found: Psi = defaultdict(lambda: space.scalars(0))
        tables = starting_tables(space, self._operators, classes, centred=True)
        for columns, whole, factors in tables:
            if terms := [(term, n) for term, n in twirl.terms(columns) if twirl.survives(term)]:
                value = prod(factors, start=space.scalars(whole))
                for term, n in terms:
                    found[term] += value * n
                check_limit("the number of terms at the start", len(found), MAX_STARTING_TERMS)
        return found


class Product(NamedTuple):
    """A product as the side that evolves: one site of each of the `sites` in turn, on the `qubits`.

    No cycle is divided by 2. Terms in which a replica of the mask `even` has an odd length are left
    out. The caller makes sure that no other term has a Jordan-Wigner tail outside these qubits.
    """

    k: int
    sites: Sequence[Region | Blocks]
    qubits: Sequence[Size]
    classes: Classes
    even: int

    @property
    def atoms(self) -> list[sympy.Expr]:
        return [value for piece in self.sites for value in piece.values()]

    def _of_site(
        self, space: Workspace, twirl: SupportTwirl, piece: Region | Blocks, first: int, tail: int
    ) -> _SiteTerms:
        """The terms of one site, which starts at the support's qubit `first` and has this `tail`.

        The site's operator is expanded in tables. Each takes its part of the sign eps, has a+ a
        written as (a+ a - 1/2) + 1/2, and is turned into terms of Psi by the `twirl`. The result
        gives the coefficient of each (tail on the left of the site, term).
        """
        weights = site_weights(space, piece, Reading(expansion=True, plain_traces=True))
        found: _SiteTerms = defaultdict(lambda: space.scalars(0))
        for columns in weights.candidates(tail):
            tick()
            if not (weight := weights.weight(columns, tail)):
                continue
            sign, new_tail = crossing_sign(space.rows, columns, tail)
            numerator = space.by_marker(weight)[()]  # the same polynomial, among the `scalars`
            value = numerator * fmpq(sign, weights.denominator)
            for chosen in product(*(recentred(x, space.group.basis.centre) for x in columns)):
                centred, factors = zip(*chosen, strict=True)
                for term, n in twirl.terms(centred, first, tail):
                    found[new_tail, term] += value * prod(factors, start=fmpq(n))
        return {key: value for key, value in found.items() if value}

    def _by_site(self, space: Workspace, twirl: SupportTwirl) -> list[dict[int, _SiteTerms]]:
        """From right to left, each site's terms under each tail that reaches it.

        Their products are counted here, so that too many are refused before any is written.
        """
        by_site, counts, first = [], Counter({0: 1}), len(self.qubits)
        for piece in reversed(self.sites):
            first -= site_width(piece)
            by_site.append({x: self._of_site(space, twirl, piece, first, x) for x in counts})
            before, counts = counts, Counter()
            for tail, terms in by_site[-1].items():
                for new_tail, _ in terms:
                    counts[new_tail] += before[tail]
            check_limit("the number of terms at the start", counts.total(), MAX_STARTING_TERMS)
        return by_site

    def psi(self, space: Workspace, twirl: SupportTwirl, classes: Classes) -> Psi:
        """The product, multiplied out from right to left. It has every term of each orbit."""
        terms: _SiteTerms = {(0, StartingTerm((), ())): space.scalars(1)}
        for site in self._by_site(space, twirl):
            before, terms = terms, defaultdict(lambda: space.scalars(0))
            for (tail, right), value in before.items():
                tick()
                for (new_tail, left), factor in site[tail].items():
                    both = StartingTerm(left.segments + right.segments, left.shape + right.shape)
                    terms[new_tail, both] += value * factor
        allowed = ((term, value) for (odd, term), value in terms.items() if not odd & self.even)
        return {term: value for term, value in allowed if twirl.survives(term)}


EvolvingSide = Operators | Product
"""Each is the identity outside its `qubits`, which rise. Its `atoms` are the numbers in it, and its
`classes` the replicas that it treats alike. A term of its `psi` may stand for all its images."""
