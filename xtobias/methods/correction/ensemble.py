"""The draws of one station-year, with what is reported about each of its days."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from xtobias import blocks
from xtobias.methods.correction.draws import Run, draw_year
from xtobias.methods.correction.mixing import mixing
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.readings import Readings
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.jobs.status import STATUS_TYPE, Status, status_attrs
from xtobias.methods.screening.record import screened_readings
from xtobias.methods.screening.served import NEIGHBOUR_DIAGNOSTICS, is_far, neighbour_diagnostics
from xtobias.methods.screening.station import as_screened
from xtobias.methods.screening.trouble import diagnosed, find_trouble
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.samplers.mcmc.chains import best_first
from xtobias.numerics.samplers.problem import Sampler
from xtobias.stations import cf
from xtobias.stations.clocks import standard_to_utc

# Each diagnostic's type and attributes, and how the days of a month or a year are combined.
DIAGNOSTICS: dict[str, tuple[type, dict[str, Any], np.ufunc]] = {
    "status": (STATUS_TYPE, status_attrs(), np.bitwise_or),
    "rhat": (np.float32, {"long_name": "largest split R-hat", "units": "1"}, np.fmax),
    "ess": (np.float32, {"long_name": "smallest effective sample size", "units": "1"}, np.fmin),
    "masked_reports": (
        np.int32,
        {"long_name": "neighbours' reports masked as faulty", "units": "1"},
        np.add,
    ),
    "recording_step": (np.float32, cf.difference_attrs("step of the record's rounding"), np.fmax),
    "obs_hour": (np.float32, cf.COORDINATE_ATTRS["obs_hour"], np.fmax),
    "divergences": (np.float32, {"long_name": "divergent transitions", "units": "1"}, np.add),
    **NEIGHBOUR_DIAGNOSTICS,
}


def diagnostic_outputs(
    job: Job, sampler: Sampler, lengths: Sequence[int]
) -> dict[str, blocks.Output]:
    """Declare the diagnostics that the sampler gives."""
    names = [name for name in DIAGNOSTICS if name != "divergences" or sampler.diverges]
    return {name: job.output(DIAGNOSTICS[name][0], lengths) for name in names}


@dataclass(frozen=True)
class Ensemble:
    """One run for each distinct history of reading hours. Draw i comes from run `source[i]`."""

    station: StationYear
    runs: Sequence[Run]
    source: Ints
    readings: Readings

    @classmethod
    def draw(cls, station: StationYear, sampler: Sampler) -> Self:
        """Run the sampler."""
        records, history = station.record.histories()
        variants = [replace(station, record=record) for record in records]
        runs = [run for one in variants if (run := draw_year(one, sampler)) is not None]
        source = np.resize(history, station.options.draws)
        readings = runs[0].readings if runs else screened_readings(variants[0], station.year.padded)
        if station.options.quality_control:
            readings = diagnosed(variants[0], readings, inferred=station.record.tasmax.hour is None)
        return cls(station, runs, np.minimum(source, len(runs) - 1), readings)

    def collect(self, read: Callable[[Run], Floats], shape: tuple[int, ...]) -> Floats:
        """Turn what `read` takes from a run, shaped (..., round, n, lane), into (..., n, draw)."""
        result = np.full((*shape, len(self.source)), np.nan, np.float32)
        for index, run in enumerate(self.runs):
            rounds = read(run).take(best_first(len(run.draws)), axis=-3)
            draws = np.moveaxis(rounds, -3, -2).reshape(*shape, -1)[..., : len(self.source)]
            np.copyto(result, draws, where=self.source == index)
        return result

    def edges(self, hour: float) -> Floats:
        """Return the UTC hours between the year's days, which end at `hour` standard time."""
        station, days = self.station, self.station.year.days
        ends = np.arange(days.start - 1, days.stop)
        return standard_to_utc(ends, hour, station.zone, station.calendar)

    def diagnostics(self, edges: Floats) -> dict[str, np.ndarray]:
        """Return the `DIAGNOSTICS` of the days between `edges`, and note any trouble in them."""
        station, year, served = as_screened(self.station), self.station.year, None
        own, absent = station.place(year.days), np.full(len(year.days), np.nan)
        result = {
            **dict.fromkeys(("rhat", "ess", "divergences"), absent),
            "status": self.readings.status[own] | Status.NO_USABLE_RECORD,
            "masked_reports": (station.given * station.left_out)[:, own].sum(axis=0, dtype=int),
            "recording_step": self.readings.tasmax.extremes.step[own],
            "obs_hour": self.readings.obs_hour[own],
        }
        if self.runs:
            run, mixed = self.runs[0], mixing(self.runs, edges)
            flags = mixed["status"] | Status.ESTIMATED | is_far(station) * Status.FAR_NEIGHBOURS
            uncovered = np.ones(len(year.days), bool)
            if station.has_reports(year.padded):
                prediction = station.prediction(year.padded)
                cuts = np.floor(edges).astype(int) + 1 - 24 * year.padded.start
                near = maximum_filter1d(prediction.covered, 7)  # three reports a day are not none
                uncovered = np.add.reduceat(~near, cuts, dtype=int)[:-1] > 12
                result["masked_reports"] += np.add.reduceat(prediction.masked, cuts)[:-1]
                served = prediction.served
            flags |= self.readings.status[own] | uncovered * Status.NO_NEIGHBOURS
            result |= mixed | {"status": flags}
            if run.divergences is not None:
                result["divergences"] = run.divergences[year.days.start - run.days.start :][
                    : len(year.days)
                ]
        find_trouble(station, result)
        return result | neighbour_diagnostics(station, served)
