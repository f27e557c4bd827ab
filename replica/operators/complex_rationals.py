"""Sums and products of coefficients, with a short cut for the numbers x + iy with x, y rational.

A molecule has thousands of those, and SymPy's general rules are slow over each.
"""

import sympy
from flint import fmpq


def _exact(value: sympy.Rational) -> fmpq:
    return fmpq(value.p, value.q)


def _split(value: sympy.Expr) -> tuple[fmpq, fmpq] | None:
    """x and y, or None if the value is not of this form."""
    if value.is_Rational:
        return _exact(value), fmpq()
    if value is sympy.I:
        return fmpq(), fmpq(1)
    if len(value.args) != 2 or not value.args[0].is_Rational:
        return None
    if value.is_Mul and value.args[1] is sympy.I:
        return fmpq(), _exact(value.args[0])
    if value.is_Add and (rest := _split(value.args[1])):
        return _exact(value.args[0]) + rest[0], rest[1]
    return None


def number(real: fmpq, imaginary: fmpq) -> sympy.Expr:
    """x + iy, in the form that SymPy would give it."""
    x, y = (sympy.Rational(int(z.p), int(z.q)) if z else sympy.S.Zero for z in (real, imaginary))
    if not imaginary:
        return x
    turned = sympy.I if imaginary == 1 else sympy.Mul(y, sympy.I, evaluate=False)
    return sympy.Add(x, turned, evaluate=False) if real else turned


def total(values: list[sympy.Expr]) -> sympy.Expr:
    """The sum of one or more values."""
    if len(values) == 1:
        return values[0]
    real = imaginary = fmpq()
    for value in values:
        if (found := _split(value)) is None:
            return sympy.Add(*values)
        real, imaginary = real + found[0], imaginary + found[1]
    return number(real, imaginary)


def product(left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    """The product.

    >>> product(1 + 2 * sympy.I, sympy.I / 2)
    -1 + I/2
    """
    if left.is_Rational and right.is_Rational:
        return left * right
    if (first := _split(left)) is None or (second := _split(right)) is None:
        return left * right
    (a, b), (c, d) = first, second
    return number(a * c - b * d, a * d + b * c)
