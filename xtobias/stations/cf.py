"""CF attributes that every result shares."""

import json
from enum import Flag
from typing import Any

import numpy as np
import xarray as xr

from xtobias._version import __version__

COORDINATE_ATTRS: dict[str, dict[str, str]] = {
    "station": {"long_name": "station"},
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "elevation": {"standard_name": "surface_altitude", "long_name": "elevation", "units": "m"},
    "time": {"standard_name": "time", "long_name": "time", "axis": "T"},
    "tz": {"long_name": "time zone of the readings: an IANA name, or hours east of UTC"},
    "obs_hour": {"long_name": "hour of the local clock at which the record was read"},
    "realization": {"standard_name": "realization", "long_name": "draw", "units": "1"},
}


def realizations(draws: int) -> tuple[str, np.ndarray, dict[str, str]]:
    """Return the coordinate of an ensemble."""
    return "realization", np.arange(draws, dtype=np.int32), COORDINATE_ATTRS["realization"]


def temperature_attrs(long_name: str, cell_methods: str, **more: str) -> dict[str, str]:
    """Describe an air temperature."""
    return {
        "standard_name": "air_temperature",
        "long_name": long_name,
        "units": "degC",
        "units_metadata": "temperature: on_scale",
        "cell_methods": cell_methods,
        **more,
    }


def difference_attrs(long_name: str, **more: str) -> dict[str, str]:
    """Describe a difference of temperatures, which takes no offset when converted to kelvin."""
    return {
        "long_name": long_name,
        "units": "degC",
        "units_metadata": "temperature: difference",
        **more,
    }


def standard_error_attrs(long_name: str) -> dict[str, str]:
    """Describe the standard error of the air temperature called `long_name`."""
    return difference_attrs(
        f"standard error of {long_name}", standard_name="air_temperature standard_error"
    )


def flag_attrs(long_name: str, flags: type[Flag], dtype: type[np.integer]) -> dict[str, Any]:
    """Describe a variable whose bits are the members of `flags`."""
    return {
        "standard_name": "status_flag",
        "long_name": long_name,
        "flag_masks": np.array([flag.value for flag in flags], dtype),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in flags),
    }


def flag_bits(variable: xr.DataArray | xr.Variable) -> dict[str, int]:
    """Return the bit of each flag that a variable declares. A mean of flags has none."""
    if variable.dtype.kind not in "iu":
        return {}
    names = variable.attrs.get("flag_meanings", "").split()
    return dict(zip(names, np.ravel(variable.attrs.get("flag_masks", [])).tolist(), strict=False))


def options_of(data: xr.Dataset | xr.DataArray) -> dict[str, Any]:
    """Return the options of the call that made a result."""
    return dict(json.loads(data.attrs.get("xtobias_options", "{}")))


def provenance(method: str, title: str, **options: Any) -> dict[str, Any]:
    """Return the global attributes that say how a result was made."""
    attrs: dict[str, Any] = {
        "title": title,
        "source": f"xtobias {__version__}",
        "xtobias_version": __version__,
        "xtobias_method": method,
        "xtobias_options": json.dumps(options, sort_keys=True, default=_as_json),
    }
    if "seed" in options:
        attrs["xtobias_seed"] = int(options["seed"])
    return attrs


def _as_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
