"""What a list of steps holds, and how it packs into layers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from replica.ensembles.circuit.generators import common_divisor
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.steps import Choice, Gate, HaarGate, Measure, Rotation, Step
from replica.exact.symbols import Size


def possible_steps(steps: Iterable[Step | Noise]) -> Iterator[Step | Noise]:
    """The steps, with each Choice replaced by those of its options that can occur."""
    for step in steps:
        if isinstance(step, Choice):
            yield from possible_steps(option for p, option in step.options if p != 0)
        else:
            yield step


def measures(steps: Iterable[Step | Noise]) -> bool:
    """Whether one of the steps can be a measurement."""
    return any(isinstance(step, Measure) for step in possible_steps(steps))


def is_unitary(steps: Iterable[Step | Noise]) -> bool:
    """Whether each of the steps always applies one and the same unitary to all replicas."""
    return all(
        isinstance(step, HaarGate | Rotation)
        or (isinstance(step, Gate) and step.is_unitary and step.replicas is None)
        for step in possible_steps(steps)
    )


def shared_periods(layers: Iterable[Iterable[Step | Noise]]) -> dict[str, float]:
    """For each parameter that several steps share, the period that their rotations have in common.

    >>> shared_periods([[Rotation("Z1", parameter="a")], [Rotation("X1 / 2", parameter="a")]])
    {'a': 6.283185307179586}
    """
    periods_of = defaultdict[str, list[float]](list)
    uses = Counter[str]()  # The options of one Choice exclude each other, and so count once.
    for step in chain.from_iterable(layers):
        rotations = [x for x in possible_steps([step]) if isinstance(x, Rotation)]
        named = [(x.parameter, x.period) for x in rotations if x.parameter is not None]
        uses.update({name for name, _ in named})
        for name, period in named:
            periods_of[name].append(period)
    periods = {}
    for name in (name for name, count in uses.items() if count > 1):
        if (frequency := common_divisor([1 / period for period in periods_of[name]])) is None:
            raise ValueError(f"the rotations by the parameter {name!r} have no common period")
        periods[name] = 1 / frequency
    return periods


def layered(steps: Iterable[Step]) -> list[list[Step]]:
    """Steps on integer qubits, in layers. Each lies in the first layer that it can.

    A Haar gate across a gap keeps its place among the steps in that gap, which meet its string.

    >>> layered([Measure(1), Gate("CZ", 1, 2), Measure(3)])
    [[Measure(1), Measure(3)], [Gate('CZ', 1, 2)]]
    """
    layers: list[list[Step]] = []
    depths: dict[Size, int] = {}
    for step in steps:
        gates = [x.qubits for x in possible_steps([step]) if isinstance(x, HaarGate)]
        held = {*step.qubits, *(q for gate in gates for q in range(gate[0], gate[-1]))}
        number = max(depths.get(qubit, 0) for qubit in held)
        if number == len(layers):
            layers.append([])
        layers[number].append(step)
        depths.update(dict.fromkeys(held, number + 1))
    return layers
