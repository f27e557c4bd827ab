"""The least sizes from which a formula holds.

The exact value is the formula plus terms that each live where some sizes have certain small values.
Above all of those the formula is safe. Terms can cancel, so each bound is then lowered for as long
as that lets in no term that is left.
"""

from collections import defaultdict
from functools import cache
from itertools import product

import sympy

from replica.boundaries.chain import powers
from replica.boundaries.chain.transfer import Dependence
from replica.boundaries.formula.closed_form import ClosedForm
from replica.boundaries.formula.points import Point, fits, solutions
from replica.exact.ranges import Bounds
from replica.exact.rational import factor
from symfun.common.watch import tick

_Pins = tuple[tuple[int, int], ...]
"""Some regions, by their numbers, each with a value for its size."""


class _Exceptions:
    """The terms that a formula leaves out, filed by the sizes at which they live."""

    def __init__(self, form: ClosedForm) -> None:
        self.form, self.keys = form, defaultdict[_Pins, list[Dependence]](list)
        self._points = cache(lambda pins: solutions([(form.sizes[r], n) for r, n in pins]))
        self._zero: dict[tuple[_Pins, ...], bool] = {}
        symbolic = [r for r, size in enumerate(form.sizes) if not isinstance(size, int)]
        for key in form.table:
            tick()
            options: list[list[tuple[int, int] | None]] = []
            for r in symbolic:
                if gaps := powers.exceptions(key[1][r]):
                    options.append([(r, n) for n in gaps])
                    if powers.exponentials(key[1][r]):
                        options[-1].append(None)  # the formula's own part
            for chosen in product(*options):
                if pins := tuple(filter(None, chosen)):
                    self.keys[pins].append(key)

    def vanish(self, least: dict[sympy.Expr, int], least_qubits: int) -> bool:
        """Whether they add up to 0 wherever the sizes are at least these."""
        sizes = self.form.sizes
        bounds = [*least.items(), (self.form.qubits, least_qubits)]
        lows = [least.get(size, 0) for size in sizes]
        together = defaultdict(list)  # sizes that depend on each other can pin the same points
        for pins in self.keys:
            if all(n >= lows[r] for r, n in pins):
                tick()
                if (points := self._points(pins)) is None:
                    return False
                for point in points:
                    together[frozenset(point.items())].append(pins)
        return all(
            self._cancel(tuple(alike), dict(point))
            for point, alike in together.items()
            if fits(dict(point), bounds)
        )

    def _cancel(self, alike: tuple[_Pins, ...], point: Point) -> bool:
        """Whether the terms with these pins add up to 0 at the point, in all the other sizes."""
        if alike not in self._zero:
            exact = [isinstance(size, int) for size in self.form.sizes]
            terms = (self.form.partial_sum(self.keys[x], point, exact, dict(x)) for x in alike)
            self._zero[alike] = factor(sympy.Add(*terms)) == 0
        return self._zero[alike]


def least_sizes(form: ClosedForm, least_qubits: int) -> Bounds:
    """Each symbolic size, with the least from which the formula holds, given N >= least_qubits."""
    exceptions = _Exceptions(form)
    least = {size: 0 for size in form.sizes if not isinstance(size, int)}
    for pins in exceptions.keys:
        for r, n in pins:
            least[form.sizes[r]] = max(least[form.sizes[r]], n + 1)
    for size in least:
        while least[size] and exceptions.vanish(least | {size: least[size] - 1}, least_qubits):
            least[size] -= 1
    return list(least.items())
