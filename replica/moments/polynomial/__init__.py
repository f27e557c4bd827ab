"""k operators as one polynomial F: the sum over their tables A of coefficient * eps(A) * F_A.

This is what the layers above ask about operators, which may hold sums along the chain. `qubits` is
N, an int or symbolic, and is needed only with such sums. `chain_sums.py` writes them out, and
`kernels.py` makes F from the terms.
"""

from collections.abc import Iterable, Sequence

import sympy
from flint import fmpz_mpoly

from replica.exact import symbols
from replica.exact.groups import ORTHOGONAL, Group
from replica.exact.symbols import Size
from replica.moments.polynomial import chain_sums
from replica.moments.polynomial.chain_sums import Interpolated, without_repeats
from replica.moments.polynomial.chain_sums import least_qubits as least_qubits
from replica.moments.polynomial.chain_sums import norm as norm
from replica.moments.polynomial.kernels import written_polynomial
from replica.moments.ring import sites
from replica.moments.ring.sweep import Patterns, Terms, sum_by_patterns
from replica.moments.ring.workspace import Workspace
from replica.operators.operator import Operator


def atoms(operators: Iterable[Operator], qubits: Size = symbols.N) -> list[sympy.Expr]:
    """The expressions that a `Workspace` for these operators must know."""
    found: list[sympy.Expr] = []
    for operator in without_repeats(operators):
        for part in (operator.fixed, *operator.sums.values()):
            found += part.terms.values()
        if operator.has_sum:
            found += [sympy.S(qubits), chain_sums.identity_part(operator, qubits)]
    return found


def longest(operators: Iterable[Operator], qubits: Size = symbols.N) -> list[int]:
    """The length of each operator's longest string. If that grows with N, N must be an int."""
    return [chain_sums.longest_string(operator, qubits) for operator in operators]


def regular_qubits(operators: Sequence[Operator], group: Group) -> int:
    """The least N from which no z_mu(d) vanishes and, with sums, SO(2N) is surely like O(2N).

    Without sums the operators hold no more sites than there are. With them, only the total length
    bounds the sites: a part of mu can reach half of it, and det R is felt until 2N exceeds it.
    """
    least = least_qubits(operators)
    if not any(operator.has_sum for operator in operators):
        return least
    half = sum(longest(operators)) // 2
    return max(least, half + 1 if group.has_determinant_term else -(-half // group.sites_per_qubit))


def sites_used(operators: Iterable[Operator], group: Group, qubits: Size = symbols.N) -> int | None:
    """The most columns that a table can have, which no part of a sector exceeds, or None."""
    listed = without_repeats(operators)
    if any(operator.has_sum for operator in listed):
        return group.dimension(qubits) if isinstance(qubits, int) else None
    return len(sites.used_sites((x.terms for x in listed), group.modes_per_site))


def reaches_every_mode(operators: Iterable[Operator], qubits: int) -> bool:
    """Whether SO(2N) can differ from O(2N): each mode must be in an odd number of the strings."""
    listed = list(operators)
    if sum(longest(listed, qubits)) < 2 * qubits:
        return False
    written = [x.on(qubits) if x.has_sum else x for x in without_repeats(listed)]
    return sites_used(written, ORTHOGONAL) == 2 * qubits


def only_lengths(operators: Sequence[Operator], group: Group) -> tuple[int, ...] | None:
    """The row lengths of F, if it is plain that it has only one list of them."""
    if not group.basis.is_traceless or not all(map(chain_sums.is_local, operators)):
        return None
    for operator in without_repeats(operators):
        parts = (operator.fixed, *operator.sums.values())
        if len({len(modes) for part in parts for modes in part.terms}) != 1:
            return None
    return tuple(longest(operators))


def _along_chain(
    space: Workspace, operators: Sequence[Operator], qubits: Size, symmetric: bool, lowest: bool
) -> Interpolated:
    def kernel(strings: list[Terms]) -> dict[Patterns, fmpz_mpoly]:
        return {(): written_polynomial(space, strings, symmetric)}

    return chain_sums.along_chain(space, operators, qubits, kernel, lowest)


def exact_qubits(
    space: Workspace, operators: Sequence[Operator], qubits: Size, *, symmetric: bool = False
) -> int:
    """The least N from which `operator_polynomial`, for a symbolic N, is right on every chain."""
    return _along_chain(space, operators, qubits, symmetric, lowest=True).least_qubits


def operator_polynomial(
    space: Workspace,
    operators: Sequence[Operator],
    qubits: Size = symbols.N,
    *,
    symmetric: bool = False,
) -> tuple[fmpz_mpoly, int]:
    """F, as an integer polynomial and its denominator.

    `symmetric` promises a boundary that is a product of one number for each replica, the same
    function of each, as an expectation value is. Replicas with equal operators are then sorted by
    their row lengths, and each list of lengths is counted as often as it can be arranged. That
    polynomial is smaller than F, and gives the same average.

    >>> operators = [Operator.parse("sum(Z1)")] * 2
    >>> space = Workspace(2, ORTHOGONAL, atoms(operators))
    >>> operator_polynomial(space, operators)  # 2 N X_12^2 / 2, since x1 is i and x2 is N
    (2*x0^2*x2, 2)
    """
    found = _along_chain(space, operators, qubits, symmetric, lowest=False)
    return found.values.get((), space.zero), found.denominator


def probe_patterns(
    space: Workspace, probes: Sequence[Operator], qubits: Size, width: int
) -> Interpolated:
    """`sum_by_patterns` for operators that may hold sums. A class may need more than N qubits.

    Its weight is then 0 at that N, as long as N is at least the result's `least_qubits`.
    """

    def kernel(strings: list[Terms]) -> dict[Patterns, fmpz_mpoly]:
        return {key: space.reduced(x) for key, x in sum_by_patterns(space, strings, width).items()}

    return chain_sums.along_chain(space, probes, qubits, kernel)
