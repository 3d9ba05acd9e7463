"""The time axis of an uneven series: dates in any calendar or plain numbers, in any order."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xtobias.numerics.common.arrays import Floats
from xtobias.stations.cf import COORDINATE_ATTRS
from xtobias.stations.sites import with_station_axis
from xtobias.stations.times import Calendar

_MICROSECONDS = {"days": 86_400e6, "hours": 3_600e6, "minutes": 60e6, "seconds": 1e6}


def with_series_axes(array: xr.DataArray) -> tuple[xr.DataArray, Hashable]:
    """Return an array shaped (station, time), and the name of its time dimension."""
    if array.ndim == 2:
        array = with_station_axis(array.to_dataset())[array.name]
    elif "station" not in array.dims:
        array = array.expand_dims("station")
    if array.ndim != 2:
        others = [dim for dim in array.dims if dim != "station"]
        raise ValueError(
            f"{array.name!r} varies along {others}, but a series varies in only time and perhaps "
            "'station'. Select one value of any other with .isel()."
        )
    array = array.transpose("station", ...)
    return array, array.dims[1]


@dataclass(frozen=True)
class TimeAxis:
    """The observed and wanted times as numbers in one `unit`, and the result's coordinate."""

    observed: Floats
    targets: Floats
    unit: str
    coordinate: xr.Variable

    @classmethod
    def of(cls, coordinate: xr.DataArray, times: Any) -> Self:
        """Check a series' times and the wanted ones against one another."""
        name = coordinate.name
        if name not in coordinate.indexes:
            raise ValueError(
                f"The dimension {name!r} has no coordinate. Give it the times of the observations, "
                "with .assign_coords() or .swap_dims()."
            )
        observed = _plain(coordinate.to_index(), f"The coordinate {name!r}")
        targets = _plain(times, "times=")
        if (observed.dtype.kind in "fiu") != (targets.dtype.kind in "fiu"):
            raise ValueError(
                f"The series has times such as {observed[0]}, but times= has {targets[0]}. Use "
                "dates for both, or numbers for both."
            )
        if observed.dtype.kind in "fiu":
            attrs = {"long_name": str(name)} | coordinate.attrs
            attrs.pop("bounds", None)
            unit = coordinate.attrs.get("units", f"the units of {name}")
            wanted = xr.Variable([name], targets, attrs)
            return cls(observed.astype(float), targets.astype(float), unit, wanted)

        calendars = Calendar.of(observed), Calendar.of(targets)
        if not calendars[0].agrees_with(calendars[1]):
            raise ValueError(
                f"The series has the {calendars[0].name} calendar, but times= has "
                f"{calendars[1].name}. Make them with xarray.date_range(..., "
                f"calendar={calendars[0].name!r}, use_cftime=True)."
            )
        elapsed, ahead = _microseconds(observed), _microseconds(targets)
        spacing = np.median(np.diff(np.unique(elapsed))) if np.ptp(elapsed) else 0
        unit = next((u for u, size in _MICROSECONDS.items() if size <= spacing), "seconds")
        start, size = elapsed.min(), _MICROSECONDS[unit]
        wanted = xr.Variable([name], targets, COORDINATE_ATTRS["time"])
        return cls((elapsed - start) / size, (ahead - start) / size, unit, wanted)


def _plain(times: Any, what: str) -> np.ndarray:
    """Return numbers, cftime dates or NumPy dates in UTC."""
    values = np.atleast_1d(times)
    if values.ndim != 1 or not values.size or pd.isna(values).any():
        raise ValueError(f"{what} must be a list of times, not empty and with none missing.")
    if values.dtype.kind in "fiu" and not np.isfinite(values).all():
        raise ValueError(f"{what} has an infinite time. Drop it.")
    if values.dtype.kind in "fiuM" or isinstance(values[0], cftime.datetime):
        return values
    problem = f"{what} holds {values[0]!r}. Use numbers, or dates such as '2015-01-31'."
    # Pandas would read numbers that are held as objects as nanoseconds.
    if pd.api.types.infer_dtype(values) not in ("string", "datetime", "datetime64", "date"):
        raise ValueError(problem)
    try:
        return pd.to_datetime(values, utc=True, format="ISO8601").tz_convert(None).to_numpy()
    except ValueError as error:
        raise ValueError(problem) from error


def _microseconds(times: np.ndarray) -> np.ndarray:
    if times.dtype.kind == "M":
        return times.astype("datetime64[us]").astype(np.int64)
    return cftime.date2num(times, "microseconds since 1970-01-01", times[0].calendar)
