"""netCDF files and Zarr stores."""

import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xtobias.io.readers.archive import Archive, check_cells
from xtobias.io.readers.sources.files import stem
from xtobias.io.readers.text.dates import DAY
from xtobias.io.readers.text.names import POSITION, TEMPERATURES, unit_in
from xtobias.io.readers.text.scales import check_unit, in_celsius, infer_unit, without_codes
from xtobias.stations.sites import load_metadata, with_station_axis
from xtobias.stations.times import Calendar, with_time_axis
from xtobias.stations.variables import SPELLINGS, find

_AXES = ("station", "time")
_NAMING_ATTRS = ("station", "station_id", "datastream")
_SAMPLE = {"station": slice(64), "time": slice(9000)}


def add_store(path: Path, elements: tuple[str, ...], archive: Archive) -> None:
    """Load the `elements` that a store has."""
    with _opened(path, elements, archive) as records:
        check_cells(records.sizes["station"], records.sizes["time"], path)
        records = records.compute(scheduler="synchronous")
    archive.calendars.add(calendar := Calendar.of(records["time"].to_numpy()))
    seconds = np.round(calendar.hours(records["time"].to_numpy()) * 3600)
    if "tasmax" in elements:
        seconds = seconds // DAY * DAY
    stations = archive.number(records["station"].to_numpy().tolist())
    axes = np.repeat(stations, seconds.size), np.tile(seconds, stations.size)
    for element in filter(records.__contains__, elements):
        flags = records.get(f"{element}_failed")
        failed = False if flags is None else flags.to_numpy().ravel()
        archive.add(element, *axes, records[element].to_numpy().ravel(), failed)


def open_lazily(
    paths: list[Path], elements: tuple[str, ...], step: int, archive: Archive
) -> xr.Dataset | None:
    """Return a lone Zarr store unread, unless its times or quality flags need its values."""
    path, *others = paths
    if others or not path.is_dir():
        return None
    with _opened(path, elements, archive) as records:
        calendar = Calendar.of(records["time"].to_numpy())
        steps = calendar.hours(records["time"].to_numpy()) * 3600 / step
    if (steps % 1 != 0).any() or not set(records.data_vars) <= set(elements):
        return None
    check_cells(1, int(np.ptp(steps)), path)
    times = calendar.times(np.arange(steps[0], steps[-1] + 1) * (step / 3600))
    arrays = {str(k): v.data for k, v in records.reindex(time=times, copy=False).items()}
    return archive.dataset(arrays, archive.number(records["station"].to_numpy().tolist()), times)


@contextmanager
def _opened(path: Path, elements: tuple[str, ...], archive: Archive) -> Iterator[xr.Dataset]:
    """Open a store with our names, in °C and on (station, time), and note its metadata."""
    options: dict[str, Any] = {"engine": "zarr", "consolidated": False} if path.is_dir() else {}
    try:
        opened = xr.open_dataset(path, chunks={}, decode_timedelta=False, **options)
    except (OSError, ValueError, IndexError, TypeError, KeyError) as error:
        raise ValueError(
            f"{path} cannot be opened ({str(error).splitlines()[0][:200]}). Check that it is "
            "whole; netCDF-4 also needs pip install netCDF4."
        ) from None
    with opened:
        named = {name: role for role, name in archive.options.columns.items() if name != role}
        if absent := [name for name in named if name not in {*opened.variables, *opened.dims}]:
            raise ValueError(f"{path} has no {absent}. Choose among {list(opened.variables)[:20]}.")
        dataset = opened.drop_vars(named.values(), errors="ignore").rename(named)
        dataset = with_time_axis(_with_labels(dataset, path), str(path))
        _note_metadata(dataset, archive)
        yield _records(dataset, elements, path, archive)


def _with_labels(dataset: xr.Dataset, path: Path) -> xr.Dataset:
    """Label the stations. A lone one without a label is named by an attribute or by its file."""
    dataset = with_station_axis(dataset)
    labels = dataset["station"].to_numpy().tolist()
    if labels == [0]:
        labels = [str(dataset.attrs[name]) for name in _NAMING_ATTRS if name in dataset.attrs]
        labels = labels[:1] or [stem(path)]
    return dataset.assign_coords(
        station=[x.decode() if isinstance(x, bytes) else x for x in labels]
    )


def _note_metadata(dataset: xr.Dataset, archive: Archive) -> None:
    labels = dataset["station"].to_numpy().tolist()

    def per_station(name: str, default: object) -> list[Any]:
        if name not in dataset.variables:
            return [dataset.attrs.get(name, default)] * len(labels)
        variable = dataset.variables[name].isel(time=0, missing_dims="ignore")
        return np.broadcast_to(load_metadata(variable), len(labels)).tolist()

    places = np.array([per_station(name, np.nan) for name in POSITION], float)
    if "elevation" in dataset.coords and dataset["elevation"].attrs.get("units") in ("ft", "feet"):
        places[2] *= 0.3048
    archive.positions = dict(zip(labels, map(tuple, places.T), strict=True)) | archive.positions
    archive.zones |= dict(zip(labels, map(str, per_station("tz", "")), strict=True))
    if extremes := per_station("extremes", "")[0]:
        archive.attrs["extremes"] = extremes


def _records(
    dataset: xr.Dataset, elements: tuple[str, ...], path: Path, archive: Archive
) -> xr.Dataset:
    records = xr.Dataset(coords={name: dataset[name].to_numpy() for name in _AXES})
    for element in elements:
        name = find(dataset, element) if element in SPELLINGS else element
        if name in dataset.variables:
            records[element] = _on_axes(dataset, name, path).astype(float)
        elif element.startswith("obs_hour") and element in dataset.attrs:
            hour = dataset.assign({element: dataset.attrs[element]})
            records[element] = _on_axes(hour, element, path).astype(float)
        if element in records and element in TEMPERATURES:
            records[element] = _in_celsius(records[element], path, archive)
            for flags in str(dataset[name].attrs.get("ancillary_variables", "")).split():
                if flags in dataset and (bad := _bad_bits(dataset[flags].attrs)):
                    bits = _on_axes(dataset, flags, path).fillna(0).astype(np.int64)
                    records[f"{element}_failed"] = bits & bad != 0
    if set(records).isdisjoint(elements[:2]):
        raise ValueError(
            f"{path} has no variable known as {elements[0]} among {list(dataset.data_vars)[:20]}. "
            f"Name yours, as in columns={{{elements[0]!r}: 'name'}}."
        )
    return records


def _on_axes(dataset: xr.Dataset, name: Hashable, path: Path) -> xr.Variable:
    variable = dataset.variables[name].to_base_variable().squeeze()
    if not set(variable.dims) <= set(_AXES) or variable.dtype.kind not in "fiu":
        raise ValueError(
            f"{path}: {name!r} holds {variable.dtype} on {variable.dims}, but numbers on "
            "(station, time) are needed. Select from it with xarray, and use that Dataset."
        )
    return variable.set_dims({axis: dataset.sizes[axis] for axis in _AXES})


def _in_celsius(variable: xr.DataArray, path: Path, archive: Archive) -> xr.DataArray:
    """Convert lazily, after a look at the first corner of the values."""
    corner = variable.isel(_SAMPLE)
    values, times = load_metadata(corner).ravel(), corner["time"].to_numpy()
    unit = archive.options.units or unit_in(str(variable.attrs.get("units", "")))
    if unit is None:
        seconds = Calendar.of(times).hours(times) * 3600
        unit = infer_unit(values, seconds, None, path, archive.tally)
    check_unit(values, unit, f"{path}: {variable.name}")
    masked = xr.apply_ufunc(without_codes, variable, kwargs={"unit": unit}, dask="parallelized")
    return in_celsius(masked, unit).drop_attrs(deep=False)


def _bad_bits(attrs: dict[Hashable, Any]) -> int:
    """Return the bits of a quality variable that the ARM convention assesses as bad."""
    bits = {re.fullmatch(r"bit_(\d+)_assessment", str(name)): attrs[name] for name in attrs}
    return sum(1 << int(bit[1]) - 1 for bit, verdict in bits.items() if bit and verdict == "Bad")
