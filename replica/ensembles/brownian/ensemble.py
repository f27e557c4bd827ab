"""`Brownian`: Brownian motion on the matchgate group, the quadratic Brownian SYK model."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Any

import sympy
from flint import fmpz_poly

from replica.angles.states import Cut
from replica.angles.strings import Meeting
from replica.ensembles.bonds import BondMotion
from replica.ensembles.bonds.graph import Bonds, as_bonds
from replica.ensembles.brownian import angles, states, times
from replica.ensembles.brownian.average import brownian_average
from replica.ensembles.brownian.minors import minors_in_time
from replica.ensembles.brownian.sums import sum_routes
from replica.ensembles.haar import Haar
from replica.ensembles.problems import MinorProblem, OperatorProblem, StateProblem
from replica.ensembles.protocol import Ensemble, Setting
from replica.exact.groups import Group
from replica.exact.routes import Route, Routes
from replica.exact.symbols import Size, check_one_of_each_name
from symfun.common.arguments import sequence, shown, unbounded


@dataclass(frozen=True, init=False, repr=False)
class Brownian(Ensemble):
    """The unitary that white-noise quadratic couplings make in the time t.

    Without `bonds` every two modes are coupled, and answers are exact. The unit of time is such
    that a Majorana's mean decays as exp(-t). With `bonds` only the modes of joined qubits are
    coupled, mean weight hops along each bond at the rate 1, and answers are floats. The motion
    stays in SO(2N), so the groups "O" and "SO" agree; over "U" it keeps the particle number.

    Args:
        t: a number >= 0 or infinity. A float is the decimal that it prints. Without `bonds` it
            can be a symbol or an expression. With them it can be a list or an array of times,
            and each answer is then a NumPy array of that length, which costs one pass.
        bonds: "chain", "ring", a list of pairs of qubits counted from 1, a networkx graph or its
            edges, or Qiskit's CouplingMap. Nodes that are all of 0 to n - 1 are the qubits 1 to n.
            Other integers, numbers as text and Cirq's LineQubits are the qubits that they mean in
            an operator. Other labels are the qubits 1 to n if the graph lists them in sorted
            order. Across a gap, a bond couples the fermionic modes.

    >>> Brownian(0.1), Brownian(sympy.Symbol("t")).time
    (Brownian(1/10), t)
    >>> Brownian([0, 0.5], bonds=[(2, 1), (2, 3)])
    Brownian([0, 1/2], bonds=[(1, 2), (2, 3)])
    """

    time: Any
    """A SymPy expression, or a tuple of them for an array of times."""
    bonds: Bonds | None = None

    is_gaussian = True

    def __init__(self, t: Any, bonds: Any = None) -> None:
        if bonds is None:
            object.__setattr__(self, "time", times.exact_time(t))
            return
        object.__setattr__(self, "bonds", as_bonds(bonds))
        if not isinstance(unbounded(t), Iterable) or isinstance(t, str):
            object.__setattr__(self, "time", times.exact_time(t))
            return
        expected = "a time, or a list of times"
        if isinstance(t, Set) or not (listed := sequence("t", t, expected)):
            raise ValueError(f"t must be {expected} that has an order and an entry, got {shown(t)}")
        object.__setattr__(self, "time", tuple(map(times.exact_time, listed)))

    @property
    def _times(self) -> tuple[sympy.Expr, ...]:
        return self.time if isinstance(self.time, tuple) else (self.time,)

    def time_on(self, qubits: Size) -> sympy.Expr:
        """The time, in which a symbol N stands for the number of qubits if that is an int.

        >>> Brownian(sympy.Symbol("N") / 2).time_on(3)
        3/2
        """
        return times.time_on(self.time, qubits)

    def setting(self, group: Group, qubits: Size) -> Setting:
        for time in self._times:
            check_one_of_each_name("t", time, qubits)
        if self.bonds is not None:
            instants = [times.time_on(time, qubits) for time in self._times]
            motion = BondMotion.on(qubits, self.bonds, instants, isinstance(self.time, tuple))
            return Setting(motion, group, qubits)
        if self.time == sympy.oo:
            return Setting(Haar(), group.connected, qubits)
        return Setting(self, group, qubits)

    def operator_routes(self, problem: OperatorProblem) -> Routes:
        if any(operator.has_sum for operator in problem.operators):
            yield from sum_routes(problem, self.time)
        yield Route("diagrams", lambda: brownian_average(problem, self.time))

    def state_routes(self, problem: StateProblem) -> Routes:
        return states.state_routes(problem, self.time)

    def minor_routes(self, problem: MinorProblem) -> Routes:
        yield Route("diagrams", lambda: minors_in_time(problem, self.time_on(problem.qubits)))

    def angle_routes(self, f: fmpz_poly, meeting: Meeting, method: str = "auto") -> Routes:
        return angles.angle_routes(f, meeting, self.time_on(meeting.qubits), method)

    def odd_otoc_routes(self, k: int, meeting: Meeting, method: str = "auto") -> Routes:
        if meeting.fills_sites or meeting.other != meeting.L:
            time = self.time_on(meeting.qubits)
            yield Route("angles", lambda: angles.odd_otoc(k, meeting, time, method))

    def ose_routes(self, alpha: int, L: int, qubits: Size, group: Group) -> Routes:
        return angles.ose_routes(alpha, L, qubits, group, self.time_on(qubits))

    def basis_purity_routes(self, alpha: int, cut: Cut) -> Routes:
        return angles.purity_routes(alpha, cut, self.time_on(cut.qubits))

    def __repr__(self) -> str:
        if self.bonds is None:
            return f"Brownian({self.time})"
        time = list(self.time) if isinstance(self.time, tuple) else self.time
        bonds = self.bonds if isinstance(self.bonds, str) else list(self.bonds)
        return f"Brownian({time}, bonds={bonds!r})"
