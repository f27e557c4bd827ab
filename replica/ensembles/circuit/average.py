"""An average over a local circuit: one side evolves, block by block, and the other closes it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import sympy

from replica.boundaries.boundary import Boundary, Pieces, boundary_atoms
from replica.boundaries.region import total_size
from replica.boundaries.site.words import Reading
from replica.ensembles.circuit.blocks.fixed import Picture
from replica.ensembles.circuit.blocks.monomials import Monomials
from replica.ensembles.circuit.blocks.moves import Moves
from replica.ensembles.circuit.blocks.terms import Numbers, Scalar
from replica.ensembles.circuit.evolution import evolved
from replica.ensembles.circuit.geometry.cone import ConeFinder
from replica.ensembles.circuit.geometry.plan import Plan
from replica.ensembles.circuit.geometry.stages import FixedLayer
from replica.ensembles.circuit.geometry.steps import intervals_in
from replica.ensembles.circuit.layers import Layer
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.sides.closing import Closing
from replica.ensembles.circuit.sides.evolving import (
    EvolvingSide,
    Product,
    Psi,
    StartingTerm,
    SupportTwirl,
)
from replica.ensembles.circuit.sides.runs import equal_under
from replica.ensembles.circuit.sides.weights import Weights
from replica.ensembles.circuit.size import Forecast
from replica.ensembles.circuit.step_lists import possible_steps
from replica.ensembles.circuit.steps import Gate, Step
from replica.ensembles.circuit.transfer import coefficients
from replica.ensembles.curves import shared
from replica.exact.groups import Group
from replica.exact.ranges import Bounds, Solution, tightened
from replica.exact.squares import with_squares
from replica.exact.symbols import check_one_of_each_name
from replica.moments.equal_replicas import Classes, group_order, refined
from replica.moments.ring.workspace import Workspace
from replica.operators.operator import Operator
from symfun.common.limits import LimitExceeded
from symfun.common.watch import tracked


class CircuitOnChain(NamedTuple):
    """A circuit on the chain of one problem. Each of its steps is one of the `steps`, moved."""

    cone: ConeFinder
    steps: Sequence[Step | Noise]
    exact: bool


class CircuitProblem(NamedTuple):
    """A problem of `k` replicas, as two ends with a circuit's `layers` between them.

    It starts with `operators`, and its `end` is their boundary. Or it starts with the `pieces` of a
    boundary, and its end is the states. The layers stand in the order in which they act on a state.
    The question has its answer in the range `valid`, and has a meaning in the range `meaningful`.
    """

    k: int
    group: Group
    end: Boundary
    operators: Sequence[Operator] = ()
    pieces: Pieces = ()
    layers: Sequence[Layer] = ()
    valid: sympy.Basic = sympy.true
    meaningful: sympy.Basic = sympy.true

    @property
    def qubits(self) -> int:
        """N, if it `has_integer_sizes`."""
        return int(total_size(self.end[0][1]))

    @property
    def width(self) -> int:
        """The last qubit on which an operator acts, and at least 1."""
        return max([1, *(operator.qubits for operator in self.operators)])

    @property
    def has_integer_sizes(self) -> bool:
        """Whether no size of a piece, and no place of a step, is symbolic."""
        sizes = [x.repeats for side in (self.pieces, *(x for _, x in self.end)) for x in side]
        distinct = {id(layer): layer for layer in self.layers}.values()
        ends = [end for interval in intervals_in(distinct) for end in interval]
        return all(isinstance(size, int) for size in (*sizes, *ends))

    def in_range(self, found: Solution) -> Solution:
        """A solution of this problem, with the ranges of the question."""
        together = tightened(found.valid & self.valid & self.meaningful, [])
        return Solution.of(found.value, together, tightened(self.meaningful, []))


class Average:
    """The mean of the `boundary` on a `side`, with the layers of a `problem` between them.

    The side is a state if `on_states`. Otherwise it meets the steps' adjoints, from last to first.
    A product is closed by plain traces, in which no cycle is divided by 2.
    """

    def __init__(
        self, side: EvolvingSide, problem: CircuitProblem, boundary: Boundary, on_states: bool
    ) -> None:
        self._side, self._boundary, layers, group = side, boundary, problem.layers, problem.group
        met = layers if on_states else [layer[::-1] for layer in reversed(layers)]
        self._plan = plan = Plan(met, side.qubits, boundary, group)
        self._picture = Picture(not on_states, group, plan.parity_of_tail)
        self._fixed = {x.step for y in plan.stages if isinstance(y, FixedLayer) for x in y.steps}

        # Whatever is not rational in the side and the steps becomes a variable of the ring.
        in_steps = [x for noise in plan.noises for x in (noise.xy, noise.z)]
        in_steps += [x for step in self._fixed for x in coefficients(step)]
        self._is_numeric = not plan.symbolic_sizes and all(x.is_number for x in in_steps)
        given = sympy.Tuple(*side.atoms, *in_steps, *set(boundary_atoms(boundary)))
        check_one_of_each_name("a coefficient", given, sympy.Tuple(*plan.line.sizes))
        on_tails = [noise.z**size for noise in plan.noises for size in plan.symbolic_sizes]
        atoms = with_squares([*side.atoms, *in_steps, *on_tails, *plan.symbolic_sizes])

        k, base = side.k, group.without_determinant
        self._space = Workspace(k, base, atoms)
        self._monomials = shared((k, base), lambda: Monomials(k, base))

    def _classes(self) -> Classes:
        """The replicas whose permutations save work: those that the side and the steps treat alike.

        A product is written out whole, so the boundary's will do as well if they are more.
        """
        classes = self._side.classes
        if isinstance(self._side, Product):
            pieces = [piece for _, pieces in self._boundary for piece in pieces]
            classes = max(equal_under(pieces, self._side.k), classes, key=group_order)
        steps = possible_steps([*self._fixed, *self._plan.noises])
        named = {x.replicas for x in steps if isinstance(x, Gate | Noise) and x.replicas}
        return refined(classes, lambda r: tuple(r + 1 in replicas for replicas in named))

    def _start(self, classes: Classes, forecast: Forecast) -> tuple[Psi, Bounds]:
        """The first Psi, unless the forecast refuses it, and the bounds on sizes that it needs."""
        plan, twirl = self._plan, SupportTwirl(self._monomials, self._plan)
        if is_product := isinstance(self._side, Product):
            forecast.check_product()
        found, ring = self._side.psi(self._space, twirl, classes), self._space.scalars
        psi = {term: x for term, value in found.items() if (x := ring.reduced(value))}
        shapes = Counter(term.shape for term in psi)
        # The lengths of a complemented replica would mislead the forecast.
        if psi and not (is_product or any(map(self._monomials.any_complemented, shapes))):
            forecast.check_strings(shapes, first=0)
            forecast.check_closing(shapes, self._boundary[0][1])
        # Gates could keep odd columns if a segment of theirs, whose columns are even, were empty.
        nonempty = plan.rule.connected_to(twirl.odd_segments)
        return psi, [*plan.line.bounds(), *((plan.line.sizes[x], 1) for x in nonempty)]

    def _in_scalars(
        self, psi: Psi, floats: bool
    ) -> tuple[Numbers, dict[StartingTerm, Scalar], sympy.Expr]:
        """The numbers to work in, Psi in those, and a common factor that was taken out of it.

        If the coefficients are rational multiples of one, such as J^2, the arrays need no symbols.
        """
        ring, common = self._space.scalars, next(iter(psi.values()))
        divided = {term: divmod(value, common) for term, value in psi.items()}
        scale = sympy.S.One
        if all(not left and x.is_constant() for x, left in divided.values()):
            psi, scale = {term: x for term, (x, _) in divided.items()}, ring.expression(common)
        elif not all(x.is_number for x in self._side.atoms):
            floats = False
        numbers = Numbers(ring, floats)
        return numbers, {term: numbers.of_polynomial(value) for term, value in psi.items()}, scale

    def _moves(self, psi: Psi, classes: Classes, numbers: Numbers) -> Moves:
        """The table of moves. A curve shares it, unless it records the range of a symbol."""
        monomials, noises = self._monomials, frozenset(self._plan.noises)
        if len(monomials.ring.pairs) < 2 and all(
            monomials.is_plain(x) for y in psi for x in y.shape
        ):
            classes = ()  # with one X, exchanging its rows changes nothing
        if self._plan.symbolic_sizes:
            return Moves(monomials, classes, numbers, noises)
        key = monomials, classes, noises, numbers.floats, *numbers.ring.variables
        return shared(key, lambda: Moves(monomials, classes, numbers, noises))

    def _range(self, moves: Moves, weights: Weights, bounds: Bounds) -> sympy.Basic:
        """Where the result holds: within `bounds`, and what the gates and the boundary needed.

        A block of symbolic size must have room for the widest sector that it was given.
        """
        per_qubit = self._monomials.group.sites_per_qubit
        room = [(size, -(-widest // per_qubit)) for size, widest in moves.sectors.widest.items()]
        conditions = weights.conditions.union(*(x.conditions for x in moves.noises.values()))
        return tightened(sympy.And(*conditions), [*bounds, *room, *weights.bounds])

    def _in_rationals(self) -> Solution:
        """The exact solution, where floats have lost their digits. A refusal says so."""
        try:
            return self.solution(exact=True)
        except LimitExceeded as refusal:
            reason = f"floats cancel too far here, so it was tried in rationals: {refusal}"
            raise type(refusal)(reason) from None

    def solution(self, exact: bool) -> Solution:
        """The mean with its range: Psi is written out, evolved, and closed with the boundary.

        Unless it is to be `exact`, a problem with no symbols is worked in floats. If those cancel
        too far, it is done again in rationals.
        """
        floats, classes = self._is_numeric and not exact, self._classes()
        forecast = Forecast(self._plan, self._monomials, classes, floats)
        psi, bounds = self._start(classes, forecast)
        if not psi:
            return Solution(sympy.S.Zero, tightened(sympy.true, bounds))

        numbers, start, scale = self._in_scalars(psi, floats)
        moves = self._moves(psi, classes, numbers)
        is_product = isinstance(self._side, Product)
        state = evolved(moves, start, self._plan, self._picture, None if is_product else forecast)

        weights = Weights(self._monomials, self._boundary, Reading(plain_traces=is_product))
        closing = Closing(moves, state.terms, self._plan, weights)
        for weight, pieces in tracked(self._boundary, len(self._boundary)):
            closing.add(pieces, weight * scale)
        if (value := closing.total()) is None:
            return self._in_rationals()
        bounds = [*bounds, *((size, 1) for size in state.nonempty)]
        return Solution(value, self._range(moves, weights, bounds))
