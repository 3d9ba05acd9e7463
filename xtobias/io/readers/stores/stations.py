"""Stores of stations."""

import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from xtobias.io.readers.intake import Intake
from xtobias.io.readers.limits import check_cells
from xtobias.io.readers.sources.source import DataSource, Store
from xtobias.io.readers.stores.grids import as_grid, as_stations
from xtobias.io.readers.stores.opening import check_loadable, open_unread
from xtobias.io.readers.text.dates import DAY
from xtobias.io.readers.text.names import POSITION, TEMPERATURES, unit_in
from xtobias.io.readers.text.scales import check_unit, in_celsius, infer_unit, without_codes
from xtobias.io.readers.windows import EXTREMES, FILING, HOURS
from xtobias.stations.frames import holds_dates
from xtobias.stations.grids import grid_dims
from xtobias.stations.sites import load_metadata, with_station_axis
from xtobias.stations.text import decoded
from xtobias.stations.times import Calendar, with_time_axis
from xtobias.stations.units import metres_per
from xtobias.stations.variables import SPELLINGS, find

_AXES = ("station", "time")
_NAMING_ATTRS = ("station", "station_id", "datastream")
_MARKS = tuple(f"{element}_sampled" for element in EXTREMES)
_IN_DEGREES = (*TEMPERATURES, *(f"{element}_other_window" for element in EXTREMES))
_SAMPLE = {"station": slice(64), "time": slice(9000)}


def add_store(store: Store, elements: tuple[str, ...], intake: Intake) -> None:
    """Load the `elements` that a store has."""
    with _opened(store, elements, intake, is_lazy=False) as records:
        records = records.compute(scheduler="synchronous")
    intake.calendars.add(calendar := Calendar.of(records["time"].to_numpy()))
    seconds = np.round(calendar.hours(records["time"].to_numpy()) * 3600)
    if "tasmax" in elements:
        seconds = seconds // DAY * DAY
    stations = intake.number(records["station"].to_numpy().tolist())
    axes = np.repeat(stations, seconds.size), np.tile(seconds, stations.size)
    for element in filter(records.__contains__, elements):
        failed, sampled = (
            records[name].to_numpy().ravel() if name in records else False
            for name in (f"{element}_failed", f"{element}_sampled")
        )
        intake.add(element, *axes, records[element].to_numpy().ravel(), failed, sampled)


def open_lazily(
    sources: list[DataSource], elements: tuple[str, ...], step: int, intake: Intake
) -> xr.Dataset | None:
    """Return a lone Zarr store unread, unless its times or quality flags need its values."""
    store, *others = sources
    if others or not (isinstance(store, Store) and store.is_zarr):
        return None
    with _opened(store, elements, intake, is_lazy=True) as records:
        calendar = Calendar.of(records["time"].to_numpy())
        steps = calendar.hours(records["time"].to_numpy()) * 3600 / step
    if (steps % 1 != 0).any() or not set(records.data_vars) <= {*elements, *_MARKS}:
        return None
    check_cells(store, 1, int(np.ptp(steps)), cost=64)
    times = calendar.times(np.arange(steps[0], steps[-1] + 1) * (step / 3600))
    records = records.reindex(time=times, copy=False, fill_value=dict.fromkeys(_MARKS, False))
    if marks := [name for name in _MARKS if name in records]:
        intake.tally.remark(
            "sampled",
            f"{store} marks, in {' and '.join(marks)}, values that are the extremes of hourly "
            "reports, which fall short of a thermometer's. Mask them with .where() if the reports "
            "were few.",
        )
    arrays = {str(k): v.data for k, v in records.items()}
    return intake.dataset(arrays, intake.number(records["station"].to_numpy().tolist()), times)


@contextmanager
def _opened(
    store: Store, elements: tuple[str, ...], intake: Intake, *, is_lazy: bool
) -> Iterator[xr.Dataset]:
    """Open a store with our names, in °C and on (station, time), and note its metadata."""
    with open_unread(store, intake.options) as dataset:
        if grid_dims(dataset) and not intake.options.is_daily:
            dataset = as_stations(as_grid(dataset, store, intake.options), store)
        if not is_lazy:
            times = max((n for d, n in dataset.sizes.items() if _is_time(dataset, d)), default=1)
            cells = max((_cells(dataset, element) for element in elements[:2]), default=0)
            check_loadable(store, cells // max(times, 1), times, cost=64)
        dataset = dataset.assign(
            {name: _in_own_chunks(dataset[name]) for name in dataset.data_vars}
        )
        dataset = with_time_axis(_with_labels(dataset, store, intake), str(store))
        _note_metadata(dataset, intake)
        records = _records(dataset, elements, store, intake)
        yield records.assign(_marks(dataset, records, store, intake, is_lazy=is_lazy))


def _is_time(dataset: xr.Dataset, dim: Hashable) -> bool:
    return dim in dataset.indexes and holds_dates(dataset.indexes[dim])


def _cells(dataset: xr.Dataset, element: str) -> int:
    name = find(dataset, element)
    return 0 if name is None else dataset[name].size


def _in_own_chunks(array: xr.DataArray) -> xr.Variable:
    if array.chunks or array.dtype.kind not in "fiub":
        return array.variable
    return array.variable.chunk(
        dict(zip(array.dims, array.encoding.get("chunks") or (), strict=False))
    )


def _with_labels(dataset: xr.Dataset, store: Store, intake: Intake) -> xr.Dataset:
    """Label the stations. A lone one without a label is named by an attribute or by its file."""
    dataset = with_station_axis(
        dataset, lambda why: intake.tally.remark("encoding", f"{store}: {why}")
    )
    labels = dataset["station"].to_numpy().tolist()
    if labels == [0]:
        labels = [str(dataset.attrs[name]) for name in _NAMING_ATTRS if name in dataset.attrs]
        labels = labels[:1] or [store.stem]
    return dataset.assign_coords(station=labels)


def _per_station(dataset: xr.Dataset, name: str, default: object) -> list[Any]:
    if name not in dataset.variables:
        return [dataset.attrs.get(name, default)] * dataset.sizes["station"]
    variable = dataset.variables[name].isel(time=0, missing_dims="ignore")
    values = np.broadcast_to(load_metadata(variable), dataset.sizes["station"]).tolist()
    return [decoded(value, set()) for value in values]


def _note_metadata(dataset: xr.Dataset, intake: Intake) -> None:
    labels = dataset["station"].to_numpy().tolist()
    places = np.array([_per_station(dataset, name, np.nan) for name in POSITION], float)
    if "elevation" in dataset.coords:
        places[2] *= metres_per(dataset["elevation"].attrs.get("units"))
    intake.positions = dict(zip(labels, map(tuple, places.T), strict=True)) | intake.positions
    intake.zones |= dict(zip(labels, map(str, _per_station(dataset, "tz", "")), strict=True))


def _marks(
    dataset: xr.Dataset, records: xr.Dataset, store: Store, intake: Intake, *, is_lazy: bool
) -> dict[str, xr.Variable]:
    """Mark each extreme of hourly reports, as what a store says of itself is not true of others."""
    kinds = _per_station(dataset, "extremes", "")
    by_station = xr.Variable("station", [kind == "sampled" for kind in kinds])
    is_whole = is_lazy and by_station.all() and dataset.variables.keys().isdisjoint(_MARKS)
    if kinds[0] and (is_whole or kinds[0] != "sampled"):
        intake.attrs["extremes"] = kinds[0]
    marks = {}
    for element, name in zip(EXTREMES, _MARKS, strict=True):
        if element not in records or is_whole:
            continue
        known = records[element].variable.notnull()
        if name in dataset.variables:
            marks[name] = known & (_on_axes(dataset, name, store) > 0)
        elif by_station.any():
            marks[name] = known & by_station
    return marks


def _records(
    dataset: xr.Dataset, elements: tuple[str, ...], store: Store, intake: Intake
) -> xr.Dataset:
    records = xr.Dataset(coords={name: dataset[name].to_numpy() for name in _AXES})
    for element in elements:
        name = find(dataset, element) if element in SPELLINGS else element
        if name in dataset.variables:
            records[element] = _on_axes(dataset, name, store).astype(float)
        elif element in HOURS + FILING and element in dataset.attrs:
            hour = dataset.assign({element: dataset.attrs[element]})
            records[element] = _on_axes(hour, element, store).astype(float)
        if element in records and element in _IN_DEGREES:
            if str(dataset[name].attrs.get("long_name")).startswith("corrected daily"):
                intake.attrs["xtobias_method"] = "correct"  # so that it is not corrected twice
            records[element] = _in_celsius(records[element], store, intake)
            for flags in str(dataset[name].attrs.get("ancillary_variables", "")).split():
                if flags in dataset and (bad := _bad_bits(dataset[flags].attrs)):
                    bits = _on_axes(dataset, flags, store).fillna(0).astype(np.int64)
                    records[f"{element}_failed"] = bits & bad != 0
    if set(records).isdisjoint(elements[:2]):
        raise ValueError(
            f"{store} has no variable known as {elements[0]} among {list(dataset.data_vars)[:20]}. "
            f"Name yours, as in columns={{{elements[0]!r}: 'name'}}."
        )
    return records


def _on_axes(dataset: xr.Dataset, name: Hashable, store: Store) -> xr.Variable:
    variable = dataset.variables[name].to_base_variable().squeeze()
    if not set(variable.dims) <= set(_AXES) or variable.dtype.kind not in "fiub":
        raise ValueError(
            f"{store}: {name!r} holds {variable.dtype} on {variable.dims}, but numbers on "
            "(station, time) are needed. Select from it with xarray, and use that Dataset."
        )
    return variable.set_dims({axis: dataset.sizes[axis] for axis in _AXES})


def _in_celsius(variable: xr.DataArray, store: Store, intake: Intake) -> xr.DataArray:
    """Convert lazily, after a look at the first corner of the values."""
    corner = variable.isel(_SAMPLE)
    values, times = load_metadata(corner).ravel(), corner["time"].to_numpy()
    unit = intake.options.units or unit_in(str(variable.attrs.get("units", "")))
    if unit is None:
        seconds = Calendar.of(times).hours(times) * 3600
        unit = infer_unit(values, seconds, None, store, intake.tally)
    check_unit(values, unit, f"{store}: {variable.name}")
    masked = xr.apply_ufunc(without_codes, variable, kwargs={"unit": unit}, dask="parallelized")
    return in_celsius(masked, unit).drop_attrs(deep=False)


def _bad_bits(attrs: dict[Hashable, Any]) -> int:
    """Return the bits of a quality variable that the ARM convention assesses as bad."""
    bits = {re.fullmatch(r"bit_(\d+)_assessment", str(name)): attrs[name] for name in attrs}
    return sum(1 << int(bit[1]) - 1 for bit, verdict in bits.items() if bit and verdict == "Bad")
