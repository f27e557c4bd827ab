"""Exact ensemble averages of the LOE, the OSE and the OTOC, at every order.

O and the probe X are Hermitian: i^(L(L-1)/2) times the rising product of their Majoranas. The
subsystem A is the first M qubits. `alpha` is the Renyi order and `k` the number of replicas; the
paper writes k for both. Results are Rationals, or factored rational functions of what is symbolic,
and `validity` gives their range.

The strings are the first L and Lp modes, which matters only over U(N). There an even length is a
string of Z, whose angles are those of complex planes, each taken twice. An odd one goes through the
boundary engine. With an even number of replicas, SO(2N) gives what O(2N) does.
"""

import math

import sympy
from flint import fmpz, fmpz_poly

from combinatorics.counting.cayley import full_columns_factor
from replica.angles.jacobi import MAX_DEGREE, jacobi_average
from replica.exact import groups, symbols
from replica.exact.ranges import Ranged, as_ranged, is_whole, wholeness
from replica.exact.rational import factor, over_linear_factors
from replica.exact.symbols import Size, qubit_number, size, string_length
from replica.moments.coefficients import star_shifts
from replica.observables import joinings
from symfun.common.arguments import integer
from symfun.common.limits import check_limit


def loe_polynomial(alpha: int) -> fmpz_poly:
    """x^alpha + (1 - x)^alpha: one principal angle's factor in the LOE purity."""
    return fmpz_poly([0, 1]) ** alpha + fmpz_poly([1, -1]) ** alpha


def otoc_polynomial(k: int) -> fmpz_poly:
    """T_(k/2)(1 - 2x): one principal angle's factor in the OTOC."""
    return fmpz_poly(fmpz_poly.chebyshev_t(k // 2)(fmpz_poly([1, -2])))


def _average(f: fmpz_poly, a: int, b: Size, qubits: Size, method: str, group: str) -> sympy.Expr:
    """J for strings of a and b modes."""
    if group == "U":
        halves = a // 2, sympy.S(b) / 2, qubits
        return jacobi_average(map(int, (f * f).coeffs()), *halves, method, group=group)
    return jacobi_average(map(int, f.coeffs()), a, b, 2 * qubits, method)


def loe_moment(
    power: int,
    alpha: int,
    L: int,
    M: Size,
    N: Size = symbols.N,
    method: str = "auto",
    *,
    group: str = "O",
) -> sympy.Expr:
    """The mean of the LOE purity raised to `power`."""
    power, alpha, qubits = integer("power", power, 0), integer("alpha", alpha, 2), qubit_number(N)
    length, cut = string_length("L", L, qubits), size("M", M, 0, qubits, qubits)
    check_limit("alpha, times the power of a moment,", alpha * max(power, 1), MAX_DEGREE)
    if groups.as_group(group) == "U" and length % 2:
        regions = joinings.cut_regions(alpha, cut, qubits)
        return joinings.string_moment(power, 2 * alpha, length, regions, group)
    return _average(loe_polynomial(alpha) ** power, length, 2 * cut, qubits, method, group)


def loe_purity(
    alpha: int, L: int, M: Size, N: Size = symbols.N, method: str = "auto", *, group: str = "O"
) -> sympy.Expr:
    """The mean of Tr rho_A^alpha for the vectorised operator. alpha = 2 is Application 1.

    >>> loe_purity(alpha=3, L=2, M=1, N=3)
    23/70
    >>> loe_purity(alpha=3, L=1, M=symbols.N / 2)
    (N + 4)/(4*(N + 1))
    """
    return loe_moment(1, alpha, L, M, N, method, group=group)


def loe_variance(
    alpha: int, L: int, M: Size, N: Size = symbols.N, *, group: str = "O"
) -> sympy.Expr:
    """The variance of the LOE purity over the ensemble."""
    return _variance(*(loe_moment(power, alpha, L, M, N, group=group) for power in (2, 1)))


def ose_purity(alpha: int, L: int, N: Size = symbols.N, *, group: str = "O") -> sympy.Expr:
    """The mean of sum_P |a_P|^(2 alpha): binom(2N, L) Z_lambda*(L) / Z_lambda*(2N), k = 2 alpha.

    alpha = 2 is Application 2.

    >>> ose_purity(alpha=3, L=1)
    15/(4*(N + 1)*(N + 2))
    """
    alpha, qubits = integer("alpha", alpha, 2), qubit_number(N)
    length = string_length("L", L, qubits)
    if groups.as_group(group) == "U" and length:
        region = joinings.stabiliser_region(2 * alpha, qubits)
        return joinings.string_moment(1, 2 * alpha, length, [region], group)
    if isinstance(qubits, int):
        length = min(length, 2 * qubits - length)
    if not length:
        return sympy.S.One
    # The binomial cancels the first of the falling factorials in Z.
    shifts = star_shifts(2 * alpha, length, qubits) - star_shifts(2, length, qubits)
    count = fmpz(full_columns_factor(2 * alpha, 0, length)) // full_columns_factor(2, 0, length)
    return over_linear_factors(int(count), shifts, 2 * qubits)


def _unitary_otoc(power: int, k: int, L: int, Lp: Size, qubits: Size, method: str) -> sympy.Expr:
    """Even and odd probes have different formulas, so a symbolic Lp is taken for even unless it is
    plainly odd, as 2n + 1 is."""
    odd = is_whole(sympy.S(Lp - 1) / 2)
    if not (odd or L % 2 or k % 2):
        value = _average(otoc_polynomial(k) ** power, L, Lp, qubits, method, "U")
    else:
        value = joinings.string_moment(power, k, L, joinings.probe_regions(k, Lp, odd, qubits), "U")
        if k % 2 and not odd:  # the probe is (-Z)...(-Z), and an odd one gives 0
            formula, valid = as_ranged(value)
            value = Ranged(sympy.S.NegativeOne ** (sympy.S(Lp) / 2) * formula, valid).guarded()
    if odd or is_whole(sympy.S(Lp) / 2):
        return value
    formula, valid = as_ranged(value)
    return Ranged(formula, valid & wholeness(Lp / 2)).guarded()


def _variance(second: sympy.Expr, mean: sympy.Expr) -> sympy.Expr:
    (square, valid), (formula, also) = as_ranged(second), as_ranged(mean)
    unsigned = [x for x in sympy.Mul.make_args(formula) if not (x.is_Pow and x.base == -1)]
    return Ranged(factor(square - sympy.Mul(*unsigned) ** 2), valid & also).guarded()


def otoc_moment(
    power: int,
    k: int,
    L: int,
    Lp: Size,
    N: Size = symbols.N,
    method: str = "auto",
    *,
    group: str = "O",
) -> sympy.Expr:
    """The mean of the OTOC raised to `power`. For an odd k only the first moment is offered."""
    power, k, qubits = integer("power", power, 0), integer("k", k, 1), qubit_number(N)
    length, probe = string_length("L", L, qubits), size("Lp", Lp, 0, 2 * qubits, qubits)
    if k % 2:
        if power != 1:
            raise ValueError(f"k must be even for a moment other than the mean, got {k}")
    else:
        check_limit("k, times the power of a moment,", k * max(power, 1), 2 * MAX_DEGREE)
    if groups.as_group(group) == "U" and not (k % 2 and length % 2):  # -1 is in every group
        return _unitary_otoc(power, k, length, probe, qubits, method)
    if k % 2 and length and group == "SO" and not length % 2:  # it keeps the string of all modes
        return sympy.KroneckerDelta(length, 2 * qubits) * sympy.KroneckerDelta(probe, length)
    if k % 2:
        # O -> -O keeps the ensemble unless O is the identity, and then Tr X^k = Tr X.
        return sympy.S.Zero if length else sympy.KroneckerDelta(probe, 0)
    sign = sympy.S.NegativeOne**probe if length * power * (k // 2) % 2 else 1
    return sign * _average(otoc_polynomial(k) ** power, length, probe, qubits, method, group)


def otoc(
    k: int, L: int, Lp: Size, N: Size = symbols.N, method: str = "auto", *, group: str = "O"
) -> sympy.Expr:
    """The mean of Tr[(O_U X)^k] / 2^N, for a probe X of length Lp. k = 4 is Application 3.

    With a symbolic Lp, an odd L and k = 2, 6, 10, ..., the result has the factor (-1)^Lp. Over U(N)
    a symbolic Lp gives the formula for even probes; pass 2n + 1 for the odd ones.

    >>> otoc(k=6, L=1, Lp=1)
    -(N - 3)*(N - 2)*(N - 1)/(N*(N + 1)*(N + 2))
    """
    return otoc_moment(1, k, L, Lp, N, method, group=group)


def otoc_variance(k: int, L: int, Lp: Size, N: Size = symbols.N, *, group: str = "O") -> sympy.Expr:
    """The variance of the OTOC over the ensemble."""
    return _variance(*(otoc_moment(power, k, L, Lp, N, group=group) for power in (2, 1)))


def annealed_entropy(purity: sympy.Expr, alpha: int) -> float | sympy.Expr:
    """log2(purity) / (1 - alpha), to the full precision of a float when the purity is a number."""
    if not purity.is_Rational:
        return sympy.log(purity) / (sympy.log(2) * (1 - alpha))
    p, q = int(purity.p), int(purity.q)
    if 2 * p > q:
        return abs(math.log1p((p - q) / q)) / math.log(2) / (alpha - 1)
    shift = q.bit_length() - p.bit_length()  # the purity itself may be far below any float
    return (shift + math.log2(q / (p << shift))) / (alpha - 1)


def loe_entropy(
    alpha: int, L: int, M: Size, N: Size = symbols.N, *, group: str = "O"
) -> float | sympy.Expr:
    """The annealed LOE in bits, log2(mean purity) / (1 - alpha): a float, or else an expression.

    >>> round(loe_entropy(alpha=2, L=100, M=50, N=100), 3)
    45.379
    """
    return annealed_entropy(loe_purity(alpha, L, M, N, group=group), int(alpha))


def ose_entropy(alpha: int, L: int, N: Size = symbols.N, *, group: str = "O") -> float | sympy.Expr:
    """The annealed OSE in bits: a float, or else an expression."""
    return annealed_entropy(ose_purity(alpha, L, N, group=group), int(alpha))
