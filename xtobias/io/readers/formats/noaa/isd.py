"""The Integrated Surface Database: fixed-width, Lite and global-hourly CSV.

Its format document gives tenths of °C on UTC, with the codes 2 and 6 for suspect values, and 3 and
7 for erroneous ones.
"""

import re
from dataclasses import replace

from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.headers import Head
from xtobias.io.readers.tables.rows import Cells
from xtobias.io.readers.tables.table import Table, fixed_width
from xtobias.io.readers.text.labels import isd_label
from xtobias.io.readers.text.names import TENTHS
from xtobias.io.readers.windows import UTC

NCEI_LABELS = {"station": "STATION", "time": "DATE", "elevation": "ELEVATION"}
NCEI_LABELS |= {"lat": "LATITUDE", "lon": "LONGITUDE"}
SUMMARIES = "SOD|SOM|COOPD|BOGUS"

_FIELDS = {"station": (5, 15), "year": (16, 19), "month": (20, 21), "day": (22, 23)}
_FIELDS |= {"hour": (24, 25), "minute": (26, 27), "lat": (29, 34), "lon": (35, 41)}
_FIELDS |= {"report": (42, 46), "elevation": (47, 51), "tas": (88, 93)}
_LITE_FIELDS = {"year": (1, 4), "month": (6, 7), "day": (9, 10), "hour": (12, 13)}
_LITE_FIELDS |= {"tas": (14, 19), "dew": (20, 25)}


def _locate(source: DataSource, head: Head) -> Table | None:
    is_isd = re.match(r"\d{4}\w{6}\d{17}.[+-]\d{5}[+-]\d{6}", head[0][1])
    return fixed_width(source, _FIELDS) if is_isd else None


def _locate_lite(source: DataSource, head: Head) -> Table | None:
    is_lite = re.match(r"\d{4}( [ \d]\d){3}([ -][ \d-]{4}\d){8}\s*$", head[0][1])
    return fixed_width(source, _LITE_FIELDS) if is_lite else None


def _clean(cells: Cells, table: Table) -> None:
    """Split a cell such as "+0123,1" into its value and its quality code."""
    cells["tas"].refuse_damage(r"[+-]\d{4}\w" if table.spans else r"([+-]\d{4},\w)?")
    cells["tas_quality"] = cells["tas"].rewrite(lambda word: word[-1:])
    cells["tas"] = cells["tas"].rewrite(lambda word: word[:5])
    if "station" in cells:
        cells["station"] = cells["station"].rewrite(isd_label)
    for role in ("lat", "lon") if table.spans else ():
        cells[role] = cells[role].rewrite(lambda w: w if w.startswith("+999") else f"{w}e-3")


def _clean_lite(cells: Cells, table: Table) -> None:
    """Take the station from the file's name, which alone has it."""
    for role in ("tas", "dew"):  # the dew point shows that the temperature was not cut short
        cells[role].refuse_damage(r"-?\d+")
    if named := re.search(r"[A-Z\d]\d{5}-\d{5}", table.source.name):
        cells["station"] = cells["tas"].filled_with(named[0])


FIXED_WIDTH = Format(
    name="ISD",
    locate=_locate,
    columns={role: role for role in _FIELDS},
    unit=TENTHS,
    clock=UTC,
    failed="[2367]",
    summaries=SUMMARIES,
    clean=_clean,
)
LITE = replace(
    FIXED_WIDTH,
    locate=_locate_lite,
    columns={role: role for role in _LITE_FIELDS},
    clean=_clean_lite,
)
GLOBAL_HOURLY = replace(
    FIXED_WIDTH,
    locate=None,
    marks=("DATE", "TMP"),
    first_row=r"(?m)^[+-]\d{4},\w$",
    columns={**NCEI_LABELS, "report": "REPORT_TYPE", "tas": "TMP"},
)
