"""Intrinsic kriging of a few numbers for each site, by restricted likelihood (section 9)."""

import numpy as np
from scipy.linalg import null_space
from scipy.special import softmax

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral.waves import exponential_fields

# The variance peculiar to a site, against the variogram at the network's mean distance.
_NUGGETS = np.geomspace(1e-3, 10, 9)
_LEAST_FREEDOM = 3
# A covariate, in km or m, counts as constant well within this.
_NEGLIGIBLE = 1.0
# This many mean distances make an exponential variogram linear.
_LONG_RANGE = 1000.0
_WAVES = 1024


class Kriging:
    """A field with a linear drift, a nugget and the generalised covariance -η · distance.

    `covariates` is shaped (site, covariate), the most useful first. One is left out of the drift
    if it adds nothing to those before it, or if too few sites would remain to estimate η.

    `values` is shaped (site, term). The terms share the nugget, and η is their covariance matrix.
    """

    def __init__(self, points: Floats, covariates: Floats, values: Floats) -> None:
        self.points, self.values = points, values
        self.origin = covariates.mean(axis=0)
        self.kept: list[int] = []
        scaled = (covariates - self.origin) / np.ptp(covariates, axis=0).clip(_NEGLIGIBLE)
        for column in range(covariates.shape[1]):
            trial = [*self.kept, column]
            independent = np.linalg.matrix_rank(scaled[:, trial], tol=0.01) == len(trial)
            if independent and len(values) - len(trial) - 1 >= _LEAST_FREEDOM:
                self.kept = trial
        self.drift = self._drift(covariates)

        apart = distances(points, points)
        self.length = max(apart.mean(), 1e-3)
        self.covariance = -apart / self.length
        contrasts = null_space(self.drift.T)
        eigenvalues, rotation = np.linalg.eigh(contrasts.T @ self.covariance @ contrasts)
        self.contrasts = contrasts @ rotation
        self.freedom = len(eigenvalues)
        self.variances = eigenvalues + _NUGGETS[:, None]
        # Shaped (nugget, contrast, term). The terms' likelihoods multiply, as if independent.
        self.white = self.contrasts.T @ values / np.sqrt(self.variances)[..., None]
        squares = (self.white**2).sum(axis=1) + 1e-30
        misfit = np.log(self.variances).sum(axis=1, keepdims=True) + self.freedom * np.log(squares)
        self.probability = softmax(-misfit.sum(axis=1) / 2)

    def predict(self, points: Floats, covariates: Floats) -> Floats:
        """Return the kriging predictor, shaped (point, term), under the most likely nugget."""
        return self._krige(self.values, int(self.probability.argmax()), points, covariates)

    def leave_one_out(self) -> Floats:
        """Return each site's error when the others predict it, shaped (nugget, site, term).

        With P the precision of the contrasts, it is (P z)ᵢ / Pᵢᵢ, with the variance η / Pᵢᵢ. A
        site that alone fixes a slope of the drift cannot be left out, and gets zero.
        """
        precision = self.contrasts / self.variances[:, None] @ self.contrasts.T
        return precision @ self.values / np.where(self._testable, self._diagonal, np.inf)[..., None]

    def rescale(self, errors: Floats) -> None:
        """Take η from `errors` like those of `leave_one_out`, which hold if the variogram fails."""
        self.white = (
            errors * np.sqrt(self._diagonal * self.freedom / self._testable.sum())[..., None]
        )

    def draw(
        self, rng: np.random.Generator, points: Floats, covariates: Floats, noise: Floats
    ) -> Floats:
        """Draw jointly at `points`, given standard normal `noise` shaped (point, term).

        The nugget and η are drawn too, the latter making the result a multivariate t.
        """
        choice = int(rng.choice(len(_NUGGETS), p=self.probability))
        white, (count, terms) = self.white[choice], self.values.shape
        variances, axes = np.linalg.eigh(white.T @ white / rng.chisquare(self.freedom))
        root = axes * np.sqrt(variances.clip(0)) @ axes.T
        noise = np.r_[rng.standard_normal((count, terms)), noise]
        # Each complex field serves two terms.
        ranges = np.full((terms + 1) // 2, _LONG_RANGE * self.length)
        fields = exponential_fields(rng, np.r_[self.points, points], ranges, _WAVES // len(ranges))
        smooth = np.c_[fields.real, fields.imag][:, :terms]
        free = (np.sqrt(_LONG_RANGE) * smooth + np.sqrt(_NUGGETS[choice]) * noise) @ root
        return free[count:] + self._krige(self.values - free[:count], choice, points, covariates)

    @property
    def _diagonal(self) -> Floats:
        return 1 / self.variances @ self.contrasts.T**2

    @property
    def _testable(self) -> Bools:
        return (self.contrasts**2).sum(axis=1) > 1e-9

    def _drift(self, covariates: Floats) -> Floats:
        return np.c_[np.ones(len(covariates)), (covariates - self.origin)[:, self.kept]]

    def _krige(self, values: Floats, choice: int, points: Floats, covariates: Floats) -> Floats:
        dual = self.contrasts / self.variances[choice] @ (self.contrasts.T @ values)
        slopes = np.linalg.lstsq(self.drift, values - self.covariance @ dual)[0]
        return (
            self._drift(covariates) @ slopes - distances(points, self.points) / self.length @ dual
        )
