"""The model value[station, time] = combined[time] + offset[station] + error.

Given the offsets, the combined value is a plain mean. Eliminating it leaves a station × station
system whose matrix is the Laplacian of the graph of overlaps. Every variance follows from that
matrix's pseudo-inverse, because the plain means are uncorrelated with the offsets.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from xtobias.numerics.common.arrays import Bools, Floats


def largest_network(present: Bools) -> Bools:
    """Mark the largest set of stations that overlaps link, directly or through others.

    Ties go to the set with more values, then to the earlier one.
    """
    if not present.any():
        return np.zeros(len(present), bool)
    links = sparse.csr_array(present)
    _, labels = connected_components(sparse.block_array([[None, links], [links.T, None]]))
    labels = labels[: len(present)]
    stations = np.bincount(labels, present.any(axis=1))[labels]
    values = np.bincount(labels, present.sum(axis=1))[labels]
    return labels == labels[np.lexsort((present.argmax(axis=1), -values, -stations))[0]]


class TwoWayFit:
    """The fit to linked stations with a value at every time, with offsets that sum to zero.

    Variances are in units of `error_variance`, which is NaN if the fit is saturated.
    """

    def __init__(self, values: Floats, *, count_weights: bool) -> None:
        self.present = np.isfinite(values)
        self.count = self.present.sum(axis=0)
        self.weights = self.count if count_weights else np.ones(len(self.count))
        self.shares = self.present / self.count
        mean = np.nansum(values, axis=0) / self.count

        weighted = self.present * self.weights
        laplacian = np.diag(weighted.sum(axis=1)) - weighted @ self.shares.T
        # A constant fills the null space, and is sized so as not to harm the conditioning.
        constant = weighted.sum() / len(values) ** 2
        inverse = linalg.cho_solve(linalg.cho_factor(laplacian + constant), np.eye(len(values)))
        self.offset_covariance = inverse - 1 / (constant * len(values) ** 2)

        self.offset = self.offset_covariance @ np.nansum((values - mean) * self.weights, axis=1)
        self.combined = mean - self.offset @ self.shares
        self.residual = np.where(self.present, values - self.combined - self.offset[:, None], 0)
        self.squares = np.sum(self.weights * self.residual**2)
        self.freedom = self.count.sum() - sum(values.shape) + 1
        self.error_variance = self.squares / self.freedom if self.freedom else np.nan

        self._mean_variance = 1 / (self.weights * self.count)
        self._cross = self.offset_covariance @ self.shares

    @property
    def offset_variance(self) -> Floats:
        """The variance of each offset."""
        return self.offset_covariance.diagonal()

    @property
    def combined_variance(self) -> Floats:
        """The variance of each combined value."""
        return self._mean_variance + np.sum(self.shares * self._cross, axis=0)

    @property
    def predicted_variance(self) -> Floats:
        """The variance of combined value plus offset, for each station and time."""
        return self.combined_variance + self.offset_variance[:, None] - 2 * self._cross

    def anomalies(self, times: Bools, base: Bools) -> tuple[Floats, Floats]:
        """Return the combined values at `times` less their mean over `base`, and the variances."""
        average = base / base.sum()
        with_mean = self._mean_variance * average + (self._cross @ average) @ self.shares
        variance = self.combined_variance - 2 * with_mean + with_mean @ average
        return (self.combined - self.combined @ average)[times], variance[times]

    def step_sums(self, after: Bools) -> tuple[Floats, Floats]:
        """Return z'Wr and z'WMz, where z is one station's row of `after`, for each station.

        M projects away from the model and r is the residual. Were z added to the model, its
        coefficient would be the ratio of the two (the Frisch-Waugh theorem).
        """
        weighted = (after & self.present) * self.weights
        imbalance = np.diag(weighted.sum(axis=1)) - weighted @ self.shares.T
        absorbed = np.vecdot(imbalance @ self.offset_covariance, imbalance)
        return np.vecdot(weighted, self.residual), imbalance.diagonal() - absorbed
