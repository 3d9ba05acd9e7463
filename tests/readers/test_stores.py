"""netCDF and Zarr."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from xtobias import TobiasWarning, read_daily, read_hourly
from xtobias.stations.sites import with_station_axis


def save(dataset, path):
    if path.suffix == ".zarr":
        dataset.to_zarr(path, consolidated=False)
    else:
        dataset.to_netcdf(path)
    return path


def foreign(times):
    return xr.Dataset(
        {"TX": (("date", "site"), [[50, 59], [68, -9999]], {"units": "degrees F"})},
        {
            "date": times,
            "site": np.array(["A", "B"], object),
            "latitude": ("site", [1.0, 2.0]),
            "longitude": ("site", [3.0, 4.0]),
        },
        {"obs_hour": 7, "tz": "-6", "extremes": "sampled"},
    )


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("hour", [0, 12])
def test_another_program_s_names_units_and_calendar(tmp_path, suffix, calendar, hour):
    times = xr.date_range(f"2000-01-01T{hour:02}:00", periods=2, freq="2D", calendar=calendar)
    daily = read_daily(save(foreign(times), tmp_path / f"daily{suffix}"))
    assert_allclose(daily.tasmax.sel(station=["A", "B"]), [[10, nan, 20], [15, nan, nan]])
    assert daily.time.dt.strftime("%d %H").values.tolist() == ["01 00", "02 00", "03 00"]
    assert (daily.time.dt.calendar == "360_day") == (calendar == "360_day")
    assert_array_equal([daily.lat, daily.lon, daily.obs_hour[:, 0]], [[1, 2], [3, 4], [7, 7]])
    assert daily.tasmin.isnull().all()
    assert (daily.tz.values.tolist(), daily.extremes) == (["-6", "-6"], "sampled")
    assert (daily.tasmax.chunks is not None) == (suffix == ".zarr" and hour == 0)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.filterwarnings("ignore:The data type")
def test_a_result_survives_a_round_trip(write, tmp_path, suffix):
    path = write(
        "station,date,lat,lon,tmax_c,tmin_c,tobs_c,obs_hour,obs_hour_tasmin",
        "A,2020-01-01,1,2,5,1,3,18,6",
        "B,2020-01-03,3,4,6,2,4,18,",
    )
    daily = read_daily(path, tz=1)
    xr.testing.assert_equal(read_daily(save(daily, tmp_path / f"daily{suffix}")), daily)


def test_minutes_of_one_site_go_onto_the_hour_beside_a_text_file(write, tmp_path):
    flags = {"bit_1_assessment": "Indeterminate", "bit_2_assessment": "Bad"}
    site = xr.Dataset(
        {
            "air": ("time", [280.0, 300, 282, 283], {"units": "K", "ancillary_variables": "qc"}),
            "qc": ("time", [1, 2, 0, 0], flags),
        },
        {"time": pd.Timestamp("2020-01-01") + pd.to_timedelta([0, 60, 65, 80], "min")},
    )
    path = save(site, tmp_path / "mast.nc")
    with pytest.raises(ValueError, match=r"no variable known as tas among \['air', 'qc'\]"):
        read_hourly(path)
    table = write("time_utc,air", "2020-01-01 01:00,290")
    hourly = read_hourly([path, table], columns={"tas": "air"}, units="K")
    assert hourly.station.values.tolist() == ["mast", "record"]
    assert_allclose(hourly.tas + 273.15, [[280, 282], [nan, 290]])
    assert hourly.masked_failed_quality == 1


def test_a_store_with_a_wrong_unit_or_a_third_dimension_is_refused(tmp_path):
    dataset = foreign(pd.date_range("2000", periods=2))
    with pytest.raises(ValueError, match=r"not fit degC.*degF"):
        read_daily(save(dataset, tmp_path / "a.zarr"), units="degC")
    with pytest.raises(ValueError, match="realization"):
        read_daily(save(dataset.expand_dims(realization=2), tmp_path / "b.zarr"))


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.filterwarnings("ignore:The data type")
def test_the_filing_and_the_zone_survive_a_round_trip(write, tmp_path, suffix):
    daily = read_daily(write("NUM_POSTE;LAT;LON;AAAAMMJJ;TN;TX", "67000001;48.5;7.5;20240101;1;5"))
    again = read_daily(save(daily, tmp_path / f"daily{suffix}")).squeeze()
    assert [again.obs_hour, again.obs_hour_tasmin, again.tasmax_day_early] == [6, 18, 1]
    assert again.tz == "UTC"


@pytest.mark.parametrize(
    ("times", "message"), [(300_000, "3,000 stations and 300,000 times"), (10**9, "steps along")]
)
def test_a_small_file_that_declares_a_vast_array_is_refused(tmp_path, times, message):
    with netCDF4.Dataset(path := tmp_path / "vast.nc", "w") as file:
        file.createDimension("station", 3000)
        file.createDimension("time", times)
        time = file.createVariable("time", "i4", "time", zlib=True)
        time.units = "hours since 1980-01-01"
        time[:300_000] = np.arange(300_000)
        file.createVariable("tas", "f4", ("station", "time"), zlib=True).units = "degC"
    with pytest.raises(ValueError, match=message):
        read_hourly(path)


def test_a_corrected_record_is_still_known_as_one(tmp_path):
    result = foreign(pd.date_range("2000", periods=2))
    assert "xtobias_method" not in read_daily(save(result, tmp_path / "recorded.nc")).attrs
    result["TX"].attrs["long_name"] = "corrected daily maximum"
    assert read_daily(save(result, tmp_path / "corrected.nc")).xtobias_method == "correct"


def record(label, days=("2020-01-01", "2020-01-03"), **attrs):
    values = ("station", "time"), np.full((1, len(days)), 10.0), {"units": "degC"}
    coords = {"station": np.array([label], object), "time": pd.to_datetime(days)}
    return xr.Dataset({"tasmax": values}, coords, attrs)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_sampled_store_marks_only_its_own_values(write, tmp_path, suffix, order):
    store = save(record("A", extremes="sampled"), tmp_path / f"a{suffix}")
    table = write("station,date,tmax_c", "B,2020-01-01,5")
    real = save(record("C", extremes="continuous"), tmp_path / f"c{suffix}")
    with pytest.warns(TobiasWarning, match="2 of 5 values are the extremes of hourly"):
        daily = read_daily([store, table, real][::order]).sortby("station")
    assert daily.attrs.get("extremes") != "sampled"
    assert_array_equal(daily.tasmax_sampled, [[1, 0, 1], [0, 0, 0], [0, 0, 0]])
    other = save(record("D", extremes="sampled"), tmp_path / f"d{suffix}")
    assert read_daily([store, other]).extremes == "sampled"


def test_where_files_overlap_the_mark_is_that_of_the_value_kept(tmp_path):
    sampled = save(record("A", extremes="sampled"), tmp_path / "sampled.nc")
    real = save(record("A"), tmp_path / "real.nc")
    assert "extremes" not in read_daily([real, sampled]).attrs
    assert read_daily([sampled, real]).extremes == "sampled"


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_a_store_may_say_by_station_which_extremes_are_sampled(tmp_path, suffix):
    both = xr.concat([record("A"), record("B")], "station")
    both.coords["extremes"] = "station", np.array(["sampled", "continuous"], object)
    with pytest.warns(TobiasWarning, match="extremes of hourly"):
        daily = read_daily(save(both, tmp_path / f"both{suffix}"))
    assert "extremes" not in daily.attrs
    assert_array_equal(daily.tasmax_sampled, [[1, 0, 1], [0, 0, 0]])


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_marks_and_values_set_aside_survive_a_round_trip(tmp_path, suffix):
    saved = record("A")
    saved["tasmax_sampled"] = saved.tasmax.dims, [[True, False]]
    saved["tasmin_other_window"] = saved.tasmax.dims, [[nan, 41]], {"units": "degF"}
    with pytest.warns(TobiasWarning, match="extremes of hourly"):
        daily = read_daily(save(saved, tmp_path / f"daily{suffix}"))
    assert (daily.tasmax_sampled.chunks is not None) == (suffix == ".zarr")
    assert daily.tasmax_sampled.dtype == bool
    assert_array_equal(daily.tasmax_sampled, [[1, 0, 0]])
    assert_allclose(daily.tasmin_other_window, [[nan, nan, 5]])


def with_byte_label(path, name, **attrs):
    save(record("A").drop_vars("station"), path)
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("letter", 4)
        for each, text in {name: "Köln", "tz": "UTC\0"}.items():
            variable = file.createVariable(each, "S1", ("station", "letter"))
            variable[:] = np.frombuffer(text.encode("latin-1"), "S1")[None]
        file[name].setncatts({"cf_role": "timeseries_id"} | attrs)
    return path


@pytest.mark.parametrize("name", ["station", "name"])
def test_byte_labels_that_are_not_utf8_are_read_as_latin1(tmp_path, name):
    path = with_byte_label(tmp_path / "a.nc", name)
    with pytest.warns(TobiasWarning, match=r"a\.nc: The station 'Köln' may be garbled"):
        daily = read_daily(path)
    assert (daily.station.item(), daily.tz.item()) == ("Köln", "UTC")
    opened = xr.load_dataset(path)
    with pytest.warns(TobiasWarning, match="'Köln' may be garbled"):
        assert with_station_axis(opened).station.item() == "Köln"
    with pytest.raises(ValueError, match=f"'{name}(_id)?' holds bytes that are not UTF-8"):
        opened.tobias.to_zarr(tmp_path / "a.zarr")


@pytest.mark.parametrize("name", ["station", "name"])
def test_labels_that_belie_their_declared_encoding_are_refused(tmp_path, name):
    with pytest.raises(ValueError, match=r"a\.nc declares its text to be utf-8, but holds"):
        read_daily(with_byte_label(tmp_path / "a.nc", name, _Encoding="utf-8"))
