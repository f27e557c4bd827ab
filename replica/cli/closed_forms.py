"""`replica stabiliser` and `replica commutant`, which depend only on an order and N."""

from argparse import Namespace

from replica.cli.inputs import parse_size
from replica.cli.output import emit_result
from replica.exact.ranges import validity
from replica.export.names import approximation
from replica.export.problems import group_settings
from replica.export.result import Result, Value
from replica.moments.commutant import commutant_dimension
from replica.observables.questions import state_stabiliser_purity


def run(args: Namespace) -> int:
    qubits = parse_size("-N", args.N)
    if args.command == "stabiliser":
        order, value = (
            {"alpha": args.alpha},
            state_stabiliser_purity(args.alpha, qubits, group=args.group),
        )
        names = "stabiliser purity", rf"\overline{{\zeta_{{{args.alpha}}}}}"
    else:
        order, value = {"k": args.k}, commutant_dimension(args.k, qubits, group=args.group)
        names = "dimension", rf"\dim \mathcal{{C}}_{{{args.k}}}"
    values = [Value("value", *names, value), *approximation(names[1], value)]
    settings = group_settings(args.group)
    emit_result(
        args,
        Result(args.command, order | {"N": qubits}, values, validity(0, qubits), settings=settings),
    )
    return 0
