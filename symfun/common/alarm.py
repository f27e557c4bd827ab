"""Interrupting a step that is overdue and never calls `tick`, such as a long call into SymPy.

A second thread raises `Overdue` in the working one, much as Ctrl-C would. It can only act between
two lines of Python. For one long call into FLINT, see `child_process`.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_OURS = {"replica", "combinatorics", "symfun"}
_DELICATE = {"importlib", "threading", "concurrent", "logging", "loky", "distributed"}
"""Packages that hold locks, or half-made state, which an interruption would leave behind."""
_BOOKKEEPING = {"contextlib", "symfun.common.watch", __name__}
_RETRY_SECONDS, _REPEAT_SECONDS = 0.02, 1.0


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


@contextmanager
def alarm(at: float) -> Iterator[None]:
    """Raise `Overdue` from our work in the `with` block, once `time.monotonic()` is past `at`."""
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
                    wait = _REPEAT_SECONDS  # Python drops what is raised inside a finaliser

    try:
        with suppress(RuntimeError):  # with no room for a thread, `tick` alone keeps the time
            threading.Thread(target=keep_watch, name="time limit", daemon=True).start()
        yield
    finally:
        with deciding:
            ended.set()
