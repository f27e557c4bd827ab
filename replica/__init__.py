"""Exact averages over random matchgate unitaries, for any number k of replicas.

>>> import replica
>>> replica.coefficient(replica.Table.from_rows([[1, 2]] * 6), N=3)
1/210

The names are listed in `replica.api`. They load on first use, so that `replica --help` does not
wait for SymPy.
"""

import importlib.util
from typing import TYPE_CHECKING

from replica.system.former_paths import keep_former_paths as _keep_former_paths

__version__ = "0.4.1"

_keep_former_paths()

if TYPE_CHECKING:
    from replica.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # `from replica import exact` asks here first, and must not start a circular import.
        if not (name.startswith("_") and name != "__all__") and not importlib.util.find_spec(
            f"{__name__}.{name}"
        ):
            api = importlib.import_module("replica.api")
            if name == "__all__" or name in api.__all__:
                globals()[name] = getattr(api, name)  # later uses skip the search for a module
                return globals()[name]
        raise AttributeError(f"module 'replica' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list({*globals(), *__getattr__("__all__")})
