"""A problem as a network: which basis each wire has, and which tensors it joins.

A wire takes the basis that the step before it absorbs, or else that of the step after it. Of that
basis it keeps the states that can reach it.
"""

from collections.abc import Sequence, Set
from contextlib import suppress
from typing import NamedTuple

import sympy

from replica.ensembles.circuit.average import CircuitProblem
from replica.ensembles.circuit.geometry.steps import Placed, PlacedLayer, connected_by
from replica.ensembles.circuit.network.ends import Ends, Row, Vanishes
from replica.ensembles.circuit.network.matrices import StepMatrices
from replica.ensembles.circuit.network.placing import on_wires
from replica.ensembles.circuit.network.tensor import Tensor
from replica.ensembles.circuit.network.wires import ABOUT_Z, Bases, basis, haar_basis
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.steps import HaarGate, Step
from replica.ensembles.circuit.transfer import coefficients
from replica.ensembles.curves import is_sharing, shared_calls, sharing
from replica.exact.groups import Group
from symfun.common.watch import tick


class Link(NamedTuple):
    """A step's `tensor` on some rising `wires`. Its legs have the bases `outs`, and then `ins`."""

    wires: tuple[int, ...]
    tensor: Tensor
    outs: Bases
    ins: Bases


class Network(NamedTuple):
    """Layers of links between two rows, whose wires have the `first` and the `last` bases."""

    start: Row
    first: Bases
    layers: list[list[Link]]
    last: Bases
    end: Row


class Layout(NamedTuple):
    """An average, as `factor` times the sum of some `networks`, and whether those hold symbols."""

    factor: sympy.Expr
    networks: list[Network]
    has_symbols: bool


@shared_calls
def _needed_before(matrices: StepMatrices, layer: PlacedLayer, needed: Bases) -> Bases:
    """The bases that suffice for the wires before a layer, if those `needed` suffice after it."""
    before = list(needed)
    for step, wires, _ in layer:
        for wire in wires:
            # Noise is diagonal in the letters, and commutes with rotations about Z.
            if not (isinstance(step, Noise) and needed[wire].generator in (None, ABOUT_Z)):
                before[wire] = matrices.absorbed(step) or basis(None, matrices.k)
    return tuple(before)


@shared_calls
def _reached(
    matrices: StepMatrices, step: Step | Noise, ins: Bases, needed: Bases
) -> tuple[Tensor, Bases]:
    """A step's tensor from the bases `ins`, and the bases of just those states that it leads to."""
    outs = [matrices.absorbed(step) or own for own in needed]
    tensor = matrices.tensor(step, ins, outs)
    if not len(tensor.values):
        raise Vanishes
    for q, out in enumerate(outs):
        states = tensor.states(("out", q))
        tensor, outs[q] = tensor.restricted(("out", q), states), out.only(states)
    return tensor, tuple(outs)


@shared_calls
def _links(
    matrices: StepMatrices, layer: PlacedLayer, before: Bases, needed: Bases
) -> tuple[list[Link], Bases]:
    """The links of a layer whose wires come in the bases `before`, and the bases after it."""
    tick()
    links, after = [], list(before)
    for step, wires, _ in layer:
        ins = tuple(before[wire] for wire in wires)
        tensor, outs = _reached(matrices, step, ins, tuple(needed[wire] for wire in wires))
        links.append(Link(wires, tensor, outs, ins))
        for wire, out in zip(wires, outs, strict=True):
            after[wire] = out
    return links, tuple(after)


def _network(ends: Ends, layers: Sequence[PlacedLayer], matrices: StepMatrices) -> Network:
    """A pass back from the end finds the bases that suffice. A pass forward makes the tensors."""
    needed = [ends.felt_by_end()]
    for layer in reversed(layers):
        needed.append(_needed_before(matrices, layer, needed[-1]))
    start, first = ends.start(needed.pop())
    linked, bases = [], first
    for layer in layers:
        links, bases = _links(matrices, layer, bases, needed.pop())
        linked.append(links)
    return Network(start, first, linked, bases, ends.end(bases))


def _is_connected(steps: Set[Placed]) -> bool:
    """Whether only Haar gates and noise act, and the gates connect all the wires that they meet."""
    gates = [placed.segments for placed in steps if isinstance(placed.step, HaarGate)]
    return not any(placed.is_fixed for placed in steps) and len(connected_by(gates)) == 1


def _flips(group: Group, steps: Set[Placed]) -> list[int | None]:
    """For each network, the sign that X on all replicas has on the wires of a Haar gate.

    Over O it is 1. Over SO connected gates share it, so each sign makes a network. Else one network
    holds both signs, which is written None.
    """
    if group.has_determinant_term and _is_connected(steps):
        return [1, -1]
    return [1] if group.has_reflections else [None]


def laid_out(problem: CircuitProblem, *, for_matrix_product: bool = False) -> Layout:
    """The networks of a problem of integer sizes. One that is plainly 0 is left out.

    If a Haar gate keeps its gap, the wires are `on_modes`: they hold fermionic modes and not spins.
    For a matrix product, each gate is brought to neighbours. If several depths share work, the
    steps that the end cannot feel then stay, so that a deeper circuit begins with the same layers.
    """
    k, group, networks = problem.k, problem.group, []
    to_the_end = for_matrix_product and is_sharing()
    with sharing():  # A circuit repeats its steps and its layers.
        layers = on_wires(problem, allows_gaps=not for_matrix_product, to_the_end=to_the_end)
        steps = {placed for layer in layers for placed in layer}
        on_modes = any(len(placed.span) > len(placed.segments) for placed in steps)
        in_steps = {x for step in {placed.step for placed in steps} for x in coefficients(step)}
        ends = Ends(problem, in_steps, on_modes)
        for flip in _flips(group, steps):
            matrices = StepMatrices(k, group, haar_basis(k, flip), on_modes, ends.scalars)
            with suppress(Vanishes):
                networks.append(_network(ends, layers, matrices))
    return Layout(ends.factor, networks, ends.scalars.has_symbols)
