"""`Block`: the exact density matrix of a few qubits, from text, amplitudes or a matrix."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from replica.exact.rational import Polynomials
from replica.exact.rounding import digits_within, least_digits
from replica.operators.algebra import MATRIX_UNITS
from replica.operators.arrays import reading
from replica.operators.arrays.library_arrays import library_of, library_state
from replica.operators.arrays.products import as_product
from symfun.common.arguments import shown
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_BLOCK_QUBITS = 6
_AMPLITUDES = {"0": (1, 0), "1": (0, 1), "+": (1, 1), "-": (1, -1)}
_EXACT = 1e-40
"""How far a matrix of exact numbers may seem to be from a state."""
_SIMPLE = 100
"""The largest denominator of a simple ratio."""
_FORMS = "text, a list of amplitudes or a density matrix"


def _simplest(value: sympy.Expr) -> sympy.Expr:
    """The value, in a form that is 0 or 1 if it plainly equals that."""
    value = sympy.expand(value)
    if value.has(TrigonometricFunction, sympy.exp):
        return sympy.trigsimp(value)
    return value


def _conjugate(value: Any) -> Any:
    """The complex conjugate of a number or a matrix, in which roots of symbols are real."""
    real = reading.real_roots(value)
    return value.xreplace(real).conjugate().xreplace({dummy: x for x, dummy in real.items()})


@dataclass(frozen=True)
class Block:
    """`width` qubits in one state. Its first qubit is the highest bit of an index.

    `given` is text such as "01+", a tuple of amplitudes, or a tuple of a matrix's rows. If that
    stands for rounded floats, `digits` says how many digits they had.

    >>> as_block([3, 4]).expectations
    {'I': 1, 'X': 24/25, 'Z': -7/25}
    """

    width: int
    given: str | tuple[Any, ...] = field(repr=False)
    digits: int | None = field(default=None, compare=False)

    @property
    def bits(self) -> str | None:
        """The bits of a basis state, or None if it is not one."""
        if isinstance(self.given, str):
            return self.given if set(self.given) <= set("01") else None
        (a, b), *others = self._entries
        return None if others or a != b else format(a, f"0{self.width}b")

    @cached_property
    def _entries(self) -> dict[tuple[int, int], sympy.Expr]:
        """The entries that are not 0, before they are divided by the trace."""
        check_limit("the number of qubits in a block", self.width, MAX_BLOCK_QUBITS)
        values: Any = self.given
        if isinstance(values, str):
            factors = product(*(_AMPLITUDES[letter] for letter in values))
            values = [sympy.Mul(*chosen) for chosen in factors]
        if isinstance(values[0], tuple):
            return {(a, b): x for a, row in enumerate(values) for b, x in enumerate(row) if x != 0}
        kets = [(a, x) for a, x in enumerate(values) if x != 0]
        bras = [(b, _conjugate(x)) for b, x in kets]
        return {(a, b): x * y for a, x in kets for b, y in bras}

    @cached_property
    def _trace(self) -> sympy.Expr:
        return _simplest(sympy.Add(*(x for (a, b), x in self._entries.items() if a == b)))

    def _normalised(self, value: sympy.Expr) -> sympy.Expr:
        if value.is_Rational and self._trace.is_Rational:
            return value / self._trace
        value = _simplest(value)
        if self._trace.is_number:
            return sympy.expand(value * sympy.radsimp(1 / self._trace))
        ratio = sympy.cancel(value / self._trace)
        return ratio if ratio.is_number else value / self._trace

    @cached_property
    def matrix(self) -> sympy.ImmutableSparseMatrix:
        """The density matrix, with trace 1."""
        entries = {place: self._normalised(x) for place, x in self._entries.items()}
        return sympy.ImmutableSparseMatrix(2**self.width, 2**self.width, entries)

    @cached_property
    def expectations(self) -> dict[str, sympy.Expr]:
        """Tr[rho P] for each Pauli word P where that is not 0."""
        ring = Polynomials(sympy.I, *self._entries.values())
        factors = {
            place: [(letter, ring(sympy.S(x))) for letter, x in options.items()]
            for place, options in MATRIX_UNITS.items()
        }
        # One qubit at a time from the right, a bit of each index is traded for a letter.
        terms = {(a, b, ""): ring(value) for (a, b), value in self._entries.items()}
        for _ in range(self.width):
            tick()
            before, terms = terms, defaultdict(lambda: ring(0))
            for (a, b, word), value in before.items():
                for letter, factor in factors[a & 1, b & 1]:
                    terms[a >> 1, b >> 1, letter + word] += value * factor
        found = {}
        for key in sorted(terms):
            tick()
            found[key[2]] = self._normalised(ring.expression(ring.reduced(terms[key])))
        return {word: value for word, value in found.items() if value != 0}

    @property
    def is_vector(self) -> bool:
        """Whether it was given by amplitudes or text, and so is surely pure."""
        return not isinstance(self.given[0], tuple)

    @property
    def keeps_parity(self) -> bool:
        """Whether it commutes with the parity, so that no odd string has a mean."""
        return all((a ^ b).bit_count() % 2 == 0 for a, b in self._entries)

    @property
    def filling(self) -> int | None:
        """The number of particles, or None if that is not definite."""
        counts = {index.bit_count() for place in self._entries for index in place}
        return counts.pop() if len(counts) == 1 else None

    def subs(self, *substitution: Any) -> Block:
        """The block with SymPy's `subs` applied to each entry."""
        if isinstance(self.given, str):
            return self
        entries = sympy.Tuple(*self.given).subs(*substitution)
        if self.is_vector:
            return replace(as_block(list(entries)), digits=self.digits)
        return _mixed_block([list(row) for row in entries], self.digits)

    def __repr__(self) -> str:
        if isinstance(self.given, str):
            return repr(self.given)
        show = sympy.S if self.digits is None else reading.in_floats
        return str([list(map(show, x)) if isinstance(x, tuple) else show(x) for x in self.given])


def _width(count: int, what: str) -> int:
    if count < 2 or count.bit_count() != 1:
        raise ValueError(f"a block of n qubits has 2^n {what}, got {count}")
    check_limit("the number of qubits in a block", count.bit_length() - 1, MAX_BLOCK_QUBITS)
    return count.bit_length() - 1


def _read(given: list[Any]) -> reading.Entries:
    """The entries of a block. Floats in simple ratios are exact, since the norm is divided out.

    >>> _read([2**-0.5, -(2**-0.5)]).digits, _read([2**-0.5, 1]).digits
    (None, 15)
    """
    values, digits = reading.read_entries("a block", given)
    if digits and all(x.is_number for x in values):
        parts = [y for x in reading.exact_entries("a block", given) for y in x.as_real_imag()]
        largest = max(map(abs, parts))
        if all(x.is_Rational and x.q <= _SIMPLE for x in (part / largest for part in parts)):
            digits = None
    return reading.Entries(values, digits)


def _is_hermitian(matrix: sympy.Matrix) -> bool:
    """Whether it is, either as it stands or with its symbols taken for real."""
    real = {symbol: sympy.Dummy(real=True) for symbol in matrix.free_symbols}
    return any(
        all(_simplest(x) == 0 for x in version - _conjugate(version).T)
        for version in (matrix, matrix.xreplace(real))
    )


def _least_eigenvalue(matrix: sympy.Matrix, in_floats: bool) -> Any:
    """That of a Hermitian matrix of numbers, after it is divided by its trace."""
    if in_floats:
        doubles = np.array(matrix.tolist(), complex)
        return np.linalg.eigvalsh(doubles / doubles.trace())[0]
    context = mpmath.MPContext()  # the precision of mpmath's own context is shared by all threads
    context.dps = 50
    numbers = context.matrix((matrix / matrix.trace()).evalf(50).tolist())
    return min(context.eigh(numbers, eigvals_only=True))


def _largest(matrix: sympy.Matrix) -> float:
    return max(abs(complex(x)) for x in matrix)


def _check_is_state(matrix: sympy.Matrix, rounded: bool, rows: list[list[Any]]) -> None:
    """Refuse a matrix that is not Hermitian, has a negative diagonal entry, or has trace 0.

    If it was `rounded`, an entry may be below 0 by what rounding may have added to it. The message
    shows the `rows` as they were given.
    """
    slack = reading.ROUNDING * _largest(matrix) if rounded else 0
    if not _is_hermitian(matrix):
        raise ValueError(f"a density matrix must be Hermitian, got {shown(rows)}")
    if any((x + slack).is_negative for x in matrix.diagonal()):
        raise ValueError(f"a density matrix has no negative diagonal entry, got {shown(rows)}")
    if _simplest(matrix.trace()) == 0:
        raise ValueError(f"a density matrix must have a trace above 0, got {shown(rows)}")


def _asymmetry(matrix: sympy.Matrix) -> float:
    """By how much a matrix of numbers misses being Hermitian, relative to its largest entry.

    >>> _asymmetry(sympy.Matrix([[2, sympy.Rational(2, 10**9)], [0, 1]]))
    1e-09
    """
    return _largest(matrix - matrix.H) / (_largest(matrix) or 1)


def _mixed_block(rows: list[list[Any]], known_digits: int | None = None) -> Block:
    """The block with these rows, if they are a state up to their trace and the rounding of floats.

    With symbols, whether it is positive is the caller's affair, but for its diagonal.
    `known_digits` are those of floats that have been made exact already. The block claims no more
    digits than its distance from a true state allows.

    >>> _mixed_block([[3, 0], [0, 1]]).expectations
    {'I': 1, 'Z': 1/2}
    """
    width, side = _width(len(rows), "rows"), len(rows)
    if any(len(row) != side for row in rows):
        widths = " or ".join(map(str, sorted({len(row) for row in rows})))
        raise ValueError(f"a density matrix must be square, got {side} x {widths}")
    given = [x for row in rows for x in row]
    values, digits = _read(given)
    matrix, digits = sympy.Matrix(side, side, values), least_digits([digits, known_digits])
    rounded = bool(digits or reading.float_digits(given)) and not matrix.free_symbols
    flaw = _asymmetry(matrix) if rounded else 0.0
    if rounded and flaw <= reading.ROUNDING:  # only the rounding keeps it from being Hermitian
        matrix = ((matrix + matrix.H) / 2).expand()
    _check_is_state(matrix, rounded, rows)
    if not matrix.free_symbols:
        least = _least_eigenvalue(matrix, digits is not None)
        if least < -(reading.ROUNDING if rounded else _EXACT):
            raise ValueError(
                f"a density matrix has no negative eigenvalue, but {shown(rows)} has "
                f"{float(least):.3g} after it is normalised"
            )
        flaw = max(flaw, -float(least))
    if digits or any(x.is_negative for x in matrix.diagonal()):
        digits = min(digits or reading.DOUBLE_DIGITS, digits_within(flaw / 2))
    return Block(width, tuple(map(tuple, matrix.tolist())), digits)


def _wide_basis_state(values: list[Any]) -> Block | None:
    """The block of text for a vector of numbers that is too long for a block, if there is one."""
    if len(values) <= 2**MAX_BLOCK_QUBITS or len(values).bit_count() != 1:
        return None
    if (vector := np.asarray(values)).dtype.kind not in "ifc" or not np.isfinite(vector).all():
        return None
    sizes, digits = abs(vector), reading.float_digits(vector[:1])
    places = np.flatnonzero(sizes > sizes.max() * reading.dust_level(digits))
    if len(places) != 1:
        return None
    width = len(values).bit_length() - 1
    return Block(width, f"{places[0]:0{width}b}", digits if np.count_nonzero(sizes) > 1 else None)


def _check_is_no_tensor(given: Any) -> None:
    """Refuse normalised amplitudes with an axis for each qubit, which is a form that Cirq gives.

    With two axes they would pass for a density matrix that is yet to be divided by its trace.
    """
    try:
        array = np.array(given, np.complex128)
    except (TypeError, ValueError):  # symbols, or rows of unequal length
        return
    if array.ndim < 2 or set(array.shape) != {2} or abs(np.linalg.norm(array) - 1) > 1e-3:
        return
    if abs(array).max() == 1 and np.count_nonzero(array) > 1:  # as in the weights 1 and exp(-10)
        return
    if array.ndim > 2 or abs(array.trace() - 1) > reading.ROUNDING:
        raise ValueError(
            f"an array of the shape {array.shape} and the norm 1 may be the amplitudes of "
            f"{array.ndim} qubits or a density matrix. Give amplitudes in one row, as "
            "numpy.ravel makes them, and a density matrix as a square with the trace 1"
        )


def as_block(given: Any) -> Block:
    """A block from text of 0, 1, + and -, from 2^n amplitudes, or from a 2^n x 2^n matrix.

    A state of Qiskit, Cirq or QuTiP will do too.
    """
    if isinstance(given, str):
        if not given or not set(given) <= set(_AMPLITUDES):
            raise ValueError(
                f'a state as text is a string of 0 and 1, or + and -, such as "0110", '
                f"got {shown(given)}"
            )
        return Block(len(given), given)
    return _block_of(library_state(given), is_bare=not library_of(given))


def _block_of(given: Any, is_bare: bool) -> Block:
    """The block of an array. Unless it `is_bare`, a library has said what kind of state it is."""
    values = reading.listed("a block", given, _FORMS)
    if values and all(map(reading.is_array, values)):
        if len(values) > 2**MAX_BLOCK_QUBITS and np.size(values[0]) > 1:
            _width(len(values), "rows")  # refused before a large matrix is listed
        rows = [reading.listed("a block", row, _FORMS) for row in values]
        if is_bare:
            _check_is_no_tensor(rows)
        if len(rows) > 1 and any(len(row) != 1 for row in rows):
            return _mixed_block(rows)
        if len(rows) == 1 and isinstance(given, list | tuple):
            _width(1, "rows")
        values = [x for row in rows for x in row]  # a column or a row of amplitudes
    if basis_state := _wide_basis_state(values):
        return basis_state
    width = _width(len(values), "amplitudes")
    amplitudes, digits = _read(values)
    if all(_simplest(x) == 0 for x in amplitudes):
        raise ValueError("the amplitudes of a block are all zero, so it cannot be normalised")
    return Block(width, tuple(amplitudes), digits)


def as_blocks(given: Any) -> list[Block]:
    """As `as_block`, but a vector that is too long for one block may be a product of several."""
    if isinstance(given, str):
        return [as_block(given)]
    array = library_state(given)
    if (found := as_product(array, MAX_BLOCK_QUBITS)) is None:
        return [_block_of(array, is_bare=array is given)]
    blocks = map(as_block, found.factors)
    return [replace(x, digits=least_digits([x.digits, found.digits])) for x in blocks]


def commutes_with_number(matrix: sympy.MatrixBase) -> bool:
    """Whether each entry of a matrix on qubits joins two basis states with equally many ones.

    >>> commutes_with_number(sympy.diag(1, 2)), commutes_with_number(sympy.ones(2))
    (True, False)
    """
    return all(int(row).bit_count() == int(column).bit_count() for row, column in matrix.todok())
