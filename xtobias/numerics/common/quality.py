"""Finding spikes and stuck runs in the hourly reports of a few neighbouring stations."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.constants import screening as constants


def plausible(celsius: Floats) -> Floats:
    """Return the temperatures, with NaN for any that has never been measured on Earth."""
    low, high = constants.PLAUSIBLE_CELSIUS
    return np.where((low <= celsius) & (celsius <= high), celsius, np.nan)


def faulty(reports: Floats) -> Bools:
    """Mark the spikes and stuck runs in reports shaped (station, hour), with NaN for gaps."""
    reports = np.ascontiguousarray(reports, float)
    jumps, largest, held = _jumps_and_holds(reports, constants.STUCK_REPORTS)
    found = np.zeros(reports.shape, bool)
    for station in np.flatnonzero(largest > constants.SPIKE_DEGREES).tolist():
        found[station, _spikes(jumps, station)] = True
    for station, first, stop, count, others_move in held:
        if count >= constants.ALWAYS_STUCK_REPORTS or (
            others_move and _others_move(reports[:, first:stop], station)
        ):
            found[station, first:stop] = np.isfinite(reports[station, first:stop])
    return found


def _spikes(jumps: Floats, station: int) -> list[int]:
    """Return the hours of a station's unusual jumps that other stations do not share."""
    sizes = np.abs(jumps[station])
    known = sizes[np.isfinite(sizes)]
    rank = int(0.95 * (len(known) - 1))
    limit = max(
        constants.SPIKE_DEGREES, constants.SPIKE_PER_USUAL * np.partition(known, rank)[rank]
    )

    def witnesses(hour: int) -> int:
        shares = jumps[:, max(hour - 1, 0) : hour + 2] / jumps[station, hour]
        return int(np.any(shares > constants.SPIKE_WITNESS_SHARE, axis=1).sum()) - 1

    return [
        h
        for h in np.flatnonzero(sizes > limit).tolist()
        if witnesses(h) < constants.SPIKE_WITNESSES
    ]


def _others_move(reports: Floats, station: int) -> bool:
    others = np.delete(reports[:, np.isfinite(reports[station])], station, axis=0)
    moves = np.fmax.reduce(others, axis=1) - np.fmin.reduce(others, axis=1)
    moves = moves[np.isfinite(moves)]
    return bool(moves.size > 0 and np.median(moves) > constants.STUCK_WHILE_OTHERS_MOVE)


@compiled
def _jumps_and_holds(reports: Floats, fewest: int) -> tuple[Floats, Floats, Ints]:
    """Return each report less the median of five, each station's largest, and the held values.

    A value that is held for `fewest` reports has a row of station, first hour, stop, count, and
    whether any station moved enough meanwhile to be worth a closer look.
    """
    stations, length = reports.shape
    jumps, largest = np.full(reports.shape, np.nan), np.zeros(stations)
    held, runs = np.empty((reports.size // fewest + 1, 5), np.int64), 0
    hours, x = np.empty(length, np.int64), np.empty(length + 4)
    for station in range(stations):
        n = 0
        for hour in range(length):
            hours[n], x[n + 2] = hour, reports[station, hour]
            n += np.isfinite(reports[station, hour])
        if n < 5:
            continue
        x[0], x[1], x[n + 2], x[n + 3] = x[4], x[3], x[n], x[n - 1]
        start, most = 0, 0.0
        for k in range(n):
            # A network of comparisons, which is many times quicker than sorting.
            low = max(min(x[k], x[k + 1]), min(x[k + 2], x[k + 3]))
            high = min(max(x[k], x[k + 1]), max(x[k + 2], x[k + 3]))
            jump = x[k + 2] - min(max(x[k + 4], min(low, high)), max(low, high))
            jumps[station, hours[k]], most = jump, max(most, abs(jump))
            ends = (x[k + 3] != x[k + 2]) | (k == n - 1)
            if k + 1 - start >= fewest and ends:
                first, stop = hours[start], hours[k] + 1
                held[runs, 0], held[runs, 1], held[runs, 2] = station, first, stop
                held[runs, 3], held[runs, 4] = k + 1 - start, _any_moves(reports, first, stop)
                runs += 1
            start = k + 1 if ends else start
        largest[station] = most
    return jumps, largest, held[:runs]


@compiled
def _any_moves(reports: Floats, first: int, stop: int) -> bool:
    for station in range(len(reports)):
        low, high = np.inf, -np.inf
        for hour in range(first, stop):
            value = reports[station, hour]
            if np.isfinite(value):
                low, high = min(low, value), max(high, value)
        if high - low > constants.STUCK_WHILE_OTHERS_MOVE:
            return True
    return False
