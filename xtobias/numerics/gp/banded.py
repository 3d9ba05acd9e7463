"""A Gaussian series whose precision is block tridiagonal: each day depends on the day before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy import uintp
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cholesky_banded, lapack, solveh_banded

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import inlined, vectorised
from xtobias.numerics.gp.tables import cholesky
from xtobias.numerics.gp.vecchia import whiteners


class Pairs(NamedTuple):
    """One opinion on some rising `blocks` of a series, each with the block before it.

    `covariances` are shaped (block, 2 × size, 2 × size), and get a level of `level_sd`. `offsets`,
    shaped (block, 2 × size), are the pairs' means less a common series, or None for no difference.
    """

    blocks: Ints
    weights: Floats
    covariances: Floats
    offsets: Floats | None = None
    level_sd: float = 0.0


@dataclass(frozen=True)
class BandedGaussian:
    """A normal distribution over consecutive hours.

    Row i of `precision` holds the three blocks around hour i: the previous, its own and the next.
    `variance` is each hour's spread about the local level, a guide for samplers. A draw also adds
    some amount of each column of `modes`, for errors that last for months. A block depends on the
    one before only through its sums over `groups` of hours, given by their first hours.
    """

    mean: Floats
    precision: Floats
    variance: Floats
    modes: Floats
    groups: tuple[int, ...] = ()

    @classmethod
    def from_pairs(cls, mean: Floats, covariances: Floats, level_sd: float) -> Self:
        """Build Vecchia's approximation from the covariance of each block with the one before it.

        A level is added to each pair. As it is forgotten beyond a pair, it drifts slowly.
        """
        blocks = np.arange(len(covariances))
        return cls.pooled(mean, [Pairs(blocks, np.ones(len(blocks)), covariances, None, level_sd)])

    @classmethod
    def pooled(cls, mean: Floats, experts: Sequence[Pairs], groups: tuple[int, ...] = ()) -> Self:
        """Return p(x) ∝ Π_e Π_d p_e(x_d | S x_(d−1))^w_ed, for experts e and blocks d.

        Each expert is Vecchia's (1988) approximation, and together they are a logarithmic opinion
        pool. S sums over the `groups`, or keeps every hour if there are none. The first block has
        no past, so it keeps its marginal.
        """
        size = experts[0].covariances.shape[-1] // 2
        group, blocks = group_of_hour(groups, size), len(mean) // size
        sums, starts = group[-1] + 1, np.flatnonzero(np.diff(group, prepend=-1))
        rows, certainty = np.zeros((blocks, size, 3 * size)), np.zeros((blocks, size))
        information = np.zeros((blocks, size))
        for which, weights, covariances, offsets, level_sd in experts:
            spread = np.diagonal(covariances, axis1=1, axis2=2)[:, size:]
            certainty[which] += weights[:, None] / spread
            white = whiteners(covariances, group, level_sd)
            if which[0] == 0:
                alone = cholesky(covariances[0, size:, size:] + level_sd**2)
                white[0, :, :sums], white[0, :, sums:] = 0, lapack.dtrtri(alone, lower=True)[0]
            _add_precision(rows, white, np.array(weights, float), which, group)
            if offsets is not None:
                summed = np.add.reduceat(offsets[:, :size], starts, axis=1)
                pull = np.einsum("dik,dk->di", white, np.hstack([summed, offsets[:, size:]]))
                pull = np.einsum("dik,di->dk", white, weights[:, None] * pull)
                information[which] += pull[:, sums:]
                information[which - 1] += pull[:, group]  # the first block's is zero
        precision, variance = rows.reshape(-1, 3 * size), 1 / certainty.ravel()
        prior = cls(mean, precision, variance, np.empty((len(mean), 0)), groups)
        if not information.any():
            return prior
        return replace(prior, mean=mean + prior.solve(information.ravel()))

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

    def solve(self, information: Floats) -> Floats:
        """Return Q⁻¹ h, for the precision Q and an information vector h."""
        size = self.block
        rows = self.precision.reshape(-1, size, 3 * size)
        band = np.zeros((len(rows), size, 2 * size))
        for i in range(size):
            band[:, i, : 2 * size - i] = rows[:, i, size + i :]
        lower = band.reshape(-1, 2 * size).T[: len(information)]
        return solveh_banded(lower, information, overwrite_ab=True, lower=True, check_finite=False)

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
        return replace(updated, mean=self.mean + updated.solve(information))


def group_of_hour(groups: tuple[int, ...], block: int) -> Ints:
    """Number the hours of a block by their group. With no groups, each hour is one."""
    hours = np.arange(block)
    return np.searchsorted(groups, hours, side="right") - 1 if groups else hours


@vectorised
def _add_precision(rows: Floats, white: Floats, weights: Floats, blocks: Ints, group: Ints) -> None:
    """Add w Wᵀ W for each of some `blocks`, giving each past hour the column of its group."""
    size, sums = len(group), group[-1] + 1
    for k, d in enumerate(blocks):
        root = white[k] * np.sqrt(weights[k])
        gram = root.T @ root
        for i in range(size):
            _add_row(rows[d, i], gram[sums + i], group)
            if d > 0:
                _add_row(rows[d - 1, i, size:], gram[group[i]], group)


@inlined
def _add_row(row: Floats, grouped: Floats, group: Ints) -> None:
    size, own = len(group), grouped[group[-1] + 1 :]
    for j in range(size):
        row[j] += grouped[uintp(group[j])]
    for j in range(size):
        row[uintp(size + j)] += own[j]
