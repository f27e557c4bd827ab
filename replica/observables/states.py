"""The questions about evolved states: any boundary, purities, entropies, overlaps and magic.

A basis state with one cut, and the overlap of two basis states, take the closed routes of
`gaussian_states`. Everything else goes through `boundaries.evolved_states`.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import sympy

from replica.angles.jacobi import MAX_DEGREE
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces
from replica.boundaries.evolved_states import evolved_average
from replica.boundaries.region import (
    MAX_MATRIX_REPLICAS,
    Region,
    as_regions,
    check_replicas,
    total_size,
)
from replica.boundaries.traced_out import NoFormula
from replica.ensembles.brownian import Brownian
from replica.ensembles.choice import Ensemble, as_ensemble
from replica.ensembles.doped import Doped
from replica.exact import groups, symbols
from replica.exact.ranges import Answer, Ranged, at_least, finished, tightened
from replica.exact.symbols import Size, plain_size, qubit_number
from replica.moments.workspace import MAX_REPLICAS
from replica.observables import joinings
from replica.observables.gaussian_magic import gaussian_stabiliser_purity
from replica.observables.gaussian_states import gaussian_entropy, gaussian_overlap, gaussian_purity
from replica.operators.state import State, as_state
from symfun.common.arguments import integer, real, sequence
from symfun.common.limits import check_limit
from symfun.common.watch import time_limit


def _general(
    states: Sequence[State], pieces: Pieces, group: str, ensemble: Ensemble
) -> tuple[Ranged, bool]:
    if isinstance(ensemble, Brownian):
        raise ValueError(
            "under Brownian motion an evolved state has strings on all its modes, which neither "
            "route can hold; only state_purity of a basis state across one cut, and "
            "expectation_moment from any state, take Brownian(t)"
        )
    return evolved_average(states, pieces, group, ensemble)


def state_average(
    states: Iterable[State | str],
    regions: Iterable[Region],
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble = None,
) -> Answer:
    """E Tr[K rho_1(U) x ... x rho_k(U)], where rho(U) = U rho U' and the regions make K.

    Here a cycle is a plain trace, never divided by 2. Integer sizes are always exact. Only a region
    that traces each replica on its own can have a symbolic size, except over U(N) for states with
    integer repeats.

    >>> state_average(["+", "+"], [Region(1, [(1, 2)]), Region(symbols.N - 1, [])])
    (N**2 + N - 1)/(N*(2*N - 1))
    """
    with time_limit(max_seconds):
        listed, group = as_regions(regions), groups.as_group(group)
        qubits = total_size(listed)
        given = sequence("states", states, "a list with a state for each replica")
        if not given:
            raise ValueError("states must hold at least one state, got none")
        checked = [as_state("each of states", state).on(qubits) for state in given]
        check_replicas(listed, len(checked))
        ensemble = as_ensemble(ensemble, group, qubits)
        return finished(*_general(checked, listed, group, ensemble), with_range)


class _Stretch(NamedTuple):
    """`size` qubits side by side, with `before` qubits to their left."""

    before: Size
    size: Size


def _one_stretch(regions: Sequence[Region]) -> _Stretch | None:
    """The subsystem or its complement, if either is one stretch of the chain."""
    if len(regions) == 2:
        return _Stretch(0, regions[0].size)
    runs = groupby((region for region in regions if region.size != 0), lambda x: x.cycles)
    sizes = [plain_size(sum(region.size for region in run)) for _, run in runs]
    if len(sizes) == 3:
        return _Stretch(sizes[0], sizes[1])
    return _Stretch(0, sizes[0]) if len(sizes) < 3 else None


def _ones_before(state: State, cut: Size) -> Size | None:
    """How many of the first qubits of a basis state hold a one, or None if that is open."""
    ones = 0
    for repeats, block in state.pieces:
        if not (isinstance(repeats, int) and isinstance(cut, int)):
            return None
        whole, more = divmod(min(cut, repeats * block.width), block.width)
        bits = block.bits or ""
        ones += whole * bits.count("1") + bits[:more].count("1")
        cut -= whole * block.width + more
    return ones


def _in_range(found: Ranged, state: State, regions: Sequence[Region]) -> Ranged:
    natural = [(region.size, 0) for region in regions] + state.bounds(total_size(regions))
    return Ranged(found.value, tightened(found.valid, natural))


def _narrows(found: Ranged, state: State, regions: Sequence[Region]) -> bool:
    natural = Ranged(found.value, total_size(regions) >= sympy.S.One)
    return bool(_in_range(found, state, regions).valid != _in_range(natural, state, regions).valid)


def _basis_state_purity(
    alpha: int, regions: Sequence[Region], state: State, group: str, ensemble: Ensemble
) -> Ranged | None:
    """The closed route, if there is one."""
    stretch, qubits = _one_stretch(regions), total_size(regions)
    if state.particles is None or stretch is None or isinstance(ensemble, Doped):
        return None
    cut, inside = stretch.size, None
    if isinstance(ensemble, Brownian) and group == "U":
        left, both = _ones_before(state, stretch.before), _ones_before(state, stretch.before + cut)
        if left is None or both is None:
            raise ValueError(
                "under Brownian motion over U(N) it matters how many particles start on each side, "
                "so M must be an integer, and so must the state's repeats"
            )
        inside = both - left
    found = gaussian_purity(alpha, cut, qubits, state.particles, group, ensemble, inside=inside)
    if found is None and isinstance(ensemble, Brownian):
        raise ValueError(
            f"under Brownian motion the number of terms grows with the cut, so it cannot be {cut}; "
            "give M or N - M as an integer"
        )
    return found


def _smaller_side(regions: list[Region], state: State, ensemble: Ensemble) -> list[Region]:
    """A pure state has one purity on both sides of a cut, and the smaller side is the cheaper."""
    stays_pure = not isinstance(ensemble, Doped) or len(ensemble.kraus("O")) == 1
    if not (stays_pure and all(block.is_vector for _, block in state.pieces)):
        return regions
    cycles = max(region.cycles for region in regions)
    inside, outside = (
        [region.size for region in regions if bool(region.cycles) == side] for side in (True, False)
    )
    if not all(isinstance(size, int) for size in outside):
        return regions
    if all(isinstance(size, int) for size in inside) and sum(inside) <= sum(outside):
        return regions
    return [Region(region.size, () if region.cycles else cycles) for region in regions]


def state_purity(
    alpha: int,
    M: joinings.Cut,
    N: Size = symbols.N,
    state: State | str = "",
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble = None,
) -> Answer:
    """E Tr rho_A^alpha for the evolved state. A is the first M qubits, or a list of intervals.

    With an integer M it is a formula in N for any state. A basis state has any order at any size,
    and over O(2N) a formula in both M and N at orders 2 and 3.

    >>> state_purity(2, 1), state_purity(2, 2, 4, State([1, 0, 0, 0, 0, 0, 0, 0] * 2))
    (N/(2*N - 1), 3/5)
    """
    with time_limit(max_seconds):
        alpha, qubits, group = integer("alpha", alpha, 2), qubit_number(N), groups.as_group(group)
        check_limit("alpha", alpha, MAX_DEGREE)
        state, ensemble = as_state("state", state).on(qubits), as_ensemble(ensemble, group, qubits)
        regions = joinings.subsystem(M, qubits, (tuple(range(1, alpha + 1)),), ())
        if found := _basis_state_purity(alpha, regions, state, group, ensemble):
            narrowed = _narrows(found, state, regions)
            return finished(_in_range(found, state, regions), narrowed, with_range)
        regions = _smaller_side(regions, state, ensemble)
        try:
            return finished(*_general([state] * alpha, regions, group, ensemble), with_range)
        except NoFormula:
            if all(isinstance(region.size, int) for region in regions if region.cycles):
                raise
            raise NoFormula(
                "give M as an integer. It can be a symbol only with no gates: at orders 2 and 3 "
                "from a basis state, or over U(N) for a state with integer repeats"
            ) from None


def state_entropy(
    alpha: float,
    M: joinings.Cut,
    N: Size = symbols.N,
    state: State | str = "",
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
) -> Any:
    """The true mean of the Renyi entropy in bits, for a basis state and one interval.

    With integer sizes it is a float, at any alpha > 0. At alpha = 1, von Neumann's, it can also be
    a formula in M and N: the Page curve.

    >>> round(state_entropy(1, 1, 2), 10)  # 1 / (2 ln 2)
    0.7213475204
    """
    with time_limit(max_seconds):
        alpha, qubits, group = (
            real("alpha", alpha, above=0),
            qubit_number(N),
            groups.as_group(group),
        )
        state = as_state("state", state).on(qubits)
        regions = joinings.subsystem(M, qubits, ((1, 2),), ())
        stretch, instead = _one_stretch(regions), "state_purity gives the mean purity exactly"
        if state.particles is None:
            raise ValueError(
                f"the true mean entropy is known only from a basis state, and {state!r} is not "
                f"one; {instead} from any state, and so the annealed entropy"
            )
        if stretch is None:
            raise ValueError(
                "the true mean entropy is known only if the subsystem, or its complement, is one "
                f"interval; {instead} for any intervals"
            )
        found = gaussian_entropy(alpha, stretch.size, qubits, state.particles, group)
        if found is None:
            raise ValueError(
                f"the mean entropy of order {alpha:g} over {group} has no formula in these "
                "symbols; integer sizes give a number at any order, and order 1 has a formula "
                "in M and N"
            )
        if not isinstance(found, Ranged):
            return Ranged(found, sympy.true) if with_range else found
        narrowed = _narrows(found, state, regions)
        return finished(_in_range(found, state, regions), narrowed, with_range)


def overlap_moment(
    k: int,
    N: Size = symbols.N,
    state: State | str = "",
    target: State | str = "",
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble = None,
) -> Answer:
    """E |<target|U|state>|^(2k) or, for mixed states, the mean of Tr[target rho(U)]^k.

    SO(2N) keeps the parity, so here it differs from O(2N) at every N. Two basis states give a
    formula in N, and others need an integer.

    >>> overlap_moment(2, 3), [overlap_moment(2, 3, bits, group="SO") for bits in ("0", "1")]
    (1/20, [1/10, 0])
    """
    with time_limit(max_seconds):
        k, qubits, group = integer("k", k, 0), qubit_number(N), groups.as_group(group)
        state, target = as_state("state", state).on(qubits), as_state("target", target).on(qubits)
        ensemble = as_ensemble(ensemble, group, qubits)
        bounds = [(qubits, 1), *state.bounds(qubits), *target.bounds(qubits)]
        if not k:
            return finished(Ranged(sympy.S.One, at_least(bounds)), False, with_range)
        if ensemble is None and state.particles is not None and target.particles is not None:
            value, valid = gaussian_overlap(k, qubits, state.particles, target.particles, group)
            return finished(Ranged(value, tightened(valid, bounds)), False, with_range)
        finite = all(isinstance(n, int) for n, _ in (*state.pieces, *target.pieces))
        if not (finite and (isinstance(qubits, int) or (group == "U" and ensemble is None))):
            raise ValueError(
                "an overlap has a formula in N only under one Haar unitary, and then only between "
                "basis states or over U(N) with integer repeats; give N and the repeats as integers"
            )
        check_limit("the number of replicas", k, MAX_REPLICAS)
        pieces = [Blocks(n, x.width, (x.expectations,) * k) for n, x in target.runs(qubits)]
        return finished(*_general([state] * k, pieces, group, ensemble), with_range)


def state_stabiliser_purity(
    alpha: int,
    N: Size = symbols.N,
    *,
    group: str = "O",
    state: State | str = "",
    max_seconds: float | None = None,
) -> sympy.Expr:
    """The mean of sum_P <P>^(2 alpha) / 2^N over all Pauli strings P, in the evolved state.

    From a basis state over O(2N) it holds for any N: it is 2^N / Catalan(N + 1) at alpha = 2, and a
    sum over the strings' lengths above that. Over U(N) it is a formula in N for a given number of
    particles, and 1 for none. Other states need an integer N. A mixed state is not normalised by
    its purity.

    >>> state_stabiliser_purity(2, 3), state_stabiliser_purity(2)
    (4/7, 2**N*(N + 2)/binomial(2*N + 2, N + 1))
    >>> state_stabiliser_purity(2, 4, group="U", state="11")
    69/175
    """
    with time_limit(max_seconds):
        alpha, qubits, group = integer("alpha", alpha, 1), qubit_number(N), groups.as_group(group)
        check_limit("alpha", alpha, MAX_DEGREE)
        state = as_state("state", state).on(qubits)
        if (ones := state.particles) is not None:
            if alpha == 1 or (group == "U" and ones in (0, qubits)):
                return sympy.S.One
            if group != "U":
                return gaussian_stabiliser_purity(alpha, qubits)
            if isinstance(qubits, int) and isinstance(ones, int):
                state = State((min(ones, qubits - ones), "1"))  # holes are as good as particles
        finite = all(isinstance(n, int) for n, _ in state.pieces)
        if not (finite and (isinstance(qubits, int) or group == "U")):
            raise ValueError(
                "the stabiliser purity has a formula in N only from a basis state over O(2N), or "
                "over U(N) with integer repeats; give N and the repeats as integers"
            )
        check_limit("alpha, for this state and group,", alpha, MAX_MATRIX_REPLICAS // 2)
        region = joinings.stabiliser_region(2 * alpha, qubits, 2 ** (2 * alpha - 1))
        return finished(*evolved_average([state] * (2 * alpha), [region], group, None), False)
