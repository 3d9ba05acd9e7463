"""What CF asks of a store beyond what a result carries: adding it, and taking it off again."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xtobias.stations.cf import COORDINATE_ATTRS, options_of
from xtobias.stations.periods import Frequency
from xtobias.stations.times import Calendar

# These attributes mark the variables that a store adds.
_LABELS = "xtobias_labels"
_FREQ = "xtobias_freq"

# The frequencies that dates can show by themselves. Seasons and shifted years must be stated.
_EVIDENT = ("D", "MS", "YS")
_REAL_CALENDARS = ("standard", "proleptic_gregorian", "julian")
_NO_LEAP_SECONDS = "leap_seconds: none"


def date_dims(dataset: xr.Dataset) -> list[Hashable]:
    """Return the dimensions that are labelled with dates."""
    return [
        dim
        for dim, index in dataset.indexes.items()
        if dim in dataset.dims and (index.dtype.kind == "M" or isinstance(index, xr.CFTimeIndex))
    ]


def add_conventions(dataset: xr.Dataset, stored: xr.Dataset | None = None) -> xr.Dataset:
    """Return the CF-1.11 form of a Dataset, with the same bounds as a `stored` one if given."""
    dataset = dataset.copy().assign_attrs(Conventions="CF-1.11")
    for name, variable in dataset.variables.items():
        # A selection can leave these pointing at nothing.
        for key in ("bounds", "ancillary_variables"):
            linked = str(variable.attrs.pop(key, variable.encoding.get(key, ""))).split()
            if present := [other for other in linked if other in dataset.variables]:
                variable.attrs[key] = " ".join(present)
        if name in ("lat", "lon") and not variable.attrs:
            variable.attrs = COORDINATE_ATTRS[str(name)]
    dated = date_dims(dataset)
    for dim in dated:
        if dim == "time":
            dataset[dim].attrs = COORDINATE_ATTRS["time"] | dataset[dim].attrs
        if getattr(dataset.indexes[dim], "calendar", "standard") in _REAL_CALENDARS:
            dataset[dim].attrs.setdefault("units_metadata", _NO_LEAP_SECONDS)
        dataset = _with_bounds(dataset, dim, stored)
    series = [v for v in dataset.data_vars.values() if set(v.dims) & set(dated)]
    series = [variable for variable in series if _FREQ not in variable.attrs]
    if "station" in dataset.coords:
        is_lone = "station" not in dataset.dims
        if series and all(is_lone or "station" in variable.dims for variable in series):
            dataset.attrs["featureType"] = "timeSeries"
        dataset = _with_labels_aside(dataset, "station")
    for dim in list(dataset.dims):
        if dim in dataset.indexes and dim not in dated and dataset[dim].dtype.kind in "OTU":
            dataset = _with_labels_aside(dataset, dim)
    return dataset


def remove_conventions(dataset: xr.Dataset) -> xr.Dataset:
    """Take off the variables and the links that `add_conventions` added."""
    for name, variable in dict(dataset.variables).items():
        if variable.attrs.get("units_metadata") == _NO_LEAP_SECONDS:
            del dataset.variables[name].attrs["units_metadata"]
        elif _FREQ in variable.attrs:
            dataset = dataset.drop_vars([name])
            dataset[variable.dims[0]].attrs.pop("bounds", None)
        elif _LABELS in variable.attrs:
            attrs = {k: v for k, v in variable.attrs.items() if k not in (_LABELS, "cf_role")}
            labels = (variable.dims, variable.to_numpy(), attrs)
            dataset = dataset.drop_vars([name]).assign_coords({variable.attrs[_LABELS]: labels})
    return dataset


def _with_labels_aside(dataset: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Move labels to an auxiliary coordinate, as CF has no coordinate variables of text."""
    labels, dataset = dataset[dim], dataset.drop_vars([dim])
    attrs = labels.attrs | {_LABELS: dim}
    if dim == "station":
        attrs = COORDINATE_ATTRS["station"] | attrs
        if not any("cf_role" in variable.attrs for variable in dataset.variables.values()):
            attrs["cf_role"] = "timeseries_id"
    name = _unused(f"{dim}_id", dataset)
    return dataset.assign_coords({name: (labels.dims, labels.to_numpy(), attrs)})


def _with_bounds(dataset: xr.Dataset, dim: Hashable, stored: xr.Dataset | None) -> xr.Dataset:
    times = dataset[dim].to_numpy()
    if "bounds" in dataset[dim].attrs or times.size == 0 or dataset[dim].isnull().any():
        return dataset
    name = _unused(f"{dim}_bnds", dataset)
    calendar = Calendar.of(times)
    hours = calendar.hours(times)
    options = options_of(dataset)
    if stored is not None:
        freq = stored[name].attrs.get(_FREQ) if name in stored.variables else None
    elif _holds_instants(dataset, dim):
        freq = None
    else:
        freq = _find_freq(hours, calendar, options.get("freq", "D" if dim == "day" else None))
    if freq is None:
        return dataset
    if (days := _periods(hours, calendar, freq)) is None:
        raise ValueError(
            f"The store has {dim} at the frequency {freq!r}, and the new dates do not. "
            "Write them to a store of their own."
        )
    edges = calendar.times(days * 24 + options.get("target_hour", 24) - 24)
    dataset[dim].attrs["bounds"] = name
    return dataset.assign({name: ((dim, _unused("bnds", dataset)), edges, {_FREQ: freq})})


def _holds_instants(dataset: xr.Dataset, dim: Hashable) -> bool:
    methods = [v.attrs.get("cell_methods") for v in dataset.data_vars.values() if dim in v.dims]
    return {method for method in methods if method} == {f"{dim}: point"}


def _find_freq(hours: np.ndarray, calendar: Calendar, stated: str | None) -> str | None:
    """Return the frequency that the times show, or None if there is any doubt."""
    for freq in [stated] if stated and _is_frequency(stated) else _EVIDENT:
        days = _periods(hours, calendar, freq)
        # A stated frequency outlives resampling, so some periods must be seen to touch.
        if days is not None and (
            np.any(days[:-1, 1] == days[1:, 0]) or (len(days) == 1 and freq == stated)
        ):
            return freq
    return None


def _periods(hours: np.ndarray, calendar: Calendar, freq: str) -> np.ndarray | None:
    """Return the first day of each period and of the next, if the times can label such periods."""
    if np.ptp(hours % 24) > 0:
        return None
    days = (hours // 24).astype(np.int64)
    bounds = np.stack(Frequency.parse(freq).bounds(calendar, days), axis=1)
    return bounds if np.array_equal(bounds[:, 0], days) else None


def _is_frequency(name: str) -> bool:
    try:
        Frequency.parse(name)
    except ValueError:
        return False
    return True


def _unused(name: str, dataset: xr.Dataset) -> str:
    while name in dataset.variables or dataset.sizes.get(name, 2) != 2:
        name += "_"
    return name
