"""Hourly reports reduced to a few numbers a day, on which the checks of a network run."""

from typing import NamedTuple, Self

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.constants import screening as constants

HARMONICS = np.arange(1, len(constants.HARMONIC_WEIGHTS) + 1)
_WAVES = np.sqrt(constants.HARMONIC_WEIGHTS) * np.exp(
    -2j * np.pi * np.outer(np.arange(24), HARMONICS) / 24
)


class DailySummary(NamedTuple):
    """Arrays shaped (station, UTC day, ...), with NaN where too little was reported.

    `typical` is the mean of the reports, or of the impossible ones if they are the most. `mean` and
    `cycle` need a whole day. `cycle` holds the weighted harmonics of the hourly changes, or zero.
    """

    reported: Bools
    typical: Floats
    mean: Floats
    cycle: np.ndarray

    @classmethod
    def of(cls, reports: Floats) -> Self:
        """Summarise reports shaped (station, hour), over whole days."""
        reports = np.ascontiguousarray(reports, float)
        typical, mean, changes = _summarise(reports, *constants.PLAUSIBLE_CELSIUS)
        cycle = changes.reshape(-1, 24) @ _WAVES.view(float).astype(np.float32)
        return cls(
            np.isfinite(typical),
            typical,
            mean,
            cycle.view(np.complex64).reshape(*mean.shape, len(HARMONICS)),
        )

    def take(self, rows: Ints) -> Self:
        """Return some of the stations."""
        return self._replace(**{name: array[rows] for name, array in self._asdict().items()})


def cycle_of(changes: Floats) -> np.ndarray:
    """Return the weighted harmonics of hourly changes that are shaped (..., 24)."""
    return (changes @ _WAVES).astype(np.complex64)


@compiled
def _summarise(reports: Floats, low: float, high: float) -> tuple[Floats, Floats, Floats]:
    stations, days = reports.shape[0], reports.shape[1] // 24
    typical, mean = np.full((stations, days), np.nan), np.full((stations, days), np.nan)
    changes, filled = np.zeros((stations, days, 24), np.float32), np.empty(24 * days + 1)
    for station in range(stations):
        filled[:] = np.nan  # it starts an hour before the reports
        last, previous, held = -99, np.nan, 0
        for day in range(days):
            good, total, wild, wild_total = 0, 0.0, 0, 0.0
            for hour in range(24 * day, 24 * day + 24):
                value = reports[station, hour]
                if low <= value <= high:
                    good, total = good + 1, total + value
                    held = held + 1 if value == previous else 0
                    if held < constants.HELD_REPORTS:
                        filled[hour + 1] = value
                        if 1 < hour - last <= constants.LONGEST_STEP_HOURS:
                            for k in range(1, hour - last):
                                filled[last + 1 + k] = previous + (value - previous) * k / (
                                    hour - last
                                )
                        last = hour
                    previous = value
                elif np.isfinite(value):
                    wild, wild_total = wild + 1, wild_total + value
            typical[station, day] = wild_total / wild if wild > good else total / good
        for day in range(days):
            total = 0.0
            for hour in range(24 * day, 24 * day + 24):
                total += filled[hour + 1]
            mean[station, day] = total / 24
            if np.isfinite(total + filled[24 * day]):
                for k in range(24):
                    changes[station, day, k] = filled[24 * day + k + 1] - filled[24 * day + k]
    return typical, mean, changes
