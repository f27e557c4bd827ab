"""The one average behind the LOE and the OTOC.

Let x_1..x_a be the squared cosines of the principal angles between a Haar-random a-plane and a
fixed b-plane in R^d (the real Jacobi ensemble). Then J(f; a, b, d) = E prod_i f(x_i).
"""

from collections.abc import Iterable
from math import comb
from typing import Any

import sympy
from flint import fmpq, fmpz, fmpz_poly

from replica.observables.pfaffian import pfaffian_average
from replica.observables.zonal_sum import zonal_average
from replica.rational import Polynomials, rational
from replica.symbols import Size, size
from symfun.arguments import choice, integer, sequence, shown
from symfun.limits import check_limit

METHODS = ("auto", "zonal", "pfaffian")
MAX_DEGREE = 64
MAX_SIZE = 40_000
MAX_SYMBOLIC_SIZE = (0, 1000, 160, 60)  # by the number of symbols
MAX_PARTITIONS = 100_000


def _reflected(f: list[int], a: int, b: Size, d: Size) -> tuple[int, int, Size]:
    """(sign, a, b) for an equal average with the smallest a.

    The two planes play the same part. Replacing one by its orthogonal complement sends x to 1 - x,
    which changes f by at most a sign in every case that is used here.
    """
    if not isinstance(b, int):
        return 1, a, b
    polynomial, sign = fmpz_poly(f), 1
    parity = sum(f)
    if isinstance(d, int) and polynomial(fmpz_poly([1, -1])) == parity * polynomial:
        if 2 * a > d:
            a, sign = d - a, parity ** (b % 2)
        if 2 * b > d:
            b, sign = d - b, sign * parity ** (a % 2)
    return sign, min(a, b), max(a, b)


def jacobi_average(f: Iterable[int], a: int, b: Size, d: Size, method: str = "auto") -> sympy.Expr:
    """J(f; a, b, d), for integer coefficients f = (1, f_1, ..., f_m). b and d may be symbolic.

    A symbolic result holds for all integers 0 <= a, b <= d. "zonal" and "pfaffian" share no code
    and use no symmetry; "auto" uses the symmetries, then the cheaper of the two.

    >>> jacobi_average([1, -1], 1, sympy.Symbol("b"), sympy.Symbol("d"))
    -(b - d)/d
    """
    coefficients = [integer("each entry of f", x) for x in sequence("f", f, "a list of integers")]
    if coefficients[:1] != [1]:
        raise ValueError(f"f must start with the constant term 1, got {shown(coefficients)}")
    d, method = size("d", d, 0), choice("method", method, METHODS)
    a, b, sign = integer("a", a, 0, d if isinstance(d, int) else None), size("b", b, 0, d), 1
    m = len(coefficients) - 1
    check_limit("the degree of f", m, MAX_DEGREE)
    if method == "auto":
        sign, a, b = _reflected(coefficients, a, b, d)
    if not a or not m:
        return sympy.Integer(sign)

    ring = Polynomials(b, d)
    if ring.variables:
        weight = max(ring(b).total_degree(), ring(d).total_degree())
        limit = MAX_SYMBOLIC_SIZE[min(len(ring.variables), 3)]
        check_limit("length times order, for a symbolic result,", a * m * int(weight), limit)
    check_limit("length times order", a * m, MAX_SIZE)
    if method == "auto":
        # Measured break-even points: polynomial entries make the Pfaffian far dearer.
        zonal_suits = comb(a + m, m) <= (
            m ** (3 + len(ring.variables)) if ring.variables else m**3 // 8
        )
        method = "zonal" if zonal_suits and comb(a + m, m) <= MAX_PARTITIONS else "pfaffian"
    number: Any = fmpq if method == "zonal" else fmpz
    average = zonal_average if method == "zonal" else pfaffian_average
    if method == "zonal":
        check_limit("the number of partitions in the zonal sum", comb(a + m, m), MAX_PARTITIONS)
    if ring.variables:
        numerator, denominator = average(coefficients, a, ring(b), ring(d))
        return ring.factored(sign * numerator, denominator)
    return sign * rational(*average(coefficients, a, number(b), number(d)))
