"""The checked inputs that `impute`, `correct` and `infer_obs_hour` share."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xtobias.methods.plan import Neighbourhood, Plan
from xtobias.stations import cf, schedule
from xtobias.stations.arguments import check_choice
from xtobias.stations.network import Network, on_axes
from xtobias.stations.sites import Sites, with_station_axis
from xtobias.stations.times import Calendar, with_every_day, with_time_axis
from xtobias.stations.variables import find_temperatures

_WHAT = "The daily dataset"
_TEMPERATURES = ("tasmax", "tasmin", "tobs", "tasmax_multiday", "tasmin_multiday")
_BY_READING = tuple(
    f"{name}_{kind}" for name in _TEMPERATURES[:2] for kind in ("multiday_days", "infill_flag")
)
_CARRIED = (*_BY_READING, "obs_hour", "obs_hour_tasmin", "tasmax_day_early", "tz")


@dataclass(frozen=True)
class Inputs:
    """The arguments, as the user gave them."""

    daily: xr.Dataset
    hourly: xr.Dataset
    model: xr.Dataset | None
    tz: object
    extremes: str | None
    neighbourhood: Neighbourhood
    names: Mapping[str, Hashable] | None


class Job:
    """A daily record in °C with a row for every date, and the hourly network around it."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.dataset = _daily_record(inputs.daily, inputs.names)
        self.network = Network(inputs.hourly, inputs.names)
        self.targets = Sites.of(self.dataset, _WHAT)
        self.zones = schedule.zones(self.dataset, inputs.tz)
        self.extremes = inputs.extremes or str(inputs.daily.attrs.get("extremes", "continuous"))
        check_choice("extremes", self.extremes, ("continuous", "sampled"))
        self.times = self.dataset["time"].to_numpy()
        self.calendar = Calendar.of(self.times)
        first = int(self.calendar.hours(self.times[:1])[0] // 24)
        self.days = range(first, first + len(self.times))
        self.readings: dict[str, Any] = {
            name: on_axes(self.dataset[name], "station", "time").data
            for name in (*_TEMPERATURES, *_BY_READING)
            if name in self.dataset
        }

    def plan(self) -> Plan:
        """Choose the neighbours, and fit a model if none was given. Check arguments before this."""
        given = self._inputs
        where = (self.targets, self.zones, self.days, self.calendar)
        return Plan(*where, self.network, given.model, given.neighbourhood)

    def coords(self) -> dict[Hashable, Any]:
        """Return the station coordinates of a result."""
        zones = ("station", np.array(self.zones, object), cf.COORDINATE_ATTRS["tz"])
        return {**self.targets.coords(), "tz": zones}

    def options(self) -> dict[str, Any]:
        """Return the options that a result records."""
        model = self._inputs.model
        return {
            "model": "default" if model is None else model.attrs.get("xtobias_options"),
            "extremes": self.extremes,
            **vars(self._inputs.neighbourhood),
        }


def _daily_record(daily: xr.Dataset, names: Mapping[str, Hashable] | None) -> xr.Dataset:
    record = find_temperatures(daily, (), _TEMPERATURES, names=names)
    if "tasmax" not in record and "tasmin" not in record:
        find_temperatures(daily, ("tasmax", "tasmin"))  # raises, with the remedy
    record = record.assign({n: daily[n].variable for n in _CARRIED if n in daily.data_vars})
    return with_every_day(with_time_axis(with_station_axis(record), _WHAT), _WHAT)
