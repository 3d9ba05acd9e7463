"""Reducing hourly draws to the maximum, minimum and mean of each day."""

import numpy as np
from numpy import uintp

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import compiled, inlined
from xtobias.numerics.samplers.constraints import BOUND_PER_MEAN_EXCESS, Constraints, Extremes
from xtobias.numerics.samplers.mcmc.moves import chances_below
from xtobias.numerics.samplers.simd.lanes import (
    LANES,
    Lanes,
    anywhere,
    load,
    spread,
    sqrt,
    store,
    where,
)
from xtobias.numerics.samplers.simd.noise import new_streams, uniform


def sampled_days(draws: Floats, edges: Floats) -> Floats:
    """Return the maximum, minimum and mean of the hourly values between consecutive `edges`.

    `draws` are shaped (round, hour, lane), and the result (3, round, day, lane).
    """
    return _reduce(draws, np.floor(edges + 1e-6).astype(int) + 1)


@compiled
def _reduce(draws: Floats, first: Ints) -> Floats:
    result = np.empty((3, len(draws), len(first) - 1, LANES), np.float32)
    for r in range(len(draws)):
        series = draws[r]
        for day in range(len(first) - 1):
            high, low, total = spread(-np.inf), spread(np.inf), spread(0)
            for hour in range(first[day], first[day + 1]):
                value = load(series, hour)
                high, low, total = max(high, value), min(low, value), total + value
            store(result[0, r], day, high)
            store(result[1, r], day, low)
            store(result[2, r], day, total / (first[day + 1] - first[day]))
    return result


def continuous_days(
    draws: Floats,
    edges: Floats,
    mean: Floats,
    excess: Floats,
    extremes: Extremes,
    constraints: Constraints,
    rng: np.random.Generator,
) -> Floats:
    """Do as `sampled_days` for a real thermometer, drawing the peaks between the hours.

    A peak that a record holds takes exactly the recorded value.
    """
    c, streams = constraints, new_streams(rng)
    result = sampled_days(draws, edges)
    before = np.floor(edges + 1e-6).astype(int)
    fraction = (edges - before).astype(np.float32)[:, None]
    at_edges = draws[:, before] * (1 - fraction) + draws[:, before + 1] * fraction
    # The trapezoid rule, which for a whole day centres the mean between its edges.
    result[2] += (at_edges[:, :-1] - at_edges[:, 1:]) * (0.5 - fraction[1:]) / 24

    hours = np.arange(len(mean), dtype=float)
    centre, bound = mean.astype(np.float32), BOUND_PER_MEAN_EXCESS * excess
    for index, sign in enumerate((1, -1)):
        # The peak of an hour on the edge of a day falls on its uphill side, but within its window.
        times = hours + np.where(sign * np.gradient(mean) > 0, 0.25, -0.25)
        within = times[c.hour].clip(extremes.start[c.window] + 0.01, extremes.end[c.window] - 0.01)
        day, piece_day = _day_of(times, edges), _day_of(within, edges)
        limit = c.highest if sign > 0 else -c.lowest
        unrecorded = np.flatnonzero(np.isinf(limit) & (day >= 0))
        windows = np.flatnonzero(c.sign[c.first_piece[:-1]] == sign)
        # The temperature at an edge belongs to both days, but no record was passed.
        ceiling = np.full(len(mean), np.inf, np.float32)
        pieces = c.sign == sign
        np.minimum.at(ceiling, c.hour[pieces], (c.base + c.room - c.step[c.window] / 2)[pieces])
        shared = np.minimum(sign * at_edges, ceiling[np.round(edges).astype(int), None])
        peaks = np.maximum(shared[:, :-1], shared[:, 1:]).astype(np.float32, order="C")
        for series, out in zip(draws, peaks, strict=True):
            _recorded_peaks(series, centre, c, windows, piece_day, streams, out)
            _free_peaks(series, sign, bound, unrecorded, day, streams, out)
        result[index] = sign * peaks
    return result


def _day_of(times: Floats, edges: Floats) -> Ints:
    """Return the day that holds each time, or −1."""
    day = np.searchsorted(edges, times) - 1
    return np.where(day < len(edges) - 1, day, -1)


@inlined
def _excess_at(chance: Lanes, bound: float) -> Lanes:
    """Return the excess that has this chance of not being passed."""
    return (1 - sqrt(sqrt(1 - chance))) * bound


@compiled
def _free_peaks(
    series: Floats, sign: int, bound: Floats, hours: Ints, day: Ints, streams: Ints, peaks: Floats
) -> None:
    for hour in hours:
        peak = load(series, hour) * sign + _excess_at(uniform(streams), bound[hour])
        store(peaks, day[hour], max(load(peaks, day[hour]), peak))


@compiled
def _recorded_peaks(
    series: Floats,
    mean: Floats,
    c: Constraints,
    windows: Ints,
    day: Ints,
    streams: Ints,
    peaks: Floats,
) -> None:
    """Draw each piece's peak in turn, given that the window's highest rounds to its record."""
    first_piece, steps, _, hours, signs, bases, rooms, bounds, _, _, _, _ = c
    # By piece: the chance that all later ones fall short of the band, if none passes it.
    after = np.empty((len(series), LANES), np.float32)
    is_near = np.zeros(len(hours), np.bool_)
    for w in windows:
        first, stop, step = first_piece[w], first_piece[w + 1], steps[w]
        sign, earliest, latest = signs[first], stop, first
        for p in range(first, stop):
            hour = uintp(hours[uintp(p)])
            gap = rooms[uintp(p)] - (load(series, hour) - mean[hour]) * sign
            if anywhere(gap < step + bounds[uintp(p)]):
                is_near[p], earliest, latest = True, min(earliest, p), p
        if earliest > latest:
            continue
        if day[earliest] == day[latest]:  # whichever piece has the record, that day has it
            if day[latest] >= 0:
                record = bases[latest] + rooms[latest] - step / 2
                store(peaks, day[latest], max(load(peaks, day[latest]), record))
            continue
        product = spread(1)
        for p in range(latest, earliest - 1, -1):
            if is_near[p]:
                store(after, p - first, product)
                gap = rooms[p] - (load(series, hours[p]) - mean[hours[p]]) * sign
                top, bottom = chances_below(gap, step, bounds[p])
                product = product * bottom / top
        unreached = spread(1)
        for p in range(earliest, latest + 1):
            if is_near[p]:
                value, bound = (load(series, hours[p]) - mean[hours[p]]) * sign, bounds[p]
                top, bottom = chances_below(rooms[p] - value, step, bound)
                total = top - unreached * bottom * load(after, p - first)
                reaches = uniform(streams) * total < top - bottom
                unreached = where(reaches, 0, unreached)
                below = value + _excess_at(uniform(streams) * bottom, bound)
                peak = where(reaches, rooms[p] - step / 2, below)
                if day[p] >= 0:
                    store(peaks, day[p], max(load(peaks, day[p]), bases[p] + peak))
    # The other pieces are free, and few of them can pass what their day has by now.
    for w in windows:
        sign = signs[first_piece[w]]
        for p in range(uintp(first_piece[w]), uintp(first_piece[w + 1])):
            if day[p] >= 0 and not is_near[p]:
                value = (load(series, hours[p]) - mean[uintp(hours[p])]) * sign + bases[p]
                if anywhere(value + bounds[p] > load(peaks, day[p])):
                    peak = value + _excess_at(uniform(streams), bounds[p])
                    store(peaks, day[p], max(load(peaks, day[p]), peak))
