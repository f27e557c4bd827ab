"""The laws at large N, against the paper's lines and against exact values."""

import copy
import pickle

import pytest
import sympy
from sympy import Order, Rational, log, oo

import replica
from replica import L, Lp, M, N, loe_large_N, otoc_large_N

ell, n = sympy.symbols("ell n")


def same(law, printed, remainder):
    return sympy.expand(law.removeO() - printed) == 0 and law.getO() == Order(remainder, (N, oo))


def test_lemmas_six_and_seven_as_printed():
    assert same(loe_large_N(2, L, N / 2), L - L * (L + 1) / (2 * N * log(2)), N**-2)
    second = 2 * L * Lp * (L + Lp + 1) + 8 * L * (L - 1) * Lp * (Lp - 1)
    assert same(otoc_large_N(4, L, Lp, 2), 1 - 4 * L * Lp / N + second / N**2, N**-3)
    assert same(otoc_large_N(4, L, N), (-1) ** L * (1 - L * (L + 1) / N), N**-2)
    slope = loe_large_N(2, 2 * ell * N, N / 2).removeO().diff(N)
    for share in (0.1, 0.5, 0.8):
        expected = 2 * replica.evaluate(replica.loe_density(ell), ell=share)
        assert replica.evaluate(slope, ell=share) == pytest.approx(expected, rel=1e-14)
    wave = otoc_large_N(4, N, N).removeO() - replica.otoc_half_filling()
    assert [sympy.expand(wave.subs(N, size)) for size in range(1, 5)] == [0] * 4


@pytest.mark.parametrize("group", ["O", "U"])
@pytest.mark.parametrize("cut", [M, N / 3 + 1, N - 1])
def test_the_loe_of_a_length_past_those_that_fix_the_series(cut, group):
    for length, written, value in ((10, L, 10), (9, 2 * n + 1, 4)):
        law = loe_large_N(3, written, cut, 1, group=group).removeO().subs({L: value, n: value})
        exact = replica.expand_entropy(replica.loe_purity(3, length, cut, group=group), 3, 1)
        assert abs((law - exact).subs({N: 7, M: 2}).evalf(30)) < 1e-25


@pytest.mark.parametrize("group", ["O", "U"])
@pytest.mark.parametrize(
    ("k", "first", "second"),
    [
        (6, 2 * N - 3, 4),
        (6, 3, 2 * N - 2),
        (2, 2 * N - 3, 2 * N - 2),
        (6, N / 3, 2 * N - 3),
        (6, 2, N),
        (8, 12, N / 3),
        (8, 0, N),
    ],
)
def test_an_otoc_with_one_size_fixed(k, first, second, group):
    size = 60003 if group == "O" else 60000  # which makes N / 3 odd or even
    law = otoc_large_N(k, first, second, 3, group=group).removeO().subs(N, size)
    exact = replica.otoc(k, *(sympy.S(x).subs(N, size) for x in (first, second)), size, group=group)
    assert float(law / exact) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("group", ["O", "U"])
@pytest.mark.parametrize(
    ("alpha", "length", "cut"),
    [
        (2, N, N / 2),
        (3, N / 2 + 2, N / 5),
        pytest.param(4, 3 * N / 2, 4 * N / 5 - 1, marks=pytest.mark.slow),
    ],
)
def test_the_volume_law_with_its_constant(alpha, length, cut, group):
    law = loe_large_N(alpha, length, cut, group=group).removeO()
    errors = [
        size
        * (
            replica.evaluate(law, N=size)
            - replica.loe_entropy(alpha, length.subs(N, size), cut.subs(N, size), size, group=group)
        )
        for size in (80, 160)
    ]
    assert errors[0] == pytest.approx(errors[1], rel=0.03) and 0.1 < abs(errors[1]) < 2


def test_a_share_may_be_a_root():
    law = otoc_large_N(4, L, N / sympy.sqrt(2), 1).removeO().subs(L, 5)
    exact = replica.otoc(4, 5, 707107, 10**6)
    assert float(law.subs(N, 10**6)) == pytest.approx(float(exact), rel=1e-4)


def test_the_volume_law_in_both_shares():
    law = loe_large_N(3, 2 * ell * N, n * N).removeO().diff(N)
    assert replica.evaluate(law, ell=0.3, n=0.8) == pytest.approx(2 * replica.loe_rate(3, 0.3, 0.8))


@pytest.mark.parametrize(
    ("k", "first", "second", "group"),
    [
        (6, N, N, "O"),
        (8, N, N, "O"),
        (6, N / 5 + 1, N / 2 + 1, "O"),  # one root lies outside
        pytest.param(6, 17 * N / 10 + 1, N / 2 + 1, "O", marks=pytest.mark.slow),
        (2, 9 * N / 5 + 1, N / 10 + 1, "O"),  # the only one does
        (4, N, N, "U"),
        (4, N / 5 + 2, N / 2, "U"),
        (2, N / 5, N / 10, "U"),
    ],
)
def test_the_oscillating_law(k, first, second, group):
    law, ratios = otoc_large_N(k, first, second, group=group), []
    for size in (600, 620, 640):
        exact = replica.otoc(k, first.subs(N, size), second.subs(N, size), size, group=group)
        scale = replica.evaluate(law.getO().expr, N=size)
        assert abs(float(exact) - replica.evaluate(law, N=size)) < 10 * scale
        ratios.append(abs(float(exact)) / scale)
    assert max(ratios) > 20  # so the law is far larger than its error


def test_a_symbolic_share_is_nan_where_a_root_leaves_the_interval():
    law = otoc_large_N(4, 2 * ell * N, N).removeO()
    exact = float(replica.otoc(4, 300, 500, 500))
    assert replica.evaluate(law, ell=0.3, N=500) == pytest.approx(exact, rel=0.02)
    assert law.subs(ell, Rational(1, 10)) is sympy.nan
    assert loe_large_N(2, L, N / 2, group="U").removeO().subs(L, 3) is sympy.nan


@pytest.mark.parametrize(
    ("call", "why"),
    [
        (lambda: otoc_large_N(2, 2 * N / 5, N / 5), "on the edge"),
        (lambda: otoc_large_N(6, L, N), "factor vanishes there"),
        (lambda: otoc_large_N(4, 2 * ell * N, N / 5), "as numbers"),
        (lambda: otoc_large_N(4, 1, 3, group="U"), "odd length"),
        (lambda: loe_large_N(2, N + 1, N / 2, group="U"), "never even at the same N"),
        (lambda: otoc_large_N(4, N + 1, N, group="U"), "never even at the same N"),
        (lambda: otoc_large_N(3, 1, 1), "even"),
        (lambda: loe_large_N(2, sympy.sqrt(N), N / 2), "must be fixed, or a fraction"),
        (lambda: loe_large_N(2, L, 2 * N), "M must be"),
        (lambda: loe_large_N(2, L, N / 2, N=5), "Symbol"),
        (lambda: replica.expand_in_N(otoc_large_N(4, 1, 1), 3), "a series already"),
    ],
)
def test_where_no_law_holds_it_says_why(call, why):
    with pytest.raises((ValueError, TypeError), match=why):
        call()


@pytest.mark.parametrize(
    "length", [N + 1, N / 2 + 1, 2 * N / 3 + 1, (4 * N + 2) / 3, 3 * N / 2 - 1]
)
@pytest.mark.parametrize("cut", [N / 2, (N + 1) / 2, N / 3, (N + 2) / 4])
def test_a_law_over_unitaries_is_refused_just_if_no_size_has_it(length, cut):
    sizes = [x for x in range(24, 48) if all(y.subs(N, x).is_Integer for y in (length / 2, cut))]
    if sizes:
        valid = loe_large_N(2, length, cut, group="U", with_range=True).valid
        assert [x for x in range(24, 48) if valid.subs(N, x)] == sizes
    else:
        with pytest.raises(ValueError, match="never even"):
            loe_large_N(2, length, cut, group="U")


@pytest.mark.parametrize("alpha", [2, 3, 4])
def test_a_formula_in_l_expands_at_a_given_length(alpha):
    found = replica.expand_entropy(replica.loe_formula(alpha).subs({L: 2, M: N / 2}), alpha, 1)
    assert found == 2 - 3 * alpha / (2 * N * log(2))


@pytest.mark.parametrize(("alpha", "cut"), [(2, N / 2), (3, N / 3), (2, 2 * N / 3)])
def test_a_long_sum_by_laplaces_method(alpha, cut):
    series, errors = replica.expand_entropy(replica.state_purity(alpha, cut), alpha, 2), []
    for size in (120, 240):
        exact = log(replica.state_purity(alpha, cut.subs(N, size), size), 2) / (1 - alpha)
        errors.append(float(size**3 * (series.subs(N, size) - exact).evalf(30)))
    assert errors[0] == pytest.approx(errors[1], rel=0.1) and abs(errors[1]) < 0.01


def test_a_series_without_its_remainder_is_the_plain_expression():
    series, plain = replica.expand_in_N(replica.otoc(6, 1, 1), 2), -1 + 9 / N - 36 / N**2
    assert series == plain and plain == series and not series != plain and {series} == {plain}  # noqa: SIM202
    assert sympy.srepr(series) == sympy.srepr(plain) and log(2) * series == log(2) * plain
    assert type(pickle.loads(pickle.dumps(series))) is type(copy.copy(series)) is sympy.Add
    assert replica.expand_in_N(replica.otoc(6, 1, 1), 2, remainder=True) == plain + Order(
        N**-3, (N, oo)
    )
    law = otoc_large_N(4, N, N)
    assert pickle.loads(pickle.dumps(law)) == law


def test_a_formula_in_floats_gives_floats():
    series = replica.expand_in_N(0.5 * N / (N + 0.25), 1)
    assert series == 0.5 - 0.125 / N
