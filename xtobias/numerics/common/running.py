"""Running statistics over the weeks around each day."""

from math import prod

import numpy as np
from scipy.ndimage import uniform_filter1d

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.compiled import compiled

# Below this, a running sum holds only the rounding error of values long past.
_NOTHING = 1e-7


def smooth(values: Floats, days: int, axis: int = 0) -> Floats:
    """Average with triangular weights that reach `days` to each side, and zeros beyond the ends."""
    axis %= values.ndim
    lines = np.require(values, float, ["C", "W"]).reshape(
        prod(values.shape[:axis]), values.shape[axis], prod(values.shape[axis + 1 :])
    )
    result = np.empty_like(lines)
    _twice_boxed(lines, days // 2, result)
    return result.reshape(values.shape)


@compiled
def _twice_boxed(lines: Floats, reach: int, result: Floats) -> None:
    """Take a running mean along the middle axis, twice. SciPy's is slow on any but the last."""
    count, width = lines.shape[1:]
    once, total, share = np.empty((count, width)), np.empty(width), 1 / (2 * reach + 1)
    for line in range(len(lines)):
        for source, target in ((lines[line], once), (once, result[line])):
            total[:] = 0
            for i in range(-reach, count):
                if i + reach < count:
                    for k in range(width):
                        total[k] += source[i + reach, k]
                if i > reach:
                    for k in range(width):
                        total[k] -= source[i - reach - 1, k]
                if i >= 0:
                    for k in range(width):
                        target[i, k] = total[k] * share


def ratio(total: Floats | float, weight: Floats, default: float = np.nan) -> Floats:
    """Divide two running sums, with `default` where there was nothing to average."""
    return np.where(weight > _NOTHING, total / np.maximum(weight, _NOTHING), default)


def running_mean(values: Floats, days: int, axis: int = 0) -> Floats:
    """Average the values that are not NaN, with the weights of `smooth`."""
    present = np.isfinite(values)
    return ratio(
        smooth(np.where(present, values, 0), days, axis), smooth(present * 1.0, days, axis)
    )


def bridged(series: Floats, default: float = np.nan) -> Floats:
    """Fill NaN by straight lines, level beyond the ends, and with `default` if all are NaN."""
    known = np.flatnonzero(np.isfinite(series))
    if known.size == 0:
        return np.full(len(series), default)
    return np.interp(np.arange(len(series)), known, series[known])


def daily_cycle(hourly: Floats) -> Floats:
    """Return what is left of hourly series, on the last axis, without their running daily mean."""
    return hourly - uniform_filter1d(uniform_filter1d(hourly, 24), 24, origin=-1)
