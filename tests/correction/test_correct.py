import numpy as np
import pytest
import xarray as xr

from tests.factories import flagged, hidden, network, rms
from xtobias import TobiasWarning, tutorial


def test_corrected_days_are_the_draws_read_at_the_target_hour(model, month):
    daily, hourly, _ = month
    options = {"model": model, "tz": "Europe/London", "draws": 20}
    ensemble = daily.tobias.impute(hourly, **options)[["tas"]]
    kept = daily.tobias.correct(hourly, target_hour=9, keep_draws=True, **options)
    expected = ensemble.tobias.daily_extremes(9, tz=0, max_missing=0).dropna("time")
    for name in ("tasmax", "tasmin"):
        np.testing.assert_array_equal(kept[name].sel(time=expected.time), expected[name])
    mean = ensemble.tas.sel(time=slice("2001-06-09T10", "2001-06-10T09")).mean("time")
    np.testing.assert_allclose(kept.tas.sel(time="2001-06-10"), mean, atol=1e-4)


@pytest.mark.parametrize("freq", ["D", "MS", "YS"])
def test_each_draw_is_averaged_first(model, freq):
    daily, hourly, _ = hidden(network(days=55, start="2000-11-20"))
    draws = daily.tobias.correct(hourly, model=model, draws=20, keep_draws=True)
    result = daily.tobias.correct(hourly, model=model, draws=20, freq=freq)
    for name in ("tasmax", "tasmin", "tas"):
        means = draws[name].resample(time=freq).mean()
        xr.testing.assert_allclose(result[name], means.mean("realization"), atol=1e-4)
        spread = means.std("realization", ddof=1)
        xr.testing.assert_allclose(result[f"{name}_standard_error"], spread, atol=1e-4)
    bias = (daily.tasmax - draws.tasmax.mean("realization")).resample(time=freq).mean()
    np.testing.assert_allclose(result.tasmax_bias, bias, atol=1e-4)
    cut = {"D": [], "MS": [0, 2], "YS": [0, 1]}[freq]
    assert np.flatnonzero(flagged(result, "incomplete_period")).tolist() == cut


def test_newark_is_recovered_with_honest_errors():
    daily, hourly, truth = tutorial.load()
    corrected, true = daily.tobias.correct(hourly), truth.tobias.daily_extremes(24, tz=-5)
    for name in ("tasmax", "tasmin"):
        error = (corrected[name] - true[name]).dropna("time")
        assert rms(error) < 0.4 * rms(daily[name] - true[name])
        assert abs(error.mean()) < 0.15
        assert 0.9 < (abs(error) <= 2 * corrected[f"{name}_standard_error"]).mean() < 0.99


def test_the_same_peak_keeps_its_recorded_value(model):
    daily, hourly, _ = hidden(network(), 24)
    fahrenheit = daily.copy(
        data={n: (((daily[n] * 1.8 + 32).round() - 32) / 1.8).round(1) for n in daily}
    )
    corrected = fahrenheit.tobias.correct(hourly, model=model, extremes="continuous")
    np.testing.assert_allclose(corrected.recording_step, 5 / 9)
    np.testing.assert_allclose(corrected.tasmax, fahrenheit.tasmax, atol=1e-4)
    np.testing.assert_allclose(corrected.tasmin, fahrenheit.tasmin, atol=1e-4)
    np.testing.assert_allclose(corrected.tasmax_standard_error.mean(), 5 / 9 / 12**0.5, rtol=0.05)


@pytest.mark.parametrize(
    ("change", "flag"),
    [(25, "tasmax_improbable"), (9999, "tasmax_improbable"), (-30, "tasmax_below_tasmin")],
)
def test_a_bad_day_is_flagged_and_harms_no_other(model, month, change, flag):
    daily, hourly, _ = month
    clean = daily.tobias.correct(hourly, model=model)
    daily["tasmax"][0, 12] += change
    result = daily.tobias.correct(hourly, model=model)
    assert np.flatnonzero(flagged(result, flag)).tolist() == [12]
    assert abs(result.tasmax - clean.tasmax).max() < 1.5
    assert abs(result.tas - clean.tas).drop_isel(time=12).max() < 0.3


def test_extremes_that_cannot_share_a_reset_are_flagged(model, month):
    daily, hourly, _ = month
    day = int((daily.tasmax - daily.tasmin.shift(time=-1)).argmin("time")[0])
    daily["tasmax"][0, day] = daily.tasmin[0, day + 1] - 0.5
    daily["tasmin"][0, day] = min(daily.tasmin[0, day], daily.tasmax[0, day] - 1)
    result = daily.tobias.correct(hourly, model=model, extremes="continuous")
    assert np.flatnonzero(flagged(result, "contradictory")).tolist() == [day, day + 1]


def test_faults_at_neighbours_are_masked_and_counted(model, month):
    daily, hourly, _ = month
    clean = daily.tobias.correct(hourly, model=model)
    hourly["tas"][0, 240] += 25
    hourly["tas"][1, 400:448] = 30.0
    hourly["tas"][2, 600] = -9999
    result = daily.tobias.correct(hourly, model=model)
    assert (clean.masked_reports.sum(), result.masked_reports.sum()) == (0, 50)
    assert abs(result.tas - clean.tas).max() < 0.4


def test_an_empty_station_is_flagged_and_the_rest_finishes(model):
    hourly = network()
    daily = hourly.isel(station=[0, 1]).tobias.daily_extremes(17, tz=0)
    daily["tasmax"][0] = daily["tasmin"][0] = np.nan
    result = daily.tobias.correct(hourly, model=model)
    assert flagged(result, "no_usable_record").all("time").to_numpy().tolist() == [True, False]
    assert result.tas.notnull().any("time").to_numpy().tolist() == [False, True]
    assert (result.status != 0).all()


def test_days_without_a_reading_hour_are_flagged(model):
    daily, hourly, _ = hidden(network(days=60))
    daily["obs_hour"] = xr.full_like(daily.tasmax, 17).where(daily.time > daily.time[29])
    with pytest.warns(TobiasWarning, match="reading hour is unknown"):
        result = daily.tobias.correct(hourly, model=model)
    assert np.flatnonzero(flagged(result, "obs_hour_unknown")).tolist() == list(range(15))


@pytest.mark.parametrize(
    ("start", "calendar"),
    [("2000-12-15", "noleap"), ("2000-12-15", "360_day"), ("1659-12-15", "standard")],
)
def test_other_calendars_and_early_dates(start, calendar):
    daily, hourly, truth = hidden(network(start=start, calendar=calendar), 17, "Europe/London")
    corrected = daily.tobias.correct(hourly.chunk(time=200)).compute()
    assert corrected.time.dt.calendar == daily.time.dt.calendar
    true = truth.tobias.daily_extremes(24, tz=0)
    assert rms(corrected.tasmin - true.tasmin) < 0.5 * rms(daily.tasmin - true.tasmin)
    assert daily.tobias.correct(hourly, freq="MS").time.dt.month.to_numpy().tolist() == [12, 1]
    assert rms(daily.tobias.impute(hourly).tas.mean("realization") - truth.tas) < 0.9


@pytest.mark.parametrize("east_of_zero", [False, True])
def test_a_grid_can_stand_in_for_stations(east_of_zero):
    daily, hourly, truth = hidden(network(stations=13, lon=-90), 17, -6)
    lon = np.array([-91.0, -90.3, -89.6, -88.9]) % (360 if east_of_zero else -360)
    grid = xr.Dataset(
        {
            "t2m": (
                ("latitude", "longitude", "time"),
                hourly.tas.to_numpy().reshape(3, 4, -1) + 273.15,
                {"units": "K"},
            )
        },
        {"latitude": [50.5, 50.0, 49.5], "longitude": lon, "time": hourly.time},
    ).transpose("time", ...)
    grid["t2m"][:, 1, 1] = np.nan  # a lake
    corrected = daily.tobias.correct(grid.chunk(latitude=2)).compute()
    true = truth.tobias.daily_extremes(24, tz=-6)
    assert rms(corrected.tasmin - true.tasmin) < 0.5 * rms(daily.tasmin - true.tasmin)
    xr.testing.assert_equal(corrected, daily.tobias.correct(grid, model=grid.tobias.fit()))


def test_the_paper_case_beats_the_papers_best(real_network):
    iowa = real_network("iowa_2015")
    truth = iowa.sel(station=["KALO"])
    ensemble = truth.tobias.daily_extremes(17, tz=0).tobias.impute(iowa).tas
    ensemble, true = xr.align(ensemble, truth.tas.dropna("time"))
    assert rms(ensemble.mean("realization") - true) ** 2 <= 1.037
    low, high = ensemble.quantile([0.05, 0.95], "realization")
    assert 0.83 < ((low <= true) & (true <= high)).mean() < 0.93


def test_infilled_readings_are_flagged(model):
    hourly = network(days=120)
    daily = hourly.tobias.daily_extremes(17, tz=0)
    daily["tasmin"][0, 50] = np.nan
    filled = daily.tobias.infill(method="lad").isel(station=[0])
    result = filled.tobias.correct(hourly, model=model)
    assert np.flatnonzero(flagged(result, "infilled_record")).tolist() == [50]
