"""The archive's sample, its analogues and the pool, against plain NumPy and dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from tests.factories import network
from xtobias.numerics.archive.analogues import moments, nearest
from xtobias.numerics.archive.features import features
from xtobias.numerics.archive.modes import diversity
from xtobias.numerics.archive.pool import pool_of
from xtobias.numerics.archive.sample import Archive
from xtobias.numerics.common.fields import fields_at, random_waves
from xtobias.numerics.common.running import smooth
from xtobias.numerics.constants import archive as constants
from xtobias.numerics.constants.archive import USUAL_DIVERSITY
from xtobias.numerics.gp.banded import BandedGaussian, Pairs
from xtobias.numerics.gp.vecchia import whiteners
from xtobias.numerics.samplers.constraints import Extremes

YEAR = 365.2425


def archive_of(days=400, stations=2, lon=0.0):
    hourly = network(days=days, stations=stations, start="1970-01-01", lon=lon)
    where = (hourly.lat.to_numpy(), hourly.lon.to_numpy(), np.zeros(stations))
    return Archive.cut(hourly.tas.to_numpy(), 0, *where)


def some_readings(days, hour, seed=0):
    end, rng = np.tile(24.0 * np.arange(days) + hour, 2), np.random.default_rng(seed)
    sign = np.repeat([1, -1], days)
    readings = Extremes(end - 24, end, 5 * sign + rng.normal(0, 2, 2 * days), 0 * end, sign)
    return readings.take(rng.random(2 * days) > 0.1)


def test_a_large_archive_is_thinned_evenly_and_survives_packing():
    archive = archive_of(days=3650, stations=4)
    thinned = archive.thinned(archive.points[0])
    assert len(archive) > len(thinned) == constants.SEGMENTS
    assert np.ptp(np.unique(thinned.lat, return_counts=True)[1]) <= 1
    assert np.bincount((4 * thinned.first_day / YEAR % 4).astype(int)).min() > 50
    shuffled = archive.take(np.random.default_rng(0).permutation(len(archive)))
    again = Archive.unpacked(shuffled.thinned(archive.points[0]).packed())
    np.testing.assert_array_equal(again.tas, thinned.tas)


def test_an_archive_far_to_the_east_is_moved_to_the_targets_solar_time():
    pool = pool_of(archive_of(lon=45.0), 0.0, YEAR)
    cycle = pool.hours[pool.start[:, None] + np.arange(24)].mean(axis=0)
    assert cycle.argmax() == 15  # the simulated afternoon


@pytest.mark.parametrize("hour", [0, 7, 17])
def test_the_analogues_are_the_nearest_spans_of_a_plain_search(hour):
    pool, days = pool_of(archive_of(), 0.0, YEAR), 3653.0 + np.arange(20)
    own = features(pool, some_readings(20, hour), 20, None)
    weights = 0.05 * own.present
    found = nearest(pool, own, weights, days, YEAR)
    spans = pool.hours[pool.start[:, None] + np.arange(120)]
    windows = [spans[:, hour + 1 + 24 * k :][:, :24] for k in range(4)]
    read = np.column_stack([f(w, axis=1) for w in windows for f in (np.max, np.min)])
    for day in range(3, 17):
        w, misses = weights[day], own.value[day] - read
        shift = misses @ w / (w.sum() + constants.LEVEL_WEIGHT)
        season = (pool.day - days[day] + YEAR / 2) % YEAR - YEAR / 2
        squares = (misses - shift[:, None]) ** 2 @ w + constants.LEVEL_WEIGHT * shift**2
        squares += (season / constants.SEASON_DAYS) ** 2
        best = np.argsort(squares)[: found.span.shape[1]]
        assert set(best[np.abs(season[best]) < 65]) <= set(found.span[day])
        np.testing.assert_allclose(found.shift[day], shift[found.span[day]], atol=1e-3)
        assert found.span[day][found.weight[day].argmax()] == best[0]


def test_moments_are_the_weighted_ones():
    pool = pool_of(archive_of(), 0.0, YEAR)
    own = features(pool, some_readings(6, 7), 6, None)
    found = nearest(pool, own, 0.05 * own.present, 3653.0 + np.arange(6), YEAR)
    means, covariances = moments(pool, found, found.apart[..., None])
    rows = pool.hours[pool.start[found.span[3], None] + np.arange(24, 72)] + found.shift[3, :, None]
    rows, weights = np.column_stack([rows, found.apart[3]]), found.weight[3]
    np.testing.assert_allclose(means[3], np.average(rows, 0, weights), atol=1e-3)
    expected = np.cov(rows.T, aweights=weights, bias=True)
    np.testing.assert_allclose(covariances[3], expected, rtol=1e-3, atol=1e-3)


@given(st.integers(1, 20), st.integers(1, 6), st.integers(0, 99))
def test_whiteners_are_rows_of_the_inverse_factor(count, block, seed):
    roots = np.random.default_rng(seed).normal(size=(count, 2 * block, 2 * block + 3))
    covariances = roots @ roots.mT + 0.1 * np.eye(2 * block)
    group = np.arange(block) // (1 + seed % 3)
    sums = block_diag(np.unique(group)[:, None] == group, np.eye(block))
    expected = np.linalg.inv(np.linalg.cholesky(sums @ (covariances + 0.25) @ sums.T))[:, -block:]
    np.testing.assert_allclose(whiteners(covariances, group, 0.5), expected, atol=2e-4)


def test_a_day_depends_on_the_last_through_the_sums_of_its_groups():
    rng, groups = np.random.default_rng(0), (0, 3, 5, 7)
    roots, offsets = rng.normal(size=(2, 16, 30)), rng.normal(size=(2, 16))
    pair, sums = roots[1] @ roots[1].T, np.add.reduceat(np.eye(8), groups)
    slope = pair[8:, :8] @ sums.T @ np.linalg.inv(sums @ pair[:8, :8] @ sums.T) @ sums
    innovation = np.block([[np.eye(8), np.zeros((8, 8))], [-slope, np.eye(8)]])
    spread = block_diag(roots[0, 8:] @ roots[0, 8:].T, pair[8:, 8:] - slope @ pair[:8, 8:])
    opinion = Pairs(np.arange(2), np.ones(2), roots @ roots.mT, offsets)

    found = BandedGaussian.pooled(np.zeros(16), [opinion], groups)
    dense = np.vstack([found.precision[:8, 8:], found.precision[8:, :16]])
    np.testing.assert_allclose(dense, innovation.T @ np.linalg.solve(spread, innovation), atol=1e-5)
    second = offsets[1, 8:] + slope @ (offsets[0, 8:] - offsets[1, :8])
    np.testing.assert_allclose(found.mean, np.append(offsets[0, 8:], second), atol=1e-4)


def test_a_pool_of_markov_experts_equals_the_dense_product():
    t, blocks = np.arange(96), np.arange(4)
    lags, base = np.abs(t[:, None] - t), np.cos(t / 5)
    experts = [(0.7, 2 * 0.8**lags, np.sin(t)), (0.5, 0.5**lags, t / 30)]
    precision = sum(w * np.linalg.inv(c) for w, c, _ in experts)
    expected = np.linalg.solve(precision, sum(w * np.linalg.solve(c, m) for w, c, m in experts))
    pairs = (24 * blocks[:, None] + np.arange(-24, 24)).clip(0)
    opinions = [
        Pairs(blocks, np.full(4, w), np.tile(c[:48, :48], (4, 1, 1)), (m - base)[pairs])
        for w, c, m in experts
    ]
    pooled = BandedGaussian.pooled(base, opinions)
    np.testing.assert_allclose(pooled.mean, expected, atol=1e-4)
    np.testing.assert_allclose(pooled.diagonal, precision.diagonal(), rtol=1e-4)


def test_random_fields_have_their_correlation():
    here, there = (
        fields_at(random_waves(np.random.default_rng(0), (20_000,)), np.array([6371, km, 0]), 200)
        for km in (0, 150)
    )
    assert here.std() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(here, there)[0, 1] == pytest.approx(np.exp(-(0.75**2) / 2), abs=0.02)


@given(st.integers(1, 40), st.integers(1, 15), st.integers(0, 2))
def test_smoothing_is_a_box_twice(length, days, axis):
    values = np.moveaxis(np.random.default_rng(length).normal(size=(length, 2, 3)), 0, axis)
    box = (np.abs(np.arange(length)[:, None] - np.arange(length)) <= days // 2) / (days | 1)
    expected = np.moveaxis(np.tensordot(box @ box, values, (1, axis)), 0, axis)
    np.testing.assert_allclose(smooth(values, days, axis), expected, atol=1e-12)


@pytest.mark.parametrize("spread", [0.0, 1.5])
def test_diversity_is_the_spread_of_the_stations_cycles(spread):
    lags, hours = spread * np.linspace(-1, 1, 9), np.arange(960)
    cycles = np.cos(2 * np.pi * (hours - lags[:, None]) / 24)
    tas = np.arange(1, 10)[:, None] * cycles  # their sizes do not count
    pool = pool_of(Archive(np.zeros(9), np.arange(9.0), np.zeros(9), np.zeros(9), tas), 0, 365.25)
    squares = 8 * np.mean(cycles.var(axis=0, ddof=1)) / np.abs(cycles).mean() ** 2
    assert diversity(pool) == pytest.approx(np.sqrt((squares + USUAL_DIVERSITY**2) / 9), rel=0.01)
