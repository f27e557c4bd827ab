"""Zonal polynomials and the zonal spherical functions of the Gelfand pair (S_2n, H_n).

Reference: Macdonald, Symmetric Functions and Hall Polynomials, chapter VII, section 2.
"""

from collections.abc import Iterable
from functools import cache
from math import factorial, prod
from typing import Any

import sympy
from flint import fmpq_mat

from symfun.common.limits import check_limit
from symfun.jack import jack_polynomial
from symfun.shapes import Partition, as_partition, centraliser_order, partitions

MAX_SPHERICAL_DEGREE = 16


def zonal_contents(shape: Iterable[int]) -> list[int]:
    """2j - i - 1 for each cell (i, j), counted from 1: the shifts in the factors of Z_shape."""
    return [2 * j - i for i, row in enumerate(as_partition(shape)) for j in range(row)]


def z_lambda(shape: Iterable[int], x: Any) -> Any:
    """Z_shape(1^x), the product of (x + 2j - i - 1) over the cells, for a number or an expression.

    It is 0 when x is an integer below the number of rows.

    >>> z_lambda((2, 1), sympy.Symbol("d")), z_lambda((2, 1), 3)
    (d*(d - 1)*(d + 2), 30)
    """
    if hasattr(x, "__index__"):
        x = int(x)  # a NumPy integer would overflow
    return prod(x + content for content in zonal_contents(shape))


def zonal_polynomial(shape: Iterable[int], normalisation: str = "J") -> dict[Partition, sympy.Expr]:
    """The zonal polynomial in the monomial basis. "J" is the paper's Z_lambda; "P" is monic.

    >>> zonal_polynomial((2,))
    {(2,): 3, (1, 1): 2}
    """
    return jack_polynomial(shape, 2, normalisation)


def coset_type_size(coset_type: Iterable[int]) -> int:
    """How many pairings have this coset type relative to a fixed one.

    >>> [coset_type_size(rho) for rho in partitions(3)]
    [8, 6, 1]
    """
    rho = as_partition(coset_type, "coset_type")
    return (factorial(sum(rho)) << (sum(rho) - len(rho))) // centraliser_order(rho)


@cache
def _power_sum_coefficient(rho: Partition, mu: Partition) -> int:
    """The coefficient of m_mu in p_rho: the ways to fill the rows of mu with the parts of rho."""
    if not rho:
        return 1
    return sum(
        _power_sum_coefficient(rho[1:], tuple(sorted((*mu[:i], row - rho[0], *mu[i + 1 :]))))
        for i, row in enumerate(mu)
        if row >= rho[0]
    )


@cache
def _monomials_in_power_sums(n: int) -> fmpq_mat:
    shapes = list(partitions(n))
    return fmpq_mat([[_power_sum_coefficient(rho, mu) for mu in shapes] for rho in shapes]).inv()


@cache
def _spherical_row(shape: Partition) -> dict[Partition, sympy.Rational]:
    n = sum(shape)
    shapes, monomials = list(partitions(n)), zonal_polynomial(shape)
    row = fmpq_mat([[int(monomials.get(mu, 0)) for mu in shapes]]) * _monomials_in_power_sums(n)
    return {
        rho: sympy.Rational(int(row[0, i].p), int(row[0, i].q) * coset_type_size(rho))
        for i, rho in enumerate(shapes)
    }


def zonal_spherical(shape: Iterable[int], coset_type: Iterable[int]) -> sympy.Rational:
    """omega^shape at a coset type, read off Z_shape = sum of coset_type_size(rho) omega(rho) p_rho.

    Both are partitions of n; the irrep of S_2n is 2 * shape. The value at (1^n) is 1.

    >>> zonal_spherical((1, 1), (2,))
    -1/2
    """
    rows, rho = as_partition(shape), as_partition(coset_type, "coset_type")
    if sum(rows) != sum(rho):
        raise ValueError(
            f"coset_type must have the size of shape, {sum(rows)}, got size {sum(rho)}"
        )
    check_limit("the size of shape", sum(rows), MAX_SPHERICAL_DEGREE)
    return _spherical_row(rows)[rho]
