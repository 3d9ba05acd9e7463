"""When each daily value was read, as the hours, zone and filing that the methods take."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from xtobias.io.readers.intake import Axes, Intake
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.stations.clocks import STANDARD, standard_zone, utc_offsets, zone_at

EXTREMES = ("tasmax", "tasmin")
HOURS = ("obs_hour", "obs_hour_tasmin")
FILING = ("tasmax_day_early", "tasmin_day_early")
UTC = 0.0

# Where a day's reading hour is looked for, best first.
_TN_HOURS = ("obs_hour_tasmin", "hour of tasmin", "hour of tasmin_multiday")
_TX_HOURS = ("obs_hour", "hour of tasmax", "hour of tasmax_multiday")
_OTHER_HOURS = ("hour of tobs", "hour of prcp")


class DayWindow(NamedTuple):
    """The 24 hours up to `hour` o'clock of a value's date, or of the next if it is `day_early`.

    `clock` is in hours east of UTC, and NaN for the station's civil clock. Each may vary by row.
    """

    hour: Floats | float
    clock: Floats | float = np.nan
    day_early: bool = False

    def add_to(self, intake: Intake, element: str, stations: np.ndarray, days: Floats) -> None:
        """Record the window of an element's rows, where it is known."""
        ends, clocks, _ = np.broadcast_arrays(self.hour + 24.0 * self.day_early, self.clock, days)
        known = np.isfinite(ends)
        intake.add(f"end of {element}", stations[known], days[known], ends[known])
        intake.add(f"clock of {element}", stations[known], days[known], clocks[known])


def timing(intake: Intake, axes: Axes, values: Mapping[str, Floats]) -> dict[str, np.ndarray]:
    """Return the `HOURS` and `FILING` that the files state, and settle each station's zone."""
    blank = np.broadcast_to(np.nan, (axes.stations.size, axes.steps.size))

    def first_known(*elements: str) -> Floats:
        found = blank
        for element in elements:
            found = _or_else(found, intake.grid(element, axes))
        return found

    # The end of a window is counted in hours from the start of its date, so it may pass 24.
    of_minimum = first_known(*_TN_HOURS)
    noted = _or_else(_or_else(first_known(*_TX_HOURS), of_minimum), first_known(*_OTHER_HOURS))
    ends = [
        np.array(_or_else(first_known(f"end of {element}"), hours))
        for element, hours in zip(EXTREMES, (noted, _or_else(of_minimum, noted)), strict=True)
    ]
    clocks = [first_known(f"clock of {element}") for element in EXTREMES]
    has_value = [np.isfinite(values.get(element, blank)) for element in EXTREMES]
    for row, label in enumerate(intake.labels(axes.stations)):
        own = np.array([clock[row] for clock in clocks])
        if np.isfinite(own).any() or intake.zones.get(label) == STANDARD:
            is_civil = np.array([has[row] for has in has_value]) & np.isnan(own)
            stated = np.array([end[row] for end in ends])
            ends[0][row], ends[1][row] = _on_one_clock(
                intake, label, axes.steps, stated, own, is_civil
            )

    found = {}
    for name, end in zip(FILING, ends, strict=True):
        given = first_known(name)
        if (is_early := (end > 24) | (given > 0)).any():
            found[name] = _by_station_if_steady(is_early, np.isfinite(end) | np.isfinite(given))
        end[end > 24] -= 24
    hours = np.where(np.isnan(ends[0]) & ~has_value[0], ends[1], ends[0])
    of_minimum = _or_else(ends[1], hours)
    if not np.array_equal(hours, of_minimum, equal_nan=True):
        return {"obs_hour": hours, "obs_hour_tasmin": of_minimum} | found
    return ({"obs_hour": hours} if np.isfinite(hours).any() else {}) | found


def _or_else(best: Floats, fallback: Floats | None) -> Floats:
    return best if fallback is None else np.where(np.isnan(best), fallback, best)


def _by_station_if_steady(is_early: Bools, known: Bools) -> Bools:
    steady = np.count_nonzero(is_early, axis=1) > 0
    return steady if ((is_early == steady[:, None]) | ~known).all() else is_early


def _on_one_clock(
    intake: Intake, label: Hashable, days: Ints, ends: Floats, clocks: Floats, is_civil: Bools
) -> Floats:
    """Choose a station's zone, and move its `ends`, shaped (element, day), onto that clock."""
    lat, lon, _ = intake.position_of(label)
    civil = intake.options.tz or (zone_at(lat, lon) if np.isfinite(lat + lon) else None)
    last_year = np.datetime64(int(days[-1]), "D").item().year
    standard = civil and standard_zone(civil, last_year)
    stated, is_fixed = intake.zones.get(label), np.isfinite(clocks) & np.isfinite(ends)
    own = f"{np.median(clocks[is_fixed]) + 0:g}" if is_fixed.any() else None
    if stated == STANDARD and intake.options.tz and not (ends == 24).any():
        stated = None  # the user knows better than a habit
    zone: str | None
    if stated == STANDARD:
        zone = standard or STANDARD
    elif is_civil.any():
        zone = intake.options.tz or stated or civil
    else:
        zone = intake.options.tz or stated or standard or own
    if zone is None or zone == STANDARD:
        _leave_unplaced(intake, label, is_fixed)
        return np.where(is_fixed, np.nan, ends)

    local = days * 24.0 + np.nan_to_num(ends)
    # An airport's midnights are on standard time, but an observer's other hours follow the clocks.
    if stated == STANDARD and civil and (by_observer := np.isnan(clocks) & (ends < 24)).any():
        clocks = np.where(by_observer, utc_offsets(local, civil), clocks)
    nearly = local - np.nan_to_num(clocks) + utc_offsets(local, zone)
    moved = np.round((ends + np.nan_to_num(utc_offsets(nearly, zone) - clocks)) * 60) / 60
    # A reading cannot be filed after its day, nor two days before it.
    beyond = (moved < 0) | (moved > 48)
    if own and beyond.any() and not is_civil.any() and np.ptp(clocks[is_fixed]) == 0:
        intake.settled[label] = own
        return ends
    _leave_unplaced(intake, label, beyond)
    intake.settled[label] = zone
    return np.where(beyond, np.nan, moved)


def _leave_unplaced(intake: Intake, label: Hashable, unplaced: Bools) -> None:
    if unplaced.any():
        intake.tally.remark(
            "clocks",
            f"{label} has readings on UTC or another fixed clock beside those on its own, and "
            "their hour is left unknown. Pass stations= or tz= for its zone, or read them apart.",
        )
