"""Expressions in the Wolfram Language."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np
import sympy
from sympy.printing.mathematica import MCodePrinter

from replica.exact.ranges import Ranged
from replica.exact.sums import FiniteSum
from replica.export.text import SlowestFirst, as_expression, one_line, subexpressions, to_text
from replica.export.typeset.escaping import greek_name

_BUILT_IN_LETTERS = set("CDEIKNO")
_FUNCTIONS = {
    "re": "Re",
    "im": "Im",
    "arg": "Arg",
    "sign": "Sign",
    "Abs": "Abs",
    "floor": "Floor",
    "ceiling": "Ceiling",
    "Mod": "Mod",
    "binomial": "Binomial",
    "fibonacci": "Fibonacci",
    "elliptic_f": "EllipticF",
}
"""Those that SymPy's printer lacks, or has wrong."""

Names = dict[Any, str]
"""The name in Mathematica of each symbol, IndexedBase and undefined function."""


def _is_safe(name: str) -> bool:
    """Built-in names start with a capital. Lp is none, nor are most capitals with digits."""
    return name not in _BUILT_IN_LETTERS and bool(
        re.fullmatch(r"[a-z][A-Za-z0-9]*|[A-Z][0-9]*|Lp", name)
    )


def _safe_stem(name: str) -> str:
    """The nearest safe name, with Greek letters spelled out.

    >>> [_safe_stem(name) for name in ["θ[1]", "J_x", "2", "N", "Δ₂"]]
    ['theta1', 'jx', 'x2', 'n', 'delta2']
    """
    spelled = "".join(greek_name(char) or char for char in unicodedata.normalize("NFKD", name))
    stem = re.sub(r"[^A-Za-z0-9]", "", spelled)
    if not stem[:1].isalpha():
        stem = "x" + stem
    return stem if _is_safe(stem) else stem[0].lower() + stem[1:]


def _named_things(expr: sympy.Basic) -> set[Any]:
    symbols = {x for x in subexpressions(expr) if isinstance(x, sympy.Symbol | sympy.IndexedBase)}
    return symbols | {x.func for x in expr.atoms(sympy.core.function.AppliedUndef)}


def safe_names(exprs: list[sympy.Basic]) -> Names:
    """A different, harmless name for each symbol and function. Free symbols choose first."""

    def precedence(x: Any) -> tuple[Any, ...]:
        is_index = isinstance(x, sympy.Dummy)
        return is_index, not _is_safe(x.name), x.name != "N", x.name, sympy.srepr(x)

    names: Names = {}
    taken = set()
    for x in sorted(_named_things(sympy.Tuple(*exprs)), key=precedence):
        stem = _safe_stem(x.name)
        # After a digit, a further one would read as another index: J1 and J_1 are J1 and j1v1.
        lead = stem.lower() + "v" if stem[-1].isdigit() else stem
        options = (lead + str(n) if n else stem for n in count())
        names[x] = next(name for name in options if name not in taken)
        taken.add(names[x])
    return names


def comment(text: str) -> str:
    """A user's text as a comment that it cannot close."""
    spaced = re.sub(r"(\*(?=\))|\((?=\*)|\\)", r"\1 ", one_line(text))
    return f"(* {spaced} *)"


def comments(texts: Iterable[str | None]) -> str:
    """A line of comment for each text that is there."""
    return "".join(f"{comment(text)}\n" for text in texts if text)


def renaming_note(exprs: list[sympy.Basic], names: Names) -> list[str]:
    """A comment on the user's symbols that changed their name, or no comment."""
    whole = sympy.Tuple(*exprs)
    own = _named_things(whole) - (whole.atoms(sympy.Symbol) - whole.free_symbols)
    reserved: list[str] = []
    others: list[str] = []
    for x, new in names.items():
        if x in own and new != x.name:
            is_reserved = re.fullmatch("[A-Z][A-Za-z0-9]*", x.name) and not _is_safe(x.name)
            (reserved if is_reserved else others).append(f"{new} stands for {x.name}")
    if reserved:
        reserved[-1] += ", which Mathematica reserves"
    clauses = [", ".join(group) for group in (reserved, others) if group]
    return [comment("; ".join(clauses))] if clauses else []


def with_every_digit(value: Any) -> sympy.Basic:
    """As `as_expression`, but a float keeps all the digits that it prints, where SymPy shows 15."""
    if isinstance(value, complex):
        return with_every_digit(value.real) + sympy.I * with_every_digit(value.imag)
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return sympy.Float(str(value))
    return as_expression(value)


def _rises(low: sympy.Expr, high: sympy.Expr) -> bool:
    """Whether these limits are surely not reversed. N and the order alpha are at least 1."""
    count = high - low + 1
    counts = (x for x in count.free_symbols if str(x) in ("N", "alpha"))
    known = count.xreplace({x: 1 + sympy.Dummy(nonnegative=True) for x in counts})
    return bool(known.is_extended_nonnegative)


def _is_power_at_infinity(remainder: sympy.Order) -> bool:
    """Whether it is a whole power of 1/N, which is the only kind that Mathematica has."""
    base, power = remainder.expr.as_base_exp()
    is_power = remainder.variables == (base,) and power.is_Integer
    return bool(is_power and remainder.point == (sympy.oo,))


class Printer(SlowestFirst, MCodePrinter):  # type: ignore[misc]
    """SymPy's printer, with the given names and with the outer index of a sum first."""

    def __init__(self, names: Names) -> None:
        super().__init__({"user_functions": dict(_FUNCTIONS)})
        self.names = names

    def _call(self, head: str, *arguments: Any) -> str:
        """head[arguments], each of which is an expression, or code already."""
        code = (x if isinstance(x, str) else self._print(x) for x in arguments)
        return f"{head}[{', '.join(code)}]"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self.names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: sympy.Float) -> str:
        mantissa, _, exponent = str(number).partition("e")
        mantissa = mantissa.rstrip("0") if number else "0."  # no false digits
        return f"{mantissa}*^{int(exponent)}" if exponent else mantissa

    def _print_Indexed(self, coupling: sympy.Indexed) -> str:
        return self._call(self.names[coupling.base], *coupling.indices)

    def _print_Function(self, expr: sympy.Expr) -> str:
        """SymPy would write an unknown function under its own name, which there means nothing."""
        name = type(expr).__name__
        if name not in self.known_functions:
            raise ValueError(f"the function {name} has no known counterpart in Mathematica")
        return self._call(self.known_functions[name][0][1], *expr.args)

    def _print_Heaviside(self, expr: sympy.Expr) -> str:
        return self._print_Piecewise(expr.rewrite(sympy.Piecewise))  # theirs has no value at 0

    def _print_ComplexRootOf(self, root: sympy.Expr) -> str:
        """Both count real roots from the least. A complex one is named by where it lies."""
        terms = (f"({self._print(x)})*#1^{n}" for (n,), x in root.poly.terms() if n)
        function = f"{' + '.join(terms)} + ({self._print(root.poly.TC())}) &"
        if root.is_real:
            return self._call("Root", function, str(root.index + 1))
        return self._call("Root", f"{{{function}, {self._print(root.eval_approx(30))}}}")

    def _print_Order(self, expr: sympy.Expr) -> str:
        if not _is_power_at_infinity(expr):
            raise ValueError(f"remove the order term {expr} first, with .removeO()")
        base, power = expr.expr.as_base_exp()
        return f"{self._call('O', base, 'Infinity')}^{self._print(-power)}"

    def _print_AppliedUndef(self, expr: sympy.Expr) -> str:
        return self._call(self.names[expr.func], *expr.args)

    def _print_Sum(self, expr: sympy.Expr) -> str:
        """Reversed limits are empty in Mathematica, but in SymPy they undo the terms between."""
        head, undo = ("Sum", "-") if isinstance(expr, sympy.Sum) else ("Product", "1/")
        if isinstance(expr, FiniteSum) or all(_rises(*ends) for _, *ends in expr.limits):
            return self._call(head, expr.function, *reversed(expr.limits))
        *inner, (index, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        forward = self._call(head, body, sympy.Tuple(index, low, high))
        if _rises(low, high):
            return forward
        backward = undo + self._call(head, body, sympy.Tuple(index, high + 1, low - 1))
        return self._call("If", f"{self._print(high)} >= {self._print(low - 1)}", forward, backward)

    _print_Product = _print_Sum

    def _print_FallingFactorial(self, expr: sympy.Expr) -> str:
        x, n = expr.args
        return f"({self._call('Binomial', x, n)}*{self._call('Factorial', n)})"

    def _print_InverseCoefficient(self, expr: sympy.Expr) -> str:
        """c(n) obeys a recurrence, so it is an entry of a power of that recurrence's matrix."""
        n, *f = expr.args
        companion = sympy.Matrix([[-x for x in f], *sympy.eye(len(f))[:-1, :].tolist()])
        entry = self._call("MatrixPower", companion.as_immutable(), n) + "[[1, 1]]"
        index = self._print(n)
        return self._call("Which", f"{index} < 0", "0", f"{index} == 0", "1", "True", entry)

    def _print_Piecewise(self, expr: sympy.Expr) -> str:
        cases = sympy.Tuple(*(sympy.Tuple(*x) for x in expr.args))
        return self._call("Piecewise", cases, "Indeterminate")


def to_mathematica(expr: Any) -> str:
    """The expression as Mathematica input.

    A name that is built in there, or not allowed, gets another, and a comment says so: N becomes n.

    >>> print(to_mathematica(1 / sympy.Symbol("N") ** 2 / 3))
    (1/3)/n^2 (* n stands for N, which Mathematica reserves *)
    """
    checked = expr.guarded() if isinstance(expr, Ranged) else with_every_digit(expr)
    at_infinity = (x for x in checked.atoms(sympy.Order) if x.point == (sympy.oo,))
    left_off = [x for x in at_infinity if not _is_power_at_infinity(x)]
    checked = checked.xreplace(dict.fromkeys(left_off, sympy.S.Zero))
    names = safe_names([checked])
    remarks = [comment(f"leaves off O({to_text(x.expr)})") for x in left_off]
    return " ".join([Printer(names).doprint(checked), *renaming_note([checked], names), *remarks])
