"""The warning for input that is read as documented, but may have been meant otherwise."""

import sys
import warnings
from types import FrameType


class DoubtfulOperator(UserWarning):
    """An operator that has one reading here, where its author may have meant another."""


def doubt(message: str) -> None:
    """Warn, at the line of the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "replica":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DoubtfulOperator, stacklevel=level)
