"""One timing in a fresh process, so that no cache is warm and peak memory is its own."""

import importlib
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from symfun import LimitExceeded

PEER_SECONDS = 40
MEGABYTES_PER_UNIT = 1e-6 if sys.platform == "darwin" else 1024e-6


class Timing(NamedTuple):
    """Seconds without imports, the peak of the whole process in MB, and the result."""

    seconds: float
    megabytes: float
    value: Any


def megabytes(usage: resource.struct_rusage) -> float:
    """The peak resident size."""
    return usage.ru_maxrss * MEGABYTES_PER_UNIT


def _child(pipe: Connection, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    for module in ("igraph", "replica.api", "haarpy", "paulie"):
        with suppress(ImportError):  # a benchmark that needs a peer says so itself
            importlib.import_module(module)
    pipe.send("ready")
    start = time.perf_counter()
    try:
        value = function(*arguments)
    except LimitExceeded:
        pipe.send(None)
        return
    seconds = time.perf_counter() - start
    pipe.send(Timing(seconds, megabytes(resource.getrusage(resource.RUSAGE_SELF)), value))


def measure(function: Callable[..., Any], *arguments: Any, limit: float = 120) -> Timing | None:
    """The timing of one call, or None if it was refused or took over `limit` seconds."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_child, args=(theirs, function, arguments))
    process.start()
    theirs.close()
    try:
        ours.recv()
        result: Timing | None = ours.recv() if ours.poll(limit) else None
        return result
    finally:
        process.kill()
        process.join()


def seconds(timing: Timing | None) -> str:
    """A cell of a table."""
    return "-" if timing is None else f"{timing.seconds:.3g}"


def ratio(ours: Timing, peer: Timing | None) -> str:
    """A cell with the peer's seconds, and how many times ours they are."""
    return f"{seconds(peer)} ({peer.seconds / ours.seconds:.3g}x)" if peer else "-"


def beside(ours: Timing, peer: Timing | None) -> str:
    """`ratio`, for a peer that must give the same value."""
    if peer and peer.value != ours.value:
        raise ArithmeticError("a peer gave another value")
    return ratio(ours, peer)


def print_table(head: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """A Markdown table, each row as soon as it is measured."""
    names = list(head)
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def finished(function: Callable[..., Any], *arguments: Any) -> Timing:
    """The timing of a call that must end."""
    timing = measure(function, *arguments)
    if timing is None:
        raise TimeoutError(f"{function.__name__} did not finish")
    return timing
