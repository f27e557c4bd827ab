"""The mean of k evolved product states: one side is written out, and the other closes it.

Both sides are products over the chain. The one with fewer strings is the one that evolves.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from math import log2

import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces, can_be_odd
from replica.boundaries.region import Region, all_cycles, is_plain_trace
from replica.ensembles.circuit.average import Average, CircuitProblem
from replica.ensembles.circuit.geometry.line import intervals_of
from replica.ensembles.circuit.sides.evolving import Product
from replica.ensembles.circuit.sides.runs import equal_under
from replica.ensembles.circuit.transfer import Tails
from replica.exact.ranges import Solution
from replica.exact.routes import Route, Routes
from symfun.common.limits import check_limit

MAX_WRITTEN_QUBITS = 200


def _written(pieces: Pieces, all_even: bool) -> list[bool]:
    """For each piece of a boundary, whether it can hold Majoranas, and so must be written out.

    A plain trace is the identity, which does only under the tail of an odd string on its right. If
    only strings that are `all_even` in total count, no tail lies to the left of all other pieces.

    >>> [_written([Region(2), Region(2, [(1, 2)]), Region(2)], even) for even in (False, True)]
    [[True, True, False], [False, True, False]]
    """
    found = []
    for at, piece in enumerate(pieces):
        is_leading = all(map(is_plain_trace, pieces[:at]))
        has_tail = any(map(can_be_odd, pieces[at:])) and not (all_even and is_leading)
        found.append(has_tail or not is_plain_trace(piece))
    return found


def _bits(piece: Region | Blocks, k: int) -> float:
    """About log2 of the number of tuples of Pauli words in one site's expansion.

    A cycle of n replicas has 4^(n - 1) of them, and each projector doubles that.
    """
    if isinstance(piece, Blocks):
        return sum(log2(len(means)) for means in piece.expectations)
    if piece.matrix is not None:
        return 2 * k
    return 2 * (k - len(all_cycles(piece, k))) + sum(x in "01" for x in piece.inserts.values())


def _even_replicas(problem: CircuitProblem, states: Pieces) -> int:
    """The mask of the replicas whose evolved states hold no odd string."""
    if Tails.of(step for layer in problem.layers for step in layer).change:
        return 0
    mask, blocks = 0, [piece for piece in states if isinstance(piece, Blocks)]
    for r in range(problem.k):
        if not any(can_be_odd(replace(x, expectations=(x.expectations[r],))) for x in blocks):
            mask |= 1 << r
    return mask


def _solved(
    problem: CircuitProblem, written: Sequence[bool], on_states: bool, exact: bool
) -> Solution:
    """The average, with the `written` pieces of the states, or else of the boundary, evolving."""
    ((weight, states),) = problem.end
    pieces, other = (states, problem.pieces) if on_states else (problem.pieces, states)
    count = sum(piece.size for piece in compress(pieces, written))
    check_limit("the number of qubits that must be written out", count, MAX_WRITTEN_QUBITS)
    sites, qubits, intervals = [], [], intervals_of(piece.size for piece in pieces)
    for piece, (first, _) in compress(zip(pieces, intervals, strict=True), written):
        sites += [piece] * piece.repeats
        qubits += [first + n for n in range(piece.size)]
    even = 0 if on_states else _even_replicas(problem, states)
    side = Product(problem.k, sites, qubits, equal_under(pieces, problem.k), even)
    average = Average(side, problem, [(sympy.S.One, other)], on_states)
    return problem.in_range(average.solution(exact).times(weight))


def product_routes(problem: CircuitProblem, exact: bool) -> Routes:
    """A route for each side that can be written out, the cheaper first."""
    ((_, states),) = problem.end
    all_even = _even_replicas(problem, states).bit_count() == problem.k
    routes = []
    for name, side, written, on_states in (
        ("boundary evolves", problem.pieces, _written(problem.pieces, all_even), False),
        ("states evolve", states, [True] * len(states), True),
    ):
        pieces = list(compress(side, written))
        if all(isinstance(piece.repeats, int) for piece in pieces):
            cost = sum(piece.repeats * _bits(piece, problem.k) for piece in pieces)
            routes.append((cost, Route(name, partial(_solved, problem, written, on_states, exact))))
    yield from (route for _, route in sorted(routes, key=lambda pair: pair[0]))
    yield ValueError(
        "under this circuit the boundary has strings on a symbolic number of qubits, so there is "
        "no formula; give the sizes as integers"
    )
