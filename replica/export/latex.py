"""LaTeX that needs only amsmath and never overflows a line.

A short expression is an ordinary display. A long one is set as ragged inline mathematics with
break points between its terms, factors and digits, so TeX fits it to the column that it lands in,
and breaks it across pages, without our knowing the width.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set

from combinatorics.tables.table import Table
from replica.export.text import one_line
from symfun.common.arguments import digits

COLUMN_WIDTH = 38
"""How many characters surely fit one column of a two-column paper."""
PAGE_WIDTH = 75
"""The same for the page of `document`."""

_BREAK = r"\allowbreak "
_MATRIX_CHUNK = 12
_ESCAPES = {
    **{char: "\\" + char for char in "#$%&_{}"},
    **{char: f"{{{char}}}" for char in "[]*`'"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK_CAPITALS = ["Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"]
_GREEK = {*greek_letters_set, *_GREEK_CAPITALS} - {"omicron"}


def _escape_character(char: str) -> str:
    if char.isascii() or char in _ESCAPES:
        return _ESCAPES.get(char, char)
    parts = unicodedata.normalize("NFD", char)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(char, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        name = name.capitalize() if greek[1] == "CAPITAL" else name
        if name in _GREEK:
            return rf"\ensuremath{{\{name}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"  # pdflatex would stop at it


def escape(text: str) -> str:
    r"""A user's text, set as text.

    >>> print(escape(r"50% of \input{x}"))
    50\% of \textbackslash{}input\{x\}
    """
    plain = unicodedata.normalize("NFC", one_line(text))
    return " ".join(
        r"\allowbreak{}".join(
            "".join(map(_escape_character, word[at : at + 20])) for at in range(0, len(word), 20)
        )
        for word in plain.split()
    )


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        if symbol.name == "Lp":
            return "{L'}"
        parts = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z0-9]+)|([0-9]*))", symbol.name)
        if not parts or (len(parts[1]) > 1 and parts[1] not in _GREEK):
            return rf"\text{{{escape(symbol.name)}}}"
        letter, index = "\\" * (len(parts[1]) > 1) + parts[1], parts[2] or parts[3]
        return f"{letter}_{{{index}}}" if index else letter

    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        """2N - L, where SymPy would write -L + 2N. Higher powers stay in their order."""
        terms: list[sympy.Expr] = super()._as_ordered_terms(expr, order)
        positive = [term for term in terms if not term.could_extract_minus_sign()]
        if positive and not expr.has(sympy.Pow):
            terms.insert(0, terms.pop(terms.index(positive[0])))
        return terms

    def _print_FallingFactorial(self, expr: sympy.Expr, exp: str | None = None) -> str:
        top, count = map(self._print, expr.args)
        return rf"\left({top}\right)_{{{count}}}" + (f"^{{{exp}}}" if exp else "")

    def _print_Integer(self, number: sympy.Integer) -> str:
        return digits(number.p)


def _above_and_below(expr: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The factors of the numerator and denominator, without the sign. Nothing is multiplied out."""
    constant, rest = expr.as_coeff_Mul(rational=True)
    above = [sympy.Integer(abs(constant.p))] * (abs(constant.p) != 1)
    below = [sympy.Integer(constant.q)] * (constant.q != 1)
    for part in rest.as_ordered_factors() if rest != 1 else ():
        if part.is_Pow and part.exp.is_Integer and part.exp < 0:
            below.append(part.base**-part.exp)
        else:
            above.append(part)
    return above, below


def _width(expr: sympy.Basic) -> int:
    """About how many characters wide the ordinary form is."""
    if expr.is_Rational:
        return int(max(abs(expr.p), expr.q)).bit_length() // 3 + 1
    if expr.is_Symbol:
        return len(expr.name)
    if expr.is_Mul:
        sides = _above_and_below(expr)
        return 1 + max(sum(_width(x) + 2 * x.is_Add for x in side) for side in sides)
    if expr.is_Pow:
        return _width(expr.base) + 2 * bool(expr.base.is_Add) + _width(expr.exp)
    return sum(_width(part) + 2 for part in expr.args)


def _number(value: int) -> str:
    return _BREAK.join(textwrap.wrap(digits(value), 10, break_on_hyphens=False))


def _factors(parts: list[sympy.Expr], width: int) -> str:
    pieces: list[str] = []
    for part in sorted(parts, key=lambda x: isinstance(x, sympy.Sum)):
        body = to_latex(part, width - 2)
        crowded = isinstance(part, sympy.Sum) and sum(isinstance(x, sympy.Sum) for x in parts) > 1
        body = rf"\bigl({body}\bigr)" if part.is_Add or crowded else body
        pieces.append(r"\cdot " * bool(pieces and body[0].isdigit()) + body)
    return rf"\,{_BREAK}".join(pieces) or "1"


def _long_product(expr: sympy.Expr, width: int) -> str:
    above, below = _above_and_below(expr)
    sign = "-" * bool(expr.as_coeff_Mul(rational=True)[0] < 0)
    if not below:
        return sign + _factors(above, width)
    sums = [part for part in above if isinstance(part, sympy.Sum)]
    if sums:  # a denominator after a sum would seem to belong to the summand
        front = sympy.Mul(*(part for part in above if part not in sums)) / sympy.Mul(*below)
        return rf"{sign}{_factors([front], width)} \times {_factors(sums, width)}"
    bottom = _factors(below, width)
    bottom = rf"\bigl[{bottom}\bigr]" if len(below) > 1 else bottom
    return rf"{sign}{_factors(above, width)} \big/{_BREAK}{bottom}"


def to_latex(expr: Any, width: int = COLUMN_WIDTH) -> str:
    r"""Math-mode LaTeX for an int or expression, with break points if over `width` characters.

    >>> print(to_latex(1 / sympy.Symbol("N_q") / sympy.Symbol("a&b")))
    \frac{1}{N_{q} \text{a\&b}}
    """
    expr = sympy.Integer(expr) if isinstance(expr, int) else expr
    if _width(expr) <= width:
        return str(_Printer().doprint(expr))
    if expr.is_Integer:
        return _number(expr.p)
    if expr.is_Add:
        terms = [to_latex(term, width) for term in expr.as_ordered_terms()]
        return " ".join([terms[0], *(t if t.startswith("-") else f"+ {t}" for t in terms[1:])])
    if expr.is_Mul or expr.is_Rational or (expr.is_Pow and expr.exp.is_Integer and expr.exp < 0):
        return _long_product(expr, width)
    if expr.is_Pow and not (expr.base.is_Symbol or expr.base == -1):
        return rf"\bigl({to_latex(expr.base, width)}\bigr)^{{{to_latex(expr.exp)}}}"
    if isinstance(expr, sympy.Sum):
        signs = [
            rf"\sum_{{{to_latex(index)}={to_latex(low)}}}^{{{_Printer().doprint(high)}}}"
            for index, low, high in reversed(expr.limits)
        ]
        return _BREAK.join([*signs, _factors([expr.function], width)])
    if isinstance(expr, sympy.log):
        return rf"\log\bigl({to_latex(expr.args[0], width)}\bigr)"
    return str(_Printer().doprint(expr))


def flowing(math: str) -> str:
    """A paragraph of inline mathematics in display style."""
    lines = textwrap.fill(math, 100, break_long_words=False, break_on_hyphens=False)
    return f"\\begin{{flushleft}}\\lineskip=4pt\n$\\displaystyle {lines}$\n\\end{{flushleft}}\n"


def equation(name: str, expr: Any, width: int = COLUMN_WIDTH) -> str:
    """The block "name = expr", where `name` is math-mode LaTeX."""
    math = f"{name} = {to_latex(expr, width)}"
    short = isinstance(expr, int) and abs(expr) < 10**20
    if short or (not isinstance(expr, int) and _width(expr) <= width - 8):
        return f"\\[ {math} \\]\n"
    return flowing(math)


def table_matrix(table: Table) -> str:
    """The table as a small matrix, in math mode. A wide one can break between blocks of columns."""
    matrix = table.to_matrix()
    blocks = [
        r"\begin{smallmatrix}"
        + r"\\".join("&".join(map(str, row[start : start + _MATRIX_CHUNK])) for row in matrix)
        + r"\end{smallmatrix}"
        for start in range(0, len(matrix[0]), _MATRIX_CHUNK)
    ]
    if len(blocks) < 2:
        return rf"\left({blocks[0]}\right)" if blocks else r"(\,)"
    blocks[0], blocks[-1] = rf"\left({blocks[0]}\right.", rf"\left.{blocks[-1]}\right)"
    return f" {_BREAK}".join(blocks)


def heading(label: str | None) -> str:
    """A user's label as a bold line, or nothing."""
    return f"\\begin{{flushleft}}\\textbf{{{escape(label)}}}\\end{{flushleft}}\n" if label else ""


def document(body: Iterable[str]) -> Iterator[str]:
    """A whole document around a fragment, streamed."""
    yield "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n"
    yield "\\usepackage{amsmath,array,longtable}\n\\begin{document}\n"
    yield from body
    yield "\\end{document}\n"
