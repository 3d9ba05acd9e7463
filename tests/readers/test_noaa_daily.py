"""GHCN-Daily and Climate Data Online, on files written from their format documents."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from tests.factories import network
from xtobias import TobiasWarning, read_daily

ID = "USC00990001"


def dly(element, month, days, station=ID):
    cells = [days.get(day, (-9999, "   ")) for day in range(1, 32)]
    return f"{station}{month}{element}" + "".join(f"{value:5}{flags}" for value, flags in cells)


def test_dly_masks_failed_values_and_fills_absent_dates(write):
    daily = read_daily(
        write(
            dly("TMAX", 200002, {28: (106, "  7"), 29: (400, " I7")}),
            dly("PRCP", 200002, {1: (5, "  7")}),
            dly("TMIN", 200002, {28: (-99, "  7")}).rstrip(),
            dly("MDTX", 200003, {2: (128, "  7")}),
            dly("DATX", 200003, {2: (2, "  7")}),
            name="a.dly.gz",
        )
    )
    assert daily.time.dt.strftime("%m-%d").values.tolist() == ["02-28", "02-29", "03-01", "03-02"]
    assert_array_equal(daily.tasmax, [[10.6, nan, nan, nan]])
    assert_array_equal(daily.tasmin, [[-9.9, nan, nan, nan]])
    assert_array_equal(daily.tasmax_multiday, [[nan, nan, nan, 12.8]])
    assert_array_equal(daily.tasmax_multiday_days, [[nan, nan, nan, 2]])
    assert daily.masked_failed_quality == 1
    assert not {"obs_hour", "tobs", "lat", "tz"} & set(daily.variables)


def test_dly_that_is_cut_short_is_refused(write):
    line = dly("TMAX", 200001, {1: (106, "  7")})
    with pytest.raises(ValueError, match=r"line 2 is not a whole \.dly line"):
        read_daily(write(line, line[:100]))


def test_by_year_takes_the_hour_from_tx_then_tobs_then_rain(write):
    path = write(
        f"{ID},20000101,TMAX,11,,,7,2400",
        f"{ID},20000101,TOBS,5,,,7,0700",
        f"{ID},20000102,TMAX,12,,M,7,",
        f"{ID},20000102,PRCP,0,,,7,0800",
        f"{ID},20000102,TOBS,6,,Z,7,0730",
        f"{ID},20000103,TMAX,13,,,7,9999",
        f"{ID},20000103,PRCP,0,T,,7,0800",
        f"{ID},20000104,TMAX,14,,,7,",
        f"{ID},20000109,PRCP,0,,,7,0800",
        "US1XX000001,20000101,PRCP,3,,,N,0600",
    )
    with pytest.warns(TobiasWarning, match="no temperatures: 1. First: US1XX000001"):
        daily = read_daily(path)
    assert_array_equal(daily.obs_hour, [[24, 7.5, 8, nan]])
    assert_array_equal(daily.tasmax, [[1.1, nan, 1.3, 1.4]])
    assert_array_equal(daily.tobs, [[0.5, nan, nan, nan]])
    assert "obs_hour_tasmin" not in daily


def test_the_minimum_keeps_its_own_hour(write):
    rows = ["20000101,TMAX,50,,,E,1800", "20000101,TMIN,10,,,E,0600", "20000102,TMAX,50,,,E,1800"]
    daily = read_daily(write(*(f"{ID},{row}" for row in rows)))
    assert_array_equal(daily.obs_hour, [[18, 18]])
    assert_array_equal(daily.obs_hour_tasmin, [[6, 18]])


EXPORTS = {
    "access": [
        '"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME","TMAX","TMAX_ATTRIBUTES",'
        '"TMIN","TMIN_ATTRIBUTES"',
        f'"{ID}","2000-01-01","40.5","-74.5","7.0","A, NJ US","  100",",,7,0700","   50",",I,7"',
    ],
    "standard": [
        '"STATION","NAME","DATE","TMAX","TMAX_ATTRIBUTES","TMIN","TMIN_ATTRIBUTES"',
        f'"{ID}","A, NJ US","2000-01-01","50",",,7,0700","41",",I,7"',
    ],
    "metric": [
        '"STATION","NAME","DATE","TMAX","TMAX_ATTRIBUTES","TMIN","TMIN_ATTRIBUTES"',
        f'"{ID}","A, NJ US","2000-01-01","10.0",",,7,0700","5.0",",I,7"',
    ],
    "flag columns": [
        "STATION,STATION_NAME,DATE"
        + "".join(
            f",{element},Measurement Flag,Quality Flag,Source Flag,Time of Observation"
            for element in ("PRCP", "TMAX", "TMIN")
        ),
        f"GHCND:{ID},A NJ US,20000101,25, , ,7,0700,100, , ,7,9999,50, ,I,7,9999",
    ],
    "text": [
        "STATION           DATE     PRCP  TMAX  TMIN  Measurement Flag Quality Flag Source Flag "
        "Time of Observation",
        " ".join("-" * width for width in (17, 8, 5, 5, 5, 16, 12, 11, 19)),
        f"GHCND:{ID} 20000101 0.25  50    41                     I            7           0700",
    ],
    "web service": [
        "date,datatype,station,attributes,value",
        f'2000-01-01T00:00:00,TMAX,GHCND:{ID},",,7,0700",10.0',
        f'2000-01-01T00:00:00,TMIN,GHCND:{ID},",I,7,0700",5.6',
    ],
    "by year with a header": [
        "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME",
        f"{ID},20000101,TMAX,100,,,7,700.0",
        f"{ID},20000101,TMIN,50,,I,7,700.0",
    ],
}


@pytest.mark.parametrize("form", EXPORTS)
def test_every_export_gives_the_same_day(write, form):
    day = read_daily(write(*EXPORTS[form])).sel(station=ID, time="2000-01-01")
    assert_allclose([day.tasmax, day.tasmin, day.obs_hour], [10, nan, 7])
    assert day.masked_failed_quality == 1


def test_an_old_export_without_rain_may_be_fahrenheit_or_tenths(write):
    path = write("STATION,STATION_NAME,DATE,TMAX,TMIN", f"GHCND:{ID},A,20000101,83,67")
    with pytest.raises(ValueError, match=r"units='degF' or units='0\.1 degC'"):
        read_daily(path)
    assert read_daily(path, units="tenths").tasmax.item() == 8.3


def test_a_rain_gauge_among_the_files_is_left_out(write):
    rain = write("STATION,DATE,PRCP", "US1XX000001,2000-01-01,3", name="rain.csv")
    with pytest.warns(TobiasWarning, match="US1XX000001"):
        assert read_daily([rain, write(*EXPORTS["access"])]).station.values.tolist() == [ID]
    with pytest.raises(ValueError, match="no valid value of tasmax or tasmin"):
        read_daily(rain)


def test_overlapping_downloads_merge_and_conflicts_are_reported(write):
    tenths = write(dly("TMAX", 200001, {1: (106, "  7"), 2: (111, "  7")}), name="a.dly")
    fahrenheit = write(
        "STATION,NAME,DATE,TMAX",
        *(f"{ID},A,2000-01-0{d},{v}" for d, v in [(1, 51), (2, 60), (3, 50)]),
    )
    with pytest.warns(TobiasWarning, match=f"differs: 1. First: tasmax of {ID} at 2000-01-02"):
        daily = read_daily([tenths, fahrenheit], units="degF")
    assert_allclose(daily.tasmax, [[10.6, 11.1, 10]])
    assert (daily.left_out_repeats, daily.left_out_conflicts) == (1, 1)
    assert np.isnan(daily.tasmin).all()


AIRPORT = "USW00099001"


def listed(station, lat=41.5, lon=-93.6):
    return pd.DataFrame({"station": [station], "lat": [lat], "lon": [lon]})


def test_midnight_may_be_0000_and_a_code_is_no_hour(write):
    hours = ["0000", "2400", "9999", "8888", "3030"]
    rows = [f"{ID},2000010{day},TMAX,11,,,7,{hour}" for day, hour in enumerate(hours, 1)]
    assert_array_equal(read_daily(write(*rows)).obs_hour, [[24, 24, nan, nan, nan]])
    rows = [f"2000-01-0{day},5,{hour}" for day, hour in enumerate(hours, 1)]
    own = read_daily(write("date,tmax_c,obs_hour", *rows))
    assert_array_equal(own.obs_hour, [[24, 24, nan, nan, nan]])


def test_an_airport_closes_its_day_on_standard_time(write):
    rows = [f"{AIRPORT},20000701,TMAX,300,,,0,0700", f"{AIRPORT},20000702,TMAX,300,,,W,2400"]
    path = write(*rows, f"{ID},20000701,TMAX,300,,,0,2400")
    places = pd.concat([listed(AIRPORT), listed(ID)])
    daily = read_daily(path, stations=places)
    assert daily.tz.values.tolist() == ["-6", ""]
    assert_array_equal(daily.obs_hour, [[6, 24], [24, nan]])  # 07:00 was on daylight time
    assert read_daily(path, tz="America/Chicago").tz.values.tolist() == ["-6", "America/Chicago"]


def test_an_airport_s_record_is_left_as_it_is_when_its_position_comes_later(write, model):
    hourly = network(days=12, lon=-93.6).assign_coords(lat=lambda ds: ds.lat - 8.5)
    truth = hourly.isel(station=[0])
    days = truth.tobias.daily_extremes(24, tz=-6).squeeze("station").dropna("time").to_pandas()
    rows = [
        f"{AIRPORT},{day:%Y%m%d},{code},{days.loc[day, name] * 10:.0f},H,,W,2400"
        for day in days.index
        for code, name in (("TMAX", "tasmax"), ("TMIN", "tasmin"))
    ]
    daily = read_daily(write(*rows))
    assert (daily.tz.item(), daily.extremes) == ("standard", "sampled")
    daily = daily.assign_coords({k: ("station", truth[k].values) for k in ("lat", "lon")})
    result = daily.tobias.correct(hourly.isel(station=slice(1, None)), model=model, draws=8)
    assert result.tz.item() == "-6"
    assert_allclose(result.tasmin, daily.tasmin, atol=0.051)


def test_a_lagged_value_is_set_aside(write):
    line = dly("TMAX", 200001, {1: (106, "  7"), 2: (111, "L 7")})
    rows = [f"{ID},20000101,TMAX,106,,,7,0700", f"{ID},20000102,TMAX,111,L,,7,0700"]
    for lines in ([line], rows):
        with pytest.warns(TobiasWarning, match=f"lagged.*tasmax of {ID} on 2000-01-02"):
            daily = read_daily(write(*lines))
        assert_array_equal(
            [daily.tasmax, daily.tasmax_other_window], [[[10.6, nan]], [[nan, 11.1]]]
        )


def test_days_of_utc_are_honoured_as_an_era_and_set_aside_as_stray_days(write):
    days = pd.date_range("2000-06-01", periods=50)
    sources = ["7,0700"] * 5 + ["S,"] * 2 + ["7,0700"] * 3 + ["S,"] * 40
    path = write(*(f"{ID},{d:%Y%m%d},TMAX,250,,,{s}" for d, s in zip(days, sources, strict=True)))
    with pytest.warns(TobiasWarning, match="UTC day among local ones: 2"):
        daily = read_daily(path, stations=listed(ID)).squeeze("station")
    assert_array_equal(daily.obs_hour, [7] * 5 + [nan] * 2 + [7] * 3 + [19] * 40)
    assert_array_equal(np.flatnonzero(daily.tasmax.isnull()), [5, 6])
    assert daily.tz == "America/Chicago"
    with pytest.warns(TobiasWarning) as caught:
        assert read_daily(path).obs_hour[0, 10:].isnull().all()
    assert "Pass stations= or tz=" in str(caught[-1].message)
