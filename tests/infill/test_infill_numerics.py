from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from xtobias.numerics.infill import ordinary, pools, tails
from xtobias.numerics.infill.marks import Marks
from xtobias.numerics.infill.record import hour_classes
from xtobias.numerics.infill.scores import count_runs

seeds = st.integers(0, 2**32)


def pair_of_stations(noises, days=6000, seed=0):
    rng = np.random.default_rng(seed)
    weather = rng.normal(20, 6, days)
    record = Marks(5 / 9).round(weather + rng.normal(0, 1, days))
    return tails.Tail.of(record, 5 / 9), weather + rng.normal(0, np.c_[noises], (len(noises), days))


@given(seeds)
def test_lad_reaches_the_minimum_of_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(20, 5, (150, 1)) + rng.normal(size=(150, 4))
    y = x.mean(axis=1) + rng.standard_t(2, 150)
    design = np.c_[np.ones(150), x]
    least = -linprog(-y, A_eq=design.T, b_eq=np.zeros(5), bounds=(-1, 1)).fun
    loss = np.abs(y - design @ ordinary.least_absolute_deviations(x, y)).sum()
    assert loss == pytest.approx(least, rel=1e-3)


def test_lad_ignores_an_uncorrelated_neighbour_and_fits_each_month():
    rng = np.random.default_rng(0)
    season = np.tile(np.arange(360) / 30, 4)
    pool = rng.normal(size=(2, len(season)))
    target = season.astype(int) + 2 * pool[1]
    wanted = np.arange(len(season)) < 360
    pool[1, 5] = np.nan
    estimate = ordinary.by_lad(np.where(wanted, np.nan, target), pool, season, wanted)
    target[5] = np.nan
    np.testing.assert_allclose(estimate[wanted], target[wanted], atol=1e-4)


def test_daily_normals_keep_the_monthly_means():
    monthly = np.random.default_rng(0).normal(10, 8, (2, 12))
    daily = ordinary.daily_normals(monthly, (np.arange(1200) + 0.5) / 100)
    np.testing.assert_allclose(daily.reshape(2, 12, 100).mean(axis=-1), monthly, atol=1e-3)


def test_departure_is_exact_for_stations_that_differ_in_level_and_spread():
    season = np.tile(np.arange(360) / 30, 3)
    weather = np.random.default_rng(0).normal(size=len(season)) - 5 * np.cos(season * np.pi / 6)
    pool = np.array([3 + 2 * weather, -1 + 0.5 * weather])
    estimate = ordinary.by_departure(weather, pool, season, np.ones(len(season), bool))
    np.testing.assert_allclose(estimate, weather, atol=1e-9)


@given(seeds)
def test_leaving_one_out_equals_refitting(seed):
    rng = np.random.default_rng(seed)
    y = np.r_[np.arange(4), rng.geometric(0.25, 25)] / 1.8
    x = y + rng.normal(size=len(y)).round(1)

    def line(x, y):
        medians = pd.Series(x).groupby(y).median()
        return np.polyfit(medians, medians.index, 1)

    bins, withheld = tails.bin_medians(x, y)
    np.testing.assert_allclose(bins.line()[::-1], line(x, y), atol=1e-8)
    for i in rng.choice(len(y), 4):
        expected = np.polyval(line(np.delete(x, i), np.delete(y, i)), x[i])
        assert withheld[i] == pytest.approx(expected, abs=1e-7)


def recovered(tail, estimate):
    return (estimate >= tail.cuts[:, None]).sum(axis=1) / tail.counts(np.isfinite(estimate))


def test_the_pivot_removes_the_binned_regressions_excess_of_extremes():
    tail, pool = pair_of_stations([1.5])
    days = tail.record >= tail.percentiles[0] - 1.12
    intercept, slope = tails.bin_medians(pool[0, days], tail.record[days])[0].line()
    assert recovered(tail, intercept + slope * pool[0])[::2].mean() > 1.15
    pivoted = tails.estimate_tail(tail, pool, np.ones(6000, bool), match_counts=False)
    np.testing.assert_allclose(recovered(tail, pivoted)[[2, 4]], 1, atol=0.1)


def test_the_staged_rule_takes_the_steps_of_the_papers_table():
    table = {
        0.00: (98, 138, 164),
        3.33: (76, 26, 10),
        1.67: (85, 120, 130),
        2.50: (85, 115, 85),
        2.08: (95, 115, 120),
        2.29: (95, 115, 105),
    }
    tried = []

    def shares(beyond, shift):
        tried.append(round(shift, 2))
        return np.divide(table.get(tried[-1], beyond), 100)

    # Once the 99th is within 10%, the rule ends when the 95th is too, or the 99th no longer is.
    for beyond, step in [((95, 105, 98), -1), ((95, 112, 85), -2)]:
        tried.clear()
        assert round(tails.staged_shift(partial(shares, beyond)), 2) == tried[step]
        assert tried[:-1] == list(table)


def test_the_staged_rule_goes_either_way_and_survives_an_overturned_line():
    def shares(shift):
        return np.full(3, 0.5 - shift / 2 if shift > -1.5 else np.nan)

    assert tails.staged_shift(shares) == pytest.approx(-1, abs=0.2)
    assert tails.staged_shift(lambda shift: np.array([3 - shift, 1, 0.5])) == pytest.approx(
        1.5, abs=0.01
    )


def test_every_count_is_matched_and_a_poor_neighbour_is_not_chosen():
    tail, pool = pair_of_stations([8, 0.5])
    everywhere = np.ones(6000, bool)
    estimate = tails.estimate_tail(tail, pool, everywhere, match_counts=True)
    np.testing.assert_allclose(recovered(tail, estimate), 1)
    alone = tails.estimate_tail(tail, pool[1:], everywhere, match_counts=True)
    np.testing.assert_allclose(estimate, alone, atol=0.2)


@pytest.mark.parametrize("absent", ["on the hottest days", "on all but 99"])
def test_screening_rejects_a_neighbour(absent):
    tail, pool = pair_of_stations([1, 1])
    hottest_first = np.argsort(-tail.record)
    pool[0, hottest_first[:60] if absent == "on the hottest days" else hottest_first[99:]] = np.nan
    pool[1, :3000] = np.where(tail.record[:3000] > tail.percentiles[3], pool[1, :3000], np.nan)
    estimate = tails.estimate_tail(tail, pool, np.ones(6000, bool), match_counts=True)
    np.testing.assert_array_equal(np.isfinite(estimate), np.isfinite(pool[1]))


def test_a_wild_value_does_not_tilt_the_regression():
    tail, pool = pair_of_stations([1, 1, 1])
    hot = tail.record >= tail.percentiles[0]
    spoilt = tails.Tail.of(np.r_[55, tail.record[1:]], tail.step)
    clean, dirty = (tails.estimate_tail(t, pool, hot, match_counts=False) for t in (tail, spoilt))
    assert np.abs(clean - dirty)[hot].mean() < 0.1


@given(seeds, st.integers(1, 4))
def test_teams_are_the_first_rows_to_report(seed, count):
    rng = np.random.default_rng(seed)
    pool = np.where(rng.random((5, 30)) < 0.5, rng.normal(size=(5, 30)), np.nan)
    wanted = rng.random(30) < 0.7
    found = {d: rows.tolist() for rows, days in pools.teams(pool, count, wanted) for d in days}
    reports = {d: np.flatnonzero(~np.isnan(pool[:, d]))[:count] for d in np.flatnonzero(wanted)}
    assert found == {day: rows.tolist() for day, rows in reports.items() if len(rows)}
    np.testing.assert_allclose(pools.median(pool), pd.DataFrame(pool).median())


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(1, 4))
def test_runs_are_counted_once_each(days, length):
    spells = [len(list(spell)) for hot, spell in groupby(days) if hot]
    assert count_runs(np.array(days), length) == sum(spell >= length for spell in spells)


@pytest.mark.parametrize(
    "store",
    [np.round, lambda x: (np.round(x * 1.8) / 1.8).round(1), lambda x: x.round(1), lambda x: x],
)
def test_estimates_are_written_as_the_station_writes_its_readings(store):
    rng = np.random.default_rng(0)
    record, estimates = store(rng.normal(10, 4, 3000)), rng.uniform(5, 15, 100)
    np.testing.assert_array_equal(Marks.of(record).write(estimates, record), store(estimates))


def test_hour_classes_are_the_papers_and_last_through_gaps():
    hours = np.array([[np.nan, 7, np.nan, 11, 12, 20, 21, 24, np.nan]])
    assert hour_classes(hours).tolist() == [[-1, 0, 0, 0, 1, 1, 2, 2, 2]]
