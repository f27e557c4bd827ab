"""The matrix A_f of `pfaffian` for large numbers, from vectors of short integers.

Summing the geometric series in K leaves, with U = -u, V = -v and W(u, v) - W(v, u) = (v - u)^2 K,

    W = -2 sum over q <= p of g(p) h(q)
           (binom(p-q+2, 2) U^q V^(p+3) - binom(p-q+3, 2) U^(q+1) V^(p+2)).

So the sum over q is three running totals of one vector. Up to a constant, g and h are products of
two binomials, which keeps the integers a tenth as long as clearing denominators would. Dividing by
(v - u)^2 needs f to have no repeated root.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

from flint import fmpq_mat, fmpz, fmpz_mat, fmpz_poly

from symfun.common.watch import tracked

_BLOCK = 256
_Vector = list[fmpz]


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


def _companion(f: Sequence[int]) -> fmpz_mat:
    """Multiplication by u, modulo u^m f(1/u)."""
    m = len(f) - 1
    return fmpz_mat([[(i == j + 1) - f[m - i] * (j == m - 1) for j in range(m)] for i in range(m)])


@lru_cache(maxsize=16)
def _divider(f: tuple[int, ...]) -> tuple[fmpz_mat, fmpz]:
    """Division by (v - u)^2 on the entries above the diagonal, as a matrix and its denominator."""
    c, m = _companion(f), len(f) - 1
    places, images = list(combinations(range(m), 2)), []
    for i, j in places:
        unit = fmpz_mat(m, m)
        unit[i, j], unit[j, i] = 1, -1
        once = unit * c.transpose() - c * unit
        twice = once * c.transpose() - c * once
        images.append([twice[place] for place in places])
    return fmpq_mat(images).transpose().inv().numer_denom()


def kernel(f: Sequence[int], a: int, b: int, d: int) -> tuple[list[list[fmpz]], fmpz]:
    """A_f times a scale, and that scale, in the normalisation of `pfaffian`."""
    m, zero = len(f) - 1, fmpz(0)
    carries, step = f[:0:-1], -_companion(f)

    def times_minus_u(vector: _Vector) -> _Vector:
        return [c * vector[-1] - x for c, x in zip(carries, [zero, *vector], strict=False)]

    def block(vectors: list[_Vector]) -> fmpz_mat:
        """The sum of vectors[n] V^n, by Horner's rule."""
        rows = [[zero] * m for _ in range(m)]
        for vector in reversed(vectors):
            rows = list(map(times_minus_u, rows))
            for row, x in zip(rows, vector, strict=True):
                row[0] += x
        return fmpz_mat(rows)

    scale = (a + 1) * (a + 2) * fmpz.bin_uiui(d, b) * fmpz.bin_uiui(d + 2, b + 2)
    term = [scale // 2] + [zero] * (m - 1)  # g(p) h(p) U^p
    single = double = triple = [zero] * m  # its running totals, each times g(p)
    total, power, waiting = fmpz_mat(m, m), step.transpose() ** 2, []
    leap, last = step.transpose() ** min(_BLOCK, a + 2), min(a, b)
    for p in tracked(range(last + 1), last + 1, every=_BLOCK):
        before = triple
        if p:
            top, bottom = fmpz((a - p + 1) * (b - p + 1)), fmpz((d - p + 1) * (p + 2))
            single, double, triple = (
                [x * top // bottom for x in v] for v in (single, double, triple)
            )
            top, bottom = top * (a - p + 3) * (b - p + 3), bottom * (d - p + 3) * p
            term = [x * top // bottom for x in times_minus_u(term)]
        single = [x + y for x, y in zip(single, term, strict=True)]
        double = [x + y for x, y in zip(double, single, strict=True)]
        triple = [x + y for x, y in zip(triple, double, strict=True)]
        second = times_minus_u([x + y + z for x, y, z in zip(single, double, triple, strict=True)])
        waiting.append([x - y for x, y in zip(before, second, strict=True)])
        if len(waiting) == _BLOCK:
            total, power, waiting = total + block(waiting) * power, power * leap, []
    total += block([*waiting, triple]) * power

    inverse, denominator = _divider(tuple(f))
    places = list(combinations(range(m), 2))
    solved = inverse * fmpz_mat([[4 * (total[j, i] - total[i, j])] for i, j in places])
    matrix = [[zero] * m for _ in range(m)]
    for (i, j), entry in zip(places, solved.entries(), strict=True):
        matrix[i][j], matrix[j][i] = entry, -entry
    return matrix, scale * denominator
