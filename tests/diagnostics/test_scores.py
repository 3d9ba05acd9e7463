import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from xtobias.numerics.common import scores

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(2, 12))
def test_crps_is_its_sum_over_pairs(seed, count):
    rng = np.random.default_rng(seed)
    draws, truth = rng.normal(size=(5, count)), rng.normal(size=5)
    pairs = np.abs(draws[:, :, None] - draws[:, None]).sum(axis=(1, 2)) / (count * (count - 1))
    expected = np.abs(draws - truth[:, None]).mean(axis=1) - pairs / 2
    np.testing.assert_allclose(scores.crps(draws, truth), expected, atol=1e-12)


def test_crps_of_few_normal_draws_averages_to_the_closed_form():
    draws, z = np.random.default_rng(0).normal(size=(100_000, 4)), 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert scores.crps(draws, np.full(len(draws), z)).mean() == pytest.approx(exact, abs=0.004)


@pytest.mark.parametrize("spread", [0.5, 1])
def test_coverage_of_normal_draws(spread):
    rng, levels = np.random.default_rng(0), np.array([0.5, 0.9])
    draws, truth = rng.normal(0, spread, (5000, 300)), rng.normal(size=5000)
    expected = 2 * stats.norm.cdf(spread * stats.norm.ppf((1 + levels) / 2)) - 1
    np.testing.assert_allclose(scores.covers(draws, truth, levels).mean(0), expected, atol=0.02)
    within = scores.within_two_standard_errors(draws - truth[:, None]).mean()
    assert within == pytest.approx(2 * stats.norm.cdf(2 * spread) - 1, abs=0.02)


def test_a_certain_value_is_right_to_within_float32_and_no_further():
    errors = np.full((2, 10), np.float32(21.7)) - np.array([[21.7], [21.69]])
    assert scores.within_two_standard_errors(errors).tolist() == [True, False]


@given(seeds, st.integers(-60, 30), st.integers(0, 4))
def test_windows_agree_with_pandas_even_beyond_the_series(seed, first, max_missing):
    rng = np.random.default_rng(seed)
    series = np.where(rng.random(100) < 0.08, np.nan, rng.normal(size=100))
    edges = first + 0.5 * rng.integers(2) + 24.0 * np.arange(8)
    table = pd.Series(series).reindex(range(-100, 300))
    days = pd.cut(table.index, edges)
    enough = table.groupby(days).count() >= 24 - max_missing
    np.testing.assert_array_equal(
        scores.by_window(np.fmax, series, edges, max_missing),
        table.groupby(days).max().where(enough),
    )
    np.testing.assert_allclose(
        scores.window_means(series, edges, max_missing, trapezoid=False),
        table.interpolate(limit_direction="both").groupby(days).mean().where(enough),
    )


def test_the_trapezoid_mean_is_the_integral():
    series = np.random.default_rng(0).normal(size=49)
    means = scores.window_means(series, np.array([0.0, 24, 48]), 0, trapezoid=True)
    np.testing.assert_allclose(means * 24, [np.trapezoid(series[:25]), np.trapezoid(series[24:])])
