"""The exact conditional distribution of a site's hours, given its neighbours at the time."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas, eigh

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.constants import errors as constants
from xtobias.numerics.constants.neighbours import COMMON_LEVEL_SD, MARGIN_HOURS
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.tables import GridPrecision, alike, cholesky, expand, invert, separations

# A window predicts a pair of days, and sees some more hours on each side.
WINDOW = 48 + 2 * MARGIN_HOURS
PAIR = slice(MARGIN_HOURS, 48 + MARGIN_HOURS)
_LAGS = np.abs(np.arange(WINDOW)[:, None] - np.arange(WINDOW))
PAIR_LAGS = _LAGS[PAIR, PAIR]
# The correlation of the fast part of a site's error. What remains is its slow part.
FAST_CORRELATION = np.exp(-PAIR_LAGS / constants.FAST_HOURS)
# Two filters, which pass a fast and a slow error, at each hour of a pair's second day.
_FILTERS = np.array(
    [
        np.roll(np.pad(taps, (0, WINDOW - 5)), hour - 2)
        for taps in ([0, -0.5, 1, -0.5, 0], [0.1, 0.25, 0.3, 0.25, 0.1])
        for hour in range(PAIR.stop - 24, PAIR.stop)
    ]
).T


def covariance_table(kernel: kernels.Kernel, points: Floats, heights: Floats) -> Floats:
    """Return the table for anomalies, from which each station's own level has been taken."""
    apart = separations(points, heights, np.arange(WINDOW, dtype=float))
    weather = [k for k in kernels.terms(kernel) if not isinstance(k, kernels.StationMean)]
    return np.sum([kernels.evaluate(k, apart)[0] for k in weather], axis=0) + COMMON_LEVEL_SD**2


def windows(anomalies: Floats) -> Floats:
    """View (station, hour) values as (window, hour, station). Window d is for days d − 1 and d.

    The ends are mirrored. Only a halo's outermost day sees that, and gaps there would be costly.
    """
    padded = np.pad(anomalies, [(0, 0), (24 + MARGIN_HOURS,) * 2], mode="reflect")
    return sliding_window_view(padded, WINDOW, axis=1)[:, ::24].transpose(1, 2, 0)


def blend(pairs: Floats) -> Floats:
    """Fade each window's pair of days into the next window's, so that midnight leaves no step."""
    rising = np.sin(np.pi * (np.arange(24) + 0.5) / 48) ** 2
    return (pairs[:-1, 24:] * (1 - rising) + pairs[1:, :24] * rising).ravel()


@dataclass(frozen=True)
class Kriged:
    """Each window's `mean` for its pair of days, and `which` of the `covariances` it has.

    Windows with the same gaps share a covariance, and the variance of its fast part.

    Each neighbour is also predicted from the others. `misfit` sums the squares of those errors, in
    units of their expected size, over `checked` stations. Both are (window, fast or slow, 24).
    """

    mean: Floats
    misfit: Floats
    checked: Floats
    which: Ints
    covariances: Floats
    fast_variances: Floats


def krige(table: Floats, values: Floats) -> Kriged:
    """Predict a table's first station from the others' (window, hour, station), NaN in gaps.

    This is simple kriging: mean = K_*o K_oo⁻¹ z_o and covariance = K_** − K_*o K_oo⁻¹ K_o*, over
    the reports o that are present. Each gap is filled with its own conditional mean, after which
    one set of weights serves all windows.
    """
    count, _, stations = values.shape
    own, which = table[0, 0][PAIR_LAGS], np.zeros(count, int)
    if stations == 0:
        nothing = np.zeros((count, 2, 24))
        return Kriged(
            np.zeros((count, 48)), nothing, nothing, which, own[None], _fast_variance(own)
        )
    neighbours = _neighbours(table[1:, 1:].tobytes(), stations)
    cross = table[0, 1:].T[_LAGS[PAIR]].reshape(48, -1)
    weights = cross @ neighbours.precision
    least = own - weights @ cross.T

    missing = np.isnan(values)
    filled = np.where(missing, 0, values).reshape(count, -1)
    covariances, innovations = [], np.full(filled.shape, np.nan, np.float32)
    for index, (pattern, same) in enumerate(alike(missing.reshape(count, -1))):
        which[same], gaps = index, np.flatnonzero(pattern)
        if len(gaps) in (0, len(pattern)):
            covariances.append(own if len(gaps) else least)
        elif 2 * len(gaps) < len(pattern):  # few gaps are cheap through the complete precision
            rows = neighbours.precision[gaps]
            lost, fill, _ = _solve(rows[:, gaps], weights[:, gaps], filled[same] @ rows.T)
            filled[same[:, None], gaps] = -fill
            covariances.append(least + lost)
        else:
            seen = np.flatnonzero(~pattern)
            among = neighbours.covariance[seen]
            known, direct, white = _solve(*(x.take(seen, 1) for x in (among, cross, filled[same])))
            filled[same], innovations[same[:, None], seen] = direct @ among, white
            covariances.append(own - known)
    fast = np.repeat(_fast_variance(least), len(covariances))
    misfit, checked = neighbours.misfit(filled, missing)
    if (sparse := ~checked.any(axis=(1, 2)) & ~missing.all(axis=(1, 2))).any():
        misfit[sparse], checked[sparse] = _sparse_misfit(innovations.reshape(values.shape)[sparse])
    return Kriged(filled @ weights.T, misfit, checked, which, np.array(covariances), fast)


def _solve(matrix: Floats, outer: Floats, rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Return outer · matrix⁻¹ · outerᵀ, rows · matrix⁻¹, and rows · L⁻ᵀ for the factor L."""
    factor = cholesky(matrix)
    half, white = (blas.dtrsm(1.0, factor, x, side=1, lower=1, trans_a=1) for x in (outer, rows))
    return half @ half.T, blas.dtrsm(1.0, factor, white, side=1, lower=1), white


def _sparse_misfit(innovations: Floats) -> tuple[Floats, Floats]:
    """Stand in for the filters where reports are hours apart, from (window, hour, station).

    An innovation is a report's standardised error, given all before it. The first of each hour is
    left out, as it also holds the weather that the stations share.
    """
    day = innovations[:, PAIR][:, 24:]
    counted = np.isfinite(day) & (np.isfinite(day).cumsum(axis=2) > 1)
    squares = np.where(counted, np.minimum(day**2, constants.LARGEST_MISFIT), 0)
    return squares.sum(axis=2)[:, None], counted.sum(axis=2)[:, None]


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
        filtered /= np.sqrt(np.sum(filtered * _FILTERS, axis=1, keepdims=True))
        checks = [filtered[j].T @ self.precision[j::stations] for j in range(stations)]
        self._checks = np.concatenate(checks, dtype=np.float32).T

    @cached_property
    def covariance(self) -> Floats:
        return expand(self._table, _LAGS)

    def misfit(self, filled: Floats, missing: Bools) -> tuple[Floats, Floats]:
        """Filter each station's leave-one-out error, Q_jj⁻¹ (Q z)_j, and sum the squares."""
        errors = (filled.astype(np.float32) @ self._checks).reshape(len(filled), -1, 48)
        gaps = missing.transpose(0, 2, 1).astype(np.float32, order="C").reshape(-1, WINDOW)
        whole = (gaps @ np.abs(_FILTERS, dtype=np.float32) == 0).reshape(errors.shape)
        squares = np.minimum(errors**2, constants.LARGEST_MISFIT) * whole
        return squares.sum(axis=1).reshape(-1, 2, 24), whole.sum(axis=1).reshape(-1, 2, 24)


@lru_cache(maxsize=24)
def _neighbours(table: bytes, stations: int) -> _Neighbours:
    return _Neighbours(np.frombuffer(table).reshape(stations, stations, WINDOW))
