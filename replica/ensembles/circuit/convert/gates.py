"""A library's gate as steps: a `Gate` for its matrices, and `Rotation`s for its free parameters.

The `Gate` is exact if the floats are those of a usual gate. No library can say sqrt(2) or pi, so
their H and their rx(pi/2) have only the nearest floats.

The generators are read off the gate's own matrices, so no table has to follow the libraries'
conventions, and a gate that a user has defined is read like any other.
"""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
import sympy

from replica.ensembles.circuit.steps import Gate, Rotation, Step
from replica.ensembles.doped.gate import MAX_GATE_QUBITS, ExactGate, is_channel, read_channel
from replica.operators.arrays.circuits.instruction import Array, Instruction
from replica.operators.arrays.circuits.running import kraus_of
from replica.operators.arrays.named_gates import PAULI, PLAIN_NAMES, named_kraus
from replica.operators.operator import Operator

_ROUNDING = 1e-14
_SMALL_ANGLE = 2.0**-7
_TEST_ANGLES = (-2.3719, 0.8273, 1.5113)
"""A point at which a gate must equal its rotations. A gate with more parameters is taken apart."""
_ERROR = 1e-10


@lru_cache(maxsize=1)
def _usual_numbers() -> tuple[list[sympy.Expr], Array]:
    """The cosines of the multiples of pi/8 and pi/6, exactly and in floats."""
    exact = list({sympy.cos(sympy.pi * j / n) for n in (6, 8) for j in range(n + 1)})
    return exact, np.array(exact, np.float64)


def _usual_matrix(matrix: Array) -> sympy.ImmutableMatrix | None:
    """The exact matrix, if each real and imaginary part is one of the usual numbers."""
    exact, floats = _usual_numbers()
    errors = abs(np.stack([matrix.real.ravel(), matrix.imag.ravel()])[..., None] - floats)
    if errors.min(axis=2).max() > _ROUNDING:
        return None
    entries = [exact[a] + sympy.I * exact[b] for a, b in errors.argmin(axis=2).T]
    return sympy.ImmutableMatrix(*matrix.shape, entries)


def _without_phase(matrix: Array) -> Array:
    """The matrix times the phase that makes its first large entry positive."""
    sizes = abs(matrix).ravel()
    entry = matrix.flat[np.argmax(sizes > 0.4 * sizes.max())]
    return np.asarray(matrix * (abs(entry) / entry))


@lru_cache(maxsize=1024)
def _gate(entries: bytes, side: int) -> Gate | None:
    """The gate with these Kraus matrices on the first qubits, or None for the identity.

    The `entries` are a stack of side x side matrices, as bytes for the cache. Each matrix counts up
    to a phase. If all round to `_usual_numbers` and then make an exact channel, the gate is exact,
    and named if a name fits. Otherwise it is read from the floats.
    """
    matrices = [x for x in np.frombuffer(entries, np.complex128).reshape(-1, side, side) if x.any()]
    usual = [_usual_matrix(_without_phase(x)) for x in matrices]
    if None in usual or not is_channel(tuple(usual)):
        return Gate(read_channel(matrices))
    if usual == [sympy.eye(side)]:
        return None
    for name in PLAIN_NAMES:
        if usual == [x.expand(complex=True) for x in named_kraus(name) or ()]:
            return Gate(name)
    return Gate(ExactGate(None, tuple(usual)))


def fixed_gate(kraus: Sequence[Array], qubits: Sequence[int]) -> list[Step]:
    """The Gate with these Kraus matrices, or no step if it does nothing.

    >>> hadamard = 1j * np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    >>> fixed_gate([hadamard], [3]), fixed_gate([-np.eye(2)], [3])
    ([Gate('H', 3)], [])
    """
    side = 2 ** len(qubits)
    if kraus[0].shape == (side, 1):  # it prepares this state, whatever was there
        kraus = [np.outer(kraus[0], row) for row in np.eye(side)]
    gate = _gate(np.array(kraus, np.complex128).tobytes(), side)
    return [] if gate is None else [gate.moved(lambda qubit: qubits[qubit - 1])]


def _is_unitary(instruction: Instruction) -> bool:
    if (kraus := instruction.matrices()) is not None:
        return len(kraus) == 1
    parts = instruction.parts()
    return parts is not None and all(map(_is_unitary, parts))


def unitary_of(instruction: Instruction) -> Array | None:
    """Its own matrix or the product of its parts, unless it or a part is not unitary."""
    return kraus_of([instruction], instruction.qubits)[0] if _is_unitary(instruction) else None


class _Split(NamedTuple):
    """A gate's matrix at 0, or None if that is a phase, and the `_generators` that follow it."""

    start: Array | None
    generators: tuple[tuple[int, Operator], ...]


def _fraction(number: float) -> sympy.Rational | None:
    """The simple fraction that this float stands for, if there is one."""
    nearest = Fraction(number).limit_denominator(1000)
    return sympy.Rational(nearest) if abs(nearest - number) < _ERROR else None


def _exact_factor(number: float) -> sympy.Expr:
    """A simple fraction, or one times pi as in Cirq's X**t, or else a decimal.

    >>> _exact_factor(0.5), _exact_factor(np.pi / 2), _exact_factor(0.1237)
    (1/2, pi/2, 1237/10000)
    """
    for unit in (sympy.S.One, sympy.pi):
        if multiple := _fraction(number / float(unit)):
            return multiple * unit
    return sympy.Rational(f"{number:.12g}")


def _generator(turn: Array) -> Array:
    """The traceless H for which this unitary is exp(-i x H) up to a phase, at the small angle x."""
    from scipy.linalg import logm  # slow to load

    logarithm = 1j * logm(turn * (abs(turn.trace()) / turn.trace())) / _SMALL_ANGLE
    return np.asarray(logarithm - np.eye(len(turn)) * logarithm.trace() / len(turn))


def _exact_generator(generator: Array) -> Operator | None:
    """The matrix as an Operator, if its Pauli words are in simple ratios and it has a period.

    The matrix H is the sum of the words P times Tr(P H) / side. The largest modulus of those is
    made an `_exact_factor`, and each coefficient a fraction of it, so that ratios stay rational.

    >>> _exact_generator(np.diag([np.pi, -np.pi]) / 2) == Operator.pauli("Z") * (sympy.pi / 2)
    True
    """
    letters: dict[str, Any] = {x: np.array(matrix, np.complex128) for x, matrix in PAULI.items()}
    weights = {
        "".join(word): np.vdot(reduce(np.kron, [letters[x] for x in word]), generator).real
        for word in product(letters, repeat=len(generator).bit_length() - 1)
    }
    largest = max(map(abs, weights.values()))
    ratios = {word: _fraction(float(weight / largest)) for word, weight in weights.items()}
    if None in ratios.values():
        return None
    factor = _exact_factor(largest / len(generator))
    total = sum(
        (Operator.pauli(word) * (factor * x) for word, x in ratios.items() if x), Operator({})
    )
    try:
        Rotation(total)  # which refuses a generator with no period
    except ValueError:
        return None
    return total


@lru_cache(maxsize=256)
def _generators(entries: bytes, side: int) -> tuple[tuple[int, Operator], ...] | None:
    """The pairs (j, H_j), in the order of acting, such that U(x) = prod exp(-i x_j H_j) U(0).

    That holds up to a phase, where x are the gate's parameters. The `entries` are those of a stack
    of matrices U(x) U(0)^-1, as bytes for the cache: each parameter alone at the small angle, and
    last all of them at the test angles. The result is None if a small angle moves the gate far, if
    no order of the rotations gives that last matrix, or if an H_j has no exact form.
    """
    from scipy.linalg import expm

    *turns, wanted = np.frombuffer(entries, np.complex128).reshape(-1, side, side)
    if any(abs(turn.trace()) < side / 2 for turn in turns):
        return None
    generators = {j: x for j, x in enumerate(map(_generator, turns)) if abs(x).max() > _ERROR}
    for order in permutations(generators):
        factors = (expm(-1j * _TEST_ANGLES[j] * generators[j]) for j in reversed(order))
        found = reduce(np.matmul, factors, np.eye(side))
        if abs(found * np.vdot(found, wanted) / side - wanted).max() < _ERROR:
            exact = [(j, x) for j in order if (x := _exact_generator(generators[j])) is not None]
            return tuple(exact) if len(exact) == len(order) else None
    return None


def _unitary_at(instruction: Instruction, angles: Sequence[float]) -> Array | None:
    """Its matrix with the first of these angles as its parameters, if that is a unitary."""
    values = dict(zip(instruction.parameters, angles, strict=False))
    try:
        matrix = unitary_of(instruction.bound(values))
    except (ArithmeticError, ValueError):  # such as a probability, which cannot be negative
        return None
    return matrix if matrix is not None and np.isfinite(matrix).all() else None


def _split(instruction: Instruction) -> _Split | None:
    """The gate as its value at 0 and then one rotation for each parameter, if it has that form."""
    if (count := len(instruction.parameters)) > len(_TEST_ANGLES):
        return None
    points = [[0.0] * count, *(_SMALL_ANGLE * np.eye(count)).tolist(), _TEST_ANGLES]
    matrices = [x for point in points if (x := _unitary_at(instruction, point)) is not None]
    if len(matrices) < len(points):
        return None
    start, *others = matrices
    turns = np.array(others, np.complex128) @ start.conj().T
    generators = _generators(turns.tobytes(), len(start))
    is_phase = abs(start - start[0, 0] * np.eye(len(start))).max() < _ERROR
    if generators is None or (len(instruction.qubits) > MAX_GATE_QUBITS and not is_phase):
        return None
    return _Split(None if is_phase else start, generators)


def free_rotations(instruction: Instruction, known: dict[Hashable, Any]) -> list[Step] | None:
    """The steps of a gate with free parameters. `known` keeps what gates of one form share."""
    key, names, qubits = instruction.form or instruction, instruction.parameters, instruction.qubits
    if key not in known:
        known[key] = _split(instruction)
    if (split := known[key]) is None:
        return None
    steps = [] if split.start is None else fixed_gate([split.start], qubits)
    return [*steps, *(Rotation(x, *qubits, parameter=names[j]) for j, x in split.generators)]
