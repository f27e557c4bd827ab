"""`BondMotion`: what `Brownian(t, bonds=...)` becomes on N qubits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from replica.ensembles.bonds.digits import Inexact, at_times
from replica.ensembles.bonds.graph import Bonds, Pairs, pairs_on
from replica.ensembles.problems import MinorProblem, OperatorProblem, StateProblem
from replica.ensembles.protocol import Ensemble
from replica.exact.ranges import Solution
from replica.exact.routes import Route, Routes
from replica.exact.symbols import Size
from symfun.common.limits import check_limit

MAX_BOND_QUBITS = 10_000
_Problem = OperatorProblem | StateProblem | MinorProblem


@dataclass(frozen=True, repr=False)
class BondMotion(Ensemble):
    """Brownian motion along these `pairs`. If `is_curve`, an answer has an entry for each time."""

    pairs: Pairs
    times: tuple[float, ...]
    is_curve: bool
    readings: dict[sympy.Dummy, Inexact] = field(default_factory=dict, compare=False)
    """What the symbols in its solutions stand for. Each question has a motion of its own."""

    is_gaussian = True
    in_floats = True

    @classmethod
    def on(
        cls, qubits: Size, bonds: Bonds, times: Sequence[sympy.Expr], is_curve: bool
    ) -> BondMotion:
        """The motion on N qubits, checked to be in numbers."""
        if not isinstance(qubits, int):
            raise ValueError(
                f"Brownian motion along bonds gives floats, so N must be an integer, got {qubits}"
            )
        check_limit("N, for Brownian motion along bonds,", qubits, MAX_BOND_QUBITS)
        for time in times:
            if time.free_symbols:
                raise ValueError(
                    f"Brownian motion along bonds gives floats, so t must be a number or a list "
                    f"of numbers, got {time}"
                )
        return cls(pairs_on(bonds, qubits), tuple(map(float, times)), is_curve)

    def finished(self, value: Any) -> Any:
        entries = at_times(value, self.readings, len(self.times))
        if not self.is_curve:
            return entries[0]
        kinds = set(map(type, entries))
        return np.array(entries, np.result_type(*kinds) if kinds <= {float, complex} else object)

    def _solution(self, problem: _Problem) -> Solution:
        """The average as a formula, with a symbol in `readings` for each number in it."""
        from replica.ensembles.bonds import average  # it loads SciPy, which is slow

        if isinstance(problem, OperatorProblem):
            task = average.operator_task(problem, self.pairs)
        elif isinstance(problem, StateProblem):
            task = average.state_task(problem, self.pairs)
        else:
            task = average.minor_task(problem, self.pairs)
        terms = []
        for symbols, number in average.evolved(task, self.times).items():
            reading = sympy.Dummy("reading", dummy_index=len(self.readings))
            self.readings[reading] = number
            terms.append(symbols * reading)
        return Solution(sympy.Add(*terms))

    def _routes(self, problem: _Problem) -> Routes:
        yield Route("tables", lambda: self._solution(problem))

    operator_routes = state_routes = minor_routes = _routes

    def __repr__(self) -> str:
        return "Brownian motion along bonds"
