"""A `Gate`, `Rotation` or `Measure` on k replicas, as a sum of products of Pauli transfer matrices.

A word, such as "XZ", has a letter for each of the step's qubits, in their order.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import compress, permutations, product
from math import pi
from typing import NamedTuple

import numpy as np
import sympy

from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.step_lists import possible_steps
from replica.ensembles.circuit.steps import Choice, Gate, HaarGate, Measure, Rotation, Step
from replica.ensembles.doped.gate import in_real_parts
from replica.exact.symbols import Size
from replica.operators import algebra
from replica.operators.algebra import Terms
from replica.operators.arrays.reading import dust_level
from symfun.common.watch import tick

Transfer = Callable[[str], dict[str, sympy.Expr]]
"""A linear map on one replica: the image of a word, as words with their coefficients."""
Branch = tuple[Transfer, ...]
"""One map for each replica."""
_Sandwiches = list[tuple[Terms, Terms]]
"""The pairs (A, B) of the map x -> sum A x B."""


def unchanged(word: str) -> dict[str, sympy.Expr]:
    """The `Transfer` that is the identity."""
    return {word: sympy.S.One}


def simplified(value: sympy.Expr) -> sympy.Expr:
    """The value multiplied out, with 1 - sin^2 for each cos^2, so that a zero shows as 0."""
    value = sympy.expand(value)
    squares = {
        x: x.base ** (x.exp % 2) * (1 - sympy.sin(*x.base.args) ** 2) ** (x.exp // 2)
        for x in value.atoms(sympy.Pow)
        if isinstance(x.base, sympy.cos) and x.exp.is_Integer and x.exp > 0
    }
    return sympy.expand(value.xreplace(squares)) if squares else value


def _of_word(word: str) -> Terms:
    return algebra.from_letters(dict(enumerate(word, 1)))


@lru_cache(maxsize=256)
def _of_matrix(matrix: sympy.ImmutableMatrix) -> Terms:
    """The matrix as an operator on the qubits 1, 2, ..., with coefficients a + i b."""
    shifts, parts = range(matrix.rows.bit_length() - 2, -1, -1), []
    for (row, column), entry in matrix.todok().items():
        bits = [(int(row) >> n & 1, int(column) >> n & 1) for n in shifts]
        value = in_real_parts(entry) / matrix.rows
        for chosen in product(*(algebra.MATRIX_UNITS[pair].items() for pair in bits)):
            letters, factors = zip(*chosen, strict=True)
            parts.append(algebra.scaled(_of_word("".join(letters)), value * sympy.Mul(*factors)))
    return algebra.add(*parts)


def _dagger(terms: Terms) -> Terms:
    """The adjoint, for coefficients a + i b in which every symbol and root is real."""
    return {
        modes: (-1) ** (len(modes) // 2) * value.xreplace({sympy.I: -sympy.I})
        for modes, value in terms.items()
    }


def _image(sandwiches: _Sandwiches, dust: float, word: str) -> dict[str, sympy.Expr]:
    """The sum of A word B, as words with their coefficients. Numbers below `dust` are 0."""
    tick()
    given = _of_word(word)
    total = algebra.add(*(algebra.multiply(algebra.multiply(a, given), b) for a, b in sandwiches))
    return {
        "".join(letters.get(q, "I") for q in range(1, len(word) + 1)): coefficient
        for letters, value in algebra.pauli_terms(total)
        if (coefficient := simplified(value)) != 0
        and not (dust and coefficient.is_number and abs(coefficient) < dust)
    }


@lru_cache(maxsize=256)
def _of_kraus(
    kraus: tuple[sympy.ImmutableMatrix, ...], adjoint: bool, digits: int | None = None
) -> Transfer:
    """A gate that was given in floats is unitary only to its `digits`. What lies below is 0."""
    pairs = [(terms, _dagger(terms)) for terms in map(_of_matrix, kraus)]
    sandwiches = [(b, a) for a, b in pairs] if adjoint else pairs
    return cache(partial(_image, sandwiches, dust_level(digits)))


def _levels(rotation: Rotation) -> list[int]:
    """The generator's eigenvalues above the lowest, in units of 2 pi / period."""
    if len(rotation.terms) == 1:
        return [0, 1]
    values = np.linalg.eigvalsh(np.array(rotation.generator, dtype=np.complex128))
    return [round((x - values[0]) * rotation.period / (2 * pi)) for x in values]


def _projectors(rotation: Rotation) -> dict[int, Terms]:
    """For each of the `_levels` a, the exact projector P_a on that eigenspace of the generator H.

    The operator L = scale * H + mean has the levels as its eigenvalues, so P_a is the product of
    (L - b) / (a - b) over the other levels b. The scale follows from their variance: H is
    traceless, so that of its eigenvalues is the sum of its squared Pauli coefficients.
    """
    levels = _levels(rotation)
    mean = sympy.Rational(sum(levels), len(levels))
    variance = sum((n - mean) ** 2 for n in levels) / len(levels)
    scale = sympy.sqrt(variance / sympy.expand(sum(x**2 for _, x in rotation.terms)))
    generator = algebra.add(*(algebra.scaled(_of_word(w), x * scale) for w, x in rotation.terms))
    projectors = dict.fromkeys(levels, algebra.scalar(1))
    for a, b in permutations(projectors, 2):
        shifted = algebra.add(generator, algebra.scalar(mean - b))
        factor = algebra.scaled(shifted, sympy.Rational(1, a - b))
        projectors[a] = algebra.multiply(projectors[a], factor)
    return projectors


@lru_cache(maxsize=64)
def _by_frequency(rotation: Rotation) -> dict[int, Transfer]:
    """The maps T_n with U x U^-1 = sum exp(-2 pi i n theta / period) T_n(x), U = exp(-i theta H).

    T_n(x) is the sum of P_a x P_b over the levels with a - b = n. For H = Z, T_1(X) is |0><1|:

    >>> _by_frequency(Rotation("Z1"))[1]("X")
    {'X': 1/2, 'Y': I/2}
    """
    projectors = _projectors(rotation)
    by_gap = defaultdict(list)
    for a, b in product(projectors, repeat=2):
        by_gap[a - b].append((projectors[a], projectors[b]))
    return {n: cache(partial(_image, sandwiches, 0)) for n, sandwiches in by_gap.items()}


def _of_channel(step: Gate | Noise, adjoint: bool) -> Transfer:
    """The map on one replica. Noise is taken on one qubit."""
    if isinstance(step, Gate):
        return _of_kraus(step.kraus, adjoint, step.digits)
    factors = {"I": sympy.S.One, "X": step.xy, "Y": step.xy, "Z": step.z}
    return lambda letter: {letter: factors[letter]}


def branches(step: Step | Noise, k: int, adjoint: bool) -> list[Branch]:
    """The mean of a step on k replicas of a state or, if `adjoint`, of an operator.

    A gate is one branch, a measurement has one for each outcome, and a rotation one for each list
    of frequencies that add up to 0. Only a rotation's maps have complex coefficients.

    >>> [[x("XI") for x in maps] for maps in branches(Gate("CZ", replicas=[1]), 2, adjoint=True)]
    [[{'XZ': 1}, {'XI': 1}]]
    """
    if isinstance(step, Gate | Noise):
        transfer, chosen = _of_channel(step, adjoint), step.replicas or range(1, k + 1)
        return [tuple(transfer if r in chosen else unchanged for r in range(1, k + 1))]
    if isinstance(step, Measure):
        side = 2 ** len(step.qubits)
        outcomes = (sympy.ImmutableSparseMatrix(side, side, {(n, n): 1}) for n in range(side))
        return [(_of_kraus((projector,), adjoint),) * k for projector in outcomes]
    assert isinstance(step, Rotation)
    parts = _by_frequency(step.moved(lambda qubit: step.qubits.index(qubit) + 1))
    return [tuple(parts[n] for n in x) for x in product(parts, repeat=k) if sum(x) == 0]


def coefficients(step: Step | Noise) -> Iterator[sympy.Expr]:
    """Every number in a step's probabilities and transfer matrices, but for 1/2 and i."""
    if isinstance(step, Choice):
        for probability, option in step.options:
            yield from (probability, *coefficients(option))
    elif isinstance(step, Noise):
        yield from (step.xy, step.z)
    elif isinstance(step, Gate) or (isinstance(step, Rotation) and len(step.terms) > 1):
        maps = [_of_channel(step, True)] if isinstance(step, Gate) else _by_frequency(step).values()
        for transfer, letters in product(maps, product("IXYZ", repeat=len(step.qubits))):
            yield from transfer("".join(letters)).values()


def flipped_spins(step: Step | Noise) -> Iterator[set[frozenset[Size]]]:
    """For each Kraus operator of a step, the qubits with an X or Y in each of its words.

    A rotation lists the identity and its generator's words, of which its own are products. A Haar
    gate acts on modes, so it lists only its reflection, an X on its last qubit. Noise and
    measurements list nothing. Here H = (X + Z) / sqrt(2) flips qubit 3 or none:

    >>> [sorted(map(sorted, x)) for x in flipped_spins(Choice((0.5, Gate("H", 3)), (0.5, (1, 2))))]
    [[[], [3]], [[2]]]
    """
    for option in possible_steps([step]):
        if isinstance(option, HaarGate):
            yield {frozenset(option.qubits[-1:])}
        elif isinstance(option, Gate):
            qubits = option.qubits
            for matrix in option.kraus:
                yield {frozenset(compress(qubits, flips)) for flips in _flips_in(matrix)}
        elif isinstance(option, Rotation):
            of_words = ([letter in "XY" for letter in word] for word, _ in option.terms)
            yield {frozenset(), *(frozenset(compress(option.qubits, flips)) for flips in of_words)}


@lru_cache(maxsize=256)
def _flips_in(matrix: sympy.ImmutableMatrix) -> list[Sequence[bool]]:
    """For each of its entries, whether each qubit's bit differs between the row and the column."""
    shifts = range(matrix.rows.bit_length() - 2, -1, -1)
    return [[bool(int(a ^ b) >> n & 1) for n in shifts] for a, b in matrix.todok()]


class Tails(NamedTuple):
    """Whether steps `feel` the tails of strings, and whether they can `change` a string's parity.

    A Kraus operator with an odd part does the first, and one with an even part too does both.
    """

    feel: bool
    change: bool

    @classmethod
    def of(cls, steps: Iterable[Step | Noise]) -> "Tails":
        """What any of these does, but for Haar gates outside a `Choice`."""
        fixed = (step for step in steps if not isinstance(step, HaarGate))
        parities = [{len(x) % 2 for x in words} for step in fixed for words in flipped_spins(step)]
        return cls(any(1 in own for own in parities), {0, 1} in parities)
