"""Seeded floats against the exact values, and the bounds against single circuits."""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest

import replica
from replica.observables import dense


@cache
def evolved(L, N):
    string, rng = dense.majorana_string(range(1, L + 1), N), np.random.default_rng(L)
    unitaries = (dense.matchgate_unitary(replica.haar_orthogonal(N, rng)) for _ in range(3000))
    return [U.conj().T @ string @ U for U in unitaries]


def mean(values):
    return replica.Estimate.of(np.array(values))


def test_dense_unitaries_rotate_the_majoranas():
    c = dense.majoranas(3)
    for R in (
        np.eye(6),
        -np.eye(6)[::-1],
        *(replica.haar_orthogonal(3, seed) for seed in range(4)),
    ):
        U = dense.matchgate_unitary(R)
        assert np.allclose(U @ c @ U.conj().T, np.tensordot(R, c, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("k", "L", "Lp"),
    [
        (2, 1, 1),
        (2, 3, 1),
        (2, 1, 3),
        (2, 3, 7),
        (6, 1, 1),
        (6, 3, 1),
        (6, 1, 3),
        (6, 1, 7),
        (8, 2, 2),
        (4, 3, 2),
    ],
)
def test_dense_otocs_with_their_signs(k, L, Lp):
    probe, exact = dense.majorana_string(range(1, Lp + 1), 4), replica.otoc(k, L, Lp, 4)
    values = np.array([dense.otoc_of(op, probe, k) for op in evolved(L, 4)])
    assert mean(values).deviation(exact) < 4 < mean(values).deviation(-exact)
    assert mean(values**3).deviation(replica.otoc_moment(3, k, L, Lp, 4)) < 4
    assert mean((values - float(exact)) ** 2).deviation(replica.otoc_variance(k, L, Lp, 4)) < 4


@pytest.mark.slow
def test_an_odd_k_averages_to_zero():
    probe = dense.majorana_string([1, 2], 4)
    assert mean([dense.otoc_of(op, probe, 3) for op in evolved(2, 4)]).deviation(0) < 4


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "L", "M"), [(2, 1, 2), (3, 2, 1), (3, 3, 2), (4, 3, 1)])
def test_dense_purities(alpha, L, M):
    exact = replica.loe_purity(alpha, L, M, 4)
    values = np.array([dense.loe_purity_of(op, alpha, M) for op in evolved(L, 4)])
    assert mean(values).deviation(exact) < 4
    assert mean((values - float(exact)) ** 2).deviation(replica.loe_variance(alpha, L, M, 4)) < 4
    magic = [dense.ose_purity_of(op, alpha) for op in evolved(L, 4)]
    assert mean(magic).deviation(replica.ose_purity(alpha, L, 4)) < 4
    assert values.min() >= replica.loe_purity_bound(alpha, L, 4) * (1 - 1e-9)
    assert min(magic) >= replica.ose_purity_bound(alpha, L, 4)


def test_principal_angles_give_each_single_sample():
    for seed, L in product(range(3), (1, 2, 3)):
        R = replica.haar_orthogonal(3, seed)
        U = dense.matchgate_unitary(R)
        op = U @ dense.majorana_string(range(1, L + 1), 3) @ U.conj().T
        x = np.cos(replica.principal_angles(R, L, 2)) ** 2
        assert dense.loe_purity_of(op, 3, 1) == pytest.approx(np.prod(x**3 + (1 - x) ** 3))


@pytest.mark.parametrize(("L", "other", "N"), [(3, 5, 20), (5, 2, 6), (0, 1, 2), (4, 0, 2)])
def test_sampled_angles(L, other, N):
    assert replica.sample_loe(3, L, other, N).deviation(replica.loe_purity(3, L, other, N)) < 4
    assert replica.sample_otoc(6, L, other, N).deviation(replica.otoc(6, L, other, N)) < 4
    second = replica.sample_loe(2, L, other, N, power=2)
    assert second.deviation(replica.loe_moment(2, 2, L, other, N)) < 4


def test_sampling_is_seeded_and_its_error_shrinks():
    few, many = (replica.sample_ose(2, 2, 3, samples=n, seed=5) for n in (2_000, 200_000))
    assert few == replica.sample_ose(2, 2, 3, 2_000, 5) != replica.sample_ose(2, 2, 3, 2_000, 6)
    assert many.error == pytest.approx(few.error / 10, rel=0.3)
    assert many.deviation(replica.ose_purity(2, 2, 3)) < 4


@pytest.mark.parametrize("N", [2, 4, 6])
def test_the_maximally_entangling_example_meets_proposition_one(N):
    c, U = dense.majoranas(N), np.eye(2**N)
    for j in range(N):
        U = U @ (math.cos(math.pi / 8) * np.eye(2**N) + math.sin(math.pi / 8) * c[j] @ c[N + j])
    op = U.conj().T @ dense.majorana_string(range(1, N + 1), N) @ U
    for alpha in (2, 3):
        bound = float(replica.loe_purity_bound(alpha, N, N))
        assert dense.loe_purity_of(op, alpha, N // 2) == pytest.approx(bound)


def test_proposition_one_needs_a_single_cut():
    op = dense.majoranas(4).sum(axis=0) / 8**0.5  # a Gaussian unitary makes this of any Majorana
    interleaved = op.reshape([2] * 8).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16)
    assert dense.loe_purity_of(op, 2, 2) == pytest.approx(1 / 2)
    assert dense.loe_purity_of(interleaved, 2, 2) == pytest.approx(1 / 4)
    assert replica.loe_purity_bound(2, 1, 4) * 2 == 1


def test_theorem_two_on_doped_circuits():
    """At N = 6 the cut allows 6 bits, so the bound for one gate on L <= 2 is not vacuous."""
    beyond_gaussian = 0
    for L, t, theta, seed in product((1, 2), (0, 1, 2), (0.1, math.pi / 4), range(3)):
        U = dense.doped_circuit(6, t, theta, seed)
        op = U.conj().T @ dense.majorana_string(range(1, L + 1), 6) @ U
        weights = dense.operator_schmidt_weights(op, 3)
        entropy = -sum(w * math.log2(w) for w in weights if w > 1e-15)
        assert entropy <= replica.doped_loe_bound(L, t, theta) + 1e-9
        assert replica.least_non_gaussian_gates(entropy, L, theta) <= t
        beyond_gaussian += replica.least_non_gaussian_gates(entropy, L, theta)
    assert beyond_gaussian > 5


def test_bounds():
    assert replica.kappa(math.pi / 4) == pytest.approx(24 - 3 * math.log2(3) - 5 * math.log2(5) - 4)
    assert replica.kappa(0) == pytest.approx(12 - 6 * math.log2(3))
    assert (replica.loe_bound(7, 4), replica.ose_bound(1, 4)) == (1, 3)
    assert replica.ose_purity_bound(3, 2).subs("N", 2) * 36 == 1
    exactly_two = replica.doped_loe_bound(3, 2, 0.3)
    counts = [
        replica.least_non_gaussian_gates(x, 3, 0.3) for x in (0, 3, exactly_two, exactly_two + 0.01)
    ]
    assert counts == [0, 0, 2, 3]
    with pytest.raises(ValueError, match="theta must be a finite real number"):
        replica.kappa(math.nan)
