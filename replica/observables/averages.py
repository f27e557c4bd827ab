"""Exact ensemble averages of the LOE, the OSE and the OTOC, at every order.

O and the probe X are Hermitian: i^(L(L-1)/2) times the rising product of their Majoranas. The
subsystem A is the first M qubits. `alpha` is the Renyi order and `k` the number of replicas; the
paper writes k for both. For one Haar unitary the results are Rationals, or factored rational
functions of what is symbolic, and `validity` gives their range.

The strings are the first L and Lp modes, which matters over U(N) and in time. With an even number
of replicas, SO(2N) gives what O(2N) does. Each function takes the principal angles where they fix
the answer (`string_angles`), and else the boundary engine, as it does for every doped circuit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy
from flint import fmpz, fmpz_poly

from combinatorics.counting.cayley import full_columns_factor
from replica.angles.jacobi import MAX_DEGREE, METHODS
from replica.boundaries.region import Region
from replica.ensembles.brownian import Brownian
from replica.ensembles.choice import Ensemble, as_ensemble
from replica.ensembles.doped import Doped
from replica.exact import groups, symbols
from replica.exact.decay import exponential_terms, sum_of_decays
from replica.exact.evaluation import evaluate
from replica.exact.ranges import Ranged, as_ranged, is_whole, wholeness
from replica.exact.rational import factor, over_linear_factors
from replica.exact.symbols import Size, qubit_number, size, string_length
from replica.moments.coefficients import star_shifts
from replica.observables import joinings, string_angles
from replica.observables.string_angles import Meeting, loe_polynomial, otoc_polynomial, otoc_sign
from symfun.common.arguments import choice, integer
from symfun.common.limits import check_limit


class _Setting(NamedTuple):
    """The checked arguments that all the averages share."""

    L: int
    qubits: Size
    group: str
    ensemble: Ensemble
    method: str

    def by_angles(self, f: fmpz_poly, other: Size) -> sympy.Expr | None:
        """The mean of prod f over the angles with the first `other` modes, if they fix it."""
        meeting = Meeting.of_first_modes(self.L, other, self.qubits, self.group)
        if self.ensemble is None:
            return string_angles.haar_mean(f, meeting, self.method)
        if isinstance(self.ensemble, Doped):
            return None
        result = string_angles.mean_in_time(f, meeting, self.ensemble, self.method)
        return result.guarded() if result else None

    def variance_in_time(self, f: fmpz_poly, other: Size) -> sympy.Expr | None:
        """The variance of that product, if the ensemble is Brownian and the angles fix it."""
        if not isinstance(self.ensemble, Brownian):
            return None
        meeting = Meeting.of_first_modes(self.L, other, self.qubits, self.group)
        result = string_angles.variance_in_time(f, meeting, self.ensemble)
        return result.guarded() if result else None

    def by_engine(self, power: int, k: int, regions: Sequence[Region]) -> sympy.Expr:
        """The mean of a power of the trace that these regions take of k copies of the string."""
        return joinings.string_moment(power, k, self.L, regions, self.group, self.ensemble)


def _setting(L: int, N: Size, group: str, ensemble: Ensemble, method: str = "auto") -> _Setting:
    qubits, group = qubit_number(N), groups.as_group(group)
    length, ensemble = string_length("L", L, qubits), as_ensemble(ensemble, group, qubits)
    if isinstance(ensemble, Brownian) and ensemble.time == sympy.oo:
        group, ensemble = "U" if group == "U" else "SO", None
    return _Setting(length, qubits, group, ensemble, choice("method", method, METHODS))


def _within(value: sympy.Expr, condition: sympy.Basic) -> sympy.Expr:
    """The value, with one more condition on its range."""
    formula, valid = as_ranged(value)
    return Ranged(formula, valid & condition).guarded()


def _times(sign: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    """The product, with the range of `value` kept outermost."""
    if sign == 1:
        return value
    formula, valid = as_ranged(value)
    return Ranged(sign * formula, valid).guarded()


def _variance(second: sympy.Expr, mean: sympy.Expr) -> sympy.Expr:
    """second - mean^2, in the form of the two: factored, or a sum of exponentials."""
    (square, valid), (formula, also) = as_ranged(second), as_ranged(mean)
    unsigned = [x for x in sympy.Mul.make_args(formula) if not (x.is_Pow and x.base == -1)]
    difference = square - sympy.Mul(*unsigned) ** 2
    if difference.has(sympy.exp):
        value = sum_of_decays(exponential_terms(difference, lambda x: x.has(sympy.exp)), 1)
    else:
        value = sympy.expand(difference) if difference.is_number else factor(difference)
    return Ranged(value, valid & also).guarded()


def _checked_cut(power: int, alpha: int, M: Size, qubits: Size) -> Size:
    cut = size("M", M, 0, qubits, qubits)
    check_limit("alpha, times the power of a moment,", alpha * max(power, 1), MAX_DEGREE)
    return cut


def loe_moment(
    power: int,
    alpha: int,
    L: int,
    M: Size,
    N: Size = symbols.N,
    method: str = "auto",
    *,
    group: str = "O",
    ensemble: Ensemble = None,
) -> sympy.Expr:
    """The mean of the LOE purity raised to `power`."""
    power, alpha = integer("power", power, 0), integer("alpha", alpha, 2)
    setting = _setting(L, N, group, ensemble, method)
    cut = _checked_cut(power, alpha, M, setting.qubits)
    value = setting.by_angles(loe_polynomial(alpha) ** power, 2 * cut)
    if value is None:
        return setting.by_engine(power, 2 * alpha, joinings.cut_regions(alpha, cut, setting.qubits))
    return value


def loe_purity(
    alpha: int,
    L: int,
    M: Size,
    N: Size = symbols.N,
    method: str = "auto",
    *,
    group: str = "O",
    ensemble: Ensemble = None,
) -> sympy.Expr:
    """The mean of Tr rho_A^alpha for the vectorised operator. alpha = 2 is Application 1.

    In time, a symbolic M is taken to hold the string, and the result is nan where it does not.

    >>> loe_purity(alpha=3, L=2, M=1, N=3)
    23/70
    >>> loe_purity(alpha=3, L=1, M=symbols.N / 2)
    (N + 4)/(4*(N + 1))
    >>> loe_purity(alpha=2, L=1, M=1, N=2, ensemble=Brownian(sympy.Symbol("t")))
    2/3 + exp(-8*t)/3
    """
    return loe_moment(1, alpha, L, M, N, method, group=group, ensemble=ensemble)


def loe_variance(
    alpha: int,
    L: int,
    M: Size,
    N: Size = symbols.N,
    *,
    group: str = "O",
    ensemble: Ensemble = None,
) -> sympy.Expr:
    """The variance of the LOE purity over the ensemble."""
    alpha, setting = integer("alpha", alpha, 2), _setting(L, N, group, ensemble)
    cut = _checked_cut(2, alpha, M, setting.qubits)
    if (value := setting.variance_in_time(loe_polynomial(alpha), 2 * cut)) is not None:
        return value
    moments = (loe_moment(n, alpha, L, M, N, group=group, ensemble=ensemble) for n in (2, 1))
    return _variance(*moments)


def ose_purity(
    alpha: int, L: int, N: Size = symbols.N, *, group: str = "O", ensemble: Ensemble = None
) -> sympy.Expr:
    """The mean of sum_P |a_P|^(2 alpha). alpha = 2 is Application 2.

    For one Haar unitary it is binom(2N, L) Z_lambda*(L) / Z_lambda*(2N), at k = 2 alpha.

    >>> ose_purity(alpha=3, L=1)
    15/(4*(N + 1)*(N + 2))
    """
    alpha, setting = integer("alpha", alpha, 2), _setting(L, N, group, ensemble)
    length, qubits = setting.L, setting.qubits
    if length and (setting.group == "U" or isinstance(setting.ensemble, Doped)):
        return setting.by_engine(1, 2 * alpha, [joinings.stabiliser_region(2 * alpha, qubits)])
    if isinstance(qubits, int):
        length = min(length, 2 * qubits - length)
    if not length:
        return sympy.S.One
    if isinstance(setting.ensemble, Brownian):
        return string_angles.ose_in_time(alpha, length, qubits, setting.ensemble).guarded()
    # The binomial cancels the first of the falling factorials in Z.
    shifts = star_shifts(2 * alpha, length, qubits) - star_shifts(2, length, qubits)
    count = fmpz(full_columns_factor(2 * alpha, 0, length)) // full_columns_factor(2, 0, length)
    return over_linear_factors(int(count), shifts, 2 * qubits)


def _is_odd(Lp: Size) -> bool:
    """Whether the probe is plainly odd, as 3 and 2n + 1 are."""
    return is_whole(sympy.S(Lp - 1) / 2)


def _taken_for_even(value: sympy.Expr, Lp: Size) -> sympy.Expr:
    """The formula for even probes, with that as its range if Lp does not show its parity."""
    half = sympy.S(Lp) / 2
    return value if _is_odd(Lp) or is_whole(half) else _within(value, wholeness(half))


def _otoc_by_engine(power: int, k: int, Lp: Size, setting: _Setting) -> sympy.Expr:
    """Even and odd probes have different regions, so a symbolic Lp must be one or the other."""
    odd, half = _is_odd(Lp), sympy.S(Lp) / 2
    if odd or is_whole(half) or setting.group != "O" or k % 2:
        value = setting.by_engine(power, k, joinings.probe_regions(k, Lp, odd, setting.qubits))
        if k % 2 and not odd:  # the probe is (-Z)...(-Z), and an odd one is X with no sign
            value = _times(sympy.S.NegativeOne**half, value)
        return _taken_for_even(value, Lp)
    # Over O(2N) the probe only reflects Lp of the modes. Apart from the sign of moving it past the
    # string, the mean is then one polynomial in Lp, which the even probes fix.
    n = sympy.Dummy("n")
    regions = joinings.probe_regions(k, 2 * n, False, setting.qubits)
    formula, valid = as_ranged(setting.by_engine(power, k, regions))
    formula = otoc_sign(power, k, setting.L, Lp) * factor(formula.subs(n, half))
    return Ranged(formula, valid.subs(n, half)).guarded()


def _even_otoc(power: int, k: int, Lp: Size, setting: _Setting) -> sympy.Expr:
    """A moment of the OTOC with an even k."""
    f, value = otoc_polynomial(k) ** power, None
    if setting.group != "U" or not _is_odd(Lp):
        value = setting.by_angles(f, Lp)
    elif isinstance(Lp, int) and not setting.L % 2:  # the two strings play the same part
        value = setting._replace(L=Lp).by_angles(f, setting.L)
    if value is None:
        return _otoc_by_engine(power, k, Lp, setting)
    if setting.group == "U":
        return _taken_for_even(value, Lp)
    return _times(otoc_sign(power, k, setting.L, Lp), value)


def _odd_otoc(k: int, Lp: Size, setting: _Setting) -> sympy.Expr:
    """The OTOC with an odd k, which is 0 wherever a symmetry takes O to -O."""
    length, qubits, group, ensemble, method = setting
    if not length:
        return sympy.KroneckerDelta(Lp, 0)  # Tr X^k = Tr X
    if isinstance(ensemble, Brownian):
        # For any Gaussian unitary it is 0 unless the lengths agree.
        if (alike := sympy.KroneckerDelta(Lp, length)) == 0:
            return alike
        meeting = Meeting(length, length, length, qubits, group)
        result = string_angles.odd_otoc_in_time(k, meeting, ensemble, method)
        return _times(alike, result.guarded() if result else _otoc_by_engine(1, k, length, setting))
    if length % 2 or group == "O":  # -1 is in every group, and O(2N) has each reflection
        return sympy.S.Zero
    if group == "U":
        return _otoc_by_engine(1, k, Lp, setting)
    # A layer from SO(2N) keeps the string of all modes, and takes every other one to 0.
    whole = sympy.KroneckerDelta(length, 2 * qubits)
    if ensemble is None or whole == 0:
        return whole * sympy.KroneckerDelta(Lp, length)
    return _otoc_by_engine(1, k, Lp, setting)


def _checked_probe(power: int, k: int, Lp: Size, qubits: Size) -> Size:
    probe = size("Lp", Lp, 0, 2 * qubits, qubits)
    if k % 2 and power != 1:
        raise ValueError(f"k must be even for a moment other than the mean, got {k}")
    if not k % 2:
        check_limit("k, times the power of a moment,", k * max(power, 1), 2 * MAX_DEGREE)
    return probe


def otoc_moment(
    power: int,
    k: int,
    L: int,
    Lp: Size,
    N: Size = symbols.N,
    method: str = "auto",
    *,
    group: str = "O",
    ensemble: Ensemble = None,
) -> sympy.Expr:
    """The mean of the OTOC raised to `power`. For an odd k only the first moment is offered."""
    power, k = integer("power", power, 0), integer("k", k, 1)
    setting = _setting(L, N, group, ensemble, method)
    probe = _checked_probe(power, k, Lp, setting.qubits)
    return _odd_otoc(k, probe, setting) if k % 2 else _even_otoc(power, k, probe, setting)


def otoc(
    k: int,
    L: int,
    Lp: Size,
    N: Size = symbols.N,
    method: str = "auto",
    *,
    group: str = "O",
    ensemble: Ensemble = None,
) -> sympy.Expr:
    """The mean of Tr[(O_U X)^k] / 2^N, for a probe X of length Lp. k = 4 is Application 3.

    With a symbolic Lp, an odd L and k = 2, 6, 10, ..., the result has the factor (-1)^Lp. Over
    U(N), and for a doped circuit over SO(2N), a symbolic Lp gives the formula for even probes; pass
    2n + 1 for the odd ones. In time it is taken to be at least L, and the result is nan below.

    >>> otoc(k=6, L=1, Lp=1)
    -(N - 3)*(N - 2)*(N - 1)/(N*(N + 1)*(N + 2))
    >>> otoc(k=4, L=1, Lp=1, N=5, ensemble=Brownian(sympy.Symbol("t")))
    2/5 + 33*exp(-16*t/3)/7 - 144*exp(-20*t/9)/35
    """
    return otoc_moment(1, k, L, Lp, N, method, group=group, ensemble=ensemble)


def otoc_variance(
    k: int, L: int, Lp: Size, N: Size = symbols.N, *, group: str = "O", ensemble: Ensemble = None
) -> sympy.Expr:
    """The variance of the OTOC over the ensemble."""
    k, setting = integer("k", k, 1), _setting(L, N, group, ensemble)
    probe, unitary = _checked_probe(2, k, Lp, setting.qubits), setting.group == "U"
    if not (unitary and _is_odd(probe)):
        value = setting.variance_in_time(otoc_polynomial(k), probe)
        if value is not None:
            return _taken_for_even(value, probe) if unitary else value
    moments = (otoc_moment(n, k, L, Lp, N, group=group, ensemble=ensemble) for n in (2, 1))
    return _variance(*moments)


def annealed_entropy(purity: sympy.Expr, alpha: int) -> float | sympy.Expr:
    """log2(purity) / (1 - alpha), to the full precision of a float when the purity is a number.

    >>> annealed_entropy((1 + sympy.exp(-sympy.Rational(1, 10**30))) / 2, alpha=2)
    7.213475204444817e-31
    """
    unit = 1 / (sympy.log(2) * (1 - alpha))
    if purity.free_symbols:
        return sympy.log(purity) * unit
    if not purity.is_Rational:
        logarithm = sympy.log(purity, evaluate=False)
        return abs(float(evaluate(sympy.Mul(unit, logarithm, evaluate=False))))
    p, q = int(purity.p), int(purity.q)
    if 2 * p > q:
        return abs(math.log1p((p - q) / q)) / math.log(2) / (alpha - 1)
    shift = q.bit_length() - p.bit_length()  # the purity itself may be far below any float
    return (shift + math.log2(q / (p << shift))) / (alpha - 1)


def loe_entropy(
    alpha: int,
    L: int,
    M: Size,
    N: Size = symbols.N,
    *,
    group: str = "O",
    ensemble: Ensemble = None,
) -> float | sympy.Expr:
    """The annealed LOE in bits, log2(mean purity) / (1 - alpha): a float, or else an expression.

    >>> round(loe_entropy(alpha=2, L=100, M=50, N=100), 3)
    45.379
    """
    return annealed_entropy(loe_purity(alpha, L, M, N, group=group, ensemble=ensemble), int(alpha))


def ose_entropy(
    alpha: int, L: int, N: Size = symbols.N, *, group: str = "O", ensemble: Ensemble = None
) -> float | sympy.Expr:
    """The annealed OSE in bits: a float, or else an expression."""
    return annealed_entropy(ose_purity(alpha, L, N, group=group, ensemble=ensemble), int(alpha))
