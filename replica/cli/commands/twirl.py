"""The commands that look inside the average: minors, coefficients, catalogues and irreps."""

from __future__ import annotations

import os
from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from replica.cli import flags
from replica.cli.declaring import Flags, Topic, flag, one_of, switch, together
from replica.cli.ensemble_flags import ENSEMBLES, choosing_flag
from replica.cli.flags import GROUP, LENGTH, QUBITS, REPLICAS

if TYPE_CHECKING:
    from replica.cli.request import CommandRequest

TOPIC = Topic("look inside the average")


def _minor_flags(required: bool) -> Flags:
    return together(
        flag("--rows", "each replica's modes, rising from 1; ';' between", required=required),
        flag("--columns", "the output modes, in the same form", required=required),
        flag(
            "--conjugated", "for U: replicas, from 1", "r", nargs="+", action="extend", default=[]
        ),
    )


@TOPIC.command(
    together(_minor_flags(required=True), switch("--shares", "also each irrep's share")),
    together(QUBITS, ENSEMBLES),
    examples=[
        '--rows "1 2; 2 3; 1 3" --columns "1 2; 1 4; 2 4"',
        '--rows "1; 1" --columns "2; 2" --group U --conjugated 2',
    ],
)
def minors(args: Namespace, request: CommandRequest) -> None:
    """The mean of a product of minors, for unequal strings."""
    from replica.cli.typed.places import parse_modes, parse_replicas
    from replica.export.reports.irrep_report import MOMENT, irrep_note, irrep_values, minor_settings
    from replica.moments.haar.irreps import irrep_shares
    from replica.moments.haar.minors import matching_strings
    from replica.observables.minors import minor_moment

    tables = matching_strings(
        parse_modes("--rows", args.rows), parse_modes("--columns", args.columns)
    )
    qubits, conjugated = request.size("-N"), parse_replicas(args.conjugated)
    request.parameters(k=len(tables[0]), N=qubits)
    request.stated.settings += minor_settings(*tables, args.group, conjugated)
    if args.shares:
        if chosen := choosing_flag(args) or (args.samples and "--samples"):
            raise ValueError(f"--shares is for one Haar unitary, and not for {chosen}")
        report = irrep_shares(*tables, qubits, group=args.group, conjugated=conjugated)
        request.stated.values += irrep_values(report)
        request.note(irrep_note(report))
    average = partial(minor_moment, *tables, qubits, conjugated=conjugated)
    request.answer(average, ("moment", MOMENT), decimals=choosing_flag(args) is not None)


@TOPIC.command(
    one_of(
        flag("file", "the 0/1 matrix, a row for each replica; - is stdin", nargs="?"),
        flag("--rows", "the modes of each row, counted from 1; ';' between rows"),
    ),
    QUBITS,
    switch("--family", "also C with full columns added"),
    switch("--colourings", "also count by the slow sum"),
    switch("--shares", "also each Weingarten irrep's share"),
    flag("--max-terms", "the budget of terms for s(B)", "n", type=int),
    flags.result(),
    examples=['--rows "1 2; 1 2; 2 5; 2 3; 4 5; 3 4"', "table.csv -N 8 --format latex"],
)
def coefficient(args: Namespace, request: CommandRequest) -> None:
    """The numbers s(B) and C(B) for one table."""
    from combinatorics import Table, colouring_count, signed_count
    from replica.cli.typed.places import parse_modes
    from replica.exact.ranges import validity
    from replica.exact.symbols import L
    from replica.export.results.result import Value
    from replica.moments.haar import coefficients
    from replica.moments.haar.families.formula import coefficient_family
    from replica.moments.haar.weingarten import weingarten_shares

    table = Table.read(args.file) if args.rows is None else Table(parse_modes("--rows", args.rows))
    qubits = coefficients.fitting_qubits(table, request.size("-N"))
    request.parameters(k=table.k, L=table.L, N=qubits)
    # The colourings and the shares have the lowest limits, so they are asked first.
    extras = []
    if args.colourings:
        signs = colouring_count(table)
        extras.append(Value("positive", "positive colourings", r"\mathcal{N}_+(B)", signs.positive))
        extras.append(Value("negative", "negative colourings", r"\mathcal{N}_-(B)", signs.negative))
    if args.shares:
        for shape, share in weingarten_shares(table, qubits).items():
            parts = f"({','.join(map(str, shape))})"
            extras.append(Value(f"share{parts}", f"share of {parts}", f"C_{{{parts}}}(B)", share))
    count = signed_count(table, max_terms=args.max_terms)
    value = coefficients.from_signed_count(count, table.k, table.L, qubits)
    values = [
        Value("signed_count", "s(B)", "s(B)", count),
        Value("coefficient", "C(B)", "C(B)", value),
    ]
    if not count:
        reason = table.why_zero() or "its colourings cancel, or it has none"
        request.note(f"The answer is 0 because {reason}.")
    if args.family:
        family = coefficient_family(table, L, qubits)
        values.append(Value("family", "C(B_L)", "C(B_L)", family))
        request.note(f"The family adds full columns, up to any length L from {table.L} that fits.")
    valid = validity(table.max_mode, qubits)
    request.write(replace(request.stated, values=values + extras, valid=valid, table=table))


@TOPIC.command(REPLICAS, flags.result(), examples=["-k 6", "-k 8 --format latex --standalone"])
def theorem(args: Namespace, request: CommandRequest) -> None:
    """The formula for C(B) at k replicas, stated as in a paper."""
    from replica.export.theorem import theorem

    request.write(theorem(args.k))


@TOPIC.command(
    together(REPLICAS, LENGTH),
    flag("-j --jobs", "processes (default: all cores if it pays)", type=int),
    flag("--scheduler", "run on this Dask cluster", "ADDRESS"),
    flag(
        "--checkpoint",
        "keep finished work here, and resume from it (default with -o: OUTPUT.checkpoint)",
        "FILE",
    ),
    flags.result("a spreadsheet", flag("--caption", "of the table, in LaTeX", "TEXT")),
    examples=["-k 6 -L 2", "-k 8 -L 3 --format latex --standalone -o k8.tex"],
)
def derive(args: Namespace, request: CommandRequest) -> None:
    """Every class of tables at k and L."""
    from replica.catalogues.shards import check_size, derive, is_small
    from replica.cli.output import emit, room
    from replica.cli.progress import quieten_dask
    from replica.cli.stopping import checkpoint_of
    from replica.export.displays import TEXT_WIDTH
    from replica.export.reports.catalogue_formats import catalogue_lines
    from replica.system.executors import all_cores, open_executor
    from replica.system.extras import load_igraph

    k, L = check_size(args.k, args.L)
    load_igraph()
    if args.scheduler is not None:
        quieten_dask()
    jobs = all_cores() if args.jobs is None else args.jobs
    checkpoint = checkpoint_of(args)
    layout = room(args, TEXT_WIDTH), args.caption, args.equation_label
    with (
        open_executor(jobs, args.scheduler, is_small(k, L)) as (executor, workers),
        derive(k, L, executor, workers, checkpoint) as derivation,
    ):
        if not derivation.fault:
            emit(args, catalogue_lines(derivation, args.format, args.label, *layout))
    if derivation.fault:
        advice = "Run the command again"
        if checkpoint:
            os.replace(checkpoint, f"{checkpoint}.failed")
            advice = f"Its checkpoint is now {checkpoint}.failed, so the same command starts afresh"
        raise ArithmeticError(
            f"the catalogue {derivation.fault}, and nothing was written. {advice}; if it fails "
            "again, please report it"
        )
    if checkpoint:
        os.remove(checkpoint)


@TOPIC.command(
    flag("-k", "the number of replicas", type=int),
    flag("-L", "the length of the string", type=int),
    together(_minor_flags(required=False), flags.group("O", "U")),
    flag("--method", "default: kostka", choices=["kostka", "projection"], default="kostka"),
    switch("--unsigned", "the control, which should fail"),
    flags.result(),
    examples=["-k 6 -L 3", "-k 4 -L 2 --method projection --unsigned", '--rows "1; 1; 2; 2"'],
)
def lemma(args: Namespace, request: CommandRequest) -> None:
    """Check that a single irrep survives, or see which do."""
    from replica.cli.output import emit
    from replica.cli.typed.places import parse_modes, parse_replicas
    from replica.exact.groups import as_group
    from replica.export.reports import lemma_report
    from replica.export.reports.irrep_report import irrep_result
    from replica.moments.haar.irreps import irrep_shares
    from replica.moments.haar.lemma import verify_single_irrep

    if args.rows is not None:
        if args.k is not None or args.L is not None or args.unsigned or args.method != "kostka":
            raise ValueError("--rows takes none of -k, -L, --method and --unsigned")
        rows, conjugated = parse_modes("--rows", args.rows), parse_replicas(args.conjugated)
        columns = None if args.columns is None else parse_modes("--columns", args.columns)
        shares = irrep_shares(rows, columns, group=args.group, conjugated=conjugated)
        return request.write(irrep_result(shares))
    if args.k is None or args.L is None:
        raise ValueError("lemma needs -k and -L, or the strings in --rows")
    if args.columns is not None or args.conjugated or as_group(args.group).keeps_number:
        raise ValueError("--columns, --conjugated and --group need --rows")
    report = verify_single_irrep(args.k, args.L, args.method, signed=not args.unsigned)
    write = getattr(lemma_report, f"lemma_{args.format}")
    emit(args, [write(report, args.label).rstrip("\n") + "\n"])
    request.status = 0 if report.holds else 1


@TOPIC.command(REPLICAS, QUBITS, GROUP, flags.result(), examples=["-k 3 --group U"])
def commutant(args: Namespace, request: CommandRequest) -> None:
    """The dimension of the k-fold commutant."""
    from replica.moments.haar.commutant import commutant_dimension

    qubits = request.size("-N")
    dimension, valid = commutant_dimension(args.k, qubits, group=args.group, with_range=True)
    request.parameters(k=args.k, N=qubits)
    request.state_group()
    names = "dimension", rf"\dim \mathcal{{C}}_{{{args.k}}}"
    request.write(request.result(dimension, names, valid))
