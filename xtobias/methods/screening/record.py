"""Leaving out the readings that cannot be right, and doubting those that may not be."""

from dataclasses import dataclass, replace

import numpy as np

from xtobias.methods.jobs.readings import ElementReadings, Readings
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.jobs.status import Status
from xtobias.methods.screening.station import ScreenedYear, as_screened
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.constants.neighbours import FAR_KM
from xtobias.numerics.screening.climate import SiteClimate
from xtobias.numerics.screening.record import (
    RecordFault,
    RecordVerdict,
    Reference,
    outliers,
    screen_record,
    window_extremes,
)
from xtobias.numerics.screening.units import zonal_climate

_SIGNS = np.array([[1], [-1]])
IMPROBABLE = (Status.TASMAX_IMPROBABLE, Status.TASMIN_IMPROBABLE)


@dataclass(frozen=True)
class CheckedRecord:
    """Some days' screened `readings`, and the evidence, which is shaped (element, day).

    `values` are all the readings that have a window. `expected` is what near neighbours predict for
    them, and is NaN where none reported.
    """

    readings: Readings
    values: Floats
    expected: Floats
    verdict: RecordVerdict


def screened_readings(station: StationYear, days: range) -> Readings:
    """Return the readings of some days, with a fault on each that fails quality control."""
    if not station.options.quality_control:
        return Readings.of(station, days)
    return checked_record(as_screened(station), days).readings


def checked_record(station: ScreenedYear, days: range) -> CheckedRecord:
    """Screen some days of a record with one history of hours, from those days alone."""
    key = (id(station.record), days)
    if key not in station.checks:  # the record is kept too, so that its id stays its own
        station.checks[key] = station.record, check(station, days, Readings.of(station, days))
    return station.checks[key][1]


def check(station: ScreenedYear, days: range, readings: Readings) -> CheckedRecord:
    """Compare readings with the neighbours where near ones report, or else with the climate."""
    both = (readings.tasmax, readings.tasmin)
    values = np.array([e.extremes.value + 0 * e.extremes.end for e in both])
    expected, references = _expected(station, days, both, np.isfinite(values)), []
    if np.isfinite(expected).any():
        nearest = station.sound[:, station.place(days)].argmax(axis=0)[np.isfinite(expected).any(0)]
        row = np.bincount(nearest).argmax()
        level_sd = _level_sd(station, station.kilometres[row], station.neighbours.elevation[row])
        unexplained = np.median(station.prediction(days).unexplained[np.isfinite(expected).any(0)])
        references.append(Reference.from_neighbours(values, expected, level_sd, float(unexplained)))
    alone = np.isfinite(values) & np.isnan(expected)
    # The days at the ends, and in brief gaps, do not earn the cost of a climate.
    if by_climate := alone.any(axis=0).sum() > min(
        constants.BRIEF_DAYS, np.isfinite(expected).sum()
    ):
        references.append(_climate(station, days, alone))

    dates = np.arange(days.start, days.stop)
    zonal = zonal_climate(station.target.lat, dates, station.calendar.year_length)
    verdict = screen_record(values, references, zonal + constants.HALF_RANGE * _SIGNS)
    departure = np.where(verdict.left_out, np.nan, verdict.departure)
    if by_climate:
        limit = constants.CLIMATE_DAY_SDS * references[-1].scale
        far = alone & (np.abs(departure) > np.maximum(limit, constants.CLIMATE_DAY_DEGREES))
        verdict.faults[far] = RecordFault.OUTLIER
    departure = np.where(alone, np.nan, departure) * _SIGNS
    for k in np.flatnonzero((np.abs(departure) > 0.75 * constants.IMPROBABLE_DEGREES).any(axis=1)):
        known, prediction = np.flatnonzero(np.isfinite(departure[k])), station.prediction(days)
        windows = both[k].extremes.take(known).held_hours(station.options.continuous)
        series = (_SIGNS[k] * prediction.mean, prediction.errors.variance)
        verdict.faults[k, known[outliers(departure[k, known], *series, *windows)]] = (
            RecordFault.OUTLIER
        )
    return CheckedRecord(_flagged(readings, verdict), values, expected, verdict)


def _expected(
    station: ScreenedYear, days: range, both: tuple[ElementReadings, ...], recorded: Bools
) -> Floats:
    """Return the predicted extreme of each window that near neighbours cover."""
    expected = np.full(recorded.shape, np.nan)
    near = recorded & (station.distance[station.place(days)] <= FAR_KM)
    if near.any():
        prediction = station.prediction(days)
        covered = np.append(0, prediction.covered.cumsum())
        for k in np.flatnonzero(near.any(axis=1)):
            first, stop = both[k].extremes.take(near[k]).held_hours(station.options.continuous)
            hours = covered.take(stop, mode="clip") - covered.take(first, mode="clip")
            peaks = _SIGNS[k] * window_extremes(_SIGNS[k] * prediction.mean, first, stop)
            enough = hours >= constants.COVERED_SHARE * (stop - first)
            expected[k, near[k]] = np.where(
                enough & (first >= 0) & (stop < len(covered)), peaks, np.nan
            )
    return expected


def _climate(station: ScreenedYear, days: range, alone: Bools) -> Reference:
    target, archive = station.target, station.archive
    if "climate" not in station.checks:
        climate = SiteClimate.of(
            archive,
            target.points[0],
            target.lat[0],
            target.elevation[0],
            station.year.padded,
            station.calendar.year_length,
        )
        apart = np.append(np.linalg.norm(archive.points - target.points, axis=1), FAR_KM)
        height = np.append(archive.elevation, np.nan)[apart.argmin()]
        station.checks["climate"] = climate, _level_sd(station, apart.min(), height)
    climate, level_sd = station.checks["climate"]
    mean, sd = (array[:, station.place(days)] for array in climate)
    return Reference.from_climate(np.where(alone, mean, np.nan), sd, level_sd)


def _level_sd(station: ScreenedYear, km: float, elevation: float) -> float:
    """Return how far the site's level may be from that of a station so far away and so high."""
    metres = abs(station.target.elevation[0] - elevation)
    own = constants.LEVEL_SD + constants.LEVEL_SD_PER_METRE * metres
    own = constants.LEVEL_SD_WITHOUT_HEIGHTS if np.isnan(own) else own
    return float(own + constants.LEVEL_SD_PER_KM * km)


def _flagged(readings: Readings, verdict: RecordVerdict) -> Readings:
    if not verdict.faults.any():
        return readings
    left_out = verdict.left_out
    tasmax, tasmin = (
        element._replace(fault=np.where(out & (element.fault == 0), int(flag), element.fault))
        for element, out, flag in zip(
            (readings.tasmax, readings.tasmin), left_out, IMPROBABLE, strict=True
        )
    )
    # The temperature at the reading shares the fault of a run.
    spoilt = (left_out & (verdict.faults > RecordFault.OUTLIER)).any(axis=0)
    readings = readings.noting(spoilt & np.isfinite(readings.tobs), Status.TOBS_REJECTED)
    readings = readings.noting(
        np.asarray(((verdict.faults > 0) & ~left_out).any(axis=0)), Status.RECORD_DOUBTFUL
    )
    return replace(
        readings, tasmax=tasmax, tasmin=tasmin, tobs=np.where(spoilt, np.nan, readings.tobs)
    )


def sound_values(record: CheckedRecord) -> Floats:
    """Return the values that can be compared with the neighbours' weather, whatever their level."""
    useless = np.isin(record.verdict.faults, (RecordFault.STUCK, RecordFault.WRONG_UNIT))
    return np.where(useless, np.nan, plausible(record.values) + 0 * record.expected)
