"""A user's gate or channel as exact Kraus matrices, and the checks on it.

Qubit 1 is the highest bit of an index. Symbols in a gate are real, and so are roots such as
sqrt(1 - p): the gate is meant for the values of p at which they are. Floats become
short exact numbers within their rounding, and `ExactGate.digits` remembers that.
"""

import math
from typing import Any, NamedTuple

import sympy
from sympy.core.evalf import pure_complex
from sympy.polys.matrices import DomainMatrix

from replica.exact.rounding import digits_within, least_digits, nearby_angle
from replica.operators import algebra, libraries
from replica.operators.algebra import exact_scalar, is_scalar
from replica.operators.arrays import reading
from replica.operators.arrays.library_arrays import check_gate_width, library_kraus, library_of
from replica.operators.arrays.named_gates import PAULI, is_word, named_kraus, unknown_name
from replica.operators.operator import Operator
from symfun.common.arguments import shown

MAX_GATE_QUBITS = 3
Kraus = tuple[sympy.ImmutableMatrix, ...]
"""The matrices K of rho -> sum K rho K'. A unitary is one matrix."""

_NEARLY = 1e-2
"""How far from 1 the sum of K'K may be, and still be blamed on decimals."""
_FORMS = "an Operator or its text, a name, a matrix, or a list of Kraus operators"


class ExactGate(NamedTuple):
    """exp(i theta c1 c2 c3 c4) or, if `theta` is None, the channel with these `kraus` matrices."""

    theta: sympy.Expr | None
    kraus: Kraus | None
    digits: int | None = None
    """The significant digits to which it was given in floats, or None if it is exact."""

    @property
    def qubits(self) -> int:
        """How many qubits it acts on."""
        return 2 if self.kraus is None else int(self.kraus[0].rows).bit_length() - 1

    def arguments(self) -> str:
        """The argument of `Doped` that gives it, with floats where it was given in such."""
        exact = self.digits is None
        if self.kraus is None:
            return f"theta={self.theta if exact else sympy.N(self.theta, self.digits)}"
        matrices = [
            [[x if exact else reading.in_floats(x) for x in row] for row in matrix.tolist()]
            for matrix in self.kraus
        ]
        return f"gate={matrices[0] if len(matrices) == 1 else matrices}"


def in_real_parts(value: sympy.Expr) -> sympy.Expr:
    """The value as a + i b with real a and b, so that conjugating it only turns i into -i.

    >>> p, phi = sympy.symbols("p phi")
    >>> in_real_parts(sympy.sqrt(1 - p) * sympy.exp(sympy.I * phi))
    I*sqrt(1 - p)*sin(phi) + sqrt(1 - p)*cos(phi)
    """
    if pure_complex(value, or_real=True):
        return value
    if value.has(sympy.conjugate) or any(x.is_real is False for x in value.free_symbols):
        raise ValueError(
            f"symbols in a gate are real, but it has the entry {shown(value)}; "
            "write a complex number as a + I*b or r*exp(I*phi)"
        )
    value = value.replace(  # (-1)**g is a phase, which SymPy does not take apart by itself
        lambda x: x.is_Pow and x.base.is_number and x.base != 0 and x.exp.free_symbols,
        lambda x: x if x.base.is_positive else sympy.exp(x.exp * sympy.log(x.base)),
    )
    real = reading.real_roots(value) | {x: sympy.Dummy(real=True) for x in value.free_symbols}
    first, second = value.xreplace(real).as_real_imag()
    parts = (first + sympy.I * second).xreplace({dummy: x for x, dummy in real.items()})
    return sympy.expand(parts)


def _is_zero(value: sympy.Expr) -> bool:
    """Whether the value is exactly 0, for all values of its symbols."""
    value = sympy.expand(value)
    if pure_complex(value, or_real=True):
        return bool(value == 0)
    if value.is_number:
        return bool(value.equals(0))
    return bool(sympy.simplify(value) == 0)


def operator_matrix(operator: Operator, qubits: int) -> sympy.ImmutableMatrix:
    """The operator on the first `qubits` qubits."""
    total = sympy.zeros(2**qubits)
    for letters, value in algebra.pauli_terms(operator.terms):
        factors = (PAULI[letters.get(q, "I")] for q in range(1, qubits + 1))
        total += value * sympy.kronecker_product(*factors)
    return sympy.ImmutableMatrix(total)


def _is_object(given: Any) -> bool:
    """Whether it is text, an Operator or a library's object, as opposed to an array or a list."""
    home = str(type(given).__module__).partition(".")[0]
    return bool(
        isinstance(given, Operator | str) or home in libraries.LIBRARIES or library_of(given)
    )


def _is_row(given: Any) -> bool:
    """Whether it lists numbers, as a row of a matrix does and a Kraus operator does not."""
    if _is_object(given):
        return False
    return not any(map(reading.is_array, reading.listed("gate", given, _FORMS)))


def _unpacked(given: Any) -> list[Any]:
    """The Kraus operators, as Operators or arrays, that one item of `gate` stands for."""
    if not _is_object(given):
        return [given]
    if isinstance(given, str):
        if named := named_kraus(given):
            return named
        if is_word(given):
            raise unknown_name("gate", given)
    try:
        return [Operator.convert(given)]
    except TypeError:  # it is no sum of Pauli strings
        return library_kraus(given, MAX_GATE_QUBITS)


def _read_matrix(given: Any) -> tuple[sympy.ImmutableMatrix, int | None]:
    """The matrix, with each float as the decimal that it prints, and the digits of those floats."""
    rows = [reading.listed("gate", row, _FORMS) for row in reading.listed("gate", given, _FORMS)]
    side = len(rows)
    if side < 2 or side.bit_count() != 1 or any(len(row) != side for row in rows):
        widths = " or ".join(map(str, sorted({len(row) for row in rows}))) or 0
        raise ValueError(f"a matrix of gate must be 2 x 2, 4 x 4 or 8 x 8, got {side} x {widths}")
    check_gate_width(side.bit_length() - 1, MAX_GATE_QUBITS)
    entries = [x for row in rows for x in row]
    matrix = sympy.ImmutableMatrix(side, side, reading.exact_entries("gate", entries))
    return matrix, reading.float_digits(entries)


def _read_kraus(given: Any, least: int) -> tuple[Kraus, int | None]:
    """The argument `gate` as matrices of one size, and the digits of any floats in them.

    If there are only Operators, they are written out on `least` qubits or more.
    """
    listed = [given] if _is_object(given) else reading.listed("gate", given, _FORMS)
    if not listed:
        raise ValueError(f"gate must be {_FORMS}, got an empty list")
    if any(map(_is_row, listed)):
        listed = [listed]  # it is one matrix, and no list of them
    read: list[Operator | sympy.ImmutableMatrix] = []
    precisions = []
    for item in [x for entry in listed for x in _unpacked(entry)]:
        operator, digits = (item, None) if isinstance(item, Operator) else _read_matrix(item)
        read.append(operator)
        precisions.append(digits)
    sides = sorted({x.rows for x in read if not isinstance(x, Operator)})
    qubits = max(x.qubits if isinstance(x, Operator) else x.rows.bit_length() - 1 for x in read)
    qubits = max(qubits, 1 if sides else least)
    check_gate_width(qubits, MAX_GATE_QUBITS)
    if sides and sides != [2**qubits]:
        raise ValueError(
            f"the Kraus operators of gate must have one size, but one has {sides[0]} rows and "
            f"another acts on {qubits} qubits"
        )
    kraus = tuple(operator_matrix(x, qubits) if isinstance(x, Operator) else x for x in read)
    return kraus, least_digits(precisions)


def _excess(kraus: Kraus) -> dict[tuple[int, int], sympy.Expr]:
    """The entries of (the sum of K'K) - 1 that are not exactly 0."""
    stacked = sympy.Matrix.vstack(*kraus).applyfunc(in_real_parts)
    adjoint = stacked.T.xreplace({sympy.I: -sympy.I})
    if all(pure_complex(x, or_real=True) for x in stacked):  # decimals, on which SymPy is slow
        excess = (DomainMatrix.from_Matrix(adjoint) * DomainMatrix.from_Matrix(stacked)).to_Matrix()
    else:
        excess = adjoint * stacked
    excess -= sympy.eye(stacked.cols)
    return {at: sympy.expand(x) for at, x in excess.todok().items() if not _is_zero(x)}


def is_channel(kraus: Kraus) -> bool:
    """Whether the sum of K'K is exactly 1."""
    return not _excess(kraus)


def _size(value: sympy.Expr) -> float:
    """The modulus of a number, or that of the largest coefficient of an expression."""
    if parts := pure_complex(value, or_real=True):
        return math.hypot(*parts)
    if value.is_number:
        return float(abs(value.evalf()))
    terms = sympy.Add.make_args(sympy.expand(value.rewrite(sympy.exp)))
    return max(_size(x.as_independent(*value.free_symbols, as_Add=False)[0]) for x in terms)


def _has_decimals(kraus: Kraus) -> bool:
    """Whether an entry is a decimal of several places, as text and operators make of a float."""
    numbers = sympy.Tuple(*kraus).atoms(sympy.Rational)
    return any(x.q > 1000 and pow(10, x.q.bit_length(), x.q) == 0 for x in numbers)


def _shortened(value: sympy.Expr, digits: int) -> sympy.Expr:
    """An entry with one decimal place more than `digits`, and with 0 for a mere rounding error."""
    if not value.is_number:
        return value
    scale, dust = 10 ** (digits + 1), reading.dust_level(digits)
    real, imaginary = (
        sympy.floor(x * scale + sympy.S.Half) / scale if abs(float(x)) > dust else 0
        for x in pure_complex(value, or_real=True) or value.as_real_imag()
    )
    return real + sympy.I * imaginary


def _channel(kraus: Kraus, digits: int | None) -> ExactGate:
    """The gate with these matrices, if the sum of K'K is 1 exactly or to the rounding of floats.

    `digits` are those of any floats in them. The gate keeps only as many as that sum bears out.
    """
    if not (wrong := _excess(kraus)):
        return ExactGate(None, kraus)
    gap, has_floats = max(map(_size, wrong.values())), bool(digits) or _has_decimals(kraus)
    if has_floats and gap <= reading.ROUNDING:
        digits = min(digits or reading.DOUBLE_DIGITS, digits_within(gap / 2))
        short = (matrix.applyfunc(lambda x: _shortened(x, digits)) for matrix in kraus)
        return ExactGate(None, tuple(x for x in short if not x.is_zero_matrix), digits)
    if len(kraus) == 1:
        cause, product = "unitary", "G'G"
    else:
        cause, product = "trace-preserving", "the sum of K'K"
    if gap < _NEARLY:
        raise ValueError(
            f"gate is not exactly {cause}: {product} is off by {gap:.1g}. Give exact entries, such "
            "as sqrt(2)/2, or floats with six digits or more"
        )
    row, column = min(at for at, value in wrong.items() if _size(value) >= _NEARLY)
    value, wanted = wrong[row, column], int(row == column)
    found = reading.in_floats(value + wanted) if has_floats else value + wanted
    raise ValueError(
        f"gate is not {cause}: entry ({row + 1}, {column + 1}) of {product} is "
        f"{shown(found)}, not {wanted}"
    )


def check_particle_number(unitary: sympy.ImmutableMatrix) -> None:
    """Refuse a gate that U(N) cannot take, naming an entry that changes the number of ones."""
    width = unitary.rows.bit_length() - 1
    for (row, column), value in sorted(unitary.todok().items()):
        if int(row).bit_count() != int(column).bit_count() and not _is_zero(value):
            raise ValueError(
                'gate breaks the particle number, which group="U" needs it to keep: '
                f"it takes |{column:0{width}b}> to |{row:0{width}b}>"
            )


def _quartic(theta: Any) -> ExactGate:
    """The usual gate with this angle. A float becomes an angle with a rational tangent."""
    if not is_scalar(theta):
        raise TypeError(
            f"theta must be a number, such as sympy.pi / 8 or 0.3, or a symbol, got {shown(theta)}"
        )
    value = sympy.sympify(theta)
    if value.is_real is False or value.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise ValueError(f"theta must be real and finite, got {shown(theta)}")
    angle, digits = exact_scalar(theta), reading.float_digits([theta])
    return ExactGate(
        nearby_angle(angle, digits) if digits and angle.is_number else angle, None, digits
    )


def read_channel(given: Any, qubits: int | None = None) -> ExactGate:
    """A gate or channel in any form that `Doped` takes, checked to be one on so many `qubits`.

    >>> read_channel("Z1", 2).kraus[0].diagonal()
    Matrix([[1, 1, -1, -1]])
    """
    gate = _channel(*_read_kraus(given, qubits or 1))
    if qubits not in (None, gate.qubits):
        raise ValueError(
            f"the gate {shown(given)} acts on {gate.qubits} of the qubits, but is given {qubits}"
        )
    return gate


def read_gate(theta: Any, gate: Any) -> ExactGate:
    """The arguments of `Doped`, checked.

    >>> read_gate(None, "Z1").arguments(), read_gate(0.3, None).digits
    ('gate=[[1, 0], [0, -1]]', 15)
    """
    if gate is None:
        return _quartic(sympy.pi / 4 if theta is None else theta)
    if theta is not None:
        raise ValueError("give theta or gate, not both: theta is the angle of the default gate")
    return read_channel(gate)
