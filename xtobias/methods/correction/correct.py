"""Days, or their means over longer periods, as if the record had been read at one chosen hour."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias.methods.correction.draws import Run
from xtobias.methods.correction.ensemble import DIAGNOSTICS, Ensemble, diagnostic_outputs
from xtobias.methods.correction.periods import (
    COUNTS,
    NOT_COMPARABLE,
    STATISTICS,
    Periods,
    Totals,
    add_up,
    daily_totals,
    finish,
    join_years,
    total_outputs,
)
from xtobias.methods.correction.samplers import choose_sampler
from xtobias.methods.correction.timing import described, hour_shifts, timed_record
from xtobias.methods.correction.traits import run_with_traits
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.record import ELEMENTS
from xtobias.methods.jobs.station_year import StationYear
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.samplers.problem import Sampler
from xtobias.stations import cf
from xtobias.stations.arguments import check_count, check_flag, check_range
from xtobias.stations.periods import Frequency

# In °C. Draws that differ by less are the same but for single precision.
_SAME = 1e-4


def correct(
    job: Job, *, freq: str, target_hour: float, keep_draws: bool, **timing: object
) -> xr.Dataset:
    """Do the work of `TobiasAccessor.correct`."""
    frequency = Frequency.parse(freq)
    check_range("target_hour", target_hour, 0, 24)
    check_flag("keep_draws", keep_draws)
    draws = job.options.draws
    check_count("draws", draws, minimum=2)
    sampler, record = choose_sampler(job.options), timed_record(job, **timing)
    periods = Periods.of(frequency, job.calendar, job.days)
    years = [Periods.of(frequency, job.calendar, year.days) for year in job.years]
    pieces = list(map(len, years))

    attrs = _attrs(frequency, target_hour)
    diagnostics = diagnostic_outputs(job, sampler, pieces)
    outputs = dict.fromkeys(attrs, job.output(np.float32, pieces)) | diagnostics
    outputs |= dict.fromkeys(COUNTS, job.output(np.int16, pieces))
    if keep_draws:
        outputs |= dict.fromkeys(STATISTICS, job.output(np.float32, pieces, draws))
    total = partial(_total_year, sampler, frequency, target_hour)
    if sum(pieces) == len(periods):
        work = partial(_correct_year, total, frequency, keep_draws)
        results = run_with_traits(job, work, record, outputs, name="correct")
    else:  # some periods span a New Year
        parts = total_outputs(outputs["status"].rows, pieces, draws)
        totals = run_with_traits(job, total, record, parts | diagnostics, name="correct")
        results = join_years(totals, years, periods, job.members, outputs, keep_draws)

    attrs |= {name: DIAGNOSTICS[name][1] for name in diagnostics}
    variables = {}
    for name, array in results.items():
        dims = ("station", "time", "realization")[: array.ndim]
        variables[name] = xr.Variable(dims, array, attrs[name])
    times = job.times if frequency.is_daily else job.calendar.times(24 * periods.edges[:-1])
    options = described(job, timing) | {"freq": freq, "target_hour": target_hour}
    corrected = xr.Dataset(
        variables,
        {**job.coords(), "time": ("time", times, cf.COORDINATE_ATTRS["time"])},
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


def _attrs(frequency: Frequency, target_hour: float) -> dict[str, dict[str, Any]]:
    attrs = {}
    over_days = "" if frequency.is_daily else " within days time: mean over days"
    for name, kind in STATISTICS.items():
        title = f"corrected daily {kind} temperature"
        attrs[name] = cf.temperature_attrs(
            title,
            f"time: {kind}{'' if kind == 'mean' else over_days}",
            ancillary_variables=f"{name}_standard_error status",
            comment=f"A day ends at {target_hour:g} o'clock of its date, in local standard time.",
        )
        attrs[f"{name}_standard_error"] = cf.standard_error_attrs(title)
    for name in NOT_COMPARABLE:
        attrs[f"{name}_bias"] = cf.difference_attrs(f"recorded minus corrected {STATISTICS[name]}")
        # No standard name, so that a search for the maximum or the minimum finds the corrected one.
        attrs[f"recorded_{name}"] = {
            "long_name": f"daily {STATISTICS[name]} as it was recorded",
            "units": "degC",
            "units_metadata": "temperature: on_scale",
        }
        if not frequency.is_daily:
            attrs[f"recorded_{name}"]["comment"] = (
                "A day without a sound record counts as its corrected value plus the period's bias."
            )
    return attrs | {
        "days_recorded": {"long_name": "days whose measured Tx and Tn were used", "units": "1"},
        "days_with_neighbours": {"long_name": "days with hourly neighbours", "units": "1"},
    }


def _total_year(
    sampler: Sampler, frequency: Frequency, target_hour: float, station: StationYear
) -> Totals:
    """Draw one year, and total the part of each period that lies in it."""
    days, ensemble = station.year.days, Ensemble.draw(station, sampler)
    edges = ensemble.edges(target_hour)

    def statistics(run: Run) -> Floats:
        rng = generator(station.options.seed, station.label, "peaks", days.start)
        return run.statistics(edges, rng)

    days_drawn = ensemble.collect(statistics, (3, len(days)))
    steps = ensemble.readings.tasmax.extremes.step[station.place(days)]
    rng = generator(station.options.seed, station.label, "rounding", days.start)
    days_drawn[:2] += _rounding_errors(days_drawn[:2], steps, rng)
    days_drawn += hour_shifts(station)
    drawn = dict(zip(STATISTICS, days_drawn, strict=True))
    recorded = {
        name: values
        for name, values in zip(ELEMENTS, station.filed, strict=True)
        if getattr(station.record, name).value is not None
    }
    starts = Periods.of(frequency, station.calendar, days).within[:-1] - days.start
    return add_up(daily_totals(drawn, recorded, ensemble.diagnostics(edges)), starts)


def _rounding_errors(drawn: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Return errors for the values of `drawn`, shaped (..., day, draw), that a record pins down.

    Such a value is only as sure as the record's rounding. The errors come in opposite pairs, so
    the mean over the draws is still the recorded value.
    """
    errors = np.zeros_like(drawn)
    pairs = drawn.shape[-1] // 2
    half = rng.uniform(-0.5, 0.5, (*drawn.shape[:-1], pairs)) * steps[:, None]
    errors[..., :pairs], errors[..., pairs : 2 * pairs] = half, -half
    return errors * (np.ptp(drawn, axis=-1, keepdims=True) < _SAME)


def _correct_year(
    total: partial[Totals], frequency: Frequency, keep_draws: bool, station: StationYear
) -> Totals:
    days = station.year.days
    result = finish(total(station), Periods.of(frequency, station.calendar, days), keep_draws)
    if frequency.is_daily:  # a day shows its reading even if that was left out
        result |= {
            f"recorded_{name}": values for name, values in zip(ELEMENTS, station.filed, strict=True)
        }
    return result
