"""The functions that `evaluate` knows. Each gives an exact fmpq where it can, and else a ball.

A ball (python-flint's arb, or acb if complex) is a midpoint with a proven bound on its error, at
the precision of `flint.ctx`. So `nearest_float` can tell whether every digit is certain.
"""

import math
import operator
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import sympy
from flint import acb, arb, ctx, fmpq, fmpz

from replica.exact.sums import InverseCoefficient, inverse_coefficient

Number = Any
"""An fmpq, an arb or an acb."""

_MOST_EXACT_BITS, _MOST_EXACT_FACTORS = 10**7, 10**5
"""A larger power or factorial is a ball, whose exponent takes no room."""
_TIE_BITS = 1200
"""A ball this accurate that still holds a point halfway between two floats is taken to be on it."""
_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Balls of so many bits inside the block. Threads take turns, as `flint.ctx` is shared."""
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


class Unsupported(Exception):
    """There is no rule here for this function at these arguments, so SymPy must find the value."""


def whole(x: Number) -> int:
    """The number as an int, which it must be."""
    if not _is_whole(x):
        raise Unsupported
    return int(x.p)


def _is_whole(x: Number) -> bool:
    return isinstance(x, fmpq) and x.q == 1


def as_ball(x: Number) -> Number:
    """A rational rounded to a ball, or the ball itself."""
    return arb(x) if isinstance(x, fmpq) else x


def _analytic(name: str, at: int | None = None, value: int = 0) -> Callable[[Number], Number]:
    """The method `name` of a ball, complex outside its real domain, and exactly `value` at `at`."""

    def function(x: Number) -> Number:
        if isinstance(x, fmpq) and x == at:
            return fmpq(value)
        result = getattr(as_ball(x), name)()
        return result if result.is_finite() else getattr(acb(x), name)()

    return function


def _rational_only(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that jumps, which a ball around the jump would never decide."""

    def checked(*xs: Number) -> Any:
        if not all(isinstance(x, fmpq) for x in xs):
            raise Unsupported
        return function(*xs)

    return checked


def _power(x: Number, n: Number) -> Number:
    if _is_whole(n):
        if isinstance(x, fmpq) and abs(x) in (0, 1) and n:  # only n's sign and parity matter
            return x ** ((2 - int(n.p) % 2) * (1 if n > 0 else -1))
        if isinstance(x, fmpq) and x.height_bits() * abs(n) <= _MOST_EXACT_BITS:
            return x ** int(n.p)
        return as_ball(x) ** int(n.p)
    base, exponent = as_ball(x), as_ball(n)
    result = base**exponent
    return result if result.is_finite() else acb(base) ** exponent


def _falling(x: Number, count: Number) -> Number:
    """x (x - 1) ... (x - count + 1)."""
    if (n := whole(count)) < 0:
        return 1 / _falling(x - n, -count)
    if _is_whole(x) and 0 <= x < n:
        return fmpq(0)
    if not isinstance(x, fmpq) or n > _MOST_EXACT_FACTORS:
        return as_ball(x - n + 1).rising(n)
    if x.q == 1:
        return fmpq((x.p - n + 1).rising(n))
    return math.prod((x - i for i in range(n)), start=fmpq(1))


def _gamma(x: Number) -> Number:
    if _is_whole(x) and x <= 0:
        raise Unsupported  # a pole, though its reciprocal has a value
    if _is_whole(x) and x <= _MOST_EXACT_FACTORS:
        return fmpq(fmpz.fac_ui(x.p - 1))
    return as_ball(x).gamma()


def _binomial(x: Number, n: Number) -> Number:
    if whole(n) < 0:
        return fmpq(0)
    if _is_whole(x) and n <= x <= _MOST_EXACT_FACTORS:
        return fmpq(fmpz.bin_uiui(whole(x), whole(n)))
    if _is_whole(x) and n <= x < 2 * n:
        n = x - n
    return _falling(x, n) / _gamma(n + 1)


def _polygamma(order: Number, x: Number) -> Number:
    if whole(order) < 0 or (_is_whole(x) and x <= 0):
        raise Unsupported
    if order == 0:
        return as_ball(x).digamma()
    result = acb(x).polygamma(whole(order))
    return result if isinstance(x, acb) else result.real


def _harmonic(n: Number, order: Number = 1) -> Number:
    if order != 1:
        if not 0 <= whole(n) <= _MOST_EXACT_FACTORS:
            raise Unsupported
        return sum((_power(fmpq(i), -order) for i in range(1, whole(n) + 1)), fmpq(0))
    if _is_whole(n) and 0 <= n <= 1000:
        return fmpq.harmonic(whole(n))
    return _polygamma(fmpq(0), n + 1) + arb.const_euler()


FUNCTIONS: dict[type, Callable[..., Any]] = {
    sympy.Pow: _power,
    sympy.exp: _analytic("exp", at=0, value=1),
    sympy.log: _analytic("log", at=1),
    sympy.sin: _analytic("sin", at=0),
    sympy.cos: _analytic("cos", at=0, value=1),
    sympy.tan: _analytic("tan", at=0),
    sympy.sinh: _analytic("sinh", at=0),
    sympy.cosh: _analytic("cosh", at=0, value=1),
    sympy.tanh: _analytic("tanh", at=0),
    sympy.asin: _analytic("asin", at=0),
    sympy.acos: _analytic("acos", at=1),
    sympy.atan: _analytic("atan", at=0),
    sympy.gamma: _gamma,
    sympy.polygamma: _polygamma,
    sympy.harmonic: _harmonic,
    sympy.factorial: lambda n: _gamma(n + 1),
    sympy.ff: _falling,
    sympy.rf: lambda x, n: _falling(x + n - 1, n),
    sympy.binomial: _binomial,
    sympy.Abs: abs,
    sympy.re: lambda x: x.real if isinstance(x, acb) else x,
    sympy.im: lambda x: x.imag if isinstance(x, acb) else fmpq(0),
    sympy.conjugate: lambda x: x.conjugate() if isinstance(x, acb) else x,
    sympy.floor: _rational_only(lambda x: fmpq(x.floor())),
    sympy.ceiling: _rational_only(lambda x: fmpq(x.ceil())),
    sympy.Min: _rational_only(min),
    sympy.Max: _rational_only(max),
    sympy.Mod: _rational_only(lambda x, m: x - m * (x / m).floor()),
    sympy.KroneckerDelta: _rational_only(lambda x, y: fmpq(int(x == y))),
    InverseCoefficient: lambda *xs: fmpq(inverse_coefficient(*map(whole, xs))),
    sympy.And: lambda *xs: all(xs),
    sympy.Or: lambda *xs: any(xs),
    sympy.Eq: _rational_only(operator.eq),
    sympy.Ne: _rational_only(operator.ne),
    sympy.Ge: _rational_only(operator.ge),
    sympy.Le: _rational_only(operator.le),
    sympy.Gt: _rational_only(operator.gt),
    sympy.Lt: _rational_only(operator.lt),
}

CONSTANTS: dict[sympy.Basic, Callable[[], Any]] = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.I: lambda: acb(0, 1),
    sympy.true: lambda: True,
    sympy.false: lambda: False,
}


def rounded(numerator: Any, denominator: Any) -> float:
    """The float nearest to a fraction, or an infinity."""
    try:
        return int(numerator) / int(denominator)
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def nearest_float(x: Number) -> float | complex | None:
    """The float nearest to every number in a ball, or None if the ball is too wide to say.

    An exact zero needs no proof: a ball around it ends up smaller than the smallest float.

    >>> nearest_float(arb(1) / 4), nearest_float(arb(0, 1e-20)), nearest_float(arb(0, "1e-400"))
    (0.25, None, 0.0)
    """
    if isinstance(x, acb):
        real, imaginary = nearest_float(x.real), nearest_float(x.imag)
        if real is None or imaginary is None:
            return None
        return complex(real, imaginary) if imaginary else real
    if not x.is_finite():
        return None
    low, high = float(x.lower()), float(x.upper())  # flint rounds each to the nearest
    if low == high:
        return low or 0.0
    return float(x.mid()) if x.rel_accuracy_bits() > _TIE_BITS else None
