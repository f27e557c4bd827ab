"""What is done to the blocks. A *stage* is a `Regrouping` of them, or a `FixedLayer` of steps."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence, Set
from typing import NamedTuple

from replica.ensembles.circuit.geometry.steps import Segments, Zones
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.steps import Step
from replica.exact.symbols import Size

BlockOf = dict[int, int]
"""For each segment that may hold something, the label of its block: that block's first segment."""


def blocks_in(block_of: BlockOf) -> list[list[int]]:
    """The rising segments of each block."""
    blocks = defaultdict(list)
    for segment in sorted(block_of):
        blocks[block_of[segment]].append(segment)
    return list(blocks.values())


def _in_qubits(sets: Iterable[Iterable[int]], cuts: Sequence[Size]) -> set[object]:
    """Sets of segments, with each segment given by its two ends on the chain."""
    return {frozenset((cuts[x], cuts[x + 1]) for x in segments) for segments in sets}


class Regrouping(NamedTuple):
    """One sweep: the `noise`, and then each of the `blocks` is split off the old ones and merged.

    That is a Haar gate, or a mere split if it is one qubit. What is left of an old block is also
    cut in two at each of the segments `walls`.
    """

    blocks: tuple[Segments, ...]
    noise: Noise | None = None
    walls: Segments = ()

    @property
    def segments(self) -> list[int]:
        """Those of all its blocks."""
        return [segment for block in self.blocks for segment in block]

    def in_qubits(self, cuts: Sequence[Size]) -> object:
        """What it does, in a form that does not depend on how the line is cut."""
        return self.noise, _in_qubits(self.blocks, cuts), _in_qubits([self.walls], cuts)

    def blocks_after(self, before: BlockOf) -> BlockOf:
        """Its own blocks, and what is left of each old one. After noise, that falls into segments.

        >>> Regrouping(((0, 3),)).blocks_after({0: 0, 1: 0, 2: 0})
        {0: 0, 3: 0, 1: 1, 2: 1}
        """
        after = {segment: block[0] for block in self.blocks for segment in block}
        labels: dict[tuple[int, int], int] = {}
        for segment in sorted(before.keys() - after.keys()):
            remnant = before[segment], bisect(self.walls, segment)
            after[segment] = segment if self.noise else labels.setdefault(remnant, segment)
        return after


class ParityRule(NamedTuple):
    """What a run of Haar gates asks of the parities of the columns, which they all conserve.

    The columns are all even, or all odd, on each set of segments that the gates have `connected`.
    Over O, the last segment of each gate is `reflected`: its columns are odd just if an odd number
    of odd columns lie to its right.
    """

    connected: tuple[frozenset[int], ...]
    reflected: frozenset[int]

    def keeps(self, all_odd: Set[int], one_odd: Collection[int]) -> bool:
        """Whether a term survives, given the segments on which all its columns are odd, and the
        qubits on which just one is. No Haar gate meets those.

        >>> rule = ParityRule(connected=(frozenset({0, 1}),), reflected=frozenset({1}))
        >>> rule.keeps({0, 1}, [2]), rule.keeps({0, 1}, []), rule.keeps({1}, [2])
        (True, False, False)
        """
        if not all(group <= all_odd or group.isdisjoint(all_odd) for group in self.connected):
            return False
        return all((x in all_odd) == sum(y > x for y in one_odd) % 2 for x in self.reflected)

    def connected_to(self, segments: Set[int]) -> set[int]:
        """All that the gates connect to any of these segments."""
        return {x for group in self.connected if not group.isdisjoint(segments) for x in group}


class FixedStep(NamedTuple):
    """A `step` on the qubits 1, 2, ..., which changes the modes of `segments` of one qubit each.

    Its qubit n is segments[qubit_places[n - 1]], and the others lie under its Jordan-Wigner string.
    Afterwards each segment is `twirled` or not. If the step `feels_tails`, no block is astride it.
    """

    step: Step
    segments: Segments
    qubit_places: tuple[int, ...]
    twirled: tuple[bool, ...]
    feels_tails: bool


class FixedLayer(NamedTuple):
    """Fixed `steps`, one after the other, and the `rule` of the Haar gates up to the next such."""

    steps: tuple[FixedStep, ...]
    rule: ParityRule = ParityRule((), frozenset())

    @property
    def segments(self) -> list[int]:
        """Those of all its steps."""
        return [segment for step in self.steps for segment in step.segments]

    def preparation(self) -> Regrouping:
        """The stage that must come first, which makes a block of each of its qubits."""
        walls = {segment for step in self.steps if step.feels_tails for segment in step.segments}
        singles = tuple((segment,) for segment in sorted(set(self.segments)))
        return Regrouping(singles, walls=tuple(sorted(walls)))

    def in_qubits(self, cuts: Sequence[Size]) -> object:
        """What it does, in a form that does not depend on how the line is cut."""
        steps = [x._replace(segments=tuple(cuts[at] for at in x.segments)) for x in self.steps]
        return steps, _in_qubits(self.rule.connected, cuts), _in_qubits([self.rule.reflected], cuts)


Stage = Regrouping | FixedLayer


def with_zones_merged(stages: Sequence[Stage], zones: Zones) -> list[Stage]:
    """The stages, with further Haar gates that merge a zone's segments once their steps are over.

    The boundary cannot feel such a gate, and the terms then forget where in the zone they lie. A
    segment joins its zone's block in the first `Regrouping` after its last step. Here segment 0
    does so in the second stage, and segment 1 in a new last one:

    >>> stages = [Regrouping(((0, 1),)), Regrouping(((1, 2),))]
    >>> [stage.blocks for stage in with_zones_merged(stages, {0: "left", 1: "left"})]
    [((0, 1),), ((1, 2), (0,)), ((0, 1),)]
    """
    last_use = {segment: n for n, stage in enumerate(stages) for segment in stage.segments}
    free_from = defaultdict(list)
    for segment in zones:
        free_from[last_use.get(segment, -1) + 1].append(segment)

    zone_blocks = defaultdict[object, list[int]](list)
    waiting, result = list[int](), list[Stage]()
    for n, stage in enumerate([*stages, Regrouping(())]):  # the empty one takes what is left
        waiting += free_from[n]
        if isinstance(stage, Regrouping):
            for segment in waiting:
                zone_blocks[zones[segment]].append(segment)
            grown = {tuple(sorted(zone_blocks[zones[segment]])) for segment in waiting}
            stage = stage._replace(blocks=(*stage.blocks, *sorted(grown)))
            waiting = []
        if stage != Regrouping(()):
            result.append(stage)
    return result
