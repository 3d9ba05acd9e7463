"""Copying a store to netCDF or CSV, for those who do not use Zarr."""

import csv
import re
from collections.abc import Hashable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.io.drafts import replacing
from xtobias.io.store import open_store
from xtobias.io.store.conventions import date_dims, remove_conventions
from xtobias.stations.cf import flag_bits
from xtobias.stations.text import printable

NETCDF, CSV = (".nc", ".nc4"), (".csv",)

_VALUES_AT_ONCE = 2**22
# What a spreadsheet would run, with the wide forms of these signs. A plain number is harmless.
_FORMULA = re.compile(r"(?![+-]\d+(\.\d+)?$)\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def check_exportable(path: Path) -> None:
    """Raise if a file of this name could not be written."""
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path} cannot be written. Name a file, in a folder that exists.")
    if path.suffix.lower() in NETCDF and not find_spec("netCDF4"):
        raise ImportError("Writing netCDF needs netCDF4. Install it, or write .zarr or .csv.")


def export(store: Path, path: Path) -> list[Path]:
    """Copy a store, a part at a time, in the format that `path` names. Return what was written."""
    if path.suffix.lower() in NETCDF:
        dataset = open_store(store, cf=True)
        for variable in dataset.data_vars.values():
            variable.encoding["zlib"] = variable.dtype.kind in "fiu" and variable.ndim > 0
        with replacing(path) as draft:
            dataset.to_netcdf(draft, engine="netcdf4")
        return [path]
    dataset = open_store(store)
    files = tables(dataset, path)
    for dim, file in files.items():
        _write_table(dataset.drop_dims(files.keys() - {dim}), dim, file)
    return list(files.values())


def tables(dataset: xr.Dataset, path: Path) -> dict[Hashable, Path]:
    """Return the CSV file for each dimension of dates, or none if `path` names netCDF.

    A table has one kind of date, so the days of an ensemble go into ``<name>.day.csv``.
    """
    if path.suffix.lower() in NETCDF:
        return {}
    dims = sorted(date_dims(dataset), key=lambda dim: dim != "time")
    return {d: path if d == dims[0] else path.with_suffix(f".{d}{path.suffix}") for d in dims}


def open_result(place: str) -> xr.Dataset:
    """Open a store, or its copy in netCDF."""
    if place.lower().endswith(CSV):
        raise ValueError(f"{place} is a table, which lacks the attributes. Use .zarr or .nc.")
    if place.lower().endswith(NETCDF) and not Path(place).is_dir():
        return remove_conventions(xr.open_dataset(place, chunks={}))
    return open_store(place)


def _write_table(dataset: xr.Dataset, dim: Hashable, path: Path) -> None:
    """Write a row for each station and date. Any further dimension is spread over columns."""
    times = dataset[dim].dt
    is_daily = not (times.hour.any() or times.minute.any())
    dates = times.strftime("%Y-%m-%d" if is_daily else "%Y-%m-%d %H:%M").to_numpy()
    dataset = dataset.assign_coords({dim: dates})
    stations = dataset.sizes["station"]
    per_row = sum(v.size for v in dataset.data_vars.values()) // (stations * len(dates)) + 1
    rows = max(_VALUES_AT_ONCE // per_row, 1)
    # Excel takes the file for UTF-8 only if it starts with a mark.
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        for first in range(0, stations, step := max(rows // len(dates), 1)):
            for start in range(0, len(dates), rows):
                part = {"station": slice(first, first + step), dim: slice(start, start + rows)}
                _frame(dataset.isel(part).compute(), dim).to_csv(
                    file, header=first == start == 0, index=False, quoting=csv.QUOTE_NONNUMERIC
                )


def _frame(dataset: xr.Dataset, dim: Hashable) -> pd.DataFrame:
    sizes = {axis: dataset.sizes[axis] for axis in ("station", dim)}
    described = [name for name, v in dataset.coords.items() if v.dims == ("station",)]
    columns = {}
    for name in dict.fromkeys([*sizes, *described, *dataset.data_vars]):
        variable = dataset[name].variable
        others = {axis: n for axis, n in variable.sizes.items() if axis not in sizes}
        values = xr.Variable(variable.dims, _cells(variable.to_numpy())).set_dims(sizes | others)
        for index in np.ndindex(*others.values()):
            labels = (dataset[axis].to_numpy()[i] for axis, i in zip(others, index, strict=True))
            columns["_".join(map(str, [name, *labels]))] = values.data[:, :, *index].ravel()
    if "status" in columns:
        columns["flags"] = _flag_names(columns["status"], flag_bits(dataset["status"]))
    return pd.DataFrame(columns)


def _cells(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f":  # or a float32's last digits would be noise
        return values.astype(float).round(5)
    if values.dtype.kind not in "OTU":
        return values
    texts = map(printable, values.flat)
    safe = ["'" + text if _FORMULA.match(text) else text for text in texts]
    return np.array(safe, object).reshape(values.shape)


def _flag_names(status: np.ndarray, flags: dict[str, int]) -> np.ndarray:
    kinds, which = np.unique(status, return_inverse=True)
    names = [" ".join(name for name, bit in flags.items() if kind & bit) for kind in kinds]
    return np.array(names, object)[which]
