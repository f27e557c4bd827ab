"""A site's operator T as a tree of columns, and how its adjoint acts on polynomials."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from typing import Generic, NamedTuple, TypeVar

from flint import fmpz_mpoly

from combinatorics.counting.sums import Sum
from replica.moments.ring.workspace import Workspace

Label = TypeVar("Label", bound=Hashable)
ANY_ROW = -1
_LONG = 200_000
_COUNT_EVERY, _OVERHEAD = 50_000, 10
"""Held terms are counted after this many new ones, where a polynomial itself counts as some."""
States = dict[int, fmpz_mpoly]
"""Polynomials, filed by the mask of the replicas in which their degree is odd."""


class ColumnSum(NamedTuple):
    """The sum of sign * Pf(X_P) over the (P, sign) in `columns`, times what follows.

    What follows is the choices for the site's next column or, after the last, a weight.
    """

    columns: tuple[tuple[int, int], ...]
    then: ColumnTree | fmpz_mpoly


@dataclass(frozen=True, eq=False)
class ColumnTree:
    """The sum of some choices."""

    choices: tuple[ColumnSum, ...]

    def columns(self) -> Iterator[int]:
        """All its columns, later ones included."""
        for columns, then in self.choices:
            yield from (column for column, _ in columns)
            if isinstance(then, ColumnTree):
                yield from then.columns()

    @cached_property
    def rows(self) -> int:
        """The mask of the rows that any of its columns holds."""
        return reduce(or_, self.columns(), 0)


def totals(sums: Mapping[Label, Sum]) -> dict[Label, fmpz_mpoly]:
    """Each sum that is not 0. They are used up."""
    return {key: total for key, parts in sums.items() if (total := parts.total())}


@dataclass(frozen=True)
class Place(Generic[Label]):
    """Where a polynomial stands within a site."""

    key: Label
    """What it is filed under."""
    moves: ColumnTree
    """The choices for the next column."""
    refile: Callable[[Label, int], Label | None]
    """Gives the key that follows from a key and a column, or None if the term is to be dropped."""
    touched: bool = False
    """Whether a column so far has held one of the wanted rows."""


def lower(
    space: Workspace,
    states: Mapping[Label, fmpz_mpoly],
    starts: Callable[[Label], Iterable[Place[Label]]],
    wanted: int = ANY_ROW,
) -> dict[Label, fmpz_mpoly]:
    """Apply moves as derivatives, Pf(d/dX_P) for each column P, and file the results.

    The polynomial under `key` starts from each of the places `starts(key)`. Only the terms in which
    some column holds one of the `wanted` rows are kept, so the term with no Majorana is always left
    out.

    With the moves 1 + 5 X_12, the polynomial X_12^2 goes to 10 X_12:

    >>> from replica.exact.groups import ORTHOGONAL
    >>> space = Workspace(2, ORTHOGONAL, [])
    >>> empty, full = ColumnSum(((0b00, 1),), space.one), ColumnSum(((0b11, 1),), 5 * space.one)
    >>> start = Place("old", ColumnTree((empty, full)), refile=lambda key, column: "new")
    >>> lower(space, {"old": space.pfaffian(0b11) ** 2}, lambda key: [start])
    {'new': 10*x0}
    """
    step = _Lowered[Label](space, wanted)
    waiting = [(x, list(starts(key))) for key, x in states.items()]
    while waiting:  # once for each column of the site
        while waiting:
            polynomial, places = waiting.pop()
            # All the derivatives of one piece are held together, so it must be short.
            for piece in space.pieces(polynomial, _LONG):
                step.take_one_column(piece, places)
        waiting = [(polynomial, [place]) for place, polynomial in totals(step.partway).items()]
        step.partway.clear()
    return totals(step.finished)


class _Lowered(Generic[Label]):
    """The running sums of `lower`: terms `partway` through the site, and `finished` ones."""

    def __init__(self, space: Workspace, wanted: int) -> None:
        self.space, self.wanted = space, wanted
        self.partway = defaultdict[Place[Label], Sum](Sum)
        self.finished = defaultdict[Label, Sum](Sum)
        self._uncounted = 0

    def take_one_column(self, polynomial: fmpz_mpoly, places: list[Place[Label]]) -> None:
        """Add what the next column makes of a polynomial, from each of these places."""
        derivative, dead = self.space.lowering(polynomial), ~self.space.live_rows(polynomial)
        for place in places:
            for columns, then in place.moves.choices:
                can_wait = isinstance(then, ColumnTree) and then.rows & self.wanted
                reached = defaultdict[tuple[Label, bool], Sum](Sum)
                for column, sign in columns:
                    touched = place.touched or bool(column & self.wanted)
                    if column & dead or not (touched or can_wait):
                        continue
                    key = place.refile(place.key, column)
                    if key is not None and (part := derivative(column)):
                        reached[key, touched].add(part, sign)
                for (key, touched), parts in reached.items():
                    part = parts.total()
                    if isinstance(then, ColumnTree):
                        self.partway[Place(key, then, place.refile, touched)].add(part)
                    else:
                        self.finished[key].add(self.space.times(part, then))
                    self._count(part)

    def _count(self, part: fmpz_mpoly) -> None:
        """Note that this part has been added, and now and then check all that is held."""
        self._uncounted += len(part) + _OVERHEAD
        if self._uncounted > _COUNT_EVERY + _OVERHEAD * (len(self.partway) + len(self.finished)):
            self._uncounted = 0
            self.space.hold(sum(x.terms for x in (*self.partway.values(), *self.finished.values())))
