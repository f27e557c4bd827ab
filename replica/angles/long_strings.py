"""The matrix A_f of `pfaffian` for large numbers, from vectors of short integers.

Summing the geometric series in K leaves, with U = -u, V = -v and W(u, v) - W(v, u) = (v - u)^2 K,

    W = -2 sum over q <= p of g(p) h(q)
           (binom(p-q+2, 2) U^q V^(p+3) - binom(p-q+3, 2) U^(q+1) V^(p+2)).

So the sum over q is three running totals of one vector. Up to a constant, g and h are products of
two binomials, which keeps the integers a tenth as long as clearing denominators would. Dividing by
(v - u)^2 needs f to have no repeated root.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, islice

from flint import fmpq_mat, fmpz, fmpz_mat, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

from symfun.common.watch import tracked

_BLOCK = 256
u, v = fmpz_mpoly_ctx.get(("u", "v")).gens()


def suits(f: Sequence[int], a: int, d: int) -> bool:
    """Whether this route applies, and repays solving a system of m (m - 1) / 2 equations.

    The binomials have about d bits, which is too many for a string much shorter than the chain.
    """
    modulus = fmpz_poly(list(reversed(f)))
    return (
        max(12, (len(f) - 1) ** 2) <= a
        and d <= 30 * a
        and modulus.gcd(modulus.derivative()).degree() == 0
    )


def _modulus(f: Sequence[int], x: fmpz_mpoly) -> fmpz_mpoly:
    """x^m f(1/x), by which the variable x is reduced.

    >>> u**2 % _modulus([1, 5, 7], u)
    -5*u - 7
    """
    return sum((c * x**n for n, c in enumerate(reversed(f))), 0 * x)


@lru_cache(maxsize=16)
def _divider(f: tuple[int, ...]) -> tuple[fmpz_mat, fmpz]:
    """Division by (v - u)^2 on the entries above the diagonal, as a matrix and its denominator."""
    in_u, in_v = _modulus(f, u), _modulus(f, v)
    places, images = list(combinations(range(len(f) - 1), 2)), []
    for i, j in places:
        image = (v - u) ** 2 * (u**i * v**j - u**j * v**i) % in_u % in_v
        images.append([image[place] for place in places])
    return fmpq_mat(images).transpose().inv().numer_denom()


def _coefficients_of_w(
    in_u: fmpz_mpoly, a: int, b: int, d: int, scale: fmpz
) -> Iterator[fmpz_mpoly]:
    """The polynomials in u that multiply V^2, V^3, ... in -W / 2, with g(0) h(0) = scale / 2."""
    U, last = -u, min(a, b)
    term = scale // 2 * U**0  # g(p) h(p) U^p
    single = double = triple = 0 * U  # its running totals, each times g(p)
    for p in tracked(range(last + 1), last + 1, every=_BLOCK):
        before = triple
        if p:
            top, bottom = (a - p + 1) * (b - p + 1), (d - p + 1) * (p + 2)
            single, double, triple = (x * top / bottom for x in (single, double, triple))
            top, bottom = top * (a - p + 3) * (b - p + 3), bottom * (d - p + 3) * p
            term = (U * term % in_u) * top / bottom
        single = single + term
        double = double + single
        triple = triple + double
        yield before - U * (single + double + triple) % in_u
    yield triple


def _divided(f: Sequence[int], total: fmpz_mpoly) -> tuple[list[list[fmpz]], fmpz]:
    """4 (total(v, u) - total(u, v)) / (v - u)^2, as an antisymmetric matrix and its denominator."""
    m = len(f) - 1
    inverse, denominator = _divider(tuple(f))
    places = list(combinations(range(m), 2))
    solved = inverse * fmpz_mat([[4 * (total[j, i] - total[i, j])] for i, j in places])
    matrix = [[fmpz(0)] * m for _ in range(m)]
    for (i, j), entry in zip(places, solved.entries(), strict=True):
        matrix[i][j], matrix[j][i] = entry, -entry
    return matrix, denominator


def kernel(f: Sequence[int], a: int, b: int, d: int) -> tuple[list[list[fmpz]], fmpz]:
    """A_f times a scale, and that scale, in the normalisation of `pfaffian`.

    `f` lists the m + 1 coefficients of the polynomial, from the constant 1. a, b and d are the
    shifted sizes that `pfaffian` calls a', b' and d'. A_f is m x m and antisymmetric.

    W is summed in blocks of powers of V, so that few products of long polynomials are needed.
    """
    scale = (a + 1) * (a + 2) * fmpz.bin_uiui(d, b) * fmpz.bin_uiui(d + 2, b + 2)
    coefficients = _coefficients_of_w(_modulus(f, u), a, b, d, scale)
    V, in_v = -v, _modulus(f, v)
    total, power = 0 * V, V**2
    while block := list(islice(coefficients, _BLOCK)):
        part = 0 * V
        for coefficient in reversed(block):  # Horner's rule
            part = V * part % in_v + coefficient
        total, power = total + part * power % in_v, power * V**_BLOCK % in_v
    matrix, denominator = _divided(f, total)
    return matrix, scale * denominator
