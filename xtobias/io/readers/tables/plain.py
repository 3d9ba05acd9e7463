"""Tables of temperatures, long or wide: a person's own, and NOAA's daily ones."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtobias.io.readers.archive import Archive
from xtobias.io.readers.formats import ghcn
from xtobias.io.readers.sources.files import stem
from xtobias.io.readers.tables.fields import ValueColumn, find_fields
from xtobias.io.readers.tables.layout import Table
from xtobias.io.readers.tables.rows import Rows, label_roles
from xtobias.io.readers.text.cells import Column, numbers
from xtobias.io.readers.text.dates import parse_hours
from xtobias.io.readers.text.names import (
    TEMPERATURES,
    find_roles,
    key,
    role_of,
    says_tenths,
    unit_in,
)
from xtobias.io.readers.text.scales import check_unit, in_celsius, infer_unit, without_codes
from xtobias.numerics.common.arrays import Floats

HOURS = ("obs_hour", "obs_hour_tasmin")

_IEM = ["station", "valid"]
_RAIN = "prcp"  # read only for its reading hour, and as a hint of the unit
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


def read_plain(table: Table, archive: Archive) -> None:
    """Read a table whose columns are known by their names."""
    options = archive.options
    is_daily = "tasmax" in options.roles
    labels = label_roles(table, options)
    roles = ("element", "unit", *HOURS) if is_daily else ("element", "unit")
    found = find_roles(table.header, roles, options.columns)
    labels |= {role: found[role] for role in roles if role in found}
    is_rain_gauge = is_daily and not options.columns and _has_only_rain(table)
    fields = [] if is_rain_gauge else find_fields(table, labels, options)
    flags: dict[Any, int] = {}
    if is_daily:
        fields += [
            ValueColumn(at, _RAIN) for at, name in enumerate(table.header) if key(name) == _RAIN
        ]
        for field in (field for field in fields if field.station is None):
            found = ghcn.flag_columns(table.header, field.at, field.element is None)
            flags |= {(field, kind): at for kind, at in found.items()}
    # NOAA's time of observation belongs to the element before it, not to the whole row.
    labels = {role: at for role, at in labels.items() if at not in flags.values()}
    rows = Rows(table, flags | labels | {field: field.at for field in fields}, fields, archive)
    _refuse_row_numbers(rows)
    if not is_daily:
        rows.to_utc(is_utc_by_default=[key(name) for name in table.header[:2]] == _IEM)
    rows.place_stations()
    cells = [each for field in fields for each in _cells(rows, field)]
    _add_values(table, cells, archive)
    for role in HOURS:
        if role in rows.columns:
            hours = parse_hours(rows[role])
            for field in {field.station: field for field in fields}.values():
                archive.add(role, _stations(rows, field), rows.seconds, hours)


def _has_only_rain(table: Table) -> bool:
    """Whether this is NOAA's file for a station without a thermometer."""
    names = set(table.header)
    is_noaa = names >= {"STATION", "DATE", "PRCP"}
    return is_noaa and not any(role_of(name, TEMPERATURES) for name in names)


def _refuse_row_numbers(rows: Rows) -> None:
    stations, count = rows["station"], rows.seconds.size
    if count > 3 and len(stations.words) == count == np.unique(rows.seconds).size:
        raise ValueError(
            f"{stations.path}: {stations.name!r} differs in every row, so it is not a station. "
            "Name the right column in columns={'station': ...}, or None for a single station."
        )


def _stations(rows: Rows, field: ValueColumn) -> np.ndarray:
    if field.station is None:
        return rows.archive.stations(rows["station"])
    return np.broadcast_to(rows.archive.number([field.station]), rows.seconds.shape)


def _cells(rows: Rows, field: ValueColumn) -> Iterator[_Cells]:
    """Yield a field's cells, split by element if each row names its own."""
    text, stations = rows[field], _stations(rows, field)
    kinds = [kind for kind in ("attributes", "quality", "hour") if (field, kind) in rows.columns]
    flags = {kind: rows[field, kind] for kind in kinds}
    if "unit" in rows.columns:
        flags["unit"] = rows["unit"]
    # In a wide table, a bare "C" or "F" is a station.
    label = text.name if field.station is None else text.name.replace(field.station, "", 1)
    unit = unit_in(label) or rows.table.units.get(field.at)
    if field.element is not None:
        yield _Cells(field.element, text, flags, stations, rows.seconds, unit)
        return
    names = rows["element"]
    roles = [
        role for role in rows.archive.options.roles if role in (*ghcn.ELEMENTS.values(), "tas")
    ]
    for code, name in enumerate(names.words):
        if element := _RAIN if key(name) == _RAIN else role_of(name, roles):
            own = names.codes == code
            part = {kind: column.take(own) for kind, column in flags.items()}
            stated = unit_in(name) or unit
            yield _Cells(element, text.take(own), part, stations[own], rows.seconds[own], stated)
        else:
            rows.archive.tally.count("left_out_rows", np.sum(names.codes == code))


def _add_values(table: Table, cells: list[_Cells], archive: Archive) -> None:
    temperatures = [each for each in cells if each.element in TEMPERATURES]
    values = [numbers(each.text, archive.tally) for each in temperatures]
    stated = [archive.options.units or each.unit or _unit_in_cells(each) for each in temperatures]
    shared = set(stated) - {None} or _units_in_notes(table)
    if None in stated and len(shared) != 1:
        rain = next((each.text for each in cells if each.element == _RAIN), None)
        likely = ghcn.likely_unit(table.header, [each.text for each in temperatures], rain)
        seconds = np.concatenate([each.seconds for each in temperatures])
        shared = {infer_unit(np.concatenate(values), seconds, likely, table.path, archive.tally)}
    for each, value, unit in zip(temperatures, values, stated, strict=True):
        unit, failed = unit or str(next(iter(shared))), ghcn.failed(each.flags)
        check_unit(np.where(failed, np.nan, value), unit, f"{table.path}: {each.text.name}")
        celsius = in_celsius(without_codes(value, unit), unit)
        archive.add(each.element, each.stations, each.seconds, celsius, failed)
    for each in cells:
        if each.element.endswith("_days"):
            days = without_codes(numbers(each.text, archive.tally))
            archive.add(each.element, each.stations, each.seconds, days, ghcn.failed(each.flags))
        elif (hours := ghcn.reading_hours(each.flags)) is not None:
            known = np.isfinite(hours)
            element = f"hour of {each.element}"
            archive.add(element, each.stations[known], each.seconds[known], hours[known])


def _unit_in_cells(cells: _Cells) -> str | None:
    """Return the unit of cells such as "12.5 °C", or of a column of units."""
    labels = [word[-1] for word in cells.text.words if _UNIT_WORDS.search(word)]
    units = set(map(unit_in, cells.flags["unit"].words if "unit" in cells.flags else labels))
    units.discard(None)
    if len(units) > 1:
        raise ValueError(f"{cells.text.path}: {cells.text.name} mixes units. Convert it to one.")
    return units.pop() if units else None


def _units_in_notes(table: Table) -> set[str | None]:
    """Return the units that the title rows and the file's name mention."""
    units = {
        unit_in(f"0.1 {word}" if says_tenths(line) else word)
        for line in (*table.notes, stem(table.path))
        for word in _UNIT_WORDS.findall(line)
    }
    return units - {None}
