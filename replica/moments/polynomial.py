"""k operators as one polynomial F: the sum over their tables A of coefficient * eps(A) * F_A."""

from collections.abc import Iterable, Sequence

import sympy
from flint import fmpz_mpoly

from replica.exact.symbols import Size
from replica.moments import sites
from replica.moments.sweep import weighted_sum
from replica.moments.workspace import Workspace
from replica.operators.operator import Operator


def atoms(operators: Iterable[Operator], qubits: Size = None) -> list[sympy.Expr]:
    """The expressions that a `Workspace` for these operators must know."""
    return [value for operator in operators for value in operator.terms.values()]


def longest(operators: Iterable[Operator], qubits: Size = None) -> list[int]:
    """The length of each operator's longest string."""
    return [max(map(len, operator.terms), default=0) for operator in operators]


def least_qubits(operators: Iterable[Operator]) -> int:
    """The fewest qubits that hold the operators."""
    return max(1, *(operator.qubits for operator in operators))


def safe_qubits(operators: Iterable[Operator], group: str) -> int:
    """The least N from which F, as a polynomial in a symbolic N, is surely right."""
    return least_qubits(operators)


def sites_used(operators: Iterable[Operator], group: str, qubits: Size = None) -> int:
    """The most columns that a table can have, which no part of a sector exceeds."""
    width = sites.modes_per_site(group)
    return len({(mode - 1) // width for x in operators for modes in x.terms for mode in modes})


def reaches_every_mode(operators: Iterable[Operator], qubits: int) -> bool:
    """Whether SO(2N) can differ from O(2N): each mode must be in an odd number of the strings."""
    return sites_used(operators, "O") == 2 * qubits


def only_lengths(operators: Sequence[Operator], group: str) -> tuple[int, ...] | None:
    """The row lengths of F, if it is plain that it has only one list of them."""
    if group == "U" or any(len(set(map(len, x.terms))) != 1 for x in operators):
        return None
    return tuple(longest(operators))


def norm(operator: Operator, qubits: Size = None) -> sympy.Expr:
    """Tr O'O / 2^N."""
    return sympy.expand(sum(x * sympy.conjugate(x) for x in operator.terms.values()))


def operator_polynomial(
    space: Workspace, operators: Sequence[Operator], qubits: Size = None
) -> tuple[fmpz_mpoly, int]:
    """F, as an integer polynomial and its denominator."""

    def factor(pattern: sites.Pattern) -> fmpz_mpoly:
        turns, columns = sites.expansion(space.rows, pattern)
        total = sum((space.pfaffian(c) * weight for c, weight in columns), space.zero)
        return total * space.unit(turns)

    strings, denominator = space.strings(operators)
    total = weighted_sum(space, strings, sites.modes_per_site(space.group), factor)
    return space.reduced(total), denominator
