"""Large N: exact expansions at fixed L, and the paper's forms for extensive strings."""

from typing import Any

import sympy
from sympy.polys.ring_series import rs_log, rs_mul, rs_series_inversion

from replica.exact import symbols
from replica.exact.ranges import Ranged, as_ranged
from replica.exact.rational import factor
from replica.exact.symbols import Size, check_one_of_each_name, qubit_number
from symfun.common.arguments import integer, shown
from symfun.common.limits import check_limit

MAX_ORDER = 200


def _series(expr: Any, order: int, N: sympy.Symbol) -> tuple[sympy.Expr, int, Any]:
    """(prefactor, n, series) with expr = prefactor N^-n series(1/N), the series starting with 1."""
    if not isinstance(N, sympy.Symbol):
        raise TypeError(f"N must be the Symbol to expand in, got {shown(N)}")
    if not isinstance(expr, sympy.Expr | Ranged):
        raise TypeError(f"expr must be a SymPy expression, got {shown(expr)}")
    expr = as_ranged(expr).value  # a range leaves out small sizes only
    check_limit("order", order, MAX_ORDER)
    check_one_of_each_name("expr", expr, N)
    factors = sympy.Mul.make_args(expr)
    sign, rest = (
        sympy.Mul(*part)
        for part in sympy.sift(factors, lambda x: bool(x.is_Pow and x.base == -1), binary=True)
    )
    if not rest.is_rational_function(N):
        raise ValueError(f"expr must be a rational function of {N}, got {shown(expr)}")
    top, bottom = sympy.parallel_poly_from_expr(rest.as_numer_denom(), N, field=True)[0]
    ring, x = sympy.ring([sympy.Dummy()], top.domain)
    upper, lower = (ring.from_list(p.monic().rep.to_list()[::-1]) for p in (top, bottom))
    shift = bottom.degree() - top.degree()
    terms = order + 1 + max(0, -shift)
    series = rs_mul(upper, rs_series_inversion(lower, x, terms), x, terms)
    return sign * factor(top.LC() / bottom.LC()), shift, series


def _terms(series: Any) -> list[tuple[int, sympy.Expr]]:
    return [(n, series.ring.domain.to_sympy(value)) for (n,), value in sorted(series.terms())]


def expand_in_N(expr: sympy.Expr, order: int, N: sympy.Symbol = symbols.N) -> sympy.Expr:
    """A symbolic result as a series, through the term in 1/N^order; the remainder is left off.

    For a cut or probe that grows with N, ask for the result with M = f*N or Lp = f*N first.

    >>> from replica import otoc
    >>> expand_in_N(otoc(k=6, L=1, Lp=1), 2)
    -1 + 9/N - 36/N**2
    """
    order = integer("order", order, 0)
    if expr == 0:
        return sympy.S.Zero
    lead, shift, series = _series(expr, order, N)
    kept = [(n + shift, value) for n, value in _terms(series) if n + shift <= order]
    return sympy.Add(*(factor(lead * value) / N**n for n, value in kept))


def expand_entropy(
    purity: sympy.Expr, alpha: int, order: int, N: sympy.Symbol = symbols.N
) -> sympy.Expr:
    """log2(purity) / (1 - alpha) as a series, through the term in 1/N^order.

    >>> from replica import loe_purity
    >>> expand_entropy(loe_purity(2, L=3, M=symbols.N / 2), alpha=2, order=1)
    3 - 6/(N*log(2))
    """
    alpha, order = integer("alpha", alpha, 2), integer("order", order, 0)
    if purity == 0:
        raise ValueError("purity must be positive, got 0")
    lead, shift, series = _series(purity, order, N)
    if lead.is_negative:
        raise ValueError(f"purity must be positive at large {N}, got {shown(purity)}")
    logarithm = rs_log(series, series.ring.gens[0], order + 1)
    unit = 1 / (sympy.log(2) * (1 - alpha))
    return sympy.Add(
        sympy.log(lead, 2) / (1 - alpha),
        -shift * sympy.log(N) * unit,
        *(factor(value) * unit / N**n for n, value in _terms(logarithm)),
    )


def _density(ell: Any) -> sympy.Expr:
    if isinstance(ell, str) or not hasattr(ell, "__float__"):
        raise TypeError(f"ell must be a number or an expression, got {shown(ell)}")
    value = sympy.S.One * ell
    if value.is_number and not (value.is_real and 0 < value < 1):
        raise ValueError(f"ell = L / 2N must be strictly between 0 and 1, got {shown(ell)}")
    return value


def loe_density(ell: Any) -> sympy.Expr:
    """sigma(ell): the order-2 LOE at M = N/2 and L = 2N ell is 2N sigma + O(1) (eq:LOE-page).

    >>> round(float(loe_density(sympy.Rational(1, 2))), 4)
    0.2284
    """
    ell = _density(ell)
    p = (sympy.sqrt(1 + 4 * ell * (1 - ell)) - 1) / 2
    return sum(x * sympy.log((x - p) / x**2) for x in (ell, 1 - ell)) / sympy.log(2)


def ose_deficit(ell: Any, N: Size = symbols.N) -> sympy.Expr:
    """How far the order-2 OSE at L = 2N ell is below log2 binom(2N, L), up to O(1/N)."""
    ell = _density(ell)
    return 2 * sympy.log(2 * qubit_number(N) * ell * (1 - ell)) / sympy.log(2) - 1


def otoc_half_filling(N: Size = symbols.N) -> sympy.Expr:
    """The k = 4 OTOC at L = Lp = N, up to O(2^-N / N)."""
    n = sympy.S.One * qubit_number(N)
    wave = sympy.sin(sympy.pi * n / 2) + sympy.cos(sympy.pi * n / 2) + (-1) ** n / sympy.sqrt(2)
    return wave * sympy.Pow(2, -n - 1, evaluate=not n.is_Integer or n < 10**6)
