"""Fitting the spectral model to a high-frequency network."""

import re
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.spectral import model as spectral_model
from xtobias.methods.spectral.positions import check_sun
from xtobias.methods.spectral.record import SubhourlyRecord
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.spectral import calibration, daylight, fitting, means
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.decomposition import decompose
from xtobias.numerics.spectral.likelihood import SpectralLikelihood
from xtobias.numerics.spectral.places import CentredPositions, centre_of
from xtobias.numerics.spectral.screening import ReportStatus
from xtobias.stations.arguments import check_choice, check_range
from xtobias.stations.cf import provenance

_LEAST_STATIONS = 2
_LARGEST_OFFSET_MINUTES = 720


def fit_spectral(
    dataset: xr.Dataset,
    *,
    kind: str = "evolutionary",
    radiation: Hashable | bool = True,
    fronts: Any = (),
    offsets: tuple[float, float] | None = None,
    names: Mapping[str, Hashable] | None = None,
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.fit_spectral`."""
    check_choice("kind", kind, fitting.KINDS)
    hours = _offsets_in_hours(offsets)
    record = SubhourlyRecord(dataset, names, _LEAST_STATIONS)
    front_days = _front_days(fronts, record)
    source, measured = record.radiation(radiation)
    centre = centre_of(record.sites.lat[record.order], record.sites.lon[record.order])
    arrays = blocks.call(
        partial(_fit, record.places(centre), record.axis, kind, front_days, hours),
        {"values": record.values, "radiation": measured},
        spectral_model.layout(record, centre),
        name="fit_spectral",
    )
    if not blocks.is_lazy(arrays["converged"]) and not arrays["converged"]:
        warn("The spectral fit did not converge. Check the record, and model['status'].")
    attrs = provenance(
        "fit_spectral",
        "Nonstationary spectral model of air temperature",
        kind=kind,
        radiation=source or False,
        fronts="auto" if front_days is None else [_date(day) for day in record.days[front_days]],
        offsets=offsets,
    )
    return spectral_model.to_dataset(arrays, record, centre, attrs)


def _fit(
    stations: CentredPositions,
    axis: Axis,
    kind: str,
    front_days: Bools | None,
    offsets: tuple[float, float] | None,
    *,
    values: Floats,
    radiation: Floats,
) -> dict[str, Any]:
    parts = decompose(values, stations, axis, front_days, _LEAST_STATIONS)
    check_sun(parts, axis)
    filled = means.fill(parts.anomalies, parts.stations.points, axis)
    mean = means.temporal_mean(filled, axis)
    likelihood = SpectralLikelihood(
        filled - mean, np.isfinite(parts.anomalies), parts.stations, axis
    )
    lead = stations.lead if len(radiation) > 1 else np.zeros(1)
    sunshine = daylight.sunshine(radiation, lead, stations.centre, axis)
    fit = fitting.fit(likelihood, sunshine, kind, offsets)
    cycled = parts.with_cycles(means.HARMONICS, axis)

    site_mean = np.full(len(stations), np.nan)
    site_mean[parts.used] = parts.site_mean[:, 0]
    shapes = np.full((3, len(stations), len(axis.days)), np.nan)
    for day, front in parts.fronts.items():
        shapes[:, parts.used, day] = front.shape
    return vars(fit.process) | {
        "log_likelihood": fit.log_likelihood,
        "converged": fit.converged,
        "temporal_mean": np.where(
            parts.status[0] & ReportStatus.OUTAGE, np.nan, mean[: axis.count]
        ),
        "site_mean": site_mean,
        "slow_scale": calibration.slow_scale(cycled, fit.process, axis),
        "harmonics": means.HARMONICS,
        "status": parts.status,
        "sunrise_offset": 60 * fit.offsets[0],
        "sunset_offset": 60 * fit.offsets[1],
        "drop": parts.drop,
        "front_candidate": parts.candidate,
        "front": np.isin(np.arange(len(axis.days)), list(parts.fronts)),
        "front_time": shapes[0],
        "front_size": np.exp(shapes[1]),
        "front_steepness": np.exp(shapes[2]) / 60,
    }


def _offsets_in_hours(offsets: Any) -> tuple[float, float] | None:
    if offsets is None:
        return None
    if np.shape(offsets) != (2,):
        raise ValueError(
            f"offsets={offsets!r} is not a pair. Give the minutes after sunrise and after sunset, "
            "as in offsets=(110, -125), or None to search for them."
        )
    for minutes in offsets:
        check_range("offsets", minutes, -_LARGEST_OFFSET_MINUTES, _LARGEST_OFFSET_MINUTES)
    return offsets[0] / 60, offsets[1] / 60


def _front_days(fronts: Any, record: SubhourlyRecord) -> Bools | None:
    """Mark the named dates among the record's. None leaves the choice to the data."""
    if isinstance(fronts, str) and fronts == "auto":
        return None
    if isinstance(fronts, xr.DataArray):
        fronts = np.atleast_1d(fronts.to_numpy())
    if isinstance(fronts, str) or not isinstance(fronts, Iterable):
        fronts = [] if fronts is None else [fronts]
    dates, named = [_date(day) for day in record.days], [_date(front) for front in fronts]
    if unknown := [date for date in named if date not in dates]:
        raise ValueError(
            f"fronts= has {unknown}, but the record's dates run from {dates[0]!r} to "
            f"{dates[-1]!r}. Name some of those, or pass fronts='auto'."
        )
    return np.isin(dates, named)


def _date(time: object) -> str:
    """Return the date of a time of any type: all of them print it first."""
    return re.split("[T ]", str(time))[0]
