"""Stopping before memory runs out. FLINT cannot raise an error then: it aborts the process."""

import sys
from pathlib import Path

from symfun.common.limits import LimitExceeded

_SMALL = 16 << 20
_RESERVE = 48 << 20
_GROUP = Path("/sys/fs/cgroup")
_checked_at = 0


def _left_in_container() -> int | None:
    """What Linux's control group still allows. Its file cache can be reclaimed, and is not used."""
    try:
        used = dict(line.split() for line in (_GROUP / "memory.stat").read_text().splitlines())
        return int((_GROUP / "memory.max").read_text()) - int(used["anon"])
    except (OSError, ValueError, KeyError):
        return None


def free_bytes() -> int:
    """How much more this process can take: from the machine, its container and `ulimit -v`."""
    import psutil

    bounds = [psutil.virtual_memory().available, _left_in_container()]
    if sys.platform == "linux":
        process = psutil.Process()
        cap = process.rlimit(psutil.RLIMIT_AS)[0]
        bounds.append(None if cap == psutil.RLIM_INFINITY else cap - process.memory_info().vms)
    return min(bound for bound in bounds if bound is not None)


def keep_room(held: int) -> None:
    """Stop unless there is room for the next step on `held` bytes, which may copy them twice."""
    global _checked_at
    if held < _SMALL or 0.9 * _checked_at < held < 1.1 * _checked_at:
        return
    if (free := free_bytes()) < 2 * held + _RESERVE:
        raise LimitExceeded(
            f"not enough memory: the work holds about {held >> 20} MB and is still growing, "
            f"with {max(free, 0) >> 20} MB left"
        )
    _checked_at = held
