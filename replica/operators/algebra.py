"""Linear combinations of Majorana strings as plain dicts. `Operator` is the class above them.

A key is a rising tuple of modes, and stands for their bare product. Qubit q holds the modes
2q - 1 and 2q, which are X and Y there after a Z on every earlier qubit.
"""

import numbers
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

import sympy

from replica.exact.decimals import printed_decimal, with_decimals
from symfun.common.arguments import shown
from symfun.common.limits import check_limit
from symfun.common.watch import tick

Modes = tuple[int, ...]
Terms = dict[Modes, sympy.Expr]
MAX_STRING_LENGTH = 200_000
MAX_PRODUCT_TERMS = 1_000_000
POWERS_OF_I = (sympy.S.One, sympy.I, sympy.S.NegativeOne, -sympy.I)
MATRIX_UNITS: dict[tuple[int, int], dict[str, Any]] = {
    (0, 0): {"I": 1, "Z": 1},
    (0, 1): {"X": 1, "Y": sympy.I},
    (1, 0): {"X": 1, "Y": -sympy.I},
    (1, 1): {"I": 1, "Z": -1},
}
"""Twice |a><b|, in Pauli letters. The coefficient of a letter P is <b|P|a>."""

# On one qubit, X^p Y^q Z^t = i^n times a letter, as (p, q, t): (letter, n). The string holds the
# qubit's modes if p and q are 1. The tail t is 1 if it holds an odd number of modes further right.
_LETTERS = {
    (0, 0, 0): ("I", 0), (1, 0, 0): ("X", 0), (0, 1, 0): ("Y", 0), (1, 1, 0): ("Z", 1),
    (0, 0, 1): ("Z", 0), (1, 0, 1): ("Y", 3), (0, 1, 1): ("X", 1), (1, 1, 1): ("I", 1),
}  # fmt: skip
_MODES = {(letter, t): (p, q, n) for (p, q, t), (letter, n) in _LETTERS.items()}


def _decimal(value: Any) -> sympy.Rational:
    try:
        return printed_decimal(value)
    except ValueError:
        raise ValueError(f"a coefficient must be finite, got {shown(value)}") from None


def is_scalar(value: Any) -> bool:
    """Whether it is of a type that `exact_scalar` takes."""
    if isinstance(value, sympy.Expr):
        return bool(value.is_commutative)
    return isinstance(value, numbers.Number) and not isinstance(value, bool)


def exact_scalar(value: Any) -> sympy.Expr:
    """A number or expression, exactly. A float is the decimal that it prints.

    That is the shortest decimal which rounds to it in its own precision. So pass a float32 as it
    is: `float()` and `.item()` would widen it, and a double is never shortened.

    >>> import numpy as np
    >>> exact_scalar(0.1 + 2j), exact_scalar(np.float32(0.1)), exact_scalar(821 / 8192)
    (1/10 + 2*I, 1/10, 821/8192)
    """
    if not is_scalar(value):
        raise TypeError(f"a coefficient must be a number or a SymPy expression, got {shown(value)}")
    if isinstance(value, sympy.Expr):
        if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            raise ValueError(f"a coefficient must be finite, got {shown(value)}")
        return with_decimals(value)
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    return _decimal(value.real) + sympy.I * _decimal(value.imag)


def _expanded(value: sympy.Expr) -> sympy.Expr:
    """The form in which equal coefficients compare equal. Most are in it already."""
    for summand in sympy.Add.make_args(value):
        if not all(factor.is_Atom for factor in sympy.Mul.make_args(summand)):
            return value.expand(power_exp=False, log=False)
    return value


def _gathered(terms: Iterable[tuple[Modes, sympy.Expr]]) -> Iterator[tuple[Modes, sympy.Expr]]:
    """Each string once, shorter ones first, with the sum of its coefficients."""
    parts = defaultdict(list)
    for modes, value in terms:
        tick()
        parts[modes].append(value)
    for modes in sorted(parts, key=lambda modes: (len(modes), modes)):
        tick()
        yield modes, sympy.Add(*parts[modes])


def collect(terms: Iterable[tuple[Modes, sympy.Expr]]) -> Terms:
    """Like terms added and zeros dropped, with shorter strings first."""
    totals = ((modes, _expanded(value)) for modes, value in _gathered(terms))
    return {modes: value for modes, value in totals if value is not sympy.S.Zero}


def scalar(value: Any) -> Terms:
    """A multiple of the identity."""
    return collect([((), exact_scalar(value))])


def add(*summands: Terms) -> Terms:
    """The sum. Coefficients that were expanded stay so when they are added."""
    totals = _gathered(term for terms in summands for term in terms.items())
    return {modes: value for modes, value in totals if value is not sympy.S.Zero}


def scaled(terms: Terms, factor: sympy.Expr) -> Terms:
    """The terms times an exact scalar."""
    products: dict[sympy.Expr, sympy.Expr] = {}  # long sums often repeat a few coefficients
    for value in terms.values():
        tick()
        if value not in products:
            products[value] = _expanded(factor * value)
    return {modes: products[x] for modes, x in terms.items() if products[x] is not sympy.S.Zero}


def substituted(terms: Terms, *substitution: Any) -> Terms:
    """The terms with SymPy's `subs` applied to each coefficient."""
    return collect((modes, exact_scalar(x.subs(*substitution))) for modes, x in terms.items())


def ordered(modes: Iterable[int]) -> Terms:
    """The product of these Majoranas, in the order given: a rising string with its sign.

    >>> ordered([3, 1, 2, 3])
    {(1, 2): 1}
    """
    string: list[int] = []
    swaps = 0
    for mode in modes:
        at = bisect_left(string, mode)
        repeated = string[at : at + 1] == [mode]
        swaps += len(string) - at - repeated
        string[at : at + repeated] = [] if repeated else [mode]
    return {tuple(string): sympy.Integer(-1 if swaps % 2 else 1)}


def multiply(left: Terms, right: Terms) -> Terms:
    """The product, with `left` on the left."""
    check_limit("the number of terms in a product", len(left) * len(right), MAX_PRODUCT_TERMS)
    products = []
    for a, x in left.items():
        for b, y in right.items():
            tick()
            ((modes, sign),) = ordered(a + b).items()
            products.append((modes, sign * x * y))
    return collect(products)


def power(terms: Terms, exponent: int) -> Terms:
    """A power, from 0 up."""
    result = scalar(1)
    for _ in range(exponent):
        result = multiply(result, terms)
    return result


def dagger(terms: Terms) -> Terms:
    """The adjoint."""
    return collect(
        (modes, sympy.conjugate(value) * (-1) ** (len(modes) % 4 // 2))
        for modes, value in terms.items()
    )


def ladder(qubit: int, creates: bool) -> Terms:
    """|1><0| if it `creates`, and else |0><1|, after a Z on every earlier qubit."""
    half = sympy.S.Half
    return {(2 * qubit - 1,): half, (2 * qubit,): sympy.I * (-half if creates else half)}


def ladders(factors: Iterable[tuple[int, bool]]) -> Terms:
    """The product of a `ladder` for each (qubit, creates), in the order given.

    >>> ladders([(1, True), (1, False)])
    {(): 1/2, (1, 2): I/2}
    """
    return reduce(multiply, (ladder(*factor) for factor in factors), {(): sympy.S.One})


def from_letters(letters: Mapping[int, str]) -> Terms:
    """The Pauli word with these letters on these qubits, found from its last qubit to its first.

    >>> from_letters({1: "Y", 2: "Y"})
    {(1, 4): I}
    """
    modes: list[int] = []
    tail = turns = above = 0
    for qubit in [*sorted(letters, reverse=True), 0]:
        if tail:  # both modes of each qubit in between, to undo the Z that the tail leaves there
            check_limit("the string's length", len(modes) + 2 * (above - qubit), MAX_STRING_LENGTH)
            modes += range(2 * above - 2, 2 * qubit, -1)
            turns += above - qubit - 1
        if qubit:
            p, q, n = _MODES[letters[qubit], tail]
            modes += [2 * qubit] * q + [2 * qubit - 1] * p
            tail, turns, above = tail ^ p ^ q, turns + n, qubit
    return {tuple(reversed(modes)): POWERS_OF_I[-turns % 4]}


def to_letters(modes: Modes) -> tuple[dict[int, str], sympy.Expr]:
    """The string as letters on qubits, rising and without I, and the phase in front of them.

    >>> to_letters((1, 4))
    ({1: 'Y', 2: 'Y'}, -I)
    """
    held, letters = set(modes), dict[int, str]()
    tail = turns = above = 0
    for qubit in [*sorted({(mode + 1) // 2 for mode in modes}, reverse=True), 0]:
        if tail:
            check_limit("the Pauli word's length", len(letters) + above - qubit, MAX_STRING_LENGTH)
            letters |= dict.fromkeys(range(above - 1, qubit, -1), "Z")
        if qubit:
            p, q = int(2 * qubit - 1 in held), int(2 * qubit in held)
            letters[qubit], n = _LETTERS[p, q, tail]
            tail, turns, above = tail ^ p ^ q, turns + n, qubit
    return {q: x for q, x in reversed(letters.items()) if x != "I"}, POWERS_OF_I[turns % 4]


def pauli_terms(terms: Terms) -> list[tuple[dict[int, str], sympy.Expr]]:
    """The same operator as (letters, coefficient) pairs, in the order of the letters' places."""
    words = ((to_letters(modes), value) for modes, value in terms.items())
    listed = [(letters, _expanded(phase * value)) for (letters, phase), value in words]
    return sorted(listed, key=lambda term: (len(term[0]), list(term[0].items())))
