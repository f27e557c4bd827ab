"""`Circuit` and `Brickwork`: layers of Haar gates and other steps, each on its own qubits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from replica.ensembles.circuit.convert import converted
from replica.ensembles.circuit.geometry.cone import MAX_GATES, Cone, brickwork_cone
from replica.ensembles.circuit.geometry.line import split_position
from replica.ensembles.circuit.layers import Layer, StepsByLayer, as_layers
from replica.ensembles.circuit.local_circuit import LocalCircuit
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.step_lists import layered
from replica.ensembles.circuit.steps import Choice, Gate, HaarGate, Measure, Rotation, Step, with_N
from replica.ensembles.haar import Haar
from replica.ensembles.protocol import Setting
from replica.exact.groups import ORTHOGONAL, Group
from replica.exact.symbols import Size
from symfun.common.arguments import flag, integer, shown
from symfun.common.limits import check_limit


class _HaarInFloats(Haar):
    """What a circuit with `exact=False` becomes if one of its gates covers all qubits."""

    @property
    def in_floats(self) -> bool:
        return True

    def exactly(self) -> Haar:
        return Haar()


def _noise_layer(noise: Noise | None, qubits: Size) -> list[Layer]:
    return [(noise.on(qubits),)] if noise else []


@dataclass(frozen=True, init=False, repr=False)
class Circuit(LocalCircuit):
    """Layers of independent Haar gates and other steps. The question's `group` is that of a gate.

    Args:
        layers: the layers, in the order in which they act on a state. A layer is a list of steps on
            different qubits: Haar gates, `Gate`, `Rotation`, `Choice` and `Measure`. A Haar gate is
            an interval (first, last) of qubits, which counts from 1 and includes both ends, or a
            list of intervals. The ends may be symbols. Across a gap, a Haar gate acts on the
            fermionic modes of its qubits.
        noise: a `Noise`, which acts on every qubit after each layer.
        exact: False gives floats, which reach further.
        tolerance: give a float with this relative error, which reaches much further.

    >>> Circuit([[(1, 2), Measure(3)], [[(1, 1), (4, 4)]]]).steps_on(4)
    [[(1, 2), Measure(3)], [[(1, 1), (4, 4)]]]
    """

    layers: tuple[tuple[Step, ...], ...]
    noise: Noise | None
    exact: bool
    tolerance: float | None = None

    def __init__(
        self,
        layers: Any,
        noise: Noise | None = None,
        exact: bool = True,
        *,
        tolerance: float | None = None,
    ) -> None:
        object.__setattr__(self, "layers", as_layers(layers))
        object.__setattr__(self, "depth", len(self.layers))
        self._set_options(noise, exact, tolerance)

    @classmethod
    def convert(
        cls,
        other: Any,
        qubits: Sequence[Any] | None = None,
        *,
        arguments: Sequence[Any] | None = None,
        noise: Noise | None = None,
        exact: bool = True,
        tolerance: float | None = None,
    ) -> Circuit:
        """A circuit of Qiskit, Cirq, PennyLane or OpenQASM. Their qubit 0 is qubit 1 here.

        A free parameter becomes a `Rotation` with its name, and `parameters` lists them. Each step
        lies in the first layer that it can.

        Args:
            other: a library's circuit, QNode or tape, or OpenQASM as text or as a file's Path.
            qubits: the labels of Cirq or PennyLane from left to right, if they are no numbers.
            arguments: those of a QNode. SymPy symbols and trainable numbers in them are free.
        """
        return cls(converted(other, qubits, arguments), noise, exact, tolerance=tolerance)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may hold a Haar gate as a plain tuple."""
        layers = (tuple(HaarGate(x) if type(x) is tuple else x for x in y) for y in state["layers"])
        vars(self).update(state, layers=tuple(layers))

    def check(self, group: Group, qubits: Size) -> None:
        as_layers(self.layers, qubits)

    def written_steps(self) -> list[Step | Noise]:
        steps: list[Step | Noise] = [step for layer in self.layers for step in layer]
        return [*steps, self.noise] if self.noise else steps

    def steps_on(self, qubits: int) -> StepsByLayer:
        noise = [self.noise.on(qubits)] if self.noise else []
        return [[*layer, *noise] for layer in as_layers(self.layers, integer("N", qubits, 1))]

    def cone(self, qubits: Size, sites: Iterable[Size], bonds: Iterable[Size]) -> Cone:
        layers, noise = as_layers(self.layers, qubits), _noise_layer(self.noise, qubits)
        ends = {interval for layer in layers for step in layer for interval in step.intervals}
        bounds = [(x, 0) for a, b in ends for x in (a - 1, b - a, qubits - b)]
        return Cone([x for layer in layers for x in (layer, *noise)], bounds=bounds)

    def setting(self, group: Group, qubits: Size) -> Setting:
        """The circuit with its group and N, checked, or `Haar` in its place if that is the same.

        It is if only Haar gates act, one covers the chain, and either all are that one or no end is
        symbolic.
        """
        if self.is_gaussian:
            gates = {gate for layer in as_layers(self.layers, qubits) for gate in layer}
            ends = [qubits, *(end for gate in gates for x in gate.intervals for end in x)]
            # The Haar measure is invariant, so the product is one Haar unitary. But with symbols
            # another gate may fit on the chain only in some range, which Haar() would not state.
            surely_fit = len(gates) == 1 or all(isinstance(end, int) for end in ends)
            if HaarGate([(1, qubits)]) in gates and surely_fit:
                return Setting(Haar() if self.exact else _HaarInFloats(), group, qubits)
        return super().setting(group, qubits)

    def with_depth(self, depth: int) -> Circuit:
        depth = integer("depth", depth, 0, self.depth)
        return self._with(depth=depth, layers=self.layers[:depth])

    def __repr__(self) -> str:
        return f"Circuit({[list(layer) for layer in self.layers]}{self._options()})"


def _steps_after(given: Any) -> tuple[Step, ...]:
    """The argument `after`, checked."""
    listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
    for step in listed:
        if not isinstance(step, Gate | Rotation | Choice | Measure):
            raise TypeError(
                'after must be a step such as Gate("CZ", 1, 2), or a list of steps; got '
                f"{shown(given)}"
            )
        if not set(step.qubits) <= {1, 2}:
            raise ValueError(
                f"after must be written on the qubits 1 and 2, which stand for those of each gate; "
                f"got {step!r}"
            )
    return tuple(listed)


@lru_cache(maxsize=8)
def _following(gates: Layer, after: tuple[Step, ...]) -> list[Layer]:
    """The layers that the steps `after` make behind these gates. A ring closes from N to 1."""
    pairs = []
    for gate in gates:
        assert isinstance(gate, HaarGate)
        first, second = gate[0] if len(gate) == 1 else (gate[1][0], 1)
        pairs.append({1: first, 2: second})
    return [
        tuple(step.moved(pair.__getitem__) for pair in pairs for step in layer)
        for layer in layered(after)
    ]


@dataclass(frozen=True, init=False, repr=False)
class Brickwork(LocalCircuit):
    """Haar gates on the qubits (1, 2), (3, 4), ..., then on (2, 3), (4, 5), ..., and so on in turn.

    Args:
        depth: the number of layers.
        ring: add a gate on the fermionic modes of the qubits N and 1 to every second layer. N must
            then be even.
        noise: a `Noise`, which acts on every qubit after each layer.
        exact: False gives floats, which reach further.
        after: a step, or a list of steps, written on the qubits 1 and 2. It follows every gate, on
            that gate's qubits, and before the noise. On a ring's closing gate, 1 is N and 2 is 1.
        tolerance: give a float with this relative error, which reaches much further.

    >>> Brickwork(2, ring=True).gates_on(4)
    [[(1, 2), (3, 4)], [(2, 3), (1, 4)]]
    >>> Brickwork(2, after=Measure(2)).steps_on(3)
    [[(1, 2), Measure(2)], [(2, 3), Measure(3)]]
    """

    depth: int
    ring: bool
    noise: Noise | None
    exact: bool
    after: tuple[Step, ...] = ()
    tolerance: float | None = None

    def __init__(
        self,
        depth: int,
        ring: bool = False,
        noise: Noise | None = None,
        exact: bool = True,
        *,
        after: Step | Sequence[Step] | None = None,
        tolerance: float | None = None,
    ) -> None:
        object.__setattr__(self, "depth", integer("depth", depth, 0))
        object.__setattr__(self, "ring", flag("ring", ring))
        object.__setattr__(self, "after", _steps_after(after))
        self._set_options(noise, exact, tolerance)

    def check(self, group: Group, qubits: Size) -> None:
        if self.ring and split_position(qubits)[1] % 2:
            raise ValueError(
                f"a brickwork on a ring needs an even N, got {qubits}: two layers cannot hold all "
                "its bonds. Give the layers to Circuit instead"
            )

    def written_steps(self) -> list[Step | Noise]:
        steps: list[Step | Noise] = [HaarGate([(1, 2)]), *self.after] * 2 if self.depth else []
        return [*steps, self.noise] if self.noise else steps

    def _all_gates(self, qubits: int) -> list[Layer]:
        """The layers of Haar gates on N qubits."""
        self.check(ORTHOGONAL, qubits)
        first, second = (tuple(HaarGate([(q, q + 1)]) for q in range(n, qubits, 2)) for n in (1, 2))
        if self.ring:
            second += (HaarGate([(1, 1), (qubits, qubits)]),)
        return [second if number % 2 else first for number in range(self.depth)]

    def _followed(self, layers: Sequence[Layer], qubits: Size) -> list[list[Layer]]:
        """For each layer of gates: that layer, the steps that follow it, and the noise."""
        after = tuple(with_N(step, qubits) for step in self.after)
        noise = _noise_layer(self.noise, qubits)
        return [[gates, *_following(gates, after), *noise] for gates in layers]

    def steps_on(self, qubits: int) -> StepsByLayer:
        qubits = integer("N", qubits, 1)
        layers = self._followed(self._all_gates(qubits), qubits)
        return [[step for part in parts for step in part] for parts in layers]

    def cone(self, qubits: Size, sites: Iterable[Size], bonds: Iterable[Size]) -> Cone:
        sites = set(sites)
        # A measurement has a weight wherever it lies, and a ring's string meets every step.
        if len(sites) == qubits or self.measures or (self.ring and self.after):
            if not isinstance(qubits, int):
                raise ValueError(
                    f"every gate of {self!r} counts, however far away it lies, so there is no "
                    "formula in N; give N as an integer"
                )
            check_limit("the number of gates", self.depth * qubits // 2, MAX_GATES)
            cone = Cone(self._all_gates(qubits))
        else:
            cone = brickwork_cone(self.depth, self.ring, qubits, sites, bonds)
        layers = self._followed(cone.layers, qubits)
        return cone._replace(layers=[part for parts in layers for part in parts])

    def with_depth(self, depth: int) -> Brickwork:
        return self._with(depth=integer("depth", depth, 0))

    def __repr__(self) -> str:
        ring = ", ring=True" if self.ring else ""
        after = self.after[0] if len(self.after) == 1 else list(self.after)
        following = f", after={after!r}" if self.after else ""
        return f"Brickwork({self.depth}{ring}{following}{self._options()})"
