"""The value of a problem's networks with nothing cut: in floats, in integers, or in polynomials.

The order in which a network is contracted, and its cost, follow from the shapes alone. The front is
a whole array, or else a list of its entries that are not 0, which suits a few strings that spread.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy
from flint import fmpq
from scipy import linalg, sparse

from replica.ensembles.circuit.network.ends import Row
from replica.ensembles.circuit.network.layout import Layout, Network
from replica.ensembles.circuit.network.tensor import Leg, Tensor, contracted, product_of
from replica.exact.rational import balanced_product, factor
from replica.exact.sparse.arithmetic import SHAKE
from replica.exact.sparse.keys import Array
from symfun.common.limits import LimitExceeded, limits_lifted, refuse
from symfun.common.watch import tick, tracked

Conversion = Callable[[Tensor], Tensor]
"""Gives an exact tensor in the numbers of the contraction."""
_STEPS_BETWEEN_DIVISIONS = 16


class Node(NamedTuple):
    """A `tensor` with a name for each of its `legs`, at a `place` on the chain and a `time`.

    It `is_gate` if it is a link on several wires.
    """

    tensor: Tensor
    legs: tuple[Leg, ...]
    place: float
    time: float
    is_gate: bool = False


DIRECTIONS: dict[str, Callable[[Node], tuple[float, float]]] = {
    "along the chain": lambda node: (node.place, node.time),
    "along time": lambda node: (node.time, node.place),
}
_Legs = dict[Hashable, int]
"""The size of each leg of a tensor."""


class Order(NamedTuple):
    """Each of `merges` joins its second node to its first. The front then takes up the `sweep`.

    The front has at most `widest` entries, and has `work` entries summed over the steps. A step
    that takes many products for each entry counts several times.
    """

    merges: list[tuple[int, int]]
    sweep: list[int]
    widest: int
    work: int


def _place(wires: tuple[int, ...], qubits: int) -> float:
    """Just before the last wire of a link. One that closes a ring lies before the first wire."""
    if len(wires) == 1:
        return wires[0]
    closes_ring = qubits > 2 and wires == (0, qubits - 1)
    return (0 if closes_ring else wires[-1]) - 0.5


def _without_trivial_bonds(site: Tensor) -> Tensor:
    """One qubit of a row, without its bonds that have one state."""
    return site.arranged([leg for leg in site.legs if leg == "wire" or site.size(leg) > 1])


def _nodes_of(network: Network) -> list[Node]:
    """The network's tensors, with legs named so that the two ends of each line have one name.

    The leg (q, n) is wire q after it has passed n links, and ("bond", time, q) joins a row's qubit
    q to the one before. The start has the time -1, and the layers count from 0. Places are counted
    from the first qubit or, on a ring, from where the fewest links cross.
    """
    qubits, bare = len(network.start), cache(_without_trivial_bonds)
    nodes, passed = list[Node](), [0] * qubits
    crossings = Counter(_place(link.wires, qubits) for links in network.layers for link in links)
    is_ring = crossings[-0.5] > 0  # some link joins the last wire to the first
    origin = min(range(qubits), key=lambda q: crossings[q - 0.5]) if is_ring else 0

    def add_row(row: Sequence[Tensor], time: int) -> None:
        for q, site in enumerate(map(bare, row)):
            names: dict[Leg, Leg] = {"left": ("bond", time, q), "right": ("bond", time, q + 1)}
            legs = tuple(names.get(leg, (q, passed[q])) for leg in site.legs)
            nodes.append(Node(site, legs, (q - origin) % qubits, time))

    add_row(network.start, -1)
    for time, links in enumerate(network.layers):
        tick()
        for wires, tensor, _, _ in links:
            outs, ins = [(q, passed[q] + 1) for q in wires], [(q, passed[q]) for q in wires]
            place = (_place(wires, qubits) - origin) % qubits
            nodes.append(Node(tensor, (*outs, *ins), place, time, is_gate=len(wires) > 1))
            for q in wires:
                passed[q] += 1
    add_row(network.end, len(network.layers))
    return nodes


def _joined(one: _Legs, other: _Legs) -> _Legs:
    """The legs that are left when two tensors are contracted."""
    return {leg: size for leg, size in (one | other).items() if (leg in one) != (leg in other)}


def _merges(nodes: Sequence[Node]) -> tuple[list[tuple[int, int]], dict[int, _Legs]]:
    """Plan to contract neighbours, wherever the result is no larger than the larger of the two.

    That takes the ends of the wires, and most of the first and last layers, out of the sweep. Nodes
    go by their indices. The result is the pairs (kept, taken up) in their order, and the legs of
    each node that is left. Here a gate takes up the vector on one of its wires:

    >>> vector = Node(Tensor.of_integers("a", [3], [], []), ("a",), place=0, time=-1)
    >>> gate = Node(Tensor.of_integers("abcd", [3] * 4, [], []), tuple("abcd"), 0.5, 0, True)
    >>> _merges([vector, gate])
    ([(1, 0)], {1: {'b': 3, 'c': 3, 'd': 3}})
    """
    legs = {at: dict(zip(x.legs, x.tensor.shape, strict=True)) for at, x in enumerate(nodes)}
    nodes_on, merges = defaultdict[Hashable, set[int]](set), []
    for at, own in legs.items():
        for leg in own:
            nodes_on[leg].add(at)
    waiting = list(legs)[::-1]
    while waiting:
        tick()
        at = waiting.pop()
        if at not in legs:  # it has been taken up
            continue
        neighbours = {x for leg in legs[at] for x in nodes_on[leg]} - {at}
        for other in sorted(neighbours):
            joined = _joined(legs[at], legs[other])
            small, large = sorted((at, other), key=lambda x: math.prod(legs[x].values()))
            if math.prod(joined.values()) <= math.prod(legs[large].values()):
                kept, taken = large, small
                if nodes[small].is_gate and not nodes[large].is_gate:
                    kept, taken = small, large  # the result lies where the gate does
                for leg in legs.pop(taken):
                    nodes_on[leg] = nodes_on[leg] - {taken} | {kept}
                legs[kept] = joined
                merges.append((kept, taken))
                waiting.append(kept)
                break
    return merges, legs


def _cost_per_entry(tensor: Tensor) -> int:
    """The work of taking up a tensor, for each entry of the front. Four products count as one.

    Read as a square matrix, the tensor takes as many products as it has entries in a mean row.
    """
    products = len(tensor.values) / math.sqrt(math.prod(tensor.shape))
    return max(1, int(products / 4))


def _orders(nodes: Sequence[Node]) -> dict[str, Order]:
    """The order for each of the `DIRECTIONS`, which sort the nodes that the merges leave.

    Its cost comes from following the front's open legs: a node closes those that it shares with
    the front, and opens its others. The front's size is the product of theirs.
    """
    merges, legs = _merges(nodes)
    costs, found = [_cost_per_entry(node.tensor) for node in nodes], {}
    for kept, taken in merges:
        costs[kept] = max(costs[kept], costs[taken])
    for name, key in DIRECTIONS.items():
        sweep, open_legs = sorted(legs, key=lambda at: key(nodes[at])), set[Hashable]()
        size, widest, work = 1, 1, 0
        for at in sweep:
            for leg, states in legs[at].items():
                size = size // states if leg in open_legs else size * states
            open_legs ^= legs[at].keys()
            widest, work = max(widest, size), work + size * costs[at]
        found[name] = Order(merges, sweep, min(widest, 10**100), min(work, 10**100))
    return found


def shaken(shake: float, seed: int = 0) -> Conversion:
    """To floats, in which each entry gets a random relative error of up to `shake`."""
    random = np.random.default_rng(seed)

    def conversion(tensor: Tensor) -> Tensor:
        floats = tensor.in_floats()
        errors = random.uniform(-shake, shake, len(floats.values))
        return replace(floats, values=floats.values * (1 + errors))

    return cache(conversion)


def _merged(nodes: Sequence[Node], order: Order, convert: Conversion) -> list[Tensor]:
    """The tensors of the order's sweep, after its merges. Equal merges are done once."""

    @cache
    def merge(one: Tensor, other: Tensor, numbers: tuple[int, ...]) -> Tensor:
        """The legs of one are numbered from 0, and those of the other have these `numbers`."""
        return product_of([one.named(range(len(one.legs))), other.named(numbers)])

    parts = {at: (convert(node.tensor), node.legs) for at, node in enumerate(nodes)}
    for kept, taken in order.merges:
        (one, own), (other, others) = parts[kept], parts.pop(taken)
        names: dict[Leg, Leg] = dict(enumerate(dict.fromkeys([*own, *others])))
        tensor = merge(one, other, tuple(map(list(names.values()).index, others)))
        parts[kept] = tensor, tuple(names[n] for n in tensor.legs)
    return [parts[at][0].named(parts[at][1]) for at in order.sweep]


def _times(tensor: Tensor, new: Sequence[Leg], shared: Sequence[Leg], large: Array) -> Array:
    """The tensor, as a matrix from the legs `shared` to the legs `new`, times a `large` matrix."""
    rows, columns, values = tensor.numbers(new), tensor.numbers(shared), tensor.values
    height = math.prod(map(tensor.size, new))
    if large.dtype != object:
        return np.asarray(sparse.csr_array((values, (rows, columns)), (height, len(large))) @ large)
    result = np.zeros((height, large.shape[1]), dtype=object)
    for row, column, value in zip(rows, columns, values[:, None], strict=True):
        tick()
        result[row] += large[column] * value
    return result


def _as_array(tensors: Sequence[Tensor]) -> sympy.Expr:
    """The value of the tensors, with a front that is a whole array, and has one axis for each leg.

    Each step is one product of matrices: front[new, old] = tensor[new, shared] front[shared, old].
    A long chain would leave the range of floats, so each step divides by the power of 2 that brings
    the front's norm near 1. That `exponent` and the tensors' scales are put back at the end.
    """
    in_floats = tensors[0].values.dtype != object
    front: Array = np.ones((), dtype=np.float64 if in_floats else object)
    legs, exponent = list[Leg](), 0
    for tensor in tracked(tensors, len(tensors)):
        shared = [leg for leg in legs if leg in tensor.legs]
        new = [leg for leg in tensor.legs if leg not in shared]
        old = [leg for leg in legs if leg not in shared]
        large = front.transpose([legs.index(leg) for leg in (*shared, *old)])
        shape = (*map(tensor.size, new), *large.shape[len(shared) :])
        large = large.reshape(math.prod(map(tensor.size, shared)), -1)
        if in_floats:
            _, shift = math.frexp(linalg.norm(large.ravel("K"), check_finite=False))
            tensor, exponent = replace(tensor, values=tensor.values * 2.0**-shift), exponent + shift
        front, legs = _times(tensor, new, shared, large).reshape(shape), [*new, *old]
        if tensor.scalars:
            front = tensor.scalars.reduced(front.reshape(-1)).reshape(shape)
    scale = balanced_product((tensor.scale for tensor in tensors), fmpq(2) ** exponent)
    scalars = next(filter(None, (tensor.scalars for tensor in tensors)), None)
    return Tensor((), (), np.zeros((1, 0), np.int64), front.reshape(1), scale, scalars).total()


def _as_list(tensors: Sequence[Tensor], most_entries: float, most_work: float) -> sympy.Expr:
    """The value of the tensors, with a front that lists its entries, unless those get too many."""
    front, work = tensors[0], 0
    for step, tensor in enumerate(tracked(tensors[1:], len(tensors) - 1)):
        front = contracted(front, tensor)
        if step % _STEPS_BETWEEN_DIVISIONS == 0:
            front = front.normalised()
        work += len(front.values)
        if len(front.values) > most_entries or work > most_work:
            raise LimitExceeded(
                f"this circuit spreads the strings over {len(front.values):.2g} tuples or more, "
                "which are too many to list. With no symbols, tolerance= reaches much further"
            )
    return front.total()


class _Numbers(NamedTuple):
    """A kind of number, with the most entries that the front may have: at once and in all steps."""

    name: str
    array_at_once: int
    array_in_all: int
    list_at_once: int
    list_in_all: int


FLOATS = _Numbers("floats", 3**16, 2 * 10**10, 3 * 10**6, 3 * 10**8)
INTEGERS = _Numbers("integers", 3**14, 10**9, 10**6, 2 * 10**8)
POLYNOMIALS = _Numbers("polynomials", 3**12, 10**7, 10**5, 10**7)
_AGREEMENT = 1e-8
"""How far errors of the size SHAKE may move a float. Rounding moves it a thousand times less."""


def _number_of_terms(row: Row) -> float:
    """How many entries a row has when it is multiplied out: the paths through its bonds."""
    counts = np.ones(1, dtype=np.float64)
    for site in row:
        counts = np.bincount(site.column("right"), counts[site.column("left")]).clip(max=1e100)
    return float(counts.sum())


class ContractionPlan:
    """How to contract a layout with nothing cut. Unless `exact`, floats will do.

    An array's `work` is given for each direction, and its `effort` is the lesser, as a part of the
    limit. The plan `starts_short` if the start has few enough terms to be listed.
    """

    def __init__(self, layout: Layout, exact: bool) -> None:
        self._factor = layout.factor
        self._nodes = list(map(_nodes_of, layout.networks))  # a list for each network
        self._orders = list(map(_orders, self._nodes))  # for each network, in both directions
        self._tensors = {node.tensor for nodes in self._nodes for node in nodes}
        # The `_numbers` are tried first. Floats that cancel too far give way to the `_exact` ones.
        self._exact = POLYNOMIALS if any(x.scalars for x in self._tensors) else INTEGERS
        self._numbers = self._exact if exact or layout.has_symbols else FLOATS
        self.work = {name: sum(both[name].work for both in self._orders) for name in DIRECTIONS}
        self.effort = min(self.work.values()) / self._numbers.array_in_all
        terms = sum(_number_of_terms(network.start) for network in layout.networks)
        self.starts_short = terms <= self._numbers.list_at_once

    def _too_large(self, direction: str, numbers: _Numbers) -> str | None:
        """Why an array cannot move in this direction, if it cannot."""
        widest = max((both[direction].widest for both in self._orders), default=1)
        for what, size, limit in (
            ("at once", widest, numbers.array_at_once),
            ("in all", self.work[direction], numbers.array_in_all),
        ):
            if size > limit:
                floats = "" if numbers == FLOATS else "exact=False reaches further, and "
                return (
                    f"this circuit's network holds {size:.2g} or more {numbers.name} {what}, past "
                    f"the limit of {limit:.2g}. With no symbols, {floats}tolerance= reaches much "
                    "further"
                )
        return None

    def _list_limits(self, numbers: _Numbers) -> tuple[float, float]:
        """A list's most entries, at once and in all. It gives up once an array would be faster."""
        at_once, in_all = math.inf, math.inf
        if not limits_lifted():
            at_once, in_all = numbers.list_at_once, numbers.list_in_all
        for direction, work in self.work.items():
            if not self._too_large(direction, numbers):
                as_costly = work / numbers.array_in_all * numbers.list_in_all
                in_all = min(in_all, max(10**5, as_costly / 8))
        return at_once, in_all

    def _values(self, route: str, numbers: _Numbers, convert: Conversion) -> list[sympy.Expr]:
        """The value of each network by one route, in these numbers, which `convert` gives."""
        pairs = zip(self._nodes, self._orders, strict=True)
        if route == "listed":
            at_once, in_all = self._list_limits(numbers)
            sweeps = (_merged(x, both["along time"], convert) for x, both in pairs)
            return [_as_list(tensors, at_once, in_all) for tensors in sweeps]
        if reason := self._too_large(route, numbers):
            refuse(reason)
        return [_as_array(_merged(x, both[route], convert)) for x, both in pairs]

    def _in_floats(self, route: str) -> sympy.Expr | None:
        """The networks' sum, or None if it cancels so far that small errors change it."""
        values = self._values(route, FLOATS, shaken(0))
        total, entries = sympy.Add(*values), (x.in_floats().values for x in self._tensors)
        if not any(np.iscomplexobj(x) or (x < 0).any() for x in entries):
            return total
        error = abs(total - sum(self._values(route, FLOATS, shaken(SHAKE))))
        return total if error + SHAKE * sum(map(abs, values)) <= _AGREEMENT * abs(total) else None

    def value(self, route: str) -> sympy.Expr:
        """The answer, by an array that moves in one of the `DIRECTIONS`, or else "listed"."""
        if self._numbers == FLOATS and (total := self._in_floats(route)) is not None:
            return sympy.expand(self._factor * total)
        total = sympy.Add(*self._values(route, self._exact, lambda tensor: tensor))
        product = self._factor * (factor(total) if total.free_symbols else total)
        return product if product.free_symbols else sympy.expand(product)
