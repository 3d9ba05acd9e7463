"""Nothing is computed early, and nothing about how it is computed changes a value."""

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client
from scipy import stats

from tests.factories import hidden, network

HOURLY = network(days=30, stations=5, start="2000-12-15")
DAILY = HOURLY.isel(station=[0, 1]).tobias.daily_extremes(17, tz=0)
CALLS = {
    "fit": lambda daily, hourly: hourly.tobias.fit(),
    "predict": lambda daily, hourly: hourly.tobias.predict(daily),
    "daily_extremes": lambda daily, hourly: hourly.tobias.daily_extremes(7, tz=0),
    "impute": lambda daily, hourly: daily.tobias.impute(hourly, draws=5),
    "correct": lambda daily, hourly: daily.tobias.correct(hourly, extremes="continuous"),
    "infer_obs_hour": lambda daily, hourly: daily.tobias.infer_obs_hour(hourly),
    "infer": lambda daily, hourly: daily.tobias.correct(hourly, obs_hour="infer", draws=8),
}


@pytest.mark.parametrize("name", CALLS)
def test_chunks_and_station_order_change_nothing(name, no_compute):
    eager = CALLS[name](DAILY, HOURLY)
    assert not dask.is_dask_collection(eager)
    daily = DAILY.isel(station=[1, 0]).transpose().chunk(time=7, station=1)
    hourly = HOURLY.isel(station=[3, 0, 4, 2, 1]).chunk(time=101, station=2)
    with no_compute():
        lazy = CALLS[name](daily, hourly)
    assert all(dask.is_dask_collection(variable) for variable in lazy.values())
    xr.testing.assert_identical(lazy.compute().reindex_like(eager), eager)


@pytest.mark.parametrize("lazy", ["daily", "hourly", "model", "daily_neighbours"])
def test_any_lazy_input_spreads_a_small_job_over_the_workers(lazy, model):
    others = HOURLY.isel(station=[2]).tobias.daily_extremes(7, tz=0)
    inputs = {"daily": DAILY, "hourly": HOURLY, "model": model, "daily_neighbours": others}
    inputs[lazy] = inputs[lazy].chunk()
    assert inputs.pop("daily").tobias.correct(**inputs).chunks["station"] == (1, 1)


def test_schedulers_change_nothing():
    lazy = DAILY.tobias.correct(HOURLY.chunk(time=300))
    expected = lazy.compute(scheduler="synchronous")
    xr.testing.assert_identical(lazy.compute(scheduler="threads"), expected)
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
        xr.testing.assert_identical(lazy.compute(), expected)


def test_the_seed_and_the_label_choose_the_draws(model):
    def draws(daily, seed):
        return daily.tobias.impute(HOURLY, model=model, seed=seed, draws=3).tas.sel(station="S0")

    xr.testing.assert_equal(draws(DAILY, 1), draws(DAILY.isel(station=[0]), 1))
    assert (draws(DAILY, 1) != draws(DAILY, 2)).mean() > 0.99


def test_a_year_reads_only_its_own_span_and_neighbours():
    hourly = network(days=500, stations=12, start="2000-10-01")
    hourly["lat"] = hourly.lat + 3 * (np.arange(12) > 5)
    # An archive or a site's traits would be learnt from all years.
    model, read = hourly.isel(time=slice(960)).tobias.fit(adapt=False, archive=True), []

    def note(block, block_id=None):
        read.append(block_id)
        return block

    array = hourly.tas.chunk(station=6, time=24 * 50).data
    watched = hourly.copy(data={"tas": array.map_blocks(note, meta=array._meta)})
    daily = hourly.isel(station=[0]).tobias.daily_extremes(17, tz=0)
    result = daily.tobias.correct(watched, model=model, neighbours=1)
    result.tas.sel(time="2000").compute(scheduler="synchronous")
    assert sorted(read) == [(0, 0), (0, 1), (0, 2)]


@pytest.mark.parametrize("extremes", ["sampled", "continuous"])
def test_the_new_year_is_no_seam(model, extremes):
    """The same data are drawn with and without a new year in their middle."""
    daily, hourly, _ = hidden(network(days=60, start="2000-12-02"))
    options = {"model": model, "draws": 640, "extremes": extremes}
    across = daily.tobias.impute(hourly, **options)[["tas"]]
    later = [d.assign_coords(time=d.time + np.timedelta64(30, "D")) for d in (daily, hourly)]
    within = later[0].tobias.impute(later[1], **options).tas.to_numpy()[:, 0]

    seam = across.indexes["time"].get_loc("2001-01-01T00")
    near = slice(seam - 72, seam + 72)
    found, expected = (np.diff(x)[:, near] for x in (across.tas.to_numpy()[:, 0], within))
    assert np.abs(found.std(axis=0) / expected.std(axis=0) - 1).max() < 0.2
    assert np.abs(found.mean(axis=0) - expected.mean(axis=0)).max() < 0.2
    assert stats.ks_2samp(found[:, 71], expected[:, 71]).pvalue > 0.001
    excess = across.tobias.daily_extremes(17, tz=0).tasmax - daily.tasmax
    assert excess.max() <= 0.0501
    assert extremes == "continuous" or excess.min() >= -0.0501
