"""Reanalyses and other grids of hourly temperatures, which stay on disk until they are needed."""

from collections.abc import Hashable
from contextlib import ExitStack
from math import prod

import numpy as np
import xarray as xr

from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.source import DataSource, Store
from xtobias.io.readers.stores.opening import check_loadable, open_unread
from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.names import unit_in
from xtobias.io.readers.text.scales import check_unit, in_celsius
from xtobias.stations.grids import grid_dims
from xtobias.stations.times import with_time_axis
from xtobias.stations.units import metres_per
from xtobias.stations.variables import find

_GRAVITY = 9.80665
# A chunk of a file that has none of its own: a year of a few hundred cells.
_TIMES, _CELLS = 8784, 16
_LEAST_CHUNK = 2**20
_KEPT_ATTRS = ("cell_methods", "long_name", "GRIB_stepType", "source", "comment")


def open_grids(sources: list[DataSource], options: Options) -> xr.Dataset | None:
    """Return files of one grid, joined in time and unread, or None if there is any other file."""
    stores = [source for source in sources if isinstance(source, Store)]
    if len(stores) < len(sources):
        return None
    with ExitStack() as stack:
        datasets = [stack.enter_context(open_unread(store, options)) for store in stores]
        if not all(map(grid_dims, datasets)):
            return None
        # A download from Copernicus may zip the temperature with a file of other variables.
        pairs = list(zip(datasets, stores, strict=True))
        useful = [(d, store) for d, store in pairs if not store.within or find(d, "tas")]
        first, *others = (as_grid(dataset, store, options) for dataset, store in useful or pairs)
    if not all(
        grid[axis].variable.equals(first[axis].variable)
        for grid in others
        for axis in ("lat", "lon")
    ):
        return None
    tally = Tally()
    if others:
        first = xr.concat(
            [first, *others],
            "time",
            data_vars="minimal",
            coords="minimal",
            compat="override",
            join="override",
        )
        repeats = first.indexes["time"].duplicated()
        tally.count("left_out_repeats", repeats.sum() * first["tas"].size // repeats.size)
        first = with_time_axis(first.isel(time=~repeats) if repeats.any() else first)
    return first.assign_attrs(tally.counts)


def as_grid(dataset: xr.Dataset, store: Store, options: Options) -> xr.Dataset:
    """Return a grid's `tas` in °C, as a dask array, with its time bounds and its cells' heights."""
    if (name := find(dataset, "tas")) is None:
        raise ValueError(
            f"{store} has no variable known as tas among {list(dataset.data_vars)[:20]}. Name "
            "yours, as in columns={'tas': 'name'}."
        )
    positions = {find(dataset, role): role for role in ("lat", "lon")}
    dataset = _on_valid_times(dataset.set_coords(list(positions)).rename(positions), store)
    dims, original = grid_dims(dataset), dataset[name]
    tas = original.variable.chunk(_chunks(original, dims))
    if "expver" in tas.dims:  # final and early ERA5, of which each time has one
        tas = tas.max("expver", skipna=True)
    if extra := {dim: n for dim, n in tas.sizes.items() if dim not in ("time", *dims) and n > 1}:
        raise ValueError(
            f"{store}: {name!r} has the extra dimensions {extra}. Select one of each with xarray, "
            "and use that Dataset."
        )
    tas = tas.squeeze([dim for dim in tas.dims if dim not in ("time", *dims)])
    unit = options.units or unit_in(str(original.attrs.get("units", "")))
    if unit is None:
        raise ValueError(f"{store}: {name!r} does not state its unit. Pass units='K' or 'degC'.")
    if not isinstance(store.location, str):  # afar, even one value may cost a whole field
        corner = original.isel({dim: slice(2) for dim in original.dims})
        check_unit(corner.to_numpy().astype(float).ravel(), unit, f"{store}: {name}")
    attrs = {"standard_name": "air_temperature", "units": "degC"}
    attrs |= {key: original.attrs[key] for key in _KEPT_ATTRS if key in original.attrs}
    coords: dict[Hashable, xr.Variable] = {
        axis: dataset[axis].variable for axis in ("time", "lat", "lon")
    }
    if (bounds := _bounds(dataset)) is not None:
        coords[bounds] = dataset[bounds].variable.compute()
    if (heights := _heights(dataset, dims, store)) is not None:
        coords["elevation"] = heights
    grid = xr.Dataset({"tas": (tas.dims, in_celsius(tas.data, unit), attrs)}, coords, dataset.attrs)
    if not store.is_temporary:
        # By these the methods tell a layout that is hopeless for a few cells.
        grid["tas"].encoding["preferred_chunks"] = _stored_chunks(original)
        return grid
    check_loadable(store, tas.size // tas.sizes["time"], tas.sizes["time"], cost=16)
    return grid.compute(scheduler="synchronous").chunk(tas.chunksizes)


def _on_valid_times(dataset: xr.Dataset, store: Store) -> xr.Dataset:
    """Name the time axis. From GRIB, "time" is when a forecast began."""
    if "valid_time" in dataset.coords and dataset["valid_time"].dims == ("time",):
        dataset = dataset.assign_coords(time=dataset["valid_time"].variable)
    return with_time_axis(dataset, str(store))


def _chunks(variable: xr.DataArray, dims: tuple[Hashable, ...]) -> dict[Hashable, int]:
    """Follow the file's own chunks, joining small ones in time so that the graph stays small."""
    if not (own := _stored_chunks(variable)):
        return {"time": _TIMES, **dict.fromkeys(dims, _CELLS)}
    return own | {"time": own["time"] * max(1, _LEAST_CHUNK // prod(own.values()))}


def _stored_chunks(variable: xr.DataArray) -> dict[Hashable, int]:
    own = variable.encoding.get("chunks") or variable.encoding.get("chunksizes") or ()
    return dict(zip(variable.dims, own, strict=True)) if len(own) == variable.ndim else {}


def _bounds(dataset: xr.Dataset) -> Hashable | None:
    name = dataset["time"].attrs.get("bounds") or dataset["time"].encoding.get("bounds")
    return name if name in dataset.variables else None


def _heights(dataset: xr.Dataset, dims: tuple[Hashable, ...], store: Store) -> xr.Variable | None:
    """Return the ground's height in each cell, from its elevation or its geopotential."""
    name, scale = find(dataset, "elevation"), 1.0
    if name is None and isinstance(store.location, str):
        return None
    if name is None and "z" in dataset and "**2" in str(dataset["z"].attrs.get("units")):
        name, scale = "z", 1 / _GRAVITY
    if name is None or not set(dims) <= set(dataset[name].dims) <= {"time", *dims}:
        return None
    heights = dataset[name].variable.isel(time=0, missing_dims="ignore")
    scale *= metres_per(heights.attrs.get("units"))
    attrs = {"standard_name": "surface_altitude", "units": "m"}
    return xr.Variable(heights.dims, np.asarray(heights, float) * scale, attrs)


def as_stations(grid: xr.Dataset, store: Store) -> xr.Dataset:
    """Make a station of each cell, so that a small grid can stand beside real stations."""
    dims = grid_dims(grid)
    cells = grid.drop_dims(set(grid.dims) - {"time", *dims})
    check_loadable(store, prod(grid.sizes[dim] for dim in dims), grid.sizes["time"], cost=64)
    cells = cells.stack(station=dims, create_index=False)
    places = zip(cells["lat"].to_numpy(), cells["lon"].to_numpy(), strict=True)
    return cells.assign_coords(station=[f"{store.stem} {lat:.3f},{lon:.3f}" for lat, lon in places])
