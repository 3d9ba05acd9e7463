"""Where the evidence is thin, the general reader refuses and names the keyword."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from xtobias import TobiasWarning, read_daily, read_hourly

TIMES = pd.date_range("2020-07-01", periods=48, freq="h")
CYCLE = np.sin(np.arange(48) / 24 * 2 * np.pi)
NOISE = np.random.default_rng(0).normal(size=(2, 48))


def wide(**columns):
    return pd.DataFrame(columns, TIMES.tz_localize("UTC")).round(1)


@pytest.mark.parametrize(
    "other", [88 - 10 * CYCLE, 60 - 10 * CYCLE, 70 + NOISE[0], np.full(48, 3), ["end"] * 48]
)
def test_columns_are_stations_only_if_they_behave_alike(other):
    frame = wide(U1=70 + 8 * CYCLE, U2=other)
    with pytest.raises(ValueError, match=r"nothing shows that 'U.' is a station's.*'\*'"):
        read_hourly(frame)


def test_the_evidence_for_a_wide_table():
    alike = wide(A=70 + 8 * CYCLE, B=72 + 6 * CYCLE + NOISE[0], C=np.full(48, nan))
    with pytest.warns(TobiasWarning, match="no temperatures: 1. First: C"):
        assert read_hourly(alike).station.values.tolist() == ["A", "B"]
    assert read_hourly(alike[["A", "B"]][:2] + 220).sizes["station"] == 2
    apart = wide(A=20 + 8 * CYCLE, B=10 - 8 * CYCLE)
    places = pd.DataFrame({"station": ["A", "B"], "lat": [0, 0], "lon": [1, 180]})
    for options in ({"stations": places}, {"columns": {"tas": "*"}}):
        assert_array_equal(read_hourly(apart, units="degC", **options).tas.T, apart)
    with pytest.raises(ValueError, match="nothing shows"):
        read_hourly(apart, units="degC")


@pytest.mark.parametrize(
    "lines",
    [
        ["date,BattV_Min,AirTC_Max", "2021-07-02,12.6,31.4"],
        ["date,Cell_Min,Probe_Max", "2021-07-02,12.6,71.4"],
        ["date,Max (mm),Min (mm)", "2021-07-02,12.6,3.4"],
        ["date,Max,Min", ",Volts,Volts", "2021-07-02,12.6,3.4"],
    ],
)
def test_the_extremes_of_something_else_are_not_temperatures(write, lines):
    with pytest.raises(ValueError, match="no column known as tasm"):
        read_daily(write(*lines))


@pytest.mark.parametrize(
    ("header", "cell", "names", "label"),
    [
        ("STAID,", "7,", ("tx.csv", "tn.csv"), "7"),
        ("", "", ("tx.csv", "tn.csv"), "station"),
        ("", "", ("ames_tmax_2020.csv", "ames_tmin_2020.csv"), "ames_2020"),
    ],
)
def test_a_file_for_each_element_makes_one_station(write, header, cell, names, label):
    paths = [
        write(f"{header}DATE,{element} (0.1 °C)", f"{cell}20200101,{value}", name=name)
        for element, value, name in zip(("TX", "TN"), (55, 12), names, strict=True)
    ]
    daily = read_daily(paths)
    assert (daily.station.item(), daily.tasmax.item(), daily.tasmin.item()) == (label, 5.5, 1.2)


@pytest.mark.parametrize("header", ["Kennung,date,tmax_c", "date,tmax_c,Plot ID"])
def test_an_unknown_column_does_not_merge_two_stations(write, header):
    cells = {"date": [f"2020-01-0{day}" for day in range(1, 5)], "tmax_c": "5678"}
    names = header.split(",")
    rows = [",".join(cells.get(name, "1122")[k] for name in names) for k in range(4)]
    path = write(header, *rows)
    with pytest.raises(ValueError, match=r"several stations, \['1', '2'\]"):
        read_daily(path)
    assert read_daily(path, columns={"station": None}).sizes == {"station": 1, "time": 4}


def test_counters_and_weekdays_before_the_date_are_no_stations(write):
    rows = [f"{k},{day:%a},{day:%F},5" for k, day in enumerate(pd.date_range("2020", periods=3))]
    assert read_daily(write("No,Weekday,date,tmax_c", *rows)).sizes["station"] == 1


@pytest.mark.parametrize(
    "other", ["ÉVORA", unicodedata.normalize("NFD", "Évora"), "Évora".encode().decode("cp1252")]
)
def test_two_spellings_of_a_station_are_one(write, other):
    rows = ["Évora,2020-01-01,,,5", f"{other},2020-01-02,38.5,-8,6"]
    with pytest.warns(TobiasWarning, match="are read as one"):
        daily = read_daily(write("station,date,lat,lon,tmax_c", *rows)).sel(station="Évora")
    assert_array_equal([*daily.tasmax, daily.lat], [5, 6, 38.5])


@pytest.mark.parametrize(
    ("times", "hours", "zone"),
    [
        (["09:00"] * 5, [9] * 5, None),
        (["23:59"] * 5, [24] * 5, None),
        (["07:00-06:00"] * 5, [7] * 5, "-6"),
        (["07:00-06:00"] * 2 + ["07:00-05:00"] * 3, [7] * 5, None),
        (["00:00"] * 5, None, None),
        (["12:00"] * 5, None, None),
        (["15:10", "11:20", "16:00", "13:45", "17:30"], None, None),
    ],
)
def test_a_daily_stamp_gives_the_hour_if_it_can_be_a_reading_s(write, times, hours, zone):
    rows = [f"2021-07-0{day} {time},25" for day, time in enumerate(times, 1)]
    daily = read_daily(write("date,tmax_c", *rows)).squeeze("station")
    assert (daily.obs_hour.values.tolist() if "obs_hour" in daily else None) == hours
    assert daily.get("tz") == zone


def test_a_column_of_zones(write):
    rows = ["A,2020-01-01,5,America/Denver", "B,2020-01-01,5,Eastern"]
    with pytest.warns(TobiasWarning, match="'Eastern', which is no zone"):
        daily = read_daily(write("station,date,tmax_c,tz", *rows))
    assert daily.tz.values.tolist() == ["America/Denver", ""]


def test_half_days_are_not_taken_for_days(write):
    rows = [f"2021-07-0{day} {hour}:00,25" for day in (1, 2) for hour in ("09", "21")]
    with pytest.raises(ValueError, match="not whole days"):
        read_daily(write("date,tmax_c", *rows))


def test_a_stray_cell_does_not_turn_hours_into_minutes(write):
    rows = [f"2020-07-01,{hour:02},{hour}" for hour in range(6)]
    hourly = read_hourly(write("date,hour_utc,temp_c", *rows, "2020-07-01,115,"))
    assert_array_equal(hourly.tas, [range(6)])


def test_a_title_that_speaks_of_the_clock_is_heeded(write):
    table = ["time,temp_c", "2020-07-01 12:00,5"]
    notes = ["All times are in Local Standard Time", "Latitude: 41.5", "Longitude: -93.6"]
    assert read_hourly(write(*notes, *table)).time.dt.hour.item() == 18
    for title in ("Times are local time", "Time zone: CET", "Logged in GMT+9"):
        with pytest.raises(ValueError, match="unknown clock"):
            read_hourly(write(title, *table))


def test_a_title_above_a_table_with_no_header(write):
    path = write("AMES", "2020-07-01,88,66", "2020-07-02,M,67")
    daily = read_daily(path, columns={"time": 0, "tasmax": 1, "tasmin": 2}, units="degF")
    assert_allclose([daily.tasmax[0] * 1.8 + 32, daily.tasmin[0] * 1.8 + 32], [[88, nan], [66, 67]])


@pytest.mark.parametrize(
    "lines",
    [
        ["station,lat,lon,begin", *["A,,,20120127"] * 9, "990001-12345,42.0,-93.6,19730101"],
        ["STAID,LAT,LON", "990001-12345,+42:00:00,-093:36:00"],
        [
            " LAT = Latitude in thousandths of decimal degrees",
            "USAF   WBAN  STATION NAME                  CTRY ST CALL  LAT     LON      ELEV(M)",
            "",
            f"990000 99999 {'LOST':69}20110309 20130730",
            f"990001 12345 {'SOME FIELD':30}US   IA KXYZ  +42.000 -093.600 +0250.0 19730101",
        ],
    ],
)
def test_lists_with_unplaced_stations_or_other_spellings(write, lines):
    path = write("station,date,tmax_c", "990001-12345,2020-01-01,5")
    daily = read_daily(path, stations=write(*lines, name="list.txt"))
    assert_allclose([daily.lat.item(), daily.lon.item()], [42, -93.6])
