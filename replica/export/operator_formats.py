"""An operator as text that `Operator.parse` reads back, and as LaTeX."""

import re

import sympy

from replica.export.text import to_text
from replica.export.typeset.boxes import Factor, Term, sum_tex
from replica.export.typeset.builder import Builder
from replica.operators import algebra
from replica.operators.operator import Operator


def _words(operator: Operator, basis: str) -> list[tuple[list[tuple[str, int]], sympy.Expr]]:
    if basis == "majorana":
        return [([("c", mode) for mode in modes], x) for modes, x in operator.terms.items()]
    return [
        ([(w, q) for q, w in letters.items()], x)
        for letters, x in algebra.pauli_terms(operator.terms)
    ]


def operator_text(operator: Operator, basis: str = "pauli") -> str:
    """See `Operator.to_text`."""
    if operator.has_sum:
        fixed = f"{operator_text(operator.fixed, basis)} + " if operator.fixed != 0 else ""
        return f"{fixed}sum({operator_text(operator.summed)})"
    text = ""
    for word, value in _words(operator, basis):
        negative = value.could_extract_minus_sign() and not value.is_Add
        number = re.sub(r"\bI\b", "i", to_text(-value if negative else value))
        number = f"({number})" if value.is_Add else number
        factors = [number] * (number != "1" or not word) + [f"{w}{n}" for w, n in word]
        text += ((" - " if negative else " + ") if text else "-" * negative) + " ".join(factors)
    return text or "0"


def operator_terms(operator: Operator, basis: str = "pauli") -> list[Term]:
    """The sum, ready to be set or broken into lines."""
    if operator.has_sum:
        inside = Factor(operator_terms(operator.summed), head=r"\sum_{\mathrm{shifts}}")
        return [*operator_terms(operator.fixed, basis), Term(False, [inside])]
    builder, terms = Builder(), []
    for word, value in _words(operator, basis):
        term, letters = builder.term(value), [Factor(f"{w}_{{{n}}}") for w, n in word]
        if term.below:
            term = Term(term.negative, [Factor(sum_tex([Term(False, term.above, term.below)]))])
        terms.append(Term(term.negative, term.above + letters))
    return terms


def operator_latex(operator: Operator, basis: str = "pauli") -> str:
    """See `Operator.to_latex`."""
    return sum_tex(operator_terms(operator, basis))
