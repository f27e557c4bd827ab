"""The mean of one step on k replicas of an operator, as a tensor between the bases of its wires.

Here a step lies on the qubits 1, 2, ..., and its tensor has the legs ("out", q) and ("in", q)
for the qubit q + 1. Pauli noise is a step on one qubit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import lcm, prod

import sympy

from replica.ensembles.circuit.network import wires
from replica.ensembles.circuit.network.tensor import Scalars, Tensor, product_of, stacked
from replica.ensembles.circuit.network.wires import LETTERS, Basis, Generator, on_wire
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.steps import Choice, HaarGate, Rotation, Step
from replica.ensembles.circuit.transfer import Branch, Transfer, branches
from replica.ensembles.curves import shared_calls
from replica.exact.groups import Group

_LARGEST_COEFFICIENT = 1000
"""Up to this, a generator's integers stay exact in the floats of its null space's equations."""


def _in_integers(rotation: Rotation) -> Generator | None:
    """A multiple of the generator that has small integers as its coefficients, if there is one.

    >>> _in_integers(Rotation("X1 / 2 + Z1 / 3"))
    (('X', 3), ('Z', 2))
    """
    ratios = [sympy.expand(value / rotation.terms[0][1]) for _, value in rotation.terms]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    integers = [int(ratio * lcm(*(x.q for x in ratios))) for ratio in ratios]
    if max(map(abs, integers)) > _LARGEST_COEFFICIENT:
        return None
    return tuple(zip((word for word, _ in rotation.terms), integers, strict=True))


def _couplings(group: Group, width: int) -> tuple[Generator, ...]:
    """What generates a Haar gate on so many qubits, beside the rotations of each one about Z.

    >>> from replica.exact.groups import ORTHOGONAL
    >>> _couplings(ORTHOGONAL, 3)
    ((('XXI', 1),), (('IXX', 1),))
    """
    return tuple(
        tuple((("I" * q + word).ljust(width, "I"), 1) for word in group.couplings)
        for q in range(width - 1)
    )


def _change(old: Basis, new: Basis, old_leg: object, new_leg: object) -> Tensor:
    """The coefficients in one basis of the vectors of another."""
    return product_of([on_wire(old.vectors, old_leg, "x"), on_wire(new.duals, new_leg, "x")])


@dataclass(frozen=True)
class StepMatrices:
    """The tensors of steps on `k` replicas.

    A Haar gate is of the `group`, and its wires have the basis `haar`. If `on_modes`, those wires
    hold fermionic modes in place of Pauli letters.
    """

    k: int
    group: Group
    haar: Basis
    on_modes: bool
    scalars: Scalars

    @shared_calls
    def absorbed(self, step: Step | Noise) -> Basis | None:
        """The basis that suffices for each wire on either side of a step, if it has one.

        A step that may begin and end with a random rotation of each qubit lets only the invariants
        of that rotation pass. That is a Haar gate, or a rotation of one qubit.
        """
        if isinstance(step, HaarGate):
            return self.haar
        if isinstance(step, Rotation) and len(step.qubits) == 1 and (found := _in_integers(step)):
            return wires.basis(found, self.k)
        return None

    def tensor(self, step: Step | Noise, ins: Sequence[Basis], outs: Sequence[Basis]) -> Tensor:
        """The step's tensor. Its legs are the wires out, and then the wires in."""
        legs = [(side, q) for side in ("out", "in") for q in range(len(ins))]
        parts = [part.arranged(legs) for part in self._parts(step, ins, outs)]
        return (stacked(parts) if len(parts) > 1 else parts[0]).normalised()

    def _parts(
        self, step: Step | Noise, ins: Sequence[Basis], outs: Sequence[Basis]
    ) -> Iterator[Tensor]:
        """Tensors that add up to the step's, from wires in the bases `ins` to wires in `outs`.

        A Choice has one for each option, and one for taking none. The mean over a Haar gate or an
        angle is one projector, on what commutes with its generators. That needs a generator in
        integers. For a Haar gate or a one-qubit rotation it is found in the smaller basis that
        `absorbed` gives. Any other step is a sum of `branches`, each with one map for each replica.
        """
        if isinstance(step, Choice):
            yield self._option(step.rest, None, ins, outs)
            yield from (self._option(p, option, ins, outs) for p, option in step.options if p != 0)
        elif not isinstance(step, Noise) and list(step.qubits) != sorted(step.qubits):
            yield self._option(sympy.S.One, step, ins, outs)  # which puts its wires in its order
        elif wire_basis := self.absorbed(step):
            yield self._projector(_couplings(self.group, len(ins)), wire_basis, ins, outs)
        elif isinstance(step, Rotation) and (generator := _in_integers(step)):
            yield self._projector((generator,), wires.basis(None, self.k), ins, outs)
        else:
            yield from (self._branch(x, ins, outs) for x in branches(step, self.k, adjoint=True))

    def _option(
        self, weight: sympy.Expr, step: Step | None, ins: Sequence[Basis], outs: Sequence[Basis]
    ) -> Tensor:
        """A number times a step on some of the wires, and the identity on the others."""
        own = [qubit - 1 for qubit in step.qubits] if step else []
        factors = [self.scalars.number(weight)]
        if step:
            moved = step.moved(lambda qubit: own.index(qubit - 1) + 1)
            tensor = self.tensor(moved, [ins[q] for q in own], [outs[q] for q in own])
            factors.append(tensor.named([(side, q) for side in ("out", "in") for q in own]))
        for q in set(range(len(ins))).difference(own):
            factors.append(_change(ins[q], outs[q], ("in", q), ("out", q)))
        return product_of(factors)

    def _projector(
        self,
        generators: tuple[Generator, ...],
        site: Basis,
        ins: Sequence[Basis],
        outs: Sequence[Basis],
    ) -> Tensor:
        """The mean over a group: the projector on what commutes with its generators.

        It is found with each wire in the basis `site`, and then changed to `ins` and `outs`.
        """
        vectors, duals = wires.invariants(generators, site, len(ins), self.on_modes)
        into = product_of([duals, *(_change(x, site, ("in", q), q) for q, x in enumerate(ins))])
        out = product_of([vectors, *(_change(site, x, q, ("out", q)) for q, x in enumerate(outs))])
        return product_of([into, out])

    def _transfer(self, transfer: Transfer, r: int, width: int) -> Tensor:
        """The map on replica r, from its letters ("old", q) to its letters ("new", q)."""
        entries = {
            tuple(map(LETTERS.index, image + word)): value
            for word in map("".join, product(LETTERS, repeat=width))
            for image, value in transfer(word).items()
        }
        legs = [((side, q), r) for side in ("new", "old") for q in range(width)]
        return self.scalars.tensor(legs, [4] * len(legs), entries)

    def _branch(self, branch: Branch, ins: Sequence[Basis], outs: Sequence[Basis]) -> Tensor:
        """A product of one map for each replica.

        Each map multiplies the number of entries. So half of them are applied from either side,
        unless the wires out hold far more than those in.
        """
        maps = [self._transfer(x, r, len(ins)) for r, x in enumerate(branch)]
        before = [on_wire(x.vectors, ("in", q), ("old", q)) for q, x in enumerate(ins)]
        after = [on_wire(x.duals, ("out", q), ("new", q)) for q, x in enumerate(outs)]
        if prod(len(x.values) for x in after) > 16 * prod(len(x.values) for x in before):
            return product_of([*before, *maps, *after])
        half = self.k // 2
        return product_of([product_of([*before, *maps[:half]]), product_of([*after, *maps[half:]])])
