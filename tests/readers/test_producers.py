"""The national services and the loggers, on small files laid out as theirs are."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from xtobias import TobiasWarning, read_daily, read_hourly


def stamps(hourly):
    return hourly.tas.to_series().dropna().index.get_level_values("time").strftime("%F %H").tolist()


def place(station, lat, lon):
    return pd.DataFrame({"station": [station], "lat": [lat], "lon": [lon]})


def bom(element, *rows):
    header = (
        f"Product code,Bureau of Meteorology station number,Year,Month,Day,{element} temperature "
        f"(Degree C),Days of accumulation of {element.lower()} temperature,Quality"
    )
    return [header, *(f"IDCJAC0010,9001,2001,03,0{day},{row}" for day, row in enumerate(rows, 1))]


def test_bom_files_tx_early_and_accumulates(write, tmp_path):
    write(*bom("Maximum", "21.5,1,Y", ",,", "24.0,2,Y", "22.0,,N"), name="high.csv")
    write(*bom("Minimum", "9.0,1,Y", "8.0,1,Y", "7.5,1,Y", "7.0,1,Y"), name="low.csv")
    write(
        "Latitude (decimal degrees, south negative): -31.5",
        "Longitude (decimal degrees, east positive): 116.25",
        "Height of station above mean sea level (metres): 40",
        name="IDCJAC0010_009001_1800_Note.txt",
    )
    daily = read_daily(tmp_path / "*").sel(station="009001")
    assert_array_equal([daily.tasmax, daily.tasmin], [[21.5, nan, nan, 22], [9, 8, 7.5, 7]])
    assert_array_equal(daily.tasmax_multiday, [nan, nan, 24, nan])
    assert_array_equal(daily.tasmax_multiday_days, [nan, nan, 2, nan])
    assert_array_equal(daily.obs_hour, [9] * 4)
    assert [daily.lat, daily.lon, daily.elevation] == [-31.5, 116.25, 40]
    assert daily.tasmax_day_early.item() is True
    assert not {"tz", "tasmin_day_early", "obs_hour_tasmin"} & set(daily.variables)


def irish(day, *table):
    head = ["Station Name: BALLYKNOCK", "Station Height: 12 M ", "Latitude:53.5  ,Longitude: -8.25"]
    return [*head, "", f"date: -   {day}", "ind:  -\t  Indicator", "", *table]


@pytest.mark.parametrize(
    ("day", "hour", "early"),
    [("09 to 09 utc", 9, True), ("00 to 00 utc", 24, False), ("the date", None, False)],
)
def test_met_eireann_states_its_day_above_the_table(write, day, hour, early):
    path = write(*irish(day, "date,ind,maxt,ind,mint,gmin", "01-jul-2017,0,16.5,4, ,0.0"))
    daily = read_daily(path).sel(station="BALLYKNOCK").squeeze()
    assert_array_equal([daily.tasmax, daily.tasmin], [16.5, nan])
    assert [daily.lat, daily.lon, daily.elevation] == [53.5, -8.25, 12]
    assert (daily.get("obs_hour"), daily.get("tasmax_day_early", False)) == (hour, early)
    assert daily.get("tz") == (hour and "UTC")


def test_a_stated_zone_moves_a_fixed_hour_onto_its_clock(write):
    rows = [f"{day}-mar-2017,0,9.5,0,2.0" for day in (25, 26)]
    path = write(*irish("09 to 09 utc", "date,ind,maxt,ind,mint", *rows))
    daily = read_daily(path, tz="Europe/Dublin").sel(station="BALLYKNOCK")
    # Summer time began on the 26th, the day on which the Tx of the 25th was read.
    assert_array_equal([daily.obs_hour, daily.obs_hour_tasmin], [[10, 10], [9, 10]])
    assert daily.tz == "Europe/Dublin"


def test_met_eireann_hours(write):
    table = ["date,ind,rain,ind,temp,ind,wetb", "01-jul-2017 13:00,0,0.0,0,15.5,0,12.0"]
    hourly = read_hourly(write(*irish("Date and Time (utc)", *table)))
    assert (stamps(hourly), hourly.tas.item(), hourly.lat.item()) == (["2017-07-01 13"], 15.5, 53.5)


def midas(header, *rows):
    head = ["Conventions,G,BADC-CSV,1", "location,G,52.5,-1.25", "height,G,80,m", "data"]
    return [*head, header, *rows, "end data"]


def test_midas_joins_half_days_and_masks_suspect_values(write):
    rows = [
        "01 09:00:00,11,12,1,5.0,3.0,9,9",
        "01 21:00:00,11,12,1,8.0,4.0,9,9",
        "02 09:00:00,11,12,1,6.0,2.0,9,9",
        "02 21:00:00,11,12,1,9.0,1.0,9,109",
        "03 09:00:00,11,12,1,10.0,3.0,9,9",
        "03 21:00:00,11,12,1,NA,1.0,NA,9",
        "04 09:00:00,11,12,1,4.0,3.0,9,9",
        "01 10:00:00,22,24,0,70.0,1.0,0,0",
        "01 10:00:00,22,24,1,7.0,1.0,9,9",
        "03 10:00:00,22,48,1,12.0,0.5,9,9",
        "04 10:00:00,22,24,1,13.0,0.5,20009,9",
    ]
    header = "ob_end_time,id,ob_hour_count,version_num,max_air_temp,min_air_temp,max_air_temp_q"
    daily = read_daily(write(*midas(f"{header},min_air_temp_q", *(f"1990-05-{r}" for r in rows))))
    assert daily.station.values.tolist() == ["11", "22"]
    assert_array_equal(daily.tasmax, [[nan, 8, 10, nan], [7, nan, nan, nan]])
    assert_array_equal(daily.tasmin, [[nan, 2, nan, 1], [1, nan, nan, 0.5]])
    assert_array_equal(daily.tasmax_multiday[1], [nan, nan, 12, 13])
    assert_array_equal(daily.tasmax_multiday_days[1], [nan, nan, 2, nan])
    assert_array_equal(daily.obs_hour[:, 2], [9, 10])
    assert_array_equal([daily.lat, daily.lon, daily.elevation], [[52.5] * 2, [-1.25] * 2, [80] * 2])
    assert (daily.left_out_rows, daily.masked_failed_quality) == (2, 1)
    assert daily.tz.values.tolist() == ["UTC"] * 2


def test_midas_counts_a_row_that_covers_no_time(write):
    rows = ["1990-05-01 09:00:00,11,24,5.0", "1990-05-02 09:00:00,11,0,6.0"]
    with pytest.warns(TobiasWarning, match="neither half a day nor whole days"):
        daily = read_daily(write(*midas("ob_end_time,id,ob_hour_count,max_air_temp", *rows)))
    assert (daily.tasmax.item(), daily.left_out_rows) == (5, 1)


def test_midas_hours(write):
    rows = ["1990-05-01 09:00:00,03761,838,1,5.5,6", "1990-05-01 10:00:00,03761,838,1,25.5,106"]
    header = "ob_time,id,src_id,version_num,air_temperature,air_temperature_q"
    assert_array_equal(read_hourly(write(*midas(header, *rows))).tas.sel(station="838"), [5.5, nan])


def test_meteo_france_has_a_window_for_each_element_on_the_mainland(write):
    rows = [
        "1014002;46.25;5.5;200;20240101;-1.5;1;4.0;2",
        "97101015;16.25;-61.5;9;20240101;21;1;29;1",
    ]
    header = "NUM_POSTE;LAT;LON;ALTI;AAAAMMJJ;TN;QTN;TX;QTX"
    both = read_daily([write(header, row, name=row[:2]) for row in rows]).squeeze("time")
    assert both.station.values.tolist() == ["01014002", "97101015"]
    assert_array_equal([both.tasmax, both.tasmin], [[nan, 29], [-1.5, 21]])
    assert_array_equal([both.obs_hour, both.obs_hour_tasmin], [[6, nan], [18, nan]])
    assert both.tasmax_day_early.values.tolist() == [True, False]
    assert both.tz.values.tolist() == ["UTC", ""]


@pytest.mark.parametrize(
    ("station", "hour"), [("75114001;48.8;2.3", 12), ("97101015;16.3;-61.5", 16)]
)
def test_meteo_france_hours_are_local_overseas(write, station, hour):
    path = write("NUM_POSTE;LAT;LON;AAAAMMJJHH;T;QT", f"{station};2024070112;25.5;1")
    assert stamps(read_hourly(path)) == [f"2024-07-01 {hour}"]


def test_ecad_masks_suspect_values_and_finds_its_station_list(write, tmp_path):
    for element, rows in {"TX": ("  55,0", " 400,1"), "TN": (" -99,0", "-9999,9")}.items():
        lines = [f"     7,   123,2020010{day},{row}" for day, row in enumerate(rows, 1)]
        header = f"STAID, SOUID,    DATE,   {element}, Q_{element}"
        write("FILE FORMAT:", "", header, *lines, name=f"{element}_STAID000007.txt")
    listed = "    7,PORT, NORTH      ,IS,+64:07:30,-000:45:00,   52"
    write("STAID,STANAME,CN,LAT,LON,HGHT", listed, name="stations.txt")
    daily = read_daily(tmp_path / "*.txt").sel(station="7")
    assert_array_equal([daily.tasmax, daily.tasmin], [[5.5, nan], [-9.9, nan]])
    assert [daily.lat, daily.lon, daily.elevation] == [64.125, -0.75, 52]
    assert "obs_hour" not in daily
    with pytest.raises(ValueError, match="writes tenths"):
        read_daily(write("STAID,DATE,TX,Q_TX", "7,20200101,5.5,0"))


def dwd_zip(tmp_path, product, eras):
    files = {
        "produkt_x_00044.txt": product,
        "Metadaten_Geographie_00044.txt": ["44;30.0;52.0;7.5;19700101;        ;Ort"],
        "Metadaten_Parameter_x_00044.txt": [
            "44;{};{};Ort;{};Text;°C;Quelle;{};;;eor;".format(*era) for era in eras
        ],
        "Metadaten_Parameter_x_00044.html": ["<html></html>"],
    }
    with zipfile.ZipFile(path := tmp_path / "werte.zip", "w") as zipped:
        for name, lines in files.items():
            zipped.writestr(name, "\n".join(lines).encode("latin-1"))
    return path


def test_dwd_days_follow_the_eras_in_the_zip(tmp_path, write):
    dates = ["19600601", "19800601", "19900601", "20100601"]
    product = ["STATIONS_ID;MESS_DATUM;TXK;TNK;eor", *(f"  44;{d};20.5;-999;eor" for d in dates)]
    eras = [
        ("19700101", "20010331", "TXK", "21:30 VT. - 21:30 MEZ (bis 1986 MOZ)"),
        ("20010401", "20200101", "TXK", "00:00 - 24:00 UTC gemessen"),
    ]
    daily = read_daily(dwd_zip(tmp_path, product, eras)).sel(station="44", time=dates)
    assert_array_equal([daily.tasmax, daily.tasmin], [[20.5] * 4, [nan] * 4])
    assert_array_equal(daily.obs_hour, [nan, 21, 20.5, 24])  # the sun is half an hour east of UTC
    assert [daily.lat, daily.lon, daily.elevation, daily.tz] == [52, 7.5, 30, "UTC"]
    assert not {"obs_hour", "tz"} & set(read_daily(write(*product)).variables)


def test_dwd_hours_are_on_the_clock_of_their_era(tmp_path, write):
    header = "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor"
    old, new = "44;1990070112;3;20.0;60.0;eor", "44;2020070100;3;14.2;88.0;eor"
    hourly = read_hourly(write(header, new)).sel(station="44")
    assert (stamps(hourly), hourly.tas.item()) == (["2020-07-01 00"], 14.2)
    with pytest.raises(ValueError, match="MEZ or on UTC"):
        read_hourly(write(header, old))
    eras = [("19700101", "19951231", "TT_TU", "Stundenwerte in MEZ")]
    assert stamps(read_hourly(dwd_zip(tmp_path, [header, old], eras))) == ["1990-07-01 11"]
    for tz in (1, "Europe/Berlin"):
        both = read_hourly(write(header, "44;2000070112;3;20.0;60.0;eor", new), tz=tz)
        assert stamps(both) == ["2000-07-01 11", "2020-07-01 00"]
    ten = write(
        "STATIONS_ID;MESS_DATUM;TT_10;eor", "44;199912311200;5;eor", "44;200001011200;5;eor"
    )
    assert stamps(read_hourly(ten)) == ["1999-12-31 11", "2000-01-01 12"]


CANADA = '"Longitude (x)","Latitude (y)","Station Name","Climate ID"'


def test_canada_s_hours_are_on_standard_time(write):
    old = write(
        *('"Station Name","BAY"', '"Latitude","44.9"', '"Longitude","-63.5"'),
        '"Climate Identifier","8200001"',
        '"Date/Time","Time","Temp (°C)","Temp Flag"',
        '"2003-07-01 00:00","00:00","12.5",""',
    )
    new = [
        write(
            f'{CANADA},"Date/Time ({clock})","Temp (°C)","Temp Flag"',
            f'"-63.5","44.9","BAY","8200002","2003-07-01 {hour}:00","13.5",""',
            name=clock,
        )
        for clock, hour in (("LST", "01"), ("UTC", "06"))
    ]
    hourly = read_hourly([old, *new])
    assert hourly.station.values.tolist() == ["BAY", "BAY (8200002)"]
    assert stamps(hourly) == [f"2003-07-01 0{hour}" for hour in (4, 5, 6)]


def test_canada_s_days_leave_the_hour_to_the_user(write):
    flags = ["", "E", "^", "A"]
    rows = [f"-102.5,50.5,PLAIN,4000001,2015-01-0{k + 1},-4.5,{f}" for k, f in enumerate(flags)]
    daily = read_daily(write(f"{CANADA},Date/Time,Max Temp (°C),Max Temp Flag", *rows))
    assert_array_equal(daily.tasmax.sel(station="PLAIN"), [-4.5, -4.5, nan, nan])
    assert_array_equal(daily.tasmax_multiday, [[nan, nan, nan, -4.5]])
    assert "obs_hour" not in daily


PLACES = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"


def test_open_meteo_has_one_offset_and_a_table_each_for_hours_and_days(write):
    path = write(
        *(PLACES, "35.7,139.7,40.0,32400,Asia/Tokyo,GMT+9", ""),
        *("time,temperature_2m (°C)", "2020-01-01T09:00,5.0", ""),
        *("time,temperature_2m_max (°F),temperature_2m_min (°F)", "2020-01-01,50,41"),
    )
    hourly, daily = read_hourly(path), read_daily(path).squeeze()
    assert (stamps(hourly), hourly.tas.item()) == (["2020-01-01 00"], 5)
    assert (hourly.lat.item(), hourly.lon.item()) == (35.7, 139.7)
    assert_allclose([daily.tasmax, daily.tasmin, daily.obs_hour], [10, 5, 23])
    assert (daily.tz, daily.extremes) == ("9", "sampled")


def test_open_meteo_places_keep_their_own_offsets(write):
    hourly = read_hourly(
        write(
            *(f"location_id,{PLACES}", "0,52.5,13.4,38,7200,Europe/Berlin,GMT+2"),
            *("1,40.7,-74.0,9,-14400,America/New_York,GMT-4", ""),
            *(
                "location_id,time,temperature_2m (°C)",
                "0,2020-01-01T09:00,1",
                "1,2020-01-01T09:00,2",
            ),
        )
    )
    assert stamps(hourly) == ["2020-01-01 07", "2020-01-01 13"]
    assert_array_equal(hourly.lat, [52.5, 40.7])


def toa5(names, units, processes, *rows):
    return ['"TOA5","Site"', f'"TIMESTAMP",{names}', f'"TS",{units}', f'"",{processes}', *rows]


def test_a_logger_s_battery_and_panel_are_not_the_air(write):
    table = ["BattV_Min,AirTC_Max,PTemp_C_Min", "Volts,Deg C,Deg C", "Min,Max,Min"]
    path = write(*toa5(*table, '"2021-07-02 07:00:00",12.6,31.4,20.0'))
    daily = read_daily(path).sel(station="Site", time="2021-07-02")
    assert_array_equal([daily.tasmax, daily.tasmin, daily.obs_hour], [31.4, nan, 7])
    assert read_daily(path, columns={"tasmin": "PTemp_C_Min"}).tasmin.item() == 20
    with pytest.raises(ValueError, match="no column known as tas "):
        read_hourly(path)


def test_a_logger_s_hours(write):
    rows = [f'"2021-07-02 0{hour}:00:00",50,{value}' for hour, value in ((7, 59), (8, '"NAN"'))]
    path = write(*toa5("AirTF_Avg,AirTF", "Deg F,Deg F", "Avg,Smp", *rows))
    assert_allclose(read_hourly(path, tz=-6).tas.sel(time="2021-07-02T13"), [15])
    with pytest.warns(TobiasWarning, match="mean over the 60 minutes"):
        read_hourly(path, tz=-6, columns={"tas": "AirTF_Avg"})
    with pytest.raises(ValueError, match="several air temperatures"):
        read_hourly(write(*toa5("AirT(1),AirT(2)", "Deg C,Deg C", "Smp,Smp", *rows)))
    with pytest.raises(ValueError, match="not whole days"):
        read_daily(write(*toa5("AirTF_Max,AirTF_Min", "Deg F,Deg F", "Max,Min", *rows)))


@pytest.mark.parametrize(
    "lines",
    [
        [
            '"Plot Title: Orchard"',
            '"#","Date Time, GMT-05:30","Temp, °F (LGR S/N: 123, SEN S/N: 123, LBL: C)","Stopped"',
            "1,01/13/17 01:30:00 PM,50.0,",
            "2,01/13/17 01:31:00 PM,,Logged",
        ],
        ["Serial Number:123 --", 'Date Time - GMT +05:00,"Temp, (*C)",', "2017-01-14 00:00:00,10,"],
    ],
)
def test_hobo_states_its_offset_in_the_header(write, lines):
    hourly = read_hourly(write(*lines)).sel(station="123")
    assert (stamps(hourly), hourly.tas.item()) == (["2017-01-13 19"], 10)


GSOD = "STN--- WBAN   YEARMODA    TEMP       DEWP      SLP        STP       VISIB      WDSP"


def gsod(day, high="50.0 ", low="41.0 "):
    means = "  45.0 24" * 6
    return f"990001 12345  2007070{day} {means}  5.1  999.9  {high}  {low}  0.00G 999.9  000000"


@pytest.mark.parametrize(
    ("lat", "lon", "zone", "hour", "early"),
    [(34.0, -118.2, "-8", 16, False), (28.6, 77.2, "5.5", 5.5, True)],
)
def test_gsod_s_days_of_utc_go_onto_the_station_s_clock(write, lat, lon, zone, hour, early):
    path = write(GSOD, gsod(1), GSOD, gsod(2, high="9999.9"))
    daily = read_daily(path, stations=place("990001-12345", lat, lon)).squeeze("station")
    assert_allclose([daily.tasmax, daily.tasmin, daily.obs_hour], [[10, nan], [5, 5], [hour] * 2])
    assert daily.tz == zone
    assert [daily.get(f"{name}_day_early", False) for name in ("tasmax", "tasmin")] == [early] * 2
    unplaced = read_daily(path)
    assert (unplaced.tz.item(), unplaced.obs_hour[0, 0]) == ("0", 24)


def test_gsod_marks_the_extremes_of_hourly_reports(write):
    with pytest.warns(TobiasWarning, match="1 of 4 values are the extremes of hourly"):
        daily = read_daily(write(GSOD, gsod(1), gsod(2, high="68.0*")))
    assert_allclose([daily.tasmax[0], daily.tasmax_sampled[0]], [[10, 20], [0, 1]])
    header = "STATION,DATE,LATITUDE,LONGITUDE,MXSPD,MAX,MAX_ATTRIBUTES,MIN,MIN_ATTRIBUTES"
    daily = read_daily(write(header, "99000112345,2007-07-01,34.0,-118.2,5,68.0,*,50.0,*"))
    assert (daily.extremes, daily.station.item()) == ("sampled", "990001-12345")
    with pytest.raises(ValueError, match="cut short"):
        read_daily(write(GSOD, gsod(1), gsod(2)[:-26]))


def test_a_published_file_given_to_the_other_reader_is_named(write):
    with pytest.raises(ValueError, match="read_daily"):
        read_hourly(write(*bom("Maximum", "21.5,1,Y")))
    with pytest.raises(ValueError, match="read_hourly"):
        read_daily(write("STATIONS_ID;MESS_DATUM;TT_TU", "44;2020070100;14.2"))


def test_a_column_that_a_published_file_lacks_is_not_ignored_in_silence(write):
    with pytest.warns(TobiasWarning, match="no column 'TXX', so its usual tasmax is read"):
        read_daily(write("STATIONS_ID;MESS_DATUM;TXK", "44;20200101;10"), columns={"tasmax": "TXX"})


def test_a_format_s_unit_is_not_that_of_another_file_in_the_list(write):
    own = write("date,tmax", "2020-01-01,50", name="own.csv")
    german = write("STATIONS_ID;MESS_DATUM;TXK", "44;20200101;10.0")
    assert_allclose(read_daily([own, german], units="degF").tasmax, np.full((2, 1), 10))
