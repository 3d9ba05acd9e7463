"""The exact conditional distribution of a site's hours, given its neighbours over four days."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas

from xtobias.numerics.arrays import Bools, Floats
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.tables import GridPrecision, alike, cholesky, expand, separations

# A window predicts a pair of days, and sees one more day on each side.
WINDOW = 96
PAIR = slice(24, 72)
# In °C. A level shared by all stations keeps the prediction from shrinking toward the normal.
COMMON_LEVEL_SD = 4.0
_LAGS = np.abs(np.arange(WINDOW)[:, None] - np.arange(WINDOW))


def covariance_table(kernel: kernels.Kernel, points: Floats, heights: Floats) -> Floats:
    """Return the table for anomalies, from which each station's own level has been taken."""
    apart = separations(points, heights, np.arange(WINDOW, dtype=float))
    weather = [k for k in kernels.terms(kernel) if not isinstance(k, kernels.StationMean)]
    return np.sum([kernels.evaluate(k, apart)[0] for k in weather], axis=0) + COMMON_LEVEL_SD**2


def windows(anomalies: Floats) -> Floats:
    """View (station, hour) values as (window, hour, station). Window d is for days d − 1 and d."""
    padded = np.pad(anomalies, [(0, 0), (48, 48)], constant_values=np.nan)
    return sliding_window_view(padded, WINDOW, axis=1)[:, ::24].transpose(1, 2, 0)


def blend(pairs: Floats) -> Floats:
    """Fade each window's pair of days into the next window's, so that midnight leaves no step."""
    rising = np.sin(np.pi * (np.arange(24) + 0.5) / 48) ** 2
    return (pairs[:-1, 24:] * (1 - rising) + pairs[1:, :24] * rising).ravel()


@dataclass(frozen=True)
class Kriged:
    """The mean and covariance of the pair of days in each window."""

    mean: Floats
    covariance: Floats


class Kriging:
    """Predicts the first station of a table from the others."""

    def __init__(self, table: Floats) -> None:
        self._table = table
        self._own = table[0, 0][_LAGS[PAIR, PAIR]]
        self._cross = table[0, 1:].T[_LAGS[PAIR]].reshape(48, WINDOW * (len(table) - 1))
        if len(table) > 1:
            self._precision = _precision(table[1:, 1:].tobytes(), len(table) - 1)
            self._weights = self._cross @ self._precision
            self._least = self._own - self._weights @ self._cross.T

    def __call__(self, values: Floats) -> Kriged:
        """Condition on windows shaped (window, hour, station), with NaN for gaps."""
        values = values.reshape(len(values), WINDOW * values.shape[2])
        mean, covariance = np.zeros((len(values), 48)), np.empty((len(values), 48, 48))
        missing = np.isnan(values)
        values = np.where(missing, 0, values)
        for gaps, which in alike(missing):
            solve = self._from_reports if 2 * gaps.sum() >= len(gaps) else self._around_gaps
            mean[which], covariance[which] = solve(values[which], gaps)
        return Kriged(mean, covariance)

    def _around_gaps(self, values: Floats, missing: Bools) -> tuple[Floats, Floats]:
        """Fill the gaps through the complete window's precision, which costs little if few."""
        mean = values @ self._weights.T
        if not missing.any():
            return mean, self._least
        rows = self._precision[missing]
        lost, pull = _whitened(rows[:, missing], self._weights[:, missing], values @ rows.T)
        return mean - pull @ lost.T, self._least + lost @ lost.T

    def _from_reports(self, values: Floats, missing: Bools) -> tuple[Floats, Floats]:
        if missing.all():
            return np.zeros((len(values), 48)), self._own
        seen = ~missing
        among = self._neighbours[seen][:, seen]
        known, whitened = _whitened(among, self._cross[:, seen], values[:, seen])
        return whitened @ known.T, self._own - known @ known.T

    @cached_property
    def _neighbours(self) -> Floats:
        return expand(self._table[1:, 1:], _LAGS)


def _whitened(matrix: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Multiply the rows of two arrays by the inverse of a matrix's Cholesky factor."""
    both = blas.dtrsm(1.0, cholesky(matrix), np.vstack([first, second]), 1, lower=1, trans_a=1)
    return both[: len(first)], both[len(first) :]


@lru_cache(maxsize=16)
def _precision(table: bytes, stations: int) -> Floats:
    """Nearby targets and successive years have the same neighbours, and share this."""
    return GridPrecision(np.frombuffer(table).reshape(stations, stations, WINDOW)).matrix
