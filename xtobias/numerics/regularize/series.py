"""One series, from its observations to draws at new times."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.regularize.kriging import conditional, nearest, nearest_others
from xtobias.numerics.regularize.sampler import Posterior, Priors, sample
from xtobias.numerics.samplers.convergence import rhat_and_ess

FEWEST_OBSERVATIONS = 3
L_WEIGHTS = (0.0, 0.5, 1.0)
PARAMETERS = ("mu", "sigma2", "rate", "alpha", "beta")
ASSOCIATIONS = ("pearson", "kendall", "spearman")
_L_DRAWS = 50


@dataclass(frozen=True)
class RegularizeOptions:
    """How to fit and predict."""

    weibull: bool
    priors: Priors
    neighbours: int
    training: int
    sweeps: int
    draws: int


def merge_repeats(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the distinct times that have a value, in order, and the mean value at each."""
    order = np.lexsort((values, times))
    order = order[np.isfinite(values[order])]
    distinct, which = np.unique(times[order], return_inverse=True)
    return distinct, np.bincount(which, values[order]) / np.bincount(which)


def interpolate(
    times: Floats,
    values: Floats,
    targets: Floats,
    settings: RegularizeOptions,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """Fit a series that `merge_repeats` returned, and draw it at the targets."""
    subset = np.sort(rng.permutation(len(times))[: settings.training])
    posterior = Posterior(times[subset], values[subset], settings.weibull, settings.priors)
    chains = sample(posterior, settings.sweeps, rng)
    # σ² and λ have long tails, which would swamp their diagnostics.
    rhat, ess = rhat_and_ess(np.array([chains[0], *np.log(chains[1:3]), *chains[3:]]))
    pooled = chains.reshape(len(chains), -1).T
    parameters = _thin(pooled, settings.draws)

    targets, places = np.unique(targets, return_inverse=True)
    windows = nearest(times, targets, settings.neighbours)
    means, variances = _predict(times, values, targets, windows, parameters, settings.weibull)
    _, observed, rows = np.intersect1d(targets, times, assume_unique=True, return_indices=True)
    means[:, observed], variances[:, observed] = values[rows], 0
    mean, variance = _mixture(means, variances)

    others = nearest_others(times, settings.neighbours)
    left_out = _predict(times, values, times, others, _thin(pooled, _L_DRAWS), settings.weibull)
    return {
        "draws": rng.normal(means, np.sqrt(variances))[:, places],
        "mean": mean[places],
        "standard_error": np.sqrt(variance)[places],
        "l_measure": l_measure(*_mixture(*left_out), values),
        "rhat": rhat,
        "ess": ess,
    } | dict(zip(PARAMETERS, parameters.T, strict=True))


def _thin(draws: Floats, count: int) -> Floats:
    return draws[np.linspace(0, len(draws) - 1, count).round().astype(int)]


def _predict(
    times: Floats,
    values: Floats,
    targets: Floats,
    windows: np.ndarray,
    parameters: Floats,
    weibull: bool,
) -> Floats:
    moments = np.empty((2, len(parameters), len(targets)))
    for i, draw in enumerate(np.ascontiguousarray(parameters)):
        moments[:, i] = conditional(times, values, targets, windows, draw, weibull)
    return moments


def _mixture(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    return means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)


def l_measure(mean: Floats, variance: Floats, truth: Floats) -> Floats:
    """Return L(ν) = mean variance + ν · mean squared error (section 4), for each of `L_WEIGHTS`.

    The arguments are shaped (time,).
    """
    return variance.mean() + np.multiply(L_WEIGHTS, np.mean((mean - truth) ** 2))


def associations(first: Floats, second: Floats) -> Floats:
    """Return the coefficients, shaped (association, draw), of two arrays shaped (draw, time)."""
    measures = (stats.pearsonr, stats.kendalltau, stats.spearmanr)
    pairs = list(zip(first, second, strict=True))
    return np.array([[measure(*pair).statistic for pair in pairs] for measure in measures])
