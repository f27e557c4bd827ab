"""Every subcommand and flag. This file imports nothing heavy."""

import argparse
import math
import re
from fractions import Fraction
from typing import Any

from replica import __version__

_ROWS = '"1 2; 1 2; 2 5; 2 3; 4 5; 3 4"'
_EXAMPLES = {
    "coefficient": [f"--rows {_ROWS}", "table.csv -N 8 --format latex"],
    "derive": ["-k 6 -L 2", "-k 8 -L 3 --format latex --standalone -o k8.tex"],
    "lemma": ["-k 6 -L 3", "-k 4 -L 2 --method projection --unsigned", '--rows "1; 1; 2; 2"'],
    "loe": ["--alpha 3 -L 2 -M 1", "--alpha 4 -L 3 -M N/2 --expand 2", "--alpha 1 -L 8 -M 4 -N 8"],
    "ose": ["--alpha 3 -L 2 -N 8"],
    "otoc": ["-k 6 -L 2 --Lp 2", "-k 8 -L 1000 --Lp 1000 -N 1000"],
    "minors": [
        '--rows "1 2; 2 3; 1 3" --columns "1 2; 1 4; 2 4"',
        '--rows "1; 1" --columns "2; 2" --group U --conjugated 2',
    ],
    "average": [
        '-k 4 --operator X1 --regions "M: (1 2)(3 4); N-M: (2 3)(4 1)"',
        '-k 2 --operator Z1 --regions "n: all=1; N-n: all=0" --group U',
    ],
    "correlator": ['--operators "Z1; X1 X2; Z1; X1 X2" --probes Z3'],
    "expect": ['-k 4 --operator "Z1 + J X1 X2"', "-k 2 --operator Z1 --state 0110 --group U"],
    "purity": ['--alpha 2 --operator Z1 --intervals "1..a, a+b+1..a+b+c"'],
    "stabiliser": ["--alpha 2", "--alpha 3 -N 10"],
    "commutant": ["-k 3 --group U"],
    "formula": ["loe --order 3 --format latex"],
    "verify": [""],
    "plot": ["gap -N 32 --orders 2 3 4 -o gap.pdf --data gap.csv", "mean -N 16 -o page.pdf"],
}
_SYMBOLIC = "an integer, a symbol, or an expression such as N/2"


def _number(text: str) -> int | float:
    try:
        value = float(Fraction(text)) if "/" in text else float(text)
    except (ValueError, ZeroDivisionError, OverflowError):
        value = math.nan
    if not 0 < value < 1e9:
        raise argparse.ArgumentTypeError(f"must be a positive number below 1e9, got {text[:30]!r}")
    return int(value) if value.is_integer() else value


def _examples(lines: list[str]) -> dict[str, Any]:
    epilog = "examples:\n" + "\n".join(f"  replica {line}".rstrip() for line in lines)
    formatter = argparse.RawDescriptionHelpFormatter
    return {"epilog": epilog, "formatter_class": formatter, "allow_abbrev": False}


def _command(
    commands: Any, name: str, summary: str, module: str | None = None, csv: bool = False
) -> argparse.ArgumentParser:
    lines = [f"{name} {example}" for example in _EXAMPLES[name]]
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=summary[0].upper() + summary[1:] + ".", **_examples(lines)
    )
    parser.set_defaults(
        module=module or name, format="text", standalone=False, width=None, equation_label=None
    )
    shared = parser.add_argument_group("output and limits")
    if name != "plot":
        shared.add_argument(
            "--format",
            choices=["text", "latex", "json", "mathematica", *["csv"] * csv],
            help="default: text",
        )
        shared.add_argument("--standalone", action="store_true", help="LaTeX as a whole document")
    if name not in ("plot", "verify"):
        widths = "column, article, page, or a length such as 229pt"
        shared.add_argument("--width", help=f"what LaTeX must fit: {widths}")
    if name not in ("plot", "verify", "derive"):
        shared.add_argument("--equation-label", metavar="KEY", help="the equation's \\label")
    shared.add_argument("-o", "--output", metavar="FILE", help="write here, whole or not at all")
    shared.add_argument("--label", metavar="TEXT", help="a heading of your own")
    shared.add_argument("--no-limit", action="store_true", help="lift every size limit")
    shared.add_argument("--max-seconds", type=_number, metavar="s", help="stop after this long")
    return parser


def _qubits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-N", default="N", help="qubits: an integer or a symbol (default: N)")


def _group(parser: argparse.ArgumentParser, groups: tuple[str, ...] = ("O", "SO", "U")) -> None:
    meaning = "the ensemble (default: O); U(N) keeps the particle number"
    parser.add_argument("--group", choices=groups, default="O", help=meaning)


def _minor_flags(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument(
        "--rows", required=required, help="each replica's modes, rising from 1; ';' between"
    )
    parser.add_argument("--columns", required=required, help="the output modes, in the same form")
    parser.add_argument(
        "--conjugated", nargs="+", default=[], metavar="r", help="for U: replicas, from 1"
    )


def _replicas_and_length(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument("-k", type=int, required=required, help="the number of replicas")
    parser.add_argument("-L", type=int, required=required, help="the length of the string")


def _coefficient(commands: Any) -> None:
    parser = _command(commands, "coefficient", "s(B) and C(B) for one table")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", help="the 0/1 matrix, a row for each replica; - is stdin"
    )
    source.add_argument("--rows", help="the modes of each row, counted from 1; ';' between rows")
    _qubits(parser)
    parser.add_argument("--family", action="store_true", help="also C with full columns added")
    parser.add_argument("--colourings", action="store_true", help="also count by the slow sum")
    parser.add_argument("--shares", action="store_true", help="also each Weingarten irrep's share")
    parser.add_argument("--max-terms", type=int, metavar="n", help="the budget of terms for s(B)")


def _derive(commands: Any) -> None:
    parser = _command(commands, "derive", "every class of tables at k and L", csv=True)
    _replicas_and_length(parser)
    parser.add_argument("-j", "--jobs", type=int, help="processes (default: all cores if it pays)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="keep finished work here, and resume from it (default with -o: OUTPUT.checkpoint)",
    )


def _lemma(commands: Any) -> None:
    parser = _command(commands, "lemma", "check that a single irrep survives, or see which do")
    _replicas_and_length(parser, required=False)
    _minor_flags(parser, required=False)
    _group(parser, ("O", "U"))
    parser.add_argument(
        "--method", choices=["kostka", "projection"], default="kostka", help="default: kostka"
    )
    parser.add_argument("--unsigned", action="store_true", help="the control, which should fail")


def _observables(commands: Any) -> None:
    for name, summary in (
        ("loe", "the mean local-operator entanglement purity"),
        ("ose", "the mean operator stabiliser purity"),
        ("otoc", "the mean out-of-time-ordered correlator"),
    ):
        parser = _command(commands, name, summary, module="observable")
        if name == "otoc":
            _replicas_and_length(parser)
            parser.add_argument("--Lp", required=True, help=f"the probe's length: {_SYMBOLIC}")
        else:
            kind, orders = (
                (_number, "; any other gives the true mean") if name == "loe" else (int, "")
            )
            meaning = f"the Renyi order, a whole number from 2{orders}"
            parser.add_argument("--alpha", type=kind, required=True, help=meaning)
            parser.add_argument("-L", type=int, required=True, help="the length of the string")
        if name == "loe":
            parser.add_argument("-M", required=True, help=f"qubits left of the cut: {_SYMBOLIC}")
            parser.add_argument("--mean", action="store_true", help="also the entropy's true mean")
        _qubits(parser)
        _group(parser)
        parser.add_argument("--expand", type=int, metavar="n", help="also the series to 1/N^n")
        if name != "ose":
            parser.add_argument("--variance", action="store_true", help="also the variance")

    parser = _command(commands, "formula", "an average for a symbolic length L")
    parser.add_argument("quantity", choices=["loe", "ose", "otoc"], help="which average")
    parser.add_argument("--order", type=int, required=True, help="alpha, or k for the OTOC")


def _minors(commands: Any) -> None:
    parser = _command(commands, "minors", "the mean of a product of minors, for unequal strings")
    _minor_flags(parser, required=True)
    parser.add_argument("--shares", action="store_true", help="also each irrep's share")
    _qubits(parser)
    _group(parser)


def _questions(commands: Any) -> None:
    parsers = {
        name: _command(commands, name, summary, module="question")
        for name, summary in (
            ("average", "any operators, with the replicas joined as you say"),
            ("correlator", "the mean of Tr[O1(U) X1 O2(U) X2 ...] / 2^N"),
            ("expect", "a moment of expectation values in a basis state"),
            ("purity", "the mean entanglement purity of any operator"),
        )
    }
    for name, parser in parsers.items():
        several = "" if name == "purity" else "; ';' between those of the replicas"
        flags = ["--operator", *["--operators"] * bool(several)]
        meaning = f'such as "Z1 + J X1 X2", "a1^ a2" or, in Majoranas, "i c1 c2"{several}'
        parser.add_argument(*flags, dest="operators", required=True, metavar="TEXT", help=meaning)
        if several:
            parser.add_argument(
                "-k", type=int, help="repeat the operators up to this many replicas"
            )
        if name != "average":
            _qubits(parser)
        _group(parser)
    average, purity = parsers["average"], parsers["purity"]
    form = "'SIZE: (cycle)(cycle) replica=insert' for each, from the left; ';' between"
    average.add_argument("--regions", required=True, help=form)
    average.add_argument("--sample", type=int, metavar="n", help="check it on n dense unitaries")
    average.add_argument("--seed", type=int, default=0, help="for --sample")
    parsers["correlator"].add_argument("--probes", required=True, help="the X, in the same form")
    parsers["expect"].add_argument("--state", default="", help="its first bits; the rest are 0")
    purity.set_defaults(k=1)
    purity.add_argument("--alpha", type=int, required=True, help="the Renyi order, from 2")
    cut = purity.add_mutually_exclusive_group(required=True)
    cut.add_argument("-M", help=f"qubits left of the cut: {_SYMBOLIC}")
    cut.add_argument("--intervals", help='the subsystem, such as "1..3, 7..N"')


def _closed_forms(commands: Any) -> None:
    for name, summary, flag, meaning in (
        ("stabiliser", "the stabiliser purity of a random Gaussian state", "--alpha", "the order"),
        ("commutant", "the dimension of the k-fold commutant", "-k", "the number of replicas"),
    ):
        parser = _command(commands, name, summary, module="closed_forms")
        parser.add_argument(flag, type=int, required=True, help=meaning)
        _qubits(parser)
        _group(parser)


def _plot(commands: Any) -> None:
    parser = _command(commands, "plot", "a figure as .png, .pdf or .svg; without -o, its data")
    parser.add_argument(
        "figure",
        choices=["loe", "page", "mean", "ose", "gap", "otoc", "decay", "map"],
        help="LOE against L, or against M (page), and so with the true mean (mean); "
        "OSE against L; both (gap); "
        "the OTOC against Lp, along L = Lp = N (decay), or over L and Lp (map)",
    )
    parser.add_argument("-N", type=int, default=32, help="qubits (default: 32)")
    parser.add_argument(
        "--orders", type=_number, nargs="+", help="alpha (2 3 4; for mean 1 2), or k (4 6 8)"
    )
    parser.add_argument("-L", type=int, help="for page, mean (default: N) and otoc (default: 2)")
    parser.add_argument("-M", type=int, help="for loe and gap (default: N // 2)")
    parser.add_argument("--group", choices=["O", "SO", "U"], help="for mean: only this group")
    parser.add_argument("--data", metavar="FILE", help="also write the points as CSV")


def with_operators_attached(words: list[str]) -> list[str]:
    """argparse would take an operator with a leading minus for a flag.

    >>> with_operators_attached(["--operator", "-Z1", "--probes", "-k", "2"])
    ['--operator=-Z1', '--probes', '-k', '2']
    """
    joined: list[str] = []
    for word in words:
        wanted = joined[-1:] in (["--operator"], ["--operators"], ["--probes"])
        if wanted and re.match(r"-(?!-|[hkoMN]$)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def build_parser() -> argparse.ArgumentParser:
    """The whole command line."""
    first = [f"{name} {examples[0]}" for name, examples in _EXAMPLES.items()]
    parser = argparse.ArgumentParser(
        prog="replica",
        description="Exact averages over random matchgate unitaries: any operators, any boundary.",
        **_examples(first),
    )
    parser.add_argument("--version", action="version", version=f"replica {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _questions(commands)
    _closed_forms(commands)
    _minors(commands)
    _coefficient(commands)
    _derive(commands)
    _lemma(commands)
    _observables(commands)
    verify = _command(commands, "verify", "run independent routes against each other", csv=True)
    verify.add_argument("--seed", type=int, default=0, help="for the random tables and samples")
    _plot(commands)
    return parser
