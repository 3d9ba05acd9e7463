import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtobias

# Whether the chains mix well is the sampler's own test.
pytestmark = pytest.mark.filterwarnings("ignore:.*mixed poorly")
QUICK = {"tz": -5, "draws": 16}


@pytest.fixture(scope="module")
def result(spring, model):
    return spring.tobias.cross_validate(17, model=model, stations=["LGA", "EWR"], **QUICK)


def filed(series, hour, offset=-5):
    return series.groupby((series.index + pd.Timedelta(hours=offset - hour)).ceil("D"))


def readings(highs, lows, hour, offset=-5):
    highs, lows = filed(highs, hour, offset), filed(lows, hour, offset)
    return pd.DataFrame({"tasmax": highs.max(), "tasmin": lows.min()})[highs.count() >= 22]


def test_every_score_is_what_a_user_gets_by_hand(spring, model, result):
    truth = spring["tas"].sel(station="EWR").to_series()
    record, true_days = readings(truth, truth, 17), readings(truth, truth, 24)
    daily = spring.sel(station=["EWR"]).tobias.daily_extremes(17, tz=-5)
    others, ours = spring.drop_sel(station="EWR"), result.sel(station="EWR")

    hours = truth[filed(truth, 17).transform("count") >= 22].dropna()
    at = {"station": "EWR", "time": hours.index}
    draws = daily.tobias.impute(others, model=model, **QUICK)["tas"].sel(at).to_numpy()
    predicted = others.tobias.predict(daily, model=model).sel(at)
    low, high = np.quantile(draws, [0.1, 0.9], axis=0)
    expected = {
        "n_hours": len(hours),
        "error_variance": np.var(predicted["tas"].to_numpy() - hours),
        "expected_error_variance": np.mean(predicted["tas_standard_error"].to_numpy() ** 2),
        "mse": np.mean((draws.mean(axis=0) - hours) ** 2),
        "expected_mse": draws.var(axis=0, ddof=1).mean(),
        "coverage": hours.between(low, high).mean(),
    }
    assert {k: ours.sel(level=0.8)[k].item() for k in expected} == pytest.approx(expected, rel=1e-3)

    true_days["tas"] = filed(truth.interpolate(), 24).mean()
    record["tas"] = record.mean(axis=1)
    days = record.index.intersection(true_days.index)
    corrected = daily.tobias.correct(others, model=model, keep_draws=True, **QUICK)
    for element in true_days:
        drawn = corrected[element].sel(station="EWR", time=days).to_pandas().T
        errors = drawn.sub(true_days.loc[days, element], axis=0)
        before = (record[element] - true_days[element])[days]
        months = [e[days.month > 2].resample("MS").mean() for e in (errors, before)]
        for period, unit, (after, raw) in (
            ("daily", "days", (errors, before)),
            ("monthly", "months", months),
        ):
            mean = after.mean(axis=1)
            expected = {
                f"n_{unit}": len(raw),
                f"{period}_rmse": np.mean(mean**2) ** 0.5,
                f"{period}_rmse_recorded": np.mean(raw**2) ** 0.5,
                f"{period}_bias": mean.mean(),
                f"{period}_bias_recorded": raw.mean(),
                f"{period}_within_2se": np.mean(mean.abs() <= 2 * after.std(axis=1) + 1e-4),
            }
            found = {name: ours[name].sel(element=element).item() for name in expected}
            assert found == pytest.approx(expected, abs=1e-5)


def test_correction_helps_and_the_bands_nest(result):
    assert result["station"].to_numpy().tolist() == ["LGA", "EWR"]
    assert (result["daily_rmse"] < result["daily_rmse_recorded"]).all()
    assert (result["coverage"].diff("level") > 0).all()
    assert ((result["crps"] > 0) & (result["crps"] < result["mse"] ** 0.5)).all()


def test_lazy_results_are_the_same_and_can_be_stored(spring, model, result, no_compute, tmp_path):
    with no_compute():
        lazy = spring.chunk(station=2, time=500).tobias.cross_validate(
            17, model=model, stations=["LGA", "EWR"], **QUICK
        )
    assert all(variable.chunks for variable in lazy.data_vars.values())
    lazy.tobias.to_zarr(tmp_path / "scores.zarr")
    xr.testing.assert_equal(xtobias.open_store(tmp_path / "scores.zarr"), result)


def test_the_default_model_never_sees_the_hidden_station(spring):
    month = spring.sel(time="2013-04")
    without = month.drop_sel(station="EWR").tobias.fit()
    xr.testing.assert_allclose(
        month.tobias.cross_validate(7, stations="EWR", **QUICK),
        month.tobias.cross_validate(7, stations="EWR", model=without, **QUICK),
    )


def test_other_minutes_names_units_and_calendars_change_nothing(spring, model, result):
    early = spring.assign_coords(time=spring["time"] - pd.Timedelta(minutes=9))
    other = early.assign(dry=(early["tas"] + 273.15).assign_attrs(units="K")).drop_vars("tas")
    other = other.convert_calendar("standard", use_cftime=True).rename(station="site")
    found = other.tobias.cross_validate(
        {"EWR": "17:00"}, stations="EWR", model=model, names={"tas": "dry"}, **QUICK
    )
    exact = ["n_hours", "n_days", "daily_rmse_recorded", "error_variance"]
    xr.testing.assert_allclose(found[exact], result[exact].sel(station=["EWR"]), rtol=1e-4)


def test_a_station_without_reports_is_scored_on_nothing(spring, model):
    silent = spring.where(spring["station"] != "JFK").sel(time="2013-04")
    found = silent.tobias.cross_validate(17, model=model, stations=["JFK", "LGA"], **QUICK)
    for name, variable in found.data_vars.items():
        empty, full = variable
        assert (empty == 0).all() if name.startswith("n_") else empty.isnull().all()
        assert full.notnull().all()


def test_some_stations_may_lack_an_elevation(spring, model):
    network = spring.assign_coords(elevation=spring["elevation"].where(spring["station"] != "JFK"))
    found = network.tobias.cross_validate(17, model=model, **QUICK)
    np.testing.assert_array_equal(found["elevation"], [5.5, np.nan, 6.7])
    assert found["mse"].notnull().all()


def test_a_real_thermometer_is_scored_against_its_true_peaks(read_network):
    files = {"tas": "hourly", "tasmax": "max_of_past_hour", "tasmin": "min_of_past_hour"}
    network = read_network("pernambuco_2020", **files).sel(time=slice("2020-03", "2020-04"))
    network = network.sel(station=["A341", "A322", "A328", "A357"])
    options = {"stations": "A341", "tz": -3, "extremes": "continuous", "draws": 16}
    found = network.tobias.cross_validate(7, model=network.tobias.fit("sese24"), **options)
    found = found.sel(station="A341", element=["tasmax", "tasmin"])
    peaks = [network[name].sel(station="A341").to_series() for name in ("tasmax", "tasmin")]
    errors = (readings(*peaks, 7, -3) - readings(*peaks, 24, -3)).dropna()
    np.testing.assert_allclose(found["daily_rmse_recorded"], (errors**2).mean() ** 0.5)
    # The hourly values fall 0.6 °C short of Tx, so a mix of the two kinds would show here.
    assert abs(found["daily_bias"]).max() < 0.15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stations": "BOS"}, "must name one or more of the hourly stations"),
        ({"stations": set()}, "must name one or more"),
        ({"stations": ["EWR", "EWR"]}, "each once"),
        ({"extremes": "continuous"}, "needs the highest and lowest"),
        ({"extremes": "real"}, "is unknown"),
        ({"obs_hour": [7, 17]}, "once for each"),
        ({"obs_hour": 1700}, "from 0 to 24"),
        ({"draws": 1}, "2 or more"),
        ({"model": "sumprod"}, "not a fitted model"),
    ],
)
def test_bad_arguments_say_what_to_do(spring, options, message):
    with pytest.raises(ValueError, match=message):
        spring.tobias.cross_validate(**{"obs_hour": 17, "tz": -5} | options)


def test_one_station_is_not_a_network(spring):
    with pytest.raises(ValueError, match="Pass the whole network"):
        spring.sel(station="EWR").tobias.cross_validate(17, tz=-5)


def test_three_hourly_reports_hold_no_truth(spring):
    with pytest.raises(ValueError, match="3 hours apart"):
        spring.isel(time=slice(None, None, 3)).tobias.cross_validate(17, tz=-5)
