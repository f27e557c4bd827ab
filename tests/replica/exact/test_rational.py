"""Sums over known factors, against SymPy's own arithmetic and against factoring it all afresh."""

import random
from collections import Counter
from math import prod

import pytest
import sympy

from replica.exact.rational import Polynomials, factor, over_common_factors

J, M, N = sympy.symbols("J M N")


@pytest.mark.parametrize("d", [2 * N, 2 * (M + N), N / 2, N**2, 3 - N, 12])
@pytest.mark.parametrize("atom", [1, J, sympy.I, sympy.sqrt(2), 1 / J])
def test_a_sum_over_known_factors(d, atom):
    rng = random.Random(f"{d} {atom}")
    terms = [
        (
            sympy.S(rng.randint(-3, 3) + atom) ** 2 * (d + rng.randint(-4, 1)),
            Counter(rng.choices(range(-4, 2), k=3)),
        )
        for _ in range(rng.randint(1, 3))
    ]
    ring = Polynomials(d, *(above for above, _ in terms))
    found = over_common_factors(ring, [(ring(above), below) for above, below in terms], d)
    plain = sum(above / prod(d + c for c in below.elements()) for above, below in terms)
    point = {J: 5, M: 11, N: 17}
    assert sympy.expand((found - plain).subs(point)) == 0
    if atom in (1, J):
        assert found == factor(plain)


def test_terms_that_cancel():
    ring = Polynomials(N)
    terms = [(ring(N), Counter([0, 1])), (ring(-1), Counter([1]))]
    assert over_common_factors(ring, terms, N) == 0 == over_common_factors(ring, [], N)


def test_a_large_numerator_is_factored_as_a_small_one_is():
    expected = sympy.Mul(*(2 * N + c for c in range(1, 240, 2))) / (7 * M)
    ring = Polynomials(M, N)
    assert ring.factored(ring(expected * 7 * M * (N + M)), ring(7 * M * (N + M))) == expected
