"""One layer, applied to all terms: the old blocks are split up, and the pieces join the new ones.

The chain is a list of S segments, and a block's label is the number of its first segment. During a
sweep, S is added to the labels of what is left of the old blocks, so these stand after the new
ones. Each term then takes one of the `moves` at a time, always on its leftmost old block. The terms
with the most moves to go are taken first, so that like terms meet and are added.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from math import prod

import numpy as np

from replica.ensembles.circuit.blocks.moves import Moves, Splitting
from replica.ensembles.circuit.blocks.terms import NOWHERE, Scalar, Terms, total
from replica.ensembles.circuit.geometry.line import SegmentedLine
from replica.ensembles.circuit.geometry.stages import BlockOf, blocks_in
from replica.ensembles.circuit.noise import Noise
from replica.exact.sparse.keys import Array, distinct_keys
from replica.exact.symbols import Size
from symfun.common.watch import tick


def _pieces(
    block: Sequence[int], after: BlockOf, sizes: Sequence[Size], noisy: bool
) -> list[list[int]]:
    """The segments of an old block, grouped by the block in which they lie `after` the sweep.

    Noise goes from left to right, so then each piece is an interval, and a symbolic size is alone.

    >>> [_pieces([0, 1, 2], {0: 0, 1: 1, 2: 0}, [1, 1, 1], noisy) for noisy in (False, True)]
    [[[0, 2], [1]], [[0], [1], [2]]]
    """
    pieces: dict[tuple[int, int], list[int]] = defaultdict(list)
    start = previous = block[0]  # of the interval, if they count
    for segment in block:
        is_whole = isinstance(sizes[previous], int) and isinstance(sizes[segment], int)
        goes_on = is_whole and segment == previous + 1 and after[segment] == after[previous]
        if noisy and not goes_on:
            start = segment
        pieces[after[segment], start].append(segment)
        previous = segment
    return list(pieces.values())


class Sweep:
    """The way from the blocks `before` to the blocks `after`. Call it on the terms.

    Any `noise` comes first. If it is `closing`, each new block is a part of an old one and is left
    with Phi, not Psi. Terms with an odd string in one of the new blocks `even` are dropped.
    """

    def __init__(
        self,
        moves: Moves,
        line: SegmentedLine,
        before: BlockOf,
        after: BlockOf,
        noise: Noise | None = None,
        closing: bool = False,
        even: Collection[int] = (),
    ) -> None:
        self._moves, self._line, self._after = moves, line, after
        self._noise, self._closing, self._even = noise, closing, even
        self._offset = len(line.sizes)
        self._on_tail = cache(self._tail_factor)
        # The next move of an old block, by its label. The last entry is for NOWHERE, and stays 0.
        tables = np.zeros((5, 2 * self._offset + 1), dtype=np.int16)
        self._splitting, self._piece_label, self._rest_label, self._piece_end, self._to_go = tables
        for block in blocks_in(before):
            self._plan(_pieces(block, after, line.sizes, noise is not None))

    def _plan(self, pieces: list[list[int]]) -> None:
        """Record the moves of an old block that falls into these pieces, each a list of segments.

        Move n takes off piece n, and the rest waits under the old label of piece n + 1. Without
        noise, the last piece needs no move: it is the rest of the one before, and goes on at once.
        Only the first move turns Psi into Phi, and a block that just moves whole stays Psi. A size
        of None in the `Splitting` skips that change of form.

        Under the label on which a move acts, the five tables get its `Splitting`, the labels of its
        piece and its rest, the segment after the piece, and the number of moves still to go.
        """
        count = len(pieces) if self._noise else max(1, len(pieces) - 1)
        stays_psi = len(pieces) == 1 and not (self._noise or self._closing)
        size = self._line.size
        for n, piece in enumerate(pieces[:count]):
            piece_label, rest_label, rest_size = self._after[piece[0]], NOWHERE, None
            if n + 1 < count:
                rest_label = self._offset + pieces[n + 1][0]
            elif n + 1 < len(pieces):
                rest_label, rest_size = self._after[pieces[-1][0]], size(pieces[-1])
            how = Splitting(
                block=None if n > 0 or stays_psi else size(x for part in pieces for x in part),
                piece=None if stays_psi else size(piece),
                rest=rest_size,
                whole=n + 1 == len(pieces),
                noise=self._noise,
                closing=self._closing,
                piece_is_even=piece_label in self._even,
                rest_is_even=rest_label in self._even,
                piece_first=piece_label < rest_label,
            )
            label = self._offset + piece[0]
            self._splitting[label] = self._moves.splittings.number(how)
            self._piece_label[label], self._rest_label[label] = piece_label, rest_label
            self._piece_end[label], self._to_go[label] = piece[-1] + 1, count - n

    def _tail_factor(self, start: int, stop: int) -> Scalar:
        """The noise's factor on one replica's tail, along the segments from `start` to `stop`."""
        assert self._noise
        sizes = self._line.sizes[start:stop]
        whole = sum(size for size in sizes if isinstance(size, int))
        symbolic = [size for size in sizes if not isinstance(size, int)]
        return prod(map(self._moves.noises[self._noise].on_tail, [whole, *symbolic]))

    def _past_empty(self, terms: Terms, tails: Array, start: Array | int) -> Terms:
        """The terms after the noise on the empty segments from `start` up to their next old block.

        There, term n has a Z in tails[n] of the noisy replicas.
        """
        if not tails.any():
            return terms
        stop = np.where(terms.labels < self._offset, NOWHERE, terms.labels).min(axis=0)
        ends = [np.where(tails > 0, end, 0) for end in (start, stop - self._offset)]
        gaps, numbers = distinct_keys([tails, *ends])
        factors = [self._on_tail(first, last) ** count for count, first, last in gaps]
        return terms.times(self._moves.numbers.values(factors), numbers)

    def _moved(self, terms: Terms) -> Terms:
        """Every term after the next move of its leftmost old block, which is its block `at`.

        The new shapes come from `Moves`. Here that block's label is taken out, and those of the
        piece and the rest are put in wherever these have made new blocks.
        """
        labels = terms.labels
        at = (labels < self._offset).sum(axis=0, dtype=np.int16)
        label = np.take_along_axis(labels, at[None], axis=0)[0]
        targets = self._piece_label[label], self._rest_label[label]
        places = [np.where(target == NOWHERE, 0, terms.places(target)) for target in targets]
        keys = [terms.shapes, at, self._splitting[label], *places]
        others = terms._replace(labels=np.where(labels[:-1] < label, labels[:-1], labels[1:]))
        moved, sources, details = others.mapped(keys, self._moves.images, self._moves.numbers)
        if not moved.size:
            return moved
        *are_new, tails = details
        new = np.where(are_new, np.take(targets, sources, axis=1), NOWHERE)
        moved = moved._replace(labels=np.sort(np.vstack([moved.labels, new]), axis=0))
        if not self._noise:
            return moved
        return self._past_empty(moved, tails, self._piece_end[label][sources])

    def _at_start(self, terms: Terms) -> Terms:
        """The terms with their blocks labelled as old, after the noise on the left of them all."""
        terms = terms.relabelled({label: label + self._offset for label in range(self._offset)})
        if not self._noise:
            return terms
        moves, (shapes, numbers) = self._moves, distinct_keys([terms.shapes])
        odd = (moves.monomials.odd_in(moves.shapes[shape]) for (shape,) in shapes)
        tails = np.array(list(map(moves.noises[self._noise].count, odd)), dtype=np.int8)
        return self._past_empty(terms, tails[numbers], start=0)

    def _queue(self, terms: Terms, waiting: dict[int, list[Terms]]) -> None:
        """Add the terms to those that are `waiting`, which go by their number of moves to go."""
        to_go = self._to_go.take(terms.labels[:-1], mode="clip").sum(axis=0, dtype=np.int32)
        counts = np.flatnonzero(np.bincount(to_go)).tolist()
        for count in counts:
            part = terms if len(counts) == 1 else terms.taken(np.flatnonzero(to_go == count))
            waiting[count].append(part)

    def __call__(self, terms: Terms) -> Terms:
        waiting: dict[int, list[Terms]] = defaultdict(list)
        waiting[0].append(terms.taken(np.arange(0, dtype=np.int64)))  # in case that none is left
        self._queue(self._at_start(terms), waiting)
        while to_go := max(waiting):
            tick()
            if (terms := total(waiting.pop(to_go))).size:
                self._queue(self._moved(terms), waiting)
        terms = total(waiting.pop(0))
        return terms._replace(values=terms.values.reduced())
