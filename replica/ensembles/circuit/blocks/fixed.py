"""A *fixed* step, which is any but a Haar gate or the noise, on blocks of one qubit each.

The qubits' monomials are written out as tables. With the tails, each replica's part of a table is a
sum of Pauli words, on which the step acts. The images are read as tables and monomials again.

An *element* is one of the four of a `SiteBasis`: 1, X, Y and XY, or 1, a+, a and a+ a - 1/2. A
qubit's *outer* tail is the part of its tail that comes from qubits which are not in the table.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial, reduce
from itertools import product, repeat
from math import prod
from operator import xor
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sympy
from flint import fmpq_mpoly

from combinatorics.tables.masks import Columns
from replica.ensembles.circuit.blocks.monomials import EMPTY
from replica.ensembles.circuit.blocks.moves import Moves
from replica.ensembles.circuit.blocks.sectors import Sectors
from replica.ensembles.circuit.blocks.terms import NOWHERE, Images, Terms, cut_at, total
from replica.ensembles.circuit.geometry.stages import FixedStep
from replica.ensembles.circuit.steps import Choice, HaarGate, Step
from replica.ensembles.circuit.transfer import Transfer, branches, unchanged
from replica.exact.groups import Group
from replica.exact.site_bases import SiteBasis
from replica.exact.sparse.keys import distinct_keys
from replica.exact.squares import square_relations
from replica.moments.ring.sites import crossing_sign
from replica.operators.arrays.named_gates import PAULI
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_TABLE_IMAGES = 1_000_000
MAX_STEP_IMAGES = 1_000_000
"""Of all shapes under one step. Each takes a tenth of a millisecond or so."""
_Key = TypeVar("_Key")
_Table = tuple[Columns, ...]
"""The columns of each of some qubits."""
_PerQubit = tuple[int, ...]
"""An element, a monomial or a tail for each of those qubits."""


@cache
def _in_paulis(element: int, tail: int, basis: SiteBasis) -> dict[str, sympy.Expr]:
    """An element, times a Z if `tail` is 1, as the coefficient of each Pauli letter.

    >>> from replica.exact.site_bases import LADDERS, MAJORANAS
    >>> _in_paulis(3, 1, MAJORANAS), _in_paulis(1, 0, LADDERS)  # XY Z = i, and a+ = (X - iY)/2
    ({'I': I}, {'X': 1/2, 'Y': -I/2})
    """
    one, x, y, z = (PAULI[letter] for letter in "IXYZ")
    y = y * sympy.I**basis.y_turns
    matrix = sympy.zeros(2)
    for majoranas, weight in basis.to_majoranas[element].items():
        if majoranas or not element:  # which leaves out the 1/2 in a+ a
            matrix += (one, x, y, x * y)[majoranas] * z**tail * weight / basis.scale
    return {name: value for name in "IXYZ" if (value := (PAULI[name] * matrix).trace() / 2)}


@cache
def _in_elements(letter: str, tail: int, basis: SiteBasis) -> dict[int, sympy.Expr]:
    """The inverse of `_in_paulis`, by projecting a letter on the elements, which are orthogonal."""
    expansions = enumerate(_in_paulis(element, tail, basis) for element in range(4))
    return {
        element: values[letter].conjugate() / sum(abs(x) ** 2 for x in values.values())
        for element, values in expansions
        if letter in values
    }


def _multiplied_out(sums: Iterable[dict[_Key, Any]]) -> Iterator[tuple[tuple[_Key, ...], Any]]:
    """The terms of a tensor product of sums.

    >>> list(_multiplied_out([{"X": 2}, {"I": 1, "Z": -3}]))
    [(('X', 'I'), 2), (('X', 'Z'), -6)]
    """
    for chosen in product(*(terms.items() for terms in sums)):
        yield tuple(key for key, _ in chosen), prod(value for _, value in chosen)


def _tails(outer: Sequence[int], odd: Sequence[int]) -> list[int]:
    """Each qubit's whole tail: its `outer` one, and the replicas that are `odd` on later qubits.

    >>> _tails(outer=[0b01, 0b01, 0], odd=[0, 0b10, 0b01])
    [2, 0, 0]
    """
    return [reduce(xor, odd[at + 1 :], tail) for at, tail in enumerate(outer)]


def _has_odd_tail(table: _Table, outer: _PerQubit) -> list[bool]:
    """For each qubit of a table over O, whether an odd number of replicas have a tail on it."""
    tails = _tails(outer, [reduce(xor, columns) for columns in table])
    return [tail.bit_count() % 2 == 1 for tail in tails]


class _Surroundings(NamedTuple):
    """For each qubit of a table: its outer tail `before` and `after` a step, and whether it is then
    `twirled`, as it may be if the next step on it is a Haar gate."""

    before: _PerQubit
    after: _PerQubit
    twirled: tuple[bool, ...]


class Picture(NamedTuple):
    """How steps act: by their `adjoint` or not, and with Haar gates of which `group`.

    If `parity_of_tail`, those gates keep only columns that have the parity of their tail.
    """

    adjoint: bool
    group: Group
    parity_of_tail: bool


class _FixedAction:
    """What a `step` on the qubits 1, 2, ... makes of their monomials. None is the identity."""

    def __init__(self, step: Step | None, picture: Picture, sectors: Sectors) -> None:
        self._step, self._picture, self._sectors = step, picture, sectors
        self._monomials, self._basis = sectors.monomials, sectors.monomials.group.basis
        self._ring = sectors.numbers.ring
        self._zeros = square_relations(self._ring)
        self._branches, self._on_replica = cache(branches), cache(self._replica_image)
        self._columns, self._on_table = cache(self._columns_of), cache(self._twirled_image)
        self.on_monomials = cache(self._monomials_image)

    def _collected(self, terms: Iterable[tuple[_Key, fmpq_mpoly]]) -> dict[_Key, fmpq_mpoly]:
        """The terms added up, with known squares such as i^2 = -1 used, and without zeros."""
        sums: dict[_Key, fmpq_mpoly] = defaultdict(lambda: self._ring(0))
        for key, value in terms:
            sums[key] += value
        reduced = {key: reduce(fmpq_mpoly.__mod__, self._zeros, x) for key, x in sums.items()}
        return {key: value for key, value in reduced.items() if value}

    def _replica_image(
        self,
        transfer: Transfer,
        qubits: tuple[int, ...],
        elements: _PerQubit,
        before: _PerQubit,
        after: _PerQubit,
    ) -> list[tuple[_PerQubit, fmpq_mpoly]]:
        """One replica's `elements` after a Pauli `transfer` map on some `qubits`, counted from 1.

        `before` and `after` are 1 on each qubit where this replica has an outer tail.
        """
        basis, ring, terms = self._basis, self._ring, []
        tails = _tails(before, [element in (1, 2) for element in elements])
        for given, phase in _multiplied_out(map(_in_paulis, elements, tails, repeat(basis))):
            letters, word = list(given), "".join(given[q - 1] for q in qubits)
            for image, value in transfer(word).items():
                for q, letter in zip(qubits, image, strict=True):
                    letters[q - 1] = letter
                new_tails = _tails(after, [letter in "XY" for letter in letters])
                sums = map(_in_elements, letters, new_tails, repeat(basis))
                terms += [(new, ring(value) * ring(phase * x)) for new, x in _multiplied_out(sums)]
        return list(self._collected(terms).items())

    def _sign(self, table: _Table, outer: _PerQubit) -> int:
        """What these qubits add to eps, the sign between reading a table by rows and by columns."""
        sign, inner = 1, 0  # the tail that comes from the table's later qubits
        for columns, tail in zip(reversed(table), reversed(outer), strict=True):
            factor, odd = crossing_sign(self._monomials.rows, columns, tail ^ inner)
            sign, inner = sign * factor, odd ^ tail
        return sign

    def _columns_of(self, elements: tuple[int, ...]) -> Columns:
        """One qubit's columns, from the element that each replica has there."""
        by_replica = map(self._basis.columns, elements, range(len(elements)))
        return tuple(map(sum, zip(*by_replica, strict=True)))

    def _after_transfers(
        self, step: Step | None, table: _Table, around: _Surroundings
    ) -> Iterator[tuple[_Table, fmpq_mpoly]]:
        """A table after a step that is a sum of `branches`, as terms (table, coefficient).

        A branch has one map for each replica. So the table is read by rows, each row takes its map,
        and the product of the rows' images is read by columns again. Each reading has its sign.
        """
        k, qubits = self._monomials.k, step.qubits if step else ()
        listed = self._branches(step, k, self._picture.adjoint) if step else [(unchanged,) * k]
        for transfers in listed:
            by_replica = []
            for r, transfer in enumerate(transfers):
                elements = tuple([self._basis.monomial(columns, r) for columns in table])
                before = tuple([tail >> r & 1 for tail in around.before])
                after = tuple([tail >> r & 1 for tail in around.after])
                by_replica.append(self._on_replica(transfer, qubits, elements, before, after))
            count = prod(map(len, by_replica))
            check_limit("the number of images of one table under a step", count, MAX_TABLE_IMAGES)
            factor = self._ring(self._sign(table, around.before))
            for chosen in product(*by_replica):
                tick()
                new_elements, values = zip(*chosen, strict=True)
                image = tuple(map(self._columns, zip(*new_elements, strict=True)))
                yield image, prod(values, start=factor) * self._sign(image, around.after)

    def _after_haar_gate(
        self, qubits: Sequence[int], table: _Table, outer: _PerQubit
    ) -> Iterator[tuple[_Table, fmpq_mpoly]]:
        """A table after a Haar gate in a `Choice`. Its qubits merge, and are written out again."""
        width = self._monomials.group.sites_per_qubit
        reflects = self._picture.group.has_reflections
        odd = _has_odd_tail(table, outer)[qubits[-1] - 1] if reflects else None
        columns = tuple(column for q in qubits for column in table[q - 1])
        for monomial, n in self._monomials.twirled(columns, odd):
            for written, value in self._sectors.tables(monomial, len(qubits)).items():
                image = list(table)
                for at, q in enumerate(qubits):
                    image[q - 1] = written[at * width : (at + 1) * width]
                yield tuple(image), self._ring(n) * value

    def _table_image(
        self, step: Step | None, table: _Table, around: _Surroundings
    ) -> Iterator[tuple[_Table, fmpq_mpoly]]:
        """What any step makes of one table, as terms (table, coefficient)."""
        if isinstance(step, Choice):
            yield table, self._ring(step.rest)
            for probability, option in step.options:
                for image, value in self._table_image(option, table, around):
                    yield image, value * self._ring(probability)
        elif isinstance(step, HaarGate):
            yield from self._after_haar_gate(step.qubits, table, around.before)
        else:
            yield from self._after_transfers(step, table, around)

    def _twirled_image(self, table: _Table, around: _Surroundings) -> dict[_PerQubit, fmpq_mpoly]:
        """What the step makes of one table, with each qubit's columns read as monomials again."""
        terms = []
        for image, value in self._collected(self._table_image(self._step, table, around)).items():
            sums, odd_tails = [], _has_odd_tail(image, around.after)
            for columns, twirled, odd in zip(image, around.twirled, odd_tails, strict=True):
                parity = odd if self._picture.parity_of_tail else None
                sums.append(dict(self._monomials.on_qubit(columns, twirled, parity)))
            terms += [(monomials, value * n) for monomials, n in _multiplied_out(sums)]
        return self._collected(terms)

    def _monomials_image(
        self, old: _PerQubit, around: _Surroundings
    ) -> dict[_PerQubit, fmpq_mpoly]:
        """What the step makes of a term of Psi that has these monomials on its qubits."""
        if self._step is None and around.before == around.after:  # on one qubit
            awaits_twirl = around.twirled[0] and self._monomials.listed[old[0]].columns
            if not awaits_twirl:
                return {old: self._ring(1)}
        terms = []
        for table, weight in _multiplied_out(self._sectors.tables(x, 1) for x in old):
            terms += [(new, value * weight) for new, value in self._on_table(table, around).items()]
        return self._collected(terms)


class FixedSteps:
    """Applies fixed steps to all terms. Each qubit whose modes they change is a block already."""

    def __init__(self, moves: Moves, picture: Picture) -> None:
        self._moves = moves
        self._action = cache(partial(_FixedAction, picture=picture, sectors=moves.sectors))

    def _new_monomials(
        self, fixed: FixedStep, old: Sequence[int], outer: Sequence[int]
    ) -> Iterator[tuple[list[int], fmpq_mpoly]]:
        """What a step makes of the `old` monomials of its segments, as (monomials, coefficient).

        `outer` has the tail that the rest of the chain gives each segment. The step acts on its own
        qubits. The others, which lie under its Jordan-Wigner string, keep their Pauli letters. So
        where their tail has changed, the same letters are read as other modes.
        """
        odd_in, own = self._moves.monomials.odd_in, fixed.qubit_places
        others = [at for at in range(len(old)) if at not in own]
        tails = tuple(outer[at] ^ odd_in(old[x] for x in others if x > at) for at in own)
        around = _Surroundings(tails, tails, tuple(fixed.twirled[at] for at in own))
        images = self._action(fixed.step).on_monomials(tuple(old[at] for at in own), around)
        for image, value in images.items():
            new, sums = list(old), []
            for at, monomial in zip(own, image, strict=True):
                new[at] = monomial
            for at in others:
                before, after = (outer[at] ^ odd_in(x[at + 1 :]) for x in (old, new))
                around = _Surroundings((before,), (after,), (fixed.twirled[at],))
                sums.append(self._action(None).on_monomials((old[at],), around))
            for reread, factor in _multiplied_out(sums):
                for at, (monomial,) in zip(others, reread, strict=True):
                    new[at] = monomial
                yield new, value * factor

    def _images(self, fixed: FixedStep, key: tuple[int, ...]) -> Images:
        """What a step makes of a shape: terms (shape, coefficient, which segments are filled).

        The key is the shape's number, and then the place in it of each of the step's segments:
        2i + 1 is the shape's block i, and 2i the gap before that. The shape is cut there into the
        `old` monomials of the segments, and the parts `around` them, which only give tails. A
        segment is filled if its new monomial is not 1.
        """
        moves, (shape, *places) = self._moves, key
        old, around = cut_at(moves.shapes[shape], places)
        outer = [moves.monomials.odd_in(sum(around[at + 1 :], ())) for at in range(len(old))]
        # If the step cannot feel tails, only their parity matters, for any twirl that follows.
        if not fixed.feels_tails:
            outer = [tail.bit_count() % 2 for tail in outer]
        found: dict[tuple[int, ...], fmpq_mpoly] = defaultdict(lambda: moves.numbers.ring(0))
        for new, value in self._new_monomials(fixed, old, outer):
            image = around[0]
            for monomial, following in zip(new, around[1:], strict=True):
                image += following if monomial == EMPTY else (monomial, *following)
            number, sign = moves.standard(image)
            found[(number, *(monomial != EMPTY for monomial in new))] += value * sign
        scalar = moves.numbers.of_polynomial
        return [(number, scalar(x), *filled) for (number, *filled), x in found.items() if x]

    def applied(self, fixed: FixedStep, terms: Terms) -> Terms:
        """The terms after one step. Its segments' labels are taken out, and put back if filled.

        The images of the first shapes foretell the number of all, so too many are soon refused.
        """
        keys = [terms.shapes, *map(terms.places, fixed.segments)]
        all_keys, done, total_images = len(distinct_keys(keys)[0]), 0, 0

        def images_of(key: tuple[int, ...]) -> Images:
            nonlocal done, total_images
            found = self._images(fixed, key)
            done, total_images = done + 1, total_images + len(found)
            if total_images > MAX_STEP_IMAGES // 100:
                what = "the number of images of all terms under a step, by estimate,"
                check_limit(what, total_images * all_keys // done, MAX_STEP_IMAGES)
            return found

        segments = np.array(fixed.segments, dtype=np.int16)
        labels = np.where(np.isin(terms.labels, segments), NOWHERE, terms.labels)
        images, _, filled = terms._replace(labels=labels).mapped(
            keys, images_of, self._moves.numbers
        )
        if not images.size:
            return images
        labels = np.concatenate([images.labels, np.where(filled, segments[:, None], NOWHERE)])
        return total([images._replace(labels=np.sort(labels, axis=0))])
