"""The error of a prediction, as a fast and a slow part whose sizes follow the weather."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.ndimage import gaussian_filter1d

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import vectorised
from xtobias.numerics.common.running import running_mean, smooth
from xtobias.numerics.constants import errors as constants
from xtobias.numerics.gp.kriging import FAST_CORRELATION, PAIR_LAGS
from xtobias.numerics.gp.tables import cholesky

_SWING_CORRELATION = np.exp(-PAIR_LAGS / constants.SWING_HOURS).astype(np.float32)


def by_pair(hours: Floats) -> Floats:
    """Arrange an hourly series as (day, 48): each day after the one before it."""
    days = hours.reshape(-1, 24)
    return np.hstack([np.vstack([days[:1], days[:-1]]), days])


@dataclass(frozen=True)
class Errors:
    """An hourly error e, as the sum of a fast part, a slow part and a doubt about the swing.

    cov(e_s, e_t) = f_s f_t exp(−|s − t| / τ_f) + g_s g_t S_st + σ² a_s a_t exp(−|s − t| / τ_a)

    f is `fast_sd`, g is `slow_scale` and a is `swing`, the predicted daily cycle over its usual
    size: all by hour. S is `slow[which]`, shaped (day, 48, 48), for each day after the day before.
    `sun` is the sine of the sun's elevation.
    """

    fast_sd: Floats
    slow: Floats
    which: Ints
    slow_scale: Floats
    sun: Floats
    swing: Floats | None = None

    @classmethod
    def split(cls, pairs: Floats, fast_variances: Floats, which: Ints, sun: Floats) -> Self:
        """Take the fast part out of some covariances, given `which` of them each day has."""
        slow = pairs - fast_variances[:, None, None] * FAST_CORRELATION
        fast_sd = np.repeat(fast_variances[which] ** 0.5, 24)
        return cls(fast_sd, slow, which, np.ones(len(fast_sd)), sun)

    def following(self, misfit: Floats, checked: Floats, swing: Floats) -> Self:
        """Make the error large where the neighbours predict one another badly.

        `misfit` and `checked` are as in `Kriged`. The fast part is much the same at all sites. The
        slow part's mean size is a site's own, so only its changes are taken over.
        """
        (fast_cycle, fast_now), (slow_cycle, slow_now) = (
            _misfit_ratios(misfit[:, k], checked[:, k], constants.WEATHER_HOURS[k])
            for k in range(2)
        )
        slow_cycle = (
            slow_cycle / slow_cycle.mean(axis=1, keepdims=True)
        ) ** constants.SLOW_CYCLE_POWER
        scaled = self.times(fast_cycle.ravel() * fast_now, slow_cycle.ravel() * slow_now)
        usual = running_mean(np.mean(swing.reshape(-1, 24) ** 2, axis=1), constants.SEASON_DAYS)
        return replace(scaled, swing=swing / np.repeat(usual.clip(1) ** 0.5, 24))

    def times(self, fast: Floats | float, slow: Floats | float) -> Self:
        """Multiply the variances of the two parts."""
        return replace(
            self, fast_sd=self.fast_sd * fast**0.5, slow_scale=self.slow_scale * slow**0.5
        )

    @cached_property
    def variance(self) -> Floats:
        """The variance of each hour."""
        return self.fast_sd**2 + self._slow_sd**2 + self._swing_sd**2

    @property
    def excess(self) -> Floats:
        """The mean by which a real thermometer passes each hour's value, within that hour."""
        return mean_excess(self.fast_sd, self.sun)

    def pairs(self, days: slice | Ints = slice(None)) -> Floats:
        """Return the covariance of each of some days with the day before it."""
        scales = (self.slow_scale, self.fast_sd, self._swing_sd)
        slow, fast, swing = (by_pair(scale.astype(np.float32))[days] for scale in scales)
        total = self.slow.astype(np.float32)[self.which[days]]
        _add_parts(
            total, slow, fast, FAST_CORRELATION.astype(np.float32), swing, _SWING_CORRELATION
        )
        return total

    def draws(self, count: int) -> Floats:
        """Return draws shaped (hour, count), to take expectations with. They are always the same.

        Each hour has its own variance, but the slow part has the correlation of a typical day.
        """
        days = len(self.which)
        typical = self.slow[np.bincount(self.which).argmax()]
        sd = np.sqrt(typical.diagonal())
        correlation = typical / np.outer(sd, sd) + 1e-6 * np.eye(48)
        draws = _series(correlation, _white_noise(days, count)[0])
        draws *= self._slow_sd.astype(np.float32)[:, None]
        units = _fast_and_swing(days, count)
        for unit, scale in zip(units, (self.fast_sd, self._swing_sd), strict=True):
            draws += unit * scale.astype(np.float32)[:, None]
        return draws

    @property
    def _slow_sd(self) -> Floats:
        variances = np.diagonal(self.slow, axis1=1, axis2=2)[:, 24:]
        return np.sqrt(variances)[self.which].ravel() * self.slow_scale

    @property
    def _swing_sd(self) -> Floats:
        return 0 * self.sun if self.swing is None else constants.SWING_SD * self.swing


def mean_excess(fast_sd: Floats, sun: Floats) -> Floats:
    """Return how far a real thermometer passes each hour's value, on average."""
    return np.interp(sun, [0, 1], [constants.EXCESS_AT_NIGHT, constants.EXCESS_AT_ZENITH]) * fast_sd


@vectorised
def _add_parts(
    total: Floats, slow: Floats, fast: Floats, quick: Floats, swing: Floats, lasting: Floats
) -> None:
    """Scale each slow covariance, and add the other two parts, with their correlations."""
    for d in range(len(total)):
        g, f, a = slow[d], fast[d], swing[d]
        for s in range(48):
            row, gs, fs, as_ = total[d, s], g[s], f[s], a[s]
            for t in range(48):
                row[t] = gs * g[t] * row[t] + fs * f[t] * quick[s, t] + as_ * a[t] * lasting[s, t]


@lru_cache(maxsize=8)
def _white_noise(days: int, count: int) -> Floats:
    return np.random.default_rng(0).standard_normal((3, days, 24, count), np.float32)


@lru_cache(maxsize=8)
def _fast_and_swing(days: int, count: int) -> tuple[Floats, Floats]:
    _, fast, swing = _white_noise(days, count)
    return _series(FAST_CORRELATION, fast), _series(_SWING_CORRELATION, swing)


def _series(pair: Floats, noise: Floats) -> Floats:
    """Colour noise shaped (day, 24, draw), so that each day follows the last as in a `pair`."""
    factor = cholesky(pair)
    carry = solve_triangular(factor[:24, :24], factor[24:, :24].T, lower=True, trans="T").T
    series = factor[24:, 24:].astype(np.float32) @ noise
    _add_carried(series, carry.astype(np.float32, order="C"))
    return series.reshape(-1, noise.shape[-1])


@vectorised
def _add_carried(series: Floats, carry: Floats) -> None:
    for day in range(1, len(series)):
        series[day] += carry @ series[day - 1]


def _misfit_ratios(misfit: Floats, checked: Floats, hours: float) -> tuple[Floats, Floats]:
    """Return the usual misfit by day and hour of the day, and each hour's own against that."""

    def usual(sums: Floats) -> Floats:
        return (
            gaussian_filter1d(
                smooth(sums, constants.SEASON_DAYS), constants.SEASON_HOURS, mode="wrap"
            )
            + constants.SEASON_PRIOR_COUNT
        )

    def near(sums: Floats) -> Floats:
        return gaussian_filter1d(sums.ravel(), hours) + constants.WEATHER_PRIOR_COUNT

    cycle = usual(misfit) / usual(checked)
    return cycle, near(misfit / cycle) / near(checked)
