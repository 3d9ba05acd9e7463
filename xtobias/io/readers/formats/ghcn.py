"""GHCN-Daily: its .dly files, and the flags and habits of its CSV forms."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from xtobias.io.readers.archive import Archive
from xtobias.io.readers.sources.files import read_lines
from xtobias.io.readers.tables.layout import Table
from xtobias.io.readers.text.cells import Column, is_missing, to_number
from xtobias.io.readers.text.dates import DAY, days_of, to_hour
from xtobias.io.readers.text.names import TEMPERATURES, TENTHS, key
from xtobias.numerics.common.arrays import Bools, Floats

ELEMENTS = {"TMAX": "tasmax", "TMIN": "tasmin", "TOBS": "tobs"}
ELEMENTS |= {"MDTX": "tasmax_multiday", "DATX": "tasmax_multiday_days"}
ELEMENTS |= {"MDTN": "tasmin_multiday", "DATN": "tasmin_multiday_days"}

is_dly = re.compile(r"[\w-]{11}\d{6}[A-Z][A-Z\d]{3}[ \d-]{4}\d").match
_BY_YEAR = re.compile(r'"?[\w-]{11}"?([,;\t])"?\d{8}"?\1"?[A-Z][A-Z\d]{3}"?\1')
_BY_YEAR_HEADER = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]
_DLY_DAY = [("value", "S5"), ("measurement", "S1"), ("quality", "S1"), ("source", "S1")]
_DLY_LINE = np.dtype(
    [("id", "S11"), ("year", "S4"), ("month", "S2"), ("element", "S4"), ("days", _DLY_DAY, 31)]
)
_FLAG_NAMES = (("mflag", "qflag", "sflag"), ("measurementflag", "qualityflag", "sourceflag"))


def read_dly(path: Path, archive: Archive) -> None:
    """Read a .dly file, which has a line for each month of each element."""
    lines: list[bytes] = []
    labels: dict[str, None] = {}
    for number, line in enumerate(read_lines(path), 1):
        # An editor may have trimmed the last day's three blank flags.
        if line.strip() and not (is_dly(line) and 266 <= len(line.rstrip()) <= 269):
            raise ValueError(f"{path}, line {number} is not a whole .dly line. Download it again.")
        labels[line[:11].strip()] = None
        if line[17:21] in ELEMENTS:
            lines.append(line.ljust(269).encode())
    archive.number(filter(None, labels))
    months = np.array(lines, "S269").view(_DLY_LINE)
    for code, element in ELEMENTS.items():
        rows = months[months["element"] == code.encode()]
        try:
            values = rows["days"]["value"].astype(float)
        except ValueError as error:
            raise ValueError(f"{path} is damaged ({error}). Download it again.") from None
        year, month = (rows[part].astype(float)[:, None] for part in ("year", "month"))
        days = days_of(year, month, np.arange(1.0, 32))
        present = values != -9999
        if (undated := present & np.isnan(days)).any():
            archive.tally.count("left_out_rows", undated.sum(), f"{path}: {code} on no real date")
            present &= ~undated
        archive.add(
            element,
            archive.number(rows["id"].astype(str).tolist())[present.nonzero()[0]],
            days[present] * DAY,
            values[present] / (10 if element in TEMPERATURES else 1),
            rows["days"]["quality"][present] != b" ",
        )


def by_year_table(path: Path, first_line: str) -> Table | None:
    """Return the layout of a by-year or by-station file, which has no header."""
    if match := _BY_YEAR.match(first_line):
        return Table(path, _BY_YEAR_HEADER, match[1], units={3: TENTHS})
    return None


def flag_columns(header: list[str], at: int, is_only_value: bool) -> dict[str, int]:
    """Find a column's "attributes", or the "quality" and "hour" that follow it."""
    keys = [key(name) for name in header]
    if (attributes := "attributes" if is_only_value else f"{keys[at]}attributes") in keys:
        return {"attributes": keys.index(attributes)}
    # Without NOAA's other flags around it, a quality flag may as well mean "good".
    if tuple(keys[at + 1 : at + 4]) not in _FLAG_NAMES:
        return {}
    has_hour = "".join(keys[at + 4 : at + 5]) in ("obstime", "timeobservation")
    return {"quality": at + 2} | ({"hour": at + 4} if has_hour else {})


def failed(flags: Mapping[str, Column]) -> Bools | bool:
    """Say which values have a quality flag. Every flag marks a failed check."""
    if "attributes" in flags:
        return flags["attributes"].test(lambda word: _attribute(word, 1))
    # "M" is a flag here, not a missing value.
    return "quality" in flags and flags["quality"].test(lambda w: w == "M" or not is_missing(w))


def reading_hours(flags: Mapping[str, Column]) -> Floats | None:
    """Return the hour at which each value was read, if the flags have a place for it."""
    if "attributes" in flags:
        return flags["attributes"].map(lambda word: to_hour(_attribute(word, 3)))
    return flags["hour"].map(to_hour) if "hour" in flags else None


def _attribute(word: str, at: int) -> str:
    return "".join(word.split(",")[at : at + 1]).strip()


def likely_unit(header: list[str], temperatures: list[Column], rain: Column | None) -> str | None:
    """Tell apart NOAA's exports in tenths, in °C and in °F, none of which names its unit."""
    keys = [key(name) for name in header]
    is_export = keys[0] == "station" and "date" in keys and keys[1] in ("name", "stationname")
    is_access = keys[:6] == ["station", "date", "latitude", "longitude", "elevation", "name"]
    is_noaa = header[0] == "STATION" or "datatype" in keys or is_access
    if "qflag" in keys and "datavalue" in keys:
        return TENTHS
    if not is_noaa:
        return None
    amounts = [word for word in rain.words if 0 <= to_number(word) < 9999] if rain else []
    if any(re.search(r"[.,]\d\d", word) for word in amounts):  # inches
        return "degF"
    words = [word for column in temperatures for word in column.words]
    if any(to_number(word) % 1 > 0 for word in words):
        return "degC" if is_export or is_access or "datatype" in keys else None
    if is_access or (any(map(to_number, amounts)) and all(map(str.isdigit, amounts))):
        return TENTHS
    if is_export and keys[1] == "name":
        return "degC" if any("." in word for word in words) else "degF"
    return None
