"""Zip files, workbooks, Parquet, DataFrames and URLs give what the same table gives as text."""

import datetime
import gzip
import sys
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from xtobias import TobiasWarning, read_daily, read_hourly
from xtobias.io.readers import limits
from xtobias.stations.variables import find_temperatures

TEXT = "station,date,tmax (°C),tmin (°C)\n7,2020-01-12,10.1,-1.5\n7,2020-01-14,11.0,\n"
FRAME = pd.DataFrame(
    {
        "station": [7, 7],
        "date": pd.to_datetime(["2020-01-12", "2020-01-14"]),
        "tmax (°C)": np.array([10.1, 11], np.float32),
        "tmin (°C)": pd.array([-1.5, None], "Float64"),
    }
)


def assert_is_the_record(daily):
    daily = daily.sel(station="7")
    assert daily.time.dt.day.values.tolist() == [12, 13, 14]
    assert_array_equal([daily.tasmax, daily.tasmin], [[10.1, nan, 11], [-1.5, nan, nan]])
    assert "obs_hour" not in daily


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index(["station", "date"]),
        FRAME.set_index("date").rename_axis(None).tz_localize("Asia/Tokyo"),
        FRAME.assign(date=FRAME.date.dt.date, station=FRAME.station.astype(float)),
        FRAME.assign(date=[20200112, 20200114], station=pd.Categorical(["7", "7"])),
    ],
)
def test_a_dataframe_and_its_parquet_file(frame, tmp_path):
    assert_is_the_record(read_daily(frame))
    frame.to_parquet(tmp_path / "record")
    assert_is_the_record(read_daily(tmp_path / "record"))


def test_a_wide_dataframe_takes_its_unit_from_its_attributes():
    times = pd.date_range("2020-07-01 13:00", periods=2, freq="h", tz="America/Chicago")
    frame = pd.DataFrame({"Ames": [50, 59], "Boone": [41, nan]}, times)
    frame.attrs["units"] = "degF"
    hourly = read_hourly(frame)
    assert hourly.time.dt.hour.values.tolist() == [18, 19]
    assert_allclose(hourly.tas.sel(station=["Ames", "Boone"]), [[10, 15], [5, nan]])
    with pytest.raises(ValueError, match="no rows"):
        read_hourly(frame[:0])


def test_a_result_survives_a_round_trip_through_pandas(write):
    header = "NUM_POSTE;LAT;LON;AAAAMMJJ;TN;TX"
    daily = read_daily(write(header, "67000001;48.5;7.5;20240101;1;5"))
    xr.testing.assert_equal(read_daily(daily.to_dataframe(), units="degC"), daily)


@pytest.mark.parametrize("label", ["STATION", "Station_ID"])
def test_ghcnh_as_parquet_leaves_out_summaries(tmp_path, label):
    reports = [
        "FM15-METAR-Aviation-routine-wx",
        "BOGUS",
        "SOD-ASOS-AWOS",
        "SOM",
        "COOPD-USCOOP-SOD",
    ]
    frame = pd.DataFrame(
        {
            label: "USW00099001",
            "DATE": [f"2020-01-01T0{hour}:00:00" for hour in range(7)],
            "LATITUDE": 41.0,
            "LONGITUDE": -93.0,
            "temperature": ["1.5", "2", "3", "4", "5", "6", "7"],
            "temperature_Quality_Code": ["5", None, None, None, None, "s", None],
            "temperature_Report_Type": [*reports, "FM12", "SAO-Airway"],
        }
    )
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "a.psv", sep="|", index=False)
    for name in ("a.parquet", "a.psv"):
        hourly = read_hourly(tmp_path / name).sel(station="USW00099001")
        assert_array_equal(hourly.tas, [1.5, nan, nan, nan, nan, nan, 7])
        assert (hourly.left_out_rows, hourly.masked_failed_quality, hourly.lat) == (4, 1, 41)


def test_a_zip_file_holds_any_kind_and_says_what_it_left_out(tmp_path):
    header, first, _ = TEXT.splitlines()
    members = {
        "a/first.csv.gz": gzip.compress(f"{header}\n{first}".encode()),
        "b/second.parquet": FRAME[1:].to_parquet(),
        "__MACOSX/._first.csv": b"\0\5",
        "README.txt": "Read at the gate.",
    }
    with pytest.warns(TobiasWarning, match=r"hold no record: 1. First: .*all.zip/README.txt"):
        assert_is_the_record(read_daily(zipped(tmp_path / "all.zip", members)))
    with pytest.raises(ValueError, match=r"README\.txt is in no known format"):
        read_daily(zipped(tmp_path / "none.zip", {"README.txt": "Nothing."}))
    with pytest.raises(ValueError, match="within another"):
        read_daily(zipped(tmp_path / "two.zip", {"a.zip": (tmp_path / "all.zip").read_bytes()}))


def test_a_workbook_has_titles_typed_cells_and_a_sheet_for_each_station(tmp_path):
    day, hour = datetime.datetime(2020, 1, 12), datetime.time(7, 30)
    rows = [["Garden, north"], [], ["date", "tmax (°C)", "obs hour", "tmin (°C)"]]
    path = workbook(
        tmp_path / "book.xlsx",
        Ames=[*rows, [day, 10.1, hour]],
        Boone=[*rows, ["2020-01-12", "9,5", datetime.timedelta(hours=24), -1]],
    )
    daily = read_daily(path).sel(station=["Ames", "Boone"], time="2020-01-12")
    assert_array_equal([daily.tasmax, daily.tasmin], [[10.1, 9.5], [nan, -1]])
    assert_array_equal(daily.obs_hour, [7.5, 24])
    alone = workbook(tmp_path / "Garden.xlsx", Readings=[*rows, [day, 10.1]])
    assert read_daily(alone).station.item() == "Garden"


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    path = workbook(tmp_path / "book.xlsx", Ames=[["date"]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match="pip install openpyxl"):
        read_daily(path)


def test_containers_obey_the_limits(tmp_path, monkeypatch):
    rows = 2_000_000
    same = pa.table({"date": np.full(rows, 20200101, np.int32), "tmax_c": np.zeros(rows, np.int8)})
    pq.write_table(same, tmp_path / "runs.parquet")
    zipped(tmp_path / "runs.zip", {"a.csv": b"7" * 5_000_000})
    zipped(tmp_path / "runs.xlsx", {"xl/workbook.xml": b" " * 5_000_000})
    for name in ("runs.parquet", "runs.zip", "runs.xlsx"):
        with pytest.raises(ValueError, match=f"{name} expands over 300 times"):
            read_daily(tmp_path / name)
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match=r"two\.zip holds over"):
        read_daily(zipped(tmp_path / "two.zip", {"a.csv": TEXT, "b.csv": TEXT}))


@pytest.mark.parametrize("suffix", ["parquet", "zip", "xlsx"])
def test_a_container_that_is_cut_short_is_named(tmp_path, suffix):
    whole = (
        FRAME.to_parquet()
        if suffix == "parquet"
        else zipped(tmp_path / "z", {"a": TEXT}).read_bytes()
    )
    (path := tmp_path / f"cut.{suffix}").write_bytes(whole[:-30])
    with pytest.raises(ValueError, match=f"cut.{suffix} is .*cut short"):
        read_daily(path)


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        if "busy" in self.path:
            self.send_error(503)
        elif "short" in self.path:
            self.send_response(200)
            self.send_header("Content-Length", str(len(TEXT) + 100))
            self.end_headers()
            self.wfile.write(TEXT.encode())
        else:
            super().do_GET()

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as running:
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_web_addresses(server, tmp_path, monkeypatch):
    zipped(tmp_path / "record.zip", {"record.csv": TEXT})
    assert_is_the_record(read_daily(f"{server}/record.zip?token=secret"))
    with pytest.raises(FileNotFoundError, match=r"/absent\.csv\. Check"):
        read_daily(f"{server}/absent.csv?token=secret")
    with pytest.raises(OSError, match=r"could not be fetched \(503\)"):
        read_daily(f"{server}/busy.csv")
    with pytest.raises(OSError, match="could not be fetched"):
        read_daily(f"{server}/short.csv")
    monkeypatch.setattr(limits, "MAX_BYTES", 50)
    with pytest.raises(ValueError, match="holds over"):
        read_daily(f"{server}/record.zip")


@pytest.mark.filterwarnings("ignore:The data type", "ignore:Consolidated")
def test_patterns_and_stores_in_another_file_system():
    memory = fsspec.filesystem("memory")
    memory.pipe("/readers/record.csv", TEXT.encode())
    try:
        daily = read_daily("memory://readers/*.csv")
        assert_is_the_record(daily)
        daily.to_zarr("memory://readers/record.zarr")
        lazy = read_daily("memory://readers/record.zarr")
        assert lazy.tasmax.chunks is not None
        assert_is_the_record(lazy)
    finally:
        memory.rm("/readers", recursive=True)


def test_a_method_takes_a_column_s_own_unit_before_the_frame_s():
    frame = pd.DataFrame({"station": [7], "time": FRAME["date"][:1], "temp": 10.0, "temp_f": 50.0})
    frame.attrs["units"] = "degC"
    assert_allclose(find_temperatures(frame, ("tas",), names={"tas": "temp_f"})["tas"], [[10]])
