"""Every subcommand and flag. This file imports nothing heavy."""

import argparse
from typing import Any

from replica import __version__

_ROWS = '"1 2; 1 2; 2 5; 2 3; 4 5; 3 4"'
_EXAMPLES = {
    "coefficient": [f"--rows {_ROWS}", "table.csv -N 8 --format latex"],
    "derive": ["-k 6 -L 2", "-k 8 -L 3 --format latex --standalone -o k8.tex"],
    "lemma": ["-k 6 -L 3", "-k 4 -L 2 --method projection --unsigned"],
    "loe": ["--alpha 3 -L 2 -M 1", "--alpha 4 -L 3 -M N/2 --expand 2"],
    "ose": ["--alpha 3 -L 2 -N 8"],
    "otoc": ["-k 6 -L 2 --Lp 2", "-k 8 -L 1000 --Lp 1000 -N 1000"],
    "formula": ["loe --order 3 --format latex"],
    "verify": [""],
    "plot": ["gap -N 32 --orders 2 3 4 -o gap.pdf --data gap.csv"],
}
_SYMBOLIC = "an integer, a symbol, or an expression such as N/2"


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
    parser.set_defaults(module=module or name, format="text", standalone=False)
    shared = parser.add_argument_group("output and limits")
    if name != "plot":
        shared.add_argument("--format", choices=["text", "latex", "json", *["csv"] * csv])
        shared.add_argument("--standalone", action="store_true", help="LaTeX as a whole document")
    shared.add_argument("-o", "--output", metavar="FILE", help="write here, whole or not at all")
    shared.add_argument("--label", metavar="TEXT", help="a heading of your own")
    shared.add_argument("--no-limit", action="store_true", help="lift every size limit")
    return parser


def _qubits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-N", default="N", help="qubits: an integer or a symbol (default: N)")


def _replicas_and_length(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", type=int, required=True, help="the number of replicas")
    parser.add_argument("-L", type=int, required=True, help="the length of the string")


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
    parser = _command(commands, "lemma", "check that a single irrep survives")
    _replicas_and_length(parser)
    parser.add_argument("--method", choices=["kostka", "projection"], default="kostka")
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
            parser.add_argument("--alpha", type=int, required=True, help="the Renyi order, from 2")
            parser.add_argument("-L", type=int, required=True, help="the length of the string")
        if name == "loe":
            parser.add_argument("-M", required=True, help=f"qubits left of the cut: {_SYMBOLIC}")
        _qubits(parser)
        parser.add_argument("--expand", type=int, metavar="n", help="also the series to 1/N^n")
        if name != "ose":
            parser.add_argument("--variance", action="store_true", help="also the variance")

    parser = _command(commands, "formula", "an average for a symbolic length L")
    parser.add_argument("quantity", choices=["loe", "ose", "otoc"])
    parser.add_argument("--order", type=int, required=True, help="alpha, or k for the OTOC")


def _plot(commands: Any) -> None:
    parser = _command(commands, "plot", "a figure as .png, .pdf or .svg; without -o, its data")
    parser.add_argument(
        "figure",
        choices=["loe", "page", "ose", "gap", "otoc", "decay", "map"],
        help="LOE against L, or against M (page); OSE against L; both (gap); "
        "the OTOC against Lp, along L = Lp = N (decay), or over L and Lp (map)",
    )
    parser.add_argument("-N", type=int, default=32, help="qubits (default: 32)")
    parser.add_argument("--orders", type=int, nargs="+", help="alpha (2 3 4), or k (4 6 8)")
    parser.add_argument("-L", type=int, help="for page (default: N) and otoc (default: 2)")
    parser.add_argument("-M", type=int, help="for loe and gap (default: N // 2)")
    parser.add_argument("--data", metavar="FILE", help="also write the points as CSV")


def build_parser() -> argparse.ArgumentParser:
    """The whole command line."""
    first = [f"{name} {examples[0]}" for name, examples in _EXAMPLES.items()]
    parser = argparse.ArgumentParser(
        prog="replica",
        description="Exact averages over random matchgate unitaries, for every even k.",
        **_examples(first),
    )
    parser.add_argument("--version", action="version", version=f"replica {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _coefficient(commands)
    _derive(commands)
    _lemma(commands)
    _observables(commands)
    verify = _command(commands, "verify", "run independent routes against each other", csv=True)
    verify.add_argument("--seed", type=int, default=0)
    _plot(commands)
    return parser
