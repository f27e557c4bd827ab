"""`Doped`: Haar layers of matchgates, with a non-Gaussian gate between each two."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import sympy

from replica.ensembles.doped_gate import Kraus, check_particle_number, read_kraus
from replica.exact.symbols import Size
from replica.operators.algebra import exact_scalar, is_scalar
from symfun.common.arguments import integer, shown, unbounded
from symfun.common.watch import tracked

_Result = TypeVar("_Result")


def _angle(given: Any) -> sympy.Expr:
    inexact = isinstance(unbounded(given), float | complex) or (
        isinstance(given, sympy.Expr) and given.has(sympy.Float)
    )
    if inexact or not is_scalar(given):
        raise TypeError(
            "theta must be exact, such as sympy.pi / 8, sympy.Rational(3, 10) or a symbol, "
            f"got {shown(given)}"
        )
    if isinstance(given, sympy.Expr) and (
        given.is_real is False or given.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
    ):
        raise ValueError(f"theta must be real and finite, got {shown(given)}")
    return exact_scalar(given)


@dataclass(frozen=True, init=False, repr=False)
class Doped:
    """The circuits U_t G ... U_1 G U_0, with t = `gates` and independent Haar layers U.

    G is exp(i theta c1 c2 c3 c4), with theta = pi/4 unless given. That is exp(-i theta Z1 Z2),
    which keeps the particle number, so it is the same gate for every group. Or G is `gate`: an
    Operator or its text, a matrix with qubit 1 as the highest bit, or a list of Kraus operators, on
    the first 1 to 3 qubits. It must be exact and keep the parity, and its symbols are real. It acts
    on states as given, and on operators by its adjoint.

    >>> Doped(3), Doped(2, gate=[[1, 0], [0, sympy.I]])
    (Doped(3, theta=pi/4), Doped(2, gate=[[1, 0], [0, I]]))
    """

    gates: int
    theta: sympy.Expr | None
    """The angle, or None if a `gate` was given."""
    gate: Kraus | None
    """The Kraus matrices of the given gate, or None for the quartic one."""

    def __init__(self, gates: int, theta: Any = None, gate: Any = None) -> None:
        object.__setattr__(self, "gates", integer("gates", gates, 0))
        if gate is None:
            object.__setattr__(self, "theta", sympy.pi / 4 if theta is None else _angle(theta))
            object.__setattr__(self, "gate", None)
        elif theta is None:
            object.__setattr__(self, "theta", None)
            object.__setattr__(self, "gate", read_kraus(gate))
        else:
            raise ValueError("give theta or gate, not both: theta is the angle of the default gate")

    @property
    def qubits(self) -> int:
        """How many qubits the gate needs."""
        return 2 if self.gate is None else int(self.gate[0].rows).bit_length() - 1

    def kraus(self, group: str = "O") -> list[sympy.ImmutableMatrix]:
        """The gate's Kraus matrices, checked for this group. A unitary is one matrix."""
        if self.gate is None:
            phases = (sympy.exp(sympy.I * sign * self.theta) for sign in (-1, 1, 1, -1))
            return [sympy.ImmutableMatrix(sympy.diag(*phases))]
        if group == "U":
            check_particle_number(self.gate)
        return list(self.gate)

    def check(self, group: str, qubits: Size) -> None:
        """Refuse a group whose symmetry the gate breaks, and a chain too short for it."""
        self.kraus(group)
        if self.gates and isinstance(qubits, int) and qubits < self.qubits:
            raise ValueError(
                f"the gate acts on {self.qubits} qubits, but there are only N = {qubits}"
            )

    def with_gates(self, gates: int) -> Doped:
        """The same ensemble with another number of gates."""
        other = copy.copy(self)
        object.__setattr__(other, "gates", integer("gates", gates, 0))
        return other

    def curve(self, question: Callable[[Doped], _Result]) -> list[_Result]:
        """`question(ensemble)` for 0, 1, ..., `gates` gates. Each goes on from the one before.

        >>> Doped(2).curve(lambda ensemble: ensemble.gates)
        [0, 1, 2]
        """
        if not callable(question):
            raise TypeError(
                "question must be a function of the ensemble, such as "
                f"lambda e: loe_purity(2, 2, 2, 4, ensemble=e), got {shown(question)}"
            )
        counts = tracked(range(self.gates + 1), self.gates + 1)
        return [question(self.with_gates(count)) for count in counts]

    def __repr__(self) -> str:
        if self.gate is None:
            return f"Doped({self.gates}, theta={self.theta})"
        matrices = [matrix.tolist() for matrix in self.gate]
        return f"Doped({self.gates}, gate={matrices[0] if len(matrices) == 1 else matrices})"
