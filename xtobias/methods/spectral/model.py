"""The fitted spectral model as a Dataset: what each variable holds, and reading it back."""

from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from xtobias.methods.spectral.record import SubhourlyRecord
from xtobias.numerics.spectral.daylight import noons
from xtobias.numerics.spectral.process import Process
from xtobias.numerics.spectral.screening import ReportStatus
from xtobias.stations import cf

_AFTER_START = "hours after the first time"


def _plain(long_name: str, units: str = "1") -> dict[str, str]:
    return {"long_name": long_name, "units": units}


_VARIABLES: dict[str, tuple[tuple[str, ...], type, dict[str, Any]]] = {
    "log_likelihood": ((), float, _plain("approximate restricted log likelihood")),
    "converged": ((), bool, {"long_name": "whether the likelihood reached a maximum"}),
    "temporal_mean": (("time",), float, cf.temperature_attrs("network mean", "time: point")),
    "site_mean": (("station",), float, cf.difference_attrs("station mean less network mean")),
    "harmonics": ((), int, _plain("number of harmonics in the daily cycle of a site's mean")),
    "slow_scale": (("time",), float, _plain("cross-validated factor on the slow residual")),
    "status": (
        ("station", "time"),
        np.uint8,
        cf.flag_attrs("use of reading", ReportStatus, np.uint8),
    ),
    "alpha": ((), float, _plain("coefficient of partial differencing, for one time step")),
    "sunshine": (("time",), float, _plain("smoothed radiation as a share of its peak")),
    "sunshine_gain": ((), float, _plain("variability at peak sunshine over that in the dark")),
    "sunrise_offset": ((), float, _plain("start of the day regime after sunrise", "min")),
    "sunset_offset": ((), float, _plain("start of the night regime after sunset", "min")),
    "block_start": (("block",), float, _plain(f"start of night or day, {_AFTER_START}", "h")),
    "weight": (("regime", "block"), float, _plain("weight of the regime")),
    "weight_covariance": (
        ("block", "move", "other_move"),
        float,
        _plain("covariance of the logs of the sum and the ratio of the weights"),
    ),
    "log_amplitude": (
        ("regime", "frequency"),
        float,
        _plain("B-spline coefficients of half the log spectrum of partial differences in degC"),
    ),
    "coherence_range": (
        ("coherence_frequency",),
        float,
        _plain("B-spline coefficients of the range of coherence", "km"),
    ),
    "nugget": (
        ("coherence_frequency",),
        float,
        _plain("B-spline coefficients of the share of variance peculiar to a site"),
    ),
    "drop": (("day",), float, cf.difference_attrs("median size of the sharpest travelling drop")),
    "front_candidate": (("day",), bool, {"long_name": "whether a front seems to pass"}),
    "front": (("day",), bool, {"long_name": "whether a front is modelled"}),
    "front_time": (("station", "day"), float, _plain(f"start of the drop, {_AFTER_START}", "h")),
    "front_size": (("station", "day"), float, cf.difference_attrs("size of the drop")),
    "front_steepness": (("station", "day"), float, _plain("rate of the drop", "min-1")),
}
_INCOMPLETE = "The model has lost part of {}. Pass it without selecting from it."
_PROCESS = [field.name for field in fields(Process)]


def layout(
    record: SubhourlyRecord, centre: tuple[float, float]
) -> dict[str, tuple[Any, tuple[int, ...]]]:
    """Return the type and shape of each variable, which are known before any value is read."""
    sizes = {dim: len(coord[1]) for dim, coord in _coords(record).items()}
    sizes |= {"block": 2 * len(noons(record.axis, centre)) + 1, "move": 2, "other_move": 2}
    return {
        name: (dtype, tuple(sizes[dim] for dim in dims))
        for name, (dims, dtype, _) in _VARIABLES.items()
    }


def to_dataset(
    arrays: dict[str, Any],
    record: SubhourlyRecord,
    centre: tuple[float, float],
    attrs: dict[str, Any],
) -> xr.Dataset:
    """Label the arrays, and put the stations back in the user's order."""
    variables = {name: (dims, arrays[name], about) for name, (dims, _, about) in _VARIABLES.items()}
    model = xr.Dataset(variables, attrs=attrs | {"centre_lat": centre[0], "centre_lon": centre[1]})
    return model.isel(station=record.order.argsort()).assign_coords(_coords(record))


def read(model: xr.Dataset, record: SubhourlyRecord) -> tuple[dict[str, Any], tuple[float, float]]:
    """Return the arrays that drawing from a model needs, and its centre."""
    additions = ["harmonics", "slow_scale"]
    needed = [*_PROCESS, "front", *additions]
    if isinstance(model, xr.Dataset) and "sunshine" in model and {*model}.isdisjoint(additions):
        # An early model has the paper's constant site means, and no calibration.
        model = model.assign(harmonics=0, slow_scale=xr.ones_like(model["sunshine"]))
    if not isinstance(model, xr.Dataset) or not (
        {*needed} <= {*model.data_vars} and {"centre_lat", "centre_lon"} <= {*model.attrs}
    ):
        raise ValueError("model= is not a spectral model. Pass the result of fit_spectral, whole.")
    if cut := [name for name in needed if set(model[name].dims) != set(_VARIABLES[name][0])]:
        raise ValueError(_INCOMPLETE.format(cut))
    times = model["time"].to_numpy()
    if not record.is_at(times):
        raise ValueError(
            f"The model has {times.size} times from {times.flat[0]}, but the data have "
            f"{len(record.times)} from {record.times[0]}. Its weights belong to particular days: "
            "fit this period, or interpolate the model's and select from the result."
        )
    centre = float(model.attrs["centre_lat"]), float(model.attrs["centre_lon"])
    arrays = {name: model[name].transpose(*_VARIABLES[name][0]).data for name in needed}
    shapes = layout(record, centre)
    if cut := [name for name in needed if arrays[name].shape != shapes[name][1]]:
        raise ValueError(_INCOMPLETE.format(cut))
    return arrays, centre


def _coords(record: SubhourlyRecord) -> dict[Any, Any]:
    axis = record.axis
    spline = _plain("mean frequency of the B-spline", "d-1")
    return record.sites.coords() | {
        "time": ("time", record.times, cf.COORDINATE_ATTRS["time"]),
        "day": ("day", record.days, {"long_name": "date in UTC"}),
        "regime": ("regime", ["night", "day"], {"long_name": "regime"}),
        "frequency": ("frequency", axis.centres(axis.spectrum_basis), spline),
        "coherence_frequency": ("coherence_frequency", axis.centres(axis.coherence_basis), spline),
    }
