"""`Boundary`, and how the range of its average is stated."""

from collections.abc import Sequence

import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.closed_form import ClosedForm
from replica.boundaries.points import Bounds, fits, size_at, solutions
from replica.boundaries.region import Region
from replica.exact.ranges import Ranged, at_least
from replica.exact.symbols import Size

Pieces = Sequence[Region | Blocks]
Boundary = Sequence[tuple[sympy.Expr, Pieces]]
"""A weighted sum of lists of regions. All have one N, and the same symbolic sizes in one order."""


def boundary_atoms(boundary: Boundary) -> list[sympy.Expr]:
    """Every number in it, for the atoms of a `Workspace`."""
    values = [x for _, pieces in boundary for piece in pieces for x in piece.values()]
    return [*values, *(weight for weight, _ in boundary)]


def stated(pieces: Pieces, qubits: Size, bounds: Bounds, least_qubits: int) -> sympy.Basic:
    """That no piece has a negative size, that the bounds hold, and that N >= least_qubits."""
    lows = [*((piece.repeats, 0) for piece in pieces), *bounds]
    strongest: dict[Size, int] = {}
    for size, low in lows:
        strongest[size] = size if isinstance(size, int) else max(low, strongest.get(size, low))
    # N is the sum of the sizes, so their own bounds may already say that it is large enough.
    implied = sum(strongest[x.repeats] * (x.width if isinstance(x, Blocks) else 1) for x in pieces)
    if implied < least_qubits:
        lows.append((qubits, least_qubits))
    return at_least(lows)


def ranged(
    form: ClosedForm, pieces: Pieces, bounds: Bounds, least: int, start: int
) -> tuple[Ranged, bool]:
    """The formula with its range, and whether that leaves out sizes for which it has a meaning.

    The question has a meaning from N = `least`, and the formula holds from N = `start`.
    """
    valid = sympy.And(stated(pieces, form.qubits, bounds, start), *form.conditions())
    return Ranged(form.value(), valid), valid != stated(pieces, form.qubits, [], least)


def is_anywhere(form: ClosedForm, bounds: Bounds, qubits: int) -> bool:
    """Whether a formula is not 0, for some sizes that add up to N = qubits."""
    free = sorted(sympy.Tuple(*form.sizes).free_symbols, key=str)
    if not form.table or not all(
        x.is_polynomial(*free) and sympy.Poly(x, *free).total_degree() < 2
        for x in map(sympy.S, form.sizes)
    ):
        return bool(form.table)

    def anywhere(fixed: list[tuple[Size, int]], rest: Sequence[Size]) -> bool:
        for point in solutions(fixed) or ():
            if fits(point, bounds):
                loose = [x for x in rest if not sympy.S(size_at(x, point)).is_number]
                if not loose:
                    return bool(form.value(point) != 0)
                return any(anywhere([*fixed, (loose[0], n)], loose) for n in range(qubits + 1))
        return False

    return anywhere([(form.qubits, qubits)], form.sizes)
