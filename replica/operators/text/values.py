"""The value of a piece of operator text, and the arithmetic on it. `parsing` is the layer above.

Beside its terms, a value remembers how it was written. That decides which products make sense,
and how far each term moves in a sum along the chain.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import sympy

from replica.operators import algebra, chain
from replica.operators.algebra import Terms
from replica.operators.chain import Sums


class Span(NamedTuple):
    """The last qubit that a product names, or 0 for a scalar, and whether it is of fermions."""

    reach: int = 0
    fermions: bool = False


class TextValue(NamedTuple):
    """What a part of the text stands for: a scalar, or an operator that may hold sums.

    `products` holds its terms outside sums along the chain, by the span they were written with.
    `kinds` is empty for a scalar. Otherwise it says what the operators were written with: "pauli"
    sites, a "word" such as XZ, "c" or "a" for fermions, "identity" for I2, and "sum".
    """

    products: dict[Span, Terms]
    kinds: frozenset[str]
    sums: Sums

    @property
    def terms(self) -> Terms:
        """All its terms outside sums along the chain."""
        found = list(self.products.values())
        return found[0] if len(found) == 1 else algebra.add(*found)

    @property
    def number(self) -> sympy.Expr:
        """The value of a scalar."""
        return self.terms.get((), sympy.S.Zero)

    @property
    def reach(self) -> int:
        """The last qubit that it names."""
        return max((span.reach for span in self.products), default=0)

    def mapped(self, change: Callable[[Terms], Terms]) -> "TextValue":
        """The part after a change to its coefficients."""
        products = {span: change(terms) for span, terms in self.products.items()}
        return TextValue(products, self.kinds, chain.mapped(self.sums, change))

    def scaled(self, factor: sympy.Expr) -> "TextValue":
        """The part times a scalar."""
        return self.mapped(partial(algebra.scaled, factor=factor))


def scalar(value: sympy.Expr) -> TextValue:
    """An exact number or expression."""
    return TextValue({Span(): algebra.collect([((), value)])}, frozenset(), {})


def product(terms: Terms, reach: int, kinds: Iterable[str]) -> TextValue:
    """Terms that were written as one product of operators, and so move together."""
    written = frozenset(kinds)
    return TextValue({Span(reach, bool(written & {"a", "c"})): terms}, written, {})


def total(summands: list[TextValue]) -> TextValue:
    """The sum."""
    if len(summands) == 1:
        return summands[0]
    gathered = defaultdict(list)
    for part in summands:
        for span, terms in part.products.items():
            gathered[span].append(terms)
    return TextValue(
        {span: algebra.add(*found) for span, found in gathered.items()},
        frozenset[str]().union(*(part.kinds for part in summands)),
        chain.add(*(part.sums for part in summands)),
    )


def clash(left: frozenset[str], right: frozenset[str]) -> str | None:
    """Why parts of these kinds cannot be multiplied, or None if they can."""
    kinds = left | right
    if not left or not right:
        return None
    if "sum" in kinds:
        return (
            "a sum along the chain cannot multiply an operator while N is unknown. Write it out "
            "first, as in Operator.parse('sum(Z1)').on(N)"
        )
    if "word" in kinds:
        return (
            "a word without indices, such as XZ or I, cannot multiply another operator. "
            "Write X1 Z2, and i for the imaginary unit"
        )
    if "pauli" in kinds and kinds & {"a", "c"}:
        return (
            "c1, gamma1 and a1 are fermion operators, and cannot multiply Paulis. "
            "Give a coefficient another name, such as J1"
        )
    return None


def times(left: TextValue, right: TextValue) -> TextValue:
    """The product of two parts that do not `clash`."""
    if not left.kinds:
        return right.scaled(left.number)
    if not right.kinds:
        return left.scaled(right.number)
    terms = algebra.multiply(left.terms, right.terms)
    return product(terms, max(left.reach, right.reach), left.kinds | right.kinds)


def along_the_chain(inside: TextValue) -> TextValue:
    """sum(inside), where each product is shifted as a whole for as long as it fits."""
    sums = (chain.of_terms(terms, *span) for span, terms in inside.products.items())
    return TextValue({}, frozenset(["sum"]), chain.add(*sums))


def is_hermitian(part: TextValue) -> bool:
    """Whether it would be its own adjoint if its symbols were real."""
    for terms in (part.terms, *part.sums.values()):
        names = sympy.Tuple(*terms.values()).free_symbols
        real = {name: sympy.Dummy(real=True) for name in names}
        as_real = algebra.collect((modes, x.xreplace(real)) for modes, x in terms.items())
        if as_real != algebra.dagger(as_real):
            return False
    return True
