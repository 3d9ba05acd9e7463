"""Hiding hourly stations in turn, and scoring what `predict`, `impute` and `correct` recover."""

from collections.abc import Hashable, Mapping, Set
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.methods.correction.correct import correct
from xtobias.methods.correction.impute import impute
from xtobias.methods.daily_extremes import daily_extremes
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.model.fit import fit
from xtobias.methods.model.fitted import Model
from xtobias.methods.model.predict import predict
from xtobias.numerics.common import scores
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.common.reports import onto_hours
from xtobias.numerics.common.scores import average
from xtobias.stations import cf, schedule
from xtobias.stations.arguments import check_choice, check_count
from xtobias.stations.clocks import standard_to_utc
from xtobias.stations.network import Network, on_axes
from xtobias.stations.sites import Sites, with_station_axis
from xtobias.stations.times import Calendar, with_time_axis
from xtobias.stations.variables import find_temperatures
from xtobias.stations.windows import reading_windows

_LEVELS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
_PEAKS = {"tasmax": np.fmax, "tasmin": np.fmin}
_ELEMENTS = (*_PEAKS, "tas")
_MAX_MISSING_HOURS, _FEWEST_DAYS_IN_MONTH = 2, 20
# As many as `fit` takes for one region.
_FITTED_NEIGHBOURS = 16

# Each score's dimensions beyond the station, its units and its long name.
_SCORES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "error_variance": ((), "K2", "variance of the hourly error, from the neighbours alone"),
    "expected_error_variance": ((), "K2", "error variance that the model expects"),
    "mse": ((), "K2", "mean squared error of the imputed hours"),
    "expected_mse": ((), "K2", "mean squared error that the ensemble expects"),
    "crps": ((), "degC", "continuous ranked probability score of the imputed hours"),
    "coverage": (("level",), "1", "share of the hours within the ensemble's central band"),
    "n_hours": ((), "1", "number of hours scored"),
} | {
    name: (("element",), units, long_name)
    for period, unit in (("daily", "days"), ("monthly", "months"))
    for name, units, long_name in (
        (f"{period}_rmse", "degC", f"root mean squared error of the corrected {unit}"),
        (f"{period}_rmse_recorded", "degC", f"root mean squared error of the recorded {unit}"),
        (f"{period}_bias", "degC", f"mean error of the corrected {unit}"),
        (f"{period}_bias_recorded", "degC", f"mean error of the recorded {unit}"),
        (f"{period}_within_2se", "1", f"share of corrected {unit} within two standard errors"),
        (f"n_{unit}", "1", f"number of {unit} scored"),
    )
}
_COORDS = {
    "level": ("level", _LEVELS, {"long_name": "probability of a central band", "units": "1"}),
    "element": ("element", np.array(_ELEMENTS, object), {"long_name": "daily statistic"}),
}


@dataclass(frozen=True)
class _Clock:
    """The UTC `hours` and the filing `days` of one trial's arrays."""

    hours: range
    days: range
    zone: str
    calendar: Calendar


def cross_validate(
    hourly: xr.Dataset,
    obs_hour: object,
    *,
    stations: object,
    model: xr.Dataset | None,
    tz: object,
    options: JobOptions,
    names: Mapping[str, Hashable] | None,
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.cross_validate`."""
    extremes = str(options.extremes)
    check_choice("extremes", extremes, ("continuous", "sampled"))
    check_count("draws", options.draws, minimum=2)
    if not isinstance(obs_hour, xr.DataArray | Mapping) and np.ndim(obs_hour) == 1:  # type: ignore[arg-type]
        raise ValueError(
            f"obs_hour={obs_hour} lists several hours. Call cross_validate once for each, or give "
            "each station its own in a mapping."
        )
    if model is not None:
        Model.from_dataset(model)  # raises, with the remedy
    dataset = _temperatures(hourly, extremes, names)
    around = dataset[["tas"]]
    network, hidden = Network(around), _chosen(dataset, stations)
    if (step := np.diff(network.hours).min()) > 1:
        raise ValueError(
            f"Reports {step:g} hours apart cannot give a true Tx or Tn. Add a station with hourly "
            "reports, and hide it with stations=."
        )
    results = []
    for row, zone in enumerate(schedule.zones(hidden, tz)):
        truth = _on_the_hour(hidden.isel(station=[row]), network)
        record = _record(truth, obs_hour, zone)
        others = around.isel(station=_neighbours(network, Sites.of(truth)))
        fitted = _fit(others, options) if model is None else model
        job = Job.of(record, around, options, model=fitted, tz=zone, names=None)
        predicted = predict(around, record, model=fitted, options=options, names=None)
        results.append(_trial(truth, job, predicted))
    described = {
        "obs_hour": obs_hour if np.isscalar(obs_hour) else "given by station or day",
        "model": "default" if model is None else model.attrs.get("xtobias_options"),
        "extremes": extremes,
        **options.of_sampler(),
        **options.of_neighbours(),
    }
    attrs = cf.provenance("cross_validate", "Skill at hidden hourly stations", **described)
    # A station of unknown height has no elevation of its own to join with the others'.
    joined = xr.concat([r.drop_vars("elevation", errors="ignore") for r in results], "station")
    return joined.assign_coords({**Sites.of(hidden).coords(), **_COORDS}).assign_attrs(attrs)


def _temperatures(
    hourly: xr.Dataset, extremes: str, names: Mapping[str, Hashable] | None
) -> xr.Dataset:
    peaks = tuple(_PEAKS) if extremes == "continuous" else ()
    dataset = find_temperatures(hourly, ("tas",), peaks, names=names)
    if absent := [name for name in peaks if name not in dataset]:
        raise ValueError(
            f"extremes='continuous' needs the highest and lowest temperature since each previous "
            f"report, but {absent} are not among {list(hourly.data_vars)}. Add them, point to them "
            "with names=, or use extremes='sampled'."
        )
    return with_time_axis(with_station_axis(dataset), "The hourly dataset")


def _chosen(dataset: xr.Dataset, stations: Any) -> xr.Dataset:
    if stations is None:
        return dataset
    labels = np.ravel(sorted(stations) if isinstance(stations, Set) else stations).tolist()
    known = dataset.indexes["station"]
    if not 0 < len(labels) == len(set(labels).intersection(known)):
        raise ValueError(
            f"stations={labels} must name one or more of the hourly stations, each once. Their "
            f"labels start with {known[:5].tolist()}."
        )
    return dataset.sel(station=labels)


def _neighbours(network: Network, site: Sites) -> np.ndarray:
    """Return the rows of the nearest stations that are not the site itself."""
    rows = network.nearest(site.points, _FITTED_NEIGHBOURS + 1)
    others = rows[~network.is_own(site, rows)][:_FITTED_NEIGHBOURS]
    if others.size == 0:
        raise ValueError(
            f"Station {site.labels[0]} has no neighbour to be recovered from. Pass the whole "
            "network, and choose what to hide with stations=."
        )
    return np.sort(others)


def _fit(hourly: xr.Dataset, options: JobOptions) -> xr.Dataset:
    return fit(
        hourly,
        kernel="default",
        adapt=None,
        solver="grid",
        block_days=5,
        quality_control=options.quality_control,
        archive=False,
        names=None,
    )


def _on_the_hour(station: xr.Dataset, network: Network) -> xr.Dataset:
    """Return one station's `tas` at every hour, and each past hour's `tasmax` and `tasmin`."""
    first, last = np.floor(network.hours[[0, -1]] + 0.5).astype(int).tolist()
    hours = np.arange(first, last + 1)
    gridded = blocks.call(
        partial(_grid, network.hours - first, len(hours)),
        {str(name): on_axes(station[name], "station", "time").data for name in station.data_vars},
        dict.fromkeys(_ELEMENTS, (float, (1, len(hours)))),
        name="on_the_hour",
    )
    return xr.Dataset(
        {name: (("station", "time"), array, {"units": "degC"}) for name, array in gridded.items()},
        {**Sites.of(station).coords(), "time": network.calendar.times(hours)},
    )


def _grid(times: Floats, count: int, tas: Floats, **peaks: Floats) -> blocks.Tiles:
    result = dict.fromkeys(_ELEMENTS, onto_hours(times, plausible(tas.astype(float)), 0, count))
    hour = np.ceil(times - 1e-6).astype(int)
    for name, values in peaks.items():
        extreme = np.full(count + 1, np.nan)
        _PEAKS[name].at(extreme, hour, plausible(values[0]))
        result[name] = extreme[None, :count]
    return result


def _record(truth: xr.Dataset, obs_hour: object, zone: str) -> xr.Dataset:
    """Return what an observer would have written down."""
    read = partial(daily_extremes, truth, obs_hour, tz=zone, max_missing=_MAX_MISSING_HOURS)
    return read(names={"tas": "tasmax"}).assign(tasmin=read(names={"tas": "tasmin"})["tasmin"])


def _trial(truth: xr.Dataset, job: Job, predicted: xr.Dataset) -> xr.Dataset:
    """Recover one station as a user would, and score the results."""
    record, timing = job.daily, dict.fromkeys(("obs_hour", "tasmax_day_early", "tasmin_day_early"))
    corrected = correct(job, freq="D", target_hour=24, keep_draws=True, **timing)
    arrays = {
        "truth": truth[list(_ELEMENTS)].to_dataarray(),
        "predicted": predicted[["tas", "tas_standard_error"]].to_dataarray(),
        "imputed": impute(job, **timing)["tas"].reindex(time=truth["time"]),
        "recorded": record[list(_PEAKS)].to_dataarray(),
        "corrected": corrected[list(_ELEMENTS)].to_dataarray(),
        "obs_hour": corrected["obs_hour"],
    }
    calendar = Calendar.of(truth["time"].to_numpy())
    hour, day = (int(calendar.hours(d["time"].to_numpy()[:1])[0]) for d in (truth, record))
    hours = range(hour, hour + truth.sizes["time"])
    days = range(day // 24, day // 24 + record.sizes["time"])
    clock = _Clock(hours, days, job.zones[0], calendar)
    results = blocks.call(
        partial(_score, clock, job.options.continuous),
        {name: array.isel(station=0).transpose("time", ...).data for name, array in arrays.items()},
        {
            name: (np.int32 if name[:2] == "n_" else float, tuple(len(_COORDS[d][1]) for d in dims))
            for name, (dims, _, _) in _SCORES.items()
        },
        name="cross_validate",
    )
    variables = {}
    for name, (dims, units, long_name) in _SCORES.items():
        attrs = {"long_name": long_name} if units == "1" else cf.difference_attrs(long_name)
        variables[name] = (("station", *dims), results[name][None], attrs | {"units": units})
    return xr.Dataset(variables, corrected["station"].coords)


def _score(
    clock: _Clock,
    continuous: bool,
    truth: Floats,
    predicted: Floats,
    imputed: Floats,
    recorded: Floats,
    corrected: Floats,
    obs_hour: Floats,
) -> blocks.Tiles:
    """Score arrays that have time first, then any variables, then any draws."""
    was_read = np.isfinite(recorded).all(axis=1)
    start, end = reading_windows(
        clock.days.start, obs_hour.astype(float), clock.zone, clock.calendar
    )
    # Windows do not overlap, so an hour is in one if more have opened than closed before it.
    opened, closed = (np.searchsorted(edge[was_read], clock.hours) for edge in (start, end))
    hours = (opened > closed) & np.isfinite(truth[:, -1] + predicted[:, 0] + imputed[:, 0])

    true = _true_days(truth, clock, continuous=continuous)
    recorded = np.column_stack([recorded, recorded.mean(axis=1)])
    # Errors with their gaps in common, so that every mean is over the same days.
    gaps = 0 * (true + recorded + corrected[..., 0])
    daily = (corrected - (true + gaps)[..., None], recorded - true + gaps)
    months = np.array(clock.calendar.edges(clock.days, "MS")[:-1]) - clock.days.start
    monthly = (scores.period_means(errors, months, _FEWEST_DAYS_IN_MONTH) for errors in daily)
    return {
        **_hourly_scores(truth[hours, -1], predicted[hours], imputed[hours].astype(float)),
        **_period_scores("daily", "days", *daily),
        **_period_scores("monthly", "months", *monthly),
    }


def _true_days(truth: Floats, clock: _Clock, *, continuous: bool) -> Floats:
    """Return the maximum, minimum and mean of each day of local standard time."""
    days = np.arange(clock.days.start - 1, clock.days.stop)
    edges = standard_to_utc(days, 24, clock.zone, clock.calendar) - clock.hours.start
    highs, lows, tas = truth.T
    reduce = partial(scores.by_window, edges=edges, max_missing=_MAX_MISSING_HOURS)
    mean = scores.window_means(tas, edges, _MAX_MISSING_HOURS, trapezoid=continuous)
    return np.column_stack([reduce(np.fmax, highs), reduce(np.fmin, lows), mean])


def _hourly_scores(truth: Floats, predicted: Floats, imputed: Floats) -> dict[str, Any]:
    error, standard_error = predicted[:, 0] - truth, predicted[:, 1]
    return {
        "error_variance": average((error - average(error)) ** 2),
        "expected_error_variance": average(standard_error**2),
        "mse": average((imputed.mean(axis=1) - truth) ** 2),
        "expected_mse": average(imputed.var(axis=1, ddof=1)),
        "crps": average(scores.crps(imputed, truth)),
        "coverage": average(scores.covers(imputed, truth, _LEVELS)),
        "n_hours": len(truth),
    }


def _period_scores(period: str, unit: str, drawn: Floats, recorded: Floats) -> dict[str, Any]:
    """Score the errors of the draws and of the record, which are NaN in the same places."""
    scored, corrected = np.isfinite(recorded), drawn.mean(axis=-1)
    return {
        f"{period}_rmse": np.sqrt(average(corrected**2, scored)),
        f"{period}_rmse_recorded": np.sqrt(average(recorded**2, scored)),
        f"{period}_bias": average(corrected, scored),
        f"{period}_bias_recorded": average(recorded, scored),
        f"{period}_within_2se": average(scores.within_two_standard_errors(drawn), scored),
        f"n_{unit}": scored.sum(axis=0),
    }
