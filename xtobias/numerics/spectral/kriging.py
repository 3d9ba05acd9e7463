"""Intrinsic kriging of one number for each site, by restricted likelihood (section 9)."""

import numpy as np
from scipy.linalg import null_space
from scipy.special import softmax

from xtobias.numerics.common.arrays import Floats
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
        self.squares = ((values @ self.contrasts) ** 2 / self.variances).sum(axis=1) + 1e-30
        self.probability = softmax(
            -(np.log(self.variances).sum(axis=1) + self.freedom * np.log(self.squares)) / 2
        )

    def predict(self, points: Floats, covariates: Floats) -> Floats:
        """Return the best linear unbiased predictor, under the most likely nugget."""
        return self._krige(self.values, int(self.probability.argmax()), points, covariates)

    def draw(
        self, rng: np.random.Generator, points: Floats, covariates: Floats, noise: Floats
    ) -> Floats:
        """Draw jointly at `points`, each with its own standard normal `noise` for the nugget.

        The nugget and η are drawn too, the latter making the result a multivariate t.
        """
        choice = int(rng.choice(len(_NUGGETS), p=self.probability))
        scale = np.sqrt(self.squares[choice] / rng.chisquare(self.freedom))
        count = len(self.points)
        noise = np.r_[rng.standard_normal(count), noise]
        ranges = np.array([_LONG_RANGE * self.length])
        smooth = exponential_fields(rng, np.r_[self.points, points], ranges, _WAVES)[:, 0].real
        free = scale * (np.sqrt(_LONG_RANGE) * smooth + np.sqrt(_NUGGETS[choice]) * noise)
        return free[count:] + self._krige(self.values - free[:count], choice, points, covariates)

    def _drift(self, covariates: Floats) -> Floats:
        return np.c_[np.ones(len(covariates)), (covariates - self.origin)[:, self.kept]]

    def _krige(self, values: Floats, choice: int, points: Floats, covariates: Floats) -> Floats:
        dual = self.contrasts @ (values @ self.contrasts / self.variances[choice])
        slopes = np.linalg.lstsq(self.drift, values - self.covariance @ dual)[0]
        return (
            self._drift(covariates) @ slopes - distances(points, self.points) / self.length @ dual
        )
