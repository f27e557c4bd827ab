"""Closed routes for a basis state after a Gaussian unitary: purity, entropy and overlaps.

The arguments are checked already, and `particles` is the number of ones in the state. A function
gives None where it has no closed route.

Over O(2N) and SO(2N) the covariance matrix on M qubits has the singular values v, each twice, and
the reduced state is a product of modes with the weights (1 + v) / 2 and (1 - v) / 2. The numbers
y = 1 - v^2 have the law of the complex angles of planes (M, N - M, N - 1/2). Over U(N) the weights
are the x and 1 - x of the planes (M, particles, N).
"""

from collections import Counter
from math import prod

import sympy
from flint import fmpq, fmpq_poly, fmpz

from replica.angles.jacobi import MAX_DEGREE, jacobi_average, plane_average
from replica.angles.process import Decays, mixed_average, process_average
from replica.angles.quadrature import angle_sum, converged, state_sum
from replica.ensembles.brownian import Brownian
from replica.ensembles.choice import Ensemble
from replica.exact.decay import sum_of_decays
from replica.exact.ranges import Ranged, at_least
from replica.exact.rational import balanced_product, over_linear_factors
from replica.exact.sums import FiniteSum
from replica.exact.symbols import Size, plain_size
from replica.observables.mean_entropy import check_quadrature
from replica.observables.string_angles import loe_polynomial, time_unit
from symfun.common.limits import check_limit

MAX_OVERLAP_WORK = 1_000_000
MAX_OVERLAP_ORDER = 1000
_LARGE = 10**30
_Bounds = list[tuple[Size, int]]


def state_polynomial(alpha: int) -> fmpq_poly:
    """((1 + v) / 2)^alpha + ((1 - v) / 2)^alpha, as a polynomial in y = 1 - v^2.

    >>> state_polynomial(3).coeffs()
    [1, -3/4]
    """
    before, now, product = fmpq_poly([2]), fmpq_poly([1]), fmpq_poly([0, fmpq(1, 4)])
    for _ in range(alpha - 1):  # Newton's rule, for two numbers with this product and the sum 1
        before, now = now, now - product * before
    return now


def _natural(qubits: Size, *parts: Size) -> _Bounds:
    """That there is a qubit, and that each of the parts lies in 0..N."""
    return [(qubits, 1), *((plain_size(x), 0) for part in parts for x in (part, qubits - part))]


def _integer_side(part: Size, qubits: Size) -> int | None:
    """The smaller of `part` and N - `part`, of those that are integers."""
    sides = map(plain_size, (part, qubits - part))
    return min((side for side in sides if isinstance(side, int)), default=None)


def _purity_as_a_sum(alpha: int, M: Size, qubits: Size) -> sympy.Expr:
    """Orders 2 and 3, whose polynomial is (1 + c v^2) / (1 + c) with c = 1 and 3."""
    n, c, choose = sympy.Dummy("l", integer=True), sympy.Integer(2 * alpha - 3), sympy.binomial
    term = c**n * choose(qubits, n) * choose(2 * M, 2 * n) / choose(2 * qubits, 2 * n)
    return FiniteSum(term, (n, 0, M)) * sympy.Integer(2) ** ((1 - alpha) * M)


def _haar_purity(
    alpha: int, M: Size, qubits: Size, particles: Size, group: str
) -> sympy.Expr | None:
    side = _integer_side(M, qubits)
    if group == "U":
        # f is symmetric, so that either plane may be replaced by its complement.
        f, filling = [*map(int, loe_polynomial(alpha).coeffs())], _integer_side(particles, qubits)
        if side is not None and (filling is None or side <= filling):
            return jacobi_average(f, side, particles, qubits, group="U")
        return None if filling is None else jacobi_average(f, filling, M, qubits, group="U")
    if side is None:
        return _purity_as_a_sum(alpha, M, qubits) if alpha in (2, 3) else None
    # Past side = N/2 the two planes change places, so that a symbolic N need not be large.
    d = qubits - sympy.S.Half
    return plane_average(state_polynomial(alpha).coeffs(), side, qubits - side, d, step=1)


def _purity_in_time(
    alpha: int, M: Size, qubits: Size, particles: Size, group: str, inside: Size
) -> tuple[Decays | None, sympy.Expr]:
    """The decays, and tau / t."""
    if group == "U":
        if inside is None:
            return None, sympy.S.One
        f = loe_polynomial(alpha)
        return process_average(f, M, particles, qubits, inside, 1), time_unit(group, qubits)
    if (side := _integer_side(M, qubits)) is None:
        return None, sympy.S.One
    planes = side, qubits - side, qubits - sympy.S.Half
    decays = mixed_average(state_polynomial(alpha), *planes, [(0, 1)], 1)
    return decays, 4 * time_unit(group, qubits)


def gaussian_purity(
    alpha: int,
    M: Size,
    qubits: Size,
    particles: Size,
    group: str,
    ensemble: Ensemble = None,
    *,
    inside: Size = None,
) -> Ranged | None:
    """The mean of Tr rho_A^alpha for the first M qubits, which start with `inside` of the ones.

    One of M and N - M must be an integer; over U(N), the number of particles or of holes will do
    too. For a Haar unitary over O(2N), orders 2 and 3 need none. Only Brownian motion over U(N)
    asks for `inside`.

    >>> gaussian_purity(2, 1, sympy.Symbol("N"), 0, "O")
    Ranged(value=N/(2*N - 1), valid=N >= 1)
    """
    check_limit("alpha", alpha, MAX_DEGREE if group == "U" else 2 * MAX_DEGREE)
    bounds = _natural(qubits, M, particles)
    if alpha == 1:
        return Ranged(sympy.S.One, at_least(bounds))
    if isinstance(ensemble, Brownian) and ensemble.time != sympy.oo:
        decays, unit = _purity_in_time(alpha, M, qubits, particles, group, inside)
        if decays is None:
            return None
        if group == "U":
            gaps = inside, M - inside, particles - inside, qubits - M - particles + inside
            bounds += [(plain_size(gap), 0) for gap in gaps]
        bounds.append((qubits, decays.last_pole(qubits) + 1))
        return Ranged(sum_of_decays(decays.terms(unit), ensemble.time_on(qubits)), at_least(bounds))
    if ensemble is not None and not isinstance(ensemble, Brownian):
        return None
    value = _haar_purity(alpha, M, qubits, particles, group)
    return None if value is None else Ranged(value, at_least(bounds))


def _is_larger(first: Size, second: Size, qubits: Size) -> bool:
    """Whether first > second once N is large. A symbol of its own leaves that open: False."""
    gap = sympy.S(first - second).subs(dict.fromkeys(sympy.S(qubits).free_symbols, _LARGE))
    return bool(gap.is_number and gap > 0)


def _smaller_side(part: Size, qubits: Size) -> Size:
    return plain_size(qubits - part) if _is_larger(2 * part, qubits, qubits) else part


def _digamma(x: Size) -> sympy.Expr:
    """SymPy would write the value at a large integer out as a harmonic number."""
    return sympy.polygamma(0, x, evaluate=not isinstance(x, int) or x < 50)


def _page_curve(M: Size, N: Size, particles: Size, group: str) -> Ranged:
    """The mean von Neumann entropy as a formula, for the smaller side of the cut.

    Over O(2N) it is due to Bianchi, Hackl and Kieburg (arXiv:2103.05416), and over U(N) to Bianchi,
    Hackl, Kieburg, Rigol and Vidmar (arXiv:2112.06959).
    """
    bounds, m, quarter = _natural(N, M, particles), _smaller_side(M, N), sympy.Rational(1, 4)
    if group != "U":
        nats = (
            (N - 2 * quarter) * _digamma(2 * N)
            + (2 * quarter + m - N) * _digamma(2 * N - 2 * m)
            + (quarter - m) * _digamma(N)
            - quarter * _digamma(N - m)
            - m
        )
        bounds.append((N - 2 * m, 0))
    else:
        n = _smaller_side(particles, N)
        if _is_larger(m, n, N) or (isinstance(n, int) and not isinstance(m, int)):
            m, n = n, m  # the two planes play the same part
        whole, rest, holes, filled = (x * _digamma(x + 1) for x in (N, N - m, N - n, n))
        nats = whole - rest - m + sympy.S(m) / N * (1 - holes - filled)
        bounds += [(n - m, 0), (N - 2 * n, 0)]
    return Ranged(nats / sympy.log(2), at_least(bounds))


def gaussian_entropy(
    alpha: float, M: Size, qubits: Size, particles: Size, group: str
) -> Ranged | float | None:
    """The true mean of the Renyi entropy in bits: a float for numbers, at any alpha > 0.

    With symbols it is a formula with its range, for the von Neumann entropy alone.

    >>> round(gaussian_entropy(1, 1, 2, 0, "O"), 10)  # 1 / (2 ln 2)
    0.7213475204
    """
    sizes = (M, qubits, particles) if group == "U" else (M, qubits)
    if not all(isinstance(size, int) for size in sizes):
        return _page_curve(M, qubits, particles, group) if alpha == 1 else None
    order, angles = float(alpha), min(M, qubits - M)
    if group != "U":
        check_quadrature(qubits, angles)
        return converged(lambda nodes: state_sum(order, M, qubits, nodes))
    check_quadrature(qubits, min(angles, particles, qubits - particles))
    return converged(lambda nodes: angle_sum(order, M, particles, qubits, False, nodes))


def _spinor_overlap(k: int, N: Size) -> sympy.Expr:
    """The product over 0 <= q < p < N of (p + q) / (k + p + q): states of one parity over SO(2N).

    It telescopes to (2 / binom(2N, N))^(k // 2) 2^((1 - N) (k % 2)) times a rational function.
    """
    pairs, odd = divmod(k, 2)
    # That is a product of powers of 2N + c, divided by its value at N = 1.
    below = {2 * u: -min(pairs, k - 1 - u) for u in range(1, k - 1)}
    below |= {2 * u - 1: pairs - u for u in range(1, pairs)}
    at_one = balanced_product((fmpq(2 + c) ** power for c, power in below.items()), fmpq(1))
    central = int(fmpz.bin_uiui(2 * N, N)) if isinstance(N, int) else sympy.binomial(2 * N, N)
    two = sympy.Integer(2)
    return (
        over_linear_factors(at_one, below, 2 * N)
        * (two / central) ** pairs
        * two ** ((1 - N) * odd)
    )


def _slater_overlap(k: int, N: Size, n: Size) -> sympy.Expr:
    """The mean of |det|^(2k), for an n x n block of a Haar unitary in U(N)."""
    if (side := _integer_side(n, N)) is None:
        return prod(sympy.binomial(n + j, j) / sympy.binomial(N + j, n) for j in range(k))
    check_limit("k times the number of particles or holes", k * side, MAX_OVERLAP_WORK // 10)
    shifts = Counter(j - i for i in range(side) for j in range(k))
    top = balanced_product((fmpq(side + c) ** times for c, times in shifts.items()), fmpq(1))
    return over_linear_factors(top, shifts, N)


def gaussian_overlap(
    k: int, qubits: Size, particles: Size, target_particles: Size, group: str
) -> Ranged:
    """The mean of |<target|U|state>|^(2k), for two basis states with these numbers of ones.

    SO(2N) keeps the parity and U(N) the number, so that the overlap is otherwise 0. Half of O(2N)
    takes the state to the target's parity.

    >>> gaussian_overlap(2, sympy.Symbol("N"), 0, 0, "SO").value
    2/binomial(2*N, N)
    """
    valid = at_least(_natural(qubits, particles, target_particles))
    if not k:
        return Ranged(sympy.S.One, valid)
    check_limit("k", k, MAX_OVERLAP_ORDER)
    if isinstance(qubits, int) and group != "U":
        check_limit("k times N", k * qubits, MAX_OVERLAP_WORK)
    change = sympy.expand(particles - target_particles)
    if group == "U":
        share = sympy.KroneckerDelta(particles, target_particles)
        if change.is_Integer and change:
            return Ranged(sympy.S.Zero, valid)
        filling = target_particles if isinstance(target_particles, int) else particles
        return Ranged(share * _slater_overlap(k, qubits, filling), valid)
    share = sympy.S.Half if group == "O" else (1 + _sign(change)) / 2
    return Ranged(share * _spinor_overlap(k, qubits), valid)


def _sign(exponent: sympy.Expr) -> sympy.Expr:
    """(-1)^exponent, without the terms that are even whenever the symbols are integers."""
    terms = exponent.as_coefficients_dict().items()
    odd = (x * term for term, x in terms if not (x.is_even and (term.is_Symbol or term == 1)))
    return sympy.S.NegativeOne ** sympy.Add(*odd)
