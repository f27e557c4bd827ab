"""The edge between SymPy and python-flint: polynomials in, factored rational functions out."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from replica.exact.symbols import Size
from symfun.common.watch import tick

_Factor = TypeVar("_Factor", fmpz, fmpq_mpoly)


def rational(numerator: Any, denominator: Any = 1) -> sympy.Rational:
    """A SymPy rational from int, fmpz or fmpq values, reduced by flint's faster gcd."""
    value = fmpq(numerator) / denominator
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))


def _product(constant: sympy.Rational, factors: list[sympy.Expr]) -> sympy.Expr:
    # SymPy multiplies a lone bracket out. Preventing that would give an expression that does not
    # equal its own copy.
    return constant * sympy.Mul(*factors)


def balanced_product(factors: Iterable[_Factor], one: _Factor) -> _Factor:
    """The product, taken in pairs so that the operands stay of one size."""
    queue = deque(factors)
    queue.appendleft(one)
    while len(queue) > 1:
        tick()
        queue.append(queue.popleft() * queue.popleft())
    return queue[0]


def over_linear_factors(numerator: int | fmpq, shifts: Mapping[int, int], x: Size) -> sympy.Expr:
    """numerator / prod (x + c)^shifts[c], factored."""
    if isinstance(x, int):
        below, above = (
            balanced_product(
                (fmpz(x + c) ** abs(n) for c, n in shifts.items() if n * side > 0), fmpz(1)
            )
            for side in (1, -1)
        )
        return rational(numerator * above, below)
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
            return balanced_product(map(self, expr.args), self.context.constant(1))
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


def over_common_factors(
    ring: Polynomials, terms: Iterable[tuple[fmpq_mpoly, Counter[int]]], x: Size
) -> sympy.Expr:
    """The sum of numerator / prod (x + c)^shifts[c] over the (numerator, shifts), factored.

    A numerator may hold algebraic numbers and reciprocals among the ring's variables.
    """
    terms, base, one = list(terms), ring(x), ring(1)
    common: Counter[int] = Counter()
    for _, shifts in terms:
        common |= shifts

    def expand(shifts: Counter[int]) -> fmpq_mpoly:
        return balanced_product((base + c for c in shifts.elements()), one)

    total = sum((numerator * expand(common - shifts) for numerator, shifts in terms), ring(0))
    if sympy.I in ring.variables:
        total %= ring(sympy.I) ** 2 + 1
    if all(variable.is_Symbol or variable == sympy.I for variable in ring.variables):
        return ring.factored(total, expand(common))
    # The ring does not know that sqrt(2)^2 = 2, or that J times 1/J is 1.
    value = sympy.expand(ring.expression(total)) / ring.expression(expand(common))
    return sympy.expand(value) if value.is_number else factor(value)


def factor(expr: sympy.Expr) -> sympy.Expr:
    """`sympy.factor` for rational functions, at flint's speed.

    >>> factor(1 / sympy.Symbol("N") - 1 / (sympy.Symbol("N") + 1))
    1/(N*(N + 1))
    """
    numerator, denominator = expr.as_numer_denom()
    ring = Polynomials(numerator, denominator)
    return ring.factored(ring(numerator), ring(denominator))
