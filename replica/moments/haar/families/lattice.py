"""Sums of products of factorials over the integer points of a polytope.

A *form* is a SymPy expression that is linear in the summation indices and in the *parameters*, the
numbers of columns. Both are symbols that SymPy knows to be integers from 0.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import TypeAlias

import sympy

from replica.exact.ranges import is_whole
from replica.exact.rational import factor
from replica.exact.sums import FiniteSum
from symfun.common.watch import tick

Form: TypeAlias = sympy.Expr
Point = Mapping[sympy.Symbol, Form]

_MOST_SEARCHED = 16
"""Among more indices than these, no Vandermonde sum is looked for."""
_MOST_POINTS = 500
"""A sum whose length is a number is written out if it has at most so many terms."""


def _powers(factorials: Iterable[tuple[Form, int]]) -> dict[Form, int]:
    """The net power of each factorial."""
    net: Counter[Form] = Counter()
    for form, power in factorials:
        net[sympy.S(form)] += power
    return {form: power for form, power in net.items() if power}


@dataclass(frozen=True)
class LatticeSum:
    """`front` times the sum of (-1)^exponent prod form!^power, over the integer `indices`.

    The sum runs over the points at which each of the `bounds` is an integer from 0, and each index
    is one of those. No factorial has a negative argument there, and no index passes `largest`.
    It is 0 unless the parameters make all `equations` vanish. With no indices it is one term.
    """

    indices: tuple[sympy.Symbol, ...] = ()
    factorials: dict[Form, int] = field(default_factory=dict)
    exponent: Form = sympy.S.Zero
    bounds: frozenset[Form] = frozenset()
    largest: Form = sympy.S.Zero
    equations: tuple[Form, ...] = ()
    front: sympy.Expr = sympy.S.One

    def at(self, point: Point) -> LatticeSum:
        """With forms in the place of some indices. Those that they do not hold are gone."""
        tick()
        return replace(
            self,
            indices=tuple(x for x in self.indices if x not in point or point[x].has(x)),
            factorials=_powers((x.xreplace(point), n) for x, n in self.factorials.items()),
            exponent=self.exponent.xreplace(point),
            bounds=frozenset(x.xreplace(point) for x in self.bounds),
        )

    def times(self, factorials: Iterable[tuple[Form, int]]) -> LatticeSum:
        """With further factorials in each term."""
        return replace(self, factorials=_powers([*self.factorials.items(), *factorials]))

    def solving(self, equations: Sequence[Form]) -> LatticeSum:
        """The part of the sum in which these forms vanish. Each takes away one index, if it can.

        A coefficient of 1 or -1 is preferred, so that no fraction arises, and then an early index.
        """
        solution: dict[sympy.Symbol, Form] = {}
        left = []
        for given in equations:
            tick()
            equation = given.xreplace(solution)
            slopes = equation.as_coefficients_dict()
            if not (held := [x for x in self.indices if x in slopes]):
                left += [equation] if equation else []
                continue
            index = min(held, key=lambda x: abs(slopes[x]) != 1)
            step = {index: index - equation / slopes[index]}
            solution = {x: form.xreplace(step) for x, form in solution.items()} | step
        return replace(self.at(solution), equations=(*self.equations, *left))

    def ordered_bounds(self) -> list[Form]:
        """The bounds, in an order that is the same in every run."""
        return sorted(self.bounds, key=sympy.default_sort_key)


def _falling_bounds(total: LatticeSum) -> Iterator[tuple[sympy.Expr, sympy.Symbol]]:
    """(most, index) for each index that a bound such as 3 - i - 2j keeps below a number."""
    for bound in total.ordered_bounds():
        constant, rest = bound.as_coeff_Add()
        slopes = rest.as_coefficients_dict()
        if rest and all(x in total.indices and slope < 0 for x, slope in slopes.items()):
            yield from ((constant // -slopes[x], x) for x in total.indices if x in slopes)


def _without_zeros(total: LatticeSum) -> LatticeSum:
    """Without the indices that can only be 0, and those that two opposite bounds fix."""
    while True:
        zeros = [index for most, index in _falling_bounds(total) if most == 0]
        zeros += [x for x in total.ordered_bounds() if x.has(*total.indices) and -x in total.bounds]
        if not zeros:
            return total
        total = total.solving(zeros)


def _rebased(total: LatticeSum) -> LatticeSum | None:
    """The sum in indices that are all bounds, and so start at 0. None if there are no such."""
    for index in total.indices:
        if index not in total.bounds:
            units = [x for x in total.ordered_bounds() if abs(x.coeff(index)) == 1]
            if not units:
                return None
            slope = units[0].coeff(index)
            total = total.at({index: index + slope * (index - units[0])})
    return total


def _directions(count: int) -> Iterator[dict[int, int]]:
    """Steps of 1 or -1 in up to four of so many indices. The first step is 1."""
    for size in range(1, 5):
        for places in combinations(range(count), size):
            for signs in product((1, -1), repeat=size - 1):
                yield dict(zip(places, (1, *signs), strict=True))


def _by_vandermonde(total: LatticeSum) -> LatticeSum | None:
    """The sum with one index fewer, or None if no direction t has Vandermonde's form:

    sum_t 1 / ((a+t)! (b+t)! (c-t)! (d-t)!) = (a+b+c+d)! / ((a+c)! (a+d)! (b+c)! (b+d)!).
    """
    forms = [x for x in total.bounds | total.factorials.keys() if x.has(*total.indices)]
    if len(total.indices) > _MOST_SEARCHED or not all(map(is_whole, forms)):
        return None
    slopes = {form: [int(form.coeff(x)) for x in total.indices] for form in forms}
    for direction in _directions(len(total.indices)):
        tick()
        steps = {x: sum(slopes[x][at] * n for at, n in direction.items()) for x in forms}
        moving = {form: step for form, step in steps.items() if step}
        if any(abs(step) > 1 or total.factorials.get(x, 0) >= 0 for x, step in moving.items()):
            continue
        below = [x for x in moving for _ in range(-total.factorials[x])]
        rising, falling = ([x for x in below if moving[x] == step] for step in (1, -1))
        turns = sum(total.exponent.coeff(total.indices[at]) * n for at, n in direction.items())
        if len(rising) != 2 or len(falling) != 2 or turns % 2:
            continue
        sums = [up + down for up in rising for down in falling]
        summed = total.times([(sum(below), 1), *((x, 1) for x in below), *((x, -1) for x in sums)])
        summed = replace(
            summed, bounds=total.bounds - moving.keys() | set(sums), largest=2 * total.largest
        )
        if shorter := _rebased(summed.at({total.indices[min(direction)]: sympy.S.Zero})):
            return shorter
    return None


def shortened(total: LatticeSum) -> LatticeSum:
    """The same sum over as few indices as these rules find.

    >>> j, n = sympy.symbols("j n", integer=True, nonnegative=True)
    >>> squares = LatticeSum((j,), {j: -2, n - j: -2}, bounds=frozenset([j, n - j]), largest=n)
    >>> shortened(squares).factorials  # the sum of binom(n, j)^2 is binom(2n, n)
    {2*n: 1, n: -4}
    """
    total = _without_zeros(total)
    while shorter := _by_vandermonde(total):
        total = _without_zeros(shorter)
    return total


def _points(total: LatticeSum, chosen: Point) -> Iterator[Point | None]:
    """The points that satisfy the bounds, all of which are free of parameters.

    Each begins with the indices already `chosen`. None means that an index has no numeric end.
    """
    if any(x.is_number and not (x.is_Integer and x >= 0) for x in total.bounds):
        return
    if not total.indices:
        yield chosen
    elif limited := list(_falling_bounds(total)):
        most, index = min(limited, key=lambda pair: pair[0])
        for value in map(sympy.Integer, range(most + 1)):
            yield from _points(total.at({index: value}), {**chosen, index: value})
    else:
        yield None


def written_out(total: LatticeSum) -> LatticeSum | None:
    """A sum whose length is a small number, as a polynomial times one product. Else None.

    Its terms' factorials differ by whole shifts. The least is kept above the line and the greatest
    below, and what remains of each is a polynomial.

    >>> j, n = sympy.symbols("j n", integer=True, nonnegative=True)
    >>> found = written_out(LatticeSum((j,), {n + j: 1}, bounds=frozenset([j, 1 - j])))
    >>> found.front, found.factorials  # n! + (n + 1)!
    (n + 2, {n: 1})
    """
    indices = set(total.indices)
    fixed = frozenset(x for x in total.bounds if x.free_symbols <= indices)
    growing = {x: n for x, n in total.factorials.items() if not x.free_symbols <= indices}
    # The other bounds are left to 1 / n!, which is 0 for a negative n.
    open_bounds = [x for x in total.bounds - fixed if not x.is_nonnegative]
    if any(growing.get(x, 0) >= 0 for x in open_bounds) or not all(map(is_whole, growing)):
        return None
    points: list[Point] = []
    for point in _points(LatticeSum(total.indices, bounds=fixed), {}):
        if point is None or len(points) == _MOST_POINTS:
            return None
        points.append(point)
    if not points:
        return None
    kept = {}
    for form, power in growing.items():
        shifted = sorted((form.xreplace(p) for p in points), key=lambda x: x.as_coeff_Add()[0])
        kept[form] = shifted[0] if power > 0 else shifted[-1]
    if not all(kept[form].is_nonnegative for form, power in growing.items() if power > 0):
        return None
    exponent, terms = total.exponent.xreplace(points[0]), []
    for point in points:
        tick()
        term = (-1) ** (total.exponent.xreplace(point) - exponent)
        for form, power in total.factorials.items():
            if form not in kept:
                term *= sympy.factorial(form.xreplace(point)) ** power
                continue
            here = form.xreplace(point)
            low, high = (kept[form], here) if power > 0 else (here, kept[form])
            term *= sympy.Mul(*(high - n for n in range(high - low))) ** abs(power)
        terms.append(term)
    factorials = _powers((kept[form], power) for form, power in growing.items())
    bounds = frozenset(kept[form] for form, power in growing.items() if power < 0)
    front = total.front * factor(sympy.Add(*terms))
    return LatticeSum((), factorials, exponent, bounds, total.largest, total.equations, front)


def _tightest(ends: Iterable[Form], side: int) -> list[Form]:
    """Those of the upper (side 1) or lower (side -1) ends that no other is surely inside of."""
    ends = set(ends)
    return [x for x in ends if not any(x != y and (side * (x - y)).is_nonnegative for y in ends)]


def _limits(total: LatticeSum, place: int) -> tuple[list[Form], list[Form]]:
    """The lower and upper ends of one index, given the indices before it."""
    index, inner = total.indices[place], total.indices[place + 1 :]
    lows, highs = list[Form](), list[Form]()
    for bound in total.bounds:
        slope = bound.coeff(index)
        if slope and all(bound.coeff(x) <= 0 for x in inner):  # then it holds with those at 0
            end = -bound.xreplace(dict.fromkeys((index, *inner), sympy.S.Zero)) / slope
            (lows if slope > 0 else highs).append(end)
    lows, highs = _tightest(lows, -1), _tightest(highs, 1) or [total.largest]
    is_finite = all(n < 0 or x.is_nonnegative for x, n in total.factorials.items())
    if is_finite and all(x.is_nonnegative or total.factorials.get(x, 0) < 0 for x in total.bounds):
        # 1 / n! is 0 for a negative n, so the terms vanish past the other ends.
        return [sympy.S.Zero], [min(highs, key=lambda x: (len(x.args), sympy.default_sort_key(x)))]
    return lows, highs


def index_sum(total: LatticeSum, parameters: Point) -> sympy.Expr:
    """The sum itself, of all that depends on the indices, in the caller's symbols."""
    if not total.indices:
        return sympy.S.One
    names = "j" if len(total.indices) == 1 else [f"j{n + 1}" for n in range(len(total.indices))]
    plain = {
        x: sympy.Dummy(name, integer=True) for x, name in zip(total.indices, names, strict=True)
    }
    written = {**parameters, **plain}
    term = sympy.S.NegativeOne ** sum(total.exponent.coeff(x) % 2 * plain[x] for x in plain)
    for form, power in total.factorials.items():
        if form.has(*plain):
            term *= sympy.factorial(form.xreplace(written)) ** power
    for fraction in {fractional_part(x) for x in total.bounds if x.has(*plain)} - {0}:
        term *= sympy.KroneckerDelta(sympy.Mod(fraction.xreplace(written), 1), 0)

    def ends(forms: list[Form], whole: type[sympy.Function]) -> list[sympy.Expr]:
        return [x.xreplace(written) if is_whole(x) else whole(x.xreplace(written)) for x in forms]

    limits = []
    for place, index in enumerate(total.indices):
        lows, highs = _limits(total, place)
        low, high = sympy.Max(*ends(lows, sympy.ceiling)), sympy.Min(*ends(highs, sympy.floor))
        limits.append((plain[index], low, high))
    return FiniteSum(term, *reversed(limits))


def fractional_part(form: Form) -> Form:
    """What is left of a form without the whole multiples of its symbols."""
    return sympy.Add(*(slope % 1 * x for x, slope in form.as_coefficients_dict().items()))
