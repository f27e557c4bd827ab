"""Substitutions that give some symbolic sizes integer values."""

from collections.abc import Sequence

import sympy

from replica.exact.symbols import Size

Point = dict[sympy.Symbol, sympy.Expr]
Bounds = Sequence[tuple[Size, int]]
"""Sizes, each with the least value that it may have."""


def size_at(size: Size, point: Point) -> Size:
    """The size after the substitution, as an int if it has become one."""
    if isinstance(size, int) or (not point and size.free_symbols):
        return size
    value = sympy.expand(size.xreplace(point))
    return int(value) if value.is_Integer else value


def solutions(fixed: Sequence[tuple[Size, int]]) -> list[Point] | None:
    """The substitution, if any, that gives these sizes these values; None if they are not linear.

    >>> M, N = sympy.symbols("M N")
    >>> solutions([(N - M, 2)]), solutions([(M, 1), (2 * M, 1)])
    ([{M: N - 2}], [])
    """
    equations = [sympy.S(size - n) for size, n in fixed]
    unknowns = sorted(sympy.Tuple(*equations).free_symbols, key=str)
    try:
        found = sympy.linsolve(equations, unknowns)
    except ValueError:
        return None
    return [{x: v for x, v in zip(unknowns, values, strict=True) if v != x} for values in found]


def fits(point: Point, bounds: Bounds) -> bool:
    """Whether each size that the substitution makes a number is an integer, and large enough."""
    values = ((sympy.S(size_at(size, point)), low) for size, low in bounds)
    return all(x.is_Integer and x >= low for x, low in values if x.is_number)
