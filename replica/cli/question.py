"""`replica average`, `correlator`, `expect` and `purity`: questions about any operators."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy

from replica.boundaries.average import average
from replica.boundaries.region import Region, total_size
from replica.checks.sampled_boundary import sample_average
from replica.checks.verification import TOLERANCE
from replica.cli.inputs import parse_operators, parse_size
from replica.cli.output import emit_result
from replica.cli.regions import parse_intervals, parse_regions
from replica.exact.ranges import Ranged
from replica.exact.symbols import qubit_number
from replica.export import latex
from replica.export.names import approximation, mean_name
from replica.export.problems import group_settings, operators_setting, regions_setting
from replica.export.result import Result, Setting, Value
from replica.export.text import to_text
from replica.observables import questions
from replica.operators.operator import Operator


class _Answer(NamedTuple):
    name: str
    latex_name: str
    result: Ranged
    parameters: dict[str, Any]
    settings: list[Setting]
    notes: tuple[str, ...] = ()
    regions: tuple[Region, ...] = ()


def _qubits(args: Namespace) -> Any:
    return qubit_number(parse_size("-N", args.N))


def _average(args: Namespace, operators: list[Operator]) -> _Answer:
    regions = parse_regions(args.regions, len(operators))
    result = average(operators, regions, group=args.group, with_range=True)
    parameters = {"k": len(operators), "N": total_size(regions)}
    return _Answer(
        "average",
        r"\overline{F}",
        result,
        parameters,
        [regions_setting(regions)],
        (),
        tuple(regions),
    )


def _correlator(args: Namespace, operators: list[Operator]) -> _Answer:
    probes, qubits = parse_operators("--probes", args.probes, len(operators)), _qubits(args)
    result = questions.correlator(operators, probes, qubits, group=args.group, with_range=True)
    name, parameters = mean_name("otoc", len(operators))[1], {"k": len(operators), "N": qubits}
    return _Answer(
        "correlator", name, result, parameters, [operators_setting("probes", "W", probes)]
    )


def _expect(args: Namespace, operators: list[Operator]) -> _Answer:
    k, qubits = len(operators), _qubits(args)
    result = questions.expectation_moment(
        operators, qubits, args.state, group=args.group, with_range=True
    )
    name = (
        rf"\langle O \rangle^{{{k}}}"
        if len(set(operators)) == 1
        else r"\prod_r \langle O_r \rangle"
    )
    bits = "$ $".join(args.state[at : at + 20] for at in range(0, len(args.state), 20))
    state = [Setting("state", args.state, rf"the state $|{bits}0 \ldots 0\rangle$")] * bool(bits)
    return _Answer("moment", rf"\overline{{{name}}}", result, {"k": k, "N": qubits}, state)


def _purity(args: Namespace, operators: list[Operator]) -> _Answer:
    parameters, settings = {"alpha": args.alpha, "N": _qubits(args)}, []
    if args.intervals is None:
        cut = parameters["M"] = parse_size("-M", args.M)
    else:
        cut = parse_intervals(args.intervals)
        text = ", ".join(f"{to_text(a)}..{to_text(b)}" for a, b in cut)
        sets = (f"$[{latex.inline(a)}, {latex.inline(b)}]$" for a, b in cut)
        settings.append(Setting("intervals", text, f"the qubits {', '.join(sets)}"))
    names = sympy.Tuple(*operators[0].terms.values()).free_symbols
    real = {name: sympy.Dummy(name.name, real=True) for name in names}
    value, valid = questions.operator_purity(
        args.alpha, operators[0].subs(real), cut, parameters["N"], group=args.group, with_range=True
    )
    back = {dummy: parameters["N"] if name.name == "N" else name for name, dummy in real.items()}
    notes = ("Names in the operator stand for real numbers.",) * bool(names)
    return _Answer(
        *mean_name("loe", args.alpha), Ranged(value.subs(back), valid), parameters, settings, notes
    )


_ANSWERS: dict[str, Callable[[Namespace, list[Operator]], _Answer]] = {
    "average": _average,
    "correlator": _correlator,
    "expect": _expect,
    "purity": _purity,
}


def run(args: Namespace) -> int:
    operators = parse_operators("--operator", args.operators, args.k)
    answer = _ANSWERS[args.command](args, operators)
    (value, valid), notes, agrees = answer.result, list(answer.notes), True
    if getattr(args, "sample", None) is not None:
        estimate = sample_average(
            operators, answer.regions, args.sample, args.seed, group=args.group
        )
        agrees = estimate.deviation(value) < TOLERANCE
        notes.append(
            f"Dense sampling gives {estimate.mean:.6g} with a standard error of "
            f"{estimate.error:.2g}, which {'agrees' if agrees else 'DISAGREES'}."
        )
    values = [
        Value("value", answer.name, answer.latex_name, value),
        *approximation(answer.latex_name, value),
    ]
    settings = [
        operators_setting("operators", "O", operators),
        *answer.settings,
        *group_settings(args.group),
    ]
    emit_result(
        args, Result(args.command, answer.parameters, values, valid, notes, settings=settings)
    )
    return 0 if agrees else 1
