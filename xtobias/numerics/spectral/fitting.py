"""Maximising the approximate likelihood (section 8)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, sparse

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral.daylight import block_index, block_starts
from xtobias.numerics.spectral.likelihood import SpectralLikelihood
from xtobias.numerics.spectral.process import Process, Transfer, partial_differences
from xtobias.numerics.spectral.regimes import Regimes

KINDS = ("evolutionary", "radiation", "day_night", "stationary")

# Where the search starts, and what weak priors hold to when the data say little.
_MEMORY_HOURS = 5.5  # the paper's α of 0.997 a minute
_OWN_REGIME = 0.8
_NUGGET = 0.15
_PRIOR_WIDTH = {
    "alpha": 1.0,
    "sunshine_gain": 2.0,
    "weight": 1.0,
    "log_amplitude": 3.0,
    "coherence_range": 1.5,
    "nugget": 2.0,
}
# The iterations between renewals of the units, and the gradient in them at which to stop.
_ROUNDS = (15, 40, 150, 300)
_TOLERANCE = 0.1


@dataclass(frozen=True)
class Fit:
    """A fitted residual process."""

    process: Process
    offsets: tuple[float, float]
    log_likelihood: float
    converged: bool


def fit(
    likelihood: SpectralLikelihood, sunshine: Floats, kind: str, offsets: tuple[float, float] | None
) -> Fit:
    """Fit one of the `KINDS`. The evolutionary model searches for `offsets` unless given them."""
    axis, stations = likelihood.axis, likelihood.stations
    evolves = kind == "evolutionary"
    starts = block_starts(axis, stations.centre, offsets or (0, 0))
    if kind == "day_night":
        sunshine = block_index(starts, np.zeros(1), axis)[0, : axis.count] % 2.0
    elif kind == "stationary":
        sunshine = np.zeros(axis.count)

    apart = distances(stations.points, stations.points)
    splines = np.ones(axis.coherence_basis.shape[1])
    start = Process(
        alpha=np.exp(-axis.step / _MEMORY_HOURS),
        sunshine=sunshine,
        sunshine_gain=1.0,
        block_start=starts,
        weight=np.full((2, len(starts)), 0.5),
        weight_covariance=np.zeros((len(starts), 2, 2)),
        log_amplitude=np.zeros((2, axis.spectrum_basis.shape[1])),
        coherence_range=splines * max(apart.mean(), 0.01),
        nugget=splines * _NUGGET,
    )
    differences = partial_differences(likelihood.residual, start.alpha)
    local = Transfer(start, stations.lead, axis).sunshine
    gain = _preliminary_gain(differences[likelihood.present], local[likelihood.present])
    regimes = Regimes(differences / (1 + (gain - 1) * local), likelihood.present, stations, axis)
    start = replace(start, sunshine_gain=gain, log_amplitude=np.stack([regimes.pooled] * 2))
    if evolves:
        offsets = offsets or regimes.search_offsets()
        starts = block_starts(axis, stations.centre, offsets)
        log_amplitude, levels, _ = regimes.levels(starts)
        own = np.arange(len(starts)) % 2 == np.arange(2)[:, None]
        weight = levels * np.where(own, _OWN_REGIME, 1 - _OWN_REGIME)
        start = replace(start, block_start=starts, log_amplitude=log_amplitude, weight=weight)

    free = [name for name in _PRIOR_WIDTH if evolves or name != "weight"]
    process, converged = _maximise(likelihood, start, free)
    if evolves:
        process = replace(process, weight_covariance=_covariance(likelihood, process, "weight"))
    return Fit(process, offsets or (0, 0), -likelihood(process)[0], converged)


def _preliminary_gain(differences: Floats, sunshine: Floats) -> float:
    """Fit equation 11, ΔY = (a₀ + a₁ r) ε with ε independent, to arrays shaped (reading,)."""

    def misfit(log_gain: float) -> float:
        scale = 1 + np.expm1(log_gain) * sunshine
        prior = (log_gain / _PRIOR_WIDTH["sunshine_gain"]) ** 2 / 2 / len(scale)
        return np.log(scale).mean() + np.log(np.mean((differences / scale) ** 2)) / 2 + prior

    return float(np.exp(optimize.minimize_scalar(misfit, bounds=(-4, 4)).x))


def _maximise(
    likelihood: SpectralLikelihood, start: Process, free: list[str]
) -> tuple[Process, bool]:
    """Run L-BFGS in units of rough standard errors, which are renewed as the estimate moves."""
    shapes = [
        start.weight.T.shape if name == "weight" else np.shape(getattr(start, name))[-1:]
        for name in free
    ]
    sizes = [int(np.prod(shape)) for shape in shapes]
    precision = np.repeat([_PRIOR_WIDTH[name] ** -2 for name in free], sizes)

    def process_at(moves: Floats) -> Process:
        # A trial step may be wild, and must not overflow; the prior then turns it back.
        parts = np.split(moves.clip(-12, 12), np.cumsum(sizes)[:-1])
        return start.moved(**dict(zip(free, map(np.reshape, parts, shapes), strict=True)))

    def objective(steps: Floats, origin: Floats, units: sparse.sparray) -> tuple[float, Floats]:
        moves = origin + units @ steps
        value, gradients = likelihood(process_at(moves))
        gradient = np.concatenate([np.ravel(gradients[name]) for name in free])
        return value + precision @ moves**2 / 2, units.T @ (gradient + precision * moves)

    moves = np.zeros(len(precision))
    for iterations in _ROUNDS:
        covariances = [_covariance(likelihood, process_at(moves), name) for name in free]
        units = sparse.block_diag([root for c in covariances for root in np.linalg.cholesky(c)])
        result = optimize.minimize(
            objective,
            np.zeros(len(moves)),
            (moves, units.tocsr()),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": iterations, "maxcor": 40, "ftol": 0, "gtol": _TOLERANCE},
        )
        moves = moves + units @ result.x
        if np.abs(result.jac).max() <= _TOLERANCE:
            return process_at(moves), True
    return process_at(moves), False


def _covariance(likelihood: SpectralLikelihood, process: Process, name: str) -> Floats:
    """Return the diagonal blocks of the covariance of one parameter's moves, the others held.

    That of the weights is the inverse of the expected Hessian. The rest are only rough.
    """
    axis, counts = likelihood.axis, likelihood.by_frequency
    if name == "weight":
        information = likelihood.weight_information(process)
    elif name == "alpha":
        information = counts.sum() * (1 - process.alpha) / 2
    elif name == "sunshine_gain":
        information = 2 * counts.sum() * np.mean(process.sunshine**2)
    elif name == "log_amplitude":
        information = 2 * axis.spectrum_basis.T * counts @ axis.spectrum_basis
    else:
        information = 0.1 * axis.coherence_basis.T * counts[: axis.band] @ axis.coherence_basis
    information = np.array(information, ndmin=3)
    return np.linalg.inv(information + np.eye(information.shape[-1]) / _PRIOR_WIDTH[name] ** 2)
