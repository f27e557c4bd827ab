import pickle
from itertools import combinations, islice, product

import networkx as nx
import numpy as np
import pytest
import sympy

import replica
from combinatorics import Table, admissible_tables, count_tables

MATRIX = [[1, 1, 0, 0], [1, 0, 0, 1], [0, 1, 0, 1]]
TRIANGLE = Table.from_rows([[2, 1], {1, 4}, (2, 4)])


@pytest.mark.parametrize(
    "convert",
    [list, np.array, sympy.Matrix, lambda m: np.array(m, float), lambda m: np.array(m, bool)],
)
def test_every_kind_of_matrix_gives_the_same_table(convert):
    table = Table.from_matrix(matrix=convert(MATRIX))
    assert table == TRIANGLE
    assert hash(table) == hash(TRIANGLE)
    assert table.to_matrix() == MATRIX


def test_properties():
    assert (TRIANGLE.k, TRIANGLE.L, TRIANGLE.rows) == (3, 2, ((1, 2), (1, 4), (2, 4)))
    assert TRIANGLE.margins(N=3) == (2, 2, 0, 2, 0, 0)
    assert TRIANGLE.column_types() == {1: (1, 2), 2: (1, 3), 4: (2, 3)}
    assert TRIANGLE.complement(N=2).rows == ((3, 4), (2, 3), (1, 3))
    assert repr(TRIANGLE) == "Table.from_rows([[1, 2], [1, 4], [2, 4]])"
    assert r"1 & 1 & 0 & 0 \\ 1 & 0 & 0 & 1" in TRIANGLE._repr_latex_()
    assert pickle.loads(pickle.dumps(TRIANGLE)) == TRIANGLE


def test_it_is_immutable():
    with pytest.raises(AttributeError):
        TRIANGLE.rows = ()


def test_graphs_round_trip_with_their_modes():
    table = Table.from_rows([[1, 7, 9], [1, 3, 9], [2, 3, 5], [2, 5, 7]])
    assert table.to_graph().number_of_edges(1, 2) == 2
    assert Table.from_graph(table.to_graph()) == table


def test_a_huge_mode_costs_nothing():
    table = Table.from_rows([[10**15]] * 2)
    assert replica.coefficient(table, N=10**15) == sympy.Rational(1, 2 * 10**15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Table.from_rows([[1, 2], [3]]), r"row 2 has 1 occupied modes, \[3\]"),
        (lambda: Table.from_rows([[1, 2], [3, 3]]), "row 2 repeats mode 3"),
        (lambda: Table.from_rows([[1], [0]]), "row 2 must be an integer >= 1, got 0"),
        (lambda: Table.from_rows([[1], [1.5]]), "row 2 .* got 1.5"),
        (lambda: Table.from_rows([[1], [True]]), "row 2 .* got True"),
        (lambda: Table.from_rows(["12", "12"]), "row 1 must be a collection"),
        (lambda: Table.from_rows([]), "at least one row"),
        (lambda: Table.from_matrix([[1, 0], [0, 2]]), "row 2, column 2 of matrix is 2"),
        (lambda: Table.from_matrix([[1, 0], [1]]), "row 2 of matrix has 1 entries"),
        (lambda: Table.from_matrix([["1"], ["1"]]), "row 1, column 1 of matrix is '1'"),
        (lambda: Table.from_graph(nx.path_graph(3)), "node 1 .* degree 2"),
        (lambda: Table.from_graph(nx.Graph([(0, 0)])), "loop at node 0"),
        (lambda: Table.from_graph(nx.DiGraph([(0, 1)])), "undirected"),
        (lambda: Table.from_rows([[1]] * 4).to_graph(), "mode 1 occupies 4 rows"),
        (lambda: replica.coefficient(TRIANGLE, N=1), "N = 1 is too small: row 2 has mode 4"),
        (lambda: replica.coefficient(TRIANGLE, N=2.0), "N must be an integer"),
        (lambda: replica.signed_count(MATRIX), "table must be a Table"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(("k", "N"), [(1, 2), (2, 3), (3, 3), (4, 2), (5, 2), (6, 1)])
def test_enumeration_equals_filtering(k, N):
    for L in range(2 * N + 1):
        every = product(combinations(range(1, 2 * N + 1), L), repeat=k)
        expected = [t for t in every if all(sum(t, ()).count(m) % 2 == 0 for m in sum(t, ()))]
        assert sorted(table.rows for table in admissible_tables(k, L, N)) == expected
        assert count_tables(k, L, N) == len(expected)


def test_enumeration_is_lazy():
    first = list(islice(admissible_tables(12, 20, 100), 50))
    assert len(set(first)) == 50
    assert all(table.is_admissible for table in first)
