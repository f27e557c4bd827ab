"""The paper's figures at any order, from exact values. Only `draw` needs matplotlib."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from replica.export.data import csv_lines, csv_text
from replica.export.text import one_line
from replica.extras import require
from replica.observables.averages import loe_entropy, ose_entropy, otoc
from symfun.arguments import choice, even_replicas, integer, sequence
from symfun.limits import check_limit

FIGURES = ("loe", "page", "ose", "gap", "otoc", "decay")
IMAGE_FORMATS = ("png", "pdf", "svg")
MAX_PLOT_QUBITS = 500
MAX_PLOT_ORDERS = 12


@dataclass(frozen=True)
class Curve:
    """`order` is alpha or k, and None for a bound."""

    name: str
    order: int | None
    points: list[tuple[int, float]]


@dataclass(frozen=True)
class Figure:
    """The data of one figure, with plain-text captions."""

    title: str
    x_name: str
    y_name: str
    order_name: str
    curves: list[Curve]

    def csv(self, label: str | None = None) -> Iterator[str]:
        """The points, one to a line."""
        extra = [csv_text(label)] if label else []
        names = ["curve", self.order_name, self.x_name, self.y_name] + ["label"] * len(extra)
        yield from csv_lines([names])
        for curve in self.curves:
            yield from csv_lines(
                [curve.name, curve.order, *point, *extra] for point in curve.points
            )


def _bits_below_one(value: Any) -> float:
    return math.log2(value.q) - math.log2(abs(value.p)) if value else math.inf


def figure_data(
    figure: str,
    N: int,
    orders: Iterable[int] | None = None,
    L: int | None = None,
    M: int | None = None,
) -> Figure:
    """The curves of a figure, one for each order (alpha, or k for "otoc" and "decay").

    "loe", "ose" and "gap" run over L, at the cut M (N // 2 unless given). "page" runs over M at
    the length L (N unless given), and "otoc" over Lp at L (2 unless given). "decay" follows
    L = Lp = n for n up to N.

    >>> figure_data("otoc", N=1, orders=[2], L=1).curves[0].points
    [(0, 1.0), (1, 0.0), (2, -1.0)]
    """
    figure, N = choice("figure", figure, FIGURES), integer("N", N, 1)
    check_limit("N, for a plot,", N, MAX_PLOT_QUBITS)
    for name, value, users in (("L", L, ("page", "otoc")), ("M", M, ("loe", "gap"))):
        if value is not None and figure not in users:
            raise ValueError(f"{name} is for the figures {' and '.join(users)}, not for {figure}")
    by_k = figure in ("otoc", "decay")
    given = ((4, 6, 8) if by_k else (2, 3, 4)) if orders is None else orders
    listed = sequence("orders", given, "a list of integers")
    checked = [even_replicas(x) if by_k else integer("alpha", x, 2) for x in listed]
    check_limit("the number of orders", len(checked), MAX_PLOT_ORDERS)
    cut = N // 2 if M is None else integer("M", M, 0, N)
    length = (2 if by_k else N) if L is None else integer("L", L, 0, 2 * N)
    lengths = range(2 * N + 1)

    def family(name: str, xs: range, value: Callable[[int, int], Any]) -> list[Curve]:
        # The highest order goes first, so that one past a limit is refused at once.
        done = {n: [(x, float(value(n, x))) for x in xs] for n in sorted(set(checked))[::-1]}
        return [Curve(name, n, done[n]) for n in dict.fromkeys(checked)]

    def bound(name: str, xs: range, value: Callable[[int], float]) -> Curve:
        return Curve(name, None, [(x, float(value(x))) for x in xs])

    if figure == "otoc":
        curves = family("OTOC", lengths, lambda k, x: otoc(k, length, x, N))
        return Figure(f"N = {N}, L = {length}", "probe length Lp", "mean OTOC", "k", curves)
    if figure == "decay":
        curves = family("OTOC", range(1, N + 1), lambda k, n: _bits_below_one(otoc(k, n, n, n)))
        return Figure("L = Lp = N", "qubits N", "minus log2 |mean OTOC|", "k", curves)
    if figure == "page":
        cuts, most = range(N + 1), min(length, 2 * N - length)
        curves = family("LOE", cuts, lambda alpha, x: loe_entropy(alpha, length, x, N))
        curves.append(bound("LOE bound", cuts, lambda x: min(most, 2 * x, 2 * (N - x))))
        return Figure(f"N = {N}, L = {length}", "cut M", "annealed entropy (bits)", "alpha", curves)
    curves = []
    if figure != "loe":
        curves += family("OSE", lengths, lambda alpha, x: ose_entropy(alpha, x, N))
        curves.append(bound("OSE bound", lengths, lambda x: math.log2(math.comb(2 * N, x))))
    if figure != "ose":
        curves += family("LOE", lengths, lambda alpha, x: loe_entropy(alpha, x, cut, N))
        curves.append(bound("LOE bound", lengths, lambda x: min(x, 2 * N - x)))
    title = f"N = {N}" + f", M = {cut}" * (figure != "ose")
    return Figure(title, "string length L", "annealed entropy (bits)", "alpha", curves)


def draw(figure: Figure, image_format: str = "png", label: str | None = None) -> bytes:
    """The figure as a PNG, PDF or SVG file. `label` replaces the title, and is never parsed."""
    choice("image_format", image_format, IMAGE_FORMATS)
    canvas = require("matplotlib.figure", "plot").Figure(figsize=(7, 4), layout="constrained")
    axes = canvas.subplots()
    orders = list(dict.fromkeys(curve.order for curve in figure.curves if curve.order))
    symbol = r"\alpha" if figure.order_name == "alpha" else "k"
    both = {"LOE", "OSE"} <= {curve.name for curve in figure.curves}
    for curve in figure.curves:
        xs, ys = zip(*curve.points, strict=True)
        if curve.order is None:
            style = ":" if curve.name.startswith("OSE") else "--"
            axes.plot(xs, ys, style, color="0.4", linewidth=1, label=curve.name)
            continue
        colour, name = f"C{orders.index(curve.order)}", f"{curve.name}, ${symbol}={curve.order}$"
        marker = "" if len(xs) > 140 else "x" if both and curve.name == "OSE" else "o"
        axes.plot(xs, ys, color=colour, marker=marker, markersize=3, linewidth=1, label=name)
    if both:  # shade the gap at the first order
        upper, lower = (curve.points for curve in figure.curves if curve.order == orders[0])
        xs = tuple(x for x, _ in upper)
        axes.fill_between(xs, [y for _, y in lower], [y for _, y in upper], alpha=0.08)
    axes.set(xlabel=figure.x_name, ylabel=figure.y_name)
    axes.set_title(one_line(label or figure.title), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    canvas.legend(loc="outside right center", frameon=False)
    image = io.BytesIO()
    canvas.savefig(image, format=image_format, dpi=130)
    return image.getvalue()
