"""What a figure holds: named curves of points, in panels."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

from replica.exact.groups import Group, as_group
from replica.export.data import csv_lines
from symfun.common.watch import stage, tracked


@dataclass(frozen=True)
class Curve:
    """One line of points (x, y), or one map of points (x, y, value) in which y runs fastest.

    `order` is alpha or k, and None for a bound. Curves with one `panel` share their axes.
    """

    name: str
    order: float | None
    points: Sequence[tuple[float, ...]]
    panel: str = ""


@dataclass(frozen=True)
class Figure:
    """The data of one figure, with plain-text captions."""

    title: str
    coordinates: tuple[str, ...]
    order_name: str
    curves: list[Curve]

    def csv(self, label: str | None = None) -> Iterator[str]:
        """The points, one to a line."""
        rows = (
            [f"{c.name} {c.panel}".strip(), c.order, *point]
            for c in self.curves
            for point in c.points
        )
        return csv_lines(["curve", self.order_name, *self.coordinates], rows, label)


def family_of(
    name: str,
    orders: Sequence[Any],
    xs: range,
    value: Callable[[Any, int], Any],
    panel: str = "",
    mirrored: bool = True,
) -> list[Curve]:
    """A curve for each order. A `mirrored` one is the same from both ends of `xs`."""
    known = cache(value)
    points: dict[Any, list[tuple[int, float]]] = {order: [] for order in orders}
    with stage() as step:
        # The dearest points go first, so that a request past a limit is refused at once.
        for x in (xs[len(xs) // 2], xs[-1]) if orders else ():
            known(max(orders), x)
        for done, (order, x) in enumerate(product(points, xs), 1):
            points[order].append((x, float(known(order, min(x, xs[-1] - x) if mirrored else x))))
            step(done, len(points) * len(xs))
    return [Curve(name, order, curve, panel) for order, curve in points.items()]


def at_each_order(orders: Sequence[int], curves_at: Callable[[int], list[Curve]]) -> list[Curve]:
    """By rising order. The highest is computed first, so one past a limit is refused at once."""
    curves: list[Curve] = []
    for order in tracked(sorted(set(orders), reverse=True), len(set(orders))):
        curves = curves_at(order) + curves
    return curves


def bound(name: str, xs: range, value: Callable[[int], float], panel: str = "") -> Curve:
    """A curve that holds for every order."""
    return Curve(name, None, [(x, float(value(x))) for x in xs], panel)


def group_name(group: str | Group, qubits: int | None = None) -> str:
    """The group on N qubits, or on this many.

    >>> group_name("O"), group_name("U"), group_name("SO", qubits=2)
    ('O(2N)', 'U(N)', 'SO(4)')
    """
    return f"{group}({as_group(group).size_label(qubits)})"
