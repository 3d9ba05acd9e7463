"""Two estimates made for the whole distribution, which the paper uses for comparison.

Both take a station's record, its neighbours' records with the nearest first, and the `season` of
each day: the months since 1 January, from 0 to 12. They return NaN where they have no estimate.
The `pool` of neighbours is shaped (station, day), and the rest (day,).
"""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.infill.pools import first_reports, teams

_MOST_PREDICTORS = 4
_LEAST_CORRELATION = 0.35
_DAYS_PER_PREDICTOR = 10
# Months either side, and the shared days needed: a short record borrows from other months.
_WINDOWS = ((0, 60), (1, 30), (6, 10))


def by_lad(target: Floats, pool: Floats, season: Floats, wanted: Bools) -> Floats:
    """Regress on the best-correlated neighbours, month by month (Eischeid et al., 1995)."""
    estimate = np.full(len(target), np.nan)
    month = season.astype(int)
    for this_month in np.unique(month[wanted]):
        apart = np.abs((month - this_month + 6) % 12 - 6)
        for reach, least_shared in _WINDOWS:
            days = np.flatnonzero(wanted & (apart == 0) & np.isnan(estimate))
            if len(days):
                known = (apart <= reach) & np.isfinite(target)
                estimate[days] = _regress(
                    target[known], pool[:, known], pool[:, days], least_shared
                )
    return estimate


def _regress(target: Floats, pool: Floats, new: Floats, least_shared: int) -> Floats:
    present = np.isfinite(pool)
    correlation = np.where(present.sum(axis=1) >= least_shared, _correlations(target, pool), 0)
    ranked = np.argsort(-correlation, kind="stable")[: np.sum(correlation >= _LEAST_CORRELATION)]
    estimate = np.full(new.shape[1], np.nan)
    for team, days in teams(new[ranked], _MOST_PREDICTORS, np.isnan(estimate)):
        rows = _enough_overlap(ranked[team], present, least_shared)
        shared = present[rows].all(axis=0)
        coefficients = least_absolute_deviations(pool[rows][:, shared].T, target[shared])
        estimate[days] = coefficients[0] + coefficients[1:] @ new[np.ix_(rows, days)]
    return estimate


def _correlations(target: Floats, pool: Floats) -> Floats:
    """Correlate each row with the target over the days that it has; 0 if either is constant."""
    present = np.isfinite(pool)
    count = present.sum(axis=1, keepdims=True).clip(1)
    pair = np.where(present, np.broadcast_arrays(pool, target), 0)
    x, y = present * (pair - pair.sum(axis=-1, keepdims=True) / count)
    return np.vecdot(x, y) / np.sqrt(np.vecdot(x, x) * np.vecdot(y, y)).clip(1e-6)


def _enough_overlap(rows: Ints, present: Bools, least_shared: int) -> Ints:
    """Drop the last of `rows` until the rest share enough days to be fitted together."""
    shared = np.logical_and.accumulate(present[rows]).sum(axis=1)
    return rows[
        shared >= np.maximum(least_shared, _DAYS_PER_PREDICTOR * np.arange(1, len(rows) + 1))
    ]


def least_absolute_deviations(predictors: Floats, target: Floats) -> Floats:
    """Return the intercept and slopes that minimise Σ |target - fit| (equation 1).

    `predictors` is shaped (day, station). Reweighted least squares comes within 0.1% of a linear
    program's minimum, many times faster.
    """
    design = np.column_stack([np.ones(len(target)), predictors])
    ridge = 1e-8 * np.eye(design.shape[1])  # two neighbours may be copies of one another

    def weighted_fit(weights: Floats, values: Floats) -> Floats:
        weighted = design.T * weights
        return np.linalg.solve(weighted @ design + ridge, weighted @ values)

    coefficients, loss = weighted_fit(np.ones(len(target)), target), np.inf
    for _ in range(100):
        errors = target - design @ coefficients
        previous, loss = loss, np.abs(errors).sum()
        if loss >= previous * (1 - 1e-5):
            break
        # Any multiple of the step below two still descends, and a long one takes fewer turns.
        coefficients += 1.8 * weighted_fit(1 / np.maximum(np.abs(errors), 1e-3), errors)
    return coefficients


def by_departure(target: Floats, pool: Floats, season: Floats, wanted: Bools) -> Floats:
    """Give the station its nearest neighbours' mean standard departure (DeGaetano et al., 1995).

    The estimate is normal + spread · mean((xᵢ - normalᵢ) / spreadᵢ), by equations 2 to 4.
    """
    normal, spread = _climate(np.vstack([target, pool]), season, wanted)
    departures = (pool[:, wanted] - normal[1:]) / spread[1:]
    used = first_reports(departures, _MOST_PREDICTORS)
    estimate = np.full(len(target), np.nan)
    with np.errstate(invalid="ignore"):
        mean = departures.sum(axis=0, where=used) / used.sum(axis=0)
    estimate[wanted] = normal[0] + spread[0] * mean
    return estimate


def _climate(records: Floats, season: Floats, wanted: Bools) -> tuple[Floats, Floats]:
    """Return each record's daily normal and monthly standard deviation on the wanted days.

    A month with too few days takes both from the months either side.
    """
    months = np.arange(12)
    month = season.astype(int)
    moments = np.full((2, len(records), 12), np.nan)
    for row, record in enumerate(records):
        by_month = (record[(month == m) & np.isfinite(record)] for m in months)
        known = [
            (m, values.mean(), values.std(ddof=1))
            for m, values in enumerate(by_month)
            if len(values) >= _DAYS_PER_PREDICTOR and np.ptp(values) > 0
        ]
        if known:
            where, *both = np.transpose(known)
            moments[:, row] = [np.interp(months, where, moment, period=12) for moment in both]
    return daily_normals(moments[0], season[wanted]), moments[1][:, month[wanted]]


def daily_normals(monthly: Floats, season: Floats) -> Floats:
    """Evaluate the sum of harmonics that has the given twelve monthly means (Epstein, 1991).

    `monthly` is shaped (station, 12), and the result (station, day).
    """
    order = np.arange(7)
    # Averaging over a month damps each harmonic by a sinc, which is undone here.
    amplitudes = np.fft.rfft(monthly) * np.where(order % 6, 2, 1) / (12 * np.sinc(order / 12))
    return (amplitudes @ np.exp(2j * np.pi * np.outer(order, season - 0.5) / 12)).real
