"""Each step's Pauli transfer matrices on two replicas, against dense matrices."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
import sympy
from scipy.linalg import expm

from replica.ensembles.circuit.steps import Gate, Measure, Rotation
from replica.ensembles.circuit.transfer import branches
from tests.replica.ensembles.circuit.explicit_tables import MATRICES


def matrix_of(word):
    return reduce(np.kron, [MATRICES[letter] for letter in word])


def members(step):
    """Pairs of a weight and the Kraus matrices of each of two replicas."""
    if isinstance(step, Gate):
        kraus = [np.array(x, dtype=complex) for x in step.kraus]
        return [(1, [kraus, [np.eye(len(kraus[0]))] if step.replicas else kraus])]
    if isinstance(step, Measure):
        return [(1, [[np.diag(row)]] * 2) for row in np.eye(2 ** len(step.qubits))]
    generator = np.array(step.generator, dtype=complex)
    return [(1 / 16, [[expm(-1j * generator * step.period * n / 16)]] * 2) for n in range(16)]


def summed(step, words, adjoint):
    total = 0
    for transfers in branches(step, 2, adjoint):
        images = [t(w) for t, w in zip(transfers, words, strict=True)]
        for (a, x), (b, y) in product(*(image.items() for image in images)):
            total = total + complex(x * y) * matrix_of(a + b)
    return total


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize(
    "step",
    [
        Gate("CNOT"),
        Gate("T"),
        Gate("amplitude_damping(9/25)", 2, replicas=[1]),
        Gate(sympy.diag(1, sympy.I, 1, sympy.exp(sympy.I * sympy.pi / 7))),
        Measure(2, 1),
        Rotation("3/2 X1 Y2"),
        Rotation("X1 + Z1"),
        Rotation("X1 X2 + Y1 Y2 + Z1 Z2", 5, 3),
    ],
    ids=repr,
)
def test_against_dense_matrices(step, adjoint):
    for words in [("XI", "XI"), ("YZ", "XX"), ("ZI", "IZ"), ("ZY", "ZY")]:
        words, expected = [word[: len(step.qubits)] for word in words], 0
        for weight, maps in members(step):
            maps = [[x.conj().T if adjoint else x for x in kraus] for kraus in maps]
            images = [
                sum(x @ matrix_of(word) @ x.conj().T for x in kraus)
                for kraus, word in zip(maps, words, strict=True)
            ]
            expected = expected + weight * np.kron(*images)
        assert np.allclose(summed(step, words, adjoint), expected)


def test_a_gate_in_floats_has_no_entries_that_are_only_rounding():
    ((transfer,),) = branches(Gate(np.diag([1, 1, 1, np.exp(0.3j)])), 1, adjoint=True)
    assert list(transfer("ZI")) == ["ZI"] and len(transfer("XI")) == 4
