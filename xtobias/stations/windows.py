"""The stretch of time that each reading covers."""

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations.clocks import civil_to_utc
from xtobias.stations.times import Calendar

# Observers leave the hour blank now and then, but over a longer gap it may have changed.
_BORROW_DAYS = 15


def known_hours(hours: Floats) -> Floats:
    """Give a day without a possible hour the last one before it, or else the next, if near."""
    known = np.flatnonzero((hours >= 0) & (hours <= 24))
    if known.size == 0:
        return np.full(len(hours), np.nan)
    days = np.arange(len(hours))
    after = np.searchsorted(known, days, side="right")
    last, coming = known[np.maximum(after - 1, 0)], known[np.minimum(after, len(known) - 1)]
    source = np.where(np.abs(days - last) <= _BORROW_DAYS, last, coming)
    return np.where(np.abs(days - source) <= _BORROW_DAYS, hours[source], np.nan)


def reading_windows(
    first_day: int, hours: Floats, zone: str, calendar: Calendar, spans: Ints | int = 1
) -> tuple[Floats, Floats]:
    """Return the UTC hours since 1970 at which the readings of consecutive days start and end.

    A window starts at the reading `spans` days before. If that one's hour is unknown, it is taken
    to be the same.
    """
    index = np.arange(len(hours))
    previous = np.where(index >= spans, hours[np.maximum(index - spans, 0)], np.nan)
    previous = np.where(np.isnan(previous), hours, previous)
    start = civil_to_utc(first_day + index - spans, previous, zone, calendar)
    return start, civil_to_utc(first_day + index, hours, zone, calendar)
