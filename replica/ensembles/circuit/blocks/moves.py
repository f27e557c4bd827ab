"""A *move*: one block is split in two, and each part merges into another block or becomes one.

The parts are the *piece*, which goes to its next gate, and the *rest*. A move acts on shapes alone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from replica.ensembles.circuit.blocks.monomials import EMPTY, Monomials
from replica.ensembles.circuit.blocks.noise import BlockNoise
from replica.ensembles.circuit.blocks.sectors import Combination, Sectors
from replica.ensembles.circuit.blocks.symmetry import Symmetry
from replica.ensembles.circuit.blocks.terms import (
    NOWHERE,
    Images,
    Numbered,
    Numbers,
    Scalar,
    Shape,
    Terms,
)
from replica.ensembles.circuit.noise import Noise
from replica.exact.sparse.keys import Array, distinct_keys
from replica.exact.symbols import Size
from replica.moments.equal_replicas import Classes
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_SHAPES = 400_000
_KEPT_MOVES = 200_000


class Splitting(NamedTuple):
    """How a block is split: Psi becomes Phi, X becomes X' + X'', and each part becomes Psi again.

    `block`, `piece` and `rest` are the numbers of qubits in these three changes of form. None skips
    one, for a block that is Phi already, a rest that is split further, or a block that only moves.
    """

    block: Size | None
    piece: Size | None
    rest: Size | None
    whole: bool
    """Whether the piece is all of the block."""
    noise: Noise | None
    """What the piece meets before it becomes Psi."""
    closing: bool
    """Whether the parts are for the boundary, which takes them as Phi and in normal order."""
    piece_is_even: bool
    rest_is_even: bool
    """Whether that part counts only if each replica has an even length in it."""
    piece_first: bool
    """Whether the piece goes to the left of where the rest goes."""


class Moves:
    """The numbered `shapes` and `splittings` of one problem, and what a move makes of a shape."""

    def __init__(
        self, monomials: Monomials, classes: Classes, numbers: Numbers, noises: Iterable[Noise]
    ) -> None:
        self.monomials, self.numbers = monomials, numbers
        self.symmetry = Symmetry(monomials, classes)
        self.sectors = Sectors(self.symmetry, numbers)
        self.noises = {noise: BlockNoise(noise, self.sectors) for noise in noises}
        self.shapes, self.splittings = Numbered[Shape](), Numbered[Splitting]()
        self.standard, self._split = cache(self._standard), cache(self._split_monomial)
        self.images = lru_cache(maxsize=_KEPT_MOVES)(self._images)

    def _standard(self, shape: Shape) -> tuple[int, int]:
        """The number of the shape that stands for this one's orbit, and a sign, which may be 0."""
        standard, sign = self.symmetry.standard(shape)
        number = self.shapes.number(standard)
        check_limit("the number of shapes of terms", len(self.shapes), MAX_SHAPES)
        return number, sign

    def _before_split(self, monomial: int, how: Splitting, confined: int) -> Combination:
        """A block's monomial in the form in which it is split."""
        if how.block is None:
            return [(monomial, 1)]
        terms: Combination = [(monomial, 1)]
        if how.closing and not self.monomials.group.basis.is_traceless:
            terms = self.monomials.normal_ordered(monomial)
        to_phi = self.sectors.to_phi
        return [(phi, x * y) for psi, x in terms for phi, y in to_phi(psi, how.block, confined)]

    def _after_split(
        self, part: int, size: Size | None, how: Splitting, confined: int
    ) -> Combination:
        """The monomial of one part, of `size` qubits, in the form in which it is merged."""
        if size is None:
            return [(part, 1)]
        if how.closing:
            return [(part, 1)] if self.sectors.fits(part, size) else []
        return self.sectors.to_psi(part, size, confined)

    def _split_monomial(
        self, monomial: int, how: Splitting, confined: int, tail: int
    ) -> tuple[tuple[int, int, Scalar], ...]:
        """One block's monomial, split, as terms (the piece's monomial, the rest's, coefficient).

        The loops follow the steps of a `Splitting`: over the terms of Phi, over those of
        X -> X' + X'', and over those of each part as Psi again, or as Phi if it is closing. The
        replicas in the mask `confined` occur in no other block, so equal ones may be permuted
        within it. The `tail` on the right of this block matters only to the noise.
        """
        odd, present = self.monomials.odd, self.monomials.present
        noise = self.noises[how.noise] if how.noise else None
        found: dict[tuple[int, int], Scalar] = defaultdict(int)
        for phi, value in self._before_split(monomial, how, confined):
            tick()
            splits = [(phi, EMPTY, 1)] if how.whole else self.monomials.splits(phi)
            for piece, rest, count in splits:
                if (how.piece_is_even and odd[piece]) or (how.rest_is_even and odd[rest]):
                    continue
                # A replica stays confined to one part if the other part has none of it.
                in_piece, in_rest = confined & ~present[rest], confined & ~present[piece]
                if noise:
                    pieces = noise.applied(piece, how.piece, tail ^ odd[rest], in_piece)
                else:
                    pieces = self._after_split(piece, how.piece, how, in_piece)
                if not pieces:
                    continue
                for new_rest, of_rest in self._after_split(rest, how.rest, how, in_rest):
                    factor = value * (of_rest * count)
                    for new_piece, of_piece in pieces:
                        found[new_piece, new_rest] += factor * of_piece
        return tuple([(*parts, value) for parts, value in found.items() if value])

    def _confined(self, shape: Shape, at: int) -> int:
        """The mask of the replicas that only block `at` has, and that may be permuted there."""
        if not self.symmetry.classes:
            return 0
        confined = self.monomials.present[shape[at]]
        for other in shape[:at] + shape[at + 1 :]:
            confined &= ~self.monomials.present[other]
        return confined & ~1 if self.monomials.any_complemented(shape) else confined

    def _images(self, move: tuple[int, ...]) -> Images:
        """What a move makes of a shape: its block `at` is split, and each part goes to a place.

        The move is (shape, at, splitting, the piece's place, the rest's), all as numbers. Place
        2n + 1 is block n, with which the part merges, and place 2n is the gap before that block.
        So splitting a in the shape (a, b), to the places 0 and 3, gives shapes (piece, b * rest).

        Each image is (shape, coefficient, whether the piece has made a new block, whether the rest
        has, how many noisy replicas have a tail right after the piece).
        """
        tick()
        shape_number, at, splitting, piece_place, rest_place = move
        shape, how = self.shapes[shape_number], self.splittings[splitting]
        monomials, noise = self.monomials, self.noises[how.noise] if how.noise else None
        tail = monomials.odd_in(shape[at + 1 :]) if noise else 0
        # Place p is slot 2 p. So block n is slot 4 n + 2, and the gap before it has the slots 4 n
        # and 4 n + 1: the second is for the right one of two parts that go to the same gap.
        slots = [EMPTY] * (4 * len(shape) + 2)
        slots[2::4] = [*shape[:at], EMPTY, *shape[at + 1 :]]
        to_piece, to_rest = 2 * piece_place, 2 * rest_place
        if piece_place == rest_place and piece_place % 2 == 0:
            if how.piece_first:
                to_rest += 1
            else:
                to_piece += 1
        found: dict[tuple[int, bool, bool, int], Scalar] = defaultdict(int)
        for piece, rest, value in self._split(shape[at], how, self._confined(shape, at), tail):
            after = slots.copy()
            after[to_piece] = monomials.merged(after[to_piece], piece)
            after[to_rest] = monomials.merged(after[to_rest], rest)
            number, sign = self.standard(tuple(filter(None, after)))  # without those that are EMPTY
            if sign:
                new_piece = piece != EMPTY and slots[to_piece] == EMPTY
                new_rest = rest != EMPTY and slots[to_rest] == EMPTY
                tails = noise.count(tail ^ monomials.odd[rest]) if noise else 0
                found[number, new_piece, new_rest, tails] += value * sign
        return tuple([(key[0], value, *key[1:]) for key, value in found.items() if value])

    def labels_of(self, terms: Terms, is_chosen: Callable[[int], object]) -> Array:
        """The terms' labels, with NOWHERE for each block whose monomial is not chosen."""
        shapes, numbers = distinct_keys([terms.shapes])
        chosen = np.zeros((len(terms.labels), len(shapes)), dtype=bool)
        for at, (shape,) in enumerate(shapes):
            chosen[: len(self.shapes[shape]), at] = list(map(is_chosen, self.shapes[shape]))
        return np.where(chosen[:, numbers], terms.labels, NOWHERE)
