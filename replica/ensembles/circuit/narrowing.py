"""A problem on any chain, cut down to the steps and the qubits that count.

A step drops out if the operators or the boundary cannot feel it, and no step that stays follows
it. What is left of a purity is the gates near the cut. The qubits that are then idle drop out too,
and each of their sites gives a factor. So the chain may be long or symbolic, and X on qubit 1000
need not be a product of 1999 Majoranas. For segments and zones, see `geometry`.

The *start* is the operators, and the *end* their boundary. For states, the start is the boundary,
and the end is the states. An end is a sum of lists of pieces, each with a weight.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import lcm

import sympy

from replica.boundaries.aligning import aligned
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces, repeated, site_width
from replica.boundaries.formula.closed_form import MAX_POWER_SIZE
from replica.boundaries.formula.stating import stated
from replica.boundaries.placing.own_tables import own_qubits
from replica.boundaries.region import Region, total_size
from replica.boundaries.site.values import halved_cycles, region_value
from replica.ensembles.circuit.average import CircuitOnChain, CircuitProblem
from replica.ensembles.circuit.geometry import steps as cones
from replica.ensembles.circuit.geometry.cone import Cone
from replica.ensembles.circuit.geometry.line import SegmentedLine, intervals_of, plain, sites_in
from replica.ensembles.circuit.geometry.steps import Placed, PlacedLayer
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.states import product_routes
from replica.ensembles.circuit.steps import HaarGate, Step
from replica.ensembles.circuit.symmetries import without_matchgates
from replica.ensembles.circuit.transfer import Tails
from replica.ensembles.problems import OperatorProblem, StateProblem
from replica.exact.ranges import Bounds, at_least, tightened
from replica.exact.routes import solved
from replica.exact.symbols import Size
from replica.operators import algebra
from replica.operators.operator import Operator
from symfun.common.arguments import shown
from symfun.common.limits import check_limit

MAX_QUBITS = 200_000


def _two_ends(problem: OperatorProblem | StateProblem) -> CircuitProblem:
    """The problem's start and end, with no layers between them yet.

    States are cut into blocks at common places, and a sum along the chain is written out.
    """
    qubits = problem.qubits
    if isinstance(problem, StateProblem):
        if (states := aligned(problem.states, qubits, widen=True)) is None:
            raise ValueError(
                "under a local circuit the replicas' states must be made of blocks that end at "
                "common places, a few qubits apart"
            )
        pieces, end = [x for x in problem.pieces if x.size != 0], [(sympy.S.One, states)]
        return CircuitProblem(len(problem.states), problem.group, end, pieces=pieces)
    summed = [operator for operator in problem.operators if operator.has_sum]
    if summed and not isinstance(qubits, int):
        raise ValueError(
            f"under a local circuit a sum along the chain, such as {shown(summed[0])}, needs an "
            "integer N: each of its terms meets its own gates"
        )
    operators = [x.on(qubits) if x.has_sum else x for x in problem.operators]
    return CircuitProblem(len(operators), problem.group, problem.boundary, operators=operators)


def spin_support(operators: Sequence[Operator]) -> set[int]:
    """The qubits on which the operators have a Pauli letter."""
    return {q for x in set(operators) for word, _ in algebra.pauli_terms(x.terms) for q in word}


def _sensitive_qubits(problem: CircuitProblem, circuit: CircuitOnChain) -> set[Size] | None:
    """The qubits on which the start feels a step, or None if they are too many or symbolic.

    For operators these are the qubits of their Majoranas, since Haar gates are local in the modes.
    Other steps are local in the spins, so they add the qubits with a Pauli letter. For a boundary
    they are the qubits of each piece that the steps can change. All count from 1.
    """
    found: set[Size] = {qubit + 1 for qubit in own_qubits(problem.operators)}
    if not cones.only_haar(circuit.steps):
        found |= spin_support(problem.operators)
    absorbs = cones.absorbing(problem.group, circuit.steps)
    intervals = intervals_of(piece.size for piece in problem.pieces)
    for piece, (first, _) in zip(problem.pieces, intervals, strict=True):
        if not absorbs(piece):
            if not isinstance(piece.size, int) or piece.size > MAX_QUBITS:
                return None
            found.update(plain(first + n) for n in range(piece.size))
    return found


def _near_start(problem: CircuitProblem, circuit: CircuitOnChain) -> Cone | None:
    """The past of the sensitive qubits and of the cuts between pieces, unless all steps count.

    All count if some steps feel the Jordan-Wigner tails of strings, and a Haar gate across a gap
    passes those on. A gate that closes a ring lies in the past of qubit 1, so that is looked at.
    """
    if (sites := _sensitive_qubits(problem, circuit)) is None:
        return None
    cuts = [last for _, last in intervals_of(piece.size for piece in problem.pieces)]
    if not Tails.of(circuit.steps).feel:
        return circuit.cone(sites, cuts)
    cone = circuit.cone({1, *sites}, cuts)
    return None if any(cones.has_gap(step) for layer in cone.layers for step in layer) else cone


def in_light_cone(
    problem: OperatorProblem | StateProblem, circuit: CircuitOnChain, everywhere: bool = False
) -> CircuitProblem:
    """The problem with at least the steps that its start can feel, or with those `everywhere`."""
    whole, qubits = _two_ends(problem), problem.qubits
    if (cone := None if everywhere else _near_start(whole, circuit)) is None:
        if not isinstance(qubits, int):
            raise ValueError(
                "under this circuit the steps on a symbolic number of qubits all count, so there "
                "is no formula; give the sizes as integers"
            )
        check_limit("the number of qubits whose steps all count", qubits, MAX_QUBITS)
        cone = circuit.cone(range(1, qubits + 1), [])
    if isinstance(problem, StateProblem):
        meaningful = at_least([*problem.bounds(), *cone.bounds])
    else:
        meaningful = stated(problem.pieces, qubits, cone.bounds, whole.width)
    layers = without_matchgates(cone.layers, problem.group)
    return whole._replace(layers=layers, valid=cone.valid, meaningful=meaningful)


def _has_one_parity(piece: Region | Blocks) -> bool:
    """Whether all replicas have one definite parity there, so that a gate's string is a sign."""
    if not isinstance(piece, Blocks):
        return False
    return {means.get("Z" * piece.width) for means in piece.expectations} in ({1}, {-1})


def _crossed(line: SegmentedLine, problem: CircuitProblem, steps: Sequence[Placed]) -> set[int]:
    """The segments that must stay, because a Haar gate's Jordan-Wigner string crosses them.

    Those lie between the gate's intervals. But if the states have a definite parity on a segment,
    the string is a mere sign there, unless noise can change that parity.
    """
    crossed = set[int]().union(*{placed.span for placed in steps})
    if any(isinstance(placed.step, Noise) for placed in steps):
        return crossed
    ends = (x for _, pieces in problem.end for x in line.pieces(pieces))
    return crossed & {x for piece, own in ends if not _has_one_parity(piece) for x in own}


def _whole_sites(line: SegmentedLine, sides: Sequence[Pieces], segments: Iterable[int]) -> set[int]:
    """Those of the segments that can be taken out of the chain with no harm to either side.

    A site of several qubits, such as a state's block, goes whole or stays whole. It stays if a
    piece of the other side begins inside it. Here the qubits 1 and 2 are one site:

    >>> bell_pairs = [Blocks(2, 2, ({"II": 1, "XX": 1, "YY": -1, "ZZ": 1},))]
    >>> line = SegmentedLine([(1, 1)], [bell_pairs], 4)
    >>> line.sizes, _whole_sites(line, [bell_pairs], {1, 2})
    ([1, 1, 2], {2})
    """
    pieces = [x for side in sides for x in line.pieces(side)]
    starts = {own[0] for _, own in pieces}
    cut_sites = [site for piece, own in pieces for site in line.sites(piece, own) if len(site) > 1]
    spare = set(segments).difference(*(x for x in cut_sites if not starts.isdisjoint(x[1:])))
    # A site that would go only in part stays, which may in turn break a site of another side.
    while broken := [x for x in cut_sites if not (spare.issuperset(x) or spare.isdisjoint(x))]:
        spare.difference_update(*broken)
    return spare


def _resized(piece: Region | Blocks, qubits: Size) -> Region | Blocks:
    """The same site, on so many qubits."""
    return repeated(piece, sites_in(qubits, site_width(piece)))


def _on_segments(line: SegmentedLine, pieces: Pieces, segments: set[int]) -> Pieces:
    """The pieces on some segments, which hold whole sites."""
    sizes = ((x, line.size(segments.intersection(own))) for x, own in line.pieces(pieces))
    return [_resized(piece, size) for piece, size in sizes if size != 0]


def _idle_value(problem: CircuitProblem, start: Pieces, end: Region | Blocks) -> sympy.Expr:
    """The factor of one site that meets no step but the noise.

    In a problem of operators, `start` is empty: they hold the identity there, and the `end` traces
    that, as a region or as the states. In a problem of states, `start` is the boundary on this
    site, and `end` the states. That is a small problem of its own.
    """
    k = problem.k
    if isinstance(end, Region):  # a cycle of operators with no projector is divided by 2
        return region_value(end, [""] * k) / 2 ** halved_cycles(end, k)
    if not start:
        return sympy.Mul(*(means.get("I" * end.width, 0) for means in end.expectations))
    noise = [layer for layer in problem.layers if any(isinstance(x, Noise) for x in layer)]
    first = end.expectations[0]
    purity = sympy.expand(sum(mean**2 for mean in first.values())) / 2**end.width
    stay_pure_copies = not noise and purity == 1 and all(x == first for x in end.expectations)
    if stay_pure_copies and cones.only_joins(start[0]):
        return sympy.S.One
    site = CircuitProblem(k, problem.group, [(sympy.S.One, [end])], pieces=start, layers=noise)
    return sympy.S(solved(product_routes(site, exact=True)).value)


def _idle_factor(
    line: SegmentedLine, problem: CircuitProblem, end: Pieces, idle: set[int]
) -> tuple[sympy.Expr, Bounds]:
    """What one term of the end gives on the `idle` segments, and the bounds on sizes that it needs.

    Segments that have the same piece on both sides are taken together. Each such set gives the
    `_idle_value` of one site, to the power of its number of sites.
    """
    starts = {segment: (x,) for x, own in line.pieces(problem.pieces) for segment in own}
    stretches = defaultdict(list)
    for piece, own in line.pieces(end):
        for segment in idle.intersection(own):
            stretches[piece, starts.get(segment, ())].append(segment)
    total, bounds = sympy.S.One, []
    for (piece, start), segments in stretches.items():
        width = lcm(*map(site_width, (piece, *start)))
        value = _idle_value(problem, [_resized(x, width) for x in start], _resized(piece, width))
        repeats = sites_in(line.size(segments), width)
        if value not in (0, 1, -1) and isinstance(repeats, int):
            check_limit(f"the number of factors {value}", repeats, MAX_POWER_SIZE)
        total *= value**repeats
        bounds.append((repeats, 0))
    return total, bounds


def _on_kept_segments(
    line: SegmentedLine, problem: CircuitProblem, layers: Sequence[PlacedLayer], kept: set[int]
) -> CircuitProblem:
    """The problem with these layers, on the shorter chain that the `kept` segments make.

    The qubits of the steps and of the operators' Pauli letters are numbered anew, and the pieces of
    both sides shrink. Each letter, and each qubit of a fixed step, must be a segment of its own.
    What the other segments contribute is the caller's to multiply in.
    """
    if not kept:  # a traced qubit in the mixed state stands for the empty chain
        mixed = Blocks(1, 1, ({"I": sympy.S.One},) * problem.k)
        pieces = [Region(1)] if problem.pieces else []
        return problem._replace(
            pieces=pieces, end=[(x, [mixed]) for x, _ in problem.end], layers=[]
        )
    order = sorted(kept)
    places = dict(zip(order, intervals_of(line.sizes[x] for x in order), strict=True))
    numbers = {line.cuts[segment + 1]: last for segment, (_, last) in places.items()}

    def moved(placed: Placed) -> Step | Noise:
        if isinstance(placed.step, HaarGate):
            return HaarGate(places[segment] for segment in placed.segments)
        if isinstance(placed.step, Noise):
            return placed.step
        return placed.step.moved(numbers.__getitem__)

    def renumbered(operator: Operator) -> Operator:
        parts = []
        for word, value in algebra.pauli_terms(operator.terms):
            letters = {numbers[qubit]: letter for qubit, letter in word.items()}
            parts.append(algebra.scaled(algebra.from_letters(letters), value))
        return Operator(algebra.add(*parts))

    return problem._replace(
        operators=list(map(renumbered, problem.operators)),
        pieces=_on_segments(line, problem.pieces, kept),
        end=[(weight, _on_segments(line, pieces, kept)) for weight, pieces in problem.end],
        layers=[tuple(map(moved, layer)) for layer in layers],
    )


def _felt_layers(
    line: SegmentedLine, problem: CircuitProblem, lettered: Sequence[int], circuit: CircuitOnChain
) -> list[PlacedLayer]:
    """The layers with only the steps that the start can feel. One inside a zone changes nothing.

    Operators have their letters on the segments `lettered`, and each run between two is a zone.
    If some step is no unitary, every zone is a traced one.
    """
    zones: cones.Zones
    if problem.pieces:
        absorbs = cones.absorbing(problem.group, circuit.steps)
        zones = cones.zones_of(line, [problem.pieces], absorbs)
    else:
        zones = {x: bisect(lettered, x) for x in set(range(len(line.sizes))).difference(lettered)}
    parts = [part for layer in problem.layers for part in cones.by_kind(layer)]
    return cones.felt([cones.on_line(line, part) for part in parts], zones, traced=zones.keys())


def without_idle(
    problem: CircuitProblem, circuit: CircuitOnChain, only_strings: bool = False
) -> CircuitProblem:
    """The problem without the steps that its start cannot feel, and the qubits that are then idle.

    The mean stays the same: what the idle qubits give is multiplied into the weights of the end.
    The range gains the bounds that the segments' sizes need. With `only_strings`, idle qubits go
    only if they lie before the operators' last letter, which shortens strings.

    The purity of 50 qubits out of 100, after two layers, needs the four qubits at the cut:

    >>> from functools import partial
    >>> from replica import State
    >>> from replica.ensembles.circuit.geometry.cone import brickwork_cone
    >>> from replica.exact.groups import ORTHOGONAL
    >>> cut = [Region(50, [(1, 2)]), Region(50)]
    >>> purity = StateProblem([State("0" * 100)] * 2, cut, ORTHOGONAL)
    >>> circuit = CircuitOnChain(partial(brickwork_cone, 2, False, 100), [], exact=True)
    >>> without_idle(in_light_cone(purity, circuit), circuit).pieces
    [Region(2, [(1, 2)]), Region(2, [])]
    """
    letters = [(qubit, qubit) for qubit in spin_support(problem.operators)]
    sides = [x for x in (problem.pieces, *(pieces for _, pieces in problem.end)) if x]
    intervals = [*letters, *cones.intervals_in(problem.layers)]
    line = SegmentedLine(intervals, sides, total_size(sides[0]))
    segments, lettered = set(range(len(line.sizes))), line.segments(*letters)
    layers = _felt_layers(line, problem, lettered, circuit)

    # A segment is busy if it has a letter, a step, or a Jordan-Wigner string that it can feel.
    steps = [placed for layer in layers for placed in layer]
    busy = _crossed(line, problem, steps).union(lettered, *(placed.segments for placed in steps))
    if only_strings:
        busy.update(range(max(lettered, default=0), len(segments)))
    idle = _whole_sites(line, sides, segments - busy)

    end, bounds = [], list(line.bounds())
    for weight, pieces in problem.end:
        factor, its_bounds = _idle_factor(line, problem, pieces, idle)
        end.append((weight * factor, pieces))
        bounds += its_bounds
    problem = problem._replace(end=end, valid=tightened(problem.valid, bounds))
    return _on_kept_segments(line, problem, layers, segments - idle)
