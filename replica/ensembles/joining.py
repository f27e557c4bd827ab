"""One ensemble after another, and the inverse of an ensemble."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from replica.ensembles.brownian import Brownian
from replica.ensembles.circuit import Choice, Circuit, Gate, LocalCircuit, Noise, Rotation, Step
from replica.ensembles.circuit.geometry.cone import Cone
from replica.ensembles.circuit.layers import StepsByLayer, in_layers
from replica.ensembles.doped import Doped
from replica.ensembles.doped.gate import ExactGate
from replica.ensembles.haar import Haar
from replica.ensembles.protocol import Ensemble, Setting
from replica.exact.groups import Group
from replica.exact.symbols import N, Size
from symfun.common.arguments import integer, shown

Joinable = Haar | Doped | LocalCircuit


def _gate_of(doped: Doped) -> Gate:
    return Gate(ExactGate(None, tuple(doped.kraus()), doped.digits))


def _as_circuit(part: Joinable, qubits: Size) -> LocalCircuit:
    """The ensemble on N qubits, written out as a circuit."""
    if isinstance(part, LocalCircuit):
        return part
    whole = [(1, qubits)]
    doping = [[_gate_of(part)], whole] * part.gates if isinstance(part, Doped) else []
    return Circuit([whole, *doping])


def _swallows(one: Joinable, other: Joinable, qubits: Size) -> bool:
    """Whether `one` begins and ends with a Haar layer, and `other` is lost in such a layer.

    A circuit of Haar gates is lost only at an integer N, since on a symbolic chain it may not fit.
    """
    is_gaussian = isinstance(other, Haar) or (isinstance(qubits, int) and other.is_gaussian)
    return isinstance(one, Haar | Doped) and is_gaussian and not other.in_floats


def _have_one_gate(first: Doped, second: Doped, group: Group, qubits: Size) -> bool:
    """Whether their gates act alike between two Haar layers."""
    if first.theta is not None and second.theta == -first.theta:
        # Flipping one of the gate's modes inverts it. Over SO, a mode outside it must flip too.
        has_spare_mode = isinstance(qubits, int) and qubits > 2
        return group.has_reflections or (group.has_determinant_term and has_spare_mode)
    return (first.theta, first.gate, first.digits) == (second.theta, second.gate, second.digits)


def _merged(first: Joinable, second: Joinable, group: Group, qubits: Size) -> Joinable | None:
    """The two in a row as one `Haar` or `Doped`, or None if they are not one.

    Two Haar layers that meet are one. So `Doped` circuits with the same gate add their gates up.
    """
    if _swallows(first, second, qubits):
        return first
    if _swallows(second, first, qubits):
        return second
    if not (isinstance(first, Doped) and isinstance(second, Doped)):
        return None
    same = _have_one_gate(first, second, group, qubits)
    return first.with_gates(first.gates + second.gates) if same else None


@dataclass(frozen=True, init=False, repr=False)
class Joined(LocalCircuit):
    """The `parts`, in the order in which they act on a state. Each keeps its own noise."""

    parts: tuple[Joinable, ...]
    exact: bool
    tolerance: float | None

    def __init__(self, parts: Iterable[Joinable]) -> None:
        object.__setattr__(self, "parts", tuple(parts))
        circuits = self._circuits(N)
        object.__setattr__(self, "depth", sum(circuit.depth for circuit in circuits))
        tolerance = min((x.tolerance for x in circuits if x.tolerance), default=None)
        self._set_options(None, all(circuit.exact for circuit in circuits), tolerance)

    def _circuits(self, qubits: Size) -> list[LocalCircuit]:
        return [_as_circuit(part, qubits) for part in self.parts]

    def check(self, group: Group, qubits: Size) -> None:
        for circuit in self._circuits(qubits):
            circuit.check(group, qubits)

    def setting(self, group: Group, qubits: Size) -> Setting:
        self.check(group, qubits)
        parts = list(self.parts[:1])
        for part in self.parts[1:]:
            while parts and (merged := _merged(parts[-1], part, group, qubits)):
                parts, part = parts[:-1], merged
            parts.append(part)
        if len(parts) == 1 and isinstance(parts[0], Haar | Doped):
            return parts[0].setting(group, qubits)
        return LocalCircuit.setting(self._with(parts=tuple(parts)), group, qubits)

    def written_steps(self) -> list[Step | Noise]:
        return [step for circuit in self._circuits(N) for step in circuit.written_steps()]

    def steps_on(self, qubits: int) -> StepsByLayer:
        return [layer for circuit in self._circuits(qubits) for layer in circuit.steps_on(qubits)]

    def cone(self, qubits: Size, sites: Iterable[Size], bonds: Iterable[Size]) -> Cone:
        """The steps in the past of these `sites` and `bonds`, found from the last part backwards.

        A part must keep the past of those places, and of each qubit that a later kept step meets.
        """
        sites, bonds, found = list(sites), list(bonds), Cone([])
        for number, circuit in reversed(list(enumerate(self._circuits(qubits)))):
            if isinstance(circuit, Circuit):  # it keeps all its steps, whatever the places
                own = circuit.cone(qubits, [], [])
            else:
                steps = [x for layer in found.layers for x in layer if not isinstance(x, Noise)]
                try:
                    met = {qubit for step in steps for qubit in step.qubits}
                except ValueError:  # a step of symbolic width cannot list its qubits
                    raise ValueError(
                        f"all gates of {self.parts[number]!r} count before a gate of symbolic "
                        "width, so there is no formula; give the sizes as integers"
                    ) from None
                own = circuit.cone(qubits, {*sites, *met}, bonds)
            layers = [*own.layers, *found.layers]
            found = Cone(layers, own.valid & found.valid, [*own.bounds, *found.bounds])
        return found

    def with_depth(self, depth: int) -> Joined:
        """A `Haar` counts as one layer, and a `Doped` as one for each gate and each Haar layer."""
        left, parts = integer("depth", depth, 0, self.depth), []
        for part, circuit in zip(self.parts, self._circuits(N), strict=True):
            parts.append(part if left >= circuit.depth else circuit.with_depth(left))
            left = max(0, left - circuit.depth)
        return Joined(parts)

    def __repr__(self) -> str:
        return repr(self.parts[0]) + "".join(f".then({part!r})" for part in self.parts[1:])


def _inverted(step: Step) -> Step:
    """The adjoint step. A rotation's angle becomes another parameter."""
    if isinstance(step, Choice):
        return step.with_steps(_inverted)
    if isinstance(step, Gate):
        return step.adjoint()
    if isinstance(step, Rotation) and step.parameter is not None:
        return step.named(f"{step.parameter}'")
    return step


def _reversed(steps: Iterable[Step | Noise]) -> list[Step | Noise]:
    return [step if isinstance(step, Noise) else _inverted(step) for step in steps][::-1]


@dataclass(frozen=True, init=False, repr=False)
class Inverse(LocalCircuit):
    """The adjoints of the steps of a `circuit`, in the opposite order."""

    circuit: LocalCircuit
    exact: bool
    tolerance: float | None

    def __init__(self, circuit: LocalCircuit) -> None:
        object.__setattr__(self, "circuit", circuit)
        object.__setattr__(self, "depth", circuit.depth)
        self._set_options(None, circuit.exact, circuit.tolerance)
        self.written_steps()  # which refuses a channel that has no adjoint

    def check(self, group: Group, qubits: Size) -> None:
        if not isinstance(qubits, int):
            raise ValueError(f"the inverse of a circuit needs an integer N, got {qubits}")
        self.circuit.check(group, qubits)

    def written_steps(self) -> list[Step | Noise]:
        return _reversed(self.circuit.written_steps())

    def steps_on(self, qubits: int) -> StepsByLayer:
        return [_reversed(layer) for layer in self.circuit.steps_on(qubits)[::-1][: self.depth]]

    def cone(self, qubits: Size, sites: Iterable[Size], bonds: Iterable[Size]) -> Cone:
        return Cone([part for layer in self.steps_on(qubits) for part in in_layers(layer)])

    def with_depth(self, depth: int) -> Inverse:
        return self._with(depth=integer("depth", depth, 0, self.depth))

    def __repr__(self) -> str:
        cut = "" if self.depth == self.circuit.depth else f".with_depth({self.depth})"
        return f"{self.circuit!r}.inverse(){cut}"


def joined(first: Ensemble, second: Ensemble) -> Ensemble:
    """What `first.then(second)` gives."""
    if isinstance(first, Brownian) and isinstance(second, Brownian) and first.bonds == second.bonds:
        times = sympy.Matrix([first.time]), sympy.Matrix([second.time])
        if times[0].shape == times[1].shape:
            total = list(times[0] + times[1])
            return Brownian(total if isinstance(first.time, tuple) else total[0], first.bonds)
    parts: list[Joinable] = []
    for part in (first, second):
        if not isinstance(part, Joinable):
            raise TypeError(
                "then joins any two of Haar(), Doped, Circuit and Brickwork, or two Brownian "
                f"motions on the same bonds; got {shown(first)} and {shown(second)}"
            )
        parts += part.parts if isinstance(part, Joined) else [part]
    return Joined(parts)


def inverse(ensemble: Ensemble) -> Ensemble:
    """What `ensemble.inverse()` gives."""
    if isinstance(ensemble, Haar | Brownian):
        return ensemble
    if isinstance(ensemble, Joined):
        return Joined(_inverse_of(part) for part in reversed(ensemble.parts))
    if not isinstance(ensemble, Joinable):
        raise TypeError(f"{shown(ensemble)} has no inverse")
    return _inverse_of(ensemble)


def _inverse_of(part: Joinable) -> Joinable:
    if not isinstance(part, Doped):
        return part if isinstance(part, Haar) else Inverse(part)
    other = copy.copy(part)
    if part.theta is not None:
        object.__setattr__(other, "theta", -part.theta)
    else:
        object.__setattr__(other, "gate", _gate_of(part).adjoint().kraus)
    return other
