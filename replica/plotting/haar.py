"""The figures of one Haar unitary."""

import math
from functools import cache, partial
from itertools import product
from typing import Any

from replica.exact.groups import ORTHOGONAL, UNITARY, Group
from replica.observables.states.entropy import state_entropy
from replica.observables.strings.loe import loe_entropy, loe_mean, loe_rate
from replica.observables.strings.ose import ose_entropy
from replica.observables.strings.otoc import otoc
from replica.operators.state import State
from replica.plotting.curves import Curve, Figure, bound, family_of, group_name
from symfun.common.limits import check_limit
from symfun.common.watch import tracked

MAX_MAP_QUBITS = 64
_AGAINST_LENGTH = ("string length L", "annealed entropy (bits)")


def _bits_below_one(value: Any) -> float:
    """-log2 |value|, for a rational that may be far below any float."""
    return math.log2(value.q) - math.log2(abs(value.p)) if value else math.inf


def _most_loe(L: int, N: int, M: int) -> int:
    """The most bits that the string can have across this cut."""
    return min(L, 2 * N - L, 2 * M, 2 * (N - M))


def loe_by_length(N: int, orders: list[int], M: int) -> Figure:
    """The annealed LOE against the string's length, below its bound."""
    lengths = range(2 * N + 1)
    curves = family_of("LOE", orders, lengths, partial(loe_entropy, M=M, N=N))
    curves.append(bound("LOE bound", lengths, lambda L: min(L, 2 * N - L)))
    return Figure(f"N = {N}, M = {M}", _AGAINST_LENGTH, "alpha", curves)


def ose_by_length(N: int, orders: list[int]) -> Figure:
    """The annealed OSE against the string's length, below its bound."""
    lengths = range(2 * N + 1)
    curves = family_of("OSE", orders, lengths, partial(ose_entropy, N=N))
    curves.append(bound("OSE bound", lengths, lambda L: math.log2(math.comb(2 * N, L))))
    return Figure(f"N = {N}", _AGAINST_LENGTH, "alpha", curves)


def gap_by_length(N: int, orders: list[int], M: int) -> Figure:
    """Both of those together."""
    curves = ose_by_length(N, orders).curves + loe_by_length(N, orders, M).curves
    return Figure(f"N = {N}, M = {M}", _AGAINST_LENGTH, "alpha", curves)


def loe_by_cut(N: int, orders: list[int], L: int | None = None) -> Figure:
    """The annealed LOE against the cut, below its bound."""
    L, cuts = N if L is None else L, range(N + 1)
    curves = family_of("LOE", orders, cuts, lambda alpha, M: loe_entropy(alpha, L, M, N))
    curves.append(bound("LOE bound", cuts, partial(_most_loe, L, N)))
    return Figure(f"N = {N}, L = {L}", ("cut M", "annealed entropy (bits)"), "alpha", curves)


def _mean_curves(N: int, L: int, orders: list[float], group: Group) -> list[Curve]:
    """The true mean, the annealed value where it is exact and within reach, and their limit."""
    family = partial(family_of, xs=range(N + 1), panel=group_name(group))
    has_annealed = L % group.modes_per_site == 0
    whole = [alpha for alpha in orders if has_annealed and isinstance(alpha, int) and alpha > 1]
    return [
        *family("mean", orders, value=lambda alpha, M: loe_mean(alpha, L, M, N, group=group)),
        *family("annealed", whole, value=lambda alpha, M: loe_entropy(alpha, L, M, N, group=group)),
        *family("limit", orders, value=lambda alpha, M: 2 * N * loe_rate(alpha, L / 2 / N, M / N)),
    ]


def mean_loe_by_cut(
    N: int, orders: list[float], L: int | None = None, group: Group | None = None
) -> Figure:
    """The true mean LOE against the cut, for O(2N) beside U(N) unless a group is given."""
    L = N - N % 2 if L is None else L
    groups = (ORTHOGONAL, UNITARY) if group is None else (group,)
    curves = [curve for each in groups for curve in _mean_curves(N, L, orders, each)]
    return Figure(f"N = {N}, L = {L}", ("cut M", "LOE (bits)"), "alpha", curves)


def page_curves(
    N: int, orders: list[float], L: int | None = None, group: Group = ORTHOGONAL
) -> Figure:
    """The true mean entropies of a Gaussian state and of one string, each below its bound."""
    L, cuts = N - N % 2 if L is None else L, range(N + 1)
    particles = N // 2 if group.keeps_number else 0
    of_state = partial(state_entropy, N=N, state=State((particles, "1")), group=group)
    of_string = partial(loe_mean, N=N, group=group)
    curves = [
        *family_of("mean", orders, cuts, of_state, "state"),
        bound("bound", cuts, lambda M: min(M, N - M), "state"),
        *family_of("mean", orders, cuts, lambda alpha, M: of_string(alpha, L, M), "operator"),
        bound("bound", cuts, partial(_most_loe, L, N), "operator"),
    ]
    title = f"{group_name(group)}, N = {N}, L = {L}"
    if group.keeps_number:
        title += f", {particles} particles in the state"
    return Figure(title, ("cut M", "mean entropy (bits)"), "alpha", curves)


def otoc_by_probe(N: int, orders: list[int], L: int = 2) -> Figure:
    """The mean OTOC against the probe's length."""
    lengths = range(2 * N + 1)
    curves = family_of("OTOC", orders, lengths, lambda k, Lp: otoc(k, L, Lp, N), mirrored=False)
    return Figure(f"N = {N}, L = {L}", ("probe length Lp", "mean OTOC"), "k", curves)


def otoc_decay(N: int, orders: list[int]) -> Figure:
    """How small the OTOC gets along L = Lp = n, on n qubits."""

    def bits(k: int, n: int) -> float:
        return _bits_below_one(otoc(k, n, n, n))

    curves = family_of("OTOC", orders, range(1, N + 1), bits, mirrored=False)
    return Figure("L = Lp = N", ("qubits N", "minus log2 |mean OTOC|"), "k", curves)


def rate_map(N: int, orders: list[int]) -> Figure:
    """The OTOC's rate of decay with N, at every L and Lp."""
    orders = sorted(set(orders))
    check_limit("N, for a map,", N, MAX_MAP_QUBITS)

    @cache
    def rate(k: int, shorter: int, longer: int) -> float:
        return _bits_below_one(otoc(k, shorter, longer, N)) / N

    # |OTOC| is the same at L and 2N - L, and with L and Lp exchanged.
    folded = [(length, min(length, 2 * N - length)) for length in range(2 * N + 1)]
    points: dict[int, list[tuple[int, int, float]]] = {k: [] for k in orders}
    for k, (x, a) in tracked(product(reversed(orders), folded), len(orders) * len(folded)):
        points[k] += [(x, y, rate(k, *sorted((a, b)))) for y, b in folded]
    names = ("string length L", "probe length Lp", "minus log2 |mean OTOC| / N")
    return Figure(f"N = {N}", names, "k", [Curve("OTOC", k, points[k]) for k in orders])
