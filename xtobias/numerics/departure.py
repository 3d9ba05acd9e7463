"""How a site departs from its neighbours' prediction, learnt from its own daily extremes.

The departure is a sum of hourly patterns. Each Tx and Tn measures them at the hours where it
probably fell, which makes this a small Bayesian regression.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.ndimage import median_filter, uniform_filter1d

from xtobias.numerics import patterns
from xtobias.numerics.arrays import Bools, Floats, Ints
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.gp.errors import Errors
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.gp.tables import cholesky
from xtobias.numerics.samplers.constraints import BOUND_PER_MEAN_EXCESS, Extremes

_DRAWS, _STEPS = 16, 2
# Real errors have heavy tails, so they lift an extreme less than normal ones of their variance.
_TYPICAL_ERROR = 0.85
# Successive extremes share their errors, so each counts for less than one reading.
_READINGS_PER_INDEPENDENT = 2.5
_HUBER_SDS, _MEDIAN_SQUARE = 2.5, 0.455
# Readings' worth of trust in the neighbours' error variance, and the fast part's share of a change.
_TRUST, _FAST_POWER = 20.0, 0.5
# In °C. The published kernels leave the level free to drift from day to day.
_DRIFTING_LEVEL_SD = 1.0
# An extreme is improbable beyond all of these, even if the weather came three hours early or late.
# The degrees are those of GHCN-Daily's corroboration check (Durre et al. 2010).
_IMPROBABLE_DEGREES, _IMPROBABLE_SDS, _IMPROBABLE_MEDIANS, _TIMING_HOURS = 10.0, 5.0, 10.0, 3


@dataclass(frozen=True)
class Site:
    """A site's hourly mean and errors. Each column of `modes` is an error that lasts."""

    mean: Floats
    errors: Errors
    modes: Floats
    level_sd: float

    def prior(self, days: slice) -> BandedGaussian:
        """Return the distribution of some days' hours."""
        hours = slice(24 * days.start, 24 * days.stop)
        prior = BandedGaussian.from_pairs(self.mean[hours], self.errors.pairs(days), self.level_sd)
        return replace(prior, modes=self.modes[hours])


def learn(
    prediction: Prediction, extremes: Extremes, first_day: int, *, adapt: bool, continuous: bool
) -> Site:
    """Learn the site's level, and with `adapt` its daily cycle and the size of its errors."""
    errors = prediction.errors
    basis = patterns.learnable(prediction, first_day, everything=adapt)
    windows = _Windows(extremes, errors, continuous)
    weights, precision = np.zeros(basis.shape[1]), np.eye(basis.shape[1])
    mean = prediction.mean
    for _ in range(_STEPS):
        surprise, hours, _ = windows.compare(mean)
        design = basis[hours].mean(axis=1, dtype=float)
        trust = _trust(surprise, errors.variance[hours].mean(axis=1), windows.sign)
        precision = design.T @ (design * trust[:, None]) + np.eye(len(weights))
        pull = design.T @ (trust * (surprise + design @ weights))
        weights = cho_solve((cholesky(precision), True), pull)
        mean = prediction.mean + basis @ weights.astype(np.float32)
    inverse = solve_triangular(cholesky(precision), np.eye(len(weights)), lower=True)
    modes = basis @ inverse.T.astype(np.float32)
    if not adapt:
        return Site(mean, errors, modes, _DRIFTING_LEVEL_SD)
    # Where no neighbour reports, the error is all of the weather, and the kernel knows its size.
    covered = uniform_filter1d(prediction.covered * 1.0, 24)
    ratio = windows.variance_ratio(mean, covered > 0.9) ** covered
    modes = np.hstack([modes, patterns.unlearnable(prediction, mean)])
    return Site(mean, errors.times(ratio**_FAST_POWER, ratio), modes, 0.0)


class _Windows:
    """The recorded extremes, beside those of some draws about any mean."""

    def __init__(self, extremes: Extremes, errors: Errors, continuous: bool) -> None:
        first, stop = extremes.hours(continuous=False)
        inside = (first >= 0) & (stop <= len(errors.variance))
        self.value, self.sign = extremes.value[inside], extremes.sign[inside]
        self._variance = errors.variance
        # A longer window is thinned, and a shorter one repeats some hours.
        spread = np.linspace(0, 1, 25) * (stop - first - 1)[inside, None]
        self._hours = first[inside, None] + np.round(spread).astype(int)
        half = errors.draws[:, : _DRAWS // 2]  # with their opposites, chance errors cancel
        signed = (_TYPICAL_ERROR * self.sign).astype(np.float32)[:, None, None]
        self._errors = np.hstack([half, -half])[self._hours] * signed
        if continuous:
            chance = np.random.default_rng(0).random(self._errors.shape, np.float32)
            bound = BOUND_PER_MEAN_EXCESS * errors.excess[self._hours, None]
            self._errors += bound * (1 - np.sqrt(np.sqrt(chance)))

    def compare(self, mean: Floats) -> tuple[Floats, Ints, Floats]:
        """Return record minus expectation, the hour of each draw's extreme, and their variance."""
        signed = (mean[self._hours] * self.sign[:, None]).astype(np.float32)
        series = signed[..., None] + self._errors
        peaks, hours = series.max(axis=1), np.take_along_axis(self._hours, series.argmax(axis=1), 1)
        return self.value - self.sign * peaks.mean(axis=1), hours, peaks.var(axis=1)

    def variance_ratio(self, mean: Floats, counted: Bools) -> float:
        """Return by how much the surprises are larger than the draws say that they should be."""
        surprise, hours, expected = self.compare(mean)
        unit = self._variance[hours].mean(axis=1)
        found = np.minimum(surprise**2 / unit, 16) * _TYPICAL_ERROR**2
        ratios = [
            (np.sum(found[same]) + _TRUST) / (np.sum((expected / unit)[same]) + _TRUST)
            for kind in (1, -1)
            if (same := (self.sign == kind) & counted[self._hours].all(axis=1)).any()
        ]
        return float(np.prod(ratios) ** (1 / max(len(ratios), 1)))


def _trust(surprise: Floats, variance: Floats, sign: Floats) -> Floats:
    """Return each reading's weight, which is less if it strays far from those of its kind."""
    trust = np.empty(len(surprise))
    for same in (sign == kind for kind in np.unique(sign)):
        squares = _detrended(surprise[same]) ** 2 / variance[same]
        scale = (np.median(squares) / _MEDIAN_SQUARE * len(squares) + 5) / (len(squares) + 5)
        huber = _HUBER_SDS / np.maximum(np.sqrt(squares / scale), _HUBER_SDS)
        trust[same] = huber / (scale * variance[same] * _READINGS_PER_INDEPENDENT)
    return trust


def _detrended(surprise: Floats) -> Floats:
    return surprise - median_filter(surprise, 31, mode="mirror")


def improbable(prediction: Prediction, extremes: Extremes) -> Bools:
    """Mark the extremes that no weather could explain, whatever the site's level."""
    found = np.zeros(len(extremes), bool)
    for sign in np.unique(extremes.sign):
        same = extremes.take(extremes.sign == sign)
        series, value = sign * prediction.mean, sign * same.value
        expected = _highest(series, same, 0)
        surprise = _detrended(value - expected)
        sd = np.sqrt(_highest(prediction.errors.variance, same, 0))
        limit = max(_IMPROBABLE_DEGREES, _IMPROBABLE_MEDIANS * np.median(np.abs(surprise)))
        above = surprise + expected - _highest(series, same, _TIMING_HOURS)
        below = _highest(series, same, -_TIMING_HOURS) - expected - surprise
        found[extremes.sign == sign] = np.maximum(above, below) > np.maximum(
            limit, _IMPROBABLE_SDS * sd
        )
    return found


def _highest(series: Floats, windows: Extremes, margin: int) -> Floats:
    """Return the maximum of a series in each window, widened by `margin` hours at both ends."""
    first, stop = windows.hours(continuous=False)
    first = np.minimum(first - margin, (first + stop) // 2).clip(0, len(series) - 1)
    stop = np.maximum(stop + margin, first + 1).clip(max=len(series))
    return np.maximum.reduceat(np.append(series, 0), np.column_stack([first, stop]).ravel())[::2]
