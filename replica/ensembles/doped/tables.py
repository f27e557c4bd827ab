"""What the gate does to the tables that k replicas hold on its sites.

A table whose columns stand on definite sites is an *arrangement*. Each replica's word goes to a sum
of words, as `action` says, and the image of the arrangement is the product of those sums. It is
multiplied out one replica at a time, and a *branch* is one choice of an image for each replica so
far.

Words multiply replica by replica, and tables site by site. The sign between the two orders counts
how often a site on which one replica is odd passes a later site on which an earlier one is odd.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import permutations
from math import prod
from typing import NamedTuple

import numpy as np
import sympy
from flint import fmpz, fmpz_mpoly

from combinatorics.tables.masks import Columns, shuffle_sign
from replica.ensembles.doped.action import (
    Combination,
    PlacedGate,
    Twist,
    mixes_parities,
    replica_map,
)
from replica.ensembles.doped.ring import DopedRing
from replica.exact.sparse.keys import Array, Integers, fanned_out, numbered, row_keys
from replica.exact.sparse.maps import gathered
from replica.exact.squares import known_square
from replica.moments.equal_replicas import arrangements

Tables = dict[Columns, fmpz_mpoly]
"""A sum of rising tables, each with its weight."""

_MANY_BRANCHES = 30_000


class Parities(NamedTuple):
    """What a Kraus operator with an odd part must know of the replicas. Each field is a mask.

    The `odd` ones have an odd degree. Those in `on_left` stand for P x, and those in `on_right` for
    x P, where x is what Phi holds and P is the parity of all qubits.
    """

    odd: int = 0
    on_left: int = 0
    on_right: int = 0

    def twist(self, r: int, flips: bool) -> Twist:
        """The signs for replica r. A P on its right meets a Kraus operator as an odd x would."""
        is_odd = (self.odd ^ self.on_right) >> r & 1
        return Twist(after_parity=bool(self.on_left >> r & 1), is_odd=bool(is_odd), flips=flips)


@cache
def _shuffle_signs(sites: int) -> Integers:
    """`shuffle_sign` for each two masks of sites."""
    masks = range(1 << sites)
    return np.array([[shuffle_sign(a, b) for b in masks] for a in masks], dtype=np.int64)


class _Entries(NamedTuple):
    """One replica's map. Word x has counts[x] entries, which follow those of the earlier words.

    Entry n is the word images[n], with the weight weights[weight_numbers[n]].
    """

    counts: list[int]
    images: Integers
    weight_numbers: Integers
    weights: Array

    @classmethod
    def of(cls, own_map: Sequence[Combination]) -> "_Entries":
        images = [image for combination in own_map for image in combination]
        weights = [weight for combination in own_map for weight in combination.values()]
        texts = list(map(str, weights))  # a polynomial has no hash
        distinct = dict(zip(texts, weights, strict=True))
        numbers = {text: number for number, text in enumerate(distinct)}
        return cls(
            list(map(len, own_map)),
            np.array(images, dtype=np.int64),
            np.array([numbers[text] for text in texts], dtype=np.int64),
            np.fromiter(distinct.values(), dtype=object),
        )


class _Branches(NamedTuple):
    """Branch n holds words[n, r] in replica r, and has the weight signs[n] * weights[numbers[n]].

    Few different weights occur, so each is multiplied out once and a branch holds only its number.
    """

    words: Integers
    signs: Integers
    numbers: Integers
    weights: Array


class ArrangementMap:
    """The product of a map for each replica, on so many `sites`. `odd` is as in `Parities`.

    Here an arrangement or a branch is one row of an array, which has a word for each replica.
    """

    def __init__(self, maps: Sequence[Sequence[Combination]], sites: int, odd: int) -> None:
        self._entries = list(map(_Entries.of, maps))
        self._height = (len(maps[0]).bit_length() - 1) // sites  # the rows of one replica
        places, replicas = np.arange(sites, dtype=np.int64), np.arange(len(maps), dtype=np.int64)
        self._site_shifts, self._replica_shifts = places * self._height, replicas * self._height
        self._signs, self._is_odd = _shuffle_signs(sites), odd >> replicas & 1
        # For each word: its bits on each site, the mask of its odd sites, and its parity.
        words = np.arange(len(maps[0]), dtype=np.int64)
        self._by_site = words[:, None] >> self._site_shifts & (1 << self._height) - 1
        is_odd = (self._by_site ^ self._by_site >> 1) & 1
        self._odd_sites, self._parity = is_odd @ (1 << places), is_odd.sum(axis=1) % 2

    def _reading_signs(self, words: Integers) -> Integers:
        """For each row of words, the sign between reading it by replicas and by sites."""
        odd_sites = self._odd_sites[words]
        so_far = np.bitwise_xor.accumulate(odd_sites, axis=1)
        return np.asarray(self._signs[so_far[:, :-1], odd_sites[:, 1:]].prod(axis=1))

    def _branches(self, ring: DopedRing, words: Integers) -> _Branches:
        """Each way to replace all words of a row by images such that every column is even.

        A branch has the product of those images' weights, and its original row's reading sign.
        """
        signs = self._reading_signs(words)
        numbers, weights = np.zeros_like(signs), np.fromiter([ring.one], dtype=object)
        for r, own in enumerate(self._entries):
            # New branch n is the old one parents[n], with entry entries[n] of this replica's map.
            parents, entries = fanned_out(words[:, r], own.counts)
            if own is self._entries[-1]:  # it must be odd just where the others leave a site odd
                odd_sites = np.bitwise_xor.reduce(self._odd_sites[words[:, :r]], axis=1)
                is_even = odd_sites[parents] == self._odd_sites[own.images[entries]]
                parents, entries = parents[is_even], entries[is_even]
            ring.hold(len(parents))
            words, signs = words[parents], signs[parents]
            words[:, r] = own.images[entries]
            earlier, latest = numbers[parents], own.weight_numbers[entries]
            numbers, examples = numbered([earlier, latest])
            weights = weights[earlier[examples]] * own.weights[latest[examples]]
        return _Branches(words, signs, numbers, weights)

    def image(self, ring: DopedRing, arrangements: Integers) -> tuple[Integers, Array]:
        """The sum of the images of some arrangements of one table, each given as a row of columns.

        It gives the rising tables with even columns in that sum, as rows, and their weights.
        """
        # Entry [n, r, j] has the bits of replica r in column j of arrangement n.
        by_site = arrangements[:, None] >> self._replica_shifts[:, None] & (1 << self._height) - 1
        given = by_site @ (1 << self._site_shifts)
        words, signs, numbers, weights = self._branches(ring, given)

        # A word that has changed its parity has passed what earlier replicas hold outside the gate.
        parities = self._parity[given[0]]  # which all arrangements share
        odd_outside = parities ^ self._is_odd
        passed = (self._parity[words] ^ parities) @ (np.cumsum(odd_outside) - odd_outside)
        signs *= self._reading_signs(words) * (1 - passed % 2 * 2)
        tables = np.sort((1 << self._replica_shifts) @ self._by_site[words], axis=1)

        # Signs are added up first, since that is quicker than adding polynomials.
        examples, counts = gathered([*row_keys(tables), numbers], signs)
        tables, totals = tables[examples], weights[numbers[examples]] * counts.astype(object)
        examples, totals = gathered(row_keys(tables), totals)
        return tables[examples], totals


class TableMap:
    """The gate on all k replicas, between tables whose columns pair up and stand in rising order.

    A Haar layer on either side makes the order of the columns irrelevant, so a rising table stands
    for the sum of all its arrangements going in, and for any one of them coming out.
    """

    def __init__(
        self, ring: DopedRing, gate: PlacedGate, parities: Parities, flips: bool = False
    ) -> None:
        """With `flips`, replica 1 is also multiplied by the parity of the gate's qubits."""
        self.ring, self.flips = ring, flips
        self._height = ring.space.group.rows_per_replica
        self.sites = ring.space.group.dimension(gate.exact.qubits)
        self.is_symmetric = gate.exact.kraus is None
        """Whether all arrangements of a table have one image, as under the quartic gate."""
        self.mixes = mixes_parities(gate.exact)
        """Whether it can change which replicas are odd."""
        twists = [parities.twist(r, flips and r == 0) for r in range(ring.space.k)]
        by_twist = {twist: replica_map(ring, gate, twist) for twist in set(twists)}
        self._maps = [by_twist[twist][0] for twist in twists]
        self.denominator = prod(by_twist[twist][1] for twist in twists)
        """What each weight of an image is to be divided by."""
        self._product = ArrangementMap(self._maps, self.sites, parities.odd)
        self._known: dict[Columns, Tables] = {}
        self.monomials: dict[tuple[int, ...], list[tuple[tuple[int, ...], fmpz]]] = {}
        """The terms that a whole step makes of a monomial, where `step` keeps them."""
        self.entries = 0
        """How many weights are kept in `_known` and `monomials`."""

    def change(self, table: Columns) -> Tables:
        """The image of a rising table minus the table itself, times `denominator`.

        Most of Phi does not meet the gate, so this has far fewer terms than the image itself. A map
        that `flips` takes Phi to another term, and so gives the whole image.

        Here both replicas hold one Majorana, in any of 4 arrangements. The quartic gate at pi / 4
        turns it into the other three:

        >>> from replica.ensembles.doped.evolution import ExactGate, atoms
        >>> from replica.exact.groups import ORTHOGONAL
        >>> from replica.moments.ring.workspace import Workspace
        >>> gate = PlacedGate(ExactGate(sympy.pi / 4, None), 3, on_states=False)
        >>> names = atoms(gate.exact, 3)
        >>> ring = DopedRing(Workspace(2, ORTHOGONAL, names), names, [], 3)
        >>> TableMap(ring, gate, Parities()).change((0, 0, 0, 0b11))
        {(0, 3, 3, 3): 4, (0, 0, 0, 3): -4}
        """
        if table in self._known:
            return self._known[table]
        count = arrangements(table)
        listed = np.array([table] if self.is_symmetric else [*set(permutations(table))], np.int64)
        each_stands_for = count // len(listed)
        at_once = max(1, _MANY_BRANCHES // self.branches)
        sums: Tables = defaultdict(lambda: self.ring.zero)
        for at in range(0, len(listed), at_once):
            images, weights = self._product.image(self.ring, listed[at : at + at_once])
            for image, weight in zip(map(tuple, images.tolist()), weights, strict=True):
                sums[image] += weight * each_stands_for
        if not self.flips:
            sums[table] -= count * self.denominator
        found = {
            image: total
            for image, weight in sums.items()
            if (total := self.ring.reduced(weight)) and all(map(self.ring.rows.pairs_up, image))
        }
        self._known[table], self.entries = found, self.entries + len(found)
        return found

    def symbols(self) -> int:
        """How many atoms in the gate can occur to any power."""
        first = len(self.ring.pairs)
        values = [value for images in self._maps[-1] for value in images.values()]
        return sum(
            isinstance(atom, sympy.Expr)
            and known_square(atom) is None
            and any(value.degrees()[at] > 0 for value in values)
            for at, atom in enumerate(self.ring.names, first)
        )

    @cached_property
    def branches(self) -> int:
        """About how many images one arrangement has: a word's mean number, to the power k - 1.

        The last replica has hardly a choice, since it must make each column even.
        """
        images, others = self._maps[-1], len(self._maps) - 1
        return int(sum(map(len, images)) ** others // len(images) ** others) + 1

    @cached_property
    def growth(self) -> int:
        """The most by which the gate can lengthen one row."""
        first_row = sum(1 << site * self._height for site in range(self.sites))  # as bits of a word
        return max(
            (image & first_row << row).bit_count() - (word & first_row << row).bit_count()
            for own_map in self._maps
            for word, images in enumerate(own_map)
            for image in images
            for row in range(self._height)
        )
