"""A circuit as the evolving side meets it: its segments, the steps that matter, and the blocks."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from replica.boundaries.boundary import Boundary, Pieces
from replica.boundaries.region import total_size
from replica.ensembles.circuit.geometry import steps as cones
from replica.ensembles.circuit.geometry.line import MAX_SEGMENTS, SegmentedLine
from replica.ensembles.circuit.geometry.stages import (
    BlockOf,
    FixedLayer,
    FixedStep,
    ParityRule,
    Regrouping,
    Stage,
    with_zones_merged,
)
from replica.ensembles.circuit.geometry.steps import PlacedLayer, Segments
from replica.ensembles.circuit.layers import Layer
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.step_lists import is_unitary
from replica.ensembles.circuit.steps import HaarGate, Interval, Step
from replica.exact.groups import Group
from replica.exact.symbols import Size
from symfun.common.limits import check_limit

MAX_CHANGED_QUBITS = 64


class _NarrowedLayer(NamedTuple):
    """A layer's `steps`, those that the side has `reached`, and of these the ones that are `felt`
    by the boundary. All are of one kind: Haar gates, fixed steps, or the noise."""

    steps: PlacedLayer
    reached: PlacedLayer
    felt: PlacedLayer


def _single_qubits(line: SegmentedLine, segments: Iterable[int], cause: str) -> list[Interval]:
    """Each qubit of those segments that hold several, as an interval."""
    qubits = []
    for segment in segments:
        start, size = line.cuts[segment], line.sizes[segment]
        if not isinstance(size, int):
            raise ValueError(
                f"the {size} qubits after qubit {start} must be told apart, since {cause}. So "
                "there is no formula in their number; give it as an integer"
            )
        check_limit("the number of qubits that must be told apart", size, MAX_SEGMENTS)
        qubits += [(start + n, start + n) for n in range(1, size + 1) if size > 1]
    return qubits


def _to_tell_apart(
    line: SegmentedLine, layers: Sequence[PlacedLayer], support: Segments
) -> list[Interval]:
    """The qubits that will be blocks on their own, but are not yet segments.

    They are those that a fixed step changes, and those that hold something under noise and then
    meet no step. The strings start on the `support`.
    """
    reached, after_noise, idle, written = set(support), False, set[int](), set[int]()
    for layer in filter(None, layers):
        changed = {segment for placed in layer for segment in placed.changed}
        if after_noise:
            idle |= reached - changed
        if layer[0].is_fixed:
            written |= changed
        reached, after_noise = reached | changed, isinstance(layer[0].step, Noise)
    if after_noise:
        idle |= reached
    noisy = _single_qubits(
        line, idle, "noise follows a gate on them, which the next layer leaves idle"
    )
    return noisy + _single_qubits(line, written, "a step puts a Jordan-Wigner string on them")


def _line_for(
    layers: Sequence[Layer], qubits: Sequence[Size], boundaries: Sequence[Pieces]
) -> tuple[SegmentedLine, Segments, list[PlacedLayer]]:
    """A line that is cut finely enough, with the segments of the `qubits` and the layers on it."""
    singles = [(qubit, qubit) for qubit in qubits]
    intervals = [*singles, *cones.intervals_in(layers)]
    while True:
        line = SegmentedLine(intervals, boundaries, total_size(boundaries[0]))
        check_limit("the number of segments of the chain", len(line.sizes), MAX_SEGMENTS)
        support, placed = line.segments(*singles), [cones.on_line(line, x) for x in layers]
        if not (further := _to_tell_apart(line, cones.reaching(placed, support), support)):
            return line, support, placed
        intervals += further


def _fixed_layer(line: SegmentedLine, layer: PlacedLayer, twirled: set[int]) -> FixedLayer:
    """The stage of a layer of fixed steps, after which the segments `twirled` meet Haar gates."""
    steps, twirled = [], twirled.copy()
    for placed in reversed(layer):
        step, changed = placed.step, placed.changed
        assert not isinstance(step, Noise)
        what = "the number of qubits under a step and its string"
        check_limit(what, len(changed), MAX_CHANGED_QUBITS)
        own = line.segments(*step.intervals)
        # A Haar gate in a Choice changes the letters in its gap, so those count as its qubits.
        acted_on = placed.segments if cones.has_gap(step) else own
        numbers = {line.cuts[segment + 1]: n for n, segment in enumerate(acted_on, 1)}
        places, twirls = tuple(map(changed.index, acted_on)), tuple(x in twirled for x in changed)
        steps.append(
            FixedStep(step.moved(numbers.__getitem__), changed, places, twirls, placed.tails.feel)
        )
        twirled.difference_update(own)
    return FixedLayer(tuple(reversed(steps)))


def _stages(line: SegmentedLine, layers: Sequence[_NarrowedLayer]) -> tuple[list[Stage], set[int]]:
    """The stages of the steps that are felt, and the segments that are twirled before the first.

    A layer of Haar gates gives a `Regrouping`. A layer of fixed steps gives a `FixedLayer`, after a
    `Regrouping` that splits off its qubits. Noise joins the `Regrouping` that follows it, if that
    has none yet, which is cheaper than one of its own.

    A qubit is twirled if the next step on it is a Haar gate, even one that is not felt. So the
    stages are found from the last to the first.
    """
    stages, twirled = list[Stage](), set[int]()
    for _, reached, felt in reversed(layers):
        twirled.update(*(placed.segments for placed in reached if not placed.is_fixed))
        if not felt:
            continue
        if isinstance(noise := felt[0].step, Noise):
            following = stages[-1] if stages else None
            if isinstance(following, Regrouping) and not following.noise:
                stages[-1] = following._replace(noise=noise)
            else:
                stages.append(Regrouping((), noise))
        elif felt[0].is_fixed:
            fixed = _fixed_layer(line, felt, twirled)
            stages += [fixed, fixed.preparation()]  # which comes first, once they are reversed
            own = cones.intervals_in([tuple(placed.step for placed in felt)])
            twirled.difference_update(line.segments(*own))
        else:
            stages.append(Regrouping(tuple(placed.segments for placed in felt)))
    return stages[::-1], twirled


def _twirled_after(stages: Sequence[Stage], at_first: set[int]) -> set[int]:
    """The segments that hold no explicit columns after the stages."""
    twirled = dict.fromkeys(at_first, True)
    for stage in stages:
        for step in stage.steps if isinstance(stage, FixedLayer) else ():
            twirled.update(zip(step.segments, step.twirled, strict=True))
    return {segment for segment, is_twirled in twirled.items() if is_twirled}


def _parity_rules(
    layers: Sequence[_NarrowedLayer], stages: Sequence[Stage], group: Group
) -> list[ParityRule]:
    """One rule for each run of Haar gates: that before the first `FixedLayer`, and that after each.

    Haar gates conserve the parity of every column, and fixed steps need not. So a whole run can be
    asked at its start which parities it averages to 0: those that differ within a set of segments
    that its gates connect, and over O those that a gate's reflection gives a minus sign.
    """
    # Each run's gates, and the last segments of those that may reflect.
    gates, reflected = [list[Segments]()], [list[int]()]
    for steps, reached, felt in layers:
        if felt and felt[0].is_fixed:
            gates.append([])
            reflected.append([])
        # A gate connects its segments even if the boundary does not feel it.
        gates[-1] += [x.segments for x in reached if isinstance(x.step, HaarGate)]
        if group.has_reflections:  # even outside the side's light cone, where it meets only tails
            reflected[-1] += [x.segments[-1] for x in steps if isinstance(x.step, HaarGate)]

    # The gates that merge zones are in no layer, only in the stages.
    run = 0
    for stage in stages:
        if isinstance(stage, FixedLayer):
            run += 1
        else:
            gates[run] += stage.blocks
    return [
        ParityRule(cones.connected_by(of_run), frozenset(last_segments))
        for of_run, last_segments in zip(gates, reflected, strict=True)
    ]


def _blocks_along(support: Segments, stages: Sequence[Stage]) -> list[BlockOf]:
    """The blocks before each stage, and after the last. At first each segment is one."""
    found = [{segment: segment for segment in support}]
    for stage in stages:
        found.append(stage.blocks_after(found[-1]) if isinstance(stage, Regrouping) else found[-1])
    return found


class Plan:
    """How a side that lies on some `qubits` evolves through the `layers` towards a `boundary`.

    The side begins on the segments `support` of the `line`. Some of them are `twirled` at once, and
    the first Haar gates keep only what the `rule` allows. `block_of[n]` has the blocks before
    `stages[n]`. If `parity_of_tail`, a Haar gate keeps only columns with the parity of their tail.

    The layers stand in the order in which the side meets them. Here segment n is qubit n + 1. The
    gate across the cut stays. The next two lie in one zone each, so they drop out. A last stage
    makes one block of what the side has reached in each zone:

    >>> from replica import Region
    >>> from replica.exact.groups import ORTHOGONAL
    >>> layers = [(HaarGate([(2, 3)]),), (HaarGate([(1, 2)]), HaarGate([(3, 4)]))]
    >>> plan = Plan(layers, [2], [(1, [Region(2, [(1, 2)]), Region(2)])], ORTHOGONAL)
    >>> [stage.blocks for stage in plan.stages]
    [((1, 2),), ((1,), (2,))]
    >>> plan.block_of
    [{1: 1}, {1: 1, 2: 1}, {1: 1, 2: 2}]
    """

    def __init__(
        self, layers: Sequence[Layer], qubits: Sequence[Size], boundary: Boundary, group: Group
    ) -> None:
        boundaries = [pieces for _, pieces in boundary]
        of_one_kind = [part for layer in layers for part in cones.by_kind(layer)]
        self.line, self.support, placed = _line_for(of_one_kind, qubits, boundaries)

        # The side's light cone. All other steps meet the identity.
        reached = cones.reaching(placed, self.support)
        steps = [x.step for layer in reached for x in layer]
        self.noises = {step for step in steps if isinstance(step, Noise)}

        # The boundary's light cone. Reflections are left to the parity rules, so O counts as SO.
        absorbs = cones.absorbing(group.connected, steps)
        zones = cones.zones_of(self.line, boundaries, absorbs) if is_unitary(steps) else {}
        self._felt = cones.felt(reached, zones)

        narrowed = list(map(_NarrowedLayer, placed, reached, self._felt))
        stages, self.twirled = _stages(self.line, narrowed)
        self.parity_of_tail = group.has_reflections and self._gates_have_one_tail(steps)
        met = {*self.support, *(segment for stage in stages for segment in stage.segments)}
        self.symbolic_sizes = self._symbolic_sizes(met)

        # A gate that merges a zone would narrow a symbolic size's range, or lie astride a step.
        some_step_feels_tails = any(x.tails.feel for layer in reached for x in layer)
        if not (self.symbolic_sizes or some_step_feels_tails):
            can_merge = zones.keys() & met & _twirled_after(stages, self.twirled)
            stages = with_zones_merged(stages, {segment: zones[segment] for segment in can_merge})

        # The first rule is the plan's, and each FixedLayer gets that of the gates which follow it.
        rules = iter(_parity_rules(narrowed, stages, group))
        self.rule = next(rules)
        self.stages = [
            stage._replace(rule=next(rules)) if isinstance(stage, FixedLayer) else stage
            for stage in stages
        ]
        self.block_of = _blocks_along(self.support, self.stages)

    def _gates_have_one_tail(self, steps: Sequence[Step | Noise]) -> bool:
        """Whether the tail has one parity on all qubits of each Haar gate.

        It can differ only by explicit columns in a gate's gap.
        """
        never_explicit = cones.only_haar(steps) and self.twirled.issuperset(self.support)
        return never_explicit or not any(map(cones.has_gap, steps))

    def _symbolic_sizes(self, met: set[int]) -> list[Size]:
        """Those of the segments that are `met` or, under noise, that a tail from these crosses."""
        segments = range(max(met, default=-1) + 1) if self.noises else sorted(met)
        return [self.line.sizes[x] for x in segments if not isinstance(self.line.sizes[x], int)]

    def spread(self) -> int:
        """Over how many blocks, at most, a qubit in the middle of the support can spread."""
        middle = self.support[len(self.support) // 2 :][:1]
        layers = cones.reaching(self._felt, middle)
        return max((sum(bool(x.segments) for x in layer) for layer in layers), default=0) + 1
