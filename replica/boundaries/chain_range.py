"""The least N from which an average with sums along the chain holds.

Three things can spoil the formula on a short chain: a cluster of terms does not fit, a z_mu(d)
vanishes, or SO(2N) feels det R. `moments.polynomial` bounds each. The bound is then lowered for as
long as the formula equals the exact average, at every choice of sizes that adds up to one less.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Boundary, Pieces
from replica.boundaries.closed_form import ClosedForm
from replica.boundaries.points import Bounds, Point, fits, size_at, solutions
from replica.boundaries.region import Region
from replica.exact.rational import factor
from replica.exact.symbols import Size
from replica.moments import chain_sums, polynomial
from replica.moments.workspace import Workspace
from replica.operators.operator import Operator
from symfun.common.limits import LimitExceeded
from symfun.common.watch import TimeLimitExceeded, tracked

MAX_COMPARISONS = 60
"""The most exact averages that are spent on lowering the bound. Stopping leaves it safe."""


def _points(
    fixed: list[tuple[Size, int]], pieces: Pieces, bounds: Bounds, qubits: int
) -> Iterator[Point]:
    """The substitutions that meet `fixed` and the bounds, and give each piece an integer size."""
    for point in solutions(fixed) or ():
        if not fits(point, [*((piece.repeats, 0) for piece in pieces), *bounds]):
            continue
        loose = [x.repeats for x in pieces if not isinstance(size_at(x.repeats, point), int)]
        if not loose:
            yield point
            continue
        for n in range(qubits + 1):
            yield from _points([*fixed, (loose[0], n)], pieces, bounds, qubits)


def _resized(piece: Region | Blocks, point: Point) -> Region | Blocks:
    repeats = size_at(piece.repeats, point)
    if isinstance(piece, Blocks):
        return Blocks(repeats, piece.width, piece.expectations)
    if piece.matrix is not None:
        return Region.from_matrix(repeats, piece.matrix)
    return Region(repeats, piece.cycles, piece.inserts)


def _holds(
    value: sympy.Expr, boundary: Boundary, point: Point, exact: Callable[[Boundary], sympy.Expr]
) -> bool:
    """Whether the formula is the exact average at this point; False if that is refused."""
    claimed = value.xreplace(point)
    if claimed.has(sympy.nan, sympy.zoo):
        return False
    try:
        found = exact([(w, [_resized(x, point) for x in pieces]) for w, pieces in boundary])
    except TimeLimitExceeded:
        raise
    except LimitExceeded:
        return False
    difference = factor(claimed - found.xreplace(point))
    return bool(difference == 0 or sympy.expand(difference) == 0)


def chain_range(
    space: Workspace,
    operators: Sequence[Operator],
    boundary: Boundary,
    form: ClosedForm,
    exact: Callable[[Boundary], sympy.Expr],
    *,
    least: int,
    start: int,
    symmetric: bool = False,
) -> tuple[Bounds, int]:
    """The bounds on the sizes, and the least N, from which the formula `form` holds.

    The question has a meaning from N = `least`, and the ensemble alone is safe from N = `start`.
    `exact` gives the average for a boundary of integer sizes. `symmetric` says that the boundary
    takes expectation values, as in `closed_average`.
    """
    qubits, pieces = form.qubits, boundary[0][1]
    start = max(start, polynomial.regular_qubits(operators, form.group))
    if start < chain_sums.settled_qubits(operators):
        start = max(start, polynomial.exact_qubits(space, operators, qubits, symmetric=symmetric))
    bounds = list(form.least_sizes(start).items())
    if solutions([(piece.repeats, 0) for piece in pieces]) is None:  # the sizes are not linear
        return bounds, start
    floor = least
    if not symmetric:  # it may be a purity, which is divided by a formula for the norm
        floor = max(least, *map(chain_sums.least_norm_qubits, operators))
    if start <= floor:
        return bounds, start
    value, allowed = form.value(), MAX_COMPARISONS
    while start > floor:
        below = start - 1
        points = list(islice(_points([(qubits, below)], pieces, bounds, below), allowed + 1))
        allowed -= len(points)
        if allowed < 0:
            break
        if not all(_holds(value, boundary, x, exact) for x in tracked(points, len(points))):
            break
        start = below
    return bounds, start
