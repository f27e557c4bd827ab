"""`Brownian`: Brownian motion on the matchgate group, the quadratic Brownian SYK model."""

import math
from dataclasses import dataclass
from typing import Any

import sympy

from combinatorics.sectors.pairs import Rows
from replica.ensembles.brownian_minors import ByMode, minors_in_time
from replica.exact.symbols import Size, check_one_of_each_name
from replica.operators.algebra import exact_scalar, is_scalar
from symfun.common.arguments import shown, unbounded


def _exact_time(given: Any) -> sympy.Expr:
    value = unbounded(given)
    if not is_scalar(value):
        raise TypeError(
            f"t must be one number or a SymPy expression such as Symbol('t'), got {shown(given)}; "
            "for many times, use a symbol and pass them to `evaluate`"
        )
    if value in (sympy.oo, math.inf):
        return sympy.oo
    wrong = ValueError(f"t must be a real time >= 0, or infinity, got {shown(given)}")
    try:
        time = exact_scalar(value)
    except ValueError:
        raise wrong from None
    if time.is_negative or time.is_real is False or (time.free_symbols and time.has(sympy.I)):
        raise wrong
    return time


@dataclass(frozen=True, init=False, repr=False)
class Brownian:
    """The unitary that white-noise quadratic couplings make in the time t.

    The unit of time is such that a Majorana's mean decays as exp(-t). The motion stays in SO(2N),
    so the groups "O" and "SO" agree; over "U" it keeps the particle number. t is a symbol, an
    expression, a number >= 0 or infinity. A float is the decimal that it prints.

    >>> Brownian(0.1), Brownian(sympy.Symbol("t")).time
    (Brownian(1/10), t)
    """

    time: sympy.Expr

    def __init__(self, t: Any) -> None:
        object.__setattr__(self, "time", _exact_time(t))

    def check(self, group: str, qubits: Size) -> None:
        """Refuse a time that holds a symbol which only looks like one in the number of qubits."""
        check_one_of_each_name("t", self.time, qubits)

    def time_on(self, qubits: Size) -> sympy.Expr:
        """The time, in which a symbol N stands for the number of qubits if that is an int.

        >>> Brownian(sympy.Symbol("N") / 2).time_on(3)
        3/2
        """
        named = [symbol for symbol in self.time.free_symbols if str(symbol) == "N"]
        if not named or not isinstance(qubits, int):
            return self.time
        return _exact_time(self.time.subs(dict.fromkeys(named, qubits)))

    def minors(
        self, rows: Rows, start: ByMode, target: ByMode, qubits: Size
    ) -> tuple[sympy.Expr, int]:
        """What `minor_moment` asks of an ensemble: the moment, and the least N where it holds."""
        return minors_in_time(rows, start, target, qubits, self.time_on(qubits))

    def __repr__(self) -> str:
        return f"Brownian({self.time})"
