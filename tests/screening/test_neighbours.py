"""Faulty hourly stations are named and left out, twins merged, and gaps counted."""

import numpy as np
import pytest
import xarray as xr

import xtobias
from tests.factories import flagged, hidden, network, rms
from tests.screening.planting import ahead, changed, errors, fahrenheit, heard, hours_of
from xtobias.methods.model.fitted import Model
from xtobias.methods.screening.served import neighbour_table
from xtobias.numerics.archive.sample import Archive

DAILY, HOURLY, TRUTH = hidden(network(days=90, stations=5, start="2001-02-01"))
ELSEWHERE = network(days=90, seed=3).tas.to_numpy()[0]


def table(result, hourly):
    return neighbour_table(result, hourly, None).droplevel("station")


def twice(hourly):
    """Give each station again, 330 m away, with other gaps."""
    twins = hourly.assign_coords(station=hourly.station + "b", lat=hourly.lat + 0.003)
    third = hourly.time.dt.dayofyear // 5 % 4
    return xr.concat([hourly.where(third != 1), twins.where(third != 2)], "station")


def test_a_neighbour_on_local_time_is_named_and_left_out(waterloo):
    daily, hourly, _, options = waterloo
    local = changed(hourly, ahead(-6), stations=0)
    result, (message,) = heard(daily.tobias.correct, local, **options)
    assert "KCID (about 6 hours behind UTC" in message
    assert "KDSM" not in message
    without = daily.tobias.correct(hourly.drop_sel(station="KCID"), **options)
    assert rms(errors(result, without)) < 0.25
    found = table(result, local)
    assert found.reason.to_dict() == {"KCID": "wrong_clock", "KMCW": "", "KDSM": ""}
    assert found.left_out["KCID"] >= daily.sizes["time"] - 5


@pytest.mark.parametrize("call", ["correct", "infer", "infer_obs_hour", "predict"])
def test_the_sun_gives_away_a_whole_network_on_local_time(waterloo, call):
    daily, hourly, _, options = waterloo
    local, model = hourly.assign_coords(time=hourly.time - np.timedelta64(6, "h")), options["model"]
    calls = {
        "correct": lambda: daily.tobias.correct(local, draws=16),
        "infer": lambda: daily.tobias.correct(local, obs_hour="infer", **options),
        "infer_obs_hour": lambda: daily.tobias.infer_obs_hour(local, model=model),
        "predict": lambda: local.tobias.predict(daily, model=model),
    }
    result, messages = heard(calls[call])
    assert all(f"{label} (about" in messages[0] for label in hourly.station.to_numpy())
    assert "must be in UTC" in messages[0]
    assert not any("obs_hour='infer'" in message or "sweeps" in message for message in messages)
    if "status" in result:
        assert (result.status != 1).mean() > 0.97


@pytest.mark.parametrize(
    ("change", "days", "cause", "reason"),
    [
        (ahead(8), range(30, 60), "hours ahead of UTC", "wrong_clock"),
        (fahrenheit, range(30, 60), "probably °F", "wrong_unit"),
        (lambda c: (c - 32) / 1.8, range(90), "converted as if °F", "wrong_unit"),
        (lambda c: c + 9, range(30, 45), "jump away", "shifted"),
        (lambda c: 0 * c + 999.9, range(30, 45), "impossible", "impossible_values"),
        (lambda c: ELSEWHERE, range(90), "Check their position", "misplaced"),
    ],
)
def test_each_fault_is_found_on_its_own_dates(model, change, days, cause, reason):
    faulty = changed(HOURLY, change, hours_of(days), stations=1).chunk()
    result, (message,) = heard(DAILY.tobias.correct, faulty, model=model, draws=16)
    assert cause in message
    assert "S2 (" in message
    assert table(result, faulty).reason.to_dict() == {"S1": "", "S2": reason, "S3": "", "S4": ""}
    planted = np.isin(np.arange(90), days)[1:]
    assert np.sum((result.neighbours_left_out[0] > 0) != planted) <= 4
    assert rms(errors(result, TRUTH.tobias.daily_extremes(24, tz=0))) < 0.5


def test_the_record_is_not_blamed_when_all_its_neighbours_are_in_fahrenheit(waterloo):
    daily, hourly, _, options = waterloo
    wrong = changed(hourly, fahrenheit, hours_of(range(30, 55))).chunk()
    _, (message,) = heard(daily.tobias.correct, wrong, **options)
    assert "hourly stations are not in their stated unit" in message


def test_twins_serve_as_one_station(waterloo):
    daily, hourly, _, _ = waterloo
    once, doubled = (daily.tobias.impute(given, draws=16) for given in (hourly, twice(hourly)))
    spreads = [ensemble.tas.std("realization").mean() for ensemble in (once, doubled)]
    np.testing.assert_allclose(*spreads, rtol=0.02)
    assert rms((once.tas - doubled.tas).mean("realization")) < 0.4  # chance alone gives 0.35
    assert (table(doubled, twice(hourly)).served > 0).sum() == 6


def test_twins_and_wrong_clocks_bend_neither_the_fit_nor_the_archive():
    def fitted(hourly):
        model = Model.from_dataset(hourly.tobias.fit(archive=True))
        return model.parameters[0], Archive.unpacked(model.archive[0])

    parameters, archive = fitted(HOURLY.isel(station=slice(1, None)))
    faulty = xr.concat(
        [changed(HOURLY.isel(station=[0]), ahead(-7)), twice(HOURLY.isel(station=slice(1, None)))],
        "station",
    )
    found, kept = fitted(faulty)
    np.testing.assert_allclose(found, parameters, rtol=0.05)
    assert len(kept) == len(archive)
    np.testing.assert_allclose(np.nansum(kept.tas), np.nansum(archive.tas), rtol=1e-5)


def test_a_station_whose_near_neighbour_stops_is_judged_by_who_reports(model):
    far = network(days=90, start="2001-02-01", seed=7).isel(station=[2, 3])
    far = far.assign_coords(station=["F1", "F2"], lat=far.lat - 13.5)
    near = changed(HOURLY.isel(station=[0]), lambda c: np.nan * c, hours_of(range(20, 90)))
    result, (message,) = heard(DAILY.tobias.correct, xr.concat([near, far], "station"), model=model)
    assert "only distant ones report, around S0 (the nearest 1," in message
    np.testing.assert_array_equal(flagged(result, "far_neighbours")[0], np.arange(1, 90) >= 20)
    assert (
        result.neighbour_distance[0, :19].max()
        < 100
        < 1400
        < result.neighbour_distance[0, 19:].min()
    )


def test_days_without_neighbours_are_counted_inside_the_hourly_dates_only(model):
    silent = changed(HOURLY, lambda c: np.nan * c, hours_of(range(20, 70)))
    result, (message,) = heard(DAILY.tobias.correct, silent, model=model)
    assert "No hourly neighbour reported" in message
    assert "on 50 days from 2001-02-21 to 2001-04-11" in message
    assert flagged(result, "no_neighbours").sum() == result.neighbour_distance.isnull().sum() == 50
    _, messages = heard(DAILY.tobias.correct, HOURLY.isel(time=slice(960)), model=model)
    assert not any("No hourly neighbour" in message for message in messages)


def test_the_result_says_which_neighbours_served(model):
    lat, lon = np.radians([HOURLY.lat, HOURLY.lon]) - np.radians([DAILY.lat, DAILY.lon])
    km = 6371 * np.hypot(lat, lon * np.cos(np.radians(50)))
    nearest, second, third = HOURLY.station[km.argsort()[:3]].to_numpy()
    closing = changed(HOURLY, lambda c: np.nan * c, hours_of(range(59, 90)), stations=km.argmin())
    result = DAILY.tobias.correct(closing, model=model, neighbours=2, freq="MS")
    np.testing.assert_allclose(result.neighbour_distance[0, :3], np.sort(km)[[0, 0, 1]], rtol=0.02)
    assert table(result.isel(time=0), HOURLY).index.tolist() == [nearest, second]
    assert table(result.isel(time=2), HOURLY).index.tolist() == [second, third]
    with pytest.raises(ValueError, match="not corrected with these hourly stations"):
        table(result, HOURLY.drop_sel(station=nearest))
    with pytest.raises(ValueError, match="does not say which neighbours served"):
        table(DAILY, HOURLY)


def test_years_with_other_networks_share_a_store(model, tmp_path):
    parts = [(slice(0, 20), HOURLY), (slice(20, 40), HOURLY.isel(station=[1, 3]))]
    for days, hourly in parts:
        result = DAILY.isel(time=days).tobias.correct(hourly, model=model)
        result.tobias.to_zarr(tmp_path / "store", append=days.start > 0)
    stored = xtobias.open_store(tmp_path / "store")
    for days, hourly in parts:
        assert sorted(table(stored.isel(time=days), hourly).index) == list(hourly.station)


def test_without_quality_control_nothing_is_left_out(model):
    faulty = changed(HOURLY, ahead(-6), stations=1)
    result, messages = heard(DAILY.tobias.correct, faulty, model=model, quality_control=False)
    assert not any("clock" in message for message in messages)
    assert (result.neighbours_served == 0b1111).all()
