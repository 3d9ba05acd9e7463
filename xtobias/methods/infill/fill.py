"""Filling the gaps in daily Tx and Tn, and scoring the result on hidden years."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xtobias import blocks
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.origin import Origin
from xtobias.numerics.infill.record import METHODS, Estimator, fill, hour_classes
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice, check_count, check_flag
from xtobias.stations.network import on_axes
from xtobias.stations.sites import Sites, with_station_axis
from xtobias.stations.times import Calendar, with_every_day, with_time_axis
from xtobias.stations.variables import find, find_temperatures

ELEMENTS = {"tasmax": "maximum", "tasmin": "minimum"}
_DIMS = ("station", "time")


@dataclass(frozen=True)
class Records:
    """Daily records, with each station's neighbourhood: itself, then the others by distance."""

    dataset: xr.Dataset
    extremes: dict[str, Any]
    sites: Sites
    neighbourhoods: Ints
    year: Ints
    season: Floats

    @classmethod
    def of(cls, dataset: xr.Dataset, neighbours: int, names: Mapping[str, Hashable] | None) -> Self:
        """Check a user's Dataset."""
        check_count("neighbours", neighbours)
        dataset = with_every_day(with_time_axis(with_station_axis(dataset), "The daily dataset"))
        found = find_temperatures(dataset, tuple(ELEMENTS), names=names)
        extremes = {name: on_axes(found[name], *_DIMS).data for name in ELEMENTS}
        sites = Sites.of(dataset, "The daily dataset")
        if len(sites) < 2:
            raise ValueError(
                "Gaps are filled from neighbouring stations, but the dataset has only one. Read "
                "the neighbours with it, or join them with xarray.concat(..., dim='station')."
            )
        times = dataset["time"].to_numpy()
        calendar = Calendar.of(times)
        year, month, day = calendar.dates((calendar.hours(times) // 24).astype(int))
        season = np.asarray(month - 1 + (day - 0.5) / 31, float)
        return cls(dataset, extremes, sites, _nearest(sites, neighbours), year, season)

    def map(
        self,
        function: Callable[[Floats, Ints], blocks.Tiles],
        shapes: Mapping[str, tuple[type, Sequence[int]]],
        name: str,
    ) -> dict[str, Any]:
        """Call ``function(extremes, classes)`` on each neighbourhood, and stack the results."""
        arrays = self.extremes | {"hours": _reading_hours(self.dataset)}
        rows = list(np.sort(self.neighbourhoods))
        each = [1] * len(rows)
        return blocks.map_blocks(
            partial(_on_neighbourhood, function),
            list(self.neighbourhoods.argsort().argsort()),
            [None],
            {key: blocks.Source(array, rows, [slice(None)]) for key, array in arrays.items()},
            {
                key: blocks.Output(dtype, each, shape[:1], tuple(shape[1:]))
                for key, (dtype, shape) in shapes.items()
            },
            name=name,
        )


def _nearest(sites: Sites, count: int) -> Ints:
    by_label = np.argsort(sites.labels.astype(str))  # so that ties do not follow the input's order
    count = min(count + 1, len(sites))
    nearest = by_label[KDTree(sites.points[by_label]).query(sites.points, count)[1]]
    return np.array([[row, *near[near != row][: count - 1]] for row, near in enumerate(nearest)])


def _reading_hours(dataset: xr.Dataset) -> Any:
    """Return the hours as (station, time), with one column unless they vary in time."""
    hours = xr.DataArray(dataset.get("obs_hour", dataset.attrs.get("obs_hour", np.nan))).variable
    if hours.dtype.kind not in "fiu" or set(hours.dims) - set(_DIMS):
        raise ValueError(
            f"obs_hour holds {hours.dtype} along {hours.dims}. It must be hours from 0 to 24, for "
            "all stations, each station or each day. Drop it if the hours are unknown."
        )
    if hours.chunks is None and ((hours < 0) | (hours > 24)).any():
        raise ValueError(
            f"obs_hour runs from {float(hours.min()):g} to {float(hours.max()):g}. Use hours from "
            "0 to 24, so that 0700 is 7, and NaN where the hour is unknown."
        )
    sizes = {"station": dataset.sizes["station"], "time": hours.sizes.get("time", 1)}
    return hours.set_dims(sizes).data


def _on_neighbourhood(
    function: Callable[[Floats, Ints], blocks.Tiles],
    order: Ints,
    _: None,
    tasmax: Floats,
    tasmin: Floats,
    hours: Floats,
) -> blocks.Tiles:
    classes = np.broadcast_to(hour_classes(hours[order]), tasmax.shape)
    results = function(np.array([tasmax[order], tasmin[order]], float), classes)
    return {key: result[None] for key, result in results.items()}


def infill(
    dataset: xr.Dataset,
    *,
    method: str,
    neighbours: int,
    match_counts: bool,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Fill the gaps in Tx and Tn. See `WorkflowMethods.infill`."""
    check_choice("method", method, METHODS)
    check_flag("match_counts", match_counts)
    records = Records.of(dataset, neighbours, names)
    if "tasmax_infill_flag" in dataset or "tasmin_infill_flag" in dataset:
        raise ValueError(
            "The dataset has been infilled already, and its estimates would pass for records. "
            "Start from the original, or drop tasmax_infill_flag and tasmin_infill_flag."
        )
    shape = (len(records.season), len(ELEMENTS))
    results = records.map(
        partial(_fill_station, method, match_counts, records.season),
        {"values": (float, shape), "origin": (np.int8, shape)},
        "infill",
    )

    originals = [(names or {}).get(role) or find(records.dataset, role) for role in ELEMENTS]
    result = records.dataset.drop_vars(originals).assign_coords(records.sites.coords())
    for i, (name, extreme) in enumerate(ELEMENTS.items()):
        flag, long_name = f"{name}_infill_flag", f"daily {extreme} air temperature"
        inherited = records.dataset[originals[i]].attrs.get("ancillary_variables", "").split()
        attrs = cf.temperature_attrs(
            long_name, f"time: {extreme}", ancillary_variables=" ".join([*inherited, flag])
        )
        result[name] = _DIMS, results["values"][..., i].astype(records.extremes[name].dtype), attrs
        flag_attrs = cf.flag_attrs(f"origin of {long_name}", Origin, np.int8)
        result[flag] = _DIMS, results["origin"][..., i], flag_attrs
    title = "Daily temperature extremes with gaps filled from neighbours"
    options = {"estimator": method, "neighbours": neighbours, "match_counts": match_counts}
    return result.assign_attrs(cf.provenance("infill", title, **options))


def _fill_station(
    method: str, match_counts: bool, season: Floats, extremes: Floats, classes: Ints
) -> blocks.Tiles:
    estimator = Estimator(method, match_counts, season, classes)
    values, origin = fill(extremes, estimator, np.isnan(extremes[:, 0]))
    return {"values": values.T, "origin": origin.T}
