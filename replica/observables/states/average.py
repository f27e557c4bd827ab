"""Evolved states closed by regions, by a target, or by an independent copy of themselves."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.region import Region, as_regions, check_replicas, total_size
from replica.ensembles.choice import as_setting
from replica.ensembles.haar import Haar
from replica.ensembles.problems import StateProblem
from replica.ensembles.protocol import Ensemble, Setting
from replica.exact import symbols
from replica.exact.groups import Group
from replica.exact.ranges import Answer
from replica.exact.rounding import rounded
from replica.exact.routes import Routes, followed_by, known, solved
from replica.exact.symbols import Size, check_one_of_each_name
from replica.moments.ring.workspace import MAX_REPLICAS
from replica.observables.question import checked_setting, question
from replica.operators.algebra import exact_scalar
from replica.operators.state import State, as_state, has_integer_repeats
from symfun.common.arguments import sequence, shown
from symfun.common.limits import check_limit


@question
def state_average(
    states: Iterable[State | str],
    regions: Iterable[Region],
    *,
    group: str | Group = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble | None = None,
) -> Answer:
    """E Tr[K rho_1(U) x ... x rho_k(U)], where rho(U) = U rho U' and the regions make K.

    Here a cycle is a plain trace, never divided by 2. Integer sizes are always exact. Only a region
    that traces each replica on its own can have a symbolic size, except over U(N) for states with
    integer repeats. The outcomes of a `Measure` are summed over, with no normalisation.

    Args:
        states: a `State` or its text, for each replica.
        regions: the `Region`s in qubit order. N is the sum of their sizes.

    >>> state_average(["+", "+"], [Region(1, [(1, 2)]), Region(symbols.N - 1, [])])
    (N**2 + N - 1)/(N*(2*N - 1))
    """
    listed = as_regions(regions)
    ensemble, group, qubits = setting = as_setting(ensemble, group, total_size(listed))
    given = sequence("states", states, "a list with a state for each replica")
    if not given:
        raise ValueError("states must hold at least one state, got none")
    checked = [as_state("each of states", state).on(qubits) for state in given]
    check_replicas(listed, len(checked))
    problem = StateProblem(checked, listed, group)
    return setting.answer(solved(ensemble.weighted().state_routes(problem)), with_range, checked)


def _order(k: Any, qubits: Size) -> Size:
    """The order of an overlap's moment: an int from 0, or an exact expression."""
    if isinstance(k, bool) or not isinstance(k, Real | sympy.Expr):
        raise TypeError(f"k must be a real number or a symbol, got {shown(k)}")
    order = exact_scalar(k)
    if order.free_symbols:
        check_one_of_each_name("k", order, qubits)
        if isinstance(qubits, int):
            order = order.subs(symbols.values_for_N(order.free_symbols, qubits))
    if order.is_nonnegative is False or order.has(sympy.I):
        raise ValueError(f"k must be a real number >= 0, got {shown(k)}")
    return int(order) if order.is_Integer else order


def _overlap_routes(k: Size, state: State, target: State, setting: Setting) -> Routes:
    """The closed forms between basis states, and else k replicas with the target as boundary."""
    ensemble, group, qubits = setting
    bounds = [(qubits, 1), *state.bounds(qubits), *target.bounds(qubits)]
    if k == 0:
        yield from followed_by([known(1)], lambda found: found.tightened(bounds))
    if state.particles is not None and target.particles is not None:
        closed = ensemble.basis_overlap_routes(k, qubits, state.particles, target.particles, group)
        yield from followed_by(closed, lambda found: found.tightened(bounds))
    if not isinstance(k, int):
        yield ValueError(
            f"k = {k} is no number of replicas; a real or symbolic order needs two basis states "
            "and one Haar unitary"
        )
        return
    finite = has_integer_repeats(state, target)
    if not (finite and isinstance(qubits, int)):
        yield ValueError(
            "an overlap has a formula in N only under one Haar unitary, and then only between "
            "basis states or over U(N) with integer repeats; give N and the repeats as integers"
        )
    if finite or ensemble.takes_any_sizes:
        check_limit("the number of replicas", k, MAX_REPLICAS)
        pieces = [Blocks(n, x.width, (x.expectations,) * k) for n, x in target.runs(qubits)]
        yield from ensemble.state_routes(StateProblem([state] * k, pieces, group))


def _overlap(
    k: Any, state: State | str, target: State | str, setting: Setting, with_range: bool
) -> Answer:
    """`overlap_moment` in a setting that has been checked."""
    order = _order(k, setting.qubits)
    first = as_state("state", state).on(setting.qubits)
    second = as_state("target", target).on(setting.qubits)
    found = solved(_overlap_routes(order, first, second, setting))
    if not isinstance(order, int):
        found = found.only_if(order > 0)  # at 0, an overlap that vanishes would count as 1
        if sympy.S(k).has(sympy.Float):
            found = found._replace(value=rounded(found.value, 15))
    return setting.answer(found, with_range, [first, second])


@question
def overlap_moment(
    k: Any,
    N: Size = symbols.N,
    state: State | str = "",
    target: State | str = "",
    *,
    group: str | Group = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble | None = None,
) -> Answer:
    """E |<target|U|state>|^(2k) or, for mixed states, the mean of Tr[target rho(U)]^k.

    SO(2N) keeps the parity, so here it differs from O(2N) at every N. One Haar unitary gives a
    formula in N between basis states, and over U(N) between any states with integer repeats.

    Args:
        k: the order, an integer from 0. Between basis states under one Haar unitary it may be any
            real number above 0, or a symbol. A float that is not whole gives a float.
        target: the state that it is compared with, likewise.

    >>> overlap_moment(2, 3), [overlap_moment(2, 3, bits, group="SO") for bits in ("0", "1")]
    (1/20, [1/10, 0])
    >>> overlap_moment(sympy.Symbol("k", positive=True), 3, group="SO")
    6/((k + 1)*(k + 2)*(k + 3))
    """
    return _overlap(k, state, target, checked_setting(ensemble, group, N), with_range)


@question
def frame_potential(
    k: Any,
    N: Size = symbols.N,
    state: State | str = "",
    *,
    group: str | Group = "O",
    ensemble: Ensemble | None = None,
    with_range: bool = False,
    max_seconds: float | None = None,
) -> Answer:
    """E |<state|V' U|state>|^(2k), for two independent members U and V of the ensemble.

    For mixed states it is the mean of Tr[rho(U) rho(V)]^k. It is the `overlap_moment` under the
    ensemble followed by its inverse. No ensemble of the group's unitaries gives less than one Haar
    unitary, and one that gives as much is a k-design for this state.

    Args:
        k: the order, as for `overlap_moment`.
        N: the number of qubits. It may be symbolic where `overlap_moment` takes that.

    >>> from replica import Brickwork
    >>> frame_potential(2, 4, group="SO", ensemble=Brickwork(2)), frame_potential(2, 4, group="SO")
    (7/216, 1/35)
    """
    checked_setting(ensemble, group, N)  # so that an error speaks of what was given
    there = ensemble or Haar()
    there_and_back = checked_setting(there.then(there.inverse()), group, N)
    return _overlap(k, state, state, there_and_back, with_range)
