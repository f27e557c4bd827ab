"""Figures against the number of non-Gaussian gates, and against time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy

from replica.ensembles.brownian import Brownian
from replica.ensembles.doped import Doped
from replica.exact.evaluation import evaluate
from replica.exact.groups import ORTHOGONAL, Group
from replica.export.text import to_text
from replica.observables.strings.bounds import doped_loe_bound
from replica.observables.strings.loe import loe_entropy, loe_purity
from replica.observables.strings.ose import ose_entropy
from replica.observables.strings.otoc import otoc
from replica.plotting.curves import Curve, Figure, at_each_order, bound, group_name
from symfun.common.arguments import integer, real

_STEPS = 200


def _by_gates(entropy: Callable[..., Any], ensemble: Doped) -> list[float]:
    return ensemble.curve(lambda fewer: float(entropy(ensemble=fewer)))


def doped_figure(
    N: int,
    orders: list[int],
    M: int,
    L: int = 1,
    group: Group = ORTHOGONAL,
    gates: int | None = None,
    theta: Any = None,
) -> Figure:
    """The annealed LOE and OSE, each with its value at no gate; and the bound of Theorem 2."""
    usual = 2 if group.keeps_number else 8
    ensemble = Doped(usual if gates is None else integer("gates", gates, 1), theta)
    if not (theta := sympy.S(ensemble.theta)).is_number:
        raise ValueError(f"theta must be a number for a plot, got {theta}")
    counts, curves = range(ensemble.gates + 1), []
    for alpha in sorted(set(orders), reverse=True):  # one past a limit is refused first
        loe = partial(loe_entropy, alpha, L, M, N, group=group)
        ose = partial(ose_entropy, alpha, L, N, group=group)
        for panel, bits in (("LOE", _by_gates(loe, ensemble)), ("OSE", _by_gates(ose, ensemble))):
            curves.append(Curve("doped", alpha, list(enumerate(bits)), panel))
            curves.append(Curve("Gaussian", alpha, [(t, bits[0]) for t in counts], panel))
    curves.sort(key=lambda curve: (curve.panel, curve.order))
    curves.append(bound("Theorem 2", counts, lambda t: doped_loe_bound(L, t, float(theta)), "LOE"))
    title = f"{group_name(group)}, N = {N}, L = {L}, M = {M}, theta = {to_text(theta)}"
    return Figure(title, ("non-Gaussian gates t", "annealed entropy (bits)"), "alpha", curves)


def _in_time(name: str, orders: list[int], time: float, value: Callable[..., Any]) -> list[Curve]:
    """For each order, `value(order, ensemble, t=times)` along the time and for one Haar unitary."""
    end = real("time", time, above=0)
    # At first the angles grow as the root of the time, so that is what is spaced evenly.
    times = [end * step**2 / _STEPS**2 for step in range(_STEPS + 1)]

    def curves_at(order: int) -> list[Curve]:
        values = value(order, Brownian(sympy.Symbol("t")), t=times).tolist()
        haar = float(value(order, None))
        return [
            Curve(name, order, list(zip(times, values, strict=True))),
            Curve("Haar", order, [(times[0], haar), (times[-1], haar)]),
        ]

    curves = at_each_order(orders, curves_at)
    return [curve for order in dict.fromkeys(orders) for curve in curves if curve.order == order]


def otoc_in_time(
    N: int,
    orders: list[int],
    L: int = 1,
    Lp: int | None = None,
    group: Group = ORTHOGONAL,
    time: float = 3,
) -> Figure:
    """The mean OTOC under Brownian motion, and its Haar value."""
    Lp = L if Lp is None else integer("Lp", Lp, 0, 2 * N)

    def mean(k: int, ensemble: Brownian | None, **at: Any) -> Any:
        return evaluate(otoc(k, L, Lp, N, group=group, ensemble=ensemble), **at)

    title = f"Brownian motion on {group_name(group.connected)}, N = {N}, L = {L}, Lp = {Lp}"
    return Figure(title, ("time t", "mean OTOC"), "k", _in_time("OTOC", orders, time, mean))


def loe_in_time(
    N: int, orders: list[int], M: int, L: int = 2, group: Group = ORTHOGONAL, time: float = 3
) -> Figure:
    """The annealed LOE under Brownian motion, and its Haar value."""

    def bits(alpha: int, ensemble: Brownian | None, **at: Any) -> Any:
        purity = evaluate(loe_purity(alpha, L, M, N, group=group, ensemble=ensemble), **at)
        return np.log2(1 / purity) / (alpha - 1)

    title = f"Brownian motion on {group_name(group.connected)}, N = {N}, L = {L}, M = {M}"
    curves = _in_time("LOE", orders, time, bits)
    return Figure(title, ("time t", "annealed LOE (bits)"), "alpha", curves)
