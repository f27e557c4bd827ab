"""`Layers`: what the averages in this folder ask of a circuit, what goes in and what comes out."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy
from flint import fmpq, fmpz_mpoly

from replica.ensembles.layers.folding import unfold
from replica.exact.groups import Group
from replica.exact.routes import chosen, known
from replica.exact.symbols import Size
from replica.moments.equal_replicas import Classes
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl.invariant import Part
from replica.operators.operator import Operator


class Start(NamedTuple):
    """The plain or the flipped term before the first layer: F = scale * polynomial.

    It saves work to name the `operators` that it comes from, if there are such.
    """

    polynomial: fmpz_mpoly
    scale: fmpq
    operators: Sequence[Operator] = ()


class Invariant(NamedTuple):
    """Phi after the last layer. `parts[flip]` lists the parts of the plain or the flipped term.

    A symbolic result surely holds from N = `least_qubits`. No sector has a part above `widest`.
    If there are `classes` of equal replicas, one for each part, then Phi holds not the part itself
    but its mean over their permutations.
    """

    parts: list[list[Part]]
    least_qubits: int = 1
    widest: int | None = None
    classes: list[list[Classes]] | None = None

    def whole(self, space: Workspace, flip: int) -> list[Part]:
        """The parts of the plain or the flipped term, with all their monomials."""
        if self.classes is None:
            return self.parts[flip]
        folded = zip(self.parts[flip], self.classes[flip], strict=True)
        return [unfold(space, part, classes) for part, classes in folded]


class Layers(ABC):
    """A circuit that begins and ends with a Haar layer. A subclass says what Phi is."""

    @property
    def gate_qubits(self) -> int:
        """The number of qubits of the gate between the layers, or 0 if there is only one layer."""
        return 0

    @property
    def mixes_parities(self) -> bool:
        """Whether the gate can make an even string odd."""
        return False

    def atoms(self, qubits: Size) -> list[sympy.Expr]:
        """The expressions that a `Workspace` must know, to hold Phi."""
        return []

    @abstractmethod
    def invariant(
        self,
        space: Workspace,
        starts: Sequence[Start],
        qubits: Size,
        on_states: bool = False,
        times_parity: int = 0,
    ) -> Invariant:
        """Phi after the circuit, which acts as given `on_states`, and else by its adjoint.

        `starts` has the plain term, and then any flipped one. The replicas in the mask
        `times_parity` stand for x P and not for x, where P is the parity.
        """


def preferred(ways: Iterable[str]) -> str:
    """The first of these ways to do one step of a route, unless a test has `forced` another."""
    return chosen(known(0)._replace(name=way) for way in ways).name


def flips(group: Group, qubits: Size) -> range:
    """The mask of the replicas that take the parity, for each term of the mean."""
    return range(2 if group.has_determinant_term and isinstance(qubits, int) else 1)
