"""Finding recorded extremes that the neighbours rule out."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.site.residuals import detrended


def improbable(prediction: Prediction, extremes: Extremes) -> Bools:
    """Mark the extremes that no weather could explain, whatever the site's level."""
    found = np.zeros(len(extremes), bool)
    for sign in np.unique(extremes.sign):
        same = extremes.take(extremes.sign == sign)
        series, value = sign * prediction.mean, sign * same.value
        expected = _highest(series, same, 0)
        residual = detrended(value - expected)
        sd = np.sqrt(_highest(prediction.errors.variance, same, 0))
        limit = max(
            constants.IMPROBABLE_DEGREES, constants.IMPROBABLE_MEDIANS * np.median(np.abs(residual))
        )
        above = residual + expected - _highest(series, same, constants.TIMING_HOURS)
        below = _highest(series, same, -constants.TIMING_HOURS) - expected - residual
        found[extremes.sign == sign] = np.maximum(above, below) > np.maximum(
            limit, constants.IMPROBABLE_SDS * sd
        )
    return found


def _highest(series: Floats, windows: Extremes, margin: int) -> Floats:
    """Return the maximum of a series in each window, widened by `margin` hours at both ends."""
    first, stop = windows.hours(continuous=False)
    first = np.minimum(first - margin, (first + stop) // 2).clip(0, len(series) - 1)
    stop = np.maximum(stop + margin, first + 1).clip(max=len(series))
    return np.maximum.reduceat(np.append(series, 0), np.column_stack([first, stop]).ravel())[::2]
