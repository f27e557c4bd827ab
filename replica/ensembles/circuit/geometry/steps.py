"""The steps that matter, in the order in which the evolving side meets them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from itertools import groupby, pairwise
from typing import NamedTuple

from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces, is_diagonal, repeated
from replica.boundaries.region import Region, is_plain_trace
from replica.ensembles.circuit.geometry.line import SegmentedLine, plain
from replica.ensembles.circuit.layers import Layer
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.step_lists import is_unitary, measures, possible_steps
from replica.ensembles.circuit.steps import HaarGate, Interval, Step
from replica.ensembles.circuit.transfer import Tails, flipped_spins
from replica.exact.groups import Group
from symfun.common.watch import tick

Segments = tuple[int, ...]
Zones = dict[int, Hashable]
"""The segments on which the boundary cannot feel a gate, each with the name of its zone."""


class Placed(NamedTuple):
    """A step, and the rising segments that it acts on. Noise, which acts on all, has none.

    A fixed step also acts on the modes in its gaps, if it can put a Jordan-Wigner string there.
    `tails` says whether it feels the strings of modes to its right, and can change their parity.
    """

    step: Step | Noise
    segments: Segments
    tails: Tails = Tails(False, False)

    @property
    def is_fixed(self) -> bool:
        """Whether it is any step but a Haar gate or the noise."""
        return not isinstance(self.step, HaarGate | Noise)

    @property
    def span(self) -> Sequence[int]:
        """Its segments, with the gaps of a Haar gate, which its Jordan-Wigner string crosses."""
        if isinstance(self.step, HaarGate) or has_gap(self.step):
            return range(self.segments[0], self.segments[-1] + 1)
        return self.segments

    @property
    def changed(self) -> Segments:
        """The segments whose modes can change. A change of parity has a string on all before it."""
        return (*range(self.segments[0]), *self.segments) if self.tails.change else self.segments


PlacedLayer = tuple[Placed, ...]


def intervals_in(layers: Iterable[Layer]) -> list[Interval]:
    """The intervals of all steps but the noise."""
    steps = (step for layer in layers for step in layer if not isinstance(step, Noise))
    return [interval for step in steps for interval in step.intervals]


def only_haar(steps: Iterable[Step | Noise]) -> bool:
    """Whether they are all Haar gates or noise. Any other step is called *fixed*."""
    return all(isinstance(step, HaarGate | Noise) for step in steps)


def has_gap(step: Step | Noise) -> bool:
    """Whether it may be a Haar gate across a gap, which is not local in the spins."""
    gates = (gate for gate in possible_steps([step]) if isinstance(gate, HaarGate))
    return any(plain(b - a) != 1 for gate in gates for (_, a), (b, _) in pairwise(gate))


def _with_strings(line: SegmentedLine, placed: Placed) -> Placed:
    """A fixed step, with the segments of those of its gaps that can get a Jordan-Wigner string.

    A gap does if one of the step's Pauli words has an odd number of X and Y to the right of it.
    """
    words = (qubits for operator in flipped_spins(placed.step) for qubits in operator)
    flips = [line.segments(*((q, q) for q in qubits)) for qubits in words]
    segments = set(placed.segments)
    for start, stop in pairwise(placed.segments):
        if any(sum(x >= stop for x in word) % 2 for word in flips):
            segments.update(range(start, stop))
    return Placed(placed.step, tuple(sorted(segments)), Tails.of([placed.step]))


def on_line(line: SegmentedLine, layer: Layer) -> PlacedLayer:
    """The steps of a layer, with their segments."""
    placed = [Placed(step, line.segments(*intervals_in([(step,)]))) for step in layer]
    segments = [segment for step in placed for segment in step.segments]
    if len(set(segments)) < len(segments):
        raise ValueError(
            f"the gates {list(layer)} of one layer overlap once their "
            "symbols are large; give each a first qubit that follows another's last"
        )
    return tuple(_with_strings(line, x) if x.is_fixed else x for x in placed)


def by_kind(layer: Layer) -> list[Layer]:
    """A layer as layers of Haar gates alone, and of other steps alone.

    A Haar gate across a gap need not commute with a step in that gap, so then their order is kept.
    """

    def is_haar(step: Step | Noise) -> bool:
        return isinstance(step, HaarGate)

    if any(map(has_gap, layer)) and not all(map(is_haar, layer)):
        return [(step,) for step in layer]
    return [tuple(steps) for _, steps in groupby(sorted(layer, key=is_haar), is_haar)]


def reaching(layers: Iterable[PlacedLayer], start: Iterable[int]) -> list[PlacedLayer]:
    """Each layer with only the steps in the light cone of the segments `start`.

    The others meet the identity. A step that feels tails is also met by any string to its right.
    Noise is everywhere, and a measurement of several replicas changes even the identity.
    """
    reached, kept = set(start), []

    def is_met(placed: Placed) -> bool:
        step, segments, tails = placed
        if tails.feel and max(reached, default=-1) > segments[0]:
            return True
        return not reached.isdisjoint(segments) or isinstance(step, Noise) or measures([step])

    for layer in layers:
        kept.append(tuple(filter(is_met, layer)))
        reached.update(*(placed.changed for placed in kept[-1]))
    return kept


def only_joins(piece: Region | Blocks) -> bool:
    """Whether it only permutes the replicas, and so commutes with any unitary on all of them."""
    return isinstance(piece, Region) and piece.matrix is None and not piece.inserts


def absorbing(group: Group, steps: Sequence[Step | Noise]) -> Callable[[Region | Blocks], bool]:
    """The test of whether a boundary's piece is unchanged by these steps on its own qubits.

    Channels keep only the plain trace, and any unitaries keep a permutation of the replicas. Haar
    gates also keep Z on all qubits of a replica, but a reflection changes its sign. Those of U(N)
    keep whatever is diagonal.

    >>> from replica.exact.groups import GROUPS
    >>> [absorbing(group, [])(Region(3, [(1, 2)], {1: "Z"})) for group in GROUPS.values()]
    [False, True, True]
    """
    if not is_unitary(steps):
        return is_plain_trace
    if not all(isinstance(step, HaarGate) for step in steps):
        return only_joins
    if group.keeps_number:
        return is_diagonal

    def has_only_z(piece: Region | Blocks) -> bool:
        if not isinstance(piece, Region) or piece.matrix is not None:
            return False
        inserts = list(piece.inserts.values())
        return set(inserts) <= {"Z"} and not (group.has_reflections and len(inserts) % 2)

    return has_only_z


def zones_of(
    line: SegmentedLine, boundaries: Sequence[Pieces], absorbs: Callable[[Region | Blocks], bool]
) -> Zones:
    """The intervals on which each of the boundaries repeats one site, which `absorbs` the steps.

    A zone is named by the segment at which that site's run starts in each of the boundaries.
    """
    names = defaultdict(list)
    for pieces in boundaries:
        previous, name = None, 0
        for piece, segments in line.pieces(pieces):
            if (site := repeated(piece, 1)) != previous:
                previous, name = site, segments[0]
            for segment in segments if absorbs(piece) else ():
                names[segment].append(name)
    return {segment: tuple(x) for segment, x in names.items() if len(x) == len(boundaries)}


def felt(
    layers: Sequence[PlacedLayer], zones: Zones, traced: Set[int] = frozenset()
) -> list[PlacedLayer]:
    """Each layer with only the steps in the light cone of the boundary that follows them all.

    A unitary drops out if it lies in one zone, and shares no segment with a later step that stays.
    So does a channel on segments that are merely `traced`, since its adjoint keeps the identity. A
    measurement of several replicas changes even that. If some steps feel tails, a Haar gate shares
    the segments in its gaps too.

    >>> gates = [(Placed(HaarGate([(q, q + 1)]), (q, q + 1)),) for q in (2, 1, 2)]
    >>> list(map(len, felt(gates, zones={1: "left", 2: "right", 3: "right"})))
    [1, 1, 0]
    """
    needed, kept = set[int](), []
    tails_count = any(placed.tails.feel for layer in layers for placed in layer)

    def held(placed: Placed) -> Sequence[int]:
        return placed.span if tails_count else placed.segments

    def stays(placed: Placed) -> bool:
        if not needed.isdisjoint(held(placed)):
            return True
        names = set(map(zones.get, placed.span))
        if len(names) != 1 or None in names:
            return True
        if traced >= set(placed.segments):
            return measures([placed.step])
        return not is_unitary([placed.step])

    for layer in reversed(layers):
        tick()
        kept.append(tuple(filter(stays, layer)))
        needed.update(*map(held, kept[-1]))
    return kept[::-1]


def connected_by(gates: Iterable[Segments]) -> tuple[frozenset[int], ...]:
    """The sets of segments that these gates connect."""
    import networkx  # slow to load, and most questions need no circuit

    graph = networkx.Graph(list({(gate[0], segment) for gate in gates for segment in gate}))
    return tuple(map(frozenset, networkx.connected_components(graph)))
