"""Operators from text, by recursive descent. Nothing is evaluated, and nothing is guessed.

sum     = [+ -] product {(+ | -) product}
product = factor {[* /] factor}
factor  = atom [dagger] [(^ | **) whole number]
atom    = number | name | site | Pauli word | function(sum) | (sum)
"""

import re
from fractions import Fraction
from typing import NamedTuple

import sympy

from replica.operators import algebra, chain
from replica.operators.algebra import Terms
from replica.operators.tokens import Token, error_at, tokens
from symfun.common.arguments import shown

_FUNCTIONS = {"cos": sympy.cos, "sin": sympy.sin, "exp": sympy.exp, "sqrt": sympy.sqrt}
_CONSTANTS = {"i": sympy.I, "pi": sympy.pi, "\N{GREEK SMALL LETTER PI}": sympy.pi}
_DEEPEST, _HIGHEST_POWER, _LONGEST_NUMBER = 40, 64, 400


class _Part(NamedTuple):
    """`kinds` is what it was written with: "pauli" or "fermion" sites, or a "word" such as XZ."""

    terms: Terms
    kinds: frozenset[str] = frozenset()

    @property
    def number(self) -> sympy.Expr:
        return self.terms.get((), sympy.S.Zero)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.at, self.depth = text, list(tokens(text)), 0, 0
        self.raised = 1

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *signs: str) -> str | None:
        if self.next.kind != "sign" or self.next.text not in signs:
            return None
        self.at += 1
        return self.tokens[self.at - 1].text

    def fail(self, token: Token, problem: str) -> ValueError:
        return error_at(self.text, token.start, problem)

    def sum(self) -> _Part:
        parts = [self.product()]
        while self.next.text in ("+", "-"):
            parts.append(self.product())
        kinds = frozenset[str]().union(*(part.kinds for part in parts))
        return _Part(algebra.add(*(part.terms for part in parts)), kinds)

    def product(self) -> _Part:
        first, left = self.next, self.signed_factor()
        while self.next.kind != "end" and self.next.text not in ("+", "-", ")"):
            sign, token = self.take("*", "/"), self.next
            if not sign and token.kind == "number":
                raise self.fail(token, "a number needs a sign before it; an index has no space")
            right = self.signed_factor()
            if sign == "/":
                if right.kinds or not right.number:
                    raise self.fail(token, "only a number other than 0 can divide")
                if token.kind == "number" and token.text[-1] in "ij":
                    raise self.fail(token, "this i could be above or below; write i/2 or 1/(2i)")
                right = _Part(algebra.scalar(1 / right.number))
            kinds = left.kinds | right.kinds
            if left.kinds and right.kinds and "word" in kinds:
                raise self.fail(
                    token,
                    "a word without indices, such as XZ or I, cannot multiply another operator. "
                    "Write X1 Z2, and i for the imaginary unit",
                )
            if left.kinds and right.kinds and len(kinds) > 1:
                raise self.fail(
                    token,
                    "c1, gamma1 and a1 are fermion operators, and cannot multiply Paulis. "
                    "Give a coefficient another name, such as J1",
                )
            left = _Part(algebra.multiply(left.terms, right.terms), kinds)
        names = (x.name for x in left.number.free_symbols) if not left.kinds else ()
        if not self.depth and any(re.fullmatch("g_?[0-9]+", name) for name in names):
            raise self.fail(first, "g1 is a name, so this term has no operator; a Majorana is c1")
        return left

    def signed_factor(self) -> _Part:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        terms, kinds = self.factor()
        return _Part({modes: -x for modes, x in terms.items()} if negative else terms, kinds)

    def factor(self) -> _Part:
        first, outer, self.raised = self.next, self.raised, 1
        terms, kinds = self.atom()
        if self.dagger(first):
            terms = algebra.dagger(terms)
        if self.take("^", "**"):
            token = self.next
            # Powers of powers multiply, and would reach any size in a few characters.
            if not re.fullmatch(r"[0-9]{1,2}", token.text) or (
                self.raised * int(token.text) > _HIGHEST_POWER
            ):
                raise self.fail(token, f"a power must be a whole number, up to {_HIGHEST_POWER}")
            self.at, self.raised = self.at + 1, self.raised * max(int(token.text), 1)
            terms = algebra.power(terms, int(token.text))
        self.raised = max(self.raised, outer)
        return _Part(terms, kinds)

    def dagger(self, atom: Token) -> bool:
        """Take the mark of an adjoint, if one follows. On a fermion, a bare ^ is one."""
        mark, on_fermion = self.next, atom.kind == "site" and atom.text[0] not in "IXYZxyz"
        if mark.kind != "dagger":
            if not on_fermion or mark.text != "^" or self.tokens[self.at + 1].kind == "number":
                return False
            after = self.tokens[self.at + 1]
            if after.start == mark.stop and (after.text in ("+", "-") or after.kind == "name"):
                raise self.fail(after, "a creation operator is a1^, with a space after the ^")
        if on_fermion and atom.text[0] != "a":
            raise self.fail(
                mark, f"{atom.text} is a Majorana, and its own adjoint; a1^ creates a fermion"
            )
        self.at += 1
        return True

    def bracket(self, opening: Token) -> _Part:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise self.fail(opening, f"brackets are nested more than {_DEEPEST} deep")
        inside = self.sum()
        if not self.take(")"):
            raise self.fail(opening, "this bracket is never closed")
        self.depth -= 1
        return inside

    def atom(self) -> _Part:
        token = self.next
        if self.take("("):
            return self.bracket(token)
        if token.kind in ("sign", "dagger", "end"):
            found = repr(token.text) if token.text else "the end"
            raise self.fail(token, f"expected a number, a name or a Pauli such as X1, got {found}")
        self.at += 1
        return {"number": self.number, "site": self.site, "name": self.name}[token.kind](token)

    def number(self, token: Token) -> _Part:
        digits = token.text.rstrip("ij")
        exponent = digits.lower().partition("e")[2]
        if len(digits) > _LONGEST_NUMBER or abs(int(exponent or 0)) > _LONGEST_NUMBER:
            raise self.fail(token, f"a number may have {_LONGEST_NUMBER} digits at most")
        unit = 1 if digits == token.text else sympy.I
        return _Part(algebra.scalar(sympy.Rational(Fraction(digits)) * unit))

    def site(self, token: Token) -> _Part:
        letter, digits = token.text[0], re.sub(r"[^0-9]", "", token.text)
        if self.next.kind == "name" and self.next.start == token.stop:
            raise self.fail(self.next, "put a space or * between an operator and a name")
        if len(digits) > 18:
            raise self.fail(token, "this index is too large")
        if not int(digits):
            raise self.fail(
                token,
                "qubits and modes count from 1 here, so add 1 to every index that starts at 0",
            )
        if letter.upper() in "IXYZ":
            return _Part(algebra.from_letters({int(digits): letter.upper()}), frozenset(["pauli"]))
        index = int(digits)
        terms = algebra.ladder(index, False) if letter == "a" else algebra.ordered([index])
        return _Part(terms, frozenset(["fermion"]))

    def name(self, token: Token) -> _Part:
        name, opening = token.text, self.next
        if re.fullmatch("[IXYZ]+", name):
            return _Part(algebra.from_letters(dict(enumerate(name, 1))), frozenset(["word"]))
        if re.search(r"[XYZ]_?[0-9]|^[XYZ]_|^[ixyzIXYZ]{2,}$|^[xyzca]_?[0-9]", name):
            raise self.fail(
                token,
                f"{shown(name)} could be a name or hold Paulis. Put a space between a coefficient "
                "and its Paulis, and write those as X1 Z2 or XZ",
            )
        if name.lower() == "hc":
            raise self.fail(token, "write the adjoint out, or as (...)^dagger")
        if name in _FUNCTIONS and not self.take("("):
            raise self.fail(opening, f"{name} needs its argument in brackets")
        if name in _FUNCTIONS or (opening.start == token.stop and len(name) > 2 and self.take("(")):
            inside = self.bracket(opening)
            if name not in _FUNCTIONS or inside.kinds:
                raise self.fail(
                    token,
                    f"the functions are {', '.join(_FUNCTIONS)}, of numbers; a product needs *",
                )
            return _Part(algebra.scalar(_FUNCTIONS[name](inside.number)))
        return _Part(algebra.scalar(_CONSTANTS.get(name) or sympy.Symbol(name)))


def parse_terms(text: str) -> Terms:
    """See `Operator.parse`."""
    if not isinstance(text, str):
        raise TypeError(f"text must be a string, got {shown(text)}")
    parser = _Parser(text)
    terms = parser.sum().terms
    if parser.next.kind != "end":
        raise parser.fail(parser.next, "this bracket was never opened")
    return terms


def parse_text(text: str) -> tuple[Terms, chain.Sums]:
    """The terms outside sums along the chain, and those sums."""
    pattern = re.compile(r"\bsum\(((?:[^()]|\([^()]*\))*)\)")
    if not isinstance(text, str) or not (insides := pattern.findall(text)):
        return parse_terms(text), {}
    numbers = iter(range(len(insides)))
    marked = parse_terms(pattern.sub(lambda _: f"(SUM{next(numbers)})", text))
    marks, sums = [sympy.Symbol(f"SUM{n}") for n in range(len(insides))], []
    fixed = algebra.substituted(marked, dict.fromkeys(marks, 0))
    for mark, inside in zip(marks, insides, strict=True):
        factor = marked.get((), sympy.S.Zero).diff(mark)
        sums.append({chain.Shift(): algebra.scaled(parse_terms(inside), factor)})
    return fixed, chain.add(*sums)


def parse_word(word: str) -> Terms:
    """See `Operator.pauli`."""
    if not isinstance(word, str):
        raise TypeError(f'word must be a string such as "X1 Z2" or "XZ", got {shown(word)}')
    if re.fullmatch(r"[IXYZ\s]*", word.upper()):
        return algebra.from_letters(dict(enumerate("".join(word.upper().split()), 1)))
    for token in tokens(word):
        if token.text not in ("*", "") and (token.kind != "site" or token.text[0] not in "IXYZxyz"):
            problem = 'a Pauli word is like "X1 Z2" or "XZ"; Operator.parse reads sums'
            raise error_at(word, token.start, problem)
    return parse_terms(word)
