"""Diagnosing a station-year: the likeliest cause of each kind of trouble, and no other."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xtobias.methods.jobs.readings import Readings
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.jobs.status import Status
from xtobias.methods.screening.causes import Cause
from xtobias.methods.screening.hour import doubted, timing_misfits
from xtobias.methods.screening.record import (
    IMPROBABLE,
    CheckedRecord,
    check,
    checked_record,
    sound_values,
)
from xtobias.methods.screening.station import ScreenedYear, as_screened
from xtobias.numerics.common.arrays import Bools, Ints
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.constants.neighbours import FAR_KM
from xtobias.numerics.screening.record import RecordFault, unrelated_days
from xtobias.numerics.screening.runs import median, spans
from xtobias.numerics.screening.timing import best_lags

# These are warned of however few their days, since each takes a run to be found.
_RUNS = {
    RecordFault.STUCK: Cause.RECORD_STUCK,
    RecordFault.WRONG_UNIT: Cause.RECORD_UNIT,
    RecordFault.SWAPPED: Cause.RECORD_REVERSED,
    RecordFault.SHIFTED: Cause.RECORD_SHIFTED,
    RecordFault.SCRAMBLED: Cause.RECORD_SCRAMBLED,
    RecordFault.DRIFTING: Cause.RECORD_DRIFTING,
    RecordFault.OFFSET: Cause.RECORD_OFFSET,
    RecordFault.UNRELATED: Cause.RECORD_UNRELATED,
}
# No mistake of timing can look like these.
_WHATEVER_THE_HOUR = (RecordFault.STUCK, RecordFault.WRONG_UNIT, RecordFault.SWAPPED)
# More sweeps are no remedy on days that have one of these.
_EXPLAINS_MIXING = (
    Status.OBS_HOUR_DOUBTFUL
    | Status.RECORD_DOUBTFUL
    | Status.NO_NEIGHBOURS
    | Status.FAR_NEIGHBOURS
    | Status.TASMAX_IMPROBABLE
    | Status.TASMIN_IMPROBABLE
)


def diagnosed(station: StationYear, readings: Readings, inferred: bool) -> Readings:
    """Add to a padded year's readings the flags that only the whole of it shows, and note why."""
    station = as_screened(station)
    record = checked_record(station, station.year.padded)
    mistimed = doubted(station, record, inferred)
    faults = record.verdict.faults.copy()
    unrelated = unrelated_days(sound_values(record), record.expected) & ~mistimed
    unrelated &= ~record.verdict.left_out.any(axis=0) & (station.distance <= constants.PEER_KM)
    if unrelated.any():
        unexplained = station.prediction(station.year.padded).unexplained
        unrelated &= np.median(unexplained[unrelated]) <= constants.RELATED_UNEXPLAINED
    if unrelated.sum() > constants.SHORT_RUN_DAYS:  # fewer are the fringes of another fault
        faults[:, unrelated] = RecordFault.UNRELATED
    faults[mistimed & ~np.isin(faults, _WHATEVER_THE_HOUR)] = 0
    _find_faults(station, record, faults)

    # A bridge between two years sees less, and may have used readings of a long run.
    in_runs = record.verdict.left_out & (record.verdict.faults > RecordFault.OUTLIER)
    for element, days, flag in zip(
        (readings.tasmax, readings.tasmin), in_runs, IMPROBABLE, strict=True
    ):
        readings = readings.noting(days & (element.fault == 0), flag)
    readings = readings.noting(
        np.asarray((faults >= RecordFault.DRIFTING).any(axis=0)), Status.RECORD_DOUBTFUL
    )
    return readings.noting(mistimed, Status.OBS_HOUR_DOUBTFUL)


def without_faults_at_any_hour(station: ScreenedYear) -> ScreenedYear:
    """Blank the runs of a record without hours that are faulty whenever it was read."""
    days = station.year.padded
    midnight = {"hour": np.full(len(days), 24.0)}
    timed = replace(station, record=station.record.with_timing(tasmax=midnight))
    record = check(timed, days, Readings.of(timed, days))
    if record.verdict.faults.any() and (misfit := timing_misfits(timed, record)) is not None:
        readings = record.readings
        tasmax, tasmin = (
            element._replace(extremes=element.extremes.since(-lag))
            for element, lag in zip(
                (readings.tasmax, readings.tasmin), best_lags(misfit), strict=True
            )
        )
        record = check(timed, days, replace(readings, tasmax=tasmax, tasmin=tasmin))
    faults = record.verdict.faults
    certain = np.isin(faults, _WHATEVER_THE_HOUR)
    for element, shifted in zip(certain, faults == RecordFault.SHIFTED, strict=True):
        for run in spans(shifted):
            element[run] = run.stop - run.start > constants.EDGE_DAYS
    _find_faults(station, record, np.where(certain | (faults == RecordFault.IMPOSSIBLE), faults, 0))
    if np.isfinite(record.values[:, station.own]).any():
        find_gaps(station, np.isnan(station.distance[station.own]))
    kept = {
        name: {"value": np.where(blank, np.nan, value)}
        for name, blank in zip(("tasmax", "tasmin"), certain, strict=True)
        if (value := getattr(station.record, name).value) is not None
    }
    return replace(station, record=station.record.with_timing(**kept))


def _find_faults(station: ScreenedYear, record: CheckedRecord, faults: Ints) -> None:
    own = station.own
    for fault in map(RecordFault, np.unique(faults[:, own][faults[:, own] > 0])):
        readings = (faults == fault)[:, own]
        days = readings.any(axis=0)
        if fault is RecordFault.DRIFTING and days.sum() <= constants.SHORT_RUN_DAYS:
            continue  # it may be weather, which earns a flag and no more
        if fault in _RUNS:
            station.find(_RUNS[fault], days, _detail(record, fault, faults == fault))
        elif _is_common(days) or (faults == fault).any(axis=0).sum() >= constants.SHORT_RUN_DAYS:
            impossible = fault is RecordFault.IMPOSSIBLE
            station.find(Cause.RECORD_IMPOSSIBLE if impossible else Cause.RECORD_SCRAMBLED, days)


def _detail(record: CheckedRecord, fault: RecordFault, readings: Bools) -> str:
    rows = np.flatnonzero(readings.any(axis=1))
    names = [("Tx", "Tn")[k] for k in rows]
    if fault is RecordFault.WRONG_UNIT:
        return f"{' and '.join(names)} probably in {record.verdict.unit}"
    if fault is RecordFault.STUCK:
        values = median(np.where(readings, record.values, np.nan))[rows]
        return " and ".join(f"{n} {value:.1f} °C" for n, value in zip(names, values, strict=True))
    if fault in (RecordFault.SHIFTED, RecordFault.DRIFTING, RecordFault.OFFSET):
        sizes = median(np.where(readings, record.verdict.departure, np.nan))[rows]
        return " and ".join(f"{n} by {size:+.0f} °C" for n, size in zip(names, sizes, strict=True))
    return ""


def find_gaps(station: ScreenedYear, uncovered: Bools) -> None:
    """Note the year's days that lack near neighbours, unless some other warning says why.

    Dates outside the hourly record are ordinary, and a station that is far from all is warned of
    when the call is made.
    """
    days, span, own = np.array(station.year.days), station.hourly_days, station.own
    inside = (days >= span.start) & (days < span.stop)
    far = station.distance[own] > FAR_KM
    unexplained = ~station.left_out[:, own].any(axis=0)
    if _is_common((silent := uncovered & ~far & unexplained & inside)[inside]):
        station.find(Cause.NO_NEIGHBOURS, silent)
    if _is_common(far := far & unexplained) and station.kilometres.min() <= FAR_KM:
        km = np.median(station.distance[own][far])
        station.find(Cause.FAR_NEIGHBOURS, far, f"the nearest {km:,.0f} km away")


def find_trouble(station: ScreenedYear, diagnostics: Mapping[str, np.ndarray]) -> None:
    """Note what the year's `diagnostics` show to be too common to leave to the flags."""
    status = diagnostics["status"]

    def has(flags: Status) -> Bools:
        return status & flags > 0

    causes = {finding.cause for finding in station.findings}
    find_gaps(station, has(Status.NO_NEIGHBOURS))
    # Where all neighbours are faulty there may be neither an archive nor an hour to infer.
    seeing = ~(np.isnan(station.distance) & station.left_out.any(axis=0))[station.own]
    common = {
        Cause.OUTSIDE_ARCHIVE: has(Status.OUTSIDE_ARCHIVE) & seeing,
        Cause.HOUR_UNKNOWN: has(Status.OBS_HOUR_UNKNOWN) & seeing,
    }
    if not causes & {Cause.RECORD_UNIT, Cause.RECORD_SHIFTED, Cause.RECORD_STUCK}:
        explained = has(Status.OBS_HOUR_DOUBTFUL)
        common[Cause.RECORD_REVERSED] = has(Status.TASMAX_BELOW_TASMIN) & ~explained
    if not station.options.quality_control:
        common[Cause.RECORD_IMPOSSIBLE] = has(IMPROBABLE[0] | IMPROBABLE[1])
    common[Cause.POOR_MIXING] = has(Status.POOR_MIXING) & ~has(_EXPLAINS_MIXING)
    for cause, days in common.items():
        if _is_common(days):
            station.find(cause, days)
    left_out = (station.given * station.left_out)[:, station.own].sum(axis=0)
    if (masked := diagnostics["masked_reports"] - left_out).sum() > 24 * len(status):
        station.find(Cause.NEIGHBOUR_NOISY, masked > 0, f"{masked.sum():,} reports")


def _is_common(days: Bools) -> bool:
    return bool(days.sum() > max(constants.FLAT_DAYS, constants.TOLERATED_SHARE * len(days)))
