"""The range in which a symbolic result holds."""

import sympy

from replica.exact import symbols
from replica.exact.symbols import Size, qubit_number, size


def _is_whole(value: sympy.Expr) -> bool:
    """Whether it is a sum of whole multiples of single symbols, unlike N/2 or f*N."""
    terms = sympy.expand(value).as_coefficients_dict().items()
    return all(weight.is_Integer and (term.is_Symbol or term == 1) for term, weight in terms)


def validity(L: Size, N: Size = symbols.N, M: Size = 0, Lp: Size = 0) -> sympy.Basic:
    """The conditions under which a symbolic result holds. N, L, M and Lp must be integers.

    >>> validity(L=3, M=1)
    N >= 2
    >>> validity(L=2, M=symbols.M)
    (M >= 0) & (N >= 1) & (M <= N)
    >>> validity(L=2, M=symbols.N / 2)
    (N >= 1) & Eq(Mod(N/2, 1), 0)
    """
    qubits = qubit_number(N)
    least, conditions = 1, []
    for name, given, share in (("L", L, 2), ("M", M, 1), ("Lp", Lp, 2), ("N", N, 1)):
        value = size(name, given, 0, share * qubits, qubits)
        if isinstance(value, int):
            least = max(least, -(-value // share))
            continue
        if not (value / qubits).is_Rational:  # a fixed fraction of N has been checked already
            conditions += [value >= 0, value <= share * qubits]
        if not _is_whole(value):
            conditions.append(sympy.Eq(sympy.Mod(value, 1, evaluate=False), 0))
    return sympy.And(qubits >= least, *conditions)
