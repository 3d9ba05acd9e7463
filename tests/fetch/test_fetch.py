import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xtobias
from tests.fetch.mirror import DAILY, HOURLY, PSV, days, psv, reports, served
from xtobias.io.fetch import catalogue, layout
from xtobias.io.fetch.coverage import Coverage
from xtobias.io.fetch.downloads import Archives

FARM = "USC00110001"


def junes(years, value=15.0, freq="3h"):
    return pd.concat([reports(f"{year}-06-01", f"{year}-06-30", value, freq) for year in years])


def farm(mirror, years, label=FARM, **place):
    mirror.daily(label, pd.concat([days(f"{y}-06-01", f"{y}-06-03") for y in years]), **place)


def years_of(hourly):
    counts = hourly["tas"].to_pandas().T.groupby(lambda time: time.year).count()
    return {label[-1]: list(column.index[column > 0]) for label, column in counts.items()}


def test_each_era_gets_its_own_nearest_stations_with_temperatures(mirror):
    farm(mirror, [2001, 2002, 2003])
    mirror.hourly("USW0000000G", junes([2001, 2002, 2003], np.nan), lat=40.01)  # a rain gauge
    mirror.hourly("USW0000000A", junes([2002, 2003, 2004]), lat=40.1, absent=[2003])
    mirror.hourly("USW0000000S", junes([2001], freq="24h"), lat=40.15)
    mirror.hourly("USW0000000B", junes([2001, 2002, 2003]), lat=40.2)
    mirror.hourly("USW0000000C", junes([2001, 2002, 2003]), lat=40.3)
    mirror.hourly("USW0000000D", junes([2001, 2002, 2003]), lat=40.4)
    mirror.hourly("USW0000000E", junes([2001, 2002, 2003]), lat=40.5)
    with served(mirror.folder) as server:
        daily, hourly = xtobias.fetch(FARM, mirror=server.url, neighbours=2)
    expected = {"A": [2002], "B": [2001, 2002, 2003], "C": [2001, 2003]}
    assert years_of(hourly) == expected
    assert not [path for path in server.asked if "0000E" in path or "G_2002" in path]
    assert hourly["lat"].to_numpy().tolist() == [40.1, 40.2, 40.3]
    assert (daily["lat"].item(), daily["lon"].item(), daily["elevation"].item()) == (40, -90, 210)


def test_a_gauge_that_gains_a_thermometer_serves_from_then(mirror):
    farm(mirror, range(2001, 2006))
    gauge = pd.concat([junes([2001, 2002], np.nan), junes([2003, 2004, 2005])])
    mirror.hourly("USW0000000A", gauge, lat=40.1)
    mirror.hourly("USW0000000B", junes(range(2001, 2006)), lat=40.2)
    _, hourly = xtobias.fetch(FARM, mirror=mirror.folder, neighbours=1)
    assert years_of(hourly) == {"A": [2003, 2004, 2005], "B": [2001, 2002]}


def test_an_airport_is_not_counted_as_its_own_neighbour(mirror):
    farm(mirror, [2001], "USW0000000A")
    for letter, lat in zip("ABC", (40.01, 40.1, 40.2), strict=True):
        mirror.hourly(f"USW0000000{letter}", junes([2001]), lat=lat)
    _, hourly = xtobias.fetch("usw0000000a", mirror=mirror.folder, neighbours=1)
    assert years_of(hourly) == {"A": [2001], "B": [2001]}


def test_a_record_older_than_any_neighbour_gets_years_to_learn_from(mirror):
    farm(mirror, [1990])
    sparse, full = junes([1995, 1996], freq="6h"), junes(range(1997, 2002), freq="h")
    mirror.hourly("USW0000000A", pd.concat([sparse, full]), lat=40.1)
    assert years_of(xtobias.fetch(FARM, mirror=mirror.folder)[1]) == {"A": [1997, 1998, 1999]}


def test_the_hours_are_those_that_the_reader_gives(mirror):
    mirror.daily(FARM, days("2001-12-01", "2002-01-31"))
    times = pd.date_range("2001-12-01 00:51", "2002-01-31", freq="h")
    values = pd.Series(np.random.default_rng(0).normal(5, 3, len(times)), times)
    mirror.hourly("USW0000000A", values, lat=40.1)
    files = [mirror.folder / psv("USW0000000A", year) for year in (2001, 2002)]
    _, hourly = xtobias.fetch(FARM, mirror=mirror.folder)
    np.testing.assert_array_equal(hourly["tas"], xtobias.read_hourly(files)["tas"])
    np.testing.assert_allclose(
        hourly["tas"].sel(time="2002-01-01T00"), values["2001"].iloc[-1], atol=0.05
    )


@given(st.integers(0, 2**32), st.integers(1, 3))
def test_the_choice_is_that_of_one_who_had_read_every_file(seed, count):
    rng = np.random.default_rng(seed)
    listed = rng.random((8, 4, 12)) < 0.8
    true = listed & (rng.random((8, 4, 12)) < 0.7) & (rng.random((8, 1, 1)) < 0.6)
    true[-1] = listed[-1] = True
    labels, years = pd.Index(list("abcdefgh")), range(1998, 2002)
    counts = {
        (s, y): 750.0 * listed[i, j] for i, s in enumerate(labels) for j, y in enumerate(years)
    }
    coverage, months = Coverage(labels, years, counts), rng.random((4, 12)) < 0.5
    for _ in range(40):
        chosen = coverage.choose(np.arange(8), np.zeros(8, bool), months, count)
        for label, year in list(coverage.to_read(chosen)):
            coverage.learn(label, year, 672.0 * true[labels.get_loc(label), year - 1998])
    expected = np.zeros((8, 4), bool)
    for year, month in zip(*months.nonzero(), strict=True):
        expected[np.flatnonzero(true[:, year, month])[:count], year] = True
    np.testing.assert_array_equal(chosen, expected)


def test_the_history_gives_the_hours_that_the_record_lacks(mirror):
    mirror.daily(FARM, days("2001-06-01", "2001-06-12", hour=[""] * 11 + ["0800"]))
    mirror.hourly("USW0000000A", junes([2001]), lat=40.1)
    mirror.history(
        (FARM, "00010101", 20010602, "1700"),
        (FARM, 20010602, 20010603, "0000"),
        (FARM, 20010604, 20010604, "9999"),
        (FARM, 20010605, 20010605, "3030"),
        (FARM, 20010606, 20010606, "SS"),
        (FARM, 20010607, 20010609, "0630"),
        (FARM, 20010608, 20010608, "1800"),
        (FARM, 20010611, 99991231, "2400"),
        (FARM, 19000101, 99991231, "0500", "PRECIP", "COOP SOD"),
        (FARM, 19000101, 99991231, "0500", "TEMP", "COOP HPD"),
        ("USC00110002", 19000101, 99991231, "0500"),
    )
    daily, _ = xtobias.fetch(FARM, mirror=mirror.folder)
    unknown = np.nan
    expected = [17, 24, 24, unknown, unknown, unknown, 6.5, unknown, 6.5, unknown, 24, 8]
    np.testing.assert_array_equal(daily["obs_hour"][0], expected)
    assert daily.attrs["days_with_hour_from_history"] == 6


@pytest.fixture
def region(mirror):
    farm(mirror, [2001, 2002], name="NEAR, IL")
    farm(mirror, [2002], "USC00110002", lat=40.1)
    farm(mirror, [2001], "FJ000000003", lat=-17, lon=-179.5)
    mirror.daily("US1IL000004", days("2001-06-01", "2001-06-03")[[]].assign(PRCP=1.0))
    mirror.hourly("USW0000000A", junes([2001, 2002]), lat=40.2)
    return {"mirror": mirror.folder}


def test_stations_are_found_near_a_point_or_in_a_box(region):
    def found(**where):
        return xtobias.find_stations(**where, **region)["station"].to_numpy().tolist()

    near = xtobias.find_stations(near=(40.09, -90), **region)
    assert near["name"].to_numpy().tolist() == ["A FARM", "NEAR, IL"]
    np.testing.assert_allclose(near["distance"], [1.11, 10.01], atol=0.01)
    assert found(near=(40, -90), radius=5) == found(near=(40, 270), end=2001) == [FARM]
    assert found(box=(179, -20, -179, 0)) == ["FJ000000003"]
    assert len(found(box=(-180, -90, 180, 90))) == 3
    assert found(near=(0, 0)) == []
    daily, hourly = xtobias.fetch(box=(-91, 39, -89, 41), start="2002-06-02", **region)
    assert dict(daily.sizes) == {"station": 2, "time": 2}
    assert years_of(hourly) == {"A": [2002]}


def test_a_station_that_is_left_out_is_named(region):
    with pytest.warns(xtobias.TobiasWarning, match="USC00110002"):
        daily, _ = xtobias.fetch([FARM, "USC00110002"], end=2001, **region)
    assert daily["time"][-1] == np.datetime64("2001-06-03")
    (region["mirror"] / DAILY / "by_station/USC00110002.csv.gz").unlink()
    with pytest.warns(xtobias.TobiasWarning, match="lacks 1 of the daily records.*USC00110002"):
        xtobias.fetch([FARM, "USC00110002"], **region)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ids": "../../etc/x"}, "not a GHCN-Daily id"),
        ({"ids": []}, "not a GHCN-Daily id"),
        ({"ids": "USC00119999"}, "has no station USC00119999"),
        ({"ids": "US1IL000004"}, "measure temperature"),
        ({"ids": "FJ000000003"}, "no hourly temperatures within 500 km"),
        ({"ids": FARM, "start": 2010}, "span 2001-06-01 to 2002-06-03"),
        ({"ids": FARM, "start": 2002, "end": 2001}, "is after"),
        ({"ids": FARM, "start": "01/02/2001"}, "not a date"),
        ({"ids": FARM, "near": (40, -90)}, "not both"),
        ({"near": (-100, 40)}, "the lat of near"),
        ({"box": (0, 1)}, "west, south, east, north"),
        ({"near": (0, 0)}, "No station there"),
    ],
)
def test_bad_requests_name_their_cause(region, options, cause):
    with pytest.raises(ValueError, match=cause):
        xtobias.fetch(**options, **region)


def test_the_published_files_pass_for_whole(real_data, mirror):
    formats = real_data / "formats"
    shutil.copy(formats / "ghcnh/ghcnh-station-list.csv", mirror.folder / HOURLY / "doc")
    listed = catalogue.hourly_stations(Archives(mirror.folder))
    assert len(listed) > 25_000
    np.testing.assert_allclose(listed.loc["USW00024135"], [45.96, -112.50, 1678], rtol=0.002)
    record = formats / "ghcnd_by_station/US1CAAL0022.csv.gz"
    assert layout.daily_record("US1CAAL0022").is_whole(record)
    assert not layout.daily_record(FARM).is_whole(record)
    assert layout.hourly_record("", 2025, "psv").is_whole(
        formats / "ghcnh/GHCNh_USW00024135_por.psv"
    )


def test_parquet_is_preferred_to_text(mirror):
    pytest.importorskip("pyarrow")
    farm(mirror, [2001, 2002])
    mirror.hourly("USW0000000A", junes([2001, 2002]), lat=40.1)
    mirror.hourly("USW0000000G", junes([2001], np.nan), lat=40.01)
    for label in ("USW0000000A", "USW0000000G"):
        table = pd.read_csv(mirror.folder / psv(label, 2001), sep="|")
        table["temperature"] += 1
        (path := mirror.folder / psv(label, 2001).replace("psv", "parquet")).parent.mkdir(
            exist_ok=True
        )
        table.to_parquet(path)
    _, hourly = xtobias.fetch(FARM, mirror=mirror.folder)
    assert hourly["tas"].groupby("time.year").mean().to_numpy().tolist() == [[16, 15]]


def test_a_file_with_no_reports_gives_way(mirror):
    farm(mirror, [2001])
    mirror.hourly("USW0000000A", junes([2001]), lat=40.1, absent=[2001])
    mirror.add(psv("USW0000000A", 2001), PSV)
    mirror.hourly("USW0000000B", junes([2001]), lat=40.2)
    assert years_of(xtobias.fetch(FARM, mirror=mirror.folder, neighbours=1)[1]) == {"B": [2001]}
