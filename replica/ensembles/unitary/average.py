"""The average of operators or of states under a generic unitary, and the range of its formula."""

from collections.abc import Callable, Sequence
from functools import cache

import sympy

from replica.boundaries.aligning import aligned
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces, repeated
from replica.boundaries.formula.points import Point, integer_points, size_at, solutions
from replica.ensembles.problems import OperatorProblem, StateProblem
from replica.ensembles.unitary.operators import operator_traces, regular_qubits
from replica.ensembles.unitary.powers import Powers
from replica.ensembles.unitary.sites import block_traces, region_traces
from replica.ensembles.unitary.weingarten import Commutant, Traces, weingarten_terms
from replica.exact.ranges import Bounds, Solution, at_least
from replica.exact.rational import Polynomials, factor, over_common_factors
from replica.exact.symbols import Size, plain_size
from replica.moments.polynomial import chain_sums
from symfun.common.watch import tick

_Weighted = Sequence[tuple[sympy.Expr, Traces]]
"""The weight and the traces of each term of a boundary."""


def _along_chain(sites: Sequence[Traces], pieces: Pieces, power: Powers) -> Traces:
    """The traces of all the pieces, from those of one site of each. Traces multiply over sites."""

    @cache
    def multiplied(*values: sympy.Expr) -> sympy.Expr:
        tick()
        return sympy.Mul(*(power(x, at.repeats) for x, at in zip(values, pieces, strict=True)))

    return list(map(multiplied, *sites))


def _boundary_traces(
    commutant: Commutant, pieces: Pieces, power: Powers, plain_traces: bool
) -> Traces:
    sites = [
        block_traces(commutant, piece, as_boundary=True)
        if isinstance(piece, Blocks)
        else region_traces(commutant, repeated(piece, 1), plain_traces)
        for piece in pieces
    ]
    return _along_chain(sites, pieces, power)


def _summed(
    commutant: Commutant, inputs: Traces, outputs: _Weighted, qubits: Size, power: Powers
) -> tuple[sympy.Expr, Bounds]:
    """The average, and the bounds on sizes in which its formula is proven.

    It is the Weingarten sum over two members of the commutant, of the `inputs`' trace with one and
    the `outputs`' trace with the other. `power` writes each base^size in symbols of its own.
    """
    dimension = power(2, qubits) / (2 if commutant.parity else 1)
    values = {dimension, *inputs, *(x for weight, traces in outputs for x in (weight, *traces))}
    ring = Polynomials(*values)
    known = {value: ring(value) for value in values}
    total = [ring(0)] * len(inputs)  # the whole boundary's trace with each member
    for weight, traces in outputs:
        tick()
        total = [x + known[weight] * known[y] for x, y in zip(total, traces, strict=True)]
    terms = [
        (numerator, shifts)
        for numerator, shifts in weingarten_terms(commutant, [known[x] for x in inputs], total)
        if not any(dimension + shift == 0 for shift in shifts)
    ]
    value = over_common_factors(ring, terms, dimension)

    # One unitary must have as many dimensions as a partition has rows, and the least content in a
    # partition is 1 - rows. That takes log2(rows) qubits, and one more if the parity halves them.
    rows = max((1 - min(shifts) for _, shifts in terms), default=1)
    bounds = [(qubits, (rows - 1).bit_length() + commutant.parity)]
    # A piece whose site gives 0 leaves 0^size. That is taken as 0, so the piece must not be empty.
    if zeros := {x: size for x, size in power.zeros().items() if value.has(x)}:
        value = factor(value.xreplace(dict.fromkeys(zeros, sympy.S.Zero)))
        bounds += [(size, 1) for size in zeros.values()]
    return power.restored(value), bounds


def _least_qubits(qubits: Size, bounds: Bounds) -> int:
    """The least N that the bounds allow, from those whose size is N plus an integer."""
    offsets = ((plain_size(qubits - size), least) for size, least in bounds)
    return max(offset + least for offset, least in offsets if isinstance(offset, int))


def _with_range(
    value: sympy.Expr,
    qubits: Size,
    needed: Bounds,
    meaningful: Bounds,
    exact: Callable[[Point], sympy.Expr],
) -> Solution:
    """The formula, which is proven within the `needed` bounds, with its range.

    The question has a meaning within the bounds `meaningful`. If those are linear and N is in one
    symbol, its least value is lowered for as long as the formula is the `exact` value at all sizes
    that add up to it.
    """
    if isinstance(qubits, int) and not sympy.Tuple(*(x for x, _ in meaningful)).free_symbols:
        return Solution(value)
    # The needed bounds that are not on N. Those on N become the one bound N >= start.
    others = [(x, least) for x, least in needed if not isinstance(plain_size(qubits - x), int)]

    def holds_at(point: Point) -> bool:
        claimed = value.xreplace(point)
        is_finite = not claimed.has(sympy.nan, sympy.zoo)
        return is_finite and not factor(claimed - exact(point)).expand()

    def holds_on(n: int) -> bool:
        sizes = [size for size, _ in meaningful]
        return all(map(holds_at, integer_points([(qubits, n)], sizes, [*others, *meaningful], n)))

    start = _least_qubits(qubits, [*needed, *meaningful])
    are_linear = solutions(meaningful) is not None
    if are_linear and len(sympy.S(qubits).free_symbols) == 1:
        start = chain_sums.lowered(start, _least_qubits(qubits, meaningful), holds_on)
    valid = at_least([*others, *meaningful, (qubits, start)])
    return Solution.of(value, valid, at_least(meaningful))


def _at(pieces: Pieces, point: Point) -> Pieces:
    return [repeated(x, size_at(x.repeats, point)) for x in pieces]


def operator_average(problem: OperatorProblem, parity: bool) -> Solution:
    """The mean under a generic unitary, or under one for each `parity`."""
    operators, boundary, qubits = problem.operators, problem.boundary, problem.qubits
    commutant = Commutant(len(operators), parity)
    sizes = list({piece.repeats for _, pieces in boundary for piece in pieces})
    power = Powers([qubits, *sizes])
    inputs = operator_traces(commutant, operators, qubits, power(2, qubits))
    outputs = [(w, _boundary_traces(commutant, x, power, plain_traces=False)) for w, x in boundary]
    value, needed = _summed(commutant, inputs, outputs, qubits, power)

    def exact(point: Point) -> sympy.Expr:
        placed = [(weight, _at(pieces, point)) for weight, pieces in boundary]
        return operator_average(problem._replace(boundary=placed), parity).value.xreplace(point)

    needed = [*needed, (qubits, regular_qubits(operators, parity))]
    meaningful = [(qubits, chain_sums.least_qubits(operators)), *((x, 0) for x in sizes)]
    return _with_range(value, qubits, needed, meaningful, exact)


def state_average(problem: StateProblem, parity: bool) -> Solution:
    """The mean for states, under a generic unitary or under one for each `parity`."""
    states, pieces, qubits = problem.states, problem.pieces, problem.qubits
    commutant = Commutant(len(states), parity)
    if (blocks := aligned(states, qubits, widen=True)) is None:
        raise ValueError(
            "under a generic unitary the replicas' states must split at common places, into blocks "
            "of a few qubits. These overlap further, or their symbolic repeats leave that open"
        )
    power = Powers([qubits, *(piece.repeats for piece in (*pieces, *blocks))])
    sites = [block_traces(commutant, piece, as_boundary=False) for piece in blocks]
    outputs = [(sympy.S.One, _boundary_traces(commutant, pieces, power, plain_traces=True))]
    value, needed = _summed(commutant, _along_chain(sites, blocks, power), outputs, qubits, power)

    def exact(point: Point) -> sympy.Expr:
        placed = StateProblem([x.subs(point) for x in states], _at(pieces, point), problem.group)
        return state_average(placed, parity).value.xreplace(point)

    needed = [*needed, *((piece.repeats, 0) for piece in blocks)]
    return _with_range(value, qubits, needed, [(qubits, 1), *problem.bounds()], exact)
