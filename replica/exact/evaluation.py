"""Numbers from formulas: exact arithmetic on whole arrays of points, rounded once at the end."""

import math
import operator
import pickle
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpz

from replica.exact.ranges import Ranged, as_ranged
from replica.exact.rational import rational
from replica.exact.sums import InverseCoefficient, inverse_coefficient
from symfun.common.arguments import shown
from symfun.common.watch import tick

_Point = tuple[fmpq, ...]
_Node = Callable[[], Any]
"""Gives an fmpq, or an array of them with one for each point."""


class _Inexact(Exception):
    """The value is not rational, so SymPy must find it."""


def _whole(x: fmpq) -> int:
    if x.q != 1:
        raise _Inexact
    return int(x.p)


def _falling(x: fmpq, count: fmpq) -> fmpq:
    if (n := _whole(count)) < 0:
        return 1 / _falling(x - n, -count)
    return (
        fmpq((x.p - n + 1).rising(n))
        if x.q == 1
        else math.prod((x - i for i in range(n)), start=fmpq(1))
    )


def _factorial(x: fmpq) -> fmpq:
    if _whole(x) < 0:
        raise _Inexact
    return fmpq(fmpz.fac_ui(x.p))


_FUNCTIONS: dict[type, Callable[..., Any]] = {
    sympy.Pow: lambda x, n: x ** _whole(n),
    sympy.ff: _falling,
    sympy.factorial: _factorial,
    sympy.binomial: lambda x, n: _falling(x, n) / _factorial(n) if n >= 0 else fmpq(0),
    sympy.Min: min,
    sympy.Max: max,
    sympy.Mod: lambda x, m: x - m * (x / m).floor(),
    sympy.KroneckerDelta: lambda x, y: fmpq(int(x == y)),
    InverseCoefficient: lambda *xs: fmpq(inverse_coefficient(*map(_whole, xs))),
    sympy.And: lambda *xs: all(xs),
    sympy.Eq: operator.eq,
    sympy.Ne: operator.ne,
    sympy.Ge: operator.ge,
    sympy.Le: operator.le,
}


class _Program:
    """Expressions as nested closures. Inside a sum, each part is kept by the indices it has."""

    def __init__(self) -> None:
        self.values: dict[sympy.Symbol, Any] = {}
        self._indices: set[sympy.Symbol] = set()
        self._nodes: dict[sympy.Basic, _Node] = {}
        self._caches: list[dict[Any, Any]] = []

    def load(self, names: Sequence[sympy.Symbol], points: Sequence[_Point]) -> None:
        """Set the points. A symbol with one value throughout stays a scalar."""
        for cache in self._caches:
            cache.clear()
        for name, column in zip(names, zip(*points, strict=True), strict=True):
            same = all(x == column[0] for x in column)
            self.values[name] = column[0] if same else np.array(column, dtype=object)

    def node(self, expr: sympy.Basic) -> _Node:
        """The closure. It raises _Inexact now for a function that is never rational."""
        if expr not in self._nodes:
            compute = self._compiled(expr)
            self._nodes[expr] = compute if expr.is_Atom else self._kept(expr, compute)
        return self._nodes[expr]

    def _kept(self, expr: sympy.Basic, compute: _Node) -> _Node:
        indices, values = list(expr.free_symbols & self._indices), self.values
        cache: dict[Any, Any] = {}
        if len(indices) < len(expr.free_symbols):
            if len(indices) > 1 or (not indices and expr.is_Mul):  # met once, and an array each
                return compute
            self._caches.append(cache)
        elif len(indices) > 2:
            return compute

        def kept() -> Any:
            key = tuple([values[index].p for index in indices])
            if key not in cache:
                cache[key] = compute()
            return cache[key]

        return kept

    def _compiled(self, expr: sympy.Basic) -> _Node:
        if expr.is_Rational or expr in (sympy.true, sympy.false):
            constant = fmpq(expr.p, expr.q) if expr.is_Rational else bool(expr)
            return lambda: constant
        if expr.is_Symbol:
            return lambda: self.values[expr]
        if isinstance(expr, sympy.Sum | sympy.Product):
            return self._series(expr)
        combine = operator.add if expr.is_Add else operator.mul if expr.is_Mul else None
        if not combine and expr.func not in _FUNCTIONS:
            raise _Inexact
        parts = [self.node(part) for part in expr.args]
        if combine:
            return lambda: reduce(combine, [part() for part in parts])
        if expr.is_Pow and expr.exp.is_Integer:
            exponent = int(expr.exp)
            return lambda: parts[0]() ** exponent
        function = np.frompyfunc(_FUNCTIONS[expr.func], len(parts), 1)
        return lambda: function(*[part() for part in parts])

    def _series(self, expr: sympy.Expr) -> _Node:
        """The outermost index. What is free of the inner ones is multiplied outside their sums."""
        *inner, (index, *ends) = expr.limits
        self._indices.add(index)
        is_sum, body = isinstance(expr, sympy.Sum), expr.function
        if inner:
            others = [limit[0] for limit in inner]
            outside, inside = body.as_independent(*others, as_Add=False) if is_sum else (1, body)
            body = sympy.Mul(outside, expr.func(inside, *inner), evaluate=False)
        term, (low, high) = self.node(body), map(self.node, ends)

        def total() -> Any:
            result, shadowed = fmpq(int(not is_sum)), self.values.get(index)
            for n in range(_whole(low()), _whole(high()) + 1):
                self.values[index] = fmpq(n)
                result = result + term() if is_sum else result * term()
            self.values[index] = shadowed
            tick()
            return result

        return total


def _rounded(value: Any) -> Any:
    if not isinstance(value, fmpq):
        return value
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _where(names: Sequence[sympy.Symbol], point: _Point) -> str:
    return ", ".join(f"{name} = {x}" for name, x in zip(names, point, strict=True))


def _by_sympy(expr: sympy.Basic, names: Sequence[sympy.Symbol], point: _Point) -> Any:
    """One point of any expression. Its rational parts stay exact, and evalf tracks the rest."""
    value = expr.xreplace(dict(zip(names, map(rational, point), strict=True))).doit()
    if value in (sympy.true, sympy.false):
        return bool(value)
    number = value.evalf(25, maxn=2000)
    if number.has(sympy.zoo) or not number.is_number:
        raise ValueError(f"the formula has no value at {_where(names, point)}")
    return complex(number) if number.has(sympy.I) else float(number)


def _at_points(
    expr: sympy.Basic, names: Sequence[sympy.Symbol], points: Sequence[_Point]
) -> list[Any]:
    program, results = _Program(), [None] * len(points)
    limits = [series.limits for series in expr.atoms(sympy.Sum, sympy.Product)]
    counted = [at for at, name in enumerate(names) if sympy.Tuple(*limits).has(name)]
    batches = defaultdict(list)  # the limits of every sum must be the same within a batch
    for at, point in enumerate(points):
        batches[tuple([(point[j].p, point[j].q) for j in counted])].append(at)
    waiting = list(batches.values())
    try:
        compute = program.node(expr)
    except _Inexact:
        return [_by_sympy(expr, names, point) for point in points]
    while waiting:
        batch = waiting.pop()
        program.load(names, [points[at] for at in batch])
        try:
            found = compute()
            found = found if isinstance(found, np.ndarray) else [found] * len(batch)
        except (ZeroDivisionError, _Inexact):
            if len(batch) > 1:
                waiting += [batch[::2], batch[1::2]]
                continue
            found = [_by_sympy(expr, names, points[batch[0]])]
        for at, value in zip(batch, found, strict=True):
            results[at] = value
    return results


def _exact(name: str, value: Any) -> fmpq:
    if type(value) is int:
        return fmpq(value)
    try:
        if isinstance(value, str | bytes):
            raise ValueError
        # A whole float is that integer, and any other is the decimal that it prints.
        number = Fraction(int(value) if value == int(value) else str(value))
    except (ValueError, TypeError, OverflowError):
        raise ValueError(f"{name} must hold finite real numbers, got {shown(value)}") from None
    return fmpq(number.numerator, number.denominator)


def evaluate(expr: sympy.Expr | Ranged, **values: Any) -> Any:
    """A formula at numbers or arrays, which broadcast: a float, or a NumPy array of them.

    Use this and not `lambdify`, whose floats cancel and overflow on these formulas. The arithmetic
    is exact, sums included, and is rounded once. Symbols are matched by name. A formula that
    carries a range gives nan outside it, and a pole is an error.

    >>> from replica import otoc
    >>> evaluate(otoc(8, 3, 3), N=[32, 64.0]).round(7)
    array([-0.0833722, -0.0588694])
    """
    if isinstance(expr, int | Fraction | np.integer):
        expr = sympy.Rational(expr)
    if not isinstance(expr, sympy.Expr | Ranged):
        raise TypeError(f"expr must be a SymPy expression, got {shown(expr)}")
    formula, valid = as_ranged(expr)
    names = sorted(formula.free_symbols | valid.free_symbols, key=str)
    if missing := [str(name) for name in names if str(name) not in values]:
        raise ValueError(f"the formula needs a value for {', '.join(missing)}")
    arrays = {
        name: np.frompyfunc(lambda x, name=name: _exact(name, x), 1, 1)(_as_objects(given))
        for name, given in values.items()
    }
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(f"the arrays' shapes do not broadcast: {shapes}") from None
    columns = [np.broadcast_to(arrays[str(name)], shape).ravel() for name in names]
    points = list(zip(*columns, strict=True)) if names else [()] * math.prod(shape)
    inside = _at_points(valid, names, points)
    found = iter(
        _at_points(formula, names, [p for p, ok in zip(points, inside, strict=True) if ok])
    )
    result = np.array([_rounded(next(found)) if ok else math.nan for ok in inside]).reshape(shape)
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
