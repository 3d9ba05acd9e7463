"""Where stations are, from the columns of a table or from the lines above it."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from xtobias.io.readers.text.cells import Column, is_missing, to_number
from xtobias.io.readers.text.names import POSITION, find_roles, tokens
from xtobias.stations.units import metres_per

Position = tuple[float, float, float]
UNKNOWN: Position = (np.nan, np.nan, np.nan)

_ROLES = ("station", *POSITION)
_NOTE = re.compile(r'[#\s"]*((?:\([^()]*\)|[^:=,;\t"(])+)[\s"]*[:=,;\t][:=,;\s"]*(.*?)[,;\s"]*')
_SEXAGESIMAL = re.compile(r"([+-]?)(\d+)[:°]\s*(\d\d?)(?:[:'′]\s*(\d\d?(?:\.\d+)?)?)?['\"″]*")


def labels_in_notes(notes: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Return the name and the text of each note that gives the station or part of its position."""
    parts = (
        part for line in notes for part in re.split(r'(?i)[,;\t][\s"]*(?=lon\w*:)', line[:500])
    )
    pairs = [note.groups() for part in parts if (note := _NOTE.fullmatch(part)) and note[2]]
    found = find_roles([name for name, _ in pairs], _ROLES, {})
    return {
        role: (pairs[at][0], pairs[at][1])
        for role, at in found.items()
        if role == "station" or np.isfinite(to_degrees(pairs[at][1].rstrip("mM ")))
    }


def position_in_notes(notes: Sequence[str], source: object) -> Position:
    """Return the position that lines such as "Latitude: 41.5" give."""
    one = np.zeros(1, int)
    found = labels_in_notes(notes) | {"station": ("", "")}
    columns = {
        role: Column(name, [word], one, source, one + 1) for role, (name, word) in found.items()
    }
    return positions_in(columns).get("", UNKNOWN)


def positions_in(columns: Mapping[str, Column]) -> dict[str, Position]:
    """Return each station's most frequent position, from the columns `lat` and `lon`."""
    if "lat" not in columns or "lon" not in columns:
        return {}
    stations = columns["station"]
    frame = pd.DataFrame({"station": stations.codes, "elevation": np.nan})
    for role, limit in (("lat", 90), ("lon", 360)):
        column = columns[role]
        degrees = column.map(to_degrees)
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


def to_degrees(word: str) -> float:
    """Read 41.5, 93.25 W, +60:37:00 or 60°37'N, or return NaN."""
    sign = -1 if word.endswith(("S", "W")) else 1
    word = re.sub(r"(?<=[\d°'\"′″])\s*[NSEW]$", "", word)
    if parts := _SEXAGESIMAL.fullmatch(word):
        sign *= -1 if parts[1] == "-" else 1
        return sign * (int(parts[2]) + int(parts[3]) / 60 + float(parts[4] or 0) / 3600)
    return sign * to_number(word)


def _metres(column: Column, has_decimal_point: bool) -> np.ndarray:
    thousands = re.compile(r",(?=\d{3})" if has_decimal_point else "$^")
    heights = column.map(lambda word: to_number(thousands.sub("", word).rstrip("mM ")))
    heights[(heights < -990) | np.isin(heights, (9999, 9999.9, 99999))] = np.nan
    return heights * metres_per(*tokens(column.name))
