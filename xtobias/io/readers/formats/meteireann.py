"""Met Éireann's historical data. The lines above the table give the station and its day."""

from xtobias.io.readers.formats.description import Format, Windows
from xtobias.io.readers.tables.rows import Rows
from xtobias.io.readers.windows import EXTREMES, UTC, DayWindow

_COMPANIONS = ("Key*.txt", "Data_Licen*")


def _windows(rows: Rows) -> Windows:
    if rows.table.note(r"^date\W+0?9 to 0?9 utc"):
        return {"tasmax": DayWindow(9, UTC, day_early=True), "tasmin": DayWindow(9, UTC)}
    if rows.table.note(r"^date\W+00? to 00? utc"):
        return dict.fromkeys(EXTREMES, DayWindow(24, UTC))
    return {}


DAILY = Format(
    name="Met Éireann",
    marks=("date", "ind"),
    title=r"Station Name|Temperature \(C\)",
    companions=_COMPANIONS,
    columns={"time": "date", "tasmax": "maxtp|maxt", "tasmin": "mintp|mint"},
    unit="degC",
    windows=_windows,
    zone="UTC",
)
HOURLY = Format(
    name="Met Éireann",
    marks=("date", "ind"),
    title=r"Date and Time \(utc\)",
    companions=_COMPANIONS,
    columns={"time": "date", "tas": "temp"},
    unit="degC",
    clock=UTC,
)
