"""`evaluate` on floats, on long and reversed sums, and from several threads."""

import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from math import comb, inf

import pytest
import sympy
from flint import ctx
from sympy import Product, Sum, binomial

from replica import M, evaluate, loe_formula, state_purity
from replica.exact.sums import FiniteSum

x, j, a, b = sympy.symbols("x j a b")


def test_a_float_in_the_formula_is_the_decimal_that_it_prints():
    assert evaluate(x - 0.1, x=0.1) == 0
    assert evaluate(0.1 * x, x=3) == 0.3
    assert evaluate(sympy.erf(x - 0.1), x=0.1) == 0
    assert evaluate(sympy.Piecewise((x, x >= 0.1)), x=0.1) == 0.1
    assert evaluate(sympy.Float("1e400") * x, x=sympy.Rational(1, 10**400)) == 1


@pytest.mark.parametrize(
    ("power", "nearest"),
    [(-(10**30), 0), (-1076, 0), (-1075, 5e-324), (-1073, 1.5e-323), (1024, inf), (10**30, inf)],
)
def test_a_ball_is_rounded_to_the_nearest_at_both_ends_of_the_floats(power, nearest):
    assert evaluate(sympy.sqrt(x) * 2**a, x=2, a=power) == nearest


@pytest.mark.parametrize("kind", [Sum, Product, FiniteSum])
@pytest.mark.parametrize(("low", "high"), [(2, 5), (3, 2), (5, 2), (6, 1)])
def test_limits_mean_what_they_do_to_sympy(kind, low, high):
    series = kind(j**2 + 1, (j, a, b))
    assert evaluate(series, a=low, b=high) == float(series.subs({a: low, b: high}).doit())


def test_a_size_that_is_not_whole_is_named():
    with pytest.raises(ValueError, match="M = 3/2, N = 4: it counts up to 3/2"):
        evaluate(state_purity(2, M), M=1.5, N=4)
    with pytest.raises(ValueError, match=r"L = 3/2.*not an integer"):
        evaluate(loe_formula(2), L=1.5, M=2, N=4)


def test_a_page_curve_of_many_cuts():
    def purity(m, n):
        terms = (
            comb(2 * m, 2 * x) * Fraction(comb(n, x), comb(2 * n, 2 * x)) for x in range(m + 1)
        )
        return float(sum(terms) / 2**m)

    cuts = [0, 98, 99, 150, 299, 300]
    assert evaluate(state_purity(2, M), M=cuts, N=300).tolist() == [purity(m, 300) for m in cuts]


@pytest.mark.parametrize(
    "term",
    [
        binomial(a, j) * (-2) ** j,
        binomial(j, a),
        binomial(a, j - 20),
        (j - 50) * binomial(2 * a, j),
        1 / (j + a),
        sympy.sqrt(a) * binomial(a, j),
        j**j,
    ],
    ids=str,
)
def test_a_long_sum_whose_terms_may_pass_through_zero(term):
    expected = sympy.Add(*(term.subs({a: 60, j: n}) for n in range(111)))
    assert evaluate(Sum(term, (j, 0, b)), a=60, b=110) == pytest.approx(float(expected), rel=1e-15)


def test_a_pole_inside_a_long_sum_is_an_error():
    with pytest.raises(ValueError, match="no value"):
        evaluate(FiniteSum(1 / (j - a), (j, 0, b)), a=60, b=110)


def test_threads_leave_flints_precision_alone():
    def small(n):
        return evaluate(1 - sympy.exp(-x), x=[10.0**-n] * 100)[0]

    before, interval = ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(small, range(40, 80))) == [10.0**-n for n in range(40, 80)]
    finally:
        sys.setswitchinterval(interval)
    assert ctx.prec == before
