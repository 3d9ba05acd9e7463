"""Onset's HOBO loggers, as HOBOware and HOBOmobile export them.

The time column's name holds the one offset of all the stamps. The station is the serial number.
"""

import re

from xtobias.io.readers.formats.description import Format
from xtobias.io.readers.tables.rows import Cells, Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.names import unit_in

_OFFSET = r"Time\W+GMT\s*([+-])(\d\d?):(\d\d)"


def _clean(cells: Cells, table: Table) -> None:
    serial = re.search(r"S/N:\s*(\d+)", cells["tas"].name, re.IGNORECASE)
    if serial := serial or table.note(r"Serial Number\W+(\d+)"):
        cells.setdefault("station", cells["time"].filled_with(serial[1]))


def _forget_century(rows: Rows) -> None:
    """No such logger is a century old, so a year of two digits leaves no doubt."""
    remarks = rows.intake.tally.examples
    if remarks.get("century", "").startswith(f"{rows.table.source},"):
        del remarks["century"]


def _clock(rows: Rows) -> float | None:
    offset = re.search(_OFFSET, "\n".join(rows.table.header), re.IGNORECASE)
    return offset and float(f"{offset[1]}{int(offset[2]) + int(offset[3]) / 60}")


HOURLY = Format(
    name="a HOBO logger",
    marks=("Date*", "Temp"),
    title=_OFFSET,
    columns={"time": "Date*", "hour": "Time*", "tas": "Temp"},
    # A sensor's own label, after the serial numbers, may be any letter.
    unit=lambda rows: unit_in(re.split(r"(?i)\(LGR", rows["tas"].name)[0]),
    clock=_clock,
    clean=_clean,
    complete=_forget_century,
)
