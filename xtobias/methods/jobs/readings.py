"""One station's daily record as conditions on its hours, with a status for each day."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from xtobias.methods.jobs.record import Element
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.jobs.status import Status
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.origin import Origin
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.common.rounding import recording_step
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.stations.windows import known_hours, reading_windows

LONGEST_READING_DAYS = 7
# Two readings closer than this, at a change of hour, leave no room for a maximum and a minimum.
_SHORTEST_WINDOW_HOURS = 3
_MISSING = {1: Status.TASMAX_MISSING, -1: Status.TASMIN_MISSING}
_IMPROBABLE = {1: Status.TASMAX_IMPROBABLE, -1: Status.TASMIN_IMPROBABLE}


class ElementReadings(NamedTuple):
    """Each day's Tx, or each day's Tn, with its window. It is a condition unless it has a fault."""

    extremes: Extremes
    fault: Ints

    @property
    def conditions(self) -> Extremes:
        """The readings without a fault."""
        return self.extremes.take(self.fault == 0)

    def without(self, conditions: Bools | Ints, fault: Status) -> Self:
        """Give some of the conditions a fault."""
        faults = self.fault.copy()
        faults[np.flatnonzero(faults == 0)[conditions]] = fault
        return self._replace(fault=faults)


@dataclass(frozen=True)
class Readings:
    """The readings of consecutive days, with times in hours from the first day's 00:00 UTC.

    `tobs` was read with Tn. `notes` are the flags that leave a reading in use.
    """

    tasmax: ElementReadings
    tasmin: ElementReadings
    obs_hour: Floats
    tobs: Floats
    notes: Ints

    @classmethod
    def of(cls, station: StationYear, days: range) -> Self:
        """Lay out some days of a record with one history of hours, as if there were no others."""
        record, absent = station.record[station.place(days)], np.full(len(days), np.nan)
        step, hour = station.options.step, record.tasmax.hour
        values = station.recorded[station.place(days)]
        steps = recording_step(plausible(values)) if step is None else np.full(len(days), step)
        own_hour = absent if record.tasmin.hour is None else record.tasmin.hour
        highs = replace(record.tasmax, value=values[:, 0])
        lows = replace(
            record.tasmin, value=values[:, 1], hour=np.where(np.isnan(own_hour), hour, own_hour)
        )
        windows = _Windows(station, days)
        tasmax, tasmin = _without_reversed(
            _laid_out(highs, 1, steps, windows), _laid_out(lows, -1, steps, windows)
        )
        notes = np.zeros(len(days), int)
        for element, (extremes, _) in ((highs, tasmax), (lows, tasmin)):
            notes[extremes.end - extremes.start > 47] |= Status.MULTIDAY_READING
            if element.infill_flag is not None:
                origin = np.nan_to_num(element.infill_flag).astype(int)
                notes[origin & Origin.FILLED > 0] |= Status.INFILLED_RECORD
        tobs = absent if record.tobs is None else record.tobs
        if lows.day_early is not None:  # it is filed under its own date, a day after that Tn
            tobs = np.where(lows.day_early > 0, np.append(tobs[1:], np.nan), tobs)
        return cls(tasmax, tasmin, known_hours(hour), tobs, notes)

    @property
    def conditions(self) -> Extremes:
        """The readings without a fault, as the samplers take them: the maxima, then the minima."""
        return self.tasmax.conditions + self.tasmin.conditions

    @property
    def status(self) -> Ints:
        """What is known against each day."""
        return self.tasmax.fault | self.tasmin.fault | self.notes

    def without(self, conditions: Bools, fault: Status | None = None) -> Self:
        """Leave out some of the `conditions`, as improbable unless another fault is named."""
        highs, lows = np.split(conditions, [np.count_nonzero(self.tasmax.fault == 0)])
        return replace(
            self,
            tasmax=self.tasmax.without(highs, fault or Status.TASMAX_IMPROBABLE),
            tasmin=self.tasmin.without(lows, fault or Status.TASMIN_IMPROBABLE),
        )

    def noting(self, days: Bools | Ints, note: Status) -> Self:
        """Flag some days, and leave their readings in use."""
        notes = self.notes.copy()
        notes[days] |= note
        return replace(self, notes=notes)


class _Windows:
    """The reading windows of some days, which Tx and Tn mostly share."""

    def __init__(self, station: StationYear, days: range) -> None:
        self.days, self._clock = days, (station.zone, station.calendar)
        self._made: dict[tuple[int, bytes, bytes], tuple[Floats, Floats]] = {}

    def of(self, hours: Floats, spans: Ints, days_later: int = 0) -> tuple[Floats, Floats]:
        if (key := (days_later, hours.tobytes(), spans.tobytes())) not in self._made:
            first = self.days.start + days_later
            self._made[key] = reading_windows(first, hours, *self._clock, spans)
        return self._made[key]


def _laid_out(element: Element, sign: int, steps: Floats, windows: _Windows) -> ElementReadings:
    value, hours, days = element.value, known_hours(element.hour), windows.days
    spans, fault = np.ones(len(days), int), np.zeros(len(days), int)
    if element.multiday is not None:
        several = np.isnan(value) & np.isfinite(element.multiday)
        counts = np.nan * value if element.multiday_days is None else element.multiday_days
        usable = several & (counts >= 1) & (counts <= LONGEST_READING_DAYS)
        value = np.where(usable, element.multiday, value)
        spans[usable] = counts[usable]
        fault[several & ~usable] = Status.MULTIDAY_READING
    start, end = windows.of(hours, spans)
    # An early reading was taken on the next day, and filed under this one.
    if element.day_early is not None and (element.day_early > 0).any():
        later = np.append(hours[1:], np.nan)
        later = np.where(np.isnan(later), hours, later)
        start, end = np.where(element.day_early > 0, windows.of(later, spans, 1), (start, end))

    fault[end - start < _SHORTEST_WINDOW_HOURS] = Status.CONTRADICTORY
    fault[np.isfinite(value) & np.isnan(end)] = Status.OBS_HOUR_UNKNOWN
    fault[np.isnan(plausible(value)) & ~np.isnan(value)] = _IMPROBABLE[sign]
    fault[np.isnan(value)] |= _MISSING[sign]
    extremes = Extremes(start, end, value, steps, np.full(len(days), sign))
    return ElementReadings(extremes.since(24 * days.start), fault)


def _without_reversed(
    tasmax: ElementReadings, tasmin: ElementReadings
) -> tuple[ElementReadings, ElementReadings]:
    """Leave out both parts of each reading whose maximum is below its minimum."""
    highs, lows = tasmax.conditions, tasmin.conditions
    _, i, j = np.intersect1d(highs.end, lows.end, return_indices=True)
    below = highs.value[i] < lows.value[j] - 1e-4
    fault = Status.TASMAX_BELOW_TASMIN
    return tasmax.without(i[below], fault), tasmin.without(j[below], fault)
