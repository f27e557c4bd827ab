"""A figure's points as an image. An exact zero has no logarithm, and is left out."""

import io
import math
from typing import Any

import numpy as np

from replica.export.text import one_line
from replica.plotting.curves import Figure
from replica.system.extras import require
from symfun.common.arguments import choice

IMAGE_FORMATS = ("png", "pdf", "svg")
_STYLES = {
    "mean": "o",
    "annealed": "x",
    "limit": "-",
    "doped": "o-",
    "OTOC": "-",
    "LOE": "-",
    "Haar": ":",
    "Gaussian": ":",
    "bound": "--",
    "Theorem 2": "--",
}


def _curves(canvas: Any, figure: Figure) -> None:
    axes = canvas.subplots()
    orders = list(dict.fromkeys(curve.order for curve in figure.curves if curve.order))
    symbol = r"\alpha" if figure.order_name == "alpha" else "k"
    both = {"LOE", "OSE"} <= {curve.name for curve in figure.curves}
    for curve in figure.curves:
        points = np.array(curve.points)
        xs, ys = points[np.isfinite(points[:, 1])].T
        if curve.order is None:
            style = ":" if curve.name.startswith("OSE") else "--"
            axes.plot(xs, ys, style, color="0.4", linewidth=1, label=curve.name)
            continue
        colour, name = f"C{orders.index(curve.order)}", f"{curve.name}, ${symbol}={curve.order}$"
        marker = "" if len(xs) > 140 else "x" if both and curve.name == "OSE" else "o"
        axes.plot(xs, ys, color=colour, marker=marker, markersize=3, linewidth=1, label=name)
    if both:  # shade the gap at the first order
        upper, lower = (np.array(c.points).T for c in figure.curves if c.order == orders[0])
        axes.fill_between(upper[0], lower[1], upper[1], alpha=0.08)
    axes.set(xlabel=figure.coordinates[0], ylabel=figure.coordinates[1])
    axes.spines[["top", "right"]].set_visible(False)
    canvas.legend(loc="outside right center", frameon=False)


def _panels(canvas: Any, figure: Figure) -> None:
    """Panels side by side, or just one. A curve's name sets its style, and its order its colour."""
    names = list(dict.fromkeys(curve.panel for curve in figure.curves))
    orders = list(dict.fromkeys(curve.order for curve in figure.curves if curve.order))
    symbol = r"\alpha" if figure.order_name == "alpha" else "k"
    canvas.set_size_inches(max(2.4 + 3.2 * len(names), 7), 3.8)
    panels = dict(
        zip(names, canvas.subplots(1, len(names), sharey=True, squeeze=False)[0], strict=True)
    )
    legend = {}
    for curve in figure.curves:
        xs, ys = np.array(curve.points).T
        (line,) = panels[curve.panel].plot(
            xs,
            ys,
            _STYLES[curve.name],
            color=f"C{orders.index(curve.order)}" if curve.order else "0.4",
            markersize=6 if curve.name == "annealed" else 3,
            linewidth=1.6 if curve.name in ("OTOC", "LOE") else 1,
            markevery=1 + len(curve.points) // 50,
        )
        legend[f"{curve.name}, ${symbol}={curve.order}$" if curve.order else curve.name] = line
    for name, axes in panels.items():
        axes.set(title=name, xlabel=figure.coordinates[0])
        axes.spines[["top", "right"]].set_visible(False)
        if all(isinstance(x, int) for x, _ in figure.curves[0].points):
            axes.xaxis.get_major_locator().set_params(integer=True)
    first = panels[names[0]]
    first.set_ylabel(figure.coordinates[1])
    if any(curve.name == "Theorem 2" for curve in figure.curves):  # it soon leaves all else behind
        top = max(y for curve in figure.curves if curve.order for _, y in curve.points)
        first.set_ylim(0, 1.15 * max(top, 1))
    canvas.legend(legend.values(), legend, loc="outside right center", frameon=False)


def _maps(canvas: Any, figure: Figure) -> None:
    canvas.set_size_inches(1.2 + 2.6 * len(figure.curves), 3.2)
    panels = canvas.subplots(1, len(figure.curves), sharey=True, squeeze=False)[0]
    rates = [np.ma.masked_invalid([point[2] for point in curve.points]) for curve in figure.curves]
    top, side = max(rate.max() for rate in rates), math.isqrt(len(rates[0]))
    for axes, curve, rate in zip(panels, figure.curves, rates, strict=True):
        image = axes.imshow(
            rate.reshape(side, side).T, origin="lower", aspect="auto", vmin=0, vmax=top
        )
        axes.set(title=f"$k={curve.order}$", xlabel=figure.coordinates[0])
    panels[0].set_ylabel(figure.coordinates[1])
    canvas.colorbar(image, ax=panels, label=figure.coordinates[2])


def draw(figure: Figure, image_format: str = "png", label: str | None = None) -> bytes:
    """The figure as a PNG, PDF or SVG file. `label` replaces the title, and is never parsed."""
    choice("image_format", image_format, IMAGE_FORMATS)
    canvas = require("matplotlib.figure", "plot").Figure(figsize=(7, 4), layout="constrained")
    lines = _panels if any(x.panel or x.name == "Haar" for x in figure.curves) else _curves
    (_maps if len(figure.coordinates) == 3 else lines)(canvas, figure)
    canvas.suptitle(one_line(label or figure.title), parse_math=False)
    image = io.BytesIO()
    canvas.savefig(image, format=image_format, dpi=130)
    return image.getvalue()
