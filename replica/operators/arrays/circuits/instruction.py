"""`Instruction`: one operation of a library's circuit, in a form that is the same for all."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from replica.operators.libraries import Place, number_of_qubit

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Instruction:
    """The library's `operation`, called `name`, on these `qubits`, which count from 1.

    It has matrices of its own, or parts, or both. Each library has its subclass, and in this class
    itself `operation` is the list of Kraus matrices. `place` numbers the qubits of its parts, if
    the library has labels for them.
    """

    name: str
    qubits: tuple[int, ...]
    operation: Any
    place: Place = number_of_qubit

    @property
    def parameters(self) -> list[str]:
        """The names of its free parameters."""
        return []

    @property
    def form(self) -> Hashable:
        """What it shares with all that differ only in qubits and parameters' names, or None."""
        return None

    def bound(self, values: Mapping[str, float]) -> Instruction:
        """The instruction with a value for each free parameter."""
        return self

    def matrices(self) -> Sequence[Array] | None:
        """Its Kraus matrices, with its first qubit as the highest bit, if it has its own."""
        return list(self.operation)

    def parts(self) -> list[Instruction] | None:
        """The instructions that it consists of, if the library knows them."""
        return None


class MeasureInstruction(Instruction):
    """That of one qubit, in the computational basis."""


def measurements(qubits: Sequence[int]) -> list[Instruction]:
    """A measurement of each of these qubits."""
    projectors = [np.diag([1.0, 0.0]), np.diag([0.0, 1.0])]
    return [MeasureInstruction("measure", (qubit,), projectors) for qubit in qubits]


def resets(qubits: Sequence[int]) -> list[Instruction]:
    """The channel that leaves |0>, on each of these qubits."""
    kraus = [np.diag([1.0, 0.0]), np.diag([1.0], 1)]
    return [Instruction("reset", (qubit,), kraus) for qubit in qubits]


def depends_on_outcome(name: str) -> ValueError:
    """The refusal of classical control and of post-selection."""
    return ValueError(
        f"the circuit's {name} depends on the outcome of a measurement, which no step here can; "
        "write it as a controlled gate before the measurement"
    )
