"""The permutations of equal replicas, acting on the monomials of Phi.

Let S be the mean over the permutations. If S Phi = Phi, then any polynomial R with S R = Phi can
evolve in its place. To *fold* is to make R short, by moving each monomial to a standard place in
its orbit. To *unfold* is to apply S at the end.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
from flint import fmpz_mpoly
from numpy.typing import ArrayLike

from combinatorics.counting.sums import Sum
from combinatorics.sectors.pairs import PairRing, Rows
from combinatorics.tables.masks import members
from replica.ensembles.layers.terms import TermArrays, added_up, row_lengths
from replica.exact.sparse.keys import Integers, numbered, row_keys
from replica.moments.equal_replicas import Classes, classes_by, exchange, group_order
from replica.moments.twirl.invariant import Part
from symfun.common.memory import keep_room

Counts = Callable[[Integers], Integers]
"""How many times to take the terms of each list of row lengths, which may be 0."""
_AT_ONCE, _PIECE = 4000, 400_000
"""How many terms are moved together, and how many are held as arrays."""


def symmetric_replicas(
    ring: PairRing, k: int, polynomial: fmpz_mpoly, odd: int, marked: Sequence[int]
) -> Classes:
    """The sets of replicas whose exchange changes neither the polynomial nor a `marked` mask."""
    terms = TermArrays.of(polynomial).collected()

    def are_equal(r: int, s: int) -> bool:
        if any(mask >> r & 1 != mask >> s & 1 for mask in (odd, *marked)):
            return False
        image = _permuted(ring.rows, terms, exchange(k, r, s), odd).collected()
        return all(map(np.array_equal, image, terms))

    return classes_by(k, are_equal)


def _ends(rows: Rows) -> tuple[Integers, Integers]:
    """The first and the second row of each variable."""
    first, second = np.array(list(map(members, rows.columns(1))), dtype=np.int64).reshape(-1, 2).T
    return first, second


def moved(
    rows: Rows, exponents: Integers, position: Integers, odd: int
) -> tuple[Integers, Integers]:
    """Monomials and their signs, after replica r of monomial n has gone to position[n, r].

    A single row of positions serves all monomials. X_ab is -X_ba, so there is a sign for each
    factor whose rows change their order, and for each two of the `odd` replicas that do.

    >>> moved(Rows(3), np.array([[1, 2, 0]]), np.array([[1, 0, 2]]), odd=0b011)  # X_12 X_13^2
    (array([[1, 0, 2]]), array([1]))
    """
    (first, second), height = _ends(rows), rows.k // position.shape[1]
    a, b = (position[:, ends // height] * height + ends % height for ends in (first, second))
    variable = np.zeros((rows.k, rows.k), dtype=np.int64)
    variable[first, second] = variable[second, first] = np.arange(len(first), dtype=np.int64)
    powers = exponents[:, : len(first)]
    images, turns = exponents.copy(), (powers * (a > b)).sum(axis=1)
    np.put_along_axis(images, variable[a, b], powers, axis=1)
    for r, s in combinations(members(odd), 2):
        turns += position[:, r] > position[:, s]
    return images, 1 - turns % 2 * 2


def _permuted(rows: Rows, terms: TermArrays, position: ArrayLike, odd: int) -> TermArrays:
    """The terms after replica r has gone to position[r], or in term n to position[n, r]."""
    images, signs = moved(rows, terms.exponents, np.array(position, np.int64, ndmin=2), odd)
    return TermArrays(images, np.negative(terms.values, where=signs < 0, out=terms.values.copy()))


def _all_images(
    ring: PairRing, terms: TermArrays, odd: int, classes: Classes, counts: Counts | None
) -> TermArrays:
    """The sum of the terms' images under all permutations within the `classes`, with their signs.

    `odd` is the mask of the replicas of odd degree, and exchanging two of those costs a sign.
    `counts` gives, for each list of row lengths, how often an image with those is taken.

    A permutation of n replicas is one of the first n - 1, followed by an exchange of the last with
    any of them or with itself. So the sum is taken in stages, of n images each, and not n! in all.
    Only the last stage knows an image's row lengths, and so only it applies the `counts`.
    """
    k = sum(map(len, classes))
    stages = []
    for replicas in classes:
        for n in range(1, len(replicas)):
            stages.append([exchange(k, r, replicas[n]) for r in replicas[: n + 1]])
    for stage in stages:
        images = []
        for position in stage:
            image = _permuted(ring.rows, terms, position, odd)
            if counts and stage is stages[-1]:
                times = counts(row_lengths(ring.rows, image.exponents))
                exponents, values = image.chosen(times > 0)
                image = TermArrays(exponents, values * times[times > 0])
            images.append(image)
            keep_room(2 * sum(x.exponents.nbytes for x in images))
        terms = TermArrays.joined(images).collected()
    return terms


def _in_pieces(ring: PairRing, terms: TermArrays, order: int) -> Iterator[TermArrays]:
    """The terms, in pieces that have about _PIECE images under a group of this `order`.

    Terms that differ in their sorted row lengths, or in a further variable, share no image. All
    others stay in one piece, so that their images can be collected there.
    """
    lengths = np.sort(row_lengths(ring.rows, terms.exponents), axis=1)
    kinds, _ = numbered(row_keys(np.hstack([lengths, terms.exponents[:, len(ring.pairs) :]])))
    images_so_far = np.cumsum(np.bincount(kinds), dtype=np.int64) * min(order, _PIECE)
    pieces = (images_so_far // _PIECE)[kinds]
    return (terms.chosen(pieces == piece) for piece in np.unique(pieces))


def unfold(ring: PairRing, part: Part, classes: Classes, counts: Counts | None = None) -> Part:
    """A part's mean over the permutations, with each term taken as often as `counts` says.

    Arrays take more memory than FLINT does, so the terms are unfolded a piece at a time.

    >>> from flint import fmpq
    >>> ring = PairRing(Rows(3))
    >>> unfold(ring, Part(0, ring.pfaffian(0b011) ** 2, fmpq(1)), classes=((0, 1, 2),))
    Part(odd=0, polynomial=x0^2 + x1^2 + x2^2, scale=1/3, poles=())
    """
    order = group_order(classes)
    if order == 1:  # no monomial can move, and each counts once
        return part
    pieces = _in_pieces(ring, TermArrays.of(part.polynomial), order)
    images = (_all_images(ring, terms, part.odd, classes, counts) for terms in pieces)
    content, polynomial = added_up(ring, (x.polynomial(ring.context) for x in images)).primitive()
    return part._replace(polynomial=polynomial, scale=part.scale * (content or 1) / order)


def _ranks(keys: Integers) -> Integers:
    """For each replica of each monomial, how many replicas have a smaller key."""
    return np.asarray((keys[:, None, :] < keys[:, :, None]).sum(axis=2, dtype=np.int64))


def _links(rows: Rows, k: int, powers: Integers) -> tuple[Integers, int]:
    """Entry [n, r, s] counts the factors of monomial n that join replica r to replica s.

    If r has two rows, its two counts are the digits of one number. A bound on the sum of those
    numbers over s comes second.
    """
    first, second = _ends(rows)
    by_rows = np.zeros((len(powers), rows.k, rows.k), dtype=np.int64)
    by_rows[:, first, second] = by_rows[:, second, first] = powers
    height, base = rows.k // k, int(by_rows.sum(axis=2).max()) + 1
    to_replicas = sum(by_rows[:, :, row::height] for row in range(height))
    links = sum(np.asarray(to_replicas)[:, row::height] * base**row for row in range(height))
    return np.asarray(links), base**height


def _standard_places(rows: Rows, powers: Integers, classes: Classes) -> Integers:
    """For each monomial, given by its `powers` of the X, the position that each replica takes.

    A monomial is a graph on the replicas, with a link for each factor X_ab. Each position takes
    the longest replica that is still free. Ties go to the one with the most links to those already
    placed, and then to the one with the most uneven links. Two monomials of one orbit may still
    end up apart, which only costs time.

    >>> _standard_places(Rows(3), np.array([[0, 1, 2]]), ((0, 1, 2),))  # X_13 X_23^2
    array([[2, 1, 0]])
    """
    count, k = len(powers), sum(map(len, classes))
    links, bound = _links(rows, k, powers)
    ranks = _ranks(links.sum(axis=2))
    uneven = _ranks((links**2 * (1 + ranks[:, None, :])).sum(axis=2))
    position, monomials = np.full((count, k), -1, dtype=np.int64), np.arange(count, dtype=np.int64)
    for replicas in classes:
        for place in replicas:
            free = (position < 0) & np.isin(range(k), replicas)
            chosen = np.where(free, ranks * k + uneven, -1).argmax(axis=1)
            position[monomials, chosen] = place
            ranks = _ranks(ranks * bound + links[monomials, :, chosen])  # which breaks more ties
    return position


def _folded(ring: PairRing, terms: TermArrays, odd: int, classes: Classes) -> TermArrays:
    """The terms, each moved to its standard place and collected there."""
    places = _standard_places(ring.rows, terms.exponents[:, : len(ring.pairs)], classes)
    return _permuted(ring.rows, terms, places, odd).collected()


def fold(
    ring: PairRing, polynomial: fmpz_mpoly, odd: int, classes: Classes, longest: int | None
) -> fmpz_mpoly:
    """A shorter polynomial that has the same mean over the permutations.

    `longest` is d at an integer N. A longer row would hold a site twice, so its term is dropped.

    >>> ring = PairRing(Rows(3))
    >>> x, y, z = map(ring.pfaffian, ring.pairs)
    >>> fold(ring, x**2 + y**2 + z**2 + x**4, odd=0, classes=((0, 1, 2),), longest=2)
    3*x0^2
    """
    total = Sum()
    for box in ring.pieces(polynomial, _PIECE):
        terms = TermArrays.of(box)
        if longest is not None:
            terms = terms.chosen(row_lengths(ring.rows, terms.exponents).max(axis=1) <= longest)
        starts = range(0, len(terms.values), _AT_ONCE)
        if starts and group_order(classes) > 1:
            pieces = (terms.chosen(slice(at, at + _AT_ONCE)) for at in starts)
            terms = TermArrays.joined([_folded(ring, x, odd, classes) for x in pieces]).collected()
        total.add(terms.polynomial(ring.context))
        ring.hold(total.terms)
    return total.total()
