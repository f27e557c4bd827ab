"""The cost of a count cannot be foreseen, so each kernel reports its size here as it runs."""

from dataclasses import dataclass

from symfun.common.arguments import integer
from symfun.common.limits import LimitExceeded, limits_lifted
from symfun.common.memory import keep_room
from symfun.common.watch import tick

MAX_TERMS = 10_000_000
_TERM_BYTES = 128


@dataclass(frozen=True)
class Budget:
    """The most terms that may be held at once, or None for any number."""

    max_terms: int | None = None
    advice: str = (
        "Raise it with --max-terms or lift it with --no-limit; in Python, pass max_terms= or run "
        "inside `with replica.no_limits():`"
    )

    def allows(self, terms: int, term_bytes: int = _TERM_BYTES) -> bool:
        """Whether these terms are few enough. A term above 128 bytes counts in proportion."""
        counted = terms * max(term_bytes, _TERM_BYTES) // _TERM_BYTES
        return self.max_terms is None or counted <= self.max_terms

    def hold(self, terms: int, term_bytes: int = _TERM_BYTES) -> None:
        """Stop if these terms are too many."""
        if not self.allows(terms, term_bytes):
            raise LimitExceeded(
                f"this needs more than the budget of {self.max_terms} terms at once. {self.advice}"
            )
        keep_room(terms * term_bytes)
        tick()


def term_budget(max_terms: int | None = None) -> Budget:
    """The budget that the caller asked for, or else the default, or none inside `no_limits()`."""
    if max_terms is not None:
        return Budget(integer("max_terms", max_terms, 1))
    return Budget(None if limits_lifted() else MAX_TERMS)


def fixed_budget() -> Budget:
    """The default budget, for work that has no `max_terms` of its own."""
    advice = "Lift it with --no-limit or, in Python, run inside `with replica.no_limits():`"
    return Budget(term_budget().max_terms, advice)
