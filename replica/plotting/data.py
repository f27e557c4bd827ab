"""The paper's figures at any order, as points computed from exact values."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any

from replica.exact.groups import as_group
from replica.export.data import csv_lines
from replica.observables.averages import loe_entropy, ose_entropy, otoc
from replica.observables.mean_entropy import loe_mean, loe_rate
from symfun.common.arguments import choice, even_replicas, integer, real, sequence
from symfun.common.limits import check_limit
from symfun.common.watch import Progress, stage, watching

FIGURES = ("loe", "page", "mean", "ose", "gap", "otoc", "decay", "map")
MAX_PLOT_QUBITS = 500
MAX_MAP_QUBITS = 64
MAX_PLOT_ORDERS = 12


@dataclass(frozen=True)
class Curve:
    """`order` is alpha or k, and None for a bound."""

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


def _bits_below_one(value: Any) -> float:
    return math.log2(value.q) - math.log2(abs(value.p)) if value else math.inf


def _rate_map(N: int, orders: list[int]) -> Figure:
    check_limit("N, for a map,", N, MAX_MAP_QUBITS)

    @cache
    def rate(k: int, shorter: int, longer: int) -> float:
        return _bits_below_one(otoc(k, shorter, longer, N)) / N

    # |OTOC| is the same at L and 2N - L, and with L and Lp exchanged.
    folded = [(length, min(length, 2 * N - length)) for length in range(2 * N + 1)]
    curves = []
    with stage() as step:
        for done, k in enumerate(reversed(orders)):
            points = []
            for x, a in folded:
                points += [(x, y, rate(k, *sorted((a, b)))) for y, b in folded]
                step(done * len(folded) + x + 1, len(orders) * len(folded))
            curves.append(Curve("OTOC", k, points))
    names = ("string length L", "probe length Lp", "minus log2 |mean OTOC| / N")
    return Figure(f"N = {N}", names, "k", curves[::-1])


def _family(
    name: str, orders: Sequence[Any], xs: range, value: Callable[[Any, int], Any], mirrored: bool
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
    return [Curve(name, order, curve) for order, curve in points.items()]


def _mean_curves(N: int, L: int, orders: list[float], group: str) -> list[Curve]:
    """The true mean, the annealed value where it is exact and within reach, and their limit."""
    whole = [alpha for alpha in orders if isinstance(alpha, int) and alpha > 1]
    kinds: list[tuple[str, Sequence[float], Callable[[Any, int], Any]]] = [
        ("mean", orders, lambda alpha, x: loe_mean(alpha, L, x, N, group=group)),
        (
            "annealed",
            whole * (group != "U" or L % 2 == 0),
            lambda alpha, x: loe_entropy(alpha, L, x, N, group=group),
        ),
        ("limit", orders, lambda alpha, x: 2 * N * loe_rate(alpha, L / (2 * N), x / N)),
    ]
    return [
        replace(curve, panel=f"{group}({'N' if group == 'U' else '2N'})")
        for name, listed, value in kinds
        for curve in _family(name, listed, range(N + 1), value, mirrored=True)
    ]


def figure_data(
    figure: str,
    N: int,
    orders: Iterable[float] | None = None,
    L: int | None = None,
    M: int | None = None,
    progress: Progress | None = None,
    *,
    group: str | None = None,
) -> Figure:
    """The curves of a figure, one for each order (alpha, or k for the OTOC's three).

    "loe", "ose" and "gap" run over L, at the cut M (N // 2 unless given). "page" runs over M at
    the length L (N unless given), and "otoc" over Lp at L (2 unless given). "decay" follows
    L = Lp = n for n up to N, and "map" gives the decay rate at every L and Lp. "mean" is "page"
    with the true mean, the annealed value and the large-N limit, at any real orders, for O(2N)
    beside U(N) or for one `group`. Over U(N) an odd L has no annealed curve.

    >>> figure_data("otoc", N=1, orders=[2], L=1).curves[0].points
    [(0, 1.0), (1, 0.0), (2, -1.0)]
    """
    with watching(progress):
        return _figure(choice("figure", figure, FIGURES), integer("N", N, 1), orders, L, M, group)


def _orders(figure: str, orders: Iterable[float] | None) -> list[Any]:
    by_k = figure in ("otoc", "decay", "map")
    usual = (4, 6, 8) if by_k else (1, 2) if figure == "mean" else (2, 3, 4)
    listed = sequence("orders", usual if orders is None else orders, "a list of numbers")
    if not listed:
        raise ValueError("orders must hold at least one order, got none")
    check_limit("the number of orders", len(listed), MAX_PLOT_ORDERS)
    if figure == "mean":
        return [
            int(x) if x.is_integer() else x for x in (real("alpha", x, above=0) for x in listed)
        ]
    return [even_replicas(x) if by_k else integer("alpha", x, 2) for x in listed]


def _figure(
    figure: str,
    N: int,
    orders: Iterable[float] | None,
    L: int | None,
    M: int | None,
    group: str | None,
) -> Figure:
    check_limit("N, for a plot,", N, MAX_PLOT_QUBITS)
    for name, value, users in (
        ("L", L, ("page", "mean", "otoc")),
        ("M", M, ("loe", "gap")),
        ("group", group, ("mean",)),
    ):
        if value is not None and figure not in users:
            raise ValueError(f"{name} is for the figures {' and '.join(users)}, not for {figure}")
    checked = _orders(figure, orders)
    cut = N // 2 if M is None else integer("M", M, 0, N)
    length = (
        {"otoc": 2, "mean": N - N % 2}.get(figure, N) if L is None else integer("L", L, 0, 2 * N)
    )
    lengths = range(2 * N + 1)

    def family(name: str, xs: range, value: Callable[[int, int], Any]) -> list[Curve]:
        return _family(name, checked, xs, value, mirrored=name != "OTOC")

    def bound(name: str, xs: range, value: Callable[[int], float]) -> Curve:
        return Curve(name, None, [(x, float(value(x))) for x in xs])

    if figure == "mean":
        shown = ("O", "U") if group is None else (as_group(group),)
        curves = [curve for each in shown for curve in _mean_curves(N, length, checked, each)]
        return Figure(f"N = {N}, L = {length}", ("cut M", "LOE (bits)"), "alpha", curves)
    if figure == "map":
        return _rate_map(N, sorted(set(checked)))
    if figure == "otoc":
        curves = family("OTOC", lengths, lambda k, x: otoc(k, length, x, N))
        return Figure(f"N = {N}, L = {length}", ("probe length Lp", "mean OTOC"), "k", curves)
    if figure == "decay":
        curves = family("OTOC", range(1, N + 1), lambda k, n: _bits_below_one(otoc(k, n, n, n)))
        return Figure("L = Lp = N", ("qubits N", "minus log2 |mean OTOC|"), "k", curves)
    if figure == "page":
        cuts, most = range(N + 1), min(length, 2 * N - length)
        curves = family("LOE", cuts, lambda alpha, x: loe_entropy(alpha, length, x, N))
        curves.append(bound("LOE bound", cuts, lambda x: min(most, 2 * x, 2 * (N - x))))
        return Figure(
            f"N = {N}, L = {length}", ("cut M", "annealed entropy (bits)"), "alpha", curves
        )
    curves = []
    if figure != "loe":
        curves += family("OSE", lengths, lambda alpha, x: ose_entropy(alpha, x, N))
        curves.append(bound("OSE bound", lengths, lambda x: math.log2(math.comb(2 * N, x))))
    if figure != "ose":
        curves += family("LOE", lengths, lambda alpha, x: loe_entropy(alpha, x, cut, N))
        curves.append(bound("LOE bound", lengths, lambda x: min(x, 2 * N - x)))
    title = f"N = {N}" + f", M = {cut}" * (figure != "ose")
    return Figure(title, ("string length L", "annealed entropy (bits)"), "alpha", curves)
