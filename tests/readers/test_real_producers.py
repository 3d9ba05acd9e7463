"""The national services' and loggers' real files, against values read from their text."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from tests.factories import rms
from xtobias import read_daily, read_hourly

pytestmark = pytest.mark.filterwarnings("ignore:.*(extremes of hourly reports|read as UTC)")


@pytest.mark.parametrize(
    ("files", "station", "date", "extremes", "hour", "lat"),
    [
        ("bom/*", "066062", "1996-06-28", (18.5, 8.8), 9, nan),
        ("bom/*", "066062", "1996-06-29", (nan, 7.6), 9, nan),
        ("meteireann/dly532.csv", "DUBLIN AIRPORT", "2013-12-28", (5.8, 1.6), 24, 53.428),
        ("meteireann/dly833.csv", "NEWPORT (Furnace)", "2017-01-01", (6.5, 2.3), 9, 53.924),
        ("midas/*", "5592", "1991-01-01", (9, 1.2), 9, 51.39),
        ("midas/*", "5591", "1991-12-02", (9.6, 6.2), 9, 51.39),
        ("meteofrance/*", "67027001", "2024-01-01", (2.5, -0.1), 6, 48.4063),
        ("ecad/*", "2", "1961-01-01", (1, -2), nan, 60.6167),
        ("dwd/produkt_klima*", "3987", "2015-08-02", (30, 15.1), nan, 52.3813),
        ("dwd/*.zip", "3987", "2015-08-02", (30, 15.1), 24, 52.3813),
        ("eccc/*daily*", "BROADVIEW", "2015-01-01", (-4.9, -12.7), nan, 50.37),
        ("gsod/GSOD.op.gz", "722874-93134", "2007-01-01", (19.39, 7.78), 24, nan),
        ("gsod/*", "722874-93134", "2007-02-07", (20, 11.72), 24, nan),
    ],
)
def test_days(real_data, files, station, date, extremes, hour, lat):
    day = read_daily(real_data / "formats" / files).sel(station=station, time=date)
    assert_allclose([day.tasmax, day.tasmin], extremes, atol=0.005)
    assert_allclose([day.get("obs_hour", nan), day.get("lat", nan)], [hour, lat], atol=1e-4)


def test_sydney_s_two_day_maximum(real_data):
    day = read_daily(real_data / "formats/bom/*").sel(time="1996-06-30").squeeze()
    found = [day.tasmax, day.tasmax_multiday, day.tasmax_multiday_days, day.tasmax_day_early]
    assert_array_equal(found, [nan, 18.4, 2, True])


@pytest.mark.parametrize(
    ("files", "time", "value", "lat"),
    [
        ("dwd/produkt_tu*", "2018-09-15T00", 13.7, 49.9667),
        ("eccc/met_6358*", "2003-09-01T04", 12.1, 44.88),
        ("eccc/*vsn3.csv", "2022-01-01T04", 1.7, 44.88),
        ("openmeteo/*", "2019-12-31T15", 5.7, 52.5483),
        ("lcd2/*", "2023-01-01T07", -3.3, 40.8508),
        ("toa5/*Hourly*", "2021-06-18T21", 26.29, nan),
        ("hobo/U23*", "2017-01-13T09", -0.31, nan),
        ("hobo/MX*", "2018-05-03T03", 12.35, nan),
    ],
)
def test_hours(real_data, files, time, value, lat):
    hour = read_hourly(real_data / "formats" / files).sel(time=time).squeeze()
    assert_allclose([hour.tas, hour.get("lat", nan)], [value, lat], atol=0.005)


@pytest.mark.parametrize("name", ["isd-history-2015.csv", "isd-history.txt"])
def test_isd_s_lists_place_newark(real_data, write, name):
    path = write("station,date,tmax_c", "725020-14734,2020-01-01,5")
    daily = read_daily(path, stations=real_data / "formats/isd_history" / name)
    assert (daily.lat.item(), daily.lon.item()) == (40.683, -74.169)


def test_meteo_france_s_extremes_pile_up_where_its_windows_start(real_data):
    """A day that only warms has its minimum in the first minute of the window."""
    (path,) = (real_data / "formats/meteofrance").iterdir()
    daily, table = read_daily(path), pd.read_csv(path, sep=";")
    assert table["HTN"].mode().item() == 100 * daily.obs_hour_tasmin.max() + 1
    assert table["HTX"][table["HTX"] < 900].mode().item() == 100 * daily.obs_hour.max() + 1


@pytest.mark.parametrize(
    "name",
    [
        "era5/old_layout_hourly_davos_2020-01.nc",
        "era5/new_layout_6hourly_java_2026-01.nc",
        "chicago_2018_2020/merra2.nc",
    ],
)
def test_reanalyses(real_data, name):
    with xr.open_dataset(real_data / name) as raw:
        assert_allclose(read_hourly(real_data / name).tas, raw.t2m - 273.15, atol=1e-4)


def test_newport_is_corrected_with_no_word_on_its_hour(real_data, real_network, model):
    """The automatic station beside it has the true extremes of each calendar day."""
    months = slice("2017-10-01", "2017-12-31")
    daily = read_daily(real_data / "formats/meteireann/dly833.csv").sel(time=months)
    hourly = real_network("ireland_2017").sel(time=months)
    truth = hourly.sel(station=["NEWPORT"]).tobias.daily_extremes(24, tz=0).reindex(time=daily.time)
    result = daily.tobias.correct(hourly.drop_sel(station="NEWPORT"), model=model, draws=20)
    for name in ("tasmax", "tasmin"):
        known = np.isfinite(daily[name].values)
        before, after = (
            (each[name].values - truth[name].values)[known] for each in (daily, result)
        )
        assert rms(after - np.nanmean(after)) < 0.8 * rms(before - np.nanmean(before))
