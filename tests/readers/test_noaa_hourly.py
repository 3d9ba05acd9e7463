"""The airport formats, on files written from their format documents."""

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from xtobias import read_daily, read_hourly


def isd(time, tenths, quality="5", report="FM-15", place="+41500-093250"):
    control = f"0000990001123452020{time}7{place}{report:5}+0250KXYZ V020"
    return f"{control}{'9' * 27}{tenths:+05}{quality}+99999999999ADD"


def lite(hour, tenths):
    return f"2020 01 01 {hour:02}{tenths:6}" + " -9999" * 7


def hours(hourly):
    return hourly.time.dt.strftime("%d %H").values.tolist()


def test_isd_leaves_out_summaries_and_failed_reports(write):
    path = write(
        isd("01010051", -12),
        isd("01010051", -10, report="FM-12"),
        isd("01010120", 30, report="FM-16", place="+99999+999999"),
        isd("01010151", 400, quality="7"),
        isd("01010210", 25, quality="A", report="FM-16"),
        isd("01010251", 9999, quality="9"),
        isd("01010400", 99, report="SOD"),
        isd("01010451", 41),
        name="isd.gz",
    )
    hourly = read_hourly(path)
    assert hours(hourly) == ["01 01", "01 02", "01 03", "01 04", "01 05"]
    assert_array_equal(hourly.tas.sel(station="990001-12345"), [-1.2, 2.5, nan, nan, 4.1])
    assert_array_equal([hourly.lat, hourly.lon, hourly.elevation], [[41.5], [-93.25], [250]])
    assert {name: count for name, count in hourly.attrs.items() if count} == {
        "masked_failed_quality": 1,
        "left_out_rows": 1,
        "left_out_repeats": 1,
        "left_out_off_hour": 1,
    }


def test_minute_15_and_three_hourly_stations_keep_every_report(write):
    quarter = write(*(isd(f"0101{h:02}15", h) for h in range(4)), name="quarter")
    sparse = write(lite(0, -5), lite(3, 15), lite(6, -9999), name="990002-99999-2020.gz")
    hourly = read_hourly([quarter, sparse])
    assert hourly.station.values.tolist() == ["990001-12345", "990002-99999"]
    assert_array_equal(hourly.tas, [[0, 0.1, 0.2, 0.3], [-0.5, nan, nan, 1.5]])


@pytest.mark.parametrize("line", [isd("01010051", 123), lite(0, 123)])
def test_a_line_cut_within_the_temperature_is_refused(write, line):
    with pytest.raises(ValueError, match=r"line 2.*cut short"):
        read_hourly(write(line, line[: line.rindex("123") + 2]))


def test_global_hourly_csv_joins_the_fixed_width_form(write):
    table = write(
        '"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","REPORT_TYPE","TMP"',
        '"99000112345","2020-01-01T01:51:00","0.0","0.0","7026.0","FM-15","-0033,1"',
        '"99000112345","2020-01-01T02:51:00","0.0","0.0","7026.0","FM-15","+0200,2"',
        '"99000112345","2020-01-01T05:59:00","0.0","0.0","7026.0","SOD  ","+9999,9"',
    )
    hourly = read_hourly([table, write(isd("01010051", 5), name="isd")])
    assert_array_equal(hourly.tas, [[0.5, -3.3, nan]])
    assert hourly.lat.item() == 41.5


def test_ghcnh_quality_codes_depend_on_the_source(write):
    cases = [("5", 343), ("5", 220), ("s", 343), ("A", 343), ("2", 220), ("", 83)]
    path = write(
        "STATION|Station_name|DATE|Year|Month|Day|Hour|Minute|LATITUDE|LONGITUDE|temperature"
        "|temperature_Quality_Code|temperature_Source_Code|REM",
        *(
            f'USW00099001|A, B|2020-01-01T0{h}:00:00|2020|01|01|0{h}|00|41|-93|{h}.5|{q}|{s}|"x'
            for h, (q, s) in enumerate(cases)
        ),
    )
    assert_array_equal(read_hourly(path).tas, [[0.5, nan, nan, 3.5, nan, 5.5]])


LCD = "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,REM,REPORT_TYPE"


@pytest.mark.parametrize(
    ("metar", "expected"),
    [("020052Z", "02 01"), ("020552Z", "02 06"), ("010552Z", "01 06"), ("011422Z", "01 14")],
)
def test_lcd_finds_its_zone_in_the_metars(write, metar, expected):
    row = f"99000112345,2020-07-01T19:52:00,FM-15,50,METAR KXYZ {metar} 00000KT,FM-15"
    assert hours(read_hourly(write(LCD, row))) == [expected]


def test_lcd_without_metars_needs_a_zone_and_ignores_daylight_saving(write):
    rows = [("11:52:00,FM-15", "50"), ("12:52:00,FM-15", "99s"), ("23:59:00,SOD  ", "")]
    path = write(LCD, *(f"99000112345,2020-07-01T{when},{value},," for when, value in rows))
    with pytest.raises(ValueError, match=r"local standard time.*Pass tz="):
        read_hourly(path)
    place = pd.DataFrame({"station": ["990001-12345"], "lat": [41.5], "lon": [-93.6]})
    for hourly in (read_hourly(path, tz="America/Chicago"), read_hourly(path, stations=place)):
        assert hours(hourly) == ["01 18", "01 19"]
        assert_allclose(hourly.tas, [[10, nan]])


def test_lcd_in_tenths_of_a_degree_is_celsius(write):
    path = write(LCD, "USW00099001,2020-07-01T11:52:00,FM-15,21.7,,")
    assert read_hourly(path, tz=-6).tas.item() == 21.7


def test_iem_is_utc_unless_told_otherwise(write):
    path = write(
        "#DEBUG: Format Typ    -> comma",
        "#DEBUG: Time Period   -> 2020-01-01 00:00:00+00:00 2020-01-02 00:00:00+00:00",
        "station,valid,lon,lat,tmpf,tmpc,dwpf",
        "XYZ,2020-01-01 00:54,-93.6,41.5,50.00,10.00,M",
        "XYZ,2020-01-01 01:54,-93.6,41.5,M,M,M",
    )
    assert_allclose(read_hourly(path).tas, [[10, nan]])
    assert hours(read_hourly(path)) == ["01 01", "01 02"]
    assert hours(read_hourly(path, tz=-6)) == ["01 07", "01 08"]
    local = write("#DEBUG: Time Zone     -> America/Denver", path.read_text(), name="local.csv")
    assert hours(read_hourly(local, tz=-6)) == ["01 08", "01 09"]


def test_each_reader_points_to_the_other(write):
    with pytest.raises(ValueError, match="as the hourly file"):
        read_daily(write(lite(0, 5)))
    with pytest.raises(ValueError, match="read_daily"):
        read_hourly(write("USC00990001,20000101,TMAX,11,,,7,"))
    with pytest.raises(ValueError, match="read_daily"):
        read_hourly(write("date,temp_c", "2000-01-01,5"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(reports=st.dictionaries(st.integers(0, 400), st.integers(-300, 400), min_size=1))
def test_each_hour_takes_its_nearest_report_in_any_order(write, reports):
    lines = [isd(f"0101{minute // 60:02}{minute % 60:02}", t) for minute, t in reports.items()]
    hourly = read_hourly(write(*lines))
    for hour, value in zip(hourly.time.dt.hour.values, hourly.tas.values[0], strict=True):
        near = sorted((abs(m - 60 * hour), m) for m in reports if -30 <= m - 60 * hour < 30)
        assert_array_equal(value, reports[near[0][1]] / 10 if near else nan)
    assert hourly.tas.count() + hourly.left_out_off_hour == len(reports)


def test_the_second_version_of_lcd_is_celsius_even_in_whole_degrees(write):
    header = "STATION,DATE,LATITUDE,LONGITUDE,REPORT_TYPE,HourlyDryBulbTemperature"
    hourly = read_hourly(write(header, "USW00099999,2023-07-01T12:55:00,41.0,-96.0,FM-15,28.0"))
    assert (hours(hourly), hourly.tas.item()) == (["01 19"], 28)
