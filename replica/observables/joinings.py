"""How the replicas are joined for a state, a purity, an OTOC and the OSE: lists of regions.

The checks on the arguments that name these are here too, for the exact and the sampled questions.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.region import MAX_MATRIX_REPLICAS, Cycles, Region
from replica.exact.decay import slowness
from replica.exact.groups import Group
from replica.exact.symbols import Size, size
from replica.moments import polynomial
from replica.operators.arrays.library_arrays import is_library_state
from replica.operators.operator import Operator, as_operators
from replica.operators.state import State, as_state
from replica.operators.state_block import Block
from symfun.common.arguments import integer, sequence, shown
from symfun.common.limits import check_limit

Subsystem = Any
"""The number of qubits left of a cut, an interval (first, last) from 1, or a list of intervals."""
WeightedRegions = tuple[sympy.Expr, list[Region]]
"""One term of a boundary that is a sum."""
MAX_BOUNDARIES = 4096
_INTERVALS = "an interval (first, last), or a list of intervals such as [(1, 2), (5, 6)]"


class Interval(NamedTuple):
    """The qubits `first` to `last`, and what an error calls them."""

    first: Size
    last: Size
    called: str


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


def word_mean(letters: Mapping[int, str], blocks: Sequence[Block]) -> sympy.Expr:
    """The expectation value of the Pauli word with these letters, in these blocks side by side."""
    value, first = sympy.S.One, 1
    for block in blocks:
        word = "".join(letters.get(q, "I") for q in range(first, first + block.width))
        if word not in block.expectations:
            return sympy.S.Zero
        value *= block.expectations[word]
        first += block.width
    return value


def purity_cycles(alpha: int) -> tuple[Cycles, Cycles]:
    """How the 2 alpha replicas of a purity are joined inside the subsystem, and outside it."""
    inside = tuple((r, r + 1) for r in range(1, 2 * alpha, 2))
    return inside, tuple((r, r % (2 * alpha) + 1) for r in range(2, 2 * alpha + 1, 2))


def cut_regions(alpha: int, M: Subsystem, qubits: Size) -> list[Region]:
    """The regions of the purity of the first M qubits, or of a list of intervals."""
    return subsystem(M, qubits, *purity_cycles(alpha))


def _intervals(name: str, given: Any, qubits: Size, expected: str) -> list[Interval]:
    """An argument that is one interval or a list of them, with each end checked."""
    listed, intervals = sequence(name, given, expected), []
    if listed and not any(isinstance(item, Iterable) for item in listed):
        if not isinstance(given, tuple):  # [1, 3] may mean two qubits, or the three from 1 to 3
            raise TypeError(f"{name} must be {expected}, got {shown(given)}")
        listed = [given]
    for number, interval in enumerate(listed, 1):
        called = f"interval {number} of {name}"
        if len(ends := sequence(name, interval, expected)) != 2:
            raise ValueError(f"{called} must be (first, last), got {shown(interval)}")
        first, last = (size(f"each end of {called}", x, 1, qubits, qubits) for x in ends)
        intervals.append(Interval(first, last, called))
    return intervals


def along_chain(
    intervals: Iterable[tuple[Interval, Cycles]], qubits: Size, outside: Cycles
) -> list[Region]:
    """A region for each interval, from the left, with one before each and one after the last."""
    regions, end = [], 0
    for (first, last, called), cycles in intervals:
        gap, length = sympy.expand(first - 1 - end), sympy.expand(last - first + 1)
        if gap.is_negative or length.is_nonpositive:
            raise ValueError(
                f"{called} is {shown((first, last))}; intervals run from left to "
                "right, include both ends, and must not overlap"
            )
        regions += [Region(gap, outside), Region(length, cycles)]
        end = last
    return [*regions, Region(sympy.expand(qubits - end), outside)]


def subsystem(M: Subsystem, qubits: Size, inside: Cycles, outside: Cycles) -> list[Region]:
    """Regions with the cycles `inside` on the first M qubits, or on a list of intervals.

    The first M qubits give two regions, and intervals give those of `along_chain`.
    """
    if not isinstance(M, Iterable):
        cut = size("M", M, 0, qubits, qubits)
        return [Region(cut, inside), Region(qubits - cut, outside)]
    intervals = _intervals("M", M, qubits, f"a number of qubits, {_INTERVALS}")
    return along_chain(((x, inside) for x in intervals), qubits, outside)


def transposed_regions(k: int, A: Any, B: Any, qubits: Size) -> list[Region]:
    """One cycle on A, its reverse on B, and a plain trace elsewhere."""
    forward = tuple(range(1, k + 1))
    sides = [(x, (forward,)) for x in _intervals("A", A, qubits, _INTERVALS)]
    sides += [(x, (forward[::-1],)) for x in _intervals("B", B, qubits, _INTERVALS)]
    sides.sort(key=lambda side: slowness(sympy.S(side[0].first)))  # as they lie at large sizes
    return along_chain(sides, qubits, outside=())


def side_by_side(region: Region, k: int, copies: int) -> Region:
    """The region of k replicas, repeated for further sets of k."""
    if copies == 1:
        return region
    shifts = range(0, k * copies, k)
    cycles = [[r + shift for r in cycle] for shift in shifts for cycle in region.cycles]
    inserts = {r + shift: word for shift in shifts for r, word in region.inserts.items()}
    return Region(region.size, cycles, inserts)


def as_charge(given: Any, group: Group) -> int | None:
    """The argument `charge`, checked."""
    charge = None if given is None else integer("charge", given, 0)
    if charge is not None and not group.keeps_number:
        raise ValueError(
            f'a charge needs group="U", since {group}(2N) does not keep the particle number'
        )
    return charge


def as_observable(given: Any, qubits: Size) -> Operator | State:
    """The argument `observable` of a shadow, fitted to N."""
    if isinstance(given, State) or is_library_state(given):
        return State(given).on(qubits)
    if isinstance(given, str) and len(given) > 1 and set(given) <= set("01"):
        raise ValueError(
            f"observable is {shown(given)}, which could be a number or a basis state; "
            f"for a fidelity give State({shown(given)})"
        )
    return as_operators("observable", [given], qubits, keep_sums=True)[0]


def as_nonzero_operator(operator: Any, qubits: Size) -> Operator:
    """The argument `operator` of a question that normalises it."""
    (checked,) = as_operators("operator", [operator], qubits, keep_sums=True)
    if checked == 0 or (checked.has_sum and polynomial.norm(checked, qubits) == 0):
        raise ValueError("operator must not be 0, which cannot be normalised")
    return checked


def probe_regions(k: int, Lp: Size, odd: bool, qubits: Size) -> list[Region]:
    """The regions of the OTOC with the probe `first_modes(Lp)`, up to a sign if k is odd.

    An even probe is Z on the first Lp / 2 qubits, and an odd one is X on the qubit after those.
    """
    cycle, half = [range(1, k + 1)], sympy.expand(sympy.S(Lp - int(odd)) / 2)
    if odd:
        probed = Region(1, cycle, dict.fromkeys(cycle[0], "X"))
        return [Region(half, cycle), probed, Region(qubits - half - 1, cycle)]
    return [Region(half, cycle, dict.fromkeys(cycle[0], "Z")), Region(qubits - half, cycle)]


def stabiliser_region(k: int, qubits: Size, scale: int = 1) -> Region:
    """The region of the OSE: on each qubit, the sum over the Paulis P of scale (P / 2)^(x k)."""
    check_limit("k, for an explicit matrix,", k, MAX_MATRIX_REPLICAS)
    side, entry = 2**k, sympy.Rational(2 * scale, 2**k)
    K = [[0] * side for _ in range(side)]
    for row in range(side):
        if row.bit_count() % 2 == 0:  # I and Z have the same sign
            K[row][row] = entry
        if (row.bit_count() + k // 2) % 2 == 0:  # X and Y have the same sign
            K[row][side - 1 - row] = entry
    return Region.from_matrix(qubits, K)
