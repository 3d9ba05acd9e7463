import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtobias
from tests.factories import flagged, hidden, network, rms
from xtobias.kernels import Matern, Noise, SquaredExponential
from xtobias.numerics.common.sphere import distances, to_cartesian


def simulated(hourly, hours):
    """Independent 5-day blocks with sd 3, scales of 4 h and 80 km, and noise of 0.3."""
    rng, points = np.random.default_rng(0), to_cartesian(hourly.lat, hourly.lon)
    space = np.exp(-((distances(points, points) / 80) ** 2) / 2)
    time = np.exp(-(((hours[:, None] - hours) / 4) ** 2) / 2) + 1e-9 * np.eye(len(hours))
    noise = rng.normal(size=(2, len(points), len(hours)))
    return 3 * np.linalg.cholesky(space) @ noise[0] @ np.linalg.cholesky(time).T + 0.3 * noise[1]


@pytest.mark.parametrize("irregular", [False, True])
def test_known_parameters_are_recovered(irregular):
    hourly, rng = network(days=40), np.random.default_rng(1)
    minutes = 60 * np.arange(960) + irregular * rng.integers(0, 59, 960)
    values = simulated(hourly, minutes / 60)
    values[rng.random(values.shape) < 0.15] = np.nan
    hourly = hourly.copy(data={"tas": values})
    hourly["time"] = hourly.time[0].to_numpy() + minutes.astype("m8[m]")
    kernel = 1.0 * SquaredExponential("time", scale=2) * SquaredExponential("space", scale=200)
    model = hourly.tobias.fit(kernel + Noise())
    assert ('"dense"' if irregular else '"grid"') in model.attrs["xtobias_options"]
    found = model[["sd_1", "time_scale_1", "space_scale_1", "noise_sd"]].to_dataarray().squeeze()
    np.testing.assert_allclose(found, [3, 4, 80, 0.3], rtol=0.12)


@pytest.mark.parametrize("kernel", ["sese", "default"])
def test_the_two_solvers_agree(kernel):
    hourly = network(days=8)
    hourly["tas"][1, 30:70] = np.nan
    fits = [hourly.tobias.fit(kernel, solver=s, block_days=2) for s in ("grid", "dense")]
    xr.testing.assert_allclose(*fits, rtol=1e-3)


def test_the_date_line_is_no_barrier():
    hourly = network()
    moved = hourly.assign_coords(lon=(hourly.lon + 360) % 360 - 180)
    assert np.ptp(moved.lon.to_numpy()) > 350
    moved = moved.assign_coords(time=moved.time + np.timedelta64(12, "h"))  # to keep with the sun
    here, there = (h.tobias.fit("sese").drop_vars("region_lon") for h in (hourly, moved))
    xr.testing.assert_allclose(here, there, rtol=1e-4)


def test_a_stored_model_gives_the_same_correction(tmp_path, month):
    daily, hourly, _ = month
    model = hourly.tobias.fit(2.0 * Matern("time", scale=9) * Matern("space", scale=99) + Noise())
    model.tobias.to_zarr(tmp_path / "ours.zarr")
    model.to_zarr(tmp_path / "plain.zarr", consolidated=False)
    plain = xr.open_zarr(tmp_path / "plain.zarr", consolidated=False)
    options = {"draws": 4, "sampler_options": {"sweeps": 30}}
    expected = daily.tobias.correct(hourly, model=model, **options)
    for stored in (xtobias.open_store(tmp_path / "ours.zarr"), plain):
        found = daily.tobias.correct(hourly, model=stored, **options)
        xr.testing.assert_identical(found.compute(), expected)


def test_a_wide_network_is_fitted_by_region_and_a_long_record_by_sample():
    north = network(days=10, stations=10)
    south = network(days=10, stations=10, seed=1)
    south = south.assign_coords(station=list("abcdefghij"), lat=south.lat - 20)
    south["tas"] = south.tas.copy(data=3 * south.tas.to_numpy() - 30)
    model = (
        xr.concat([north, south], "station").tobias.fit("sese", block_days=2).sortby("region_lat")
    )
    assert model.noise_sd[0] / model.noise_sd[1] == pytest.approx(3, rel=0.25)
    long = network(days=3000, stations=2).tobias.fit("sese", quality_control=False)
    assert long.n_reports == 370 * 24 * 2


@pytest.mark.slow
def test_the_papers_fit_to_the_raw_iowa_reports(real_data):
    where = pd.read_csv(real_data / "iowa_2015/stations.csv", index_col="station")
    columns = {}
    for label, name in where["raw_file"].items():
        fields = ["year", "month", "day", "hour", "minute", "second", "tas"]
        table = pd.read_csv(real_data / "iowa_2015/raw" / name, names=fields)
        columns[label] = pd.Series(table.pop("tas").to_numpy(), pd.to_datetime(table))
    # Two reports in one minute are kept, a second apart.
    wide = pd.DataFrame(
        {
            k: s.set_axis(s.index + pd.to_timedelta(s.groupby(level=0).cumcount(), "s"))
            for k, s in columns.items()
        }
    )
    hourly = xr.Dataset(
        {"tas": (("time", "station"), wide.to_numpy(), {"units": "degC"})},
        {"time": wide.index.to_numpy(), "station": list(wide)}
        | {key: ("station", where.loc[list(wide), key].to_numpy()) for key in ("lat", "lon")},
    )
    model = hourly.tobias.fit("sese", block_days=10).squeeze()
    assert model.n_reports == 47_864
    found = model[["sd_1", "time_scale_1", "space_scale_1", "noise_sd"]].to_dataarray()
    np.testing.assert_allclose(found, [3.73, 2.7, 176.4, 0.44], rtol=0.02)


def test_predictions_track_the_hidden_station_and_widen_in_a_gap(model):
    daily, hourly, truth = hidden(network(days=60))
    hourly["tas"][:, 700:800] = np.nan
    predicted = hourly.tobias.predict(daily, model=model).squeeze()
    gap = flagged(predicted, "no_neighbours")
    assert gap.to_numpy().nonzero()[0][[0, -1]].tolist() == [701, 798]
    error = (predicted.tas - truth.tas.squeeze())[~gap]
    spread = predicted.tas_standard_error
    assert error.std() < 1
    assert rms((error - error.mean()) / spread[~gap]) == pytest.approx(1, abs=0.2)
    assert spread[750] > 3 * spread[300]


def test_predictions_have_no_seam_at_the_new_year(model):
    daily, hourly, _ = hidden(network(days=140, start="2000-10-23"))
    across = hourly.tobias.predict(daily, model=model)
    # Epochs of neighbours are 15 days long, so this moves the new year and nothing else.
    moved = hourly.assign_coords(time=hourly.time + np.timedelta64(90, "D"))
    within = moved.tobias.predict(daily, model=model)
    assert np.abs(across.tas.to_numpy() - within.tas.to_numpy()).max() < 0.02


def test_sites_may_be_a_table(model, month):
    daily, hourly, _ = month
    table = pd.DataFrame({"station": ["S0"], "lat": daily.lat, "lon": daily.lon})
    xr.testing.assert_equal(*(hourly.tobias.predict(s, model=model) for s in (table, daily)))
