"""Operators from and to OpenFermion, Qiskit, PennyLane, Cirq and Stim. None is a dependency.

All five count from 0, so their qubit or mode j is j + 1 here. OpenFermion's Jordan-Wigner map and
Majoranas, and PennyLane's default map, are the same as ours.
"""

import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

import sympy

from replica.operators import algebra
from replica.operators.algebra import Terms
from symfun.common.arguments import integer, sequence, shown, unbounded

_Place = Callable[[Any], int]
_Found = Iterator[tuple[Any, Terms]]
"""Each coefficient, with the operator that it multiplies."""


def _is(value: Any, *names: str) -> bool:
    return any(kind.__name__ in names for kind in type(value).__mro__)


def _word(letters: Iterable[tuple[Any, Any]], place: _Place) -> Terms:
    return algebra.from_letters({place(qubit): str(x) for qubit, x in letters if str(x) != "I"})


def _ladders(factors: Iterable[tuple[Any, bool]], place: _Place) -> Terms:
    ladders = (algebra.ladder(place(qubit), creates) for qubit, creates in factors)
    return reduce(algebra.multiply, ladders, algebra.scalar(1))


def _openfermion(other: Any, place: _Place) -> _Found | None:
    if _is(other, "QubitOperator"):
        return ((x, _word(term, place)) for term, x in other.terms.items())
    if _is(other, "FermionOperator"):
        return ((x, _ladders(term, place)) for term, x in other.terms.items())
    if _is(other, "MajoranaOperator"):
        return (
            (x, algebra.ordered(2 * place(mode // 2) - 1 + mode % 2 for mode in term))
            for term, x in other.terms.items()
        )
    return None


def _qiskit(other: Any, place: _Place) -> _Found | None:
    if not _is(other, "Pauli", "SparsePauliOp"):
        return None

    def term(pauli: Any, value: Any) -> tuple[Any, Terms]:
        if _is(value, "ParameterExpression"):
            value = value.sympify()
        # The label's last letter is qubit 0, and `phase` is the power of -i in front of it.
        letters = enumerate(reversed(pauli.to_label().lstrip("-i")))
        return algebra.exact_scalar(value) * (-sympy.I) ** int(pauli.phase), _word(letters, place)

    return iter([term(other, 1)]) if _is(other, "Pauli") else map(term, other.paulis, other.coeffs)


def _pennylane(other: Any, place: _Place) -> _Found | None:
    if _is(other, "FermiWord", "FermiSentence"):
        words = [(other, 1)] if _is(other, "FermiWord") else other.items()
        return (
            (
                unbounded(x),
                _ladders(((j, sign == "+") for (_, j), sign in sorted(word.items())), place),
            )
            for word, x in words
        )
    sentence = getattr(other, "pauli_rep", None)
    if sentence is None:
        return None
    return ((unbounded(x), _word(word.items(), place)) for word, x in sentence.items())


def _cirq(other: Any, place: _Place) -> _Found | None:
    if _is(other, "BaseDensePauliString"):
        letters = enumerate("IXYZ"[code] for code in other.pauli_mask)
        return iter([(other.coefficient, _word(letters, place))])
    if not _is(other, "PauliString", "PauliSum"):
        return None
    strings = other if _is(other, "PauliSum") else [other]
    return ((string.coefficient, _word(string.items(), place)) for string in strings)


def _stim(other: Any, place: _Place) -> _Found | None:
    if not _is(other, "PauliString"):
        return None
    return iter([(other.sign, _word(((j, "IXYZ"[other[j]]) for j in range(len(other))), place))])


LIBRARIES = {
    "openfermion": _openfermion,
    "qiskit": _qiskit,
    "pennylane": _pennylane,
    "cirq": _cirq,
    "stim": _stim,
}


def _by_number(label: Any) -> int:
    index = label.x if _is(label, "LineQubit") else label
    if isinstance(index, bool) or not isinstance(index, numbers.Integral) or int(index) < 0:
        raise ValueError(
            f"the qubit {shown(label)} has no place on the chain, and the Jordan-Wigner map "
            "depends on the order. List your labels from left to right: "
            "Operator.convert(op, qubits=[...])"
        )
    return int(index) + 1


def _by_list(qubits: Sequence[Any]) -> _Place:
    labels = sequence("qubits", qubits, "a list of qubit labels")
    places = {label: at for at, label in enumerate(labels, 1)}
    if len(places) < len(labels):
        raise ValueError(f"qubits repeats a label: {shown(labels)}")

    def place(label: Any) -> int:
        if label not in places:
            raise ValueError(f"the operator acts on {shown(label)}, which is not in qubits")
        return places[label]

    return place


def foreign_terms(other: Any, qubits: Sequence[Any] | None) -> Terms:
    """See `Operator.convert`."""
    place = _by_number if qubits is None else _by_list(qubits)
    for kind in type(other).__mro__:
        reader = LIBRARIES.get(kind.__module__.partition(".")[0])
        if reader and (found := reader(other, place)) is not None:
            return algebra.collect(
                (modes, algebra.exact_scalar(factor) * value)
                for factor, terms in found
                for modes, value in terms.items()
            )
    raise TypeError(
        "an operator must be an Operator, text such as 'Z1 + 1/2 X1 X2', or a sum of Pauli or "
        f"fermion strings from OpenFermion, Qiskit, PennyLane, Cirq or Stim; got {shown(other)}"
    )


def to_openfermion(terms: Terms, library: Any) -> Any:
    """See `Operator.to_openfermion`."""
    result = library.QubitOperator()
    for letters, value in algebra.pauli_terms(terms):  # `+=` would drop small coefficients
        key = tuple((qubit - 1, letter) for qubit, letter in letters.items())
        result.terms[key] = complex(value) if value.is_number else value
    return result


def to_qiskit(terms: Terms, N: int, least: int, library: Any) -> Any:
    """See `Operator.to_qiskit`."""
    if names := sorted(map(str, sympy.Tuple(*terms.values()).free_symbols)):
        raise ValueError(f"Qiskit needs numbers; give {', '.join(names)} a value with `subs` first")
    listed = [
        ("".join(letters.values()), [qubit - 1 for qubit in letters], complex(value))
        for letters, value in algebra.pauli_terms(terms)
    ]
    return library.SparsePauliOp.from_sparse_list(listed, integer("N", N, least))
