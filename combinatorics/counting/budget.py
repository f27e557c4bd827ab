"""The cost of s(B) cannot be foreseen, so each kernel reports its size here as it runs."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from symfun.common.limits import LimitExceeded

MAX_TERMS = 10_000_000
_TERM_BYTES = 128
_REPEAT_SECONDS = 1.0

Progress = Callable[[int, int], None]
"""Called with (steps done, steps in all). A long step repeats the last call once a second."""


@dataclass
class Budget:
    """The most terms that may be held at once (None for any number), and where progress goes."""

    max_terms: int | None = None
    progress: Progress | None = None
    _step: tuple[int, int] = (0, 1)
    _reported_at: float = field(default_factory=time.monotonic)

    def hold(self, terms: int, term_bytes: int = _TERM_BYTES) -> None:
        """Stop if these terms are too many. A term above 128 bytes counts in proportion."""
        counted = terms * max(term_bytes, _TERM_BYTES) // _TERM_BYTES
        if self.max_terms is not None and counted > self.max_terms:
            raise LimitExceeded(
                f"s(B) needs more than the budget of {self.max_terms} terms at once. Raise it "
                "with --max-terms or lift it with --no-limit; in Python, pass max_terms= or run "
                "inside `with replica.no_limits():`"
            )
        if self.progress and time.monotonic() - self._reported_at > _REPEAT_SECONDS:
            self.report(*self._step)

    def report(self, done: int, total: int) -> None:
        """Note that a step has ended."""
        if self.progress:
            self._step, self._reported_at = (done, total), time.monotonic()
            self.progress(done, total)
