"""Results go to standard output or a file."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable

import sympy

from replica.cli.progress import hide_bar
from replica.export import displays
from replica.export.typeset.naming import distinct_names
from replica.system.files import check_writable, whole_file

_READ = {
    "file": "the input",
    "operator_files": "--operator-file",
    "probe_files": "--probe-file",
    "circuit_file": "--circuit-file",
}
_WRITTEN = {"output": "-o", "data": "--data", "checkpoint": "--checkpoint"}


def _paths(args: Namespace, key: str) -> list[str]:
    given = getattr(args, key, None)
    return [given] if isinstance(given, str) else given or []


def _check_latex_flags(args: Namespace) -> None:
    for flag in ("standalone", "width", "equation_label", "caption"):
        if getattr(args, flag, None) and args.format != "latex" and args.command != "plot":
            raise ValueError(f"--{flag.replace('_', '-')} needs --format latex")
    room(args, displays.COLUMN_WIDTH)
    displays.checked_label(args.equation_label)


def check_output(args: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    _check_latex_flags(args)
    if args.output == "-":
        args.output = None
    piped = [name for key, name in _READ.items() if "-" in _paths(args, key)]
    if len(piped) > 1:
        raise ValueError(f"standard input can hold {piped[0]} or {piped[1]}, but not both")
    files = [
        (name, path) for key, name in _READ.items() for path in _paths(args, key) if path != "-"
    ]
    for key, name in _WRITTEN.items():
        for path in _paths(args, key):
            check_writable(path)
            for other, known in files:
                if os.path.realpath(path) == os.path.realpath(known):
                    raise ValueError(f"{name} and {other} are one file, {path}")
            files.append((name, path))


def write(pieces: Iterable[str], path: str | None) -> None:
    """Stream text to a file, or to standard output."""
    if path is None:
        if sys.stdout.isatty():
            hide_bar()
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.writelines(
            p.encode(encoding, "backslashreplace").decode(encoding) for p in pieces
        )
        sys.stdout.flush()
    else:
        with whole_file(path) as stream:
            stream.writelines(piece.encode(errors="backslashreplace") for piece in pieces)


def keep_apart(args: Namespace, names: Iterable[sympy.Basic]) -> None:
    """From here to the end of the command, LaTeX gives each of these names one look of its own.

    The question is set before its answer, and J1 and J_1 must not change places between the two.
    """
    args.until_the_end.enter_context(distinct_names(names))


def emit(args: Namespace, pieces: Iterable[str]) -> None:
    """Write what is already in the chosen format."""
    write(displays.document(pieces) if args.standalone else pieces, args.output)


def room(args: Namespace, fragment: float) -> float:
    """The width to set LaTeX in: the user's, or else the standalone page's, or else `fragment`."""
    if args.width is not None:
        return displays.points(args.width)
    return displays.PAGE_WIDTH if args.standalone else fragment
