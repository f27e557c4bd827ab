"""<Phi, T_1 ... T_N 1>, by applying the adjoint of each region's T to Phi, from the left.

The adjoint differentiates, so polynomials only shrink and nothing needs truncating. The last few
regions go together `by_rows` if their columns commute, and the others one at a time by `levels`.

A region of a small or plain integer size is summed at once. Any other is `deferred`: its terms are
tagged with their `Path`, and `closed_form` sums them later.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from flint import fmpq, fmpq_mpoly, fmpz_mpoly

from combinatorics.counting.sums import Sum
from replica.boundaries.blocks import Blocks
from replica.boundaries.chain import by_rows, powers
from replica.boundaries.chain.by_rows import Form
from replica.boundaries.chain.levels import SiteOperator, through
from replica.boundaries.chain.powers import Path
from replica.boundaries.region import Region
from replica.boundaries.site.block_polynomial import BlockSite
from replica.boundaries.site.moves import States, totals
from replica.boundaries.site.qubit import Qubit
from replica.boundaries.site.words import TRACES, Reading
from replica.exact.symbols import Size
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl.by_sector import common_scale
from replica.moments.twirl.invariant import Part, Poles
from symfun.common.watch import tick, tracked

_SMALL_SIZE = 32
_SHORT_REGION, _FEW_TERMS = 2, 5000
"""So short a region has few levels, and on so few terms those are quicker than the rows."""
Dependence = tuple[Poles, tuple[Path, ...]]
PathSums = dict[Dependence, fmpq_mpoly]
"""For each denominator, and a path through each deferred region, a polynomial in the atoms."""
_Terms = dict[tuple[Any, ...], fmpq_mpoly]


class Custom(Protocol):
    """A piece of a boundary that applies itself."""

    @property
    def size(self) -> int: ...

    def passed(self, states: States) -> tuple[States, int]:
        """The states after it, and a divisor."""


Piece = Region | Blocks | Custom


def deferred(piece: Piece) -> bool:
    """Whether the size is symbolic, or makes powers of its eigenvalues too long to carry."""
    if not isinstance(piece, Region | Blocks):
        return False
    if not isinstance(piece.repeats, int):
        return True
    values = piece.values()
    if values and piece.repeats > _SMALL_SIZE:
        return True
    return not all(x.is_number and all(y.is_Rational for y in x.as_real_imag()) for x in values)


def deferred_sizes(pieces: Sequence[Piece]) -> list[Size]:
    """How often each deferred piece repeats its site: the `sizes` of a `ClosedForm`."""
    repeated = [x for x in pieces if isinstance(x, Region | Blocks)]
    return [x.repeats for x in repeated if x.size != 0 and deferred(x)]


def markers_for(pieces: Sequence[Piece]) -> int:
    """How many markers the workspace needs: for the poles, the deferred pieces, and counters."""
    return 1 + len(_marker_numbers([piece for piece in pieces if piece.size != 0]))


def add_to(table: PathSums, more: PathSums, weight: fmpq_mpoly | int = 1) -> None:
    """table += weight * more."""
    for key, value in more.items():
        if total := value * weight + table.pop(key, 0):
            table[key] = total


def _entering(space: Workspace, parts: Sequence[Part]) -> tuple[States, list[Poles], fmpq]:
    """The parts as states. Power n of the first marker stands for the n-th poles of the list."""
    labels = {poles: n for n, poles in enumerate(dict.fromkeys(part.poles for part in parts))}
    polynomials, scale = common_scale(parts)
    sums = defaultdict[int, Sum](Sum)
    for part, polynomial in zip(parts, polynomials, strict=True):
        tick()
        sums[part.odd].add(polynomial * space.extra(0) ** labels[part.poles])
    return totals(sums), list(labels), scale


def _marker_numbers(pieces: Sequence[Piece]) -> dict[int, int]:
    """The marker of each piece that may need one, by its place in the list."""
    first_counted = len(pieces) - by_rows.MAX_REGIONS
    places = [at for at, piece in enumerate(pieces) if deferred(piece) or at >= first_counted]
    return {at: number for number, at in enumerate(places, 1)}


def _with_paths(space: Workspace, terms: _Terms, at: int, form: Form, size: int | None) -> _Terms:
    """Turn the count in place `at` of each key into paths, or into None if the size is given."""

    def factors(n: int) -> Iterator[tuple[Path | None, fmpq_mpoly | fmpq]]:
        if size is None:
            yield from form.paths(n)
        else:
            values = (space.scalars(powers.at_size(path, size)) * c for path, c in form.paths(n))
            yield None, sum(values, space.scalars(0))

    known = {n: list(factors(n)) for n in {key[at] for key in terms}}
    result: _Terms = defaultdict(lambda: space.scalars(0))
    for key, value in terms.items():
        tick()
        for path, factor in known[key[at]]:
            result[(*key[:at], path, *key[at + 1 :])] += value * factor
    return result


class _Walk:
    """One pass along the chain, with what is needed to read the markers afterwards."""

    def __init__(
        self, space: Workspace, pieces: list[Piece], reading: Reading, with_parity: int
    ) -> None:
        self.space, self.pieces = space, pieces
        self.reading, self.with_parity = reading, with_parity
        self.markers = _marker_numbers(pieces)
        self.paths: dict[int, list[Path]] = {}
        self.divisor = 1

    def commuting_end(self, states: States) -> list[by_rows.Commuting]:
        """The last regions that can go by rows."""
        qubits: list[Qubit] = []
        has_few_terms = sum(map(len, states.values())) < _FEW_TERMS
        for piece in reversed(self.pieces[-by_rows.MAX_REGIONS :]):
            if not isinstance(piece, Region):
                break
            if has_few_terms and isinstance(piece.size, int) and piece.size <= _SHORT_REGION:
                break
            qubits.insert(0, Qubit(self.space, piece, self.reading, self.with_parity))
        start = len(self.pieces) - len(qubits)
        counters = [self.space.extra(self.markers[at]) for at in range(start, len(self.pieces))]
        return by_rows.commuting_end(qubits, counters, set(states) if start == 0 else None)

    def past(self, at: int, states: States) -> States:
        """The states after the piece in this place."""
        piece = self.pieces[at]
        site: SiteOperator
        if isinstance(piece, Region):
            site = Qubit(self.space, piece, self.reading, self.with_parity)
        elif isinstance(piece, Blocks):
            blocks = piece.times_parity(self.with_parity, from_left=False)
            site = BlockSite(self.space, blocks, self.reading, states)
        else:
            states, divisor = piece.passed(states)
            self.divisor *= divisor
            return states
        marker = self.space.extra(self.markers[at]) if deferred(piece) else None
        states, divisor, self.paths[at] = through(site, states, at == len(self.pieces) - 1, marker)
        self.divisor *= divisor
        return states

    def read(
        self, constant: fmpz_mpoly, forms: Sequence[Form], labels: list[Poles], scale: fmpq
    ) -> PathSums:
        """The table for a polynomial in the markers, where the last regions had these forms."""
        tagged = [at for at, piece in enumerate(self.pieces) if deferred(piece)]
        terms: _Terms = self.space.by_marker(constant)
        for at, form in enumerate(forms, len(self.pieces) - len(forms)):
            size = None if at in tagged else self.pieces[at].size
            terms = _with_paths(self.space, terms, self.markers[at], form, size)
        table: PathSums = {}
        for key, value in terms.items():
            tick()
            marks = [(at, key[self.markers[at]]) for at in tagged]
            taken = tuple(self.paths[at][mark] if at in self.paths else mark for at, mark in marks)
            table[labels[key[0]], taken] = value * (scale / self.divisor)
        return table


def transfer(
    space: Workspace,
    parts: Sequence[Part],
    regions: Sequence[Piece],
    reading: Reading = TRACES,
    with_parity: int = 0,
    widest: int | None = None,
) -> PathSums:
    """The table for these parts of Phi. The space needs `markers_for(regions)` markers.

    The replicas in the mask `with_parity` are first multiplied by Z...Z from the left. It saves
    work to give `widest`, if no part of a sector of Phi exceeds it.
    """
    states, labels, scale = _entering(space, parts)
    if not states:
        return {}
    walk = _Walk(space, [piece for piece in regions if piece.size != 0], reading, with_parity)
    run = walk.commuting_end(states)
    leading = len(walk.pieces) - len(run)
    for at in tracked(range(leading), leading):
        states = walk.past(at, states)
    if run:
        constants = by_rows.constant_terms(space, run, states, widest)
    else:
        constants = {(): space.constant_part(states.get(0, space.zero))}
    table: PathSums = {}
    for forms, constant in constants.items():
        add_to(table, walk.read(constant, forms, labels, scale))
    return table
