"""The everyday questions about any operators, each a thin layer on the boundary engine.

A request that is one of the paper's observables, or a moment of one string in a Gaussian state,
takes the faster route that exists for it.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import comb
from typing import Any

import sympy
from flint import fmpq, fmpz

from replica.angles.jacobi import MAX_DEGREE
from replica.boundaries.average import closed_average
from replica.exact import groups, symbols
from replica.exact.ranges import Answer, Ranged, at_least, finished
from replica.exact.rational import balanced_product, over_linear_factors, rational
from replica.exact.sums import FiniteSum
from replica.exact.symbols import Size, qubit_number
from replica.observables import joinings
from replica.observables.averages import loe_purity, otoc
from replica.operators.operator import Operator, as_operators
from symfun.common.arguments import integer
from symfun.common.limits import check_limit
from symfun.common.watch import time_limit, tracked

MAX_STABILISER_WORK = 100_000


def _one_string(operators: Sequence[Operator], group: str) -> tuple[int, sympy.Expr] | None:
    """(L, c) if each operator is c times the same Hermitian string, of a kind with a fast route.

    Over O(2N) all strings of one length are alike. Over U(N) it must be a product of Z.
    """
    if len(operators[0].terms) != 1 or len(set(operators)) > 1:
        return None
    ((modes, value),) = operators[0].terms.items()
    if group == "U" and len({(mode + 1) // 2 for mode in modes}) * 2 != len(modes):
        return None
    return len(modes), value / sympy.I ** (comb(len(modes), 2) % 4)


def _scaled(constant: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    constant = sympy.expand(constant)
    return sympy.expand(constant * value) if value.is_number else constant * value


def correlator(
    operators: Iterable[Any],
    probes: Iterable[Any],
    N: Size = symbols.N,
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
) -> Answer:
    """E Tr[O_1(U) X_1 O_2(U) X_2 ...] / 2^N, for evolved operators O and fixed probes X.

    >>> correlator(["Z1", "Z1"], ["Z1", "Z1"], N=3)
    -1/15
    """
    qubits, group = qubit_number(N), groups.as_group(group)
    evolved, fixed = (
        as_operators("operators", operators, qubits),
        as_operators("probes", probes, qubits),
    )
    if (k := len(evolved)) != len(fixed):
        raise ValueError(f"there are {k} operators but {len(fixed)} probes; give 'I' for no probe")
    with time_limit(max_seconds):
        string, probe = _one_string(evolved, group), _one_string(fixed, group)
        if k % 2 or not string or not probe:
            return finished(*joinings.general_correlator(evolved, fixed, qubits, group), with_range)
        value = _scaled(
            (string[1] * probe[1]) ** k, otoc(k, string[0], probe[0], qubits, group=group)
        )
    least = max(1, evolved[0].qubits, fixed[0].qubits)
    return finished(Ranged(value, at_least([(qubits, least)])), False, with_range)


def _string_moment(half_k: int, length: int, qubits: Size) -> sympy.Expr:
    """E <O>^(2 half_k) for a Hermitian string in a random Gaussian state."""
    if length % 2:
        return sympy.S.Zero
    offsets = Counter(2 * (i + j) + 1 for i in range(length // 2) for j in range(half_k))
    numerator = fmpq(1)
    for c, times in offsets.items():
        numerator *= fmpz(c) ** times
    return over_linear_factors(numerator, {c - length: n for c, n in offsets.items()}, 2 * qubits)


def expectation_moment(
    operators: Iterable[Any],
    N: Size = symbols.N,
    state: str = "",
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
) -> Answer:
    """E prod_r <s|O_r(U)|s>, where the basis state s has the bits of `state` and then zeros.

    >>> expectation_moment(["Z1 + J X1 X2"] * 2)
    (J**2 + 1)/(2*N - 1)
    >>> expectation_moment(["Z1"], state="11", group="U")
    (N - 4)/N
    """
    qubits, group = qubit_number(N), groups.as_group(group)
    checked = as_operators("operators", operators, qubits)
    k, regions = len(checked), joinings.state_regions(state, len(checked), qubits)
    with time_limit(max_seconds):
        if k % 2 or group == "U" or not (string := _one_string(checked, group)):
            return finished(*closed_average(checked, [(sympy.S.One, regions)], group), with_range)
        value = _scaled(string[1] ** k, _string_moment(k // 2, string[0], qubits))
    least = max(1, checked[0].qubits, len(state))
    return finished(Ranged(value, at_least([(qubits, least)])), False, with_range)


def operator_purity(
    alpha: int,
    operator: Any,
    M: joinings.Cut,
    N: Size = symbols.N,
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
) -> Answer:
    """The mean LOE purity Tr rho_A^alpha of any operator, normalised as a state.

    A is the first M qubits, or a list of intervals (first, last) that count from 1 and include
    both ends. Any of those may be symbolic.

    >>> operator_purity(2, "X1", [(1, 2), (6, 6)], N=8)
    13/36
    """
    alpha, qubits, group = integer("alpha", alpha, 2), qubit_number(N), groups.as_group(group)
    check_limit("alpha", alpha, MAX_DEGREE)
    (checked,) = as_operators("operator", [operator], qubits)
    regions = joinings.cut_regions(alpha, M, qubits)
    with time_limit(max_seconds):
        if len(regions) > 2 or not (string := _one_string([checked], group)):
            return finished(*joinings.general_purity(alpha, checked, regions, group), with_range)
        value = loe_purity(alpha, string[0], regions[0].size, qubits, group=group)
    bounds = [(region.size, 0) for region in regions] + [(qubits, max(1, checked.qubits))]
    return finished(Ranged(value, at_least(bounds)), False, with_range)


def state_stabiliser_purity(alpha: int, N: Size = symbols.N, *, group: str = "O") -> sympy.Expr:
    """The mean of sum_P <P>^(2 alpha) / 2^N over all Pauli strings P, in the state U|0...0>.

    It holds for N >= 1. For a symbolic N it is 2^N / Catalan(N + 1) at alpha = 2, and a sum over
    the strings' lengths above that. U(N) keeps the vacuum, so there it is 1.

    >>> state_stabiliser_purity(2, 3), state_stabiliser_purity(2)
    (4/7, 2**N*(N + 2)/binomial(2*N + 2, N + 1))
    """
    alpha, qubits = integer("alpha", alpha, 1), qubit_number(N)
    check_limit("alpha", alpha, MAX_DEGREE)
    if groups.as_group(group) == "U" or alpha == 1:
        return sympy.S.One
    if isinstance(qubits, int):
        check_limit("alpha * N", alpha * qubits, MAX_STABILISER_WORK)
        # Each term is binom(N, l) prod_j r_j(l) r_j(N - l) / r_j(N), with r_j(n) = (2j+1)(2j+3)...
        odd = range(3, 2 * alpha, 2)
        first = balanced_product((fmpz(c + 2 * n) for c in odd for n in range(qubits)), fmpz(1))
        term = total = first
        for n in tracked(range(qubits), qubits, every=100):
            top, bottom = fmpz(qubits - n), fmpz(n + 1)
            for c in odd:
                top, bottom = top * (c + 2 * n), bottom * (c + 2 * (qubits - n - 1))
            term = term * top // bottom
            total += term
        return rational(total, first << qubits)
    if alpha == 2:
        return 2**qubits * (qubits + 2) / sympy.binomial(2 * qubits + 2, qubits + 1)
    n = sympy.Dummy("l", integer=True)
    ratios = (
        sympy.ff(n + x, n) * sympy.ff(qubits - n + x, qubits - n) / sympy.ff(qubits + x, qubits)
        for x in (j - sympy.S.Half for j in range(1, alpha))
    )
    return FiniteSum(sympy.binomial(qubits, n) * sympy.Mul(*ratios), (n, 0, qubits)) / 2**qubits
