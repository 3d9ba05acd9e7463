"""Metropolis-within-Gibbs sampling of the Gaussian process's parameters (section 3.2).

The correlation at lag d is S(λ d^α), times cos(πd) if β is 1, which at whole lags is the paper's
(-1)^d. The mean μ, the variance σ² and β are drawn from their conditionals, as in the paper.

In a smooth series the data fix σ²λ but neither factor, so moving one at a time takes tens of
thousands of sweeps. Here λ and α move together with σ² and β integrated out. The posterior is
the same, and a few hundred sweeps suffice.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.special import expit, log_expit

from xtobias.numerics.common.arrays import Floats

# Added to the unit diagonal, which lets a very smooth correlation be factored.
JITTER = 1e-12
CHAINS = 4
_WARMUP_ROUNDS, _SWEEPS_PER_ROUND = 3, 40
_FARTHEST = 200  # a position beyond this has no posterior mass, and would overflow


class Priors(NamedTuple):
    """The priors' parameters, by default the paper's."""

    mu: tuple[float, float] = (0.0, 100.0)
    sigma2: tuple[float, float] = (2.0, 1.0)
    rate: tuple[float, float] = (1.0, 1.0)
    alpha: float = 2.0
    positive: float = 0.5


@dataclass(frozen=True)
class _Point:
    """One λ and α, with all that the conditionals of the other parameters need to know of them."""

    position: Floats
    log_density: float  # of the prior and of the likelihood's determinant
    forms: Floats  # (β, 2, 2): the products of the data and the ones, through the inverse of R


@dataclass(frozen=True)
class _Proposal:
    """Moves that suit a posterior with this centre and this Cholesky factor of its covariance."""

    centre: Floats
    root: Floats

    def __call__(self, position: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
        """Return a new position, and the log odds of proposing the reverse move."""
        step = self.root @ rng.standard_normal(2)
        if rng.random() < 0.3:
            # The best random walk in two dimensions has 1.7 times the spread of its target.
            return position + 1.7 * step, 0.0
        # A fresh draw from Student's t with four degrees of freedom crosses the posterior at once.
        new = self.centre + step / np.sqrt(rng.chisquare(4) / 4)
        white = np.linalg.solve(self.root, (np.array([position, new]) - self.centre).T)
        back, forth = -3 * np.log1p(np.sum(white**2, axis=0) / 4)
        return new, back - forth


class Posterior:
    """The posterior given a series at distinct, rising times."""

    def __init__(self, times: Floats, values: Floats, weibull: bool, priors: Priors) -> None:
        self.weibull, self.priors = weibull, priors
        self.centre = values.mean()
        self.shape = priors.sigma2[0] + len(times) / 2
        self.log_spacing = np.log(np.median(np.diff(times)))
        self.pairs = np.triu_indices(len(times), 1)
        self.log_lags = np.log(times[self.pairs[1]] - times[self.pairs[0]]) - self.log_spacing

        # Alternating signs in R equal alternating signs in the data, so one factor serves both β.
        columns = np.column_stack([values - self.centre, np.ones(len(times))])
        elapsed = times - times[0]
        self.columns = np.hstack([columns * np.cos(np.pi * elapsed)[:, None], columns])
        # Without an odd lag the data say nothing about the sign.
        has_sign = np.all(elapsed % 1 == 0) and np.any(elapsed % 2 == 1)
        positive = priors.positive if has_sign else 1
        with np.errstate(divide="ignore"):
            self.log_sign_prior = np.log([1 - positive, positive])

    def rate_and_alpha(self, position: Floats) -> tuple[float, float]:
        """Return λ and α. A position is log(λ d^α) at the usual lag, and the logit of α."""
        alpha = self.priors.alpha * expit(position[1])
        return np.exp(position[0] - alpha * self.log_spacing), alpha

    def at(self, position: Floats) -> _Point:
        """Factor the correlation matrix R of equation 3, shaped (time, time), at a position."""
        if np.abs(position).max() > _FARTHEST:
            return _Point(position, -np.inf, np.ones((2, 2, 2)))
        rate, alpha = self.rate_and_alpha(position)
        hazard = np.exp(position[0] + alpha * self.log_lags)
        matrix = np.eye(len(self.columns)) * (1 + JITTER)
        # exp is slow, and the factoring slower still, among numbers that underflow.
        matrix[self.pairs] = np.exp(-hazard.clip(max=40)) if self.weibull else 1 / (1 + hazard)
        factor, failed = linalg.lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
        if failed:
            return _Point(position, -np.inf, np.ones((2, 2, 2)))
        white = linalg.solve_triangular(factor, self.columns, lower=True, check_finite=False)
        white = white.T.reshape(2, 2, -1)
        shape, inverse_scale = self.priors.rate
        log_prior = shape * np.log(rate) - inverse_scale * rate
        log_prior += log_expit(position[1]) + log_expit(-position[1])
        return _Point(position, log_prior - np.log(factor.diagonal()).sum(), white @ white.mT)

    def given_mean(self, point: _Point, mu: float) -> tuple[Floats, Floats]:
        """Return, for each β, the log density with σ² integrated out, and the scale of σ².

        The scale is b + (x - μ)' R⁻¹ (x - μ) / 2, by conditional (b). Both are shaped (2,).
        """
        contrast = np.array([1, self.centre - mu])
        scale = self.priors.sigma2[1] + (point.forms @ contrast @ contrast).clip(0) / 2
        return point.log_density + self.log_sign_prior - self.shape * np.log(scale), scale

    def mean_given(self, forms: Floats, sigma2: float) -> tuple[float, float]:
        """Return the conditional mean and standard deviation of μ, by conditional (a)."""
        prior_mean, prior_variance = self.priors.mu
        precision = forms[1, 1] / sigma2 + 1 / prior_variance
        pull = forms[0, 1] / sigma2 + (prior_mean - self.centre) / prior_variance
        return self.centre + pull / precision, precision**-0.5

    def sweep(
        self, point: _Point, mu: float, propose: _Proposal, rng: np.random.Generator
    ) -> tuple[_Point, Floats]:
        """Update every parameter once, and return the new point with (μ, σ², λ, α, β)."""
        position, log_odds = propose(point.position, rng)
        proposal = self.at(position)
        old, new = (np.logaddexp(*self.given_mean(p, mu)[0]) for p in (point, proposal))
        if new - old + log_odds > -rng.exponential():
            point = proposal
        log_density, scale = self.given_mean(point, mu)
        sign = int(rng.random() < expit(log_density[1] - log_density[0]))
        sigma2 = scale[sign] / rng.gamma(self.shape)
        mu = rng.normal(*self.mean_given(point.forms[sign], sigma2))
        return point, np.array([mu, sigma2, *self.rate_and_alpha(point.position), sign + 1])

    def mode(self) -> tuple[Floats, float]:
        """Return a position and a μ of high density, with μ near the data or near its prior."""

        def cost(position: Floats, mu: float) -> float:
            log_density = np.logaddexp(*self.given_mean(self.at(position), mu)[0])
            return (mu - self.priors.mu[0]) ** 2 / (2 * self.priors.mu[1]) - log_density

        starts = [
            (np.array([log_hazard, 0.0]), mu)
            for log_hazard in np.arange(-16.0, 4, 3)
            for mu in (self.centre, self.priors.mu[0])
        ]
        start, mu = min(starts, key=lambda start: cost(*start))
        options = {"initial_simplex": start + np.eye(3, 2), "xatol": 0.1, "fatol": 0.1}
        return optimize.minimize(cost, start, (mu,), "Nelder-Mead", options=options).x, mu


def sample(posterior: Posterior, sweeps: int, rng: np.random.Generator) -> Floats:
    """Return (μ, σ², λ, α, β) shaped (parameter, chain, sweep), after a warm-up."""
    mode, mu = posterior.mode()
    points = [posterior.at(mode + 0.5 * rng.standard_normal(2)) for _ in range(CHAINS)]
    points = [p if np.isfinite(p.log_density) else posterior.at(mode) for p in points]
    means, propose = np.full(CHAINS, mu), _Proposal(mode, 0.5 * np.eye(2))
    for length in [_SWEEPS_PER_ROUND] * _WARMUP_ROUNDS + [sweeps]:
        draws, positions = np.empty((5, CHAINS, length)), np.empty((2, CHAINS, length))
        for chain, sweep in np.ndindex(CHAINS, length):
            points[chain], drawn = posterior.sweep(points[chain], means[chain], propose, rng)
            draws[:, chain, sweep], means[chain] = drawn, drawn[0]
            positions[:, chain, sweep] = points[chain].position
        settled = positions[..., length // 4 :].reshape(2, -1)
        spread = np.cov(settled) + 1e-4 * np.eye(2)
        propose = _Proposal(settled.mean(axis=1), np.linalg.cholesky(spread))
    return draws
