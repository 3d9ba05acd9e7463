"""Doubting a record's stated timing, and saying what is wrong with it."""

import numpy as np

from xtobias.methods.screening.causes import Cause
from xtobias.methods.screening.neighbours import clock_detail
from xtobias.methods.screening.record import CheckedRecord, sound_values
from xtobias.methods.screening.station import ScreenedYear
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.screening.clocks import best_lag, solar_cycle
from xtobias.numerics.screening.days import DailySummary
from xtobias.numerics.screening.timing import Mistiming, misfits, mistimings

_EARLY = {(1, 0): Cause.TASMAX_EARLY, (1, 1): Cause.BOTH_EARLY, (0, 1): Cause.TASMIN_EARLY}
_ELEMENTS = ("tasmax", "tasmin")


def timing_misfits(station: ScreenedYear, record: CheckedRecord) -> Floats | None:
    """Return how badly each padded day fits at each lag, or None if no neighbour can say."""
    values, both = sound_values(record), (record.readings.tasmax, record.readings.tasmin)
    windows = np.array([(e.extremes.start, e.extremes.end) for e in both])
    values[windows[:, 1] - windows[:, 0] > 26] = np.nan
    if np.isfinite(values).any(axis=0).sum() < constants.SLOPE_READINGS:
        return None
    prediction = station.prediction(station.year.padded)
    return misfits(np.where(prediction.covered, prediction.mean, np.nan), windows[:, 1], values)


def doubted(station: ScreenedYear, record: CheckedRecord, inferred: bool) -> Bools:
    """Mark the padded days on which the neighbours contradict the timing, and note the cause.

    An `inferred` hour has been weighed against its rivals already, so only its dates are doubted.
    """
    found = np.zeros(len(station.year.padded), bool)
    if (misfit := timing_misfits(station, record)) is None:
        return found
    causes: dict[tuple[Cause, str], Bools] = {}
    for mistiming in mistimings(misfit):
        for key in _diagnosed(station, record, mistiming):
            if not (inferred and key[0] is Cause.WRONG_HOUR):
                causes.setdefault(key, np.zeros_like(found))[mistiming.days] = True
    recorded = np.isfinite(record.values).any(axis=0)
    for (cause, detail), days in causes.items():
        found |= days & recorded
        station.find(cause, (days & recorded)[station.own], detail)
    return found


def _diagnosed(
    station: ScreenedYear, record: CheckedRecord, mistiming: Mistiming
) -> list[tuple[Cause, str]]:
    """Split the lags of Tx and Tn into another hour of the clock, and whole days of filing."""
    days, lags = mistiming.days, np.array([mistiming.tasmax, mistiming.tasmin])
    hour = float(np.nanmedian(record.readings.obs_hour[days]))
    # Midnight at the start of a date is easily stated for midnight at its end.
    moved = 24 if hour == 0 and (lags == 24).all() else (lags[0] + hour - 1e-6) % 24 + 1e-6 - hour
    moved = 0 if hour == 0 and lags[0] % 24 == 0 and (lags != 24).any() else round(moved)
    # The same lag in the neighbours' own daily cycle puts the fault with them.
    ahead = _ahead_of_the_sun(station, days) if moved else 0
    if abs(ahead) >= constants.NATURAL_HOURS and abs((ahead - moved + 12) % 24 - 12) < abs(ahead):
        return [(Cause.CLOCK_DOUBTED, clock_detail(ahead))]
    found = [(Cause.WRONG_HOUR, f"nearer {hour + moved:02.0f}:00")] if moved else []
    shifts = (lags - moved) // 24
    present = np.isfinite(record.values[:, days]).any(axis=1)
    stated = np.array([_is_early(station, name, days) for name in _ELEMENTS])
    shifts, early = shifts * present, (shifts + stated) * present
    if not shifts.any():
        return found
    if ((early < 0) | (early > 1)).any():
        moves = [f"{n}.shift(time={k})" for n, k in zip(_ELEMENTS, shifts, strict=True) if k]
        return [*found, (Cause.WRONG_DATES, " and ".join(moves))]
    if (shifts < 0).any():
        options = [f"{n}_day_early" for n, k in zip(_ELEMENTS, shifts, strict=True) if k < 0]
        found.append((Cause.NOT_EARLY, " and ".join(options)))
    if (shifts > 0).any():
        found.append((_EARLY[int(shifts[0] > 0), int(shifts[1] > 0)], ""))
    return found


def _ahead_of_the_sun(station: ScreenedYear, days: slice) -> int:
    target, padded = station.target, station.year.padded
    cycle = DailySummary.of(station.prediction(padded).mean[None]).cycle
    sun = solar_cycle(target.lat, target.lon, padded, station.calendar.year_length)
    return best_lag(cycle[0, days], sun[0, days])


def _is_early(station: ScreenedYear, name: str, days: slice) -> int:
    early = getattr(station.record, name).day_early
    return int(early is not None and np.mean(early[days] > 0) > 0.5)
