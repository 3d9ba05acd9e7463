"""The residual process as plain matrices, built term by term from equations 7, 12 and 13."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.stats import multivariate_normal

from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.daylight import block_starts
from xtobias.numerics.spectral.likelihood import SpectralLikelihood
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.process import Process
from xtobias.numerics.spectral.simulation import Residuals


def small_case(step=1.0, count=66, sites=5, *, evolving=True, seed=0):
    """Return arbitrary parameters, places and an axis."""
    rng = np.random.default_rng(seed)
    axis = Axis(313_000.0, step, count)
    lat, lon = 37 + rng.uniform(-0.5, 0.5, sites), -97 + rng.uniform(-1, 1, sites)
    places = CentredPositions(lat, lon, np.zeros(sites), (37.0, -97.0))
    starts = block_starts(axis, places.centre, (1, -1))
    splines, coherent = axis.spectrum_basis.shape[1], axis.coherence_basis.shape[1]
    contrast = np.outer([-1, 1], np.linspace(0, 0.4, splines))
    process = Process(
        alpha=np.exp(-step / 3),
        sunshine=np.sin(np.pi * axis.hours[:count] / 24) ** 2,
        sunshine_gain=2.0,
        block_start=starts,
        weight=rng.uniform(0.2, 0.8, (2, len(starts))),
        weight_covariance=np.zeros((len(starts), 2, 2)),
        log_amplitude=np.linspace(0, -0.7, splines) + contrast,
        coherence_range=np.geomspace(300, 40, coherent),
        nugget=np.linspace(0.05, 0.3, coherent),
    )
    if not evolving:
        process = replace(process, sunshine_gain=1.0, weight=np.full_like(process.weight, 0.5))
    return process, places, axis


def covariance(process, places, axis):
    """Return the covariance of all sites and times, site by site."""
    size, hours, sites = axis.size, axis.hours, len(places)
    signed = np.fft.fftfreq(size, 1 / size).round().astype(int)
    waves = np.exp(2j * np.pi * np.outer(np.arange(size), signed) / size) / np.sqrt(size)
    regimes = np.exp(process.log_amplitude @ axis.spectrum_basis.T)[:, np.abs(signed)]
    undifference = np.linalg.inv(np.eye(size) - process.alpha * np.roll(np.eye(size), 1, axis=0))
    ahead = (places.lon - places.centre[1]) * 4 / 60
    transfers = []
    for lead in ahead:
        block = ((hours + lead)[:, None] >= process.block_start[1:]).sum(axis=1)
        sun = np.interp(hours + lead, hours[: axis.count], process.sunshine)
        amplitude = (1 + (process.sunshine_gain - 1) * sun)[:, None] * (process.weight.T @ regimes)[
            block
        ]
        transfers.append(undifference @ (amplitude * waves))

    apart = distances(places.points, places.points)
    coherence = np.zeros((sites, size, sites, size), complex)
    for column, cycle in enumerate(signed):
        coherence[:, column, :, column] = np.eye(sites)
        if abs(cycle) < axis.band:
            splines = axis.coherence_basis[abs(cycle)]
            reach, nugget = max(splines @ process.coherence_range, 1e-9), splines @ process.nugget
            shift = np.exp(2j * np.pi * cycle * (2 * abs(cycle) != size) * ahead / size / axis.step)
            correlation = (1 - nugget) * np.exp(-apart / reach) + nugget * np.eye(sites)
            coherence[:, column, :, column] = correlation * np.outer(shift, shift.conj())
    transfer = block_diag(*transfers)
    return (transfer @ coherence.reshape(len(transfer), -1) @ transfer.conj().T).real


def common_signals(sites, axis):
    """Return, as columns, the series that all sites share within the coherent band."""
    angles = 2 * np.pi * np.outer(np.arange(axis.size), np.arange(axis.band)) / axis.size
    series = np.c_[np.cos(angles), np.sin(angles)]
    return np.tile(series[:, np.abs(series).max(axis=0) > 1e-6], (sites, 1))


def log_likelihood(residual, process, places, axis):
    """Return the density of what is left of the residual without its site and temporal means."""
    site_means = np.kron(np.eye(len(places)), np.ones((axis.size, 1)))
    contrasts = null_space(np.c_[site_means, common_signals(len(places), axis)].T)
    normal = multivariate_normal(cov=contrasts.T @ covariance(process, places, axis) @ contrasts)
    return normal.logpdf(residual.ravel() @ contrasts)


def draw(process, places, axis, seed=0):
    """Return one residual, shaped (site, time)."""
    root = np.linalg.cholesky(covariance(process, places, axis))
    return (root @ np.random.default_rng(seed).standard_normal(len(root))).reshape(len(places), -1)


def likelihoods(step, count, evolving):
    """Return the package's log likelihood of one draw, the dense one, and the count of values."""
    process, places, axis = small_case(step, count, 4, evolving=evolving)
    residual = draw(process, places, axis)
    residual -= residual.mean(axis=1, keepdims=True)
    value, _ = SpectralLikelihood(residual, np.ones(residual.shape, bool), places, axis)(process)
    return -value, log_likelihood(residual, process, places, axis), residual.size


def conditional(process, places, axis, stations):
    """Return the kriging weights from the first `stations` to the rest, and their error."""
    full, split = covariance(process, places, axis), stations * axis.size
    drift = common_signals(len(places), axis)
    system = np.block(
        [[full[:split, :split], drift[:split]], [drift[:split].T, np.zeros((drift.shape[1],) * 2)]]
    )
    weights = np.linalg.solve(system, np.r_[full[:split, split:], drift[split:].T])[:split].T
    error = np.c_[-weights, np.eye(len(weights))]
    return weights, error @ full @ error.T


def simulation_errors(process, places, axis, stations, draws):
    """Compare the package's conditional simulation with the dense one.

    Returns the error of the mean in standard deviations, the ratio of the variances, and the
    largest error of any correlation, between times and between sites.
    """
    weights, expected = conditional(process, places, axis, stations)
    residuals = Residuals(process, places[:stations], places[stations:], axis)
    data = draw(process, places, axis)[:stations]
    rng = np.random.default_rng(1)
    ensemble = np.empty((draws, len(weights)))
    for row in ensemble:
        here, there = residuals.simulate(rng, [rng] * (len(places) - stations))
        error = data - here
        mean = error.mean(axis=0)
        row[:] = (there + mean + residuals.predict(error - mean)).ravel()
    deviation = np.sqrt(np.diag(expected))
    correlation = expected / np.outer(deviation, deviation)
    return (
        np.sqrt(np.mean(((ensemble.mean(axis=0) - weights @ data.ravel()) / deviation) ** 2)),
        np.mean(ensemble.var(axis=0) / deviation**2),
        np.abs(np.corrcoef(ensemble.T) - correlation).max(),
    )
