"""Turning a task's daily neighbours into records that the archive can be read like."""

from collections.abc import Sequence

import numpy as np

from xtobias.methods.jobs.station_year import StationYear
from xtobias.numerics.archive.features import composites
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.constants.archive import DAILY_NEAR_KM
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.stations.clocks import civil_to_utc


def daily_composites(station: StationYear, own: Extremes, days: range) -> Sequence[Extremes]:
    """Return a record of some days for each class of hours at which the daily neighbours read."""
    record, sites = station.record.neighbours, station.daily_neighbours
    if record is None or sites is None:
        return []
    place, dates = station.place(days), np.array(days)
    noons = {
        zone: civil_to_utc(dates, np.full(len(days), 12.0), zone, station.calendar)
        for zone in set(station.daily_zones)
    }
    midnight = np.array([noons[zone] for zone in station.daily_zones]) - 12 - 24 * days.start
    ends, values = np.full((2, len(sites), len(days), 2), np.nan)
    for k, element in enumerate((record.tasmax, record.tasmin)):
        if element.value is None:
            continue
        hour = record.tasmax.hour
        if element.hour is not None:
            hour = np.where(np.isnan(element.hour), hour, element.hour)
        early = 0 if element.day_early is None else element.day_early[:, place] > 0
        ends[..., k] = midnight + hour[:, place] + 24 * early
        values[..., k] = plausible(element.value[:, place])
    km = np.linalg.norm(sites.points - station.target.points, axis=1)
    return composites(own, ends, values, (DAILY_NEAR_KM + km) ** -2.0)
