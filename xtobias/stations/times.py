"""The time axis in any calendar, as hours or days since 1970."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations.frames import holds_dates

_SECONDS = "seconds since 1970-01-01"
_REAL_WORLD = ("standard", "proleptic_gregorian")
_DATE = re.compile(r"(\d{4})(?:-(0[1-9]|1[0-2])(?:-(0[1-9]|[12]\d|3[01])(?:[ T].*)?)?)?")


@dataclass(frozen=True)
class Calendar:
    """How a Dataset writes its times: a CF calendar, and a NumPy type unless it uses cftime."""

    name: str = "proleptic_gregorian"
    dtype: str | None = "datetime64[ns]"

    @classmethod
    def of(cls, times: np.ndarray) -> Self:
        """Return the calendar of some times."""
        if times.dtype.kind == "M":
            return cls(dtype=str(times.dtype))
        return cls(times.flat[0].calendar, None)

    @property
    def is_real(self) -> bool:
        """Whether its days are those of the real world."""
        return self.name in _REAL_WORLD

    @cached_property
    def year_length(self) -> float:
        """The mean number of days in a year."""
        return (self.first_day(2400) - self.first_day(2000)) / 400

    def agrees_with(self, other: Self) -> bool:
        """Whether the same count of hours is the same instant in both."""
        return self.name == other.name or (self.is_real and other.is_real)

    def hours(self, times: np.ndarray) -> Floats:
        """Count the hours since 1970."""
        if self.dtype:
            # Rounded, because times decoded from floats can fall just short of the second.
            return (times.astype("datetime64[ms]").astype(np.int64) + 500) // 1000 / 3600
        return np.round(cftime.date2num(times, _SECONDS, self.name)) / 3600

    def times(self, hours: Floats | Ints) -> np.ndarray:
        """Turn hours since 1970 into times."""
        seconds = np.round(np.asarray(hours) * 3600.0).astype(np.int64)
        if self.dtype:
            return seconds.astype("datetime64[s]").astype(self.dtype)
        return cftime.num2date(seconds, _SECONDS, self.name)

    def dates(self, days: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the year, month and day of the month of days since 1970."""
        if self.dtype:
            dates = np.asarray(days).astype("datetime64[D]")
            months = dates.astype("datetime64[M]")
            year, month = np.divmod(months.astype(np.int64), 12)
            return year + 1970, month + 1, (dates - months).astype(np.int64) + 1
        fields = [(date.year, date.month, date.day) for date in self.times(days * 24)]
        year, month, day = np.array(fields, np.int64).reshape(-1, 3).T
        return year, month, day

    def iso_date(self, day: int) -> str:
        """Write a day since 1970 as year-month-day."""
        return "{:04}-{:02}-{:02}".format(*(part[0] for part in self.dates(np.array([day]))))

    def edges(self, days: range, freq: str) -> list[int]:
        """Cut some days where a day ("D"), a month ("MS") or a year ("YS") starts."""
        if freq == "D":
            return [*days, days.stop]
        first, last = self.dates(np.array([days[0], days[-1]]))[0].tolist()
        months = range(1, 13) if freq == "MS" else [1]
        starts = (self.first_day(y, month) for y in range(first, last + 1) for month in months)
        return [days.start, *(day for day in starts if days.start < day < days.stop), days.stop]

    def first_day(self, year: int, month: int = 1) -> int:
        """Return the day since 1970 on which a month starts. Month 13 is the next January."""
        year, month = year + (month - 1) // 12, (month - 1) % 12 + 1
        start = cftime.datetime(year, month, 1, calendar=self.name)
        return int(cftime.date2num(start, _SECONDS, self.name)) // 86400


def columns_between(hours: Floats, first: float, stop: float) -> tuple[slice, Floats | range]:
    """Return where rising hours lie in [first, stop), and those hours: as a range, if they can be.

    A range keeps the time axis out of a dask graph.
    """
    columns = slice(*np.searchsorted(hours, [first, stop]).tolist())
    hours = hours[columns]
    if hours.size and hours[0] % 1 == 0 and np.all(np.diff(hours) == 1):
        return columns, range(int(hours[0]), int(hours[-1]) + 1)
    return columns, hours


def date_numbers(times: pd.DatetimeIndex | xr.CFTimeIndex) -> Ints:
    """Write dates as numbers such as 19870601, which compare alike in every calendar."""
    return np.asarray(10_000 * times.year + 100 * times.month + times.day)


def parse_date(date: object) -> int | None:
    """Return a user's date as `date_numbers` would, or None. A year or month means its first day.

    It is read as text, so that a date of any type serves in any calendar.
    """
    parts = _DATE.fullmatch(str(date))
    return int("".join(parts.groups("01"))) if parts else None


def with_time_axis(dataset: xr.Dataset, what: str = "The dataset") -> xr.Dataset:
    """Name the time dimension "time", with dates that rise, never repeat and have no zone."""
    dated = [name for name, index in dataset.indexes.items() if holds_dates(index)]
    if "time" not in dataset.dims and len(dated) == 1:
        dataset = dataset.drop_vars("time", errors="ignore").rename({dated[0]: "time"})
    elif "time" not in dated:
        raise ValueError(
            f"{what} needs a dimension 'time' of dates; its dimensions are {dict(dataset.sizes)}. "
            "Convert numbers with xarray.decode_cf and text with pandas.to_datetime."
        )
    index = dataset.indexes["time"]
    if len(index) == 0:
        raise ValueError(f"{what} has no times. Check the selection that made it.")
    if isinstance(index, pd.DatetimeIndex) and index.hasnans:
        raise ValueError(f"{what} has missing times. Drop them: ds.isel(time=ds.time.notnull()).")
    if not index.is_unique:
        raise ValueError(
            f"{what} repeats times, first {index[index.duplicated()][0]}. Keep one of each with "
            "ds.drop_duplicates('time'). If these are local times, convert them to UTC."
        )
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        # A daily label is a date on the local clock, and anything finer is an instant.
        is_daily = index.is_normalized and len(index) > 1
        dataset = dataset.assign_coords(
            time=index.tz_localize(None) if is_daily else index.tz_convert(None)
        )
    return dataset if index.is_monotonic_increasing else dataset.sortby("time")


def with_every_day(dataset: xr.Dataset, what: str = "The daily dataset") -> xr.Dataset:
    """Give a daily record, as `with_time_axis` returns it, a NaN for each absent date."""
    times = dataset["time"].to_numpy()
    calendar = Calendar.of(times)
    days, clock = np.divmod(calendar.hours(times), 24)
    if (repeated := np.diff(days) == 0).any():
        raise ValueError(
            f"{what} has several times on one date, first at {times[repeated.argmax()]}. It needs "
            "one row a day; hourly data are reduced to that by .tobias.daily_extremes(obs_hour)."
        )
    if len(days) > 2 and np.diff(days).min() >= 28:
        raise ValueError(f"{what} has a row a month or fewer. It needs each day's readings.")
    offset = clock[0] if np.ptp(clock) == 0 else 0
    dataset = dataset.assign_coords(time=calendar.times(days * 24 + offset))
    if days[-1] - days[0] + 1 == len(days):
        return dataset
    return dataset.reindex(time=calendar.times(np.arange(days[0], days[-1] + 1) * 24 + offset))
