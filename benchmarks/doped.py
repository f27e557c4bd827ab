"""Doped circuits: many gates, symbolic sizes, many replicas, and a whole curve."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy

import replica
from benchmarks.measure import measure, print_table, seconds
from replica import Doped, M, N

THETA = sympy.Symbol("theta")
CALLS: list[tuple[str, tuple[Any, ...], Doped]] = [
    ("loe_purity", (2, 2, 4, 8), Doped(6)),
    ("loe_purity", (2, 2, 4, 8), Doped(20)),
    ("loe_purity", (2, 2, M, N), Doped(2, THETA)),
    ("loe_purity", (2, 2, M, N), Doped(5, THETA)),
    ("state_purity", (2, 50, 100), Doped(200)),
    ("state_purity", (2, 500, 1000), Doped(200)),
    ("loe_purity", (3, 1, 1, N), Doped(1)),
    ("loe_purity", (4, 1, 1, N), Doped(1)),
]


def _call(name: str, arguments: tuple[Any, ...], ensemble: Doped) -> None:
    getattr(replica, name)(*arguments, ensemble=ensemble)


def _curve(name: str, arguments: tuple[Any, ...], ensemble: Doped) -> None:
    ensemble.curve(partial(_call, name, arguments))


def _row(run: Callable[..., None], name: str, arguments: Any, ensemble: Doped) -> list[str]:
    timing = measure(run, name, arguments, ensemble, limit=300)
    peak = f"{timing.megabytes:.0f}" if timing else "-"
    return [f"`{name}{arguments}`", f"`{ensemble}`", seconds(timing), peak]


def doped() -> None:
    """Two tables."""
    head = ["ensemble", "seconds", "MB"]
    print_table(["call", *head], (_row(_call, *call) for call in CALLS))
    print_table(["curve from 0 gates", *head], (_row(_curve, *CALLS[at]) for at in (0, 4)))
