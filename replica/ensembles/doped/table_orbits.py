"""The step on a symmetric Phi, from one table of each orbit under the equal replicas.

With many replicas a gate has tens of thousands of tables, while Phi starts short. Tables of one
orbit then give terms that differ only by a permutation, which the mean over those forgets. So each
orbit goes in once, times its size, and each table that comes out is moved to the *standard* table
of its own orbit, which is the first in the order of a dictionary.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from flint import fmpz_mpoly

from combinatorics.sectors.pairs import Rows
from combinatorics.sectors.permutations import ReplicaPermutation
from combinatorics.tables.masks import Columns
from replica.ensembles.doped.ring import DopedRing
from replica.ensembles.doped.step import columns_within, haar_layer, unchanged
from replica.ensembles.doped.tables import TableMap, Tables
from replica.ensembles.layers.folding import fold
from replica.ensembles.layers.terms import added_up
from replica.moments.equal_replicas import Classes, all_positions, group_order, refined
from replica.moments.ring.sites import odd_replicas
from replica.moments.twirl.invariant import Part

_FOLD_FROM = 200_000  # terms; a shorter polynomial is taken in more quickly than it is folded
_MANY_PERMUTATIONS, _FEW_TERMS = 24, 1000
"""Under so many permutations a polynomial shrinks so far, that all but the shortest are folded."""
_Restriction = Callable[[Columns], fmpz_mpoly]
"""From a table a to F_a(d/dX) Phi, which multiplies a in Phi."""


class TableOrbit(NamedTuple):
    """It has `size` rising tables. The permutation of this number takes the table to `standard`."""

    standard: Columns
    permutation: int
    size: int


@lru_cache(maxsize=8)
class TableOrbits:
    """The permutations of these classes of replicas, acting on rising tables.

    >>> TableOrbits(Rows(3), ((0, 1, 2),)).orbit((0b101, 0b110))
    TableOrbit(standard=(3, 5), permutation=3, size=3)
    """

    def __init__(self, rows: Rows, classes: Classes) -> None:
        moves = [ReplicaPermutation(rows, x) for x in all_positions(classes).tolist()]
        moved = [[move.column(column) for move in moves] for column in range(1 << rows.k)]
        self._images, self._signs = np.array(moved, dtype=np.int64).transpose(2, 0, 1)
        """Entry [c, p] is the column that permutation p makes of column c, and the sign of that."""
        self._known: dict[Columns, TableOrbit] = {}

    def moved(self, table: Columns, permutation: int) -> tuple[Columns, int]:
        """The rising table that a permutation makes, and its sign."""
        images, signs = self._images[table, permutation], self._signs[table, permutation]
        return tuple(sorted(images.tolist())), int(signs.prod())

    def orbit(self, table: Columns) -> TableOrbit:
        """The orbit of a rising table, from its images under all permutations."""
        if table not in self._known:
            images = self._images[table, :]  # by site and permutation
            for a, b in combinations(images, 2):  # sorts each image, sooner than NumPy would
                a[:], b[:] = np.minimum(a, b), np.maximum(a, b)
            keys = np.ravel_multi_index(tuple(images), [len(self._images)] * len(table))
            permutation = int(keys.argmin())
            size = len(keys) // int((keys == keys[permutation]).sum())
            standard = tuple(images[:, permutation].tolist())
            self._known[table] = TableOrbit(standard, permutation, size)
        return self._known[table]


def _standard_tables(
    gate: TableMap, orbits: TableOrbits, restriction: _Restriction
) -> list[Columns]:
    """The standard table of each orbit that Phi holds, found by adding one column at a time."""
    tables: list[Columns] = [()]
    for _ in range(gate.sites):
        longer = {
            orbits.orbit(tuple(sorted((*table, column)))).standard
            for table in tables
            for column in columns_within(gate.ring.rows, gate.ring.live_rows(restriction(table)))
        }
        tables = [table for table in sorted(longer) if restriction(table)]
    return tables


def _weights(gate: TableMap, orbits: TableOrbits, tables: list[Columns]) -> dict[Columns, Tables]:
    """For each standard table that comes out of the gate, the weight of each table that goes in.

    The gate takes each of these standard `tables` to some images. The permutation that makes an
    image standard is applied to both, which the mean over the permutations does not notice.
    """
    found = defaultdict[Columns, Tables](lambda: defaultdict(lambda: gate.ring.zero))
    for table in tables:
        size = orbits.orbit(table).size
        for image, weight in gate.change(table).items():
            standard, permutation, _ = orbits.orbit(image)
            source, sign_in = orbits.moved(table, permutation)
            _, sign_out = orbits.moved(image, permutation)
            found[standard][source] += weight * (size * sign_in * sign_out)
        gate.ring.hold(gate.entries)
    return found


def _folded_beside(
    ring: DopedRing, odd: int, classes: Classes, polynomial: fmpz_mpoly, columns: Columns
) -> fmpz_mpoly:
    """The polynomial that multiplies these columns, folded under the permutations that keep them.

    `odd` and `classes` are those of the whole product. A short polynomial is left as it is.
    """
    if len(polynomial) < min(_FEW_TERMS, _FOLD_FROM):
        return polynomial
    height = ring.space.group.rows_per_replica
    own_rows = (1 << height) - 1
    classes = refined(classes, lambda r: tuple(x >> r * height & own_rows for x in columns))
    if len(polynomial) < _FOLD_FROM and group_order(classes) < _MANY_PERMUTATIONS:
        return polynomial
    for column in columns:
        odd ^= odd_replicas(ring.rows, column)
    sites = None if ring.d.value is None else ring.d.value - len(columns)
    return fold(ring, polynomial, odd, classes, sites)


def by_table_orbits(gate: TableMap, part: Part, classes: Classes) -> fmpz_mpoly:
    """A polynomial with the same mean over the permutations of `classes` as `apply_gate` gives.

    The part must be its own mean.
    """
    ring, orbits = gate.ring, TableOrbits(gate.ring.rows, classes)

    @lru_cache(maxsize=gate.sites)  # sorted tables mostly share their first columns
    def lowering(first_columns: Columns) -> Callable[[int], fmpz_mpoly]:
        return ring.lowering(restriction(first_columns))

    def restriction(table: Columns) -> fmpz_mpoly:
        return lowering(table[:-1])(table[-1]) if any(table) else part.polynomial

    def beside(image: Columns) -> fmpz_mpoly:
        terms = sorted(weights[image].items())
        return added_up(ring, (restriction(source) * weight for source, weight in terms))

    weights = _weights(gate, orbits, _standard_tables(gate, orbits, restriction))
    folded = partial(_folded_beside, ring, part.odd, classes)
    change = haar_layer(ring, ring.d, sorted(weights), beside, folded)
    lowering.cache_clear()  # the two functions hold each other, which would delay freeing it
    return part.polynomial * unchanged(gate) + change
