"""GHCN-hourly, versions 1.0 and 1.1, as text or Parquet. It is in °C, on UTC."""

from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.formats.noaa.isd import NCEI_LABELS, SUMMARIES
from xtobias.io.readers.tables.rows import Cells
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.cells import to_number
from xtobias.io.readers.text.names import DATE_PARTS
from xtobias.io.readers.windows import UTC

# In these sources the code 5 means "removed"; in the others it means "passed".
_REMOVING_SOURCES = {220, 221, 222, 223, 347, 348}


def _clean(cells: Cells, table: Table) -> None:
    if "source" in cells and (quality := cells.get("tas_quality")):
        removed = cells["source"].test(lambda code: to_number(code) in _REMOVING_SOURCES)
        removed &= quality.map(to_number) == 5
        cells["tas_quality"] = quality.where(removed, ["removed"] * removed.sum())


HOURLY = Format(
    name="GHCNh",
    marks=("temperature_Quality_Code",),
    columns={
        **NCEI_LABELS,
        **{part: part for part in (*DATE_PARTS, "hour", "minute")},
        "station": "STATION|Station_ID",
        "tas": "temperature",
        "tas_quality": "temperature_Quality_Code",
        "source": "temperature_Source_Code",
        "report": "temperature_Report_Type",
    },
    unit="degC",
    clock=UTC,
    # GHCNh's own checks are lower-case letters; capitals are ISD's accepted values.
    failed=".*[2367a-z].*",
    summaries=rf"({SUMMARIES})([-_:].*)?",
    clean=_clean,
)
