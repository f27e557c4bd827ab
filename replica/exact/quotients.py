"""Rationals, or quotients of polynomials: the numbers of recurrences and of series in 1/N.

python-flint has rationals and polynomials, but no quotients of polynomials, and SymPy's are far
slower. `Field` hides which of the two kinds is in use, so that a recurrence is written once.
"""

from collections import defaultdict
from math import prod
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly

from replica.exact.rational import Polynomials, generators, rational
from replica.exact.symbols import Size
from symfun.common.watch import tick

Scalar = Any
"""An fmpq or a `Quotient`. Both mix with int and fmpq under +, -, * and /."""


class Quotient:
    """A rational function top / bottom in lowest terms, of two flint polynomials of one type."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Any, bottom: Any) -> None:
        self.top, self.bottom = top, bottom

    def __bool__(self) -> bool:
        return bool(self.top)

    def __neg__(self) -> "Quotient":
        return Quotient(-self.top, self.bottom)

    def __add__(self, other: Scalar) -> "Quotient":
        if not isinstance(other, Quotient):
            return Quotient(self.top + self.bottom * other, self.bottom)
        shared = self.bottom.gcd(other.bottom)
        own, theirs = self.bottom / shared, other.bottom / shared
        top = self.top * theirs + other.top * own
        if not top:
            return Quotient(top, shared**0)
        common = top.gcd(shared)  # no other factor can cancel
        return Quotient(top / common, own * (other.bottom / common))

    def __mul__(self, other: Scalar) -> "Quotient":
        if not self or not other:
            return Quotient(self.top * 0, self.bottom**0)
        if not isinstance(other, Quotient):
            return Quotient(self.top * other, self.bottom)
        first, second = self.top.gcd(other.bottom), other.top.gcd(self.bottom)
        return Quotient(
            (self.top / first) * (other.top / second),
            (self.bottom / second) * (other.bottom / first),
        )

    def __rtruediv__(self, other: Scalar) -> "Quotient":
        if not self:
            raise ZeroDivisionError("division by the rational function 0")
        lead = self.top.leading_coefficient()  # a monic bottom keeps the constants short
        inverse: Quotient = Quotient(self.bottom / lead, self.top / lead) * other
        return inverse

    def __truediv__(self, other: Scalar) -> Scalar:
        return self * (1 / other if isinstance(other, Quotient) else 1 / fmpq(other))

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __pow__(self, exponent: int) -> "Quotient":
        base = self if exponent >= 0 else 1 / self
        return Quotient(base.top ** abs(exponent), base.bottom ** abs(exponent))

    def __eq__(self, other: object) -> bool:
        return not self - other

    __radd__ = __add__
    __rmul__ = __mul__


class Field:
    """The rational functions of whatever is symbolic in some sizes, or in rational functions.

    >>> N = sympy.Symbol("N")
    >>> field = Field(2 * N, 3)
    >>> field.expression(1 / field(2 * N) - 1 / (field(2 * N) + field(3) - 1))
    1/(2*N*(N + 1))
    """

    def __init__(self, *sizes: Size) -> None:
        variables = {x for size in sizes for x in generators(sympy.S(size), dividing=True)}
        self.ring = Polynomials(*variables)
        self.symbols = len(self.ring.variables)

    def quotient(self, expr: sympy.Expr) -> Quotient:
        """One of those expressions, or a part of one, as a quotient even if it is a number."""
        tick()
        if expr.is_Pow and expr.exp.is_Integer:
            return self.quotient(expr.base) ** int(expr.exp)
        if expr.is_Add or expr.is_Mul:
            first, *others = map(self.quotient, expr.args)
            return sum(others, first) if expr.is_Add else prod(others, start=first)
        return Quotient(self.ring(expr), self.ring(1))

    def __call__(self, size: Size) -> Scalar:
        """One of those sizes, or a rational number, as a member of the field."""
        size = sympy.S(size)
        if size.is_Rational:
            return fmpq(size.p, size.q)
        value = self.quotient(size)
        return _scalar(value.top) / _scalar(value.bottom)

    def coefficients(self, expr: sympy.Expr, x: sympy.Symbol) -> list[list[Scalar]]:
        """Those of the powers of x, from the 0th, in a numerator and in a denominator of `expr`."""
        at, value, sides = self.ring.variables.index(x), self.quotient(expr), []
        for polynomial in (value.top, value.bottom):
            by_power: dict[int, dict[Any, fmpq]] = defaultdict(dict)
            for powers, number in polynomial.terms():
                by_power[int(powers[at])][(*powers[:at], 0, *powers[at + 1 :])] = number
            parts = (by_power[n] for n in range(max(by_power, default=-1) + 1))
            sides.append([_scalar(self.ring.context.from_dict(part)) for part in parts])
        return sides

    def expression(self, value: Scalar) -> sympy.Expr:
        """A member of the field as a factored SymPy expression."""
        if isinstance(value, Quotient):
            return self.ring.factored(value.top, value.bottom)
        return rational(value)


def _scalar(polynomial: fmpq_mpoly) -> Scalar:
    if polynomial.is_constant():
        return polynomial.leading_coefficient() if polynomial else fmpq(0)
    return Quotient(polynomial, polynomial**0)


def has_pole(value: Scalar, zero: Scalar) -> bool:
    """Whether `value` is infinite where the polynomial `zero` vanishes."""
    return isinstance(value, Quotient) and not value.bottom.gcd(zero.top).is_constant()


def rising(x: Scalar, n: int) -> Scalar:
    """x (x + 1) ... (x + n - 1)."""
    return prod((x + i for i in range(n)), start=fmpq(1))
