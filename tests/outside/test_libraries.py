"""Conversions against each library's own dense matrices. `python3 run.py outside` installs them."""

import random

import numpy as np
import pytest
import sympy

import replica
from replica import Operator
from replica.checks.general_routes import random_operator
from replica.observables.dense import operator_matrix
from tests.outside import needs

WORDS = [("XYZ", 0.5), ("IZY", -1.25j), ("YII", 2 + 1j), ("III", 0.1)]


def same(other, matrix, **options):
    return np.allclose(operator_matrix(Operator.convert(other, **options), 3), matrix)


def test_openfermion():
    of = needs("openfermion")
    qubit = of.QubitOperator("X0 Y2", 0.5) + of.QubitOperator("Z1", 1j) + of.QubitOperator("", 2)
    fermion = of.FermionOperator("2^ 0", 0.3j) + of.FermionOperator("1 0^ 2", 2)
    majorana = of.MajoranaOperator((4, 1), 0.5) + of.MajoranaOperator((0, 3, 5), 1j)
    for other in (qubit, fermion):
        assert same(other, of.get_sparse_operator(other, 3).toarray())
    assert same(majorana, of.get_sparse_operator(of.jordan_wigner(majorana), 3).toarray())
    ours = random_operator(3, 6, random.Random(0)) + 1e-12 * Operator.pauli("YYY")
    assert same(ours, of.get_sparse_operator(ours.to_openfermion(), 3).toarray())
    assert Operator.convert(ours.to_openfermion()) == ours
    assert replica.expectation_moment([of.QubitOperator("Z0")] * 2) == 1 / (2 * replica.N - 1)


def test_qiskit():
    info, circuit = needs("qiskit.quantum_info"), needs("qiskit.circuit")

    def matrix(other):  # Qiskit puts qubit 0 rightmost
        return info.Operator(other).reverse_qargs().data

    for other in (
        *(info.Pauli(f"{phase}{word}") for phase in ("", "i", "-", "-i") for word, _ in WORDS),
        info.SparsePauliOp.from_list(WORDS),
        info.SparsePauliOp(info.PauliList(["-iXYY", "iZIY"]), [1, 2]),
    ):
        assert same(other, matrix(other))
    ours = random_operator(3, 6, random.Random(1))
    assert same(ours, matrix(ours.to_qiskit(3)))
    assert Operator.pauli("X1 Z2").to_qiskit(3).to_list() == [("IZX", 1)]
    assert Operator({}).to_qiskit().to_matrix().tolist() == [[0, 0], [0, 0]]
    named = info.SparsePauliOp(["XZ"], np.array([2 * circuit.Parameter("J")], dtype=object))
    assert Operator.convert(named) == Operator.parse("2 J Z1 X2")
    with pytest.raises(ValueError, match="give J a value"):
        Operator.parse("J Z1").to_qiskit()
    with pytest.raises(TypeError, match="a list with an operator for each replica"):
        replica.expectation_moment(info.SparsePauliOp.from_list(WORDS))


def test_pennylane():
    qml = needs("pennylane")
    total = 0.5 * qml.X(0) @ qml.Y(2) + 1j * qml.Z(1) + 2 * qml.Identity(0)
    hamiltonian = qml.Hamiltonian(qml.numpy.array([0.1, 2.0]), [qml.Y(1), qml.Z(0) @ qml.X(2)])
    for other in (total, hamiltonian, qml.Y(1), qml.X(0) @ qml.Y(0)):
        assert same(other, qml.matrix(other, wire_order=[0, 1, 2]))
    assert Operator.convert(total.pauli_rep) == Operator.convert(total)
    assert Operator.convert(qml.pauli.PauliWord({0: "X", 2: "Z"})) == Operator.pauli("XIZ")
    word = qml.FermiC(2) * qml.FermiA(0) * qml.FermiC(1)
    for other in (word, 0.5j * word + qml.FermiA(1)):
        assert same(other, qml.matrix(qml.jordan_wigner(other), wire_order=[0, 1, 2]))
    named = qml.X("b") @ qml.Z("a") + qml.Y(7)
    assert same(named, qml.matrix(named, wire_order=["b", 7, "a"]), qubits=["b", 7, "a"])
    with pytest.raises(ValueError, match="no place on the chain"):
        Operator.convert(named)
    with pytest.raises(ValueError, match="not in qubits"):
        Operator.convert(named, qubits=["a", "b"])
    with pytest.raises(TypeError, match="sum of Pauli"):
        Operator.convert(qml.Hermitian(np.eye(2), 0))


def test_cirq():
    cirq = needs("cirq")
    a, b, c = line = cirq.LineQubit.range(3)
    string = -0.5j * cirq.X(a) * cirq.Y(c)
    for other in (string, cirq.Y(b), string + 2 * cirq.Z(b) + 0.25):
        assert same(other, other.matrix(line))
    dense = cirq.DensePauliString("YZX", coefficient=-1j)
    assert same(dense, cirq.unitary(dense))
    assert Operator.convert(cirq.PauliString(cirq.Z(a), coefficient=sympy.Symbol("J"))) == (
        Operator.parse("J Z1")
    )
    grid = [cirq.GridQubit(1, 0), cirq.NamedQubit("q"), cirq.GridQubit(0, 0)]
    placed = cirq.X(grid[0]) * cirq.Y(grid[2]) + cirq.Z(grid[1])
    assert same(placed, placed.matrix(grid), qubits=grid)
    for other in (placed, cirq.X(cirq.LineQubit(-1))):
        with pytest.raises(ValueError, match="no place on the chain"):
            Operator.convert(other)
    with pytest.raises(TypeError, match="sum of Pauli"):
        Operator.convert(cirq.H(a))


def test_stim():
    stim = needs("stim")
    for text in ("XYZ", "-_ZY", "iY_X", "-iZZ_"):
        other = stim.PauliString(text)
        assert same(other, other.to_unitary_matrix(endian="big"))
