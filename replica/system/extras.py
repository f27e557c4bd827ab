"""Importing what an optional extra provides."""

import importlib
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
