"""Doped circuits, against dense matrices, sampling, the chain at k = 2 and known identities."""

import pickle
from fractions import Fraction
from itertools import product
from math import comb

import numpy as np
import pytest
import sympy
from sympy import I, Rational, pi, sqrt

import replica
from replica import Doped, M, N, Region, State
from replica.checks.sampling import sample_average, sample_state_average
from replica.ensembles import curves
from replica.ensembles.doped import parts, step
from symfun import LimitExceeded
from symfun.common.watch import watching
from tests.replica.ensembles.doped.dense_circuits import (
    closed,
    evolved,
    numeric,
    random_boundary,
    random_operator,
)
from tests.support import agrees, word_matrix

slow = pytest.mark.slow
theta, p = sympy.symbols("theta p")
ANGLE = sympy.acos(Rational(3, 5)) / 2
c, s = Rational(3, 5), Rational(4, 5)
SWAP = [[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]
CZ = np.diag([1, 1, 1, -1])
PAIRING = [[c, 0, 0, s * I], [0, 0, I, 0], [0, c + s * I, 0, 0], [s, 0, 0, -c * I]]
HOPPING = [[1, 0, 0, 0], [0, c, s * I, 0], [0, s, -c * I, 0], [0, 0, 0, s + c * I]]
FREDKIN = np.eye(8, dtype=int)[[0, 1, 2, 3, 4, 6, 5, 7]]
DEPHASING = [sqrt(1 - p) * sympy.eye(2), sqrt(p) * sympy.diag(1, -1)]


def decay(source, target):
    """A channel that is not unital: one basis state of two qubits decays to another."""
    stay, jump = sympy.eye(4), sympy.zeros(4)
    stay[source, source], jump[target, source] = c * I, s
    return [stay, jump]


GATES = {
    "angle": {"theta": ANGLE},
    "root": {"theta": pi / 16},
    "seventh": {"theta": pi / 7},
    "pairing": {"gate": PAIRING},
    "hopping": {"gate": HOPPING},
    "pair loss": {"gate": decay(3, 0)},
    "drift": {"gate": decay(1, 2)},
    "dephasing": {"gate": [K.subs(p, Rational(1, 3)) for K in DEPHASING]},
    "fredkin": {"gate": FREDKIN},
}
NOT_FOR_U = ("pairing", "pair loss")


@pytest.fixture(autouse=True)
def nothing_kept():
    curves.forget()


def dense_kraus(name):
    if "theta" in GATES[name]:
        angle = float(GATES[name]["theta"])
        quartic = word_matrix("XI") @ word_matrix("YI") @ word_matrix("ZX") @ word_matrix("ZY")
        return [np.cos(angle) * np.eye(4) + 1j * np.sin(angle) * quartic]
    gate = GATES[name]["gate"]
    return list(map(numeric, gate if len(gate) == 2 else [gate]))


def check_operators(name, group, qubits, k, gates, equal=False):
    rng = np.random.default_rng([qubits, k])
    drawn = [random_operator(qubits, 12, rng) for _ in range(k)]
    operators, matrices = zip(*([drawn[0]] * k if equal else drawn), strict=True)
    joins, regions = random_boundary(qubits, k, rng)
    expected = closed(evolved(matrices, dense_kraus(name), gates, group, False), joins)
    value = replica.average(operators, regions, group=group, ensemble=Doped(gates, **GATES[name]))
    assert complex(value) == pytest.approx(expected, rel=1e-9)
    assert complex(replica.average(operators, regions, group=group)) != pytest.approx(expected)


def cases(names):
    listed = product(names, ("O", "SO", "U"))
    return [(name, group) for name, group in listed if group != "U" or name not in NOT_FOR_U]


@pytest.mark.parametrize("name, group", cases(["angle", "pair loss", "drift"]))
def test_any_operators_where_the_gate_covers_the_chain(name, group):
    check_operators(name, group, qubits=2, k=2, gates=2)


@slow
@pytest.mark.parametrize(
    "name, group",
    [
        *cases(["angle", "hopping", "pair loss", "dephasing", "fredkin"]),
        ("root", "U"),
        ("seventh", "U"),
    ],
)
def test_any_operators_on_three_qubits(name, group):
    check_operators(name, group, qubits=3, k=2, gates=2)


@slow
@pytest.mark.parametrize("name, group", cases(["angle", "pairing", "drift"]))
def test_three_replicas(name, group):
    check_operators(name, group, qubits=2, k=3, gates=2)


@pytest.mark.parametrize("group", ["O", "SO"])
def test_a_channel_on_a_single_qubit(group):
    operators, matrices = (
        ["X1 + 2 Z1 + 1", "Y1 + X1 + Z1"],
        [[[3, 1], [1, -1]], [[1, 1 - 1j], [1 + 1j, -1]]],
    )
    joins, regions = random_boundary(1, 2, np.random.default_rng(1))
    expected = closed(
        evolved(list(map(np.array, matrices)), dense_kraus("dephasing"), 2, group, False), joins
    )
    value = replica.average(
        operators, regions, group=group, ensemble=Doped(2, **GATES["dephasing"])
    )
    assert complex(value) == pytest.approx(expected)


@slow
@pytest.mark.parametrize(
    "name, group, k", [("pair loss", "O", 4), ("angle", "O", 4), ("angle", "U", 3)]
)
def test_folding_equal_replicas_and_cutting_into_boxes(name, group, k, monkeypatch):
    monkeypatch.setattr(step, "_BOX_TERMS", 10)
    check_operators(name, group, qubits=2, k=k, gates=2, equal=True)


@pytest.mark.parametrize("name, group", cases(["pair loss", "drift"]))
def test_a_channel_acts_on_states_as_given(name, group):
    vectors = np.array([[1, 2, 1j, 0], [0, 1, -1, 3]])
    densities = [np.outer(v, v.conj()) / np.vdot(v, v) for v in vectors]
    joins, regions = random_boundary(2, 2, np.random.default_rng(2))
    states = [State((1, list(v))) for v in vectors]
    value = replica.state_average(states, regions, group=group, ensemble=Doped(2, **GATES[name]))
    right, adjoint = (
        closed(evolved(densities, dense_kraus(name), 2, group, side), joins)
        for side in (True, False)
    )
    assert complex(value) == pytest.approx(right) and right != pytest.approx(adjoint)


@slow
@pytest.mark.parametrize(
    "name, group", [("angle", "O"), ("pairing", "SO"), ("hopping", "U"), ("pair loss", "O")]
)
def test_operators_against_sampling(name, group):
    operators, ensemble = ["Z1"] * 4, Doped(2, **GATES[name])
    regions = [Region(1, [(1, 2), (3, 4)]), Region(2, [(2, 3), (4, 1)])]
    estimate = sample_average(operators, regions, 300, group=group, ensemble=ensemble)
    assert agrees(estimate, replica.average(operators, regions, group=group, ensemble=ensemble))
    assert not agrees(estimate, replica.average(operators, regions, group=group))


@slow
@pytest.mark.parametrize("name, group", [("angle", "SO"), ("pair loss", "O"), ("drift", "U")])
def test_states_against_sampling(name, group):
    states, ensemble = ["1100"] * 3, Doped(2, **GATES[name])
    regions = [Region(2, [(1, 2, 3)]), Region(2)]
    estimate = sample_state_average(states, regions, 400, group=group, ensemble=ensemble)
    assert agrees(estimate, replica.state_average(states, regions, group=group, ensemble=ensemble))
    assert not agrees(estimate, replica.state_average(states, regions, group=group))


def chain(weights, d, strength, gates):
    """The weight on each string length, after the moves L -> L +- 2."""
    for _ in range(gates):
        moved = dict.fromkeys(range(-2, d + 3), Fraction(0))
        for L in range(d + 1):
            up = strength * L * comb(d - L, 3) / comb(d, 4)
            down = strength * comb(L, 3) * (d - L) / comb(d, 4)
            for length, chance in ((L + 2, up), (L - 2, down), (L, 1 - up - down)):
                moved[length] += weights.get(L, 0) * chance
        weights = moved
    return weights


@pytest.mark.parametrize("qubits, gates", [(2, 3), (3, 8), (20, 80)])
def test_two_replicas_follow_the_chain(qubits, gates):
    d, cut, ensemble = 2 * qubits, qubits // 2, Doped(gates, ANGLE)
    vacuum = chain({2 * n: comb(qubits, n) for n in range(qubits + 1)}, d, Fraction(16, 25), gates)
    inside = sum(vacuum[L] * comb(2 * cut, L) / comb(d, L) for L in range(d + 1))
    assert replica.state_purity(2, cut, qubits, ensemble=ensemble) == inside / 2**cut
    pair = chain({2: 1}, d, Fraction(16, 25), gates)
    square = sum(pair[2 * n] * comb(qubits, n) / comb(d, 2 * n) for n in range(qubits + 1))
    assert replica.expectation_moment(["Z1"] * 2, qubits, ensemble=ensemble) == square


def test_a_known_value():
    assert replica.loe_purity(2, 1, 1, 3, ensemble=Doped(1, ANGLE)) == Rational(26758, 65625)


@pytest.mark.parametrize("gate", [SWAP, CZ, "1/2 + 1/2 X1 X2 + 1/2 Y1 Y2 + 1/2 Z1 Z2"])
def test_swap_and_cz_are_the_quartic_gate_at_a_quarter_of_pi(gate):
    value = replica.loe_purity(2, 1, 2, 4, ensemble=Doped(2, gate=gate))
    assert value == replica.loe_purity(2, 1, 2, 4, ensemble=Doped(2))
    assert value != replica.loe_purity(2, 1, 2, 4)


@pytest.mark.parametrize(
    "group, ensemble",
    [
        ("O", Doped(0)),
        ("U", Doped(0, gate=SWAP)),
        ("O", Doped(3, 0)),
        ("SO", Doped(3, pi / 2)),
        ("O", Doped(2, gate="3/5 + 4/5 i X1 X2")),
        ("SO", Doped(2, gate=sympy.diag(1, sympy.exp(I * theta)))),
        ("U", Doped(2, gate=np.array(SWAP) @ CZ)),
        ("U", Doped(2, gate=[[1, 0], [0, I]])),
        pytest.param("SO", Doped(1, gate="3/5 + 4/5 i X1 Z2 Y3"), marks=slow),
    ],
)
def test_no_gate_or_a_gaussian_one_changes_nothing(group, ensemble):
    for qubits in (max(2, ensemble.qubits), N):
        value = replica.operator_purity(
            2, "Z1", 1, qubits, group=group, ensemble=ensemble, with_range=True
        ).value
        assert (
            value == replica.operator_purity(2, "Z1", 1, qubits, group=group, with_range=True).value
        )


POINT = {theta: ANGLE, p: Rational(9, 25)}


@pytest.mark.parametrize(
    "group, operators, gate",
    [
        ("O", ["X1"] * 4, {"theta": theta}),
        ("SO", ["X1", "X1 + Y1"], {"theta": theta}),
        ("O", ["Z1", "Z1 + X1 X2"], {"gate": DEPHASING}),
        pytest.param("U", ["a1", "a1^"], {"theta": theta}, marks=slow),
        pytest.param("O", ["Z1"] * 4, {"theta": theta}, marks=slow),
        pytest.param("O", ["sum(Z1 Z2 + Z1)", "sum(Z1)"], {"gate": decay(3, 0)}, marks=slow),
        pytest.param("SO", ["c1 c2", "c2 c3", "c1 c3"], {"gate": decay(3, 0)}, marks=slow),
        pytest.param("U", ["Z1"] * 2, {"gate": FREDKIN}, marks=slow),
    ],
)
def test_a_formula_holds_over_its_whole_range(group, operators, gate):
    k, ensemble = len(operators), Doped(2, **gate)
    if ensemble.gate is None:
        at_point = Doped(2, ANGLE)
    else:
        at_point = Doped(2, gate=[K.subs(POINT) for K in ensemble.gate])

    def mean(cut, qubits, ensemble):
        regions = [Region(cut, [range(1, k + 1)]), Region(qubits - cut, [(1, 2)], {1: "0"})]
        if k == 4:
            regions = [Region(cut, [(1, 2), (3, 4)]), Region(qubits - cut, [(2, 3), (4, 1)])]
        return replica.average(operators, regions, group=group, ensemble=ensemble, with_range=True)

    value, valid = mean(M, N, ensemble)
    inside = [(m, n) for n in range(1, 6) for m in range(n + 1) if valid.subs({M: m, N: n})]
    assert len(inside) >= 6 and value != 0
    value = value.xreplace(POINT)
    for m, n in inside:
        formula = value.xreplace({M: sympy.S(m), N: sympy.S(n)})
        assert sympy.expand(formula - mean(m, n, at_point).value) == 0


@slow
@pytest.mark.parametrize("name, group", cases(["angle", "drift"]))
def test_a_formula_for_a_state_holds_over_its_whole_range(name, group):
    def purity(qubits):
        options = {"group": group, "ensemble": Doped(2, **GATES[name]), "with_range": True}
        return replica.state_purity(2, 2, qubits, "1+", **options)

    value, valid = purity(N)
    inside = [n for n in range(1, 7) if valid.subs(N, n)]
    assert len(inside) >= 4
    assert [value.subs(N, n) for n in inside] == [purity(n).value for n in inside]


def test_the_range_starts_where_the_gate_fits_and_theta_enters_by_its_sine_squared():
    value, valid = replica.operator_purity(2, "X1", 1, ensemble=Doped(1, theta), with_range=True)
    assert valid.subs(N, 2) and not valid.subs(N, 1)
    assert sympy.Poly(value, sympy.sin(2 * theta)).monoms() == [(4,), (2,), (0,)]


def test_an_angle_may_hold_the_number_of_qubits():
    def mean(qubits, angle):
        return replica.expectation_moment(["Z1"] * 2, qubits, ensemble=Doped(2, angle))

    assert mean(6, pi / N) == mean(N, pi / N).subs(N, 6) == mean(6, pi / 6)


def test_sizes_with_fractions_and_several_symbols():
    def mean(first, second):
        regions = [Region(first, [(1, 2)]), Region(second, [], {1: "0", 2: "0"})]
        return replica.average(["Z1"] * 2, regions, ensemble=Doped(2), with_range=True).value

    assert mean(M / 3, N / 4).subs({M: 6, N: 20}) == mean(2, 5)


def test_a_curve_and_a_plain_loop_take_each_gate_once(monkeypatch):
    def question(ensemble):
        return replica.operator_purity(2, "X1", 1, 3, ensemble=ensemble)

    apart = []
    for gates in range(5):
        curves.forget()
        apart.append(question(Doped(gates)))
    curves.forget()
    calls, reports, step = [], [], parts.apply_gate
    monkeypatch.setattr(parts, "apply_gate", lambda *x: calls.append(1) or step(*x))
    with watching(lambda *report: reports.append(report)):
        assert Doped(4).curve(question) == apart
    assert len(calls) == 4 and {(n, 5) for n in range(1, 6)} <= set(reports)
    curves.forget()
    assert [question(Doped(gates)) for gates in range(5)] == apart and len(calls) == 8


def test_an_evolution_that_is_stopped_leaves_later_answers_right(monkeypatch):
    def question(gates):
        return replica.expectation_moment(["Z1"] * 2, 4, ensemble=Doped(gates))

    def stop(*_):
        raise KeyboardInterrupt

    expected = question(3)
    curves.forget()
    question(1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(parts, "_lowest_terms", stop)
        question(3)
    assert question(3) == expected


def test_a_kept_evolution_answers_only_its_own_question():
    questions = [
        lambda: replica.expectation_moment(["Z1"] * 2, 3, ensemble=Doped(1, gate=decay(3, 0))),
        lambda: replica.expectation_moment(["Z1"] * 2, 4, ensemble=Doped(1, gate=decay(3, 0))),
        lambda: replica.expectation_moment(["Z1"] * 2, 3, ensemble=Doped(1)),
        lambda: replica.expectation_moment(["J Z1"] * 2, 3, ensemble=Doped(1)),
        lambda: replica.expectation_moment(["h Z1"] * 2, 3, ensemble=Doped(1)),
        lambda: replica.expectation_moment(["Z1/2"] * 2, 3, ensemble=Doped(1)),
        lambda: replica.expectation_moment(["Z1"] * 2, 3, group="U", state="1", ensemble=Doped(1)),
    ]
    together = [question() for question in questions]
    assert together == [curves.forget() or question() for question in questions]


@pytest.mark.parametrize(
    "question",
    [
        lambda: replica.loe_purity(2, 2, 50, 100, ensemble=Doped(100)),
        lambda: replica.loe_purity(2, 2, M, N, ensemble=Doped(30, theta)),
        lambda: replica.loe_purity(3, 2, 4, 8, ensemble=Doped(6)),
        lambda: replica.expectation_moment(["Z1"] * 2, 3, ensemble=Doped(10**9)),
    ],
)
def test_oversized_work_is_refused_before_any_gate(question, monkeypatch):
    monkeypatch.setattr(parts, "apply_gate", None)
    with pytest.raises(LimitExceeded, match="by estimate"):
        question()


@pytest.mark.parametrize(
    "arguments, error, cause",
    [
        ({"gates": -1}, ValueError, "gates must be an integer >= 0"),
        ({"gates": 1.0}, TypeError, "gates must be an integer"),
        ({"theta": "pi/8"}, TypeError, "theta must be a number"),
        ({"theta": I}, ValueError, "theta must be real"),
        ({"theta": pi, "gate": SWAP}, ValueError, "not both"),
        ({"gate": 3}, TypeError, "gate must be an Operator"),
        ({"gate": []}, ValueError, "empty"),
        ({"gate": np.eye(3)}, ValueError, "3 x 3"),
        ({"gate": [["a", 0], [0, 1]]}, TypeError, "each entry"),
        ({"gate": [np.eye(2), np.eye(4)]}, ValueError, "one size"),
        ({"gate": "Z4"}, ValueError, "qubit 4"),
        ({"gate": "Z1 + Z2"}, ValueError, "not unitary"),
        ({"gate": [[1, 0], [0, p]]}, ValueError, "not unitary"),
        ({"gate": ["1/2", "1/2 Z1"]}, ValueError, "not trace-preserving"),
        ({"gate": [K.T for K in decay(3, 0)]}, ValueError, "not trace-preserving"),
        ({"gate": [[1, 0], [0, sympy.conjugate(p)]]}, ValueError, "symbols in a gate are real"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(arguments, error, cause):
    with pytest.raises(error, match=cause):
        Doped(**{"gates": 1} | arguments)


def test_a_gate_must_suit_the_group_and_the_chain():
    with pytest.raises(ValueError, match="breaks the particle number"):
        replica.loe_purity(2, 2, 1, 3, group="U", ensemble=Doped(1, gate=PAIRING))
    with pytest.raises(ValueError, match="3 qubits, but there are only N = 2"):
        replica.loe_purity(2, 2, 1, 2, ensemble=Doped(1, gate=FREDKIN))


def test_an_ensemble_is_a_value():
    assert Doped(2, gate="Z1 Z2") == Doped(2, gate=np.diag([1.0, -1.0, -1.0, 1.0]))
    assert numeric(Doped(1, ANGLE).kraus()[0]) == pytest.approx(dense_kraus("angle")[0])
    for ensemble in (Doped(3, theta), Doped(1, gate=HOPPING), Doped(2, gate=DEPHASING)):
        names = vars(sympy) | {"Doped": Doped, "theta": theta, "p": p}
        assert {ensemble, eval(repr(ensemble), names), pickle.loads(pickle.dumps(ensemble))} == {
            ensemble
        }


def test_n_in_a_named_gate_is_the_number_of_qubits():
    in_n, fixed, other = (
        replica.state_purity(2, 2, 4, ensemble=Doped(1, gate=f"CPHASE(pi/{n})")) for n in "N43"
    )
    assert in_n == fixed != other


def test_over_so_the_range_leaves_out_the_chain_that_a_string_fills():
    def mean(n, **options):
        return replica.expectation_moment(["Z1 Z2 Z3"], n, group="SO", ensemble=Doped(1), **options)

    assert mean(replica.N, with_range=True) == (0, replica.N >= 4)
    assert [mean(3), mean(4)] == [1, 0]
