"""The blocks' routes for the mean of any k operators or states, closed by any boundary."""

from replica.ensembles.circuit.average import Average, CircuitOnChain
from replica.ensembles.circuit.geometry.line import MAX_SEGMENTS
from replica.ensembles.circuit.geometry.steps import only_haar
from replica.ensembles.circuit.narrowing import in_light_cone, without_idle
from replica.ensembles.circuit.sides.evolving import Operators
from replica.ensembles.problems import OperatorProblem
from replica.exact.ranges import Solution


def operator_average(problem: OperatorProblem, circuit: CircuitOnChain) -> Solution:
    """The average, with the range in which it holds.

    Idle qubits cost the blocks nothing, unless a long Jordan-Wigner string lies on them. So they
    are taken out only if the operators have one, or a fixed step may make one.
    """
    found = in_light_cone(problem, circuit)
    strings = [modes for operator in found.operators for modes in operator.terms if modes]
    is_long = any(len(x) >= 4 for x in strings) and max(x[-1] for x in strings) <= MAX_SEGMENTS
    if is_long or not only_haar(circuit.steps):
        found = without_idle(found, circuit, only_strings=True)
    average = Average(Operators(found.operators), found, found.end, on_states=False)
    return found.in_range(average.solution(circuit.exact))
