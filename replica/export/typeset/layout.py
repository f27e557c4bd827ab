"""Fitting equations to a width: long parts get names, and lines break at a sign or a factor."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

import sympy

from replica.export.typeset import tidy
from replica.export.typeset.boxes import (
    Factor,
    Term,
    factor_tex,
    joined,
    product_tex,
    signed_pieces,
    sum_tex,
    symbols_of,
    term_tex,
)
from replica.export.typeset.builder import Builder, symbol_tex
from replica.export.typeset.widths import width

_RELATION, _STOP, _INDENT, _SIGN = 13.4, 2.8, 10, 12.3
_SLACK = 0.92
"""The share of the width that broken lines fill, which leaves room for the equation's number."""
_NAME_WIDTH = 42


class Equation(NamedTuple):
    """The left side with its relation, and the lines of the right side."""

    name: str
    relation: str
    lines: list[str]


class Layout:
    """Equations that share one width, in points, and one list of `definitions`.

    Parts are named from `letters`, leaving out the names that occur in `exprs`.
    """

    def __init__(self, room: float, exprs: Iterable[sympy.Basic], letters: str = "PQRS") -> None:
        self.room, self.builder, self._letters = room, Builder(), letters
        self.definitions: list[Equation] = []
        self.variables: dict[str, str] = {}
        """For each symmetric variable in use, what it stands for."""
        self.digits_run_on = False
        everything = sympy.Tuple(*exprs)
        self._taken = {
            x.name for x in everything.atoms(sympy.Symbol, sympy.core.function.AppliedUndef)
        }
        self._known: dict[str, Factor] = {}
        self._waiting: list[tuple[str, list[Term]]] = []

    def _fresh(self, letters: str) -> str:
        names = (
            letter + f"_{n}" * bool(n) for n in count() for letter in letters[: 1 if n else None]
        )
        name = next(name for name in names if name not in self._taken)
        self._taken.add(name)
        return name

    def tidied(self, expr: sympy.Basic, may_define: bool = True) -> list[Term]:
        """The expression, in its symmetric variable if it has one and that is shorter."""
        plain, u = self.builder.terms(expr), sympy.Dummy("u")
        form = (
            isinstance(expr, sympy.Expr)
            and not expr.is_Matrix
            and tidy.in_symmetric_variable(expr, u)
        )
        if not form:
            return plain
        factors = [self.builder.factor(form.x), self.builder.factor(form.total - form.x)]
        meaning = product_tex(factors)
        whole = sympy.Tuple(*form.terms)
        if whole.count(u) == 1 and not any(x.base == u for x in whole.atoms(sympy.Pow)):
            self.builder.spelled[u] = factors
            terms = self.builder.symmetric(form)
            return terms if len(sum_tex(terms)) <= len(sum_tex(plain)) + 8 else plain
        if not may_define or len(sum_tex(self.builder.symmetric(form))) >= len(sum_tex(plain)):
            return plain
        name = next((n for n, x in self.variables.items() if x == meaning), None) or self._fresh(
            "uvw"
        )
        self.variables[name] = meaning
        named = [term.xreplace({u: sympy.Symbol(name)}) for term in form.terms]
        return self.builder.symmetric(form._replace(terms=named))

    def _named(self, terms: list[Term]) -> Factor:
        """A name for a part, with its arguments if they are few. Indices are always shown."""
        math, symbols = sum_tex(terms), symbols_of(terms)
        if math not in self._known:
            shown = [
                x for x in sorted(symbols, key=tidy.symbol_order) if x.is_Dummy or len(symbols) < 3
            ]
            arguments = ", ".join(symbol_tex(x.name) for x in shown)
            if width(arguments) > _NAME_WIDTH:
                arguments = ", ".join(symbol_tex(x.name) for x in shown if x.is_Dummy)
            name = symbol_tex(self._fresh(self._letters)) + f"({arguments})" * bool(arguments)
            self._known[math] = Factor(name, symbols)
            self._waiting.append((name, terms))
        return replace(self._known[math])

    def _shortened(self, factor: Factor) -> Factor:
        """The factor with a name for its contents, if that can help."""
        if not _can_be_named(factor):
            return factor
        if isinstance(factor.body, str):
            return replace(self._named([Term(above=[Factor(factor.body)])]), power=factor.power)
        name = self._named(factor.body)
        return (
            replace(factor, body=[Term(above=[name])])
            if factor.head
            else replace(name, power=factor.power)
        )

    def _side(self, factors: list[Factor], room: float) -> list[Factor]:
        """A product that fits: its widest factors are named if one or two suffice, or else all."""
        sizes = [width(factor_tex(factor)) for factor in factors]
        if width(product_tex(factors)) <= room:
            return factors
        nameable = [at for at, x in enumerate(factors) if len(factors) == 1 or _can_be_named(x)]
        widest = sorted(nameable, key=lambda at: -sizes[at])
        for chosen in filter(None, (widest[:1], widest[:2])):
            enough = sum(sizes) - sum(sizes[at] - _NAME_WIDTH for at in chosen) <= room
            if len(factors) == 1 or (enough and sizes[chosen[-1]] > _NAME_WIDTH + 30):
                return [self._shortened(x) if at in chosen else x for at, x in enumerate(factors)]
        return [self._named([Term(above=factors)])]

    def _fitted(self, term: Term, room: float) -> Term:
        """A term that fits on one line."""
        if width(term_tex(term)) <= room:
            return term
        if any(factor.is_series for factor in term.above):
            return Term(term.negative, [self._named([replace(term, negative=False)])])
        return Term(
            term.negative, self._side(term.above, room - 3), self._side(term.below, room - 3)
        )

    def _factors(self, term: Term, room: float) -> Iterator[str]:
        """The pieces of a product, each of which fits a line."""
        plain = [factor for factor in term.above if not factor.is_series]
        if term.below:
            yield term_tex(self._fitted(Term(False, plain, term.below), room))
        else:
            for factor in plain:
                yield factor_tex(
                    self._side([factor], room - 8)[0]
                    if width(factor_tex(factor)) > room
                    else factor
                )
        for factor in term.above[len(plain) :]:
            assert isinstance(factor.body, list)
            if len(factor.body) == 1 and not factor.body[0].negative:
                yield factor.head
                yield from self._factors(factor.body[0], room)
            else:
                yield factor_tex(self._side([factor], room)[0])

    def _lines(self, terms: list[Term], whole: float) -> list[str]:
        if width(math := sum_tex(terms)) <= whole:
            return [math]
        room, first = whole - (1 - _SLACK) * min(self.room, 250), terms[0]
        if len(terms) > 1:
            fitted = [self._fitted(term, room - _INDENT - _SIGN) for term in terms]
            return _filled(signed_pieces(fitted), room, "", " ".join)
        if math.lstrip("-").isdigit():
            self.digits_run_on = True
            lines = textwrap.wrap(
                math, max(int(room - _INDENT) // 50, 1) * 10, break_on_hyphens=False
            )
            return [lines[0], *(rf"\quad {line}" for line in lines[1:])]
        sign = "-" * first.negative
        if not any(factor.is_series for factor in first.above) and first.below:
            return [sign + term_tex(self._fitted(first, room - _SIGN))]
        pieces = list(self._factors(first, room - _INDENT - _SIGN))
        return _filled([sign + pieces[0], *pieces[1:]], room, r"\times ", joined)

    def equation(self, name: str, terms: list[Term], relation: str = "=") -> Equation:
        """One equation. The parts that it names join the `definitions`."""
        result = Equation(name, relation, self._right_side(name, terms))
        self._define_waiting()
        return result

    def define(self, name: str, terms: list[Term]) -> None:
        """Add a definition of the caller's."""
        self._waiting.append((name, terms))
        self._define_waiting()

    def _right_side(self, name: str, terms: list[Term]) -> list[str]:
        return self._lines(terms, self.room - _STOP - (width(name) + _RELATION) * bool(name))

    def _define_waiting(self) -> None:
        while self._waiting:
            name, terms = self._waiting.pop(0)
            self.definitions.append(Equation(name, "=", self._right_side(name, terms)))


def _can_be_named(factor: Factor) -> bool:
    if isinstance(factor.body, str):
        return factor.body.isdigit() and width(factor.body) >= _NAME_WIDTH
    return width(sum_tex(factor.body)) >= _NAME_WIDTH + 20


def _filled(
    pieces: list[str], room: float, lead: str, join: Callable[[list[str]], str]
) -> list[str]:
    """As many pieces on each line as fit. A later line starts with an indent and `lead`."""
    lines: list[list[str]] = [[]]
    for piece in pieces:
        spare = room - (_INDENT + _SIGN * bool(lead) + 4.5) * (len(lines) > 1)
        if lines[-1] and width(join([*lines[-1], piece])) > spare:
            lines.append([])
        lines[-1].append(piece)
    # A line that ends in a sign of summation is not multiplied by its summand.
    later = (
        rf"\quad {lead * (not _is_head(before[-1]))}{join(line)}"
        for before, line in pairwise(lines)
    )
    return [join(lines[0]), *later]


def _is_head(piece: str) -> bool:
    return bool(re.fullmatch(r"-?(\\(sum|prod)_\{[^{}]*\}\^\{[^{}]*\}(\\,)? ?)+", piece))
