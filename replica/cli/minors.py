"""`replica minors`."""

from argparse import Namespace

from replica.cli.inputs import parse_modes, parse_replicas, parse_size
from replica.cli.output import emit_result
from replica.export.irrep_report import MOMENT, irrep_note, irrep_values, minor_settings
from replica.export.result import Result, Value
from replica.moments.irreps import irrep_shares
from replica.moments.minors import matching_strings, minor_moment


def run(args: Namespace) -> int:
    tables = matching_strings(
        parse_modes("--rows", args.rows), parse_modes("--columns", args.columns)
    )
    qubits, conjugated = parse_size("-N", args.N), parse_replicas(args.conjugated)
    if args.shares and args.group == "SO":
        raise ValueError("--shares is for the groups O and U")
    value, valid = minor_moment(
        *tables, qubits, group=args.group, conjugated=conjugated, with_range=True
    )
    values, notes = [Value("value", "moment", MOMENT, value)], []
    if args.shares:
        report = irrep_shares(*tables, qubits, group=args.group, conjugated=conjugated)
        values, notes = values + irrep_values(report), [irrep_note(report)]
    settings = minor_settings(*tables, args.group, conjugated)
    parameters = {"k": len(tables[0]), "N": qubits}
    emit_result(args, Result("minors", parameters, values, valid, notes, settings=settings))
    return 0
