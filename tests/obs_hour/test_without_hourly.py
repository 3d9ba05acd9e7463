"""Inference on dates that the hourly record does not cover."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtobias
from tests.factories import network

ARCHIVE = network(days=200, stations=2, start="2010-03-01", seed=5)
PAST = network(days=300, stations=5, start="1950-03-01", seed=1)
READ_AT = {"S0": 7, "S1": 17, "S2": 24, "S3": 7, "S4": 16}
DAILY = PAST.tobias.daily_extremes(READ_AT, tz=0).drop_vars("obs_hour")


def test_daily_neighbours_of_unknown_hours_reveal_what_the_record_cannot(model, no_compute):
    daily = DAILY.where(DAILY.station != "S3", DAILY.shift(time=-1))
    alone = daily.tobias.infer_obs_hour(ARCHIVE, model=model)
    assert not alone.tasmin_day_early.any()
    found = daily.tobias.infer_obs_hour(ARCHIVE, model=model, daily_neighbours=daily)
    middle = found.isel(time=150)
    np.testing.assert_allclose(middle.obs_hour, list(READ_AT.values()), atol=2)
    assert middle.tasmin_day_early.to_numpy().tolist() == [False, False, False, True, False]

    shuffled = daily.isel(station=[3, 1, 4, 0, 2]).chunk(station=2, time=70)
    with no_compute():
        lazy = shuffled.tobias.infer_obs_hour(ARCHIVE, model=model, daily_neighbours=shuffled)
    assert all(dask.is_dask_collection(variable) for variable in lazy.values())
    xr.testing.assert_equal(lazy.sel(station=found.station), found)

    single = daily.isel(station=[1]).tobias.infer_obs_hour(ARCHIVE, model=model)
    xr.testing.assert_equal(single, alone.isel(station=[1]))


def test_six_hourly_neighbours_leave_the_hour_to_the_archive():
    hours = network(days=500, stations=3, start="2010-01-01")
    sparse = hours.where((hours.time.dt.hour % 6 == 0) | (hours.time.dt.year == 2011))
    daily = hours.isel(station=[0]).sel(time="2010").tobias.daily_extremes(16, tz=0)
    found = daily.tobias.infer_obs_hour(sparse.isel(station=[1, 2]))
    assert abs(found.obs_hour - 16).max() <= 2


def test_one_station_year_dates_a_change_twenty_years_before(real_network):
    florida = real_network("florida_1973_2017")
    history = pd.DataFrame({"start": ["1900-01-01", "1984-07-01"], "obs_hour": [17, 7]})
    past = florida.sel(station=["KJAX"], time=slice("1982", "1986"))
    archive = florida.sel(station=["KMCO"], time="2005")
    found = past.tobias.daily_extremes(history, tz=-5).tobias.infer_obs_hour(archive).squeeze()
    (date,) = found.time[found.changed].to_numpy()
    # Florida's summer days are all alike, so the change may not show until the winter.
    assert abs(date - np.datetime64("1984-07-01")) <= np.timedelta64(200, "D")
    np.testing.assert_allclose(found.obs_hour[[0, -1]], [17, 7], atol=2)


def test_harrisons_real_change_is_found(real_data):
    (path,) = (real_data / "harrison_coop").glob("*.csv*")
    daily = xtobias.read_daily(path).sel(time=slice("2008", "2016"))
    found = daily.tobias.infer_obs_hour(xtobias.tutorial.airports()).squeeze()
    (date,) = found.time[found.changed].to_numpy()
    assert abs(date - np.datetime64("2012-08-02")) <= np.timedelta64(90, "D")
    np.testing.assert_allclose(found.obs_hour[[0, -1]], [24, 7], atol=2)


def test_a_lone_element_is_not_guessed_at(model):
    highs = DAILY[["tasmax"]].isel(station=[0])
    with pytest.warns(xtobias.TobiasWarning, match="both Tx and Tn"):
        found = highs.tobias.infer_obs_hour(ARCHIVE, model=model, daily_neighbours=DAILY)
    assert found.obs_hour.isnull().all()
