"""Figures against the depth of a brickwork. Each depth d is the ensemble `Brickwork(d)`."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from replica.ensembles.circuit import Brickwork, Choice, Gate
from replica.ensembles.curves import sharing
from replica.exact.groups import ORTHOGONAL, Group
from replica.observables.annealed import annealed_entropy
from replica.observables.operators.correlator import correlator
from replica.observables.operators.purity import operator_purity
from replica.observables.states.purity import state_purity
from replica.operators.operator import Operator
from replica.plotting.curves import Curve, Figure, at_each_order, group_name
from symfun.common.arguments import integer
from symfun.common.limits import check_limit
from symfun.common.watch import tracked

MAX_PLOT_DEPTH = 1000
_TOLERANCE = 1e-2
"""The relative error of a doped purity. It makes 0.015 bits, so two decimals are kept."""


def _deepest(N: int, group: Group, depth: int, ring: bool = False) -> Brickwork:
    """The brickwork with the most layers that the figure shows."""
    check_limit("the depth, for a plot,", integer("depth", depth, 1), MAX_PLOT_DEPTH)
    circuit = Brickwork(depth, ring, exact=False)
    circuit.check(group, N)
    return circuit


def _string_modes(L: int, M: int) -> range:
    """The L modes that end at qubit M, or the first L if there is no room for that.

    >>> list(_string_modes(L=3, M=4)), list(_string_modes(L=3, M=1))
    ([6, 7, 8], [1, 2, 3])
    """
    last = max(2 * M, L)
    return range(last - L + 1, last + 1)


def _hermitian_string(modes: range) -> Operator:
    """The product of these Majoranas, with a phase that makes its square 1."""
    product = Operator.majorana(*modes)
    return product if len(modes) % 4 < 2 else Operator.parse("i") * product


def _title(N: int, L: int, M: int, group: Group, ring: bool) -> str:
    gates, shape = group_name(group, qubits=2), "a ring" if ring else "a chain"
    return f"Brickwork of {gates} gates on {shape}, N = {N}, L = {L}, M = {M}"


def _otoc_along_chain(
    N: int, modes: range, group: Group, k: int, circuit: Brickwork
) -> list[float]:
    """The mean of Tr[(O(U) Z_x)^k] / 2^N for x = 1, ..., N, with O the string of these modes."""
    string, layers = _hermitian_string(modes), circuit.gates_on(N)

    reached = {(mode + 1) // 2 for mode in modes}
    for layer in reversed(layers):  # an operator meets the last layer first
        reached.update(*(gate for gate in layer if not reached.isdisjoint(gate)))
    # The gate that it meets last is Haar, and so treats its two qubits alike.
    left_of = {right: left for left, right in layers[0]} if layers else {}

    values: dict[int, float] = {}
    for x in range(1, N + 1):
        if x not in reached:
            values[x] = 1.0  # Z commutes with all other modes, and k is even
        elif x in left_of:
            values[x] = values[left_of[x]]
        else:
            mean = correlator([string] * k, [f"Z{x}"] * k, N, group=group, ensemble=circuit)
            values[x] = float(mean.real)
    return list(values.values())


def light_cone(
    N: int,
    orders: list[int],
    M: int,
    L: int = 1,
    group: Group = ORTHOGONAL,
    depth: int = 16,
    ring: bool = False,
) -> Figure:
    """For each k, the points (x, depth, mean OTOC of the string with Z on qubit x)."""
    circuit = _deepest(N, group, depth, ring)

    def curves_at(k: int) -> list[Curve]:
        along_chain = cache(partial(_otoc_along_chain, N, _string_modes(L, M), group, k))
        with sharing():
            along_chain(circuit)  # the deepest goes first, so that a refusal comes at once
            rows = circuit.curve(along_chain)
        points = [(x, d, row[x - 1]) for x in range(1, N + 1) for d, row in enumerate(rows)]
        return [Curve("OTOC", k, points)]

    title, curves = _title(N, L, M, group, ring), at_each_order(orders, curves_at)
    return Figure(title, ("probed qubit x", "depth d", "mean OTOC"), "k", curves)


def _growth(panel: str, alpha: int, purity: Callable[..., Any], circuit: Brickwork) -> list[Curve]:
    """The annealed entropy at each depth, and for one Haar unitary on all qubits."""
    entropy = cache(lambda ensemble: annealed_entropy(purity(ensemble=ensemble), alpha))
    entropy(circuit)  # the deepest goes first, so that a request past a limit is refused at once
    bits = circuit.curve(entropy)
    haar = annealed_entropy(purity(), alpha)
    return [
        Curve("brickwork", alpha, list(enumerate(bits)), panel),
        Curve("Haar", alpha, [(0, haar), (circuit.depth, haar)], panel),
    ]


def _start(N: int, group: Group) -> str:
    """The vacuum, or 1010... for a group that would leave the vacuum as it is."""
    return ("10" * N)[:N] if group.keeps_number else ""


def entropy_in_depth(
    N: int,
    orders: list[int],
    M: int,
    L: int = 2,
    group: Group = ORTHOGONAL,
    depth: int = 40,
    ring: bool = False,
) -> Figure:
    """The annealed entanglement of a basis state and of the string, each with its Haar value."""
    circuit, state = _deepest(N, group, depth, ring), _start(N, group)
    string = _hermitian_string(_string_modes(L, M))

    def curves_at(alpha: int) -> list[Curve]:
        of_state = partial(state_purity, alpha, M, N, state, group=group)
        of_string = partial(operator_purity, alpha, string, M, N, group=group)
        both = _growth("state", alpha, of_state, circuit)
        return both + _growth("operator", alpha, of_string, circuit)

    curves = at_each_order(orders, curves_at)
    title = _title(N, L, M, group, ring) + (", from 1010..." if state else "")
    return Figure(title, ("depth d", "annealed entropy (bits)"), "alpha", curves)


def doped_growth(
    N: int, rates: list[float], M: int, group: Group = ORTHOGONAL, depth: int = 64
) -> Figure:
    """The annealed order-2 entanglement, for each probability of a SWAP after each gate.

    Only the depths whose last layer crosses the cut are shown, since the others add nothing.
    """
    depths = range(2 - M % 2, integer("depth", _deepest(N, group, depth).depth, 2) + 1, 2)

    def entropy(circuit: Brickwork) -> float:
        if circuit.depth not in depths:
            return math.nan
        purity = state_purity(2, M, N, _start(N, group), group=group, ensemble=circuit)
        return round(float(annealed_entropy(purity, 2)), 2)

    curves = []
    for rate in tracked(rates, len(rates)):
        swap = Choice((rate, Gate("SWAP"))) if rate else None
        bits = Brickwork(depths[-1], after=swap, tolerance=_TOLERANCE).curve(entropy)
        curves.append(Curve("SWAP", rate, [(d, bits[d]) for d in depths]))
    title = f"Brickwork of {group_name(group, qubits=2)} gates and SWAPs, N = {N}, M = {M}"
    return Figure(title, ("depth d", "annealed order-2 entropy (bits)"), "p", curves)
