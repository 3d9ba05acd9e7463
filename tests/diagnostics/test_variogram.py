import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz

import xtobias
from xtobias.kernels import Matern, Noise, Periodic, StationMean
from xtobias.numerics.gp.variogram import fitted


def network(values):
    return xr.Dataset(
        {"tas": (("station", "time"), values, {"units": "degC"})},
        {
            "time": pd.date_range("2019-12-28", periods=values.shape[1], freq="h"),
            "lat": ("station", 41 + 0.5 * np.arange(len(values))),
            "lon": ("station", np.full(len(values), -74.0)),
        },
    )


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.floats(0, 0.9), st.integers(0, 30))
def test_it_agrees_with_pandas_across_gaps_and_new_year(model, seed, missing, lag):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(2, 200)) + np.array([[0], [20]])
    values[rng.random(values.shape) < missing] = np.nan
    found = network(values).tobias.variogram(model=model, max_lag=30, quality_control=False)
    for a, b in np.ndindex(2, 2):
        differences = pd.Series(values[b]).shift(-lag) - values[a]
        pair = found.sel(station=a, other=b, lag=lag)
        assert pair["n_pairs"] == differences.count()
        np.testing.assert_allclose(pair["empirical"], differences.var() / 2, atol=1e-9)


def test_in_a_long_record_the_fitted_curve_is_the_papers_equation_19(spring):
    model = spring.tobias.fit("sese").squeeze()
    found = xtobias.tutorial.airports().tobias.variogram(model=model)
    in_time = np.exp(-(found["lag"] ** 2) / (2 * model["time_scale_1"] ** 2))
    in_space = np.exp(-(found["distance"] ** 2) / (2 * model["space_scale_1"] ** 2))
    expected = model["noise_sd"] ** 2 + model["sd_1"] ** 2 * (1 - in_space * in_time)
    itself = (found["distance"] == 0) & (found["lag"] == 0)
    np.testing.assert_allclose(found["fitted"], expected.where(~itself, 0), rtol=0.005, atol=1e-9)
    assert found["distance"].sel(station="EWR", other="JFK") == pytest.approx(33.4, abs=0.1)


@pytest.mark.parametrize(("hours", "tolerance"), [(200, 1e-9), (3100, 0.005)])
def test_the_fitted_curve_leaves_out_whatever_is_constant_over_the_record(hours, tolerance):
    in_time = Periodic(scale=2) + Matern("time", scale=900, nu=0.5)
    kernel = in_time * Matern("space", scale=100, nu=0.5) + StationMean()
    points = np.array([[0.0, 0, 0], [100, 0, 0]])
    found = fitted(kernel, points, np.zeros(2), 0, 0, hours)[1, 0]
    lags = np.arange(hours)
    series = np.exp(-(np.sin(np.pi * lags / 24) ** 2) / 2) + np.exp(-lags / 900)
    half_difference = toeplitz(series * (1 - np.exp(-1)) + 100)
    assert found == pytest.approx(half_difference[0, 0] - half_difference.mean(), rel=tolerance)


def test_the_two_curves_meet_where_the_model_is_right():
    rng, hours = np.random.default_rng(0), 5000
    mixing = np.linalg.cholesky(np.exp(-np.abs(np.subtract.outer(*[np.arange(3)] * 2)) / 2))
    values, shocks = np.zeros((3, hours)), mixing @ rng.normal(size=(3, hours))
    for hour in range(1, hours):
        values[:, hour] = 0.7 * values[:, hour - 1] + shocks[:, hour]
    hourly = network(values + rng.normal(0, 0.4, values.shape) + np.array([[0], [5], [-3]]))
    weather = 1.0 * Matern("time", scale=5, nu=0.5) * Matern("space", scale=50, nu=0.5)
    model = hourly.tobias.fit(weather + StationMean() + Noise(), block_days=2)
    found = hourly.tobias.variogram(model=model, max_lag=12)
    np.testing.assert_allclose(found["empirical"], found["fitted"], rtol=0.1, atol=1e-9)


def test_quality_control_masks_a_spike(spring, model):
    spiked = spring.copy(deep=True)
    spiked["tas"][0, 500] = 55
    on, off = (spiked.tobias.variogram(model=model, quality_control=q) for q in (True, False))
    pair = {"station": "EWR", "other": "LGA", "lag": 0}
    assert on["n_pairs"].sel(pair) == off["n_pairs"].sel(pair) - 1
    assert on["empirical"].sel(pair) < 0.7 * off["empirical"].sel(pair)


def test_lazy_results_are_the_same_and_can_be_stored(spring, no_compute, tmp_path):
    month = spring.sel(time="2013-04")
    with no_compute():
        lazy = month.chunk(station=2, time=500).tobias.variogram()
    assert all(variable.chunks for variable in lazy.data_vars.values())
    lazy.tobias.to_zarr(tmp_path / "variogram.zarr")
    stored = xtobias.open_store(tmp_path / "variogram.zarr")
    xr.testing.assert_allclose(stored, month.tobias.variogram())


def test_bad_arguments_say_what_to_do(spring):
    with pytest.raises(ValueError, match="Select at most 100"):
        network(np.zeros((101, 24))).assign_coords(lat=41).tobias.variogram()
    with pytest.raises(ValueError, match="whole number"):
        spring.tobias.variogram(max_lag="3D")
    with pytest.raises(ValueError, match="not a fitted model"):
        spring.tobias.variogram(model=spring)


def test_the_figure_leaves_out_the_daily_cycle_that_the_default_kernel_lacks(spring, model):
    assert (spring.tobias.variogram(model=model)["daily_cycle"] == 0).all()
    hours = np.arange(spring.sizes["time"])
    swinging = spring.assign(
        tas=spring["tas"].copy(data=spring["tas"] - 5 * np.sin(hours * np.pi / 12))
    )
    default = spring.tobias.fit()
    plain, result = (d.tobias.variogram(model=default, max_lag=30) for d in (spring, swinging))
    dots = result.sel(station="EWR", other="EWR").tobias.plot.variogram().lines[1].get_ydata()
    assert (result["empirical"] - plain["empirical"]).sel(lag=12).min() > 1
    np.testing.assert_allclose(dots, (plain["empirical"] - plain["daily_cycle"])[0, 0], atol=0.1)
