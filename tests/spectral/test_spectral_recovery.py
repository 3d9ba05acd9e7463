"""What the fit and the ensembles recover, from simulated networks and from real ones."""

import numpy as np
import pytest

from tests.spectral import records, synthetic
from xtobias.numerics.spectral.screening import ReportStatus


@pytest.fixture(scope="module")
def network():
    return synthetic.simulate(13, 20, 10)


@pytest.fixture(scope="module")
def model(network):
    return network.tobias.fit_spectral()


def test_the_parameters_are_recovered(network, model):
    found = synthetic.recovered(network, model)
    assert found["memory"] == pytest.approx(synthetic.MEMORY_HOURS, rel=0.25)
    assert found["gain"] == pytest.approx(synthetic.SUNSHINE_GAIN, rel=0.1)
    assert (found["sunrise"], found["sunset"]) == pytest.approx(synthetic.OFFSETS, abs=6)
    assert abs(found["coherence"] - synthetic.coherence(synthetic.CYCLES, 50)).mean() < 0.06
    assert found["level correlation"] > 0.95
    assert not model.front_candidate.any()


def test_the_weights_are_as_uncertain_as_stated(network, model):
    estimate, truth, variance = synthetic.block_levels(network, model)
    # Each kind of block shares an arbitrary factor with its regime.
    for blocks in (slice(0, None, 2), slice(1, None, 2)):
        error = (estimate - truth)[blocks]
        assert 0.5 < np.sqrt(np.mean((error - error.mean()) ** 2 / variance[blocks])) < 2


def test_gaps_do_not_bias_the_fit(network, model):
    gappy = network.copy(deep=True)
    for row, start in enumerate(np.random.default_rng(0).integers(0, 2400, 13)):
        gappy.tas[row, start : start + 450] = np.nan
    gappy.tas[:, 1000:1200] = np.nan
    refit = gappy.tobias.fit_spectral()
    whole, part = (synthetic.recovered(network, each) for each in (model, refit))
    assert abs(part["coherence"] - synthetic.coherence(synthetic.CYCLES, 50)).mean() < 0.06
    assert part["gain"] == pytest.approx(whole["gain"], rel=0.05)
    shift = synthetic.block_levels(network, refit)[0] - synthetic.block_levels(network, model)[0]
    shift = np.median(shift) + (refit.log_amplitude - model.log_amplitude).values[:, -4:].mean()
    assert abs(shift) < 0.05


def test_likelihoods_rank_the_kinds(network, model):
    kinds = ("stationary", "day_night", "radiation")
    fits = [network.tobias.fit_spectral(kind=kind) for kind in kinds]
    assert np.all(np.diff([fit.log_likelihood for fit in [*fits, model]]) > 100)
    clear = network.tobias.fit_spectral(radiation=False)
    assert fits[2].log_likelihood < clear.log_likelihood < model.log_likelihood - 50


def test_bands_are_calibrated_and_wider_by_day():
    scores = records.hide_in_turn(synthetic.simulate(15, 10, 30), 3, draws=39)
    assert 0.86 < scores.covered.mean() < 0.94
    day, night = scores.where(scores.day), scores.where(~scores.day)
    needed = np.sqrt((day.error**2).mean() / (night.error**2).mean())
    assert needed > 1.15
    assert day.width.mean() / night.width.mean() == pytest.approx(float(needed), rel=0.06)
    assert (scores.error**2).mean() < (scores.idw_error**2).mean()


def test_bands_hold_where_each_site_has_its_own_nights():
    network, rng = synthetic.simulate(18, 10, 60), np.random.default_rng(1)
    dark = (network.rsds == 0).rolling(time=3, center=True, min_periods=1).mean().to_numpy()
    # Some sites always cool more than others, and each night adds a pattern of its own.
    nightly = rng.normal(0, 1.5, (18, 11))[:, (np.arange(240) + 6) // 24]
    network["tas"] += (rng.normal(0, 1.5, (18, 1)) + nightly) * dark
    scores = records.hide_in_turn(network, 3, draws=39)
    for when in (scores.day, ~scores.day):
        assert 0.84 < scores.covered.where(when).mean() < 0.96
    assert scores.width.where(~scores.day).mean() > 1.5 * scores.width.where(scores.day).mean()


def test_a_network_drawn_from_the_model_needs_no_scaling(model):
    assert model.slow_scale.mean() == pytest.approx(1, abs=0.1)
    assert model.slow_scale.std() < 0.15


def test_bands_widen_while_the_nearest_stations_are_silent(network, model):
    site = network.isel(station=[0]).assign_coords(lat=lambda site: site.lat + 0.01)
    silent = network.copy(deep=True)
    silent.tas[0, 1000:1600] = np.nan
    spreads = [
        each.tobias.interpolate(site, model=model, draws=20).tas.std("realization")[0]
        for each in (network, silent)
    ]
    ratio = spreads[1] / spreads[0]
    assert ratio[1100:1500].mean() > 1.3
    assert ratio[2000:].mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("minutes", "hour", "hours_per_degree"),
    [(2, 67, 3.0), (5, 49, 3.0), (5, 60, 0.05), (60, 60, 4.0)],
    ids=["slow", "over midnight", "fast", "hourly"],
)
def test_a_moving_front_is_found_and_interpolated(minutes, hour, hours_per_degree):
    network = synthetic.simulate(15, 5, minutes)
    network = synthetic.with_front(network, hour, hours_per_degree=hours_per_degree)
    known, hidden = network.isel(station=slice(13)), network.isel(station=slice(13, None))
    model = known.tobias.fit_spectral(fronts="auto", offsets=synthetic.OFFSETS)
    assert model.front.values.tolist() == [False, False, True, False, False]
    front = model.sel(day="2005-10-03")
    assert 60 * abs(front.front_time - known.front_time).max() < minutes
    assert (front.front_size / known.front_size).median() == pytest.approx(1, abs=0.2)
    if minutes < 10:
        steepness = front.front_steepness / known.front_steepness
        assert steepness.median() == pytest.approx(1, abs=0.3)

    tas = known.tobias.interpolate(hidden, model=model, draws=99).tas
    span, around = max(20 // minutes, 1), slice("2005-10-02 12:00", "2005-10-04 06:00")
    drops, true_drops = ((x - x.shift(time=-span)).sel(time=around) for x in (tas, hidden.tas))
    late = drops.argmax("time").median("realization") - true_drops.argmax("time")
    assert abs(late).max() <= 2
    size = drops.max("time") / true_drops.max("time")
    assert ((size.min("realization") < 1) & (size.max("realization") > 1)).all()
    if minutes < 10:  # an hourly report may split the drop, by chance
        np.testing.assert_allclose(size.median("realization"), 1, atol=0.25)


def test_a_slow_front_is_the_same_at_a_site_whatever_the_other_sites():
    network = synthetic.with_front(synthetic.simulate(12, 5, 20), 60, hours_per_degree=7)
    model = network.tobias.fit_spectral(fronts="2005-10-03", kind="stationary")
    assert np.ptp(model.front_time.sel(day="2005-10-03").values) > 12
    sites = network.sortby("front_time").isel(station=[0, -1])
    sites = sites.assign_coords(lat=sites.lat + 0.05)
    both = network.tobias.interpolate(sites, model=model, draws=3).tas
    for site in (0, 1):
        alone = network.tobias.interpolate(sites.isel(station=[site]), model=model, draws=3).tas
        np.testing.assert_allclose(alone[:, 0], both[:, site], rtol=0, atol=1e-9)


def test_a_named_front_needs_stations_that_saw_it():
    network = synthetic.with_front(synthetic.simulate(8, 5, 10), 60)
    network.tas[0, 250:470] = np.nan
    model = network.tobias.fit_spectral(fronts="2005-10-03", kind="stationary")
    assert model.front_time.sel(day="2005-10-03").isnull().values.tolist() == [True] + [False] * 7
    assert network.tobias.interpolate(network, model=model, draws=2).tas.notnull().all()
    network.tas[2:, 200:550] = np.nan
    with pytest.raises(ValueError, match=r"Fewer than 3 stations .* day 3"):
        network.tobias.fit_spectral(fronts="2005-10-03")


@pytest.mark.parametrize("date", ["2005-10-01", "2005-10-03"])
def test_a_front_can_be_named_on_a_quiet_day_at_either_end(date):
    network = synthetic.simulate(6, 3, 20).isel(time=slice(70, 146))
    model = network.tobias.fit_spectral(fronts=date, kind="stationary")
    tas = network.tobias.interpolate(network.assign_coords(lat=network.lat + 0.1), model=model).tas
    assert abs(tas.median("realization") - network.tas).max() < 4


@pytest.mark.parametrize("start", ["2005-06-15", "2005-12-15", "2005-04-08"])
def test_polar_day_and_night(start):
    network = synthetic.simulate(8, 8, 60, lat=80, lon=180, start=start).drop_vars("rsds")
    assert 0.8 < records.hide_in_turn(network, 2, draws=19).covered.mean() < 0.98


@pytest.mark.parametrize("name", ["vlinder", "ireland"])
def test_real_bands_cover_and_beat_inverse_distance(real_data, name):
    if name == "vlinder":
        network, folds = records.vlinder(real_data).sel(time=slice("2022-09-08")), 2
    else:
        network, folds = records.ireland(real_data).sel(time=slice("2017-07", "2017-07-15")), 3
    scores = records.hide_in_turn(network, folds, draws=19)
    for when in (scores.day, ~scores.day):
        assert 0.85 < scores.covered.where(when).mean() < 0.95
    assert (scores.error**2).mean() < (scores.idw_error**2).mean()


def test_measured_radiation_beats_the_stationary_model(real_data):
    network = records.macleish(real_data, slice("2015-10-29", "2015-12-02")).sel(time="2015-11")
    sunlit, flat = (network.tobias.fit_spectral(kind=kind) for kind in ("radiation", "stationary"))
    assert sunlit.log_likelihood > flat.log_likelihood + 100
    # Orchard's sensor fails for two days, and Whately's is sound throughout.
    faulty = (abs(network.tas.diff("station")[0]) > 10).values
    assert faulty.any()
    assert (sunlit.status[1, faulty] == ReportStatus.IMPLAUSIBLE).all()
    assert (sunlit.status[0] == ReportStatus.OBSERVED).all()
