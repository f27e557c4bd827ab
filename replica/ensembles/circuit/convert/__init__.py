"""`Circuit.convert`: a circuit of Qiskit, Cirq, PennyLane or OpenQASM, as layers of steps."""

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from replica.ensembles.circuit.convert.gates import fixed_gate, free_rotations, unitary_of
from replica.ensembles.circuit.convert.openqasm import read_openqasm
from replica.ensembles.circuit.generators import MAX_GENERATOR_QUBITS
from replica.ensembles.circuit.step_lists import layered
from replica.ensembles.circuit.steps import Measure, Step
from replica.ensembles.doped.gate import MAX_GATE_QUBITS
from replica.operators.arrays.circuits.instruction import Instruction, MeasureInstruction
from replica.operators.arrays.circuits.of_cirq import cirq_instructions
from replica.operators.arrays.circuits.of_pennylane import pennylane_instructions
from replica.operators.arrays.circuits.of_qiskit import qiskit_instructions
from replica.operators.libraries import is_a, placing
from symfun.common.arguments import sequence, shown
from symfun.common.watch import tick

_WIDEST_JOINED = 2
"""A gate that is defined by its parts is one step on up to so many qubits. So a matchgate stays
one, even if a file builds it from CNOTs."""


def _as_a_whole(instruction: Instruction, known: dict[Hashable, Any]) -> list[Step] | None:
    """The steps of an instruction that need not be taken apart, or else None."""
    width = len(instruction.qubits)
    if isinstance(instruction, MeasureInstruction):
        return [Measure(*instruction.qubits)]
    if instruction.parameters:
        return free_rotations(instruction, known) if width <= MAX_GENERATOR_QUBITS else None
    if width <= MAX_GATE_QUBITS and (kraus := instruction.matrices()) is not None:
        return fixed_gate(kraus, instruction.qubits)
    if width <= _WIDEST_JOINED and (unitary := unitary_of(instruction)) is not None:
        return fixed_gate([unitary], instruction.qubits)
    return None


def _steps(instructions: Iterable[Instruction], known: dict[Hashable, Any]) -> Iterator[Step]:
    for instruction in instructions:
        tick()
        if (steps := _as_a_whole(instruction, known)) is not None:
            yield from steps
        elif (parts := instruction.parts()) is not None:
            yield from _steps(parts, known)
        else:
            raise ValueError(_why_no_step(instruction))


def _why_no_step(instruction: Instruction) -> str:
    what = f"the circuit's {instruction.name} on the qubits {instruction.qubits}, counted from 1,"
    if names := instruction.parameters:
        return (
            f"{what} has the free parameter {', '.join(names)}, but is no rotation exp(-i theta H) "
            "that has a period and whose angle is linear in it. Give the parameter a value"
        )
    return (
        f"{what} has neither a matrix on at most {MAX_GATE_QUBITS} qubits nor an exact definition"
    )


def _instructions(other: Any, qubits: Sequence[Any] | None, arguments: Any) -> list[Instruction]:
    """The instructions of a circuit from any library, or of OpenQASM, which Qiskit reads."""
    if arguments is not None and not is_a(other, "QNode"):
        raise TypeError("arguments are those of a QNode; in any other circuit, bind the parameters")
    if is_a(other, "QNode", "QuantumScript"):
        listed = [] if arguments is None else sequence("arguments", arguments, "a list")
        return pennylane_instructions(other, listed, placing(qubits))
    if is_a(other, "AbstractCircuit"):
        return cirq_instructions(other, placing(qubits))[0]
    if isinstance(other, str | os.PathLike) or hasattr(other, "read"):
        other = read_openqasm(other)
    if not is_a(other, "QuantumCircuit"):
        raise TypeError(
            "a circuit to convert must be one of Qiskit or Cirq, a QNode or a tape of PennyLane, "
            f"or OpenQASM as text or in a file; got {shown(other)}"
        )
    if qubits is not None:
        raise TypeError("qubits is for Cirq and PennyLane; this circuit has an order of its own")
    return qiskit_instructions(other)[0]


def converted(other: Any, qubits: Sequence[Any] | None, arguments: Any) -> list[list[Step]]:
    """See `Circuit.convert`."""
    return layered(_steps(_instructions(other, qubits, arguments), {}))
