"""The tables at t = 0, from operators or from the boundary of evolved states."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import product, takewhile
from math import prod
from operator import add
from typing import NamedTuple

import numpy as np
import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces, repeated
from replica.boundaries.region import is_plain_trace
from replica.boundaries.site.words import Reading
from replica.ensembles.bonds.factors import Factor, as_factors, code_words, codes_of
from replica.ensembles.bonds.lattice import String, Table
from replica.ensembles.bonds.size import check_reach
from replica.exact.site_bases import SiteBasis
from replica.operators.state import State
from symfun.common.watch import tick, tracked

MAX_STARTS = 1_000_000
_ROUNDING = 1e-15
"""A weight this far below the largest on its site is what rounding left of 0."""
_SiteTerms = Callable[[tuple[int, ...]], dict[Table, complex]]


class WeightedTable(NamedTuple):
    """`weight` times `symbols` times a table. `symbols` is 1 unless a coefficient holds any."""

    table: Table
    symbols: sympy.Expr
    weight: complex


def one_replica(
    terms: Mapping[tuple[int, ...], sympy.Expr], basis: SiteBasis
) -> list[WeightedTable]:
    """An operator's terms in this basis, as tables of one string. They may cancel, so add exactly.

    >>> from replica.exact.site_bases import LADDERS
    >>> one_replica({(3, 4): sympy.Symbol("J")}, LADDERS)[1]  # X2 Y2 = i - 2 i a2+ a2
    WeightedTable(table=((2, 3),), symbols=J, weight=-2j)
    """
    parts = defaultdict[tuple[String, sympy.Expr], list[sympy.Expr]](list)
    for modes, value in terms.items():
        check_reach("the number of a string's terms over U(N)", basis.term_count(modes), MAX_STARTS)
        check_reach("the number of an operator's terms", len(parts), MAX_STARTS)
        turns, strings = basis.expansion(modes)
        split = [(value, sympy.S.One)]  # its summands, each as a number times symbols
        if free := value.free_symbols:
            split = [x.as_independent(*free, as_Add=False) for x in sympy.Add.make_args(value)]
        for string, times in strings:
            tick()
            for weight, symbols in split:
                parts[tuple(j - 1 for j in string), symbols].append(weight * sympy.I**turns * times)
    totals = ((key, complex(sympy.expand(sympy.Add(*own)))) for key, own in parts.items())
    return [WeightedTable((string,), symbols, x) for (string, symbols), x in totals if x]


def products(replicas: Sequence[Sequence[WeightedTable]]) -> Iterator[WeightedTable]:
    """The terms of the tensor product of these replicas."""
    check_reach("the number of tables at the start", prod(map(len, replicas)), MAX_STARTS)
    for chosen in product(*replicas):
        tables, symbols, weights = zip(*chosen, strict=True)
        yield WeightedTable(sum(tables, ()), sympy.Mul(*symbols), prod(weights))


@cache
def _dual_words(basis: SiteBasis, width: int, tail: int) -> dict[String, list[str]]:
    """For each string on so many qubits, the word on each whose trace gives its coefficient.

    If `tail` is 1, the string goes on with an odd number of modes on later qubits.
    """
    duals, found = code_words(basis, Reading(expansion=True)), {}
    for held in product((0, 1), repeat=2 * width):
        codes = codes_of(np.array([*held, tail, 0], np.int64))[:-1]
        found[tuple(np.flatnonzero(held).tolist())] = [duals[code] for code in codes]
    return found


def _site_terms(factor: Factor, basis: SiteBasis, tails: tuple[int, ...]) -> dict[Table, complex]:
    """One site of the factor as a sum of tables on its replicas, with that site's modes from 0.

    `tails` has the parity of each replica's later modes, whose Z on this site is allowed for.
    A table's coefficient is the trace of the site against the dual words of its codes.

    >>> from replica import Region
    >>> from replica.exact.site_bases import MAJORANAS
    >>> (zero,) = as_factors([Region(1, [], {1: "0"})], range(1))
    >>> _site_terms(zero, MAJORANAS, (0,)) == {((),): 0.5, ((0, 1),): -0.5j}  # (1 - i X Y) / 2
    True
    """
    count = 4 ** (len(tails) * factor.width)
    check_reach("the number of the boundary's terms on one site", count, MAX_STARTS)
    choices, found = [_dual_words(basis, factor.width, tail) for tail in tails], {}
    for table in tracked(product(*choices), count, every=1000):
        words = [word for r, string in enumerate(table) for word in choices[r][string]]
        found[table] = factor.trace(words) / basis.norm ** len(words)
    largest = max(map(abs, found.values()))
    return {table: x for table, x in found.items() if abs(x) > _ROUNDING * largest}


def _tails(strings: Table) -> tuple[int, ...]:
    return tuple(len(string) % 2 for string in strings)


def _extended(
    tables: dict[Table, complex], replicas: slice, terms: _SiteTerms, qubit: int
) -> dict[Table, complex]:
    """The tables with one more site on their left, which begins at this qubit.

    `terms(tails)` is that site as a sum of tables on these `replicas`.
    """
    count = sum(len(terms(_tails(table[replicas]))) for table in tables)
    check_reach("the number of tables at the start", count, MAX_STARTS)

    @cache
    def shifted(tails: tuple[int, ...]) -> list[tuple[list[String], complex]]:
        return [
            ([tuple(2 * qubit + mode for mode in string) for string in own], weight)
            for own, weight in terms(tails).items()
        ]

    longer = {}
    for table, weight in tables.items():
        tick()
        before, strings, after = table[: replicas.start], table[replicas], table[replicas.stop :]
        for own, factor in shifted(_tails(strings)):
            longer[before + tuple(map(add, own, strings)) + after] = weight * factor
    return longer


def boundary_terms(
    pieces: Pieces, states: Sequence[State], basis: SiteBasis
) -> Iterator[WeightedTable]:
    """The operator K of a boundary as a sum of tables, built site by site from the right.

    Odd strings are left out on a state that keeps the parity, where they have no mean. The swap
    of one qubit is (II + XX + YY + ZZ) / 2, and on basis states only II and ZZ are left:

    >>> from replica import Region
    >>> from replica.exact.site_bases import MAJORANAS
    >>> terms = boundary_terms([Region(1, [(1, 2)])], [State("0")] * 2, MAJORANAS)
    >>> sorted((term.table, float(term.weight.real)) for term in terms)
    [(((), ()), 0.5), (((0, 1), (0, 1)), -0.5)]
    """
    k, pieces = len(states), [piece for piece in pieces if piece.size]
    # A plain trace is a product over the replicas, and so is split into k factors.
    identity = Blocks(1, 1, ({"I": sympy.S(2)},) * k)
    traced = [is_plain_trace(piece) for piece in pieces]
    split = [repeated(identity, x.size) if traced[at] else x for at, x in enumerate(pieces)]
    factors = as_factors(split, range(k), "the target")
    terms = {factor: cache(partial(_site_terms, factor, basis)) for factor in factors}
    no_tails = (0,) * k
    count = prod(len(terms[x](no_tails[x.replicas])) ** x.piece.repeats for x in factors)
    check_reach("the number of the boundary's terms", count, MAX_STARTS)

    def times(tables: dict[Table, complex], factors: list[Factor]) -> dict[Table, complex]:
        for factor in reversed(factors):
            for qubit in reversed(range(factor.qubits.start, factor.qubits.stop, factor.width)):
                tables = _extended(tables, factor.replicas, terms[factor], qubit)
        return tables

    # On a traced qubit an odd string gains modes that cancel its Z, and an even one gains none.
    # So the traces at the left end wait until the odd strings that have no mean are dropped.
    left_end = k * len(list(takewhile(bool, traced)))
    tables = times({((),) * k: 1}, factors[left_end:])
    even = [r for r, state in enumerate(states) if state.keeps_parity]
    tables = {x: weight for x, weight in tables.items() if not any(len(x[r]) % 2 for r in even)}
    if any(1 in _tails(table) for table in tables):
        tables = times(tables, factors[:left_end])
    return (WeightedTable(table, sympy.S.One, weight) for table, weight in tables.items())
