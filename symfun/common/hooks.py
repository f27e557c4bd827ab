"""How a mathematical class offers a convenience, such as `Table.read`, without knowing formats.

The class declares a `Hook` and calls it. The module `conveniences` at the top of the same package
fills it, and is loaded when a hook is first called. So imports only ever run downwards.
"""

import importlib
from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Result = TypeVar("_Result")


class Hook(Generic[_Result]):
    """A function that a higher layer supplies. `module` is the `__name__` where it is declared."""

    def __init__(self, module: str) -> None:
        self._supplier = f"{module.partition('.')[0]}.conveniences"

    def fill(self, function: Callable[..., _Result]) -> None:
        """Supply the function."""
        self._function = function

    def __call__(self, *arguments: Any) -> _Result:
        importlib.import_module(self._supplier)
        return self._function(*arguments)
