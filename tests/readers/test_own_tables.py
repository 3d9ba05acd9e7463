"""Layouts, clocks, positions and keywords."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from xtobias import TobiasWarning, read_daily, read_hourly
from xtobias.io.readers import read_hour_history

DAILY = {
    "long": (["Site,Day,High,Low", "C,2020-01-01,5,1", "F,2020-01-01,6,2"], None),
    "suffixes": (["date,C_tmax,C_tmin,F_tmax,F_tmin", "2020-01-01,5,1,6,2"], None),
    "prefixes": (
        [",date,TX C,TN C,TX F,TN F", "0,2020-01-01,5,1,6,2"],
        {"tasmax": "TX *", "tasmin": "TN *"},
    ),
    "elements": (
        ["station,date,variable,value"]
        + [
            f"{row[0]},2020-01-01,{row[1:]}" for row in ("Ctmax,5", "Ctmin,1", "Ftmax,6", "Ftmin,2")
        ],
        None,
    ),
    "named": (
        ["Ort,Tag,Hoch,Tief", "C,2020-01-01,5,1", "F,2020-01-01,6,2"],
        {"station": "ort", "time": "Tag", "tasmax": "Hoch", "tasmin": "Tief"},
    ),
    "no header": (
        ["C 2020 1 1 5 1", "F 2020 1 1 6 2"],
        {"station": 0, "year": 1, "month": 2, "day": 3, "tasmax": 4, "tasmin": 5},
    ),
}


@pytest.mark.parametrize("layout", DAILY)
def test_daily_layouts(write, layout):
    lines, columns = DAILY[layout]
    daily = read_daily(write(*lines), columns=columns, units="degC")
    daily = daily.sel(station=["C", "F"], time="2020-01-01")
    assert_array_equal([daily.tasmax, daily.tasmin], [[5, 6], [1, 2]])


def test_wide_files_take_element_and_unit_from_their_names(write, tmp_path):
    write(",007,F", "2020-01-01,5,6", name="tmax_degC.csv")
    write(",F,007", "2020-01-01,2,1", name="tmin_degC.csv")
    daily = read_daily(str(tmp_path / "t*.csv"), tz="America/Chicago")
    assert daily.station.values.tolist() == ["007", "F"]
    assert_array_equal([daily.tasmax, daily.tasmin], [[[5], [6]], [[1], [2]]])
    assert daily.tz.values.tolist() == ["America/Chicago"] * 2


def test_a_column_of_units_is_used_and_other_elements_are_counted(write):
    rows = ["date,variable,value,unit", "2020-01-01,tmax,50,F", "2020-01-01,wind,3,m/s"]
    daily = read_daily(write(*rows, "2020-01-01,tmin,5,C"))
    assert_allclose([daily.tasmax.item(), daily.tasmin.item(), daily.left_out_rows], [10, 5, 1])
    with pytest.raises(ValueError, match="mixes units"):
        read_daily(write(*rows, "2020-01-02,tmax,5,C"))


def test_a_flag_that_is_not_noaa_s_masks_nothing(write):
    assert read_daily(write("date,tmax_c,Quality flag", "2020-01-01,5,good")).tasmax.item() == 5


def test_a_day_that_only_pads_the_month_needs_no_date(write):
    path = write("year,month,day,tmax_c", "2020,2,29,5", "2020,2,30,-9999", "2020,2,31,M")
    assert read_daily(path).tasmax.item() == 5


def test_two_hours_for_one_day_are_reported(write):
    with pytest.warns(TobiasWarning, match="differs: 1. First: obs_hour"):
        read_daily(write("date,tmax_c,obs_hour", "2020-01-01,5,7", "2020-01-01,5,17"))


def test_reading_hours_in_a_column(write):
    hours = ["7", "0730", "17:30", "5 pm", "2400", "6.5", "", "9999"]
    rows = [f"2020-01-0{day},5,{hour}" for day, hour in enumerate(hours, 1)]
    daily = read_daily(write("date,tmax_c,Time of observation", *rows, name="Ames.csv"))
    assert_array_equal(daily.obs_hour.sel(station="Ames"), [7, 7.5, 17.5, 17, 24, 6.5, nan, nan])
    for hour in ("25", "7.30", "0775"):
        with pytest.raises(ValueError, match=f"line 2: obs_hour is '{hour}', not an hour"):
            read_daily(write("date,tmax_c,obs_hour", f"2020-01-01,5,{hour}"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,humidity,pressure", "2020-01-01 00:00,50,10"], "no column known as tas"),
        (["time,soil_temp,water_temp", "2020-01-01 00:00,5,6"], "no column known as tas"),
        (["time,temp,temp", "2020-01-01 00:00,5,6"], "several columns for tas"),
        (
            ["box,time,temp", *(f"{b},2020-01-01 00:00,{b * 3}" for b in range(5))],
            "tells them apart",
        ),
        (["id,time,temp", *(f"{h},2020-01-01 0{h}:00,5" for h in range(5))], "not a station"),
    ],
)
def test_a_layout_in_doubt_is_refused(write, lines, message):
    with pytest.raises(ValueError, match=message):
        read_hourly(write(*lines), units="degC", tz="UTC")


@pytest.mark.parametrize(
    ("header", "cells", "tz"),
    [
        ("time", "2020-07-01T18:00:00Z", "Asia/Tokyo"),
        ("time", "2020-07-01 23:30+05:30", None),
        ("time_utc", "202007011751", -6),
        ("time_local,time_utc", "2020-07-01 13:00,2020-07-01 18:00", None),
        ("date,time", "2020-07-01,2020-07-01 18:00", "UTC"),
        ("time", "7/1/2020 1:00 PM", "America/Chicago"),
        ("time", "44013.5", -6),
        ("Data,Hora UTC", "2020/07/01,1800 UTC", None),
        ("date,hour", "2020-07-01,24", 6),
        ("year,month,day,hour,min", "2020,7,1,23,15", 5.5),
    ],
)
def test_spellings_of_one_instant(write, header, cells, tz):
    hourly = read_hourly(write(f"{header},TempF", f"{cells},50"), tz=tz, dayfirst=False)
    assert_allclose(hourly.tas.sel(time=["2020-07-01T18"]), [[10]])
    assert ("tz" in hourly.coords) == (tz not in (None, "UTC"))


def test_an_unstated_clock_is_never_assumed_in_silence(write):
    with pytest.warns(TobiasWarning, match="read as UTC"):
        read_hourly(write("time,temp_c", "2020-07-01 18:00,5"))
    for header in ("Time (LST)", "local time", "Time (UTC-6)"):
        with pytest.raises(ValueError, match="unknown clock"):
            read_hourly(write(f"{header},temp_c", "2020-07-01 18:00,5"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(
    change=st.sampled_from(
        [
            ("America/Chicago", "2020-11-01T07"),
            ("America/Chicago", "2020-03-08T08"),
            ("Europe/Dublin", "2020-10-25T01"),
            ("Australia/Adelaide", "2020-04-04T16"),
            ("America/Sao_Paulo", "2018-02-18T02"),
        ]
    ),
    minutes=st.sampled_from([10, 30, 60]),
    direction=st.sampled_from([1, -1]),
)
def test_local_clocks_across_a_change_match_utc(write, change, minutes, direction):
    zone, moment = change
    start = pd.Timestamp(moment, tz="UTC") - pd.Timedelta(hours=4)
    times = pd.date_range(start, periods=8 * 60 // minutes + 1, freq=f"{minutes}min")
    rows = [
        f"{station},{time.tz_convert(zone):%F %H:%M},{(time - start).seconds / 3600}"
        for time in times[::direction]
        for station in "AB"
    ]
    hourly = read_hourly(write("station,time,temp_c", *rows), tz=zone)
    assert hourly.time[0] == start.tz_localize(None)
    assert_array_equal(hourly.tas, [np.arange(9)] * 2)


@pytest.mark.parametrize(("day", "message"), [("11-01", "comes twice"), ("03-08", "skip")])
def test_a_local_time_that_cannot_be_placed_is_named(write, day, message):
    rows = [f"2020-{day} 0{hour}:00,5" for hour in range(4)]
    with pytest.raises(ValueError, match=f"line [34].*{message}"):
        read_hourly(write("time,temp_c", *rows), tz="America/Chicago")


LISTS = {
    "USC00990001": ["USC00990001  41.5000  -93.2500  250.0 IA SOMEWHERE"],
    "990001.12345": [
        "Name;ID;Latitude;Longitude;Elevation (ft)",
        "A;990001-12345;41,5;93,25 W;820,21",
    ],
    "XYZ": [
        '"USAF","WBAN","STATION NAME","ICAO","LAT","LON","ELEV(M)","BEGIN","END"',
        '"990001","12345","NEW","KXYZ","+41.500","-093.250","+0250.0","19730101","20200101"',
        '"999999","12345","OLD","KXYZ","+41.000","-093.000","-0999.0","19450101","19721231"',
        '"999999","54321","LOST","","","","","19450101","19721231"',
    ],
}


@pytest.mark.parametrize("label", LISTS)
def test_station_lists_override_the_file(write, label):
    path = write("station,date,lat,lon,tmax_c", f"{label},2020-01-01,1,2,5")
    daily = read_daily(path, stations=write(*LISTS[label], name="list.txt"))
    assert_allclose([daily.lat, daily.lon, daily.elevation], [[41.5], [-93.25], [250]], atol=1e-3)


def test_a_station_absent_from_the_list_still_reads(write):
    path = write("station,date,tmax_c", "A,2020-01-01,5", "B,2020-01-01,5")
    with pytest.warns(TobiasWarning, match=r"no position for \['B'\]"):
        daily = read_daily(path, stations=pd.DataFrame({"lat": [1], "lon": [2]}, index=["A"]))
    assert_array_equal(daily.lat, [1, nan])
    with pytest.raises(ValueError, match=r"line 2: lat is '-93.2'.*swapped"):
        read_daily(path, stations=write("id,lat,lon", "A,-93.2,41.5", name="list.csv"))
    with pytest.raises(ValueError, match="not a station list"):
        read_daily(path, stations=path)


def test_notes_above_the_table_give_the_station(write):
    notes = ["Station:;Ames", "Latitude: 42,02", "LONGITUDE;-93,77;", "Altitude:;335 m"]
    daily = read_daily(write(*notes, "date;tmax_c", "2020-01-01;5")).sel(station="Ames")
    assert_array_equal([daily.lat, daily.lon, daily.elevation], [42.02, -93.77, 335])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": "rankine"}, "units='rankine' is unknown"),
        ({"tz": "Mars"}, "not a time zone"),
        ({"dayfirst": "yes"}, "dayfirst='yes'"),
        ({"columns": {"Hoch": "tasmax"}}, "must map our names to yours"),
        ({"columns": {"tasmax": "Hoch"}}, "no column 'Hoch'"),
        ({"columns": {"time": "Tag"}}, "no column 'Tag'"),
        ({"columns": {"tasmax": "*_hi"}}, r"matching '\*_hi'"),
    ],
)
def test_wrong_keywords(write, options, message):
    with pytest.raises(ValueError, match=message):
        read_daily(write("date,tmax_c", "2020-01-01,5"), **options)


def test_paths(write, tmp_path):
    path = write("date,tmax_c", "2020-01-01,5", name="a [1].csv")
    assert read_daily([path, str(path)]).left_out_repeats == 0
    assert read_daily(np.array([str(path)])).tasmax.item() == 5
    with pytest.raises(FileNotFoundError, match="No file matches"):
        read_daily([path, tmp_path / "*.dly"])
    with pytest.raises(ValueError, match="is a folder"):
        read_daily(tmp_path)
    with pytest.raises(ValueError, match="list of files is empty"):
        read_daily(tmp_path.glob("*.dly"))


def test_hour_history(write):
    rows = ["007;03.08.2012;07:30", ";;", "007;31.01.1850;2400", "B;01.01.2000;"]
    history = read_hour_history(write("Station;Start date;Hour", *rows, encoding="utf-16"))
    assert list(history) == ["station", "start", "obs_hour"]
    assert history.station.tolist() == ["007", "007", "B"]
    assert history.start.dt.strftime("%F").tolist() == ["1850-01-31", "2012-08-03", "2000-01-01"]
    assert_array_equal(history.obs_hour, [24, 7.5, nan])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["station,start", "A,2000-01-01"], "not a history of hours"),
        (["station,start,hour", "A,2000-01-01,7", "A,2000-01-01,17"], "line 3.*another hour"),
        (["station,start,hour", "A,01/02/2000,7", "B,01/03/2000,7"], "day or the month"),
    ],
)
def test_a_history_in_doubt_is_refused(write, lines, message):
    with pytest.raises(ValueError, match=message):
        read_hour_history(write(*lines))
