"""Which columns of a table hold which element, whether it is long or wide."""

import re
from collections.abc import Collection
from typing import NamedTuple

from xtobias.io.readers.general.wide import may_be_station, station_and_element, without_unit
from xtobias.io.readers.options import Options
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.names import (
    DATE_PARTS,
    TEMPERATURES,
    find_roles,
    is_other_unit,
    key,
    role_of,
    tokens,
    unit_in,
)

_BARE_WORDS = {"max", "min", "maximum", "minimum", "high", "low"}


class ValueColumn(NamedTuple):
    """A column of values. In a wide table it is one `station`'s; `element` may vary by row.

    It `is_guess` if only the lack of any other meaning makes it a station's temperature.
    """

    at: int
    element: str | None
    station: str | None = None
    is_guess: bool = False


def find_fields(table: Table, labels: dict[str, int], options: Options) -> list[ValueColumn]:
    """Return the columns of values, which are among those that `labels` leaves."""
    elements = [role for role in options.roles if role in TEMPERATURES or role.endswith("_days")]
    free = {at: name for at, name in enumerate(table.header) if at not in labels.values()}
    patterns = {role: str(name) for role, name in options.columns.items() if "*" in str(name)}
    if patterns:
        return _by_pattern(table, _without_labels(free), patterns)
    named = set(find_roles(table.header, (), options.columns).values())
    others = {
        at
        for at, name in free.items()
        if at not in named and any(map(is_other_unit, (name, *table.captions_of(at))))
    }
    free = {at: name for at, name in free.items() if at not in others}
    header = [free.get(at, "") for at in range(len(table.header))]
    roles = find_roles(header, [*elements, "value"], options.columns)
    if fields := [ValueColumn(roles[element], element) for element in elements if element in roles]:
        _refuse_rivals(table, free, fields, options)
        return fields
    element = "tas" if "tas" in elements else _element_in_name(table, elements)
    if "value" in roles and ("element" in labels or element):
        return [ValueColumn(roles["value"], None if "element" in labels else element)]
    may_be_wide = "station" not in labels and not others
    if may_be_wide and (fields := _wide(_without_labels(free), elements, element)):
        return fields
    raise ValueError(
        f"{table.source} has no column known as {elements[0]} among {table.header[:20]}. Name "
        f"yours, as in columns={{{elements[0]!r}: 'Name'}}, or '*' if each column is a station."
    )


def _without_labels(free: dict[int, str]) -> dict[int, str]:
    """Drop a row counter and spare parts of the time, which are no stations."""
    return {
        at: name
        for at, name in free.items()
        if not (at == 0 and key(name) in ("", "unnamed0", "index"))
        and not role_of(name, ("time", *DATE_PARTS))
    }


def _refuse_rivals(
    table: Table, free: dict[int, str], fields: list[ValueColumn], options: Options
) -> None:
    """Raise if two columns have the same claim. One temperature in two units is no conflict."""
    for field in fields:
        name = table.header[field.at]
        if field.element in options.columns:
            rivals = [other for other in free.values() if other.casefold() == name.casefold()]
        else:
            claim = (key(name), unit_in(name))
            rivals = [other for other in free.values() if (key(other), unit_in(other)) == claim]
        if len(rivals) > 1:
            raise ValueError(
                f"{table.source} has several columns for {field.element}: {rivals[:5]}. Give each "
                f"its own name, and choose with columns={{{field.element!r}: 'Name'}}."
            )


def _element_in_name(table: Table, elements: Collection[str]) -> str | None:
    found = {role_of(word, elements) for word in tokens(table.source.stem)} - {None}
    return found.pop() if len(found) == 1 else None


def _by_pattern(table: Table, free: dict[int, str], patterns: dict[str, str]) -> list[ValueColumn]:
    fields = []
    for element, pattern in patterns.items():
        regex = re.compile("(.+)".join(map(re.escape, pattern.split("*", 1))), re.IGNORECASE)
        matches = {at: regex.fullmatch(without_unit(name)) for at, name in free.items()}
        found = [ValueColumn(at, element, match[1]) for at, match in matches.items() if match]
        if not found or element not in TEMPERATURES:
            raise ValueError(
                f"{table.source} has no temperatures matching {pattern!r} for {element}. "
                f"The * stands for the station in names among {table.header[:20]}."
            )
        fields += found
    if len({field.at for field in fields}) < len(fields):
        raise ValueError(f"columns={patterns} match one column twice. Read one element a file.")
    return fields


def _wide(free: dict[int, str], elements: list[str], element: str | None) -> list[ValueColumn]:
    """Read names such as Ames_tmax, or else guess that every name is a station's."""
    parts = {at: part for at, name in free.items() if (part := station_and_element(name, elements))}
    if len(parts) == len(free) and len({station for station, _ in parts.values()}) > 1:
        # "Max" and "Low" are said of anything, and "tmax" of temperatures alone.
        return [
            ValueColumn(
                at, own, station, not _BARE_WORDS.isdisjoint(tokens(free[at].replace(station, "")))
            )
            for at, (station, own) in parts.items()
        ]
    if element is None or not all(map(may_be_station, free.values())):
        return []
    # A daily table's element came from the file's name, which thus says what the columns hold.
    return [
        ValueColumn(at, element, without_unit(name), element == "tas") for at, name in free.items()
    ]
