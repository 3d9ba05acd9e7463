"""Reading a table by the description of its format."""

import re
from dataclasses import replace

import numpy as np

from xtobias.io.readers.formats.description import Format, places
from xtobias.io.readers.intake import Intake
from xtobias.io.readers.options import Options
from xtobias.io.readers.tables.clocks import move_to_utc, refuse_part_days
from xtobias.io.readers.tables.rows import Rows, check_named
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.cells import numbers
from xtobias.io.readers.text.dates import parse_hours
from xtobias.io.readers.text.names import DATE_PARTS, TENTHS, find_roles, says_utc, unit_in
from xtobias.io.readers.text.scales import check_unit, in_celsius, infer_unit, without_codes
from xtobias.io.readers.windows import HOURS
from xtobias.numerics.common.arrays import Bools, Floats


def read_format(form: Format, table: Table, intake: Intake) -> None:
    """Add a table's temperatures to the intake, with all that its format says of them."""
    table = replace(table, skip=re.compile(form.skip, re.IGNORECASE)) if form.skip else table
    wanted = _wanted(form, table, intake.options)
    elements = [element for element in form.elements if element in wanted]
    if not elements:
        role = form.elements[0]
        raise ValueError(
            f"{table.source} is from {form.name}, but has no column known as {role} "
            f"among {table.header[:20]}. Name yours, as in columns={{{role!r}: 'Name'}}."
        )
    _remark_on_absent(form, table, intake)
    rows = Rows(table, wanted, elements, intake, form.clean)
    if form.summaries:
        summaries = _has_code(rows, "report", form.summaries)
        intake.tally.count("left_out_rows", summaries.sum())
        rows.keep(~summaries)
    if form.complete:
        form.complete(rows)
    rows.place_stations()
    if form.is_daily:
        _add_days(form, rows, elements)
    else:
        move_to_utc(rows, form.clock(rows) if callable(form.clock) else form.clock)
        celsius, failed = _temperatures(form, rows, "tas")
        kept = ~np.isnan(celsius)
        stations = intake.stations(rows["station"])
        intake.add("tas", stations[kept], rows.seconds[kept], celsius[kept], failed[kept])


def _wanted(form: Format, table: Table, options: Options) -> dict[str, int]:
    """Find the format's columns, and put the user's in their place where the table has them."""
    named = find_roles(table.header, (), options.columns)
    wanted = {}
    for role, name in form.columns.items():
        if role in named or (role in options.columns and options.columns[role] is None):
            continue
        at = name(table) if callable(name) else _place(table, role, name, role in form.elements)
        if at is not None:
            wanted[role] = at
    for element in named.keys() & form.elements:
        usual = form.columns[element]
        if not callable(usual) and named[element] not in places(table, usual):
            wanted = {role: at for role, at in wanted.items() if not role.startswith(f"{element}_")}
    if not {*wanted, *named} & {*form.elements}:
        check_named(table, options)
    wanted |= named
    if "time" in wanted:
        return {role: at for role, at in wanted.items() if role not in DATE_PARTS}
    if not wanted.keys() >= set(DATE_PARTS):
        raise ValueError(
            f"{table.source} is from {form.name}, but has no dates among {table.header[:20]}. "
            "Name their column, as in columns={'time': 'Date'}."
        )
    return wanted


def _remark_on_absent(form: Format, table: Table, intake: Intake) -> None:
    """A name in `columns=` may be meant for another file of the list, or may be mistyped."""
    columns = intake.options.columns
    found = find_roles(table.header, (), columns)
    for role in sorted((columns.keys() - found.keys()) & set(form.elements)):
        if columns[role] is not None and not table.spans:
            intake.tally.remark(
                "columns",
                f"{table.source} has no column {columns[role]!r}, so its usual {role} is read. "
                "Check the name, if it was meant for this file.",
            )


def _place(table: Table, role: str, name: str, is_temperature: bool) -> int | None:
    found = places(table, name)
    rivals = [table.header[at] for at in found]
    if is_temperature and len(found) > len({unit_in(name) for name in rivals}):
        raise ValueError(
            f"{table.source} has several columns for {role}: {rivals[:5]}. Give each its own name, "
            f"and choose with columns={{{role!r}: 'Name'}}."
        )
    return min(found, key=lambda at: not says_utc(table.header[at]), default=None)


def _has_code(rows: Rows, role: str, codes: str | None) -> Bools:
    if codes is None or role not in rows.columns:
        return np.zeros(rows.seconds.shape, bool)
    return rows[role].matches(codes)


def _temperatures(form: Format, rows: Rows, element: str) -> tuple[Floats, Bools]:
    """Return an element in °C, and which of its values failed the producer's checks."""
    intake, column = rows.intake, rows[element]
    values = numbers(column, intake.tally)
    failed = _has_code(rows, f"{element}_quality", form.failed)
    labelled = unit_in(column.name) or rows.table.unit(rows.places[element])
    if isinstance(form.unit, str) and not unit_in(column.name):
        unit = form.unit
        if unit == TENTHS and (fractions := values % 1 > 0).any():
            unit = intake.options.units or ""
            column.refuse(fractions & (not unit), f"but {form.name} writes tenths. Pass units=.")
    else:
        stated = form.unit(rows) if callable(form.unit) else labelled
        unit = (
            intake.options.units
            or stated
            or infer_unit(values, rows.seconds, None, column.source, intake.tally)
        )
        check_unit(np.where(failed, np.nan, values), unit, f"{column.source}: {column.name}")
    return in_celsius(without_codes(values, unit), unit), failed


def _add_days(form: Format, rows: Rows, elements: list[str]) -> None:
    refuse_part_days(rows)
    intake, days = rows.intake, rows.seconds
    stations = intake.stations(rows["station"])
    windows = form.windows(rows) if callable(form.windows) else form.windows or {}
    if noted := [role for role in HOURS if role in rows.columns]:  # the user's own column
        windows = {}
    for role in noted:
        intake.add(role, stations, days, parse_hours(rows[role]))
    for window in windows.values() if form.zone else ():
        timed = np.unique(stations[np.isfinite(window.hour + days)])
        intake.zones |= dict.fromkeys(intake.labels(timed), str(form.zone))
    for element in elements:
        celsius, failed = _temperatures(form, rows, element)
        spans = np.full(days.shape, np.nan)
        if f"{element}_days" in rows.columns:
            spans = numbers(rows[f"{element}_days"], intake.tally)
        several = (spans > 1) | _has_code(rows, f"{element}_quality", form.accumulated)
        sampled = _has_code(rows, f"{element}_quality", form.sampled)
        intake.add(element, stations, days, np.where(several, np.nan, celsius), failed, sampled)
        several &= ~np.isnan(celsius)
        when = stations[several], days[several]
        intake.add(f"{element}_multiday", *when, celsius[several], failed[several])
        intake.add(f"{element}_multiday_days", *when, np.where(spans > 1, spans, np.nan)[several])
        if element in windows:
            windows[element].add_to(intake, element, stations, days)
