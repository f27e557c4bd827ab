"""The two SymPy classes that formulas in a symbolic length are written with."""

import pickle
from functools import lru_cache
from typing import Any

import sympy
from flint import fmpz_poly


def _whole(value: sympy.Expr) -> sympy.Expr:
    """A float such as 2.0 as that integer."""
    return sympy.Integer(int(value)) if value.is_Float and float(value).is_integer() else value


class FiniteSum(sympy.Sum):  # type: ignore[misc]
    """A Sum that `doit` adds term by term, outermost index first, and never tries to solve."""

    def doit(self, **hints: Any) -> sympy.Expr:
        *inner, (index, low, high) = self.limits
        low, high = _whole(low), _whole(high)
        if not (low.is_Integer and high.is_Integer):
            return self
        body = FiniteSum(self.function, *inner) if inner else self.function
        # The terms alternate, so floats that were meant as integers must not stay floats.
        body = body.xreplace({x: _whole(x) for x in body.atoms(sympy.Float)})
        values = map(sympy.Integer, range(low, high + 1))
        return sympy.Add(*(body.xreplace({index: value}).doit(**hints) for value in values))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        total = self if self.free_symbols else self.doit()
        return None if total.has(FiniteSum) else total._eval_evalf(prec)

    def _pythoncode(self, printer: Any) -> str:
        """What `lambdify` calls. In floats the alternating terms would cancel to noise."""
        names = sorted(self.free_symbols, key=str)
        function = printer._module_format("replica.exact.evaluation.lambdified_sum")
        return (
            f"{function}({pickle.dumps((self, names))!r}, {', '.join(map(printer._print, names))})"
        )

    _numpycode = _mpmathcode = _lambdacode = _pythoncode


@lru_cache(maxsize=1 << 14)
def inverse_coefficient(n: int, *f: int) -> int:
    """[z^n] 1 / (1 + f_1 z + f_2 z^2 + ...), which is 0 for n < 0."""
    if n < 0:
        return 0
    # The coefficients obey a recurrence, whose n-th term is read off a power of t.
    modulus = fmpz_poly([*map(int, reversed(f)), 1])
    return int((fmpz_poly([0, 1]) ** (int(n) + len(f) - 1) % modulus)[len(f) - 1])


class InverseCoefficient(sympy.Function):  # type: ignore[misc]
    """`inverse_coefficient`, for a symbolic n. It prints as c(n)."""

    @classmethod
    def eval(cls, n: sympy.Expr, *f: sympy.Integer) -> sympy.Integer | None:
        n = _whole(n)
        return sympy.Integer(inverse_coefficient(int(n), *map(int, f))) if n.is_Integer else None

    def _sympystr(self, printer: Any) -> str:
        return f"c({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return f"c_{{{printer._print(self.args[0])}}}" + (f"^{{{exp}}}" if exp else "")
