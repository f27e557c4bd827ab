"""The edge between SymPy and python-flint: polynomials in, factored rational functions out."""

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from replica.exact.symbols import Size


def rational(numerator: Any, denominator: Any = 1) -> sympy.Rational:
    """A SymPy rational from int, fmpz or fmpq values, reduced by flint's faster gcd."""
    value = fmpq(numerator) / denominator
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))


def _product(constant: sympy.Rational, factors: list[sympy.Expr]) -> sympy.Expr:
    rest = sympy.Mul(*factors)
    if rest.is_Add and constant != 1:  # SymPy would multiply a lone bracket out
        return sympy.Mul(constant, rest, evaluate=False)
    return constant * rest


def over_linear_factors(numerator: int | fmpq, shifts: Mapping[int, int], x: Size) -> sympy.Expr:
    """numerator / prod (x + c)^shifts[c], factored."""
    if isinstance(x, int):
        return rational(numerator, prod(fmpq(x + c) ** power for c, power in shifts.items()))
    constant, factors = fmpq(numerator), []
    for c, power in shifts.items():
        content, factor = (x + c).as_content_primitive()
        constant /= fmpq(content.p, content.q) ** power
        factors.append(factor**-power)
    return _product(rational(constant), factors)


def _is_power(expr: sympy.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Integer and expr.exp > 0)


def _generators(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    if expr.is_Add or expr.is_Mul or _is_power(expr):
        for part in expr.args:
            yield from _generators(part)
    elif not expr.is_Rational:
        yield expr


class Polynomials:
    """The flint ring for some expressions. Whatever is not polynomial in them is a variable."""

    def __init__(self, *exprs: Size) -> None:
        found = {g for expr in exprs if isinstance(expr, sympy.Expr) for g in _generators(expr)}
        self.variables = sorted(found, key=sympy.default_sort_key)
        self.context = fmpq_mpoly_ctx.get(("x", max(len(found), 1)))

    def __call__(self, expr: Size) -> fmpq_mpoly:
        """One of those expressions, or a part of one, as a polynomial."""
        if isinstance(expr, int):
            return self.context.constant(expr)
        if expr.is_Rational:
            return self.context.constant(fmpq(expr.p, expr.q))
        if expr.is_Add:
            return sum(map(self, expr.args), self.context.constant(0))
        if expr.is_Mul:
            factors = list(map(self, expr.args))
            while len(factors) > 1:  # a balanced product keeps the operands small
                factors = [*factors[2:], factors[0] * factors[1]]
            return factors[0]
        if _is_power(expr):
            return self(expr.base) ** int(expr.exp)
        return self.context.gen(self.variables.index(expr))

    def expression(self, polynomial: fmpq_mpoly) -> sympy.Expr:
        """A polynomial as an expanded SymPy expression."""
        return sympy.Add(
            *(
                sympy.Mul(rational(value), *map(pow, self.variables, map(int, exponents)))
                for exponents, value in polynomial.terms()
            )
        )

    def factored(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> sympy.Expr:
        """The quotient in lowest terms, split into irreducible factors."""
        common = numerator.gcd(denominator)
        constant, factors = fmpq(1), []
        for polynomial, side in ((numerator / common, 1), (denominator / common, -1)):
            content, parts = polynomial.factor()
            constant *= content**side
            factors += [self.expression(part) ** (side * int(power)) for part, power in parts]
        return _product(rational(constant), factors)


def factor(expr: sympy.Expr) -> sympy.Expr:
    """`sympy.factor` for rational functions, at flint's speed.

    >>> factor(1 / sympy.Symbol("N") - 1 / (sympy.Symbol("N") + 1))
    1/(N*(N + 1))
    """
    numerator, denominator = expr.as_numer_denom()
    ring = Polynomials(numerator, denominator)
    return ring.factored(ring(numerator), ring(denominator))
