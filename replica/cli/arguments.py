"""Which flags each subcommand takes. This file imports nothing heavy.

`overview` lists the commands, and `flags` has the flags that several of them share.
"""

import argparse
from collections.abc import Callable
from typing import Any

from replica import __version__
from replica.cli import flags
from replica.cli.flags import SYMBOLIC, Parser, positive_number
from replica.cli.overview import COMMANDS, FIRST_EXAMPLES, overview

_FIGURES = {
    "loe": "the LOE against the string length L",
    "page": "the LOE against the cut M",
    "mean": "the same with the true mean and its limit",
    "state-page": "the Page curve of a state beside that of an operator",
    "ose": "the OSE against L",
    "gap": "the OSE and the LOE against L",
    "otoc": "the OTOC against the probe's length Lp",
    "decay": "the OTOC along L = Lp = N",
    "map": "its rate of decay over L and Lp",
    "doped": "the LOE and the OSE against the number of non-Gaussian gates",
    "otoc-time": "the OTOC against time",
    "loe-time": "the LOE against time",
}


def _setting(parser: Parser) -> None:
    """The flags that end a question on N qubits."""
    flags.qubits(parser)
    flags.group(parser)
    flags.ensembles(parser)


def _expect(parser: Parser) -> None:
    flags.operators(parser)
    flags.state(parser, "--state")
    _setting(parser)


def _correlator(parser: Parser) -> None:
    flags.operators(parser, probes=True)
    _setting(parser)


def _purity(parser: Parser) -> None:
    flags.operators(parser, several=False)
    flags.cut(parser)
    _setting(parser)


def _average(parser: Parser) -> None:
    flags.operators(parser)
    flags.regions(parser)
    flags.group(parser)
    flags.ensembles(parser)


def _state_purity(parser: Parser) -> None:
    flags.cut(parser)
    flags.state(parser, "--state")
    _setting(parser)


def _state_entropy(parser: Parser) -> None:
    meaning = "the Renyi order, any positive number (default: 1, von Neumann)"
    parser.add_argument("--alpha", type=positive_number, default=1, help=meaning)
    parser.add_argument("-M", required=True, help=f"qubits left of the cut: {SYMBOLIC}")
    parser.add_argument("--state", help='a basis state, such as 0110 or "n: 1"; the rest are 0')
    flags.qubits(parser)
    flags.group(parser)


def _overlap(parser: Parser) -> None:
    parser.add_argument("-k", type=int, required=True, help="the power of the probability")
    flags.state(parser, "--state")
    flags.state(parser, "--target", meaning="the state that it is compared with")
    _setting(parser)


def _stabiliser(parser: Parser) -> None:
    parser.add_argument("--alpha", type=int, required=True, help="the order")
    flags.state(parser, "--state")
    flags.qubits(parser)
    flags.group(parser)


def _state_average(parser: Parser) -> None:
    flags.state(parser, "--state", "--states", meaning="each replica's state, with ';' between")
    parser.add_argument("-k", type=int, help="repeat the states up to this many replicas")
    flags.regions(parser)
    flags.group(parser)
    flags.ensembles(parser)


def _one_string(parser: Parser, variance: bool = True) -> None:
    _setting(parser)
    parser.add_argument("--expand", type=int, metavar="n", help="also the series to 1/N^n")
    if variance:
        parser.add_argument("--variance", action="store_true", help="also the variance")


def _loe(parser: Parser) -> None:
    meaning = "the Renyi order, a whole number from 2; any other gives the true mean"
    parser.add_argument("--alpha", type=positive_number, required=True, help=meaning)
    parser.add_argument("-L", type=int, required=True, help="the length of the string")
    parser.add_argument("-M", required=True, help=f"qubits left of the cut: {SYMBOLIC}")
    parser.add_argument("--mean", action="store_true", help="also the entropy's true mean")
    _one_string(parser)


def _ose(parser: Parser) -> None:
    meaning = "the Renyi order, a whole number from 2"
    parser.add_argument("--alpha", type=int, required=True, help=meaning)
    parser.add_argument("-L", type=int, required=True, help="the length of the string")
    _one_string(parser, variance=False)


def _otoc(parser: Parser) -> None:
    flags.replicas_and_length(parser)
    parser.add_argument("--Lp", required=True, help=f"the probe's length: {SYMBOLIC}")
    _one_string(parser)


def _formula(parser: Parser) -> None:
    parser.add_argument("quantity", choices=["loe", "ose", "otoc"], help="which average")
    parser.add_argument("--order", type=int, required=True, help="alpha, or k for the OTOC")


def _minors(parser: Parser) -> None:
    flags.minors(parser, required=True)
    parser.add_argument("--shares", action="store_true", help="also each irrep's share")
    flags.qubits(parser)
    flags.group(parser)
    flags.ensembles(parser, gates=False)


def _coefficient(parser: Parser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", help="the 0/1 matrix, a row for each replica; - is stdin"
    )
    source.add_argument("--rows", help="the modes of each row, counted from 1; ';' between rows")
    flags.qubits(parser)
    parser.add_argument("--family", action="store_true", help="also C with full columns added")
    parser.add_argument("--colourings", action="store_true", help="also count by the slow sum")
    parser.add_argument("--shares", action="store_true", help="also each Weingarten irrep's share")
    parser.add_argument("--max-terms", type=int, metavar="n", help="the budget of terms for s(B)")


def _derive(parser: Parser) -> None:
    flags.replicas_and_length(parser)
    parser.add_argument("-j", "--jobs", type=int, help="processes (default: all cores if it pays)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="keep finished work here, and resume from it (default with -o: OUTPUT.checkpoint)",
    )


def _lemma(parser: Parser) -> None:
    flags.replicas_and_length(parser, required=False)
    flags.minors(parser, required=False)
    flags.group(parser, ("O", "U"))
    parser.add_argument(
        "--method", choices=["kostka", "projection"], default="kostka", help="default: kostka"
    )
    parser.add_argument("--unsigned", action="store_true", help="the control, which should fail")


def _commutant(parser: Parser) -> None:
    parser.add_argument("-k", type=int, required=True, help="the number of replicas")
    flags.qubits(parser)
    flags.group(parser)


def _plot(parser: Parser) -> None:
    listed = "".join(f"\n  {name:<12}{shows}" for name, shows in _FIGURES.items())
    parser.description = f"{parser.description}\n\nfigures:{listed}"
    parser.add_argument("figure", choices=list(_FIGURES), metavar="FIGURE", help="one of the above")
    parser.add_argument("-N", type=int, help="qubits (default: 32; 8 in time, 5 for doped)")
    parser.add_argument(
        "--orders", type=positive_number, nargs="+", help="values of alpha, or of k for the OTOC"
    )
    parser.add_argument("-L", type=int, help="the string's length, where it is fixed")
    parser.add_argument("-M", type=int, help="the cut, where it is fixed (default: N // 2)")
    parser.add_argument("--Lp", type=int, help="for otoc-time: the probe's length (default: L)")
    parser.add_argument("--gates", type=int, metavar="t", help="for doped: the most gates")
    parser.add_argument("--theta", metavar="ANGLE", help="for doped: their angle (default: pi/4)")
    parser.add_argument("--time", type=positive_number, metavar="t", help="the last time shown")
    parser.add_argument(
        "--group", choices=["O", "SO", "U"], help="for mean, state-page, doped and those in time"
    )
    parser.add_argument("--data", metavar="FILE", help="also write the points as CSV")


def _verify(parser: Parser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="for the random tables and samples")


_FLAGS: dict[str, Callable[[Parser], None]] = {
    "expect": _expect,
    "correlator": _correlator,
    "purity": _purity,
    "average": _average,
    "state-purity": _state_purity,
    "state-entropy": _state_entropy,
    "overlap": _overlap,
    "stabiliser": _stabiliser,
    "state-average": _state_average,
    "loe": _loe,
    "ose": _ose,
    "otoc": _otoc,
    "formula": _formula,
    "minors": _minors,
    "coefficient": _coefficient,
    "derive": _derive,
    "lemma": _lemma,
    "commutant": _commutant,
    "plot": _plot,
    "verify": _verify,
}


def _help(description: str, examples: list[str]) -> dict[str, Any]:
    return {
        "description": description,
        "epilog": "examples:\n" + "\n".join(f"  replica {line}".rstrip() for line in examples),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def build_parser() -> Parser:
    """The whole command line."""
    parser = Parser(
        prog="replica", usage="replica COMMAND [flags]", **_help(overview(), FIRST_EXAMPLES)
    )
    parser.add_argument("--version", action="version", version=f"replica {__version__}")
    subcommands = parser.add_subparsers(
        prog="replica", dest="command", required=True, metavar="COMMAND", help=argparse.SUPPRESS
    )
    for name, (module, summary, examples) in COMMANDS.items():
        sentence = summary[0].upper() + summary[1:] + "."
        own = subcommands.add_parser(name, **_help(sentence, [f"{name} {x}" for x in examples]))
        own.set_defaults(module=module)
        _FLAGS[name](own)
        flags.output_and_limits(own, name)
    return parser
