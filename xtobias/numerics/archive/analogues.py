"""Finding the archive's days that were read most like each day of a record, and their moments."""

from typing import NamedTuple

import numpy as np

from xtobias.numerics.archive.features import Features
from xtobias.numerics.archive.pool import DAYS_BEFORE, Pool
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import vectorised
from xtobias.numerics.constants import archive as constants

_PAIR_START = 24 * (DAYS_BEFORE - 1)


class Analogues(NamedTuple):
    """Each day's spans, shaped (day, analogue), with their weights, shifts c and days apart Δ."""

    span: Ints
    weight: Floats
    shift: Floats
    apart: Floats


def nearest(
    pool: Pool, features: Features, weights: Floats, days: Floats, year_length: float
) -> Analogues:
    """Return the spans that are nearest to each of `days`, with Epanechnikov's weights.

    With y the day's readings, w their `weights`, F a span's readings and Δ the days between their
    seasons, the squared distance is

        min over c of  Σ_j w_j (F_j + c − y_j)² + w₀ c²  +  (Δ / season)².
    """
    size = len(pool.start)
    count = min(constants.ANALOGUES, size // constants.SPANS_PER_ANALOGUE)
    count = max(count, min(size, constants.FEWEST_ANALOGUES))
    searched = min(size, max(size // constants.SEARCHED_PART, 4 * count))
    season = (days % year_length).astype(np.float32)
    first = np.clip(np.searchsorted(pool.season, season), 0, size) + size - searched // 2
    # The pool is laid out three times, so that a search can run across New Year.
    thrice = np.arange(first.min(), first.max() + searched) % size
    shape = (len(days), count)
    found = Analogues(np.zeros(shape, int), *(np.empty(shape, np.float32) for _ in range(3)))
    _search(
        features._replace(archived=np.take(features.archived, thrice, axis=1)),
        weights.astype(np.float32),
        pool.day[thrice],
        days.astype(np.float32),
        first - first.min(),
        searched,
        np.array(
            [
                year_length,
                constants.SEASON_DAYS,
                constants.OWN_WEATHER_DAYS,
                constants.LEVEL_WEIGHT,
            ],
            np.float32,
        ),
        found,
    )
    kernel = 1.001 - found.weight / (found.weight.max(axis=1, keepdims=True) + np.float32(1e-6))
    return found._replace(
        span=thrice[found.span], weight=kernel / kernel.sum(axis=1, keepdims=True)
    )


@vectorised
def _search(
    features: Features,
    weights: Floats,
    dates: Floats,
    days: Floats,
    first: Ints,
    searched: int,
    scales: Floats,
    found: Analogues,
) -> None:
    """Fill `found`, with each analogue's squared distance in place of its weight."""
    year, season, own_weather, level_weight = scales[0], scales[1], scales[2], scales[3]
    total = np.empty(searched, np.float32)
    square, apart = np.empty_like(total), np.empty_like(total)
    for d in range(len(days)):
        own, whole = dates[first[d] :], level_weight
        for i in range(searched):
            gap = own[i] - days[d]
            apart[i] = gap - year * np.rint(gap / year)
            total[i] = 0
            square[i] = (apart[i] / season) ** 2 + np.float32(1e3) * (abs(gap) < own_weather)
        for slot in range(weights.shape[1]):
            weight, value = weights[d, slot], features.value[d, slot]
            row, whole = features.archived[features.window[d, slot], first[d] :], whole + weight
            for i in range(searched):
                total[i] += weight * (value - row[i])
                square[i] += weight * (value - row[i]) ** 2
        for i in range(searched):
            square[i] -= total[i] ** 2 / whole
        _smallest(square, found.span[d])
        for k in range(found.span.shape[1]):
            i = found.span[d, k]
            found.span[d, k], found.weight[d, k] = i + first[d], square[i]
            found.shift[d, k], found.apart[d, k] = total[i] / whole, apart[i]


@vectorised
def _smallest(values: Floats, places: Ints) -> None:
    """Fill `places` with those of the smallest values. Bisection is quicker than partitioning."""
    low, high, limit = np.float32(-1), np.float32(1e30), np.float32(2)
    for _ in range(60):
        below = np.int32(0)
        for i in range(len(values)):
            below += np.int32(values[i] <= limit)
        if below == len(places):
            low = high = limit
            break
        low, high = (limit, high) if below < len(places) else (low, limit)
        limit = np.float32(min(2 * limit + 1, (low + high) / 2))
    filled = 0
    for floor, ceiling in ((np.float32(-1e30), low), (low, high)):  # ties come last
        for i in range(len(values)):
            if filled == len(places):
                return
            if floor < values[i] <= ceiling:
                places[filled], filled = i, filled + 1


def moments(pool: Pool, analogues: Analogues, covariates: Floats) -> tuple[Floats, Floats]:
    """Return the weighted mean and covariance of each day's analogues.

    An analogue is the 48 shifted hours of its day and the day before, and then its `covariates`,
    which are shaped (day, analogue, covariate).
    """
    days, count, extra = covariates.shape
    means = np.zeros((days, 48 + extra), np.float32)
    covariances = np.empty((days, 48 + extra, 48 + extra), np.float32)
    rows = np.empty((count, 48 + extra), np.float32)
    starts = pool.start[analogues.span] + _PAIR_START
    for d in range(days):
        _centre(
            pool.hours,
            starts[d],
            analogues.shift[d],
            analogues.weight[d],
            covariates[d],
            rows,
            means[d],
        )
        np.dot(rows.T, rows, out=covariances[d])
    return means, covariances


@vectorised
def _centre(
    hours: Floats,
    starts: Ints,
    shifts: Floats,
    weights: Floats,
    covariates: Floats,
    rows: Floats,
    mean: Floats,
) -> None:
    for k in range(len(rows)):
        row, pair, shift, weight = rows[k], hours[starts[k] :], shifts[k], weights[k]
        for t in range(48):
            row[t] = pair[t] + shift
        for t in range(covariates.shape[1]):
            row[48 + t] = covariates[k, t]
        for t in range(len(row)):
            mean[t] += weight * row[t]
    for k in range(len(rows)):
        row, root = rows[k], np.sqrt(weights[k])
        for t in range(len(row)):
            row[t] = (row[t] - mean[t]) * root
