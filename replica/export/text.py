"""Plain text, past Python's limit on the digits of an int and without changing that limit."""

import keyword
import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpz
from sympy.printing.str import StrPrinter

from replica.exact.decay import by_rate
from replica.exact.rational import rational
from symfun.common.arguments import digits, shown

_CONSTANTS = {"I", "E", "pi", "oo", "zoo", "nan", "EulerGamma", "Catalan", "GoldenRatio"}
_CONSTRUCTORS = {"Symbol", "Function", "IndexedBase", "Integer", "Rational", "Float"}
"""SymPy's parser writes these names into the text before it evaluates it."""


class AnyDigits:
    """Makes a SymPy printer write rationals of any size."""

    def _print_Rational(self, number: sympy.Rational) -> str:
        return digits(number.p) + ("" if number.q == 1 else f"/{digits(number.q)}")

    _print_Integer = _print_Rational


class SlowestFirst(AnyDigits):
    """Makes it also set the terms of a sum by their rate of decay."""

    def _as_ordered_terms(self, expr: sympy.Expr, order: Any = None) -> list[sympy.Expr]:
        terms = list(expr.as_ordered_terms(order=order))
        return by_rate(terms) if expr.has(sympy.exp) else terms


def subexpressions(expr: sympy.Basic) -> Iterator[Any]:
    """Each node of the tree, but not the symbol J in J[1], which need not occur by itself."""
    nodes = sympy.preorder_traversal(expr)
    for x in nodes:
        yield x
        if isinstance(x, sympy.IndexedBase):
            nodes.skip()


def _is_plain(name: str) -> bool:
    """Whether the bare name reads back as a name, and as this one."""
    return (
        name.isidentifier()
        and not keyword.iskeyword(name)
        and name not in _CONSTANTS | _CONSTRUCTORS
        and re.fullmatch(r"\w+", name) is not None
        and unicodedata.normalize("NFKC", name) == name
    )


class _TextPrinter(SlowestFirst, StrPrinter):  # type: ignore[misc]
    """For the one expression `whole`, in which it looks for different things with one name."""

    def __init__(self, whole: Any) -> None:
        super().__init__()
        self.meanings: dict[str, set[Any]] = defaultdict(set)
        if isinstance(whole, sympy.Basic | sympy.MatrixBase):
            for x in subexpressions(sympy.sympify(whole)):
                if isinstance(x, sympy.Symbol | sympy.IndexedBase):
                    self.meanings[x.name].add(x)
                elif isinstance(x, sympy.Basic) and x.args and not (x.is_Add or x.is_Mul):
                    self.meanings[_head(x)].add(x.func)

    def _is_bare(self, name: str) -> bool:
        rivals = [x for x in self.meanings[name] if not isinstance(x, sympy.Dummy)]
        return _is_plain(name) and len(rivals) < 2

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        if self._is_bare(symbol.name):
            return str(symbol.name)
        twins = sum(type(x) is sympy.Symbol for x in self.meanings[symbol.name]) > 1
        return str(sympy.srepr(symbol)) if twins else f"Symbol({symbol.name!r})"

    def _print_Dummy(self, index: sympy.Dummy) -> str:
        """An index prints under its plain name, unless something else has taken that."""
        taken = len(self.meanings[index.name]) > 1
        return f"_{index.name}" if taken else str(index.name)

    def _print(self, expr: Any, **options: Any) -> str:
        if not isinstance(expr, sympy.Indexed):  # that prints itself, so it can have no method here
            return str(super()._print(expr, **options))
        name = expr.base.name
        base = name if self._is_bare(name) else f"IndexedBase({name!r})"
        return f"{base}[{', '.join(map(self._print, expr.indices))}]"

    def _print_int(self, number: int) -> str:
        return digits(number)

    def _print_Fraction(self, number: Fraction) -> str:
        return self._print_Rational(rational(number.numerator, number.denominator))

    _print_fmpq = _print_Fraction

    def stringify(self, items: Any, sep: str, level: int = 0) -> str:
        exact = (as_expression(x) if isinstance(x, Fraction) else x for x in items)
        return str(super().stringify(exact, sep, level))  # it takes a Fraction for SymPy's own


def _head(expr: sympy.Basic) -> str:
    """The name of the function that prints around the arguments."""
    if expr.is_Pow:
        return "sqrt" if expr.exp in (sympy.S.Half, -sympy.S.Half) else ""
    return str(type(expr).__name__)


def as_expression(value: Any) -> sympy.Basic:
    """A number of any type, an array or an expression as SymPy's, and never text to be parsed."""
    is_fraction = isinstance(value, numbers.Rational | fmpq | fmpz)
    if is_fraction and not isinstance(value, bool | sympy.Basic):
        return rational(int(value.numerator), int(value.denominator))
    if isinstance(value, np.ndarray) and value.ndim:
        if value.dtype.kind in "iufc":
            return sympy.ImmutableMatrix(value.tolist())
        return sympy.ImmutableMatrix(np.vectorize(as_expression, "O")(value))
    plain = value.item() if isinstance(value, np.ndarray | np.generic) else value
    try:
        return sympy.sympify(plain, strict=True)
    except sympy.SympifyError:
        raise TypeError(
            f"expr must be a number, an expression or a matrix, got {shown(value)}"
        ) from None


def to_text(expr: Any) -> str:
    """`str(expr)` for a number or a SymPy expression, however many digits it has.

    Terms that decay stand slowest first. A name that would be read as something else is quoted.

    >>> len(to_text(sympy.Rational(1, 10**5000)))
    5003
    >>> to_text(sympy.I * sympy.Symbol("I") + sympy.Symbol("a+b") ** 2)
    "I*Symbol('I') + Symbol('a+b')**2"
    """
    return str(_TextPrinter(expr).doprint(expr))


def one_line(label: str) -> str:
    """A user's label, with line ends and control characters turned into spaces."""
    return "".join(char if char.isprintable() else " " for char in label)
