"""States as people bring them: floats, arrays, roots, and the symbol N."""

import pickle
from functools import reduce

import numpy as np
import pytest
import sympy
from sympy import I, Rational, cos, pi, sin, sqrt

from replica import Brownian, N, State, evaluate, expectation_moment, overlap_moment, state_purity
from replica.exact.rounding import rounded

a, n, p = sympy.Symbol("a", real=True), sympy.Symbol("n"), sympy.Symbol("p")


def second_moment(block, qubits=N, **options):
    return expectation_moment(["Z1"] * 2, qubits, State((qubits, block)), **options)


@pytest.mark.parametrize(
    "block", [[0.6, 0.8], np.array([0.6, 0.8j], np.complex64), [[0.36, 0.48], [0.48, 0.64]]]
)
def test_short_decimals_are_exact(block):
    assert State(block).digits is None
    assert second_moment(block, 3) == second_moment([3, 4], 3)


def test_floats_in_simple_ratios_are_exact():
    assert state_purity(2, 1, 3, State([2**-0.5, 2**-0.5])) == Rational(11, 15)
    assert state_purity(2, 1, 3, State(np.eye(2) / 3)) == Rational(17, 30)
    assert State([2**-0.5, 0, 1e-17, 2**-0.5]).digits == 15


@pytest.mark.parametrize(("dtype", "digits"), [(np.complex128, 15), (np.complex64, 7)])
def test_an_answer_from_floats_is_right_to_their_rounding(dtype, digits):
    exact = [sqrt(2), I, 0, sqrt(3)]
    vector = np.array(exact, dtype)
    expected = state_purity(2, 1, 3, State(exact))
    for block in (vector, np.outer(vector, vector.conj())):
        found = state_purity(2, 1, 3, State(block))
        assert found.is_Float and abs(found - expected) < 10.0 ** (1 - digits)
        assert State(block).digits == State((n, block)).subs(n, 2).digits == digits


def test_a_formula_from_floats_has_floats_and_no_long_integer():
    formula = state_purity(2, 2, N, State((N, [np.cos(0.3), np.sin(0.3)])), with_range=True).value
    assert formula.has(sympy.Float)
    assert max(max(abs(x.p), x.q) for x in formula.atoms(Rational)) < 100
    dense = state_purity(2, 2, 5, State((5, [np.cos(0.3), np.sin(0.3)])))
    assert abs(formula.subs(N, 5) - dense) < 1e-13


def test_a_formula_whose_terms_cancel_keeps_the_digits_for_it():
    x = 1 + Rational(1, 3 * 10**12)
    formula = rounded(x**N / (x - 1) - 1 / (x - 1), 15)
    assert formula.has(sympy.Float) and abs(formula.subs(N, 7) - (x**7 - 1) / (x - 1)) < 1e-12


def test_dust_is_zero():
    assert State([6e-17, -1j]).particles == 1
    assert State([[1, 0], [0, -1e-17]]).particles == 0
    assert overlap_moment(1, 1, State([6e-17, -1j]), "0", group="U") == 0
    wide = np.full(256, 1e-17, complex)
    wide[0b11000001] = 1j
    assert State(wide) == State("11000001") and State(wide).digits == 15
    assert State([Rational(1, 10**17), 1]).particles is State([1e-9, 1]).particles is None
    with pytest.raises(ValueError, match="negative diagonal"):
        State([[1, 0], [0, -1e-3]])


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_an_array_will_do_for_a_state():
    rows = [[2, 1j], [-1j, 1]]
    assert State(np.matrix(rows)) == State(rows)
    assert State(np.matrix([[1, 2]])) == State(np.matrix([[1], [2]])) == State([1, 2])
    assert state_purity(2, 1, 2, np.array(rows)) == state_purity(2, 1, 2, State(rows))
    for occupations in ([1, 0, 0, 1], np.array([1.0, 0, 0, 1])):
        with pytest.raises(ValueError, match=r"For amplitudes write State"):
            state_purity(2, 1, 4, occupations)


def test_roots_are_real():
    root = sqrt(p * (1 - p))
    for block in ([[1 - p, root], [root, p]], [sqrt(1 - p), sqrt(p)]):
        assert second_moment(block, 3).subs(p, Rational(16, 25)) == second_moment([3, 4], 3)
        assert not second_moment(block).has(sympy.conjugate)


def test_a_range_leaves_out_only_the_points_where_the_formula_fails():
    formula = second_moment([cos(a), sin(a)])
    for angle, bits, value in ((0, "0", Rational(1, 11)), (pi / 4, "+", Rational(5, 66))):
        assert formula.subs({N: 6, a: angle}) == second_moment(bits, 6) == value
        assert evaluate(formula, N=6, a=angle) == pytest.approx(float(value))
    mixed = [[1 - p, Rational(1, 4)], [Rational(1, 4), p]]
    value, valid = second_moment(mixed, with_range=True)
    assert valid.subs({N: 3, p: 0}) == sympy.false and not value.subs({N: 3, p: 0}).is_finite
    half = {N: 3, p: Rational(1, 2)}
    assert valid.subs(half) and value.subs(half) == second_moment(mixed, 3).subs(half)


def test_a_symbolic_number_of_qubits_replaces_the_symbol_for_it():
    half = State((N / 2, "1"))
    assert state_purity(2, 1, 2 * n, half, with_range=True) == (2 * n / (4 * n - 1), n >= 1)
    assert state_purity(2, N / 2, 2 * n).subs(n, 2).doit() == state_purity(2, 2, 4)
    assert half.on(2 * N) == half
    found = expectation_moment(["N Z1"], 2 * n, ensemble=Brownian(1 / N))
    assert found.free_symbols == {n}
    assert found.subs(n, 2) == expectation_moment(["4 Z1"], 4, ensemble=Brownian(Rational(1, 4)))


@pytest.mark.parametrize("dtype", [int, float, np.complex64])
def test_a_long_product_is_split_into_blocks(dtype):
    blocks = [[1, 2], [0, 1], [3, 0, 1, -1], [1, 0], [1, 0, 0, 0, 0, 0, 0, 7]]
    vector = reduce(np.kron, blocks).astype(dtype)
    state = State((2, vector))
    assert [block.width for _, block in state.pieces] == [1, 1, 2, 1, 3] * 2
    assert state.digits == {int: None, float: 15, np.complex64: 7}[dtype]
    for (_, found), block in zip(state.pieces, blocks * 2, strict=True):
        assert (found.matrix - State(block).pieces[0].block.matrix).norm() < 1e-6
    vector[-1] += 1
    with pytest.raises(ValueError, match="qubits in a block is 8"):
        State(vector)


def test_a_block_that_was_stored_with_no_digits_is_equal_to_a_new_one():
    old = State([1 / 3, 0.5])
    del old.pieces[0].block.__dict__["digits"]
    opened = pickle.loads(pickle.dumps(old))
    assert opened == State([1 / 3, 0.5]) and opened.digits is None


@pytest.mark.parametrize(
    "amplitudes", [[1, 0, 0, 1], [0, 1, 1j, 0], [3, 0, 0, 4], [1] + [0] * 6 + [1]]
)
def test_amplitudes_with_an_axis_for_each_qubit_are_no_density_matrix(amplitudes):
    vector = (amplitudes / np.linalg.norm(amplitudes)).astype(np.complex64)
    tensor = vector.reshape([2] * (len(vector).bit_length() - 1))
    for given in (tensor, tensor.tolist(), (2, tensor)):
        with pytest.raises(ValueError, match="amplitudes in one row"):
            State(given)
    assert State(np.full((2, 2), 0.5)).pieces[0].block.expectations == {"I": 1, "X": 1}


def test_a_real_weight_may_be_written_with_phases():
    weight = sympy.exp(I * pi / 7) + sympy.exp(-I * pi / 7)
    mean = State(sympy.diag(1, weight)).pieces[0].block.expectations["Z"]
    assert complex(mean) == pytest.approx(2 / (1 + 2 * np.cos(np.pi / 7)) - 1)
