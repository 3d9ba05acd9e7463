"""GHCN-Daily: its .dly files, and the flags and habits of its CSV forms."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from xtobias.io.readers.intake import Intake
from xtobias.io.readers.sources.source import DataSource, Frame
from xtobias.io.readers.tables.table import Table
from xtobias.io.readers.text.cells import Column, is_missing, to_number
from xtobias.io.readers.text.dates import DAY, days_of, to_hour
from xtobias.io.readers.text.names import TEMPERATURES, TENTHS, key
from xtobias.io.readers.windows import EXTREMES, UTC, DayWindow
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.stations.clocks import STANDARD

ELEMENTS = {"TMAX": "tasmax", "TMIN": "tasmin", "TOBS": "tobs"}
ELEMENTS |= {"MDTX": "tasmax_multiday", "DATX": "tasmax_multiday_days"}
ELEMENTS |= {"MDTN": "tasmin_multiday", "DATN": "tasmin_multiday_days"}

FLAGS = ("measurement", "quality", "source", "hour")

is_dly = re.compile(r"[\w-]{11}\d{6}[A-Z][A-Z\d]{3}[ \d-]{4}\d").match
_BY_YEAR = re.compile(r'"?[\w-]{11}"?([,;\t])"?\d{8}"?\1"?[A-Z][A-Z\d]{3}"?\1')
_BY_YEAR_HEADER = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]
_DLY_DAY = [("value", "S5"), ("measurement", "S1"), ("quality", "S1"), ("source", "S1")]
_DLY_LINE = np.dtype(
    [("id", "S11"), ("year", "S4"), ("month", "S2"), ("element", "S4"), ("days", _DLY_DAY, 31)]
)
_FLAG_NAMES = (("mflag", "qflag", "sflag"), ("measurementflag", "qualityflag", "sourceflag"))

# A guess: fewer values than this from days of UTC only fill gaps in a record of local days.
_SHORTEST_ERA = 30


class ValueFlags(NamedTuple):
    """What the flags say of each value. Every quality flag marks a failed check."""

    failed: Bools
    is_lagged: Bools
    is_sampled: Bools
    is_utc_day: Bools


def read_dly(source: DataSource, intake: Intake) -> None:
    """Read a .dly file, which has a line for each month of each element."""
    lines: list[bytes] = []
    labels: dict[str, None] = {}
    for number, line in enumerate(source.lines(), 1):
        # An editor may have trimmed the last day's three blank flags.
        if line.strip() and not (is_dly(line) and 266 <= len(line.rstrip()) <= 269):
            raise ValueError(
                f"{source}, line {number} is not a whole .dly line. Download it again."
            )
        labels[line[:11].strip()] = None
        if line[17:21] in ELEMENTS:
            lines.append(line.ljust(269).encode())
    intake.number(filter(None, labels))
    months = np.array(lines, "S269").view(_DLY_LINE)
    for code, element in ELEMENTS.items():
        rows = months[months["element"] == code.encode()]
        try:
            values = rows["days"]["value"].astype(float)
        except ValueError as error:
            raise ValueError(f"{source} is damaged ({error}). Download it again.") from None
        year, month = (rows[part].astype(float)[:, None] for part in ("year", "month"))
        days = days_of(year, month, np.arange(1.0, 32))
        present = values != -9999
        if (undated := present & np.isnan(days)).any():
            intake.tally.count("left_out_rows", undated.sum(), f"{source}: {code} on no real date")
            present &= ~undated
        flags = rows["days"][present]
        marks = ValueFlags(
            failed=flags["quality"] != b" ",
            is_lagged=flags["measurement"] == b"L",
            is_sampled=flags["measurement"] == b"H",
            is_utc_day=flags["source"] == b"S",
        )
        stations = intake.number(rows["id"].astype(str).tolist())[present.nonzero()[0]]
        scale = 10 if element in TEMPERATURES else 1
        add_marked(intake, element, stations, days[present] * DAY, values[present] / scale, marks)
    note_airports(intake, list(filter(None, labels)))


def add_marked(
    intake: Intake,
    element: str,
    stations: np.ndarray,
    days: Floats,
    values: Floats,
    marks: ValueFlags,
) -> None:
    """Add an element, with what its flags say of the hours that each value covers."""
    if element in EXTREMES:
        sound = ~np.isnan(values) & ~marks.failed
        is_utc_day = sound & marks.is_utc_day
        # NOAA does not say which way a value is lagged, and one odd day upsets two windows.
        aside = (sound & marks.is_lagged) | _in_short_run(is_utc_day, sound, stations, days)
        if aside.any():
            label, day = intake.labels(stations[aside][:1])[0], int(days[aside][0] // DAY)
            example = (
                f"{element} of {label} on {np.datetime64(day, 'D')}, now in {element}_other_window"
            )
            intake.tally.count("masked_other_window", aside.sum(), example)
            intake.add(f"{element}_other_window", stations[aside], days[aside], values[aside])
            values = np.where(aside, np.nan, values)
        is_utc_day &= ~aside
        DayWindow(24, UTC).add_to(intake, element, stations[is_utc_day], days[is_utc_day])
    intake.add(element, stations, days, values, marks.failed, marks.is_sampled)


def _in_short_run(chosen: Bools, among: Bools, stations: np.ndarray, days: Floats) -> Bools:
    """Mark the `chosen` values that come a few at a time among a station's others."""
    short = np.zeros(chosen.shape, bool)
    if chosen.any():
        rows = np.flatnonzero(among)[np.lexsort((days[among], stations[among]))]
        run = np.cumsum(np.diff(stations[rows] * 2 + chosen[rows], prepend=-1) != 0)
        is_mixed = np.isin(stations[rows], stations[among & ~chosen])
        short[rows] = chosen[rows] & is_mixed & (np.bincount(run)[run] < _SHORTEST_ERA)
    return short


def note_airports(intake: Intake, labels: Iterable[Hashable]) -> None:
    """Put on standard time those of some stations that have a WBAN number, as airports do."""
    for label in labels:
        if re.fullmatch(r"[A-Z]{2}W\d{8}", str(label)):
            intake.zones.setdefault(label, STANDARD)


def by_year_table(source: DataSource, first_line: str) -> Table | None:
    """Return the layout of a by-year or by-station file, which has no header."""
    if (match := _BY_YEAR.match(first_line)) and not isinstance(source, Frame):
        return Table(source, _BY_YEAR_HEADER, match[1], captions=[["", "", "", TENTHS]])
    return None


def flag_columns(header: list[str], at: int, is_only_value: bool) -> dict[str, int]:
    """Find a column's "attributes", or the `FLAGS` that follow it."""
    keys = [key(name) for name in header]
    if (attributes := "attributes" if is_only_value else f"{keys[at]}attributes") in keys:
        return {"attributes": keys.index(attributes)}
    # Without NOAA's other flags around it, a quality flag may as well mean "good".
    if tuple(keys[at + 1 : at + 4]) not in _FLAG_NAMES:
        return {}
    has_hour = "".join(keys[at + 4 : at + 5]) in ("obstime", "timeobservation")
    return {kind: at + 1 + k for k, kind in enumerate(FLAGS[: 3 + has_hour])}


def marks_of(flags: Mapping[str, Column], count: int) -> ValueFlags:
    """Read the flags of `count` values, from their attributes or from a column for each."""

    def test(kind: str, predicate: Callable[[str], object]) -> Bools:
        if "attributes" in flags:
            return flags["attributes"].test(lambda w: predicate(_attribute(w, FLAGS.index(kind))))
        return flags[kind].test(predicate) if kind in flags else np.zeros(count, bool)

    return ValueFlags(
        failed=test("quality", lambda word: word == "M" or not is_missing(word)),  # "M" is a flag
        is_lagged=test("measurement", "L".__eq__),
        is_sampled=test("measurement", "H".__eq__),
        is_utc_day=test("source", "S".__eq__),
    )


def reading_hours(flags: Mapping[str, Column]) -> Floats | None:
    """Return the hour at which each value was read, if the flags have a place for it."""
    if "attributes" in flags:
        hours = flags["attributes"].map(lambda word: to_hour(_attribute(word, 3)))
    elif "hour" in flags:
        hours = flags["hour"].map(to_hour)
    else:
        return None
    return np.where(hours == 0, 24, hours)  # 0000, without its zeros


def _attribute(word: str, at: int) -> str:
    return "".join(word.split(",")[at : at + 1]).strip()


def is_export(header: list[str]) -> bool:
    """Whether a header is like those of NOAA's downloads."""
    keys = set(map(key, header))
    return "STATION" in header[:2] or not keys.isdisjoint({"datatype", "qflag"})


def likely_unit(header: list[str], temperatures: list[Column], rain: Column | None) -> str | None:
    """Tell apart NOAA's exports in tenths, in °C and in °F, none of which names its unit."""
    header = header[1:] if key(header[0]) in ("", "index") else header  # pandas counts the rows
    keys = [key(name) for name in header]
    is_named = keys[0] == "station" and "date" in keys and keys[1] in ("name", "stationname")
    is_access = keys[:6] == ["station", "date", "latitude", "longitude", "elevation", "name"]
    is_noaa = header[0] == "STATION" or "datatype" in keys or is_access
    if "qflag" in keys and "datavalue" in keys:
        return TENTHS
    if not is_noaa:
        return None
    amounts = [word for word in rain.words if 0 <= to_number(word) < 9999] if rain else []
    if any(re.search(r"[.,]\d\d", word) for word in amounts):  # inches
        return "degF"
    words = [word for column in temperatures for word in column.words]
    if any(to_number(word) % 1 > 0 for word in words):
        return "degC" if is_named or is_access or "datatype" in keys else None
    if is_access or (any(map(to_number, amounts)) and all(map(str.isdigit, amounts))):
        return TENTHS
    if is_named and keys[1] == "name":
        return "degC" if any("." in word for word in words) else "degF"
    return None
