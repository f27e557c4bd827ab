"""`Operator`: an exact linear combination of Majorana strings."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy

from replica.operators import algebra, libraries
from replica.operators.algebra import Terms
from replica.operators.parsing import parse_terms, parse_word
from symfun.common.arguments import choice, integer, sequence, shown
from symfun.common.hooks import Hook

TEXT: Hook[str] = Hook(__name__)
LATEX: Hook[str] = Hook(__name__)
_BASES = ("pauli", "majorana")


class Operator:
    """An exact linear combination of Majorana strings, with `+`, `-`, `*`, `/`, `**` and `==`.

    Qubits and modes count from 1, and qubit 1 is leftmost. Mode 2q - 1 is Z...Z X on qubit q, and
    mode 2q is Z...Z Y. Coefficients may be complex or symbolic, and a float is read as the decimal
    that it prints. `Operator({(1, 2): 3})` builds one from its `terms`.

    >>> Operator.majorana(1, 2), Operator.creation(2) * Operator.annihilation(2)
    (i Z1, 1/2 - 1/2 Z2)
    >>> Operator.parse("J X1 X2").terms
    {(2, 3): -I*J}
    """

    __array_ufunc__ = None  # so that NumPy's scalars leave `2.0 * operator` to this class
    _op_priority = 20.0  # the same for SymPy's

    def __init__(self, terms: Mapping[tuple[int, ...], Any]) -> None:
        if not isinstance(terms, Mapping):
            raise TypeError(
                f"terms must map tuples of modes to coefficients, got {shown(terms)}; "
                "Operator.parse reads text"
            )
        self._terms = algebra.collect(
            (modes, sign * algebra.exact_scalar(value))
            for given, value in terms.items()
            for modes, sign in algebra.ordered(
                integer("each mode", mode, 1) for mode in sequence("each key", given, "modes")
            ).items()
        )

    @classmethod
    def _of(cls, terms: Terms) -> Operator:
        made = object.__new__(cls)
        made._terms = terms
        return made

    @classmethod
    def majorana(cls, *modes: int) -> Operator:
        """The bare product of these Majoranas, in the order given and with no phase."""
        return cls({modes: 1})

    @classmethod
    def pauli(cls, word: str) -> Operator:
        """One Pauli word, as "X1 Z2 X3" or "XZX"."""
        return cls._of(parse_word(word))

    @classmethod
    def creation(cls, j: int) -> Operator:
        """|1><0| on qubit j, after a Z on every earlier qubit."""
        return cls._of(algebra.ladder(integer("j", j, 1), creates=True))

    @classmethod
    def annihilation(cls, j: int) -> Operator:
        """|0><1| on qubit j, after a Z on every earlier qubit."""
        return cls._of(algebra.ladder(integer("j", j, 1), creates=False))

    @classmethod
    def parse(cls, text: str) -> Operator:
        """A sum such as "Z1 + 1/2 X1 X2". The text is parsed and never evaluated.

        c3 is a Majorana, a2 annihilates and a2^ creates. A name such as J becomes the plain
        `Symbol("J")`, and i is the imaginary unit.
        """
        return cls._of(parse_terms(text))

    @classmethod
    def convert(cls, other: Any, qubits: Sequence[Any] | None = None) -> Operator:
        """An operator of OpenFermion, Qiskit, PennyLane, Cirq or Stim; also text, or an Operator.

        Their qubit 0 is qubit 1 here. Labels that are not such numbers need `qubits`, which lists
        them from left to right.
        """
        if qubits is None and isinstance(other, Operator | str):
            return other if isinstance(other, Operator) else cls.parse(other)
        return cls._of(libraries.foreign_terms(other, qubits))

    @property
    def terms(self) -> dict[tuple[int, ...], sympy.Expr]:
        """For each rising tuple of modes, the coefficient of their bare product."""
        return dict(self._terms)

    @property
    def qubits(self) -> int:
        """The last qubit that it acts on, or 0 for a multiple of the identity."""
        return max(((modes[-1] + 1) // 2 for modes in self._terms if modes), default=0)

    def dagger(self) -> Operator:
        """The adjoint. A symbol is conjugated unless it was declared real."""
        return self._of(algebra.dagger(self._terms))

    def subs(self, *substitution: Any) -> Operator:
        """The operator with SymPy's `subs` applied to each coefficient."""
        return Operator({modes: x.subs(*substitution) for modes, x in self._terms.items()})

    def to_text(self, basis: str = "pauli") -> str:
        """The sum in the basis "pauli" or "majorana", as `parse` reads it."""
        return TEXT(self, choice("basis", basis, _BASES))

    def to_latex(self, basis: str = "pauli") -> str:
        """The same as math-mode LaTeX."""
        return LATEX(self, choice("basis", basis, _BASES))

    def to_openfermion(self) -> Any:
        """An `openfermion.QubitOperator`. Numbers are rounded to floats."""
        return libraries.to_openfermion(self._terms, importlib.import_module("openfermion"))

    def to_qiskit(self, N: int | None = None) -> Any:
        """A `SparsePauliOp` on N qubits, or on as few as hold it. Numbers are rounded to floats."""
        least, library = max(self.qubits, 1), importlib.import_module("qiskit.quantum_info")
        return libraries.to_qiskit(self._terms, least if N is None else N, least, library)

    def __add__(self, other: Any) -> Operator:
        terms = _operand(other)
        return NotImplemented if terms is None else self._of(algebra.add(self._terms, terms))

    __radd__ = __add__

    def __neg__(self) -> Operator:
        return self * -1

    def __sub__(self, other: Any) -> Operator:
        terms = _operand(other)
        return NotImplemented if terms is None else self + -self._of(terms)

    def __rsub__(self, other: Any) -> Operator:
        return (-self).__add__(other)

    def __mul__(self, other: Any) -> Operator:
        terms = _operand(other)
        return NotImplemented if terms is None else self._of(algebra.multiply(self._terms, terms))

    __rmul__ = __mul__  # only a scalar gets here, and it commutes

    def __truediv__(self, other: Any) -> Operator:
        if not (divisor := algebra.exact_scalar(other)):
            raise ZeroDivisionError("an operator cannot be divided by 0")
        return self.__mul__(1 / divisor)

    def __pow__(self, exponent: int) -> Operator:
        return self._of(algebra.power(self._terms, integer("the exponent", exponent, 0)))

    def __eq__(self, other: object) -> bool:
        terms = _operand(other)
        return NotImplemented if terms is None else self._terms == terms

    def __hash__(self) -> int:
        if self.qubits:
            return hash(tuple(self._terms.items()))
        return hash(self._terms.get((), 0))

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_latex_(self) -> str:
        return f"${self.to_latex()}$"


def _operand(other: Any) -> Terms | None:
    if isinstance(other, Operator):
        return other._terms
    return algebra.scalar(other) if algebra.is_scalar(other) else None


def as_operators(name: str, given: Iterable[Any], qubits: Any = None) -> list[Operator]:
    """One Operator for each replica, checked against the number of qubits if that is an int."""
    if type(given).__module__.partition(".")[0] in libraries.LIBRARIES:  # some can be iterated
        raise TypeError(f"{name} must be a list with an operator for each replica, got only one")
    listed = sequence(name, given, "a list with an operator for each replica")
    if not listed:
        raise ValueError(f"{name} must hold at least one operator, got none")
    operators = list(map(Operator.convert, listed))
    for number, operator in enumerate(operators, 1):
        if isinstance(qubits, int) and operator.qubits > qubits:
            raise ValueError(
                f"number {number} of {name} acts on qubit {shown(operator.qubits)}, but there are "
                f"only N = {qubits} qubits"
            )
    if isinstance(qubits, int):  # a coefficient such as 1/N means the number of qubits
        named = sympy.Symbol("N")
        return [
            x.subs(named, qubits) if sympy.Tuple(*x.terms.values()).has(named) else x
            for x in operators
        ]
    return operators
