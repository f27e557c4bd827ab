"""Where shards run: in this process, in a process pool, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from replica.system.extras import require
from symfun.common.arguments import integer
from symfun.common.limits import check_limit

MAX_JOBS = 1024
_CONNECT_SECONDS = 10
_T = TypeVar("_T")


class InProcess(Executor):
    """Runs each task as it is submitted."""

    def submit(self, fn: Callable[..., _T], /, *args: Any, **kwargs: Any) -> Future[_T]:
        future: Future[_T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def all_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


@contextmanager
def open_executor(jobs: int, scheduler: str | None = None) -> Iterator[tuple[Executor, int]]:
    """An executor and its number of workers: Dask's at `scheduler`, or else `jobs` local ones."""
    check_limit("jobs", integer("jobs", jobs, 1), MAX_JOBS)
    if scheduler is not None:
        distributed = require("distributed", "dask")
        with distributed.Client(
            scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
        ) as client:
            workers = max(sum(client.nthreads().values()), jobs)
            yield client.get_executor(pure=False), workers
    elif jobs == 1:
        yield InProcess(), 1
    else:
        pool = ProcessPoolExecutor(jobs, initializer=_start_worker)
        try:
            yield pool, jobs
        finally:
            pool.shutdown(cancel_futures=True)
