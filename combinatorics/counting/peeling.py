"""Pfaffian peeling on python-flint polynomials: one column comes off for each colour.

<Pf(X_P) F>_l = l (l+2) ... (l+|P|-2) sgn(P, P^c) <Pf(d/dX_{P^c}) F>_(l-1),     <1>_0 = 1.
"""

from fractions import Fraction
from math import gcd
from typing import NamedTuple

from flint import fmpz_mpoly

from combinatorics.counting.budget import Budget
from combinatorics.counting.cayley import cayley_factor
from combinatorics.counting.pivots import PivotKey
from combinatorics.counting.ring import Ring
from combinatorics.counting.states import States
from symfun.common.watch import report

_CONTENT_WORTH_A_PASS = 1 << 16
_LEAST_PIECE = 200_000
_NEAR_THE_PEAK = 7
"""A polynomial that grew less than this in its last step will grow only a few times more."""


class _Piece(NamedTuple):
    """`factor` times <polynomial>_level, which is `share` of the work at that level."""

    polynomial: fmpz_mpoly
    level: int
    factor: int = 1
    share: Fraction = Fraction(1)
    growth: float = _NEAR_THE_PEAK


def _step(ring: Ring, pieces: list[_Piece]) -> _Piece:
    """Take the last piece off the list, and one column off each of its terms."""
    polynomial, level, factor, share, _ = pieces.pop()
    size = len(polynomial)
    pending = {ring.full ^ pivot: quotient for pivot, quotient in ring.split(polynomial)}
    del polynomial
    factors = {rows: cayley_factor(ring.full ^ rows, ring.full, level) for rows in pending}
    common = gcd(*factors.values())
    for rows, own in factors.items():
        if own != common:
            pending[rows].imul(own // common)
    aside = sum(len(piece.polynomial) for piece in pieces)
    polynomial = ring.differentiate(pending, aside=aside).get(0, ring.context.constant(0))
    # Dividing out the content keeps most coefficients in one machine word.
    content = polynomial.content()  # type: ignore[attr-defined]
    if content > _CONTENT_WORTH_A_PASS:
        polynomial /= content
        factor *= int(content)
    return _Piece(polynomial, level - 1, factor * common, share, len(polynomial) / max(size, 1))


def _split_to_fit(ring: Ring, pieces: list[_Piece]) -> None:
    """Halve the last piece while its step would pass the budget.

    Halves no longer merge their terms. That costs little near the peak, and far from it would turn
    a refusal into an endless run.
    """
    while pieces[-1].growth < _NEAR_THE_PEAK and len(pieces[-1].polynomial) > _LEAST_PIECE:
        held = sum(len(piece.polynomial) for piece in pieces)
        more = len(pieces[-1].polynomial) * (1.5 + pieces[-1].growth / 2)  # as measured at k = 8
        if ring.budget.allows(held + int(more), ring.term_bytes):
            return
        halves = ring.halves(pieces[-1].polynomial)
        if not halves:
            return
        pieces[-1:] = [
            pieces[-1]._replace(polynomial=x, share=pieces[-1].share / 2) for x in halves
        ]


def peel_polynomial(
    states: States, k: int, level: int, key: PivotKey, budget: Budget, done: int = 0
) -> int:
    """<states>_level, all the way down. `done` counts earlier steps, for the progress report."""
    ring = Ring(k, {column for state in states for column in state}, key, budget)
    pieces, value, steps = [_Piece(ring.polynomial(states), level)], 0, Fraction(done)
    while pieces:
        if pieces[-1].polynomial.is_zero():
            pieces.pop()
        elif not pieces[-1].level:
            value += pieces[-1].factor * int(pieces.pop().polynomial.leading_coefficient())
        else:
            _split_to_fit(ring, pieces)
            pieces.append(_step(ring, pieces))
            steps += pieces[-1].share
            report(int(steps), done + level)
    return value
