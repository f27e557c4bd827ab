"""The cost of s(B) cannot be foreseen, so each kernel reports its size here as it runs."""

from collections.abc import Callable
from dataclasses import dataclass

from symfun.limits import LimitExceeded

MAX_TERMS = 10_000_000
_TERM_BYTES = 128

Progress = Callable[[int, int], None]
"""Called with (steps done, steps in all)."""


@dataclass(frozen=True)
class Budget:
    """The most terms that may be held at once (None for any number), and where progress goes."""

    max_terms: int | None = None
    progress: Progress | None = None

    def hold(self, terms: int, term_bytes: int = _TERM_BYTES) -> None:
        """Stop if these terms are too many. A term above 128 bytes counts in proportion."""
        counted = terms * max(term_bytes, _TERM_BYTES) // _TERM_BYTES
        if self.max_terms is not None and counted > self.max_terms:
            raise LimitExceeded(
                f"s(B) needs more than the budget of {self.max_terms} terms at once. Raise it "
                "with --max-terms or lift it with --no-limit; in Python, pass max_terms= or run "
                "inside `with replica.no_limits():`"
            )

    def report(self, done: int, total: int) -> None:
        """Note that a step has ended."""
        if self.progress:
            self.progress(done, total)
