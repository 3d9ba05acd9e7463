"""Remove the time-of-observation bias from daily temperature records.

Importing this package adds the ``.tobias`` accessor to xarray Datasets. The public interface is
that accessor, the names in ``__all__`` and the command line. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from xtobias._version import __version__
from xtobias.accessor import TobiasAccessor
from xtobias.errors import TobiasWarning

if TYPE_CHECKING:
    from xtobias import kernels, tutorial
    from xtobias.io.fetch import fetch, find_stations
    from xtobias.io.readers import read_daily, read_hourly
    from xtobias.io.store import open_store

__all__ = [
    "TobiasAccessor",
    "TobiasWarning",
    "__version__",
    "fetch",
    "find_stations",
    "kernels",
    "open_store",
    "read_daily",
    "read_hourly",
    "tutorial",
]

# Loaded on first use, so that importing the package costs next to nothing.
_SUBMODULES = {"kernels", "tutorial"}
_FUNCTIONS = {
    "fetch": "io.fetch",
    "find_stations": "io.fetch",
    "open_store": "io.store",
    "read_daily": "io.readers",
    "read_hourly": "io.readers",
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    if name in _FUNCTIONS:
        return getattr(import_module(f"{__name__}.{_FUNCTIONS[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
