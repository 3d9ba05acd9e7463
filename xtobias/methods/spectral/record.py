"""A high-frequency network, checked and laid out for the spectral model."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.constants.screening import PLAUSIBLE_CELSIUS
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.stations.sites import Sites, with_station_axis
from xtobias.stations.times import Calendar, with_time_axis
from xtobias.stations.variables import find_temperatures

_LEAST_HOURS, _LEAST_TIMES = 24, 48
_RADIATION_NAMES = ("rsds", "solar_radiation", "radiation", "ghi")
_RADIATION_STANDARD_NAME = "surface_downwelling_shortwave_flux_in_air"


class SubhourlyRecord:
    """Temperatures on a regular `axis`. Rows follow the stations' positions, not their order."""

    def __init__(
        self, dataset: xr.Dataset, names: Mapping[str, Hashable] | None, least_stations: int
    ) -> None:
        self._dataset = with_time_axis(with_station_axis(dataset))
        tas = find_temperatures(self._dataset, ("tas",), names=names)["tas"]
        self.sites = Sites.of(self._dataset)
        if len(self.sites) < least_stations:
            raise ValueError(
                f"The dataset has {len(self.sites)} station(s), and at least {least_stations} are "
                "needed to tell how temperature varies in space. Add stations."
            )
        self.order = np.lexsort((self.sites.labels.astype(str), self.sites.lon, self.sites.lat))

        times = self._dataset["time"].to_numpy()
        self._calendar = calendar = Calendar.of(times)
        self.axis, self._slots = _regular_axis(times, calendar)
        self.times = calendar.times(self.axis.start + self.axis.hours[: self.axis.count])
        self.days = calendar.times(self.axis.start + self.axis.days)

        low, high = PLAUSIBLE_CELSIUS
        values = self._laid_out(tas)
        self.values = np.where((values < low) | (values > high), np.inf, values)

    def places(self, centre: tuple[float, float]) -> CentredPositions:
        """Return the positions of the rows."""
        sites = self.sites.take(self.order)
        return CentredPositions(sites.lat, sites.lon, sites.elevation, centre)

    def is_at(self, times: np.ndarray) -> bool:
        """Whether `times` are the record's own, however they are written."""
        calendar = Calendar.of(times)
        same = np.array_equal(calendar.hours(times), self._calendar.hours(self.times))
        return same and calendar.agrees_with(self._calendar)

    def radiation(self, choice: Hashable | bool) -> tuple[str | None, Any]:
        """Return the name and values of the measured radiation. One row of NaN means none."""
        variables = self._dataset.data_vars
        if choice is True:
            found = [
                name
                for name, variable in variables.items()
                if str(name).lower() in _RADIATION_NAMES
                or variable.attrs.get("standard_name") == _RADIATION_STANDARD_NAME
            ]
            if len(found) > 1:
                raise ValueError(f"Any of {found} could be radiation. Name one with radiation=.")
            choice = found[0] if found else False
        if choice is False:
            return None, np.full((1, self.axis.count), np.nan)
        if not isinstance(choice, Hashable) or choice not in variables:
            raise ValueError(
                f"radiation={choice!r:.60} is not among {list(variables)}. Name a variable of the "
                "dataset, or pass radiation=False to use a clear sky."
            )
        return str(choice), self._laid_out(variables[choice])

    def _laid_out(self, variable: xr.DataArray) -> Any:
        """Return values shaped (row, time), with NaN at absent times."""
        if set(variable.dims) - {"station"} != {"time"}:
            raise ValueError(
                f"{variable.name!r} has the dimensions {variable.dims}. It needs 'time', and no "
                "other but 'station'. Select one value of any other with .isel()."
            )
        data = variable.transpose(..., "time").data.astype(float)
        data = data[self.order] if variable.ndim == 2 else data[None]
        if len(self._slots) == self.axis.count:
            return data
        columns = np.full(self.axis.count, -1)
        columns[self._slots] = np.arange(len(self._slots))
        return np.where(columns < 0, np.nan, data[:, columns.clip(0)])


def _regular_axis(times: np.ndarray, calendar: Calendar) -> tuple[Axis, Ints]:
    """Return the axis on which `times` lie, and the place of each on it."""
    hours: Floats = calendar.hours(times)
    seconds = np.round((hours - hours[0]) * 3600).astype(np.int64)
    if len(times) < _LEAST_TIMES:
        raise ValueError(
            f"The dataset has {len(times)} times, too few for a spectrum. Give it at least "
            f"{_LEAST_TIMES}, over a day or more."
        )
    steps, counts = np.unique(np.diff(seconds), return_counts=True)
    step = int(steps[counts.argmax()])
    if not 60 <= step <= 3600:
        raise ValueError(
            f"The time step is {step / 60:g} minutes, and must be from a minute to an hour. "
            "Average faster data, as in ds.resample(time='1min').mean()."
        )
    if (stray := np.diff(seconds) % step != 0).any():
        raise ValueError(
            f"The time step is irregular: it is mostly {step / 60:g} minutes, but not up to "
            f"{times[stray.argmax() + 1]}. Put the reports on one grid, as in "
            f"ds.resample(time='{step}s').mean()."
        )
    slots = seconds // step
    if (span := (seconds[-1] + step) / 3600) < _LEAST_HOURS:
        raise ValueError(f"The dataset spans {span:g} hours. Give it a whole day or more.")
    if len(slots) < slots[-1] / 10:
        raise ValueError(
            f"The dataset has only {len(slots)} of the {slots[-1] + 1} times from {times[0]} to "
            f"{times[-1]}. Select one unbroken period."
        )
    return Axis(float(hours[0]), step / 3600, int(slots[-1]) + 1, calendar.year_length), slots
