"""Finding spikes and stuck runs in the hourly reports of a few neighbouring stations."""

import numpy as np

from xtobias.numerics.arrays import Bools, Floats

# Just beyond the world records of -89.2 and 56.7 °C.
PLAUSIBLE_CELSIUS = (-95.0, 62.0)
# A spike stands this far from the median of five reports, and far beyond the station's habit.
_SPIKE_DEGREES, _SPIKE_PER_USUAL = 6.0, 4.0
# Fog can hold a reading for many hours, but then the other stations are steady too.
_STUCK_REPORTS, _STUCK_WHILE_OTHERS_MOVE, _ALWAYS_STUCK_REPORTS = 8, 6.0, 30


def plausible(celsius: Floats) -> Floats:
    """Return the temperatures, with NaN for any that has never been measured on Earth."""
    low, high = PLAUSIBLE_CELSIUS
    return np.where((low <= celsius) & (celsius <= high), celsius, np.nan)


def faulty(reports: Floats) -> Bools:
    """Mark the spikes and stuck runs in reports shaped (station, hour), with NaN for gaps."""
    return _spikes(reports) | _stuck(reports)


def _spikes(reports: Floats) -> Bools:
    jumps, limits = np.full(reports.shape, np.nan), np.full(len(reports), np.inf)
    for station, series in enumerate(reports):
        hours = np.flatnonzero(np.isfinite(series))
        if len(hours) >= 5:
            jump = series[hours] - _median_of_five(series[hours])
            jumps[station, hours] = jump
            limits[station] = max(_SPIKE_DEGREES, _SPIKE_PER_USUAL * np.quantile(abs(jump), 0.95))
    spikes = np.abs(jumps) > limits[:, None]
    for station, hour in np.argwhere(spikes):
        # Weather passes other stations too.
        others = np.delete(jumps, station, axis=0)[:, max(hour - 1, 0) : hour + 2]
        spikes[station, hour] = np.sum(np.any(others / jumps[station, hour] > 0.5, axis=1)) < 2
    return spikes


def _median_of_five(series: Floats) -> Floats:
    """A network of comparisons, which is many times quicker than sorting."""
    padded = np.pad(series, 2, mode="reflect")
    a, b, c, d, e = (padded[k : len(series) + k] for k in range(5))
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.clip(e, np.minimum(low, high), np.maximum(low, high))


def _stuck(reports: Floats) -> Bools:
    stuck = np.zeros(reports.shape, bool)
    for station, series in enumerate(reports):
        hours = np.flatnonzero(np.isfinite(series))
        edges = np.flatnonzero(np.diff(series[hours], prepend=np.nan, append=np.nan) != 0)
        for run in np.flatnonzero(np.diff(edges) >= _STUCK_REPORTS):
            held = hours[edges[run] : edges[run + 1]]
            others = np.delete(reports[:, held], station, axis=0)
            moves = np.fmax.reduce(others, axis=1) - np.fmin.reduce(others, axis=1)
            moves = moves[np.isfinite(moves)]
            others_move = moves.size > 0 and np.median(moves) > _STUCK_WHILE_OTHERS_MOVE
            stuck[station, held] = others_move or len(held) >= _ALWAYS_STUCK_REPORTS
    return stuck
