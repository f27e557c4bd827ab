"""Random matrices of the Gaussian groups: Haar members, and the small steps of a random walk.

No other part of the sampler tells O(2N) from U(N) when it draws.
"""

import math

import numpy as np

from replica.exact.groups import Group, as_group
from replica.sampling.estimate import Array
from replica.sampling.matrices import lapack
from symfun.common.arguments import integer
from symfun.common.limits import check_limit

MAX_SAMPLED_QUBITS = 2000


def sampled_qubits(N: int) -> int:
    """The argument N, checked."""
    check_limit("N, for sampling,", integer("N", N, 1), MAX_SAMPLED_QUBITS)
    return int(N)


def _is_complex(group: Group) -> bool:
    """Whether it is U(N), and not O(2N) or SO(2N). A further group is refused."""
    group.check_formula("a random member")
    return not group.is_orthogonal


def _orthonormal(normals: Array) -> Array:
    """Haar frames from Gaussian ones: QR, with the phases fixed (Mezzadri, 2007)."""
    q, r = lapack(np.linalg.qr, normals)
    diagonal = np.diagonal(r, axis1=1, axis2=2)
    return np.asarray(q * (diagonal / np.abs(diagonal))[:, None, :])


def unitary_frames(count: int, size: int, width: int, rng: np.random.Generator) -> Array:
    """The first `width` columns of Haar unitaries of this size."""
    return _orthonormal(rng.standard_normal((count, size, width, 2)) @ [1, 1j])


def _on_majoranas(u: Array) -> Array:
    """Complex matrices on the N fermions, as the real ones by which they move the 2N Majoranas."""
    return np.asarray(np.kron(u.real, np.eye(2)) + np.kron(u.imag, [[0, -1], [1, 0]]))


def haar_frames(count: int, d: int, width: int, rng: np.random.Generator, group: Group) -> Array:
    """The first `width` columns of Haar matrices, as they act on the d Majoranas."""
    if _is_complex(group):
        return _on_majoranas(unitary_frames(count, d // 2, (width + 1) // 2, rng))[..., :width]
    frames = _orthonormal(rng.standard_normal((count, d, width)))
    if not group.has_reflections and width == d:
        frames[:, :, 0] *= np.sign(lapack(np.linalg.det, frames))[:, None]
    return frames


def _quaternion_table() -> Array:
    """Row 4 a + b is the matrix of x -> e_a x e_b, for the unit quaternions 1, i, j and k."""
    units = np.array(
        [[[1, 0], [0, 1]], [[1j, 0], [0, -1j]], [[0, 1], [-1, 0]], [[0, 1j], [1j, 0]]],
        dtype=complex,
    )
    table = np.einsum("aij,xjk,bkl,yil->abyx", units, units, units, units.conj())
    return np.asarray(table.real.reshape(16, 16) / 2)


_QUATERNIONS = _quaternion_table()


def two_qubit_rotations(count: int, group: Group, rng: np.random.Generator) -> Array:
    """Haar matrices of SO(4), x -> p x q for unit quaternions p and q. Over U(2), p is a phase."""
    p, q = rng.standard_normal((2, 4, count))
    if _is_complex(group):
        p[2:] = 0
    p /= np.sqrt((p * p).sum(axis=0) * (q * q).sum(axis=0))
    return np.asarray((p[:, None] * q).reshape(16, count).T @ _QUATERNIONS).reshape(count, 4, 4)


def haar_orthogonal(
    N: int, seed: int | np.random.Generator = 0, *, group: str | Group = "O"
) -> Array:
    """One Haar-random 2N x 2N matrix of O(2N), of SO(2N), or of U(N) inside them."""
    d = 2 * sampled_qubits(N)
    return np.asarray(haar_frames(1, d, d, np.random.default_rng(seed), as_group(group))[0])


def generators(count: int, N: int, dt: float, group: Group, rng: np.random.Generator) -> Array:
    """Antisymmetric Gaussian matrices on the 2N modes, whose exponentials are steps of length dt.

    A generator's parts do not commute, which in every irrep alike makes the step last
    dt (1 + a dt / 12), where a is the decay rate of the generators themselves. The variance is
    lowered by that factor. The time is then off by a part dt^2 / 40.
    """
    if _is_complex(group):
        noise = rng.standard_normal((count, N, N, 2)) @ [1, 1j]
        H = (noise + noise.conj().swapaxes(1, 2)) * math.sqrt(dt / (2 * N))
        phase = np.trace(H, axis1=1, axis2=2)[:, None, None] * np.eye(N) / N  # commutes with all
        return _on_majoranas(1j * (phase + (H - phase) / math.sqrt(1 + dt / 6)))
    d = 2 * N
    rate = 2 * (d - 2) / (d - 1)
    noise = rng.standard_normal((count, d, d))
    scale = math.sqrt(dt / (d - 1) / (1 + rate * dt / 12))
    return np.asarray((noise - noise.swapaxes(1, 2)) * scale)


def turns(count: int, crossed: bool, time: float, group: Group, rng: np.random.Generator) -> Array:
    """Brownian turns in two planes of a bond: x x' and y y', or if `crossed` x y' and y x'.

    Over U(N) the two planes turn together. The generator J^2 / 4 gives the variance time / 2.
    """
    angles = rng.standard_normal((2, count)) * math.sqrt(time / 2)
    if _is_complex(group):
        angles[1] = -angles[0] if crossed else angles[0]
    gates = np.zeros((count, 4, 4))
    planes = ((0, 3), (1, 2)) if crossed else ((0, 2), (1, 3))
    for (a, b), angle in zip(planes, angles, strict=True):
        gates[:, a, a] = gates[:, b, b] = np.cos(angle)
        gates[:, a, b] = np.sin(angle)
        gates[:, b, a] = -gates[:, a, b]
    return gates
