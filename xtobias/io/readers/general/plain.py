"""Tables of temperatures, long or wide: a person's own, and NOAA's daily ones."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtobias.io.readers.formats.noaa import ghcnd
from xtobias.io.readers.general import doubts
from xtobias.io.readers.general.fields import ValueColumn, find_fields
from xtobias.io.readers.intake import Intake
from xtobias.io.readers.tables.clocks import (
    move_to_utc,
    refuse_part_days,
    stamped_window,
    zone_in_notes,
)
from xtobias.io.readers.tables.rows import Rows, label_roles
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.cells import Column, is_missing, numbers
from xtobias.io.readers.text.dates import parse_hours
from xtobias.io.readers.text.labels import remark_if_garbled
from xtobias.io.readers.text.names import (
    TEMPERATURES,
    find_roles,
    key,
    role_of,
    says_local,
    says_tenths,
    unit_in,
)
from xtobias.io.readers.text.scales import check_unit, in_celsius, infer_unit, without_codes
from xtobias.io.readers.windows import EXTREMES, FILING, HOURS, UTC
from xtobias.numerics.common.arrays import Floats
from xtobias.stations.clocks import STANDARD, parse_zone

_IEM = ["station", "valid"]
_RAIN = "prcp"  # read only for its reading hour, and as a hint of the unit
_TIMED = ("attributes", "hour")
_UNIT_WORDS = re.compile(
    r"[°º]\s*[CF]\b|deg(?:rees?)?[ _]?[CF]\b|celsius|fahrenheit", re.IGNORECASE
)


@dataclass(frozen=True)
class _Cells:
    """The text of one element, with its flags, and the unit that the file states for it."""

    element: str
    text: Column
    flags: dict[str, Column]
    stations: np.ndarray
    seconds: Floats
    unit: str | None


def read_plain(table: Table, intake: Intake) -> None:
    """Read a table whose columns are known by their names."""
    options = intake.options
    labels = label_roles(table, options)
    roles = ("element", "unit", *((*HOURS, *FILING, "tz") if options.is_daily else ()))
    found = find_roles(table.header, roles, options.columns)
    labels |= {role: found[role] for role in roles if role in found}
    is_rain_gauge = options.is_daily and not options.columns and _has_only_rain(table)
    fields = [] if is_rain_gauge else find_fields(table, labels, options)
    flags: dict[Any, int] = {}
    if options.is_daily:
        fields += [
            ValueColumn(at, _RAIN) for at, name in enumerate(table.header) if key(name) == _RAIN
        ]
        for field in (field for field in fields if field.station is None):
            found = ghcnd.flag_columns(table.header, field.at, field.element is None)
            flags |= {(field, kind): at for kind, at in found.items()}
    # NOAA's time of observation belongs to the element before it, not to the whole row.
    labels = {role: at for role, at in labels.items() if at not in flags.values()}
    wanted = flags | labels | {field: field.at for field in fields}
    unknown = []
    if "station" not in {*labels, *options.columns}:
        unknown = doubts.possible_labels(
            table, wanted.values(), labels.get("time", labels.get("year", 0))
        )
    rows = Rows(table, wanted | {("label", at): at for at in unknown}, fields, intake)
    doubts.refuse_row_numbers(rows)
    doubts.refuse_hidden_stations(rows, unknown)
    doubts.refuse_unlike_stations(rows, fields, _states_unit(rows, fields))
    remark_if_garbled((field.station or "" for field in fields), table.source, intake.tally)
    rows.place_stations()
    if not options.is_daily:
        move_to_utc(rows, UTC if _is_iem_in_utc(rows) else None)
    _add_values(table, [each for field in fields for each in _cells(rows, field)], intake)
    if options.is_daily:
        _add_timing(rows, fields)


def _states_unit(rows: Rows, fields: list[ValueColumn]) -> bool:
    """Whether the user or the file says that these are temperatures."""
    table = rows.table
    is_titled = any(role_of(word, TEMPERATURES) for word in re.split(r"[\W_]+", table.source.stem))
    is_labelled = all(_unit_of(rows, field) for field in fields)
    return bool(rows.intake.options.units or is_labelled or is_titled or _units_in_notes(table))


def _is_iem_in_utc(rows: Rows) -> bool:
    """Whether this is the Iowa Environmental Mesonet's download, with nothing against its UTC."""
    names = [name for name in rows.table.header[:3] if key(name) != "index"][:2]
    is_iem = [key(name) for name in names] == _IEM and not says_local(names[1])
    return is_iem and not (rows.intake.options.tz or zone_in_notes(rows))


def _add_timing(rows: Rows, fields: list[ValueColumn]) -> None:
    """Add what the columns, or else the stamps, say of when and on which clock a day was read."""
    intake, days = rows.intake, rows.seconds
    by_row = {role: parse_hours(rows[role]) for role in HOURS if role in rows.columns}
    window = None
    if not by_row and not any((field, kind) in rows.columns for field in fields for kind in _TIMED):
        window = stamped_window(rows)
    if "element" not in rows.columns:
        refuse_part_days(rows)
    for role in FILING:
        if column := rows.columns.get(role):
            is_early = column.matches("(?i)1|true|yes")
            is_known = is_early | column.matches("(?i)0|false|no") | column.test(is_missing)
            column.refuse(~is_known, "but must be true or false.")
            by_row[role] = is_early.astype(float)
    for field in {field.station: field for field in fields}.values():
        stations = _stations(rows, field)
        for role, values in by_row.items():
            intake.add(role, stations, days, values)
        if window:
            for element in EXTREMES:
                window.add_to(intake, element, stations, days)
        if "tz" in rows.columns:
            _add_zones(rows["tz"], stations, intake)
        if "obs_hour" in by_row:
            ghcnd.note_airports(
                intake, intake.labels(np.unique(stations[by_row["obs_hour"] == 24]))
            )


def _add_zones(column: Column, stations: np.ndarray, intake: Intake) -> None:
    for code, word in enumerate(column.words):
        rows = column.codes == code
        try:
            zone = word if word == STANDARD else parse_zone(word)
        except ValueError:
            if not is_missing(word) and intake.options.tz is None:
                problem = "which is no zone, so the position's is used. Pass tz= for another."
                intake.tally.remark("tz", f"{column.describe(rows)}, {problem}")
        else:
            intake.zones |= dict.fromkeys(intake.labels(np.unique(stations[rows])), zone)


def _has_only_rain(table: Table) -> bool:
    """Whether this is NOAA's file for a station without a thermometer."""
    names = set(table.header)
    is_noaa = names >= {"STATION", "DATE", "PRCP"}
    return is_noaa and not any(role_of(name, TEMPERATURES) for name in names)


def _stations(rows: Rows, field: ValueColumn) -> np.ndarray:
    if field.station is None:
        return rows.intake.stations(rows["station"])
    return np.broadcast_to(
        rows.intake.number([rows.intake.spelling(field.station)]), rows.seconds.shape
    )


def _unit_of(rows: Rows, field: ValueColumn) -> str | None:
    # In a wide table, a bare "C" or "F" is a station.
    label = rows[field].name.replace(field.station or "", "", 1)
    return unit_in(label) or rows.table.unit(field.at)


def _cells(rows: Rows, field: ValueColumn) -> Iterator[_Cells]:
    """Yield a field's cells, split by element if each row names its own."""
    text, stations = rows[field], _stations(rows, field)
    kinds = [kind for kind in ("attributes", *ghcnd.FLAGS) if (field, kind) in rows.columns]
    flags = {kind: rows[field, kind] for kind in kinds}
    if "unit" in rows.columns:
        flags["unit"] = rows["unit"]
    unit = _unit_of(rows, field)
    if field.element is not None:
        yield _Cells(field.element, text, flags, stations, rows.seconds, unit)
        return
    names = rows["element"]
    roles = [
        role for role in rows.intake.options.roles if role in (*ghcnd.ELEMENTS.values(), "tas")
    ]
    for code, name in enumerate(names.words):
        if element := _RAIN if key(name) == _RAIN else role_of(name, roles):
            own = names.codes == code
            part = {kind: column.take(own) for kind, column in flags.items()}
            stated = unit_in(name) or unit
            yield _Cells(element, text.take(own), part, stations[own], rows.seconds[own], stated)
        else:
            rows.intake.tally.count("left_out_rows", np.sum(names.codes == code))


def _add_values(table: Table, cells: list[_Cells], intake: Intake) -> None:
    temperatures = [each for each in cells if each.element in TEMPERATURES]
    values = [numbers(each.text, intake.tally) for each in temperatures]
    stated = [intake.options.units or each.unit or _unit_in_cells(each) for each in temperatures]
    shared = set(stated) - {None} or _units_in_notes(table)
    if None in stated and len(shared) != 1:
        rain = next((each.text for each in cells if each.element == _RAIN), None)
        likely = ghcnd.likely_unit(table.header, [each.text for each in temperatures], rain)
        seconds = np.concatenate([each.seconds for each in temperatures])
        shared = {infer_unit(np.concatenate(values), seconds, likely, table.source, intake.tally)}
    for each, value, unit in zip(temperatures, values, stated, strict=True):
        unit, marks = unit or str(next(iter(shared))), ghcnd.marks_of(each.flags, value.size)
        check_unit(np.where(marks.failed, np.nan, value), unit, f"{table.source}: {each.text.name}")
        celsius = in_celsius(without_codes(value, unit), unit)
        ghcnd.add_marked(intake, each.element, each.stations, each.seconds, celsius, marks)
    for each in cells:
        if each.element.endswith("_days"):
            days = without_codes(numbers(each.text, intake.tally))
            failed = ghcnd.marks_of(each.flags, days.size).failed
            intake.add(each.element, each.stations, each.seconds, days, failed)
        elif intake.options.is_daily:
            _add_hours(each, intake, ghcnd.is_export(table.header))


def _add_hours(cells: _Cells, intake: Intake, is_noaa: bool) -> None:
    """Add the hours in NOAA's flags. Its airports close the day on standard time."""
    hours = ghcnd.reading_hours(cells.flags)
    if hours is None:
        hours = np.full(cells.seconds.shape, np.nan)
    known = np.isfinite(hours)
    intake.add(
        f"hour of {cells.element}", cells.stations[known], cells.seconds[known], hours[known]
    )
    if cells.element in EXTREMES and (is_noaa or known.any()):
        silent = np.setdiff1d(cells.stations, cells.stations[known])
        ghcnd.note_airports(intake, intake.labels(np.union1d(silent, cells.stations[hours == 24])))


def _unit_in_cells(cells: _Cells) -> str | None:
    """Return the unit of cells such as "12.5 °C", or of a column of units."""
    labels = [word[-1] for word in cells.text.words if _UNIT_WORDS.search(word)]
    units = set(map(unit_in, cells.flags["unit"].words if "unit" in cells.flags else labels))
    units.discard(None)
    if len(units) > 1:
        raise ValueError(f"{cells.text.source}: {cells.text.name} mixes units. Convert it to one.")
    return units.pop() if units else None


def _units_in_notes(table: Table) -> set[str | None]:
    """Return the units that the title rows and the file's name mention."""
    units = {
        unit_in(f"0.1 {word}" if says_tenths(line) else word)
        for line in (*table.notes, table.source.stem)
        for word in _UNIT_WORDS.findall(line)
    }
    return units - {None}
