"""How a station's mean Tx and Tn, and their variability, depend on the hour of the reading."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.methods.daily_extremes import daily_extremes
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.common.reports import onto_hours
from xtobias.numerics.common.scores import average, window_means
from xtobias.stations import cf
from xtobias.stations.clocks import civil_to_utc
from xtobias.stations.network import on_axes
from xtobias.stations.sites import with_station_axis
from xtobias.stations.times import Calendar, with_time_axis
from xtobias.stations.variables import find_temperatures

_HOURS = list(range(1, 25))
_ON_SCALE = {"units": "degC", "units_metadata": "temperature: on_scale"}
_COUNT = {"long_name": "number of days averaged", "units": "1"}
_ATTRS = {
    "tasmax": {"long_name": "mean Tx", **_ON_SCALE},
    "tasmin": {"long_name": "mean Tn", **_ON_SCALE},
    "tasmax_bias": cf.difference_attrs("mean Tx minus that read at midnight"),
    "tasmin_bias": cf.difference_attrs("mean Tn minus that read at midnight"),
    "midrange_bias": cf.difference_attrs("mean (Tx + Tn) / 2 minus the true mean"),
    "tasmax_change": cf.difference_attrs("mean absolute daily change in Tx"),
    "tasmin_change": cf.difference_attrs("mean absolute daily change in Tn"),
}


def bias_by_hour(
    hourly: xr.Dataset, *, tz: object, max_missing: int, names: Mapping[str, Hashable] | None
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.bias_by_hour`."""
    dataset = find_temperatures(hourly, ("tas",), names=names)
    dataset = with_time_axis(with_station_axis(dataset), "The hourly dataset")
    if "realization" not in dataset.dims:
        dataset = dataset.expand_dims("realization")
    axes, draws = ("station", "time", "realization"), dataset.sizes["realization"]
    dataset["tas"] = on_axes(dataset["tas"], *axes)
    daily = daily_extremes(dataset, _HOURS, tz=tz, max_missing=max_missing, names=None)
    arrays = {name: daily[name].transpose(*axes, ...).data for name in ("tasmax", "tasmin")}
    arrays["tas"] = dataset["tas"].data

    calendar, zones = Calendar.of(daily["time"].to_numpy()), daily["tz"].to_numpy().tolist()
    hours, days = (calendar.hours(d["time"].to_numpy()) for d in (dataset, daily))
    rows, ones = [slice(row, row + 1) for row in range(len(zones))], [1] * len(zones)
    results = blocks.map_blocks(
        partial(_station_means, calendar, int(days[0] // 24)),
        zones,
        [hours],
        {name: blocks.Source(array, rows, [slice(None)]) for name, array in arrays.items()},
        {
            "means": blocks.Output(float, ones, [len(_HOURS)], (len(_ATTRS), draws)),
            "n_days": blocks.Output(np.int32, ones, [1]),
        },
        name="bias_by_hour",
    )

    result = xr.Dataset(
        {"n_days": ("station", results["n_days"][:, 0], _COUNT)},
        {
            name: c.variable
            for name, c in daily.coords.items()
            if c.dims in [("station",), ("obs_hour",)]
        },
        cf.provenance("bias_by_hour", "Bias by hour of the reading", max_missing=max_missing),
    )
    for index, (name, attrs) in enumerate(_ATTRS.items()):
        drawn, dims = results["means"][:, :, index], ("station", "obs_hour")
        result[name] = (dims, drawn.mean(axis=-1), attrs)
        if draws > 1:
            described = cf.difference_attrs(f"standard error of {attrs['long_name']}")
            result[f"{name}_standard_error"] = (dims, drawn.std(axis=-1, ddof=1), described)
            result[name].attrs["ancillary_variables"] = f"{name}_standard_error"
    return result


def _station_means(
    calendar: Calendar,
    first_day: int,
    zone: str,
    hours: Floats,
    tas: Floats,
    tasmax: Floats,
    tasmin: Floats,
) -> blocks.Tiles:
    """Average one station's extremes, shaped (1, day, draw, hour), over the days that all have."""
    extremes = np.stack([tasmax[0], tasmin[0]], axis=1)
    whole = np.isfinite(extremes).all(axis=(1, 2, 3))
    means = average(extremes[whole])
    changes = average(np.abs(np.diff(extremes, axis=0))[whole[:-1] & whole[1:]])

    days = np.arange(first_day - 1, first_day + len(whole))
    midnights = civil_to_utc(days, np.full(len(days), 24.0), zone, calendar)
    first = int(midnights[0])
    series = onto_hours(hours, plausible(tas), first, 24 * len(days))[0].T
    true = [window_means(draw, midnights - first, 24, trapezoid=False) for draw in series]
    midrange = means.mean(axis=0) - average(np.transpose(true)[whole])[:, None]
    statistics = np.stack([*means, *(means - means[..., -1:]), midrange, *changes])
    return {"means": statistics.transpose(2, 0, 1)[None], "n_days": np.array([[whole.sum()]])}
