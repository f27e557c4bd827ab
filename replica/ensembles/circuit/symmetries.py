"""Whether steps are Gaussian, are so but for a controlled phase, or let Pauli words through."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import pairwise, starmap

import sympy

from replica.ensembles.circuit.geometry.line import plain
from replica.ensembles.circuit.geometry.steps import has_gap
from replica.ensembles.circuit.layers import Layer
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.step_lists import is_unitary, possible_steps
from replica.ensembles.circuit.steps import Choice, Gate, HaarGate, Rotation, Step
from replica.ensembles.circuit.transfer import branches
from replica.ensembles.doped.gate import ExactGate
from replica.exact.groups import Group
from replica.operators import algebra
from replica.operators.state_block import commutes_with_number


def _length(step: Gate | Rotation, word: str) -> int:
    """The number of Majoranas in a Pauli word on a step's integer qubits."""
    (modes,) = algebra.from_letters(dict(zip(step.qubits, word, strict=True)))
    return len(modes)


def _images(gate: Gate, words: Iterable[str]) -> Iterator[list[str]]:
    """For each word, those of which the gate makes it a sum."""
    ((transfer,),) = branches(gate, 1, adjoint=True)
    return (list(transfer(word)) for word in words)


def _maps_majoranas_linearly(gate: Gate) -> bool:
    """Whether a gate lies on neighbours, and takes each of their Majoranas to a sum of those.

    A qubit's two Majoranas are the words with X or Y on it, and Z on the gate's qubits to its left.
    """
    qubits = gate.qubits
    from_one = gate.moved(lambda qubit: qubit - min(qubits) + 1)
    on_neighbours = max(from_one.qubits) == len(qubits)
    majoranas = [
        "".join(letter if q == own else "Z" if q < own else "I" for q in qubits)
        for own in qubits
        for letter in "XY"
    ]
    words = (word for image in _images(gate, majoranas) for word in image)
    return on_neighbours and all(_length(from_one, word) == 1 for word in words)


def is_gaussian_step(step: Step | Noise, group: Group) -> bool:
    """Whether it takes Majoranas to sums of Majoranas and, over U, keeps the particle number.

    >>> from replica.exact.groups import ORTHOGONAL
    >>> steps = Rotation("X1 Z2 Y3"), Rotation("X1 Y3"), Gate("T", 2), Gate("CZ", 2, 1)
    >>> [is_gaussian_step(step, ORTHOGONAL) for step in steps]
    [True, False, True, False]
    """
    if not isinstance(step, Gate | Rotation):
        return isinstance(step, HaarGate)
    if not (is_unitary([step]) and all(isinstance(qubit, int) for qubit in step.qubits)):
        return False
    if group.keeps_number and not commutes_with_number(
        step.kraus[0] if isinstance(step, Gate) else step.generator
    ):
        return False
    if isinstance(step, Rotation):
        return all(_length(step, word) == 2 for word, _ in step.terms)
    return _maps_majoranas_linearly(step)


@lru_cache(maxsize=256)
def _controlled_phase(matrix: sympy.ImmutableMatrix, group: Group) -> sympy.ImmutableMatrix | None:
    """The controlled phase by which a unitary on two qubits differs from a gate of the group.

    A matchgate keeps the parity, and its even and odd blocks have one determinant. So the phase is
    the quotient of those. It is None if there is none, or if it would have no fewer terms.

    >>> from replica.exact.groups import UNITARY
    >>> _controlled_phase(Gate("FSIM(pi/6, pi/2)").kraus[0], UNITARY).diagonal()
    Matrix([[1, 1, 1, -I]])
    """
    even, odd = (matrix.extract(states, states) for states in ([0, 3], [1, 2]))
    entries = len(matrix.todok())
    keeps_parity = len(even.todok()) + len(odd.todok()) == entries
    fits_group = commutes_with_number(matrix) if group.keeps_number else keeps_parity
    if entries == 4 or matrix.free_symbols or not fits_group:
        return None
    phase = sympy.expand_complex(even.det() * sympy.conjugate(odd.det()))
    return sympy.ImmutableMatrix(sympy.diag(1, 1, 1, phase))


def without_matchgates(layers: Sequence[Layer], group: Group) -> list[Layer]:
    """Layers with the same mean, in which Haar gates have swallowed all they can of the next layer.

    Of a gate that follows a Haar gate on the same two neighbours, only a controlled phase is left.
    """

    def reduced(step: Step, before: set[Step | Noise]) -> Step:
        if isinstance(step, Choice):
            return step.with_steps(lambda option: reduced(option, before))
        if not (isinstance(step, Gate) and len(step.qubits) == 2 and is_unitary([step])):
            return step
        a, b = step.qubits
        follows = abs(plain(a - b)) == 1 and before & {HaarGate([(a, b)]), HaarGate([(b, a)])}
        if not follows or (phase := _controlled_phase(step.kraus[0], group)) is None:
            return step
        return Gate(ExactGate(None, (phase,), step.digits), a, b)

    @cache
    def after(previous: Layer, layer: Layer) -> Layer:
        before = set(previous)
        return tuple(x if isinstance(x, Noise) else reduced(x, before) for x in layer)

    return list(starmap(after, pairwise([(), *layers])))


def is_clifford(gate: Gate) -> bool:
    """Whether it is a unitary on all replicas that takes each Pauli word to one word."""
    width = len(gate.qubits)
    words = (x.rjust(q + 1, "I").ljust(width, "I") for q in range(width) for x in "XZ")
    return is_unitary([gate]) and all(len(image) == 1 for image in _images(gate, words))


def _passes_pauli(step: Step | Noise) -> bool:
    """Whether a Pauli word before the step is worth one after it."""
    if isinstance(step, Gate):
        return is_clifford(step)
    if isinstance(step, Rotation):  # whose angle at most changes its sign
        return len(step.terms) == 1
    return isinstance(step, HaarGate | Noise)


def passes_paulis(steps: Iterable[Step | Noise], qubits: int, group: Group) -> bool:
    """Whether every Pauli word can be moved through these steps, over O or SO, or be dropped.

    A Haar gate of O on neighbours swallows the letters on its qubits. Any other step must let them
    pass, if one of its qubits may still be `carrying` one.
    """
    carrying = set(range(1, qubits + 1))
    for step in steps:
        if isinstance(step, HaarGate) and group.has_reflections and not has_gap(step):
            carrying -= set(step.qubits)
        elif not isinstance(step, Noise) and not carrying.isdisjoint(step.qubits):
            if not all(map(_passes_pauli, possible_steps([step]))):
                return False
            carrying |= set(step.qubits)
    return True
