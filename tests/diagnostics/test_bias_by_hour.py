import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xtobias


def series(values):
    times = pd.date_range("2019-12-25", periods=len(values), freq="h")
    return xr.Dataset({"tas": ("time", values, {"units": "degC"})}, {"time": times})


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1), st.integers(-12, 14))
def test_it_agrees_with_pandas_on_the_days_that_every_hour_has(seed, tz):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=400).cumsum() / 3
    values[rng.integers(400) :][:5] = np.nan
    hourly = series(values)
    found = hourly.tobias.bias_by_hour(tz=tz).squeeze("station")

    tas = hourly["tas"].to_series()
    days = {h: (tas.index + pd.Timedelta(hours=tz - h)).ceil("D") for h in range(1, 25)}
    tables = {
        how: pd.DataFrame({h: tas.groupby(dates).agg(how) for h, dates in days.items()})
        for how in ("max", "min", "count")
    }
    whole = (tables["count"] >= 22).all(axis=1)
    assert found["n_days"] == whole.sum()
    tx, tn = (tables[how].where(whole, axis=0) for how in ("max", "min"))
    for name, table in (("tasmax", tx), ("tasmin", tn)):
        np.testing.assert_allclose(found[name], table.mean())
        np.testing.assert_allclose(
            found[f"{name}_bias"], table.mean() - table[24].mean(), atol=1e-9
        )
        np.testing.assert_allclose(found[f"{name}_change"], table.diff().abs().mean())
    true = tas.interpolate().groupby(days[24]).mean().where(whole).mean()
    np.testing.assert_allclose(found["midrange_bias"], (tx + tn).mean() / 2 - true, atol=2e-3)


def test_a_repeating_day_has_no_bias_but_that_of_the_midrange():
    day = np.append(np.zeros(23), 12.0)
    found = series(np.resize(day, 241)).tobias.bias_by_hour(tz=0)
    for name in ("tasmax_bias", "tasmin_bias", "tasmax_change", "tasmin_change"):
        np.testing.assert_array_equal(found[name], 0)
    np.testing.assert_allclose(found["midrange_bias"], 6 - 0.5)


def test_an_ensemble_gives_the_mean_and_spread_of_its_draws(spring):
    shifted = [spring.shift(time=hours).isel(time=slice(4, None)) for hours in (0, 2, 4)]
    ensemble = xr.concat([d.interpolate_na("time") for d in shifted], "realization")
    found = ensemble.tobias.bias_by_hour()
    each = [ensemble.isel(realization=k).tobias.bias_by_hour() for k in range(3)]
    assert "tasmax_standard_error" not in each[0]
    for name, draws in xr.concat(each, "draw").drop_vars("n_days").data_vars.items():
        xr.testing.assert_allclose(found[name], draws.mean("draw"))
        xr.testing.assert_allclose(found[f"{name}_standard_error"], draws.std("draw", ddof=1))


def test_lazy_results_are_the_same_and_can_be_stored(spring, no_compute, tmp_path):
    with no_compute():
        lazy = spring.chunk(station=2, time=500).tobias.bias_by_hour()
    assert all(variable.chunks for variable in lazy.data_vars.values())
    lazy.tobias.to_zarr(tmp_path / "bias.zarr")
    xr.testing.assert_equal(
        xtobias.open_store(tmp_path / "bias.zarr"), spring.tobias.bias_by_hour()
    )


def test_a_station_without_a_whole_day_leaves_the_others_alone(spring):
    found = spring.where(spring["station"] != "JFK").tobias.bias_by_hour()
    assert found["n_days"].sel(station="JFK") == 0
    assert found["midrange_bias"].sel(station="JFK").isnull().all()
    expected = spring.drop_sel(station="JFK").tobias.bias_by_hour()
    xr.testing.assert_equal(found.drop_sel(station="JFK"), expected)


def test_other_dimensions_are_refused(spring):
    with pytest.raises(ValueError, match="extra dimensions"):
        spring.expand_dims(height=2).tobias.bias_by_hour()


def test_waterloo_moves_by_over_a_degree_at_the_hours_that_the_paper_gives(read_network):
    waterloo = read_network("iowa_2015", tas="hourly").sel(station="KALO")
    found = waterloo.tobias.bias_by_hour(tz=0).squeeze("station")
    assert found["tasmax"].sel(obs_hour=21) - found["tasmax"].sel(obs_hour=14) > 1
    assert found["tasmin"].sel(obs_hour=17) - found["tasmin"].sel(obs_hour=10) > 1
