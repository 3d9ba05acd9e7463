"""Combining stations that have gaps into one series."""

import re
from collections.abc import Hashable, Mapping
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.numerics.combine.network import Design, Link, solve
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice
from xtobias.stations.network import on_axes
from xtobias.stations.quantity import Quantity
from xtobias.stations.sites import load_metadata, with_station_axis
from xtobias.stations.times import with_time_axis

_Field = tuple[tuple[str, str], type, dict[str, Any]]


def combine(
    dataset: xr.Dataset,
    variable: Hashable,
    *,
    offsets: str,
    weights: str,
    base: tuple[int, int] | None,
    steps: object,
    groups: Hashable | None,
) -> xr.Dataset:
    """Fit a common series and station offsets. See `AnalysisMethods.combine`."""
    check_choice("offsets", offsets, ("monthly", "single"))
    check_choice("weights", weights, ("equal", "count"))
    dataset = with_time_axis(with_station_axis(dataset))
    if dataset.sizes["station"] == 0:
        raise ValueError("The dataset has no stations. Check the selection that made it.")
    quantity, array = Quantity.read(dataset, variable)
    index = dataset.indexes["time"]
    month, in_base = np.asarray(index.month) - 1, _in_base(np.asarray(index.year), base)
    design = Design(month, in_base, offsets == "monthly", weights == "count")
    step_index = _step_index(dataset, steps)
    group_labels, members = _groups(dataset, groups)

    fields = _fields(quantity, anomalies=base is not None, steps=steps is not None)
    rows = {"group": [1] * len(members), "station": list(map(len, members))}
    columns = {"time": len(index), "month": len(design.seasons), "test": 1}
    labels = dataset["station"].to_numpy()
    tiles = blocks.map_blocks(
        partial(_combine_group, quantity, design),
        [(labels[group], step_index[group]) for group in members],
        [None],
        {"values": blocks.Source(on_axes(array, "station", "time").data, members, [slice(None)])},
        {
            name: blocks.Output(dtype, rows[dims[0]], [columns[dims[1]]])
            for name, (dims, dtype, _) in fields.items()
        },
        name="combine",
    )

    result = xr.Dataset({k: (dims, tiles[k], attrs) for k, (dims, _, attrs) in fields.items()})
    result = result.isel(station=np.concatenate(members).argsort(), test=0, missing_dims="ignore")
    result = result.assign_coords(array.coords)
    if design.monthly:
        months = np.arange(1, 13, dtype=np.int32)
        result.coords["month"] = "month", months, {"long_name": "month of the year", "units": "1"}
    else:
        result = result.squeeze("month")
    if groups is None:
        result = result.squeeze("group")
    else:
        result.coords["station_group"] = "station", load_metadata(dataset[groups])
        result.coords["group"] = "group", group_labels, {"long_name": str(groups)}
        result["station_group"].attrs["long_name"] = f"{groups} of the station"
    for name in result.coords.keys() & cf.COORDINATE_ATTRS.keys():
        result[name].attrs = cf.COORDINATE_ATTRS[str(name)] | result[name].attrs
    options = {"offsets": offsets, "weights": weights, "base": base, "groups": groups}
    tested = {str(labels[i]): index[step_index[i]] for i in np.flatnonzero(step_index)}
    title = f"Station series of {variable}, combined by least squares"
    return result.assign_attrs(
        cf.provenance("combine", title, variable=variable, steps=tested, **options)
    )


def _fields(quantity: Quantity, *, anomalies: bool, steps: bool) -> dict[str, _Field]:
    """Return the dimensions, type and attributes of each result."""
    series, table = ("group", "time"), ("station", "time")
    offsets, tests = ("station", "month"), ("station", "test")
    estimates = {
        "combined": (series, quantity.level("combined {}")),
        "offset": (offsets, quantity.difference("station's offset from the combined {}")),
        "predicted": (table, quantity.level("combined {} plus the station's offset")),
    }
    if anomalies:
        estimates["anomaly"] = series, quantity.difference("anomaly of the combined {}")
    if steps:
        estimates["step"] = tests, quantity.difference("step in the station's {}")
    fields: dict[str, _Field] = {}
    for name, (dims, attrs) in estimates.items():
        error = f"{name}_standard_error"
        fields[name] = dims, float, attrs | {"ancillary_variables": error}
        error_attrs = quantity.difference("") | {"long_name": f"standard error of {name}"}
        fields[error] = dims, float, error_attrs
    fields["residual"] = table, float, quantity.difference("recorded minus predicted {}")
    fields["station_count"] = series, np.int32, {"long_name": "stations combined", "units": "1"}
    fields["status"] = offsets, np.int8, cf.flag_attrs("link to the other stations", Link, np.int8)
    if steps:
        fields["step_p_value"] = tests, float, {"long_name": "two-sided p-value", "units": "1"}
    return fields


def _combine_group(
    quantity: Quantity, design: Design, group: tuple[np.ndarray, Ints], _: None, values: Floats
) -> blocks.Tiles:
    labels, step_index = group
    results = solve(quantity.valid(values), design, step_index)
    unused = (results["status"] != Link.COMBINED).all(axis=1)
    partly = (results["status"] == Link.NO_OVERLAP).any(axis=1) & ~unused
    for left_out, when in ((unused, ""), (partly, " in some calendar months")):
        if left_out.any():
            warn(
                f"The stations {labels[left_out].tolist()} never overlap the rest{when}, so they "
                f"have no offset and are left out{when}. See the variable 'status'."
            )
    return {name: np.atleast_2d(result) for name, result in results.items()}


def _in_base(years: Ints, base: Any) -> Bools:
    if base is None:
        return np.zeros(len(years), bool)
    if np.shape(base) != (2,) or not all(isinstance(year, Integral) for year in base):
        raise ValueError(f"base={base!r} is unclear. Give the first and last year: (1961, 1990).")
    inside = (base[0] <= years) & (years <= base[1])
    if not inside.any():
        raise ValueError(
            f"base={base!r} holds none of the record. Choose years from {years[0]} to {years[-1]}."
        )
    return inside


def _step_index(dataset: xr.Dataset, steps: Any) -> Ints:
    """Return where in time each station's step starts, or 0 for a station without one."""
    stations, times = dataset.indexes["station"], dataset.indexes["time"]
    if isinstance(steps, xr.DataArray):
        steps = steps.to_series() if steps.ndim else steps.to_numpy()[()]
    if not isinstance(steps, Mapping | pd.Series):
        steps = {} if steps is None else dict.fromkeys(stations, steps)
    dates = times.year * 10_000 + times.month * 100 + times.day
    starts = np.zeros(len(stations), int)
    for label, date in steps.items():
        if label not in stations:
            raise ValueError(
                f"steps= names the station {label!r}. Use one such as {stations[0]!r}."
            )
        # Read as text, so that a date of any type serves in any calendar.
        parts = re.fullmatch(r"(\d{4})(?:-(0[1-9]|1[0-2])(?:-([0-3]\d)(?:[ T].*)?)?)?", str(date))
        start = np.searchsorted(dates, int("".join(parts.groups("01")))) if parts else 0
        if not 0 < start < len(times):
            raise ValueError(
                f"steps= has {date!r}, which is not a date within the record. Give one such as "
                f"'1985-06', after {times[0]} and no later than {times[-1]}."
            )
        starts[stations.get_loc(label)] = start
    return starts


def _groups(dataset: xr.Dataset, name: Hashable | None) -> tuple[np.ndarray, list[Ints]]:
    """Return the label and the stations of each group."""
    if name is None:
        return np.zeros(1), [np.arange(dataset.sizes["station"])]
    choices = [key for key, v in dataset.variables.items() if v.dims == ("station",)]
    if not isinstance(name, Hashable) or name not in choices:
        raise ValueError(
            f"groups= must name a variable with one label for each station, out of {choices}. "
            "Add one with .assign_coords(cell=('station', labels))."
        )
    values = load_metadata(dataset[name])
    if (unlabelled := pd.isna(values)).any():
        raise ValueError(
            f"{name!r} is missing for the stations "
            f"{dataset['station'].to_numpy()[unlabelled][:5].tolist()}. Label or drop them."
        )
    labels, which = np.unique(values, return_inverse=True)
    return labels, [np.flatnonzero(which == group) for group in range(len(labels))]
