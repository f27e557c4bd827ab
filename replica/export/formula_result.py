"""A formula in a symbolic L, with its parts named, ready for any format."""

import sympy

from replica.exact.ranges import validity
from replica.exact.symbols import L, Lp, M
from replica.export.latex import to_latex
from replica.export.names import mean_name
from replica.export.result import Result, Value
from replica.export.text import to_text
from replica.observables.formulas import InverseCoefficient, outline


def formula_result(quantity: str, order: int) -> Result:
    """The equations of `outline`, and the definition of c_n where they use it."""
    formula, parts = outline(quantity, order)
    values = [Value("value", *mean_name(quantity, order), formula)]
    values += [Value(to_text(name), to_text(name), to_latex(name), part) for name, part in parts]
    z, used = sympy.Symbol("z"), [c for _, part in parts for c in part.atoms(InverseCoefficient)]
    if used:
        series = 1 / sum((f_r * z**r for r, f_r in enumerate(used[0].args[1:], 1)), 1)
        values.append(Value("c", "sum of c(n) z**n", r"\sum_{n} c_n z^n", series))
    valid = validity(L, M=M if quantity == "loe" else 0, Lp=Lp if quantity == "otoc" else 0)
    return Result(
        f"{quantity} formula", {"k" if quantity == "otoc" else "alpha": order}, values, valid
    )
