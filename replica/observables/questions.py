"""The everyday questions about any operators, each a thin layer on the boundary engine.

A request that is one of the paper's observables, or a moment of one string in a Gaussian state,
takes the faster route that exists for it.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import comb
from typing import Any, NamedTuple, TypeGuard

import sympy
from flint import fmpq, fmpz

from replica.angles.jacobi import MAX_DEGREE
from replica.boundaries.average import closed_average
from replica.ensembles.brownian import Brownian
from replica.ensembles.choice import Ensemble, as_ensemble
from replica.exact import groups, symbols
from replica.exact.ranges import Answer, Ranged, at_least, finished, tightened
from replica.exact.rational import balanced_product, over_linear_factors
from replica.exact.symbols import Size, qubit_number
from replica.moments import polynomial
from replica.moments.covariance import basis_state_moment
from replica.observables import joinings
from replica.observables.averages import loe_purity, otoc
from replica.observables.string_angles import string_otoc_in_time, string_purity_in_time
from replica.operators.operator import Operator, as_operators
from replica.operators.state import State, as_state
from symfun.common.arguments import integer
from symfun.common.limits import check_limit
from symfun.common.watch import time_limit

MAX_FACTORS = 1_000_000
MAX_SYMBOLIC_FACTORS = 10_000


class _String(NamedTuple):
    """`factor` times the Hermitian string of these modes."""

    modes: tuple[int, ...]
    factor: sympy.Expr

    @property
    def unpaired(self) -> int:
        """How many of the modes are alone on their qubit."""
        return 2 * len({(mode + 1) // 2 for mode in self.modes}) - len(self.modes)


def _one_string(operators: Sequence[Operator]) -> _String | None:
    """The string, if each operator is the same multiple of one."""
    first = operators[0]
    if first.has_sum or len(first.terms) != 1:
        return None
    if any(other is not first and other != first for other in operators):
        return None
    ((modes, value),) = first.terms.items()
    return _String(modes, value / sympy.I ** (comb(len(modes), 2) % 4))


def _scaled(constant: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    constant = sympy.expand(constant)
    return sympy.expand(constant * value) if value.is_number else constant * value


def _is_moving(ensemble: Ensemble) -> TypeGuard[Brownian]:
    return isinstance(ensemble, Brownian) and ensemble.time is not sympy.oo


def _string_otoc(
    k: int, string: _String, probe: _String, qubits: Size, group: str, ensemble: Ensemble
) -> tuple[Ranged, bool] | None:
    """The correlator of two Hermitian strings from their principal angles, where those fix it.

    Under a Haar unitary all strings of one length are alike. Over U(N) they must be products of Z.
    """
    if _is_moving(ensemble):
        return string_otoc_in_time(k, string.modes, probe.modes, qubits, group, ensemble)
    if k % 2 or ensemble or (group == "U" and (string.unpaired or probe.unpaired)):
        return None
    value = otoc(k, len(string.modes), len(probe.modes), qubits, group=group)
    least = (max((1, *string.modes, *probe.modes)) + 1) // 2
    return Ranged(value, at_least([(qubits, least)])), False


def correlator(
    operators: Iterable[Any],
    probes: Iterable[Any],
    N: Size = symbols.N,
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble = None,
) -> Answer:
    """E Tr[O_1(U) X_1 O_2(U) X_2 ...] / 2^N, for evolved operators O and fixed probes X.

    >>> correlator(["Z1", "Z1"], ["Z1", "Z1"], N=3)
    -1/15
    """
    with time_limit(max_seconds):
        qubits, group = qubit_number(N), groups.as_group(group)
        evolved = as_operators("operators", operators, qubits, keep_sums=True)
        fixed = as_operators("probes", probes, qubits, keep_sums=True)
        ensemble = as_ensemble(ensemble, group, qubits)
        if (k := len(evolved)) != len(fixed):
            raise ValueError(
                f"there are {k} operators but {len(fixed)} probes; give 'I' for no probe"
            )
        string, probe = _one_string(evolved), _one_string(fixed)
        if string and probe and (fast := _string_otoc(k, string, probe, qubits, group, ensemble)):
            (value, valid), narrowed = fast
            value = _scaled((string.factor * probe.factor) ** k, value)
            return finished(Ranged(value, valid), narrowed, with_range)
        found = joinings.general_correlator(evolved, fixed, qubits, group, ensemble)
        return finished(*found, with_range)


def _string_moment(half_k: int, length: int, qubits: Size) -> sympy.Expr:
    """E <O>^(2 half_k) for a Hermitian string in a random Gaussian state."""
    if length % 2 or not length:
        return sympy.S.Zero if length else sympy.S.One
    check_limit("k L / 4, for the moment of one string,", half_k * length // 2, MAX_FACTORS)
    if not isinstance(qubits, int):
        check_limit("(k + L) / 2, for a symbolic N,", half_k + length // 2, MAX_SYMBOLIC_FACTORS)
    offsets = Counter(2 * (i + j) + 1 for i in range(length // 2) for j in range(half_k))
    numerator = balanced_product((fmpz(c) ** times for c, times in offsets.items()), fmpz(1))
    shifts = {c - length: times for c, times in offsets.items()}
    return over_linear_factors(fmpq(numerator), shifts, 2 * qubits)


def _in_basis_state(
    operators: Sequence[Operator], qubits: Size, particles: Size, group: str
) -> tuple[sympy.Expr, int] | None:
    """The moment and the least N from which it holds, if there is a route past the engine."""
    k = len(operators)
    if k % 2 == 0 and group != "U" and (string := _one_string(operators)):
        return _scaled(string.factor**k, _string_moment(k // 2, len(string.modes), qubits)), 1
    return basis_state_moment(operators, qubits, particles, group)


def expectation_moment(
    operators: Iterable[Any],
    N: Size = symbols.N,
    state: State | str = "",
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble = None,
) -> Answer:
    """E prod_r Tr[rho O_r(U)], for a `State` or its text. The default is |0...0>.

    >>> expectation_moment(["Z1 + J X1 X2"] * 2)
    (J**2 + 1)/(2*N - 1)
    >>> expectation_moment(["Z1"], state="11", group="U")
    (N - 4)/N
    >>> expectation_moment(["X1"] * 2, state="+")
    1/(2*N)
    """
    with time_limit(max_seconds):
        qubits, group = qubit_number(N), groups.as_group(group)
        checked = as_operators("operators", operators, qubits, keep_sums=True)
        state, ensemble = as_state("state", state).on(qubits), as_ensemble(ensemble, group, qubits)
        least, fast = polynomial.least_qubits(checked), None
        if ensemble is None and state.particles is not None:
            fast = _in_basis_state(checked, qubits, state.particles, group)
        if fast:
            value, valid = fast[0], at_least([(qubits, max(least, fast[1]))])
            narrowed = fast[1] > max(least, state.qubits if isinstance(state.qubits, int) else 0)
        else:
            in_order = isinstance(ensemble, Brownian)
            boundary = [
                (sympy.S.One, joinings.state_regions(state, len(checked), qubits, in_order))
            ]
            (value, valid), narrowed = closed_average(
                checked, boundary, group, ensemble, symmetric=True
            )
        return finished(Ranged(value, tightened(valid, state.bounds(qubits))), narrowed, with_range)


def _string_purity(
    alpha: int, string: _String, cut: Size, qubits: Size, group: str, ensemble: Ensemble
) -> tuple[Ranged, bool] | None:
    """The purity of one string across one cut from its principal angles, where those fix it."""
    if _is_moving(ensemble):
        return string_purity_in_time(alpha, string.modes, cut, qubits, group, ensemble)
    if ensemble or (group == "U" and string.unpaired > 1):
        return None
    value = loe_purity(alpha, len(string.modes), cut, qubits, group=group)
    least = (max((1, *string.modes)) + 1) // 2
    return Ranged(value, at_least([(cut, 0), (qubits - cut, 0), (qubits, least)])), False


def operator_purity(
    alpha: int,
    operator: Any,
    M: joinings.Cut,
    N: Size = symbols.N,
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble = None,
) -> Answer:
    """The mean LOE purity Tr rho_A^alpha of any operator, normalised as a state.

    A is the first M qubits, or a list of intervals (first, last) that count from 1 and include
    both ends. Any of those may be symbolic. Under a channel the norm is that of the given operator.

    >>> operator_purity(2, "X1", [(1, 2), (6, 6)], N=8)
    13/36
    """
    with time_limit(max_seconds):
        alpha, qubits, group = integer("alpha", alpha, 2), qubit_number(N), groups.as_group(group)
        check_limit("alpha", alpha, MAX_DEGREE)
        (checked,) = as_operators("operator", [operator], qubits, keep_sums=True)
        regions, ensemble = (
            joinings.cut_regions(alpha, M, qubits),
            as_ensemble(ensemble, group, qubits),
        )
        found = None
        if len(regions) == 2 and (string := _one_string([checked])):
            found = _string_purity(alpha, string, regions[0].size, qubits, group, ensemble)
        found = found or joinings.general_purity(alpha, checked, regions, group, ensemble)
        return finished(*found, with_range)
