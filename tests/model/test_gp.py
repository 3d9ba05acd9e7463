import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from xtobias.kernels import Matern, Noise, Periodic, RationalQuadratic, SquaredExponential
from xtobias.numerics.common.sphere import distances, to_cartesian
from xtobias.numerics.gp import kernels, kriging
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.gp.errors import Errors
from xtobias.numerics.gp.likelihood import DenseLikelihood, GridLikelihood
from xtobias.numerics.gp.optimise import deviance_and_gradient
from xtobias.numerics.gp.presets import PRESETS
from xtobias.numerics.gp.tables import separations

POINTS = to_cartesian([42.0, 42.5, 41.6, 43.1], [-92.4, -91.7, -93.7, -93.3])
HEIGHTS = np.array([260.0, 300.0, np.nan, 370.0])
EVERY_KIND = (
    2.0 * Matern("time", scale=3, nu=0.5) * Matern("space", scale=90, nu=2.5)
    + 1.5 * Matern("time", scale=5) * SquaredExponential("height", scale=200)
    + 0.7 * RationalQuadratic("time", scale=4) * Periodic()
    + Noise()
)


def sese(hours, stations, level=10.0):
    """The paper's equation 6 at the starting values, written out."""
    lag, apart = hours[:, None] - hours, distances(POINTS, POINTS)[np.ix_(stations, stations)]
    weather = 9 * np.exp(-(lag**2) / 18 - apart**2 / (2 * 150**2))
    return weather + level**2 * (stations[:, None] == stations) + 0.16 * np.eye(len(hours))


def gappy(shape, share, seed):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < share, np.nan, rng.normal(0, 2, shape))


def evaluate(kernel, likelihood):
    return deviance_and_gradient(kernel, likelihood, separations(POINTS, HEIGHTS, likelihood.lags))


def listed(blocks):
    found = [np.nonzero(np.isfinite(block)) for block in blocks]
    return [(s, 60 * t, block[t, s]) for block, (t, s) in zip(blocks, found, strict=True)]


@given(st.floats(0, 0.8), st.integers(0, 99))
def test_both_likelihoods_equal_scipys_with_gaps(share, seed):
    blocks = gappy((3, 12, 4), share, seed)
    exact = sum(
        stats.multivariate_normal(cov=sese(minute / 60, station)).logpdf(values)
        for station, minute, values in listed(blocks)
    )
    fast, fast_gradient = evaluate(PRESETS["sese"], GridLikelihood(blocks))
    dense, dense_gradient = evaluate(PRESETS["sese"], DenseLikelihood(listed(blocks)))
    assert fast == pytest.approx(-2 * exact)
    assert dense == pytest.approx(-2 * exact)
    np.testing.assert_allclose(fast_gradient, dense_gradient, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(("first", "step"), [(0, 3), (2, 6), (1, 4)])
def test_sparse_reports_keep_their_likelihood_on_a_coarser_grid(first, step):
    values = np.full((2, 24, 4), np.nan)
    values[:, first::step] = gappy((2, 24, 4), 0.1, 4)[:, first::step]
    exact = 0
    for block in values:
        hour, station = np.nonzero(np.isfinite(block))
        exact += stats.multivariate_normal(cov=sese(hour, station)).logpdf(block[hour, station])
    likelihood = GridLikelihood(values)
    assert len(likelihood.lags) == 24 // step
    assert evaluate(PRESETS["sese"], likelihood)[0] == pytest.approx(-2 * exact)


def test_dense_likelihood_keeps_each_reports_minute():
    station, minute = np.array([0, 1, 0, 2, 0]), np.array([3, 3, 54, 131, 54])
    values = np.array([1.0, 2.0, 1.5, -1.0, 1.7])
    exact = stats.multivariate_normal(cov=sese(minute / 60, station)).logpdf(values)
    found, _ = evaluate(PRESETS["sese"], DenseLikelihood([(station, minute, values)]))
    assert found == pytest.approx(-2 * exact)


@pytest.mark.parametrize("kernel", [EVERY_KIND, *PRESETS.values()], ids=["every", *PRESETS])
def test_gradients_match_differences(kernel):
    likelihood, start = GridLikelihood(gappy((2, 30, 4), 0.2, 0)), kernels.parameters(kernel)

    def deviance(shift):
        return evaluate(kernels.with_parameters(kernel, start * np.exp(shift)), likelihood)[0]

    differences = [(deviance(h) - deviance(-h)) / 2e-5 for h in 1e-5 * np.eye(len(start))]
    np.testing.assert_allclose(evaluate(kernel, likelihood)[1], differences, rtol=1e-4, atol=1e-3)


def test_kernels_survive_json():
    assert kernels.from_dict(json.loads(json.dumps(kernels.to_dict(EVERY_KIND)))) == EVERY_KIND


def test_the_papers_richest_kernel_has_fifteen_parameters_and_the_noise():
    assert len(kernels.parameters(PRESETS["sumprod"])) == 16


@pytest.mark.parametrize("share", [0, 0.1, 0.7, 1])
def test_kriging_equals_dense_conditioning(share):
    values = gappy((2, kriging.WINDOW, 3), share, 1)
    kriged = kriging.krige(kriging.covariance_table(PRESETS["sese"], POINTS, HEIGHTS), values)
    for window, mean, covariance in zip(
        values, kriged.mean, kriged.covariances[kriged.which], strict=True
    ):
        hour, station = np.nonzero(np.isfinite(window))
        joint = sese(np.r_[kriging.PAIR, hour], np.r_[[0] * 48, station + 1], level=0)
        joint += kriging.COMMON_LEVEL_SD**2
        gain = np.linalg.solve(joint[48:, 48:], joint[48:, :48]).T
        np.testing.assert_allclose(mean, gain @ window[hour, station], atol=1e-7)
        np.testing.assert_allclose(covariance, joint[:48, :48] - gain @ joint[48:, :48], atol=1e-7)


def test_the_neighbours_misfit_is_one_when_the_model_is_right():
    hour, station = np.divmod(np.arange(kriging.WINDOW * 3), 3)
    covariance = sese(hour, station + 1, level=0)
    values = np.random.default_rng(2).multivariate_normal(0 * hour, covariance, 300)
    table = kriging.covariance_table(PRESETS["sese"], POINTS, HEIGHTS)
    for scale in (1, 1.5):
        kriged = kriging.krige(table, scale * values.reshape(-1, kriging.WINDOW, 3))
        ratio = kriged.misfit.sum(axis=(0, 2)) / kriged.checked.sum(axis=(0, 2))
        np.testing.assert_allclose(ratio, scale**2, rtol=0.08)


def test_errors_draw_what_they_describe():
    rng = np.random.default_rng(3)
    pairs = np.tile(2 * 0.9**kriging.PAIR_LAGS, (400, 1, 1))
    errors = Errors.split(pairs, np.full(400, 0.3), np.arange(400), np.zeros(24 * 400))
    np.testing.assert_allclose(errors.pairs(), pairs, rtol=1e-5)
    errors = errors.times(
        np.tile(rng.uniform(0.5, 2, 24), 400), np.tile(np.linspace(1, 2, 24), 400)
    )
    days = errors.draws(32).reshape(400, 24, -1).transpose(0, 2, 1)
    found = np.cov(np.concatenate([days[:-1], days[1:]], axis=2).reshape(-1, 48).T)
    np.testing.assert_allclose(found, errors.pairs()[5], atol=0.15)
    np.testing.assert_allclose(errors.variance[:24], np.diag(errors.pairs()[5])[24:], rtol=1e-5)


def test_banded_density_equals_the_dense_one():
    t = np.arange(96)
    covariance = 0.8 ** np.abs(t[:, None] - t)
    prior = BandedGaussian.from_pairs(np.sin(t), np.tile(covariance[:48, :48], (4, 1, 1)), 0.0)
    exact = stats.multivariate_normal(np.sin(t), covariance).logpdf(np.cos(t))
    assert prior.log_density(np.cos(t)).sum() == pytest.approx(exact, rel=1e-5)


@given(*[st.floats(-89, 89), st.floats(-360, 360)] * 2)
def test_distances_follow_the_haversine(lat1, lon1, lat2, lon2):
    p1, p2, across = np.radians([lat1, lat2, lon2 - lon1])
    haversine = np.sin((p2 - p1) / 2) ** 2 + np.cos(p1) * np.cos(p2) * np.sin(across / 2) ** 2
    chord = distances(to_cartesian([lat1], [lon1]), to_cartesian([lat2], [lon2]))
    assert chord[0, 0] == pytest.approx(2 * 6371.0088 * haversine**0.5, abs=1e-6)
