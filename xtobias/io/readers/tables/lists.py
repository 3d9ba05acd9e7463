"""Station lists, which `stations=` names."""

import re

import numpy as np

from xtobias.io.readers.sources.finding import Paths, opened
from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.headers import Head, find_table, read_head, tables_headed
from xtobias.io.readers.tables.positions import Position, positions_in
from xtobias.io.readers.tables.table import Table, fixed_width
from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.cells import Column, to_number
from xtobias.io.readers.text.labels import match_key
from xtobias.io.readers.text.names import POSITION, find_roles

_GHCN_LIST = re.compile(r"[\w-]{11} [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} ")
_GHCN_FIELDS = {"station": (1, 11), "lat": (13, 20), "lon": (22, 30), "elevation": (32, 37)}
_GHCN_FIELDS["icao"] = (87, 90)
_ISD_LIST = re.compile(r"USAF {3}WBAN {2}STATION NAME {18}CTRY")
_ISD_FIELDS = {"usaf": (1, 6), "wban": (8, 12), "icao": (52, 56), "lat": (58, 64), "lon": (66, 73)}
_ISD_FIELDS |= {"elevation": (75, 81), "end": (92, 99)}


def read_station_list(paths: Paths, station: object) -> dict[str, Position]:
    """Read positions by `match_key`. `station` is the user's name for the column of labels."""
    found: dict[str, Position] = {}
    with opened(paths) as sources:
        for source in reversed(sources):
            columns = _columns(source, station)
            if "usaf" in columns and "wban" in columns:
                numbers = zip(columns["usaf"].text(), columns["wban"].text(), strict=True)
                columns["station"] = columns["usaf"].holding(f"{a:0>6}-{b:0>5}" for a, b in numbers)
            found |= _with_airport_codes(columns)
    return {match_key(label): position for label, position in found.items()}


def _columns(source: DataSource, station: object) -> dict[str, Column]:
    head = read_head(source)
    if _GHCN_LIST.match(head[0][1]):
        return fixed_width(source, _GHCN_FIELDS).read_all()
    for number, line in head:
        if _ISD_LIST.match(line):
            return fixed_width(source, _ISD_FIELDS, number).read_all()
    table = _table(source, head)
    header = table.header if table else []
    roles = find_roles(header, ("station", *POSITION), {})
    roles |= find_roles(header, (), {"station": str(station)})
    if others := [at for at in range(len(header)) if at not in roles.values()]:
        roles.setdefault("station", others[0])
    if table is None or not roles.keys() >= {"station", "lat", "lon"}:
        raise ValueError(
            f"{source} is not a station list. Use ghcnd-stations.txt, isd-history.csv or a table "
            "with the columns station, lat and lon."
        )
    plain = [name.casefold() for name in header]
    roles |= {name: plain.index(name) for name in ("usaf", "wban", "icao", "end") if name in plain}
    return table.read(roles, Tally())


def _table(source: DataSource, head: Head) -> Table | None:
    """Find the header by its names alone, as the first stations may have no position."""
    for table in tables_headed(source, head, re.compile("lat|breite", re.IGNORECASE).search):
        if find_roles(table.header, ("lat", "lon"), {}).keys() == {"lat", "lon"}:
            return table
    return find_table(source, head, ("lat",), {})


def _with_airport_codes(columns: dict[str, Column]) -> dict[str, Position]:
    """List each airport also as KMSP and as MSP. A code means the last station that had it."""
    found = positions_in(columns)
    if "icao" not in columns:
        return found
    labels, codes = (columns[name].text() for name in ("station", "icao"))
    ends = columns["end"].map(to_number) if "end" in columns else np.zeros(len(labels))
    aliases = {}
    for row in np.argsort(ends, kind="stable"):
        if codes[row] and labels[row] in found:
            aliases[codes[row]] = aliases[codes[row].removeprefix("K")] = found[labels[row]]
    return aliases | found
