"""A Dask cluster as an executor whose failures are plain errors."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from replica.system.extras import require

_CONNECT_SECONDS, _CHECK_SECONDS = 10, 1
_T = TypeVar("_T")


class Cluster(Executor):
    """The executor of a connected client."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._address, self._checked_at, self._idle = address, 0.0, False

    def submit(self, fn: Callable[..., _T], /, *args: Any, **kwargs: Any) -> Future[_T]:
        future: Future[_T] = self._executor.submit(fn, *args, **kwargs)
        return future

    @property
    def connected(self) -> bool:
        """Whether the scheduler is still there."""
        return bool(self._client.status == "running")

    def threads(self) -> int:
        """How many tasks the cluster runs at once."""
        return sum(self._client.nthreads().values())

    def check(self) -> None:
        """While tasks wait: fail if the scheduler has gone, and say so if it has no workers."""
        if not self.connected:
            raise CancelledError
        if time.monotonic() > self._checked_at + _CHECK_SECONDS:
            was_idle, self._idle, self._checked_at = (
                self._idle,
                not self.threads(),
                time.monotonic(),
            )
            if self._idle and not was_idle:
                logging.getLogger("replica").warning(
                    "The Dask scheduler at %s has no workers; waiting for one.", self._address
                )


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    """The cluster at this address. Its end, or a task that kills workers, is ConnectionError."""
    distributed = require("distributed", "dask")
    client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    cluster = Cluster(client, address)
    try:
        yield cluster
    except distributed.KilledWorker as error:
        raise ConnectionError(
            "Dask's workers died again and again on one task, perhaps for lack of memory"
        ) from error
    except (Exception, asyncio.CancelledError) as error:
        lost = CancelledError, asyncio.CancelledError, distributed.comm.CommClosedError
        if cluster.connected and not isinstance(error, lost):
            raise
        raise ConnectionError(f"the Dask cluster at {address} has shut down or gone") from error
    finally:
        with suppress(Exception):  # a client without its scheduler may not close in time
            client.close(timeout=1)
