"""Sums of exponentials: their terms as data, and `evaluate` against mpmath at 1,500 digits."""

import math
import random

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational, exp

import replica
from replica import Brownian, Doped, M, N, decay_terms, evaluate
from replica.exact.decay import sum_of_decays

t, theta, J = sympy.symbols("t theta J")
FAST = (N + 1) / (2 * N - 1) * 4


def test_the_terms_of_the_otoc():
    terms = decay_terms(replica.otoc(4, 1, 1, 5, ensemble=Brownian(t)))
    assert terms == [
        (0, Rational(2, 5)),
        (Rational(20, 9), Rational(-144, 35)),
        (Rational(16, 3), Rational(33, 7)),
    ]
    assert decay_terms(replica.otoc(4, 1, 1, 5, ensemble=Brownian(0.3)), 0.3) == terms


def test_rates_are_ordered_as_at_large_sizes_and_merged_in_any_form():
    pairs = [(FAST, 1), (3, J), (2, 5), (2 + 6 / (2 * N - 1), 1 / N), (7, 1), (7, -1), (0, 9)]
    expected = [(0, 9), (2, 5), (FAST, (N + 1) / N), (3, J)]
    for time in (t, sympy.Symbol("tau", positive=True)):
        assert decay_terms(sum_of_decays(pairs, time)) == expected
    assert decay_terms(sum_of_decays(pairs, t / N), t / N) == expected
    assert sum_of_decays(pairs, sympy.oo) == 9
    assert sympy.cancel(sum_of_decays(pairs, 0) - (15 + J + 1 / N)) == 0


def test_products_are_multiplied_out_and_a_range_is_kept():
    assert decay_terms((1 - exp(-t)) ** 2 / J) == [(0, 1 / J), (1, -2 / J), (2, 1 / J)]
    assert decay_terms(exp(sympy.I * J) * exp(-t), "t") == [(1, exp(sympy.I * J))]
    ((rate, coefficient),) = decay_terms(sympy.Piecewise((exp(-t) / N, N >= 3)))
    assert rate == 1 and coefficient.subs(N, 2) is sympy.nan and coefficient.subs(N, 4) * 4 == 1


@pytest.mark.parametrize(
    ("expr", "time", "message"),
    [
        (t * exp(-t), None, "must be a sum of terms"),
        (sympy.log(1 + exp(-t)), None, "must be a sum of terms"),
        (exp(-(t**2)), None, "must be a multiple of t"),
        (exp(-FAST), None, "pass it as t"),
        (exp(-t), "tau", "does not occur"),
        (exp(-t), 0, "positive number"),
    ],
)
def test_what_is_no_sum_of_decays(expr, time, message):
    with pytest.raises(ValueError, match=message):
        decay_terms(expr, time)


def nearest(value):
    """mpmath's own float() truncates."""
    return float(mpmath.nstr(value, 60))


@pytest.mark.parametrize("count", [3, 40])
def test_every_digit_at_any_time(count):
    """The coefficients are those of a divided difference, so the sum starts as t^(count - 1)."""
    rates = [Rational(c, 9) for c in random.Random(count).sample(range(400), count)]
    pairs = [(r, 10**40 / sympy.prod(s - r for s in rates if s != r)) for r in rates]
    times = ["0", "1e-300", "1e-30", "1e-7", "0.001", "0.1", "1", "37.5", "1e3", "1e300", "-0.5"]
    found = evaluate(sum_of_decays(pairs, t), t=list(map(float, times)))
    with mpmath.workdps(1500):
        expected = [
            sum(c.p * mpmath.exp(-mpmath.mpf(x) * r.p / r.q) / c.q for r, c in pairs) for x in times
        ]
        assert found.tolist() == [nearest(x) if abs(x) > 1e-323 else 0 for x in expected]
    assert found[0] == 0 and found[4] != 0
    fixed = sum_of_decays(pairs, Rational(1, 1000))
    assert evaluate(fixed) == found[4]


def test_arrays_of_times_and_sizes():
    formula = replica.otoc(8, 2, 2, ensemble=Brownian(t))
    times = np.array([*np.linspace(0, 3, 150), math.inf])
    found = evaluate(formula, t=times, N=np.array([[6], [11]]))
    for row, qubits in zip(found, (6, 11), strict=True):
        assert row.tolist() == evaluate(formula, t=times, N=qubits).tolist()
        assert (row[0], row[-1]) == (1, float(replica.otoc(8, 2, 2, qubits, group="SO")))
        exact = replica.otoc(8, 2, 2, qubits, ensemble=Brownian(times[7]))
        assert row[7] == float(str(exact.evalf(60)))
    with pytest.raises(ValueError, match="N must hold finite"):
        evaluate(formula, t=1, N=math.inf)
    with pytest.raises(ValueError, match="grows without bound"):
        evaluate(exp(t), t=math.inf)


def test_exact_zeros_and_the_ends_of_the_floats():
    assert evaluate(sympy.sin(t) ** 2 + sympy.cos(t) ** 2 - 1, t=[0.5, 1e30]).tolist() == [0, 0]
    assert evaluate(exp(-t), t=[744, 746, -710]).tolist() == [1e-323, 0, math.inf]
    assert evaluate(sympy.log(exp(-t) + exp(-2 * t)), t=1e300) == -1e300
    with pytest.raises(ValueError, match="no value at"):
        evaluate(1 / sympy.sin(2 * theta), theta=sympy.pi / 2)


def test_a_doped_result_at_many_angles():
    formula = replica.loe_purity(2, 1, 1, 3, ensemble=Doped(1, theta))
    angles = [0, sympy.acos(Rational(3, 5)) / 2, 0.3]
    found = evaluate(formula, theta=angles)
    assert found[:2].tolist() == [float(replica.loe_purity(2, 1, 1, 3)), 26758 / 65625]
    assert found[2] == float(str(formula.subs(theta, Rational(3, 10)).evalf(60)))


@pytest.mark.parametrize(
    "formula",
    [
        replica.state_entropy(1, M),
        replica.state_purity(2, M),
        replica.overlap_moment(3),
        sympy.gamma(N + Rational(1, 2)) / sympy.gamma(M / 2) / sympy.sqrt(sympy.pi) / 4**N,
        sympy.harmonic(100 * N) - sympy.harmonic(M, 2) - sympy.harmonic(N / 2) * sympy.EulerGamma,
        sympy.polygamma(1, N / M) * sympy.rf(N / 2, M) + sympy.floor(N / M) * sympy.Abs(M - N),
    ],
    ids=range(6),
)
def test_the_functions_in_results_on_states(formula):
    points = [(7, 3), (12, 1), (31, 6)]
    found = evaluate(formula, N=[n for n, _ in points], M=[m for _, m in points])
    exact = [formula.subs({N: n, M: m}).doit() for n, m in points]
    assert found.tolist() == [float(str(x.evalf(60))) for x in exact]


def test_powers_too_large_to_write_down():
    found = evaluate(sympy.binomial(2 * N, N) / 4**N, N=10**18)
    assert found == pytest.approx(1 / math.sqrt(math.pi * 1e18), rel=1e-15)
