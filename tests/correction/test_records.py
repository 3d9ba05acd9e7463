import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.factories import network
from xtobias.numerics.common.quality import faulty
from xtobias.numerics.common.rounding import recording_step
from xtobias.numerics.gp.normals import running_normals
from xtobias.numerics.obs_hour.likelihood import trailing_extremes

ROUNDINGS = {
    "whole °C": (1, lambda c: c.round()),
    "half °C": (0.5, lambda c: (2 * c).round() / 2),
    "tenth °C": (0.1, lambda c: c.round(1)),
    "whole °F": (5 / 9, lambda c: ((c * 1.8 + 32).round() - 32) / 1.8),
    "whole °F in tenths of °C": (5 / 9, lambda c: (((c * 1.8 + 32).round() - 32) / 1.8).round(1)),
    "tenth K in single precision": (
        0.1,
        lambda c: (c + 273.15).round(1).astype("f4") * 1.0 - 273.15,
    ),
    "none": (0.01, lambda c: c),
}


@pytest.mark.parametrize("name", ROUNDINGS)
def test_the_recording_step_is_found(name):
    step, rounded = ROUNDINGS[name]
    values = np.random.default_rng(0).normal(8, 6, (90, 2))
    values[::7, 0] = np.nan
    np.testing.assert_allclose(recording_step(rounded(values).astype(float)), step)


def test_a_change_of_thermometer_is_followed():
    values = np.random.default_rng(1).normal(8, 6, (120, 2))
    steps = recording_step(np.vstack([values[:60].round(), values[60:].round(1)]))
    assert set(steps[:44]) == {1}
    assert set(steps[60:]) == {0.1}


def test_faults_are_masked_and_weather_is_not():
    reports = network()["tas"].to_numpy()
    reports[:, 400] -= 9  # a squall at every station
    assert not faulty(reports).any()
    reports[1, 100] += 15
    reports[2, 200:240] = 7.0
    expected = np.zeros(reports.shape, bool)
    expected[1, 100] = expected[2, 200:240] = True
    np.testing.assert_array_equal(faulty(reports), expected)


def test_three_hourly_reports_have_no_false_spikes():
    reports = 3 * network()["tas"].to_numpy()
    reports[:, np.arange(720) % 3 > 0] = np.nan
    assert not faulty(reports).any()


def test_a_gap_in_a_cold_spell_does_not_warm_a_station():
    weather = np.zeros((60, 24))
    weather[25:32] = -15
    reports = weather + np.array([0.0, 1.0, 3.0])[:, None, None]
    reports[1, 25:32] = np.nan
    normals, _ = running_normals(reports, daily_cycle=True)
    np.testing.assert_allclose(normals[1] - normals[0], 1, atol=0.5)


@given(st.integers(0, 99), st.integers(24, 99))
def test_trailing_extremes_are_those_of_the_last_day(seed, end):
    draws = np.random.default_rng(seed).normal(size=(100, 3)).astype("f4")
    for excess, first in ((None, end - 23), (np.zeros(100), end - 24)):
        window = draws[first : end + 1]
        np.testing.assert_array_equal(
            trailing_extremes(draws, excess)[end], [window.max(0), window.min(0)]
        )
