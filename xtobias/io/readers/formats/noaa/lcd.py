"""Local Climatological Data. It is on local standard time, and "s" marks a suspect value."""

import re

import numpy as np

from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.formats.noaa.isd import NCEI_LABELS, SUMMARIES
from xtobias.io.readers.tables.clocks import standard_time
from xtobias.io.readers.tables.rows import Cells, Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.cells import to_number
from xtobias.io.readers.text.dates import DAY
from xtobias.io.readers.text.labels import isd_label
from xtobias.numerics.common.arrays import Floats

_TEMPERATURE = "HourlyDryBulbTemperature|HOURLYDRYBULBTEMPF"
_METAR_TIME = re.compile(r"\b(\d\d)(\d\d)(\d\d)Z\b")


def _clean(cells: Cells, table: Table) -> None:
    cells["tas_quality"] = cells["tas"].rewrite(lambda word: word[-1:])
    cells["tas"] = cells["tas"].rewrite(lambda word: word.rstrip("s"))
    if "station" in cells:
        cells["station"] = cells["station"].rewrite(isd_label)


def _unit(rows: Rows) -> str:
    """Version 1 has ISD's station numbers and whole °F. Version 2 has GHCN's, and °C."""
    is_second = any(re.fullmatch(r"[A-Z]{2}\w{9}", label) for label in rows["station"].words)
    is_metric = is_second or any(to_number(word) % 1 > 0 for word in rows["tas"].words)
    return "degC" if is_metric else "degF"


def _clock(rows: Rows) -> Floats:
    """Compare each stamp with the time in the METAR that its row quotes."""
    if "remarks" not in rows.columns:
        return standard_time(rows)
    quoted = rows["remarks"].map(_metar_seconds)
    east = (rows.seconds - quoted) % DAY
    # Hawaii and Kiribati show the same time, a day apart: the day of the month decides.
    days = (rows.seconds - east).astype("datetime64[s]").astype("datetime64[D]")
    day_of_month = (days - days.astype("datetime64[M]")).astype(float) + 1
    east = np.where(day_of_month == quoted // DAY, east, east - DAY)
    return standard_time(rows, np.round(east / 900) / 4)


def _metar_seconds(remarks: str) -> float:
    time = _METAR_TIME.search(remarks)
    return int(time[1]) * DAY + int(time[2]) * 3600 + int(time[3]) * 60 if time else np.nan


HOURLY = Format(
    name="LCD",
    marks=(_TEMPERATURE,),
    columns={**NCEI_LABELS, "tas": _TEMPERATURE, "report": "REPORT_TYPE", "remarks": "REM"},
    unit=_unit,
    clock=_clock,
    failed="s",
    summaries=SUMMARIES,
    clean=_clean,
)
