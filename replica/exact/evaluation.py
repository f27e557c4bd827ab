"""Numbers from formulas, with every digit right: exact arithmetic where the value is rational, and
else balls, at a precision that rises until they fix the float."""

import math
import pickle
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import sympy
from flint import acb, arb, fmpq

from replica.exact.balls import Unsupported, nearest_float, precision, rounded
from replica.exact.decay import checked_formula, decay_terms, time_symbol
from replica.exact.decimals import with_decimals
from replica.exact.program import Point, Program
from replica.exact.ranges import Ranged
from replica.exact.rational import rational
from replica.exact.remainders import split_remainder
from replica.exact.sums import InverseCoefficient
from replica.exact.symbols import without_indexed
from symfun.common.arguments import shown
from symfun.common.watch import tick

_FIRST_BITS, _POLE_BITS, _MOST_BITS = 128, 1 << 13, 1 << 18
"""A ball that is still infinite at the second precision, or wide at the third, goes to SymPy."""
_LARGEST_BATCH = 2000


def _by_sympy(expr: sympy.Basic, names: Sequence[sympy.Symbol], point: Point) -> Any:
    """One point of any expression. Its rational parts stay exact, and evalf tracks the rest."""
    tick()
    given = [rational(x) if isinstance(x, fmpq) else x for x in point]
    value = expr.xreplace(dict(zip(names, given, strict=True))).doit()
    if value in (sympy.true, sympy.false):
        return bool(value)
    where = ", ".join(f"{name} = {x}" for name, x in zip(names, point, strict=True))
    if counts := _fractional_counts(value):
        raise ValueError(
            f"the formula has no value at {where}: it counts up to {counts[0]}, which is not an "
            "integer. Sizes such as M, L and N must be whole numbers"
        )
    number = value.evalf(25, maxn=2000)
    if number.has(sympy.zoo) or not number.is_number:
        raise ValueError(f"the formula has no value at {where}")
    return complex(number) if number.has(sympy.I) else float(number)


def _fractional_counts(value: sympy.Basic) -> list[sympy.Expr]:
    """The numbers that are left where an integer is needed: as a sum's limit, or in c(n)."""
    series = value.atoms(sympy.Sum, sympy.Product)
    counts = [end for x in series for _, *ends in x.limits for end in ends]
    counts += [x.args[0] for x in value.atoms(InverseCoefficient)]
    return sorted(x for x in counts if x.is_number and x.is_finite and not x.is_Integer)


def _case_by_case(
    cases: Sequence[Any], points: Sequence[Point], solve: Callable[[Any, list[Point]], list[Any]]
) -> list[Any]:
    """A result for each point, in order. Those of one case go to `solve(case, points)` together.

    >>> _case_by_case("aba", [(1,), (2,), (3,)], lambda case, own: [case * len(own)] * len(own))
    ['aa', 'b', 'aa']
    """
    by_case = defaultdict(list)
    for case, point in zip(cases, points, strict=True):
        by_case[case].append(point)
    results = {case: iter(solve(case, own)) for case, own in by_case.items()}
    return [next(results[case]) for case in cases]


def _settled(program: Program, points: Sequence[Point], bits: int = _FIRST_BITS) -> list[Any]:
    """The program's values. Where a ball is too wide to fix a float, the precision is doubled.

    A batch that is too long, or that fails, is halved, until SymPy gets only the points at fault.
    """
    tick()
    values = None
    if len(points) <= _LARGEST_BATCH:
        with precision(bits), suppress(ZeroDivisionError, Unsupported):
            values = program.run(points)
            results = [nearest_float(x) if isinstance(x, arb | acb) else x for x in values]
    if values is None:
        if not (half := len(points) // 2):
            return [_by_sympy(program.expr, program.names, points[0])]
        return _settled(program, points[:half], bits) + _settled(program, points[half:], bits)
    for at, value in enumerate(values):
        if results[at] is None and bits >= (_MOST_BITS if value.is_finite() else _POLE_BITS):
            results[at] = _by_sympy(program.expr, program.names, points[at])
    undecided = [point for point, x in zip(points, results, strict=True) if x is None]
    finer = iter(_settled(program, undecided, 2 * bits) if undecided else [])
    return [next(finer) if x is None else x for x in results]


def _at_points(
    expr: sympy.Basic, names: Sequence[sympy.Symbol], points: Sequence[Point]
) -> list[Any]:
    """For each point an fmpq or a bool, which is exact, or else a float or a complex."""
    try:
        program = Program(expr, names)
    except Unsupported:
        return [_by_sympy(expr, names, point) for point in points]
    limits = sympy.Tuple(*(series.limits for series in expr.atoms(sympy.Sum, sympy.Product)))
    in_limits = [at for at, name in enumerate(names) if limits.has(name)]
    cases = [tuple([str(point[at]) for at in in_limits]) for point in points]
    return _case_by_case(cases, points, lambda _, batch: _settled(program, batch))


def _exact(name: str, value: Any, may_be_infinite: bool = False) -> Any:
    """One value as an entry of a `Point`."""
    if may_be_infinite and (value is sympy.oo or (np.isscalar(value) and value == math.inf)):
        return sympy.oo
    if isinstance(value, sympy.Expr) and not value.is_Number and value.is_number and value.is_real:
        return value
    try:
        if isinstance(value, str | bytes):
            raise ValueError
        # A whole float is that integer, and any other is the decimal that it prints.
        number = Fraction(int(value) if value == int(value) else str(value))
    except (ValueError, TypeError, OverflowError):
        raise ValueError(f"{name} must hold finite real numbers, got {shown(value)}") from None
    return fmpq(number.numerator, number.denominator)


def _entry(coupling: sympy.Indexed, table: Any) -> Any:
    """The value of J[1] or J[1, 2] in what was given as J: a dict, or a sequence from 0."""
    try:
        key = tuple(int(index) for index in coupling.indices)
        if isinstance(table, Mapping):
            return table[key[0] if len(key) == 1 else key]
        return _as_objects(table)[key]
    except (TypeError, LookupError):
        raise ValueError(
            f"{coupling.base} = {shown(table)} has no entry {coupling}. A sequence counts from 0; "
            "a dict takes any indices, as in {1: 0.5, 2: 0.25}"
        ) from None


def _with_entries(expr: sympy.Basic, values: dict[str, Any]) -> dict[str, Any]:
    """The values, with a table J replaced by its entries under names such as "J[1]"."""
    entries, tables = {}, set()
    for coupling in expr.atoms(sympy.Indexed):
        if str(coupling) not in values and (base := str(coupling.base)) in values:
            entries[str(coupling)] = _entry(coupling, values[base])
            tables.add(base)
    return {name: x for name, x in values.items() if name not in tables} | entries


def _in_range(formula: Ranged, names: Sequence[sympy.Symbol], points: Sequence[Point]) -> list[Any]:
    """A float or a complex for each point, and nan outside the range."""
    inside = _at_points(formula.valid, names, points)
    chosen = [point for point, is_inside in zip(points, inside, strict=True) if is_inside]
    found = _at_points(formula.value, names, chosen)
    floats = (rounded(x.p, x.q) if isinstance(x, fmpq) else x for x in found)
    return [next(floats) if is_inside else math.nan for is_inside in inside]


def _at_any_time(
    formula: Ranged, names: list[sympy.Symbol], points: Sequence[Point], time: sympy.Symbol | None
) -> list[Any]:
    """As `_in_range`. Where the time is infinite, only the term that does not decay is left."""

    def solve(is_late: bool, own: list[Point]) -> list[Any]:
        if not is_late:
            return _in_range(formula, names, own)
        terms = decay_terms(formula, time)
        if any(rate.is_negative for rate, _ in terms):
            raise ValueError(f"the formula grows without bound, so it has no value at {time} = inf")
        limit = Ranged(sympy.Add(*(x for rate, x in terms if rate == 0)), formula.valid)
        finite = [tuple(fmpq(1) if x is sympy.oo else x for x in point) for point in own]
        return _in_range(limit, names, finite)

    return _case_by_case([any(x is sympy.oo for x in point) for point in points], points, solve)


def evaluate(expr: sympy.Expr | Ranged, **values: Any) -> Any:
    """A formula at numbers or arrays, which broadcast: a float, or a NumPy array of them.

    Use this and not `lambdify`, whose floats cancel and overflow on these formulas. The result is
    the float nearest to the true value, however much the terms cancel. A float, passed in or in the
    formula, is the decimal that it prints; `pi / 8` from SymPy is exact, and a time may be `inf`.

    Symbols are matched by name. Couplings `J[1]`, `J[2]` take `J={1: 0.5, 2: 0.25}`, or a sequence,
    which counts from 0. A `Ranged` or a Piecewise gives nan outside its range. A pole is an error,
    and a series is taken without its remainder.

    >>> from replica import otoc
    >>> evaluate(otoc(8, 3, 3), N=[32, 64.0]).round(7)
    array([-0.0833722, -0.0588694])
    >>> evaluate(1 - sympy.exp(-sympy.Symbol("t")), t=[0, 1e-40, math.inf]).tolist()
    [0.0, 1e-40, 1.0]
    """
    value, valid = map(with_decimals, map(sympy.S, checked_formula(expr)))
    value = split_remainder(value)[0]
    values = _with_entries(value, values)
    formula = Ranged(without_indexed(value), valid)
    names = sorted(formula.value.free_symbols | valid.free_symbols, key=str)
    if missing := [str(name) for name in names if str(name) not in values]:
        raise ValueError(f"the formula needs a value for {', '.join(missing)}")
    time = time_symbol(formula.value)
    arrays = {}
    for name, given in values.items():
        exact = partial(_exact, name, may_be_infinite=name == str(time))
        arrays[name] = np.frompyfunc(exact, 1, 1)(_as_objects(given))
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(f"the arrays' shapes do not broadcast: {shapes}") from None
    columns = [np.broadcast_to(arrays[str(name)], shape).ravel() for name in names]
    points = list(zip(*columns, strict=True)) if names else [()] * math.prod(shape)
    found = _at_any_time(formula, names, points, time)
    is_complex = any(isinstance(x, complex) for x in found)
    result = np.array(found, dtype=np.complex128 if is_complex else np.float64).reshape(shape)
    return result if shape else result.item()


def lambdified_sum(pickled: bytes, *values: Any) -> Any:
    """A `FiniteSum` inside the code that `lambdify` wrote, as exact Fractions."""
    total, names = pickle.loads(pickled)

    def at(*point: Any) -> Any:
        (x,) = _at_points(total, names, [tuple(map(_exact, map(str, names), point))])
        return Fraction(int(x.p), int(x.q)) if isinstance(x, fmpq) else x

    return np.frompyfunc(at, len(values), 1)(*values)


def _as_objects(given: Any) -> Any:
    """An array of Python objects. A short float keeps its type, and so the decimal it prints."""
    if getattr(given, "dtype", None) in (np.float16, np.float32):
        return np.array([*np.ravel(given), None], dtype=object)[:-1].reshape(np.shape(given))
    return np.asarray(given, dtype=object)
