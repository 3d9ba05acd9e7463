"""Convergence diagnostics for Markov chains (Gelman et al., Bayesian Data Analysis, 11.4-11.5)."""

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.compiled import compiled


def rhat_and_ess(draws: Floats, *, resolution: float = 1e-12) -> tuple[Floats, Floats]:
    """Return split R-hat and the effective sample size of draws shaped (..., chain, draw).

    Differences much smaller than `resolution` count as none, so a quantity that the data pin down
    is not reported as stuck. Each chain needs four draws or more.
    """
    series = np.ascontiguousarray(draws, float).reshape(-1, *draws.shape[-2:])
    rhat, ess = _diagnose(series, float(resolution) ** 2).reshape(2, *draws.shape[:-2])
    return rhat, ess


@compiled
def _diagnose(series: Floats, floor: float) -> Floats:
    _, chains, length = series.shape
    half, result = length // 2, np.empty((2, len(series)))
    for k, draws in enumerate(series):
        within, pooled = _variances(draws, half, 2, floor)
        result[0, k] = np.sqrt(pooled / within)

        within, pooled = _variances(draws, length, 1, floor)
        # Geyer's rule: sum adjacent pairs of correlations for as long as they are positive, and
        # never let them rise.
        time, pair = -1.0, np.inf
        for lag in range(0, 2 * half, 2):
            even = 1 - (within - _autocovariance(draws, lag)) / pooled if lag else 1.0
            odd = 1 - (within - _autocovariance(draws, lag + 1)) / pooled
            pair = min(pair, even + odd)
            if not pair > 0:
                break
            time += 2 * pair
        result[1, k] = chains * length / max(time, 1) if np.isfinite(pooled) else np.nan
    return result


@compiled
def _variances(draws: Floats, length: int, ends: int, floor: float) -> tuple[float, float]:
    """Return the variance within chains, and the estimate pooled over them.

    Each chain counts with its first `length` draws and, for two `ends`, also with its last.
    """
    count, within, total, squares = ends * len(draws), 0.0, 0.0, 0.0
    for chain in range(len(draws)):
        for end in range(ends):
            first = end * (draws.shape[1] - length)
            mean = _mean(draws, chain, first, length)
            for k in range(first, first + length):
                within += (draws[chain, k] - mean) ** 2
            total, squares = total + (mean - draws[0, 0]), squares + (mean - draws[0, 0]) ** 2
    within /= count * (length - 1)
    between = (squares - total**2 / count) / (count - 1) if count > 1 else 0.0
    return within + floor, within * (length - 1) / length + between + floor


@compiled
def _autocovariance(draws: Floats, lag: int) -> float:
    total, length = 0.0, draws.shape[1]
    for chain in range(len(draws)):
        mean = _mean(draws, chain, 0, length)
        for k in range(lag, length):
            total += (draws[chain, k] - mean) * (draws[chain, k - lag] - mean)
    return total / draws.size


@compiled
def _mean(draws: Floats, chain: int, first: int, length: int) -> float:
    total = 0.0
    for k in range(first, first + length):
        total += draws[chain, k]
    return total / length
