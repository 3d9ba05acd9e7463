"""Refusing a table whose stations are in doubt."""

import re
from collections.abc import Collection

import numpy as np

from xtobias.io.readers.general.fields import ValueColumn
from xtobias.io.readers.general.wide import are_alike
from xtobias.io.readers.tables.rows import Rows
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.labels import match_key
from xtobias.io.readers.text.names import NAMES, role_of, tokens

_IDENTIFIER = re.compile(
    r"\b(id|no|nr|num|number|code|wmo|wban|icao)\b|stat?ion|site|logger|sensor"
)
_CALENDAR = re.compile(r"day|week|month|season|quarter|year|doy|flag|quality|qc")


def possible_labels(table: Table, used: Collection[int], dated: int) -> list[int]:
    """Return the unknown columns that may name stations: by their names, or before the date."""
    names = [" ".join(tokens(name)) for name in table.header]
    return [
        at
        for at, name in enumerate(names)
        if at not in used
        and (at < dated or _IDENTIFIER.search(name))
        and not (_CALENDAR.search(name) or role_of(name, NAMES))
    ]


def refuse_hidden_stations(rows: Rows, candidates: list[int]) -> None:
    """Raise if a column that is not known as the station seems to tell stations apart."""
    count, times = rows.seconds.size, np.unique(rows.seconds).size
    for column in (rows["label", at] for at in candidates):
        labels = len(column.words)
        is_counter = labels == count and (count > 3 or all(map(str.isdigit, column.words)))
        if labels < 2 or any(not word or re.search(r"\d[.,]\d", word) for word in column.words):
            continue
        is_in_blocks = np.count_nonzero(np.diff(column.codes.astype(int))) == labels - 1
        is_distinct = np.unique(rows.seconds * 4096 + column.codes).size == count
        if (is_in_blocks and not is_counter) or (is_distinct and times <= 0.75 * count):
            raise ValueError(
                f"{column.source} may hold several stations, {column.words[:3]}. If "
                f"{column.name!r} tells them apart, pass columns={{'station': {column.name!r}}}, "
                "and for a single station columns={'station': None}."
            )


def refuse_row_numbers(rows: Rows) -> None:
    """Raise if the column that was taken for the station only counts the rows."""
    stations, count = rows["station"], rows.seconds.size
    if count > 3 and len(stations.words) == count == np.unique(rows.seconds).size:
        raise ValueError(
            f"{stations.source}: {stations.name!r} differs in every row, so it is not a station. "
            "Name the right column in columns={'station': ...}, or None for a single station."
        )


def refuse_unlike_stations(rows: Rows, fields: list[ValueColumn], has_unit: bool) -> None:
    """Raise unless each column that was guessed to be a station is listed, or is like another."""
    listed = rows.intake.options.listed or {}
    for element in dict.fromkeys(field.element for field in fields if field.is_guess):
        own = [field for field in fields if field.element == element]
        is_listed = np.array([match_key(field.station) in listed for field in own])
        if is_listed.all():
            continue
        is_station = is_listed | are_alike([rows[field] for field in own], has_unit)
        if not is_station.all():
            name = rows[own[is_station.argmin()]].name
            raise ValueError(
                f"{rows.table.source} has no column known as {element} among "
                f"{rows.table.header[:20]}, and nothing shows that {name!r} is a station's. Name "
                f"yours, as in columns={{{element!r}: 'Name'}}, or '*' if each column is a station."
            )
