"""The exact conditional distribution of a site's hours, given its neighbours over four days."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas, eigh, lapack

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.constants import errors as constants
from xtobias.numerics.constants.neighbours import COMMON_LEVEL_SD
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.tables import GridPrecision, alike, cholesky, expand, invert, separations

# A window predicts a pair of days, and sees one more day on each side.
WINDOW = 96
PAIR = slice(24, 72)
_LAGS = np.abs(np.arange(WINDOW)[:, None] - np.arange(WINDOW))
PAIR_LAGS = _LAGS[PAIR, PAIR]
# The correlation of the fast part of a site's error. What remains is its slow part.
FAST_CORRELATION = np.exp(-PAIR_LAGS / constants.FAST_HOURS)
# Two filters, which pass a fast and a slow error, at each hour of a window's third day.
_FILTERS = np.array(
    [
        np.roll(np.pad(taps, (0, WINDOW - 5)), hour - 2)
        for taps in ([0, -0.5, 1, -0.5, 0], [0.1, 0.25, 0.3, 0.25, 0.1])
        for hour in range(48, 72)
    ]
).T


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
    """By window: the mean and covariance of its pair of days, and the variance of the fast part.

    Each neighbour is also predicted from the others. `misfit` sums the squares of those errors, in
    units of their expected size, over `checked` stations. Both are (window, fast or slow, 24).
    """

    mean: Floats
    covariance: Floats
    fast_variance: Floats
    misfit: Floats
    checked: Floats


def krige(table: Floats, values: Floats) -> Kriged:
    """Predict a table's first station from the others' (window, hour, station), NaN in gaps.

    This is simple kriging: mean = K_*o K_oo⁻¹ z_o and covariance = K_** − K_*o K_oo⁻¹ K_o*, over
    the reports o that are present (Rasmussen and Williams 2006, equations 2.23 and 2.24).
    """
    count, _, stations = values.shape
    own = table[0, 0][PAIR_LAGS]
    if stations == 0:
        nothing = np.zeros((count, 2, 24))
        return Kriged(np.zeros((count, 48)), own, _fast_variance(own), nothing, nothing)
    neighbours = _neighbours(table[1:, 1:].tobytes(), stations)
    cross = table[0, 1:].T[_LAGS[PAIR]].reshape(48, -1)
    weights = cross @ neighbours.precision
    least = own - weights @ cross.T

    missing = np.isnan(values)
    flat = np.where(missing, 0, values).reshape(count, -1)
    solved = flat @ neighbours.precision  # becomes K⁻¹y over the reports, and zero in the gaps
    covariance = np.empty((count, 48, 48))
    for gaps, which in alike(missing.reshape(count, -1)):
        if not gaps.any():
            covariance[which] = least
        elif gaps.all():
            covariance[which] = own
        elif 2 * gaps.sum() < len(gaps):  # few gaps are cheap through the complete precision
            rows = neighbours.precision[gaps]
            lost, fill = _solve(rows[:, gaps], weights[:, gaps], solved[which][:, gaps])
            solved[which] -= fill @ rows
            covariance[which] = least + lost
        else:
            seen = ~gaps
            among = neighbours.covariance[seen][:, seen]
            known, direct = _solve(among, cross[:, seen], flat[which][:, seen])
            solved[which] = 0
            solved[np.ix_(which, seen)] = direct
            covariance[which] = own - known
    misfit, checked = neighbours.misfit(solved.reshape(values.shape), missing)
    return Kriged(solved @ cross.T, covariance, _fast_variance(least), misfit, checked)


def _solve(matrix: Floats, outer: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """Return outer · matrix⁻¹ · outerᵀ and rows · matrix⁻¹."""
    factor = cholesky(matrix)
    half = blas.dtrsm(1.0, factor, outer, side=1, lower=1, trans_a=1)
    return half @ half.T, lapack.dpotrs(factor, rows.T, lower=1)[0].T


def _fast_variance(covariance: Floats) -> Floats:
    """Return nearly as much of the fast correlation as can be taken and leave a covariance."""
    return constants.FAST_SHARE * eigh(
        covariance, FAST_CORRELATION, eigvals_only=True, subset_by_index=(0, 0)
    )


class _Neighbours:
    """What depends on the neighbours alone, and so serves every target near them."""

    def __init__(self, table: Floats) -> None:
        self._table, stations = table, len(table)
        self.precision = GridPrecision(table).matrix
        left_out = [invert(self.precision[j::stations, j::stations])[0] for j in range(stations)]
        filtered = np.array(left_out) @ _FILTERS
        self._checks = filtered / np.sqrt(np.sum(filtered * _FILTERS, axis=1, keepdims=True))

    @cached_property
    def covariance(self) -> Floats:
        return expand(self._table, _LAGS)

    def misfit(self, solved: Floats, missing: Bools) -> tuple[Floats, Floats]:
        """Filter each station's leave-one-out error, Q_jj⁻¹ (Q z)_j, and sum the squares."""
        errors = np.ascontiguousarray(solved.transpose(2, 0, 1)) @ self._checks
        whole = missing.transpose(2, 0, 1).astype(float, order="C") @ np.abs(_FILTERS) == 0
        squares = np.minimum(errors**2, constants.LARGEST_MISFIT) * whole
        return squares.sum(axis=0).reshape(-1, 2, 24), whole.sum(axis=0).reshape(-1, 2, 24)


@lru_cache(maxsize=12)
def _neighbours(table: bytes, stations: int) -> _Neighbours:
    return _Neighbours(np.frombuffer(table).reshape(stations, stations, WINDOW))
