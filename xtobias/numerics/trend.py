"""A least-squares trend, with a standard error that allows for autocorrelation.

The model is y[t] = level[season of t] + slope * t + e[t], where e is an AR(1) process with
variance σ² and lag-one correlation φ. The slope is that of ordinary least squares, w'y, whose
variance is σ² w'R(φ)w with R[s, t] = φ^|s - t|. A plug-in estimate of φ is too low in a short
series, and too sure. So φ and σ² are integrated out under their restricted likelihood (Harville,
1974), which makes the slope's error a mixture of Student's t distributions.

References
----------
Harville, D. A. (1974). Bayesian inference for variance components using only error contrasts.
Biometrika 61, 383-385.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtr, stdtrit

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.constants.periods import YEARS_FOR_YEARLY_ERRORS

# The midpoint rule in arcsin φ, which is finest where the variance changes fastest.
_PHI = np.sin(np.pi * ((np.arange(64) + 0.5) / 64 - 0.5))[:, None]
_LOG_PRIOR = np.log1p(-(_PHI[:, 0] ** 2)) / 2  # flat in φ
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class TrendDesign:
    """Values at rising `months` since the year 0. Each calendar month has its own level."""

    months: Ints
    season: Ints
    # Each value's time in decades, less the mean time of its season.
    decades: Floats

    @classmethod
    def at(cls, months: Ints) -> Self:
        """Return the design for values at these months."""
        season = np.unique(months % 12, return_inverse=True)[1]
        return cls(months, season, _less_mean(months / 120, season))

    @property
    def freedom(self) -> int:
        """The residuals' degrees of freedom."""
        return len(self.months) - len(np.unique(self.season)) - 1

    @property
    def weights(self) -> Floats:
        """The weights whose product with a series is its slope per decade."""
        return self.decades / (self.decades @ self.decades)

    def standard_error(self, values: Floats) -> float:
        """Return the slope's error: the half-width of its 95% interval, over 1.96.

        Monthly weather remembers more of last year than its lag-one correlation implies. So a long
        series of months or seasons is judged by its yearly means.
        """
        anomalies, weights, decades = _less_mean(values, self.season), self.weights, self.decades
        elapsed = self.months - self.months[0]
        years, year = np.unique(elapsed // 12, return_inverse=True)
        if len(years) < YEARS_FOR_YEARLY_ERRORS:
            steps = elapsed // np.gcd.reduce(elapsed)
            return _ar1_error(steps, decades, anomalies, weights, self.freedom)
        decades, anomalies = (
            np.bincount(year, v) / np.bincount(year) for v in (decades, anomalies)
        )
        return _ar1_error(
            years, decades, anomalies, 1.0 * np.bincount(year, weights), len(years) - 2
        )


def _less_mean(values: Floats, group: Ints) -> Floats:
    return values - (np.bincount(group, values) / np.bincount(group))[group]


def _ar1_error(steps: Ints, x: Floats, y: Floats, weights: Floats, freedom: int) -> float:
    """Return the error of `weights` @ y, where y = a + b x + AR(1) noise at whole `steps`."""
    gaps, which = np.unique(np.diff(steps), return_inverse=True)
    # Whiten the constant, x and y, exactly across gaps, for each φ: shaped (3, φ, time).
    memory = np.concatenate([np.zeros_like(_PHI), (_PHI**gaps)[:, which]], axis=1)
    innovation = 1 - memory**2
    columns = np.stack([np.ones(len(x)), x, y])[:, None]
    white = (columns - memory * np.roll(columns, 1, axis=-1)) / np.sqrt(innovation)
    # R's diagonal holds the root of |X'X| in two parts, then that of the residual sum of squares.
    roots = np.abs(np.diagonal(np.linalg.qr(white.transpose(1, 2, 0), mode="r"), axis1=1, axis2=2))
    if roots[:, 2].min() == 0:
        return 0.0
    log_posterior = _LOG_PRIOR - np.log(innovation).sum(axis=1) / 2
    log_posterior -= np.log(roots) @ [1, 1, len(x) - 2]
    posterior = np.exp(log_posterior - log_posterior.max())
    likely = posterior > _NEGLIGIBLE
    posterior = posterior[likely] / posterior[likely].sum()

    spread = np.bincount(steps, weights)
    lagged = np.correlate(spread, spread, "full")[len(spread) - 1 :]
    variance = 2 * np.vander(_PHI[likely, 0], len(lagged), increasing=True) @ lagged - lagged[0]
    scales = roots[likely, 2] * np.sqrt(variance / freedom)
    narrowest, widest = stdtrit(freedom, [0.97, 0.98]) * [scales.min(), scales.max()]
    width = brentq(
        lambda log: posterior @ stdtr(freedom, np.exp(log) / scales) - 0.975,
        *np.log([narrowest, widest]),
        xtol=1e-6,
    )
    return float(np.exp(width) / ndtri(0.975))
