"""The numbers that the Jacobi process is solved in: rationals, or rational functions of the sizes.

python-flint has rationals and polynomials, but no quotients of polynomials, and SymPy's are far
slower. `Field` hides which of the two kinds is in use, so that a recurrence is written once.
"""

from typing import Any

import sympy
from flint import fmpq, fmpq_poly

from replica.exact.rational import Polynomials, rational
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

    __radd__ = __add__
    __rmul__ = __mul__


class Field:
    """The rational functions of whatever is symbolic in some sizes.

    >>> N = sympy.Symbol("N")
    >>> field = Field(2 * N, 3)
    >>> field.expression(1 / field(2 * N) - 1 / (field(2 * N) + field(3) - 1))
    1/(2*N*(N + 1))
    """

    def __init__(self, *sizes: Size) -> None:
        self._ring = Polynomials(*sizes)
        self.symbols = len(self._ring.variables)
        self._factors: dict[str, sympy.Expr] = {}

    def __call__(self, size: Size) -> Scalar:
        """One of those sizes, or a rational number, as a member of the field."""
        size = sympy.S(size)
        if size.is_Rational:
            return fmpq(size.p, size.q)
        top: Any = self._ring(size)
        if self.symbols == 1:  # flint's polynomials in one variable are several times faster
            top = fmpq_poly([top[(n,)] for n in range(top.total_degree() + 1)])
        return Quotient(top, top**0)

    def _factor(self, part: Any) -> sympy.Expr:
        """A polynomial as a SymPy expression. The terms of one sum share most of their factors."""
        if (key := str(part)) not in self._factors:
            if isinstance(part, fmpq_poly):
                part = self._ring.context.from_dict({(n,): x for n, x in enumerate(part.coeffs())})
            self._factors[key] = self._ring.expression(part)
        return self._factors[key]

    def expression(self, value: Scalar) -> sympy.Expr:
        """A member of the field as a factored SymPy expression."""
        if not isinstance(value, Quotient):
            return rational(value)
        constant, factors = fmpq(1), []
        for polynomial, side in ((value.top, 1), (value.bottom, -1)):
            tick()
            content, parts = polynomial.factor()
            constant *= content**side
            factors += [self._factor(part) ** (side * int(power)) for part, power in parts]
        return rational(constant) * sympy.Mul(*factors)


def has_pole(value: Scalar, zero: Scalar) -> bool:
    """Whether `value` is infinite where the polynomial `zero` vanishes."""
    return isinstance(value, Quotient) and not value.bottom.gcd(zero.top).is_constant()


def rising(x: Scalar, n: int) -> Scalar:
    """x (x + 1) ... (x + n - 1)."""
    product: Scalar = fmpq(1)
    for i in range(n):
        product = (x + i) * product
    return product
