"""Stopping when told: by Ctrl-C, by SIGTERM, or at --max-seconds. It imports nothing heavy.

A signal becomes an exception, so files and workers are tidied on the way out. But Python sees no
signal during one long FLINT call, and FLINT aborts the process when memory runs out. So the program
also watches its work from a parent process, which steps in for those two cases.
"""

import _thread
import os
import select
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from replica.system.files import descriptor, remove_partial

BAD_INPUT, INTERRUPTED = 2, 130
_GRACE_SECONDS = 1.2


class Stopped(BaseException):
    """Ends the command with this exit status. No `except Exception` on the way can hold it."""

    def __init__(self, number: int, max_seconds: float | None) -> None:
        timed = number == getattr(signal, "SIGALRM", None)
        super().__init__(f"stopped at the time limit of {max_seconds:g} s" if timed else "")
        self.status = BAD_INPUT if timed else 128 + number


def complain(message: str, advice: str = "") -> None:
    """One line on standard error, if there is anything to say."""
    if message or advice:
        line = f"replica: error: {message}{'. ' * bool(advice)}" if message else ""
        print(line + advice, file=sys.stderr)


def checkpoint_of(args: Namespace) -> str | None:
    """Where `derive` keeps its finished work, if anywhere."""
    if args.command != "derive" or args.checkpoint is not None:
        return getattr(args, "checkpoint", None)
    if args.output in (None, "-") or descriptor(args.output) is not None:
        return None
    special = os.path.exists(args.output) and not os.path.isfile(args.output)
    return None if special else f"{args.output}.checkpoint"


def how_to_resume(args: Namespace) -> str:
    """A sentence on how to go on after a stop, or nothing."""
    path = checkpoint_of(args)
    if path and os.path.isfile(path):
        return f"Finished work is in {path}; the same command resumes."
    remote = getattr(args, "scheduler", None) is not None
    return "Run it again with -o or --checkpoint, to be able to resume." * (remote and not path)


def _stop_signals() -> list[int]:
    """Those that this process was not told to ignore, as a background job is for Ctrl-C."""
    return [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]


@contextmanager
def on_signals(max_seconds: float | None) -> Iterator[None]:
    """Raise `Stopped` at the first signal or at the time limit. Later signals are ignored."""
    timer = max_seconds is not None and hasattr(signal, "setitimer")
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [*_stop_signals(), *([signal.SIGALRM] if timer else [])] if in_main else []
    stopped: list[int] = []

    def stop(number: int, frame: object) -> None:
        stopped.append(number)
        if len(stopped) == 1:
            raise Stopped(number, max_seconds)

    def again(lost: Any) -> None:
        """Python drops what is raised inside a finaliser, so a stop that lands there is resent."""
        if isinstance(lost.exc_value, Stopped):
            threading.Timer(0.05, _thread.interrupt_main, [stopped[0]]).start()
            stopped.clear()
        else:
            report_lost(lost)

    previous = {number: signal.signal(number, stop) for number in numbers}
    report_lost, sys.unraisablehook = sys.unraisablehook, again
    try:
        if timer and in_main and max_seconds:
            signal.setitimer(signal.ITIMER_REAL, max_seconds)
            yield
        elif max_seconds is not None:  # no timer signal here, so the loops must look at the clock
            from symfun.common.watch import time_limit

            with time_limit(max_seconds):
                yield
        else:
            yield
    except Exception:
        if stopped:  # a library has turned the stop into an error of its own, as igraph does
            raise Stopped(stopped[0], max_seconds) from None
        raise
    finally:
        sys.unraisablehook = report_lost
        if timer and in_main:
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in previous.items():
            signal.signal(number, handler)


def _become_child(lifeline: int) -> None:
    def exit_with_parent() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    # FLINT's last words go to descriptor 1, where they would pass for a result.
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for number in _stop_signals():  # outside the work itself, a signal is the parent's business
        signal.signal(number, lambda *_: None)


def supervised(args: Namespace) -> int | None:
    """Fork. The child gets None and does the work; the parent gets the exit status."""
    (lifeline, parent_end), (ended, child_end) = os.pipe(), os.pipe()
    numbers = _stop_signals()
    signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    if not (child := os.fork()):
        os.close(parent_end)
        _become_child(lifeline)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
        return None
    os.close(child_end)
    reason, patience = signal.SIGALRM.value, time.monotonic() + (args.max_seconds or float("inf"))

    def forward(number: int, frame: object) -> None:
        nonlocal reason, patience
        if time.monotonic() < patience:
            reason, patience = number, time.monotonic()
        with suppress(ProcessLookupError):
            os.kill(child, number)

    for number in numbers:
        signal.signal(number, forward)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
    killed = False
    while not killed and not select.select([ended], [], [], 0.1)[0]:
        if killed := time.monotonic() > patience + _GRACE_SECONDS:
            os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status >= 0:
        return status
    for path in filter(None, (args.output, getattr(args, "data", None))):
        remove_partial(path, child)
    if killed or -status in numbers:
        stop = Stopped(reason if killed else -status, args.max_seconds)
        complain(str(stop), how_to_resume(args))
        return stop.status
    cause = f"the work was ended by {signal.Signals(-status).name}, most likely for lack of memory"
    complain(cause, how_to_resume(args))
    return BAD_INPUT
