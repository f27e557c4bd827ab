"""The complex Jacobi average as an m x m determinant (Christoffel), at a cost linear in a.

The mean of prod (1 - u x_i) for planes (a + j, b + j, d + 2j) is a reversed Jacobi polynomial,

    p_j(u) = sum over n of (-u)^n binom(a + j, n) (b + j)_n / (d + 2j)_n,

and all j belong to one weight. The mean of prod f(x_i) is the determinant whose row j holds
u^(m-1-j) p_j(u) modulo u^m f(1/u), from the highest power down. Entries are flint numbers or
polynomials.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from symfun.common.watch import tick, tracked


def _row(f: Sequence[Any], shift: int, a: int, b: Any, d: Any) -> tuple[list[Any], Any]:
    """u^shift p(u), reduced and times (d)_a; and that factor."""
    falling = [d**0]  # (b)_n
    for n in range(a):
        falling.append(falling[-1] * (b - n))
    row, scale, binomial = [0 * d] * (len(f) - 1), d**0, 1
    for n in range(a, -shift - 1, -1):
        tick()
        row = [x - c * row[0] for x, c in zip([*row[1:], 0], f[1:], strict=True)]
        if n >= 0:
            row[-1] = row[-1] + falling[n] * scale * (-binomial if n % 2 else binomial)
        if n > 0:
            scale, binomial = scale * (d - n + 1), binomial * n // (a - n + 1)
    return row, scale


def christoffel_average(f: Sequence[Any], a: int, b: Any, d: Any) -> tuple[Any, Any]:
    """A numerator and denominator of the complex J, for b and d of one flint type."""
    m, rows, denominator = len(f) - 1, [], d**0
    for j in tracked(range(m), m):
        row, scale = _row(f, m - 1 - j, a + j, b + j, d + 2 * j)
        common = reduce(type(d).gcd, row, scale)
        rows.append([entry / common for entry in row])
        denominator = denominator * (scale / common)
    sign, previous = 1, d**0
    while rows:  # Bareiss's elimination, which divides exactly
        at = next((i for i, row in enumerate(rows) if row[0] != 0), None)
        if at is None:
            return 0 * d, denominator
        top = rows.pop(at)
        for i, row in enumerate(rows):
            rows[i] = []
            for x, y in zip(row[1:], top[1:], strict=True):
                tick()
                rows[i].append((top[0] * x - row[0] * y) / previous)
        sign, previous = -sign if at % 2 else sign, top[0]
    return sign * previous, denominator
