"""Global Summary of the Day, as .op text or CSV.

Its readme gives °F for days of UTC, and marks with "*" an extreme of the hourly reports. It warns
that the other extremes are the stations' own, whose hours vary by country.
"""

from dataclasses import replace

from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.formats.noaa.isd import NCEI_LABELS
from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.headers import Head
from xtobias.io.readers.tables.rows import Cells
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.labels import isd_label
from xtobias.io.readers.windows import EXTREMES, UTC, DayWindow

# The text's header has no names for the counts that follow each mean.
_HEADER = (
    "STN WBAN DATE TEMP n DEWP n SLP n STP n VISIB n WDSP n MXSPD GUST MAX MIN PRCP SNDP FRSHTT"
)
_COLUMNS = {**NCEI_LABELS, "tasmax": "MAX", "tasmin": "MIN"}


def _locate(source: DataSource, head: Head) -> Table | None:
    starts = (n for n, line in head if line.upper().split()[:3] == ["STN---", "WBAN", "YEARMODA"])
    return next((Table(source, _HEADER.split(), " ", start) for start in starts), None)


def _clean_text(cells: Cells, table: Table) -> None:
    cells.pop("last").refuse_damage("[01]{6}")
    numbers = zip(cells["station"].text(), cells.pop("wban").text(), strict=True)
    cells["station"] = cells["station"].holding(f"{usaf:0>6}-{wban:0>5}" for usaf, wban in numbers)
    for element in cells.keys() & EXTREMES:
        cells[f"{element}_quality"] = cells[element].rewrite(lambda word: word[-1:])
        cells[element] = cells[element].rewrite(lambda word: word.rstrip("*"))


def _clean(cells: Cells, table: Table) -> None:
    if "station" in cells:
        cells["station"] = cells["station"].rewrite(isd_label)


CSV = Format(
    name="GSOD",
    marks=("DATE", "MAX_ATTRIBUTES", "MXSPD|FRSHTT"),
    columns={**_COLUMNS, "tasmax_quality": "MAX_ATTRIBUTES", "tasmin_quality": "MIN_ATTRIBUTES"},
    unit="degF",
    windows=dict.fromkeys(EXTREMES, DayWindow(24, UTC)),
    sampled=r"\*",
    clean=_clean,
)
TEXT = replace(
    CSV,
    locate=_locate,
    skip=r"\s*STN---",
    columns={**_COLUMNS, "station": "STN", "wban": "WBAN", "last": "FRSHTT"},
    clean=_clean_text,
)
