"""The step as a sparse integer matrix on the orbits of monomials under equal replicas.

It is read from a `Stencil`: the step as one differential operator, with the image of any monomial.
At an integer N, with a gate of rational weights, the step is sum c(a, b) X^a (d/dX)^b. It takes
exp(sum X_e Y_e) to itself times sum c(a, b) X^a Y^b, so one step on polynomials finds all the c.
X^e then goes to the sum of c(a, b) b! binom(e, b) X^(e + a - b), with a product of binomials.

Orbits are numbered as the gates reach them, and each column is read once from the `Stencil`. The
matrix is applied modulo primes. Every few gates the exact coefficients are recovered, and their
common factor is taken out, so that the number of primes follows their true length.

A monomial's *key* is the integer whose digits are its exponents. An orbit is held as its member of
the largest key.
"""

from collections.abc import Callable
from functools import cache
from math import comb, factorial, gcd, prod
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz_mpoly

from combinatorics.sectors.pairs import PairRing, Rows
from combinatorics.sectors.permutations import ReplicaPermutation
from replica.ensembles.doped.step import on_polynomials, unchanged
from replica.ensembles.doped.tables import TableMap
from replica.ensembles.layers.folding import moved
from replica.ensembles.layers.terms import TermArrays, row_lengths
from replica.exact.sparse.keys import Integers, numbered, row_keys
from replica.exact.sparse.modular import ColumnBlock, LongMap, Workers, in_digits, repeated
from replica.moments.equal_replicas import Classes, all_positions
from replica.moments.twirl.invariant import Part
from symfun.common.memory import keep_room
from symfun.common.watch import tick, tracked

_BLOCK_COLUMNS, _ENTRIES_AT_ONCE = 4000, 400_000
_BYTES_TO_BUILD = 60
_LEAST_STRETCH, _STRETCHES = 5, 8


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
    symbol = on_polynomials(_BesideExponential(ring, base), gate, ring.one)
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


def stretch(gates: int) -> int:
    """How many of these gates are applied before each recovery of the coefficients."""
    return min(gates, max(_LEAST_STRETCH, -(-gates // _STRETCHES)))


def key_base(rows: Rows) -> int:
    """The base in which a key fits in a machine word. All exponents must stay below it."""
    return 1 << 60 // len(list(rows.columns(1)))


class OrbitMatrix:
    """The step on d sites, for the terms with these `odd` replicas and `classes` of equal ones."""

    def __init__(self, rows: Rows, stencil: Stencil, d: int, odd: int, classes: Classes) -> None:
        self.rows, self.stencil, self.d, self.odd = rows, stencil, d, odd
        self._base, pairs = key_base(rows), stencil.shifts.shape[1]
        self._weights = self._base ** np.arange(pairs, dtype=np.int64)
        self._positions = all_positions(classes)
        moves = (ReplicaPermutation(rows, x).pairs() for x in self._positions.tolist())
        images = np.array([[image for image, _ in move] for move in moves], dtype=np.int64)
        self._image_weights = self._weights[images].T
        """Exponents times this matrix give the key of their monomial under each permutation."""
        self._keys = np.zeros(0, dtype=np.int64)
        """The key of each orbit that has a number, in the order of those numbers."""
        self._blocks: list[ColumnBlock] = []

    @property
    def entries(self) -> int:
        """How many machine integers it holds."""
        return sum(block.matrix.entries for block in self._blocks)

    def _exponents(self, keys: Integers) -> Integers:
        return keys[:, None] // self._weights % self._base

    def _orbits(self, exponents: Integers) -> tuple[Integers, Integers]:
        """The number of each monomial's orbit, and its sign against the member of the largest key.

        New orbits get the next numbers. The sign is 0 for a monomial with a row longer than d.
        """
        images = exponents @ self._image_weights
        keys, best = images.max(axis=1), images.argmax(axis=1)
        _, signs = moved(self.rows, exponents, self._positions[best], self.odd)
        signs[row_lengths(self.rows, exponents).max(axis=1) > self.d] = 0
        self._keys = np.concatenate([self._keys, np.setdiff1d(keys[signs != 0], self._keys)])
        order = np.argsort(self._keys)  # with the sign 0, any number will do
        return order[np.searchsorted(self._keys[order], keys) % len(order)], signs

    def _columns(self, start: int, end: int) -> tuple[Integers, Integers, Integers]:
        """The row, the column and the digits of each entry in the columns of these orbits.

        The stencil takes a monomial to itself times each of its shifts, with a weight that is a sum
        of binomials. Only the shifts that leave every row within the d sites are kept. The columns
        are counted from `start`, and the digits are those of a `LongMap`.
        """
        stencil, keys = self.stencil, self._keys[start:end]
        exponents = self._exponents(keys)
        growth = row_lengths(self.rows, stencil.shifts).T[:, :, None]  # by row, shift and monomial
        room = self.d - row_lengths(self.rows, exponents).T[:, None, :]
        fits = np.asarray((growth <= room).all(axis=0))
        shifts, columns, digits = stencil.weights.times(stencil.binomials(exponents), where=fits)
        targets = keys[columns] + (stencil.shifts @ self._weights)[shifts]
        distinct, which = np.unique(targets, return_inverse=True)
        orbits, signs = self._orbits(self._exponents(distinct))
        return (
            orbits[which].astype(np.int32),
            columns.astype(np.int32),
            np.asarray(digits * signs.astype(np.int32)[which]),
        )

    def _block(self, start: int, end: int) -> ColumnBlock:
        """The columns of these orbits as one map. They are read a few at a time, to save memory."""
        width = _ENTRIES_AT_ONCE // len(self.stencil.shifts) + 1
        rows, columns, digits = [], [], []
        for at in range(start, end, width):
            tick()
            own_rows, own_columns, own_digits = self._columns(at, min(at + width, end))
            rows.append(own_rows)
            columns.append(own_columns + (at - start))
            digits.append(own_digits)
            keep_room(_BYTES_TO_BUILD * sum(map(len, rows)))
        most = max(map(len, digits))
        padded = np.hstack([np.pad(x, ((0, most - len(x)), (0, 0))) for x in digits])
        shape = len(self._keys), end - start
        matrix = LongMap(np.concatenate(rows), np.concatenate(columns), list(padded), shape)
        return ColumnBlock(start, matrix)

    def _blocks_for(self, size: int, gates: int) -> list[ColumnBlock]:
        """The columns that so many gates need, starting from the first `size` orbits.

        Building a column numbers the orbits that it reaches, and the next gate needs theirs too.
        """
        for _ in range(gates):
            done = sum(block.matrix.shape[1] for block in self._blocks)
            for start in range(done, size, _BLOCK_COLUMNS):
                self._blocks.append(self._block(start, min(start + _BLOCK_COLUMNS, size)))
            needed = [block for block in self._blocks if block.start < size]
            size = max(block.matrix.shape[0] for block in needed)
        return needed

    def after(self, ring: PairRing, part: Part, gates: int, workers: Workers) -> Part:
        """A part after so many gates, with one monomial from each orbit.

        The step does not act on the ring's further variables, such as an operator's symbols. So the
        part is one vector over the orbits for each monomial in those.
        """
        pairs, (exponents, values) = len(ring.pairs), TermArrays.of(part.polynomial)
        orbits, signs = self._orbits(exponents[:, :pairs])
        further, examples = numbered(row_keys(exponents[:, pairs:]))
        vectors = np.zeros((orbits.max() + 1, len(examples)), dtype=object)
        np.add.at(
            vectors, (orbits, further), np.array(list(map(int, values)), dtype=object) * signs
        )

        scale, starts = part.scale, range(0, gates, stretch(gates))
        for done in tracked(starts, len(starts)):
            times = min(starts.step, gates - done)
            vectors = repeated(self._blocks_for(len(vectors), times), vectors, times, workers)
            content = gcd(*vectors.ravel()) or 1
            vectors, scale = vectors // content, scale * content * self.stencil.scale**times

        orbits, further = np.nonzero(vectors)
        both = np.hstack(
            [self._exponents(self._keys[orbits]), exponents[examples[further], pairs:]]
        )
        polynomial = TermArrays(both, vectors[orbits, further]).polynomial(ring.context)
        return part._replace(polynomial=polynomial, scale=scale)
