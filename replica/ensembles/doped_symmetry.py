"""Equal replicas: keeping one monomial of Phi from each orbit under their permutations.

The gate treats all replicas alike, so it commutes with the mean S over a group of permutations. If
S Phi = Phi, then any polynomial R with S R = Phi can evolve in its place. `fold` makes R short, by
moving each monomial to a standard place in its orbit, and `unfold` applies S at the end.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from math import factorial, prod

from flint import fmpz, fmpz_mpoly

from combinatorics.tables.masks import members
from replica.ensembles.doped_scalars import DopedRing
from symfun.common.watch import tracked

Classes = tuple[tuple[int, ...], ...]
"""The replicas, from 0, in sets of those that may be permuted."""
Exponents = tuple[int, ...]


def _images(ring: DopedRing, position: Sequence[int]) -> list[tuple[int, bool]]:
    """Where each X_e goes as replica r moves to position[r], and whether it changes its sign."""
    height = ring.rows.k // ring.space.k
    found = []
    for pair in ring.pairs:
        a, b = (position[row // height] * height + row % height for row in members(pair))
        found.append((ring.pairs.index(1 << a | 1 << b), a > b))
    return found


def exchanged(ring: DopedRing, polynomial: fmpz_mpoly, odd: int, r: int, s: int) -> fmpz_mpoly:
    """Phi with two replicas of one parity exchanged. Equal operators leave it as it is."""
    position = list(range(ring.space.k))
    position[r], position[s] = s, r
    variables, minus = ring.context.gens(), ring.i**2  # FLINT is quick on monomials with no sign
    images = [
        variables[at] * minus if flips else variables[at] for at, flips in _images(ring, position)
    ]
    moved = polynomial.compose(*images, *variables[len(images) :]) % (minus + 1)
    ring.hold(2 * len(moved))
    return -moved if odd >> r & 1 else moved


def equal_replicas(ring: DopedRing, polynomial: fmpz_mpoly, odd: int) -> Classes:
    """The sets of replicas whose exchange leaves the polynomial as it is."""
    classes: list[list[int]] = []
    for r in range(ring.space.k):
        for known in classes:
            same_parity = odd >> r & 1 == odd >> known[0] & 1
            if same_parity and exchanged(ring, polynomial, odd, known[0], r) == polynomial:
                known.append(r)
                break
        else:
            classes.append([r])
    return tuple(map(tuple, classes))


def group_order(classes: Classes) -> int:
    """The number of permutations."""
    return prod(factorial(len(replicas)) for replicas in classes)


def unfold(ring: DopedRing, polynomial: fmpz_mpoly, odd: int, classes: Classes) -> fmpz_mpoly:
    """The sum of the polynomial's images under all permutations, in a few exchanges.

    A permutation of n replicas is one of the first n - 1, then an exchange of the last with any.
    """
    for replicas in classes:
        for count, last in enumerate(replicas):
            others = (exchanged(ring, polynomial, odd, r, last) for r in replicas[:count])
            polynomial = sum(others, polynomial)
    return polynomial


class Folder:
    """Moves monomials to their standard places, and drops those with a row that cannot fit."""

    def __init__(self, ring: DopedRing, odd: int, classes: Classes, longest: int | None) -> None:
        """`longest` is d at an integer N. A longer row would hold a site twice, so it is 0."""
        self._odd, self._longest, self._k = odd, longest, ring.space.k
        self._class_of = {r: replicas for replicas in classes for r in replicas}
        self._height = height = ring.rows.k // ring.space.k
        self._ends = list(map(members, ring.pairs))
        links = defaultdict(list)  # the variables between two replicas, by the first one's row
        for at, (a, b) in enumerate(self._ends):
            links[a // height, b // height].append((a, at))
            links[b // height, a // height].append((b, at))
        self._links = {key: [at for _, at in sorted(found)] for key, found in links.items()}
        self._moves: dict[tuple[int, ...], tuple[list[int], list[int], int]] = {}
        self._known: dict[Exponents, tuple[Exponents, int]] = {}

    def _order(self, exponents: Exponents, lengths: list[int]) -> tuple[int, ...]:
        """The replica that goes to each place: the longest, and then by links to those placed.

        This need not tell all monomials of an orbit the same place. That only costs time.
        """
        order: list[int] = []
        sizes = [lengths[r * self._height : (r + 1) * self._height] for r in range(self._k)]

        def links(r: int) -> tuple[list[list[int]], list[list[int]]]:
            to = [[exponents[at] for at in self._links.get((r, s), ())] for s in range(self._k)]
            return [to[s] for s in order], sorted(to)

        for place in range(self._k):
            free = [r for r in self._class_of[place] if r not in order]
            longest = max([sizes[r] for r in free])
            tied = [r for r in free if sizes[r] == longest]
            order.append(max(tied, key=links) if len(tied) > 1 else tied[0])
        return tuple(order)

    def _move(self, ring: DopedRing, order: tuple[int, ...]) -> tuple[list[int], list[int], int]:
        """The variable that each one comes from, those that change sign, and the sign of Phi."""
        if order not in self._moves:
            images = _images(ring, [order.index(r) for r in range(self._k)])
            odd = [r for r in order if self._odd >> r & 1]
            self._moves[order] = (
                sorted(range(len(images)), key=images.__getitem__),
                [at for at, (_, flips) in enumerate(images) if flips],
                sum(a > b for a, b in combinations(odd, 2)),
            )
        return self._moves[order]

    def _place(self, ring: DopedRing, exponents: Exponents) -> tuple[Exponents, int]:
        """The standard monomial of this one's orbit, and a sign, which is 0 to drop it."""
        lengths = [0] * ring.rows.k
        for (a, b), power in zip(self._ends, exponents, strict=True):
            lengths[a] += power
            lengths[b] += power
        if self._longest is not None and max(lengths) > self._longest:
            return exponents, 0
        sources, flipped, turns = self._move(ring, self._order(exponents, lengths))
        turns += sum([exponents[at] for at in flipped])
        return tuple([exponents[at] for at in sources]), -1 if turns % 2 else 1

    def fold(self, ring: DopedRing, polynomial: fmpz_mpoly) -> fmpz_mpoly:
        """A shorter polynomial that has the same mean over the permutations."""
        count, known = len(ring.pairs), self._known
        sums: dict[tuple[int | fmpz, ...], fmpz] = {}
        previous, place, sign = None, tuple[int, ...](), 0
        for exponents, value in tracked(polynomial.terms(), len(polynomial), every=5000):
            if exponents[:count] != previous:  # terms that differ only in the atoms are neighbours
                previous = exponents[:count]
                monomial = tuple(map(int, previous))
                if monomial not in known:
                    known[monomial] = self._place(ring, monomial)
                place, sign = known[monomial]
            if sign:
                key = (*place, *map(int, exponents[count:]))
                signed = value if sign > 0 else -value
                sums[key] = sums[key] + signed if key in sums else signed
        return ring.context.from_dict(sums)

    def __len__(self) -> int:
        """How many monomials it remembers."""
        return len(self._known)
