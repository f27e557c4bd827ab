"""The flags that several commands share. This file imports nothing heavy."""

import argparse
import math
import re
from fractions import Fraction
from typing import Any

SYMBOLIC = "an integer, a symbol, or an expression such as N/2"
_MAY_BE_NEGATIVE = ("--operator", "--operators", "--probes", "--gate", "--theta", "--time")
_STATE_FLAGS = ("--state", "--states", "--target")

Parser = argparse.ArgumentParser


class _Text(argparse.Action):
    """Keeps the last value, as argparse does, and notes that an earlier one was dropped."""

    def __call__(self, parser: Parser, args: Any, value: Any, flag: str | None = None) -> None:
        if getattr(args, self.dest) not in (None, value):
            args.repeated = [*getattr(args, "repeated", []), flag]
        setattr(args, self.dest, value)


def positive_number(text: str) -> int | float:
    """An order or a number of seconds."""
    try:
        value = float(Fraction(text)) if "/" in text else float(text)
    except (ValueError, ZeroDivisionError, OverflowError):
        value = math.nan
    if not 0 < value < 1e9:
        raise argparse.ArgumentTypeError(f"must be a positive number below 1e9, got {text[:30]!r}")
    return int(value) if value.is_integer() else value


def with_values_attached(words: list[str]) -> list[str]:
    """argparse would take an operator, an angle or a state with a leading minus for a flag.

    It also drops the value "--", which is two qubits in the state -, unless a space follows.

    >>> with_values_attached(["--operator", "-Z1", "--probes", "-k", "2", "--state", "--"])
    ['--operator=-Z1', '--probes', '-k', '2', '--state=-- ']
    """
    joined: list[str] = []
    for word in words:
        flag = joined[-1] if joined else None
        negative = flag in _MAY_BE_NEGATIVE and re.match(r"-(?!-|[hkoMN]$)", word)
        minus_state = flag in _STATE_FLAGS and re.match(r"-(?!-?[A-Za-z])", word)
        if negative or minus_state:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
        if joined[-1].removesuffix("=--") in _STATE_FLAGS and "=" in joined[-1]:
            joined[-1] += " "
    return joined


def output_and_limits(parser: Parser, name: str) -> None:
    """Where the result goes and in what form, and what may stop the work."""
    parser.set_defaults(format="text", standalone=False, width=None, equation_label=None)
    shared = parser.add_argument_group("output and limits")
    if name != "plot":
        has_curves = parser.get_default("curves")
        formats = ["text", "latex", "json", "mathematica"]
        if has_curves or name in ("derive", "verify"):
            formats.append("csv")
        meaning = "default: text; csv is for a curve" if has_curves else "default: text"
        shared.add_argument("--format", choices=formats, help=meaning)
        shared.add_argument("--standalone", action="store_true", help="LaTeX as a whole document")
    if name not in ("plot", "verify"):
        widths = "column, article, page, or a length such as 229pt"
        shared.add_argument("--width", help=f"what LaTeX must fit: {widths}")
    if name not in ("plot", "verify", "derive"):
        shared.add_argument("--equation-label", metavar="KEY", help="the equation's \\label")
    shared.add_argument("-o", "--output", metavar="FILE", help="write here, whole or not at all")
    shared.add_argument("--label", metavar="TEXT", help="a heading of your own")
    shared.add_argument("--no-limit", action="store_true", help="lift every size limit")
    shared.add_argument(
        "--max-seconds", type=positive_number, metavar="s", help="stop after this long"
    )


def qubits(parser: Parser) -> None:
    """-N."""
    parser.add_argument("-N", default="N", help="qubits: an integer or a symbol (default: N)")


def group(parser: Parser, groups: tuple[str, ...] = ("O", "SO", "U")) -> None:
    """--group."""
    meaning = "the Gaussian group (default: O); U(N) keeps the particle number"
    parser.add_argument("--group", choices=groups, default="O", help=meaning)


def ensembles(parser: Parser, gates: bool = True) -> None:
    """--gates with its gate, and --time. A range of either makes the result a curve."""
    parser.set_defaults(curves=True, gates=None, theta=None, gate=None)
    section = parser.add_argument_group("the ensemble (default: one Haar unitary)")
    if gates:
        section.add_argument(
            "--gates",
            action=_Text,
            metavar="t",
            help="this many non-Gaussian gates between Haar layers; 0..6 gives a curve",
        )
        section.add_argument(
            "--theta",
            action=_Text,
            metavar="ANGLE",
            help="of the gate exp(i theta c1 c2 c3 c4): a symbol, or such as pi/8 (default: pi/4)",
        )
        section.add_argument(
            "--gate",
            action=_Text,
            metavar="TEXT",
            help="a gate of your own: SWAP, CZ, an operator or a [[matrix], ...]; "
            "';' between the Kraus operators of a channel",
        )
    section.add_argument(
        "--time",
        action=_Text,
        metavar="t",
        help="Brownian motion for this time: a symbol, a number or oo; 0..3 gives a curve",
    )
    section.add_argument(
        "--points", type=int, metavar="n", help="how many times such a curve has (default: 11)"
    )


def _operators_or_files(parser: Parser, flags: list[str], what: str, meaning: str) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(*flags, dest=f"{what}s", action=_Text, metavar="TEXT", help=meaning)
    source.add_argument(
        f"--{what}-file",
        dest=f"{what}_files",
        nargs="+",
        action="extend",
        metavar="FILE",
        help=f"the same from files, each one {what} with a term on each line; - is stdin",
    )


def operators(parser: Parser, several: bool = True, probes: bool = False) -> None:
    """The operators, and any probes, as text or as files. `several`: one for each replica."""
    meaning = 'such as "Z1 + J X1 X2", "sum(Z1)", "a1^ a2" or, in Majoranas, "i c1 c2"'
    if several:
        meaning += "; ';' between those of the replicas"
        _operators_or_files(parser, ["--operator", "--operators"], "operator", meaning)
        parser.add_argument("-k", type=int, help="repeat the operators up to this many replicas")
    else:
        _operators_or_files(parser, ["--operator"], "operator", meaning)
        parser.set_defaults(k=1)
    if probes:
        _operators_or_files(parser, ["--probes"], "probe", "the X, in the same form")
    parser.add_argument(
        "--first",
        type=int,
        choices=[0, 1],
        help="the number of the leftmost qubit or mode in your operators (default: 1)",
    )


def state(parser: Parser, *flags: str, meaning: str = "the state before U") -> None:
    """A flag that takes a state."""
    forms = '01+-, "n: 1" or "N/4: |0011> + |1100>"; the other qubits are 0'
    parser.add_argument(*flags, action=_Text, metavar="TEXT", help=f"{meaning}, such as {forms}")


def cut(parser: Parser) -> None:
    """The order of a purity, and its subsystem."""
    parser.add_argument("--alpha", type=int, required=True, help="the Renyi order, from 2")
    either = parser.add_mutually_exclusive_group(required=True)
    either.add_argument("-M", help=f"qubits left of the cut: {SYMBOLIC}")
    either.add_argument("--intervals", help='the subsystem, such as "1..3, 7..N"')


def regions(parser: Parser) -> None:
    """A boundary of the user's own, and the dense check on it."""
    form = "'SIZE: (cycle)(cycle) replica=insert' for each, from the left; ';' between"
    parser.add_argument("--regions", required=True, help=form)
    parser.add_argument("--sample", type=int, metavar="n", help="check it on n dense circuits")
    parser.add_argument("--seed", type=int, default=0, help="for --sample")


def minors(parser: Parser, required: bool) -> None:
    """The rows and columns of each replica's minor."""
    parser.add_argument(
        "--rows", required=required, help="each replica's modes, rising from 1; ';' between"
    )
    parser.add_argument("--columns", required=required, help="the output modes, in the same form")
    parser.add_argument(
        "--conjugated", nargs="+", default=[], metavar="r", help="for U: replicas, from 1"
    )


def replicas_and_length(parser: Parser, required: bool = True) -> None:
    """-k and -L."""
    parser.add_argument("-k", type=int, required=required, help="the number of replicas")
    parser.add_argument("-L", type=int, required=required, help="the length of the string")
