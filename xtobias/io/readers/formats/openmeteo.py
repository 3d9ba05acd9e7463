"""Open-Meteo's CSV: a table of places, and then one of hours, one of days, or both.

All of a place's times have its one `utc_offset_seconds`, whatever the season. A day's extremes are
those of its hourly values, from 00:00 to 23:00.
"""

import re
from dataclasses import replace
from functools import partial

from xtobias.io.readers.formats.description import Format, Windows, places
from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.headers import Head, tables_headed
from xtobias.io.readers.tables.rows import Cells, Rows
from xtobias.io.readers.tables.table import Table, split
from xtobias.io.readers.text.cells import to_number
from xtobias.io.readers.text.names import key
from xtobias.io.readers.windows import EXTREMES, DayWindow
from xtobias.numerics.common.arrays import Floats

_PLACE = {"lat": "latitude", "lon": "longitude", "elevation": "elevation"}
_PLACE["offset"] = "utc_offset_seconds"
_is_header = re.compile(r"(^|.*[,;\t|])[\s\"]*time\b", re.IGNORECASE).match


def _locate(temperature: str, source: DataSource, head: Head) -> Table | None:
    """Find the table that has a temperature. Its notes are the table of places."""
    listed = next(tables_headed(source, head[:9], lambda line: "offset" in line.lower()), None)
    if listed is None or not places(listed, _PLACE["offset"]):
        return None
    headers, notes = [], []
    for number, line in enumerate(source.lines(), 1):
        if "time" in line.lower() and _is_header(line):
            headers.append((number, split(line, listed.separator)))
        elif not headers and number >= listed.start:
            notes.append(line)
    stops = [*(number - 1 for number, _ in headers[1:]), None]
    tables = (
        Table(source, header, listed.separator, start, notes=notes, stop=stop)
        for (start, header), stop in zip(headers, stops, strict=False)
    )
    return next((table for table in tables if places(table, temperature)), None)


def _clean(cells: Cells, table: Table) -> None:
    """Give each row the position and offset of its place."""
    header, *lines = filter(None, (split(line, table.separator) for line in table.notes))
    listed = [dict(zip(map(key, header), line, strict=False)) for line in lines]
    by_id = {p.get("locationid", ""): p for p in listed if p.get(key(_PLACE["offset"]))}
    ids = cells.pop("place", None) or cells["time"].filled_with(next(iter(by_id), ""))
    is_placed = ids.test(by_id.__contains__)
    ids.refuse(~is_placed, "but no line above gives its offset. Download the file again.")
    for role, name in _PLACE.items():
        words = {each: place.get(key(name), "") for each, place in by_id.items()}
        cells.setdefault(role, replace(ids.rewrite(words.__getitem__), name=name))
    if len(by_id) > 1:
        cells.setdefault("station", ids.rewrite(lambda word: f"{table.source.stem} {word}"))
    for element in cells.keys() & EXTREMES:
        cells[f"{element}_quality"] = ids.filled_with("sampled")


def _clock(rows: Rows) -> Floats:
    east = rows["offset"].map(to_number) / 3600
    rows["offset"].refuse(~(abs(east) <= 14), "not an offset from UTC. Download the file again.")
    return east


def _windows(rows: Rows) -> Windows:
    return dict.fromkeys(EXTREMES, DayWindow(23, _clock(rows)))


DAILY = Format(
    name="Open-Meteo",
    locate=partial(_locate, "temperature_2m_max|temperature_2m_min"),
    columns={"place": "location_id", "time": "time"}
    | {"tasmax": "temperature_2m_max", "tasmin": "temperature_2m_min"},
    windows=_windows,
    sampled="sampled",
    clean=_clean,
)
HOURLY = Format(
    name="Open-Meteo",
    locate=partial(_locate, "temperature_2m"),
    columns={"place": "location_id", "time": "time", "tas": "temperature_2m"},
    clock=_clock,
    clean=_clean,
)
