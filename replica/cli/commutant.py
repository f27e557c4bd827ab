"""`replica commutant`."""

from argparse import Namespace

from replica.cli.expressions import parse_size
from replica.cli.output import emit_result
from replica.exact.ranges import validity
from replica.export.problems import group_settings
from replica.export.result import Result, Value
from replica.moments.commutant import commutant_dimension


def run(args: Namespace) -> int:
    qubits = parse_size("-N", args.N)
    dimension = commutant_dimension(args.k, qubits, group=args.group)
    values = [Value("value", "dimension", rf"\dim \mathcal{{C}}_{{{args.k}}}", dimension)]
    parameters, settings = {"k": args.k, "N": qubits}, group_settings(args.group)
    emit_result(
        args, Result("commutant", parameters, values, validity(0, qubits), settings=settings)
    )
    return 0
