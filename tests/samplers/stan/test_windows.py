"""Cutting and joining windows, which needs no Stan. The exact sampler is the reference."""

from dataclasses import replace

import numpy as np
import pytest

from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import Extremes, constrain
from xtobias.numerics.samplers.problem import MetropolisSampler, Problem
from xtobias.numerics.samplers.stan.sampler import StanSampler
from xtobias.numerics.samplers.stan.windows import splice, windows


def markov_problem(days, readings=(), first_day=0):
    """An AR(1) series about a daily cycle, and the extremes of one draw in (start, end, sign)."""
    hours = np.arange(24 * days)
    covariance = 0.8 ** np.abs(hours[:, None] - hours)
    mean = 10 + 2 * np.sin(2 * np.pi * hours / 24)
    prior = BandedGaussian.from_pairs(mean, np.tile(covariance[:48, :48], (days, 1, 1)), 0.0)
    truth = np.random.default_rng(0).multivariate_normal(mean, covariance, method="cholesky")
    values = np.array([sign * (sign * truth[a + 1 : b + 1]).max() for a, b, sign in readings])
    start, end, sign = np.array(readings, float).reshape(-1, 3).T
    extremes = Extremes(start, end, values, np.full(len(values), 0.1), sign)
    return Problem(prior, extremes, constrain(extremes, mean, None), None, first_day), covariance


def read_at(hour, sign, days):
    return [(hour + 24 * day, hour + 24 * day + 24, sign) for day in range(days - 1)]


def exact_draws(problem, seed, rounds=100):
    draws, _ = MetropolisSampler().draw(problem, rounds, np.random.default_rng(seed))
    return draws.transpose(0, 2, 1).reshape(16 * rounds, -1)


def misses(draws, extremes):
    """Return how far each draw's extreme is from each record."""
    rows = zip(*extremes.hours(continuous=False), extremes.sign, extremes.value, strict=True)
    return np.abs([(sign * draws[:, a:b]).max(1) - sign * value for a, b, sign, value in rows])


@pytest.mark.parametrize("first_day", [-7, 0, 1, 15_704])
def test_windows_keep_to_the_calendar_and_to_the_prior(first_day):
    problem, covariance = markov_problem(21, read_at(5, 1, 21), first_day)
    found = list(windows(problem, 9))
    hours = np.arange(24 * 21)
    np.testing.assert_array_equal(np.concatenate([hours[w.own] for w in found]), hours)
    assert all((first_day + w.own.start / 24) % 5 == 0 for w in found[1:])
    assert len(found[2].extremes) == 9
    for window in found:
        data = window.stan_data(10, 0.1)
        factor, span = data["prior_factor"], window.hours
        np.testing.assert_allclose(factor @ factor.T, covariance[span, span], atol=1e-6)
        assert set((data["first"] - 1 + span.start) % 24) <= {6}
        assert set(data["last"] - data["first"]) <= {23}


def test_a_window_grows_to_hold_a_long_reading():
    problem, _ = markov_problem(15, [(100, 268, -1)])
    assert [(w.hours.start, w.hours.stop) for w in windows(problem, 9)] == [
        (0, 269),
        (84, 276),
        (101, 360),
    ]


@pytest.mark.parametrize(
    ("tasmax_hour", "tasmin_hour", "lost"), [(7, 7, 0), (0, 0, 0), (12, 0, 0.02)]
)
def test_spliced_draws_look_like_whole_ones(tasmax_hour, tasmin_hour, lost):
    problem, _ = markov_problem(10, read_at(tasmax_hour, 1, 10) + read_at(tasmin_hour, -1, 10))
    series = np.zeros((6400, 240))
    for seed, window in enumerate(windows(problem, 9)):
        splice(series, exact_draws(problem, seed, rounds=400)[:, window.hours], window)
    whole = exact_draws(problem, seed=2, rounds=400)

    assert (misses(series, problem.extremes) > 0.0501).any(axis=0).mean() <= lost
    np.testing.assert_allclose(series.mean(0), whole.mean(0), atol=0.15)
    for statistic in (np.asarray, np.diff):  # a jump would show in the changes from hour to hour
        np.testing.assert_allclose(statistic(series).std(0), statistic(whole).std(0), atol=0.1)


def test_shifted_draws_follow_a_shifted_prior():
    problem, _ = markov_problem(5, read_at(7, 1, 5) + read_at(7, -1, 5))
    shift = 0.3 + 0.6 * np.cos(2 * np.pi * np.arange(120) / 12)
    prior = replace(problem.prior, mean=problem.prior.mean + shift)
    moved = replace(problem, prior=prior, constraints=constrain(problem.extremes, prior.mean, None))
    before, expected = exact_draws(problem, 0, rounds=200), exact_draws(moved, 1, rounds=200)
    (window,) = windows(problem, 9)
    after = window.shifted(before, shift, k=10, epsilon=0.1)

    needed, left = (np.linalg.norm(d.mean(0) - expected.mean(0)) for d in (before, after))
    assert left < needed / 5
    assert np.abs(after.std(0) - expected.std(0)).mean() < 0.04
    assert misses(after, problem.extremes).max() < 0.25


def test_without_records_the_draws_follow_the_prior_and_its_modes_across_windows():
    problem, covariance = markov_problem(12)
    mode = np.cos(np.arange(288) / 9)
    problem = replace(problem, prior=replace(problem.prior, modes=mode[:, None]))
    draws, divergences = StanSampler().draw(problem, 1500, np.random.default_rng(0))
    assert (draws.shape, draws.dtype) == ((1500, 288, 16), np.float32)
    np.testing.assert_array_equal(divergences, np.zeros(12))
    found = np.cov(draws.transpose(1, 0, 2).reshape(288, -1))
    np.testing.assert_allclose(found, covariance + np.outer(mode, mode), atol=0.08)
