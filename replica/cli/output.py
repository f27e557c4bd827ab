"""Results go to standard output or a file, and progress to standard error."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import combinations

from combinatorics.counting.budget import Progress
from replica.export import latex
from replica.export.result import Result
from replica.system.files import check_writable, whole_file


def check_output(args: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    if args.standalone and args.format != "latex":
        raise ValueError("--standalone needs --format latex")
    if args.output == "-":
        args.output = None
    flags = {"output": "-o", "data": "--data", "checkpoint": "--checkpoint", "file": "the input"}
    paths = {name: path for name in flags if (path := getattr(args, name, None)) is not None}
    for name, path in paths.items():
        if name != "file":
            check_writable(path)
    for first, second in combinations(paths, 2):
        if os.path.realpath(paths[first]) == os.path.realpath(paths[second]):
            raise ValueError(f"{flags[first]} and {flags[second]} are one file, {paths[first]}")


def write(pieces: Iterable[str], path: str | None) -> None:
    """Stream text to a file, or to standard output."""
    if path is None:
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.writelines(
            p.encode(encoding, "backslashreplace").decode(encoding) for p in pieces
        )
        sys.stdout.flush()
    else:
        with whole_file(path) as stream:
            stream.writelines(piece.encode(errors="backslashreplace") for piece in pieces)


def emit(args: Namespace, pieces: Iterable[str]) -> None:
    """Write what is already in the chosen format."""
    write(latex.document(pieces) if args.standalone else pieces, args.output)


def emit_result(args: Namespace, result: Result) -> None:
    """Write a Result in the chosen format."""
    if args.standalone:
        emit(args, [result.latex(args.label, latex.PAGE_WIDTH)])
    else:
        formats = {"text": result.text, "latex": result.latex, "json": result.json}
        emit(args, [formats[args.format](args.label)])


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress | None]:
    """A callback that draws a bar on a terminal once a run has lasted a second."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no helper thread, since the process may fork
    # On a terminal that reports no size, tqdm would draw nothing.
    columns, lines = (None, None) if all(os.get_terminal_size(sys.stderr.fileno())) else (80, 24)
    with tqdm(unit=unit, delay=1, leave=False, miniters=0, ncols=columns, nrows=lines) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
