"""Putting a reanalysis on time. It may be stamped at the start of an hourly mean, or warm early."""

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.constants import neighbours as constants
from xtobias.numerics.gp.normals import running_normals, typical_cycle

_LAGS = np.arange(-4, 5)


def on_time(cells: Floats, sun: Floats) -> Floats:
    """Delay hourly values, shaped (cell, hour), by as much as the first cell is early.

    Values that are not hourly cannot be interpolated well, and stay as they are.
    """
    present = np.isfinite(cells[0])
    if np.sum(present[1:] & present[:-1]) < 24 * constants.NORMAL_DAYS:
        return cells
    hours = lead(cells[0], sun)
    other = np.roll(cells, 1 if hours > 0 else -1, axis=1)
    other[:, 0 if hours > 0 else -1] = np.nan
    return cells + abs(hours) * np.nan_to_num(other - cells)


def lead(series: Floats, sun: Floats) -> float:
    """Return the hours, up to one, by which a daily cycle comes before that of a real station.

    It is the mean of two measures against the sun: of the whole cycle, and of the bend at dawn,
    which keeps nearly the same time at every real station.
    """
    normal = running_normals(series.reshape(1, -1, 24), daily_cycle=True)[0].reshape(-1, 24)
    whole = np.isfinite(series).reshape(-1, 24).all(axis=1)
    if not whole.any():
        return 0.0
    own, typical = normal[whole], typical_cycle(sun)[whole]
    found = [_best_lag(own, typical), _best_lag(_upturn(own), _upturn(typical))]
    return float(np.clip(np.mean(np.subtract(constants.STATION_LAGS, found)), -1, 1))


def _upturn(cycles: Floats) -> Floats:
    return (np.roll(cycles, 1, axis=1) + np.roll(cycles, -1, axis=1) - 2 * cycles).clip(0)


def _best_lag(cycles: Floats, reference: Floats) -> float:
    """Return the vertex of the parabola through the three highest covariances."""
    cycles = cycles - cycles.mean(axis=1, keepdims=True)
    fits = np.array([np.vdot(cycles, np.roll(reference, lag, axis=1)) for lag in _LAGS])
    best = 1 + fits[1:-1].argmax()
    before, at, after = fits[best - 1 : best + 2]
    return float(_LAGS[best] + (after - before) / max(4 * at - 2 * (before + after), 1e-9))
