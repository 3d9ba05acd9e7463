"""The marginal likelihood of independent blocks of reports, with its gradient.

Both forms work on the kernel's table, so they serve every kernel.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.gp.tables import GridPrecision, alike, invert

_LOG_TWO_PI = float(np.log(2 * np.pi))


class Likelihood(Protocol):
    """Reports that can say how well a table of covariances, at their `lags`, explains them."""

    lags: Floats
    reports: int

    def deviance(self, table: Floats) -> tuple[float, Floats]:
        """Return −2 log likelihood, and its derivative by each cell of the table."""


class GridLikelihood:
    """The exact likelihood of values shaped (block, hour, station), with NaN for gaps.

    The complete block is factored once. With Q its precision and m the missing values,
    log|K_oo| = log|K| + log|Q_mm|, and the missing values have covariance Q_mm⁻¹ given the rest.
    """

    def __init__(self, blocks: Floats) -> None:
        hours = _lattice(np.asarray(np.isfinite(blocks).any(axis=(0, 2))))
        blocks, self.lags = blocks[:, hours], (hours - hours[0]).astype(float)
        values = blocks.reshape(len(blocks), -1)
        missing = np.isnan(values)
        self.reports = int((~missing).sum())
        self._values = np.where(missing, 0, values)
        self._gaps = [(np.flatnonzero(gaps), b) for gaps, b in alike(missing) if gaps.any()]

    def deviance(self, table: Floats) -> tuple[float, Floats]:
        """Return −2 log likelihood, and its derivative by each cell of the table."""
        precision = GridPrecision(table)
        filled = self._values.copy()
        weighted = filled @ precision.matrix
        logdet = len(filled) * precision.covariance_logdet
        moment = np.zeros_like(precision.matrix)
        for gaps, blocks in self._gaps:
            square, cells = np.ix_(gaps, gaps), np.ix_(blocks, gaps)
            covariance, gap_logdet = invert(precision.matrix[square])
            filled[cells] = -weighted[cells] @ covariance
            logdet += len(blocks) * gap_logdet
            moment[square] += len(blocks) * covariance
        moment += filled.T @ filled
        deviance = np.vdot(filled, weighted) + logdet + self.reports * _LOG_TWO_PI
        return float(deviance), precision.table_gradient(len(filled), moment)


def _lattice(reported: Bools) -> Ints:
    """Return the fewest evenly spaced hours, an even number, that hold all the reports.

    Three-hourly reports on an hourly grid would be mostly gaps, and a hundred times as slow.
    """
    hours = np.flatnonzero(reported)
    step = int(np.gcd.reduce(np.append(np.diff(hours), len(reported) // 2)))
    return np.arange(hours[0] % step if hours.size else 0, len(reported), step)


class DenseLikelihood:
    """The likelihood of reports at any minute. A block is (station, minute, value) arrays."""

    def __init__(self, blocks: Sequence[tuple[Ints, Ints, Floats]]) -> None:
        self._blocks = blocks
        self.reports = sum(len(values) for _, _, values in blocks)
        longest = max(int(np.ptp(minutes)) for _, minutes, _ in blocks)
        # Lag 0 comes twice: for a report with itself, then for two reports in one minute.
        self.lags = np.arange(-1, longest + 1).clip(0) / 60

    def deviance(self, table: Floats) -> tuple[float, Floats]:
        """Return −2 log likelihood, and its derivative by each cell of the table."""
        stations, _, lags = table.shape
        flat = table.ravel()
        deviance, gradient = self.reports * _LOG_TWO_PI, np.zeros(table.size)
        for station, minute, values in self._blocks:
            cells = np.abs(minute[:, None] - minute) + 1
            np.fill_diagonal(cells, 0)
            cells += (station * stations * lags)[:, None] + station * lags
            precision, logdet = invert(flat[cells])
            weighted = precision @ values
            deviance += float(values @ weighted) + logdet
            precision -= np.outer(weighted, weighted)
            gradient += np.bincount(cells.ravel(), precision.ravel(), table.size)
        return float(deviance), gradient.reshape(table.shape)
