import numpy as np
import pytest
from scipy import stats

from tests.samplers.toy_problem import ToyProblem
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import Extremes, constrain, unsatisfiable
from xtobias.numerics.samplers.convergence import rhat_and_ess
from xtobias.numerics.samplers.days import continuous_days, sampled_days
from xtobias.numerics.samplers.mcmc import chains
from xtobias.numerics.samplers.simd import noise
from xtobias.numerics.samplers.simd.rows import empty_rows


def extremes(rows, step):
    start, end, value, sign = np.array(rows, float).reshape(-1, 4).T
    return Extremes(start, end, value, np.full(len(value), step), sign)


def by_draw(draws):
    return draws.transpose(0, 2, 1).reshape(-1, draws.shape[1])


def markov_prior(hours, block=24, rho=0.8):
    """An AR(1) series about a daily cycle, for which Vecchia's approximation is exact."""
    t = np.arange(hours)
    covariance = rho ** np.abs(t[:, None] - t)
    pairs = np.tile(covariance[: 2 * block, : 2 * block], (hours // block, 1, 1))
    mean = 10 + 2 * np.sin(2 * np.pi * t / 24)
    return BandedGaussian.from_pairs(mean, pairs, 0.0), covariance


def test_rows_start_on_cache_lines():
    arrays = [empty_rows(count) for count in range(1, 40)]
    assert [(a.shape, a.ctypes.data % 64) for a in arrays] == [((n, 16), 0) for n in range(1, 40)]


def test_normal_generator():
    values = np.empty((40_000, 16), np.float32)
    noise.fill_normal(noise.new_streams(np.random.default_rng(0)), values)
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01
    assert np.mean(np.abs(values) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.2)
    lanes_and_pairs = np.hstack([values[::2], values[1::2]])
    for power in (1, 2):
        assert np.abs(np.corrcoef(lanes_and_pairs.T**power) - np.eye(32)).max() < 0.035


@pytest.mark.parametrize("step", [0.1, 0.001])
def test_toy_problem(step):
    toy = ToyProblem()
    variances = np.concatenate([np.ones(4), toy.sd**2])
    pairs = np.array([np.diag(variances[k : k + 8]) for k in range(0, 100, 4)])
    prior = BandedGaussian.from_pairs(toy.mean, pairs, 0.0)
    conditions = constrain(
        extremes([(-1, 99, toy.high, 1), (-1, 99, toy.low, -1)], step), toy.mean, None
    )
    rng = np.random.default_rng(1)
    draws = by_draw(chains.sample(prior, conditions, rounds=2500, sweeps=8, rng=rng))

    for found, exact in [(draws.argmax(1), toy.holds_max), (draws.argmin(1), toy.holds_min)]:
        distance = np.abs(np.bincount(found, minlength=100) / len(draws) - exact).sum() / 2
        assert distance < 0.05
    levels = [0.1, 0.25, 0.5, 0.75, 0.9]
    assert np.abs(np.quantile(draws, levels, axis=0) - toy.quantiles(levels)).max() < 0.1


def thermometer(series, excess, rng):
    """Each hour's high and low, straight from the definition of the excess."""
    wiggles = 5 * excess * (1 - rng.random((2, *series.shape)) ** 0.25)
    return series + wiggles[0], series - wiggles[1]


@pytest.mark.parametrize("continuous", [False, True])
def test_draws_and_days_match_rejection_sampling(continuous):
    rng = np.random.default_rng(2)
    prior, covariance = markov_prior(24, block=8)
    series = rng.multivariate_normal(prior.mean, covariance, 600_000)
    excess = np.full(24, 0.3) if continuous else None
    highs, lows = thermometer(series, 0.3 * continuous, rng)
    # Tx and Tn are read at different hours, on the half hour so that no hour is shared.
    kept = (np.abs(highs[:, 2:13].max(1) - 13) < 0.3) & (np.abs(lows[:, 7:21].min(1) - 7.5) < 0.3)
    recorded = extremes([(1.5, 12.5, 13, 1), (6.5, 20.5, 7.5, -1)], 0.6)
    conditions = constrain(recorded, prior.mean, None)
    if continuous:
        conditions = conditions._replace(excess_bound=conditions.excess_bound * 0 + 1.5)
    draws = chains.sample(prior, conditions, rounds=1000, sweeps=4, rng=rng)
    np.testing.assert_allclose(by_draw(draws).mean(0), series[kept].mean(0), atol=0.04)
    np.testing.assert_allclose(np.cov(by_draw(draws).T), np.cov(series[kept].T), atol=0.05)

    edges = np.array([7.5, 16.5])
    if continuous:
        days = continuous_days(draws, edges, prior.mean, excess, recorded, conditions, rng)
        at_start = series[kept, 7:9].mean(1).clip(max=13)
        expected = np.maximum(highs[kept, 8:17].max(1), at_start)
        expected[np.abs(highs[kept, 8:13].max(1) - 13) < 0.3] = 13
    else:
        days, expected = sampled_days(draws, edges), highs[kept, 8:17].max(1)
    assert days[0].mean() == pytest.approx(expected.mean(), abs=0.03)
    assert days[0].std() == pytest.approx(expected.std(), abs=0.03)


@pytest.mark.parametrize("step", [0.5, 0.01])
def test_the_truths_ranks_are_uniform(step):
    rng = np.random.default_rng(0)
    days = 600
    prior, _ = markov_prior(48)
    t = np.arange(48)
    pairs = np.tile(0.8 ** np.abs(t[:, None] - t), (days, 1, 1))
    prior = BandedGaussian.from_pairs(np.tile(prior.mean[:24], days), pairs, 0.0)
    truth = np.zeros(24 * days)
    for hour, shock in enumerate(rng.normal(0, 0.6, len(truth))):
        truth[hour] = 0.8 * truth[hour - 1] + shock
    truth += prior.mean
    windows = truth[7:-17].reshape(-1, 24)
    rows = [
        (6 + 24 * day, 30 + 24 * day, np.round(reduce(values) / step) * step, sign)
        for reduce, sign in ((np.max, 1), (np.min, -1))
        for day, values in enumerate(windows)
        if rng.random() > 0.1
    ]
    conditions = constrain(extremes(rows, step), prior.mean, None)
    draws = by_draw(chains.sample(prior, conditions, rounds=6, sweeps=16, rng=rng))[:79]

    def statistics(series):
        by_day = series.reshape(*series.shape[:-1], days, 24)
        return [by_day[..., 3], by_day[..., 7], by_day[..., 17], by_day.mean(-1), by_day.max(-1)]

    for drawn, true in zip(statistics(draws), statistics(truth), strict=True):
        counts = np.bincount((drawn < true).sum(0) // 8, minlength=10)
        assert stats.chisquare(counts).pvalue > 0.002


def test_without_records_the_draws_follow_the_prior_and_its_modes():
    prior, covariance = markov_prior(72)
    mode = np.cos(np.arange(72) / 9)
    prior = BandedGaussian(prior.mean, prior.precision, prior.variance, mode[:, None])
    conditions = constrain(extremes([], 0.1), prior.mean, None)
    rng = np.random.default_rng(4)
    draws = by_draw(chains.sample(prior, conditions, rounds=1500, sweeps=1, rng=rng))
    np.testing.assert_allclose(np.cov(draws.T), covariance + np.outer(mode, mode), atol=0.06)


def test_point_readings_match_dense_conditioning():
    prior, covariance = markov_prior(72)
    times, values, sd = np.array([5.0, 23.25, 71.0]), np.array([9.0, 12.0, 7.0]), np.full(3, 0.2)
    design = np.maximum(1 - np.abs(times[:, None] - np.arange(72)), 0)
    gain = covariance @ design.T @ np.linalg.inv(design @ covariance @ design.T + np.diag(sd**2))
    expected = prior.mean + gain @ (values - design @ prior.mean)
    np.testing.assert_allclose(prior.given(times, values, sd).mean, expected)


def test_contradictions_across_a_shared_reset_are_found():
    mean = np.full(72, 10.0)
    rows = [(0, 24, 12, 1), (24, 48, 20, 1), (0, 24, 5, -1), (24, 48, 13, -1)]
    assert not unsatisfiable(constrain(extremes(rows, 0.1), mean, None)).any()
    found = unsatisfiable(constrain(extremes(rows, 0.1), mean, np.full(72, 0.2)))
    assert found.tolist() == [True, False, False, True]


def test_convergence_measures_on_known_chains():
    rng = np.random.default_rng(5)
    series = rng.normal(size=(4, 5000))
    for k in range(1, 5000):
        series[:, k] += 0.6 * series[:, k - 1]
    rhat, ess = rhat_and_ess(series)
    assert rhat == pytest.approx(1, abs=0.01)
    assert ess == pytest.approx(20_000 * 0.4 / 1.6, rel=0.15)
    assert rhat_and_ess(series + 2 * np.arange(4)[:, None])[0] > 1.5
    assert rhat_and_ess(np.ones((4, 10)))[0] == 1
