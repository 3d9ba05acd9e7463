"""Units of temperature and of height."""

import re
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xtobias.numerics.constants.screening import PLAUSIBLE_CELSIUS

_SCALES = {"c": "degC", "celsius": "degC", "centigrade": "degC"}
_SCALES |= {"f": "degF", "fahrenheit": "degF", "k": "K", "kelvin": "K", "kelvins": "K"}

Values = TypeVar("Values", bound=Any)


def parse_unit(text: object) -> str | None:
    """Return "degC", "degF" or "K" for any common spelling of them, and None for other text."""
    bare = re.sub(r"degrees?|deg|[°º˚_.\s]", "", str(text).lower())
    return _SCALES.get(bare.replace("℃", "c").replace("℉", "f"))


def to_celsius(values: Values, unit: str) -> Values:
    """Convert temperatures in a unit that `parse_unit` returned."""
    if unit == "degF":
        return (values - 32) / 1.8
    return values - 273.15 if unit == "K" else values


def floats_in_celsius(values: Values, units: object) -> Values:
    """Convert by a checked `units` attribute. Floats in °C are returned as they are."""
    unit = parse_unit(units) or "degC"
    is_ready = unit == "degC" and values.dtype.kind == "f"
    return values if is_ready else to_celsius(values.astype(np.float64), unit)


def metres_per(*units: object) -> float:
    """Return the factor that turns a height into metres, given the words that may name its unit."""
    return 0.3048 if any(str(unit).lower() in ("ft", "feet", "foot") for unit in units) else 1.0


def unit_problem(variable: xr.DataArray) -> str | None:
    """Say what is wrong with a temperature's units, if anything is. Lazy values are not read."""
    name = variable.name
    remedy = f"Set them, as in ds[{name!r}].attrs['units'] = 'degC' (or 'degF', or 'K')."
    if "units" not in variable.attrs:
        return f"{name!r} has no units. {remedy}"
    unit = parse_unit(variable.attrs["units"])
    if unit is None:
        return f"{name!r} has the unknown units {variable.attrs['units']!r}. {remedy}"
    if variable.dtype.kind not in "fiu":
        return f"{name!r} holds {variable.dtype}, not numbers. Convert it with .astype(float)."
    if variable.chunks is not None:
        return None
    # An even sample shows a wrong unit; single bad values are flagged later.
    values = variable.to_numpy()
    sample = values.flat[:: max(1, values.size // 100_000)].astype(float)
    sample = sample[np.isfinite(sample)]
    if sample.size == 0 or _share_plausible(sample, unit) > 0.9:
        return None
    fitting = [other for other in ("degF", "K", "degC") if _share_plausible(sample, other) > 0.99]
    guess = f"They look like {fitting[0]}. {remedy}" if fitting else ""
    return f"{name!r} runs from {sample.min():g} to {sample.max():g}, impossible in {unit}. " + (
        guess or "Divide by 10 if these are tenths, and turn missing-value codes into NaN."
    )


def _share_plausible(values: np.ndarray, unit: str) -> float:
    low, high = PLAUSIBLE_CELSIUS
    celsius = to_celsius(values, unit)
    return float(np.mean((low <= celsius) & (celsius <= high)))
