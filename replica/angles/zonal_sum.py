"""The Jacobi average as a sum over partitions: the dual Cauchy identity, then Kadell's integral.

With f = prod_s (1 + y_s x) of degree m, and mu running over the a x m box,

    J = sum of P_mu'(y; 1/2) Z_mu(a) Z_mu(b) / (h_mu Z_mu(d)),   h_mu = prod (2 arm + leg + 1).

For complex planes every 2 here, and in Z_mu, becomes 1: that is `step`.
"""

from collections.abc import Sequence
from math import prod
from typing import Any

from flint import fmpq

from symfun.common.watch import tick
from symfun.jack import jack_values
from symfun.shapes import Partition, transpose


def weight_at_ones(columns: Partition, a: int, step: int) -> fmpq:
    """Z_mu(a) / h_mu, which is P_mu(1, ..., 1), for the mu with these column heights."""
    rows = transpose(columns)
    cells = [(i, j) for j, height in enumerate(columns) for i in range(height)]
    return fmpq(
        prod([a + step * j - i for i, j in cells]),
        prod([step * (rows[i] - j - 1) + columns[j] - i for i, j in cells]),
    )


def zonal_average(f: Sequence[Any], a: int, b: Any, d: Any, step: int) -> tuple[Any, Any]:
    """A numerator and denominator of J(f; a, b, d), for b and d both fmpq or both polynomials."""
    m, values = len(f) - 1, jack_values(f[1:], fmpq(1, step), a)

    def column(j: int, height: int) -> Any:
        """Column j's part of Z_mu(b) / Z_mu(d), times its part of the common denominator."""
        return prod(((b if i < height else d) + step * j - i for i in range(a)), start=d**0)

    factors = [[column(j, height) for height in range(a + 1)] for j in range(m)]

    def total(columns: Partition) -> Any:
        """Horner's rule over the columns: the sum over all mu that begin with these."""
        j = len(columns)
        if j == m:
            shape = tuple(filter(None, columns))
            return values[shape] * weight_at_ones(shape, a, step)
        tick()
        tallest = columns[-1] if columns else a
        return sum(factors[j][h] * total((*columns, h)) for h in range(tallest + 1))

    return total(()), prod(heights[0] for heights in factors)
