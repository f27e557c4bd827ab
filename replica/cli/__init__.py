"""The command line. `arguments` declares it, and each subcommand has a file with a `run`.

Those files load only after parsing, so `--help` and `--version` do not wait for SymPy.
"""

import importlib
import os
import sys
from collections.abc import Sequence

from replica.cli.arguments import build_parser

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141


def _run(argv: Sequence[str] | None) -> int:
    args = build_parser().parse_args(argv)
    from replica.cli.output import check_output
    from symfun.common.limits import no_limits

    check_output(args)
    with no_limits(args.no_limit):
        status = importlib.import_module(f"replica.cli.{args.module}").run(args)
    sys.stdout.flush()
    return int(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0, 1 for a failed check, or 2 for bad input or a refusal."""
    try:
        return _run(argv)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes again on exit, which must not meet the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        message = "out of memory"
    except (ValueError, TypeError, ImportError) as error:
        message = str(error)
    print(f"replica: error: {message}", file=sys.stderr)
    return BAD_INPUT
