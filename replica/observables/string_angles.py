"""One string against a cut or a probe, as a mean over principal angles: Haar, and in time.

For each Gaussian unitary, the LOE purity and the OTOC with an even k are products of one polynomial
f over the angles between two planes: that of the evolved string, and that of the cut or the probe.
"""

from collections.abc import Sequence
from math import comb, factorial, prod
from typing import NamedTuple

import sympy
from flint import fmpz_poly

from replica.angles.corners import corner_average, corner_decays
from replica.angles.jacobi import jacobi_average
from replica.angles.process import MAX_ANGLES, Decays, mixed_average, process_average
from replica.ensembles.brownian import Brownian
from replica.exact.decay import sum_of_decays
from replica.exact.ranges import Ranged, at_least
from replica.exact.symbols import Size, plain_size
from symfun.common.limits import check_limit


def loe_polynomial(alpha: int) -> fmpz_poly:
    """x^alpha + (1 - x)^alpha: one principal angle's factor in the LOE purity."""
    return fmpz_poly([0, 1]) ** alpha + fmpz_poly([1, -1]) ** alpha


def otoc_polynomial(k: int) -> fmpz_poly:
    """T_(k/2)(1 - 2x): one principal angle's factor in the OTOC."""
    return fmpz_poly(fmpz_poly.chebyshev_t(k // 2)(fmpz_poly([1, -2])))


class Meeting(NamedTuple):
    """A string of L modes and a fixed plane of `other` modes, on this many qubits.

    They start with `shared` modes in common. Over U(N) the fixed plane holds both modes of each of
    its qubits, and so does the string, but for one mode if L is odd.
    """

    L: int
    other: Size
    shared: int
    qubits: Size
    group: str

    @classmethod
    def of_first_modes(cls, L: int, other: Size, qubits: Size, group: str) -> "Meeting":
        """Both are the first modes. A symbolic plane is taken to hold the string."""
        return cls(L, other, min(L, other) if isinstance(other, int) else L, qubits, group)


def _half(size: Size) -> Size:
    return size // 2 if isinstance(size, int) else size / 2


def haar_mean(f: fmpz_poly, meeting: Meeting, method: str) -> sympy.Expr:
    """The Haar mean of prod f, for an f that is 1 at 0, and even or odd about 1/2."""
    L, other, _, qubits, group = meeting
    if group != "U":
        return jacobi_average(map(int, f.coeffs()), L, other, 2 * qubits, method)
    if L % 2:
        length = min(L, 2 * qubits - L) if isinstance(qubits, int) else L
        return corner_average(f, (length + 1) // 2, _half(other), qubits)
    twice = map(int, (f * f).coeffs())  # each complex angle is two real ones
    return jacobi_average(twice, L // 2, _half(other), qubits, method, group="U")


def decays_of(f: fmpz_poly, meeting: Meeting, method: str = "auto") -> Decays | None:
    """The mean of prod f in time, or None if the angles alone do not fix it."""
    L, other, shared, qubits, group = meeting
    if group != "U":
        return process_average(f, L, other, 2 * qubits, shared, 2, method)
    if not L % 2:
        return process_average(f * f, L // 2, _half(other), qubits, shared // 2, 1, method)
    if isinstance(qubits, int) and qubits < L:
        # The other modes have the same free angles with that plane, but for x -> 1 - x. That
        # changes f by a sign at most, and there is one such factor for each of an even `other`.
        rest = Meeting(2 * qubits - L, other, plain_size(other - shared), qubits, group)
        return decays_of(f, rest, method)
    if shared == L:
        return corner_decays(f, (L + 1) // 2, _half(other), qubits)
    if not shared:  # inside the complement of the plane, where x is 1 - x
        return corner_decays(f(fmpz_poly([1, -1])), (L + 1) // 2, qubits - _half(other), qubits)
    return None


def time_unit(group: str, qubits: Size) -> sympy.Expr:
    """tau / t, such that a Majorana's mean decays as exp(-t)."""
    return 1 / sympy.S(qubits if group == "U" else 2 * qubits - 1)


class InTime(NamedTuple):
    """A result in time, which holds where each size in `bounds` is at least its number."""

    value: sympy.Expr
    bounds: list[tuple[Size, int]]

    def guarded(self) -> sympy.Expr:
        """The value, as a Piecewise that is nan outside the bounds if there are any."""
        return Ranged(self.value, at_least(self.bounds)).guarded()


def _at_time(decays: Decays, meeting: Meeting, motion: Brownian, faster: Size = 0) -> InTime:
    """The sum of exponentials, with its bounds beyond those that give the question a meaning."""
    L, other, shared, qubits, group = meeting
    terms = decays.terms(time_unit(group, qubits), faster)
    value = decays.sign * sum_of_decays(terms, motion.time_on(qubits))
    bounds: list[tuple[Size, int]] = []
    least = max(1, (L + 1) // 2, (other + 1) // 2 if isinstance(other, int) else 0)
    if (pole := decays.last_pole(qubits)) >= least:
        bounds.append((qubits, pole + 1))
    if shared and not isinstance(other, int) and other != 2 * qubits:
        in_qubits = all(x.is_even for x in sympy.expand(other).as_coefficients_dict().values())
        bounds.append((other / 2, (shared + 1) // 2) if in_qubits else (other, shared))
    return InTime(value, bounds)


def mean_in_time(
    f: fmpz_poly, meeting: Meeting, motion: Brownian, method: str = "auto"
) -> InTime | None:
    """The mean of prod f after this motion, or None if the angles alone do not fix it."""
    decays = decays_of(f, meeting, method)
    return _at_time(decays, meeting, motion) if decays else None


def variance_in_time(f: fmpz_poly, meeting: Meeting, motion: Brownian) -> InTime | None:
    """The variance of prod f, likewise."""
    second, mean = decays_of(f * f, meeting), decays_of(f, meeting)
    return _at_time(second.minus_square_of(mean), meeting, motion) if second and mean else None


def odd_otoc_in_time(
    k: int, meeting: Meeting, motion: Brownian, method: str = "auto"
) -> InTime | None:
    """The OTOC with an odd k, for a probe of integer length; or None for odd strings over U(N).

    It is 0 for strings of unequal lengths, and else prod cos(k theta), with a sign that follows the
    planes' orientation. That is det(R[S, S]) times a polynomial in x, and the determinant is an
    eigenfunction, which shifts all rates and turns the process into that of (L, L + 2, d + 2).
    """
    L, other, shared, qubits, group = meeting
    if other != L or (group != "U" and shared < L):
        return InTime(sympy.S.Zero, [])
    f = fmpz_poly(fmpz_poly.chebyshev_t(k).coeffs()[1::2])  # cos(k theta) / cos(theta)
    if group == "U":
        squared = (f * f).left_shift(1)
        halves = L // 2, L // 2, qubits, shared // 2
        decays = None if L % 2 else process_average(squared, *halves, 1, method)
        return _at_time(decays, meeting, motion) if decays else None
    d = 2 * qubits
    a = min(L, d - L) if isinstance(d, int) else L
    decays = mixed_average(f, a, a + 2, d + 2, [(a, 1)], 2, method)
    return _at_time(decays, meeting, motion, faster=L * (d - L))


def ose_in_time(alpha: int, L: int, qubits: Size, motion: Brownian) -> InTime:
    """The OSE purity over O(2N): the sum over all strings T of det(R[S, T])^(2 alpha).

    That power is prod x^alpha. binom(L, j) binom(d - L, L - j) strings share j modes with S.
    """
    d = 2 * qubits
    a = min(L, d - L) if isinstance(d, int) else L
    check_limit("the number of angles, in time,", a, MAX_ANGLES // 4)
    starts = (
        (j, sympy.Rational(comb(a, j), factorial(a - j)) * prod(d - a - i for i in range(a - j)))
        for j in range(a + 1)
    )
    decays = mixed_average(fmpz_poly([0, 1]) ** alpha, a, a, d, starts, 2)
    return _at_time(decays, Meeting(L, L, L, qubits, "O"), motion)


def otoc_sign(power: int, k: int, L: int, Lp: Size) -> sympy.Expr:
    """The sign that takes prod f to the OTOC with an even k, raised to `power`."""
    return sympy.S.NegativeOne**Lp if L * power * (k // 2) % 2 else sympy.S.One


def _qubits_of(modes: Sequence[int]) -> set[int]:
    return {(mode + 1) // 2 for mode in modes}


def _lone_modes(modes: Sequence[int]) -> int:
    """How many of the modes come without the other mode of their qubit."""
    return 2 * len(_qubits_of(modes)) - len(modes)


def _with_range(
    result: InTime | None, natural: list[tuple[Size, int]]
) -> tuple[Ranged, bool] | None:
    if result is None:
        return None
    valid = at_least([*natural, *result.bounds])
    return Ranged(result.value, valid), valid != at_least(natural)


def string_purity_in_time(
    alpha: int, modes: Sequence[int], M: Size, qubits: Size, group: str, motion: Brownian
) -> tuple[Ranged, bool] | None:
    """The LOE purity of the string of these modes, across the cut after M qubits, in time.

    It gives what `closed_average` does, or None if the angles alone do not fix the answer. A
    symbolic M is taken to hold the string, and the range says so.
    """
    if group == "U" and _lone_modes(modes) > 1:
        return None
    last = max(_qubits_of(modes), default=0)
    shared = sum(mode <= 2 * M for mode in modes) if isinstance(M, int) else len(modes)
    meeting = Meeting(len(modes), 2 * M, shared, qubits, group)
    if (result := mean_in_time(loe_polynomial(alpha), meeting, motion)) and qubits != M:
        result.bounds.append((M, last))
    return _with_range(result, [(M, 0), (qubits - M, 0), (qubits, max(1, last))])


def string_otoc_in_time(
    k: int, modes: Sequence[int], probe: Sequence[int], qubits: Size, group: str, motion: Brownian
) -> tuple[Ranged, bool] | None:
    """The OTOC of the Hermitian strings of these two sets of modes, in time; otherwise likewise."""
    if group == "U" and _lone_modes(probe):
        modes, probe = probe, modes  # the motion is reversible
    if group == "U" and (_lone_modes(probe) or _lone_modes(modes) > 1):
        return None
    meeting = Meeting(len(modes), len(probe), len(set(modes) & set(probe)), qubits, group)
    if k % 2:
        result = odd_otoc_in_time(k, meeting, motion)
    elif result := mean_in_time(otoc_polynomial(k), meeting, motion):
        result = result._replace(value=otoc_sign(1, k, len(modes), len(probe)) * result.value)
    return _with_range(result, [(qubits, max(_qubits_of([*modes, *probe]), default=1))])
