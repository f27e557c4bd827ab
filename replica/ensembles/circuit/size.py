"""An estimate of the work, so that what is far too large is refused before it starts.

A monomial's *degree* is its number of factors X_e, which is half the total length of its strings.
Counts by degree are the coefficients of a polynomial. For terms and shapes, see `blocks`.
"""

from collections.abc import Collection, Mapping, Sequence, Set
from itertools import product
from math import comb, prod
from typing import NamedTuple

import numpy as np
from flint import fmpz_poly

from combinatorics.sectors.pairs import Rows
from combinatorics.sectors.spectrum import estimated_terms
from combinatorics.tables.masks import members
from replica.boundaries.boundary import Pieces
from replica.ensembles.charges import empty_table
from replica.ensembles.circuit.blocks.monomials import EMPTY, Monomials
from replica.ensembles.circuit.blocks.moves import MAX_SHAPES
from replica.ensembles.circuit.blocks.terms import Shape
from replica.ensembles.circuit.geometry.plan import Plan
from replica.ensembles.circuit.geometry.stages import blocks_in
from replica.ensembles.circuit.sides.runs import even_blocks, is_symmetric, site_runs
from replica.ensembles.circuit.sides.traced_pairs import traced_pairs
from replica.exact.sparse.keys import Array
from replica.exact.symbols import Size
from replica.moments.equal_replicas import Classes, group_order
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_EXACT_TERMS = 1_200_000
MAX_FLOAT_TERMS = 6_000_000
MAX_DEGREE = 400
_AFTER_FIXED_STEPS = 30
"""The estimate is divided by this after fixed steps, which make only some strings longer."""
_LARGEST_ARRAY = 10**6


class TermCount(NamedTuple):
    """About how many terms there are on some blocks, and how many shapes these have."""

    terms: int
    shapes: int


def _on_block(rows: Rows, size: Size, degree: int, variables: int) -> fmpz_poly:
    """About how many monomials in so many variables a block holds, by degree from 1 to `degree`.

    Past half filling they are counted by their holes, so that a full block has just one.

    >>> _on_block(Rows(4), size=1, degree=9, variables=6).coeffs()
    [0, 6, 21, 6, 1]
    """
    full = rows.rank * rows.step * size if isinstance(size, int) else 2 * degree
    degrees = range(1, min(full, degree) + 1)
    return fmpz_poly([0, *(comb(variables - 1 + min(n, full - n), variables - 1) for n in degrees)])


def _by_degree(rows: Rows, blocks: Sequence[Size], degree: int, variables: int) -> list[fmpz_poly]:
    """[terms, shapes]: how many of each lie in blocks of these sizes, by degree up to `degree`.

    A term has a monomial or 1 in each block. A shape of n monomials is put in the n largest.
    """
    if len(blocks) > 1:
        check_limit("half the total length of the strings", degree, MAX_DEGREE)
    terms = shapes = all_filled = fmpz_poly([1])
    for size in sorted(blocks, key=lambda size: -size if isinstance(size, int) else -degree):
        tick()
        counts = _on_block(rows, size, degree, variables)
        terms = terms.mul_low(1 + counts, degree + 1)
        all_filled = all_filled.mul_low(counts, degree + 1)
        shapes += all_filled
    return [terms, shapes]


def _of_product(rows: Rows, blocks: Sequence[Size], qubits: int, classes: Classes) -> TermCount:
    """For a product over so many qubits, which has all monomials of every degree that they hold."""
    degree, variables = rows.rank * rows.step * qubits, len(list(rows.columns(1)))
    counts = _by_degree(rows, blocks, degree, variables) if degree else [fmpz_poly([1])] * 2
    return TermCount(*(int(x(1)) // group_order(classes) for x in counts))


def _of_operators(
    rows: Rows, blocks: Sequence[Size], lengths: Sequence[int], classes: Classes, most: int
) -> TermCount:
    """For operators whose longest strings have these `lengths`, in blocks of these sizes.

    Each count is the number of ways to share the degree out among the blocks, but at most `most`,
    times the mean number of orbits of monomials for one such way. Only a fraction of all monomials
    of that degree have the right lengths, and it is taken to be the same as in one large block.
    """
    if not (degree := sum(lengths) // 2) or not rows.rank:
        return TermCount(1, 1)
    height, variables = rows.k // len(lengths), len(list(rows.columns(1)))
    of_lengths = estimated_terms(rows, [-(-n // height) for n in lengths for _ in range(height)])
    of_degree, orbit = comb(degree + variables - 1, degree), group_order(classes)
    in_one_variable = _by_degree(rows, blocks, degree, 1)
    in_all_variables = _by_degree(rows, blocks, degree, variables)
    counts = []
    for in_one, in_all in zip(in_one_variable, in_all_variables, strict=True):
        ways = int(in_one[degree])
        with_lengths = int(in_all[degree]) * min(of_lengths, of_degree) // of_degree
        each_way = with_lengths // (orbit * (ways or 1))
        counts.append(min(ways, most) * max(1, each_way, of_lengths // orbit))
    return TermCount(*counts)


def _monomials_by_lengths(rows: Rows, longest: Array) -> Array:
    """Entry [n_1, n_2, ...] counts the monomials whose rows have these lengths, up to `longest`.

    >>> _monomials_by_lengths(Rows(2), np.array([1, 2])).tolist()  # 1 and X_12
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
    """
    counts = empty_table(longest.tolist())
    for pair in rows.columns(1):  # allow any power of this X_e, which lengthens both its rows
        by_pair = np.moveaxis(counts, members(pair), (0, 1))
        for n in range(1, len(by_pair)):
            by_pair[n, 1:] += by_pair[n - 1, :-1]
    return counts


def _with_block(shapes: Array, monomials: Array, size: int) -> Array:
    """Such counts of shapes, once each has gained a block with any monomial that fits its size."""
    longer = np.zeros_like(shapes)
    for added in np.argwhere(monomials[(slice(size + 1),) * monomials.ndim]):
        tick()
        others = shapes[tuple(map(slice, shapes.shape - added))]
        longer[tuple(slice(n, None) for n in added)] += monomials[tuple(added)] * others
    return longer


def _in_normal_order(
    rows: Rows, blocks: Sequence[Size], lengths: Sequence[Set[tuple[int, ...]]]
) -> int:
    """Over U(N), the number of terms in normal order, as an estimate of the number of shapes.

    Before that, the two rows of replica r have one of the `lengths[r]`. Normal order shortens both
    by any one number. Only terms on the three largest blocks are counted, which is quick, and none
    if the arrays of counts would be too large.

    >>> _in_normal_order(Rows(2, conjugated=0b10), [1, 1], [{(1, 1)}])  # X', X'' and 1
    3
    """
    longest = np.concatenate([np.max(list(options), axis=0) for options in lengths])
    if np.prod(longest + 1, dtype=np.float64) > _LARGEST_ARRAY:
        return 0
    # Entry [n_1, n_2, ...] of each array counts those whose rows have these lengths.
    monomials, shapes = _monomials_by_lengths(rows, longest), empty_table(longest.tolist())
    sizes = sorted(size if isinstance(size, int) else longest.max() for size in blocks)
    for size in sizes[-3:]:
        shapes = _with_block(shapes, monomials, size)
    shortened = [
        {(a - n, b - n) for a, b in of_replica for n in range(min(a, b) + 1)}
        for of_replica in lengths
    ]
    return int(sum(shapes[sum(pairs, ())] for pairs in product(*shortened)))


class Forecast(NamedTuple):
    """The checks for one `plan`, whose terms are kept up to the permutations within `classes`."""

    plan: Plan
    monomials: Monomials
    classes: Classes
    floats: bool

    def _fullest(self, first: int) -> list[list[Size]]:
        """The blocks' sizes at the two stages, from `first` on, that may hold the most terms.

        One has the most blocks. The other lies halfway, since a full block holds only one term.
        """
        later = self.plan.block_of[first:]
        chosen = max(later, key=lambda x: len(set(x.values()))), later[len(later) // 2]
        return [list(map(self.plan.line.size, blocks_in(block_of))) for block_of in chosen]

    def _check(self, count: TermCount) -> None:
        check_limit("the number of terms, by estimate,", count.terms, MAX_FLOAT_TERMS)
        if not self.floats:
            what = "the number of exact terms (exact=False allows more), by estimate,"
            check_limit(what, count.terms, MAX_EXACT_TERMS)
        check_limit("the number of shapes of terms, by estimate,", count.shapes, MAX_SHAPES)

    def check_product(self) -> None:
        """Refuse a product over the plan's support, before it is written out."""
        rows, qubits = self.monomials.rows, len(self.plan.support)
        self._check(max(_of_product(rows, x, qubits, self.classes) for x in self._fullest(0)))

    def _row_lengths(self, shapes: Collection[Shape]) -> list[set[tuple[int, ...]]]:
        """For each replica, the lengths that its rows have in some image of these shapes.

        Each member is (length,) over O, and (plain, conjugated) over U(N), summed over the blocks.
        A shape stands for its orbit, so a replica can also take the lengths of any that is equal.
        """
        monomials, totals = self.monomials, []
        for shape in shapes:  # with EMPTY, a shape of no monomials gets its row of zeros
            by_row = zip(*(monomials.lengths[x] for x in (EMPTY, *shape)), strict=True)
            totals.append(list(map(sum, by_row)))
        own = [{monomials.of_replica(total, r) for total in totals} for r in range(monomials.k)]
        equal_to = {r: replicas for replicas in self.classes for r in replicas}
        return [set().union(*(own[s] for s in equal_to[r])) for r in range(monomials.k)]

    def check_strings(self, shapes: Mapping[Shape, int], first: int) -> None:
        """Refuse strings that are too long for the blocks from stage `first` on.

        `shapes` counts the terms of each shape so far. Each of their blocks spreads over its own
        light cone only, which bounds the work for qubits that lie far apart, as those of a sum do.
        """
        rows, reach, most = self.monomials.rows, self.plan.spread(), 0
        for shape, count in shapes.items():
            degrees = (sum(self.monomials.lengths[x]) // 2 for x in shape)
            most += count * prod(comb(reach + n - 1, n) for n in degrees)
        longest = [max(map(sum, options)) for options in self._row_lengths(shapes)]
        largest = max(
            _of_operators(rows, x, longest, self.classes, most) for x in self._fullest(first)
        )
        self._check(TermCount(*(n // _AFTER_FIXED_STEPS for n in largest)) if first else largest)

    def check_closing(self, shapes: Collection[Shape], pieces: Pieces) -> None:
        """Refuse strings that would evolve, and then have too many shapes at the boundary.

        The evolution keeps one shape from each orbit of equal replicas. But if the boundary's
        `pieces` tell those replicas apart, closing needs all images of it. They are estimated from
        the lengths of the first Psi's `shapes`, and the estimate can be twice their number.
        """
        plan, monomials, last_blocks = self.plan, self.monomials, self.plan.block_of[-1]
        has_one_variable_at_most = len(monomials.ring.pairs) < 2  # whose powers have no new image
        if has_one_variable_at_most or is_symmetric(pieces, self.classes, monomials.k):
            return
        # A trace of two replicas is 0 for unequal strings, and some pieces are 0 for odd ones.
        # Either leaves few images.
        runs = list(site_runs(plan.line, pieces, last_blocks, ()))
        if traced_pairs(runs, monomials.group) or even_blocks(runs) & set(last_blocks):
            return

        # Closing cuts the last blocks into the parts of the runs. No replicas count as equal there.
        parts = [part for run in runs for part in run.parts if part[0] in last_blocks]
        sizes = list(map(plan.line.size, parts))
        lengths = self._row_lengths(shapes)
        longest = [max(map(sum, options)) for options in lengths]
        count = _of_operators(monomials.rows, sizes, longest, classes=(), most=MAX_SHAPES).shapes
        needs_normal_order = not monomials.group.basis.is_traceless  # over U(N)
        if needs_normal_order and plan.twirled.issuperset(plan.support):
            count = max(count, _in_normal_order(monomials.rows, sizes, lengths))
        check_limit("the number of shapes at the boundary, by estimate,", count, 4 * MAX_SHAPES)
