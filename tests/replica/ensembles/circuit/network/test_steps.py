"""Circuits of all kinds of step, against dense matrices, `Doped` and known values."""

import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy

import replica
from replica import (
    Brickwork,
    Choice,
    Circuit,
    Doped,
    Gate,
    Measure,
    Noise,
    Operator,
    Region,
    Rotation,
    State,
)
from replica.checks.general_routes import random_region
from replica.ensembles.circuit.network import contraction
from replica.ensembles.circuit.symmetries import without_matchgates
from replica.ensembles.problems import OperatorProblem, StateProblem
from replica.exact.groups import as_group
from replica.exact.routes import Route, forced
from tests.replica.ensembles.circuit.replica_matrices import closed, evolved
from tests.support import slow_after, word_matrix

NETWORK = ["along the chain", "along time", "listed", "matrix product"]
GATES = {
    1: ["H", "T", "X1", "amplitude_damping(9/25)", "dephasing(1/3)", "3/5 + 4/5 i Y1"],
    2: ["CZ", "SWAP", "CNOT", "CPHASE(pi/3)", "FSIM(pi/6, pi/2)", "3/5 + 4/5 i X1 Z2"],
    3: ["CCZ", "CSWAP"],
}
GENERATORS = {
    1: ["Z1", "pi Y1", "X1 + Z1", "X1 + sqrt(3) Y1"],
    2: ["X1 X2", "Z1 Y2", "X1 X2 + Y1 Y2", "Z1 X2 - X2"],
    3: ["X1 Z2 Y3", "Z1 Z2 Z3"],
}


def random_step(qubits, k, rng, kinds="HHHGGRCM"):
    kind = rng.choice(kinds)
    if kind == "G":
        replicas = [rng.randint(1, k)] if rng.random() < 0.2 else None
        return Gate(rng.choice(GATES[len(qubits)]), *qubits, replicas=replicas)
    if kind == "R":
        return Rotation(rng.choice(GENERATORS[len(qubits)]), *qubits)
    if kind == "M":
        return Measure(*qubits[:2])
    if kind == "C":
        neighbours = max(qubits[:2]) - min(qubits[:2]) < 2
        first = random_step(qubits[:2], k, rng, "HGRM" if neighbours else "GRM")
        return Choice((sympy.Rational(1, 3), first), (0.25, random_step(qubits[-1:], k, rng)))
    return [(qubit, qubit) for qubit in qubits]


def random_layers(N, k, rng, kinds):
    """Some qubits stay idle in each layer, and now and then one in all."""
    active = rng.sample(range(1, N + 1), N - (N > 2 and rng.random() < 0.3))
    layers = []
    for _ in range(rng.randint(2, 4)):
        free, layer = rng.sample(active, len(active)), []
        while free and (not layer or rng.random() < 0.8):
            width = rng.choice([1, 2, 2, 2, 3] if k < 3 else [1, 2, 2])
            layer.append(random_step(free[:width], k, rng, kinds))
            free = free[width:]
        layers.append(layer)
    return layers


def random_state(N, rng):
    """A product state, and its density matrix."""
    pieces, vector = [], np.ones(1)
    while N:
        width = rng.randint(1, min(N, 2))
        amplitudes = [complex(rng.randint(1, 3), rng.randint(-2, 2)) for _ in range(2**width)]
        pieces.append((1, amplitudes))
        vector, N = np.kron(vector, amplitudes), N - width
    return State(*pieces), np.outer(vector, vector.conj()) / np.vdot(vector, vector)


def random_operator(N, rng):
    """A sum of many words, and its matrix."""
    terms = [(rng.randint(1, 3), "".join(rng.choices("IXYZ", k=N))) for _ in range(6)]
    terms += [(1j, "Z" * N), (2, "I" * (N - 1) + "Z")]
    operator = sum(value * Operator.pauli(word) for value, word in terms)
    return operator, sum(value * word_matrix(word) for value, word in terms)


def random_regions(N, k, rng):
    cut, cycle = rng.randint(1, N - 1), [tuple(range(1, k + 1))]
    return [
        [Region(cut, cycle), Region(N - cut)],
        [Region(cut), Region(N - cut, [], dict.fromkeys(cycle[0], "0"))],
        [random_region(cut, k, rng), random_region(N - cut, k, rng)],
    ]


def network_values(layers, noise, routes_of):
    """What each route of the network gives, exactly and in floats."""
    found = {}
    for options in ({}, {"exact": False}, {"tolerance": 1e-9}):
        routes = routes_of(Circuit(layers, noise, **options).weighted())
        own = [x for x in routes if isinstance(x, Route) and x.name in NETWORK]
        dearer = [x for x in own if x.name.startswith("along")][-1]
        for route in own[:1] if "tolerance" in options else own:
            if route is not dearer:
                found[route.name, bool(options)] = complex(route.solve().value)
    assert ("matrix product", True) in found and len(found) >= 3
    return found


def check_random_circuit(N, k, group, seed, kinds="HHHGGRCM"):
    rng = random.Random(f"{N} {k} {group} {seed}")
    layers = random_layers(N, k, rng, kinds)
    noise = Noise(0.6, 0.8, rng.choice([None, [k]])) if rng.random() < 0.25 else None
    circuit, checked = Circuit(layers, noise), as_group(group)
    for on_states in (True, False):
        given = [(random_state if on_states else random_operator)(N, rng) for _ in range(k)]
        sides, matrices = zip(*given, strict=True)
        mean = evolved(matrices, circuit, group, adjoint=not on_states)
        for regions in random_regions(N, k, rng):
            expected = closed(mean, regions, k, not on_states)
            if on_states:
                problem = StateProblem([state.on(N) for state in sides], regions, checked)
            else:
                problem = OperatorProblem(sides, [(sympy.S.One, regions)], checked)
            routes = "state_routes" if on_states else "operator_routes"
            found = network_values(layers, noise, lambda e, x=problem, y=routes: getattr(e, y)(x))
            assert found == dict.fromkeys(found, pytest.approx(expected, rel=1e-8, abs=1e-10))


CASES = [(3, 2, "O", 0), (3, 2, "SO", 1), (3, 2, "U", 8), (4, 1, "SO", 1)]
CASES += [(3, 2, group, seed) for seed in (2, 3, 4) for group in ("O", "SO", "U")]
CASES += [
    (4, 2, "O", 0),
    (2, 4, "O", 0),
    (3, 3, "SO", 1),
    (3, 3, "U", 2),
    (3, 3, "U", 8, "H"),
    (4, 2, "O", 3, "H"),
]


@pytest.mark.parametrize("case", slow_after(1, CASES))
def test_random_circuits_follow_dense_matrices(case):
    check_random_circuit(*case)


H, h = [(1, 2), (3, 4)], [(2, 3)]
R = sympy.Rational


def on_all(letter):
    return [Rotation(f"{letter}{q}") for q in range(1, 5)]


def weighted_sum(regions):
    return replica.state_average(["", ""], regions, ensemble=Circuit([H, h, [Measure(2)], H, h]))


def damped_overlap():
    damping = [Gate("amplitude_damping(9/25)", q, replicas=[1]) for q in range(1, 5)]
    outcomes = Region.from_matrix(4, sympy.diag(1, 0, 0, 1))
    return replica.state_average(["", ""], [outcomes], ensemble=Circuit([H, damping, h, damping]))


def test_reference_values():
    """Each agrees with sampled dense circuits."""
    cz, ends = [Gate("CZ", 2, 3)], [Gate("CZ", 1, 2), Gate("CZ", 3, 4)]
    hops = [[Rotation("X1 X2"), Rotation("X3 X4")], [Rotation("X2 X3")]]
    for route in ("along the chain", "along time", "listed"):
        with forced(route):
            doped = Circuit([H, h, H, cz, H, h, H])
            assert replica.state_purity(2, 2, 4, ensemble=doped) == R(107, 243)
            found = replica.operator_purity(2, "Z2", 2, 4, ensemble=doped.with_depth(5))
            assert float(found) == pytest.approx(0.322921018137, abs=1e-12)
            ansatz = Circuit([on_all("Z"), *hops] * 2)
            assert replica.expectation_moment(["Z2"] * 2, 4, ensemble=ansatz) == R(5, 32)
            ansatz = Circuit([on_all("Y"), ends, cz] * 3)
            assert replica.expectation_moment(["Z1 Z2"] * 2, 4, ensemble=ansatz) == R(15, 64)
            assert weighted_sum([Region(2, [(1, 2)]), Region(2)]) == R(431, 1458)
            assert weighted_sum([Region(4)]) == R(5, 9)
            assert float(damped_overlap()) == pytest.approx(0.100929921386, abs=1e-12)


@pytest.mark.parametrize(
    "case",
    slow_after(
        1,
        [
            ("O", 2, 4, {"theta": sympy.Symbol("theta")}),
            ("U", 2, 3, {"gate": "amplitude_damping(p)"}),
            ("SO", 2, 4, {"gate": "CNOT"}),
            ("O", 3, 3, {"gate": "CSWAP"}),
            ("SO", 4, 2, {"gate": "SWAP"}),
        ],
    ),
)
def test_a_doped_circuit_written_out_agrees(case):
    group, k, N, options = case
    doped = Doped(2, **options)
    written = Circuit([[(1, N)], *[[Gate(doped.kraus())], [(1, N)]] * 2])
    for question in (
        lambda e: replica.expectation_moment(["1 + Z1 + X1"] * k, N, "+", group=group, ensemble=e),
        lambda e: replica.state_purity(k, 1, N, "1", group=group, ensemble=e),
    ):
        with forced("along time"):
            found = question(written)
        assert sympy.simplify(sympy.expand_trig(found - question(doped))) == 0 != found


P, A = sympy.symbols("p a")
IN_N = {
    "purity": lambda n, p, a, **x: replica.state_purity(
        2, 4, n, "+", ensemble=Brickwork(3, after=Choice((p, Gate("SWAP")))), **x
    ),
    "noisy moment": lambda n, p, a, **x: replica.expectation_moment(
        ["Z3 + X2"] * 2, n, "+", ensemble=Brickwork(3, noise=Noise(p, p), after=phase(a)), **x
    ),
    "mixed state": lambda n, p, a, **x: replica.state_purity(
        2, n - 2, n, State((n, [[3, 0], [0, 1]])), ensemble=Brickwork(2, after=phase(a)), **x
    ),
}


def phase(angle):
    return Gate(sympy.diag(1, 1, 1, sympy.exp(sympy.I * angle)))


@pytest.mark.parametrize("name", slow_after(1, IN_N))
def test_formulas_in_n_probabilities_and_angles(name):
    formula, values = IN_N[name](replica.N, P, A, with_range=True), {P: R(1, 3), A: sympy.pi / 3}
    assert formula.value.has(P, A) and formula.valid.subs("N", 8)
    for N in filter(lambda n: formula.valid.subs("N", n), range(4, 9)):
        expected = IN_N[name](N, *values.values())
        assert sympy.simplify(formula.value.subs(values).subs("N", N) - expected) == 0


def test_a_long_chain_is_cut_down_to_the_light_cone():
    circuit = Brickwork(4, after=Gate("CZ"))
    far = replica.state_purity(2, 5 * 10**8, 10**9, ensemble=circuit)
    assert far == replica.state_purity(2, 6, 12, ensemble=circuit)


def test_floats_do_not_underflow():
    circuit = Brickwork(1, exact=False)
    found = replica.overlap_moment(2, 1000, ensemble=circuit)
    assert abs(found / R(1, 6) ** 500 - 1) < 1e-12


def test_a_gate_of_floats_gives_floats():
    circuits = (
        Brickwork(3, after=x) for x in (Gate(np.diag([1, 1, 1, np.exp(0.3j)])), phase(R(3, 10)))
    )
    rough, exact = (replica.expectation_moment(["Z2"] * 2, 5, ensemble=x) for x in circuits)
    assert rough.is_Float and not exact.is_Float and abs(rough - exact) < 1e-14


def test_threads_share_nothing_that_changes():
    def purity(depth):
        circuit = Brickwork(depth, after=Choice((R(1, 7), Gate("CNOT"))), tolerance=1e-8)
        return circuit.curve(lambda e: replica.state_purity(2, 3, 6, ensemble=e))[-1]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(purity, range(1, 7))) == [purity(depth) for depth in range(1, 7)]


MIXING_PAIRS = sympy.Matrix([[3, 0, 0, 4], [0, 5 * sympy.I, 0, 0], [0, 0, 5, 0], [-4, 0, 0, 3]]) / 5


@pytest.mark.parametrize("group", ["O", "SO", "U"])
@pytest.mark.parametrize(
    "step",
    slow_after(
        2,
        [
            Gate("FSIM(pi/6, pi/3)", 2, 1),
            Choice((0.5, Gate(MIXING_PAIRS))),
            Gate("FSIM(0.3, 0.7)"),
            Gate("(X1 + Z1 Z2) / sqrt(2)"),
        ],
    ),
)
def test_a_gate_after_each_brick_equals_the_circuit_written_out(step, group):
    """An empty layer keeps the Haar gate from reducing the next one to a controlled phase."""
    brickwork = Brickwork(2, after=step)
    written = Circuit([y for layer in brickwork.steps_on(3) for x in layer for y in ([x], [])])
    operators, state = ["Z2 + X1 Y2 + X3", "Z2 Z3 + X1 Y2 + X3 + X2 X3"], State([1, 2j, 3, 1], "+")
    found, expected = (
        complex(replica.expectation_moment(operators, 3, state, group=group, ensemble=x))
        for x in (brickwork, written)
    )
    assert found == pytest.approx(expected, rel=1e-11)


def test_only_a_gate_right_after_a_haar_gate_on_its_qubits_is_reduced():
    N, fsim = replica.N, Gate("FSIM(pi/6, pi)")
    gates = [fsim.moved({1: a, 2: b}.get) for a, b in [(2, 1), (3, 5), (6, 7), (N - 1, N)]]
    layers = Circuit([[(1, 2), (3, 5), (N - 1, N)], gates, gates]).layers
    _, first, second = without_matchgates(layers, as_group("U"))
    assert first == (Gate("CZ", 2, 1), *gates[1:3], Gate("CZ", N - 1, N)) and second == layers[2]


def test_a_list_that_grows_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(contraction, "INTEGERS", contraction.INTEGERS._replace(list_at_once=4))
    with forced("listed"), pytest.raises(replica.LimitExceeded, match="too many to list"):
        replica.expectation_moment(["Z3"] * 2, 6, ensemble=Brickwork(6, after=Gate("CZ")))


@pytest.mark.parametrize("k", slow_after(1, [3, 4]))
def test_a_generic_gate_on_a_chain_of_two_follows_dense_matrices(k):
    """It acts on one replica at a time there."""
    turn = sympy.Matrix([[3, -4], [4, 3]]) / 5
    gate = Gate(sympy.diag(1, turn, sympy.I), 2, 1)
    circuit, rng = Circuit([[gate], [Rotation("3 X1 + 4 Z1")], [gate]]), random.Random(k)
    states, matrices = zip(*(random_state(2, rng) for _ in range(k)), strict=True)
    regions = [Region(1, [tuple(range(1, k + 1))]), Region(1, [], {1: "X"})]
    expected = closed(evolved(matrices, circuit, "O", adjoint=False), regions, k, False)
    found = replica.state_average(states, regions, ensemble=circuit)
    assert abs(expected) > 1e-6 and complex(found) == pytest.approx(expected, rel=1e-9)
