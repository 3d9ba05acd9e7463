"""Scaling the residual's slow part to the errors of leaving each station out. Not in the paper.

The likelihood sets each block's variance mostly by the many high frequencies, which are strongest
by day. The error of interpolating lies in the few low ones, which are strongest on calm nights.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.decomposition import Decomposition
from xtobias.numerics.spectral.means import fill, temporal_mean, without_cycles
from xtobias.numerics.spectral.process import Process
from xtobias.numerics.spectral.simulation import Residuals, slow_part

# Statistical. So many simulations add a twelfth to the sampling variance of the ratio.
_SIMULATIONS = 12
# Guess. The standard deviations of the kernels over the hours of the day, and along the record.
_DAILY_HOURS, _LOCAL_HOURS = 2.0, 3.0
# Guess. Each estimate is shrunk to the coarser one, which counts as so many more stations.
_PRIOR_STATIONS = 4.0


def slow_scale(parts: Decomposition, process: Process, axis: Axis) -> Floats:
    """Return the factor on the slow part of the simulated residual, shaped (time,).

    Its square is Σ e² / Σ E[e²] over the stations and the nearby times. Here e is the slow part of
    a station's error when the others predict it, and E is the mean in simulations of `process`.
    """
    stations, present = parts.stations, np.isfinite(parts.anomalies)
    residuals = Residuals(process, stations, stations[:0], axis)

    def squared_errors(anomalies: Floats) -> Floats:
        filled = fill(np.where(present, anomalies, np.nan), stations.points, axis)
        errors = residuals.leave_one_out(filled - temporal_mean(filled, axis))
        return present * slow_part(errors, axis) ** 2

    rng, live = generator(0, "calibration"), present.sum(axis=0) > 0
    expected = np.zeros(present.shape)
    for _ in range(_SIMULATIONS):
        simulated = without_cycles(residuals.simulate(rng, [])[0], live, parts.basis, axis)
        expected += squared_errors(simulated) / _SIMULATIONS
    # Each station counts alike, however remote.
    weights = present.sum(axis=1) / expected.sum(axis=1)
    sums = weights @ np.array([squared_errors(parts.anomalies), expected])
    return np.sqrt(_smooth_ratio(sums, axis))[: axis.count]


def _smooth_ratio(sums: Floats, axis: Axis) -> Floats:
    """Divide two series, shaped (2, time): in all, then by hour of the day, then locally."""

    def shrunk(pair: Floats, coarser: Floats) -> Floats:
        return (pair[0] + _PRIOR_STATIONS * coarser) / (pair[1] + _PRIOR_STATIONS)

    hour = (axis.hours % 24).astype(int)
    daily = axis.step * np.array([np.bincount(hour, series, 24) for series in sums])
    daily = gaussian_filter1d(daily, _DAILY_HOURS, mode="wrap")
    by_hour = shrunk(daily, sums[0].sum() / sums[1].sum())
    usual = np.interp(axis.hours, np.arange(24) + (1 - axis.step) / 2, by_hour, period=24)
    return shrunk(gaussian_filter1d(sums, _LOCAL_HOURS / axis.step, mode="wrap"), usual)
