"""The one reader of vectors and matrices, for states and gates alike, and of the floats in them.

It takes lists, and the arrays of NumPy, SciPy and SymPy. `library_arrays` turns the objects of
Qiskit, Cirq and QuTiP into such arrays first.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from replica.operators.algebra import exact_scalar, is_scalar
from replica.operators.libraries import printed_digits
from symfun.common.arguments import sequence, shown
from symfun.common.limits import check_limit

MAX_SPARSE_ENTRIES = 2**24
SHORT_DIGITS = 6
"""A double that prints with at most so many digits is taken to mean that decimal exactly."""
DOUBLE_DIGITS = 15
ROUNDING = 1e-5
"""How far floats may be from a true state, gate or channel. Solvers leave errors near 1e-6."""
_DIGITS = {np.dtype(np.float16): 3, np.dtype(np.float32): 7}


def listed(name: str, given: Any, expected: str) -> list[Any]:
    """The rows or entries. NumPy's own scalars are kept, as a float32 prints its own decimal."""
    if hasattr(given, "toarray"):  # a sparse matrix of SciPy
        check_limit(f"the number of entries of {name}", math.prod(given.shape), MAX_SPARSE_ENTRIES)
        given = given.toarray()
    if isinstance(given, np.ndarray):
        given = np.asarray(given)  # a row of an np.matrix would be a matrix again
    elif hasattr(given, "tolist"):
        given = given.tolist()
    return sequence(name, given, expected)


def is_array(given: Any) -> bool:
    """Whether it lists entries or rows, as a number and text do not."""
    return isinstance(given, Iterable | sympy.MatrixBase) and not isinstance(given, str)


def _floats(value: Any) -> Iterator[Any]:
    """The real floats in a number or an expression."""
    if isinstance(value, sympy.Expr):
        yield from value.atoms(sympy.Float)
    elif isinstance(value, float | complex | np.inexact):
        yield from (value.real, value.imag)


def float_digits(values: Iterable[Any]) -> int | None:
    """The digits that the least precise float in these values holds, or None if there is none.

    >>> float_digits([1, 0.5]), float_digits([0.5, np.complex64(1j)]), float_digits([1])
    (15, 7, None)
    """
    types = {getattr(x, "dtype", None) for value in values for x in _floats(value)}
    return min((_DIGITS.get(dtype, DOUBLE_DIGITS) for dtype in types), default=None)


def _is_long(number: Any) -> bool:
    """Whether a float prints with so many digits that it is surely a rounded number."""
    most = min(SHORT_DIGITS, _DIGITS.get(getattr(number, "dtype", None), DOUBLE_DIGITS) - 2)
    return printed_digits(number) > most


def dust_level(digits: int | None) -> float:
    """The size, beside 1, of what arithmetic in floats of so many digits leaves in place of 0."""
    return 0 if digits is None else 5 * 10.0**-digits


def without_dust(value: sympy.Expr, level: Any) -> sympy.Expr:
    """A complex number with each part that is at most `level` set to 0. Symbols are left alone."""
    if not value.is_number:
        return value
    real, imaginary = (x if abs(x) > level else 0 for x in value.as_real_imag())
    return real + sympy.I * imaginary


def exact_entries(name: str, values: Sequence[Any]) -> list[sympy.Expr]:
    """The entries of an array, where each float is the decimal that it prints."""
    for value in values:
        if not is_scalar(value):
            raise TypeError(
                f"each entry of {name} must be a number or a SymPy expression, got {shown(value)}"
            )
    return list(map(exact_scalar, values))


class Entries(NamedTuple):
    """Exact `values`, which are right only to so many `digits` unless that is None."""

    values: list[sympy.Expr]
    digits: int | None


def read_entries(name: str, values: Sequence[Any]) -> Entries:
    """The entries of an array. Short decimals are exact, and any other float is a rounded number.

    A float that is lost in the rounding of the largest entry is 0.

    >>> read_entries("a block", [0.6, 0.8]), read_entries("a block", [6e-17, -1j])
    (Entries(values=[3/5, 4/5], digits=None), Entries(values=[0, -I], digits=15))
    """
    exact = [sympy.expand(x) for x in exact_entries(name, values)]
    if (digits := float_digits(values)) is None:
        return Entries(exact, None)
    sizes = (abs(part) for x in exact if x.is_number for part in x.as_real_imag())
    level = dust_level(digits) * sympy.N(max(sizes, default=0))
    cleaned = [
        without_dust(x, level) if x != 0 and any(_floats(given)) else x
        for given, x in zip(values, exact, strict=True)
    ]
    long = any(_is_long(x) for value in values for x in _floats(value))
    return Entries(cleaned, digits if long or cleaned != exact else None)


def in_floats(value: sympy.Expr) -> Any:
    """An entry that stands for a float, as Python would print that."""
    if value in (-1, 0, 1) or not value.is_number:
        return value
    return float(value) if value.is_real else complex(value)


def real_roots(value: sympy.Basic) -> dict[sympy.Expr, sympy.Dummy]:
    """A real symbol for each root, arcsine and arccosine of symbols, which all count as real.

    Whoever writes sqrt(1 - p) in a state or a gate means the values of p at which it is real.
    """
    roots = {x for x in value.atoms(sympy.Pow) if x.exp.is_Rational and not x.exp.is_Integer}
    return {
        x: sympy.Dummy(real=True)
        for x in roots | value.atoms(sympy.acos, sympy.asin)
        if x.free_symbols and not x.has(sympy.I) and x.is_real is not False
    }
