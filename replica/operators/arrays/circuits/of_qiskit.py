"""Qiskit's circuits. Its qubit 0 is our qubit 1, and is the lowest bit of its arrays."""

from collections.abc import Hashable, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from replica.operators.arrays.circuits.instruction import (
    Array,
    Instruction,
    depends_on_outcome,
    measurements,
    resets,
)
from replica.operators.libraries import is_a

_SWAP = np.eye(4)[[0, 2, 1, 3]]


def bits_reversed(array: Array) -> Array:
    """A vector or a square matrix, with its qubits in the opposite order.

    >>> bits_reversed(np.array([0, 1, 2, 3])).tolist()
    [0, 2, 1, 3]
    """
    indices = np.arange(len(array), dtype=np.int64)
    order = indices.reshape([2] * (len(array).bit_length() - 1)).T.ravel()
    return array[np.ix_(*[order] * array.ndim)]


def _alone(operation: Any) -> Any:
    """A circuit of this one operation."""
    circuit = import_module("qiskit").QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits, copy=False)
    return circuit


def _hamiltonian(evolution: Any) -> Any:
    """That of a PauliEvolutionGate, as one SparsePauliOp."""
    kind, given = import_module("qiskit.quantum_info").SparsePauliOp, evolution.operator
    terms = given if isinstance(given, list) else [given]
    return kind.sum([x if isinstance(x, kind) else kind.from_sparse_observable(x) for x in terms])


def _phase(circuit: Any, qubit: int) -> list[Instruction]:
    """Its global phase, which may be what makes its amplitudes simple numbers."""
    if not isinstance(angle := circuit.global_phase, float) or not angle:
        return []
    return [Instruction("global phase", (qubit,), [np.exp(1j * angle) * np.eye(2)])]


class QiskitInstruction(Instruction):
    @property
    def parameters(self) -> list[str]:
        given = getattr(self.operation, "params", ())
        return sorted({x.name for value in given for x in getattr(value, "parameters", ())})

    @property
    def form(self) -> Hashable:
        kind, values = type(self.operation), list(getattr(self.operation, "params", ()))
        is_standard = "qiskit.circuit.library.standard_gates" in str(kind.__module__)
        is_plain = len(values) == 1 and is_a(values[0], "Parameter", "ParameterVectorElement")
        return (kind.__name__, self.name, len(self.qubits)) if is_standard and is_plain else None

    def bound(self, values: Mapping[str, float]) -> Instruction:
        operation = _alone(self.operation).assign_parameters(values).data[0].operation
        return QiskitInstruction(self.name, self.qubits, operation)

    def matrices(self) -> Sequence[Array] | None:
        operation = self.operation
        if is_a(operation, "PauliEvolutionGate"):  # Qiskit 2.0 knows only its Trotter form
            from scipy.linalg import expm  # slow to load

            exponent = -1j * float(operation.time) * _hamiltonian(operation).to_matrix()
            return [bits_reversed(expm(exponent))]
        try:
            return [bits_reversed(np.asarray(operation.to_matrix()))]
        except (AttributeError, import_module("qiskit").QiskitError):
            return None

    def parts(self) -> list[Instruction] | None:
        operation = self.operation
        definition = getattr(operation, "definition", None)
        if is_a(operation, "PauliEvolutionGate"):
            paulis = _hamiltonian(operation).paulis
            if len(paulis.commutes_with_all(paulis)) < len(paulis):
                return None
        elif is_a(operation, "UGate", "U3Gate"):
            gates = import_module("qiskit.circuit.library")
            theta, phi, lam = operation.params
            turns = (gates.PhaseGate(lam), gates.RYGate(theta), gates.PhaseGate(phi))
            return [QiskitInstruction(self.name, self.qubits, x) for x in turns]
        elif is_a(operation, "PhaseGate", "RYGate"):  # Qiskit defines them by a UGate again
            return None
        elif is_a(operation, "Clifford"):
            definition = operation.to_circuit()
        if definition is None:
            return None
        return [*_phase(definition, self.qubits[0]), *_of_circuit(definition, self.qubits)]


def _of_operation(operation: Any, qubits: tuple[int, ...]) -> list[Instruction]:
    if not qubits or is_a(operation, "Barrier", "Delay"):
        return []
    if is_a(operation, "Measure"):
        return measurements(qubits)
    if is_a(operation, "Reset"):
        return resets(qubits)
    if is_a(operation, "Initialize") and len(operation.params) == 2 ** len(qubits):
        column = bits_reversed(np.array(operation.params, np.complex128))[:, None]
        return [*resets(qubits), Instruction(operation.name, qubits, [column])]
    if operation.name == "kraus":
        return [Instruction("kraus", qubits, list(map(bits_reversed, operation.params)))]
    if is_a(operation, "BoxOp"):
        return _of_circuit(operation.body, qubits)
    if is_a(operation, "ForLoopOp"):
        values, counter, body = operation.params
        bodies = (
            body if counter is None else body.assign_parameters({counter: x}, strict=False)
            for x in values
        )
        return [x for each in bodies for x in _of_circuit(each, qubits)]
    if is_a(operation, "ControlFlowOp"):
        raise depends_on_outcome(operation.name)
    return [QiskitInstruction(operation.name, qubits, operation)]


def _of_circuit(circuit: Any, qubits: Sequence[int]) -> list[Instruction]:
    places = dict(zip(circuit.qubits, qubits, strict=True))
    return [
        instruction
        for item in circuit.data
        for instruction in _of_operation(item.operation, tuple(places[x] for x in item.qubits))
    ]


def _before_transpiling(circuit: Any) -> tuple[list[Instruction], int]:
    """A transpiled circuit on the qubits that it was written for, and the ancillas that it uses.

    Its `layout` says on which wire each qubit starts, and on which it ends. A wire is named here
    for the qubit that ends on it, so the circuit opens with SWAPs that put each where it starts.
    """
    layout = circuit.layout
    starts = layout.initial_index_layout(filter_ancillas=False)
    ends = layout.final_index_layout(filter_ancillas=False)
    own = len(layout.initial_index_layout(filter_ancillas=True))
    busy = {q for x in _of_circuit(circuit, range(circuit.num_qubits)) for q in x.qubits}
    kept = [j for j, end in enumerate(ends) if j < own or end in busy or starts[j] != end]
    qubit_of_wire = {ends[j]: qubit for qubit, j in enumerate(kept, 1)}
    places = [qubit_of_wire.get(wire, 0) for wire in range(circuit.num_qubits)]
    targets = {qubit: qubit_of_wire[starts[j]] for qubit, j in enumerate(kept, 1)}
    swaps: list[Instruction] = []
    for qubit in targets:
        while (other := targets[qubit]) != qubit:
            swaps.append(Instruction("swap", (qubit, other), [_SWAP]))
            targets[qubit], targets[other] = targets[other], other
    return [*swaps, *_of_circuit(circuit, places)], len(kept)


def qiskit_instructions(given: Any) -> tuple[list[Instruction], int]:
    """Those of a circuit or of one operation, and its number of qubits."""
    circuit = given if is_a(given, "QuantumCircuit") else _alone(given)
    if circuit.layout is None:
        found, count = _of_circuit(circuit, range(1, circuit.num_qubits + 1)), circuit.num_qubits
    else:
        found, count = _before_transpiling(circuit)
    return [*_phase(circuit, 1), *found], count
