"""How the replicas are joined for a correlator, a state and a purity: their lists of regions."""

from collections.abc import Iterable, Sequence
from itertools import groupby, product
from math import inf, prod
from typing import Any

import sympy

from combinatorics.tables.masks import reading_sign
from replica.boundaries.average import closed_average
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Boundary
from replica.boundaries.region import MAX_MATRIX_REPLICAS, Cycles, Region, total_size
from replica.ensembles.brownian import Brownian
from replica.ensembles.choice import Ensemble
from replica.exact.decay import term_by_term
from replica.exact.ranges import Ranged, finished, tightened
from replica.exact.rational import factor
from replica.exact.symbols import Size, size
from replica.moments import polynomial
from replica.moments.source import MAX_TOTAL_LENGTH
from replica.moments.workspace import MAX_REPLICAS, Workspace
from replica.operators import algebra
from replica.operators.operator import Operator
from replica.operators.state import State, as_state
from symfun.common.arguments import sequence, shown
from symfun.common.limits import check_limit
from symfun.common.watch import tracked

Cut = Any
"""The number of qubits left of a cut, or a list of intervals (first, last) counted from 1."""
MAX_PROBE_TUPLES = 100_000


def _probed(words: Sequence[dict[int, str]], reach: int, qubits: Size) -> list[Region]:
    """One cycle of all replicas, with these Pauli letters on the first `reach` qubits."""
    cycle, regions, done = [range(1, len(words) + 1)], [], 0
    for q in sorted({q for word in words for q in word}):
        inserts = {r: word[q] for r, word in enumerate(words, 1) if q in word}
        regions += [Region(q - 1 - done, cycle), Region(1, cycle, inserts)]
        done = q
    regions.append(Region(reach - done, cycle))
    runs = groupby((x for x in regions if x.size), lambda region: region.inserts)
    joined = [Region(sum(x.size for x in run), cycle, inserts) for inserts, run in runs]
    return [*joined, Region(qubits - reach, cycle)]


def _probe_classes(
    probes: Sequence[Operator], qubits: Size, odd_modes: float, group: str
) -> tuple[Boundary, int]:
    """The tuples of the probes' strings, one from each class under permuting the sites.

    A Haar layer cannot tell those apart. The least N from which the weights hold comes second.
    """
    k, width = len(probes), 1 if group == "O" else 2
    space = Workspace(k, "O", polynomial.atoms(probes, qubits))
    found = polynomial.probe_patterns(space, probes, qubits, width)
    classes = []
    for patterns, value in tracked(found.values.items(), len(found.values)):
        columns = [column for pattern in patterns for column in pattern]
        # The operators must supply each mode that the probes hold an odd number of times.
        if sum(column.bit_count() % 2 for column in columns) > odd_modes:
            continue
        weight = space.number(value) * sympy.Rational(reading_sign(columns), found.denominator)
        words = []
        for r in range(k):
            letters, phase = algebra.to_letters(
                tuple(j for j, c in enumerate(columns, 1) if c >> r & 1)
            )
            words.append(letters)
            weight *= phase
        if weight := sympy.expand(weight):
            classes.append((weight, words, (len(columns) + 1) // 2))
    reach = max([used for *_, used in classes] + [probe.qubits for probe in probes])
    if isinstance(qubits, int):  # a term of a sum may not fit, and has then been left out
        reach = min(reach, qubits)
    boundary = [(weight, _probed(words, reach, qubits)) for weight, words, _ in classes]
    return boundary or [(sympy.S.Zero, _probed([{}] * k, reach, qubits))], found.least_qubits


def _probes_in_place(probes: Sequence[Operator], qubits: Size) -> Boundary:
    """Every tuple of the probes' strings, on its own qubits."""
    if not isinstance(qubits, int) and any(probe.has_sum for probe in probes):
        raise ValueError("under Brownian motion, a probe with a sum needs an integer N")
    written = [probe.on(qubits) if probe.has_sum else probe for probe in probes]
    terms = [algebra.pauli_terms(probe.terms) or [({}, sympy.S.Zero)] for probe in written]
    count, reach = prod(map(len, terms)), max(probe.qubits for probe in written)
    check_limit("the number of tuples of the probes' terms", count, MAX_PROBE_TUPLES)
    boundary = []
    for chosen in tracked(product(*terms), count):
        words, weights = zip(*chosen, strict=True)
        boundary.append((sympy.expand(sympy.Mul(*weights)), _probed(words, reach, qubits)))
    return boundary


def general_correlator(
    operators: Sequence[Operator],
    probes: Sequence[Operator],
    qubits: Size,
    group: str,
    ensemble: Ensemble = None,
) -> tuple[Ranged, bool]:
    """`correlator` on checked arguments, always by the boundary engine."""
    if isinstance(ensemble, Brownian):
        return closed_average(operators, _probes_in_place(probes, qubits), group, ensemble)
    odd_modes = inf if ensemble else sum(polynomial.longest(operators, qubits))
    if group == "O":  # a reflection changes the sign of any one mode
        odd_modes = 0
    boundary, start = _probe_classes(probes, qubits, odd_modes, group)
    (value, valid), narrowed = closed_average(operators, boundary, group, ensemble)
    if isinstance(qubits, int) or not any(probe.has_sum for probe in probes):
        return Ranged(value, valid), narrowed
    return Ranged(value, tightened(valid, [(qubits, start)])), True


def _basis_region(size: Size, bit: str, k: int) -> Region:
    return Region(size, (), dict.fromkeys(range(1, k + 1), bit))


def state_regions(
    state: State | str, k: int, qubits: Size, in_order: bool = False
) -> list[Region | Blocks]:
    """Each of k replicas traced against the state.

    Exchanging two qubits of a basis state is in every group, so that a Haar layer sees only the
    filling. `in_order` keeps the qubits in their places all the same.
    """
    state = as_state("state", state).on(qubits)
    if (ones := state.particles) is not None and not in_order:
        counts = (ones, "1"), (state.qubits - ones, "0"), (qubits - state.qubits, "0")
        if isinstance(state.qubits, int):
            return [_basis_region(size, bit, k) for size, bit in counts]
        return [_basis_region(ones, "1", k), _basis_region(sympy.expand(qubits - ones), "0", k)]
    pieces: list[Region | Blocks] = []
    for repeats, block in state.runs(qubits):
        if block.bits and len(set(block.bits)) == 1:
            pieces.append(_basis_region(repeats * block.width, block.bits[0], k))
        else:
            pieces.append(Blocks(repeats, block.width, (block.expectations,) * k))
    return pieces


def purity_cycles(alpha: int) -> tuple[Cycles, Cycles]:
    """How the 2 alpha replicas of a purity are joined inside the subsystem, and outside it."""
    inside = tuple((r, r + 1) for r in range(1, 2 * alpha, 2))
    return inside, tuple((r, r % (2 * alpha) + 1) for r in range(2, 2 * alpha + 1, 2))


def cut_regions(alpha: int, M: Cut, qubits: Size) -> list[Region]:
    """The regions of the purity of the first M qubits, or of a list of intervals."""
    return subsystem(M, qubits, *purity_cycles(alpha))


def subsystem(M: Cut, qubits: Size, inside: Cycles, outside: Cycles) -> list[Region]:
    """Regions with the cycles `inside` on the first M qubits, or on a list of intervals."""
    if not isinstance(M, Iterable):
        cut = size("M", M, 0, qubits, qubits)
        return [Region(cut, inside), Region(qubits - cut, outside)]
    expected = "a number of qubits, or a list of intervals such as [(1, 2), (5, 6)]"
    regions, end = [], 0
    for number, interval in enumerate(sequence("M", M, expected), 1):
        if len(ends := sequence("M", interval, expected)) != 2:
            raise ValueError(f"interval {number} of M must be (first, last), got {shown(interval)}")
        first, last = (
            size(f"each end of interval {number} of M", x, 1, qubits, qubits) for x in ends
        )
        gap, length = sympy.expand(first - 1 - end), sympy.expand(last - first + 1)
        if gap.is_negative or length.is_nonpositive:
            raise ValueError(
                f"interval {number} of M is {shown((first, last))}; intervals run from left to "
                "right, include both ends, and must not overlap"
            )
        regions += [Region(gap, outside), Region(length, inside)]
        end = last
    return [*regions, Region(sympy.expand(qubits - end), outside)]


def general_purity(
    alpha: int, operator: Operator, regions: Sequence[Region], group: str, ensemble: Ensemble = None
) -> tuple[Ranged, bool]:
    """`operator_purity` on checked arguments, always by the boundary engine."""
    if operator == 0:
        raise ValueError("operator must not be 0, which cannot be normalised")
    replicas = [operator, operator.dagger()] * alpha
    (value, valid), narrowed = closed_average(replicas, [(sympy.S.One, regions)], group, ensemble)
    norm = polynomial.norm(operator, total_size(regions))

    def normalised(term: sympy.Expr) -> sympy.Expr:
        term /= norm**alpha
        return sympy.expand(sympy.radsimp(term)) if term.is_number else factor(term)

    if norm != 1:
        value = term_by_term(value, normalised)
    return Ranged(value, valid), narrowed


def first_modes(L: int) -> Operator:
    """The Hermitian string of the first L modes."""
    check_limit("the total length of the strings", L, MAX_TOTAL_LENGTH)
    return Operator({tuple(range(1, L + 1)): sympy.I ** (L * (L - 1) // 2 % 4)})


def string_moment(
    power: int, k: int, L: int, regions: Sequence[Region], group: str, ensemble: Ensemble = None
) -> sympy.Expr:
    """The mean of a power of the trace that these regions take of k copies of `first_modes(L)`."""
    if not power:
        return sympy.S.One
    check_limit("the number of replicas", k * power, MAX_REPLICAS)
    shifts = range(0, k * power, k)
    repeated = [
        region
        if power == 1
        else Region(
            region.size,
            [[r + shift for r in cycle] for shift in shifts for cycle in region.cycles],
            {r + shift: w for shift in shifts for r, w in region.inserts.items()},
        )
        for region in regions
    ]
    replicas = [first_modes(L)] * (k * power)
    return finished(
        *closed_average(replicas, [(sympy.S.One, repeated)], group, ensemble), with_range=False
    )


def probe_regions(k: int, Lp: Size, odd: bool, qubits: Size) -> list[Region]:
    """The regions of the OTOC with the probe `first_modes(Lp)`, up to a sign if k is odd.

    An even probe is Z on the first Lp / 2 qubits, and an odd one is X on the qubit after those.
    """
    cycle, half = [range(1, k + 1)], sympy.expand(sympy.S(Lp - int(odd)) / 2)
    letters = dict.fromkeys(cycle[0], "X" if odd else "Z")
    probed = (
        [Region(half, cycle), Region(1, cycle, letters)] if odd else [Region(half, cycle, letters)]
    )
    return [*probed, Region(qubits - half - int(odd), cycle)]


def stabiliser_region(k: int, qubits: Size, scale: int = 1) -> Region:
    """The region of the OSE: on each qubit, the sum over the Paulis P of scale (P / 2)^(x k)."""
    check_limit("k, for an explicit matrix,", k, MAX_MATRIX_REPLICAS)
    side = range(2**k)
    # I and Z give the diagonal and X and Y the antidiagonal, where the signs of the two agree.
    return Region.from_matrix(
        qubits,
        [
            [
                sympy.Rational(2 * scale, 2**k)
                * (
                    (a == b and a.bit_count() % 2 == 0)
                    + (a ^ b == side[-1] and (a.bit_count() + k // 2) % 2 == 0)
                )
                for b in side
            ]
            for a in side
        ],
    )
