"""Pfaffian peeling on python-flint polynomials: one column comes off for each colour.

<Pf(X_P) F>_l = l (l+2) ... (l+|P|-2) sgn(P, P^c) <Pf(d/dX_{P^c}) F>_(l-1),     <1>_0 = 1.
"""

from math import gcd

from combinatorics.counting.budget import Budget
from combinatorics.counting.cayley import cayley_factor
from combinatorics.counting.pivots import PivotKey
from combinatorics.counting.ring import Ring
from combinatorics.counting.states import States
from symfun.common.watch import report

_CONTENT_WORTH_A_PASS = 1 << 16


def peel_polynomial(
    states: States, k: int, level: int, key: PivotKey, budget: Budget, done: int = 0
) -> int:
    """<states>_level, all the way down. `done` counts earlier steps, for the progress report."""
    ring = Ring(k, {column for state in states for column in state}, key, budget)
    polynomial, value = ring.polynomial(states), 1
    for step in range(level):
        pending = {ring.full ^ pivot: quotient for pivot, quotient in ring.split(polynomial)}
        del polynomial
        factors = {
            rows: cayley_factor(ring.full ^ rows, ring.full, level - step) for rows in pending
        }
        common = gcd(*factors.values())
        for rows, factor in factors.items():
            if factor != common:
                pending[rows].imul(factor // common)
        polynomial = ring.differentiate(pending).get(0, ring.context.constant(0))
        if polynomial.is_zero():
            return 0
        # Dividing out the content keeps most coefficients in one machine word.
        content = polynomial.content()  # type: ignore[attr-defined]
        if content > _CONTENT_WORTH_A_PASS:
            polynomial /= content
            value *= int(content)
        value *= common
        report(done + step + 1, done + level)
    return value * int(polynomial.leading_coefficient())
