"""`LocalCircuit`: what all circuits share, and how they answer a question."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

import sympy

from replica.ensembles.circuit.average import CircuitOnChain
from replica.ensembles.circuit.geometry.cone import Cone
from replica.ensembles.circuit.geometry.steps import only_haar
from replica.ensembles.circuit.layers import StepsByLayer
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.routes import minor_problem
from replica.ensembles.circuit.step_lists import (
    is_unitary,
    measures,
    possible_steps,
    shared_periods,
)
from replica.ensembles.circuit.steps import Gate, HaarGate, Rotation, Step, symbols_of
from replica.ensembles.circuit.symmetries import is_gaussian_step, passes_paulis
from replica.ensembles.curves import curve_up_to
from replica.ensembles.problems import MinorProblem, OperatorProblem, StateProblem
from replica.ensembles.protocol import Ensemble, Setting
from replica.exact.groups import Group
from replica.exact.rounding import least_digits, rounded
from replica.exact.routes import Routes
from replica.exact.symbols import Size, check_one_of_each_name
from symfun.common.arguments import flag, real, shown

LEAST_TOLERANCE = 1e-10
"""Below this, the rounding of floats could pass for an answer that has settled."""
_Kind = TypeVar("_Kind")
_Result = TypeVar("_Result")
_Self = TypeVar("_Self", bound="LocalCircuit")


class LocalCircuit(Ensemble, ABC):
    """What all circuits share. A subclass says where its steps lie."""

    depth: int
    noise: Noise | None
    exact: bool
    tolerance: float | None = None
    _weighted = False
    """Whether it sums over the outcomes of measurements, with no normalisation."""
    _in_rationals = False
    """Whether to work exactly even though a gate was given in floats."""

    def _set_options(self, noise: Noise | None, exact: bool, tolerance: float | None) -> None:
        if not isinstance(noise, Noise | None):
            raise TypeError(
                f"noise must be a Noise, such as Noise.depolarising(p), or None; got {shown(noise)}"
            )
        if tolerance is not None:
            tolerance = real("tolerance", tolerance, above=0)
            if not LEAST_TOLERANCE <= tolerance < 1:
                raise ValueError(
                    f"tolerance is a relative error from {LEAST_TOLERANCE:g} to below 1, got "
                    f"{tolerance:g}. With exact=False and no tolerance, nothing is cut"
                )
        object.__setattr__(self, "noise", None if noise and noise.xy == noise.z == 1 else noise)
        object.__setattr__(self, "exact", flag("exact", exact) and tolerance is None)
        object.__setattr__(self, "tolerance", tolerance)

    def _with(self: _Self, **fields: Any) -> _Self:
        """A copy in which these fields differ."""
        other = copy.copy(self)
        vars(other).update(fields)
        return other

    def _options(self) -> str:
        """The end of the repr."""
        noise = f", noise={self.noise}" if self.noise else ""
        if self.tolerance is not None:
            return f"{noise}, tolerance={self.tolerance:g}"
        return noise if self.exact else f"{noise}, exact=False"

    @abstractmethod
    def check(self, group: Group, qubits: Size) -> None:
        """Refuse a chain on which the circuit does not fit."""

    @abstractmethod
    def written_steps(self) -> list[Step | Noise]:
        """The steps as they were given, with the noise. One that repeats may stand only twice."""

    @abstractmethod
    def steps_on(self, qubits: int) -> StepsByLayer:
        """The layers on N qubits, each as its steps in the order in which they act on a state.

        The steps that follow a brickwork's gates come after those, and the `Noise` comes last.
        """

    @abstractmethod
    def cone(self, qubits: Size, sites: Iterable[Size], bonds: Iterable[Size]) -> Cone:
        """On N qubits, layers that hold all steps in the past of these `sites` and `bonds`."""

    @abstractmethod
    def with_depth(self: _Self, depth: int) -> _Self:
        """The circuit of the first `depth` layers."""

    def gates_on(self, qubits: int) -> list[list[tuple[int, ...]]]:
        """The Haar gates alone of `steps_on`, each as the tuple of its rising qubits."""
        layers = self.steps_on(qubits)
        return [[step.qubits for step in layer if isinstance(step, HaarGate)] for layer in layers]

    def curve(self: _Self, question: Callable[[_Self], _Result]) -> list[_Result]:
        """`question(ensemble)` for the first 0, 1, ..., `depth` layers, with shared work.

        >>> from replica import Brickwork
        >>> Brickwork(2).curve(lambda ensemble: ensemble.depth)
        [0, 1, 2]
        """
        return curve_up_to(self.depth, self.with_depth, question)

    def setting(self, group: Group, qubits: Size) -> Setting:
        self.check(group, qubits)
        symbols = frozenset().union(*map(symbols_of, self.written_steps()))
        check_one_of_each_name("a step's symbols", sympy.Tuple(*sorted(symbols, key=str)), qubits)
        return Setting(self._with(noise=self.noise and self.noise.on(qubits)), group, qubits)

    def _kinds(self, kind: type[_Kind]) -> list[_Kind]:
        """The written steps of one kind, with those inside a Choice."""
        return [step for step in possible_steps(self.written_steps()) if isinstance(step, kind)]

    @property
    def parameters(self) -> list[str]:
        """The names that its rotations give to their angles, in the order of their first use."""
        names = (rotation.parameter for rotation in self._kinds(Rotation))
        return [name for name in dict.fromkeys(names) if name is not None]

    @property
    def is_gaussian(self) -> bool:
        return all(isinstance(step, HaarGate) for step in possible_steps(self.written_steps()))

    @property
    def is_unitary(self) -> bool:
        return is_unitary(self.written_steps())

    @property
    def keeps_lengths(self) -> bool:
        return only_haar(possible_steps(self.written_steps()))

    @property
    def measures(self) -> bool:
        return measures(self.written_steps())

    def _named_replicas(self) -> set[int]:
        steps: list[Gate | Noise] = [*self._kinds(Gate), *self._kinds(Noise)]
        return {replica for step in steps for replica in step.replicas or ()}

    @property
    def treats_replicas_alike(self) -> bool:
        return not self._named_replicas()

    @property
    def digits(self) -> int | None:
        return least_digits(gate.digits for gate in self._kinds(Gate))

    @property
    def in_floats(self) -> bool:
        return not self.exact or (self.digits is not None and not self._in_rationals)

    def exactly(self) -> LocalCircuit | None:
        if not self.in_floats:
            return None
        return self._with(exact=True, tolerance=None, _in_rationals=True)

    def sharpened(self, loss: float) -> LocalCircuit | None:
        if self.tolerance is None or loss <= 1:
            return None
        tolerance = self.tolerance / loss
        return self._with(tolerance=tolerance if tolerance >= LEAST_TOLERANCE else None)

    def finished(self, value: Any) -> Any:
        return rounded(value, self.digits) if self.exact else super().finished(value)

    def weighted(self) -> LocalCircuit:
        return self._with(_weighted=True)

    def passes_paulis(self, group: Group, qubits: Size) -> bool:
        if self.is_gaussian or not group.passes_paulis or not isinstance(qubits, int):
            return super().passes_paulis(group, qubits)
        steps = [step for layer in self.steps_on(qubits) for step in layer]
        return passes_paulis(steps, qubits, group) and passes_paulis(steps[::-1], qubits, group)

    def _refusal(self, k: int) -> ValueError | None:
        """Why no exact route can average k replicas, if none can."""
        if shared := shared_periods([self.written_steps()]):
            return ValueError(
                f"several gates share the parameter {next(iter(shared))!r}, so they are not "
                "independent and there is no exact route"
            )
        if self.measures and k > 1 and not self._weighted:
            return ValueError(
                f"after a Measure, an exact average of {k} replicas would weigh each outcome by "
                f"its probability to the power {k}, which is not the mean over outcomes. "
                "state_average gives that weighted sum"
            )
        if (last := max(self._named_replicas(), default=0)) > k:
            return ValueError(f"a step acts on replica {last}, but this question has only {k}")
        return None

    def _routes(self, problem: OperatorProblem | StateProblem, k: int) -> Routes:
        from replica.ensembles.circuit.network.choice import routes  # it loads SciPy

        if refusal := self._refusal(k):
            return [refusal]
        cone = partial(self.cone, problem.qubits)
        circuit = CircuitOnChain(cone, self.written_steps(), not self.in_floats)
        return routes(problem, k, circuit, self.tolerance)

    def operator_routes(self, problem: OperatorProblem) -> Routes:
        return self._routes(problem, len(problem.operators))

    def state_routes(self, problem: StateProblem) -> Routes:
        return self._routes(problem, len(problem.states))

    def minor_routes(self, problem: MinorProblem) -> Routes:
        steps = set(possible_steps(self.written_steps()))
        if isinstance(qubits := problem.qubits, int) and not self.is_gaussian:
            # The step that closes a ring lies across a gap, and may be Gaussian only elsewhere.
            steps |= set(possible_steps(step for layer in self.steps_on(qubits) for step in layer))
        if others := sorted(repr(x) for x in steps if not is_gaussian_step(x, problem.group)):
            yield TypeError(
                f"ensemble must be Gaussian here, but it holds {others[0]}, which is no Gaussian "
                f"unitary for group={problem.group!r}. So it has no R and no minors"
            )
        else:
            yield from self.operator_routes(minor_problem(problem))
