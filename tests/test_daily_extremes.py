import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.factories import network, read_by_pandas
from xtobias import TobiasWarning

SPRING, AUTUMN = network(20, 1, start="2015-02-27"), network(20, 1, start="2015-10-20")
ZONES = ["America/Chicago", "Europe/Dublin", "Asia/Kolkata", "Pacific/Kiritimati", "Etc/GMT+12"]


@given(st.sampled_from([0, 6.75, 7, 17, 23.5, 24]), st.sampled_from(ZONES), st.booleans())
def test_records_equal_a_plain_grouping(hour, zone, spring):
    hourly = SPRING if spring else AUTUMN
    daily = hourly.tobias.daily_extremes(hour, tz=zone).squeeze()
    groups = read_by_pandas(hourly.tas.squeeze().to_series(), hour, zone)
    for name, expected in (("tasmax", groups.max()), ("tasmin", groups.min())):
        whole = expected[groups.count() >= 23]
        np.testing.assert_array_equal(daily[name].sel(time=whole.index), whole)


def test_a_record_carries_how_it_was_read():
    daily = network(stations=2, lon=-90).tobias.daily_extremes("07:30")
    assert (daily.obs_hour, daily.attrs["extremes"]) == (7.5, "sampled")
    assert set(daily.tz.to_numpy()) <= {"America/Winnipeg", "America/Toronto", "America/Atikokan"}


def test_days_with_too_many_gaps_are_missing():
    hourly = network(days=6, stations=1)
    hourly["tas"][0, 30:32] = hourly["tas"][0, 54:57] = np.nan
    for same in (hourly, hourly.dropna("time")):
        daily = same.tobias.daily_extremes(24, tz=0)
        assert daily.tasmax.isnull().squeeze().to_numpy().nonzero()[0].tolist() == [2]
    with pytest.warns(TobiasWarning, match="max_missing"):
        hourly.isel(time=slice(None, None, 3)).tobias.daily_extremes(24, tz=0)


def test_ensembles_and_lists_of_hours_lazily(no_compute):
    members = xr.concat(
        [network(40, 2, start="2000-12-10", seed=k) for k in range(3)],
        "realization",
        coords="minimal",
        compat="override",
        data_vars="all",
    )
    with no_compute():
        both = members.chunk(time=100, realization=1).tobias.daily_extremes([7, 17], tz=-6)
    assert set(both.tasmax.dims) == {"realization", "obs_hour", "station", "time"}
    one = members.isel(realization=2).tobias.daily_extremes(17, tz=-6)
    xr.testing.assert_equal(both.compute().sel(obs_hour=17, realization=2, time=one.time), one)


def test_a_change_of_hour_makes_one_window_short():
    hourly = network(days=10, stations=1)
    history = pd.DataFrame(
        {"station": "S0", "start": ["1990-01-01", "2001-06-05"], "obs_hour": [17, 7]}
    )
    daily = hourly.tobias.daily_extremes(history, tz=0).squeeze()
    window = hourly.tas.sel(time=slice("2001-06-04T18", "2001-06-05T07"))
    assert daily.tasmax.sel(time="2001-06-05") == window.max()
    assert daily.obs_hour.sel(time=["2001-06-04", "2001-06-05"]).to_numpy().tolist() == [17, 7]
