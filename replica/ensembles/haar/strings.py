"""One Majorana string after one Haar unitary: its angles, its OSE and its expectation value."""

import sympy
from flint import fmpq, fmpz, fmpz_poly

from combinatorics.counting.cayley import full_columns_factor
from replica.angles.corners import corner_average
from replica.angles.jacobi import jacobi_average
from replica.angles.strings import Meeting
from replica.exact.rational import balanced_product, over_linear_factors
from replica.exact.symbols import Size
from replica.moments.haar.coefficients import star_shifts
from symfun.common.limits import check_limit

MAX_FACTORS = 10_000_000
MAX_SYMBOLIC_FACTORS = 200_000


def angle_mean(f: fmpz_poly, meeting: Meeting, method: str) -> sympy.Expr:
    """The Haar mean of prod f(x_i) over the angles between an evolved string and a fixed plane.

    f is 1 at 0, and even or odd about 1/2. A string of whole sites is a plane too, and has Jacobi's
    angles. Any other is an odd string over U(N), for which `angles.corners` has the mean.
    """
    L, _, _, qubits, group, _ = meeting
    if meeting.fills_sites:
        f, a, b, d = meeting.in_sites(f)
        return jacobi_average(map(int, f.coeffs()), a, b, d, method, group=group)
    length = min(L, 2 * qubits - L) if isinstance(qubits, int) else L
    return corner_average(f, (length + 1) // 2, meeting.other_sites, qubits)


def ose_purity(alpha: int, L: int, qubits: Size) -> sympy.Expr:
    """The mean OSE purity of a string of L modes, over O(2N).

    It is binom(2N, L) Z_lambda*(L) / Z_lambda*(2N) at k = 2 alpha.
    """
    if isinstance(qubits, int):  # the complement of the string has the same coefficients
        L = min(L, 2 * qubits - L)
    # The binomial cancels the first of the falling factorials in Z.
    shifts = star_shifts(2 * alpha, L, qubits) - star_shifts(2, L, qubits)
    count = fmpz(full_columns_factor(2 * alpha, 0, L)) // full_columns_factor(2, 0, L)
    return over_linear_factors(int(count), shifts, 2 * qubits)


def string_moment(half_k: int, length: int, qubits: Size) -> sympy.Expr:
    """E <O>^k, with k = 2 half_k, for a Hermitian string of length L in a random Gaussian state.

    For an even L it is the product of c / (2N - L + c) over 0 <= i < L / 2 and 0 <= j < k / 2,
    where c = 2 (i + j) + 1.

    >>> string_moment(2, 2, sympy.Symbol("N"))
    3/((2*N - 1)*(2*N + 1))
    """
    if length % 2 or not length:
        return sympy.S.Zero if length else sympy.S.One
    check_limit("k L / 4, for the moment of one string,", half_k * length // 2, MAX_FACTORS)
    if not isinstance(qubits, int):
        check_limit("(k + L) / 2, for a symbolic N,", half_k + length // 2, MAX_SYMBOLIC_FACTORS)
    # Each diagonal i + j = d of that box has one c, which occurs once for each of its cells.
    diagonals, longest = length // 2 + half_k - 1, min(length // 2, half_k)
    powers = {2 * d + 1: min(d + 1, longest, diagonals - d) for d in range(diagonals)}
    numerator = balanced_product((fmpz(c) ** power for c, power in powers.items()), fmpz(1))
    shifts = {c - length: power for c, power in powers.items()}
    return over_linear_factors(fmpq(numerator), shifts, 2 * qubits)
