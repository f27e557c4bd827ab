"""Size limits: one error and one switch that lifts them, for all three packages."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from symfun.common.arguments import shown

_lifted = ContextVar("limits_lifted", default=False)


class LimitExceeded(ValueError):
    """A valid request that was refused for its size."""


@contextmanager
def no_limits(lift: bool = True) -> Iterator[None]:
    """Lift every size limit inside a `with` block. Time and memory are then the caller's risk.

    >>> with no_limits():
    ...     check_limit("n", 11, 10)
    """
    token = _lifted.set(lift)
    try:
        yield
    finally:
        _lifted.reset(token)


def limits_lifted() -> bool:
    """Whether the caller is inside `no_limits()`."""
    return _lifted.get()


def refuse(reason: str) -> None:
    """Raise LimitExceeded, saying how to lift it, unless it is lifted already."""
    if not limits_lifted():
        raise LimitExceeded(
            f"{reason}. To lift the limit, pass --no-limit "
            "or, in Python, run inside `with replica.no_limits():`"
        )


def check_limit(what: str, size: int, limit: int) -> None:
    """Refuse if `size`, which `what` names, is above `limit`."""
    if size > limit:
        refuse(f"{what} is {shown(size)}, past the limit of {limit}")
