"""Checks of plain arguments, with one wording for all methods."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise unless `value` is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{name}={value!r} is unknown. Use one of {', '.join(map(repr, choices))}."
        )


def check_count(name: str, value: object, minimum: int = 1, maximum: float = np.inf) -> None:
    """Raise unless `value` is a whole number from `minimum` to `maximum`."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or not minimum <= int(value) <= maximum:  # type: ignore[call-overload]
        span = f"from {minimum} to {maximum}" if np.isfinite(maximum) else f"{minimum} or more"
        raise ValueError(f"{name}={value!r} is not allowed. Use a whole number, {span}.")


def check_flag(name: str, value: object) -> None:
    """Raise unless `value` is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name}={value!r} is not allowed. Use True or False.")


def check_range(name: str, value: object, low: float, high: float = np.inf) -> None:
    """Raise unless `value` is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        span = f"from {low:g} to {high:g}" if np.isfinite(high) else f"of {low:g} or more"
        raise ValueError(f"{name}={value!r} is impossible. Use a number {span}.")
