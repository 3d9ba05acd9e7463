"""The common series of a network, with each station's offset from it."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.analysis.timeline import flagged
from xtobias.methods.combine import arguments, ensemble
from xtobias.methods.jobs.status import STATUS_TYPE, Status, status_attrs
from xtobias.numerics.combine.network import Departures, Design, Link, solve
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice, check_range
from xtobias.stations.network import on_axes
from xtobias.stations.periods import within_years
from xtobias.stations.quantity import Quantity
from xtobias.stations.sites import load_metadata, with_station_axis
from xtobias.stations.times import with_time_axis

_Field = tuple[tuple[str, ...], type, dict[str, Any]]


@dataclass(frozen=True)
class _Group:
    """A group's name in messages, and its stations' labels and steps."""

    where: str
    labels: np.ndarray
    step_index: Ints


def combine(
    dataset: xr.Dataset,
    variable: Hashable,
    *,
    offsets: str,
    weights: str,
    base: tuple[int, int] | None,
    steps: object,
    groups: Hashable | None,
    min_coverage: float,
) -> xr.Dataset:
    """Fit a common series and station offsets. See `AnalysisMethods.combine`."""
    check_choice("offsets", offsets, ("monthly", "single"))
    check_choice("weights", weights, ("equal", "count"))
    check_range("min_coverage", min_coverage, 0, 1)
    dataset = with_time_axis(with_station_axis(dataset))
    if dataset.sizes["station"] == 0:
        raise ValueError("The dataset has no stations. Check the selection that made it.")
    quantity, array = Quantity.read(dataset, variable)
    index = dataset.indexes["time"]
    year, month = np.asarray(index.year), np.asarray(index.month) - 1
    in_base = np.zeros(len(index), bool) if base is None else within_years("base", base, year)
    design = Design(month, in_base, offsets == "monthly", weights == "count")
    step_index = arguments.step_starts(dataset, steps)
    group_labels, members = arguments.station_groups(dataset, groups)
    # Each group checks its own values, unless the time axis alone has given the warning.
    base_to_check = base
    if base is not None:
        count = arguments.base_years(base, year, month, np.ones(len(index), bool))
        if arguments.is_thin(base, count):
            arguments.warn_of_base(base, count)
            base_to_check = None

    draws = array.sizes.get("realization", 1)
    fields = _fields(quantity, anomalies=base is not None, steps=steps is not None)
    if draws > 1:
        sources = ensemble.sources(dataset, quantity, array, design, members, min_coverage)
        fields |= _fields_of_draws(quantity, fields, recorded="recorded" in sources)
    else:
        sources = {
            "values": blocks.Source(on_axes(array, "station", "time").data, members, [slice(None)])
        }
    rows = {"group": [1] * len(members), "station": list(map(len, members))}
    columns = {"time": len(index), "month": len(design.seasons), "test": 1}
    labels = dataset["station"].to_numpy()
    names = ["" if groups is None else f" of {groups} {label}" for label in group_labels]
    tiles = blocks.map_blocks(
        partial(_combine_group, quantity, design, base_to_check),
        [_Group(name, labels[m], step_index[m]) for name, m in zip(names, members, strict=True)],
        [year],
        sources,
        {
            name: blocks.Output(
                dtype, rows[dims[0]], [columns[dims[1]]], (draws,) * (len(dims) - 2)
            )
            for name, (dims, dtype, _) in fields.items()
        },
        name="combine",
    )

    result = xr.Dataset({k: (dims, tiles[k], attrs) for k, (dims, _, attrs) in fields.items()})
    result = result.isel(station=np.concatenate(members).argsort(), test=0, missing_dims="ignore")
    result = result.assign_coords(array.coords)
    if draws > 1:
        result = result.transpose("realization", ...)
    if (cut := flagged(dataset, "incomplete_period")) is not None:
        bits = cut.any(set(cut.dims) - {"time"}).variable * STATUS_TYPE(Status.INCOMPLETE_PERIOD)
        result["period_status"] = bits.dims, bits.data, status_attrs()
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
    options |= {"min_coverage": min_coverage} if draws > 1 else {}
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


def _fields_of_draws(
    quantity: Quantity, fields: dict[str, _Field], *, recorded: bool
) -> dict[str, _Field]:
    """Return the results that draws change or add."""
    added: dict[str, _Field] = {}
    for name in filter(fields.__contains__, ("combined", "anomaly")):
        dims, _, attrs = fields[name]
        added[name] = (*dims, "realization"), float, attrs
        spread = quantity.difference("") | {"long_name": f"spread of the draws of {name}"}
        added[f"{name}_correction_error"] = dims, float, spread
        if recorded:
            units = {key: value for key, value in attrs.items() if key.startswith("units")}
            added[f"recorded_{name}"] = dims, float, units | {"long_name": f"{name} as recorded"}
    return added


def _combine_group(
    quantity: Quantity,
    design: Design,
    base: tuple[int, int] | None,
    group: _Group,
    year: Ints,
    values: Floats,
    recorded: Floats | None = None,
    means: Floats | None = None,
    sums: Floats | None = None,
) -> blocks.Tiles:
    departures = None if means is None or sums is None else Departures(means[0], sums)
    results = solve(quantity.valid(values), design, group.step_index, departures)
    if recorded is not None:
        before = solve(recorded, design, np.zeros_like(group.step_index))
        results |= {f"recorded_{name}": before[name] for name in ("combined", "anomaly")}
    unused = (results["status"] != Link.COMBINED).all(axis=1)
    partly = (results["status"] == Link.NO_OVERLAP).any(axis=1) & ~unused
    hint = "" if departures is None else " Periods under min_coverage= do not count."
    for left_out, when in ((unused, ""), (partly, " in some calendar months")):
        if left_out.any():
            warn(
                f"The stations {group.labels[left_out].tolist()} never overlap the rest{when}, so "
                f"they have no offset and are left out{when}. See the variable 'status'.{hint}"
            )
    if base is not None:
        count = arguments.base_years(base, year, design.month, results["station_count"] > 0)
        if arguments.is_thin(base, count):
            arguments.warn_of_base(base, count, group.where)
    drawn = () if departures is None else ("combined", "anomaly")
    return {k: v[None] if k in drawn else np.atleast_2d(v) for k, v in results.items()}
