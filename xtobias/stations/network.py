"""The hourly neighbours: stations, or the cells of a grid."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.constants.neighbours import SAME_PLACE_KM, SAME_STATION_KM
from xtobias.stations.grids import UnreadField, grid_dims, is_in_memory
from xtobias.stations.sites import Sites, load_metadata, with_station_axis
from xtobias.stations.times import Calendar, columns_between, with_time_axis
from xtobias.stations.variables import find, find_temperatures

_WHAT = "The hourly dataset"


class Network:
    """Hourly temperatures in °C, with a spatial index of where they were measured."""

    def __init__(self, hourly: xr.Dataset, names: Mapping[str, Hashable] | None = None) -> None:
        self._field = None
        if unread := _unread_grid(hourly, names):
            dataset, self._field = unread
        else:
            dataset = with_time_axis(find_temperatures(hourly, ("tas",), names=names), _WHAT)
        self._grid = grid_dims(dataset)
        if self._grid:
            self.sites = _cells(dataset, self._grid)
        else:
            dataset = with_station_axis(dataset)
            self.sites = Sites.of(dataset, _WHAT)
        if self._field is None:
            self._tas = on_axes(dataset["tas"], *(self._grid or ["station"]), "time")
        times = dataset["time"].to_numpy()
        self.calendar = Calendar.of(times)
        self.hours = self.calendar.hours(times)
        if len(times) < 2 or np.diff(self.hours).min() >= 12:
            raise ValueError(
                f"{_WHAT} has fewer than three reports a day, so it shows no daily cycle. It needs "
                "reports every few hours; the call is daily.tobias.correct(hourly)."
            )

    @property
    def is_grid(self) -> bool:
        """Whether the sites are the cells of a grid."""
        return bool(self._grid)

    @property
    def is_lazy(self) -> bool:
        """Whether the temperatures are still to be read or computed."""
        return self._field is not None or self._tas.chunks is not None

    def temperatures(self, rows: Sequence[Ints]) -> tuple[Any, list[Ints]]:
        """Return an array shaped (station, time), and where each set of sites stands in it."""
        if not self._grid:
            return self._tas.data, list(rows)
        cells = np.unique(np.concatenate(rows))
        places: list[Ints] = [np.searchsorted(cells, wanted) for wanted in rows]
        if self._field is not None:
            return self._field.at(cells), places
        return self._tas.data[np.unravel_index(cells, self._tas.shape[:2])], places

    def between(self, first: float, stop: float) -> tuple[slice, Floats | range]:
        """Return the columns whose reports go onto the hours from `first` to `stop`, with times."""
        return columns_between(self.hours, first - 0.5, stop - 0.5)

    def nearest(self, points: Floats, count: int) -> Ints:
        """Return the rows of the nearest sites to each point, nearest first."""
        ranks = np.arange(1, min(count, len(self.sites)) + 1)
        return self.order[self._tree.query(points, k=ranks)[1]]

    def is_own(self, targets: Sites, rows: Ints) -> Bools:
        """Mark which of each target's `rows` are its own hourly record."""
        if self._grid:
            return np.zeros(rows.shape, bool)
        return is_same_station(self.sites, rows, targets)

    @cached_property
    def order(self) -> Ints:
        """The rows sorted by position, so that the input's order settles no tie."""
        labels = () if self._grid else (self.sites.labels.astype(str),)
        return np.lexsort((*labels, self.sites.lon % 360, self.sites.lat))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.sites.points[self.order])


def is_same_station(sites: Sites, rows: Ints, targets: Sites) -> Bools:
    """Mark the `rows` of some sites, shaped (target, candidate), that are the target itself."""
    apart = np.linalg.norm(sites.points[rows] - targets.points[:, None], axis=-1)
    same_label = sites.labels.astype(str)[rows] == targets.labels.astype(str)[:, None]
    return apart < np.where(same_label, SAME_STATION_KM, SAME_PLACE_KM)


def on_axes(variable: xr.DataArray, *dims: Hashable) -> xr.Variable:
    """Return a variable on exactly `dims`, in that order. Other dimensions must have length one."""
    if extra := {d: n for d, n in variable.sizes.items() if d not in dims and n > 1}:
        raise ValueError(
            f"{variable.name!r} has the extra dimensions {extra}, but must be on {dims}. Select "
            f"one of each, as in .isel({next(iter(extra))}=0)."
        )
    if absent := [d for d in dims if d not in variable.dims]:
        raise ValueError(
            f"{variable.name!r} lacks the dimensions {absent}. It must be on {dims}; see "
            "DataArray.expand_dims."
        )
    return variable.variable.squeeze([d for d in variable.dims if d not in dims]).transpose(*dims)


def _unread_grid(
    hourly: xr.Dataset, names: Mapping[str, Hashable] | None
) -> tuple[xr.Dataset, UnreadField] | None:
    """Return the coordinates and the temperatures of a grid that is not in memory, if it is one."""
    if not isinstance(hourly, xr.Dataset):
        return None
    name = (names or {}).get("tas", find(hourly, "tas"))
    if name not in hourly.data_vars or is_in_memory(hourly[name].variable):
        return None
    if not (grid_dims(hourly) and hourly[name].ndim > 2):
        return None
    dataset = with_time_axis(hourly, _WHAT)
    if not (dims := grid_dims(dataset)):  # the positions move with time
        return None
    # A corner shows whether the unit and the dimensions are right.
    corner = dataset.isel({dim: slice(2) for dim in (*dims, "time")})
    on_axes(find_temperatures(corner, ("tas",), names=names)["tas"], *dims, "time")
    variable = dataset[name].variable
    single = {dim: 0 for dim in variable.dims if dim not in (*dims, "time")}
    return dataset, UnreadField(variable.isel(single), dims)


def _cells(dataset: xr.Dataset, dims: tuple[Hashable, ...]) -> Sites:
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    columns = {
        role: ("station", load_metadata(v.set_dims(sizes)).ravel(), v.attrs)
        for role in ("lat", "lon", "elevation")
        if (name := find(dataset, role)) is not None
        and "time" not in (v := dataset[name].variable).dims
    }
    return Sites.of(xr.Dataset(coords=columns), _WHAT)
