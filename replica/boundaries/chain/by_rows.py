"""The last few regions together, summed row by row, where their columns commute.

T depends on the tail, and each qubit changes the tail. But often all the tails that a region can
reach from a given one have the same weights, in the gauge. Those weights are a `Form`, and T is
then plain multiplication by one polynomial. That is so for any permutation, for Z inserts and for
basis states, and not for X inserts.

Each region's T^M is a combination of the S^n / n! of its form, so the sum needs only the constant
term of exp(z_1 S_1 + z_2 S_2 + ...) F, with a counter z for each region. The columns commute, so
all those that hold the first row can act first. Whatever still holds that row afterwards can never
become a constant, and is dropped. Then comes the second row, and so on. The polynomials shrink far
faster than they do level by level, where every row is a little shorter at each step.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from math import comb, factorial, inf
from typing import NamedTuple

import sympy
from flint import fmpq, fmpz_mpoly

from combinatorics.counting.sums import Sum
from replica.boundaries.chain.powers import Path
from replica.boundaries.site.moves import ColumnSum, ColumnTree, Place, States, lower, totals
from replica.boundaries.site.qubit import Qubit
from replica.moments.ring.workspace import Workspace
from symfun.common.watch import tick, tracked

MAX_REGIONS = 3


@dataclass(frozen=True, eq=False)
class Form:
    """T = e + S / denominator, where S is the part of `moves` that holds a Majorana.

    If the two modes of the qubit act alike, T = sign * D^2 instead, `moves` is the D of one mode,
    and S is D without its term 1, if it has one. One mode at a time is much the cheaper.
    """

    moves: ColumnTree
    eigenvalue: sympy.Expr
    denominator: int
    sign: int | None = None

    @property
    def fills_every_mode(self) -> bool:
        """Whether D has no term 1, as under a tail that is odd on a cycle."""
        return self.sign is not None and self.eigenvalue == 0

    def paths(self, n: int) -> Iterator[tuple[Path, fmpq]]:
        """The factor of S^n / n! in T^M, as a combination of paths."""
        e = self.eigenvalue
        if self.sign is None:
            yield frozenset({(e, n + 1)}), fmpq(factorial(n), self.denominator**n)
        elif e != 0:  # binom(2M, n) in terms of the binom(M, j), by (1 + x)^2 = 1 + (2x + x^2)
            for j in range((n + 1) // 2, n + 1):
                ways = comb(j, n - j) * 2 ** (2 * j - n)
                yield frozenset({(e, j + 1)}), fmpq(factorial(n) * ways * self.sign**j)
        elif n % 2 == 0:
            yield frozenset({(e, n // 2 + 1)}), fmpq(factorial(n) * self.sign ** (n // 2))


def _contents(moves: ColumnTree) -> tuple[object, ...]:
    """A value that is equal for equal moves."""
    return tuple(
        (columns, _contents(then) if isinstance(then, ColumnTree) else str(then))
        for columns, then in moves.choices
    )


def _weighted(moves: ColumnTree, counter: fmpz_mpoly) -> ColumnTree:
    """The moves with each weight multiplied by the counter."""
    choices = []
    for columns, then in moves.choices:
        counted = _weighted(then, counter) if isinstance(then, ColumnTree) else then * counter
        choices.append(ColumnSum(columns, counted))
    return ColumnTree(tuple(choices))


def _form(qubit: Qubit, tail: int, counter: fmpz_mpoly) -> Form:
    moves, eigenvalue, one = qubit.moves_with_tail(tail), qubit.eigenvalue(tail), qubit.space.one
    if len(moves.choices) == 1 and qubit.denominator == 1:
        firsts, then = moves.choices[0]
        if isinstance(then, ColumnTree) and len(then.choices) == 1:
            seconds, weight = then.choices[0]
            if firsts == seconds and weight in (one, -one):
                sign = 1 if weight == one else -1
                return Form(ColumnTree((ColumnSum(firsts, counter),)), eigenvalue, 1, sign)
    return Form(_weighted(moves, counter), eigenvalue, qubit.denominator)


def _changes(qubit: Qubit, moves: ColumnTree) -> set[int]:
    """Sets of replicas which, added up, give every change that these moves make to the tail."""
    found = set()
    for columns, then in moves.choices:
        first = qubit.parity(columns[0][0])
        found |= {first ^ qubit.parity(column) for column, _ in columns}
        if isinstance(then, ColumnTree):
            seconds = (column for later, _ in then.choices for column, _ in later)
            found |= {first ^ qubit.parity(column) for column in seconds}
        else:
            found.add(first)
    return found


def _forms_by_tail(qubit: Qubit, tails: set[int], counter: fmpz_mpoly) -> dict[int, Form] | None:
    """The form at each of these tails and at all that they lead to, or None if T is not plain.

    Each S carries one power of the `counter`.
    """
    contents = cache(lambda kind: _contents(qubit.moves_with_tail(kind)))
    found: dict[int, Form] = {}
    for start in sorted(tails):
        if start in found:
            continue
        tick()
        reached = {start}
        for change in _changes(qubit, qubit.moves_with_tail(start)):
            if start ^ change not in reached:
                reached |= {tail ^ change for tail in reached}
        kinds = {qubit.representative(tail) for tail in reached}
        own = contents(qubit.representative(start))
        if any(contents(kind) != own for kind in kinds):
            return None
        found |= dict.fromkeys(reached, _form(qubit, start, counter))
    return found


class Commuting(NamedTuple):
    """A region whose columns commute, its form at each tail, and the variable that counts them."""

    qubit: Qubit
    forms: dict[int, Form]
    counter: fmpz_mpoly


class _Guess(NamedTuple):
    """The forms that a polynomial's columns so far were taken from, and the tails that they leave.

    The tails are known only at the end. So a region's form is guessed in all ways when its first
    column acts, and the wrong guesses are dropped at the end.
    """

    forms: tuple[Form | None, ...]
    tails: tuple[int, ...]
    """For each region, the replicas that the columns so far in later regions leave odd."""

    def guessing(self, at: int, form: Form) -> "_Guess":
        """With this form for the region in place `at`."""
        return _Guess((*self.forms[:at], form, *self.forms[at + 1 :]), self.tails)

    def changed(self, at: int, change: int) -> "_Guess":
        """After a column in region `at`, which is in the tail of each region before it."""
        return _Guess(self.forms, (*(tail ^ change for tail in self.tails[:at]), *self.tails[at:]))


def commuting_end(
    qubits: Sequence[Qubit], counters: Sequence[fmpz_mpoly], odd: set[int] | None
) -> list[Commuting]:
    """As many regions from the end of the list as commute.

    `odd` lists the sets of odd replicas that enter the first of them, if those are known.
    """
    found: list[Commuting] = []
    tails = {0}
    for at in reversed(range(len(qubits))):
        if at == 0 and odd is not None:
            tails = {t for t in tails if any(qubits[0].can_lead(before, t) for before in odd)}
        forms = _forms_by_tail(qubits[at], tails, counters[at])
        if forms is None:
            break
        found.insert(0, Commuting(qubits[at], forms, counters[at]))
        tails = set(forms)
    return found


def _exhausted(
    space: Workspace, run: Sequence[Commuting], states: dict[_Guess, fmpz_mpoly], row: int
) -> dict[_Guess, fmpz_mpoly]:
    """The terms without this row, after the exponential of all columns that hold it."""
    guesses = [list(dict.fromkeys(region.forms.values())) for region in run]

    def after_column(at: int, key: _Guess, column: int) -> _Guess:
        return key.changed(at, run[at].qubit.parity(column))

    refiles = [partial(after_column, at) for at in range(len(run))]

    def starts(key: _Guess) -> Iterator[Place[_Guess]]:
        for at, known in enumerate(key.forms):
            for form in [known] if known else guesses[at]:
                if not (form.fills_every_mode and 0 < at < len(run) - 1):  # else done already
                    yield Place(key.guessing(at, form), form.moves, refiles[at])

    without_row: dict[str | int, int] = {
        at: 0 for at, pair in enumerate(space.pairs) if pair >> row & 1
    }
    kept, n = defaultdict[_Guess, Sum](Sum), 0
    while states:
        for key, polynomial in states.items():
            if part := polynomial.subs(without_row):
                kept[key].add(part)
        space.hold(sum(x.terms for x in kept.values()) + sum(map(len, states.values())))
        n += 1
        states = lower(space, states, starts, wanted=1 << row)
        states = {key: x for key in list(states) if (x := _fitting(run, states.pop(key), n) / n)}
    return totals(kept)


def _fitting(run: Sequence[Commuting], polynomial: fmpz_mpoly, steps: int) -> fmpz_mpoly:
    """Without the terms that put more columns in a short region than it has room for."""
    for qubit, _, counter in run:
        if isinstance(qubit.repeats, int) and 2 * qubit.repeats < steps:
            polynomial %= counter ** (2 * qubit.repeats + 1)
    return polynomial


def _settled(run: Sequence[Commuting], key: _Guess) -> tuple[tuple[Form, ...], int] | None:
    """The true forms and the sign of the gauges, now that the tails are known; or a wrong guess."""
    forms, sign = [], 1
    for at, (region, guess, tail) in enumerate(zip(run, key.forms, key.tails, strict=True)):
        form = region.forms.get(tail)
        if form is None or guess not in (None, form):
            return None
        forms.append(form)
        if at + 1 < len(run):
            sign *= region.qubit.gauge(tail) * run[at + 1].qubit.gauge(tail)
    return tuple(forms), sign


def _most_filling_columns(middle: Qubit, widest: int | None) -> float:
    """The most columns that a form which fills every mode can take in the middle region.

    Each such column holds the same combination of a cycle's rows, and no combination of rows is
    longer than `widest`. A region of known size needs one column for each of its modes, or none.
    """
    most = inf if widest is None else widest - widest % 2
    if not isinstance(middle.repeats, int):
        return most
    return 2 * middle.repeats if 2 * middle.repeats <= most else 0


def _with_middle_filled(
    space: Workspace, run: Sequence[Commuting], states: dict[_Guess, fmpz_mpoly], most: float
) -> dict[_Guess, fmpz_mpoly]:
    """The terms S^n F / n!, for even n up to `most`, where S fills the middle of three regions.

    A Jordan-Wigner tail from the last region has a Z on each qubit of the middle one. If a cycle's
    trace is 0 with that Z, then every mode there must hold a column that cancels it. There are many
    such forms, but each allows few columns, so they act here at once, and not row by row.

    `states` is F with no column taken yet. What comes out is filed under the middle region's form,
    and only kept if some tail of the last region would lead to that form.
    """
    middle, last = run[1], run[2]

    @cache
    def can_end(guess: _Guess) -> bool:
        return any(_settled(run, guess.changed(2, tail)) for tail in last.forms)

    def filling_moves(guess: _Guess) -> Iterator[Place[_Guess]]:
        for form in [guess.forms[1]] if guess.forms[1] else dict.fromkeys(middle.forms.values()):
            if form.fills_every_mode:
                yield Place(guess.guessing(1, form), form.moves, after_column)

    def after_column(guess: _Guess, column: int) -> _Guess | None:
        guess = guess.changed(1, middle.qubit.parity(column))
        return guess if columns < most or can_end(guess) else None

    found: dict[_Guess, fmpz_mpoly] = {}
    columns = 0
    while states and columns < most:
        columns += 1
        states = lower(space, states, filling_moves)
        states = {guess: polynomial / columns for guess, polynomial in states.items()}
        if columns % 2 == 0:  # whole qubits are filled
            for guess in filter(can_end, states):
                found[guess] = found.get(guess, space.zero) + states[guess]
    return found


def constant_terms(
    space: Workspace, run: Sequence[Commuting], states: States, widest: int | None
) -> dict[tuple[Form, ...], fmpz_mpoly]:
    """For each choice of the regions' forms, a polynomial in their counters.

    Its coefficient of z_1^a z_2^b ... is the constant term of (S_1^a / a!) (S_2^b / b!) ... F.
    No part of a sector of F exceeds `widest`, if that is given.
    """
    first, entering = run[0], defaultdict[_Guess, Sum](Sum)
    for odd, polynomial in states.items():
        if odd in first.forms:
            key = _Guess((first.forms[odd], *[None] * (len(run) - 1)), (0,) * len(run))
            entering[key].add(polynomial, first.qubit.gauge(odd))
    filed, rows = totals(entering), space.rows.families[0]
    if len(run) == MAX_REGIONS:
        filed |= _with_middle_filled(space, run, filed, _most_filling_columns(run[1].qubit, widest))
    for row in tracked(rows, len(rows)):
        filed = _exhausted(space, run, filed, row)
    found = defaultdict[tuple[Form, ...], Sum](Sum)
    for key, polynomial in filed.items():
        if settled := _settled(run, key):
            found[settled[0]].add(polynomial, settled[1])
    return totals(found)
