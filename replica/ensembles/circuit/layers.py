"""The layers of a circuit, as users give them: each a list of steps on different qubits."""

from collections.abc import Iterable
from itertools import combinations, groupby, pairwise
from typing import Any

import sympy

from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.step_lists import layered
from replica.ensembles.circuit.steps import Interval, Step, as_step, has_integer_ends, is_negative
from replica.exact.symbols import Size
from symfun.common.arguments import sequence

Layer = tuple[Step | Noise, ...]
"""Steps on different qubits, or one `Noise` alone."""
StepsByLayer = list[list[Step | Noise]]
"""For each layer that the user counts, all its steps in the order in which they act on a state."""


def _shared_qubit(one: Interval, other: Interval) -> Size | None:
    """A qubit that lies in both intervals, whatever their symbols are."""
    for (first, last), ends in ((one, other), (other, one)):
        for end in ends:
            if sympy.expand(end - first) == 0 or sympy.expand(last - end) == 0:
                return end
            if is_negative(first - end) and is_negative(end - last):
                return end
    return None


def _check_disjoint(number: int, layer: tuple[Step, ...]) -> None:
    """Refuse a layer, which has this number, if a qubit is sure to lie under two of its steps.

    Integer intervals are sorted, so that only neighbours need to be compared.
    """
    intervals = [(interval, at) for at, step in enumerate(layer, 1) for interval in step.intervals]
    pairs: Iterable[tuple[tuple[Interval, int], ...]] = combinations(intervals, 2)
    if has_integer_ends(interval for interval, _ in intervals):
        intervals.sort()
        pairs = [(a, b) for a, b in pairwise(intervals) if b[0][0] <= a[0][1]]
    for (one, at), (other, other_at) in pairs:
        if (qubit := _shared_qubit(one, other)) is None:
            continue
        if at == other_at:
            raise ValueError(f"gate {at} of layer {number} names qubit {qubit} twice")
        raise ValueError(
            f"the gates {layer[at - 1]!r} and {layer[other_at - 1]!r} of layer "
            f"{number} overlap on qubit {qubit}; put them in separate layers"
        )


def as_layers(given: Any, qubits: Size = None) -> tuple[tuple[Step, ...], ...]:
    """The argument `layers`, checked. If N is given they must fit, and an int replaces its symbol.

    >>> as_layers([[(1, 2), [(3, 3), (sympy.Symbol("N"),) * 2]]], qubits=5)
    (((1, 2), [(3, 3), (5, 5)]),)
    """
    layers = []
    expected = "a list of layers, such as [[(1, 2), (3, 4)], [(2, 3)]]"
    for number, layer in enumerate(sequence("layers", given, expected), 1):
        steps = sequence(f"layer {number}", layer, "a list of gates, such as [(1, 2), (3, 4)]")
        names = (f"gate {at} of layer {number}" for at in range(1, len(steps) + 1))
        layers.append(tuple(as_step(name, x, qubits) for name, x in zip(names, steps, strict=True)))
        _check_disjoint(number, layers[-1])
    return tuple(layers)


def in_layers(steps: Iterable[Step | Noise]) -> list[Layer]:
    """Steps on integer qubits, as few layers. Each `Noise` is a layer of its own."""
    layers: list[Layer] = []
    for is_noise, run in groupby(steps, lambda step: isinstance(step, Noise)):
        if is_noise:
            layers += [(noise,) for noise in run]
        else:
            layers += map(tuple, layered(step for step in run if not isinstance(step, Noise)))
    return layers
