"""The step as one differential operator, from which the image of any monomial can be read.

At an integer N, with a gate of rational weights, the step is sum c(a, b) X^a (d/dX)^b. It takes
exp(sum X_e Y_e) to itself times sum c(a, b) X^a Y^b, so one step on polynomials finds all the c.
X^e then goes to the sum of c(a, b) b! binom(e, b) X^(e + a - b), with a product of binomials.
"""

from collections.abc import Callable
from functools import cache
from math import comb, factorial, gcd, prod
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz_mpoly

from combinatorics.sectors.pairs import PairRing
from replica.ensembles.doped.step import apply_gate, unchanged
from replica.ensembles.doped.tables import TableMap
from replica.ensembles.layers.terms import TermArrays
from replica.exact.sparse.keys import Integers, numbered, row_keys
from replica.exact.sparse.modular import LongMap, in_digits


class _BesideExponential(PairRing):
    """Polynomials that stand for their products with exp(sum X_e Y_e): d/dX_e becomes d/dX_e + Y_e.

    The Y share the ring's last variable y: Y_e is y^(base^e), so that the powers of the Y are the
    digits of a power of y.
    """

    def __init__(self, ring: PairRing, base: int) -> None:
        super().__init__(ring.rows, ring.context.nvars() - len(ring.pairs))
        self._y = [self.context.gens()[-1] ** base**at for at in range(len(self.pairs))]

    def lowering(self, polynomial: fmpz_mpoly) -> Callable[[int], fmpz_mpoly]:
        """From a column Q to Pf(d/dX_Q + Y_Q) f, by expanding the Pfaffian along its first row."""

        @cache
        def lowered(column: int) -> fmpz_mpoly:
            if not column:
                return polynomial
            terms = ((sign, at, lowered(rest)) for sign, at, rest in self._expansion(column))
            return sum((s * (f.derivative(at) + f * self._y[at]) for s, at, f in terms), self.zero)

        return lowered

    def live_rows(self, polynomial: fmpz_mpoly) -> int:
        return (1 << self.rows.k) - 1


class Stencil(NamedTuple):
    """The step takes X^e to `scale` sum weights[s, b] binom(e, orders[b]) X^(e + shifts[s])."""

    shifts: Integers
    orders: Integers
    weights: LongMap
    scale: fmpq

    def binomials(self, exponents: Integers) -> np.ndarray:
        """Entry [b, n] is the product over the X_e of binom(exponents[n, e], orders[b, e]).

        The entries are machine integers if they surely fit, and else Python's.
        """
        highest = int(exponents.max())
        table = [[comb(n, r) for n in range(highest + 1)] for r in range(self.orders.max() + 1)]
        factors = np.array(table, dtype=object)
        largest = factors.astype(float)[:, exponents].max(axis=1)  # by order and variable
        if np.take_along_axis(largest, self.orders, axis=0).prod(axis=1).max() < 2**61:
            factors = np.minimum(factors, 2**61).astype(np.int64)
        found = np.ones((len(self.orders), len(exponents)), dtype=factors.dtype)
        for orders, powers in zip(self.orders.T, exponents.T, strict=True):
            found *= factors[:, powers][orders]
        return found


def stencil(gate: TableMap) -> Stencil | None:
    """The stencil of this gate at an integer d, or None if its weights are not rational.

    The step takes the polynomial 1 beside the exponential to the operator's *symbol*, which is
    sum c(a, b) X^a Y^b. Each of its terms is the entry of the shift a - b and the order b.
    """
    ring, pairs = gate.ring, len(gate.ring.pairs)
    base = 2 * gate.sites + 1  # each site differentiates once going out, and once coming in
    symbol = apply_gate(_BesideExponential(ring, base), gate, ring.one)
    symbol, denominator = ring.fully_reduced(symbol)
    exponents, values = TermArrays.of(symbol)
    if exponents[:, pairs:-1].any():  # some atom is left
        return None
    orders = exponents[:, -1:] // base ** np.arange(pairs, dtype=np.int64) % base
    shifts = exponents[:, :pairs] - orders
    rows, one_per_shift = numbered(row_keys(shifts + base))  # keys must not be negative
    columns, one_per_order = numbered(row_keys(orders))
    shifts, orders = shifts[one_per_shift], orders[one_per_order]
    factorials = [prod(map(factorial, order)) for order in orders.tolist()]
    weights = [int(x) * factorials[at] for x, at in zip(values, columns.tolist(), strict=True)]
    content = gcd(*weights)
    digits = in_digits([x // content for x in weights])
    matrix = LongMap(rows, columns, digits, (len(shifts), len(orders)))
    denominator *= int(unchanged(gate).leading_coefficient())
    return Stencil(shifts, orders, matrix, fmpq(content, denominator))
