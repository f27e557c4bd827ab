"""The exact averages at large sizes, their growth with N, and sampling as the peer."""

from collections.abc import Iterator
from functools import partial
from math import log
from typing import Any

import replica
from benchmarks.measure import finished, print_table, ratio, seconds
from replica import M, N

CALLS: list[tuple[str, tuple[Any, ...]]] = [
    ("otoc", (32, 100, 100, 100)),
    ("loe_purity", (16, 100, 50, 100)),
    ("otoc", (8, 10, 10, N)),
    ("loe_purity", (4, 10, N / 2, N)),
    ("loe_purity", (3, 6, M, N)),
    ("otoc", (6, 6, replica.Lp, N)),
    ("loe_mean", (1, 1000, 500, 1000)),
]
UNITARY_CALLS: list[tuple[str, tuple[Any, ...]]] = [
    ("otoc", (8, 1000, 1000, 1000)),
    ("loe_purity", (3, 6, M, N)),
    ("loe_purity", (2, 3, M, N)),
    ("loe_mean", (1, 1000, 500, 1000)),
]


def _sampled_to_one_percent(sampler: Any, *arguments: int) -> replica.Estimate:
    """Choose the number of samples from a pilot run, whose time is counted too."""
    estimate: replica.Estimate = sampler(*arguments, samples=200, seed=0)
    while estimate.error > 0.01 * abs(estimate.mean):
        factor = min(1.1 * (estimate.error / (0.01 * estimate.mean)) ** 2, 30)
        estimate = sampler(*arguments, samples=int(estimate.samples * factor), seed=0)
    return estimate


def _evaluate(formula: Any) -> object:
    return replica.evaluate(formula, N=range(10, 10_010))


def observables() -> None:
    """Three tables."""
    timed = [[f"`{name}{x}`", seconds(finished(getattr(replica, name), *x))] for name, x in CALLS]
    for name, x in UNITARY_CALLS:
        timing = finished(partial(getattr(replica, name), group="U"), *x)
        timed.append([f"`{name}{x}` over U(N)", seconds(timing)])
    for name, formula in (
        ("otoc(8, 3, 3)", replica.otoc(8, 3, 3)),
        ("otoc_formula(8)", replica.otoc_formula(8).subs({"L": 3, "Lp": 3})),
    ):
        timed.append([f"`evaluate` of `{name}` at 10,000 N", seconds(finished(_evaluate, formula))])
    print_table(["call", "seconds"], timed)

    def growth() -> Iterator[list[object]]:
        for name, function, order, share in (
            ("OTOC, k = 8, L = Lp = N", replica.otoc, 8, 1),
            ("LOE, order 4, L = N = 2M", replica.loe_purity, 4, 2),
        ):
            times = [finished(function, order, n, n // share, n) for n in (100, 300, 1000)]
            power = log(times[2].seconds / times[0].seconds) / log(10)
            yield [name, *map(seconds, times), f"N^{power:.1f}"]

    def sampling() -> Iterator[list[object]]:
        for exact, sampler, x in (
            (replica.loe_purity, replica.sample_loe, (4, 10, 5, 10)),
            (replica.otoc, replica.sample_otoc, (8, 2, 2, 10)),
        ):
            ours, peer = finished(exact, *x), finished(_sampled_to_one_percent, sampler, *x)
            yield [f"`{exact.__name__}{x}`", seconds(ours), ratio(ours, peer), peer.value.samples]

    print_table(["quantity", "N = 100", "N = 300", "N = 1000", "growth"], growth())
    print_table(["call", "exact, seconds", "sampling to 1%", "samples"], sampling())
