"""Our questions, put to other libraries."""

from collections import Counter
from collections.abc import Sequence
from itertools import permutations, product

import sympy
from sympy.combinatorics import Permutation

from replica.system.extras import require

_Strings = Sequence[Sequence[int]]


def minors_by_haarpy(rows: _Strings, columns: _Strings, N: int) -> sympy.Expr:
    """`minor_moment`: expand the determinants, collect equal monomials, and integrate each."""
    haarpy, height = require("haarpy", "benchmark"), max(map(max, rows))
    signs = {sigma: Permutation(sigma).signature() for sigma in permutations(range(len(rows[0])))}
    monomials: Counter[tuple[tuple[int, ...], ...]] = Counter()
    for sigmas in product(signs, repeat=len(rows)):
        powers, sign = [[0] * (2 * N) for _ in range(height)], 1
        for sigma, row, column in zip(sigmas, rows, columns, strict=True):
            sign *= signs[sigma]
            for i, mode in zip(sigma, column, strict=True):
                powers[row[i] - 1][mode - 1] += 1
        monomials[tuple(map(tuple, powers))] += sign
    total = sum(
        count * haarpy.haar_integral_orthogonal(powers, 2 * N, "gorin", "matrix")
        for powers, count in monomials.items()
        if count
    )
    return sympy.Rational(total)


def twirl_by_paulie(N: int) -> dict[str, float]:
    """The twirl of Z1 x Z1 over the circuits of the gates Z and XX, by Pauli word."""
    paulie = require("paulie", "benchmark")
    gates = [
        ("I" * q + gate).ljust(N, "I") for gate in ("Z", "XX") for q in range(N + 1 - len(gate))
    ]
    given = paulie.get_pauli_string([(1, "Z".ljust(N, "I") * 2)])
    moment = require("paulie.application.second_moment", "benchmark").second_moment
    terms = moment(given, paulie.get_pauli_string(gates))
    return {str(word): round(x.real, 9) for x, word in terms if abs(x) > 1e-12}
