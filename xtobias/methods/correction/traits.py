"""A first pass over a record's years, which learns what its site keeps from year to year."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from xtobias import blocks
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.record import DailyRecord
from xtobias.methods.jobs.station_year import HALO, StationYear
from xtobias.methods.screening.record import screened_readings
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.site.basis import TRAITS, Basis, regression_basis
from xtobias.numerics.site.regression import trait_evidence


def run_with_traits(
    job: Job,
    function: Callable[[StationYear], Mapping[str, np.ndarray]],
    record: DailyRecord,
    outputs: Mapping[str, blocks.Output],
    *,
    name: str,
) -> dict[str, Any]:
    """Do as `Job.run`, giving each task the evidence of all its station's years with neighbours."""
    if not job.adapts or sum(len(year.report_hours) > 24 * HALO + 48 for year in job.years) < 2:
        return job.run(function, record, outputs, name=name)
    yearly = job.output(np.float32, [1] * len(job.years), TRAITS, TRAITS + 1)
    alone = replace(record, neighbours=None)
    found = job.run(_year_evidence, alone, {"evidence": yearly}, name="traits", quiet=True)
    total = blocks.map_blocks(
        _add_years,
        [None] * len(job.members),
        [None],
        {"evidence": blocks.Source(found["evidence"], job.members, [slice(None)])},
        {"evidence": job.output(float, [1], TRAITS, TRAITS + 1)},
        name="add_traits",
    )
    return job.run(function, record, outputs, name=name, trait_evidence=total["evidence"])


def _year_evidence(station: StationYear) -> dict[str, Floats]:
    """Return what the year's own readings say, under the likeliest history of reading hours."""
    evidence: Floats = np.zeros((TRAITS, TRAITS + 1))
    days = station.year.padded
    if station.has_reports(station.year.days):
        station = replace(station, record=station.record.histories()[0][0])
        prediction, hours = station.prediction(days), station.place(station.year.days, 24)
        readings = screened_readings(station, days).conditions
        own = (hours.start <= readings.end) & (readings.end < hours.stop)
        if (own := own & is_served(readings, prediction)).any():
            basis, continuous = site_basis(station, days), station.options.continuous
            evidence = trait_evidence(prediction, basis, readings.take(own), continuous=continuous)
    return {"evidence": evidence[None]}


def _add_years(_group: None, _period: None, evidence: Floats) -> blocks.Tiles:
    return {"evidence": evidence.sum(axis=1, keepdims=True, dtype=float)}


def site_basis(station: StationYear, days: range) -> Basis:
    """Return the regression's basis on some days."""
    return regression_basis(
        station.prediction(days), station.season(days), days.start, adapt=station.adapt
    )


def is_served(readings: Extremes, prediction: Prediction) -> Bools:
    """Mark the readings on whose day some neighbour reported."""
    covered = np.asarray(prediction.covered.reshape(-1, 24).any(axis=1))
    return covered[((readings.end - 12) // 24).astype(int).clip(0, len(covered) - 1)]
