"""A pickle names each class by its module, so the modules that classes have left must still open.

This file imports nothing heavy, and a class is loaded only when a pickle asks for it.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec


def keep_former_path(former: str, name: str, present: str) -> None:
    """Let the class `name`, which is now in the module `present`, be found in `former` too."""

    def find(wanted: str) -> object:
        if wanted != name:
            raise AttributeError(f"module {former!r} has no attribute {wanted!r}")
        return getattr(importlib.import_module(present), name)

    sys.modules[former] = module_from_spec(ModuleSpec(former, None))
    vars(sys.modules[former])["__getattr__"] = find
