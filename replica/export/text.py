"""Plain text, past Python's limit on the digits of an int and without changing that limit."""

import numbers
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpz
from sympy.printing.str import StrPrinter

from replica.exact.rational import rational
from symfun.common.arguments import digits, shown


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_int(self, number: int) -> str:
        return digits(number)

    def _print_Rational(self, number: sympy.Rational) -> str:
        return digits(number.p) + ("" if number.q == 1 else f"/{digits(number.q)}")

    _print_Integer = _print_Rational

    def _print_Fraction(self, number: Fraction) -> str:
        return self._print_Rational(rational(number.numerator, number.denominator))

    _print_fmpq = _print_Fraction

    def stringify(self, items: Any, sep: str, level: int = 0) -> str:
        exact = (as_expression(x) if isinstance(x, Fraction) else x for x in items)
        return str(super().stringify(exact, sep, level))  # it takes a Fraction for SymPy's own


class _NamedIndices(_Printer):
    def _print_Dummy(self, index: sympy.Dummy) -> str:
        return str(index.name)


def as_expression(value: Any) -> sympy.Basic:
    """A number of any type, an array or an expression as SymPy's, and never text to be parsed."""
    if isinstance(value, numbers.Rational | fmpq | fmpz) and not isinstance(
        value, bool | sympy.Basic
    ):
        return rational(int(value.numerator), int(value.denominator))
    if isinstance(value, np.ndarray) and value.ndim:
        return sympy.ImmutableMatrix(
            value.tolist()
            if value.dtype.kind in "iufc"
            else np.vectorize(as_expression, "O")(value)
        )
    try:
        return sympy.sympify(
            value.item() if isinstance(value, np.ndarray | np.generic) else value, strict=True
        )
    except sympy.SympifyError:
        raise TypeError(
            f"expr must be a number, an expression or a matrix, got {shown(value)}"
        ) from None


def to_text(expr: Any) -> str:
    """`str(expr)` for a number or a SymPy expression, however many digits it has.

    >>> len(to_text(sympy.Rational(1, 10**5000)))
    5003
    """
    # An index prints under its plain name, unless a symbol in the expression has taken that.
    names = [x.name for x in expr.atoms(sympy.Symbol)] if isinstance(expr, sympy.Basic) else []
    return str((_NamedIndices if len(set(names)) == len(names) else _Printer)().doprint(expr))


def one_line(label: str) -> str:
    """A user's label, with line ends and control characters turned into spaces."""
    return "".join(char if char.isprintable() else " " for char in label)
