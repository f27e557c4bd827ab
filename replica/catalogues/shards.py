"""Deriving a catalogue in independent shards, on any `concurrent.futures.Executor`.

A shard is a few consecutive parents: tables that lack their last two rows. Its task
generates their children and counts them. The split depends only on k and L, so the output is the
same however and wherever the shards run.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from combinatorics.classes.augmentation import children
from combinatorics.classes.census import cheap_class_count, class_count_bound
from combinatorics.counting.batch import Batch
from combinatorics.counting.budget import Budget, term_budget
from combinatorics.tables.canonical import fingerprint, representative
from combinatorics.tables.masks import Columns
from replica.catalogues.checkpoint import Checkpoint
from replica.catalogues.entries import CatalogueEntry, check_sum_rule
from replica.system.executors import InProcess, completed
from replica.system.files import FilePath
from symfun.common.arguments import even_replicas, integer, shown
from symfun.common.limits import limits_lifted, refuse
from symfun.common.watch import Progress, stage, tick, time_limit, watching

MAX_CLASSES = 1_000_000
MAX_CELLS = 400
MAX_ROWS = 16
SMALL_CELLS = 24
"""Up to this k * L, a catalogue takes a few seconds at most."""

_PARENTS_PER_SHARD = 16
_QUEUED_PER_WORKER = 4
_Triple = tuple[Columns, int, int]


def is_small(k: int, L: int) -> bool:
    """Whether starting workers would cost more than they save."""
    return k * L <= SMALL_CELLS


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


def _check_forms(forms: str, height: int, parents: list[Columns]) -> None:
    if fingerprint() != forms or any(representative(height, x) != x for x in parents):
        raise ValueError(
            "a worker has an igraph whose canonical forms differ from this machine's, which would "
            "lose classes; install the same igraph everywhere"
        )


def _grow(k: int, L: int, height: int, forms: str, parents: list[Columns]) -> list[Columns]:
    _check_forms(forms, height - 2, parents)
    return [child for parent in parents for child, _ in children(k, L, height, parent)]


def _evaluate(k: int, L: int, forms: str, budget: Budget, parents: list[Columns]) -> list[_Triple]:
    _check_forms(forms, k - 2, parents)
    batch, found = Batch(k, L), []
    for parent in parents:
        for table, orbit in children(k, L, k, parent):
            found.append((table, batch.count(table, budget), orbit))
            tick()
    return found


def _batches(tables: list[Columns], k: int, L: int) -> list[list[Columns]]:
    """The parents of each task. Where one parent is much work, a task has fewer."""
    size = _PARENTS_PER_SHARD if k * L <= 48 and k <= 10 else 1
    return [tables[at : at + size] for at in range(0, len(tables), size)]


def _plan(
    k: int, L: int, store: Checkpoint, executor: Executor, window: int, step: Progress
) -> None:
    """Grow the partial tables two rows at a time, keep each task's result, and cut the shards."""
    level: list[Columns] = [()]
    for height in range(2, k, 2):
        batches = _batches(level, k, L)
        todo = [(at, parents) for at, parents in enumerate(batches) if store.grown(parents) is None]
        task = partial(_grow, k, L, height, store.forms)
        for done, (at, grown) in enumerate(completed(executor, task, iter(todo), window)):
            store.save_grown(batches[at], grown)
            step(done, len(todo))
        level = [child for parents in batches for child in store.grown(parents) or ()]
    store.plan(_batches(level, k, L))


def _finish(k: int, L: int, store: Checkpoint, executor: Executor, window: int) -> None:
    with stage() as step:
        if not store.planned():
            _plan(k, L, store, executor, window, step)
        task = partial(_evaluate, k, L, store.forms, term_budget())
        step(done := store.finished(), total := store.planned())
        for number, entries in completed(executor, task, store.unfinished(), window):
            store.save(number, entries)
            step(done := done + 1, total)


class Derivation:
    """A complete catalogue on disk, which can be streamed any number of times, from any thread."""

    def __init__(self, k: int, L: int, store: Checkpoint) -> None:
        self.k, self.L, self._store = k, L, store
        self.sum_rule_holds = check_sum_rule(k, L, self)
        self.fault = None if self.sum_rule_holds else "fails the sum rule"
        """What is wrong with it, in words, or None."""
        # The sum rule cannot see a missing class with s = 0, but Burnside's count can.
        if (expected := cheap_class_count(k, L)) not in (None, len(self)):
            self.fault = f"has {len(self)} classes, where Burnside's lemma counts {expected}"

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
    *,
    max_seconds: float | None = None,
) -> Iterator[Derivation]:
    """Compute a catalogue without holding it in memory; read it inside the `with` block.

    `workers` is how many tasks the executor runs at once. With `checkpoint`, finished shards are
    kept in that file and a later call goes on from them; the caller deletes it when done.

    >>> with derive(6, 2) as classes:
    ...     len(classes), classes.sum_rule_holds
    (15, True)
    """
    with ExitStack() as opened:
        with time_limit(max_seconds):
            k, L = check_size(k, L)
            window = _QUEUED_PER_WORKER * integer("workers", workers, 1)
            if executor is None or isinstance(executor, InProcess):
                executor, window = InProcess(), 1
            store = opened.enter_context(closing(Checkpoint(k, L, checkpoint)))
            with watching(progress):
                _finish(k, L, store, executor, window)
            derivation = Derivation(k, L, store)
        yield derivation
