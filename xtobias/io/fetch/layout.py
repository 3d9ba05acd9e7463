"""Where NCEI publishes each file, how long a copy stays current, and how a whole one looks."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import IO, cast

NCEI = "https://www.ncei.noaa.gov"
# An id becomes part of a path, so nothing else may pass for one.
is_id = re.compile(r"[A-Z]{2}[A-Za-z0-9_-]{9}").fullmatch

DAY = 86400.0
_DAILY = "pub/data/ghcn/daily"
_HOURLY = "oa/global-historical-climatology-network/hourly"
_TAIL_BYTES = 2**16


@dataclass(frozen=True)
class Published:
    """A file under NCEI's root.

    A copy is current for `lifetime` seconds, or for good if it was made after the time `settled`.
    """

    path: str
    is_whole: Callable[[Path], bool]
    lifetime: float = DAY
    settled: float = float("inf")


def daily_record(station: str) -> Published:
    """Return all the days of one GHCN-Daily station."""
    check = partial(_is_table, first=rf'"?({station}|ID)"?,', last=rf'"?{station}"?(,[^,]*){{7}}')
    return Published(f"{_DAILY}/by_station/{station}.csv.gz", check)


def hourly_record(station: str, year: int, kind: str) -> Published:
    """Return one GHCNh station-year, as "psv" or "parquet"."""
    path = f"{_HOURLY}/access/by-year/{year}/{kind}/GHCNh_{station}_{year}.{kind}"
    settled = datetime(year + 1, 7, 1, tzinfo=UTC).timestamp()
    return Published(path, _is_parquet if kind == "parquet" else _is_psv, settled=settled)


def _ends(path: Path) -> tuple[str, str]:
    """Return a text file's first and last lines, or none if its compression is damaged."""
    try:
        with _open(path) as file:
            first = tail = file.readline(_TAIL_BYTES)
            while block := file.read(2**20):
                tail = tail[-_TAIL_BYTES:] + block
    except (EOFError, gzip.BadGzipFile, zlib.error):
        return "", ""
    last = tail.rstrip(b"\r\n").rpartition(b"\n")[2]
    return first.decode("utf-8-sig", "replace"), last.decode("utf-8", "replace")


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        is_compressed = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if is_compressed else path.open("rb")


def _is_table(path: Path, first: str, last: str) -> bool:
    return all(map(re.match, (first, last), _ends(path)))


def _is_psv(path: Path) -> bool:
    first, last = _ends(path)
    return first.lower().startswith("station") and first.count("|") == last.count("|") > 0


def _is_parquet(path: Path) -> bool:
    content = path.read_bytes()
    return len(content) > 8 and content[:4] == content[-4:] == b"PAR1"


def _list(path: str, first: str, last: str | None = None) -> Published:
    return Published(path, partial(_is_table, first=first, last=last or first), 30 * DAY)


_PLACED = r"\S{11} +-?[\d.]+ +-?[\d.]+ +"
DAILY_STATIONS = _list(f"{_DAILY}/ghcnd-stations.txt", _PLACED + r"-?\d+\.\d")
DAILY_INVENTORY = _list(f"{_DAILY}/ghcnd-inventory.txt", _PLACED + r"\S{4} \d{4} \d{4}")
HOURLY_STATIONS = _list(
    f"{_HOURLY}/doc/ghcnh-station-list.csv", r'"?GHCN\w*"?,"?LAT', r"([^,]*,){3}[^,]*"
)
HOURLY_INVENTORY = _list(
    f"{_HOURLY}/doc/ghcnh-inventory.txt", r"\s*GHCNh_ID\s+YEAR\s+JAN", r"\s*\S+(\s+\S+){13}"
)
HOUR_HISTORY = Published("access/homr/file/phr.txt.zip", zipfile.is_zipfile, 30 * DAY)
