import pickle
import random
from functools import reduce
from itertools import product

import numpy as np
import pytest
import sympy

import replica
from replica import (
    Brownian,
    Doped,
    M,
    N,
    Operator,
    Region,
    State,
    average,
    expectation_moment,
    overlap_moment,
    sample_state_average,
    state_average,
    state_entropy,
    state_purity,
    state_stabiliser_purity,
)
from replica.checks.general_routes import random_operator, random_region
from replica.exact.routes import forced
from replica.observables import dense
from tests.dense_circuits import density_matrix
from tests.support import PAULIS, agrees

n, p = sympy.symbols("n p")
R = sympy.Rational
GROUPS = ["O", "SO", "U"]
MAGIC = [0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]


def random_block(width, rng):
    def vector():
        return [complex(rng.randint(-2, 2), rng.randint(-1, 1)) for _ in range(2**width - 1)] + [1]

    if rng.random() < 0.6:
        return vector()
    return sum(np.outer(v, np.conj(v)) for v in (vector(), vector()))


def random_state(qubits, rng, widths=(1, 1, 2)):
    pieces = []
    while qubits:
        width = min(rng.choice(widths), qubits)
        pieces.append(rng.choice("01+-") if width == 1 and rng.random() < 0.4 else None)
        pieces[-1] = pieces[-1] or random_block(width, rng)
        qubits -= width
    return State(*pieces)


def multiplied_out(state, qubits):
    """The density matrix as an Operator, from its matrix units."""
    units = {(0, 0): "1/2 + 1/2 Z{0}", (1, 1): "1/2 - 1/2 Z{0}"}
    units |= {(0, 1): "1/2 X{0} + i/2 Y{0}", (1, 0): "1/2 X{0} - i/2 Y{0}"}
    total, start = Operator.parse("1"), 1
    for repeats, block in state.runs(qubits):
        for _ in range(repeats):
            own = 0
            for (a, b), value in block.matrix.todok().items():
                for q in range(block.width):
                    place = (a >> block.width - 1 - q & 1, b >> block.width - 1 - q & 1)
                    value = value * Operator.parse(units[place].format(start + q))
                own = own + value
            total, start = total * own, start + block.width
    return total


def by_expansion(states, regions, **options):
    """The same average through `average`, with the powers of 2 put back."""
    qubits, k, scale = sum(x.size for x in regions), len(states), 1
    for region in regions:
        named = {r for cycle in region.cycles for r in cycle}
        cycles = [*region.cycles, *((r,) for r in range(1, k + 1) if r not in named)]
        closed = [c for c in cycles if all(region.inserts.get(r, "I") not in "01" for r in c)]
        scale *= 1 if region.matrix is not None else 2 ** (len(closed) * region.size)
    operators = [multiplied_out(State(state), qubits) for state in states]
    return sympy.expand(scale * average(operators, regions, **options))


@pytest.mark.parametrize(("group", "k"), list(product(GROUPS, [1, 2, 3])))
def test_any_states_against_their_expansion(group, k):
    rng, qubits, nonzero = random.Random(f"{group}{k}"), 3 if k < 3 else 2, 0
    for _ in range(12):
        states = [random_state(qubits, rng) for _ in range(k)]
        regions = [random_region(size, k, rng) for size in (1, qubits - 1)]
        if rng.random() < 0.5:
            entries = [[rng.choice([0, 1, -2, 1j]) for _ in range(2**k)] for _ in range(2**k)]
            regions[1] = Region.from_matrix(qubits - 1, entries)
        exact = state_average(states, regions, group=group)
        assert exact == by_expansion(states, regions, group=group)
        if (nonzero := nonzero + (exact != 0)) == 2:
            break
    assert nonzero


@pytest.mark.slow
@pytest.mark.parametrize(("group", "k"), list(product(GROUPS, [2, 4])))
def test_any_states_against_dense_vectors(group, k):
    rng, qubits = random.Random(f"{group}{k}"), 3 if k == 2 else 2
    states = [random_state(qubits, rng)] * k
    regions = [Region(1, [range(1, k + 1)], {1: "Z"}), Region(qubits - 1, [], {2: "0"})]
    exact = state_average(states, regions, group=group)
    assert agrees(sample_state_average(states, regions, 600, group=group), exact)


@pytest.mark.parametrize(("group", "k"), [("O", 3), ("U", 3), ("O", 4)])
def test_equal_replicas_against_their_expansion(group, k):
    state = State([1, 2j, 0, 1], [2, 1 + 1j])
    regions = [Region(1, [range(1, k + 1)]), Region(1, [(1, 3)]), Region(1, [(2, 3)], {2: "0"})]
    exact = state_average([state] * k, regions, group=group)
    assert exact != 0 and exact == by_expansion([state] * k, regions, group=group)


@pytest.mark.parametrize("group", GROUPS)
def test_blocks_that_straddle_each_other(group):
    rng = random.Random(group)
    states = [State(random_block(2, rng), "+"), State("-", random_block(2, rng))]
    regions = [Region(2, [(1, 2)]), Region(1, [], {1: "0"})]
    exact = state_average(states, regions, group=group)
    assert exact != 0 and exact == by_expansion(states, regions, group=group)

    def question(qubits, **options):
        return state_average(
            states, [Region(1, [(1, 2)]), Region(qubits - 1)], group=group, **options
        )

    check_formula(question, 3, 4)


def check_formula(question, least, top, **ranges):
    """The formula equals the integer result wherever its range says so, and says so somewhere."""
    value, valid = question(N, **{name: sympy.Symbol(name) for name in ranges}, with_range=True)
    inside = 0
    for qubits, *numbers in product(range(least, top + 1), *ranges.values()):
        given = dict(zip(ranges, numbers, strict=True))
        point = {N: qubits} | {sympy.Symbol(name): x for name, x in given.items()}
        if valid.subs(point):
            inside += 1
            assert sympy.expand(value.subs(point) - question(qubits, **given)) == 0, point
    assert inside > 1
    return valid


@pytest.mark.parametrize(("group", "place"), list(product(GROUPS, range(3))))
def test_a_symbolic_traced_region_anywhere(group, place):
    rng = random.Random(f"{group}{place}")
    states = [random_state(2, rng), State("+", random_block(1, rng))]
    kept = [Region(1, [(1, 2)]), Region(1, [(1, 2)], {1: rng.choice("Z0")})]

    def question(qubits, **options):
        regions = [*kept[:place], Region(qubits - 2), *kept[place:]]
        return state_average(states, regions, group=group, **options)

    check_formula(question, 2, 4)


@pytest.mark.parametrize("group", GROUPS)
def test_symbolic_repeats(group):
    def question(qubits, n, **options):
        return state_purity(2, 1, qubits, State((n, [1, 1, 0, 2]), "+"), group=group, **options)

    check_formula(question, 1, 5, n=range(3))


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_four_replicas_with_a_traced_region_between(group):
    def question(qubits, **options):
        regions = [Region(1, [(1, 2), (3, 4)]), Region(qubits - 2), Region(1, [(2, 3)])]
        return state_average(["+-"] * 4, regions, group=group, **options)

    check_formula(question, 2, 3)


def test_a_long_chain_agrees_with_the_whole_product():
    state = State((9, [1, 2, 0, 1j]), "+")
    questions = [(3, [(1, 1)]), (2, [(19, 20)]), (2, [(1, 1), (20, 20)]), (2, [(7, 7)])]
    with forced("traced out"):
        short = [state_purity(alpha, cut, 20, state) for alpha, cut in questions]
    with forced("written out"):
        assert short == [state_purity(alpha, cut, 20, state) for alpha, cut in questions]
    magic = State((N / 4, MAGIC))
    assert state_purity(2, 2, 10**6, magic) == state_purity(2, 2, N, magic).subs(N, 10**6)


def test_sizes_that_only_the_alignment_needs_are_guarded():
    def question(qubits, n):
        states = [
            State((qubits // 2 if isinstance(qubits, int) else N / 2, "01")),
            State((n, "+"), "+"),
        ]
        return state_average(states, [Region(1, [(1, 2)]), Region(qubits - 1)])

    formula = question(N, n)
    assert formula.subs({N: 4, n: 2}) == question(4, 2)
    assert formula.subs({N: 4, n: 3}) is sympy.nan


def test_the_middle_of_the_chain():
    magic = State((N / 4, MAGIC))
    assert state_purity(2, [(M, M + 1)], N, magic) == state_purity(2, 2, N, magic)
    with pytest.raises(ValueError, match="strings grow with those sizes"):
        state_purity(2, [(M, M)], N, "+")


@pytest.mark.parametrize(("group", "alpha"), list(product(GROUPS, [2, 3])))
def test_closed_routes_against_the_engine(group, alpha):
    regions = [Region(2, [range(1, alpha + 1)]), Region(3)]
    exact = state_average(["101"] * alpha, regions, group=group)
    assert state_purity(alpha, 2, 5, "101", group=group) == exact
    assert state_purity(alpha, [(3, 4)], 5, "101", group=group) == exact
    for target in ("11", "1"):
        zeros = Region(3 - len(target), [], dict.fromkeys(range(1, alpha + 1), "0"))
        ones = Region(len(target), [], dict.fromkeys(range(1, alpha + 1), "1"))
        exact = state_average(["101"] * alpha, [ones, zeros], group=group)
        assert overlap_moment(alpha, 3, "101", target, group=group) == exact


def test_a_middle_interval_in_time_over_u():
    motion = Brownian(sympy.Symbol("t"))
    middle = state_purity(2, [(2, 3)], 5, "0111", group="U", ensemble=motion)
    assert middle == state_purity(2, 2, 5, "1101", group="U", ensemble=motion)
    assert middle != state_purity(2, 2, 5, "0111", group="U", ensemble=motion)


def test_particles_over_u_with_every_size_symbolic():
    def question(qubits, M, **options):
        return state_purity(2, M, qubits, State([0, 3, 4, 0], "+"), group="U", **options)

    value, valid = question(N, M, with_range=True)
    states = [State([0, 3, 4, 0], "+")] * 2
    for cut in range(4):
        assert valid.subs({N: 3, M: cut})
        regions = [Region(cut, [(1, 2)]), Region(3 - cut)]
        assert value.subs({N: 3, M: cut}) == by_expansion(states, regions, group="U")


def test_published_values():
    assert 2**8 * overlap_moment(2, 8, State((2, MAGIC))) == R(128, 65) / 2**7
    half = [state_stabiliser_purity(2, 2 * x, group="U", state="1" * x) for x in (1, 2, 3, 4)]
    assert half == [R(4, 5), R(69, 175), R(23, 147), R(3221, 58212)]
    assert state_stabiliser_purity(2, N, group="U", state="11").subs(N, 4) == R(69, 175)
    assert state_entropy(1, 2, 4) == pytest.approx(float(state_entropy(1, M).subs({M: 2, N: 4})))


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_overlaps_and_magic_against_dense_vectors(group):
    rng = np.random.default_rng(1)
    state, target = State([1, 2j, 0, 1]), State("+", [[2, 1], [1, 1]])
    start, end = density_matrix(state, 2), density_matrix(target, 2)
    words = [reduce(np.kron, x) for x in product(PAULIS.values(), repeat=2)]
    overlaps, magic = [], []
    for _ in range(500):
        unitary = dense.matchgate_unitary(replica.haar_orthogonal(2, rng, group=group))
        evolved = unitary @ start @ unitary.conj().T
        overlaps.append(np.trace(end @ evolved).real ** 3)
        magic.append(sum(np.trace(word @ evolved).real ** 4 for word in words) / 4)
    exact = overlap_moment(3, 2, state, target, group=group)
    assert agrees(replica.Estimate.of(np.array(overlaps)), exact)
    exact = state_stabiliser_purity(2, 2, group=group, state=state)
    assert agrees(replica.Estimate.of(np.array(magic)), exact)


def test_so_differs_from_o_at_every_size():
    for qubits in (4, 8, 40):
        state = State((N / 4, MAGIC))
        assert overlap_moment(2, qubits, state, group="SO") == 2 * overlap_moment(2, qubits, state)
        assert overlap_moment(2, qubits, state, "1", group="SO") == 0


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_expectation_moments_against_an_explicit_boundary(group):
    rng = random.Random(group)
    for k in (1, 2, 3):
        operators = [random_operator(2, 4, rng) for _ in range(k)]
        blocks = [State(random_block(1, rng)).pieces[0].block.matrix for _ in range(2)]
        regions = [
            Region.from_matrix(size, sympy.kronecker_product(*[sympy.Matrix(x)] * k))
            for size, x in zip((1, N - 1), blocks, strict=True)
        ]
        state = State(blocks[0], (N - 1, blocks[1]))
        for qubits in (2, 3):
            sized = [regions[0], Region.from_matrix(qubits - 1, regions[1].matrix)]
            exact = average(operators, sized, group=group)
            assert expectation_moment(operators, qubits, state, group=group) == exact


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_expectation_moments_of_wide_blocks(group):
    block = random_block(3, random.Random(2))
    state, operator = State(block), Operator.parse("Z1 + X1 X2 + Z1 Z2 + Y1")
    start, rng = density_matrix(state, 3), np.random.default_rng(0)
    matrix, values = dense.operator_matrix(operator, 3), []
    for _ in range(600):
        unitary = dense.matchgate_unitary(replica.haar_orthogonal(3, rng, group=group))
        values.append(np.trace(start @ unitary.conj().T @ matrix @ unitary).real ** 2)
    exact = expectation_moment([operator] * 2, 3, state, group=group)
    assert agrees(replica.Estimate.of(np.array(values)), exact)

    def question(qubits, n, **options):
        repeated = State((n, [1, 0, 1, 2]), "1")
        return expectation_moment([operator] * 2, qubits, repeated, group=group, **options)

    check_formula(question, 2, 5, n=range(3))


def test_the_barren_plateau_with_magic_inputs():
    value, valid = expectation_moment(["Z1 Z2"] * 2, N, State((N / 4, MAGIC)), with_range=True)
    assert sympy.cancel(value - 14 * (N / 4) / sympy.expand_func(sympy.binomial(2 * N, 4))) == 0
    assert valid.subs(N, 4) and not valid.subs(N, 6)


def test_symbolic_amplitudes():
    angle = sympy.Symbol("phi", real=True)
    tilted = State((N / 2, [sympy.cos(angle), 0, 0, sympy.sin(angle)]))
    assert sympy.simplify(expectation_moment(["Z1"] * 2, N, tilted)) == 1 / (2 * N - 1)  # Gaussian
    rotated = State((N, [sympy.cos(angle), sympy.sin(angle)]))
    formula = expectation_moment(["Z1"] * 2, N, rotated, with_range=True).value
    exact = expectation_moment(["Z1"] * 2, 3, rotated.subs(angle, sympy.pi / 6))
    assert formula.subs({N: 3, angle: sympy.pi / 6}) == exact and not formula.has(sympy.sin)
    thermal = State((N, [[1 - p, 0], [0, p]]))
    assert expectation_moment(["Z1"] * 2, N, thermal) == (2 * p - 1) ** 2 / (2 * N - 1)
    formula = state_purity(2, 1, 3, State([1, p], [p, 2]))
    for value in (R(1, 2), 2 + sympy.I):
        exact = state_purity(2, 1, 3, State([1, value], [value, 2]))
        assert sympy.simplify(formula.subs(p, value)) == exact
    root = State([1, sympy.sqrt(2)], "+")
    regions = [Region(1, [(1, 2)], {1: "Z"}), Region(1)]
    assert state_average([root] * 2, regions, group="U") == by_expansion(
        [root] * 2, regions, group="U"
    )


@pytest.mark.parametrize("group", GROUPS)
def test_doped_states_from_both_sides(group):
    def question(qubits, **options):
        return state_purity(2, 1, qubits, "+1", group=group, ensemble=Doped(2), **options)

    check_formula(question, 2, 4)


def test_states():
    state = State("01+", (n, MAGIC), np.array([[0.25, 0], [0, 0.75]], np.float32))
    assert pickle.loads(pickle.dumps(state)) == state and len({state, state.subs(p, 1)}) == 1
    assert eval(repr(state), {"State": State, "n": n}) == state
    assert state.qubits == 4 * n + 4 and state.particles is None
    assert State((2, "0101+101")) == State("0101+101" * 2)
    assert State((n, "110"), [0, 0, 5, 0]).particles == 2 * n + 1
    assert (
        State(np.array([3, 4j])).pieces[0].block.matrix
        == sympy.Matrix([[9, -12j], [12j, 16]]).applyfunc(sympy.nsimplify) / 25
    )
    vector = np.array([1, 2j, 3, 1]) / np.sqrt(15)
    assert State(np.outer(vector, vector.conj())).qubits == 2  # a state up to rounding


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: State([0, 0]), "all zero"),
        (lambda: State([1, 0, 0]), r"2\^n amplitudes, got 3"),
        (lambda: State([[1, 1], [0, 1]]), "must be Hermitian"),
        (lambda: State([[1, 2], [2, 1]]), "negative eigenvalue"),
        (lambda: State([[2, 0], [0, -1]]), "negative diagonal"),
        (lambda: State([[0, 0], [0, 0]]), "trace above 0"),
        (lambda: State([[1, 0], [0]]), "must be square"),
        (lambda: State((1, 0)), r"is \(repeats, block\)"),
        (lambda: State((-1, "1")), "repeats of a block must be an integer >= 0"),
        (lambda: State("012"), "string of 0 and 1"),
        (lambda: state_purity(2, 1, 3, State(MAGIC)), "4 qubits, but there are only N = 3"),
        (lambda: state_purity(2, 1, N, State((N, "01"))), "there are only N = N"),
        (lambda: state_purity(2, 1, 6, State((N / 4, MAGIC))), "N/4, must be an integer"),
        (lambda: state_purity(2, M, N, "+"), "give M as an integer"),
        (lambda: state_average(["+"], [Region(N, [], {1: "Z"})]), "only a region that is a plain"),
        (lambda: state_stabiliser_purity(5, 2, state="+"), "alpha, for this state and group, is 5"),
        (lambda: state_purity(2, 1, N, "+", ensemble=Brownian(1)), "as small integers"),
        (lambda: state_purity(2, M, ensemble=Brownian(1)), "give M or N - M as an integer"),
        (lambda: state_purity(6, 20, 40, "+"), "--no-limit"),
        (lambda: state_entropy(1, 1, 2, "+"), "only from a basis state.*state_purity"),
        (lambda: state_entropy(1, [(1, 1), (3, 3)], 5), "is one interval"),
        (lambda: state_entropy(2, M, N), "integer sizes give a number"),
        (lambda: overlap_moment(2, N, "+"), "give N and the repeats as integers"),
        (lambda: state_stabiliser_purity(2, N, state="+"), "give N and the repeats as integers"),
        (lambda: state_average("01", [Region(2)]), "a list with a state"),
        (
            lambda: state_average(
                [State((n, "+")), State((p, "1"))], [Region(1, [(1, 2)]), Region(N)]
            ),
            "cannot be cut at common places",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
