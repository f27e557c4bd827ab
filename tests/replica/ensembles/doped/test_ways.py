"""Each way to take the step and to close Phi, against the others and against dense matrices."""

import pickle
from contextlib import ExitStack

import numpy as np
import pytest
import sympy
from sympy import Rational, pi

import replica
from replica import Doped, Region
from replica.ensembles import curves
from replica.ensembles.doped import orbit_matrix, table_orbits
from replica.ensembles.doped.tables import ArrangementMap
from replica.ensembles.layers import closing, folding
from replica.exact.routes import forced
from replica.exact.sparse import modular
from tests.replica.ensembles.doped.dense_circuits import closed, evolved, numeric, random_operator

slow = pytest.mark.slow
ANGLE = sympy.acos(Rational(3, 5)) / 2
LOE = [(1, 2), (3, 4)], [(2, 3), (4, 1)]


def by(question, *ways):
    curves.forget()
    with ExitStack() as stack:
        for way in ways:
            stack.enter_context(forced(way))
        return question()


def purity(operator, cut, qubits, ensemble, group="O"):
    return lambda: replica.operator_purity(2, operator, cut, qubits, group=group, ensemble=ensemble)


def moment(operators, regions, ensemble, group="O"):
    return lambda: replica.average(operators, regions, group=group, ensemble=ensemble)


QUESTIONS = {
    "an odd string": purity("X1", 1, 3, Doped(6, ANGLE)),
    "roots that cancel": purity("Z1", 1, 3, Doped(2, pi / 8)),
    "long entries": purity("X1", 2, 10**6, Doped(2)),
    "damping": purity("X1 + Z1", 1, 2, Doped(3, gate="amplitude_damping(9/25)"), "SO"),
    "symbols in operators": moment(["a Z1 + i X1"] * 2, [Region(3, [(1, 2)], {1: "0"})], Doped(7)),
    "unequal operators": moment(
        ["c1 c2", "c2 c3", "c1 c3"], [Region(3, [(1, 2, 3)]), Region(1, [(1, 3, 2)])], Doped(4)
    ),
    "particles": lambda: replica.state_purity(3, 1, 3, "11", group="U", ensemble=Doped(3)),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_arrays_agree_with_polynomials(name, monkeypatch):
    monkeypatch.setattr(orbit_matrix, "_BLOCK_COLUMNS", 7)
    value = by(QUESTIONS[name], "arrays")
    assert value != 0 and value == by(QUESTIONS[name], "polynomials")


@pytest.mark.parametrize("name", ["an odd string", "damping", "symbols in operators", "particles"])
def test_orbits_of_tables_agree_with_orbits_of_monomials(name, monkeypatch):
    monkeypatch.setattr(table_orbits, "_FOLD_FROM", 1)
    monkeypatch.setattr(folding, "_PIECE", 200)
    values = [by(QUESTIONS[name], "polynomials", x) for x in ("table orbits", "monomial orbits")]
    assert values[0] == values[1]


@pytest.mark.parametrize("group", ["O", "SO", "U"])
@pytest.mark.parametrize(
    "operator, regions",
    [
        ("X1 + 2 Z1", [Region(1, LOE[0]), Region(2, LOE[1])]),
        ("X1 + Z1 Z2 + 1", [Region(2, [(1, 2, 3)]), Region(1, [(1, 2)], {3: "0", 1: "Z"})]),
        ("Y2 + Z1 + 3", [Region(1, [(1, 2)], {1: "Y", 2: "Y"}), Region(1, [], {1: "1", 2: "1"})]),
    ],
)
def test_closing_needs_only_some_row_lengths(operator, regions, group, monkeypatch):
    k = max(r for region in regions for cycle in region.cycles for r in cycle)
    if (k, group) == (4, "U"):
        operator = "Z1"
    question = moment([operator] * k, regions, Doped(1, gate="dephasing(1/5)"), group)
    monkeypatch.setattr(closing, "_FEW_TERMS", 10**9)
    value = by(question)
    monkeypatch.setattr(closing, "_FEW_TERMS", 0)
    assert by(question) == value != 0
    assert k < 4 or by(question, "transfer") == by(question, "paired") == value


def test_pairing_keeps_symbols_and_imaginary_parts(monkeypatch):
    monkeypatch.setattr(closing, "_FEW_TERMS", 0)
    operators = ["a Z1 + X1 Y2", "Z1 + i", "Z2 + 1", "Z1 + Z3"]
    regions = [Region(1, LOE[0]), Region(2, LOE[1])]
    question = moment(operators, regions, Doped(1, gate="dephasing(1/5)"))
    value = by(question, "paired")
    assert value.has(sympy.I) and value.free_symbols and value == by(question, "transfer")


@pytest.mark.parametrize("way", ["arrays", "polynomials"])
def test_a_phi_that_vanishes_or_stays_constant(way):
    forgetting = Doped(7, gate="depolarising(1)")
    assert by(moment(["Z1"] * 4, [Region(1, LOE[0])], forgetting), way) == 0
    assert by(moment(["Z1 + 2"] * 4, [Region(1, LOE[0])], forgetting), way) == 16


def test_one_replica():
    damping = Doped(2, gate="amplitude_damping(1/2)")
    assert replica.average(["Z1 + 3"], [Region(3)], ensemble=damping) == 3
    # Z1 goes to (1 + Z1) / 2 under the adjoint, and a layer spreads Z1 over the three qubits.
    expected = 1 - Rational(5, 6) ** 2
    assert replica.average(["Z1"], [Region(3)], group="U", ensemble=damping) == expected


def swaps(cycles, k):
    """The matrix on one qubit of each replica that makes these swaps, over 2 for each."""
    axes = list(range(k))
    for r, s in cycles:
        axes[r - 1], axes[s - 1] = s - 1, r - 1
    return np.eye(2**k).reshape([2] * k + [-1]).transpose(*axes, k).reshape(2**k, -1) / 4


@slow
def test_arrays_and_few_row_lengths_against_dense_matrices(monkeypatch):
    monkeypatch.setattr(closing, "_FEW_TERMS", 0)
    operator, matrix = random_operator(2, 12, np.random.default_rng(3))
    ensemble = Doped(2, ANGLE)
    tensor = evolved([matrix] * 4, list(map(numeric, ensemble.kraus())), 2, "O", False)
    question = moment([operator] * 4, [Region(1, x) for x in LOE], ensemble)
    expected = closed(tensor, [swaps(x, 4) for x in LOE])
    assert complex(by(question, "arrays")) == pytest.approx(expected, rel=1e-9)


@slow
@pytest.mark.parametrize(
    "question",
    [
        purity("Z1", 2, 5, Doped(7)),
        purity("X1", 2, 4, Doped(6, 0.3)),
        lambda: replica.loe_purity(3, 1, 2, 5, ensemble=Doped(1)),
    ],
)
def test_the_default_ways_agree_with_the_plainest(question, monkeypatch):
    value = by(question)
    monkeypatch.setattr(closing, "_FEW_TERMS", 10**9)
    assert value == by(question, "polynomials", "monomial orbits")


def test_a_curve_of_arrays_takes_each_gate_and_builds_each_column_once(monkeypatch):
    def question(ensemble):
        return purity("X1", 1, 3, ensemble)()

    expected = by(lambda: Doped(5).curve(question), "polynomials")
    gates, starts = [], []
    repeated, block = orbit_matrix.repeated, orbit_matrix.OrbitMatrix._block
    monkeypatch.setattr(orbit_matrix, "repeated", lambda *x: gates.append(x[2]) or repeated(*x))
    monkeypatch.setattr(
        orbit_matrix.OrbitMatrix, "_block", lambda *x: starts.append(x[1]) or block(*x)
    )
    assert by(lambda: Doped(5).curve(question), "arrays") == expected
    assert gates == [1] * 5 and len(starts) == len(set(starts))


def test_the_ways_may_take_turns():
    expected = by(purity("X1", 1, 3, Doped(4)), "polynomials")
    curves.forget()
    for gates, way in enumerate(["arrays", "polynomials", "arrays", "polynomials"], 1):
        with forced(way):
            value = purity("X1", 1, 3, Doped(gates))()
    assert value == expected


def test_jobs_are_no_part_of_the_value():
    ensemble = Doped(3, jobs=2)
    assert {ensemble, Doped(3)} == {Doped(3)} and repr(ensemble) == repr(Doped(3))
    assert ensemble.with_gates(1).jobs == pickle.loads(pickle.dumps(ensemble)).jobs == 2
    stored = Doped.__new__(Doped)  # a pickle of a release holds only these
    vars(stored).update(gates=3, theta=pi / 4, gate=None)
    assert by(purity("X1", 1, 3, stored), "arrays") == by(purity("X1", 1, 3, ensemble))
    with pytest.raises(ValueError, match="jobs must be an integer >= 1"):
        Doped(3, jobs=0)
    with pytest.raises(TypeError, match="scheduler must be"):
        Doped(3, scheduler=8786)


def spy_on_workers(monkeypatch):
    used, run = [], modular.completed

    def completed(executor, task, shares, window):
        shares = list(shares)
        used.append((window, len(shares)))
        return run(executor, task, iter(shares), window)

    monkeypatch.setattr(modular, "completed", completed)
    return used


@slow
def test_processes_give_the_same_answer(monkeypatch):
    expected = by(purity("X1", 1, 3, Doped(12)), "polynomials")
    monkeypatch.setattr("replica.ensembles.doped.stepper.SHORT_PRODUCTS", 0)
    used = spy_on_workers(monkeypatch)
    assert by(purity("X1", 1, 3, Doped(12, jobs=2)), "arrays") == expected
    assert set(used) == {(2, 2)}


@slow
def test_a_cluster_gives_the_same_answer(monkeypatch):
    distributed = pytest.importorskip("distributed")
    expected = by(purity("X1", 1, 3, Doped(12)), "polynomials")
    used = spy_on_workers(monkeypatch)
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": False}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_kwargs": quiet}
    with distributed.LocalCluster(**options, **local, dashboard_address=None) as cluster:
        ensemble = Doped(12, scheduler=cluster.scheduler_address)
        assert by(purity("X1", 1, 3, ensemble), "arrays") == expected
    assert set(used) == {(2, 2)}


def test_a_gate_on_three_qubits_maps_one_table_of_each_orbit(monkeypatch):
    mapped, image = [], ArrangementMap.image
    monkeypatch.setattr(ArrangementMap, "image", lambda *x: mapped.append(1) or image(*x))
    value = by(lambda: replica.loe_purity(2, 1, 1, 3, ensemble=Doped(2, gate="CSWAP")))
    assert value == Rational(1268, 3675) and len(mapped) < 150  # of 747 tables
