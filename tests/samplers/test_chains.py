"""The schedule: lasting errors, refinement, and the diagnosis of every run."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.samplers.test_mcmc import extremes, markov_prior
from xtobias.methods.correction.mixing import mixing
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import constrain
from xtobias.numerics.samplers.days import sampled_days
from xtobias.numerics.samplers.mcmc import chains, moves


def long_prior(pattern, repeats):
    """The same mean over and over, with autoregressive errors of unit variance."""
    mean, (_, covariance) = np.tile(pattern, repeats), markov_prior(48)
    return BandedGaussian.from_pairs(mean, np.tile(covariance, (len(mean) // 24, 1, 1)), 0.0)


def test_each_draw_takes_its_own_lasting_errors_and_no_extra_spread():
    days, rng = 60, np.random.default_rng(0)
    cycle = 4 * np.sin(2 * np.pi * np.arange(24) / 24)
    prior = long_prior(cycle, days)
    prior = replace(prior, modes=1.5 * np.cos(2 * np.pi * np.arange(24 * days) / 24)[:, None])
    rows = [(24 * d - 1, 24 * d + 23, 5 * sign, sign) for d in range(days) for sign in (1, -1)]
    c, amounts = constrain(extremes(rows, 0.5), prior.mean, None), rng.normal(size=(8, 1, 16))

    def response(sweeps):
        """Regress the maximum from evening to midnight on this round's and the last's amounts."""
        draws = chains.sample(prior, c, rounds=8, sweeps=sweeps, rng=rng, amounts=amounts)
        highs = sampled_days(draws, 12.0 * np.arange(1, 2 * days))[0, 1:, ::2].transpose(0, 2, 1)
        design = np.column_stack([np.ones(112), amounts[1:].ravel(), amounts[:-1].ravel()])
        fit = np.linalg.lstsq(design, highs.reshape(112, -1).mean(axis=1))[0]
        return fit[1], fit[2], np.std(highs.reshape(112, -1) - (design @ fit)[:, None])

    (own, last, spread), (settled, _, true_spread) = response(4), response(60)
    assert settled > 0.3
    assert own == pytest.approx(settled, rel=0.1)
    assert abs(last) < 0.1 * settled
    assert spread == pytest.approx(true_spread, rel=0.05)


def test_an_extreme_crosses_between_two_distant_hours_at_the_right_odds():
    hours, rng = np.arange(48), np.random.default_rng(1)
    day = sum(top * np.exp(-(((hours - at) / 3) ** 2)) for at, top in ((17, 3), (29, 2.8))) - 3
    prior = long_prior(day, 40)
    rows = [(48 * d + 11, 48 * d + 35, 2.5, 1) for d in range(len(prior.mean) // 48)]
    c = constrain(extremes(rows, 0.5), prior.mean, None)
    draws = chains.sample(prior, c, rounds=7, sweeps=4, rng=rng)
    late = draws.reshape(7, -1, 48, 16)[:, :, 12:36].argmax(axis=2) >= 12

    series = rng.multivariate_normal(day[12:36], markov_prior(24, block=12)[1], 200_000)
    odds = np.mean(series[np.abs(series.max(axis=1) - 2.5) < 0.25].argmax(axis=1) >= 12)
    assert late.mean() == pytest.approx(odds, abs=0.04)
    # Sweeps alone cross in a small share of the rounds; independent draws would in nearly half.
    assert np.mean(late[1:] != late[:-1]) > 0.65 * 2 * odds * (1 - odds)


@pytest.mark.parametrize("seed", range(10))
def test_windows_that_share_an_hour_never_share_a_place_in_the_table(seed):
    rng = np.random.default_rng(seed)
    start = rng.integers(0, 300, 30)
    rows = np.column_stack([start, start + rng.integers(3, 90, 30), np.ones((30, 2))])
    c = constrain(extremes(rows, 0.1), np.zeros(400), None)
    place = moves.table_places(c).row
    for hour in range(400):
        taken = place[np.isin(c.window, c.window[c.hour == hour])]
        assert len(set(taken)) == len(taken)


def test_a_stuck_run_is_flagged_whichever_history_it_belongs_to():
    free = np.random.default_rng(2).normal(size=(7, 96, 16)).astype(np.float32)
    stuck = free.copy()
    stuck[:, 25:49] = free[0, 25:49]
    runs = [SimpleNamespace(draws=draws, days=range(4)) for draws in (free, stuck)]
    found = mixing(runs, 24.0 * np.arange(4))
    assert (found["status"] > 0).tolist() == [False, True, False]
    assert found["ess"][1] < 20


def test_a_short_ensemble_takes_the_later_rounds_with_one_between():
    assert chains.best_first(6).tolist() == [5, 3, 1, 4, 2, 0]


def test_a_real_thermometer_also_holds_the_hour_of_its_reset():
    window = extremes([(7, 31, 10.0, 1)], 0.5)
    assert np.ravel(window.held_hours(continuous=True)).tolist() == [7, 32]
    assert np.ravel(window.held_hours(continuous=False)).tolist() == [8, 32]


def test_a_fixed_hour_that_all_but_holds_an_extreme_spares_the_free_hours():
    mean = 10 + 8 * np.cos(np.arange(48) * np.pi / 12 - np.pi)
    prior, fixed = long_prior(mean, 1), np.tile(mean[None, 30:, None], (6, 1, 16)).astype("f4")
    # The excess reaches 1 °C, so the fixed peak of 18 °C is a little short of this record.
    c = constrain(extremes([(20, 44, 19.1, 1)], 0.1), prior.mean, np.full(48, 0.2))
    options = {"rounds": 6, "sweeps": 4, "rng": np.random.default_rng(0)}
    draws = chains.sample(prior, c, fixed=[chains.Fixed(30, fixed)], **options)
    assert draws[:, 20:30].max() < 15
    np.testing.assert_allclose(draws[:, 36], 19.1, atol=0.051)
