"""The value of a network as a matrix product, whose bonds are cut and then raised until it settles.

The start evolves in orthonormal bases. Before each link, the orthogonality centre moves to it, so
that cutting the bond loses the least in the 2-norm. The answer can be far smaller than that norm,
so only the agreement of several tries, each of which cuts less, tells its error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from typing import Any

import numpy as np
import sympy
from scipy.linalg import get_lapack_funcs

from replica.ensembles.circuit.network.contraction import shaken
from replica.ensembles.circuit.network.layout import Layout, Link, Network
from replica.ensembles.circuit.network.tensor import Tensor
from replica.ensembles.circuit.network.wires import Bases
from replica.ensembles.curves import SavedStates, is_sharing, shared
from replica.exact.sparse.arithmetic import SHAKE
from replica.exact.sparse.keys import Array
from symfun.common.limits import LimitExceeded, check_limit, refuse
from symfun.common.watch import tick, tracked

MAX_WORK = 5 * 10**11
"""The most work in one pass, as the sum of m n min(m, n) over the m x n matrices that are cut."""
MAX_LINK = 3 * 10**7
"""The most entries in a link, or in a qubit of an end, as a whole array."""
_FIRST_BONDS = (24, 32)
"""Each later bond is twice that of two tries before."""
_TIGHTENING = 3
"""From one try to the next, the smallest part that a bond keeps falls by this factor."""
_GROWTH = 3
"""About how much more work the next bond takes."""
_LEAST_CUTOFF = 1e-15
_SAVED_LAYERS = 12
"""A deeper circuit may differ in the bases of its last few layers."""


@cache
def _lapack(name: str, kind: str) -> Any:
    return get_lapack_funcs(name, dtype=np.dtype(kind))


def _orthonormal(matrix: Array) -> Array:
    """Orthonormal columns that span those of the matrix."""
    packed, factors, _, _ = _lapack("geqrf", matrix.dtype.char)(matrix, 64 * matrix.shape[1])
    columns = packed[:, : len(factors)]
    return np.asarray(_lapack("orgqr", matrix.dtype.char)(columns, factors, 64 * len(factors))[0])


def _leading_columns(matrix: Array, bond: int, cutoff: float) -> Array:
    """Up to `bond` orthonormal columns that span nearly as much as the leading singular vectors.

    A QR factorisation with pivots finds the leading rows, and one power step improves on them.
    That takes a fraction of the time of the singular vectors.
    """
    packed, _, factors, _, _ = _lapack("geqp3", matrix.dtype.char)(matrix.T, 64 * len(matrix) + 1)
    sizes = abs(packed.diagonal())
    rank = max(1, min(bond, int(np.count_nonzero(sizes > cutoff * sizes[0]))))
    rows = _lapack("orgqr", matrix.dtype.char)(packed[:, :rank], factors[:rank], 64 * rank)[0]
    return _orthonormal(matrix @ rows.conj())


def _chained(first: Array, second: Array) -> Array:
    """The sum over the last leg of one array and the first of the next."""
    matrix = first.reshape(-1, len(second)) @ second.reshape(len(second), -1)
    return matrix.reshape(first.shape[:-1] + second.shape[1:])


def _split_off(
    array: Array, columns_of: Callable[[Array], Array], rightwards: bool
) -> tuple[Array, Array]:
    """An orthonormal site with the array's first two legs, and the rest, which follows that site.

    Unless `rightwards`, it is the mirror image: the site has the last two legs.
    """
    if not rightwards:
        site, rest = _split_off(array.T, columns_of, True)
        return site.T, rest.T
    matrix = array.reshape(len(array) * array.shape[1], -1)
    columns = columns_of(matrix)
    rest = columns.conj().T @ matrix
    return columns.reshape(*array.shape[:2], -1), rest.reshape(-1, *array.shape[2:])


def _lengths(bases: Bases) -> Array:
    """The norm of each product of one vector from each basis."""
    norms: list[Array] = [basis.norms.astype(np.float64) for basis in bases]
    return np.sqrt(reduce(np.kron, norms))


@dataclass
class _Chain:
    """A matrix product, times 2^`exponent`. Each of its `sites` has the legs left, wire and right.

    Those before the `centre` are orthonormal from the left, and those after it from the right.
    A cut keeps up to `bond` states, and none that is less than `cutoff` times the largest.
    """

    sites: list[Array]
    bond: int
    cutoff: float
    centre: int = 0
    exponent: float = 0
    work: int = 0
    is_full: bool = False
    """Whether a bond has reached its largest size."""

    def _cut(self, matrix: Array) -> Array:
        columns = _leading_columns(matrix, self.bond, self.cutoff)
        self.work += matrix.size * min(matrix.shape)
        self.is_full |= columns.shape[1] == self.bond
        return columns

    def _put_centre(self, q: int, site: Array) -> None:
        norm = math.sqrt(np.vdot(site, site).real) or 1.0
        self.sites[q], self.centre = site / norm, q
        self.exponent += math.log2(norm)

    def move_centre(self, target: int) -> None:
        while (q := self.centre) != target:
            self.sites[q], rest = _split_off(self.sites[q], _orthonormal, q < target)
            if q < target:
                self._put_centre(q + 1, _chained(rest, self.sites[q + 1]))
            else:
                self._put_centre(q - 1, _chained(self.sites[q - 1], rest))

    def _joined(self, places: range) -> Array:
        """Neighbouring sites, with the centre among them, as one array that has all their wires."""
        self.move_centre(min(max(self.centre, places[0]), places[-1]))
        return reduce(_chained, self.sites[places.start : places.stop])

    def _split(self, places: range, joined: Array, rightwards: bool) -> None:
        """Cut such an array into sites again. The centre ends on the right, or else on the left."""
        *others, last = places if rightwards else reversed(places)
        for q in others:
            self.sites[q], joined = _split_off(joined, self._cut, rightwards)
        self._put_centre(last, joined)

    def _swap(self, q: int, rightwards: bool) -> None:
        """Exchange the wires of the sites q and q + 1."""
        pair = range(q, q + 2)
        self._split(pair, self._joined(pair).swapaxes(1, 2), rightwards)

    def apply(self, wires: Sequence[int], matrix: Array, outs: Bases, rightwards: bool) -> None:
        """Apply a matrix to some rising wires, which then have the bases `outs`.

        Swaps of neighbours bring the wires next to the last one, and then back: the wires 0 and 3
        meet at the places 2 and 3, by swapping (0, 1) and (1, 2). `rightwards` is as in `_split`.
        """
        places = range(wires[-1] + 1 - len(wires), wires[-1] + 1)
        swaps = [q for n in reversed(range(len(wires))) for q in range(wires[n], places[n])]
        for q in swaps:
            self._swap(q, rightwards=True)
        joined = self._joined(places)
        left, *_, right = joined.shape
        joined = matrix @ joined.reshape(left, -1, right)
        self._split(places, joined.reshape(left, *(len(x.kept) for x in outs), right), rightwards)
        for q in reversed(swaps):
            self._swap(q, rightwards=False)


class _CutPass:
    """One try: it contracts networks as a `_Chain` with this `bond` and `cutoff`."""

    def __init__(self, bond: int, cutoff: float) -> None:
        # Rounding errors differ from one bond to the next, so that they never look settled.
        self._bond, self._cutoff, self._floats = bond, cutoff, shaken(SHAKE, seed=bond)
        self._array = cache(self._orthonormal_array)
        self._saved = SavedStates[_Chain](most=3 * _SAVED_LAYERS, room=10**9)

    def _orthonormal_array(self, tensor: Tensor, outs: Bases, ins: Bases) -> tuple[Array, float]:
        """The tensor as an array times 2^exponent, once all vectors of its bases have the norm 1.

        A link becomes a matrix from its wires `ins` to its wires `outs`. A tensor of a row has one
        wire, which is out for the start and in for the end, and it keeps its three legs.
        """
        check_limit("the number of entries in one tensor", math.prod(tensor.shape), MAX_LINK)
        floats = self._floats(tensor)
        array = floats.dense()
        exponent = math.log2(int(floats.scale.p)) - math.log2(int(floats.scale.q))
        if outs and ins:
            weights = np.outer(_lengths(outs), 1 / _lengths(ins))
            return array.reshape(weights.shape) * weights, exponent
        return array * (_lengths(outs) if outs else 1 / _lengths(ins))[:, None], exponent

    def _start(self, network: Network) -> _Chain:
        pairs = zip(network.start, network.first, strict=True)
        arrays, exponents = zip(*(self._array(x, (basis,), ()) for x, basis in pairs), strict=True)
        chain = _Chain(list(arrays), self._bond, self._cutoff, exponent=math.fsum(exponents))
        chain.move_centre(len(arrays) - 1)
        return chain

    def _apply(self, chain: _Chain, links: Sequence[Link]) -> None:
        """One layer, swept from the side that is nearer to the centre."""
        rising = sorted(links, key=lambda link: link.wires)
        rightwards = 2 * chain.centre <= rising[0].wires[0] + rising[-1].wires[0] + 1
        for wires, tensor, outs, ins in rising if rightwards else reversed(rising):
            matrix, exponent = self._array(tensor, outs, ins)
            chain.apply(wires, matrix, outs, rightwards)
            chain.exponent += exponent
            tick()

    def closed(self, chain: _Chain, network: Network) -> sympy.Expr:
        """What the network's end makes of the chain."""
        front, exponents = np.ones((1, 1), dtype=np.float64), [chain.exponent]
        for site, tensor, basis in zip(chain.sites, network.end, network.last, strict=True):
            array, exponent = self._array(tensor, (), (basis,))
            front = np.tensordot(array, _chained(front, site), axes=([0, 1], [0, 1]))
            size = abs(front).max() or 1.0
            front = front / size
            exponents += [exponent, math.log2(size)]
        whole, part = divmod(math.fsum(exponents), 1)
        return sympy.sympify(front.item() * 2**part) * sympy.Integer(2) ** int(whole)

    def evolved(self, network: Network) -> _Chain:
        """The start after all layers. It goes on from a shallower network, if one was saved."""
        layers = network.layers
        done, chain = self._saved.furthest(network.start, layers) or (0, self._start(network))
        chain = replace(chain, sites=list(chain.sites))
        for number in tracked(range(done, len(layers)), len(layers) - done):
            self._apply(chain, layers[number])
            if is_sharing() and number >= len(layers) - _SAVED_LAYERS:
                kept = replace(chain, sites=list(chain.sites))
                self._saved.save(network.start, layers[: number + 1], kept, 1)
        return chain


def _bond_and_cutoff(number: int, tolerance: float, depth: int) -> tuple[int, float]:
    """The most states that a bond keeps in this try, from 0, and the least part that it keeps.

    What is dropped adds up over the layers, so the first cutoff is near tolerance over
    10 + depth / 10. That is rounded to a whole power, so that a curve can use the same cutoffs.

    >>> [_bond_and_cutoff(number, 0.9, depth=10)[0] for number in range(5)]
    [24, 32, 48, 64, 96]
    """
    first = round(math.log(10 + depth / 10, _TIGHTENING))
    cutoff = max(tolerance / _TIGHTENING ** (first + number), _LEAST_CUTOFF)
    return _FIRST_BONDS[number % 2] * 2 ** (number // 2), cutoff


def settled(layout: Layout, tolerance: float) -> sympy.Expr:
    """The layout's value, once three tries in a row agree within the relative tolerance.

    Each try keeps more states of a bond, and drops only smaller parts of it. It is refused, with
    the best value so far, if the next try would be too much work or could drop no less.
    """
    factor, networks, _ = layout
    if not networks:
        return sympy.S.Zero
    depth, values = max(len(network.layers) for network in networks), list[sympy.Expr]()
    while True:
        bond, cutoff = _bond_and_cutoff(len(values), tolerance, depth)
        evolution = shared((_CutPass, bond, cutoff), partial(_CutPass, bond, cutoff))
        chains = [evolution.evolved(network) for network in networks]
        values.append(sympy.Add(*map(evolution.closed, chains, networks)))
        best, spread = values[-1], max(abs(value - values[-1]) for value in values[-3:])
        if len(values) >= 3 and spread < tolerance * abs(best):
            return sympy.expand(factor * best)
        reason = (
            f"the answer has not settled to the tolerance {tolerance:g} at the bond {bond}. The "
            f"best value is {(factor * best).evalf(8)}"
        )
        if spread:
            reason += f", and the last tries differ by {(abs(factor) * spread).evalf(2)}"
        if sum(chain.work for chain in chains) * _GROWTH > MAX_WORK:
            refuse(reason)
        if cutoff == _LEAST_CUTOFF and len(values) >= 3 and not any(x.is_full for x in chains):
            raise LimitExceeded(f"{reason}. Its terms cancel down to the rounding of floats")
