"""The evidence for each state on each day of one station and year, from all that is at hand."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.ndimage import minimum_filter1d

from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.screening.station import as_screened
from xtobias.methods.screening.trouble import without_faults_at_any_hour
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.obs_hour.climate import ReadingClimate, reading_climate
from xtobias.numerics.obs_hour.pairs import DailyNeighbours
from xtobias.numerics.obs_hour.states import HOURS, PURE, compatible, with_mixtures
from xtobias.stations.clocks import civil_to_utc
from xtobias.stations.times import Calendar


def evidence(
    against_hourly: Callable[[StationYear], Floats], station: StationYear
) -> dict[str, Floats]:
    """Return the year's `evidence` by (day, state), its `firm` share, and each hour's `score`.

    e = f τ ℓ_hourly + (1 − f) ℓ_archive, where f is the worth of that day's hourly neighbours.
    """
    own = station.place(station.year.days)
    is_stated = np.asarray(np.isfinite(station.record.stated_timing()).all(axis=0))
    is_partly_timed = station.record.tasmax.hour is not None and not is_stated[own].all()
    if is_partly_timed and station.options.quality_control:  # one with no hours comes screened
        station = without_faults_at_any_hour(as_screened(station))
    record = plausible(station.recorded)
    hourly: Floats
    archival: Floats
    hourly, archival = np.zeros((2, len(station.year.days), len(HOURS)))
    firm = _worth_of_hourly(station)[own]
    wanted = (np.isfinite(record).any(axis=1) & ~is_stated)[own]
    if np.any(wanted & (firm > 0)):
        hourly = with_mixtures(against_hourly(station)[own])
        firm *= hourly.any(axis=1)
    # A few gaps in the hourly reports are not worth the time that the archive takes.
    has_gaps = np.sum(1 - firm[wanted]) > constants.TOLERATED_GAPS * wanted.sum()
    if has_gaps and (climate := climate_of(station)):
        neighbours = _daily_neighbours(station, climate)
        midnight = climate.local(midnights(station, station.zone), station.target.lon[0])
        archival = climate.scores(record, seasons(station), midnight, neighbours, own)
    tempered = constants.TEMPERING * _from_best(hourly).clip(constants.LEAST_EVIDENCE)
    weight = firm[:, None]
    rest = (1 - weight) * _from_best(archival).clip(constants.TEMPERING * constants.LEAST_EVIDENCE)
    return {
        "evidence": weight * tempered + rest,
        "firm": firm,
        "score": np.sum(weight * hourly + rest, axis=0)[None, :24],
    }


def climate_of(station: StationYear) -> ReadingClimate | None:
    """Return what the station's archive teaches, or None if it is too small to teach anything."""
    if np.isfinite(station.archive.tas).sum() < 24 * constants.FEWEST_ARCHIVE_DAYS:
        return None
    return reading_climate(
        station.archive, station.calendar.year_length, station.options.continuous
    )


def midnights(station: StationYear, zone: str) -> Floats:
    """Return the hour of the UTC day at which each padded date starts on a clock, as of noon."""
    return _midnights(station.year.padded, zone, station.calendar)


@lru_cache(maxsize=1024)
def _midnights(dates: range, zone: str, calendar: Calendar) -> Floats:
    days = np.array(dates)
    return civil_to_utc(days, np.full(len(days), 12.0), zone, calendar) - 12 - 24 * days


def seasons(station: StationYear) -> Floats:
    """Return the share of its year that has passed on each padded date."""
    return np.array(station.year.padded) / station.calendar.year_length % 1


def _worth_of_hourly(station: StationYear) -> Floats:
    """Return f for each padded day: 1 for frequent reports nearby, and 0 for sparse or far ones."""
    reported = np.isfinite(station.reports)
    km = np.linalg.norm(station.neighbours.points - station.target.points, axis=1)
    nearness = np.interp(km, constants.HOURLY_KM, [1, 0]).astype(np.float32)
    best = np.pad(np.max(reported * nearness[:, None], axis=0, initial=0), 1)
    within_an_hour = np.max([best[:-2], best[1:-1], best[2:]], axis=0).reshape(-1, 24)
    covered = np.interp((within_an_hour > 0).mean(axis=1), constants.COVERED_SHARES, [0, 1])
    return minimum_filter1d(covered * within_an_hour.max(axis=1), 3)


def _daily_neighbours(station: StationYear, climate: ReadingClimate) -> DailyNeighbours | None:
    """Choose the nearest among those that share the most days with the target."""
    others, sites = station.record.neighbours, station.daily_neighbours
    if others is None or sites is None:
        return None
    if (highs := others.tasmax.value) is None or (lows := others.tasmin.value) is None:
        return None
    records = plausible(np.dstack([highs, lows]))
    shared = np.isfinite(records + station.recorded).all(axis=2).sum(axis=1)
    km = np.linalg.norm(sites.points - station.target.points, axis=1)
    chosen = np.lexsort((km, shared < shared.max() / 2))[: constants.DAILY_NEIGHBOURS]
    clocks = [
        climate.local(midnights(station, station.daily_zones[k]), sites.lon[k]) for k in chosen
    ]
    stated = np.array([compatible(*others[k].stated_timing())[:, PURE] for k in chosen])
    log_prior = constants.LOG_MISSTATED * ~stated
    return DailyNeighbours(records[chosen], np.array(clocks), log_prior, km[chosen])


def _from_best(scores: Floats) -> Floats:
    return scores - scores.max(axis=1, keepdims=True)
