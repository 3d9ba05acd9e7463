"""The rows of a table, each with its station and its time."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from xtobias.io.readers.intake import Intake
from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.headers import Head, NoRecordError, NoValuesError, find_table
from xtobias.io.readers.tables.positions import labels_in_notes, positions_in
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text import dates
from xtobias.io.readers.text.cells import Column, has_digit, to_number
from xtobias.io.readers.text.labels import remark_if_garbled
from xtobias.io.readers.text.names import DATE_PARTS, POSITION, find_roles, key
from xtobias.io.readers.text.scales import MISSING_CODES
from xtobias.numerics.common.arrays import Bools

LABELS = ("station", "time", *DATE_PARTS, *POSITION)
CLOCK = ("hour", "minute")

Cells = dict[Any, Column]
Cleaner = Callable[[Cells, Table], None]


def dated_table(source: DataSource, head: Head, options: Options) -> Table:
    """Return the table in a file, which has a column of times and all that the user named."""
    table = find_table(source, head, ("time", "year"), options.columns)
    if table is None:
        raise NoRecordError(
            f"{source} is in no known format, and has no header above rows of dates; it starts "
            f"{head[0][1][:60]!r}. Name the columns, as in columns={{'time': 'Datum'}}, or number "
            "them from 0 if there is no header."
        )
    if not table.first_row:
        raise _without_rows(source)
    check_named(table, options)
    return table


def _without_rows(source: DataSource) -> NoValuesError:
    return NoValuesError(
        f"{source} has a header but no rows with dates. Check the period that was asked for, and "
        "export it again."
    )


def check_named(table: Table, options: Options) -> None:
    """Raise unless a table has every column that the user named."""
    plain = {name.casefold() for name in table.header}
    for role, name in options.columns.items():
        if name is not None and "*" not in str(name) and str(name).strip().casefold() not in plain:
            raise ValueError(
                f"{table.source} has no column {name!r} for {role}. Choose among "
                f"{table.header[:20]}."
            )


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
            raise NoRecordError(
                f"{table.source} has no dates among {table.header[:20]}. It needs a column of "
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


def _has_value(column: Column) -> Bools:
    return column.test(lambda word: has_digit(word) and to_number(word) not in MISSING_CODES)


class Rows:
    """Some columns of a table, with the `seconds` since 1970 of each row.

    These are on the file's own clock until `move_to_utc`. For daily rows they are the date's, and
    any time is in the column "time of day".
    """

    def __init__(
        self,
        table: Table,
        wanted: Mapping[Any, int],
        values: Collection[Hashable],
        intake: Intake,
        clean: Cleaner | None = None,
    ) -> None:
        """Read the `wanted` columns. A row needs a time only if it has one of the `values`."""
        self.table, self.places, self.intake = table, wanted, intake
        self.columns: Cells = table.read(wanted, intake.tally)
        if not any(map(has_digit, self.columns.get("year", self.stamps).words)):
            raise _without_rows(table.source)
        if clean:
            clean(self.columns, table)
        self.needed = np.logical_or.reduce([_has_value(self[name]) for name in values])
        self.seconds = self.offsets = np.broadcast_to(np.nan, self.needed.shape)
        self._leave_out_totals()
        self._add_notes()
        self._parse_times()
        stations = self["station"].rewrite(lambda label: label.removeprefix("GHCND:"))
        stations.refuse(stations.test(lambda label: not label), "so the row has no station.")
        remark_if_garbled(stations.words, table.source, intake.tally)
        self.columns["station"] = stations.rewrite(intake.spelling)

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
            self.intake.positions.setdefault(label, position)

    def _add_notes(self) -> None:
        """Take the station and its position from lines such as "Latitude: 41.5" above the table."""
        if "station" not in self.columns:
            for role, (name, word) in labels_in_notes(self.table.notes).items():
                self.columns.setdefault(role, replace(self.stamps.filled_with(word), name=name))
        label = self.intake.label_of(self.table.source)
        self.columns.setdefault("station", self.stamps.filled_with(label))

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
            self.intake.tally.count("left_out_rows", lost.sum(), column.describe(lost))
        self.keep(~undated)

    def _parse_times(self) -> None:
        options, clock = self.intake.options, self.columns.get("hour")
        if "time" in self.columns:
            days, within = dates.split_stamps(self["time"])
            numbers = dates.parse_days(days, options.dayfirst, self.intake.tally, is_record=True)
            self.seconds = numbers * dates.DAY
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
        if not options.is_daily:
            self._add_clock(clock)
        elif clock is not None:
            self.columns["time of day"] = clock
        self.keep(np.isfinite(self.seconds))

    def _add_clock(self, clock: Column | None) -> None:
        if clock is None:
            if not self.needed.any():
                return
            raise ValueError(
                f"{self.table.source} has dates but no times of day. Name their column, as in "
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
