"""Brownian motion as a product of small random rotations, among all modes or along bonds."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from replica.exact.groups import Group
from replica.sampling import haar
from replica.sampling.estimate import Array
from symfun.common.watch import tick

LONGEST_STEP = 0.05
MIXING_TIME = 40
"""By this time the slowest decay among all modes, exp(-t), is below the rounding of a float."""
_BOND_STEP = 0.2
"""The step in time, times the most bonds at one qubit, for up to 1,000 samples."""

Pairs = Sequence[tuple[int, int]]


def walk(frames: Array, t: float, steps: int, group: Group, rng: np.random.Generator) -> None:
    """Move the frames for the time t, whose unit makes the mean rotation exp(-t).

    Each exponential is Taylor's series, which is cheap for a frame of few columns.
    """
    for _ in range(steps):
        generators = haar.generators(len(frames), frames.shape[1] // 2, t / steps, group, rng)
        term, order = frames, 0
        while np.abs(term).max(initial=0) > 1e-16:
            tick()
            order += 1
            term = generators @ term / order
            frames += term


def bond_steps(pairs: Pairs, t: float, samples: int) -> int:
    """How many steps to take. Their bias, which goes as their square, shrinks as the error does."""
    degree = max(Counter(qubit for pair in pairs for qubit in pair).values(), default=0)
    return math.ceil(t * degree / _BOND_STEP * math.pow(max(1, samples / 1000), 0.25))


def _disjoint_layers(pairs: Pairs) -> list[Array]:
    """The bonds' modes, with each bond in the first layer in which both its qubits are free."""
    layers: list[tuple[list[int], set[int]]] = []
    for pair in pairs:
        free = next((layer for layer in layers if layer[1].isdisjoint(pair)), None)
        if free is None:
            layers.append(free := ([], set()))
        free[0].extend(2 * qubit + half for qubit in pair for half in (0, 1))
        free[1].update(pair)
    return [np.array(modes, dtype=np.int64).reshape(-1, 4) for modes, _ in layers]


def walk_along_bonds(
    frames: Array, pairs: Pairs, t: float, steps: int, group: Group, rng: np.random.Generator
) -> None:
    """Move the frames by Strang's splitting, whose mean is right to second order in the step.

    Each step takes the layers of bonds forth and back, and likewise each bond's two turns.
    """
    layers = _disjoint_layers(pairs)
    halves = [(modes, 0.5) for modes in layers[:-1]]
    for _ in range(steps):
        for modes, share in (*halves, (layers[-1], 1.0), *reversed(halves)):
            tick()
            count, time = len(frames) * len(modes), share * t / steps
            first, middle, last = (
                haar.turns(count, crossed, part * time, group, rng)
                for crossed, part in ((False, 0.5), (True, 1), (False, 0.5))
            )
            gates = (first @ middle @ last).reshape(len(frames), -1, 4, 4)
            frames[:, modes] = gates @ frames[:, modes]
