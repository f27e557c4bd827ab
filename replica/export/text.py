"""Plain text, past Python's limit on the digits of an int and without changing that limit."""

from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from symfun.common.arguments import digits


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_int(self, number: int) -> str:
        return digits(number)

    def _print_Rational(self, number: sympy.Rational) -> str:
        return digits(number.p) + ("" if number.q == 1 else f"/{digits(number.q)}")

    _print_Integer = _print_Rational


def to_text(expr: Any) -> str:
    """`str(expr)` for an int or a SymPy expression, however many digits it has.

    >>> len(to_text(sympy.Rational(1, 10**5000)))
    5003
    """
    return str(_Printer().doprint(expr))


def one_line(label: str) -> str:
    """A user's label, with line ends and control characters turned into spaces."""
    return "".join(char if char.isprintable() else " " for char in label)
