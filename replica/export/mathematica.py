"""Expressions in the Wolfram Language."""

import re
from itertools import count
from typing import Any

import sympy
from sympy.printing.mathematica import MCodePrinter
from sympy.printing.precedence import PRECEDENCE

from replica.exact.ranges import Ranged
from replica.export.text import as_expression, one_line
from symfun.common.arguments import digits

_BUILT_IN_LETTERS = set("CDEIKNO")


def _is_safe(name: str) -> bool:
    """Built-in names start with a capital. Lp is none, nor are most capitals with digits."""
    if name[0] in _BUILT_IN_LETTERS and len(name) == 1:
        return False
    return bool(re.fullmatch(r"[a-z][A-Za-z0-9]*|[A-Z][0-9]*|Lp", name))


def safe_names(exprs: list[sympy.Basic]) -> dict[sympy.Basic, str]:
    """A different, harmless name for each symbol and function. Free symbols choose first."""
    whole = sympy.Tuple(*exprs)
    functions = {x.func for x in whole.atoms(sympy.core.function.AppliedUndef)}
    named = sorted(
        whole.atoms(sympy.Symbol) | functions,
        key=lambda x: (
            getattr(x, "is_Dummy", False) is True,
            not _is_safe(x.name),
            x.name != "N",
            x.name,
        ),
    )
    names: dict[sympy.Basic, str] = {}
    for x in named:
        stem = x.name if _is_safe(x.name) else re.sub(r"^[0-9]+|[^A-Za-z0-9]", "", x.name) or "x"
        stem = stem if _is_safe(stem) else stem[0].lower() + stem[1:]
        options = (stem + str(n) * bool(n) for n in count())
        names[x] = next(name for name in options if name not in names.values())
    return names


def comment(text: str) -> str:
    """A user's text as a comment that it cannot close."""
    spaced = re.sub(r"(\*(?=\))|\((?=\*)|\\)", r"\1 ", one_line(text))
    return f"(* {spaced} *)"


def renaming_note(exprs: list[sympy.Basic], names: dict[sympy.Basic, str]) -> list[str]:
    """A comment on the free symbols that changed their name, or no comment."""
    free = sympy.Tuple(*exprs).free_symbols
    changed = [
        f"{new} stands for {x.name}" for x, new in names.items() if x in free and new != x.name
    ]
    return [comment(f"{', '.join(changed)}, which Mathematica reserves")] if changed else []


class Printer(MCodePrinter):  # type: ignore[misc]
    """SymPy's printer, with the given names and with the outer index of a sum first."""

    def __init__(self, names: dict[sympy.Basic, str]) -> None:
        super().__init__()
        self.names = names

    def _call(self, head: str, *arguments: Any) -> str:
        return (
            f"{head}[{', '.join(x if isinstance(x, str) else self._print(x) for x in arguments)}]"
        )

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self.names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Rational(self, number: sympy.Rational) -> str:
        return digits(number.p) + ("" if number.q == 1 else f"/{digits(number.q)}")

    _print_Integer = _print_Rational

    def _print_Float(self, number: sympy.Float) -> str:
        short = re.sub(r"0+(?=e|$)", "", str(number)) if number else "0."  # no false digits
        return short.replace("e+", "e").replace("e", "*^")

    def _print_AppliedUndef(self, expr: sympy.Expr) -> str:
        return self._call(self.names[expr.func], *expr.args)

    def _print_Sum(self, expr: sympy.Expr) -> str:
        head = "Sum" if isinstance(expr, sympy.Sum) else "Product"
        return self._call(head, expr.function, *reversed(expr.limits))

    _print_Product = _print_Sum

    def _print_FallingFactorial(self, expr: sympy.Expr) -> str:
        x, n = expr.args
        return f"({self._call('Binomial', x, n)}*{self._call('Factorial', n)})"

    def _print_binomial(self, expr: sympy.Expr) -> str:
        return self._call("Binomial", *expr.args)

    def _print_InverseCoefficient(self, expr: sympy.Expr) -> str:
        n, *f = expr.args
        companion = sympy.Matrix([[-x for x in f], *sympy.eye(len(f))[:-1, :].tolist()])
        entry = self._call("MatrixPower", companion.as_immutable(), n) + "[[1, 1]]"
        return self._call(
            "Which", f"{self._print(n)} < 0", "0", f"{self._print(n)} == 0", "1", "True", entry
        )

    def _print_Piecewise(self, expr: sympy.Expr) -> str:
        return self._call(
            "Piecewise", sympy.Tuple(*(sympy.Tuple(*x) for x in expr.args)), "Indeterminate"
        )

    def _print_BooleanTrue(self, expr: sympy.Basic) -> str:
        return "True"

    def _print_Pow(self, expr: sympy.Expr) -> str:
        base, exponent = (self.parenthesize(x, PRECEDENCE["Pow"]) for x in expr.args)
        return f"{base}^{exponent}"


def to_mathematica(expr: Any) -> str:
    """The expression as Mathematica input.

    A symbol whose name is built in there gets another, and a comment says so: N becomes n.

    >>> print(to_mathematica(1 / sympy.Symbol("N") ** 2 / 3))
    (1/3)/n^2 (* n stands for N, which Mathematica reserves *)
    """
    checked = expr.guarded() if isinstance(expr, Ranged) else as_expression(expr)
    names = safe_names([checked])
    return " ".join([Printer(names).doprint(checked), *renaming_note([checked], names)])
