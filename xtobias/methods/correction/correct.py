"""Daily, monthly or yearly statistics, as if the record had been read at one chosen hour."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias.methods.correction.draws import Run
from xtobias.methods.correction.ensemble import DIAGNOSTICS, Ensemble, diagnostic_outputs
from xtobias.methods.correction.samplers import choose_sampler
from xtobias.methods.correction.timing import described, timed_record
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.jobs.status import Status
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.running import ratio
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.samplers.problem import Sampler
from xtobias.stations import cf
from xtobias.stations.arguments import check_count, check_flag, check_range
from xtobias.stations.times import Calendar

_STATISTICS = {"tasmax": "maximum", "tasmin": "minimum", "tas": "mean"}
_NOT_COMPARABLE = {
    "tasmax": Status.TASMAX_IMPROBABLE | Status.TASMAX_BELOW_TASMIN,
    "tasmin": Status.TASMIN_IMPROBABLE | Status.TASMAX_BELOW_TASMIN,
}


def correct(
    job: Job, *, freq: str, target_hour: float, keep_draws: bool, **timing: object
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.correct`."""
    if freq not in ("D", "MS", "YS"):
        raise ValueError(
            f"freq={freq!r} is not available. Use 'D', 'MS' or 'YS'. For other periods, pass "
            "keep_draws=True and resample the draws."
        )
    check_range("target_hour", target_hour, 0, 24)
    check_flag("keep_draws", keep_draws)
    draws = job.options.draws
    check_count("draws", draws, minimum=2)
    sampler, record = choose_sampler(job.options), timed_record(job, **timing)
    lengths = [len(job.calendar.edges(year.days, freq)) - 1 for year in job.years]
    attrs = _attrs(freq, target_hour)
    outputs = dict.fromkeys(attrs, job.output(np.float32, lengths))
    outputs |= diagnostic_outputs(job, sampler, lengths)
    if keep_draws:
        outputs |= dict.fromkeys(_STATISTICS, job.output(np.float32, lengths, draws))
    work = partial(_correct_year, sampler, freq, target_hour, keep_draws)
    results = job.run(work, record, outputs, name="correct")

    attrs |= {name: own for name, (_, own, _) in DIAGNOSTICS.items()}
    dims = ("station", "time", "realization")
    options = described(job, timing) | {"freq": freq, "target_hour": target_hour}
    corrected = xr.Dataset(
        {name: (dims[: array.ndim], array, attrs[name]) for name, array in results.items()},
        {**job.coords(), "time": ("time", _labels(job, freq), cf.COORDINATE_ATTRS["time"])},
        cf.provenance(
            "correct",
            "Air temperature corrected for the time of observation",
            keep_draws=keep_draws,
            **options,
        ),
    )
    if keep_draws:
        corrected = corrected.assign_coords(realization=cf.realizations(draws))
    return corrected.transpose(..., "station", "time")


def _attrs(freq: str, target_hour: float) -> dict[str, dict[str, Any]]:
    attrs = {}
    for name, kind in _STATISTICS.items():
        title = f"corrected daily {kind} temperature"
        over_days = "" if freq == "D" or kind == "mean" else " within days time: mean over days"
        attrs[name] = cf.temperature_attrs(
            title,
            f"time: {kind}{over_days}",
            ancillary_variables=f"{name}_standard_error status",
            comment=f"A day ends at {target_hour:g} o'clock of its date, in local standard time.",
        )
        attrs[f"{name}_standard_error"] = cf.standard_error_attrs(title)
    for name in _NOT_COMPARABLE:
        attrs[f"{name}_bias"] = cf.difference_attrs(f"recorded minus corrected {_STATISTICS[name]}")
    return attrs


def _labels(job: Job, freq: str) -> np.ndarray:
    if freq == "D":
        return job.times
    edges = job.calendar.edges(job.days, freq)
    edges[0] = _period_start(job.calendar, edges[0], freq)
    return job.calendar.times(24 * np.array(edges[:-1]))


def _period_start(calendar: Calendar, day: int, freq: str) -> int:
    year, month, _ = (int(part[0]) for part in calendar.dates(np.array([day])))
    return day if freq == "D" else calendar.first_day(year, month if freq == "MS" else 1)


def _correct_year(
    sampler: Sampler, freq: str, target_hour: float, keep_draws: bool, station: StationYear
) -> dict[str, np.ndarray]:
    days, ensemble = station.year.days, Ensemble.draw(station, sampler)
    edges = ensemble.edges(target_hour)

    def statistics(run: Run) -> Floats:
        rng = generator(station.options.seed, station.label, "peaks", days.start)
        return run.statistics(edges, rng)

    drawn = dict(zip(_STATISTICS, ensemble.collect(statistics, (3, len(days))), strict=True))
    by_day = ensemble.diagnostics(edges)
    periods = np.array(station.calendar.edges(days, freq))
    starts = periods[:-1] - days.start
    result = {name: DIAGNOSTICS[name][2].reduceat(day, starts) for name, day in by_day.items()}
    result["status"] |= _incomplete(station.calendar, periods, freq) * Status.INCOMPLETE_PERIOD
    for name, draws in drawn.items():
        means = np.add.reduceat(draws, starts, dtype=float) / np.diff(periods)[:, None]
        result[name] = means if keep_draws else means.mean(axis=1)
        result[f"{name}_standard_error"] = means.std(axis=1, ddof=1)
    for (name, faults), recorded in zip(_NOT_COMPARABLE.items(), ensemble.recorded(), strict=True):
        bias = recorded - drawn[name].mean(axis=1, dtype=float)
        sound = np.isfinite(bias) & (by_day["status"] & faults == 0)
        totals, counts = np.add.reduceat([np.where(sound, bias, 0), sound], starts, axis=1)
        result[f"{name}_bias"] = ratio(totals, counts)
    return result


def _incomplete(calendar: Calendar, edges: Ints, freq: str) -> Bools:
    """Mark the periods that the record enters late or leaves early."""
    cut = np.zeros(len(edges), bool)
    cut[[0, -1]] = [day != _period_start(calendar, day, freq) for day in edges[[0, -1]]]
    return cut[:-1] | cut[1:]
