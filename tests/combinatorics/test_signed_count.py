import json
import random
from math import factorial, prod

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import replica
from benchmarks.prototype import plain_peeling
from combinatorics import Table, admissible_tables, colouring_count, four_replica_data, signed_count
from combinatorics.counting import METHODS
from tests.support import REFERENCE, ROOT, seeded_tables, tables

GRAPHS = {
    "K4": nx.complete_graph(4),
    "cube": nx.cubical_graph(),
    "Petersen": nx.petersen_graph(),
    "K6": nx.complete_graph(6),
    "K8": nx.complete_graph(8),
    **{f"K({n},{n})": nx.complete_bipartite_graph(n, n) for n in (3, 4, 6)},
}
BENCHMARKS = json.loads((ROOT / "benchmarks/tables.json").read_text())["tables"]


@pytest.mark.parametrize("L", range(7))
def test_every_small_table_at_four_replicas_obeys_theorem_one(L):
    for table in admissible_tables(4, L, N=3):
        assert signed_count(table) == four_replica_data(table).signed_count, table


@pytest.mark.parametrize("method", METHODS)
def test_long_tables_at_four_replicas_obey_theorem_one(method):
    signs = set()
    for L in range(1, 31):
        for table in seeded_tables(4, L, 4, weights=[2, 2, 2, 4]):
            assert signed_count(table, method) == four_replica_data(table).signed_count, table
            signs.add(four_replica_data(table).sign)
    assert signs == {1, -1}


@pytest.mark.parametrize(
    ("k", "L", "count"),
    [
        (2, 5, 1),
        (6, 2, 40),
        (6, 3, 4),
        (8, 2, 40),
        (10, 2, 30),
        (12, 2, 8),
        (14, 2, 2),
        pytest.param(6, 3, 25, marks=pytest.mark.slow),
    ],
)
def test_every_method_equals_the_sum_over_colourings(k, L, count):
    for table in seeded_tables(k, L, count):
        expected = colouring_count(table).signed
        for method in METHODS if k < 12 else ["auto", "orbits"]:
            assert signed_count(table, method) == expected, (table, method)


@pytest.mark.parametrize(
    ("k", "L", "weights"),
    [
        (6, 7, [2]),
        (6, 10, [2, 4]),
        (6, 15, [2, 4]),
        (8, 6, [2, 4, 6]),
        (8, 8, [4]),
        (8, 7, [2, 4]),
        (10, 5, [2, 4, 6, 8]),
    ],
)
def test_larger_tables_equal_the_untuned_peeling(k, L, weights):
    found = [(signed_count(t), plain_peeling(t)) for t in seeded_tables(k, L, 5, weights)]
    assert all(fast == plain for fast, plain in found)
    assert any(fast for fast, _ in found)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", REFERENCE["tables"])
def test_reference_tables(case, method):
    assert signed_count(Table(case["rows"]), method) == int(case["signed_count"])


@pytest.mark.parametrize("case", REFERENCE["graphs"], ids=lambda case: case["graph"])
def test_reference_graphs(case):
    assert abs(signed_count(Table.from_graph(GRAPHS[case["graph"]]))) == int(
        case["abs_signed_count"]
    )


@pytest.mark.parametrize(
    "case", [t for t in BENCHMARKS if t["signed_count"]], ids=lambda t: t["name"]
)
def test_benchmark_tables(case):
    assert signed_count(Table(case["rows"])) == int(case["signed_count"])


@pytest.mark.slow
def test_latin_squares_of_order_eight():
    table = Table.from_graph(nx.complete_bipartite_graph(8, 8))
    assert abs(signed_count(table)) == 1262123552342016000  # OEIS A114630


def test_the_longest_mixed_table_obeys_rotation_invariance():
    """Peeling is too slow here for a test (the benchmarks run it), so check an identity.

    The mean is invariant under rotating mode a into mode b. To first order, the sum over the rows
    of moving a to b, minus the same from b to a, is 0; applied to a table with one entry moved, it
    ties the table to others of its size.
    """
    rows = [set(row) for row in BENCHMARKS[-1]["rows"]]

    def moved(rows, r, old, new):
        passed = sum(min(old, new) < mode < max(old, new) for mode in rows[r])
        return [*rows[:r], rows[r] - {old} | {new}, *rows[r + 1 :]], (-1) ** passed

    a, b = min(rows[0] - rows[1]), min(rows[1] - rows[0])
    odd, _ = moved(rows, 0, a, b)
    terms = []
    for r, row in enumerate(odd):
        for old, new, side in ((a, b, 1), (b, a, -1)):
            if old in row and new not in row:
                other, sign = moved(odd, r, old, new)
                terms.append(side * sign * signed_count(Table(other)))
    assert abs(signed_count(Table(rows))) in map(abs, terms)
    assert len(set(map(abs, terms)) - {0}) > 2
    assert sum(terms) == 0


@given(tables(), st.randoms(use_true_random=False))
def test_permuting_rows_changes_nothing(table, rng):
    assert signed_count(Table(rng.sample(table.rows, table.k))) == signed_count(table)


@given(tables(), st.integers(0, 100))
def test_swapping_columns_gives_the_sign_of_their_overlap(table, at):
    columns = [*table.masks, 0]
    j = at % (len(columns) - 1)
    sign = (-1) ** (columns[j] & columns[j + 1]).bit_count()
    columns[j : j + 2] = columns[j + 1], columns[j]
    assert signed_count(Table.from_masks(table.k, columns)) == sign * signed_count(table)


@given(tables(sizes=((4, 5), (6, 4), (8, 3))), st.integers(0, 100))
def test_a_full_column_comes_off_in_closed_form(table, at):
    columns = list(table.masks)
    columns.insert(at % len(columns), 2**table.k - 1)
    gain = prod(range(table.L + 1, table.L + table.k, 2))
    assert plain_peeling(Table.from_masks(table.k, columns)) == gain * signed_count(table)


@given(tables(sizes=((4, 6), (6, 4), (8, 2))), st.integers(0, 1))
def test_duality(table, spare):
    """The dual goes through the untuned peeling, since the engine uses duality itself."""
    N = (table.max_mode + 1) // 2 + spare
    dual = table.complement(N)
    assert plain_peeling(dual) / replica.z_star(dual.k, dual.L, N) == replica.coefficient(table, N)


@given(
    st.sampled_from([(2, 3, 3), (4, 1, 3), (4, 2, 2), (4, 3, 2), (6, 1, 2), (6, 3, 2), (8, 1, 1)])
)
def test_sum_rule_over_labelled_tables(size):
    k, L, N = size
    identical = prod(factorial(L + 2 * j) // factorial(2 * j) for j in range(k // 2))
    total = sum(signed_count(table) ** 2 for table in admissible_tables(k, L, N))
    assert total == identical * replica.z_star(k, L, N)


def test_lemma_two_holds_at_four_replicas_and_fails_at_six():
    for table in seeded_tables(4, 3, 20):
        count = colouring_count(table)
        assert count.sign_is_constant
        assert count.unsigned == four_replica_data(table).magnitude
    count = colouring_count(Table.from_graph(GRAPHS["K(3,3)"]))
    assert (count.positive, count.negative, count.sign_is_constant) == (6, 6, False)


def test_the_papers_class_words():
    for word, inversions in (("12223221322323", 15), ("123321", 6), ("132321", 7)):
        pairs = {"1": [0b0011, 0b1100], "2": [0b0101, 0b1010], "3": [0b1001, 0b0110]}
        columns = [pairs[letter][word[:i].count(letter) % 2] for i, letter in enumerate(word)]
        data = four_replica_data(Table.from_masks(4, columns))
        assert "".join(map(str, data.class_word)) == word
        assert data.inversions == inversions


@pytest.mark.parametrize(
    ("rows", "expected"),
    [([[1, 2], [2, 3], [1, 3]], 0), ([[1], [2]], 0), ([[]] * 3, 1), ([[]] * 6, 1), ([[1]], 0)],
)
def test_odd_and_empty_tables(rows, expected):
    table = Table(rows)
    assert signed_count(table) == replica.coefficient(table) == expected
    assert colouring_count(table).signed == expected


def test_tall_tables():
    ring = Table.from_graph(nx.cycle_graph(200))
    assert abs(signed_count(ring)) == 2
    blocks = Table([[1 + r // 20] for r in range(100)])
    assert signed_count(blocks) == prod(range(1, 20, 2)) ** 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("k", [6, 8])
def test_the_budget_stops_every_kernel(k, method):
    (table,) = seeded_tables(k, 12, 1, weights=[2, 4])
    with pytest.raises(replica.LimitExceeded, match=r"budget of 10 terms.*--max-terms"):
        signed_count(table, method, max_terms=10)


def test_progress_is_reported_to_the_end():
    steps = []
    table = Table.from_graph(nx.random_regular_graph(5, 8, seed=random.Random(1)))
    signed_count(table, progress=lambda *step: steps.append(step))
    assert steps == sorted(steps)
    assert set(steps) >= {(done, 5) for done in range(1, 6)}


def test_a_polynomial_near_its_peak_is_split_to_fit_the_budget(monkeypatch):
    (table,) = seeded_tables(8, 11, 1, (2, 4))
    expected, calls = signed_count(table, "peeling"), []
    with pytest.raises(replica.LimitExceeded):
        signed_count(table, "peeling", max_terms=60_000)
    monkeypatch.setattr("combinatorics.counting.peeling._LEAST_PIECE", 100)
    assert signed_count(table, "peeling", 60_000, lambda *x: calls.append(x)) == expected != 0
    assert calls == sorted(calls) and calls[-1][0] == calls[-1][1]
