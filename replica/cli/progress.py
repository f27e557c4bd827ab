"""The progress bar, which is drawn on a terminal once a run has lasted a second."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from symfun.common.watch import watching

_shown: list[tuple[threading.Event, threading.Thread]] = []


def _draw(step: list[int], done: threading.Event) -> None:
    """The clock runs on through a step that reports nothing, which shows that the run is alive."""
    from tqdm import tqdm

    # On a terminal that reports no size, tqdm would draw nothing.
    columns, lines = (None, None) if all(os.get_terminal_size(sys.stderr.fileno())) else (80, 24)
    shape = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} steps [{elapsed}]"
    tqdm.set_lock(threading.RLock())  # its own lock is a semaphore, which a kill would leak
    with tqdm(
        total=1, delay=1, leave=False, miniters=0, ncols=columns, nrows=lines, bar_format=shape
    ) as bar:
        while not done.wait(0.2):
            bar.n, bar.total = min(step), max(*step, 1)
            bar.update(0)


def hide_bar() -> None:
    """Take the bar off the terminal for good."""
    while _shown:
        done, thread = _shown.pop()
        done.set()
        thread.join()


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the progress of all work inside the `with` block."""
    step = [0, 1]

    def note(done: int, total: int) -> None:
        step[:] = done, total

    if sys.stderr.isatty():
        done = threading.Event()
        _shown.append((done, threading.Thread(target=_draw, args=(step, done), daemon=True)))
        _shown[-1][1].start()
    try:
        with watching(note if _shown else None):
            yield
    finally:
        hide_bar()
