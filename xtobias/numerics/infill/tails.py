"""The optimised regression for one tail (section 3 of the paper).

Everything here concerns the upper tail. For the lower one, negate the temperatures.
A record or an estimate is shaped (day,), and a pool of neighbours (station, day).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.infill.pools import first_reports, median, teams

_PERCENTILES = (90, 92, 95, 97, 99)
_COUNTED = [0, 2, 4]  # the 90th, 95th and 99th
_MARGIN = 2 / 1.8 + 1e-6  # 2 °F: the regression starts this far below the 90th percentile
_BIN_WIDTH = 1 / 1.8
_LEAST_BINS = 4
_LEAST_SHARED = 100
_MOST_CANDIDATES = 15
_BIAS_LIMIT, _BIAS_RELAXATION = 0.28, 0.06
# The pivot's first shift in °C, and how near to the record's it must bring a count.
_FIRST_SHIFT, _COUNT_TOLERANCE = 6 / 1.8, 0.1
_MOST_SHIFTS = 14


@dataclass(frozen=True)
class Tail:
    """A station's record, rounded to `step`, and its upper percentiles."""

    record: Floats
    step: float
    percentiles: Floats

    @classmethod
    def of(cls, record: Floats, step: float) -> Self:
        """Describe a record that has at least one value."""
        return cls(record, step, np.nanpercentile(record, _PERCENTILES, method="higher"))

    @property
    def cuts(self) -> Floats:
        """The least estimates that round to each percentile or above."""
        return self.percentiles - self.step / 2

    def counts(self, days: Bools) -> Ints:
        """Count the recorded exceedances of each percentile on some days."""
        return np.count_nonzero(self.record[days] >= self.cuts[:, None], axis=1)

    def errors(self, estimate: Floats, days: Ints) -> tuple[float, float]:
        """Return the mean absolute and mean error, over three ranges alike (section 3.3)."""
        error = estimate - self.record[days]
        ranges = np.digitize(self.record[days], self.cuts[[1, 3]])[np.isfinite(error)]
        weights = 1 / np.bincount(ranges)[ranges]
        error = error[np.isfinite(error)]
        return np.average(np.abs(error), weights=weights), np.average(error, weights=weights)


@dataclass(frozen=True)
class Bins:
    """A neighbour's median `x` for each of the station's temperatures `y`."""

    x: Floats
    y: Floats

    def line(self, pivot: float = np.inf, shift: float = 0.0) -> tuple[float, float]:
        """Return the intercept and slope, with the bins from `pivot` up moved by `shift`."""
        x = self.x + shift * (self.y >= pivot)
        centred = x - x.mean()
        slope = centred @ self.y / max(centred @ centred, 1e-9)
        return self.y.mean() - slope * x.mean(), slope


def bin_medians(x: Floats, y: Floats) -> tuple[Bins, Floats]:
    """Bin pairs by `y` (section 3.2). Also estimate each `y` from a line fitted without it."""
    _, which, size = np.unique(np.round(y / _BIN_WIDTH), return_inverse=True, return_counts=True)
    order = np.lexsort((x, which))
    ordered, start = x[order], size.cumsum() - size
    bins = Bins(
        (ordered[start + (size - 1) // 2] + ordered[start + size // 2]) / 2,
        np.bincount(which, y) / size,
    )

    # Leaving a pair out moves its bin's median by at most one place, or removes the bin.
    place, rest = order.argsort(), size[which] - 1
    middle = start[which] + np.array([(rest - 1) // 2, rest // 2])
    moved = ordered.take(middle + (middle >= place), mode="clip").mean(axis=0)

    def terms(x: Floats, y: Floats) -> Floats:
        return np.array([np.ones_like(x), x, y, x * x, x * y])

    whole = terms(bins.x, bins.y)
    sums = whole.sum(axis=1)[:, None] - whole[:, which] + (rest > 0) * terms(moved, bins.y[which])
    mean_x, mean_y, mean_xx, mean_xy = sums[1:] / sums[0]
    slope = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x**2).clip(1e-9)
    return bins, mean_y + slope * (x - mean_x)


def estimate_tail(tail: Tail, pool: Floats, wanted: Bools, *, match_counts: bool) -> Floats:
    """Estimate the wanted days from neighbours, nearest first; NaN where none qualifies.

    An estimate well below the 90th percentile says only that the day is not in the tail.
    """
    estimate = np.full(len(wanted), np.nan)
    days = _training_days(tail, pool)
    candidates = _screen(tail, pool, days)
    if not candidates:
        return estimate
    ranked, size = _select(tail, np.array([withheld for _, _, withheld in candidates]), days)
    singles = np.array([_pivoted(tail, *candidates[rank][:2]) for rank in ranked])
    if not match_counts:
        misfits = [_count_misfit(tail, median(singles[: n + 1])) for n in range(size)]
        size = int(np.argmin(misfits)) + 1
    # The next in rank stands in for a chosen neighbour that is missing too.
    for team, team_days in teams(singles, size, wanted):
        joint = median(singles[team])
        estimate[team_days] = (_with_counts_matched(tail, joint) if match_counts else joint)[
            team_days
        ]
    return estimate


def _training_days(tail: Tail, pool: Floats) -> Ints:
    """Return the days in the tail, less those that the nearest neighbours flatly contradict.

    A wild value gets a bin of its own, which weighs as much as a bin of hundreds of days.
    """
    days = np.flatnonzero(tail.record >= tail.percentiles[0] - _MARGIN)
    days = days[np.isfinite(pool[:, days]).any(axis=0)]
    if len(days) < _LEAST_SHARED:
        return days
    nearby = np.where(first_reports(pool[:, days], 5), pool[:, days], np.nan)
    excess = tail.record[days] - median(nearby)
    low, centre, high = np.percentile(excess, [16, 50, 84])
    return days[excess - centre <= 5 * max((high - low) / 2, _BIN_WIDTH)]


def _screen(tail: Tail, pool: Floats, days: Ints) -> list[tuple[Floats, Bins, Floats]]:
    """Return the record, bins and cross-validated estimates of each qualifying neighbour."""
    y = tail.record[days]
    very_extreme = y >= 0.25 * tail.percentiles[0] + 0.75 * y.max(initial=-np.inf) - 1e-6
    candidates = []
    for neighbour in pool:
        shared = np.isfinite(neighbour[days])
        if shared.sum() < _LEAST_SHARED or not (shared & very_extreme).any():
            continue
        withheld = np.full(len(days), np.nan)
        bins, withheld[shared] = bin_medians(neighbour[days[shared]], y[shared])
        if len(bins.x) >= _LEAST_BINS and bins.line()[1] > 0:
            candidates.append((neighbour, bins, withheld))
        if len(candidates) == _MOST_CANDIDATES:
            break
    return candidates


def _select(tail: Tail, withheld: Floats, days: Ints) -> tuple[Ints, int]:
    """Rank the candidates, and count those whose median keeps lowering the absolute error."""
    absolute, bias = np.abs([tail.errors(estimate, days) for estimate in withheld]).T
    relaxations = max(0, (bias.min() - _BIAS_LIMIT) // _BIAS_RELAXATION + 1)
    biased = bias > _BIAS_LIMIT + relaxations * _BIAS_RELAXATION
    ranked = np.lexsort((absolute, biased))
    size, least = 1, absolute[ranked[0]]
    while size < np.count_nonzero(~biased):
        error, _ = tail.errors(median(withheld[ranked[: size + 1]]), days)
        if error >= least:
            break
        size, least = size + 1, error
    return ranked, size


def _pivoted(tail: Tail, neighbour: Floats, bins: Bins) -> Floats:
    """Apply the line, pivoted at the 97th percentile so as to recover the recorded counts."""
    shared = np.isfinite(neighbour + tail.record)
    x, recorded = np.sort(neighbour[shared]), tail.counts(shared).clip(1)

    def recovered(shift: float) -> Floats:
        intercept, slope = bins.line(tail.cuts[3], shift)
        if slope <= 0:
            return np.full(len(_COUNTED), np.nan)
        counts = len(x) - np.searchsorted(x, (tail.cuts - intercept) / slope)
        return (counts / recorded)[_COUNTED]

    intercept, slope = bins.line(tail.cuts[3], staged_shift(recovered))
    return intercept + slope * neighbour


def staged_shift(recovered: Callable[[float], Floats]) -> float:
    """Find the pivot's shift by the paper's staged rule (section 3.4 and table I).

    `recovered` gives a shift's shares of the counts at the 90th, 95th and 99th percentiles
    (equation 5), or NaN if it overturns the line. Their mean (equation 6) steers a bisection until
    the last is within 10%, and then until the second is too or the last no longer is. If the last
    never is, the shift with the best mean serves.
    """
    shift, low, high = 0.0, -_FIRST_SHIFT, 2 * _FIRST_SHIFT
    accepted, misfits = None, {}
    for _ in range(_MOST_SHIFTS):
        shares = recovered(shift)
        _, near_95, near_99 = np.abs(shares - 1) <= _COUNT_TOLERANCE
        if near_99 and near_95:
            return shift
        if near_99:
            accepted = shift
        elif accepted is not None:
            break
        excess = shares.mean() - 1
        misfits[shift] = np.nan_to_num(abs(excess), nan=np.inf)
        too_small = shift < 0 if np.isnan(excess) else excess > 0
        low, high = (shift, high) if too_small else (low, shift)
        shift = (low + high) / 2
    return min(misfits, key=misfits.__getitem__) if accepted is None else accepted


def _count_misfit(tail: Tail, estimate: Floats) -> float:
    """Return how far the mean recovered share of the counts is from one (equation 6)."""
    shared = np.isfinite(estimate + tail.record)
    counts = np.count_nonzero(estimate[shared] >= tail.cuts[:, None], axis=1)
    return abs((counts / tail.counts(shared).clip(1))[_COUNTED].mean() - 1)


def _with_counts_matched(tail: Tail, estimate: Floats) -> Floats:
    """Bend estimates, keeping their order, to exceed each percentile as often as the record.

    The pivot is one number for three counts, so it gets only their mean right.
    """
    shared = np.isfinite(estimate + tail.record)
    values, repeats = np.unique(estimate[shared], return_counts=True)
    between = np.concatenate(
        [values[:1] - 1e-6, (values[:-1] + values[1:]) / 2, values[-1:] + 1e-6]
    )
    above = shared.sum() - np.concatenate([[0], repeats.cumsum()])
    knots = between[np.abs(above - tail.counts(shared)[:, None]).argmin(axis=1)]
    return estimate + np.interp(estimate, knots, tail.cuts - knots)
