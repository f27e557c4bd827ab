"""The steps of a circuit: `HaarGate`, and beside it `Gate`, `Rotation`, `Choice` and `Measure`.

Every step names its `qubits`, which count from 1 and may be symbols, and can be `moved` to others.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar

import sympy

from replica.ensembles.circuit.generators import (
    Terms,
    base_frequency,
    generator_matrix,
    read_generator,
)
from replica.ensembles.circuit.noise import Noise, as_replicas, real_expression
from replica.ensembles.doped.gate import ExactGate, Kraus, in_real_parts, read_channel
from replica.exact.symbols import Size, plain_size, size, values_for_N
from symfun.common.arguments import sequence, shown

Interval = tuple[Size, Size]
"""The first and the last of some neighbouring qubits, counted from 1."""

_GATE = "an interval (first, last), a list of intervals, or a step such as Gate or Measure"
_Self = TypeVar("_Self", bound="_OnQubits")


def has_integer_ends(intervals: Iterable[Interval]) -> bool:
    return all(isinstance(end, int) for interval in intervals for end in interval)


class HaarGate(tuple[Interval, ...]):
    """A Haar gate of the question's group, as the tuple of its intervals.

    On neighbouring qubits it acts on those alone. Across a gap it acts on their fermionic modes.

    >>> gate = HaarGate([(5, 6), (1, 1)])
    >>> gate, gate.qubits
    ([(5, 6), (1, 1)], (1, 5, 6))
    """

    __slots__ = ()

    @property
    def intervals(self) -> tuple[Interval, ...]:
        """Its intervals, as every step gives them."""
        return self

    @property
    def qubits(self) -> tuple[int, ...]:
        """Its qubits, rising. The ends of its intervals must be integers."""
        if not has_integer_ends(self):
            raise ValueError(f"the gate {self!r} must have integer ends here")
        return tuple(q for first, last in sorted(self) for q in range(first, last + 1))

    def moved(self, place: Callable[[Size], Size]) -> HaarGate:
        """The gate with each qubit q replaced by `place(q)`. A symbolic interval moves whole."""
        if not has_integer_ends(self):
            return HaarGate((place(first), place(last)) for first, last in self)
        intervals: list[Interval] = []
        for qubit in map(place, self.qubits):
            if intervals and plain_size(qubit - intervals[-1][1]) == 1:
                intervals[-1] = (intervals[-1][0], qubit)
            else:
                intervals.append((qubit, qubit))
        return HaarGate(intervals)

    def __repr__(self) -> str:
        """The gate as a user writes it."""
        return repr(self[0] if len(self) == 1 else list(self))


def is_negative(gap: Size) -> bool:
    """Whether it is below 0, whatever its symbols are."""
    gap = gap if isinstance(gap, int) else plain_size(gap)
    return isinstance(gap, int) and gap < 0


def _interval(name: str, given: Any, qubits: Size) -> Interval:
    if isinstance(given, Set) or len(ends := sequence(name, given, _GATE)) != 2:
        raise ValueError(f"{name} must be {_GATE}, got {shown(given)}")
    first, last = (size(f"each end of {name}", end, 1, None, qubits) for end in ends)
    if is_negative(last - first):
        raise ValueError(
            f"{name} has the interval {(first, last)}, which runs backwards; a gate on those two "
            f"qubits alone is {[(last, last), (first, first)]}"
        )
    return first, last


def _as_haar_gate(name: str, given: Any, qubits: Size) -> HaarGate:
    """A gate as a user writes it, checked. If N is given, it replaces its symbol."""
    parts = sequence(name, given, _GATE)
    if not parts:
        raise ValueError(f"{name} holds no qubit; it must be {_GATE}")
    nested = any(isinstance(x, Iterable) and getattr(x, "shape", None) != () for x in parts)
    whole = given if isinstance(given, Set) else parts
    return HaarGate(_interval(name, part, qubits) for part in (parts if nested else [whole]))


def _distinct_qubits(kind: str, given: Sequence[Any]) -> tuple[Size, ...]:
    qubits = tuple(size(f"each qubit of a {kind}", qubit, 1) for qubit in given)
    if len(set(qubits)) < len(qubits):
        raise ValueError(f"a {kind} must name each qubit once, got {qubits}")
    return qubits


class _OnQubits:
    """What the steps on a list of single qubits share."""

    qubits: tuple[Size, ...]

    @property
    def intervals(self) -> tuple[Interval, ...]:
        """Each qubit as an interval, as a Haar gate has them."""
        return tuple((qubit, qubit) for qubit in self.qubits)

    def moved(self: _Self, place: Callable[[Size], Size]) -> _Self:
        """The same step, with each qubit q replaced by `place(q)`."""
        other = copy.copy(self)
        qubits = _distinct_qubits(type(self).__name__, [place(q) for q in self.qubits])
        object.__setattr__(other, "qubits", qubits)
        return other


_read_text = lru_cache(maxsize=256)(read_channel)


@dataclass(frozen=True, init=False, repr=False)
class Gate(_OnQubits):
    """A fixed gate or channel. Across a gap it acts on the spins, with no Jordan-Wigner string.

    Args:
        gate: as for `Doped`: a name such as "CZ" or "amplitude_damping(p)", an Operator or its
            text, a matrix, a list of Kraus operators, or a library's gate. Its symbols are real.
        qubits: where it acts. The first is the highest bit of the matrix. The default is 1, 2, ...
        replicas: the replicas on which it acts, counted from 1. None means all.

    >>> Gate("CNOT", 3, 1), Gate("Z1", 2, replicas=[1]).kraus[0].tolist()
    (Gate('CNOT', 3, 1), [[1, 0], [0, -1]])
    """

    kraus: Kraus
    qubits: tuple[Size, ...]
    replicas: tuple[int, ...] | None
    digits: int | None
    """The significant digits to which it was given in floats, or None if it is exact."""
    text: str | None = field(compare=False)
    """The name or the text by which it was given, if any."""

    def __init__(self, gate: Any, *qubits: Size, replicas: Iterable[int] | None = None) -> None:
        placed, text = _distinct_qubits("Gate", qubits), gate if isinstance(gate, str) else None
        if not isinstance(gate, ExactGate):
            gate = (read_channel if text is None else _read_text)(gate, len(placed) or None)
        object.__setattr__(self, "kraus", gate.kraus)
        object.__setattr__(self, "qubits", placed or tuple(range(1, gate.qubits + 1)))
        object.__setattr__(self, "replicas", as_replicas(replicas))
        object.__setattr__(self, "digits", gate.digits)
        object.__setattr__(self, "text", text)

    @property
    def is_unitary(self) -> bool:
        """Whether it has one Kraus matrix."""
        return len(self.kraus) == 1

    def adjoint(self) -> Gate:
        """The gate with the matrices K'. For a unitary that is its inverse."""
        matrices = (x.applyfunc(in_real_parts).T.xreplace({sympy.I: -sympy.I}) for x in self.kraus)
        inverse = ExactGate(None, tuple(matrices), self.digits)
        if not self.is_unitary:
            try:
                read_channel([x.evalf() if self.digits else x for x in inverse.kraus or ()])
            except ValueError:
                raise ValueError(
                    f"{self!r} does not keep the identity, so its adjoint is no channel"
                ) from None
        return Gate(inverse, *self.qubits, replicas=self.replicas)

    def __repr__(self) -> str:
        given = repr(self.text)
        if self.text is None:
            given = ExactGate(None, self.kraus, self.digits).arguments().removeprefix("gate=")
        replicas = f", replicas={list(self.replicas)}" if self.replicas else ""
        return f"Gate({given}, {', '.join(map(str, self.qubits))}{replicas})"


@dataclass(frozen=True, init=False, repr=False)
class Rotation(_OnQubits):
    """exp(-i theta H), with an angle of its own that is uniform over the whole period.

    Args:
        generator: H, as an Operator or its text. Across a gap it acts on the spins.
        qubits: if given, the qubits 1, 2, ... of H are put on these.
        parameter: a name for the angle. Rotations with the same name share one angle, which only
            sampling can average over.

    >>> Rotation("X1 X2 + Y1 Y2", 4, 3), Rotation("Z2 / 2", parameter="a").period
    (Rotation('X4 X3 + Y4 Y3'), 6.283185307179586)
    """

    terms: Terms
    """H, as Pauli words on the `qubits`."""
    qubits: tuple[Size, ...]
    parameter: str | None

    def __init__(self, generator: Any, *qubits: Size, parameter: str | None = None) -> None:
        if not isinstance(parameter, str | None):
            raise TypeError(f"parameter must be a name, as text, or None; got {shown(parameter)}")
        own, terms = read_generator(generator)
        placed = _distinct_qubits("Rotation", qubits)
        if placed and len(placed) < own[-1]:
            raise ValueError(
                f"the generator {shown(generator)} reaches its qubit {own[-1]}, but the Rotation "
                f"is given only the qubits {placed}"
            )
        object.__setattr__(self, "terms", terms)
        object.__setattr__(self, "qubits", tuple(placed[q - 1] if placed else q for q in own))
        object.__setattr__(self, "parameter", parameter)

    def named(self, parameter: str | None) -> Rotation:
        """The same rotation, with another name for its angle."""
        other = copy.copy(self)
        object.__setattr__(other, "parameter", parameter)
        return other

    @property
    def generator(self) -> sympy.ImmutableMatrix:
        """H as a matrix, in which the first of the `qubits` is the highest bit."""
        return generator_matrix(self.terms)

    @property
    def period(self) -> float:
        """The least angle at which the rotation is a phase."""
        frequency = base_frequency(self.terms)
        assert frequency is not None
        return 2 * math.pi / frequency

    def __repr__(self) -> str:
        named = all(isinstance(qubit, int) for qubit in self.qubits)
        labels, parts = self.qubits if named else range(1, len(self.qubits) + 1), []
        for word, value in self.terms:
            letters = " ".join(f"{x}{q}" for x, q in zip(word, labels, strict=True) if x != "I")
            number = f"({abs(value)})" if value.is_Add else abs(value)
            parts += ["-" if value < 0 else "+", letters if number == 1 else f"{number} {letters}"]
        arguments = [repr(" ".join(parts).removeprefix("+ "))]
        if not named:
            arguments += map(str, self.qubits)
        if self.parameter is not None:
            arguments.append(f"parameter={self.parameter!r}")
        return f"Rotation({', '.join(arguments)})"


@dataclass(frozen=True, init=False, repr=False)
class Measure(_OnQubits):
    """A measurement of these qubits in the computational basis.

    With k replicas, `state_average` sums over the outcomes with no normalisation, so each counts
    with its probability to the power k. Other questions give the mean over outcomes, which past
    one replica needs `samples`.

    >>> Measure(3)
    Measure(3)
    """

    qubits: tuple[Size, ...]

    def __init__(self, *qubits: Size) -> None:
        if not qubits:
            raise TypeError("a Measure needs a qubit, as in Measure(3)")
        object.__setattr__(self, "qubits", _distinct_qubits("Measure", qubits))

    def __repr__(self) -> str:
        return f"Measure({', '.join(map(str, self.qubits))})"


@dataclass(frozen=True, init=False, repr=False)
class Choice:
    """One of some steps, at random, or else none. All replicas meet the same one.

    Args:
        options: pairs (probability, step). A probability is a number or an expression, and a float
            is the decimal that it prints. A step may be a Haar gate.

    >>> Choice((0.1, Gate("SWAP", 1, 2)), (0.5, (2, 3))).rest
    2/5
    """

    options: tuple[tuple[sympy.Expr, Step], ...]

    def __init__(self, *options: tuple[Any, Any]) -> None:
        expected, checked = "a pair (probability, step)", []
        if not options:
            raise TypeError(f"a Choice needs at least one option, which is {expected}")
        for number, option in enumerate(options, 1):
            if len(pair := sequence(f"option {number} of a Choice", option, expected)) != 2:
                raise ValueError(f"option {number} of a Choice must be {expected}, got {pair}")
            probability = real_expression(f"the probability of option {number}", pair[0])
            if probability.is_negative or (1 - probability).is_negative:
                raise ValueError(
                    f"the probability of option {number} must be in 0..1, got {shown(pair[0])}"
                )
            checked.append((probability, as_step(f"the step of option {number}", pair[1])))
        rest = sympy.expand(1 - sum(probability for probability, _ in checked))
        if rest.is_number and -1e-15 * len(options) < rest < 0:
            # Floats such as 1/6 and 5/6 are meant to add up to 1.
            checked[-1] = (checked[-1][0] + rest, checked[-1][1])
        elif rest.is_negative:
            raise ValueError(f"the probabilities of a Choice add up to {1 - rest}, above 1")
        object.__setattr__(self, "options", tuple(checked))

    @property
    def rest(self) -> sympy.Expr:
        """The probability that no step is taken."""
        return sympy.expand(1 - sum(probability for probability, _ in self.options))

    @property
    def intervals(self) -> tuple[Interval, ...]:
        """Those of all options. If their ends are integers, they are disjoint."""
        listed = dict.fromkeys(x for _, step in self.options for x in step.intervals)
        if has_integer_ends(listed):
            return tuple((qubit, qubit) for qubit in self.qubits)
        return tuple(listed)

    @property
    def qubits(self) -> tuple[Size, ...]:
        """Those of all options, which rise if they are integers."""
        listed = dict.fromkeys(qubit for _, step in self.options for qubit in step.qubits)
        return tuple(sorted(listed) if all(isinstance(q, int) for q in listed) else listed)

    def with_steps(self, change: Callable[[Step], Step]) -> Choice:
        """The same probabilities, with `change(step)` for each step."""
        other = copy.copy(self)
        object.__setattr__(other, "options", tuple((p, change(x)) for p, x in self.options))
        return other

    def moved(self, place: Callable[[Size], Size]) -> Choice:
        """The same step, with each qubit q replaced by `place(q)`."""
        return self.with_steps(lambda step: step.moved(place))

    def __repr__(self) -> str:
        return f"Choice({', '.join(f'({p}, {step!r})' for p, step in self.options)})"


Step = HaarGate | Gate | Rotation | Choice | Measure
"""What acts on some qubits. `Noise`, which acts on all, is the only other thing in a circuit."""


@lru_cache(maxsize=1024)
def _symbols_in(kraus: Kraus) -> frozenset[sympy.Symbol]:
    return frozenset().union(*(matrix.free_symbols for matrix in kraus))


def symbols_of(step: Step | Noise) -> frozenset[sympy.Symbol]:
    """The symbols in a step's matrices, factors and probabilities."""
    if isinstance(step, Choice):
        return frozenset().union(*(p.free_symbols | symbols_of(x) for p, x in step.options))
    if isinstance(step, Noise):
        return frozenset(step.xy.free_symbols | step.z.free_symbols)
    return _symbols_in(step.kraus) if isinstance(step, Gate) else frozenset()


def with_N(step: Step, qubits: Size) -> Step:
    """The step, in whose matrices and probabilities a symbol N has become an integer N."""
    if not isinstance(qubits, int) or not (named := values_for_N(symbols_of(step), qubits)):
        return step
    if isinstance(step, Choice):
        return Choice(*((p.subs(named), with_N(option, qubits)) for p, option in step.options))
    assert isinstance(step, Gate)
    return Gate([x.subs(named) for x in step.kraus], *step.qubits, replicas=step.replicas)


def as_step(name: str, given: Any, qubits: Size = None) -> Step:
    """A step, or a Haar gate's intervals. If N is given it must fit, and replaces its symbol."""
    if isinstance(given, Noise):
        raise TypeError(
            f"{name} is a Noise, which acts on all qubits: give it as noise=. On some qubits, "
            'use a channel such as Gate("depolarising(p)", 3)'
        )
    if not isinstance(given, Gate | Rotation | Choice | Measure):
        step: Step = _as_haar_gate(name, given, qubits)
    elif qubits is None or has_integer_ends(given.intervals):
        step = given
    else:
        step = given.moved(lambda qubit: size(f"each qubit of {name}", qubit, 1, None, qubits))
    for _, last in step.intervals:
        if qubits is not None and is_negative(qubits - last):
            raise ValueError(f"{name} reaches qubit {last}, past the last one, N = {qubits}")
    return with_N(step, qubits)
