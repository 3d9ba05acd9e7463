"""Wide tables, with a column for each station, and the evidence that a table is one."""

import re

import numpy as np

from xtobias.io.readers.text.cells import Column, is_missing, to_number
from xtobias.io.readers.text.names import NAMES, key, role_of, tokens, unit_in
from xtobias.io.readers.text.scales import without_codes
from xtobias.numerics.common.arrays import Bools

# In a table with no known temperature, these show that the columns are not stations.
_WEATHER = re.compile(
    r"temp(?!le|e\b)|humid|feucht|dew ?p|wind ?(sp|dir)|pressure|precip|\bbatt(ery|v|\b)|\bairt|"
    r"\b(rh|dew|wind|rain|snow|soil|water|prcp|slp|tavg|mean|avg|flag|tmax|tmin|volts?|panel|"
    r"quality|qc|qn|eor|tt|td|rf|ff|dd|rr|ws|wd)\b"
)
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 2000, 200
# Guesses, in the file's unit: two stations are this close, and a day of rows shows a correlation.
_NEAR_DEGREES, _ENOUGH_ROWS = 30, 24


def without_unit(name: str) -> str:
    """Turn "Ames (°C)" into "Ames"."""
    brackets = _BRACKETS.search(name)
    return name[: brackets.start()] if brackets and unit_in(brackets[0]) else name


def may_be_station(name: str) -> bool:
    """Whether a column's name is not that of some other quantity."""
    words = " ".join(tokens(name))
    return bool(words) and not _WEATHER.search(words)


def station_and_element(name: str, elements: list[str]) -> tuple[str, str] | None:
    """Split a name such as Ames_tmax or "TX Ames"."""
    for pattern in (r"(?P<station>.+)[_ .](?P<word>\w+)", r"(?P<word>[^_ .]+)[_ .](?P<station>.+)"):
        match = re.fullmatch(pattern, without_unit(name))
        if match and (element := role_of(match["word"], elements)):
            is_statistic = key(match["station"]) in (*NAMES["tasmax"], *NAMES["tasmin"], "mean")
            if not is_statistic and may_be_station(match["station"]):
                return match["station"], element
    return None


def are_alike(columns: list[Column], is_temperature: bool) -> Bools:
    """Say which columns hold numbers that behave as another's do, as stations' temperatures would.

    Two columns must be near in level, and rise and fall together. If something else says that the
    table `is_temperature`, it is enough that they do not run against each other.
    """
    rows = slice(None, None, 1 + columns[0].codes.size // _SAMPLE_ROWS | 1)
    values = without_codes(np.array([column.map(to_number)[rows] for column in columns]))
    known = np.isfinite(values)
    counts = known.sum(axis=1)
    is_empty = counts == 0
    level = np.nansum(values, axis=1) / np.maximum(counts, 1)
    departures = np.where(known, values - level[:, None], 0)
    others = slice(None, None, 1 + len(columns) // _SAMPLE_COLUMNS)
    # All shaped (column, other), over the rows that the two share.
    shared = known.astype(float) @ known[others].T
    spreads = (departures**2 @ known[others].T) * (known @ departures[others].T ** 2)
    correlation = departures @ departures[others].T / np.sqrt(np.maximum(spreads, 1e-12))
    is_tenths = (values[known] % 1 == 0).all() and np.abs(values[known]).max(initial=0) > 135
    gaps = np.abs(level[:, None] - level[others]) / (10 if is_tenths else 1)
    if is_temperature:
        together = (shared < _ENOUGH_ROWS) | (correlation > -0.3)
    else:
        # Over few shared rows only the level can speak, unless the records are long but apart.
        is_plausible = (gaps < _NEAR_DEGREES / 3) | (counts[:, None] >= _ENOUGH_ROWS)
        together = np.where(shared < _ENOUGH_ROWS, is_plausible, correlation > 0.4)
    is_other = np.arange(len(columns))[:, None] != np.arange(len(columns))[others]
    alike = ((gaps < _NEAR_DEGREES) & together & is_other & ~is_empty[others]).any(axis=1)
    alike |= is_temperature and (~is_empty).sum() == 1
    for at in np.flatnonzero(is_empty):  # a silent station, unless it holds words
        alike[at] = all(is_missing(w) or np.isfinite(to_number(w)) for w in columns[at].words)
    return alike
