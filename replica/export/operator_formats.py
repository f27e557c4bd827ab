"""An operator as text that `Operator.parse` reads back, and as LaTeX."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from replica.exact.symbols import without_indexed
from replica.export.text import AnyDigits, subexpressions
from replica.export.typeset.boxes import Factor, Term, sum_tex
from replica.export.typeset.builder import Builder
from replica.export.typeset.naming import distinct_names, name_tex, names_in_use
from replica.operators import algebra
from replica.operators.algebra import Terms
from replica.operators.operator import Operator
from replica.operators.text.parsing import reads_as
from replica.operators.text.scalars import FUNCTIONS
from symfun.common.watch import tick

_SITE = re.compile(r"[IXYZc]_\{[^{}]*\}")
_NAMES = {function: name for name, function in reversed(FUNCTIONS.items())}


class CoefficientPrinter(AnyDigits, StrPrinter):  # type: ignore[misc]
    """The coefficients of one operator, in the words that `Operator.parse` reads.

    It takes each coefficient with the first letter of its word, or "".
    A name is quoted unless the parser takes it for that symbol wherever it stands.

    >>> x1, J = sympy.symbols("x1 J")
    >>> CoefficientPrinter([(x1 * J, "Z")]).doprint(sympy.I * x1 * J)
    "i*J*Symbol('x1')"
    """

    printmethod = "_as_operator_text"  # or an Indexed would print itself, without quotes

    def __init__(self, terms: list[tuple[sympy.Expr, str]]) -> None:
        super().__init__()
        self.beside: dict[sympy.Expr, set[str]] = defaultdict(set)
        for value, letter in terms:
            for x in subexpressions(value):
                if isinstance(x, sympy.Symbol | sympy.Indexed):
                    self.beside[x].update(["c1" if letter == "c" else "X1"] if letter else [])
        # Text has no assumptions, so symbols that differ only in those get primes.
        symbols = [x for x in self.beside if isinstance(x, sympy.Symbol)]
        taken, used = {x.name for x in symbols}, set()
        self.names: dict[sympy.Expr, str] = {}
        for symbol in sorted(symbols, key=lambda x: (len(x.assumptions0), sympy.srepr(x))):
            name = symbol.name
            while name in used or (name != symbol.name and name in taken):
                name += "'"
            self.names[symbol] = name
            used.add(name)

    def _is_bare(self, text: str, read: sympy.Expr, coupling: sympy.Expr) -> bool:
        return all(reads_as(text, read, site) for site in self.beside[coupling] or [""])

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        name = self.names.get(symbol, symbol.name)
        return str(name) if self._is_bare(name, sympy.Symbol(name), symbol) else f"Symbol({name!r})"

    _print_Dummy = _print_Symbol

    def _print_Indexed(self, coupling: sympy.Indexed) -> str:
        name, index = coupling.base.name, f"[{', '.join(map(self._print, coupling.indices))}]"
        bare = self._is_bare(name + index, coupling, coupling)
        return f"{name}{index}" if bare else f"Symbol({name!r}){index}"

    def _print_ImaginaryUnit(self, expr: sympy.Expr) -> str:
        return "i"

    def _print_Exp1(self, expr: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Pow(self, expr: sympy.Pow, rational: bool = False) -> str:
        text = str(super()._print_Pow(expr, rational))
        is_e = text.startswith(("e**", "E**")) and not (expr.exp.is_Integer and expr.exp > 0)
        return f"({text[0]}){text[1:]}" if is_e else text  # a bare e**x is refused, for exp(x)

    def _print_Function(self, expr: sympy.Function) -> str:
        """One that the parser lacks gets a prefix, so that it is refused and not misread."""
        name = type(expr).__name__
        head = f"Function({name!r})" if isinstance(expr, AppliedUndef) else f"sympy.{name}"
        return f"{_NAMES.get(type(expr), head)}({self.stringify(expr.args, ', ')})"

    def _print_constant(self, expr: Any) -> str:
        return f"sympy.{expr}"

    _print_EulerGamma = _print_Catalan = _print_constant
    _print_GoldenRatio = _print_TribonacciConstant = _print_constant


class _Word(NamedTuple):
    """One term as it is written: its coefficient, and the letter and index of each factor."""

    value: sympy.Expr
    sites: list[tuple[str, int]]

    @property
    def last_qubit(self) -> int:
        letter, index = self.sites[-1] if self.sites else ("I", 1)
        return (index + 1) // 2 if letter == "c" else index


def _words(terms: Terms, basis: str) -> list[_Word]:
    if basis == "majorana":
        return [_Word(x, [("c", mode) for mode in modes]) for modes, x in terms.items()]
    return [
        _Word(x, [(letter, qubit) for qubit, letter in letters.items()])
        for letters, x in algebra.pauli_terms(terms)
    ]


def _summed_words(operator: Operator, basis: str) -> dict[int, list[_Word]]:
    """The first terms of the sums along the chain, by the qubit that they reach.

    An odd string is written in the basis in which it is shifted, whatever `basis` is.
    """
    by_reach = defaultdict(list)
    for shift, first in operator.sums.items():
        odd = {modes: x for modes, x in first.terms.items() if len(modes) % 2}
        even = {modes: x for modes, x in first.terms.items() if modes not in odd}
        odd_basis = "majorana" if shift.as_fermions else "pauli"
        if odd_basis == basis:
            words = _words(first.terms, basis)
        else:
            words = _words(even, basis) + _words(odd, odd_basis)
        for word in words:
            by_reach[word.last_qubit + shift.gap].append(word)
    return dict(sorted(by_reach.items()))


def signed_text(terms: Iterable[tuple[sympy.Expr, str]], printed: Callable[[Any], str]) -> str:
    """The sum of coefficient times word over these pairs, with a sign in front of every term.

    >>> signed_text([(sympy.S.One, "Z1"), (-sympy.S.Half, "X1 X2")], str)
    '+ Z1 - 1/2 X1 X2'
    """
    pieces = []
    for value, word in terms:
        tick()
        negative = value.could_extract_minus_sign() and not value.is_Add
        number = printed(-value if negative else value)
        pieces.append("-" if negative else "+")
        if number != "1" or not word:
            pieces.append(f"({number})" if value.is_Add else number)
        pieces.append(word)
    return " ".join(filter(None, pieces))


def _sum_text(words: list[_Word], printer: CoefficientPrinter) -> str:
    terms = ((x, " ".join(f"{letter}{index}" for letter, index in sites)) for x, sites in words)
    return re.sub("^- ", "-", signed_text(terms, printer.doprint).removeprefix("+ "))


def operator_text(operator: Operator, basis: str = "pauli") -> str:
    """See `Operator.to_text`."""
    fixed, summed = _words(operator.fixed.terms, basis), []
    by_reach = _summed_words(operator, basis)
    for reach, words in by_reach.items():
        for word in words:  # an identity at the end says how far a shorter term reaches
            padded = word.last_qubit < reach or (not word.sites and max(by_reach) > 1)
            summed.append(_Word(word.value, [*word.sites, ("I", reach)]) if padded else word)
    printer = CoefficientPrinter([(x, sites[0][0] if sites else "") for x, sites in fixed + summed])
    pieces = [_sum_text(fixed, printer), f"sum({_sum_text(summed, printer)})" if summed else ""]
    return " + ".join(filter(None, pieces)) or "0"


def _coefficients(operator: Operator) -> list[sympy.Expr]:
    parts = (operator.fixed, *operator.sums.values())
    return [value for part in parts for value in part.terms.values()]


def site_symbols(operator: Operator) -> list[sympy.Symbol]:
    """The sites that its couplings would be set like, such as Z_2 for a coupling called Z2.

    Give them to `distinct_names` before the couplings, which are then spelled out as text.
    """
    names = without_indexed(sympy.Tuple(*_coefficients(operator))).atoms(sympy.Symbol)
    looks = sorted({name_tex(symbol.name) for symbol in names})
    return [sympy.Symbol(tex, commutative=False) for tex in looks if _SITE.fullmatch(tex)]


def weighted(builder: Builder, value: sympy.Expr, factors: list[str]) -> Term:
    """A coefficient in front of these factors, which are LaTeX."""
    term = builder.term(value)
    return Term(term.negative, term.as_factors() + list(map(Factor, factors)))


def _moving(letter: str, index: int, j: str) -> str:
    """A site in the term that starts at qubit j."""
    base, offset = (f"2{j}", index - 2) if letter == "c" else (j, index - 1)
    return f"{letter}_{{{base}{offset:+}}}" if offset else f"{letter}_{{{base}}}"


def operator_terms(operator: Operator, basis: str = "pauli") -> list[Term]:
    """The sum, ready to be set or broken into lines."""
    with distinct_names(site_symbols(operator)), distinct_names(_coefficients(operator)):
        builder, j = Builder(), "j"
        while j in names_in_use():
            j += "'"
        terms = [
            weighted(builder, value, [f"{letter}_{{{index}}}" for letter, index in sites])
            for value, sites in _words(operator.fixed.terms, basis)
        ]
        for reach, words in _summed_words(operator, basis).items():
            inside = [
                weighted(builder, x, [_moving(*site, j) for site in sites]) for x, sites in words
            ]
            last = "N" if reach == 1 else f"N-{reach - 1}"
            negative = len(inside) == 1 and inside[0].negative
            body = [Term(False, inside[0].above)] if negative else inside
            terms.append(Term(negative, [Factor(body, head=rf"\sum_{{{j}=1}}^{{{last}}}")]))
        return terms


def operator_latex(operator: Operator, basis: str = "pauli") -> str:
    """See `Operator.to_latex`."""
    return sum_tex(operator_terms(operator, basis))
