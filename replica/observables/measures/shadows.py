"""`shadow_variance`: the variance of one shot of a matchgate shadow."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import sympy

from replica.ensembles.haar import Haar
from replica.ensembles.protocol import Ensemble, Setting
from replica.exact.groups import Group
from replica.exact.ranges import Answer, Solution, at_least
from replica.exact.rounding import rounded
from replica.exact.routes import Route, Routes, solved
from replica.exact.symbols import Size
from replica.moments import polynomial
from replica.observables.combining import tidy
from replica.observables.joinings import as_observable
from replica.observables.measures.shadow_channel import moment_over_rotations, moment_over_unitaries
from replica.observables.measures.shadow_polynomial import split_state
from replica.observables.measures.shallow_shadows import inverse_setting, shallow_variance
from replica.observables.question import checked_setting, question
from replica.operators.algebra import Modes
from replica.operators.operator import Operator
from replica.operators.state import State, as_state, has_integer_repeats
from replica.operators.state_block import commutes_with_number
from symfun.common.arguments import shown
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_TERMS = 50_000
MAX_LAST_QUBIT = 2000
MAX_QUBITS = 400
MAX_FIDELITY_QUBITS = 150
_DIGITS = 12
"""Terms that keep the particle number to this many digits are taken for rounded floats."""
_Moment = Callable[[State, Sequence[Any], Size], sympy.Expr]
"""The moment of one shot over some group, from the state, the copies of the observable, and N."""


def _unseen(group: Group, what: str) -> ValueError:
    """The error for a part of the observable that lies in the kernel of the shadow channel."""
    if group.keeps_number:
        kept = "particle number, and every unitary and every outcome keeps that"
    else:
        kept = "parity, and every outcome is a Gaussian state of definite parity"
    return ValueError(f'shadows over the group "{group}" cannot see {what}: it changes the {kept}')


def _number_commutator(operator: Operator) -> dict[Modes, list[sympy.Expr]]:
    """Up to a phase, [n, O] for the particle number n. That turns the two modes of each qubit.

    Each string has the list of what the operator's terms add to it.
    """
    turned = defaultdict(list)
    for modes, value in operator.terms.items():
        tick()
        for at, mode in enumerate(modes):
            other = mode + 1 if mode % 2 else mode - 1
            if other not in modes:
                turned[(*modes[:at], other, *modes[at + 1 :])].append(value * (other - mode))
    return turned


def _seen_digits(operator: Operator, group: Group) -> int | None:
    """Refuse an operator that has a part in the kernel of the shadow channel.

    The coefficients of a molecule in floats keep the particle number only up to their rounding.
    Then the result is the number of digits that the answer can claim, and otherwise None.
    """
    if odd := next((modes for modes in operator.terms if len(modes) % 2), None):
        term = shown(Operator({odd: operator.terms[odd]}))
        raise _unseen(group, f"the term {term}, a Majorana string of odd length")
    turned = _number_commutator(operator) if group.keeps_number else {}
    change = Operator({modes: sympy.Add(*values) for modes, values in turned.items()})
    if change == 0:
        return None
    share = polynomial.norm(change) / polynomial.norm(operator)
    is_small = share.is_number and share <= 10 ** (-2 * _DIGITS)
    # Rounding is what is left where terms nearly cancel. A small term alone is not that.
    if is_small and all(
        x.is_number and 10**6 * abs(x) < abs(turned[modes][0]) for modes, x in change.terms.items()
    ):
        return _DIGITS
    raise _unseen(group, f"all of the observable {shown(operator)}")


def _check_projector_seen(target: State, group: Group) -> None:
    """Refuse a state whose density matrix does not commute with what the group keeps."""
    blocks = [run.block for run in target.pieces]
    if not all(
        commutes_with_number(x.matrix) if group.keeps_number else x.keeps_parity for x in blocks
    ):
        raise _unseen(group, f"all of the projector on {shown(target)}")


def _adjoint(operator: Operator) -> Operator:
    """The adjoint, or the observable itself if it is Hermitian once its symbols are real."""
    real = operator.subs({x: sympy.Dummy(real=True) for x in operator.free_symbols})
    return operator if real == real.dagger() else operator.dagger()


def _of_operator(
    moment: _Moment, operator: Operator, state: State, qubits: Size, digits: int | None
) -> Solution:
    """E |shot|^2 - |E shot|^2."""
    adjoint, mean = _adjoint(operator), moment(state, [operator], qubits)
    conjugate = mean if adjoint is operator else moment(state, [adjoint], qubits)
    variance = tidy(moment(state, [operator, adjoint], qubits) - mean * conjugate)
    reach = max(1, operator.qubits)
    valid = at_least(split_state(state, qubits, reach).bounds)
    meaningful = [(qubits, reach), *state.bounds(qubits)]
    return Solution(rounded(variance, digits), valid).within(meaningful)


def _of_projector(moment: _Moment, target: State, state: State, qubits: int) -> Solution:
    """The same for a fidelity."""
    check_limit("N, for a fidelity,", qubits, MAX_FIDELITY_QUBITS)
    second = moment(state, [target, target], qubits)
    return Solution(tidy(second - moment(state, [target], qubits) ** 2))


def _haar_routes(observable: Operator | State, state: State, setting: Setting) -> Routes:
    """For one Haar unitary. Only the moment over rotations takes symbolic sizes."""
    _, group, qubits = setting
    group.check_formula("the shadow channel")
    takes_symbols = group.is_orthogonal
    moment = moment_over_rotations if takes_symbols else moment_over_unitaries
    in_integers = isinstance(qubits, int) and has_integer_repeats(state)
    if isinstance(observable, State):
        _check_projector_seen(observable, group)
        if in_integers and has_integer_repeats(observable):
            yield Route("projector", partial(_of_projector, moment, observable, state, qubits))
    elif isinstance(qubits, int) or not observable.has_sum:
        check_limit("the last qubit of the observable", observable.qubits, MAX_LAST_QUBIT)
        if isinstance(qubits, int) and (observable.has_sum or not takes_symbols):
            check_limit("N, for a sum along the chain or over U(N),", qubits, MAX_QUBITS)
            observable = observable.on(qubits)
        check_limit("the number of terms in the observable", len(observable.terms), MAX_TERMS)
        digits = _seen_digits(observable, group)
        if in_integers or takes_symbols:
            yield Route("words", partial(_of_operator, moment, observable, state, qubits, digits))
    yield ValueError(
        "the variance has a formula in N only over O(2N) or SO(2N), and only for an operator with "
        "no sum along the chain; give N and the repeats as integers"
    )


@question
def shadow_variance(
    observable: Any,
    N: Size,
    state: State | str = "",
    *,
    group: str | Group = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble | None = None,
) -> Answer:
    """The variance of the estimate of Tr[rho O] from one shot of a matchgate shadow.

    A shot applies a Haar unitary of the group and measures every qubit. n shots have 1/n of this
    variance. "O" and "SO" agree, and see any observable that keeps the parity; "U" sees those that
    keep the particle number. Any other is refused. For one that is not Hermitian it is the mean of
    |estimate - Tr[rho O]|^2.

    Under an ensemble, such as a `Brickwork` for shallow shadows, the estimate inverts that
    ensemble's own channel. That needs an operator, an integer N, and the group "O" or "SO".

    Args:
        observable: an `Operator`, its text or a library's operator. A `State` or a library's
            state stands for its density matrix, which gives the fidelity with a pure state.
        N: the number of qubits. It may be symbolic over O(2N) and SO(2N), for an operator with no
            sum along the chain.
        state: the measured state rho, as a `State` or its text. The default is |0...0>.
        ensemble: what the unitary is drawn from. None is one Haar unitary.

    >>> shadow_variance("Z1", sympy.Symbol("N")), shadow_variance(State(), 3)
    (2*N - 2, 1)
    >>> shadow_variance("X1 X2 + Y1 Y2", 4, "1010", group="U")
    15
    """
    setting = checked_setting(ensemble, group, N)
    qubits = setting.qubits
    states, checked = [as_state("state", state).on(qubits)], as_observable(observable, qubits)
    if isinstance(checked, State):
        states.append(checked)
    if ensemble is None or isinstance(setting.ensemble, Haar):
        found = solved(_haar_routes(checked, states[0], setting))
    elif isinstance(qubits, int) and has_integer_repeats(*states) and isinstance(checked, Operator):
        written, setting = checked.on(qubits), inverse_setting(ensemble, setting)
        blocks = split_state(states[0], qubits, written.qubits).blocks
        found = shallow_variance(written, _adjoint(written), blocks, setting)
    else:
        raise ValueError(
            f"under {shown(ensemble)} the variance needs an operator, and N and the state's "
            "repeats as integers"
        )
    return setting.answer(found, with_range, states)
