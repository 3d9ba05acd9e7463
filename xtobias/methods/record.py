"""One station's daily record as conditions on its hours, with a status for each day."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from xtobias.methods.status import Status
from xtobias.numerics.arrays import Bools, Floats, Ints
from xtobias.numerics.infill.record import Origin
from xtobias.numerics.quality import plausible
from xtobias.numerics.rounding import recording_step
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.stations.times import Calendar
from xtobias.stations.windows import known_hours, reading_windows

LONGEST_READING_DAYS = 7
# Two readings closer than this, at a change of hour, leave no room for a maximum and a minimum.
_SHORTEST_WINDOW_HOURS = 3
_SIGNS = {"tasmax": 1, "tasmin": -1}
_MISSING = {1: Status.TASMAX_MISSING, -1: Status.TASMIN_MISSING}
_IMPROBABLE = {1: Status.TASMAX_IMPROBABLE, -1: Status.TASMIN_IMPROBABLE}


@dataclass(frozen=True)
class Record:
    """Every day's Tx, then every day's Tn, with times in hours from the first day's 00:00 UTC.

    An entry is a condition unless it has a `fault`. `tobs` was read at `tobs_time`.
    """

    entries: Extremes
    fault: Ints
    obs_hour: Floats
    tobs: Floats
    tobs_time: Floats
    notes: Ints

    @classmethod
    def read(
        cls,
        daily: Mapping[str, Floats],
        first_day: int,
        zone: str,
        calendar: Calendar,
        step: float | None,
    ) -> Self:
        """Lay out arrays by day, under the names that the readers and `infer_obs_hour` use."""
        absent = np.full(len(daily["obs_hour"]), np.nan)
        daily = {"tasmax": absent, "tasmin": absent, "tobs": absent, **daily}
        values = np.column_stack([plausible(daily[name]) for name in _SIGNS])
        steps = recording_step(values) if step is None else np.full(len(absent), step)
        parts = [_element(daily, name, steps, first_day, zone, calendar) for name in _SIGNS]
        entries = Extremes(
            *(np.concatenate([getattr(p[0], f.name) for p in parts]) for f in fields(Extremes))
        )
        fault = np.concatenate([part[1] for part in parts])
        fault[_reversed(entries, fault == 0)] = Status.TASMAX_BELOW_TASMIN
        several = (entries.end - entries.start > 47).reshape(2, -1).any(axis=0)
        origins = np.nan_to_num([daily.get(f"{name}_infill_flag", absent) for name in _SIGNS])
        filled = np.any(origins.astype(int) & Origin.FILLED, axis=0)
        return cls(
            entries,
            fault,
            known_hours(daily["obs_hour"]),
            daily["tobs"],
            parts[1][0].end,
            several.astype(int) * Status.MULTIDAY_READING | filled * Status.INFILLED_RECORD,
        )

    @property
    def conditions(self) -> Extremes:
        """The entries without a fault."""
        return self.entries.take(self.fault == 0)

    @property
    def status(self) -> Ints:
        """What is known against each day."""
        return np.bitwise_or.reduce(self.fault.reshape(2, -1)) | self.notes

    def without(self, conditions: Bools, fault: Status | None = None) -> Self:
        """Leave out some of the conditions, as improbable unless another fault is named."""
        entries, faults = np.flatnonzero(self.fault == 0)[conditions], self.fault.copy()
        faults[entries] = fault or [_IMPROBABLE[sign] for sign in self.entries.sign[entries]]
        return replace(self, fault=faults)


def _element(
    daily: Mapping[str, Floats],
    name: str,
    steps: Floats,
    first_day: int,
    zone: str,
    calendar: Calendar,
) -> tuple[Extremes, Ints]:
    sign, value = _SIGNS[name], daily[name]
    hours = daily.get(f"obs_hour_{name}", daily["obs_hour"])
    hours = known_hours(np.where(np.isnan(hours), daily["obs_hour"], hours))
    spans = np.ones(len(value), int)
    fault = np.zeros(len(value), int)
    if f"{name}_multiday" in daily:
        several = np.isnan(value) & np.isfinite(daily[f"{name}_multiday"])
        days = daily.get(f"{name}_multiday_days", np.nan * value)
        usable = several & (days >= 1) & (days <= LONGEST_READING_DAYS)
        value = np.where(usable, daily[f"{name}_multiday"], value)
        spans[usable] = days[usable]
        fault[several & ~usable] = Status.MULTIDAY_READING
    start, end = reading_windows(first_day, hours, zone, calendar, spans)
    if f"{name}_day_early" in daily:  # it was read on the next day, and filed under this one
        later = np.append(hours[1:], np.nan)
        later = np.where(np.isnan(later), hours, later)
        shifted = reading_windows(first_day + 1, later, zone, calendar, spans)
        start, end = np.where(daily[f"{name}_day_early"] > 0, shifted, (start, end))

    fault[end - start < _SHORTEST_WINDOW_HOURS] = Status.CONTRADICTORY
    fault[np.isfinite(value) & np.isnan(end)] = Status.OBS_HOUR_UNKNOWN
    fault[np.isnan(plausible(value)) & ~np.isnan(value)] = _IMPROBABLE[sign]
    fault[np.isnan(value)] |= _MISSING[sign]
    origin = 24 * first_day
    return Extremes(start - origin, end - origin, value, steps, np.full(len(value), sign)), fault


def _reversed(entries: Extremes, usable: Bools) -> Ints:
    """Return the entries of the readings whose maximum is below their minimum."""
    highs, lows = (np.flatnonzero(usable & (entries.sign == sign)) for sign in (1, -1))
    _, i, j = np.intersect1d(entries.end[highs], entries.end[lows], return_indices=True)
    below = entries.value[highs[i]] < entries.value[lows[j]] - 1e-4
    return np.concatenate([highs[i][below], lows[j][below]])
