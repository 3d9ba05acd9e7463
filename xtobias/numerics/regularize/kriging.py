"""Prediction from the nearest observations (equation 4)."""

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import compiled, inlined
from xtobias.numerics.regularize.sampler import JITTER


def nearest(times: Floats, targets: Floats, count: int) -> Ints:
    """Return the `count` rising times that are nearest to each target. Of two, the earlier wins."""
    count = min(count, len(times))
    # A window moves on by one where the target passes the midpoint of its first and next times.
    first = np.searchsorted((times[: len(times) - count] + times[count:]) / 2, targets)
    return first[:, None] + np.arange(count)


def nearest_others(times: Floats, count: int) -> Ints:
    """Return the `count` times that are nearest to each time, apart from itself."""
    windows = nearest(times, times, count + 1)
    return windows[windows != np.arange(len(times))[:, None]].reshape(len(times), -1)


@inlined
def _correlation(lag: float, rate: float, alpha: float, beta: float, weibull: bool) -> float:
    """Return equation 2 over σ²."""
    hazard = rate * abs(lag) ** alpha
    survival = np.exp(-hazard) if weibull else 1 / (1 + hazard)
    return survival * np.cos(np.pi * lag) if beta == 1 else survival


@compiled
def conditional(
    times: Floats, values: Floats, targets: Floats, windows: Ints, draw: Floats, weibull: bool
) -> tuple[Floats, Floats]:
    """Return each target's mean and variance given its window, for one (μ, σ², λ, α, β).

    With R the correlation, the mean is μ + R(t, s) R(s, s)⁻¹ (x - μ), and the variance is
    σ² (1 - R(t, s) R(s, s)⁻¹ R(s, t)). `windows` is shaped (target, neighbour) and indexes `times`
    and `values`. Both results are shaped (target,).

    The target is the last row of a Cholesky factor, whose other rows last as long as the window.
    """
    mu, sigma2, rate, alpha, beta = draw[0], draw[1], draw[2], draw[3], draw[4]
    size = windows.shape[1]
    factor, white = np.empty((size + 1, size + 1)), np.empty(size + 1)
    mean, variance = np.empty(len(targets)), np.empty(len(targets))
    for target in range(len(targets)):
        window, first_row = windows[target], size
        for i in range(size):
            if target == 0 or window[i] != windows[target - 1, i]:
                first_row = i
                break
        for i in range(first_row, size + 1):
            time = targets[target] if i == size else times[window[i]]
            expected, left = 0.0, 1 + JITTER
            for j in range(i):
                entry = _correlation(time - times[window[j]], rate, alpha, beta, weibull)
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                factor[i, j] = entry / factor[j, j]
                expected += factor[i, j] * white[j]
                left -= factor[i, j] ** 2
            factor[i, i] = np.sqrt(max(left, JITTER))
            if i < size:
                white[i] = (values[window[i]] - mu - expected) / factor[i, i]
        mean[target], variance[target] = mu + expected, sigma2 * factor[size, size] ** 2
    return mean, variance
