"""When and on which clock each station was read, from the many ways to say so."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations.clocks import parse_zone, zone_at
from xtobias.stations.sites import Sites, load_metadata
from xtobias.stations.times import Calendar

_ELEMENTS = {"tasmax": "obs_hour", "tasmin": "obs_hour_tasmin"}
_ALWAYS = np.array([np.iinfo(np.int32).min])


@dataclass(frozen=True)
class History:
    """A value for each station and day, as an array that holds only the dates of its changes."""

    starts: Sequence[Ints]
    values: Sequence[Floats]
    days: range
    dtype = np.dtype(float)
    ndim = 2

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of stations and days."""
        return len(self.starts), len(self.days)

    @property
    def is_steady(self) -> bool:
        """Whether each station has one value for all time."""
        return all(np.array_equal(starts, _ALWAYS) for starts in self.starts)

    def __getitem__(self, key: tuple[slice | Ints, slice]) -> Floats:
        days = np.array(self.days[key[1]])
        rows = [
            np.append(self.values[k], np.nan)[np.searchsorted(self.starts[k], days, "right") - 1]
            for k in np.arange(len(self.starts))[key[0]]
        ]
        return np.reshape(rows, (len(rows), len(days)))

    @classmethod
    def steady(cls, values: ArrayLike, days: range) -> Self:
        """Give each station one value for all time."""
        column = np.asarray(values, float)[:, None]
        return cls([_ALWAYS] * len(column), list(column), days)


def carried(dataset: xr.Dataset, name: str) -> Any:
    """Return the variable, coordinate or attribute of this name, or None."""
    return dataset[name] if name in dataset.variables else dataset.attrs.get(name)


def has_reading(daily: xr.Dataset) -> xr.DataArray:
    """Mark where a record has a Tx or a Tn."""
    return daily["tasmax"].notnull() | daily["tasmin"].notnull()


def zones(dataset: xr.Dataset, tz: object) -> list[str]:
    """Return each station's zone: from `tz`, else from the dataset, else from its position."""
    tz = carried(dataset, "tz") if tz is None else tz
    given = [None] * dataset.sizes["station"] if tz is None else _by_station(tz, dataset, "tz")
    if not any(pd.isna(zone) or zone == "" for zone in given):
        return [parse_zone(zone) for zone in given]
    sites = Sites.of(dataset, "Without tz=, the dataset")
    return [
        zone_at(lat, lon) if pd.isna(zone) or zone == "" else parse_zone(zone)
        for zone, lat, lon in zip(given, sites.lat, sites.lon, strict=True)
    ]


def reading_hours(
    dataset: xr.Dataset, obs_hour: object, days: range, *, partial: bool = False
) -> dict[str, Any]:
    """Return "obs_hour", and "obs_hour_tasmin" if Tn has its own, each shaped (station, day).

    A `partial` statement may leave out any station, or all of them. Their hours are NaN.
    """
    if obs_hour is None:
        given = {name: carried(dataset, name) for name in _ELEMENTS.values()}
        if given["obs_hour"] is None and not partial:
            raise ValueError(
                "The hour at which the record was read is unknown. Pass obs_hour=, such as 7 or "
                "17 (24 is midnight), or obs_hour='infer' to find it."
            )
    elif isinstance(obs_hour, Mapping) and obs_hour.keys() & _ELEMENTS.keys():
        if obs_hour.keys() != _ELEMENTS.keys():
            raise ValueError(
                f"obs_hour has the keys {list(obs_hour)}. Give both elements, as in "
                "obs_hour={'tasmax': 18, 'tasmin': 6}."
            )
        given = {name: obs_hour[element] for element, name in _ELEMENTS.items()}
    else:
        given = {"obs_hour": obs_hour}
    return {k: _hours(v, dataset, days, partial) for k, v in given.items() if v is not None}


def filed_early(dataset: xr.Dataset, name: str, early: object, days: range) -> Any:
    """Return 1 by station and day where a reading is filed under the day before, or None.

    `name` is "tasmax_day_early" or "tasmin_day_early", and `early` the argument of that name.
    """
    early = carried(dataset, name) if early is None else early
    if early is None:
        return None
    if isinstance(early, xr.DataArray) and "time" in early.dims:
        _check_dims(early, name, ("station", "time"))
        return on_days(early, dataset, days, name)
    values = _by_station(early, dataset, name)
    if not set(values) <= {0, 1}:
        raise ValueError(f"{name}={early!r} is not allowed. Use True or False.")
    return History.steady(values, days)


def hour_range(hours: Mapping[str, Any]) -> tuple[float, float]:
    """Return bounds on the hours that `reading_hours` returned, without reading any bulk data."""
    if not all(isinstance(array, History) for array in hours.values()):
        return 0.0, 24.0
    values = np.concatenate([v for history in hours.values() for v in history.values])
    return float(np.nanmin(values)), float(np.nanmax(values))


def parse_hour(value: object) -> float:
    """Return the hour that a number or a clock time such as "07:30" stands for."""
    hour: Any = value
    if isinstance(value, str) and (clock := re.fullmatch(r"(\d\d?):([0-5]\d)", value.strip())):
        hour = int(clock[1]) + int(clock[2]) / 60
    if isinstance(hour, bool) or not isinstance(hour, Real) or not 0 <= float(hour) <= 24:
        raise ValueError(
            f"obs_hour={value} is impossible. Use an hour from 0 to 24, such as 7, 17.5 or "
            "'17:30' (not 1730), or obs_hour='infer' where a record is to be corrected."
        )
    return float(hour)


def on_days(array: xr.DataArray, dataset: xr.Dataset, days: range, name: str) -> Any:
    """Return the values shaped (station, day, ...) of an array on dates, NaN where it has none."""
    array = _aligned(array, dataset, name)
    times = array["time"].to_numpy()
    if times.dtype.kind not in "MO":
        raise ValueError(f"{name} needs dates as its 'time' coordinate. Assign the record's own.")
    own = np.floor(Calendar.of(times).hours(times) / 24).astype(int)
    if len(np.unique(own)) < len(own):
        raise ValueError(f"{name} has several values on one date. Give one for each day.")
    array = array.astype(float).assign_coords(time=own)
    if not np.array_equal(own, days):
        array = array.reindex(time=np.array(days))
    if "station" not in array.dims:
        array = array.drop_vars("station", errors="ignore")
        array = array.expand_dims(station=dataset.sizes["station"])
    return array.transpose("station", "time", ...).data


def _hours(value: object, dataset: xr.Dataset, days: range, partial: bool) -> Any:
    if isinstance(value, pd.DataFrame):
        return _from_table(value, dataset, days, partial)
    if partial:
        value = _on_all_stations(value, dataset)
    if isinstance(value, xr.DataArray) and "time" in value.dims:
        _check_dims(value, "obs_hour", ("station", "time"))
        if value.chunks is None:
            _check_hours(np.unique(value.to_numpy()), partial)
        return on_days(value, dataset, days, "obs_hour")
    return History.steady(_check_hours(_by_station(value, dataset, "obs_hour"), partial), days)


def _on_all_stations(value: object, dataset: xr.Dataset) -> object:
    labels = dataset["station"].to_numpy().tolist()
    if isinstance(value, xr.DataArray) and "station" in value.indexes:
        _check_any(value.indexes["station"], labels)
        return value.reindex(station=labels)
    if isinstance(value, Mapping | pd.Series):
        _check_any(value, labels)
        return {label: value.get(label) for label in labels}
    return value


def _check_any(stated: Container[Any], labels: list[Any]) -> None:
    """Raise if a partial statement names no station of the record, as its labels must be wrong."""
    if not any(label in stated for label in labels):
        _check_covered(labels, "obs_hour")


def _check_hours(values: Any, partial: bool) -> Floats:
    hours = np.array([np.nan if pd.isna(value) else parse_hour(value) for value in values])
    if np.isnan(hours).all() and not partial:
        raise ValueError(
            "obs_hour has no value for any day. Pass obs_hour=, such as 7 or 17, or "
            "obs_hour='infer' to find it."
        )
    return hours


def _from_table(table: pd.DataFrame, dataset: xr.Dataset, days: range, partial: bool) -> History:
    labels = dataset["station"].to_numpy().astype(str)
    table = table.reset_index().rename(columns=lambda name: str(name).strip().lower())
    table = table.rename(columns={"hour": "obs_hour", "start_date": "start", "date": "start"})
    if "station" not in table and len(labels) == 1:
        table = table.assign(station=labels[0])
    if absent := sorted({"station", "start", "obs_hour"} - set(table.columns)):
        raise ValueError(
            f"The table of reading hours lacks the columns {absent}. It needs 'station', 'start' "
            "and 'obs_hour', with a row for each change."
        )
    calendar = Calendar.of(dataset["time"].to_numpy())
    table = table.assign(
        station=table["station"].astype(str),
        start=[_day(start, calendar) for start in table["start"]],
        obs_hour=_check_hours(table["obs_hour"], partial),
    ).drop_duplicates(["station", "start", "obs_hour"])
    if (twice := table.duplicated(["station", "start"])).any():
        raise ValueError(
            f"The table gives station {table['station'][twice].iloc[0]} two reading hours from one "
            "date. Keep one of them."
        )
    rows = dict(list(table.sort_values("start").groupby("station")))
    if partial:
        _check_any(rows, labels.tolist())
        rows = dict.fromkeys(labels.tolist(), table[:0]) | rows
    _check_covered([label for label in labels.tolist() if label not in rows], "obs_hour")
    starts, hours = ([rows[s][key].to_numpy() for s in labels] for key in ("start", "obs_hour"))
    return History(starts, hours, days)


def _day(date: object, calendar: Calendar) -> int:
    if not (parts := re.match(r"(\d{4})-(\d\d?)-(\d\d?)", str(date).strip())):
        raise ValueError(f"The start date {date!r} is unclear. Write it as year-month-day.")
    year, month, day = map(int, parts.groups())
    first = calendar.first_day(year, month)
    if not (1 <= month <= 12 and 1 <= day <= calendar.first_day(year, month + 1) - first):
        raise ValueError(f"The start date {date!r} does not exist. Write it as year-month-day.")
    return first + day - 1


def _by_station(value: object, dataset: xr.Dataset, name: str) -> list[Any]:
    """Spread one value, a sequence, a mapping by label or an array over the stations."""
    labels = dataset["station"].to_numpy().tolist()
    if isinstance(value, xr.DataArray):
        _check_dims(value, name, ("station",))
        return np.broadcast_to(load_metadata(_aligned(value, dataset, name)), len(labels)).tolist()
    if isinstance(value, Mapping | pd.Series):
        _check_covered([label for label in labels if label not in value], name)
        return [value[label] for label in labels]
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:  # type: ignore[arg-type]
        return [value.item() if isinstance(value, np.ndarray) else value] * len(labels)
    values = list(value)  # type: ignore[call-overload]
    if len(values) != len(labels):
        raise ValueError(
            f"{name} has {len(values)} values for {len(labels)} stations. Give one value, or one "
            "for each station."
        )
    return values


def _aligned(array: xr.DataArray, dataset: xr.Dataset, name: str) -> xr.DataArray:
    if "station" not in array.dims:
        return array
    wanted = dataset.indexes["station"]
    if "station" not in array.indexes:
        _by_station(range(array.sizes["station"]), dataset, name)
        return array
    _check_covered(list(wanted.difference(array.indexes["station"])), name)
    return array if wanted.equals(array.indexes["station"]) else array.sel(station=wanted)


def _check_dims(array: xr.DataArray, name: str, allowed: tuple[str, ...]) -> None:
    if extra := [dim for dim in array.dims if dim not in allowed]:
        raise ValueError(
            f"{name} varies along {extra}, but may vary only by {' and '.join(allowed)}. Select "
            f"one, as in .isel({extra[0]}=0)."
        )


def _check_covered(absent: list[Any], name: str) -> None:
    if absent:
        raise ValueError(f"{name} has no entry for the stations {absent[:5]}. Add them.")
