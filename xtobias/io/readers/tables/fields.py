"""Which columns of a table hold which element, whether it is long or wide."""

import re
from collections.abc import Collection
from typing import NamedTuple

from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.files import stem
from xtobias.io.readers.tables.layout import Table
from xtobias.io.readers.text.names import (
    DATE_PARTS,
    NAMES,
    TEMPERATURES,
    find_roles,
    key,
    role_of,
    tokens,
    unit_in,
)

# In a table with no known temperature, these show that the columns are not stations.
_WEATHER = re.compile(
    r"temp(?!le|e\b)|humid|feucht|dew ?p|wind ?(sp|dir)|pressure|precip|"
    r"\b(rh|dew|wind|rain|snow|soil|water|prcp|slp|tavg|mean|avg|flag|tmax|tmin)\b"
)
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


class ValueColumn(NamedTuple):
    """A column of values. In a wide table it is one `station`'s; `element` may vary by row."""

    at: int
    element: str | None
    station: str | None = None


def find_fields(table: Table, labels: dict[str, int], options: Options) -> list[ValueColumn]:
    """Return the columns of values, which are among those that `labels` leaves."""
    elements = [role for role in options.roles if role in TEMPERATURES or role.endswith("_days")]
    free = {at: name for at, name in enumerate(table.header) if at not in labels.values()}
    patterns = {role: str(name) for role, name in options.columns.items() if "*" in str(name)}
    if patterns:
        return _by_pattern(table, _without_labels(free), patterns)
    header = [free.get(at, "") for at in range(len(table.header))]
    roles = find_roles(header, [*elements, "value"], options.columns)
    if fields := [ValueColumn(roles[element], element) for element in elements if element in roles]:
        _refuse_rivals(table, free, fields, options)
        return fields
    element = "tas" if "tas" in elements else _element_in_name(table, elements)
    if "value" in roles and ("element" in labels or element):
        return [ValueColumn(roles["value"], None if "element" in labels else element)]
    if "station" not in labels and (fields := _wide(_without_labels(free), elements, element)):
        return fields
    raise ValueError(
        f"{table.path} has no column known as {elements[0]} among {table.header[:20]}. Name "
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
                f"{table.path} has several columns for {field.element}: {rivals[:5]}. Give each "
                f"its own name, and choose with columns={{{field.element!r}: 'Name'}}."
            )


def _element_in_name(table: Table, elements: Collection[str]) -> str | None:
    found = {role_of(word, elements) for word in tokens(stem(table.path))} - {None}
    return found.pop() if len(found) == 1 else None


def _label(name: str) -> str:
    brackets = _BRACKETS.search(name)
    return name[: brackets.start()] if brackets and unit_in(brackets[0]) else name


def _by_pattern(table: Table, free: dict[int, str], patterns: dict[str, str]) -> list[ValueColumn]:
    fields = []
    for element, pattern in patterns.items():
        regex = re.compile("(.+)".join(map(re.escape, pattern.split("*", 1))), re.IGNORECASE)
        matches = {at: regex.fullmatch(_label(name)) for at, name in free.items()}
        found = [ValueColumn(at, element, match[1]) for at, match in matches.items() if match]
        if not found or element not in TEMPERATURES:
            raise ValueError(
                f"{table.path} has no temperatures matching {pattern!r} for {element}. "
                f"The * stands for the station in names among {table.header[:20]}."
            )
        fields += found
    if len({field.at for field in fields}) < len(fields):
        raise ValueError(f"columns={patterns} match one column twice. Read one element a file.")
    return fields


def _wide(free: dict[int, str], elements: list[str], element: str | None) -> list[ValueColumn]:
    """Read names such as Ames_tmax, or else take every name for a station."""
    fields = [_station_and_element(at, _label(name), elements) for at, name in free.items()]
    if all(fields) and len({field.station for field in fields if field}) > 1:
        return [field for field in fields if field]
    names = [" ".join(tokens(name)) for name in free.values()]
    if element is None or not all(names) or any(map(_WEATHER.search, names)):
        return []
    return [ValueColumn(at, element, _label(name)) for at, name in free.items()]


def _station_and_element(at: int, name: str, elements: list[str]) -> ValueColumn | None:
    for pattern in (r"(?P<station>.+)[_ .](?P<word>\w+)", r"(?P<word>[^_ .]+)[_ .](?P<station>.+)"):
        match = re.fullmatch(pattern, name)
        if match and (element := role_of(match["word"], elements)):
            is_statistic = key(match["station"]) in (*NAMES["tasmax"], *NAMES["tasmin"], "mean")
            if not is_statistic and not _WEATHER.search(match["station"].lower()):
                return ValueColumn(at, element, match["station"])
    return None
