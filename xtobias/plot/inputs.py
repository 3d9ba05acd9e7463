"""Checking and selecting what a figure is given."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xtobias.methods.analysis.timeline import Timeline, period_means
from xtobias.methods.daily_extremes import daily_extremes
from xtobias.methods.jobs.record import ELEMENTS
from xtobias.stations.cf import options_of
from xtobias.stations.clocks import standard_offset
from xtobias.stations.periods import Frequency, days_of
from xtobias.stations.sites import with_station_axis
from xtobias.stations.times import Calendar, with_time_axis
from xtobias.stations.variables import find, find_temperatures

# One day without a true value would blank its month, so short gaps are let through.
_MAX_MISSING_HOURS = 6


def select(dataset: xr.Dataset, names: Sequence[str], method: str) -> xr.Dataset:
    """Return some variables with a station axis, or say which method makes them."""
    if absent := [name for name in names if name not in getattr(dataset, "variables", ())]:
        raise ValueError(
            f"This figure needs {absent}, which it was not given. Draw it from the result of "
            f".tobias.{method}()."
        )
    return with_station_axis(dataset[list(names)])


def one_station(dataset: xr.Dataset, station: Hashable | None) -> xr.Dataset:
    """Keep one station, which need not be named if there is no choice."""
    labels = dataset.indexes["station"]
    if station is None and len(labels) == 1:
        return dataset
    if station not in labels:
        raise ValueError(f"Choose what to draw with station=, such as {labels[:5].tolist()}.")
    return dataset.sel(station=[station])


def one_group(dataset: xr.Dataset, group: Hashable | None) -> xr.Dataset:
    """Keep one group of a result of `combine`, if it has any."""
    if "group" not in dataset.dims:
        return dataset
    if group not in (groups := dataset.indexes["group"]):
        raise ValueError(f"Choose what to draw with group=, such as {groups[:5].tolist()}.")
    return dataset.sel(group=group)


def true_temperatures(
    truth: xr.Dataset, names: tuple[str, ...], station: Hashable, calendar: Calendar
) -> xr.Dataset:
    """Return one station of a user's `truth`, in °C."""
    found = with_time_axis(find_temperatures(truth, names), "truth")
    if not calendar.agrees_with(Calendar.of(found["time"].to_numpy())):
        raise ValueError(f"truth needs the {calendar.name} calendar. Use .convert_calendar().")
    is_lone = "station" not in found.coords and len(found.dims) == 1
    found = with_station_axis(found)
    if not is_lone and station not in found.indexes["station"]:
        raise ValueError(
            f"truth has no station {station!r}, but {found.indexes['station'][:5].tolist()}. Give "
            "it the same label as the result."
        )
    return found if is_lone else found.sel(station=[station])


def true_means(
    truth: xr.Dataset, result: xr.Dataset, times: xr.DataArray, frequency: Frequency
) -> xr.Dataset:
    """Return the true Tx and Tn at one corrected station, or NaN where a period lacks a day."""
    label, (calendar, wanted) = result["station"].item(), days_of(times.to_numpy())
    if isinstance(truth, xr.Dataset) and find(truth, "tasmax") is not None:
        true = true_temperatures(truth, ELEMENTS, label, calendar)
    else:
        hourly = true_temperatures(truth, ("tas",), label, calendar)
        tz = standard_offset(str(result["tz"].item()), int(times.dt.year[0]))
        hour = options_of(result).get("target_hour", 24)
        true = daily_extremes(hourly, hour, tz=tz, max_missing=_MAX_MISSING_HOURS, names=None)
    true = true[list(ELEMENTS)].squeeze("station").reset_coords(drop=True)
    days = days_of(true["time"].to_numpy())[1]
    given = Frequency.of(calendar, days) if len(days) > 1 else frequency
    if np.any(np.diff(days) == 0) or not (given.is_daily or given == frequency):
        raise ValueError(
            "truth's Tx and Tn are neither daily nor of the result's own periods. Give one of "
            "those, or the hourly tas alone."
        )
    if given != frequency:
        timeline = Timeline(calendar, days, given, given)
        means = {name: period_means(true[name], timeline, frequency) for name in ELEMENTS}
        true = xr.Dataset({name: mean.where(share == 1) for name, (mean, share) in means.items()})
        days = days_of(true["time"].to_numpy())[1]
    true = true.assign_coords(time=days).reindex(time=wanted).compute()
    if true["tasmax"].isnull().all():
        raise ValueError("truth covers none of the result's periods in full. Check its dates.")
    return true
