"""Scoring predictions against a hidden truth. Draws lie along the last axis."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.running import ratio

# In °C. A value that is certain has no spread, and differs from the truth by float32's rounding.
_ROUNDING = 1e-4


def average(values: Floats | Bools, where: Bools | None = None) -> Floats:
    """Average along the first axis, over the entries marked `where`. With none, give NaN."""
    where = np.broadcast_to(True if where is None else where, values.shape)
    return ratio(np.sum(values, axis=0, where=where, dtype=float), where.sum(axis=0))


def crps(draws: Floats, truth: Floats) -> Floats:
    """Return the continuous ranked probability score, unbiased at any number of draws."""
    count = draws.shape[-1]
    half_spread = np.sort(draws) @ np.arange(1 - count, count, 2) / (count * (count - 1))
    return np.abs(draws - truth[..., None]).mean(axis=-1) - half_spread


def covers(draws: Floats, truth: Floats, levels: Floats) -> Bools:
    """Mark, on a new last axis, the central bands of the draws that hold the truth."""
    low, high = np.quantile(draws, [(1 - levels) / 2, (1 + levels) / 2], axis=-1)
    return np.moveaxis((low <= truth) & (truth <= high), 0, -1)


def within_two_standard_errors(errors: Floats) -> Bools:
    """Mark where the mean of the draws' errors is at most twice their spread."""
    return np.abs(errors.mean(axis=-1)) <= 2 * errors.std(axis=-1, ddof=1) + _ROUNDING


def period_means(values: Floats, starts: Ints, fewest: int) -> Floats:
    """Average the values that are not NaN from each start to the next, if there are `fewest`."""
    present = np.isfinite(values)
    counts = np.add.reduceat(present, starts, dtype=int)
    totals = np.add.reduceat(np.where(present, values, 0), starts, dtype=float)
    return ratio(totals, np.where(counts >= fewest, counts, 0))


def by_window(reduce: np.ufunc, series: Floats, edges: Floats, max_missing: int) -> Floats:
    """Reduce an hourly series in each (edge, next edge], giving NaN where too many hours lack.

    `edges` are in hours from the series' first value, and may lie beyond its ends.
    """
    cuts = np.floor(edges + 1e-6).astype(int) + 1
    inside, padded = cuts.clip(0, len(series)), np.append(series, np.nan)
    present = np.diff(np.append(0, np.isfinite(series).cumsum())[inside])
    enough = present >= np.diff(cuts) - max_missing
    return np.where(enough, reduce.reduceat(padded, inside)[:-1], np.nan)


def window_means(series: Floats, edges: Floats, max_missing: int, *, trapezoid: bool) -> Floats:
    """Average as `by_window` reduces, with straight lines across the hours that lack.

    With `trapezoid` it is the mean of the line through the values, and not of the values alone.
    """
    cuts = np.floor(edges + 1e-6).astype(int) + 1
    known, hours = np.flatnonzero(np.isfinite(series)), np.arange(cuts[0], cuts[-1])
    if known.size == 0:
        return np.full(len(edges) - 1, np.nan)
    line = np.interp(hours - 0.5 * trapezoid, known, series[known])
    means = np.add.reduceat(line, cuts[:-1] - cuts[0]) / np.diff(cuts)
    return np.where(np.isnan(by_window(np.fmax, series, edges, max_missing)), np.nan, means)
