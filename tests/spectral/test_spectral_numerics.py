"""The spectral model's mathematics against dense and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.spectral import dense
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral import daylight
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.kriging import _NUGGETS, Kriging
from xtobias.numerics.spectral.likelihood import SpectralLikelihood
from xtobias.numerics.spectral.means import cycle_basis, fill, site_means
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.process import Transfer
from xtobias.numerics.spectral.screening import ReportStatus, screen
from xtobias.numerics.spectral.simulation import Residuals
from xtobias.numerics.spectral.waves import exponential_fields

# Even and odd lengths, with the coherent band whole and cut off.
CASES = [(1.0, 66), (1.0, 69), (1 / 6, 144)]
seeds = st.integers(0, 2**16)


@pytest.mark.parametrize(("step", "count"), CASES)
def test_the_stationary_likelihood_is_the_dense_one(step, count):
    fast, exact, _ = dense.likelihoods(step, count, evolving=False)
    assert fast == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(("step", "count"), CASES)
def test_the_evolving_likelihood_is_near_the_dense_one(step, count):
    fast, exact, size = dense.likelihoods(step, count, evolving=True)
    assert abs(fast - exact) < 0.02 * size


@pytest.mark.parametrize(("step", "count"), CASES)
def test_gradients_match_finite_differences(step, count):
    process, places, axis = dense.small_case(step, count, 4)
    rng = np.random.default_rng(0)
    residual = dense.draw(process, places, axis)
    likelihood = SpectralLikelihood(residual, rng.random(residual.shape) > 0.2, places, axis)
    for name, gradient in likelihood(process)[1].items():
        move = 1e-4 * rng.standard_normal(np.shape(gradient))
        up, down = (likelihood(process.moved(**{name: sign * move}))[0] for sign in (1, -1))
        assert (up - down) / 2 == pytest.approx(np.vdot(gradient, move), rel=1e-3), name


def test_conditional_simulation_has_the_dense_mean_and_covariance():
    draws = 2000
    bias, variance, correlation = dense.simulation_errors(*dense.small_case(sites=6), 4, draws)
    assert bias < 1.5 / np.sqrt(draws)
    assert variance == pytest.approx(1, abs=0.02)
    assert correlation < 5 / np.sqrt(draws)


def test_simulation_is_incoherent_above_the_band():
    process, places, axis = dense.small_case(1 / 6, 144, 3)
    residuals = Residuals(process, places[:2], places[2:], axis)
    rng = np.random.default_rng(0)
    draws = np.array([np.concatenate(residuals.simulate(rng, [rng])).ravel() for _ in range(1500)])
    difference = np.kron(np.eye(3), np.diff(np.eye(axis.size), axis=0))
    expected = difference @ dense.covariance(process, places, axis) @ difference.T
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert np.abs((np.cov(difference @ draws.T) - expected) / scale).max() < 6 / np.sqrt(1500)


def test_draws_carry_the_uncertainty_of_the_weights():
    process, places, axis = dense.small_case()
    doubt = np.broadcast_to(np.diag([0.09, 0.0]), process.weight_covariance.shape)
    variances = []
    for each in (process, replace(process, weight_covariance=doubt)):
        residuals, rng = Residuals(each, places[:4], places[4:], axis), np.random.default_rng(0)
        variances.append(np.var([np.diff(residuals.simulate(rng, [rng])[1]) for _ in range(500)]))
    assert variances[1] / variances[0] == pytest.approx(np.exp(2 * 0.09), rel=0.05)


@given(seeds)
def test_inverting_undoes_the_transfer(seed):
    process, places, axis = dense.small_case(seed=seed)
    rng = np.random.default_rng(seed)
    process = process.moved(weight=rng.normal(0, [1, 5], process.weight.T.shape))
    transfer = Transfer(process, places.lead, axis)
    series = rng.standard_normal((len(places), axis.size))
    np.testing.assert_allclose(transfer.invert(transfer.apply(series)), series, atol=1e-6)


def test_a_month_of_minutes_has_the_papers_splines():
    axis = Axis(0.0, 1 / 60, 43_200)
    assert (axis.spectrum_basis.shape[1], axis.coherence_basis.shape[1]) == (15, 5)
    assert axis.frequencies[axis.band] == pytest.approx(48, abs=0.05)
    assert axis.coherence_basis[-1].sum() < 1e-6


@given(st.integers(1, 60), st.integers(1, 20))
def test_every_spline_is_resolved_at_every_step(minutes, days):
    axis = Axis(0.0, minutes / 60, max(days * 1440 // minutes, 48))
    np.testing.assert_allclose(axis.spectrum_basis.sum(axis=1), 1)
    for basis in (axis.spectrum_basis, axis.coherence_basis):
        assert np.linalg.cond(basis) < 1e3


def test_waves_have_an_exponential_variogram_at_all_scales():
    points = np.outer([0, 0.1, 1, 10, 100], [0.6, 0, 0.8])
    fields = exponential_fields(np.random.default_rng(0), points, np.full(40_000, 20.0), 24)
    variogram = np.mean(np.abs(fields[1:] - fields[0]) ** 2, axis=1) / 4
    np.testing.assert_allclose(variogram, 1 - np.exp(-np.array([0.1, 1, 10, 100]) / 20), rtol=0.04)


def test_kriging_solves_the_universal_equations_and_draws_a_t():
    rng = np.random.default_rng(0)
    points = np.c_[rng.uniform(0, 100, (14, 2)), np.zeros(14)]
    values = np.sin(points[:13, 0] / 30) + 0.02 * points[:13, 1]
    kriging = Kriging(points[:13], points[:13, :2], values[:, None])
    choice = kriging.probability.argmax()
    kriging.probability = np.eye(len(_NUGGETS))[choice]

    covariance = _NUGGETS[choice] * np.eye(14) - distances(points, points) / kriging.length
    drift = np.c_[np.ones(14), points[:, :2]]
    inverse = np.linalg.inv(
        np.block([[covariance[:13, :13], drift[:13]], [drift[:13].T, np.zeros((3, 3))]])
    )
    target = np.r_[covariance[:13, 13], drift[13]]
    mean = target @ inverse[:, :13] @ values
    eta = values @ inverse[:13, :13] @ values / 10
    scale = np.sqrt(eta * (covariance[13, 13] - target @ inverse @ target))

    where = points[13:], points[13:, :2]
    assert kriging.predict(*where).item() == pytest.approx(mean)
    draws = [kriging.draw(rng, *where, rng.standard_normal((1, 1))).item() for _ in range(3000)]
    assert stats.kstest(draws, stats.t(10, mean, scale).cdf).pvalue > 0.01
    assert np.var(draws) == pytest.approx(scale**2 * 10 / 8, rel=0.1)


def test_several_terms_are_drawn_with_their_covariance():
    rng = np.random.default_rng(0)
    points, mixing = rng.uniform(0, 100, (21, 3)), np.array([[1, 2, -1], [0, 0, 0.5]])
    kriging = Kriging(points[:20], points[:20, :0], rng.standard_normal((20, 2)) @ mixing)
    where = points[20:], points[20:, :0]
    draws = np.vstack([kriging.draw(rng, *where, rng.standard_normal((1, 3))) for _ in range(300)])
    np.testing.assert_allclose(draws[:, 1], 2 * draws[:, 0], atol=1e-5)
    expected = np.corrcoef(kriging.values.T)[0, 2]
    assert np.corrcoef(draws.T)[0, 2] == pytest.approx(expected, abs=0.07)


def test_cross_validation_equals_leaving_each_site_out():
    rng = np.random.default_rng(0)
    points, values = rng.uniform(0, 100, (9, 3)), rng.standard_normal(9)
    kriging = Kriging(points, points[:, :1], values[:, None])
    errors = kriging.leave_one_out()
    kriging.rescale(errors)
    system = np.block(
        [
            [kriging.covariance + _NUGGETS[4] * np.eye(9), kriging.drift],
            [kriging.drift.T, np.zeros((2, 2))],
        ]
    )
    for site in range(9):
        rest = np.arange(11) != site
        weights = np.linalg.solve(system[rest][:, rest], system[rest, site])
        error = values[site] - weights[:8] @ values[rest[:9]]
        assert errors[4, site, 0] == pytest.approx(error)
        error /= np.sqrt(system[site, site] - weights @ system[rest, site])
        assert kriging.white[4, site, 0] == pytest.approx(error * np.sqrt(7 / 9))


def test_leaving_a_station_out_gives_the_error_of_predicting_it():
    process, places, axis = dense.small_case(evolving=False)
    residual = dense.draw(process, places, axis)
    weights, _ = dense.conditional(process, places, axis, 4)
    errors = Residuals(process, places, places[:0], axis).leave_one_out(residual)
    np.testing.assert_allclose(errors[4], residual[4] - weights @ residual[:4].ravel(), atol=1e-4)


def test_kriging_leaves_out_a_drift_that_it_cannot_estimate():
    rng = np.random.default_rng(0)
    points, (x, values) = rng.uniform(0, 100, (9, 3)), rng.uniform(0, 100, (2, 9))
    assert Kriging(points, np.c_[np.full(9, 0.1), x, 2 * x], values[:, None]).kept == [1]
    assert Kriging(points[:4], x[:4, None], values[:4, None]).kept == []


@given(seeds)
def test_site_means_do_not_depend_on_the_gaps(seed):
    rng = np.random.default_rng(seed)
    levels = rng.standard_normal(5)
    values = levels[:, None] + 10 * rng.standard_normal(60)
    values[rng.random(values.shape) < 0.4] = np.nan
    found = site_means(values, np.ones((1, 60)), Axis(0.0, 1.0, 54))
    np.testing.assert_allclose(found[:, 0], levels - levels.mean(), atol=1e-8)


def test_site_cycles_solve_the_dense_ridge_regression():
    rng, axis = np.random.default_rng(0), Axis(0.0, 1.0, 66)
    basis = cycle_basis(axis, 2)
    values = np.where(rng.random((4, axis.size)) < 0.3, np.nan, rng.normal(size=(4, axis.size)))
    seen = np.isfinite(values).ravel()
    design = np.c_[np.kron(np.eye(4), basis.T), np.tile(np.eye(axis.size), (4, 1))][seen]
    ridge = np.sqrt(24) * np.eye(20, design.shape[1])[np.arange(20) % 5 > 0]
    expected = np.linalg.lstsq(np.r_[design, ridge], np.r_[values.ravel()[seen], np.zeros(16)])[0]
    expected = expected[:20].reshape(4, 5)
    found = site_means(values, basis, axis)
    np.testing.assert_allclose(found, expected - expected.mean(axis=0), atol=1e-8)


@given(seeds)
def test_filling_is_linear_keeps_readings_and_follows_the_neighbours(seed):
    _, places, axis = dense.small_case(seed=seed)
    rng = np.random.default_rng(seed)
    gaps = np.where(rng.random((5, axis.size)) < 0.3, np.nan, 0)
    gaps[:2] = 0
    a, b = rng.standard_normal((2, *gaps.shape))
    filled = [fill(series + gaps, places.points, axis) for series in (a, b, a - 2 * b, a[0])]
    np.testing.assert_array_equal(filled[0] + gaps, a + gaps)
    np.testing.assert_allclose(filled[2], filled[0] - 2 * filled[1], atol=1e-9)
    np.testing.assert_allclose(filled[3], np.broadcast_to(a[0], a.shape), atol=1e-9)


def test_screening_names_each_fault_and_spares_a_front():
    axis = Axis(0.0, 1 / 12, 1440)
    values = 5 * np.sin(axis.hours[:1440] / 4) + np.random.default_rng(0).normal(0, 0.1, (4, 1440))
    values[:, 1000:] -= 8
    expected = np.full(values.shape, ReportStatus.OBSERVED.value)
    for when, value, flag in [
        (slice(50, 53), np.nan, ReportStatus.SHORT_GAP),
        (slice(100, 150), np.nan, ReportStatus.LONG_GAP),
        (slice(200, 204), values[0, 200:204] + 6, ReportStatus.BURST),
        (slice(300, 400), values[0, 300], ReportStatus.STUCK),
        (slice(500, 530), -90, ReportStatus.IMPLAUSIBLE),
        (slice(600, 601), np.inf, ReportStatus.IMPLAUSIBLE),
    ]:
        values[0, when], expected[0, when] = value, flag
    values[3, 20:], expected[3] = np.nan, ReportStatus.STATION_UNUSED
    expected[3, 20:] |= ReportStatus.LONG_GAP
    values[:3, 800:820], expected[:3, 800:820] = np.nan, ReportStatus.LONG_GAP
    expected[:, 800:820] |= ReportStatus.OUTAGE
    np.testing.assert_array_equal(screen(values, axis), expected)


@given(st.integers(2, 6), st.sampled_from([-25, 25]), st.integers(0, 550))
def test_a_sensor_that_leaves_the_network_for_a_day_is_not_believed(stations, shift, start):
    axis, rng = Axis(0.0, 1 / 3, 720), np.random.default_rng(start)
    values = 5 * np.sin(axis.hours[:720] / 4) + rng.normal(0, 0.3, (stations, 720))
    values[-1] -= 24  # a summit, which is always colder
    values[0, start : start + 50] += shift
    values[0, start + 50 : start + 100] += shift / 3
    expected = np.full(values.shape, ReportStatus.OBSERVED.value)
    expected[0, start : start + 100] = ReportStatus.IMPLAUSIBLE
    np.testing.assert_array_equal(screen(values, axis), expected)


def test_a_deep_front_that_reaches_one_station_first_is_believed():
    axis = Axis(0.0, 1 / 3, 720)
    values = np.random.default_rng(0).normal(0, 0.3, (4, 720))
    values -= 17 * (np.arange(720) > np.c_[[300, 312, 318, 330]])
    assert (screen(values, axis) == ReportStatus.OBSERVED).all()


@pytest.mark.parametrize(("lat", "length"), [(0, 12), (45, 15.43), (80, 24), (-80, 0)])
def test_days_are_as_long_as_the_sunrise_equation_says(lat, length):
    solstice = float(np.datetime64("2021-06-21", "h").astype(int))
    starts = daylight.block_starts(Axis(solstice, 1.0, 24), (lat, 0.0), (0, 0))
    assert starts[2] - starts[1] == pytest.approx(length, abs=0.05)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-12, 12), st.floats(-12, 12))
def test_blocks_stay_in_order(lat, lon, sunrise, sunset):
    starts = daylight.block_starts(Axis(4000.0, 1.0, 72), (lat, lon), (sunrise, sunset))
    assert np.all(np.diff(starts) > -1e-9)


def test_sunshine_is_smoothed_over_the_past_and_a_clear_sky_fills_its_gaps():
    axis, lead = Axis(0.0, 1 / 60, 2880), np.zeros(1)
    pulse = np.zeros((1, 2880))
    pulse[0, 720] = 500
    lit = np.flatnonzero(daylight.sunshine(pulse, lead, (0, 0), axis) > 1e-9)
    assert (lit[0], lit[-1]) == (720, 720 + 27)
    pulse[0, 1440:] = np.nan
    assert daylight.sunshine(pulse, lead, (0, 0), axis)[1440:].argmax() == pytest.approx(736, abs=5)


def test_places_straddle_the_date_line():
    places = CentredPositions(
        np.array([60.0, 60.0]), np.array([179.0, -179.0]), np.zeros(2), (60.0, 180.0)
    )
    np.testing.assert_allclose(places.lead * 60, [-4, 4])
    np.testing.assert_allclose(places.plane[:, 0], [-55.6, 55.6], atol=0.1)
