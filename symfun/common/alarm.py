"""Interrupting a step that is overdue and never calls `tick`, such as a long call into SymPy.

`Overdue` is raised in the middle of the step, much as Ctrl-C would be. That cannot reach into one
long call of FLINT or NumPy: `child_process` and `side_thread` are for those.
"""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from types import FrameType

_OURS = {"replica", "combinatorics", "symfun"}
_DELICATE = {"importlib", "threading", "concurrent", "logging", "loky", "distributed"}
"""Packages that hold locks, or half-made state, which an interruption would leave behind."""
_BOOKKEEPING = {"contextlib", "symfun.common.watch", __name__}
_RETRY_SECONDS, _REPEAT_SECONDS = 0.05, 1.0
"""When to try again after a bad moment, and after an interruption that a finaliser has dropped."""


class Overdue(BaseException):
    """Not an `Exception`, or SymPy could catch it, take it for an answer and keep that answer."""


def _may_interrupt(frame: FrameType | None) -> bool:
    """Whether this stack is in the middle of a call to us. The user's own code is left alone."""
    modules = []
    while frame is not None:
        modules.append(str(frame.f_globals.get("__name__")))
        frame = frame.f_back
    if not modules or modules[0] in _BOOKKEEPING:
        return False
    packages = [module.partition(".")[0] for module in modules]
    while packages and packages[-1] not in _OURS:  # the callers of our outermost function
        packages.pop()
    return bool(packages) and _DELICATE.isdisjoint(packages)


class _Handler:
    """A signal handler that looks at the clock."""

    def __init__(self, at: float) -> None:
        self._at = at

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() > self._at and _may_interrupt(frame):
            self._at = time.monotonic() + _REPEAT_SECONDS
            raise Overdue


@contextmanager
def _by_signal(at: float) -> Iterator[None]:
    """Look at the clock on a timer signal. Python's long integers heed signals as they work.

    The timer is that of CPU time, since programs and test runners use SIGALRM themselves.
    """
    number, timer = signal.SIGVTALRM, signal.ITIMER_VIRTUAL
    outer = signal.signal(number, _Handler(at))
    try:
        signal.siginterrupt(number, False)
        signal.setitimer(timer, _RETRY_SECONDS, _RETRY_SECONDS)
        yield
    finally:
        if not isinstance(outer, _Handler):
            signal.setitimer(timer, 0)
            signal.signal(number, signal.SIG_IGN)  # drops one on its way, which would be fatal
        signal.signal(number, outer)


@contextmanager
def _by_thread(at: float) -> Iterator[None]:
    """Look at the clock from a second thread. It can act only between two steps of Python."""
    import ctypes

    worker, ended, deciding = threading.get_ident(), threading.Event(), threading.Lock()

    def keep_watch() -> None:
        wait = min(at - time.monotonic(), threading.TIMEOUT_MAX)
        while not ended.wait(wait):
            wait = _RETRY_SECONDS
            with deciding:
                if not ended.is_set() and _may_interrupt(sys._current_frames().get(worker)):
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(worker), ctypes.py_object(Overdue)
                    )
                    wait = _REPEAT_SECONDS

    try:
        with suppress(RuntimeError):  # with no room for a thread, `tick` alone keeps the time
            threading.Thread(target=keep_watch, name="time limit", daemon=True).start()
        yield
    finally:
        with deciding:
            ended.set()


def alarm(at: float) -> AbstractContextManager[None]:
    """Raise `Overdue` from our work in the `with` block, once `time.monotonic()` is past `at`."""
    if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
        in_use = signal.getsignal(signal.SIGVTALRM)
        if in_use == signal.SIG_DFL or isinstance(in_use, _Handler):
            return _by_signal(at)
    return _by_thread(at)
