"""Leaving out the readings that cannot be right."""

from xtobias.methods.jobs.readings import Readings
from xtobias.methods.jobs.station_year import StationYear
from xtobias.numerics.site.screening import improbable


def screened_readings(station: StationYear, days: range) -> Readings:
    """Return the readings of some days, with a fault on each that fails quality control."""
    readings = Readings.of(station, days)
    if station.options.quality_control and len(readings.conditions):
        return readings.without(improbable(station.prediction(days), readings.conditions))
    return readings
