"""The row-by-row sum against the sum by levels, ranges with many regions, and merged replicas."""

import random

import pytest
import sympy

from replica import M, N, Operator, Region, average, operator_purity, sample_average
from replica.boundaries.chain import by_rows, transfer
from replica.boundaries.site import moves
from replica.checks.general_routes import random_operator, random_region
from tests.replica.boundaries.ranges import INSIDE, OUTSIDE, check_range, sized
from tests.support import agrees

a, b, c = sympy.symbols("a b c")


def string(L):
    return Operator.majorana(*range(1, L + 1))


def by_both(monkeypatch, question):
    used, real = [], by_rows.constant_terms
    with monkeypatch.context() as patch:
        patch.setattr(by_rows, "constant_terms", lambda *x: used.append(len(x[1])) or real(*x))
        patch.setattr(transfer, "_FEW_TERMS", 0)
        first = question()
    with monkeypatch.context() as patch:
        patch.setattr(by_rows, "commuting_end", lambda *_: [])
        assert question() == first
    return max(used, default=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "operator", "group"),
    [
        (2, string(5), "O"),
        (3, string(2), "O"),
        (2, "X1 + h Z1 + Y1 Y2", "O"),
        (2, "X1 + Z1", "U"),
        pytest.param(3, string(4), "O", marks=pytest.mark.slow),
        pytest.param(4, string(2), "O", marks=pytest.mark.slow),
    ],
)
def test_three_regions_by_rows_and_by_levels(monkeypatch, alpha, operator, group):
    def purity(first, last, qubits):
        return lambda: operator_purity(
            alpha, operator, [(first, last)], qubits, group=group, with_range=True
        )

    assert by_both(monkeypatch, purity(a + 1, a + b, a + b + c)) == 3
    for size in (1, 2):
        assert by_both(monkeypatch, purity(2, 1 + size, 5)) == 3


@pytest.mark.slow
@pytest.mark.parametrize("group", ["O", "SO", "U"])
def test_random_boundaries_by_rows_and_by_levels(monkeypatch, group):
    rng, runs = random.Random(group), set()
    for _ in range(12):
        k = rng.choice([2, 3, 4] if group != "U" else [2, 3])
        operators = [random_operator(2, 4, rng) for _ in range(k)]
        regions = [random_region(rng.choice([1, 2, x]), k, rng) for x in (a, b, c)]
        regions = [
            Region(x.size, x.cycles, {r: w for r, w in x.inserts.items() if w not in "XY"})
            for x in regions
        ]
        problem = (operators, regions)
        runs.add(by_both(monkeypatch, lambda x=problem: average(*x, group=group, with_range=True)))
    assert 3 in runs


def test_a_middle_interval_at_six_replicas_against_dense_matrices():
    inside, outside = [(1, 2), (3, 4), (5, 6)], [(2, 3), (4, 5), (6, 1)]
    problem = ["Z1"] * 6, [Region(1, outside), Region(1, inside), Region(1, outside)]
    assert agrees(sample_average(*problem, 300), average(*problem))


def test_long_polynomials_are_lowered_in_pieces(monkeypatch):
    whole = operator_purity(3, string(2), [(2, 3)], 5)
    monkeypatch.setattr(moves, "_LONG", 5)
    assert operator_purity(3, string(2), [(2, 3)], 5) == whole


def test_the_range_of_many_regions():
    sizes = sympy.symbols("m1:13")
    regions = [Region(x, INSIDE if n % 2 else OUTSIDE) for n, x in enumerate(sizes)]
    value, valid = average(["X1"] * 4, regions, with_range=True)
    assert valid == sympy.And(sizes[0] >= 0, sizes[-1] >= 0, *(x >= 1 for x in sizes[1:-1]))
    point = dict(zip(sizes, [0, 1, 2, 1, 1, 3, 1, 1, 2, 1, 1, 0], strict=True))
    assert value.subs(point) == average(["X1"] * 4, sized(regions, point))
    point[sizes[4]] = 0
    assert value.subs(point) != average(["X1"] * 4, sized(regions, point))


def test_sizes_that_depend_on_each_other():
    regions = [Region(a, INSIDE), Region(b, OUTSIDE), Region(2 * b, INSIDE), Region(a, OUTSIDE)]
    valid, wrong = check_range(["Z1"] * 4, regions, (a, b), 2)
    assert valid == (a >= 0) & (b >= 2) and max(point[1] for point in wrong) == 1


def test_sixteen_replicas_in_one_cycle():
    cycle = [range(1, 17)]
    assert average(["X1"] * 16, [Region(N, cycle)]) == 1
    assert average(["X1", "Y1"] * 7 + ["Z1", "Z1"], [Region(N, cycle)]) == 0
    probed = [Region(M, cycle, {3: "Z", 16: "Z"}), Region(N - M, cycle)]
    two = [Region(M, [(1, 2)], {1: "Z", 2: "Z"}), Region(N - M, [(1, 2)])]
    assert average(["X1"] * 16, probed) == average(["X1"] * 2, two)
    assert average(["X1"] * 16, probed).subs({M: 1, N: 5}) == sympy.Rational(3, 5)


def test_merged_replicas_against_dense_matrices():
    operators = ["X1", "Y1 Z2", "X2", "Y2", "Z1"]
    regions = [Region(1, [(1, 2), (4, 3, 5)], {2: "Z", 5: "0"}), Region(1, [(1, 2, 4, 3, 5)])]
    exact = average(operators, regions, group="U")
    assert exact != 0 and agrees(sample_average(operators, regions, 600, group="U"), exact)


def test_long_powers_of_a_fraction():
    entry = sympy.Rational(3, 7)
    region = Region.from_matrix(20_000, sympy.diag(entry, entry))
    assert average(["1"], [region]) == (2 * entry) ** 20_000
    with pytest.raises(ValueError, match="powers of 6/7 is 100000000"):
        average(["1"], [Region.from_matrix(10**8, region.matrix)])
