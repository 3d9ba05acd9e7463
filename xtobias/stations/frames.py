"""What pandas and pint hand over, as the plain Dataset that the methods expect."""

import re
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.stations.units import parse_unit

STATION_NAMES = ("station", "stations", "site", "sites", "location", "station_id", "stid", "id")

# As in "tas (°C)", "tmax [K]" and "temp_f".
_LABELLED = re.compile(r"(.+?)(?:\s*[(\[](.+)[)\]]|_(?:deg_?)?(\w+))")


def from_frame(frame: pd.DataFrame, named: Collection[Hashable]) -> xr.Dataset:
    """Lay out a long table, with a row for each station and time.

    A unit comes from a column's name, or else from ``frame.attrs["units"]``. A column drops
    the unit from its name, unless the user has `named` it.
    """
    units = frame.attrs.get("units")
    is_counter = frame.index.names == [None] and not isinstance(frame.index, pd.DatetimeIndex)
    frame = frame.reset_index(drop=is_counter)
    times = [name for name in frame if pd.api.types.is_datetime64_any_dtype(frame[name])]
    axes = [name for name in frame if str(name).lower() in STATION_NAMES][:1] + times[:1]
    if not times or frame.duplicated(axes).any():
        raise ValueError(
            "A DataFrame needs a column of datetimes and one named 'station', with one row for "
            "each pair. Pass any other table through xtobias.read_daily or xtobias.read_hourly."
        )
    dataset = frame.set_index(axes).to_xarray()
    for name in list(dataset.data_vars):
        label = _LABELLED.fullmatch(str(name))
        if label and (unit := parse_unit(label[2] or label[3])):
            dataset[name].attrs["units"] = unit
            if name not in named and label[1] not in dataset:
                dataset = dataset.rename({name: label[1]})
        elif units is not None:
            dataset[name].attrs["units"] = units
    return dataset


def with_plain_arrays(dataset: xr.Dataset) -> xr.Dataset:
    """Move pint's units to the attributes, and turn pandas's nullable numbers into floats."""
    plain: dict[Hashable, xr.Variable] = {}
    for name, variable in dataset.variables.items():
        if name in dataset.indexes:
            continue
        if not isinstance(variable.dtype, np.dtype):
            is_number = pd.api.types.is_numeric_dtype(variable.dtype)
            values = pd.array(variable.data).to_numpy(
                float if is_number else object, na_value=np.nan
            )
            plain[name] = xr.Variable(variable.dims, values, variable.attrs)
        # Asking for `data` at once would load a variable that is still on disk.
        elif hasattr(getattr(variable, "_data", None), "magnitude"):
            quantity = variable.data
            attrs = variable.attrs | {"units": f"{quantity.units:D}"}
            plain[name] = xr.Variable(variable.dims, quantity.magnitude, attrs)
    return dataset.assign(plain) if plain else dataset


def with_flat_labels(dataset: xr.Dataset) -> xr.Dataset:
    """Label stacked stations like "coop/7". The levels stay, as coordinates."""
    for dim in list(dataset.dims):
        if isinstance(index := dataset.indexes.get(dim), pd.MultiIndex):
            labels = ["/".join(map(str, levels)) for levels in index]
            dataset = dataset.reset_index(dim).assign_coords({dim: labels})
    return dataset


def with_fixed(dataset: xr.Dataset, names: list[Hashable]) -> xr.Dataset:
    """Take the time axis off variables that only repeat along it, as a table's columns do."""
    dated = [dim for dim, index in dataset.indexes.items() if holds_dates(index)]
    for name in names:
        variable = dataset.variables[name]
        along = [dim for dim in variable.dims if dim in dated]
        if len(along) != 1 or variable.size == 0:
            continue
        variable = variable.transpose(..., *along).compute(scheduler="synchronous")
        values = variable.to_numpy()
        absent = pd.isna(values)
        first = np.take_along_axis(values, absent.argmin(-1)[..., None], -1)
        if ((values == first) | absent).all():
            fixed = xr.Variable(variable.dims[:-1], first[..., 0], variable.attrs)
            dataset = dataset.drop_vars([name]).assign_coords({name: fixed})
    return dataset


def holds_dates(index: pd.Index) -> bool:
    """Whether an index is of dates, in any calendar."""
    return isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex)
