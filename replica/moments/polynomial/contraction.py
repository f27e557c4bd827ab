"""F one monomial at a time, by contracting the operators' coefficients: the kernel for many terms.

An operator's terms of one shape are a tensor, antisymmetric within each row. A monomial X^e is a
graph on the rows, with e_ab edges between the rows a and b. Its coefficient in F is

    eps(the edges, as columns) * sum over a set of e_ab sites for each pair ab of the product of
    the k tensors, where a row reads its sets in the order of its pairs.

Summing over sets and not over lists takes care of the 1 / e!. Replicas with proportional tensors
can be exchanged, so only one graph of each class is contracted.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import combinations
from math import prod
from typing import NamedTuple

from flint import fmpz_mpoly

from combinatorics.counting.sums import Sum
from combinatorics.sectors.permutations import ReplicaPermutation
from combinatorics.tables.masks import members, reading_sign
from replica.moments.equal_replicas import SignedOrbit, choices, equal_replicas, generators
from replica.moments.polynomial.networks import Index, SparseTensor, Value, contracted
from replica.moments.ring import shapes
from replica.moments.ring.shapes import RowTerms, Shape
from replica.moments.ring.sweep import Terms
from replica.moments.ring.workspace import Workspace
from symfun.common.watch import tick, tracked

Graph = tuple[int, ...]
"""The exponents of a monomial: how many edges join each of the ring's pairs of rows."""
_Sizes = tuple[tuple[int, ...], ...]
"""For each row of a replica, the sizes of the sets that it is cut into."""
_ENTRY_TERMS = 2  # an entry of a dict takes about the memory of two terms of the budget


def graphs(pairs: Sequence[int], lengths: Sequence[int]) -> Iterator[Graph]:
    """The graphs on these pairs of rows, given as masks, in which the rows have these degrees.

    >>> list(graphs([0b011, 0b101, 0b110], [2, 3, 1]))
    [(2, 0, 1)]
    """
    ends = list(map(members, pairs))
    last = {row: at for at, pair in enumerate(ends) for row in pair}
    left = list(lengths)

    def extended(graph: Graph) -> Iterator[Graph]:
        if len(graph) == len(ends):
            if not any(left):
                yield graph
            return
        a, b = ends[len(graph)]
        # A row's last pair must take all that the row has left.
        fewest = max((left[row] for row in (a, b) if last[row] == len(graph)), default=0)
        for edges in range(fewest, min(left[a], left[b]) + 1):
            left[a], left[b] = left[a] - edges, left[b] - edges
            yield from extended((*graph, edges))
            left[a], left[b] = left[a] + edges, left[b] + edges

    return extended(())


def _cuts(places: Index, sizes: Sequence[int]) -> Iterator[tuple[list[Index], int]]:
    """Each way to cut rising places into sets of these sizes, with the sign of that reordering.

    >>> list(_cuts((0, 1), [1, 1]))
    [([(0,), (1,)], 1), ([(1,), (0,)], -1)]
    """
    if not sizes:
        yield [], 1
        return
    for first in combinations(places, sizes[0]):
        rest = tuple(place for place in places if place not in first)
        sign = (-1) ** sum(a > b for a in first for b in rest)
        for later, inner in _cuts(rest, sizes[1:]):
            yield [first, *later], sign * inner


class _Multiple(NamedTuple):
    """An operator's terms of one shape: `factor` times the tensor with this number."""

    tensor: int
    factor: fmpz_mpoly


_Move = Callable[[Graph], tuple[Graph, int]]
"""What a permutation of the replicas does to a monomial of F: its image, and a sign."""


class _Tensors:
    """The distinct tensors of some operators, by number, and the monomials that k of them give."""

    def __init__(self, space: Workspace) -> None:
        self.space = space
        self._terms: list[dict[tuple[Index, ...], Value]] = []
        self._shapes: list[Shape] = []
        self._set_numbers: dict[Index, int] = {}
        self._cut: dict[tuple[int, _Sizes], dict[Index, Value]] = {}
        self._sorted: dict[tuple[int, ...], dict[Graph, Value]] = {}
        self._held = 0

    def _hold(self, entries: int) -> None:
        self.space.hold(_ENTRY_TERMS * (self._held + entries))

    def taken_in(self, shape: Shape, terms: RowTerms) -> _Multiple:
        """Take these terms in. Their common factor stays outside, which often leaves integers."""
        factor = reduce(fmpz_mpoly.gcd, terms.values())
        if (terms[min(terms)] / factor).leading_coefficient() < 0:
            factor = -factor
        tensor: dict[tuple[Index, ...], Value] = {rows: x / factor for rows, x in terms.items()}
        if all(value.is_constant() for value in tensor.values()):
            tensor = {rows: int(value.leading_coefficient()) for rows, value in tensor.items()}
        if tensor not in self._terms:
            self._terms.append(tensor)
            self._shapes.append(shape)
        return _Multiple(self._terms.index(tensor), factor)

    def _entries(self, tensor: int, sizes: _Sizes) -> dict[Index, Value]:
        """The tensor with one index for each set that its rows are cut into."""
        if (tensor, sizes) in self._cut:
            return self._cut[tensor, sizes]
        # The rows are read one after the other, so a cut is by places in the joined term.
        cuts: list[tuple[list[Index], int]] = [([], 1)]
        start = 0
        for row in sizes:
            places = tuple(range(start, start := start + sum(row)))
            before, cuts = cuts, []
            for more, inner in _cuts(places, row):
                self._hold(len(cuts))
                cuts += [(sets + more, sign * inner) for sets, sign in before]
        entries, numbers = dict[Index, Value](), self._set_numbers
        for rows, value in self._terms[tensor].items():
            self._hold(len(entries) + len(cuts))
            held, signed = sum(rows, ()), {1: value, -1: -value}
            for sets, sign in cuts:
                chosen = (tuple([held[place] for place in places]) for places in sets)
                entries[tuple([numbers.setdefault(x, len(numbers)) for x in chosen])] = signed[sign]
        self._held += len(entries)
        self._cut[tensor, sizes] = entries
        return entries

    def _coefficient(self, tensors: Sequence[int], graph: Graph) -> Value:
        """The coefficient of one monomial, by the formula at the top of this file."""
        pairs, network, row = self.space.pairs, [], 0
        used = [at for at, edges in enumerate(graph) if edges]
        for tensor in tensors:
            rows = range(row, row := row + len(self._shapes[tensor]))
            labels = [[at for at in used if pairs[at] >> r & 1] for r in rows]
            sizes = tuple(tuple(graph[at] for at in own) for own in labels)
            flat = tuple(at for own in labels for at in own)
            network.append(SparseTensor(flat, self._entries(tensor, sizes)))
        sign = reading_sign(pairs[at] for at in used for _ in range(graph[at]))
        return sign * contracted(network, self._hold)

    def _move(self, tensors: Sequence[int], places: Sequence[int]) -> _Move:
        """The move that takes replica r, which holds `tensors[r]`, to `places[r]`.

        X_ba = -X_ab gives a sign for each edge of a pair that is reversed, and odd strings give
        one when they pass each other.
        """
        permutation = ReplicaPermutation(self.space.rows, places)
        images = permutation.pairs()
        sources = sorted(range(len(images)), key=images.__getitem__)
        reversed_pairs = [at for at, (_, sign) in enumerate(images) if sign < 0]
        odd = sum(1 << r for r, tensor in enumerate(tensors) if sum(self._shapes[tensor]) % 2)
        _, passing = permutation.odd(odd)

        def move(graph: Graph) -> tuple[Graph, int]:
            reversed_edges = sum([graph[at] for at in reversed_pairs])
            return tuple([graph[at] for at in sources]), passing * (-1) ** reversed_edges

        return move

    def _in_order(self, tensors: tuple[int, ...]) -> dict[Graph, Value]:
        """`monomials` for rising tensors, from one graph of each orbit under their symmetry."""
        moves = [self._move(tensors, x) for x in generators(len(tensors), equal_replicas(tensors))]
        listed = []
        for graph in graphs(self.space.pairs, [n for x in tensors for n in self._shapes[x]]):
            listed.append(graph)
            self._hold(len(listed))
        # Graphs with few parallel edges cost the most. They go first, so a refusal comes early.
        listed.sort(key=lambda graph: graph.count(0))
        known: dict[Graph, Value] = {}
        for graph in listed:
            if graph not in known:
                orbit = SignedOrbit(graph, moves, most=len(listed))
                value = 0 if orbit.cancels else self._coefficient(tensors, graph)
                known |= {image: sign * value for image, sign in orbit.signs.items()}
                self._hold(len(known))
        return {graph: value for graph, value in known.items() if value}

    def monomials(self, tensors: Sequence[int]) -> Iterator[tuple[Graph, Value]]:
        """The monomials of F that are not 0, when replica r holds the tensor `tensors[r]`."""
        rising = tuple(sorted(tensors))
        if rising not in self._sorted:
            self._sorted[rising] = self._in_order(rising)
            self._held += len(self._sorted[rising])
        if known := self._sorted[rising]:
            move = self._move(rising, sorted(range(len(tensors)), key=tensors.__getitem__))
            for graph, value in known.items():
                tick()
                image, sign = move(graph)
                yield image, sign * value


def _polynomial(space: Workspace, monomials: Iterator[tuple[Graph, Value]]) -> fmpz_mpoly:
    """The sum of value * X^graph, where a value is an integer or a polynomial in the atoms."""
    start, terms = len(space.pairs), dict[Index, Value]()
    no_atoms = (0,) * (space.context.nvars() - start)
    for graph, value in monomials:
        if isinstance(value, int):
            terms[graph + no_atoms] = value
        else:
            terms.update({graph + tuple(e[start:]): x for e, x in value.terms()})
    return space.context.from_dict(terms)


def by_contraction(
    space: Workspace, operators: Sequence[Terms], symmetric: bool = False
) -> fmpz_mpoly:
    """F for these operators, as the sweep gives it. For `symmetric`, see `operator_polynomial`.

    >>> from replica.exact.groups import ORTHOGONAL
    >>> space = Workspace(2, ORTHOGONAL, [])
    >>> terms = {(1, 2): space.one, (2, 3): 3 * space.one}
    >>> by_contraction(space, [terms, terms])
    -10*x0^2
    """
    tensors = _Tensors(space)
    parts: dict[int, dict[Shape, _Multiple]] = {}
    for replicas in equal_replicas(operators):
        split = shapes.by_shape(space, operators[replicas[0]])
        own = {shape: tensors.taken_in(shape, terms) for shape, terms in split.items()}
        parts |= dict.fromkeys(replicas, own)
    classes = shapes.alike(operators, symmetric)
    offered = choices(classes, [list(parts[replicas[0]]) for replicas in classes])
    lists = [(chosen, weight) for chosen, weight in offered if _can_pair(chosen)]
    lists.sort(key=lambda choice: -sum(map(sum, choice[0])))  # the costliest first, as for graphs
    total = Sum()
    total.add(space.zero)
    for chosen, weight in tracked(lists, len(lists)):
        picked = [parts[r][shape] for r, shape in enumerate(chosen)]
        polynomial = _polynomial(space, tensors.monomials([part.tensor for part in picked]))
        factor = prod((part.factor for part in picked), start=space.one * weight)
        total.add(space.reduced(polynomial * factor))
        space.hold(total.terms)
    return total.total()


def _can_pair(chosen: Sequence[Shape]) -> bool:
    """Whether the total length is even or, over U(N), as much is created as annihilated."""
    totals = [sum(lengths) for lengths in zip(*chosen, strict=True)]
    return totals[0] % 2 == 0 if len(totals) == 1 else totals[0] == totals[1]
