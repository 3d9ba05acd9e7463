"""European Climate Assessment & Dataset, with a file for each station and element.

Each file's head gives tenths of °C, and the quality code 1 for a suspect value. A series may blend
sources that were read at different hours, so no window is stated.
"""

import re

from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.positions import Position, to_degrees
from xtobias.io.readers.tables.rows import Cells, Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.names import TENTHS

# A name may hold commas, so the line is read from both ends.
_LISTED = re.compile(r"\s*(\d+),.*?([+-]\d+:\d\d:\d\d),\s*([+-]\d+:\d\d:\d\d),\s*(-?\d+)")


def _clean(cells: Cells, table: Table) -> None:
    if "station" not in cells and (note := table.note(r"\(STAID:\W*(\d+)")):
        cells["station"] = cells["time"].filled_with(note[1])


def _listed(source: DataSource) -> dict[str, Position]:
    rows = filter(None, map(_LISTED.match, source.lines()))
    return {row[1]: (to_degrees(row[2]), to_degrees(row[3]), _metres(row[4])) for row in rows}


def _metres(word: str) -> float:
    return float(word) if int(word) > -999 else float("nan")


def _place(rows: Rows) -> None:
    intake = rows.intake
    for source in rows.table.source.beside("stations.txt"):
        if source.label not in intake.memo:
            intake.memo[source.label] = _listed(source)
        for label in intake.memo[source.label].keys() & rows["station"].words:
            intake.positions.setdefault(label, intake.memo[source.label][label])


DAILY = Format(
    name="ECA&D",
    marks=("STAID|SOUID", "DATE", "Q_TX|Q_TN"),
    companions=("stations.txt", "sources.txt", "elements.txt", "metadata.txt", "date_timestamp*"),
    columns={"station": "STAID", "time": "DATE", "tasmax": "TX", "tasmin": "TN"}
    | {"tasmax_quality": "Q_TX", "tasmin_quality": "Q_TN"},
    unit=TENTHS,
    failed="[19]",
    clean=_clean,
    complete=_place,
)
