"""Campbell Scientific's TOA5 logger tables.

The first line names the station. Under the columns' names stand their units, and then how each was
processed over the interval that ends at the stamp. The logger's clock is not stated.
"""

import re
from functools import partial

import numpy as np

from xtobias.io.readers.formats.description import Format, Windows
from xtobias.io.readers.tables.clocks import stamped_times
from xtobias.io.readers.tables.rows import Cells, Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.names import is_other_unit
from xtobias.io.readers.windows import EXTREMES

# A program names its own fields. PTemp, the usual one, is the logger's own panel.
_AIR = re.compile(r"(air_?t(emp[a-z]*)?|t(emp[a-z]*)?_?air|ta|temp(erature)?)[cfk]?(?![a-z])", re.I)
_NOT_AIR = re.compile(r"soil|water|dew|panel|int|surf|ground|grass|_tm[nx]|_std", re.I)


def _air(processes: tuple[str, ...], table: Table) -> int | None:
    """Return the column of air temperature that has the first of some processes."""
    captions = {
        at: [cell.lower() for cell in table.captions_of(at)]
        for at, name in enumerate(table.header)
        if _AIR.match(name) and not _NOT_AIR.search(name)
    }
    for process in processes:
        found = [
            at
            for at, own in captions.items()
            if process in own and not any(map(is_other_unit, own))
        ]
        if len(found) > 1:
            role = {"max": "tasmax", "min": "tasmin"}.get(process, "tas")
            raise ValueError(
                f"{table.source} has several air temperatures: {[table.header[k] for k in found]}. "
                f"Choose with columns={{{role!r}: 'Name'}}."
            )
        if found:
            return found[0]
    return None


def _clean(cells: Cells, table: Table) -> None:
    if note := table.note(r"^TOA5\|([^|\n]+)"):
        cells.setdefault("station", cells["time"].filled_with(note[1]))


def _remark_on_means(rows: Rows) -> None:
    steps = np.diff(np.unique(rows.seconds))
    is_mean = "avg" in map(str.lower, rows.table.captions_of(rows.places["tas"]))
    if is_mean and steps.size and (minutes := np.median(steps) / 60) > 30:
        rows.intake.tally.remark(
            "means",
            f"{rows.table.source}: {rows['tas'].name} is a mean over the {minutes:g} minutes "
            "before each stamp, so it lags by half of that. Prefer a sample.",
        )


def _windows(rows: Rows) -> Windows:
    return dict.fromkeys(EXTREMES, stamped_times(rows))


DAILY = Format(
    name="a Campbell logger",
    marks=("TIMESTAMP",),
    title=r"\bTOA5\b",
    columns={
        "time": "TIMESTAMP",
        "tasmax": partial(_air, ("max",)),
        "tasmin": partial(_air, ("min",)),
    },
    windows=_windows,
    clean=_clean,
)
HOURLY = Format(
    name=DAILY.name,
    marks=DAILY.marks,
    title=DAILY.title,
    columns={"time": "TIMESTAMP", "tas": partial(_air, ("smp", "avg"))},
    clean=_clean,
    complete=_remark_on_means,
)
