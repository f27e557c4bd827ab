"""The paper's Lemmas 6 and 7 at every order: the LOE and the OTOC of one string at large N."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy
from flint import fmpz_poly
from sympy.ntheory.modular import solve_congruence

from replica.angles.jacobi import MAX_DEGREE
from replica.angles.strings import if_whole_sites, loe_polynomial, otoc_polynomial, splits_a_site
from replica.exact import symbols
from replica.exact.groups import Group, as_group
from replica.exact.ranges import Answer, Ranged, at_least, is_whole, wholeness
from replica.exact.rational import factor
from replica.exact.remainders import with_remainder
from replica.exact.sums import modulo_two
from replica.exact.symbols import Size, check_one_of_each_name, plain_size, size
from replica.observables.large_n.expansion import RationalSeries
from replica.observables.large_n.long_strings import GrowingPlanes, log_purity, oscillating_law
from replica.observables.large_n.series import exp_of_small, split_log
from replica.observables.large_n.short_strings import exact_mean, log_coefficients
from symfun.common.arguments import even_replicas, integer, shown
from symfun.common.limits import check_limit
from symfun.common.watch import time_limit

MAX_ORDER = 40
MAX_POWER = 100_000
MAX_GROWING_REPLICAS = 16


class _Plane(NamedTuple):
    """A plane of so many `modes`, which at large N are this `share` of all 2N."""

    modes: Size
    share: sympy.Expr

    @classmethod
    def of(cls, name: str, given: Size, modes_each: int, N: sympy.Symbol) -> "_Plane":
        """The argument `name`, which counts modes (1 each) or qubits (2 each)."""
        modes = sympy.expand(modes_each * size(name, given, 0, 2 * N / modes_each, N))
        share = factor(modes.diff(N) / 2)
        if share.has(N) or (share.is_number and not 0 <= share <= 1):
            raise ValueError(
                f"{name} must be fixed, or a fraction of {2 * N / modes_each} plus a constant, "
                f"got {shown(given)}"
            )
        return cls(plain_size(modes), share)

    def reduced(self, N: sympy.Symbol) -> "_Plane":
        """The plane, or its complement if that is the one of fixed size."""
        return _Plane(plain_size(2 * N - self.modes), sympy.S.Zero) if self.share == 1 else self

    def bounds(self, modes_each: int = 1) -> sympy.Basic:
        """When it has a meaning at large N."""
        if self.share == 0:
            return at_least([(self.modes / sympy.S(modes_each), 0)])
        whole = wholeness(self.modes / modes_each)
        return whole if self.share.is_number else whole & (self.share > 0) & (self.share < 1)


def _answer(law: Ranged, rest: sympy.Expr, N: sympy.Symbol, valid: sympy.Basic | None) -> Answer:
    """law + O(rest). `valid` is where the question has a meaning, if the caller asked for a range.

    Otherwise the law's own range stands inside the sum, so that `removeO` works.
    """
    if valid is None:
        return with_remainder(law.guarded(), rest, N)
    return Ranged(with_remainder(law.value, rest, N), law.valid & valid)


def _checked_order(order: int, N: sympy.Symbol, *sizes: Size) -> int:
    """The argument `order`, once N is known to be a symbol that the sizes agree with."""
    if not isinstance(N, sympy.Symbol):
        raise TypeError(f"N must be the Symbol to expand in, got {shown(N)}")
    symbolic = sympy.Tuple(*(x for x in sizes if isinstance(x, sympy.Expr)))
    check_one_of_each_name("the sizes", symbolic, N)
    check_limit("order", order := integer("order", order, 0), MAX_ORDER)
    return order


def _are_never_whole(planes: Sequence[_Plane], N: sympy.Symbol, group: Group) -> bool:
    """Whether it is plain that at every N one of these planes ends within a site.

    Over U(N) that is so for N and N + 1 modes, one of which is odd.
    """
    congruences = []
    for plane in planes:
        sites = sympy.expand(sympy.S(plane.modes) / group.modes_per_site)
        slope, start = sites.diff(N), sites.subs(N, 0)
        if slope.is_Rational and start.is_Rational:
            if not (shift := start * slope.q).is_Integer:
                return True
            congruences.append((-shift * pow(slope.p, -1, slope.q), slope.q))  # what N must be
    return solve_congruence(*congruences) is None


def _fixed_first(first: _Plane, second: _Plane, group: Group) -> tuple[_Plane, _Plane]:
    """The planes play the same part. The one that is fixed, or else the simpler, goes first."""
    odd = [x for x in (first, second) if splits_a_site(x.modes, group)]
    if len(odd) == 2 or any(x.share != 0 for x in odd):
        raise ValueError(
            "over U(N) a string of odd length has a law only if that length is fixed, and the "
            "other is even: else the two are not a pair of complex planes"
        )
    fixed, other = sorted(
        [first, second], key=lambda x: (x not in odd, x.share != 0, not isinstance(x.modes, int))
    )
    return fixed, other


def _growing(first: _Plane, second: _Plane, N: sympy.Symbol, group: Group) -> GrowingPlanes:
    if group.modes_per_site > 1 and _are_never_whole([first, second], N, group):
        raise ValueError(
            f"over U(N) two lengths that grow have a law only if both are even, and {first.modes} "
            f"and {second.modes} modes are never even at the same N"
        )
    return GrowingPlanes(first.modes, second.modes, first.share, second.share, N, group)


def _at_share(f: fmpz_poly, share: sympy.Expr) -> sympy.Expr:
    """f(share), the factor of each mode of a fixed plane against one that holds this share."""
    return factor(sympy.Add(*(int(x) * share**n for n, x in enumerate(f.coeffs()))))


def loe_large_N(
    alpha: int,
    L: Size,
    M: Size,
    order: int = 1,
    *,
    group: str | Group = "O",
    N: sympy.Symbol = symbols.N,
    with_range: bool = False,
    max_seconds: float | None = None,
) -> Answer:
    """The annealed LOE in bits at large N, with its remainder. alpha = 2 is the paper's Lemma 6.

    Each size is fixed, as L, or grows, as 2 * ell * N or N / 2. If one is fixed, the result is a
    series whose coefficients are polynomials in that size. If both grow, it is the volume law with
    its constant, whatever `order` is. That law rests on a saddle point, and is checked, not proved.
    Over U(N) a symbolic L is taken to be even; pass 2n + 1 for the odd ones.

    Args:
        alpha: the Renyi order, an integer from 2.
        L: the length of the string.
        M: the number of qubits left of the cut.
        order: the last power of 1/N to keep.
        group: "O", "SO" or "U".
        N: the symbol that is large.
        with_range: give a `Ranged`, the formula with the range in which it holds.
        max_seconds: stop with `TimeLimitExceeded` after this long.

    >>> loe_large_N(3, symbols.L, symbols.N / 2)
    -3*L*(L + 1)/(4*N*log(2)) + L + O(N**(-2), (N, oo))
    """
    with time_limit(max_seconds):
        alpha, order = integer("alpha", alpha, 2), _checked_order(order, N, L, M)
        group = as_group(group)
        check_limit("alpha", alpha, MAX_DEGREE)
        string, cut = _Plane.of("L", L, 1, N).reduced(N), _Plane.of("M", M, 2, N).reduced(N)
        fixed, other = _fixed_first(string, cut, group)

        def in_bits(*terms: sympy.Expr) -> sympy.Expr:
            return sympy.Add(*(x / (1 - alpha) for x in terms)) / sympy.log(2)

        if fixed.share != 0:
            slopes, constant = log_purity(alpha, _growing(string, cut, N, group))
            value, rest = N * in_bits(*slopes) + in_bits(constant), 1 / N
        else:
            f = loe_polynomial(alpha)
            logs = log_coefficients(f, fixed.modes, other.modes, N, order, group)
            per_mode = _at_share(f, other.share)
            bits = in_bits(split_log(per_mode) if per_mode.is_number else sympy.log(per_mode))
            terms = (in_bits(x) / N**n for n, x in enumerate(logs))
            value, rest = sympy.Add(fixed.modes * bits, *terms), N ** (-order - 1)
        law = Ranged(value, if_whole_sites(string.modes, group))
        return _answer(law, rest, N, string.bounds() & cut.bounds(2) if with_range else None)


def _short_otoc(
    k: int, fixed: _Plane, other: _Plane, N: sympy.Symbol, order: int, group: Group
) -> tuple[sympy.Expr, sympy.Expr]:
    """J as what stands in front, and the series that it multiplies."""
    f = otoc_polynomial(k)
    if (per_mode := _at_share(f, other.share)) != 0:
        logs = log_coefficients(f, fixed.modes, other.modes, N, order, group)
        series = sympy.Add(*(x / N**n for n, x in enumerate(exp_of_small(logs))))
        if isinstance(fixed.modes, int) and abs(per_mode) != 1:
            check_limit("the fixed length", fixed.modes, MAX_POWER)
        return per_mode**fixed.modes, series
    if not isinstance(fixed.modes, int):
        raise ValueError(
            f"at k = {k} there is no series for a symbolic length against a string on the share "
            f"{other.share} of the modes. Each angle's factor vanishes there, so the OTOC falls "
            "with a power of N that grows with the length. Give that length as an integer"
        )
    exact = RationalSeries.of(exact_mean(f, fixed.modes, other.modes, N, group), N)
    rest = exact.rest(max(exact.power + order + 1, 0))
    terms = (factor(exact.lead * x) * N ** (exact.power - n) for n, x in enumerate(rest))
    return sympy.S.One, sympy.Add(*terms)


def _otoc_sign(
    k: int, given: Sequence[_Plane], reduced: Sequence[_Plane], group: Group
) -> sympy.Expr:
    """The OTOC over J of the reduced planes. Taking a complement turns each x into 1 - x."""
    if k % 4 == 0:
        return sympy.S.One
    first, second = (sympy.S(plane.modes) for plane in reduced)
    # One of the two is made of whole sites, and so is even if each site is.
    exponent = first * second if group.modes_per_site % 2 else sympy.S.Zero
    for plane, other in zip(given, (second, first), strict=True):
        exponent += other if plane.share == 1 else 0
    are_whole = is_whole(first) and is_whole(second)
    return sympy.S.NegativeOne ** (modulo_two(exponent) if are_whole else exponent)


def otoc_large_N(
    k: int,
    L: Size,
    Lp: Size,
    order: int = 1,
    *,
    group: str | Group = "O",
    N: sympy.Symbol = symbols.N,
    with_range: bool = False,
    max_seconds: float | None = None,
) -> Answer:
    """The mean OTOC at large N, with its remainder. k = 4 is the paper's Lemma 7.

    Sizes are as for `loe_large_N`. If both grow, the OTOC oscillates inside an envelope that falls
    exponentially, and the remainder is relative to that envelope. The law's form depends on which
    roots of T_(k/2)(1 - 2x) lie among the squared cosines of the two strings' angles. So for a
    symbolic share it is nan unless all do, and a root on the edge is refused.

    Args:
        k: the number of replicas, which is even.
        L: the length of the string.
        Lp: the length of the probe.
        order: the last power of 1/N to keep.
        group: "O", "SO" or "U".
        N: the symbol that is large.
        with_range: give a `Ranged`, the formula with the range in which it holds.
        max_seconds: stop with `TimeLimitExceeded` after this long.

    >>> otoc_large_N(8, 1, symbols.N, order=2)
    32/N**2 - 8/N + 1 + O(N**(-3), (N, oo))
    """
    with time_limit(max_seconds):
        k, order, group = even_replicas(k), _checked_order(order, N, L, Lp), as_group(group)
        check_limit("k", k, 2 * MAX_DEGREE)
        given = _Plane.of("L", L, 1, N), _Plane.of("Lp", Lp, 1, N)
        string, probe = (plane.reduced(N) for plane in given)
        sign = _otoc_sign(k, given, (string, probe), group)
        fixed, other = _fixed_first(string, probe, group)
        guard = if_whole_sites(string.modes, group) & if_whole_sites(probe.modes, group)
        if fixed.share != 0:
            check_limit("k, for two strings that grow,", k, MAX_GROWING_REPLICAS)
            envelope, wave, valid = oscillating_law(k, _growing(string, probe, N, group))
            law, rest = Ranged(sign * envelope * wave, guard & valid), envelope / N
        else:
            front, series = _short_otoc(k, fixed, other, N, order, group)
            law, rest = Ranged(sign * front * series, guard), N ** (-order - 1)
        return _answer(law, rest, N, string.bounds() & probe.bounds() if with_range else None)
