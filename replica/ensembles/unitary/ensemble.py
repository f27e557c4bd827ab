"""`Unitary`: a Haar unitary that knows nothing of fermions, or only their parity."""

from __future__ import annotations

from dataclasses import dataclass

import sympy

from replica.ensembles.problems import MinorProblem, OperatorProblem, StateProblem
from replica.ensembles.protocol import Ensemble, Setting
from replica.ensembles.unitary import closed
from replica.ensembles.unitary.average import operator_average, state_average
from replica.exact.groups import SPECIAL_ORTHOGONAL, Group
from replica.exact.ranges import Solution, at_least
from replica.exact.routes import Route, Routes, known
from replica.exact.symbols import Size
from replica.operators.state import State
from symfun.common.arguments import flag
from symfun.common.limits import check_limit

MAX_REPLICAS = 6
MAX_FORM_FACTOR_ORDER = 25
MAX_QUBITS = 10_000
"""For an integer N, where 2^N is written out."""


@dataclass(frozen=True)
class Unitary(Ensemble):
    """The generic baseline: a Haar unitary on all 2^N dimensions, which is no matchgate.

    It takes up to six replicas, and every size can be a symbol. The groups "O" and "SO" give the
    same, and "U" is refused.

    Args:
        parity: keep the parity, with an independent Haar unitary on each half of the states.

    >>> from replica import otoc
    >>> otoc(2, 2, 2, ensemble=Unitary())
    -1/((2**N - 1)*(2**N + 1))
    """

    parity: bool = False

    forgets_places = True
    is_unitary = True
    takes_any_sizes = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "parity", flag("parity", self.parity))

    def setting(self, group: Group, qubits: Size) -> Setting:
        """Both kinds swallow a unitary of SO(2N), so a question may use that group's symmetries."""
        if group.keeps_number:
            raise ValueError(
                f'{self!r} does not keep the particle number, so it is no baseline for group="U"; '
                "leave the group out"
            )
        return Setting(self, SPECIAL_ORTHOGONAL, qubits)

    def then(self, other: Ensemble) -> Ensemble:
        if not isinstance(other, Unitary):
            return super().then(other)
        return Unitary(self.parity and other.parity)

    def inverse(self) -> Unitary:
        return self

    def passes_paulis(self, group: Group, qubits: Size) -> bool:
        return True

    def _check_size(self, k: int, qubits: Size) -> None:
        check_limit("the number of replicas, under a generic unitary,", k, MAX_REPLICAS)
        if isinstance(qubits, int):
            check_limit("an integer N, under a generic unitary,", qubits, MAX_QUBITS)

    def operator_routes(self, problem: OperatorProblem) -> Routes:
        self._check_size(len(problem.operators), problem.qubits)
        yield Route("permutations", lambda: operator_average(problem, self.parity))

    def state_routes(self, problem: StateProblem) -> Routes:
        self._check_size(len(problem.states), problem.qubits)
        yield Route("permutations", lambda: state_average(problem, self.parity))

    def minor_routes(self, problem: MinorProblem) -> Routes:
        yield TypeError(
            f"ensemble must be Gaussian here, got {self!r}. A generic unitary does not map "
            "Majoranas to sums of Majoranas, so it has no R and no minors"
        )

    def basis_overlap_routes(
        self, k: Size, qubits: Size, particles: Size, target_particles: Size, group: Group
    ) -> Routes:
        """One entry of a random vector in d dimensions has the moments k! / (d (d + 1) ...)."""
        self._check_size(1, qubits)
        flips = sympy.S(particles - target_particles if self.parity else 0)
        if flips.is_odd:
            yield known(0)
        elif flips.is_even:
            dimension = sympy.S(2) ** (qubits - int(self.parity))
            yield Route(
                "random vector", lambda: Solution(sympy.gamma(k + 1) / sympy.rf(dimension, k))
            )

    def mean_entropy_routes(self, M: Size, state: State, qubits: Size) -> Routes:
        """A pure state becomes a random vector, or one of a single parity if it starts so."""
        self._check_size(1, qubits)
        is_pure = all(block.is_vector for _, block in state.pieces)
        if is_pure and (state.keeps_parity or not self.parity):
            value = closed.page_entropy(M, qubits, 1 + self.parity) if M != 0 else sympy.S.Zero
            valid = at_least([(qubits - 2 * M, 0), (M, int(self.parity))])
            yield Route("Page", lambda: Solution(float(value) if value.is_number else value, valid))

    def form_factor_routes(self, t: int, k: int, qubits: int) -> Routes:
        self._check_size(1, qubits)
        check_limit("k, for a generic unitary's form factor,", k, MAX_FORM_FACTOR_ORDER)
        sectors = 1 + self.parity
        if t == 0:
            yield known(4 ** (qubits * k))
        yield Route(
            "Rains", lambda: Solution(closed.form_factor(t, k, 2**qubits // sectors, sectors))
        )
