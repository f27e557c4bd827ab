"""`Boundary`, and how the range of its average is stated."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.closed_form import ClosedForm
from replica.boundaries.points import Bounds, integer_points
from replica.boundaries.region import Region
from replica.exact.ranges import Ranged, at_least
from replica.exact.symbols import Size

Pieces = Sequence[Region | Blocks]
Boundary = Sequence[tuple[sympy.Expr, Pieces]]
"""A weighted sum of lists of regions. All have one N, and the same symbolic sizes in one order."""


def site_width(piece: Region | Blocks) -> int:
    """The number of qubits in the site that it repeats."""
    return piece.width if isinstance(piece, Blocks) else 1


def repeated(piece: Region | Blocks, count: Size) -> Region | Blocks:
    """The same site, repeated this often."""
    if isinstance(piece, Blocks):
        return replace(piece, repeats=count)
    resized = copy.copy(piece)
    object.__setattr__(resized, "size", count)
    return resized


def is_diagonal(piece: Region | Blocks) -> bool:
    """Whether it is unchanged by every unitary that keeps the number of particles in it."""
    if isinstance(piece, Blocks):
        return piece.width == 1 and all(set(means) <= {"I", "Z"} for means in piece.expectations)
    return piece.matrix is None and not set(piece.inserts.values()) & {"X", "Y"}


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
    implied = sum(strongest[x.repeats] * site_width(x) for x in pieces)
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
    points = integer_points([(form.qubits, qubits)], form.sizes, bounds, qubits)
    return any(form.value(point) != 0 for point in points)
