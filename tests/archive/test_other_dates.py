"""Dates that the hourly record does not cover."""

import numpy as np
import pytest
import xarray as xr

import xtobias
from tests.factories import flagged, hidden, network, rms

pytestmark = pytest.mark.filterwarnings("ignore:.*mixed poorly")
BOTH = ["tasmax", "tasmin"]


def later(dataset, years):
    return dataset.assign_coords(time=dataset.time + np.timedelta64(round(365.25 * years), "D"))


def daily_error(result, truth, tz=0):
    return rms((result[BOTH] - truth.tobias.daily_extremes(24, tz=tz)[BOTH]).to_dataarray())


@pytest.fixture(scope="module")
def summer():
    """A record with its truth, and other weather in the same season of another year."""
    daily, _, truth = hidden(network(days=70))
    return daily, later(network(days=110, stations=3, start="2001-05-10", seed=1), 4), truth


def test_draws_meet_the_record_and_beat_it(summer, model):
    daily, archive, truth = summer
    ensemble = daily.tobias.impute(archive, model=model, draws=16)
    again = ensemble[["tas"]].tobias.daily_extremes(17, tz=0)
    assert np.abs((again[BOTH] - daily[BOTH]).to_dataarray()).max() < 0.0501
    assert flagged(ensemble, "no_neighbours").all()
    assert not flagged(ensemble, "outside_archive").any()
    corrected = daily.tobias.correct(archive, model=model, draws=32)
    assert daily_error(corrected, truth) < 0.65 * daily_error(daily, truth)


def test_a_stored_archive_serves_in_place_of_the_hours(summer, tmp_path, no_compute):
    daily, archive, _ = summer
    with no_compute():
        lazy = archive.chunk(time=500, station=1).tobias.fit(archive=True)
    lazy.tobias.to_zarr(tmp_path / "model.zarr")
    stored = xtobias.open_store(tmp_path / "model.zarr")
    expected = daily.tobias.correct(archive, draws=4)
    found = daily.tobias.correct(archive.isel(time=slice(48)), model=stored, draws=4)
    xr.testing.assert_equal(found.compute(), expected)


def test_a_stations_own_later_hours_are_enough(summer, model):
    daily, archive, truth = summer
    own = archive.isel(station=[0]).assign_coords(lat=daily.lat.variable, lon=daily.lon.variable)
    corrected = daily.tobias.correct(own, model=model, draws=32)
    assert daily_error(corrected, truth) < 0.7 * daily_error(daily, truth)


@pytest.mark.parametrize("lack", ["season", "climate", "hours"])
def test_an_unlike_archive_is_flagged_and_widens_the_error(summer, model, lack):
    daily, archive, _ = summer
    unlike = {
        "season": later(archive, 0.5),
        "climate": archive.copy(data={"tas": 12 + 0.35 * (archive.tas - 12)}),
        "hours": archive.isel(time=slice(None, None, 6)),
    }[lack]
    options = {"model": model, "freq": "YS", "draws": 64, "quality_control": False}
    with pytest.warns(xtobias.TobiasWarning, match="archive"):
        wide = daily.tobias.correct(unlike, **options)
    assert flagged(wide, "outside_archive").all()
    usual = daily.tobias.correct(archive, **options)
    assert wide.tasmax_standard_error.item() > 1.2 * usual.tasmax_standard_error.item()


def test_lasting_errors_are_shared_by_years_runs_and_nearby_stations(summer, model):
    daily, archive, _ = summer

    def means(record):
        result = record.tobias.correct(archive, model=model, freq="YS", keep_draws=True, draws=96)
        return result.tas.to_numpy().ravel()

    own, beside = means(daily), daily.assign_coords(station=["other"])
    assert np.corrcoef(own, means(later(daily, -8)))[0, 1] > 0.7
    assert 0.2 < np.corrcoef(own, means(beside))[0, 1] < 0.7


def test_more_information_makes_the_days_better(real_network):
    iowa = real_network("iowa_2015").sel(time=slice("2015-01", "2015-06"))
    daily, hourly, truth = hidden(iowa, 17, -6)
    archive, model = later(hourly, 4), hourly.tobias.fit()
    errors = []
    for step in (None, 8, 1):
        now = [] if step is None else [hourly.isel(time=slice(None, None, step))]
        result = daily.tobias.correct(xr.concat([*now, archive], "time"), model=model, draws=48)
        errors.append(daily_error(result, truth, -6))
    assert errors[0] > errors[1] > errors[2]


def test_daily_neighbours_help_only_at_other_hours(real_network, model):
    ireland = real_network("ireland_2017").sel(time=slice("2017-07", "2017-12"))
    truth, names = ireland.sel(station=["MULLINGAR"]), ["DUNSANY", "BALLYHAISE", "MT DILLON"]
    daily = truth.tobias.daily_extremes(17, tz=0)
    archive = later(ireland.sel(station=["OAK PARK", "CLAREMORRIS", "GURTEEN"]), 4)

    def corrected(hours):
        read = dict(zip(names, hours, strict=True))
        others = ireland.sel(station=names).tobias.daily_extremes(read, tz=0)
        return daily.tobias.correct(archive, model=model, draws=32, daily_neighbours=others)

    alone = daily.tobias.correct(archive, model=model, draws=32)
    assert daily_error(corrected([7, 17, 24]), truth) < 0.88 * daily_error(alone, truth)
    xr.testing.assert_equal(corrected([17, 17, 17]), alone)
    xr.testing.assert_equal(
        daily.tobias.correct(archive, model=model, draws=32, daily_neighbours=daily), alone
    )


def test_a_year_repeated_gets_no_trend_where_the_neighbours_begin(real_network):
    iowa = real_network("iowa_2015")
    years = xr.concat(
        [iowa.assign_coords(time=iowa.time + np.timedelta64(365 * k, "D")) for k in range(10)],
        "time",
    )
    daily, hourly, _ = hidden(years.drop_duplicates("time"), 7, -6)
    yearly = daily.tobias.correct(hourly.sel(time=slice("2020", None)), freq="YS", draws=48)
    for name in BOTH:
        bias, error = (yearly[f"{name}_{k}"].to_numpy()[0] for k in ("bias", "standard_error"))
        assert abs(bias[:5].mean() - bias[5:10].mean()) < min(0.12, 2 * error[:5].mean())
