"""Deriving a catalogue in independent shards, on any `concurrent.futures.Executor`.

A shard is a fixed number of consecutive parents: tables that lack their last two rows. Its task
generates their children and counts them. The split depends only on k and L, so the output is the
same however and wherever the shards run.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, contextmanager
from itertools import islice

from combinatorics.classes.augmentation import children, orbit_size
from combinatorics.classes.census import class_count_bound
from combinatorics.counting import count_columns
from combinatorics.counting.budget import Budget, term_budget
from combinatorics.tables.masks import Columns
from replica.catalogues.checkpoint import Checkpoint
from replica.catalogues.entries import CatalogueEntry, check_sum_rule
from replica.catalogues.executors import InProcess
from replica.system.files import FilePath
from symfun.common.arguments import even_replicas, integer, shown
from symfun.common.limits import limits_lifted, refuse
from symfun.common.watch import Progress

MAX_CLASSES = 1_000_000
MAX_CELLS = 400
MAX_ROWS = 16
SMALL_CELLS = 24
"""Up to this k * L, a catalogue takes a second or two."""

_PARENTS_PER_SHARD = 16
_QUEUED_PER_WORKER = 4
_Triple = tuple[Columns, int, int]


def check_size(k: int, L: int) -> tuple[int, int]:
    """k and L as ints, after refusing a catalogue past the limits."""
    k, L = even_replicas(k), integer("L", L, 0)
    cells = k * max(L, 1)
    if cells > SMALL_CELLS and not limits_lifted():
        bound, exact = class_count_bound(k, L, MAX_CLASSES)
        if bound > MAX_CLASSES or cells > MAX_CELLS or (k > MAX_ROWS and cells > 2 * MAX_ROWS):
            count = (
                f"{bound:,}" if bound < 10**15 else f"10^{int((bound.bit_length() - 1) * 0.301)}"
            )
            refuse(
                f"k = {shown(k)}, L = {shown(L)} has {'' if exact else 'at least '}{count} "
                f"classes. The limits are {MAX_CLASSES:,} classes, k * L <= {MAX_CELLS}, and "
                f"k <= {MAX_ROWS} ({2 * MAX_ROWS} at L <= 1)"
            )
    return k, L


def _evaluate(k: int, L: int, parents: list[Columns], budget: Budget) -> list[_Triple]:
    tables = (child for parent in parents for child in children(k, L, k, parent))
    return [(table, count_columns(k, table, budget), orbit_size(k, table)) for table in tables]


def _batches(tables: Iterable[Columns], size: int) -> Iterator[list[Columns]]:
    rest = iter(tables)
    return iter(lambda: list(islice(rest, size)), [])


def _level(k: int, L: int, height: int, executor: Executor, window: int) -> Iterator[Columns]:
    """All classes of partial tables with `height` rows, in order, `window` tasks at a time."""
    if not height:
        yield ()
        return
    queue: deque[Future[list[Columns]]] = deque()
    for parent in _level(k, L, height - 2, executor, window):
        queue.append(executor.submit(children, k, L, height, parent))
        if len(queue) >= window:
            yield from queue.popleft().result()
    while queue:
        yield from queue.popleft().result()


def _finish(
    k: int, L: int, store: Checkpoint, executor: Executor, window: int, progress: Progress | None
) -> None:
    def announced(shards: Iterable[list[Columns]]) -> Iterator[list[Columns]]:
        for count, shard in enumerate(shards, 1):
            if progress:
                progress(0, count)
            yield shard

    if not store.planned():
        store.plan(announced(_batches(_level(k, L, k - 2, executor, window), _PARENTS_PER_SHARD)))
    budget, done, total = term_budget(), store.finished(), store.planned()
    todo = store.unfinished()
    running: dict[Future[list[_Triple]], int] = {}
    try:
        while True:
            if progress:
                progress(done, total)
            for number, parents in islice(todo, window - len(running)):
                running[executor.submit(_evaluate, k, L, parents, budget)] = number
            if not running:
                return
            # Results are saved before a failure among them is raised.
            finished = wait(running, return_when=FIRST_COMPLETED).done
            for future in sorted(finished, key=lambda f: f.exception() is not None):
                store.save(running.pop(future), future.result())
                done += 1
    finally:
        for future in running:
            future.cancel()


class Derivation:
    """A complete catalogue on disk, which can be streamed any number of times."""

    def __init__(self, k: int, L: int, store: Checkpoint) -> None:
        self.k, self.L, self._store = k, L, store
        self.sum_rule_holds = check_sum_rule(k, L, self)

    def __len__(self) -> int:
        return self._store.classes()

    def __iter__(self) -> Iterator[CatalogueEntry]:
        return self._store.entries()


@contextmanager
def derive(
    k: int,
    L: int,
    executor: Executor | None = None,
    workers: int = 1,
    checkpoint: FilePath | None = None,
    progress: Progress | None = None,
) -> Iterator[Derivation]:
    """Compute a catalogue without holding it in memory; read it inside the `with` block.

    `workers` is how many tasks the executor runs at once. With `checkpoint`, finished shards are
    kept in that file and a later call goes on from them; the caller deletes it when done.

    >>> with derive(6, 2) as classes:
    ...     len(classes), classes.sum_rule_holds
    (15, True)
    """
    k, L = check_size(k, L)
    window = _QUEUED_PER_WORKER * integer("workers", workers, 1)
    if executor is None or isinstance(executor, InProcess):
        executor, window = InProcess(), 1
    with closing(Checkpoint(k, L, checkpoint)) as store:
        _finish(k, L, store, executor, window, progress)
        yield Derivation(k, L, store)
