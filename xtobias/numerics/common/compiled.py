"""The one way in which this package calls numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first call, without the GIL, cached on disk wherever that is writable."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # a read-only install and home: compile in each process instead
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile into each compiled caller, for the small steps of an inner loop."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def vectorised(function: Function) -> Function:
    """Do as `compiled`, and let sums be reordered into SIMD. The arrays must hold no NaN."""
    return compiled(function, fastmath=True)
