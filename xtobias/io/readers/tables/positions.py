"""Where stations are: from a station list, or from the columns of a data file."""

import re
from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from xtobias.io.readers.sources.files import Paths, expand
from xtobias.io.readers.tables.layout import find_table, fixed_width, read_head
from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.cells import Column, is_missing, to_number
from xtobias.io.readers.text.names import POSITION, find_roles, tokens

Position = tuple[float, float, float]
UNKNOWN: Position = (np.nan, np.nan, np.nan)

_GHCN_LIST = re.compile(r"[\w-]{11} [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} ")
_ROLES = ("station", *POSITION)


def match_key(label: Hashable) -> str:
    """Reduce a label so that 725020-14734, 725020.14734 and 72502014734 are one station."""
    return re.sub(r"(?<=^\w{6})[-. _](?=\d{5}$)|^ghcnd:", "", str(label).strip().casefold())


def positions_in(columns: Mapping[str, Column]) -> dict[str, Position]:
    """Return each station's most frequent position, from the columns `lat` and `lon`."""
    if "lat" not in columns or "lon" not in columns:
        return {}
    stations = columns["station"]
    frame = pd.DataFrame({"station": stations.codes, "elevation": np.nan})
    for role, limit in (("lat", 90), ("lon", 360)):
        column = columns[role]
        degrees = column.map(_to_degrees)
        unknown = column.test(lambda word: is_missing(word) or re.match(r"[+-]?999", word))
        column.refuse(
            ~(np.abs(degrees) <= limit) & ~unknown,
            f"not {role} in decimal degrees. Check that lat and lon are not swapped.",
        )
        frame[role] = np.where(unknown, np.nan, degrees)
    if "elevation" in columns:
        frame["elevation"] = _metres(columns["elevation"], "." in "".join(columns["lat"].words))
    # ISD writes an unknown position as 0, 0.
    frame = frame[(frame["lat"].abs() + frame["lon"].abs()) > 0]
    counts = frame.groupby(list(_ROLES), sort=False, dropna=False).size()
    ranked = counts.sort_values(ascending=False, kind="stable").index
    return {stations.words[code]: tuple(position) for code, *position in reversed(ranked)}  # type: ignore[misc]


def _to_degrees(word: str) -> float:
    sign = -1 if word.endswith(("S", "W")) else 1
    return sign * to_number(re.sub(r"(?<=[\d°])\s*[NSEW]$", "", word))


def _metres(column: Column, has_decimal_point: bool) -> np.ndarray:
    thousands = re.compile(r",(?=\d{3})" if has_decimal_point else "$^")
    heights = column.map(lambda word: to_number(thousands.sub("", word).removesuffix("m").strip()))
    heights[(heights < -990) | np.isin(heights, (9999, 9999.9, 99999))] = np.nan
    return heights * (0.3048 if {"ft", "feet"} & set(tokens(column.name)) else 1)


def read_station_list(source: Paths | pd.DataFrame, station: object) -> dict[str, Position]:
    """Read positions by `match_key`. `station` is the user's name for the column of labels."""
    if isinstance(source, pd.DataFrame):
        found = positions_in(_frame_columns(source, station))
    else:
        found = {}
        for path in reversed(expand(source)):
            found |= _read_list(path, station)
    return {match_key(label): position for label, position in found.items()}


def _roles(header: list[str], station: object, what: object) -> dict[str, int]:
    roles = find_roles(header, _ROLES, {}) | find_roles(header, (), {"station": str(station)})
    others = [at for at in range(len(header)) if at not in roles.values()]
    if "station" not in roles and others:
        roles["station"] = others[0]
    if not roles.keys() >= {"station", "lat", "lon"}:
        raise ValueError(
            f"{what} is not a station list. Use ghcnd-stations.txt, isd-history.csv or a table "
            "with the columns station, lat and lon."
        )
    return roles


def _frame_columns(frame: pd.DataFrame, station: object) -> dict[str, Column]:
    frame = frame.reset_index()
    header, rows = [str(name) for name in frame.columns], np.arange(len(frame))
    columns = {}
    for role, at in _roles(header, station, "stations=").items():
        words = [str(value) for value in frame.iloc[:, at]]
        columns[role] = Column(header[at], words, rows, Path("stations="), rows + 1).rewrite(str)
    return columns


def _read_list(path: Path, station: object) -> dict[str, Position]:
    head = read_head(path)
    if _GHCN_LIST.match(head[0][1]):
        spans = {"station": (1, 11), "lat": (13, 20), "lon": (22, 30), "elevation": (32, 37)}
        return _with_airport_codes(fixed_width(path, **spans, icao=(87, 90)))
    table = find_table(path, head, ("lat",), {})
    header = table.header if table else []
    roles = _roles(header, station, path)
    assert table is not None
    plain = [name.casefold() for name in header]
    roles |= {name: plain.index(name) for name in ("usaf", "wban", "icao", "end") if name in plain}
    columns = table.read(roles, Tally())
    if "usaf" in columns and "wban" in columns:
        usaf, wban = (columns[name].map(str, object) for name in ("usaf", "wban"))
        labels = [f"{a:0>6}-{b:0>5}" for a, b in zip(usaf, wban, strict=True)]
        rows = np.arange(len(labels))
        columns["station"] = Column("USAF", labels, rows, path, columns["usaf"].lines)
    return _with_airport_codes(columns)


def _with_airport_codes(columns: dict[str, Column]) -> dict[str, Position]:
    """List each airport also as KMSP and as MSP. A code means the last station that had it."""
    found = positions_in(columns)
    if "icao" not in columns:
        return found
    labels, codes = (columns[name].map(str, object) for name in ("station", "icao"))
    ends = columns["end"].map(to_number) if "end" in columns else np.zeros(len(labels))
    aliases = {}
    for row in np.argsort(ends, kind="stable"):
        if codes[row] and labels[row] in found:
            aliases[codes[row]] = aliases[codes[row].removeprefix("K")] = found[labels[row]]
    return aliases | found
