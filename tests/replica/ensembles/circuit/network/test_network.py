"""The network of two replicas, against each gate's twirl on dense matrices."""

import random

import numpy as np
import pytest
import sympy

import replica
from replica import Brickwork, Circuit, LimitExceeded, Noise, Region, State
from replica.checks.general_routes import random_region
from replica.ensembles.circuit import states
from replica.ensembles.circuit.network import choice
from replica.ensembles.problems import StateProblem
from replica.exact.groups import as_group
from replica.exact.routes import chosen, forced
from tests.dense_circuits import density_matrix
from tests.replica.ensembles.circuit.replica_matrices import closed, evolved
from tests.support import agrees, slow_after

DIRECTIONS = ["along the chain", "along time"]
MAGIC = [0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]
NOISE = Noise(sympy.Rational(3, 5), sympy.Rational(4, 5))


def random_product(N, rng):
    pieces = []
    while N:
        width = rng.randint(1, min(N, 2))
        pure = [complex(rng.randint(1, 3), rng.randint(-2, 2)) for _ in range(2**width)]
        pieces.append((1, [[3, 1j], [-1j, 1]] if width == 1 and rng.random() < 0.5 else pure))
        N -= width
    return State(*pieces)


CIRCUITS = [
    (3, Brickwork(3, noise=NOISE)),
    (3, Circuit([[(1, 2)], [[(1, 1), (3, 3)], (2, 2)], [(2, 3)]])),
    (3, Circuit([[(2, 3), (1, 1)], []], noise=NOISE)),
    (4, Brickwork(3, ring=True)),
    (4, Brickwork(1)),
    (4, Circuit([[[(1, 1), (3, 3)], [(2, 2), (4, 4)]]])),
]


@pytest.mark.parametrize("group", ["O", "SO", "U"])
@pytest.mark.parametrize("case", slow_after(2, range(len(CIRCUITS))))
def test_any_states_and_boundaries_follow_the_dense_twirl(case, group):
    (N, ensemble), rng = CIRCUITS[case], random.Random(case)
    options = {"group": group, "ensemble": ensemble}
    state, other, target = (random_product(N, rng) for _ in range(3))
    same, unlike = (
        evolved([density_matrix(x, N) for x in (state, y)], ensemble, group, False)
        for y in (state, other)
    )
    boundaries = [
        [Region(1), Region(1, [(1, 2)]), Region(N - 2)],
        [Region(2, [(1, 2)]), Region(N - 2)],
        [Region(N, [], {1: "0", 2: "1"})],
        [Region(1, [(1, 2)], {1: "Z"}), Region(N - 1, [(1, 2)], {2: "0"})],
        [random_region(1, 2, rng), random_region(N - 1, 2, rng)],
    ]
    for direction in DIRECTIONS:
        with forced(direction):
            found = replica.overlap_moment(2, N, state, target, **options)
        both = np.kron(*[density_matrix(target, N)] * 2)
        assert found.is_Rational and float(found) == pytest.approx(np.trace(both @ same), rel=1e-9)
    for regions in boundaries:
        for direction in DIRECTIONS:
            with forced(direction):
                found = replica.state_average([state, other], regions, **options)
            assert complex(found) == pytest.approx(closed(unlike, regions, 2, False), abs=1e-11)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_reference_value(direction):
    with forced(direction):
        assert replica.state_purity(2, 3, 6, ensemble=Brickwork(3)) == sympy.Rational(1489, 2916)


@pytest.mark.parametrize("group", ["O", "SO", "U"])
@pytest.mark.parametrize(
    "ensemble", slow_after(1, [Brickwork(3), Brickwork(2, True), Brickwork(2, noise=NOISE)])
)
def test_the_general_engine_gives_the_same(ensemble, group):
    options = {"group": group, "ensemble": ensemble}
    for question in (
        lambda: replica.state_purity(2, [(2, 3)], 6, State("1+", MAGIC), **options),
        lambda: replica.overlap_moment(2, 4, State(MAGIC), "0101", **options),
    ):
        with forced("boundary evolves"):
            general = question()
        with forced("along the chain"):
            assert question() == general != 0


def test_a_purity_is_a_formula_in_n_once_the_light_cone_fits():
    with forced("along the chain"):
        formula = replica.state_purity(2, 8, ensemble=Brickwork(8), with_range=True)
    assert formula.valid.subs("N", 16)
    assert formula.value == replica.state_purity(2, 500, 1001, ensemble=Brickwork(8))


def test_gates_outside_the_light_cone_change_nothing():
    """A swap given as a matrix is not recognised, so that every gate is kept."""
    swap = Region.from_matrix(7, [[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    trace = Region.from_matrix(9, sympy.eye(4))
    state = State((3, [[3, 1], [1, 1]]), "+1", (2, MAGIC))
    for ensemble in (Brickwork(3), Brickwork(3, ring=True), Brickwork(3, noise=NOISE)):
        with forced("along the chain"):
            whole = replica.state_average([state] * 2, [swap, trace], ensemble=ensemble)
            assert replica.state_purity(2, 7, 16, state, ensemble=ensemble) == whole


@pytest.mark.parametrize("group", ["O", "SO", "U"])
def test_a_gate_that_drops_out_may_have_one_that_stays_in_its_gap(group):
    """The gate on the qubits 1 and 3 meets only the identity, and the string of the other."""
    circuit = Circuit([[[(1, 1), (3, 3)]], [[(2, 2), (4, 4)]]])
    state, regions = State([1, 2], [2, 1], [1, 3], [3, 2]), [Region(3), Region(1, [(1, 2)])]
    mean = evolved([density_matrix(state, 4)] * 2, circuit, group, False)
    with forced("along time"):
        found = replica.state_average([state] * 2, regions, group=group, ensemble=circuit)
    assert complex(found) == pytest.approx(closed(mean, regions, 2, False), abs=1e-11)


def test_the_two_cuts_of_a_ring_agree_with_sampled_circuits():
    ensemble = Brickwork(2, ring=True)
    exact = replica.state_purity(2, 3, 6, "+", ensemble=ensemble)
    regions = [Region(3, [(1, 2)]), Region(3)]
    estimate = replica.sample_state_average(["+"] * 2, regions, 120, ensemble=ensemble)
    assert agrees(estimate, exact)
    assert not agrees(estimate, replica.state_purity(2, 3, 6, "+", ensemble=Brickwork(2)))


@pytest.mark.parametrize("group", ["O", "SO", "U"])
def test_a_deep_circuit_ends_at_the_haar_value(group):
    deep = Brickwork(150, exact=False)
    for question in (
        lambda **x: replica.overlap_moment(2, 4, State(MAGIC), "11", **x),
        lambda **x: replica.state_purity(2, 2, 4, "+1", **x),
    ):
        with forced("along time"):
            found = question(group=group, ensemble=deep)
        assert found == pytest.approx(float(question(group=group)), rel=1e-11)


@pytest.mark.parametrize(("group", "N"), [("O", 200), ("SO", 24), ("U", 12)])
def test_floats_have_ten_digits(group, N):
    question = {"state": State((N // 4, MAGIC)), "target": "01" * (N // 2), "group": group}
    exact, rounded = (
        replica.overlap_moment(2, N, ensemble=Brickwork(4, exact=x), **question)
        for x in (True, False)
    )
    assert type(rounded) is float and 0 < rounded == pytest.approx(float(exact), rel=1e-11, abs=0)


@pytest.mark.parametrize("p", [1e-3, 1e-5, 1e-9])
def test_floats_keep_their_digits_where_only_weak_noise_reaches_the_target(p):
    exact, rounded = (
        replica.overlap_moment(
            2, 4, "11", "0011", group="U", ensemble=Brickwork(2, False, Noise.depolarising(p), x)
        )
        for x in (True, False)
    )
    assert rounded == pytest.approx(float(exact), rel=1e-10, abs=0)


def test_floats_that_cancel_are_not_trusted():
    """SO(4) keeps the parity, so that nearly all of this state misses the target."""
    state = State([sympy.Rational(1, 10**6), 1])
    exact, rounded = (
        replica.overlap_moment(2, 6, state, group="SO", ensemble=Brickwork(3, exact=x))
        for x in (True, False)
    )
    assert 0 < rounded == pytest.approx(float(exact), rel=1e-11, abs=0)


def test_noise_and_amplitudes_can_be_symbols():
    p, a = sympy.symbols("p a", real=True)

    def purity(p, a):
        ensemble = Brickwork(2, noise=Noise.depolarising(p))
        with forced("along the chain"):
            return replica.state_purity(2, 2, 4, State("1", [1, a]), ensemble=ensemble)

    values = {p: sympy.Rational(1, 7), a: sympy.sqrt(2)}
    assert sympy.simplify(purity(p, a).subs(values) - purity(*values.values())) == 0


@pytest.mark.parametrize(("depth", "route"), [(10, "along the chain"), (20, "boundary evolves")])
def test_a_small_subsystem_of_a_deep_circuit_is_left_to_the_blocks(depth, route):
    problem = StateProblem([State()] * 2, [Region(4, [(1, 2)]), Region(36)], as_group("O"))
    assert chosen(Brickwork(depth, exact=False).state_routes(problem)).name == route


def test_what_is_too_large_is_refused_with_a_pointer_to_a_tolerance():
    with pytest.raises(LimitExceeded, match="tolerance="):
        replica.state_purity(2, 50, 100, ensemble=Brickwork(40), max_seconds=5)


def test_the_other_side_evolves_if_the_cheaper_one_is_too_large(monkeypatch):
    def ask():
        return replica.state_purity(2, 1, 3, "010", ensemble=Brickwork(3, noise=NOISE))

    with forced("along time"):
        expected = ask()
    solved, tried = states._solved, []

    def refusing_the_first(problem, written, on_states, exact):
        tried.append(on_states)
        if len(tried) == 1:
            raise LimitExceeded("too large")
        return solved(problem, written, on_states, exact)

    monkeypatch.setattr(states, "_solved", refusing_the_first)
    monkeypatch.setattr(choice, "MAX_REPLICAS", 0)  # so that no network can answer
    assert ask() == expected and sorted(tried) == [False, True]
