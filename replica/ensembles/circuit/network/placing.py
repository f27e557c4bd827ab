"""The steps that count, in the order in which the start meets them, each on a few wires.

A step is `Placed` on rising wires, which count from 0. It has those as its qubits 1, 2, ...
"""

from collections.abc import Set
from itertools import pairwise

from replica.boundaries.boundary import Pieces
from replica.boundaries.region import Region
from replica.ensembles.circuit.average import CircuitProblem
from replica.ensembles.circuit.geometry.line import intervals_of
from replica.ensembles.circuit.geometry.steps import (
    Placed,
    PlacedLayer,
    Zones,
    felt,
    has_gap,
    only_joins,
)
from replica.ensembles.circuit.layers import Layer
from replica.ensembles.circuit.narrowing import spin_support
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.step_lists import layered
from replica.ensembles.circuit.steps import Choice, Gate, HaarGate, Measure, Rotation, Step
from replica.ensembles.circuit.symmetries import is_clifford
from replica.ensembles.curves import shared_calls
from replica.ensembles.doped.gate import ExactGate
from symfun.common.limits import LimitExceeded
from symfun.common.watch import tick

_TRACED = frozenset[tuple[int, ...]]()
"""The zone with no cycle, in which each replica is traced, or holds the identity."""


def _by_fermionic_swaps(gate: HaarGate) -> list[Step]:
    """A gate across a gap as steps on neighbours, which bring its modes to its last qubit.

    >>> [step.qubits for step in _by_fermionic_swaps(HaarGate([(1, 1), (4, 4)]))]
    [(1, 2), (2, 3), (3, 4), (2, 3), (1, 2)]
    """
    qubits = gate.qubits
    first = qubits[-1] - len(qubits) + 1
    bonds = [q for n in reversed(range(len(qubits))) for q in range(qubits[n], first + n)]
    swaps = [Gate("(Z1 + Z2 + X1 X2 + Y1 Y2) / 2", q, q + 1) for q in bonds]
    return [*swaps, HaarGate([(first, qubits[-1])]), *reversed(swaps)]


def _by_controlled_paulis(rotation: Rotation) -> list[Step]:
    """A rotation by one long word as one by its last letter, between Clifford gates."""
    letters = sorted(zip(rotation.qubits, rotation.terms[0][0], strict=True))
    ladder: list[Step] = []
    for (qubit, a), (following, b) in pairwise(letters):
        other = "X" if b == "Z" else "Z"  # the gate turns a b into b
        ladder.append(Gate(f"(1 + {a}1 + {other}2 - {a}1 {other}2) / 2", qubit, following))
    return [*ladder, Rotation(f"{letters[-1][1]}1", letters[-1][0]), *reversed(ladder)]


def _by_replica(gate: Gate, k: int) -> list[Step]:
    """A gate as one step for each of the k replicas on which it acts."""
    matrices = ExactGate(None, gate.kraus, gate.digits)
    return [Gate(matrices, *gate.qubits, replicas=[r]) for r in gate.replicas or range(1, k + 1)]


def _in_small_steps(step: Step, qubits: int, k: int, keeps_gaps: bool) -> list[Step]:
    """A step that would have a large tensor on k replicas, as several. Any other stays one.

    A tensor on n wires can have 16^(k n) entries. The large ones are a measurement of several
    qubits, a rotation by a word of over two letters (one, past four replicas), and a Haar gate
    across a gap, unless the network `keeps_gaps`. A Choice of the latter is refused.

    A gate on two qubits is large from k = 3, unless it is a Clifford gate, which has only one entry
    for each tuple of words. It can act on one replica at a time. Its wires then hold all their 4^k
    states, which only a chain of two bears, and only up to k = 4.
    """
    if isinstance(step, HaarGate) and has_gap(step) and not keeps_gaps:
        return _by_fermionic_swaps(step)
    longest_word = 2 if k <= 4 else 1
    if isinstance(step, Rotation) and len(step.terms) == 1 and len(step.qubits) > longest_word:
        return _by_controlled_paulis(step)
    if isinstance(step, Gate) and len(step.qubits) == qubits == 2 and k in (3, 4):
        return [step] if is_clifford(step) else _by_replica(step, k)
    if isinstance(step, Measure):
        return [Measure(qubit) for qubit in step.qubits]
    if isinstance(step, Choice) and has_gap(step):
        raise LimitExceeded("a network cannot hold a Choice of a Haar gate across a gap")
    return [step]


@shared_calls
def _wired(step: Step) -> Placed:
    """Equal steps in different places become one step, so that they can share their tensor."""
    qubits = sorted(step.qubits)
    moved = step.moved(lambda qubit: qubits.index(qubit) + 1)
    unnamed = moved.named(None) if isinstance(moved, Rotation) else moved
    return Placed(unnamed, tuple(qubit - 1 for qubit in qubits))


@shared_calls
def _wired_layers(layer: Layer, qubits: int, k: int, keeps_gaps: bool) -> list[PlacedLayer]:
    """One layer of the circuit, as layers of small steps. Noise is one step on each wire."""
    tick()
    steps = []
    for step in reversed(layer):
        if isinstance(step, Noise):
            return [tuple(Placed(step, (wire,)) for wire in range(qubits))]
        steps += _in_small_steps(step, qubits, k, keeps_gaps)
    return [tuple(map(_wired, part)) for part in layered(steps)]


def _zones(pieces: Pieces) -> Zones:
    """The wires on which a row does no more than join the replicas, each named by the cycles."""
    zones: Zones = {}
    for piece, (first, last) in zip(pieces, intervals_of(x.size for x in pieces), strict=True):
        if isinstance(piece, Region) and only_joins(piece):
            cycles = frozenset(cycle for cycle in piece.cycles if len(cycle) > 1)
            zones |= dict.fromkeys(range(first - 1, last), cycles)
    return zones


def _zones_of_rows(problem: CircuitProblem) -> tuple[Zones, Zones]:
    """Those of the start, and those on which all terms of the end agree."""
    end = dict(set.intersection(*(set(_zones(pieces).items()) for _, pieces in problem.end)))
    if problem.pieces:
        return _zones(problem.pieces), end
    lettered = spin_support(problem.operators)
    return {wire: _TRACED for wire in range(problem.qubits) if wire + 1 not in lettered}, end


def _is_local_in_modes(problem: CircuitProblem, in_zones: Set[int]) -> bool:
    """Whether only Haar gates act, and these commute with the modes in their gaps.

    So each qubit must hold an even number of modes in all, as it does under a gate or in a zone.
    """
    steps = {step for layer in set(problem.layers) for step in layer}
    gates = [step for step in steps if isinstance(step, HaarGate)]
    met = {qubit - 1 for gate in gates for qubit in gate.qubits}
    return len(gates) == len(steps) and len(met | in_zones) == problem.qubits


def on_wires(problem: CircuitProblem, allows_gaps: bool, to_the_end: bool) -> list[PlacedLayer]:
    """The steps in the light cones of both rows or, if `to_the_end`, in that of the start.

    Haar gates keep their gaps only if that is allowed, and the wires can hold fermionic modes.
    """
    (start, end), layers = _zones_of_rows(problem), list[PlacedLayer]()
    keeps_gaps = allows_gaps and _is_local_in_modes(problem, start.keys() | end.keys())
    for layer in reversed(problem.layers):
        layers += _wired_layers(layer, problem.qubits, problem.k, keeps_gaps)
    traced = {wire for wire in start if start[wire] == _TRACED}
    layers = felt(layers[::-1], start, traced)[::-1]
    return list(filter(None, layers if to_the_end else felt(layers, end)))
