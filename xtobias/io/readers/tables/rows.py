"""The rows of a table, each with its station and its time."""

import re
from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from xtobias.io.readers.archive import Archive
from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.files import stem
from xtobias.io.readers.tables.layout import Head, Table, find_table
from xtobias.io.readers.tables.positions import positions_in
from xtobias.io.readers.text import dates
from xtobias.io.readers.text.cells import Column, has_digit, to_number
from xtobias.io.readers.text.names import (
    DATE_PARTS,
    POSITION,
    find_roles,
    key,
    says_local,
    says_utc,
)
from xtobias.io.readers.text.scales import MISSING_CODES
from xtobias.io.readers.text.zones import to_utc
from xtobias.numerics.common.arrays import Bools
from xtobias.stations.clocks import parse_zone

LABELS = ("station", "time", *DATE_PARTS, *POSITION)
CLOCK = ("hour", "minute")

_NOTE = re.compile(r'[#\s"]*([^:=,;\t"]+)[\s"]*[:=,;\t][:=,;\s"]*(.*?)[,;\s"]*')
# Only spellings that mean one thing: "CET" and "-6" are written for clocks with or without saving.
_ZONE_NOTE = re.compile(r"(?i:time ?zone)\W+(UTC(?:[+-][\d:]+)?|[A-Z]\w+/[\w/]+)[\s,;\"]*$")


def dated_table(path: Path, head: Head, options: Options) -> Table:
    """Return the table in a file, which has a column of times and all that the user named."""
    table = find_table(path, head, ("time", "year"), options.columns)
    if table is None:
        raise ValueError(
            f"{path} is in no known format, and has no header above rows of dates; it starts "
            f"{head[0][1][:60]!r}. Name the columns, as in columns={{'time': 'Datum'}}, or number "
            "them from 0 if there is no header."
        )
    plain = {name.casefold() for name in table.header}
    for role, name in options.columns.items():
        if name is not None and "*" not in str(name) and str(name).strip().casefold() not in plain:
            raise ValueError(
                f"{path} has no column {name!r} for {role}. Choose among {table.header[:20]}."
            )
    return table


def label_roles(table: Table, options: Options) -> dict[str, int]:
    """Find the columns that say where and when: either `time` or the date's parts."""
    roles = find_roles(table.header, [r for r in LABELS if r in options.roles], options.columns)
    roles = {role: at for role, at in roles.items() if role in LABELS}
    dated = [at for at, cell in enumerate(table.first_row) if dates.looks_like_date(cell)]
    has_parts = roles.keys() >= set(DATE_PARTS)
    if "time" not in options.columns and has_parts and roles.get("time") not in dated:
        roles.pop("time", None)
    else:
        roles = {role: at for role, at in roles.items() if role not in DATE_PARTS}
        dated = [at for at in dated if at != roles.get("station")]
        if "time" not in options.columns and dated and roles.get("time") not in dated:
            is_serial = "time" in roles and _is_serial(table.first_row[roles["time"] :][:1])
            roles["time"] = roles["time"] if is_serial else dated[0]
        if "time" not in roles:
            raise ValueError(
                f"{table.path} has no dates among {table.header[:20]}. It needs a column of "
                "them, or year, month and day; name yours as in columns={'time': 'Datum'}."
            )
    clock = find_roles(table.header, [r for r in CLOCK if r in options.roles], options.columns)
    clock = {role: at for role, at in clock.items() if role in CLOCK}
    if "hour" in clock and clock["hour"] in dated and not options.columns.keys() & {"time", "hour"}:
        roles["time"] = clock["hour"]  # a whole date and time, beside the bare date
    if clock.get("hour", -1) == roles.get("time"):
        return roles
    # Anywhere but next to the hour, "min" would be a minimum.
    after = clock.get("hour", len(table.header)) + 1
    if "".join(map(key, table.header[after : after + 1])) in ("min", "mi", "mn"):
        clock.setdefault("minute", after)
    return roles | clock


def _is_serial(cells: list[str]) -> bool:
    return any(10_000 <= to_number(cell) < 100_000 for cell in cells)


def _zone_in(notes: list[str]) -> str | None:
    for stated in filter(None, map(_ZONE_NOTE.search, notes)):
        with suppress(ValueError):
            return parse_zone(stated[1])
    return None


def _has_value(column: Column) -> Bools:
    return column.test(lambda word: has_digit(word) and to_number(word) not in MISSING_CODES)


class Rows:
    """Some columns of a table, with the `seconds` since 1970 of each row.

    These are on the file's own clock until `to_utc`, and daily rows have no time of day.
    """

    def __init__(
        self,
        table: Table,
        wanted: Mapping[Any, int],
        values: Collection[Hashable],
        archive: Archive,
    ) -> None:
        """Read the `wanted` columns. A row needs a time only if it has one of the `values`."""
        self.table, self.archive = table, archive
        self.columns: dict[Any, Column] = table.read(wanted, archive.tally)
        self.needed = np.logical_or.reduce([_has_value(self[name]) for name in values])
        self.seconds = self.offsets = np.broadcast_to(np.nan, self.needed.shape)
        self._leave_out_totals()
        self._add_notes()
        self._parse_times()
        stations = self["station"].rewrite(lambda label: label.removeprefix("GHCND:"))
        stations.refuse(stations.test(lambda label: not label), "so the row has no station.")
        self.columns["station"] = stations

    def __getitem__(self, name: Hashable) -> Column:
        return self.columns[name]

    @property
    def stamps(self) -> Column:
        """The column that an error about a time points to."""
        return self["time" if "time" in self.columns else "day"]

    def keep(self, rows: Bools) -> None:
        """Keep only some rows."""
        if rows.all():
            return
        self.columns = {name: column.take(rows) for name, column in self.columns.items()}
        self.needed, self.seconds = self.needed[rows], self.seconds[rows]
        self.offsets = self.offsets[rows]

    def place_stations(self) -> None:
        """Record the positions that the rows give."""
        for label, position in positions_in(self.columns).items():
            self.archive.positions.setdefault(label, position)

    def _add_notes(self) -> None:
        """Take the station and its position from lines such as "Latitude: 41.5" above the table."""
        notes = [note for line in self.table.notes if (note := _NOTE.fullmatch(line)) and note[2]]
        found = find_roles([note[1] for note in notes], ("station", *POSITION), {})
        if "station" not in self.columns:
            for role, at in found.items():
                if role == "station" or np.isfinite(to_number(notes[at][2].rstrip("NSEWm "))):
                    column = replace(self.stamps.filled_with(notes[at][2]), name=notes[at][1])
                    self.columns.setdefault(role, column)
        self.columns.setdefault("station", self.stamps.filled_with(stem(self.table.path)))

    def _leave_out_totals(self) -> None:
        column = self.columns.get("year", self.stamps)
        undated = ~column.test(has_digit)
        # Files joined end to end repeat their header, but another header starts another table.
        headers = column.test(lambda word: word.casefold() == column.name.casefold())
        later = headers & np.logical_or.accumulate(~undated)
        for other in self.columns.values() if later.any() else ():
            other.refuse(
                later & other.test(other.name.__ne__), "in a second header. Split the file."
            )
        if (lost := undated & self.needed & ~headers).any():
            self.archive.tally.count("left_out_rows", lost.sum(), column.describe(lost))
        self.keep(~undated)

    def _parse_times(self) -> None:
        options, clock = self.archive.options, self.columns.get("hour")
        if "time" in self.columns:
            days, within = dates.split_stamps(self["time"])
            tally = self.archive.tally
            self.seconds = (
                dates.parse_days(days, options.dayfirst, tally, is_daily=True) * dates.DAY
            )
            if clock is None or any(word.strip("0:") for word in within.words):
                # A spreadsheet writes midnight as the bare date.
                clock = within.rewrite(lambda word: word or "0:00") if any(within.words) else None
                self.columns.pop("hour", None)
        else:
            self.seconds = dates.days_of(*(self[p].map(to_number) for p in DATE_PARTS)) * dates.DAY
        self.stamps.refuse(
            np.isnan(self.seconds) & self.needed,
            f"not a date from {dates.FIRST_YEAR} to {dates.LAST_YEAR} in the order of the others. "
            "Write it like 2024-01-31.",
        )
        if "hour" in options.roles:
            self._add_clock(clock)
        self.keep(np.isfinite(self.seconds))

    def _add_clock(self, clock: Column | None) -> None:
        if clock is None:
            if not self.needed.any():
                return
            raise ValueError(
                f"{self.table.path} has dates but no times of day. Name their column, as in "
                "columns={'hour': 'Heure'}; a daily record is for read_daily."
            )
        seconds, self.offsets = dates.parse_clocks(clock)
        if "minute" in self.columns and "hour" in self.columns:
            seconds += np.where(seconds % 3600 == 0, self["minute"].map(to_number) * 60, 0)
        clock.refuse(
            np.isnan(seconds) & self.needed,
            "not a time of day. Write it like 13:05, with any zone as an offset such as -06:00.",
        )
        self.seconds = self.seconds + seconds

    def to_utc(self, is_utc_by_default: bool = False) -> None:
        """Apply the offsets in the cells, else a zone in the header or notes, else the user's."""
        names = " ".join(self[r].name for r in ("time", "hour") if r in self.columns)
        zone = _zone_in(self.table.notes) or self.archive.options.tz
        bare = np.isnan(self.offsets)
        utc = self.seconds - np.nan_to_num(self.offsets)
        if bare.any() and not says_utc(names):
            if zone is not None:
                series = self["station"].codes.astype(np.int64)
                if "element" in self.columns:
                    series = series * len(self["element"].words) + self["element"].codes
                local = to_utc(self.seconds, zone, self.stamps, series, self.needed & bare)
                utc = np.where(bare, local, utc)
            elif says_local(names) or not bare.all():
                self.stamps.refuse(
                    bare, "on an unknown clock. Pass its zone, as in tz='America/Chicago' or tz=-6."
                )
            elif not is_utc_by_default:
                self.archive.tally.remark(
                    "zone",
                    f"{self.table.path} does not state its time zone, so it is read as UTC. Pass "
                    "tz='UTC' to confirm that, or else its zone.",
                )
        self.seconds = utc
        self.keep(np.isfinite(utc))
