"""An average over a local circuit: one side evolves, block by block, and the other closes it.

A plan's stages are applied to Psi one after the other, going on from earlier problems if they can.
Psi, terms and shapes are defined in `blocks`, and the side, segments and stages in `geometry`.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import sympy

from replica.boundaries.boundary import Boundary, Pieces, boundary_atoms
from replica.boundaries.region import total_size
from replica.boundaries.site.words import Reading
from replica.ensembles.circuit.blocks.fixed import FixedSteps, Picture
from replica.ensembles.circuit.blocks.monomials import Monomials
from replica.ensembles.circuit.blocks.moves import Moves
from replica.ensembles.circuit.blocks.sweep import Sweep
from replica.ensembles.circuit.blocks.terms import NOWHERE, Numbers, Scalar, Terms, total
from replica.ensembles.circuit.geometry.cone import ConeFinder
from replica.ensembles.circuit.geometry.line import SegmentedLine
from replica.ensembles.circuit.geometry.plan import Plan
from replica.ensembles.circuit.geometry.stages import BlockOf, FixedLayer, ParityRule, Regrouping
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
from replica.ensembles.circuit.steps import Gate, Step, has_integer_ends
from replica.ensembles.circuit.transfer import coefficients
from replica.ensembles.curves import SavedStates, is_sharing, shared
from replica.exact.groups import Group
from replica.exact.ranges import Bounds, Solution, tightened
from replica.exact.squares import with_squares
from replica.exact.symbols import Size, check_one_of_each_name
from replica.moments.equal_replicas import Classes, group_order, refined
from replica.moments.ring.workspace import Workspace
from replica.operators.operator import Operator
from symfun.common.limits import LimitExceeded
from symfun.common.watch import tracked

_KEPT_STAGES, _KEPT_TERMS = 1000, 4_000_000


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
        return all(isinstance(x, int) for x in sizes) and has_integer_ends(intervals_in(distinct))

    def in_range(self, found: Solution) -> Solution:
        """A solution of this problem, with the ranges of the question."""
        together = tightened(found.valid & self.valid & self.meaningful, [])
        return Solution.of(found.value, together, tightened(self.meaningful, []))


class Evolved(NamedTuple):
    """Psi as `terms`, whose labels are segments of the `line`.

    Terms with odd columns may have been dropped for the even columns of segments with the sizes
    `nonempty`. So a formula needs each of those to be at least 1.
    """

    terms: Terms
    line: SegmentedLine
    nonempty: frozenset[Size] = frozenset()


def _first_terms(moves: Moves, psi: dict[StartingTerm, Scalar]) -> Terms:
    """Psi as arrays, with each shape replaced by the one that stands for its orbit."""
    shapes, values = [], []
    for term, value in tracked(psi.items(), len(psi), every=1000):
        shape, sign = moves.standard(term.shape)
        shapes.append(shape)
        values.append(value * sign)
    return total([Terms.of(shapes, [x.segments for x in psi], moves.numbers.values(values))])


def _under_rule(moves: Moves, state: Evolved, rule: ParityRule, block_of: BlockOf) -> Evolved:
    """The state without the terms that the next Haar gates make 0 by the parities of columns."""
    monomials, terms = moves.monomials, state.terms
    all_odd = moves.labels_of(terms, lambda x: monomials.listed[x].complemented)
    one_odd = moves.labels_of(terms, lambda x: monomials.odd[x].bit_count() % 2)
    ever_odd = set[int]()

    def is_kept(labels: tuple[int, ...]) -> bool:
        segments = {x for x, label in block_of.items() if label in labels[: len(all_odd)]}
        ever_odd.update(segments)
        return rule.keeps(segments, set(labels[len(all_odd) :]) - {NOWHERE})

    terms = terms.where([*all_odd, *one_odd], is_kept)
    sizes = (state.line.sizes[segment] for segment in rule.connected_to(ever_odd))
    return Evolved(terms, state.line, state.nonempty.union(sizes))


def _after_stage(moves: Moves, steps: FixedSteps, plan: Plan, n: int, state: Evolved) -> Evolved:
    """The state after stage n of the plan."""
    stage, terms = plan.stages[n], state.terms
    if isinstance(stage, Regrouping):
        sweep = Sweep(moves, plan.line, plan.block_of[n], plan.block_of[n + 1], stage.noise)
        return state._replace(terms=sweep(terms))
    for step in stage.steps:
        terms = steps.applied(step, terms)
    return _under_rule(moves, state._replace(terms=terms), stage.rule, plan.block_of[n])


def _on_line_of(plan: Plan, done: int, saved: Evolved) -> Evolved:
    """A state that another problem saved after `done` stages, labelled by this plan's segments."""
    cuts, saved_numbers = plan.line.cuts, saved.line.numbers
    new_labels = {saved_numbers[cuts[label]]: label for label in plan.block_of[done].values()}
    return saved._replace(terms=saved.terms.relabelled(new_labels), line=plan.line)


def _evolved(
    moves: Moves,
    psi: dict[StartingTerm, Scalar],
    plan: Plan,
    picture: Picture,
    forecast: Forecast | None,
) -> Evolved:
    """Psi after the plan's stages. Fixed steps lengthen strings, so the `forecast` looks again.

    Inside `sharing`, as for many depths of one circuit, the state after each stage is saved. It
    goes on from the latest saved state whose start and stages agree with these. An operator meets
    a brickwork's last layer first, so depth n goes on from depth n - 2.
    """
    # Each problem cuts its line differently, so these keys name qubits and not segments.
    cuts, count = plan.line.cuts, len(plan.stages)
    in_qubits = {(tuple(cuts[x] for x in term.segments), term.shape): psi[term] for term in psi}
    start_key = in_qubits, [cuts[segment] for segment in plan.support], picture
    stage_keys = [stage.in_qubits(cuts) for stage in plan.stages]

    saved = shared(moves, lambda: SavedStates[Evolved](_KEPT_STAGES, _KEPT_TERMS))
    if found := saved.furthest(start_key, stage_keys):
        done, state = found
        state = _on_line_of(plan, done, state)
    else:
        done, state = 0, Evolved(_first_terms(moves, psi), plan.line)
        saved.save(start_key, [], state, state.terms.size)

    steps = shared((moves, picture), lambda: FixedSteps(moves, picture))
    for n in tracked(range(done, count), count - done):
        state = _after_stage(moves, steps, plan, n, state)
        was_fixed = isinstance(plan.stages[n], FixedLayer)
        if forecast and was_fixed and state.terms.size and n + 1 < count:
            counts = Counter(moves.shapes[number] for number in state.terms.shapes.tolist())
            forecast.check_strings(counts, first=n + 2)  # the blocks after the next stage
        if is_sharing():
            saved.save(start_key, stage_keys[: n + 1], state, state.terms.size)
    return state


class Average:
    """The mean of the `boundary` on a `side`, with the layers of a `problem` between them.

    The side is a state if `on_states`. Otherwise it meets the steps' adjoints, from last to first.
    A product is closed by plain traces, in which no cycle is divided by 2.
    """

    def __init__(
        self, side: EvolvingSide, problem: CircuitProblem, boundary: Boundary, on_states: bool
    ) -> None:
        self._side, self._boundary = side, boundary
        layers, group = problem.layers, problem.group
        as_met = layers if on_states else [layer[::-1] for layer in reversed(layers)]
        self._plan = plan = Plan(as_met, side.qubits, boundary, group)
        self._picture = Picture(not on_states, group, plan.parity_of_tail)
        fixed_layers = [stage for stage in plan.stages if isinstance(stage, FixedLayer)]
        self._fixed = {fixed.step for layer in fixed_layers for fixed in layer.steps}

        in_steps = [x for noise in plan.noises for x in (noise.xy, noise.z)]
        in_steps += [x for step in self._fixed for x in coefficients(step)]
        self._is_numeric = not plan.symbolic_sizes and all(x.is_number for x in in_steps)
        given = sympy.Tuple(*side.atoms, *in_steps, *set(boundary_atoms(boundary)))
        check_one_of_each_name("a coefficient", given, sympy.Tuple(*plan.line.sizes))

        # Whatever is not rational in the side and the steps becomes a variable of the ring. So
        # does z^m, by which noise damps a Jordan-Wigner tail across a symbolic number m of qubits.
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
        """Psi before the first stage, and the pairs (size, least value) for which it is right.

        Psi is the side, twirled qubit by qubit, without the terms that the plan's parity rule makes
        0. The `forecast` raises LimitExceeded if it would grow too large.
        """
        plan, twirl = self._plan, SupportTwirl(self._monomials, self._plan)
        if is_product := isinstance(self._side, Product):
            forecast.check_product()
        found, ring = self._side.psi(self._space, twirl, classes), self._space.scalars
        psi = {term: reduced for term, value in found.items() if (reduced := ring.reduced(value))}
        shapes = Counter(term.shape for term in psi)
        # The lengths of a complemented replica would mislead the forecast.
        if psi and not (is_product or any(map(self._monomials.any_complemented, shapes))):
            forecast.check_strings(shapes, first=0)
            forecast.check_closing(shapes, self._boundary[0][1])
        # The rule drops odd columns that gates connect to a segment with even ones. They could
        # survive if that segment had no qubits, so it must have at least one.
        nonempty = plan.rule.connected_to(twirl.odd_segments)
        return psi, [*plan.line.bounds(), *((plan.line.sizes[x], 1) for x in nonempty)]

    def _in_scalars(
        self, psi: Psi, floats: bool
    ) -> tuple[Numbers, dict[StartingTerm, Scalar], sympy.Expr]:
        """(numbers, Psi / scale in those numbers, scale), for a Psi that is not 0.

        If all coefficients are rational multiples of the first, as 2 J^2 and 3 J^2 are, that is the
        scale, and the arrays need none of its symbols. Otherwise the scale is 1, and a symbol in
        the side rules out `floats`.
        """
        ring, first = self._space.scalars, next(iter(psi.values()))
        divided = {term: divmod(value, first) for term, value in psi.items()}
        scale = sympy.S.One
        if all(not remainder and ratio.is_constant() for ratio, remainder in divided.values()):
            psi = {term: ratio for term, (ratio, _) in divided.items()}
            scale = ring.expression(first)
        elif not all(atom.is_number for atom in self._side.atoms):
            floats = False
        numbers = Numbers(ring, floats)
        return numbers, {term: numbers.of_polynomial(value) for term, value in psi.items()}, scale

    def _moves(self, classes: Classes, numbers: Numbers) -> Moves:
        """The table of moves. A curve shares it, unless it records the range of a symbol."""
        monomials, noises = self._monomials, frozenset(self._plan.noises)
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
        moves = self._moves(classes, numbers)
        is_product = isinstance(self._side, Product)
        state = _evolved(moves, start, self._plan, self._picture, None if is_product else forecast)

        weights = Weights(self._monomials, self._boundary, Reading(plain_traces=is_product))
        closing = Closing(moves, state.terms, self._plan, weights)
        for weight, pieces in tracked(self._boundary, len(self._boundary)):
            closing.add(pieces, weight * scale)
        if (value := closing.total()) is None:
            return self._in_rationals()
        bounds = [*bounds, *((size, 1) for size in state.nonempty)]
        return Solution(value, self._range(moves, weights, bounds))
