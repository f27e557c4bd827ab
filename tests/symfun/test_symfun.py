from fractions import Fraction
from itertools import product
from math import factorial, prod

import pytest
import symfn
import sympy
from flint import fmpq
from sympy.combinatorics import IntegerPartition, Permutation

import symfun
from combinatorics import pairings
from symfun import partitions


def tableaux(shape, weight):
    cells = [(i, j) for i, row in enumerate(shape) for j in range(row)]
    letters = [letter for letter, count in enumerate(weight) for _ in range(count)]
    fillings = (
        dict(zip(cells, word, strict=True))
        for word in sympy.utilities.iterables.multiset_permutations(letters)
    )
    return sum(
        all(t.get((i, j + 1), 99) >= x and t.get((i + 1, j), 99) > x for (i, j), x in t.items())
        for t in fillings
    )


def test_partitions_agree_with_sympy():
    for n in range(1, 12):
        listed = list(partitions(n))
        assert len(set(listed)) == sympy.partition(n)
        assert listed == sorted(listed, reverse=True)
        for shape in listed:
            assert list(symfun.conjugate(shape)) == IntegerPartition(list(shape)).conjugate
        assert list(partitions(n, 3, 4)) == [p for p in listed if len(p) <= 3 and p[0] <= 4]
    assert list(partitions(0)) == [()]
    assert symfun.conjugate(IntegerPartition([3, 1])) == symfun.conjugate([3, 1, 0]) == (2, 1, 1)


@pytest.mark.parametrize("n", range(1, 6))
def test_kostka_numbers_count_tableaux(n):
    weights = [w for w in product(range(n + 1), repeat=4) if sum(w) == n]
    for shape, weight in product(partitions(n), weights):
        assert symfun.kostka(shape, weight) == tableaux(shape, weight)


def test_kostka_edges():
    assert symfun.kostka(shape=(), weight=(0, 0)) == 1
    assert symfun.kostka((2,), (1,)) == 0
    assert symfun.kostka((6, 6, 6), [1] * 18) == symfun.dimension((6, 6, 6)) == 87516


@pytest.mark.parametrize("n", [4, 7, 9])
def test_agreement_with_symfn(n):
    for shape, other in product(partitions(n), repeat=2):
        number = symfn.kostka_number(list(shape), list(other))
        assert symfun.kostka(shape, other) == number
        assert symfun.dominates(shape, other) == (number > 0)
        assert symfun.character(shape, other) == symfn.character_value(list(shape), list(other))
    for shape, form in product(partitions(n), "JP"):
        theirs = {mu: sympy.Rational(p, q) for mu, p, q in symfn.zonal(list(shape), form == "J")}
        assert symfun.zonal_polynomial(shape, form) == theirs


@pytest.mark.parametrize("weight", [(3, 2, 2), (1, 4, 0, 2), (2, 2, 2, 2)])
def test_pieri_expansions(weight):
    numbers = {s: symfn.kostka_number(list(s), list(weight)) for s in partitions(sum(weight))}
    expected = {shape: number for shape, number in numbers.items() if number}
    assert symfun.schur_expansion(h=weight) == expected
    assert symfun.schur_expansion(e=weight) == symfun.omega(expected)
    mixed = symfun.pieri(symfun.schur_expansion(e=weight[1:]), weight[0])
    assert mixed == symfun.schur_expansion(h=weight[:1], e=weight[1:])


@pytest.mark.parametrize("n", range(8))
def test_character_orthogonality(n):
    for a, b in product(partitions(n), repeat=2):
        terms = (
            Fraction(symfun.character(a, c) * symfun.character(b, c), symfun.centraliser_order(c))
            for c in partitions(n)
        )
        assert sum(terms) == (a == b)


def test_spherical_functions_are_the_papers_average_over_the_hyperoctahedral_group():
    n, base = 3, next(pairings(3))
    everything = list(sympy.combinatorics.SymmetricGroup(2 * n).generate())
    group = [g for g in everything if base.permuted(g) == base]
    by_type = {base.permuted(g).coset_type(base): g for g in everything}
    for shape, (rho, g) in product(partitions(n), by_type.items()):
        total = sum(symfun.character([2 * part for part in shape], g * h) for h in group)
        assert symfun.zonal_spherical(shape, rho) == sympy.Rational(total, 2**n * factorial(n))


def monomial(mu, point):
    if len(mu) > len(point):
        return 0
    orders = sympy.utilities.iterables.multiset_permutations([*mu, *[0] * (len(point) - len(mu))])
    return sum(prod(map(pow, point, order)) for order in orders)


def test_z_lambda_is_the_zonal_polynomial_at_ones():
    for shape, d in product(partitions(5), range(1, 6)):
        terms = symfun.zonal_polynomial(shape).items()
        assert symfun.z_lambda(shape, d) == sum(c * monomial(mu, [1] * d) for mu, c in terms)


@pytest.mark.parametrize(("p", "q"), [(1, 2), (1, 1), (5, 3)])
def test_jack_values_by_pieri_equal_the_monomial_expansion(p, q):
    point = (2, -1, 3)  # e_1, e_2, e_3 = 4, 1, -6
    for shape, value in symfun.jack_values([4, 1, -6], fmpq(p, q), 3).items():
        terms = symfun.jack_polynomial(shape, Fraction(p, q)).items()
        assert sympy.Rational(str(value)) == sum(c * monomial(mu, point) for mu, c in terms)


def test_a_symbolic_jack_parameter():
    a = sympy.Symbol("a")
    symbolic = symfun.jack_polynomial((3, 2), a, "J")
    assert {mu: c.subs(a, 2) for mu, c in symbolic.items()} == symfun.zonal_polynomial((3, 2))
    assert symbolic[(1,) * 5] == 120


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: symfun.kostka((1, 2), (3,)), r"shape = \(1, 2\) is not a partition"),
        (lambda: symfun.kostka((2,), (3, -1)), "each part of weight .* got -1"),
        (lambda: symfun.dominates((2,), "11"), "b must be a sequence"),
        (lambda: symfun.conjugate((2.0,)), "got 2.0"),
        (lambda: symfun.character((2,), Permutation(2)), "size of shape, 2, got size 3"),
        (lambda: symfun.jack_polynomial((2,), 0.5), "alpha must be a positive exact rational"),
        (lambda: symfun.schur_expansion(h=[50, 50]), "past the limit of 60"),
        (lambda: symfun.conjugate([10**12]), "past the limit"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_power_of_h1_by_hooks_equals_pieris_rule():
    expansion = {(): 1}
    for n in range(1, 12):
        expansion = symfun.pieri(expansion, 1)
        assert list(symfun.schur_expansion(h=[1] * (n - 1), e=[0, 1]).items()) == list(
            expansion.items()
        )
