"""A long call that lets other threads run, as LAPACK and sockets do, made so that it can be left.

Such a call hears neither Ctrl-C nor a time limit. So it goes to a thread of its own while the
caller waits and listens. After a stop the thread runs on to its end, and its result is dropped.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from symfun.common.watch import tick

POLL_SECONDS = 0.1
_Result = TypeVar("_Result")


def started(call: Callable[[], _Result], *, may_hang: bool = False) -> Future[_Result]:
    """The call, under way. The program waits for it before it exits, unless it `may_hang`."""
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=may_hang).start()
    return future


def in_side_thread(call: Callable[[], _Result]) -> _Result:
    """`call()`, such that Ctrl-C and a time limit end the wait for it. It must change nothing.

    >>> in_side_thread(lambda: 2**10)
    1024
    """
    try:
        future = started(call)
    except RuntimeError:  # there is no room for another thread
        return call()
    while not wait([future], POLL_SECONDS).done:
        tick()
    return future.result()
