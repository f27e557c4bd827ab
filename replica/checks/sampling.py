"""Monte Carlo estimates from Haar-random R in O(2N), at O(N^3) a sample.

These are floats, and share no code with the exact averages. A quantity far below its own spread,
such as an OTOC of extensive strings, is out of their reach.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from combinatorics.tables.table import Table, as_table
from symfun.common.arguments import even_replicas, integer
from symfun.common.limits import check_limit

MAX_SAMPLED_QUBITS = 2000
MAX_SAMPLES = 100_000_000
_BATCH_ENTRIES = 1 << 20
Array = NDArray[Any]


class Estimate(NamedTuple):
    """A sample mean and its standard error."""

    mean: float
    error: float
    samples: int

    @classmethod
    def of(cls, values: Array) -> "Estimate":
        """The estimate from independent values."""
        return cls(
            float(values.mean()), float(values.std(ddof=1) / len(values) ** 0.5), len(values)
        )

    def deviation(self, exact: Any) -> float:
        """How many standard errors away the exact value is. Rounding counts as 1e-12."""
        return abs(self.mean - float(exact)) / (self.error + 1e-12)


def sample_count(samples: int) -> int:
    """The argument `samples`, checked."""
    check_limit("samples", integer("samples", samples, 2), MAX_SAMPLES)
    return int(samples)


def _qubits(N: int) -> int:
    check_limit("N, for sampling,", integer("N", N, 1), MAX_SAMPLED_QUBITS)
    return int(N)


def _frames(count: int, d: int, width: int, rng: np.random.Generator) -> Array:
    """The first `width` columns of Haar matrices: QR, with the signs fixed (Mezzadri, 2007)."""
    q, r = np.linalg.qr(rng.standard_normal((count, d, width)))
    return np.asarray(q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :])


def haar_orthogonal(N: int, seed: int | np.random.Generator = 0) -> Array:
    """One Haar-random matrix in O(2N)."""
    d = 2 * _qubits(N)
    return np.asarray(_frames(1, d, d, np.random.default_rng(seed))[0])


def _squared_cosines(frames: Array, b: int) -> Array:
    return np.asarray(np.linalg.svd(frames[..., :b, :], compute_uv=False) ** 2)


def principal_angles(R: Array, a: int, b: int) -> Array:
    """The min(a, b) angles, rising, between the first a rows of R and the first b modes."""
    frame = np.asarray(R)[: integer("a", a, 0, len(R))].T
    cosines = np.sqrt(_squared_cosines(frame, integer("b", b, 0, len(R))))
    return np.asarray(np.arccos(np.minimum(cosines, 1)))


def _estimate(value: Callable[[Array], Array], L: int, N: int, samples: int, seed: int) -> Estimate:
    d, samples = 2 * _qubits(N), sample_count(samples)
    L, rng = integer("L", L, 0, d), np.random.default_rng(seed)
    batch = max(1, _BATCH_ENTRIES // (d * max(L, 1)))
    sizes = (min(batch, samples - done) for done in range(0, samples, batch))
    return Estimate.of(np.concatenate([value(_frames(n, d, L, rng)) for n in sizes]))


def sample_coefficient(table: Table, N: int, samples: int = 10_000, seed: int = 0) -> Estimate:
    """C(B) as the mean of prod_r det R[1..L, row r]."""
    as_table(table).check_fits(N)
    rows = [[mode - 1 for mode in row] for row in table.rows]

    def value(frames: Array) -> Array:
        return np.asarray(np.prod([np.linalg.det(frames[:, row]) for row in rows], axis=0))

    return _estimate(value, table.L, N, samples, seed)


def sample_loe(
    alpha: int, L: int, M: int, N: int, samples: int = 10_000, seed: int = 0, power: int = 1
) -> Estimate:
    """The LOE purity, or a power of it, from principal angles.

    >>> sample_loe(alpha=3, L=2, M=1, N=3).deviation(23 / 70) < 3
    True
    """
    alpha, M = integer("alpha", alpha, 2), integer("M", M, 0, _qubits(N))
    power = integer("power", power, 0)

    def value(frames: Array) -> Array:
        x = _squared_cosines(frames, 2 * M)
        return np.asarray(np.prod(x**alpha + (1 - x) ** alpha, axis=1) ** power)

    return _estimate(value, L, N, samples, seed)


def sample_ose(alpha: int, L: int, N: int, samples: int = 10_000, seed: int = 0) -> Estimate:
    """The OSE purity from one Pauli coefficient a sample; all binom(2N, L) have the same law."""
    alpha, d = integer("alpha", alpha, 2), 2 * _qubits(N)
    log_strings = sum(np.log((d - i) / (i + 1)) for i in range(integer("L", L, 0, d)))

    def value(frames: Array) -> Array:
        return np.asarray(np.exp(log_strings + 2 * alpha * np.linalg.slogdet(frames[:, :L])[1]))

    return _estimate(value, L, N, samples, seed)


def sample_otoc(
    k: int, L: int, Lp: int, N: int, samples: int = 10_000, seed: int = 0, power: int = 1
) -> Estimate:
    """The OTOC, or a power of it, from principal angles."""
    k, Lp = even_replicas(k), integer("Lp", Lp, 0, 2 * _qubits(N))
    power = integer("power", power, 0)

    def value(frames: Array) -> Array:
        turns = np.arcsin(np.sqrt(np.minimum(_squared_cosines(frames, Lp), 1)))
        sign = -1 if int(L) * Lp * (k // 2) % 2 else 1
        return np.asarray((sign * np.prod(np.cos(k * turns), axis=1)) ** power)

    return _estimate(value, L, N, samples, seed)
