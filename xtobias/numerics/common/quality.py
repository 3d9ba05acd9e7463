"""Finding spikes and stuck runs in the hourly reports of a few neighbouring stations."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.constants import screening as constants


def plausible(celsius: Floats) -> Floats:
    """Return the temperatures, with NaN for any that has never been measured on Earth."""
    low, high = constants.PLAUSIBLE_CELSIUS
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
            limits[station] = max(
                constants.SPIKE_DEGREES, constants.SPIKE_PER_USUAL * np.quantile(abs(jump), 0.95)
            )
    spikes = np.abs(jumps) > limits[:, None]
    for station, hour in np.argwhere(spikes):
        # Weather passes other stations too.
        others = np.delete(jumps, station, axis=0)[:, max(hour - 1, 0) : hour + 2]
        witnesses = np.any(others / jumps[station, hour] > constants.SPIKE_WITNESS_SHARE, axis=1)
        spikes[station, hour] = witnesses.sum() < constants.SPIKE_WITNESSES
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
        for run in np.flatnonzero(np.diff(edges) >= constants.STUCK_REPORTS):
            held = hours[edges[run] : edges[run + 1]]
            others = np.delete(reports[:, held], station, axis=0)
            moves = np.fmax.reduce(others, axis=1) - np.fmin.reduce(others, axis=1)
            moves = moves[np.isfinite(moves)]
            others_move = moves.size > 0 and np.median(moves) > constants.STUCK_WHILE_OTHERS_MOVE
            stuck[station, held] = others_move or len(held) >= constants.ALWAYS_STUCK_REPORTS
    return stuck
