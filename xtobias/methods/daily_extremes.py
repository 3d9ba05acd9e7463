"""What a once-a-day observer would have written down."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.quality import plausible
from xtobias.stations import cf, schedule
from xtobias.stations.arguments import check_count
from xtobias.stations.clocks import standard_offset
from xtobias.stations.sites import with_station_axis
from xtobias.stations.times import Calendar, columns_between, with_time_axis
from xtobias.stations.variables import find_temperatures
from xtobias.stations.windows import known_hours, reading_windows

# Days on each side of a year from which a missing reading hour may be borrowed.
_HALO = 16


def daily_extremes(
    hourly: xr.Dataset,
    obs_hour: object,
    *,
    tz: object,
    max_missing: int,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.daily_extremes`."""
    check_count("max_missing", max_missing, minimum=0, maximum=23)
    dataset = find_temperatures(hourly, ("tas",), names=names)
    dataset = with_time_axis(with_station_axis(dataset), "The hourly dataset")
    tas, zones = dataset["tas"].transpose("station", "time", ...), schedule.zones(dataset, tz)
    calendar = Calendar.of(tas["time"].to_numpy())
    hours = calendar.hours(tas["time"].to_numpy())
    if len(hours) > 1 and 24 - 24 / np.diff(hours).min() > max_missing:
        warn(
            f"Reports {np.diff(hours).min():g} hours apart leave more than max_missing="
            f"{max_missing} hours of every day empty, so all days are NaN. Raise max_missing."
        )

    several = not isinstance(obs_hour, xr.DataArray | Mapping) and np.ndim(obs_hour) == 1  # type: ignore[arg-type]
    choices: list[Any] = list(obs_hour) if several else [obs_hour]  # type: ignore[call-overload]
    if several and not 0 < len(set(map(schedule.parse_hour, choices))) == len(choices):
        raise ValueError(f"obs_hour={obs_hour} must list one or more hours, and each of them once.")
    days = _days(dataset, hours, choices, zones, calendar)
    readings = [schedule.reading_hours(dataset, choice, days) for choice in choices]
    results = _reduce(tas.data, hours, readings, zones, days, calendar, max_missing)

    dims = (*tas.dims, "obs_hour")
    result = xr.Dataset(
        {
            name: (dims, results[name], cf.temperature_attrs(f"daily {kind}", f"time: {kind}"))
            for name, kind in (("tasmax", "maximum"), ("tasmin", "minimum"))
        },
        {name: coord for name, coord in tas.coords.items() if "time" not in coord.dims},
        cf.provenance("daily_extremes", "Daily extremes of hourly air temperature"),
    ).assign_coords(
        time=("time", calendar.times(24 * np.array(days)), cf.COORDINATE_ATTRS["time"]),
        tz=("station", np.array(zones, object), cf.COORDINATE_ATTRS["tz"]),
    )
    result.attrs["extremes"] = "sampled"
    result = result.transpose(..., "station", "time")
    described = cf.COORDINATE_ATTRS["obs_hour"]
    if several:
        labels = list(map(schedule.parse_hour, choices))
        return result.assign_coords(obs_hour=("obs_hour", labels, described))
    coords = {name: (*_as_coordinate(array), described) for name, array in readings[0].items()}
    return result.squeeze("obs_hour").assign_coords(coords)


def _days(
    dataset: xr.Dataset, hours: Floats, choices: list[Any], zones: Sequence[str], calendar: Calendar
) -> range:
    """Return the dates whose window the hourly record may cover, at some station or hour."""
    widest = range(int(hours[0] // 24) - 1, int(hours[-1] // 24) + 3)
    bounds = [schedule.hour_range(schedule.reading_hours(dataset, c, widest)) for c in choices]
    years = calendar.dates(np.array([widest[0], widest[-1]]))[0].tolist()
    offsets = [standard_offset(zone, year) for zone in set(zones) for year in years]
    earliest, latest = np.min(bounds) - max(offsets), np.max(bounds) - min(offsets)
    first = int(np.ceil((hours[0] + 21 - latest) / 24))
    days = range(first, int(np.floor((hours[-1] + 2 - earliest) / 24)) + 1)
    if len(days) == 0:
        raise ValueError("The hourly dataset covers no whole day between two readings. Give more.")
    return days


def _as_coordinate(hours: Any) -> tuple[tuple[str, ...], Any]:
    """Return reading hours on as few dimensions as they need."""
    if not isinstance(hours, schedule.History):
        return ("station", "time"), hours
    if not hours.is_steady:
        return ("station", "time"), hours[:, :]
    by_station = np.concatenate(hours.values)
    return ((), by_station[0]) if np.ptp(by_station) == 0 else (("station",), by_station)


def _reduce(
    tas: Any,
    hours: Floats,
    readings: list[dict[str, Any]],
    zones: Sequence[str],
    days: range,
    calendar: Calendar,
    max_missing: int,
) -> dict[str, Any]:
    years = [range(*ends) for ends in pairwise(calendar.edges(days, "YS"))]
    groups = blocks.station_groups(len(zones), len(years))
    spans, times = zip(
        *(columns_between(hours, 24 * y.start - 48, 24 * y.stop + 24) for y in years), strict=True
    )
    padded = [
        range(max(y.start - _HALO, days.start), min(y.stop + _HALO, days.stop)) for y in years
    ]
    columns = [slice(span.start - days.start, span.stop - days.start) for span in padded]
    sources = {"tas": blocks.Source(tas, groups, spans)}
    for choice, reading in enumerate(readings):
        for element in ("tasmax", "tasmin"):
            array = reading.get(f"obs_hour_{element}", reading["obs_hour"])
            sources[f"{element}_{choice}"] = blocks.Source(array, groups, columns)
    sizes = [len(zones[group]) for group in groups]
    output = blocks.Output(tas.dtype, sizes, list(map(len, years)), (*tas.shape[2:], len(readings)))
    return blocks.map_blocks(
        partial(_read_block, calendar, max_missing),
        [zones[group] for group in groups],
        list(zip(years, padded, times, strict=True)),
        sources,
        {"tasmax": output, "tasmin": output},
        name="daily_extremes",
    )


def _read_block(
    calendar: Calendar,
    max_missing: int,
    zones: Sequence[str],
    period: tuple[range, range, Floats | range],
    tas: Floats,
    **readings: Floats,
) -> blocks.Tiles:
    days, padded, times = period
    own = slice(days.start - padded.start, days.stop - padded.start)
    shape = (len(zones), len(days), *tas.shape[2:], len(readings) // 2)
    tiles = {name: np.empty(shape, tas.dtype) for name in ("tasmax", "tasmin")}
    for row, zone in enumerate(zones):
        series = _Series(np.asarray(times, float), plausible(tas[row]))
        for key, hours in readings.items():
            element, choice = key.split("_")
            start, end = reading_windows(padded.start, known_hours(hours[row]), zone, calendar)
            reduce = np.fmax if element == "tasmax" else np.fmin
            extremes = series.extremes(reduce, start[own], end[own], max_missing)
            tiles[element][row, ..., int(choice)] = extremes
    return tiles


class _Series:
    """Reports shaped (time, ...), with a running count of the clock hours that have one."""

    def __init__(self, times: Floats, values: Floats) -> None:
        self.times = times
        self.values = np.concatenate(
            [values, np.full((1, *values.shape[1:]), np.nan, values.dtype)]
        )
        self.hours, firsts = np.unique(np.ceil(times - 1e-6), return_index=True)
        present = np.logical_or.reduceat(np.isfinite(self.values), np.append(firsts, len(times)))
        self.reported = present.cumsum(axis=0, dtype=np.int32) - present

    def extremes(self, reduce: np.ufunc, start: Floats, end: Floats, max_missing: int) -> Floats:
        """Reduce the reports in each (start, end], giving NaN where too many hours have none."""
        ends = np.column_stack([start, end]) + 1e-6
        cuts = np.searchsorted(self.times, ends)
        result = reduce.reduceat(self.values, cuts.ravel())[::2]
        reported = np.diff(self.reported[np.searchsorted(self.hours, ends)], axis=1)[:, 0]
        needed = np.maximum(np.diff(np.floor(ends))[:, 0] - max_missing, 1)
        enough = (needed <= reported.T) & (cuts[:, 1] > cuts[:, 0])
        return np.where(enough.T, result, np.nan)
