"""Operators from text, by recursive descent. Nothing is evaluated, and nothing is guessed.

sum     = product {(+ | - | end of line) product | (+ | -) h.c.}
product = factor {[* /] factor}
factor  = {+ | -} atom [dagger] [(^ | **) exponent]
atom    = number | name | sites | Pauli word | function(sum) | sum(sum) | (sum)

`tokens` and `lines` prepare the text, and `values` does the arithmetic.
"""

import re
import unicodedata

import sympy

from replica.operators import algebra
from replica.operators.algebra import Terms
from replica.operators.chain import Sums
from replica.operators.text import indices, lines, lookalikes, mistaken, scalars, values
from replica.operators.text.source import Source
from replica.operators.text.tokens import Token, tokens
from replica.operators.text.values import TextValue
from symfun.common.arguments import integer, shown
from symfun.common.watch import tick

_DEEPEST = 40
_CLOSING = {"(": ")", "{": "}", "[": "]"}
_ENDS_A_PRODUCT = ("+", "-", *_CLOSING.values())
_BARE_LADDER = re.compile(r"[0-9]+\^(?:\s|$)")
_WHOLE_POWER = f"a power must be a whole number, up to {scalars.HIGHEST_POWER}"


class _Parser:
    """A method for each rule of the grammar, which takes its tokens and gives their value."""

    def __init__(self, source: Source, first: int | None) -> None:
        self.source, self.first, self.depth = source, first, 0
        self.raised = 1  # the product of the nested powers inside the present factor
        self.suspects = lookalikes.Suspects(source)

    def whole(self) -> TextValue:
        part, left = self.sum(), self.source.next
        if left.text in _CLOSING.values():
            raise self.source.fail(left, "this bracket was never opened")
        if left.kind != "end":
            raise self.source.unexpected(left)
        return part

    def sum(self) -> TextValue:
        """Take products with signs or line ends between them, and any h.c. among them."""
        source, summands = self.source, [self.product()]
        # An h.c. stands for the summands since the last one, and in a table for those on its line.
        after_conjugate = line_start = 0
        while source.next.kind == "newline" or source.next.text in ("+", "-"):
            if source.next.kind == "newline":
                source.advance()
                line_start = len(summands)
            if source.next.text in ("+", "-") and source.second.kind == "conjugate":
                last, sign = source.last, source.next
                own_line = last.kind == "newline" or "\n" in source.plain[last.stop : sign.start]
                start = after_conjugate if own_line else max(after_conjugate, line_start)
                summands.append(self.conjugate(summands[start:]))
                after_conjugate = len(summands)
            else:
                summands.append(self.product())
        return values.total(summands)

    def conjugate(self, summands: list[TextValue]) -> TextValue:
        """Take + h.c. or - h.c., and give the adjoint of these summands with that sign."""
        sign, token = self.source.advance(), self.source.advance()
        if not summands:
            raise self.source.fail(token, "h.c. needs terms in front of it")
        if len(summands) > 1 and any(map(values.is_hermitian, summands)):
            raise self.source.fail(
                token,
                "h.c. could leave out or double the Hermitian terms in front of it. Use brackets: "
                "Z1 + (a1^ a2 + h.c.), or (Z1 + a1^ a2) + h.c.",
            )
        return values.total(summands).mapped(algebra.dagger).scaled(sympy.Integer(f"{sign.text}1"))

    def product(self) -> TextValue:
        """Take factors up to the next + or -, and judge their names by what they multiply."""
        source, older = self.source, len(self.suspects)
        left, divisor_end = self.signed_factor(), -1
        while source.next.kind not in ("end", "newline", "separator"):
            tick()
            if source.next.text in _ENDS_A_PRODUCT:
                break
            sign, token, before = source.take("*", "/"), source.next, len(self.suspects)
            if not sign and token.kind in ("number", "fraction"):
                self.refuse_bare_ladder(token)
                raise source.fail(
                    token,
                    "a number needs a sign before it and no space in it; an index has no space",
                )
            right = self.signed_factor()
            if sign == "/":
                right, divisor_end = self.reciprocal(right, token), source.last.stop
            elif token.start == divisor_end and not sign and not right.kinds:
                raise source.fail(token, "this could be above or below; write N/2 or 1/(2N)")
            if problem := values.clash(left.kinds, right.kinds):
                raise source.fail(token, problem)
            self.suspects.judge(before, left.kinds, behind=True)
            self.suspects.judge(older, right.kinds, until=before)
            left = values.times(left, right)
        return left

    def reciprocal(self, divisor: TextValue, token: Token) -> TextValue:
        """1 / divisor, unless it is unclear how much from `token` on is below the line."""
        if divisor.kinds or not divisor.number:
            raise self.source.fail(token, "only a number other than 0 can divide")
        if token.kind == "number" and token.text[-1] in "ijm":
            raise self.source.fail(token, "this i could be above or below; write i/2 or 1/(2i)")
        return values.scalar(1 / divisor.number)

    def signed_factor(self) -> TextValue:
        negative = False
        while sign := self.source.take("+", "-"):
            negative ^= sign == "-"
        part = self.factor()
        return part.scaled(sympy.S.NegativeOne) if negative else part

    def factor(self) -> TextValue:
        """Take an atom, with its dagger and its power if it has them."""
        source, outer, self.raised = self.source, self.raised, 1
        token, part = source.next, self.atom()
        if source.next.kind == "dagger":
            mark = source.advance()
            if token.kind == "name" and source.touching(mark, r"[_0-9]|[(\[][0-9]+[)\]]"):
                raise source.fail(token, lookalikes.LADDER + "; c1 is a Majorana")
            part = part.mapped(algebra.dagger)
        if source.next.kind == "superscript" or source.next.text in ("^", "**"):
            part = self.power(part, token)
        self.raised = max(self.raised, outer)
        return part

    def refuse_bare_ladder(self, token: Token) -> None:
        """Refuse a number that stands as the 2 does in "2^ 1"."""
        if _BARE_LADDER.match(self.source.plain, token.start) and token.kind == "number":
            raise self.source.fail(
                token,
                "this could be a power or a creation operator. Write 2^1 for the power, and a2^ a1 "
                "for fermions, or [2^ 1] to count from 0 as OpenFermion does",
            )

    def exponent(self, base: TextValue, written: Token) -> sympy.Expr:
        """Take the sign of a power and what follows it. `written` is the base's first token."""
        source, mark = self.source, self.source.advance()
        if mark.kind == "superscript":
            digits = unicodedata.normalize("NFKC", mark.text[:9]).replace("\N{MINUS SIGN}", "-")
            return sympy.Integer(digits)
        token = source.next
        self.refuse_bare_ladder(written)
        named = not base.kinds and not base.number.is_number
        numeric = token.kind == "number" or source.touching(mark, r"[-+{]*[0-9.(]")
        if named and mark.text == "^" and not numeric:
            raise source.fail(
                token,
                "a power of a name is J^2 or J^(n). A Pauli is Z1 or \\sigma^z_1, a spin is Z1/2, "
                f"S^+ is (X1 + i Y1)/2, and {lookalikes.LADDER}",
            )
        sign, inner, before = source.take("+", "-"), self.raised, len(self.suspects)
        value = self.bracket(token) if source.take("{") else self.atom()
        self.raised = inner
        self.suspects.acquit(before)
        if value.kinds:
            raise source.fail(token, "a power must be a number")
        return -value.number if sign == "-" else value.number

    def power(self, base: TextValue, written: Token) -> TextValue:
        """Take an exponent and raise `base`, whose first token is `written`, unless too large."""
        source, token = self.source, self.source.second
        exponent = self.exponent(base, written)
        whole = exponent.is_Integer and exponent >= 0
        if written.text in ("e", "E") and not whole:
            raise source.fail(written, f"{written.text} is a name here; write exp(...)")
        # Powers of powers multiply, and would reach any size in a few characters.
        self.raised *= scalars.degree(exponent)
        small = self.raised <= scalars.HIGHEST_POWER
        if not base.kinds and (small or scalars.stays_small(base.number, exponent)):
            with source.blaming(token):
                return values.scalar(scalars.power(base.number, exponent))
        if not (whole and small):
            raise source.fail(token, _WHOLE_POWER)
        if "sum" in base.kinds:
            raise source.fail(token, str(values.clash(base.kinds, base.kinds)))
        return values.product(algebra.power(base.terms, int(exponent)), base.reach, base.kinds)

    def listed(self, opening: Token) -> list[TextValue]:
        """What stands between commas, up to the bracket that closes the one just taken."""
        source, self.depth = self.source, self.depth + 1
        closing = _CLOSING[source.last.text]
        if self.depth > _DEEPEST:
            raise source.fail(opening, f"brackets are nested more than {_DEEPEST} deep")
        items = [self.sum()]
        while source.next.text == ",":
            source.advance()
            items.append(self.sum())
        if not source.take(closing):
            raise source.fail(opening, "this bracket is never closed")
        self.depth -= 1
        return items

    def bracket(self, opening: Token) -> TextValue:
        inside, *others = self.listed(opening)
        if others:
            raise self.source.fail(
                opening,
                "a comma has no meaning in these brackets; write a decimal with a point, as in "
                "0.5, and a complex number as (1 + 2i)",
            )
        return inside

    def arguments(self, name: Token, *openings: str) -> list[sympy.Expr]:
        """Take the scalars in the brackets behind a name."""
        opening, before = self.source.next, len(self.suspects)
        if not self.source.take(*openings):
            raise self.source.fail(opening, f"{name.text} needs its argument in brackets")
        items = self.listed(opening)
        if any(item.kinds for item in items):
            raise self.source.fail(name, scalars.KNOWN_FUNCTIONS)
        self.suspects.acquit(before)
        return [item.number for item in items]

    def argument(self, name: Token, *openings: str) -> sympy.Expr:
        value, *others = self.arguments(name, *openings)
        if others:
            raise self.source.fail(name, f"{name.text} takes one argument, and a decimal is 0.5")
        return value

    def atom(self) -> TextValue:
        """Take a string of sites, a word, a bracket, a number or a name."""
        source, token = self.source, self.source.next
        if token.kind == "site":
            return indices.string(source, self.first)
        if token.kind == "word":
            return indices.word(source)
        if source.take("("):
            return self.bracket(token)
        if token.kind == "conjugate":
            raise source.fail(token, "h.c. stands alone behind a sign, as in a1^ a2 + h.c.")
        if token.kind not in ("number", "fraction", "quoted", "name"):
            raise source.unexpected(token)
        source.advance()
        if token.kind == "name":
            return self.name(token)
        return values.scalar(self.quoted(token) if token.kind == "quoted" else self.number(token))

    def number(self, token: Token) -> sympy.Expr:
        source = self.source
        if source.next.kind == "name" and source.touching(token, r"[dD][-+]?[0-9]"):
            raise source.fail(token, "this D could be a name or an exponent; write 2*D - 1 or 2E-1")
        with source.blaming(token):
            return scalars.number(token.text)

    def quoted(self, token: Token) -> sympy.Expr:
        """Symbol('x1') or Function('f')(t), which can have any name."""
        head, _, literal = token.text.partition("(")
        with self.source.blaming(token):
            name = mistaken.quoted_name(literal[:-1])
        if head == "Function":
            return sympy.Function(name)(*self.arguments(token, "("))
        return self.symbol(token, name)

    def symbol(self, token: Token, name: str) -> sympy.Expr:
        """The symbol, or an entry of SymPy's `IndexedBase` if square brackets follow."""
        if self.source.next.text != "[" or self.source.next.start != token.stop:
            return sympy.Symbol(name)
        indices = self.arguments(token, "[")
        if any(x.has(sympy.I) or (x.is_number and not x.is_Integer) for x in indices):
            raise self.source.fail(token, "an index is an integer or a name, and i is imaginary")
        return sympy.IndexedBase(sympy.Symbol(name))[tuple(indices)]

    def name(self, token: Token) -> TextValue:
        """The name just taken, with its arguments: a sum, a function, a constant or a coupling."""
        source = self.source
        if token.text == r"\frac":
            above, below = self.argument(token, "{"), self.argument(token, "{")
            return self.reciprocal(values.scalar(below), token).scaled(above)
        with source.blaming(token):
            name = scalars.plain_name(token.text)
        if name in ("sum", "Sum") and source.take("("):
            return self.along_the_chain(token)
        if name in scalars.FUNCTIONS and (
            name in scalars.RESERVED or source.touching(token, "[({]")
        ):
            argument = self.argument(token, "(", "{")
            with source.blaming(token):
                return values.scalar(scalars.applied(name, argument))
        if name in scalars.CONSTANTS:
            return values.scalar(scalars.CONSTANTS[name])
        return values.scalar(self.coupling(token, name))

    def coupling(self, token: Token, name: str) -> sympy.Expr:
        """A name that is no function or constant, with its index in brackets if it has one."""
        if token.text in (r"\xi", r"\Xi"):  # which are no Pauli on the site i
            return self.symbol(token, name)
        name, spelled = lookalikes.coupling_name(self.source, token, name)
        value = self.symbol(token, name)
        self.suspects.add(token, spelled, name)
        return value

    def along_the_chain(self, token: Token) -> TextValue:
        start, inside = self.source.at, self.bracket(token)
        mistaken.check_site_index(self.source, token, self.source.tokens[start : self.source.at])
        if "sum" in inside.kinds:
            raise self.source.fail(token, "a sum along the chain cannot hold another")
        if inside.products.get(values.Span()) and inside.reach > 1:
            raise self.source.fail(
                token,
                "a constant in this sum could count for each qubit or for each bond. Write it with "
                "I1 to count it N times, or with I2 for N - 1",
            )
        return values.along_the_chain(inside)


def _source(text: str, noun: str = "operator", in_file: bool = False) -> Source:
    if not isinstance(text, str):
        raise TypeError(f"text must be a string, got {shown(text)}")
    restored = text if in_file else mistaken.with_backslashes(text)
    return Source(restored.replace("\r\n", "\n"), noun)


def parse_text(text: str, first: int | None = None, *, in_file: bool = False) -> tuple[Terms, Sums]:
    """The terms outside sums along the chain, and those sums. See `Operator.parse` and `read`."""
    source = _source(text, in_file=in_file)
    mistaken.check_format(source)
    start = None if first is None else integer("first", first, 0, 1)
    source.tokens = lines.arranged(source, in_file)
    indices.check_numbering(source, start)
    parser = _Parser(source, start)
    part = parser.whole()
    parser.suspects.judge_the_rest()
    return part.terms, part.sums


def parse_scalar(text: str) -> sympy.Expr:
    """A coefficient alone, such as an entry of a matrix. Here a name like n1 is no operator.

    >>> parse_scalar("n1/2 + 10^-2")
    n1/2 + 1/100
    """
    source = _source(text, "number")
    source.tokens = [token for token in tokens(source.text) if token.kind != "newline"]
    if operator := next((token for token in source.tokens if token.is_operator), None):
        problem = f"{shown(operator.text)} is an operator and no number; the imaginary unit is i"
        raise source.fail(operator, problem)
    part = _Parser(source, None).whole()
    if part.kinds:
        raise source.fail(source.tokens[0], "a sum along the chain is an operator and no number")
    return part.number


def reads_as(name: str, value: sympy.Expr, beside: str) -> bool:
    """Whether a name in front of this site, or of "", is read as `value`.

    >>> n1 = sympy.Symbol("n1")
    >>> reads_as("n1", n1, "X1"), reads_as("n1", n1, "")
    (True, False)
    """
    try:
        terms, _ = parse_text(f"{name} {beside}")
    except ValueError:
        return False
    return terms == {(1,) if beside else (): value}


def parse_word(word: str) -> Terms:
    """See `Operator.pauli`."""
    if not isinstance(word, str):
        raise TypeError(f'word must be a string such as "X1 Z2" or "XZ", got {shown(word)}')
    if re.fullmatch(r"[IXYZ_\s]*", word.upper()):
        letters = "".join(word.upper().split()).replace("_", "I")
        return algebra.from_letters(dict(enumerate(letters, 1)))
    source = _source(word)
    source.tokens = [token for token in tokens(source.text) if token.kind != "newline"]
    for token in source.tokens:
        if token.text not in ("*", "") and not (token.site and token.site.letter in "IXYZ"):
            problem = 'a Pauli word is like "X1 Z2" or "XZ"; Operator.parse reads sums'
            raise source.fail(token, problem)
    indices.check_numbering(source, None)
    return _Parser(source, None).whole().terms
