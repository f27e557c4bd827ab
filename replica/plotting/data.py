"""The paper's figures at any order, as points computed from exact values."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

from combinatorics.counting.budget import Progress
from replica.export.data import csv_lines
from replica.observables.averages import loe_entropy, ose_entropy, otoc
from symfun.common.arguments import choice, even_replicas, integer, sequence
from symfun.common.limits import check_limit

FIGURES = ("loe", "page", "ose", "gap", "otoc", "decay", "map")
MAX_PLOT_QUBITS = 500
MAX_MAP_QUBITS = 64
MAX_PLOT_ORDERS = 12


@dataclass(frozen=True)
class Curve:
    """`order` is alpha or k, and None for a bound."""

    name: str
    order: int | None
    points: Sequence[tuple[float, ...]]


@dataclass(frozen=True)
class Figure:
    """The data of one figure, with plain-text captions."""

    title: str
    coordinates: tuple[str, ...]
    order_name: str
    curves: list[Curve]

    def csv(self, label: str | None = None) -> Iterator[str]:
        """The points, one to a line."""
        rows = ([c.name, c.order, *point] for c in self.curves for point in c.points)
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
    curves = [
        Curve("OTOC", k, [(x, y, rate(k, *sorted((a, b)))) for x, a in folded for y, b in folded])
        for k in reversed(orders)
    ]
    names = ("string length L", "probe length Lp", "minus log2 |mean OTOC| / N")
    return Figure(f"N = {N}", names, "k", curves[::-1])


def figure_data(
    figure: str,
    N: int,
    orders: Iterable[int] | None = None,
    L: int | None = None,
    M: int | None = None,
    progress: Progress | None = None,
) -> Figure:
    """The curves of a figure, one for each order (alpha, or k for the OTOC's three).

    "loe", "ose" and "gap" run over L, at the cut M (N // 2 unless given). "page" runs over M at
    the length L (N unless given), and "otoc" over Lp at L (2 unless given). "decay" follows
    L = Lp = n for n up to N, and "map" gives the decay rate at every L and Lp.

    >>> figure_data("otoc", N=1, orders=[2], L=1).curves[0].points
    [(0, 1.0), (1, 0.0), (2, -1.0)]
    """
    figure, N = choice("figure", figure, FIGURES), integer("N", N, 1)
    check_limit("N, for a plot,", N, MAX_PLOT_QUBITS)
    for name, value, users in (("L", L, ("page", "otoc")), ("M", M, ("loe", "gap"))):
        if value is not None and figure not in users:
            raise ValueError(f"{name} is for the figures {' and '.join(users)}, not for {figure}")
    by_k = figure in ("otoc", "decay", "map")
    given = ((4, 6, 8) if by_k else (2, 3, 4)) if orders is None else orders
    listed = sequence("orders", given, "a list of integers")
    checked = [even_replicas(x) if by_k else integer("alpha", x, 2) for x in listed]
    if not checked:
        raise ValueError("orders must hold at least one order, got none")
    check_limit("the number of orders", len(checked), MAX_PLOT_ORDERS)
    cut = N // 2 if M is None else integer("M", M, 0, N)
    length = (2 if by_k else N) if L is None else integer("L", L, 0, 2 * N)
    lengths = range(2 * N + 1)

    def family(name: str, xs: range, value: Callable[[int, int], Any]) -> list[Curve]:
        # The dearest points go first, so that a request past a limit is refused at once.
        for x in (xs[len(xs) // 2], xs[-1]):
            value(max(checked), x)
        points: dict[int, list[tuple[int, float]]] = {order: [] for order in checked}
        for done, (order, x) in enumerate(product(points, xs), 1):
            points[order].append((x, float(value(order, x))))
            if progress:
                progress(done, len(points) * len(xs))
        return [Curve(name, order, curve) for order, curve in points.items()]

    def bound(name: str, xs: range, value: Callable[[int], float]) -> Curve:
        return Curve(name, None, [(x, float(value(x))) for x in xs])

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
