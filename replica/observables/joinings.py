"""How the replicas are joined for a correlator, a state and a purity: their lists of regions."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import sympy

from combinatorics.tables.masks import reading_sign
from replica.boundaries.average import Boundary, closed_average
from replica.boundaries.region import MAX_MATRIX_REPLICAS, Cycles, Region
from replica.exact.ranges import Ranged, finished
from replica.exact.rational import factor
from replica.exact.symbols import Size, size
from replica.moments.source import MAX_REPLICAS, MAX_TOTAL_LENGTH, Workspace, coefficients, longest
from replica.moments.sweep import sweep
from replica.operators import algebra
from replica.operators.operator import Operator
from symfun.common.arguments import sequence, shown
from symfun.common.limits import check_limit

Cut = Any
"""The number of qubits left of a cut, or a list of intervals (first, last) counted from 1."""


def _probe_boundary(
    probes: Sequence[Operator], qubits: Size, reach: int, odd_modes: int, group: str
) -> Boundary:
    """The tuples of the probes' strings, one from each class under permuting the sites."""
    k, width = len(probes), 1 if group == "O" else 2
    space = Workspace(k, "O", coefficients(probes))
    strings, denominator = space.strings(probes)
    cycle, boundary = [tuple(range(1, k + 1))], []
    for patterns, value in sweep(space, strings, width, None).items():
        columns = [column for pattern in patterns for column in pattern]
        # The operators must supply each mode that the probes hold an odd number of times.
        if sum(column.bit_count() % 2 for column in columns) > odd_modes:
            continue
        weight = sum(map(space.scalars.expression, space.by_marker(value).values()), sympy.S.Zero)
        weight *= sympy.Rational(reading_sign(columns), denominator)
        words = []
        for r in range(k):
            letters, phase = algebra.to_letters(
                tuple(j for j, c in enumerate(columns, 1) if c >> r & 1)
            )
            words.append(letters)
            weight *= phase
        used = (len(columns) + 1) // 2
        inserts = ({r: w[q] for r, w in enumerate(words, 1) if q in w} for q in range(1, used + 1))
        regions = [Region(len(list(run)), cycle, same) for same, run in groupby(inserts)]
        rest = [Region(reach - used, cycle), Region(qubits - reach, cycle)]
        boundary.append((sympy.expand(weight), regions + rest))
    return boundary or [(sympy.S.Zero, [Region(reach, cycle), Region(qubits - reach, cycle)])]


def general_correlator(
    operators: Sequence[Operator], probes: Sequence[Operator], qubits: Size, group: str
) -> tuple[Ranged, bool]:
    """`correlator` on checked arguments, always by the boundary engine."""
    reach = max(probe.qubits for probe in probes)
    boundary = _probe_boundary(probes, qubits, reach, sum(longest(operators)), group)
    return closed_average(operators, boundary, group)


def state_regions(state: str, k: int, qubits: Size) -> list[Region]:
    """Each replica in the basis state of these bits, and then zeros."""
    if not isinstance(state, str) or not re.fullmatch("[01]*", state):
        raise ValueError(f'state must be a string of 0 and 1, such as "0110", got {shown(state)}')
    if isinstance(qubits, int) and len(state) > qubits:
        raise ValueError(f"state has {len(state)} bits, but there are only N = {qubits} qubits")
    # Exchanging two qubits is in every group and keeps the determinant, so only the filling counts.
    counts = (state.count("1"), "1"), (state.count("0"), "0"), (qubits - len(state), "0")
    return [Region(n, (), dict.fromkeys(range(1, k + 1), bit)) for n, bit in counts]


def purity_cycles(alpha: int) -> tuple[Cycles, Cycles]:
    """How the 2 alpha replicas of a purity are joined inside the subsystem, and outside it."""
    inside = tuple((r, r + 1) for r in range(1, 2 * alpha, 2))
    return inside, tuple((r, r % (2 * alpha) + 1) for r in range(2, 2 * alpha + 1, 2))


def cut_regions(alpha: int, M: Cut, qubits: Size) -> list[Region]:
    """The regions of the purity of the first M qubits, or of a list of intervals."""
    inside, outside = purity_cycles(alpha)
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
    alpha: int, operator: Operator, regions: Sequence[Region], group: str
) -> tuple[Ranged, bool]:
    """`operator_purity` on checked arguments, always by the boundary engine."""
    if operator == 0:
        raise ValueError("operator must not be 0, which cannot be normalised")
    replicas = [operator, operator.dagger()] * alpha
    (value, valid), narrowed = closed_average(replicas, [(sympy.S.One, regions)], group)
    norm = sympy.expand(sum(x * sympy.conjugate(x) for x in operator.terms.values()))
    if norm != 1:
        value /= norm**alpha
        value = sympy.expand(sympy.radsimp(value)) if value.is_number else factor(value)
    return Ranged(value, valid), narrowed


def first_modes(L: int) -> Operator:
    """The Hermitian string of the first L modes."""
    check_limit("the total length of the strings", L, MAX_TOTAL_LENGTH)
    return Operator({tuple(range(1, L + 1)): sympy.I ** (L * (L - 1) // 2 % 4)})


def string_moment(power: int, k: int, L: int, regions: Sequence[Region], group: str) -> sympy.Expr:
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
    return finished(*closed_average(replicas, [(sympy.S.One, repeated)], group), with_range=False)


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


def stabiliser_region(k: int, qubits: Size) -> Region:
    """The region of the OSE: on each qubit, the sum over the four Paulis P of (P / 2)^(x k)."""
    check_limit("k, for an explicit matrix,", k, MAX_MATRIX_REPLICAS)
    side = range(2**k)
    # I and Z give the diagonal and X and Y the antidiagonal, where the signs of the two agree.
    return Region.from_matrix(
        qubits,
        [
            [
                sympy.Rational(2, 2**k)
                * (
                    (a == b and a.bit_count() % 2 == 0)
                    + (a ^ b == side[-1] and (a.bit_count() + k // 2) % 2 == 0)
                )
                for b in side
            ]
            for a in side
        ],
    )
