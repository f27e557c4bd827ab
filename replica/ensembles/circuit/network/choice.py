"""Which way a circuit's problem is tried first: the network, in one of its forms, or the blocks."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import sympy

from replica.boundaries.region import is_plain_trace
from replica.ensembles.circuit.average import CircuitOnChain, CircuitProblem
from replica.ensembles.circuit.geometry.steps import only_haar
from replica.ensembles.circuit.narrowing import MAX_QUBITS, in_light_cone, without_idle
from replica.ensembles.circuit.network.contraction import ContractionPlan
from replica.ensembles.circuit.network.layout import laid_out
from replica.ensembles.circuit.network.matrix_product import settled
from replica.ensembles.circuit.routes import entry_routes, operator_average
from replica.ensembles.circuit.states import product_routes
from replica.ensembles.problems import OperatorProblem, StateProblem
from replica.exact.ranges import Solution
from replica.exact.routes import Route, Routes
from symfun.common.limits import LimitExceeded, check_limit
from symfun.common.watch import TimeLimitExceeded

MAX_REPLICAS = 6
_SHORT_CHAIN = 300
"""Up to this length, taking idle qubits out saves no time."""
_FEW_REPLICAS = 4
"""Past this, a wire has so many states that the blocks are tried first."""
_QUICK = 0.01
"""An array that takes this part of the most work is the first choice."""
_LONG_STRINGS = 12
"""From so many Majoranas in all, single strings are faster in a small network than in blocks."""
_MOST_WORK_FOR = {1: 10**6, 2: 10**6, 3: 10**6, 4: 10**8, 5: 10**8, 6: 10**9, 7: 10**9}
"""For Haar gates and a boundary on so few qubits, more work than this is left to the blocks."""
_Method = Callable[[], Routes]
"""Lists the routes of one method, the best first."""
_Result = TypeVar("_Result")


class _Methods:
    """The ways to solve one problem. Nothing is built until it is needed."""

    def __init__(self, problem: OperatorProblem | StateProblem, circuit: CircuitOnChain) -> None:
        self._problem, self._circuit = problem, circuit

    @cached_property
    def _narrowed(self) -> CircuitProblem | None:
        """The problem on a chain of integer length, unless a symbolic number of qubits counts."""
        qubits = self._problem.qubits
        is_short = isinstance(qubits, int) and qubits <= _SHORT_CHAIN
        found = in_light_cone(self._problem, self._circuit, everywhere=is_short)
        if not (is_short and found.has_integer_sizes):
            found = without_idle(found, self._circuit)
        if not found.has_integer_sizes:
            return None
        check_limit("the number of qubits in the network", found.qubits, MAX_QUBITS)
        return found

    @cached_property
    def _plan(self) -> ContractionPlan | None:
        """None if a network cannot hold the problem."""
        found = self._narrowed
        return found and ContractionPlan(laid_out(found), self._circuit.exact)

    def _route(self, name: str, value: Callable[[], sympy.Expr]) -> Route:
        found = self._narrowed
        assert found is not None
        return Route(name, lambda: found.in_range(Solution(value())))

    def arrays(self) -> Routes:
        """A route for each direction, the cheaper first."""
        if plan := self._plan:
            for name in sorted(plan.work, key=plan.work.__getitem__):
                yield self._route(name, partial(plan.value, name))

    def lists(self) -> Routes:
        """The route that lists the tuples, if the start has few."""
        if self._plan and self._plan.starts_short:
            yield self._route("listed", partial(self._plan.value, "listed"))

    def matrix_products(self, tolerance: float) -> Routes:
        """The route that cuts the bonds, if the network holds no symbol."""
        layout = self._narrowed and laid_out(self._narrowed, for_matrix_product=True)
        if layout and not layout.has_symbols:
            yield self._route("matrix product", partial(settled, layout, tolerance))

    def blocks(self) -> Routes:
        """The routes that need no network."""
        problem, circuit = self._problem, self._circuit
        if isinstance(problem, StateProblem):
            narrow = without_idle(in_light_cone(problem, circuit), circuit)
            return product_routes(narrow, circuit.exact)
        general = Route("blocks", partial(operator_average, problem, circuit))
        return [*entry_routes(problem, circuit), general]

    def _suits_blocks(self, k: int) -> bool:
        """Whether to try the blocks before the network, if only Haar gates and noise act."""
        if isinstance(self._problem, OperatorProblem):
            return not self._has_long_strings_in_small_network(self._problem, k)
        return self._has_small_boundary(self._problem, k)

    def _has_long_strings_in_small_network(self, problem: OperatorProblem, k: int) -> bool:
        """Whether 2 or 3 replicas hold one string each, long in all, and the network is cheap."""
        if k not in (2, 3) or any(x.has_sum or len(x.terms) != 1 for x in problem.operators):
            return False
        majoranas = sum(len(modes) for x in problem.operators for modes in x.terms)
        if majoranas < _LONG_STRINGS:
            return False
        return self._plan is not None and self._plan.effort <= 10 * _QUICK

    def _has_small_boundary(self, problem: StateProblem, k: int) -> bool:
        """Whether the boundary, which evolves in a question about states, suits the blocks.

        Its size is the number of qubits that it does not just trace out. One replica may have any.
        Two weigh it against the network's work, and more may have up to 2 such qubits.
        """
        untraced = sum(piece.size for piece in problem.pieces if not is_plain_trace(piece))
        if k != 2:
            return k == 1 or untraced in (0, 1, 2)  # it may be symbolic
        if untraced not in _MOST_WORK_FOR or self._plan is None:
            return False
        return min(self._plan.work.values()) > _MOST_WORK_FOR[untraced]

    def in_order(self, k: int, tolerance: float | None) -> list[_Method]:
        """The methods for k replicas, in the order in which they are tried."""
        blocks, arrays, lists = self.blocks, self.arrays, self.lists
        if k > MAX_REPLICAS:
            return [blocks]
        if tolerance is not None:
            return [partial(self.matrix_products, tolerance), arrays, blocks]
        if only_haar(self._circuit.steps):
            return [blocks, arrays] if self._suits_blocks(k) else [arrays, blocks]
        if k > _FEW_REPLICAS:
            return [blocks, arrays, lists]
        if self._plan is None or self._plan.effort <= _QUICK:
            return [arrays, lists, blocks]
        return [lists, arrays, blocks]


def _tried(action: Callable[[], _Result]) -> _Result | LimitExceeded:
    """What the action gives, or its refusal for size. Running out of time ends the question."""
    try:
        return action()
    except TimeLimitExceeded:
        raise
    except LimitExceeded as refusal:
        return refusal


def _listed(method: _Method) -> Routes:
    """A method's routes, or its refusal."""
    found = _tried(lambda: list(method()))
    return [found] if isinstance(found, LimitExceeded) else found


def _solve_or_go_on(route: Route, methods: Sequence[_Method]) -> Solution:
    """Take the route or, if it is too large, every other route of these methods in turn."""
    if isinstance(first := _tried(route.solve), Solution):
        return first
    for method in methods:
        others = [x for x in _listed(method) if isinstance(x, Route) and x.name != route.name]
        for other in others:
            if isinstance(found := _tried(other.solve), Solution):
                return found
    raise first


def routes(
    problem: OperatorProblem | StateProblem,
    k: int,
    circuit: CircuitOnChain,
    tolerance: float | None,
) -> Routes:
    """The routes of the network and those of the blocks for k replicas, the best first.

    If the first turns out to be too large, it goes on to the others by itself.
    """
    methods, is_first = _Methods(problem, circuit), True
    if isinstance(order := _tried(partial(methods.in_order, k, tolerance)), LimitExceeded):
        yield order
        order = [methods.blocks]
    for number, method in enumerate(order):
        for route in _listed(method):
            if is_first and isinstance(route, Route):
                is_first = False
                yield Route(route.name, partial(_solve_or_go_on, route, order[number:]))
            else:
                yield route
