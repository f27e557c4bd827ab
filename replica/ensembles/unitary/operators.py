"""The traces of products of operators, which may hold sums along the chain."""

from collections.abc import Callable, Sequence
from functools import cache

import sympy

from replica.ensembles.unitary.weingarten import Commutant, Cycle, Traces
from replica.exact.symbols import Size
from replica.moments.polynomial import chain_sums
from replica.operators import algebra, chain
from replica.operators.algebra import Terms
from replica.operators.operator import Operator

_Factors = tuple[tuple[int, bool], ...]
"""A product: the number of each operator, and whether its odd strings change their sign."""


def _trace_of_pair(left: Terms, right: Terms) -> sympy.Expr:
    """Tr[left right] / 2^N. A bare string squares to -1 if its length is 2 or 3 modulo 4."""
    products = (
        (value if len(modes) % 4 < 2 else -value) * right[modes]
        for modes, value in left.items()
        if modes in right
    )
    return algebra.collect(((), x) for x in products).get((), sympy.S.Zero)


def _has_odd_strings(operator: Operator) -> bool:
    parts = (operator.fixed, *operator.sums.values())
    return any(len(modes) % 2 for part in parts for modes in part.terms)


def _overlap_only(operators: Sequence[Operator]) -> bool:
    """Whether a trace of summed terms depends only on how they overlap, and not on their order.

    It does unless some odd terms move as fermions and others as spins, which meet their Z strings.
    """
    has_tails = any(shift.as_fermions for operator in operators for shift in operator.sums)
    return not has_tails or all(map(chain_sums.is_local, operators))


def regular_qubits(operators: Sequence[Operator], parity: bool) -> int:
    """An N from which each trace is a polynomial in N, and one with a single parity is 0.

    The chain must hold the longest cluster of overlapping terms, and with `parity` be longer than
    all that the terms can cover side by side.
    """
    spans = [chain.reach({s: x.terms for s, x in o.sums.items()}) for o in operators if o.has_sum]
    if parity:
        return max(operator.fixed.qubits for operator in operators) + sum(spans) + 1
    return chain_sums.least_qubits(operators) + sum(span - 1 for span in spans)


def _tracer(operators: Sequence[Operator], qubits: Size) -> Callable[[_Factors, bool], sympy.Expr]:
    """Tr[P^p O_1 O_2 ...] / 2^N as a function of the factors and p, which shares its products.

    P is the parity. A factor (n, flipped) is operators[n] or, if flipped, P times that times P.
    On a short chain the sums are written out. So they are at any integer N, if odd terms move both
    as fermions and as spins. On a long chain the trace with P is 0, since the strings cannot cover
    every qubit. Without P it is a polynomial in N, which is interpolated from a few short chains.
    """

    @cache
    def multiplied(factors: _Factors, length: int) -> Terms:
        """The product, with the sums written out on so many qubits."""
        if not factors:
            return algebra.scalar(1)
        number, flipped = factors[-1]
        last = chain_sums.cut_off(operators[number], length, qubits).terms
        signed = {modes: -x if flipped and len(modes) % 2 else x for modes, x in last.items()}
        return algebra.multiply(multiplied(factors[:-1], length), signed)

    def on_chain(factors: _Factors, length: int, parity: bool) -> sympy.Expr:
        """The trace on so many qubits, from the products of the two halves of the factors."""
        middle = len(factors) // 2
        left = multiplied(factors[:middle], length)
        if parity:
            left = algebra.multiply(Operator.pauli("Z" * length).terms, left)
        return _trace_of_pair(left, multiplied(factors[middle:], length))

    @cache
    def trace(factors: _Factors, parity: bool) -> sympy.Expr:
        listed = [operators[number] for number, _ in factors]
        # A cluster of overlapping strings that moves along the chain gives a factor N. It takes two
        # sums or more, since a lone string has no trace. `cut_off` keeps the identities exact.
        degree = sum(operator.has_sum for operator in listed) // 2
        start = regular_qubits(listed, parity)
        lengths = range(start, start + degree + 1)
        if isinstance(qubits, int) and (qubits < lengths.stop or not _overlap_only(listed)):
            return on_chain(factors, qubits, parity)
        if parity:
            return sympy.S.Zero
        weights = chain_sums.lagrange_weights([qubits], lengths).items()
        return sympy.expand(sum(x * on_chain(factors, n, False) for (n,), x in weights))

    return trace


def operator_traces(
    commutant: Commutant, operators: Sequence[Operator], qubits: Size, dimension: sympy.Expr
) -> Traces:
    """The operators' traces, for the `dimension` 2^N. A formula holds from `regular_qubits` on.

    >>> operator_traces(Commutant(2, False), [Operator.parse("1 + 2 X1")] * 2, 3, sympy.S(8))
    [64, 40]
    """
    if not isinstance(qubits, int) and not _overlap_only(operators):
        raise ValueError(
            "these sums along the chain have odd terms that move as fermions, and others that "
            "move as spins. Together they work for an integer N, but not for a symbolic one"
        )
    trace = _tracer(operators, qubits)
    numbers = list(map(operators.index, operators))  # equal operators share their products
    is_odd = list(map(_has_odd_strings, operators))

    def of_cycle(cycle: Cycle) -> sympy.Expr:
        factors, parity = [], False
        for r, followed in reversed(cycle):  # each P moves to the front, past the odd strings
            parity ^= bool(followed)
            factors.append((numbers[r], parity and is_odd[r]))
        return dimension * trace(tuple(reversed(factors)), parity)

    return commutant.traces(of_cycle)
