"""The Met Office's MIDAS Open, daily temperatures and hourly weather.

A daily row covers `ob_hour_count` hours up to `ob_end_time`, on UTC, and nothing is filed early.
CEDA's guide to the quality codes gives five digits, MESQL: S is 1 for a suspect value, and M is 2
for one that has accumulated.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from xtobias.io.readers.formats.description import Format, Windows
from xtobias.io.readers.tables.clocks import stamped_times
from xtobias.io.readers.tables.rows import Cells, Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.cells import numbers, to_number
from xtobias.io.readers.windows import EXTREMES, UTC, DayWindow

_SUSPECT = r"\d*1\d\d"
_PLACE = {"lat": r"location\|G\|([^|\n]+)", "lon": r"location\|G\|[^|]+\|([^|\n]+)"}
_PLACE["elevation"] = r"height\|G\|([^|\n]+)"


def _clean(cells: Cells, table: Table) -> None:
    for role, pattern in _PLACE.items():
        if note := table.note(f"^{pattern}"):
            cells.setdefault(role, replace(cells["time"].filled_with(note[1]), name=role))


def _keep_checked(rows: Rows) -> None:
    """Version 0 is the message as it came, and version 1 is the same after its checks."""
    if "version" in rows.columns and (is_checked := rows["version"].map(to_number) == 1).any():
        _keep(rows, is_checked)


def _keep(rows: Rows, kept: np.ndarray, reason: str = "") -> None:
    example = reason and not kept.all() and f"{rows.stamps.describe(~kept)}, {reason}"
    rows.intake.tally.count("left_out_rows", (~kept).sum(), example or "")
    rows.keep(kept)


def _join_halves(rows: Rows) -> None:
    """Make a day of each twelve hours that end in the morning, with the twelve before them."""
    _keep_checked(rows)
    counts = numbers(rows["hours"], rows.intake.tally)
    is_usable = (counts == 12) | ((counts > 0) & (counts % 24 == 0))
    _keep(rows, is_usable, "for neither half a day nor whole days")
    counts, hours = rows["hours"].map(to_number), np.asarray(stamped_times(rows).hour)
    seconds = (rows.seconds + hours * 3600).astype(np.int64)
    ends = rows["station"].codes.astype(np.int64) * 2**40 + seconds
    is_day = (counts == 12) & (hours >= 12)
    days = pd.Series(np.flatnonzero(is_day), ends[is_day] + 12 * 3600)
    partner = days[~days.index.duplicated()].reindex(ends, fill_value=-1).to_numpy()
    is_joined = (counts == 12) & ~is_day & (partner >= 0)
    before = partner[is_joined]
    for element, extreme in zip(EXTREMES, (np.maximum, np.minimum), strict=True):
        if element in rows.columns:
            values = numbers(rows[element], rows.intake.tally)
            joined = extreme(values[is_joined], values[before]).astype(str)
            rows.columns[element] = rows[element].where(is_joined, joined)
        if quality := rows.columns.get(f"{element}_quality"):
            is_suspect = quality.matches(_SUSPECT)
            is_suspect[is_joined] |= is_suspect[before]
            rows.columns[f"{element}_quality"] = quality.where(
                is_suspect, ["100"] * is_suspect.sum()
            )
        rows.columns[f"{element}_days"] = rows["hours"].rewrite(
            lambda word: str(to_number(word) / 24)
        )
    lone = (counts == 12) & ~is_joined
    lone[before] = False
    rows.intake.tally.count("left_out_rows", lone.sum())
    rows.keep((counts > 12) | is_joined)


def _windows(rows: Rows) -> Windows:
    return dict.fromkeys(EXTREMES, DayWindow(stamped_times(rows).hour, UTC))


DAILY = Format(
    name="MIDAS",
    marks=("ob_end_time", "ob_hour_count"),
    skip=r'"?end data',
    columns={"station": "id|src_id", "time": "ob_end_time", "hours": "ob_hour_count"}
    | {"tasmax": "max_air_temp", "tasmax_quality": "max_air_temp_q"}
    | {"tasmin": "min_air_temp", "tasmin_quality": "min_air_temp_q", "version": "version_num"},
    unit="degC",
    windows=_windows,
    zone="UTC",
    failed=_SUSPECT,
    accumulated=r"2\d{4}",
    clean=_clean,
    complete=_join_halves,
)
HOURLY = Format(
    name="MIDAS",
    marks=("ob_time", "src_id"),
    skip=DAILY.skip,
    columns={"station": "src_id", "time": "ob_time", "version": "version_num"}
    | {"tas": "air_temperature", "tas_quality": "air_temperature_q"},
    unit="degC",
    clock=UTC,
    failed=_SUSPECT,
    clean=_clean,
    complete=_keep_checked,
)
