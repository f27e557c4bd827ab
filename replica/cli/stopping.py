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

from replica.system.files import is_stream, remove_partial

BAD_INPUT, INTERRUPTED = 2, 130
_GRACE_SECONDS = 1.2
"""How long a child that should stop may take to tidy up, before it is killed."""
_POLL_SECONDS, _RESEND_SECONDS = 0.1, 0.05


class Stopped(BaseException):
    """Ends the command on a signal. No `except Exception` on the way can hold it."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


def complain(message: str, advice: str = "") -> None:
    """One line on standard error, if there is anything to say."""
    if message or advice:
        error = f"replica: error: {message}" if message else ""
        print(". ".join(filter(None, (error, advice))), file=sys.stderr)


def checkpoint_of(args: Namespace) -> str | None:
    """Where `derive` keeps its finished work, if anywhere."""
    if args.command != "derive" or args.checkpoint is not None:
        return getattr(args, "checkpoint", None)
    if args.output in (None, "-") or is_stream(args.output):
        return None
    return f"{args.output}.checkpoint"


def how_to_resume(args: Namespace) -> str:
    """A sentence on how to go on after a stop, or nothing."""
    path = checkpoint_of(args)
    if path and os.path.isfile(path):
        return f"Finished work is in {path}; the same command resumes."
    if not path and args.command == "derive" and args.scheduler is not None:
        return "Run it again with -o or --checkpoint, to be able to resume."
    return ""


def _stop_signals() -> list[int]:
    """SIGINT and SIGTERM, less any that is ignored, as Ctrl-C is in a background job."""
    return [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]


class _FirstSignal:
    """A signal handler that raises `Stopped` once. Later signals must not cut the tidying short."""

    number: int | None = None

    def __call__(self, number: int, frame: object) -> None:
        if self.number is None:
            self.number = number
            raise Stopped(number)

    def send_again(self) -> None:
        """Forget the signal, and have it arrive anew in a moment."""
        threading.Timer(_RESEND_SECONDS, _thread.interrupt_main, [self.number]).start()
        self.number = None


@contextmanager
def on_signals() -> Iterator[None]:
    """Inside the block, Ctrl-C or SIGTERM raises `Stopped`, once, and it leaves the block as such.

    It could be lost in two ways: Python drops what is raised inside a finaliser, such as `__del__`,
    and a library may turn it into an error of its own. Only the main thread gets signals.

    >>> try:
    ...     with on_signals():
    ...         signal.raise_signal(signal.SIGTERM)
    ... except Stopped as stop:
    ...     print(stop.status)
    143
    """
    handler, usual_hook = _FirstSignal(), sys.unraisablehook

    def on_dropped(dropped: Any) -> None:
        if isinstance(dropped.exc_value, Stopped):
            handler.send_again()
        else:
            usual_hook(dropped)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.signal(number, handler) for number in _stop_signals()}
    try:
        sys.unraisablehook = on_dropped
        yield
    except Exception:
        if handler.number is not None:
            raise Stopped(handler.number) from None
        raise
    finally:
        sys.unraisablehook = usual_hook
        for number, old_handler in previous.items():
            signal.signal(number, old_handler)


def _become_child(parent: int, last_words: int) -> None:
    """Set the forked process up for the work. What FLINT prints goes to the pipe `last_words`."""
    from symfun.common.orphans import end_with_parent

    end_with_parent(parent)
    # FLINT's last words go to descriptor 1, where they would pass for a result.
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(last_words, 1)
    for number in _stop_signals():  # outside the work itself, a signal is the parent's business
        signal.signal(number, lambda *_: None)


class _Supervisor:
    """The parent's side: it passes signals on, and kills a child that does not stop when told."""

    def __init__(self, child: int, max_seconds: float | None) -> None:
        self.child = child
        # The child is due to stop at its time limit, or at the first signal if that comes sooner.
        self.due_at = time.monotonic() + (max_seconds or float("inf"))
        self.due_to: int | None = None
        self.killed = False
        self.last_words = b""

    def pass_on(self, number: int, frame: object) -> None:
        """The parent's signal handler."""
        if time.monotonic() < self.due_at:
            self.due_at, self.due_to = time.monotonic(), number
        with suppress(ProcessLookupError):
            os.kill(self.child, number)

    def wait(self, output: int) -> int:
        """The child's exit status, or minus the signal that ended it. It keeps the `last_words`.

        They come through the pipe `output`, which the child's workers may hold open after its end.
        """
        while True:
            has_words = select.select([output], [], [], _POLL_SECONDS)[0]
            words = os.read(output, 1 << 16) if has_words else b""
            self.last_words = (self.last_words + words)[-1000:]
            if time.monotonic() > self.due_at + _GRACE_SECONDS:
                os.kill(self.child, signal.SIGKILL)
                self.killed = True
            is_ending = self.killed or (has_words and not words)
            ended, status = os.waitpid(self.child, 0 if is_ending else os.WNOHANG)
            if ended:
                return os.waitstatus_to_exitcode(status)


def _speak_for_child(args: Namespace, supervisor: _Supervisor, fatal_signal: int) -> int:
    """Do what a child that died by a signal could not: tidy up, say why, and give the status."""
    from symfun.common.orphans import cause_of_death
    from symfun.common.watch import TimeLimitExceeded

    for path in filter(None, (args.output, getattr(args, "data", None))):
        remove_partial(path, supervisor.child)
    number = supervisor.due_to if supervisor.killed else fatal_signal
    if number is None:
        complain(str(TimeLimitExceeded.after(args.max_seconds)), how_to_resume(args))
    elif number in _stop_signals():
        complain("", how_to_resume(args))
        return Stopped(number).status
    else:
        last_words = supervisor.last_words.decode(errors="replace")
        complain(cause_of_death(number, last_words), how_to_resume(args))
    return BAD_INPUT


def supervised(args: Namespace) -> int | None:
    """Fork. The child gets None and does the work; the parent waits, and gets the exit status.

    That is the child's own status if it ends by itself. If it is still running a moment after a
    signal or its time limit, the parent kills it. If it dies, as when FLINT aborts, the parent
    removes its partial files and prints the one line of error.
    """
    parent, (output, child_end) = os.getpid(), os.pipe()
    numbers = _stop_signals()
    signal.pthread_sigmask(signal.SIG_BLOCK, numbers)  # until each side has its handlers
    child = os.fork()
    if child == 0:
        _become_child(parent, child_end)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
        return None
    os.close(child_end)
    supervisor = _Supervisor(child, args.max_seconds)
    for number in numbers:
        signal.signal(number, supervisor.pass_on)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
    status = supervisor.wait(output)
    return status if status >= 0 else _speak_for_child(args, supervisor, -status)
