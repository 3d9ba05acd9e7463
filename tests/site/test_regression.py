"""The site's regression, on simulated sites whose departure from their neighbours is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.factories import network, rms
from xtobias.numerics.common.running import daily_cycle
from xtobias.numerics.common.sphere import to_cartesian
from xtobias.numerics.common.sun import sun_height
from xtobias.numerics.constants import site as constants
from xtobias.numerics.gp.prediction import predict
from xtobias.numerics.gp.presets import PRESETS
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.site.basis import TRAITS, regression_basis
from xtobias.numerics.site.regression import learn, trait_evidence
from xtobias.numerics.site.residuals import ExpectedExtremes
from xtobias.numerics.site.shape import height_in_range

DAYS = 240
HOURS = np.arange(24 * DAYS)


@cache
def surroundings(seed=0):
    hourly = network(days=DAYS, stations=5, seed=seed)
    points, sun = to_cartesian(hourly.lat, hourly.lon), sun_height(HOURS, 50, 0)
    options = {"neighbours": 4, "adapt": True, "quality_control": False, "gridded": False}
    reports = hourly.tas.to_numpy()[1:]
    prediction = predict(
        reports, points, np.zeros(5), sun, PRESETS["default"], first_day=0, **options
    )
    return prediction, regression_basis(prediction, 2 * np.pi * HOURS / 8766, 0, adapt=True)


def record(prediction, departure, *, size=1.0, column=20):
    """Read at midnight a site that is the prediction, a departure, and one draw of the errors."""
    errors = constants.TYPICAL_ERROR * size * prediction.errors.draws(32)[:, column]
    days = (prediction.mean + departure + errors)[1:-23].reshape(-1, 24)
    end = np.tile(24.0 * np.arange(1, DAYS), 2)
    values, sign = np.append(days.max(axis=1), days.min(axis=1)), np.repeat([1, -1], DAYS - 1)
    return Extremes(end - 24, end, values, 0 * end + 0.1, sign)


def learnt(extremes, evidence=None, seed=0):
    prediction, basis = surroundings(seed)
    season = 0 * prediction.mean
    return learn(prediction, basis, extremes, evidence, season, adapt=True, continuous=False)


DEPARTURES = {
    "warm": lambda p: 3 + 0 * HOURS,
    "continental": lambda p: 0.3 * daily_cycle(p.normal),
    "cold nights": lambda p: -1.5 * (1 - np.tanh(np.roll(p.sun, 1) / 0.25)) / 2,
    "seasonal": lambda p: np.sin(2 * np.pi * HOURS / 8766),
}


@pytest.mark.parametrize("name", DEPARTURES)
def test_a_known_departure_is_recovered(name):
    prediction, _ = surroundings()
    departure = DEPARTURES[name](prediction)
    found = learnt(record(prediction, departure)).mean - prediction.mean
    assert rms(found - departure) < 0.4 * rms(departure)


def test_a_site_leans_toward_the_neighbour_that_it_resembles():
    prediction, _ = surroundings()
    apart = prediction.neighbour_anomalies - prediction.anomaly
    for k, own in enumerate(apart):
        found = learnt(record(prediction, 0.5 * own)).mean - learnt(record(prediction, 0)).mean
        assert np.corrcoef(found, apart)[0, 1:].argmax() == k


def test_a_site_like_its_neighbours_is_left_alone():
    prediction, _ = surroundings()
    site = learnt(record(prediction, 0))
    assert rms(site.mean - prediction.mean) < 0.25
    assert 0.4 < site.variance_ratio < 1.2


def test_a_noisy_site_gets_wider_errors():
    prediction, _ = surroundings()
    calm, noisy = (learnt(record(prediction, 0, size=size)) for size in (1, 2))
    assert 2.5 < noisy.variance_ratio / calm.variance_ratio < 5.5


def test_wild_readings_hardly_move_the_fit():
    prediction, _ = surroundings()
    clean, wild = record(prediction, 1), record(prediction, 1)
    wild.value[:DAYS:24] += 12
    assert abs(np.mean(learnt(wild).mean - learnt(clean).mean)) < 0.1  # least squares: 0.25


def test_pooling_one_year_with_itself_changes_nothing():
    prediction, basis = surroundings()
    extremes = record(prediction, 0.2 * daily_cycle(prediction.normal))
    evidence = trait_evidence(prediction, basis, extremes, continuous=False)
    assert rms(learnt(extremes, evidence).mean - learnt(extremes).mean) < 0.03


def test_other_years_teach_a_short_record_and_narrow_its_doubt():
    prediction, basis = surroundings()
    departure = 0.35 * daily_cycle(prediction.normal) + 0.15 * prediction.anomaly
    years = [record(prediction, departure, column=k) for k in range(10, 16)]
    evidence = sum(trait_evidence(prediction, basis, y, continuous=False) for y in years)
    whole = record(prediction, departure)
    short = whole.take(whole.end < 24 * 4)
    alone, taught = learnt(short), learnt(short, evidence)
    errors = [np.std(site.mean - prediction.mean - departure) for site in (alone, taught)]
    assert errors[1] < 0.7 * errors[0]
    assert np.sum(taught.lasting**2) < 0.9 * np.sum(alone.lasting**2)


def test_each_trait_belongs_to_one_function():
    _, basis = surroundings()
    traits = basis.trait[basis.trait >= 0]
    assert len(set(traits)) == len(traits)
    assert traits.max() < TRAITS


def test_the_seasonal_tents_add_up_to_a_steady_function_and_keep_to_the_calendar():
    prediction, _ = surroundings()
    for first_day in (0, 47):
        tents = regression_basis(prediction, 0 * HOURS, first_day, adapt=False).functions[1:]
        total = tents.sum(axis=0)
        assert np.ptp(total[240:-240]) < 0.5 * total.mean()
        peaks = (tents / total).argmax(axis=1)[1:-1]
        assert set((first_day + peaks / 24) % constants.KNOT_DAYS) == {0}


def test_the_height_in_a_days_range_follows_a_sine():
    wave = np.sin(2 * np.pi * HOURS / 24)
    np.testing.assert_allclose(
        height_in_range(7 + 3 * wave)[48:-48], (1 + wave[48:-48]) / 2, atol=1e-3
    )


def test_a_thermometer_is_expected_to_hold_the_temperature_at_its_reset():
    prediction, _ = surroundings()
    quiet, falling = prediction.errors.times(1e-6, 1e-6), -(HOURS % 48).astype(float)
    one = Extremes(*np.array([[55.0], [79.0], [-7.0], [0.1], [1.0]]))
    for continuous, residual in ((True, 0), (False, 1)):
        expected = ExpectedExtremes(one, replace(quiet, swing=None), continuous)
        assert expected.compare(falling)[0] == pytest.approx([residual], abs=0.01)
