"""An operator as text that `Operator.parse` reads back, and as LaTeX."""

import re
from collections import defaultdict
from typing import NamedTuple

import sympy

from replica.exact.indexed import without_indexed
from replica.export.coefficient_text import CoefficientPrinter
from replica.export.typeset.boxes import Factor, Term, sum_tex
from replica.export.typeset.builder import Builder
from replica.export.typeset.naming import distinct_names, name_tex, names_in_use
from replica.operators import algebra
from replica.operators.algebra import Terms
from replica.operators.operator import Operator
from symfun.common.watch import tick

_SITE = re.compile(r"[IXYZc]_\{[^{}]*\}")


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


def _sum_text(words: list[_Word], printer: CoefficientPrinter) -> str:
    pieces: list[str] = []
    for value, sites in words:
        tick()
        negative = value.could_extract_minus_sign() and not value.is_Add
        number = printer.doprint(-value if negative else value)
        factors = [f"{letter}{index}" for letter, index in sites]
        if number != "1" or not sites:
            factors.insert(0, f"({number})" if value.is_Add else number)
        if pieces:
            pieces.append(" - " if negative else " + ")
        elif negative:
            pieces.append("-")
        pieces.append(" ".join(factors))
    return "".join(pieces)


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


def _term(builder: Builder, value: sympy.Expr, letters: list[str]) -> Term:
    tick()
    term = builder.term(without_indexed(value))
    if term.below:
        term = Term(term.negative, [Factor(sum_tex([Term(False, term.above, term.below)]))])
    return Term(term.negative, term.above + list(map(Factor, letters)))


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
            _term(builder, value, [f"{letter}_{{{index}}}" for letter, index in sites])
            for value, sites in _words(operator.fixed.terms, basis)
        ]
        for reach, words in _summed_words(operator, basis).items():
            inside = [
                _term(builder, x, [_moving(*site, j) for site in sites]) for x, sites in words
            ]
            last = "N" if reach == 1 else f"N-{reach - 1}"
            negative = len(inside) == 1 and inside[0].negative
            body = [Term(False, inside[0].above)] if negative else inside
            terms.append(Term(negative, [Factor(body, head=rf"\sum_{{{j}=1}}^{{{last}}}")]))
        return terms


def operator_latex(operator: Operator, basis: str = "pauli") -> str:
    """See `Operator.to_latex`."""
    return sum_tex(operator_terms(operator, basis))
