"""A Gaussian series whose precision is block tridiagonal: each day depends on the day before."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.gp.tables import cholesky


@dataclass(frozen=True)
class BandedGaussian:
    """A normal distribution over consecutive hours.

    Row i of `precision` holds the three blocks around hour i: the previous, its own and the next.
    `variance` is each hour's spread about the local level, a guide for samplers. A draw also adds
    each column of `modes` times a standard normal number, for errors that last for months.
    """

    mean: Floats
    precision: Floats
    variance: Floats
    modes: Floats

    @classmethod
    def from_pairs(cls, mean: Floats, covariances: Floats, level_sd: float) -> Self:
        """Build Vecchia's approximation from the covariance of each block with the one before it.

        p(x) = Π_d p(x_d | x_(d−1)), from `covariances` shaped (block, 2 × size, 2 × size) (Vecchia
        1988). A level is added to each pair. As it is forgotten beyond a pair, it drifts slowly.
        """
        blocks, size = len(covariances), covariances.shape[-1] // 2
        variance = np.diagonal(covariances, axis1=1, axis2=2)[:, size:].ravel()
        covariances = covariances + level_sd**2
        whiten = np.array(
            [lapack.dtrtri(cholesky(pair), lower=True)[0][size:] for pair in covariances]
        )
        # The first block has no past, so it keeps its marginal.
        whiten[0, :, :size] = 0
        whiten[0, :, size:] = lapack.dtrtri(cholesky(covariances[0, size:, size:]), lower=True)[0]
        pairs = whiten.transpose(0, 2, 1) @ whiten
        rows = np.zeros((blocks, size, 3 * size))
        rows[:, :, : 2 * size] = pairs[:, size:]
        rows[:-1, :, size:] += pairs[1:, :size]
        return cls(mean, rows.reshape(-1, 3 * size), variance, np.empty((len(mean), 0)))

    @property
    def block(self) -> int:
        """The hours in a block."""
        return self.precision.shape[1] // 3

    @property
    def diagonal(self) -> Floats:
        """The diagonal of the precision."""
        hours = np.arange(len(self.mean))
        return self.precision[hours, self.column(hours, hours)]

    def column(self, row: Ints, hour: Ints) -> Ints:
        """Return where `hour` stands in a row of `precision`."""
        return hour - (row // self.block - 1) * self.block

    def log_density(self, series: Floats) -> Floats:
        """Return each hour's share of the log density of a series, leaving out the modes."""
        hours, departure = np.arange(len(self.mean)), series - self.mean
        around = sliding_window_view(np.pad(departure, self.block), 3 * self.block)[:: self.block]
        information = np.sum(self.precision * np.repeat(around, self.block, axis=0), axis=1)
        return np.log(self.factor(hours)[0]) - (departure * information + np.log(2 * np.pi)) / 2

    def factor(self, hours: Ints) -> Floats:
        """Return the banded lower Cholesky factor of the precision among some rising hours."""
        others = np.arange(len(hours)) + np.arange(min(2 * self.block, len(hours)))[:, None]
        columns = self.column(hours, hours[np.minimum(others, len(hours) - 1)])
        inside = (others < len(hours)) & (columns < 3 * self.block)
        return cholesky_banded(self.precision[hours, columns * inside] * inside, lower=True)

    def given(self, times: Floats, values: Floats, sd: Floats) -> Self:
        """Return the posterior given readings with normal errors, perhaps between the hours.

        With H interpolating to the times, Q′ = Q + Hᵀ H / sd² and m′ = m + Q′⁻¹ Hᵀ (y − H m) / sd².
        """
        if len(times) == 0:
            return self
        before = np.minimum(times.astype(int), len(self.mean) - 2)
        ends = [(before, before + 1 - times), (before + 1, times - before)]
        residual = values - sum(weight * self.mean[hour] for hour, weight in ends)
        precision, information = self.precision.copy(), np.zeros_like(self.mean)
        for row, weight in ends:
            np.add.at(information, row, weight * residual / sd**2)
            for hour, other in ends:
                np.add.at(precision, (row, self.column(row, hour)), weight * other / sd**2)
        updated = replace(self, precision=precision)
        factor = updated.factor(np.arange(len(information)))
        return replace(updated, mean=self.mean + cho_solve_banded((factor, True), information))
