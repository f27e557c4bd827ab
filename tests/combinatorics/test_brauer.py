import random
from collections import Counter
from itertools import islice, product

import networkx as nx
import pytest
import sympy
from sympy.combinatorics import DihedralGroup, Permutation

import combinatorics as c
from combinatorics import Pairing, Table

d = sympy.Symbol("d")


def test_enumeration():
    assert [len(set(c.pairings(n))) for n in range(6)] == [1, 1, 3, 15, 105, 945]
    assert len(list(islice(c.pairings(200), 5))) == 5
    assert len(set(c.input_pairings(k=6, L=2))) == 15**2
    table = Table([[1, 2], [1, 3], [1, 2], [1, 3]])
    assert {p.pairs for p in c.output_pairings(table)} == {
        ((0, 2), (1, 5), (3, 7), (4, 6)),
        ((0, 4), (1, 5), (2, 6), (3, 7)),
        ((0, 6), (1, 5), (2, 4), (3, 7)),
    }


def test_coset_types_are_the_components_of_the_overlay():
    rng = random.Random(0)
    sample = {p: rng.randint(-9, 9) for p in rng.sample(list(c.pairings(5)), 25)}
    expected = Counter()
    for p, q in product(sample, repeat=2):
        parts = nx.connected_components(nx.compose(p.to_graph(), q.to_graph()))
        halves = tuple(sorted((len(part) // 2 for part in parts), reverse=True))
        assert (p.coset_type(q), p.loops(q)) == (halves, len(halves))
        expected[halves] += sample[p] * sample[q]
    assert c.coset_type_weights(sample, sample) == {k: v for k, v in expected.items() if v}


def test_permutations_act_in_sympys_order():
    p, a, b = Pairing([(0, 1), (2, 3), (4, 5)]), Permutation(5)(0, 2, 4), Permutation(5)(1, 2)
    assert p.permuted(a) == Pairing([(2, 1), (4, 3), (0, 5)])
    assert p.permuted(a * b) == p.permuted(a).permuted(b) != p.permuted(b * a)
    assert Pairing.from_permutation(a).compose(Pairing.from_permutation(b)) == (
        Pairing.from_permutation(a * b),
        0,
    )


def test_the_brauer_relations():
    n = 4
    s = [{Pairing.from_permutation(Permutation(i, i + 1, size=n)): 1} for i in range(n - 1)]
    e = [{Pairing.cup_cap(n, i): 1} for i in range(n - 1)]

    def word(*factors):
        result = {Pairing.from_permutation(Permutation(n - 1)): 1}
        for factor in factors:
            result = c.brauer_product(result, factor, d)
        return result

    for i in range(n - 1):
        assert word(s[i], s[i]) == word()
        assert word(e[i], e[i]) == dict.fromkeys(e[i], d)
        assert word(s[i], e[i]) == word(e[i], s[i]) == e[i]
    for i, j in product(range(n - 1), repeat=2):
        if abs(i - j) == 1:
            assert word(s[i], s[j], s[i]) == word(s[j], s[i], s[j])
            assert word(e[i], e[j], e[i]) == word(e[i], s[j], e[i]) == e[i]
            assert word(s[i], e[j], e[i]) == word(s[j], e[i])
            assert word(e[i], e[j], s[i]) == word(e[i], s[j])
        elif i != j:
            assert all(word(x[i], y[j]) == word(y[j], x[i]) for x, y in product((s, e), repeat=2))


@pytest.mark.parametrize(
    "group",
    [
        c.row_group(2, 4),
        c.column_group(4, 2),
        c.young_subgroup([[0, 5, 2], [1, 6]]),
        DihedralGroup(8),
    ],
)
@pytest.mark.parametrize("signed", [True, False])
def test_group_sums_equal_the_listed_sum_and_square_to_the_order(group, signed):
    rng = random.Random(1)
    vector = {p: sympy.Rational(rng.randint(1, 9), 7) for p in rng.sample(list(c.pairings(4)), 12)}
    listed = Counter()
    for g, (p, value) in product(group.generate(), vector.items()):
        listed[p.permuted(g)] += value * (g.signature() if signed else 1)
    apply = c.antisymmetrise if signed else c.symmetrise
    once = apply(vector, group)
    assert once
    assert once == {p: value for p, value in listed.items() if value}
    assert apply(once, group) == {p: group.order() * value for p, value in once.items()}


def test_a_large_group_is_never_listed():
    group = c.young_subgroup([range(20)])
    assert c.antisymmetrise({next(c.pairings(10)): 1}, group) == {}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Pairing([(0, 1), (1, 2)]), "not a perfect pairing: point 1 occurs twice"),
        (lambda: Pairing([(0, 0)]), "point 0 occurs twice"),
        (lambda: Pairing([(1, 2)]), r"perfect pairing .* in 0\.\.1, got 2"),
        (lambda: Pairing([(0, 1, 2)]), "is not two points"),
        (lambda: next(c.pairings(1)).loops(next(c.pairings(2))), "have 2 and 4 points"),
        (lambda: c.young_subgroup([[0, 1], [1, 2]]), "must not share"),
        (lambda: c.symmetrise({next(c.pairings(1)): 1}, c.row_group(2, 2)), "at least the group"),
        (lambda: c.input_pairings(3, 2), "k must be even"),
        (lambda: c.gram_matrix(8, d), "past the limit"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
