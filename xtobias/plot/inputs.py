"""Checking and selecting what a figure is given."""

from collections.abc import Hashable, Sequence

import xarray as xr

from xtobias.stations.sites import with_station_axis
from xtobias.stations.times import Calendar, with_time_axis
from xtobias.stations.variables import find_temperatures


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
