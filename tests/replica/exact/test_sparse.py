"""The kernel for sparse maps, against dense products of Python's numbers."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from replica.exact.sparse.arithmetic import Exact, Floats
from replica.exact.sparse.keys import numbered, row_keys
from replica.exact.sparse.maps import gathered
from replica.exact.sparse.modular import ColumnBlock, LongMap, in_digits, primes_for, repeated
from replica.system.executors import InProcess

SIZES = st.sampled_from([3, 2**30, 2**31, 2**62, 2**63, 2**200])
INTEGERS = SIZES.flatmap(lambda n: st.sampled_from([n, -n, n - 1, 0]) | st.integers(-n, n))
RATIONALS = st.builds(fmpq, INTEGERS, st.sampled_from([1, 1, 1, 6, 2**31 - 1]))
PLACES = st.integers(0, 2)
HERE = InProcess(), 1


def entries_of(values):
    return st.lists(st.tuples(PLACES, PLACES, values), max_size=12)


def dense(entries):
    matrix = np.zeros((3, 3), dtype=object)
    for row, column, value in entries:
        matrix[row, column] += value
    return matrix


def applied(numbers, entries, vector):
    """The rows that hold an entry, their values, and the denominator of those."""
    rows, columns = (np.array([x[at] for x in entries], dtype=int) for at in range(2))
    weights, values = numbers.values([x[2] for x in entries]), numbers.values(vector)
    terms = weights.times(values.taken(columns))
    examples, found = gathered([rows], terms.array)
    return rows[examples], found, terms.denominator


@settings(max_examples=40, derandomize=True, deadline=None)
@given(entries_of(RATIONALS), st.lists(RATIONALS, min_size=3, max_size=3))
def test_a_map_is_applied_exactly_and_in_floats(entries, vector):
    expected = dense(entries) @ np.array(vector, dtype=object)
    rows, found, denominator = applied(Exact(), entries, vector)
    assert rows.tolist() == sorted({row for row, _, _ in entries})
    assert [fmpq(x, denominator) for x in found] == list(expected[rows])
    size = float(sum(abs(value * vector[column]) for _, column, value in entries))
    for copy in applied(Floats(), entries, vector)[1].T:
        assert copy == pytest.approx(expected[rows].astype(float), abs=1e-12 * size)


def test_a_map_takes_the_elements_of_any_ring():
    x = sympy.Symbol("x")
    _, found, denominator = applied(Exact(), [(1, 0, x), (1, 1, 2)], [Fraction(1, 3), 5])
    assert (found.tolist(), denominator) == ([x + 30], 3)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(entries_of(INTEGERS), st.lists(INTEGERS, min_size=3, max_size=3))
def test_a_map_is_applied_modulo_primes(entries, vector):
    vector = np.array(vector, dtype=object)[:, None]
    rows, columns, values = ([x[at] for x in entries] for at in range(3))
    matrix = LongMap(rows, columns, in_digits(values), (3, 3))
    found = repeated([ColumnBlock(0, matrix)], vector, 2, (InProcess(), 3))
    assert found.tolist() == (dense(entries) @ dense(entries) @ vector).tolist()


@pytest.mark.parametrize("count", [4, 5, 100_000])
def test_heavy_rows_do_not_overflow(count):
    value = 2**30 - 1
    matrix = LongMap([0] * count, range(count), [np.full(count, value)], (1, count))
    primes = np.array(primes_for(2**70))
    expected = [-count * value % p for p in primes.tolist()]
    assert matrix.modulo(np.tile(primes - 1, (count, 1)), primes).tolist() == [expected]


@pytest.mark.parametrize("bound", [0, 2**30 - 1, 2**30, 2**61, 10**200])
def test_both_ends_of_the_bound_are_recovered(bound):
    same = ColumnBlock(0, LongMap([0], [0], in_digits([1]), (1, 1)))
    for x in bound, -bound:
        assert repeated([same], np.array([[x]], dtype=object), 1, HERE).tolist() == [[x]]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(*[st.lists(INTEGERS, min_size=6, max_size=6)] * 2)
def test_an_exact_product_becomes_a_map(left, right):
    matrix = LongMap([0, 0, 0, 1, 1, 1], [0, 1, 2] * 2, in_digits(left), (2, 3))
    left, right = (np.array(x, dtype=object) for x in (left, right))
    expected = left.reshape(2, 3) @ right.reshape(3, 2) * [[1, 0], [1, 1]]
    *places, digits = matrix.times(right.reshape(3, 2), where=np.array([[1, 0], [1, 1]]) > 0)
    product = ColumnBlock(0, LongMap(*places, digits, (2, 2)))
    found = repeated([product], np.eye(2, dtype=int).astype(object), 3, HERE)
    assert found.tolist() == (expected @ expected @ expected).tolist()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 4), st.lists(st.tuples(*[st.sampled_from([0, 1, 2**40, 2**61])] * 4)))
def test_keys_of_many_words_are_told_apart(width, rows):
    matrix = np.array(rows, dtype=np.int64).reshape(-1, 4)[:, :width]
    counts = Counter(row[:width] for row in rows)
    ordered = sorted(counts, key=lambda row: row[::-1])
    numbers, examples = numbered(row_keys(matrix))
    assert [ordered[n] for n in numbers] == [row[:width] for row in rows]
    places, sums = gathered(row_keys(matrix), np.ones(len(rows), dtype=object))
    assert numbers[examples].tolist() == numbers[places].tolist() == list(range(len(ordered)))
    assert sums.tolist() == [counts[row] for row in ordered]


def test_floats_are_refused_as_exact_values():
    with pytest.raises(TypeError, match="takes no floats"):
        Exact().values([1, 0.5])
