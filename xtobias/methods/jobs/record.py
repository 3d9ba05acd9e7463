"""A daily record in typed form: Tx and Tn, each with the hour at which it was read."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from xtobias.numerics.common.arrays import Floats
from xtobias.stations.network import on_axes
from xtobias.stations.sites import with_station_axis
from xtobias.stations.times import with_every_day, with_time_axis
from xtobias.stations.variables import find_temperatures

ELEMENTS = ("tasmax", "tasmin")
_TEMPERATURES = (*ELEMENTS, "tobs", "tasmax_multiday", "tasmin_multiday")
# The variable of a Dataset that holds each field of an element, after "tasmax" or "tasmin".
_SUFFIXES = {
    "value": "",
    "multiday": "_multiday",
    "multiday_days": "_multiday_days",
    "infill_flag": "_infill_flag",
}
_CARRIED = (
    *(name + suffix for name in ELEMENTS for suffix in ("_multiday_days", "_infill_flag")),
    *("obs_hour", "obs_hour_tasmin", "tasmax_day_early", "tasmin_day_early", "tz"),
)


@dataclass(frozen=True)
class Element:
    """Tx or Tn. Arrays are shaped (station, day) in a job and (day,) in a task, or are None."""

    value: Any = None
    # A reading that covers several days, and how many.
    multiday: Any = None
    multiday_days: Any = None
    infill_flag: Any = None
    # The hour of the local clock, and 1 where the reading is filed under the day before.
    hour: Any = None
    day_early: Any = None
    # Samples of an uncertain history of those two, along one more axis. The first is the best.
    hour_samples: Any = None
    day_early_samples: Any = None
    # Each distinct sample costs a run of the sampler, so they are few. These are the hours that
    # each stands for, which differ from it by the smaller doubts.
    plausible_hours: Any = None

    def with_sample(self, sample: int) -> Self:
        """Return the element as it was read if that sample of its history is true."""
        hours, early = self.hour_samples, self.day_early_samples
        return replace(
            self,
            hour=self.hour if hours is None else hours[..., sample],
            day_early=self.day_early if early is None else early[..., sample],
            hour_samples=None,
            day_early_samples=None,
        )


@dataclass(frozen=True)
class DailyRecord:
    """Tx, Tn and the temperature at the reading, in °C. Tn without an hour takes Tx's.

    `neighbours` are other stations' records. In a task their arrays are shaped (neighbour, day).
    """

    tasmax: Element = Element()
    tasmin: Element = Element()
    tobs: Any = None
    neighbours: "DailyRecord | None" = None

    @classmethod
    def of(cls, daily: xr.Dataset) -> Self:
        """Take the readings, without their hours, from a Dataset that `daily_dataset` returned."""

        def array(name: str) -> Any:
            return on_axes(daily[name], "station", "time").data if name in daily else None

        tasmax, tasmin = (
            Element(**{field: array(name + suffix) for field, suffix in _SUFFIXES.items()})
            for name in ELEMENTS
        )
        return cls(tasmax, tasmin, array("tobs"))

    def with_timing(self, **elements: Mapping[str, Any]) -> Self:
        """Set some fields of `tasmax` or `tasmin`, as in ``tasmax={"hour": hours}``."""
        return replace(self, **{k: replace(getattr(self, k), **v) for k, v in elements.items()})

    def stated_timing(self) -> Floats:
        """Return a task's hour, early Tx and early Tn, as (3, day), NaN where none is stated."""
        unknown = np.full(len(next(iter(self.to_arrays().values()))), np.nan)
        stated = (self.tasmax.hour, self.tasmax.day_early, self.tasmin.day_early)
        return np.array([unknown if array is None else array for array in stated], float)

    def histories(self) -> tuple[list[Self], list[int]]:
        """Return a task's record under each distinct history, and the history of each sample."""
        sampled = [array for key, array in self.to_arrays().items() if key.endswith("_samples")]
        count = sampled[0].shape[1] if sampled else 1
        keys = [b"".join(array[:, k].tobytes() for array in sampled) for k in range(count)]
        distinct = list(dict.fromkeys(keys))
        records = [
            replace(self, tasmax=self.tasmax.with_sample(k), tasmin=self.tasmin.with_sample(k))
            for k in map(keys.index, distinct)
        ]
        return records, [distinct.index(key) for key in keys]

    def __getitem__(self, rows: slice | int) -> Self:
        return self.from_arrays({key: array[rows] for key, array in self.to_arrays().items()})

    def to_arrays(self) -> dict[str, Any]:
        """Name its own arrays, which is how they travel through a dask graph."""
        arrays = {
            f"{name}.{field}": array
            for name in ELEMENTS
            for field, array in vars(getattr(self, name)).items()
        }
        return {
            k: array for k, array in (arrays | {"tobs": self.tobs}).items() if array is not None
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        """Undo `to_arrays`."""
        tasmax, tasmin = (
            Element(*(arrays.get(f"{name}.{field.name}") for field in fields(Element)))
            for name in ELEMENTS
        )
        return cls(tasmax, tasmin, arrays.get("tobs"))


def daily_dataset(
    daily: xr.Dataset, names: Mapping[str, Hashable] | None, what: str = "The daily dataset"
) -> xr.Dataset:
    """Return a user's record under our names and in °C, by station, with a row for every date."""
    record = find_temperatures(daily, (), _TEMPERATURES, names=names)
    if "tasmax" not in record and "tasmin" not in record:
        find_temperatures(daily, ELEMENTS)  # raises, with the remedy
    record = record.assign({n: daily[n].variable for n in _CARRIED if n in daily.data_vars})
    return with_every_day(with_time_axis(with_station_axis(record), what), what)
