"""Importing optional extras, and packages that are slow to load."""

import importlib
import sys
from typing import Any


def require(module: str, extra: str) -> Any:
    """The module, or an ImportError that gives the command which installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}, from the extra '{extra}'. Install it with "
            f'`pip install {package}`, or `pip install ".[{extra}]"` in a checkout'
        ) from error


def load_igraph() -> None:
    """igraph imports pyplot if it can, which takes longer than a small catalogue does.

    This spares it that, and so switches its plots off. It is for our own processes, not the user's.
    """
    if "matplotlib" not in sys.modules:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
        try:
            importlib.import_module("igraph")
        finally:
            del sys.modules["matplotlib"]
