"""Made-up copies of NOAA's archives, in a folder and behind a server on loopback."""

import gzip
import threading
import zipfile
from collections import defaultdict
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd

import tests.offline  # noqa: F401

DAILY = "pub/data/ghcn/daily"
HOURLY = "oa/global-historical-climatology-network/hourly"
PSV = (
    "Station_ID|Station_name|Year|Month|Day|Hour|Minute|Latitude|Longitude|Elevation|temperature|"
    "temperature_Measurement_Code|temperature_Quality_Code|temperature_Report_Type|"
    "temperature_Source_Code|temperature_Source_Station_ID|precipitation"
)


class Mirror:
    """Each call adds a station's files, and its lines in the lists."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.add(
            f"{HOURLY}/doc/ghcnh-station-list.csv", "GHCN_ID,LATITUDE,LONGITUDE,ELEVATION,NAME"
        )
        months = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
        self.add(f"{HOURLY}/doc/ghcnh-inventory.txt", f"GHCNh_ID YEAR {months}")

    def add(self, path, *lines):
        (file := self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        with (gzip.open if path.endswith(".gz") else open)(file, "at", encoding="utf-8") as out:
            out.write("".join(f"{line}\n" for line in lines))

    def daily(self, label, days, lat=40.0, lon=-90.0, name="A FARM"):
        """`days` has a column for each element in °C, and perhaps the `hour` as text."""
        place = f"{label} {lat:8.4f} {lon:9.4f}"
        self.add(f"{DAILY}/ghcnd-stations.txt", f"{place} {210.0:6.1f} IL {name:30}".ljust(85))
        hours = days.get("hour", pd.Series("", days.index))
        for element, values in days.drop(columns="hour", errors="ignore").items():
            values = values.dropna()
            years = f"{values.index[0].year} {values.index[-1].year}"
            self.add(f"{DAILY}/ghcnd-inventory.txt", f"{place} {element} {years}")
            rows = (
                f"{label},{day:%Y%m%d},{element},{round(10 * value)},,,7,{hours[day]}"
                for day, value in values.items()
            )
            self.add(f"{DAILY}/by_station/{label}.csv.gz", *rows)

    def hourly(self, label, reports, lat=40.0, lon=-90.0, absent=()):
        """`reports` are temperatures by time, and NaN where a report has only rain."""
        self.add(f"{HOURLY}/doc/ghcnh-station-list.csv", f"{label},{lat:.4f},{lon:.4f},200.0,FIELD")
        for year, part in reports.groupby(reports.index.year):
            counts = np.bincount(part.index.month - 1, minlength=12)
            inventory = f"{label} {year}" + "".join(f"{count:7}" for count in counts)
            self.add(f"{HOURLY}/doc/ghcnh-inventory.txt", inventory)
            stamps = part.index.strftime("%Y|%m|%d|%H|%M")
            rows = (
                f"{label}|FIELD|{stamp}|{lat}|{lon}|200.0|{value:.1f}||1|FM15|343|0|0.0"
                for stamp, value in zip(stamps, part.to_numpy(), strict=True)
            )
            if year not in absent:
                self.add(psv(label, year), PSV, *(row.replace("|nan|", "||") for row in rows))

    def history(self, *spells):
        """Each spell is an id, two dates, an hour, and perhaps an element and a programme."""
        lines = []
        for label, begin, end, hour, *kind in spells:
            element, programme = kind or ("TEMP", "COOP SOD")
            line = f"{'':85}{label:20} {begin} {end} {element:10} {programme:30}"
            lines.append(f"{line:197}{hour:8} MORE\n")
        (file := self.folder / "access/homr/file/phr.txt.zip").parent.mkdir(parents=True)
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("PHR_202612.txt", "".join(lines))


def psv(label, year):
    return f"{HOURLY}/access/by-year/{year}/psv/GHCNh_{label}_{year}.psv"


def days(start, end, **more):
    """A steady record."""
    return pd.DataFrame({"TMAX": 20.0, "TMIN": 10.0, **more}, pd.date_range(start, end))


def reports(start, end, value=15.0, freq="h"):
    return pd.Series(value, pd.date_range(start, f"{end} 23:59", freq=freq))


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        path = self.path.lstrip("/")
        self.server.asked.append(path)
        faults = self.server.faults[path]
        return faults.pop(0)(self) if faults else super().do_GET()

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    @property
    def content(self):
        return Path(self.translate_path(self.path)).read_bytes()

    def log_message(self, *args):
        pass


@contextmanager
def served(folder):
    """Yield a server, which lists what it was `asked`, and first plays each path's `faults`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.asked, server.faults = [], defaultdict(list)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
