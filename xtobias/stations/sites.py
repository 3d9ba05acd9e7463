"""The station axis: its labels and positions."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from xtobias.errors import warn
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.sphere import to_cartesian
from xtobias.stations.cf import COORDINATE_ATTRS
from xtobias.stations.clocks import STANDARD, standard_zone, zone_at
from xtobias.stations.frames import STATION_NAMES, with_fixed, with_flat_labels, with_plain_arrays
from xtobias.stations.text import decoded
from xtobias.stations.units import metres_per
from xtobias.stations.variables import find

_PER_STATION = ("station", "lat", "lon", "elevation", "tz")


def load_metadata(variable: xr.DataArray | xr.Variable) -> np.ndarray:
    """Read one value for each station, even from dask: positions decide the shape of a graph."""
    return np.asarray(variable.compute(scheduler="synchronous").data)


def with_station_axis(dataset: xr.Dataset, remark: Callable[[str], None] = warn) -> xr.Dataset:
    """Name the station dimension "station", adding it for a lone station, and label it.

    Positions that are found become the coordinates `lat`, `lon` and `elevation`. `remark` is told
    if the encoding of a label had to be guessed.
    """
    dataset = with_flat_labels(with_plain_arrays(dataset))
    for role in ("lat", "lon", "elevation"):
        if (name := find(dataset, role)) is not None:
            dataset = dataset.set_coords(name).rename({name: role} if name != role else {})
    dataset = with_fixed(dataset, [name for name in _PER_STATION if name in dataset.variables])
    dim = _station_dim(dataset)
    if dim is None:
        dataset = dataset.expand_dims("station")
    elif dim != "station":
        dataset = dataset.swap_dims({dim: "station"})
    if "station" not in dataset.indexes:
        dataset = dataset.assign_coords(station=_labels(dataset, dim))
    dataset = _with_text_labels(dataset, remark)
    index = dataset.indexes["station"]
    if not index.is_unique:
        raise ValueError(
            f"The station labels {list(index[index.duplicated()].unique()[:5])} are repeated. "
            "Give each station its own label, or merge the repeats."
        )
    return _with_standard_zones(dataset)


def _with_text_labels(dataset: xr.Dataset, remark: Callable[[str], None]) -> xr.Dataset:
    """Turn netCDF's bytes and Zarr's text into plain text."""
    station = dataset["station"]
    labels = station.to_numpy().tolist() if station.dtype.kind in "STO" else []
    if station.dtype.kind not in "ST" and not any(isinstance(label, bytes) for label in labels):
        return dataset
    guessed: set[str] = set()
    text = []
    for label in labels:
        is_first = not guessed
        text.append(decoded(label, guessed))
        if is_first and guessed:
            remark(
                f"The station {text[-1]!r} may be garbled: its label is not in UTF-8, so it was "
                "read as Latin-1. Give the labels as text, with .assign_coords(station=[...])."
            )
    return dataset.assign_coords(station=("station", text, station.attrs))


def _with_standard_zones(dataset: xr.Dataset) -> xr.Dataset:
    """Give an offset to each station that was read on standard time before it had a position."""
    if "tz" not in dataset.coords or dataset["tz"].dims != ("station",):
        return dataset
    zones = load_metadata(dataset["tz"]).tolist()
    if STANDARD not in zones:
        return dataset
    places = zip(zones, _per_station(dataset, "lat"), _per_station(dataset, "lon"), strict=True)
    zones = [
        standard_zone(zone_at(lat, lon)) if zone == STANDARD and np.isfinite(lat + lon) else zone
        for zone, lat, lon in places
    ]
    return dataset.assign_coords(tz=("station", zones, dataset["tz"].attrs))


def _station_dim(dataset: xr.Dataset) -> Hashable | None:
    if "station" in dataset.dims:
        return "station"
    if "lat" in dataset.coords and "lon" in dataset.coords:
        dims = {*dataset["lat"].dims, *dataset["lon"].dims} - {"time"}
        if len(dims) > 1:
            raise ValueError(
                f"Expected stations, but found a grid on {sorted(map(str, dims))}. Pick points "
                "from it with .sel(lat=, lon=, method='nearest') and indexers along 'station'."
            )
        if dims:
            return dims.pop()
    return next((dim for dim in dataset.dims if str(dim).lower() in STATION_NAMES), None)


def _labels(dataset: xr.Dataset, dim: Hashable | None) -> np.ndarray:
    """Take labels from the old dimension or a CF identifier, or else count from zero."""
    identifiers = [
        name for name, v in dataset.variables.items() if v.attrs.get("cf_role") == "timeseries_id"
    ]
    for name in ("station", dim, *identifiers):
        if name in dataset.variables and dataset[name].size == dataset.sizes["station"]:
            return load_metadata(dataset[name]).reshape(-1)
    return np.arange(dataset.sizes["station"])


@dataclass(frozen=True)
class Sites:
    """Labelled positions. An unknown elevation is NaN."""

    labels: np.ndarray
    lat: Floats
    lon: Floats
    elevation: Floats

    @classmethod
    def of(cls, dataset: xr.Dataset, what: str = "The dataset") -> Self:
        """Read the positions of a Dataset that `with_station_axis` returned."""
        labels = dataset["station"].to_numpy()
        if labels.size == 0:
            raise ValueError(f"{what} has no stations. Check the selection that made it.")
        lat, lon, elevation = (_per_station(dataset, name) for name in ("lat", "lon", "elevation"))
        if (unplaced := ~np.isfinite(lat + lon)).any():
            raise ValueError(
                f"{what} has no lat and lon coordinates for the stations "
                f"{labels[unplaced][:5].tolist()}. When reading, pass stations= with "
                "ghcnd-stations.txt, isd-history.csv or a table of station, lat and lon. A Dataset "
                "also takes .assign_coords(lat=('station', [...]), lon=('station', [...]))."
            )
        if (impossible := (np.abs(lat) > 90) | (np.abs(lon) > 360)).any():
            first = impossible.argmax()
            raise ValueError(
                f"{what} puts station {str(labels[first])!r} at lat {lat[first]:g}, lon "
                f"{lon[first]:g}. Both must be in degrees; check that they are not swapped."
            )
        if "elevation" in dataset.coords:
            elevation = elevation * metres_per(dataset["elevation"].attrs.get("units"))
        # Station lists write an unknown height as -999.9 or 9999.
        return cls(
            labels, lat, lon, np.where((elevation > -450) & (elevation < 9000), elevation, np.nan)
        )

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Ints | slice) -> Self:
        """Return some of the sites."""
        return type(self)(self.labels[rows], self.lat[rows], self.lon[rows], self.elevation[rows])

    @property
    def points(self) -> Floats:
        """Cartesian positions in km."""
        return to_cartesian(self.lat, self.lon)

    def coords(self) -> dict[Hashable, Any]:
        """Return the station coordinates of a result."""
        known = {"station": self.labels, "lat": self.lat, "lon": self.lon}
        if np.isfinite(self.elevation).any():
            known["elevation"] = self.elevation
        return {name: ("station", v, COORDINATE_ATTRS[name]) for name, v in known.items()}


def _per_station(dataset: xr.Dataset, name: str) -> Floats:
    size = dataset.sizes["station"]
    if name not in dataset.coords:
        return np.full(size, np.nan)
    if set(dataset[name].dims) - {"station"}:
        raise ValueError(
            f"{name!r} varies along {dataset[name].dims}, but a station has one position. "
            "Select one, and treat a station that moved as two."
        )
    return np.broadcast_to(load_metadata(dataset[name]).astype(float), size).copy()
