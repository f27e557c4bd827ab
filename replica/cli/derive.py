"""`replica derive`."""

import importlib
import os
import sys
from argparse import Namespace
from concurrent.futures import BrokenExecutor

from replica.catalogues.executors import all_cores, open_executor
from replica.catalogues.shards import SMALL_CELLS, check_size, derive
from replica.cli.output import emit, room
from replica.cli.stopping import checkpoint_of
from replica.export.catalogue_formats import catalogue_lines
from replica.export.latex import TEXT_WIDTH


def _load_igraph() -> None:
    """igraph imports pyplot if it can, which takes longer than a small catalogue does."""
    if "matplotlib" not in sys.modules:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
        try:
            importlib.import_module("igraph")
        finally:
            del sys.modules["matplotlib"]


def run(args: Namespace) -> int:
    k, L = check_size(args.k, args.L)
    _load_igraph()
    jobs = args.jobs if args.jobs is not None else all_cores() if k * L > SMALL_CELLS else 1
    checkpoint = checkpoint_of(args)
    try:
        with (
            open_executor(jobs, args.scheduler) as (executor, workers),
            derive(k, L, executor, workers, checkpoint) as derivation,
        ):
            emit(args, catalogue_lines(derivation, args.format, args.label, room(args, TEXT_WIDTH)))
    except (KeyboardInterrupt, OSError, BrokenExecutor) as error:
        if checkpoint and os.path.exists(checkpoint) and not isinstance(error, BrokenPipeError):
            print(f"Finished work is in {checkpoint}; the same command resumes.", file=sys.stderr)
        if isinstance(error, BrokenExecutor):
            raise OSError("a worker process died, perhaps for lack of memory") from error
        raise
    if not derivation.sum_rule_holds:
        print("replica: the catalogue fails the sum rule; do not use it", file=sys.stderr)
        return 1
    if checkpoint:
        os.remove(checkpoint)
    return 0
