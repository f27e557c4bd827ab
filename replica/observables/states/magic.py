"""`state_stabiliser_purity`: the magic of an evolved state."""

from replica.angles.jacobi import MAX_DEGREE
from replica.boundaries.region import MAX_MATRIX_REPLICAS
from replica.ensembles.choice import check_replicas_alike
from replica.ensembles.problems import StateProblem
from replica.ensembles.protocol import Ensemble, Setting
from replica.exact import symbols
from replica.exact.groups import Group
from replica.exact.ranges import Answer
from replica.exact.routes import Routes, solved
from replica.exact.symbols import Size
from replica.observables import joinings
from replica.observables.question import checked_setting, question
from replica.observables.states import gaussian
from replica.operators.state import State, as_state, has_integer_repeats
from symfun.common.arguments import integer
from symfun.common.limits import check_limit


def _routes(alpha: int, state: State, setting: Setting) -> Routes:
    """The closed forms for a basis state, and else 2 alpha replicas under the OSE's region."""
    ensemble, group, qubits = setting
    if (ones := state.particles) is not None and ensemble.is_gaussian and ensemble.forgets_places:
        yield from gaussian.stabiliser_routes(alpha, ones, qubits, group)
        if group.keeps_number and isinstance(qubits, int) and isinstance(ones, int):
            state = State((min(ones, qubits - ones), "1"))  # holes are as good as particles
    finite = has_integer_repeats(state)
    by_particles = group.keeps_number and ensemble.forgets_places
    if not (ensemble.takes_any_sizes or (finite and (isinstance(qubits, int) or by_particles))):
        yield ValueError(
            "the stabiliser purity has a formula in N only under one Haar unitary, and then only "
            "from a basis state over O(2N), or over U(N) with integer repeats; give N and the "
            "repeats as integers"
        )
        return
    check_limit("alpha, for this state and group,", alpha, MAX_MATRIX_REPLICAS // 2)
    region = joinings.stabiliser_region(2 * alpha, qubits, 2 ** (2 * alpha - 1))
    yield from ensemble.state_routes(StateProblem([state] * (2 * alpha), [region], group))


@question
def state_stabiliser_purity(
    alpha: int,
    N: Size = symbols.N,
    *,
    group: str | Group = "O",
    state: State | str = "",
    max_seconds: float | None = None,
    with_range: bool = False,
    ensemble: Ensemble | None = None,
) -> Answer:
    """The mean of sum_P <P>^(2 alpha) / 2^N over all Pauli strings P, in the evolved state.

    For one Haar unitary from O(2N) and a basis state it holds for any N: it is 2^N / Catalan(N + 1)
    at alpha = 2, and a sum over the strings' lengths above that. Over U(N) it is a formula in N for
    a given number of particles, and 1 for none. Other states and ensembles need an integer N. A
    mixed state is not normalised by its purity.

    Args:
        alpha: the order, an integer from 1.

    >>> state_stabiliser_purity(2, 3), state_stabiliser_purity(2)
    (4/7, 2**N*(N + 2)/binomial(2*N + 2, N + 1))
    >>> state_stabiliser_purity(2, 4, group="U", state="11")
    69/175
    """
    alpha, setting = integer("alpha", alpha, 1), checked_setting(ensemble, group, N)
    check_replicas_alike("a stabiliser purity", setting.ensemble)
    check_limit("alpha", alpha, MAX_DEGREE)
    fitted = as_state("state", state).on(setting.qubits)
    bounds = [(setting.qubits, 1), *fitted.bounds(setting.qubits)]
    found = solved(_routes(alpha, fitted, setting)).tightened(bounds)
    return setting.answer(found, with_range, [fitted])
