"""`Layered`: the ensembles whose averages are those of one invariant polynomial Phi."""

from replica.ensembles.layers.invariants import Layers
from replica.ensembles.problems import OperatorProblem, StateProblem
from replica.ensembles.protocol import Ensemble
from replica.exact.routes import Route, Routes


class Layered(Layers, Ensemble):
    """An ensemble of `Layers`, which so takes any operators and states."""

    forgets_places = True

    @property
    def least_qubits(self) -> int:
        return max(1, self.gate_qubits)

    def operator_routes(self, problem: OperatorProblem) -> Routes:
        from replica.ensembles.layers.operators import operator_average

        yield Route("layers", lambda: operator_average(self, problem))

    def state_routes(self, problem: StateProblem) -> Routes:
        from replica.ensembles.layers.states import state_routes

        return state_routes(self, problem)
