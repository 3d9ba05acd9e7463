"""Convergence diagnostics for Markov chains (Gelman et al., Bayesian Data Analysis, 11.4-11.5)."""

import numpy as np

from xtobias.numerics.common.arrays import Floats


def rhat_and_ess(draws: Floats, *, resolution: float = 1e-12) -> tuple[Floats, Floats]:
    """Return split R-hat and the effective sample size of draws shaped (..., chain, draw).

    Differences much smaller than `resolution` count as none, so a quantity that the data pin down
    is not reported as stuck. Each chain needs four draws or more.
    """
    total = draws.shape[-2] * draws.shape[-1]
    half = draws.shape[-1] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=-2)
    within, pooled = _variances(split, resolution)
    rhat = np.sqrt(pooled / within)

    length = draws.shape[-1]
    within, pooled = _variances(draws, resolution)
    centred = draws - draws.mean(axis=-1, keepdims=True)
    power = np.abs(np.fft.rfft(centred, 2 * length)) ** 2
    autocovariance = np.fft.irfft(power.mean(axis=-2))[..., :length] / length
    correlation = 1 - (within[..., None] - autocovariance) / pooled[..., None]
    correlation[..., 0] = 1
    # Geyer's rule: sum adjacent pairs for as long as they stay positive and falling.
    pairs = correlation[..., : 2 * half].reshape(*correlation.shape[:-1], half, 2).sum(axis=-1)
    time = 2 * np.minimum.accumulate(pairs.clip(0), axis=-1).sum(axis=-1) - 1
    return rhat, total / np.maximum(time, 1)


def _variances(draws: Floats, resolution: float) -> tuple[Floats, Floats]:
    """Return the variance within chains, and the estimate pooled over them."""
    chains, length = draws.shape[-2:]
    within = draws.var(axis=-1, ddof=1).mean(axis=-1)
    between = draws.mean(axis=-1).var(axis=-1, ddof=1) if chains > 1 else 0
    return within + resolution**2, within * (length - 1) / length + between + resolution**2
