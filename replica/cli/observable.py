"""`replica loe`, `replica ose` and `replica otoc`."""

from argparse import Namespace
from typing import Any

import sympy

from replica.cli.inputs import parse_size
from replica.cli.output import emit_result
from replica.exact.ranges import validity
from replica.exact.symbols import qubit_number, size
from replica.export.names import entropy_name, mean_name
from replica.export.result import Result, Value
from replica.observables import averages
from replica.observables.asymptotics import expand_in_N

_MEANS: dict[str, Any] = {
    "loe": averages.loe_purity,
    "ose": averages.ose_purity,
    "otoc": averages.otoc,
}
_VARIANCES: dict[str, Any] = {"loe": averages.loe_variance, "otoc": averages.otoc_variance}


def run(args: Namespace) -> int:
    quantity, qubits = args.command, qubit_number(parse_size("-N", args.N))
    if args.expand is not None and not isinstance(qubits, sympy.Symbol):
        raise ValueError(f"--expand needs N to be a symbol, got -N {args.N}")
    order = {"k": args.k} if quantity == "otoc" else {"alpha": args.alpha}
    sizes = {"L": args.L}
    if quantity == "loe":
        sizes["M"] = size("M", parse_size("-M", args.M), 0, qubits, qubits)
    if quantity == "otoc":
        sizes["Lp"] = size("Lp", parse_size("--Lp", args.Lp), 0, 2 * qubits, qubits)
    sizes["N"] = qubits

    name, latex_name = mean_name(quantity, *order.values())
    extras, notes = [], []
    if getattr(args, "variance", False):  # it has the lower limit, so it is asked first
        variance = _VARIANCES[quantity](**order, **sizes)
        extras.append(Value("variance", "variance", r"\mathrm{Var}", variance))
    mean = _MEANS[quantity](**order, **sizes)
    values = [Value("value", name, latex_name, mean)]
    if mean.is_Rational and quantity != "otoc":
        bits = averages.annealed_entropy(mean, args.alpha)
        values.append(Value("entropy_bits", *entropy_name(quantity, args.alpha), bits))
    elif mean.is_Rational and not mean.is_Integer:
        values.append(
            Value("approximation", "approximately", r"\text{approximately}", mean.evalf())
        )
    if quantity == "otoc" and args.k % 2 and args.L:
        notes.append(f"The answer is 0 because k = {args.k} is odd.")
    if args.expand is not None:
        series = expand_in_N(mean, args.expand, qubits)
        extras.append(Value("series", "series", r"\text{series}", series))
        notes.append(f"The series leaves out inverse powers above {args.expand}.")
    valid = validity(**sizes)
    emit_result(args, Result(quantity, order | sizes, values + extras, valid, notes))
    return 0
