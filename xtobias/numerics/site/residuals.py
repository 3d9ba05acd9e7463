"""Recorded extremes beside those that a mean and its errors lead one to expect."""

import numpy as np
from scipy.ndimage import median_filter

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import vectorised
from xtobias.numerics.constants import site as constants
from xtobias.numerics.gp.errors import Errors
from xtobias.numerics.samplers.constraints import BOUND_PER_MEAN_EXCESS, Extremes

_WINDOW_HOURS, _CHANCES = 25, 1021
# Draws of a peak's excess over its bound, which the windows take in turn.
_EXCESS = 1 - np.random.default_rng(0).random((_CHANCES, constants.DRAWS), np.float32) ** 0.25


class ExpectedExtremes:
    """The extremes of some draws of the errors about any mean, in each recorded window."""

    def __init__(self, extremes: Extremes, errors: Errors, continuous: bool) -> None:
        first, stop = extremes.held_hours(continuous)
        inside = (first >= 0) & (stop <= len(errors.variance))
        self.value, self.sign = extremes.value[inside], extremes.sign[inside].astype(np.float32)
        # A longer window is thinned, and a shorter one repeats some hours.
        spread = np.linspace(0, 1, _WINDOW_HOURS) * (stop - first - 1)[inside, None]
        self.hours = first[inside, None] + np.round(spread).astype(int)
        half = np.float32(constants.TYPICAL_ERROR) * errors.draws(constants.DRAWS // 2)
        self._errors = np.hstack([half, -half])  # with their opposites, chance errors cancel
        self._bound = (continuous * BOUND_PER_MEAN_EXCESS * errors.excess).astype(np.float32)

    def compare(self, mean: Floats) -> tuple[Floats, Ints, Floats]:
        """Return record minus expectation, the hour of each draw's extreme, and their variance."""
        peaks = np.full((len(self.sign), constants.DRAWS), -1e9, np.float32)
        hours = np.zeros(peaks.shape, np.int32)
        _peaks(
            mean.astype(np.float32),
            self._errors,
            self._bound,
            _EXCESS,
            self.hours,
            self.sign,
            peaks,
            hours,
        )
        return self.value - self.sign * peaks.mean(axis=1), hours, peaks.var(axis=1)


@vectorised
def _peaks(
    mean: Floats,
    errors: Floats,
    bound: Floats,
    excess: Floats,
    windows: Ints,
    sign: Floats,
    peaks: Floats,
    hours: Ints,
) -> None:
    for w in range(len(windows)):
        highest, when, towards = peaks[w], hours[w], sign[w]
        for hour in windows[w]:
            own, extra, middle = errors[hour], excess[hour % len(excess)], mean[hour]
            size = bound[hour] if hour > windows[w, 0] else np.float32(0)
            for k in range(len(own)):
                value = towards * (middle + own[k]) + size * extra[k]
                when[k] = np.int32(hour) if value > highest[k] else when[k]
                highest[k] = max(value, highest[k])


@vectorised
def at_extremes(functions: Floats, hours: Ints) -> Floats:
    """Average each function over each reading's `hours`, giving (function, reading)."""
    result = np.empty((len(functions), len(hours)))
    for row in range(len(functions)):
        function = functions[row]
        for reading in range(len(hours)):
            total = np.float32(0)
            for k in range(hours.shape[1]):
                total += function[np.uint32(hours[reading, k])]
            result[row, reading] = total / hours.shape[1]
    return result


def robust_weights(residual: Floats, variance: Floats, sign: Floats) -> Floats:
    """Return each reading's inverse variance, less Huber's discount if it strays from its kind."""
    weights = np.empty(len(residual))
    for same in (sign == kind for kind in np.unique(sign)):
        squares = detrended(residual[same]) ** 2 / variance[same]
        found, prior = np.median(squares) / constants.MEDIAN_SQUARE, constants.SCALE_PRIOR_COUNT
        scale = (found * len(squares) + prior) / (len(squares) + prior)
        huber = constants.HUBER_SDS / np.maximum(np.sqrt(squares / scale), constants.HUBER_SDS)
        weights[same] = huber / (scale * variance[same] * constants.READINGS_PER_INDEPENDENT)
    return weights


def detrended(residual: Floats) -> Floats:
    """Take the running median from successive residuals of one element."""
    return residual - median_filter(residual, constants.DETREND_READINGS, mode="mirror")
