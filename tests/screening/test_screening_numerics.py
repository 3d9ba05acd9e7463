from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xtobias.numerics.screening.days import DailySummary
from xtobias.numerics.screening.network import NeighbourFault, Positions, screen_network
from xtobias.numerics.screening.record import Reference, screen_record, stuck
from xtobias.numerics.screening.runs import best_runs, median


@given(st.integers(0, 999), st.floats(0.1, 3))
def test_the_best_runs_beat_every_other_choice(seed, penalty):
    scores = np.random.default_rng(seed).normal(size=9)

    def gain(marked):
        return marked @ scores - penalty * (np.diff(marked * 1, prepend=0) > 0).sum(axis=-1)

    every = np.array(list(product([False, True], repeat=len(scores))))
    np.testing.assert_allclose(gain(best_runs(scores, penalty)), gain(every).max())


@given(st.integers(0, 999))
def test_the_quick_median_is_that_of_pandas(seed):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((6, 5)) < 0.5, np.nan, rng.normal(size=(6, 5)))
    np.testing.assert_allclose(median(values), pd.DataFrame(values).median(axis=1))


def test_a_days_mean_bridges_short_gaps_only():
    reports = np.random.default_rng(0).normal(size=(1, 96))
    reports[0, 30:33] = reports[0, 50:60] = np.nan
    expected = pd.Series(reports[0]).interpolate().to_numpy().reshape(4, 24).mean(axis=1)
    expected[2] = np.nan
    np.testing.assert_allclose(DailySummary.of(reports).mean[0], expected)


def test_a_tropical_record_in_whole_degrees_is_not_stuck():
    values = np.random.default_rng(0).normal([[31], [24]], 0.45, (2, 3650)).round()
    assert not stuck(values).any()
    values[0, 1000:1100] = 31
    assert stuck(values)[0, 1000:1100].all()


@pytest.mark.parametrize(("unexplained", "lost"), [(0.7, False), (0.1, True)])
def test_a_stalled_front_is_believed_only_with_distant_neighbours(unexplained, lost):
    rng = np.random.default_rng(0)
    expected = rng.normal([[20], [10]], 3, (2, 425))
    values = expected + rng.normal(0, 1.5, (2, 425))
    values[0, 40:52] -= 9
    reference = Reference.from_neighbours(values, expected, 2.0, unexplained)
    assert screen_record(values, [reference], expected).left_out.any() == lost


def test_a_coasts_own_seasons_cost_no_reading():
    rng, season = np.random.default_rng(0), np.cos(2 * np.pi * np.arange(425) / 365)
    expected = rng.normal([[20], [10]], 3, (2, 425))
    values = expected + 6 * season + rng.normal(0, 1.2, (2, 425))
    reference = Reference.from_neighbours(values, expected, 2.0)
    assert not screen_record(values, [reference], expected).left_out.any()


@pytest.mark.parametrize(
    ("name", "zone"), [("ireland_2017", 8), ("pernambuco_2020", -3), ("mantiqueira_2021_2024", -3)]
)
def test_real_networks_are_sound_until_their_clock_is_moved(real_network, name, zone):
    hourly = real_network(name).isel(time=slice(24 * 365))
    reports, where = hourly.tas.to_numpy(), Positions(*(hourly[k].data for k in Positions._fields))
    first = int(hourly.time.data[0].astype("datetime64[D]").astype(int))
    verdict = screen_network(reports, first, where)
    assert not verdict.faults.any()
    assert verdict.host.tolist() == list(range(len(reports)))

    local = np.roll(reports, zone, axis=1)
    verdict, order = screen_network(local, first, where), np.arange(len(reports))[::-1]
    whole = np.isfinite(local).reshape(len(local), -1, 24).all(axis=2)
    assert np.mean(verdict.faults[whole] == NeighbourFault.WRONG_CLOCK) > 0.8
    reordered = screen_network(local[order], first, Positions(*(v[order] for v in where)))
    np.testing.assert_array_equal(reordered.faults, verdict.faults[order])
