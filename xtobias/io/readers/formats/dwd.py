"""The Deutscher Wetterdienst's Climate Data Center: daily, hourly and ten-minute values.

A station's position, and the day and the clock of each of its eras, stand in other files of its
zip. The clocks are UTC, MEZ (an hour east) and MOZ (the sun's mean time at the station).
"""

import html
import re
from collections.abc import Iterator

import numpy as np

from xtobias.io.readers.formats.description import Format, Windows
from xtobias.io.readers.limits import MAX_LINE
from xtobias.io.readers.sources.source import TextFile
from xtobias.io.readers.tables.clocks import standard_time
from xtobias.io.readers.tables.rows import Cells, Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.cells import to_number
from xtobias.io.readers.text.dates import DAY
from xtobias.io.readers.text.names import key
from xtobias.io.readers.windows import UTC, DayWindow
from xtobias.numerics.common.arrays import Bools, Floats

_PLACES = ("Metadaten_Geographie_{}.txt", "Stationsmetadaten_*_{}_*.txt")
_ERAS = ("Metadaten_Parameter_*_{}.txt", "Beschreibung_*_Element_{}.html")
# As in "21:30 VT. - 21:30 MEZ (bis 1986 MOZ)", where VT is the day before.
_WINDOW = re.compile(
    r"(?P<first>\d\d?):\d\d( VT\.?)? ?- ?(?P<hour>\d\d?):(?P<minute>\d\d)(?P<next> FT\.?)? "
    r"(?P<clock>UTC|MEZ|MOZ)( \(bis (?P<until>\d{4}) (?P<earlier>UTC|MEZ|MOZ)\))?"
)
# Ten-minute values have been on UTC since 2000, and hours since the change of routine in 2001.
_TEN_MINUTES_UTC, _HOURS_UTC = "2000-01-01", "2001-04-01"


def _clean(cells: Cells, table: Table) -> None:
    if "station" in cells:
        cells["station"] = cells["station"].rewrite(lambda word: word.lstrip("0"))


def _records(rows: Rows, patterns: tuple[str, ...], label: str) -> Iterator[list[str]]:
    """Yield the cells of each line on a station, from the files that came with its data."""
    for pattern in patterns if label.isdigit() else ():
        for source in rows.table.source.beside(pattern.format(label.zfill(5))):
            for line in _html_rows(source) if pattern.endswith("html") else source.lines():
                cells = [cell.strip() for cell in line.split(";")]
                if cells[0].lstrip("0") == label:
                    yield cells


def _html_rows(source: TextFile) -> Iterator[str]:
    with source.open() as file:
        page = file.read(MAX_LINE).decode("latin-1")
    for row in re.split("(?i)<tr", page):
        cells = (re.sub("<[^<>]*>", "", f"<{cell}") for cell in re.split("(?i)<td", row)[1:])
        yield ";".join(" ".join(html.unescape(cell).replace(";", ",").split()) for cell in cells)


def _place(rows: Rows) -> None:
    for label in rows["station"].words:
        sites = [cells for cells in _records(rows, _PLACES, label) if len(cells) > 4]
        if sites:
            height, lat, lon = map(to_number, max(sites, key=lambda cells: cells[4])[1:4])
            rows.intake.positions.setdefault(label, (lat, lon, height))


def _since(rows: Rows, date: str) -> Bools:
    return rows.seconds >= np.datetime64(date, "D").astype(int) * DAY


def _eras(rows: Rows, parameter: str) -> Iterator[tuple[str, Bools, str]]:
    """Yield each station, the rows of one of its eras, and the remark on that era's times."""
    dates = (rows.seconds // DAY).astype(int).astype("datetime64[D]").astype(str)
    dates = np.strings.replace(dates, "-", "")
    for code, label in enumerate(rows["station"].words):
        for cells in _records(rows, _ERAS, label):
            span = [cell for cell in cells if re.fullmatch(r"\d{8}", cell)]
            if parameter in cells and len(span) == 2 and len(cells) > 8:
                within = (rows["station"].codes == code) & (dates >= span[0]) & (dates <= span[1])
                yield label, within, cells[8]


def _windows(rows: Rows) -> Windows:
    windows = {}
    for element, parameter in (("tasmax", "TXK"), ("tasmin", "TNK")):
        hours, clocks = np.full((2, rows.seconds.size), np.nan)
        for label, within, remark in _eras(rows, parameter):
            day = _WINDOW.search(remark)
            if day and int(day["first"]) % 24 == int(day["hour"]) % 24:  # a whole day
                east = {"UTC": UTC, "MEZ": 1, "MOZ": rows.intake.position_of(label)[1] / 15}
                hours[within] = int(day["hour"]) + int(day["minute"]) / 60 + 24 * bool(day["next"])
                clocks[within] = east[day["clock"]]
                if day["until"]:
                    earlier = ~_since(rows, f"{int(day['until']) + 1}-01-01")
                    clocks[within & earlier] = east[day["earlier"]]
        if np.isfinite(hours + clocks).any():
            windows[element] = DayWindow(np.where(np.isnan(clocks), np.nan, hours), clocks)
    return windows


def _clock(rows: Rows) -> Floats:
    if key(rows["tas"].name) == "tt10":
        return np.where(_since(rows, _TEN_MINUTES_UTC), UTC, 1)
    east = np.where(_since(rows, _HOURS_UTC), UTC, np.nan)
    for _, within, remark in _eras(rows, "TT_TU"):
        if len(clocks := set(re.findall("UTC|MEZ", remark))) == 1:
            east[within] = UTC if "UTC" in clocks else 1
    if rows.intake.options.tz and np.isnan(east).any():
        east = np.where(np.isnan(east), standard_time(rows), east)
    rows.stamps.refuse(
        np.isnan(east),
        "which may be on MEZ or on UTC. Read the whole zip file, which says, or pass tz=1 or "
        "tz='UTC'.",
    )
    return east


_COMPANIONS = ("*etadaten_*", "Beschreibung_*", "Protokoll_*")
_LABELS = {"station": "STATIONS_ID", "time": "MESS_DATUM"}

DAILY = Format(
    name="the DWD",
    marks=("STATIONS_ID", "MESS_DATUM"),
    companions=_COMPANIONS,
    columns=_LABELS
    | {"tasmax": "TXK|LUFTTEMPERATUR_MAXIMUM", "tasmin": "TNK|LUFTTEMPERATUR_MINIMUM"},
    unit="degC",
    windows=_windows,
    zone="UTC",
    clean=_clean,
    complete=_place,
)
HOURLY = Format(
    name="the DWD",
    marks=("STATIONS_ID", "MESS_DATUM"),
    companions=_COMPANIONS,
    columns=_LABELS | {"tas": "TT_TU|TT_10"},
    unit="degC",
    clock=_clock,
    clean=_clean,
    complete=_place,
)
