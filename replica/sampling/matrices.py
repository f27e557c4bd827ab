"""Majorana strings and Gaussian operators as dense matrices. Qubit 0 is the highest bit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from replica.sampling.estimate import Array
from symfun.common.side_thread import in_side_thread
from symfun.common.watch import tick

_LARGE_MATRIX = 250_000
Modes = tuple[int, ...]
Terms = Mapping[Modes, complex]
"""An operator in numbers: the coefficient of each bare string, whose modes rise."""
PAULIS: dict[str, Array] = {
    "I": np.eye(2),
    "X": np.eye(2)[::-1],
    "Y": np.array([[0, -1j], [1j, 0]], dtype=complex),
    "Z": np.diag([1.0, -1]),
}


class DenseGate(NamedTuple):
    """Matrices on some qubits, of which the first is the highest bit, with the samples in front."""

    matrices: Array
    qubits: tuple[int, ...]

    def adjoint(self) -> "DenseGate":
        return DenseGate(adjoint(self.matrices), self.qubits)


def lapack(routine: Callable[..., Any], matrices: Array, **options: Any) -> Any:
    """One call of NumPy's linear algebra. A large one hears no time limit, so it runs aside."""
    if matrices.shape[-1] * matrices.shape[-2] < _LARGE_MATRIX:
        return routine(matrices, **options)
    return in_side_thread(lambda: routine(matrices, **options))


def adjoint(matrices: Array) -> Array:
    """The adjoint of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


def bit_counts(N: int) -> Array:
    """The number of ones in each basis state of N qubits."""
    one_qubit = np.array([0, 1], dtype=np.int8)
    return np.asarray(reduce(np.add.outer, [one_qubit] * N, np.zeros(1, np.int8))).ravel()


def places_of_modes(*operators: Iterable[Modes]) -> dict[int, int]:
    """The modes of these operators' strings, rising, each with its place among those.

    >>> places_of_modes([(2, 7)], [(), (4, 7)])
    {2: 0, 4: 1, 7: 2}
    """
    modes = sorted({mode for strings in operators for string in strings for mode in string})
    return {mode: at for at, mode in enumerate(modes)}


def string_action(modes: Modes, N: int) -> tuple[Array, Array]:
    """For each basis state, the one to which a bare string takes it, and the phase that it gains.

    >>> string_action((0, 1), 1)  # c_1 c_2 = iZ
    (array([0, 1]), array([ 0.+1.j, -0.-1.j]))
    """
    flips, signs, phase = 0, 0, 1 + 0j  # the string is phase X^flips Z^signs
    for mode in modes:
        bit, is_Y = 1 << N - 1 - mode // 2, mode % 2
        phase *= (-1 if signs & bit else 1) * (1j if is_Y else 1)
        flips ^= bit
        signs ^= (1 << N) - (bit if is_Y else 2 * bit)  # Z on the earlier qubits, and Y = i X Z
    states = np.arange(1 << N, dtype=np.int64)
    return states ^ flips, phase * (1 - 2 * (bit_counts(N)[states & signs] % 2))


def matrix_of(terms: Terms, N: int) -> Array:
    """An operator on N qubits."""
    matrix = np.zeros((1 << N, 1 << N), dtype=np.complex128)
    for modes, value in terms.items():
        tick()
        images, phases = string_action(modes, N)
        matrix[images, range(1 << N)] += value * phases
    return matrix


def linear_forms(vectors: Array) -> Array:
    """The matrix of sum_a v_a c_a, for each vector v along the last axis."""
    N = vectors.shape[-1] // 2
    total = np.zeros((*vectors.shape[:-1], 1 << N, 1 << N), dtype=np.complex128)
    for mode in range(2 * N):
        images, phases = string_action((mode,), N)
        total[..., images, range(1 << N)] += vectors[..., mode, None] * phases
    return total


def gaussian_density(covariance: Array) -> Array:
    """The Gaussian state with each covariance matrix Gamma.

    It is the product of (1 + v [f, f']) / 2 over the eigenmodes f of i Gamma with v >= 0.
    """
    N = covariance.shape[-1] // 2
    levels, modes = lapack(np.linalg.eigh, 1j * covariance)
    rho = np.tile(np.eye(1 << N, dtype=np.complex128), (len(covariance), 1, 1))
    for j in range(N, 2 * N):
        tick()
        f = linear_forms(modes[:, :, j].conj() / np.sqrt(2))
        rho = (rho + levels[:, j, None, None] * rho @ (f @ adjoint(f) - adjoint(f) @ f)) / 2
    return rho


def rotation_of(unitary: Array) -> Array | None:
    """The R of one unitary, or None if it is not Gaussian."""
    c = linear_forms(np.eye(2 * len(unitary).bit_length() - 2))
    moved = adjoint(unitary) @ c @ unitary
    R = np.einsum("aij,bji->ab", moved, c).real / len(unitary)
    return R if np.allclose(linear_forms(R), moved, rtol=0, atol=1e-12) else None


def _unitaries_of(R: Array) -> Array:
    """A unitary U for each small rotation R, up to a phase.

    With x and y for the two modes of a qubit after U . U', the product of 1 - i x y over the qubits
    projects on U|0...0>. That is U's first column, and each x flips one qubit to give the others.
    """
    moved = linear_forms(R.swapaxes(-1, -2))
    x, y = (np.moveaxis(moved[..., half::2, :, :], -3, 0) for half in (0, 1))
    vacuum = reduce(np.matmul, np.eye(moved.shape[-1]) - 1j * x @ y)  # a multiple of U|0><0|U'
    largest = np.argmax(np.diagonal(vacuum, axis1=-2, axis2=-1).real, axis=-1)
    columns = np.take_along_axis(vacuum, largest[..., None, None], -1)
    columns /= np.linalg.norm(columns, axis=-2, keepdims=True)
    for flip in x[::-1]:
        columns = np.concatenate([columns, flip @ columns], axis=-1)
    return columns


def gaussian_factors(R: Array) -> list[DenseGate]:
    """Gates on one or two neighbours, in the order of time, that make the unitary of each R.

    Rotations of two neighbours clear R's columns as in Givens' method. Signs are left, which are
    Pauli letters: an odd letter also changes the signs of all later modes.
    """
    N, rest, factors = R.shape[-1] // 2, R.copy(), []
    if N <= 2:
        return [DenseGate(_unitaries_of(R), tuple(range(N)))]
    for column in range(N - 1):
        tick()
        for q in reversed(range(column, N - 1)):
            rows = rest[..., 2 * q : 2 * q + 4, :]
            turn = np.linalg.qr(rows[..., 2 * column : 2 * column + 2], mode="complete")[0]
            turn[..., -1] *= np.linalg.det(turn)[..., None]
            rows[...] = turn.swapaxes(-1, -2) @ rows
            factors.append(DenseGate(_unitaries_of(turn), (q, q + 1)))
    for q in range(N):
        own = rest[..., 2 * q : 2 * q + 2, 2 * q : 2 * q + 2]
        factors.append(DenseGate(_unitaries_of(own), (q,)))
        rest = rest * np.linalg.det(own)[..., None, None]
    return factors[::-1]


def reordering(qubits: Sequence[int], past: Iterable[int]) -> list[DenseGate]:
    """The signs from moving these qubits' fermions to the right, past those of other qubits."""
    CZ = np.diag([1.0, 1, 1, -1])[None]
    return [DenseGate(CZ, (q, other)) for other, q in product(past, qubits) if q < other]


def applied(gate: DenseGate, vectors: Array) -> Array:
    """The vectors (samples, 2^n), each with its matrix applied."""
    (matrices, qubits), count = gate, len(vectors)
    side, n = matrices.shape[-1], vectors.shape[1].bit_length() - 1
    if qubits == tuple(range(qubits[0], qubits[0] + len(qubits))):  # no axis needs to move
        if qubits[-1] == n - 1:
            return (vectors.reshape(count, -1, side) @ matrices.swapaxes(1, 2)).reshape(count, -1)
        if qubits[-1] < n - 3:  # with fewer qubits behind, the products would be too small
            blocks = vectors.reshape(count, 1 << qubits[0], side, -1)
            return np.asarray(matrices[:, None] @ blocks).reshape(count, -1)
    axes, front = [q + 1 for q in qubits], range(1, len(qubits) + 1)
    moved = np.moveaxis(vectors.reshape(count, *[2] * n), axes, front)
    result = (matrices @ moved.reshape(count, side, -1)).reshape(moved.shape)
    return np.moveaxis(result, front, axes).reshape(count, -1)


def modes_first(inside: Array) -> Array:
    """A row with each basis state's sign, if the modes of the mask are numbered first."""
    signs = np.ones((1, 1 << len(inside)))
    for gate in reordering(np.flatnonzero(~inside).tolist(), np.flatnonzero(inside).tolist()):
        signs = applied(gate, signs)
    return signs


def split(vectors: Array, inside: Array) -> Array:
    """Each vector as a matrix, whose rows are the qubits that the mask holds."""
    order = 1 + np.argsort(~inside, kind="stable")
    tensors = vectors.reshape(len(vectors), *[2] * len(inside)).transpose(0, *order)
    return tensors.reshape(len(vectors), 1 << int(inside.sum()), -1)


def pauli_coefficients(matrices: Array) -> Array:
    """Tr[P O] / 2^N for each matrix O and each word P, whose letters IXYZ are digits in base 4."""
    count, N = len(matrices), matrices.shape[-1].bit_length() - 1
    one_qubit = np.stack([letter.T.ravel() / 2 for letter in PAULIS.values()])[None]
    side_by_side = [1 + q + half for q in range(N) for half in (0, N)]
    vectors = matrices.reshape(count, *[2] * 2 * N).transpose(0, *side_by_side).reshape(count, -1)
    for q in range(N):
        vectors = applied(DenseGate(one_qubit, (2 * q, 2 * q + 1)), vectors)
    return vectors
