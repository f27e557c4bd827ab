"""The gates of a brickwork near a few places, on a chain that may be huge or symbolic."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import sympy

from replica.ensembles.circuit.geometry.line import plain, split_position
from replica.ensembles.circuit.layers import Layer
from replica.ensembles.circuit.steps import HaarGate
from replica.exact.ranges import Bounds, wholeness
from replica.exact.symbols import Size
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_GATES = 500_000
_Bond = tuple[Size, int]
"""A bond, as the symbolic and the integer part of the number of the qubit on its left."""
_ORIGIN: _Bond = (0, 0)


class Cone(NamedTuple):
    """Layers, in the order in which they act on a state, that hold every gate that is needed.

    They are those of the circuit if `valid` is true. The circuit has a meaning within `bounds`.
    """

    layers: Sequence[Layer]
    valid: sympy.Basic = sympy.true
    bounds: Bounds = ()


ConeFinder = Callable[[Iterable[Size], Iterable[Size]], Cone]
"""Takes some qubits, and some bonds by their left qubits, and finds the gates in their past."""


def _place_on_chain(gate: HaarGate) -> tuple[str, int]:
    """A key that sorts gates by the symbolic part of their first qubit, and then by the rest."""
    symbolic, offset = split_position(gate[0][0])
    return str(symbolic), offset


def _starting_bonds(
    ring: bool, qubits: Size, sites: Iterable[Size], bonds: Iterable[Size]
) -> set[_Bond]:
    """The bonds from which the light cone grows: the `bonds`, and both beside each of the `sites`.

    Among the `bonds`, the chain's ends count only on a ring, where they are one bond.

    >>> sorted(n for _, n in _starting_bonds(False, 6, sites=[2], bonds=[4, 6]))
    [1, 2, 4]
    """
    given, end = {split_position(plain(q)) for q in bonds}, split_position(qubits)
    near = given - {_ORIGIN, end}
    near |= {split_position(plain(q - n)) for q in sites for n in (0, 1)}
    if ring and given & {_ORIGIN, end}:
        near.add(_ORIGIN)
    return near


def _under_idle_tail(qubits: int, near: set[_Bond]) -> set[_Bond]:
    """The bond of one more gate, for a single layer that leaves the last of an odd N qubits idle.

    Strings that are odd on that qubit have their tails under every gate. A gate that meets no mode
    only reflects those, which keeps a term or makes it 0. So one such gate stands for all.
    """
    return set(islice(((0, q) for q in range(1, qubits, 2) if (0, q) not in near), 1))


def brickwork_cone(
    depth: int, ring: bool, qubits: Size, sites: Iterable[Size], bonds: Iterable[Size]
) -> Cone:
    """The gates of a brickwork on a chain or a `ring` that lie in the past of some places.

    The places are the qubits `sites`, and the `bonds`, each named by the qubit on its left. From
    the last layer back to the first, a gate on a bond that is `near` makes both neighbouring bonds
    near too. The symbolic part of a position is taken to be even, and the cone's `valid` says so.

    The first layer has the odd bonds (1, 2), (3, 4), ..., and the second the even ones. Among those
    is bond 0, the gate on qubits 1 and N that closes a ring.

    >>> brickwork_cone(2, False, sympy.Symbol("N"), [5], []).layers
    [((3, 4), (5, 6)), ((4, 5),)]
    """
    check_limit("the depth", depth, MAX_GATES)
    near, end = _starting_bonds(ring, qubits, sites, bonds), split_position(qubits)
    if depth == 1 and isinstance(qubits, int) and qubits % 2 and end in near:
        near |= _under_idle_tail(qubits, near)
    layers, count = [], 0
    for number in reversed(range(depth)):
        tick()
        if ring and near & {_ORIGIN, end}:  # the two ends of the chain are one bond of the ring
            near |= {_ORIGIN, end}
        # A bond is (symbolic part, n), so the parity of n alone says in which layers it has a gate.
        in_layer = {(part, n) for part, n in near if (n + number) % 2}
        inner = in_layer - {_ORIGIN, end}
        gates = [HaarGate([(plain(part + n), plain(part + n + 1))]) for part, n in inner]
        near |= {(part, n + step) for part, n in inner for step in (-1, 1)}
        if ring and _ORIGIN in in_layer:
            gates.append(HaarGate([(1, 1), (qubits, qubits)]))
            near |= {(0, 1), (end[0], end[1] - 1)}  # its neighbours, the bonds 1 and N - 1
        count += len(gates)
        check_limit("the number of gates in the light cone", count, MAX_GATES)
        layers.append(tuple(sorted(gates, key=_place_on_chain)))
    symbolic_parts = {part for part, _ in near} if depth else set()
    all_even = sympy.And(*(wholeness(sympy.S(part) / 2) for part in symbolic_parts))
    return Cone(layers[::-1], all_even)
