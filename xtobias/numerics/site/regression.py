"""How a site departs from its neighbours' prediction, learnt from its own daily extremes.

The departure is a sum of hourly basis functions. Each Tx and Tn measures them at the hours where it
probably fell, which makes this a small Bayesian regression.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.ndimage import median_filter, uniform_filter1d

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.constants import site as constants
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.gp.errors import Errors
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.gp.tables import cholesky
from xtobias.numerics.samplers.constraints import BOUND_PER_MEAN_EXCESS, Extremes
from xtobias.numerics.site.basis import regression_basis, shape_modes


@dataclass(frozen=True)
class SitePrior:
    """A site's hourly mean and errors. Each column of `modes` is an error that lasts."""

    mean: Floats
    errors: Errors
    modes: Floats
    level_sd: float

    def gaussian(self, days: slice) -> BandedGaussian:
        """Return the distribution of some days' hours."""
        hours = slice(24 * days.start, 24 * days.stop)
        prior = BandedGaussian.from_pairs(self.mean[hours], self.errors.pairs(days), self.level_sd)
        return replace(prior, modes=self.modes[hours])


def learn(
    prediction: Prediction, extremes: Extremes, first_day: int, *, adapt: bool, continuous: bool
) -> SitePrior:
    """Learn the site's level, and with `adapt` its daily cycle and the size of its errors.

    The mean is m + B β, with β ~ N(0, I). Each Gauss-Newton step takes the residuals r of the
    extremes, their robust weights W, and the rows D of B at the hours of those extremes, and sets

        β ← (Dᵀ W D + I)⁻¹ Dᵀ W (r + D β).

    The posterior's spread becomes the modes B L⁻ᵀ, where L Lᵀ = Dᵀ W D + I.
    """
    errors = prediction.errors
    basis = regression_basis(prediction, first_day, everything=adapt)
    windows = _Windows(extremes, errors, continuous)
    coefficients, precision = np.zeros(basis.shape[1]), np.eye(basis.shape[1])
    mean = prediction.mean
    for _ in range(constants.STEPS):
        residual, hours, _ = windows.compare(mean)
        design = basis[hours].mean(axis=1, dtype=float)
        weights = _robust_weights(residual, errors.variance[hours].mean(axis=1), windows.sign)
        precision = design.T @ (design * weights[:, None]) + np.eye(len(coefficients))
        information = design.T @ (weights * (residual + design @ coefficients))
        coefficients = cho_solve((cholesky(precision), True), information)
        mean = prediction.mean + basis @ coefficients.astype(np.float32)
    inverse = solve_triangular(cholesky(precision), np.eye(len(coefficients)), lower=True)
    modes = basis @ inverse.T.astype(np.float32)
    if not adapt:
        return SitePrior(mean, errors, modes, constants.DRIFTING_LEVEL_SD)
    # Where no neighbour reports, the error is all of the weather, and the kernel knows its size.
    covered = uniform_filter1d(prediction.covered * 1.0, 24)
    ratio = windows.variance_ratio(mean, covered > constants.COVERED_SHARE) ** covered
    modes = np.hstack([modes, shape_modes(prediction, mean)])
    return SitePrior(mean, errors.times(ratio**constants.FAST_POWER, ratio), modes, 0.0)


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
        half = errors.draws[:, : constants.DRAWS // 2]  # with their opposites, chance errors cancel
        signed = (constants.TYPICAL_ERROR * self.sign).astype(np.float32)[:, None, None]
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
        """Return by how much the residuals are larger than the draws say that they should be."""
        residual, hours, expected = self.compare(mean)
        unit = self._variance[hours].mean(axis=1)
        found = (
            np.minimum(residual**2 / unit, constants.LARGEST_SQUARE) * constants.TYPICAL_ERROR**2
        )
        ratios = [
            (np.sum(found[same]) + constants.VARIANCE_PRIOR_COUNT)
            / (np.sum((expected / unit)[same]) + constants.VARIANCE_PRIOR_COUNT)
            for kind in (1, -1)
            if (same := (self.sign == kind) & counted[self._hours].all(axis=1)).any()
        ]
        return float(np.prod(ratios) ** (1 / max(len(ratios), 1)))


def _robust_weights(residual: Floats, variance: Floats, sign: Floats) -> Floats:
    """Return each reading's weight, which is less if it strays far from those of its kind."""
    weights = np.empty(len(residual))
    for same in (sign == kind for kind in np.unique(sign)):
        squares = detrended(residual[same]) ** 2 / variance[same]
        found, prior = np.median(squares) / constants.MEDIAN_SQUARE, constants.SCALE_PRIOR_COUNT
        scale = (found * len(squares) + prior) / (len(squares) + prior)
        huber = constants.HUBER_SDS / np.maximum(np.sqrt(squares / scale), constants.HUBER_SDS)
        weights[same] = huber / (scale * variance[same] * constants.READINGS_PER_INDEPENDENT)
    return weights


def detrended(residual: Floats) -> Floats:
    """Take the running median from successive residuals of one element."""
    return residual - median_filter(residual, constants.DETREND_READINGS, mode="mirror")
