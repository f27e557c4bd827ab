"""One string against a cut or a probe, and a basis state across a cut, by the Jacobi process.

`replica.angles` says which planes each has. All formulas here are for O(2N) or for U(N).
"""

from math import comb, factorial, prod

import sympy
from flint import fmpq, fmpz_poly

from replica.angles.corners import corner_decays
from replica.angles.process import MAX_ANGLES, Decays, mixed_average, process_average
from replica.angles.states import Cut, filling_polynomials, integer_side, state_polynomial
from replica.angles.strings import Meeting
from replica.exact.decay import sum_of_decays
from replica.exact.groups import Group
from replica.exact.ranges import Solution, at_least
from replica.exact.rational import rational
from replica.exact.routes import Route, Routes
from replica.exact.symbols import Size, plain_size
from symfun.common.limits import check_limit


def _time_unit(group: Group, qubits: Size) -> sympy.Expr:
    """tau / t, such that a Majorana's mean decays as exp(-t)."""
    return 1 / sympy.S(group.casimir(group.dimension(qubits)))


def _string_solution(
    decays: Decays, meeting: Meeting, time: sympy.Expr, faster: Size = 0
) -> Solution:
    """The decays at this time, with `faster` added to each eigenvalue, and their range.

    That range holds only the bounds beyond those that give the question a meaning: N must be past
    the last pole, and a plane of symbolic size must have the modes that it shares with the string.
    """
    L, other, _, qubits, group, reach = meeting
    value = decays.sign * sum_of_decays(decays.terms(_time_unit(group, qubits), faster), time)
    bounds: list[tuple[Size, int]] = []
    least = max(1, (L + 1) // 2, (other + 1) // 2 if isinstance(other, int) else 0)
    if (pole := decays.last_pole(qubits)) >= least:
        bounds.append((qubits, pole + 1))
    if reach and not isinstance(other, int) and other != 2 * qubits:
        in_qubits = all(x.is_even for x in sympy.expand(other).as_coefficients_dict().values())
        bounds.append((other / 2, (reach + 1) // 2) if in_qubits else (other, reach))
    return Solution(value).only_if(at_least(bounds))


def angle_routes(f: fmpz_poly, meeting: Meeting, time: sympy.Expr, method: str) -> Routes:
    """The route to E prod f(x_i), over the angles between the evolved string and the fixed plane.

    A string of whole sites is a plane too, and follows the Jacobi process. Any other is an odd
    string over U(N), and has a route only if it starts wholly inside the plane or wholly outside.

    That odd string is replaced by its complement if that is shorter. The complement has the same
    free angles with the plane, but for x -> 1 - x. That changes f by a sign at most, and there is
    one such factor for each of the plane's even number of modes.
    """
    L, other, shared, qubits, group, _ = meeting
    if not meeting.fills_sites and isinstance(qubits, int) and qubits < L:
        L, shared = 2 * qubits - L, plain_size(other - shared)

    def decays() -> Decays:
        if meeting.fills_sites:
            shared_sites = shared // group.modes_per_site
            return process_average(*meeting.in_sites(f), shared_sites, group.step, method)
        if shared:
            return corner_decays(f, (L + 1) // 2, meeting.other_sites, qubits)
        mirrored = f(fmpz_poly([1, -1]))  # it starts in the plane's complement, where x is 1 - x
        return corner_decays(mirrored, (L + 1) // 2, qubits - meeting.other_sites, qubits)

    if meeting.fills_sites or shared in (0, L):
        yield Route("angles", lambda: _string_solution(decays(), meeting, time))


def odd_otoc(k: int, meeting: Meeting, time: sympy.Expr, method: str) -> Solution:
    """The OTOC with an odd k, for a probe of integer length. Over U(N), not for two odd strings.

    It is 0 for strings of unequal lengths, and else prod cos(k theta), with a sign that follows the
    planes' orientation. Over U(N) each angle occurs twice, which removes the sign. Over O(2N) the
    OTOC is det(R[S, S]) times a polynomial in x, for the string's modes S. That determinant is an
    eigenfunction, which shifts all rates and turns the process into that of (L, L + 2, d + 2).
    """
    L, other, shared, qubits, group, _ = meeting
    group.check_formula("an odd OTOC")
    if other != L or (group.is_orthogonal and shared < L):
        return Solution(sympy.S.Zero)
    f = fmpz_poly(fmpz_poly.chebyshev_t(k).coeffs()[1::2])  # cos(k theta) / cos(theta)
    if not group.is_orthogonal:
        squared = (f * f).left_shift(1)
        decays = process_average(squared, L // 2, L // 2, qubits, shared // 2, 1, method)
        return _string_solution(decays, meeting, time)
    d = 2 * qubits
    a = min(L, d - L) if isinstance(d, int) else L
    decays = mixed_average(f, a, a + 2, d + 2, [(a, 1)], 2, method)
    return _string_solution(decays, meeting, time, faster=L * (d - L))


def ose_routes(alpha: int, L: int, qubits: Size, group: Group, time: sympy.Expr) -> Routes:
    """For the OSE purity over O(2N): the sum over all strings T of det(R[S, T])^(2 alpha).

    That power is prod x^alpha. binom(L, j) binom(d - L, L - j) strings share j modes with S.
    """
    d = 2 * qubits
    a = min(L, d - L) if isinstance(d, int) else L

    def strings_sharing(j: int) -> sympy.Expr:
        return sympy.Rational(comb(a, j), factorial(a - j)) * prod(d - a - i for i in range(a - j))

    def solve() -> Solution:
        check_limit("the number of angles, in time,", a, MAX_ANGLES // 4)
        starts = [(j, strings_sharing(j)) for j in range(a + 1)]
        decays = mixed_average(fmpz_poly([0, 1]) ** alpha, a, a, d, starts, step=2)
        return _string_solution(decays, Meeting(L, L, L, qubits, group), time)

    if group.is_orthogonal:
        yield Route("angles", solve)


def _purity(alpha: int, cut: Cut, time: sympy.Expr) -> Solution:
    """The mean purity that the `Cut` describes, as a weighted sum of means of prod f, in time.

    `replica.angles.states` has the planes and each f. A formula holds for N past the last pole of
    its coefficients and, over U(N), where no side has a negative number of particles or holes.

    >>> from replica.exact.groups import ORTHOGONAL
    >>> _purity(2, Cut(M=1, qubits=2, particles=0, group=ORTHOGONAL), sympy.Symbol("t")).value
    2/3 + exp(-4*t)/3
    """
    M, qubits, particles, group, inside, power, _ = cut
    unit, counts = _time_unit(group, qubits), []
    if group.is_orthogonal:
        f, side = state_polynomial(alpha) ** power, integer_side(M, qubits)
        assert side is not None
        # These angles move four times as fast as those of complex planes. In a basis state each
        # is 0, as for planes that share no direction: that is the one start, with the weight 1.
        unit, starts = 4 * unit, [(0, 1)]
        decays = mixed_average(f, side, qubits - side, qubits - sympy.S.Half, starts, step=1)
        parts = [(fmpq(1), decays)]
    else:
        parts = [
            (weight, process_average(f, M, particles, qubits, inside, step=1))
            for weight, f in filling_polynomials(alpha, cut)
        ]
        outside = particles - inside
        counts = [inside, M - inside, outside, qubits - M - outside]
    last_pole = max(decays.last_pole(qubits) for _, decays in parts)
    valid = at_least([*((plain_size(count), 0) for count in counts), (qubits, last_pole + 1)])
    terms = [
        (rate, rational(weight) * decays.sign * coefficient)
        for weight, decays in parts
        for rate, coefficient in decays.terms(unit)
    ]
    return Solution(sum_of_decays(terms, time), valid, valid)


def purity_routes(alpha: int, cut: Cut, time: sympy.Expr) -> Routes:
    """The route to the purity of a basis state across a cut, or the reason why there is none.

    The number of angles must be an integer. So one of M and N - M must be, or over U(N) the number
    of particles or of holes. Over U(N) the cut must also say how many particles start `inside` it.
    """
    M, qubits, particles, group, inside, _, charge = cut
    group.check_formula("a purity in time")
    planes = [M] if group.is_orthogonal else [M, particles]
    needs_integers = inside is None or (charge is not None and not isinstance(M, int))
    if needs_integers and not group.is_orthogonal:
        yield ValueError(
            "under Brownian motion over U(N) it matters how many particles start on each side, "
            "so M must be an integer, and so must the state's repeats"
        )
    elif any(integer_side(plane, qubits) is not None for plane in planes):
        yield Route("angles", lambda: _purity(alpha, cut, time))
    yield ValueError(
        f"under Brownian motion the number of terms grows with the cut, so it cannot be {M}; "
        "give M or N - M as an integer"
    )
