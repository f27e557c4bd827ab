"""Mean entropies by quadrature against the density of the principal angles. These are floats.

For one circuit the entropy is the sum of h(x) = log2(x^alpha + (1 - x)^alpha) / (1 - alpha) over
the principal angles, x = cos(theta)^2. So its mean needs only their density, which is built from
f_n = cos^A sin^B p_n(x), for the Jacobi polynomials p_n of the weight x^A (1 - x)^B.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from symfun.common.side_thread import in_side_thread
from symfun.common.watch import tick

_NODES = (40, 48)
"""Gauss-Legendre nodes in a panel, for the two runs that must agree."""
_AGREEMENT = 1e-11
_PHASE = 22
"""How many radians the fastest wave may turn in one panel."""
_RESCALE = 8
"""In this many steps the recurrence cannot grow or shrink past the range of a float."""
_LONG_CALL = 250_000
_Array = NDArray[Any]


def _one_angle(alpha: float, x: _Array, y: _Array) -> _Array:
    """h(x), given y = 1 - x too, without cancellation at alpha near 1 or at either end."""
    small = np.maximum(np.minimum(x, y), 1e-300)
    low, high = np.log(small), np.log1p(-small)
    if alpha == 1:
        nats = -small * low - (1 - small) * high
    elif 0.5 < alpha < 1.5:
        excess = small * np.expm1((alpha - 1) * low) + (1 - small) * np.expm1((alpha - 1) * high)
        nats = np.log1p(excess) / (1 - alpha)
    else:
        with np.errstate(over="ignore"):
            nats = high * (alpha / (1 - alpha)) + np.log1p(np.exp(alpha * (low - high))) / (
                1 - alpha
            )
    return np.asarray(nats / math.log(2))


def _panels(alpha: float, low: float, high: float, count: int, kink: float) -> _Array:
    """Edges that shrink towards both ends, where h is singular, and towards its kink at x = 1/2."""
    width = (high - low) / count
    near = width * 5.0 ** -np.arange(1, 19)
    at_kink = near[near > 0.05 / alpha]
    edges: list[Any] = [np.linspace(low, high, count + 1), low + near, high - near]
    edges += [[kink], kink - at_kink, kink + at_kink, [kink - width, kink + width]]
    return np.unique(np.clip(np.concatenate(edges), low, high))


def _rule(edges: _Array, nodes: int) -> tuple[_Array, _Array]:
    """The points and weights of Gauss-Legendre quadrature, with a row for each panel."""
    points, weights = legendre.leggauss(nodes)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + points), half * weights


def _functions(r: int, A: float, B: int, x: _Array, y: _Array) -> _Array:
    """f_0 .. f_(r-1), orthonormal up to one common factor.

    SciPy's Jacobi polynomials overflow, and the weight underflows, long before N = 1000. So the
    three-term recurrence runs here, with a separate logarithmic scale for each point.
    """
    n = np.arange(r + 1.0)
    odd = (n + A + 1) * (n + A + B + 1) / ((2 * n + A + B + 1) * (2 * n + A + B + 2))
    even = n * (n + B) / (np.maximum(2 * n + A + B, 1) * (2 * n + A + B + 1))
    middle, side = even + odd, np.concatenate([[0], np.sqrt(odd[:-1] * even[1:])])
    log_y = np.where(x < 0.5, np.log1p(-np.minimum(x, 0.5)), np.log(np.maximum(y, 1e-300)))
    scale = (A * np.log(np.maximum(x, 1e-300)) + B * log_y) / 2
    scale -= scale.max()
    values, before, now = np.empty((r, *x.shape)), np.zeros_like(x), np.ones_like(x)
    for j in range(r):
        if not j % _RESCALE:
            size = np.hypot(before, now)
            before, now, scale = before / size, now / size, scale + np.log(size)
            unit = np.where(scale > -500, np.exp(scale), 0)
        values[j] = now * unit
        before, now = now, ((x - middle[j]) * now - side[j] * before) / side[j + 1]
        tick()
    return np.where(np.abs(values) < 1e-100, 0, values)  # subnormal numbers are slow to multiply


def _stoppable(call: Callable[[_Array, _Array], _Array], first: _Array, second: _Array) -> _Array:
    """One call to LAPACK, which does not hear Ctrl-C, in a thread of its own if it is long."""
    if first.size < _LONG_CALL:
        return call(first, second)
    return in_side_thread(lambda: call(first, second))


def _panel_count(d: int) -> int:
    """How many panels resolve the waves of the density in d dimensions."""
    return max(4, math.ceil(d * math.pi / 2 / _PHASE))


def _kernel_mean(f: _Array, h: _Array, theta: _Array, weights: _Array) -> float:
    """The mean of the sum of h over complex angles, whose density is the sum of the f_n^2."""
    density = np.einsum("npq,npq->pq", f, f) * np.sin(2 * theta) * weights
    return float(len(f) * np.sum(density * h) / np.sum(density))


def state_sum(alpha: float, M: int, N: int, nodes: int) -> float:
    """The mean entropy of M of the N qubits, in a random Gaussian state over O(2N).

    Each singular value v of the covariance matrix on those qubits adds h((1 - v) / 2). For
    M <= N/2, the x = v^2 are complex angles of the weight x^(-1/2) (1 - x)^(N - 2M).
    """
    if not (r := min(M, N - M)):
        return 0.0
    theta, weights = _rule(_panels(alpha, 0, math.pi / 2, _panel_count(N), 0), nodes)
    f = _functions(r, -0.5, N - 2 * r, np.sin(theta) ** 2, np.cos(theta) ** 2)
    half = math.pi / 4 - theta / 2  # with v = sin(theta), its squared sine is (1 - v) / 2
    return _kernel_mean(f, _one_angle(alpha, np.sin(half) ** 2, np.cos(half) ** 2), theta, weights)


def angle_sum(alpha: float, a: int, b: int, d: int, real_angles: bool, nodes: int) -> float:
    """The mean of the sum of h over the angles between an a-plane and a b-plane in d dimensions."""
    r = min(a, b, d - a, d - b)
    if not r:
        return 0.0
    A, B = sorted((abs(a - b), abs(d - a - b)))  # h is symmetric, so let the x be the small ones
    edges = _panels(alpha, 0, math.pi / 2, _panel_count(d), math.pi / 4)
    theta, weights = _rule(edges, nodes)
    x, y = np.sin(theta) ** 2, np.cos(theta) ** 2
    f, h = _functions(r, A, B, x, y), _one_angle(alpha, x, y)
    if not real_angles:
        return _kernel_mean(f, h, theta, weights)

    # De Bruijn: E prod (1 + t h) is Pf A(t) / Pf A(0), whose slope at 0 is Tr(A^-1 A') / 2.
    (points,), _ = _rule(np.array([-1.0, 1.0]), nodes)
    series = np.linalg.inv(legendre.legvander(points, nodes - 1))
    partial = legendre.legval(points, legendre.legint(series, lbnd=-1))
    panels = np.einsum("npq,pq->np", f, weights)
    totals = panels.sum(axis=1)
    # The integral of f_n below theta, less that above it.
    signed = (f.reshape(-1, nodes) @ partial).reshape(f.shape) * np.diff(edges)[:, None]
    signed += (2 * (np.cumsum(panels, axis=1) - panels) - totals[:, None])[:, :, None]
    signed, f = signed.reshape(r, -1), (f * weights).reshape(r, -1)
    tick()
    matrix, f = _stoppable(np.matmul, signed, f.T), f * h.ravel()
    slope = _stoppable(np.matmul, signed, f.T)
    matrix, slope = (matrix - matrix.T) / 2, slope - slope.T
    if r % 2:
        matrix, slope = (
            np.block([[inner, border[:, None]], [-border, 0]])
            for inner, border in ((matrix, totals), (slope, f.sum(axis=1)))
        )
    return float(np.trace(_stoppable(np.linalg.solve, matrix, slope)) / 2)


def converged(quadrature: Callable[[int], float]) -> float:
    """The value of `quadrature(nodes)`, once two numbers of nodes have agreed to eleven digits."""
    first, second = map(quadrature, _NODES)
    if not abs(first - second) <= _AGREEMENT * abs(second):
        raise ArithmeticError(f"two quadratures gave {first!r} and {second!r}; please report this")
    return second


def wachter_mean(alpha: float, ell: float, m: float) -> float:
    """The integral of h against Wachter's law, for planes that fill shares ell, m in (0, 1/2]."""
    # x runs from `low` to low + width as phi runs to pi/2, and 1 - x ends at `high`.
    root, other = math.sqrt(ell * (1 - m)), math.sqrt(m * (1 - ell))
    low, width = (root - other) ** 2, 4 * root * other
    high = (math.sqrt(ell * m) - math.sqrt((1 - ell) * (1 - m))) ** 2
    kink = math.asin(math.sqrt(min(max((0.5 - low) / width, 0), 1)))

    def integral(nodes: int) -> float:
        phi, weights = _rule(_panels(alpha, 0, math.pi / 2, 4, kink), nodes)
        below, above = width * np.sin(phi) ** 2, width * np.cos(phi) ** 2
        x, y = low + below, high + above
        return float(
            np.sum(weights * _one_angle(alpha, x, y) * (below / x) * (above / y)) / math.pi
        )

    return converged(integral)
