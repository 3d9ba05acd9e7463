"""How a site departs from its neighbours' prediction, learnt from its own daily extremes.

The departure is B β: a sum of hourly basis functions. Each Tx and Tn measures them at the hours
where it probably fell, which makes this a small Bayesian regression. It has two levels:

    β = T θ + ε,    θ ~ N(0, I),    ε ~ N(0, I − T Tᵀ).

The traits θ are the same in every year, and ε is one year's own. T is √ρ where a function has a
trait, and zero elsewhere.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.ndimage import uniform_filter1d

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.constants import site as constants
from xtobias.numerics.gp.errors import Errors
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.gp.tables import cholesky
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.site.basis import TRAITS, Basis
from xtobias.numerics.site.residuals import ExpectedExtremes, at_extremes, robust_weights
from xtobias.numerics.site.shape import Shape


@dataclass(frozen=True)
class SitePrior:
    """A site's hourly mean and errors, and the doubt about its coefficients.

    For standard normal z, β strays by `yearly` z + `lasting` z′, where z′ is the same in all years.
    `shapes`, shaped (mode, hour), are further errors that last. `variance_ratio` is how much larger
    its errors are than the neighbours' own.
    """

    mean: Floats
    errors: Errors
    yearly: Floats
    lasting: Floats
    shapes: Floats
    variance_ratio: float


class _Fit(NamedTuple):
    mean: Floats
    factor: Floats
    response: Floats
    evidence: Floats


def trait_evidence(
    prediction: Prediction, basis: Basis, extremes: Extremes, *, continuous: bool
) -> Floats:
    """Return what some readings say of θ, with their year's ε integrated out.

    That is a precision with its information vector as one more column. Years' evidence adds up.
    """
    expected = ExpectedExtremes(extremes, prediction.errors, continuous)
    return _regress(prediction, basis, expected, None).evidence


def learn(
    prediction: Prediction,
    basis: Basis,
    extremes: Extremes,
    evidence: Floats | None,
    season: Floats,
    *,
    adapt: bool,
    continuous: bool,
) -> SitePrior:
    """Learn the site's departure, and with `adapt` the size of its errors.

    `evidence` is the sum of `trait_evidence` over all the station's years, or None if there are
    only these readings. `season` is the angle of the year, by hour.
    """
    errors = prediction.errors
    expected = ExpectedExtremes(extremes, errors, continuous)
    fit = _regress(prediction, basis, expected, evidence)
    yearly = solve_triangular(fit.factor, np.eye(len(fit.factor)), lower=True).T
    # The symmetric root, so that a draw's traits change little with the evidence.
    values, vectors = np.linalg.eigh((fit.evidence if evidence is None else evidence)[:, :-1])
    lasting = fit.response @ (vectors / np.sqrt(1 + values.clip(0))) @ vectors.T
    if not adapt:
        return SitePrior(
            fit.mean, errors, yearly, lasting, np.empty((0, len(fit.mean)), np.float32), 1.0
        )
    # Where no neighbour reports, the error is all of the weather, and the kernel knows its size.
    covered = uniform_filter1d(prediction.covered * 1.0, 24)
    ratios = _variance_ratios(
        expected, fit.mean, errors.variance, covered > constants.COVERED_SHARE
    )
    ratio = float(np.exp(np.nansum(np.log(ratios)) / max(np.isfinite(ratios).sum(), 1)))
    shape = Shape.of(prediction, fit.mean)
    tilt = constants.RATIO_TILT * np.nan_to_num(np.log(ratios[0] / ratios[1]))
    by_hour = ratio * np.exp(tilt * (shape.height - 0.5))
    if prediction.gridded:
        by_hour *= 1 + constants.GRID_MIDWAY * shape.midway
    errors = errors.times(by_hour ** (constants.FAST_POWER * covered), by_hour**covered)
    mean = fit.mean + shape.skew() * np.sqrt(errors.variance)
    return SitePrior(mean, errors, yearly, lasting, shape.modes(ratios, season), ratio)


def _regress(
    prediction: Prediction, basis: Basis, expected: ExpectedExtremes, pooled: Floats | None
) -> _Fit:
    """Take Gauss-Newton steps, with D the basis at the hours of the extremes and W their weights.

    With A = Dᵀ W D, b = Dᵀ W (residual + D β) and P = (I − T Tᵀ)⁻¹, the posterior is

        β | θ ~ N((A + P)⁻¹ b + M θ, (A + P)⁻¹),    M = (A + P)⁻¹ P T,

    and the readings give θ the precision Tᵀ A M and the information Mᵀ b.
    """
    loading = constants.LASTING_SHARE**0.5 * (basis.trait[:, None] == np.arange(TRAITS))
    prior = 1 / (1 - np.sum(loading**2, axis=1))
    mean, coefficients = prediction.mean, np.zeros(len(prior))
    for _ in range(constants.STEPS):
        residual, hours, _ = expected.compare(mean)
        design = at_extremes(basis.functions, hours)
        variance = prediction.errors.variance[hours].mean(axis=1)
        weighted = design * robust_weights(residual, variance, expected.sign)
        precision, information = weighted @ design.T, weighted @ (residual + coefficients @ design)
        factor = cholesky(precision + np.diag(prior))
        response = cho_solve((factor, True), prior[:, None] * loading)
        own = np.column_stack([loading.T @ precision @ response, response.T @ information])
        evidence = own if pooled is None else pooled
        traits = np.linalg.solve(evidence[:, :-1] + np.eye(TRAITS), evidence[:, -1])
        coefficients = cho_solve((factor, True), information) + response @ traits
        mean = prediction.mean + coefficients.astype(np.float32) @ basis.functions
    return _Fit(mean, factor, response, own)


def _variance_ratios(
    extremes: ExpectedExtremes, mean: Floats, variance: Floats, counted: Bools
) -> Floats:
    """Return how much larger the residuals of Tx and of Tn are than expected, or NaN for none."""
    residual, hours, expected = extremes.compare(mean)
    unit, prior = variance[hours].mean(axis=1), constants.VARIANCE_PRIOR_COUNT
    found = np.minimum(residual**2 / unit, constants.LARGEST_SQUARE) * constants.TYPICAL_ERROR**2
    whole, ratios = counted[extremes.hours].all(axis=1), np.full(2, np.nan)
    for k, kind in enumerate((1, -1)):
        if (extremes.sign == kind).any():
            same = whole & (extremes.sign == kind)
            ratios[k] = (np.sum(found[same]) + prior) / (np.sum((expected / unit)[same]) + prior)
    return ratios
