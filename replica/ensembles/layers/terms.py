"""A polynomial as arrays of exponents and coefficients, for work on all its terms at once."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz_mpoly, fmpz_mpoly_ctx
from numpy.typing import NDArray

from combinatorics.counting.sums import Sum
from combinatorics.sectors.pairs import PairRing, Rows
from replica.exact.sparse.keys import Integers, packing, row_keys
from replica.exact.sparse.maps import gathered
from symfun.common.watch import tick


@cache
def _incidence(rows: Rows) -> Integers:
    """Entry [e, a] is 1 if the variable X_e holds row a."""
    held = [[pair >> row & 1 for row in range(rows.k)] for pair in rows.columns(1)]
    return np.array(held, dtype=np.int64).reshape(-1, rows.k)


def row_lengths(rows: Rows, exponents: Integers) -> Integers:
    """The length of each row in each monomial.

    >>> row_lengths(Rows(3), np.array([[2, 1, 0]]))  # X_12^2 X_13
    array([[3, 2, 1]])
    """
    return exponents[:, : len(_incidence(rows))] @ _incidence(rows)


def added_up(ring: PairRing, terms: Iterable[fmpz_mpoly]) -> fmpz_mpoly:
    """The sum of these polynomials, which is held to the ring's budget as it grows."""
    total = Sum()
    total.add(ring.zero)
    for term in terms:
        total.add(term)
        ring.hold(total.terms)
    return total.total()


class TermArrays(NamedTuple):
    """exponents[n] holds the power of each variable in term n, and values[n] its coefficient.

    >>> x, y = fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> TermArrays.of(3 * x**2 - y).collected().polynomial(x.context())
    3*x0^2 - x1
    """

    exponents: Integers
    values: NDArray[Any]

    @classmethod
    def of(cls, polynomial: fmpz_mpoly) -> "TermArrays":
        """The terms of a polynomial.

        FLINT makes an object of each exponent that is read. So it first packs a term's exponents
        into a few words, as their digits, and NumPy takes those apart again.
        """
        tick()
        highest = [max(int(n), 0) for n in polynomial.degrees()]
        weights = packing(highest)  # by variable and word
        context = fmpz_mpoly_ctx.get(("x", weights.shape[1]))
        images = (context.from_dict({tuple(row): 1}) for row in weights.tolist())
        packed = polynomial.compose(*images, ctx=context)
        words = np.fromiter(map(int, chain.from_iterable(packed.monoms())), dtype=np.int64)
        exponents = words.reshape(-1, weights.shape[1]).take(weights.argmax(axis=1), axis=1)
        exponents //= weights.max(axis=1)
        exponents %= np.array(highest, dtype=np.int64) + 1
        return cls(exponents, np.fromiter(packed.coeffs(), dtype=object))

    @classmethod
    def joined(cls, pieces: Sequence["TermArrays"]) -> "TermArrays":
        """The terms of all these, of which there must be some."""
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def chosen(self, which: Any) -> "TermArrays":
        """The terms that a mask, a slice or a list of places picks."""
        return TermArrays(self.exponents[which], self.values[which])

    def collected(self) -> "TermArrays":
        """The same sum, with each monomial once and no coefficient 0."""
        tick()
        examples, sums = gathered(row_keys(self.exponents), self.values)
        kept = sums.astype(bool)
        return TermArrays(self.exponents[examples[kept]], sums[kept])

    def polynomial(self, context: fmpz_mpoly_ctx) -> fmpz_mpoly:
        """The sum of the terms, among which no monomial may occur twice."""
        tick()
        monomials = zip(*self.exponents.T.tolist(), strict=True)
        return context.from_dict(dict(zip(monomials, self.values, strict=True)))
