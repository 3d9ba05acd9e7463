"""The error of a prediction, as a fast and a slow part whose sizes follow the weather."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import blas
from scipy.ndimage import gaussian_filter1d

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.running import smooth
from xtobias.numerics.constants import errors as constants
from xtobias.numerics.gp.kriging import FAST_CORRELATION, PAIR_LAGS
from xtobias.numerics.gp.tables import cholesky


def by_pair(hours: Floats) -> Floats:
    """Arrange an hourly series as (day, 48): each day after the one before it."""
    days = hours.reshape(-1, 24)
    return np.hstack([np.vstack([days[:1], days[:-1]]), days])


@dataclass(frozen=True)
class Errors:
    """An hourly error e, as the sum of a fast part, a slow part and a doubt about the swing.

    cov(e_s, e_t) = f_s f_t exp(−|s − t| / τ_f) + g_s g_t S_st + σ² a_s a_t exp(−|s − t| / τ_a)

    f is `fast_sd`, g is `slow_scale` and a is `swing`, the predicted daily cycle: all by hour. S is
    `slow`, shaped (day, 48, 48), for each day after the day before. `sun` is the sine of the sun's
    elevation.
    """

    fast_sd: Floats
    slow: Floats
    slow_scale: Floats
    sun: Floats
    swing: Floats | None = None

    @classmethod
    def split(cls, pairs: Floats, fast_variance: Floats, sun: Floats) -> Self:
        """Take the fast part, with its variance by day, out of the covariances."""
        slow = pairs - fast_variance[:, None, None] * FAST_CORRELATION
        return cls(np.repeat(fast_variance**0.5, 24), slow, np.ones(24 * len(pairs)), sun)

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
        return replace(scaled, swing=swing)

    def times(self, fast: Floats | float, slow: Floats | float) -> Self:
        """Multiply the variances of the two parts."""
        return replace(
            self, fast_sd=self.fast_sd * fast**0.5, slow_scale=self.slow_scale * slow**0.5
        )

    @cached_property
    def variance(self) -> Floats:
        """The variance of each hour."""
        slow = np.diagonal(self.slow, axis1=1, axis2=2)[:, 24:].ravel() * self.slow_scale**2
        return (
            self.fast_sd**2
            + slow
            + (0 if self.swing is None else constants.SWING_SD * self.swing) ** 2
        )

    @property
    def excess(self) -> Floats:
        """The mean by which a real thermometer passes each hour's value, within that hour."""
        return (
            np.interp(self.sun, [0, 1], [constants.EXCESS_AT_NIGHT, constants.EXCESS_AT_ZENITH])
            * self.fast_sd
        )

    def pairs(self, days: slice = slice(None)) -> Floats:
        """Return the covariance of each of some days with the day before it."""
        parts = [(self.slow_scale, self.slow[days]), (self.fast_sd, FAST_CORRELATION)]
        if self.swing is not None:
            parts.append(
                (constants.SWING_SD * self.swing, np.exp(-PAIR_LAGS / constants.SWING_HOURS))
            )
        total = np.zeros_like(self.slow[days])
        for scale, covariance in parts:
            scale = by_pair(scale)[days]
            term = np.einsum("di,dj->dij", scale, scale)
            term *= covariance
            total += term
        return total

    @cached_property
    def draws(self) -> Floats:
        """Some draws shaped (hour, 32), to take expectations with. They are always the same."""
        draws = np.random.default_rng(0).standard_normal((len(self.slow), 24, 32))
        for day, pair in enumerate(self.pairs()):
            factor = cholesky(pair)
            draws[day] = factor[24:, 24:] @ draws[day]
            if day:
                past = blas.dtrsm(1.0, factor[:24, :24], draws[day - 1], lower=1)
                draws[day] += factor[24:, :24] @ past
        return draws.reshape(-1, 32).astype(np.float32)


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
