"""Every value of the real samples, against a plain reading of their text."""

import csv
import gzip
from datetime import datetime, timedelta

import pytest
import xarray as xr

from xtobias import read_daily, read_hourly

NAMES = {"TMAX": "tasmax", "TMIN": "tasmin", "TOBS": "tobs"}


def lines(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="latin-1") as file:
        return file.read().splitlines()


def table(path, **options):
    return list(csv.DictReader(lines(path), **options))


def assert_holds(variable, expected):
    series = variable.squeeze("station").to_series().dropna()
    assert expected
    assert set(series.index.to_pydatetime()) == set(expected)
    assert max(abs(series[list(expected)].to_numpy() - list(expected.values()))) < 1e-6


def from_fahrenheit(text):
    return (float(text) - 32) * 5 / 9


@pytest.mark.parametrize("station", ["USC00411885", "USC00305816"])
def test_dly(real_data, station):
    path = real_data / f"formats/ghcnd_dly/{station}.dly"
    daily = read_daily(path)
    for element in {line[17:21] for line in lines(path)} & NAMES.keys():
        expected = {
            datetime(int(line[11:15]), int(line[15:17]), day): int(line[at : at + 5]) / 10
            for line in lines(path)
            if line[17:21] == element
            for day, at in enumerate(range(21, 269, 8), 1)
            if line[at : at + 5] != "-9999" and line[at + 6] == " "
        }
        assert_holds(daily[NAMES[element]], expected)


@pytest.mark.parametrize(
    ("name", "convert"),
    [
        ("formats/cdo/SeaTacWeather.csv", lambda text: int(text) / 10),
        ("formats/cdo/death_valley_2018_full.csv", from_fahrenheit),
        ("harrison_coop/USC00283704.csv", lambda text: int(text) / 10),
    ],
)
def test_a_column_for_each_element(real_data, name, convert):
    daily, rows = read_daily(real_data / name), table(real_data / name)
    for element in rows[0].keys() & NAMES.keys():
        expected = {
            datetime.fromisoformat(row["DATE"]): convert(row[element])
            for row in rows
            if row[element] not in ("", "-9999")
            and not row.get(f"{element}_ATTRIBUTES", ",").split(",")[1]
        }
        assert_holds(daily[NAMES[element]], expected)


def test_harrison_s_change_of_hour(real_data):
    hours = read_daily(real_data / "harrison_coop/USC00283704.csv").obs_hour.dropna("time")
    assert set(hours.sel(time=slice(None, "2012-08-01")).values.flat) == {24}
    assert hours.sel(time="2013").values.tolist() == [[7] * 365]


@pytest.mark.parametrize("station", ["USC00280907", "USW00014732"])
def test_a_row_for_each_element(real_data, station):
    path = real_data / f"formats/cdo/cdo_api_metric_{station}_2018-10.csv"
    daily = read_daily(path)
    for element in {row["datatype"] for row in table(path)} & NAMES.keys():
        rows = {
            datetime.fromisoformat(r["date"]): r for r in table(path) if r["datatype"] == element
        }
        assert_holds(daily[NAMES[element]], {day: float(r["value"]) for day, r in rows.items()})
        assert_holds(daily.obs_hour, {d: int(r["attributes"][-4:]) / 100 for d, r in rows.items()})


def test_a_rain_gauge(real_data):
    with pytest.raises(ValueError, match="measure temperature"):
        read_daily(real_data / "formats/ghcnd_by_station/US1CAAL0022.csv.gz")


def isd(path):
    for line in lines(path):
        if line[87:92] != "+9999" and line[92] not in "2367":
            yield datetime.fromisoformat(f"{line[15:23]}T{line[23:27]}"), int(line[87:92]) / 10


def global_hourly(path):
    for row in table(path):
        value, quality = row["TMP"].split(",")
        if value != "+9999" and quality not in "2367":
            yield datetime.fromisoformat(row["DATE"]), int(value) / 10


def ghcnh(path):
    for row in table(path, delimiter="|"):
        parts = (int(row[part]) for part in ("Year", "Month", "Day", "Hour", "Minute"))
        yield datetime(*parts), float(row["temperature"])


def atlanta(path):
    for row in table(path):
        if value := row["HourlyDryBulbTemperature"]:
            yield datetime.fromisoformat(row["DATE"]) + timedelta(hours=5), from_fahrenheit(value)


def iem(path):
    for row in table(path):
        if row[" tmpc "] != "M":
            yield datetime.fromisoformat(row["valid"]), float(row[" tmpc "])


def inmet(path):
    for row in csv.reader(lines(path)[9:], delimiter=";"):
        time = datetime.fromisoformat(f"{row[0].replace('/', '-')}T{row[1][:4]}")
        yield time, float(row[7].replace(",", "."))


def arm(path):
    with xr.open_dataset(path) as dataset:
        times = dataset.indexes["time"].to_pydatetime()
        yield from zip(times, dataset.temp_mean.values.tolist(), strict=True)


@pytest.mark.parametrize(
    ("name", "reports", "lat"),
    [
        ("formats/isd_full/ISD.gz", isd, 34.028),
        ("formats/isd_global_hourly_csv/00702699999.csv", global_hourly, None),
        ("formats/ghcnh/GHCNh_USW00024135_por.psv", ghcnh, 45.9644),
        ("formats/lcd/3876540.csv", atlanta, None),
        ("formats/iem_asos/asos_MSP.txt", iem, None),
        ("pernambuco_2020/raw/dados_caruaru_2020.CSV.gz", inmet, -8.3653),
        ("subhourly/arm/bnfmetM1.b1.20250619.000000.cdf", arm, 34.3425),
    ],
)
def test_hourly_samples(real_data, name, reports, lat):
    by_hour = {}
    for time, value in reports(real_data / name):
        hour = (time + timedelta(minutes=30)).replace(minute=0)
        by_hour.setdefault(hour, []).append((abs(time - hour), time, value))
    hourly = read_hourly(real_data / name)
    assert_holds(hourly.tas, {h: min(near, key=lambda r: r[:2])[2] for h, near in by_hour.items()})
    assert (round(hourly.lat.item(), 4) if "lat" in hourly.coords else None) == lat


@pytest.mark.parametrize(
    ("name", "lat"), [("isd_history/isd-history.csv", 44.883), ("ghcnh/*-list.csv", 44.8853)]
)
def test_noaa_s_lists_place_an_airport_by_its_code(real_data, name, lat):
    formats = real_data / "formats"
    assert read_hourly(formats / "iem_asos/*", stations=formats / name).lat.item() == lat
