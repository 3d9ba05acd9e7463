"""NOAA's hourly formats: ISD in its three forms, GHCNh and Local Climatological Data."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from xtobias.io.readers.archive import Archive
from xtobias.io.readers.sources.files import stem
from xtobias.io.readers.tables.layout import Table, fixed_width
from xtobias.io.readers.tables.positions import positions_in
from xtobias.io.readers.tables.rows import Rows, label_roles
from xtobias.io.readers.text.cells import Column, has_digit, numbers, to_number
from xtobias.io.readers.text.dates import DAY, days_of
from xtobias.io.readers.text.names import key
from xtobias.io.readers.text.scales import check_unit, in_celsius, without_codes
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.stations.clocks import standard_offset, zone_at

is_isd = re.compile(r"\d{4}\w{6}\d{17}.[+-]\d{5}[+-]\d{6}").match
is_isd_lite = re.compile(r"\d{4}( [ \d]\d){3}([ -][ \d-]{4}\d){8}\s*$").match

_NOT_OBSERVATIONS = {"SOD", "SOM", "COOPD", "BOGUS"}
_SUSPECT_OR_WRONG = set("2367")
# In these sources of GHCNh the code 5 means "removed"; in the others it means "passed".
_REMOVING_SOURCES = {220, 221, 222, 223, 347, 348}
_METAR_TIME = re.compile(r"\b(\d\d)(\d\d)(\d\d)Z\b")


def read_isd(path: Path, archive: Archive) -> None:
    """Read the mandatory section of fixed-width ISD."""
    columns = fixed_width(
        path,
        station=(5, 15),
        year=(16, 19),
        month=(20, 21),
        day=(22, 23),
        hour=(24, 25),
        minute=(26, 27),
        lat=(29, 34),
        lon=(35, 41),
        report=(42, 46),
        elevation=(47, 51),
        tas=(88, 93),
    )
    _refuse_damage(columns["tas"], r"[+-]\d{4}\w")
    columns["station"] = columns["station"].rewrite(_isd_label)
    for role in ("lat", "lon"):
        columns[role] = columns[role].rewrite(lambda w: w if w.startswith("+999") else f"{w}e-3")
    archive.positions = positions_in(columns) | archive.positions
    values = columns["tas"].map(lambda word: _tenths(word[:5]))
    _add(archive, columns, _seconds(columns), values, _isd_failed(columns["tas"]))


def read_isd_lite(path: Path, archive: Archive) -> None:
    """Read ISD-Lite, whose station stands only in the file's name."""
    columns = fixed_width(
        path, year=(1, 4), month=(6, 7), day=(9, 10), hour=(12, 13), tas=(14, 19), dew=(20, 25)
    )
    for role in ("tas", "dew"):  # the dew point shows that the temperature was not cut short
        _refuse_damage(columns[role], r"-?\d+")
    named = re.search(r"[A-Z\d]\d{5}-\d{5}", path.name)
    columns["station"] = columns["tas"].filled_with(named[0] if named else stem(path))
    _add(archive, columns, _seconds(columns), columns["tas"].map(_tenths), False)


def table_reader(table: Table) -> Callable[[Table, Archive], None] | None:
    """Return the reader for a table in one of NOAA's hourly forms."""
    keys = set(map(key, table.header))
    if "hourlydrybulbtemperature" in keys or "hourlydrybulbtempf" in keys:
        return _read_lcd
    if "temperaturequalitycode" in keys:
        return _read_ghcnh
    is_coded = any(re.fullmatch(r"[+-]\d{4},\w", cell) for cell in table.first_row)
    return _read_global_hourly if "tmp" in keys and is_coded else None


def _rows(table: Table, archive: Archive, **names: str) -> Rows:
    keys = [key(name) for name in table.header]
    wanted = {role: keys.index(name) for role, name in names.items() if name in keys}
    return Rows(table, label_roles(table, archive.options) | wanted, ["tas"], archive)


def _read_global_hourly(table: Table, archive: Archive) -> None:
    rows = _rows(table, archive, tas="tmp", report="reporttype")
    _refuse_damage(rows["tas"], r"([+-]\d{4},\w)?")
    rows.columns["station"] = rows["station"].rewrite(_isd_label)
    rows.place_stations()
    values = rows["tas"].map(lambda word: _tenths(word[:5]))
    _add(archive, rows.columns, rows.seconds, values, _isd_failed(rows["tas"]))


def _read_ghcnh(table: Table, archive: Archive) -> None:
    codes = {"quality": "temperaturequalitycode", "source": "temperaturesourcecode"}
    rows = _rows(table, archive, tas="temperature", **codes)
    rows.place_stations()
    # GHCNh's own checks are lower-case letters; capitals are ISD's accepted values.
    failed = rows["quality"].test(lambda code: re.search("[2367a-z]", code))
    if "source" in rows.columns:
        removing = rows["source"].test(lambda code: to_number(code) in _REMOVING_SOURCES)
        failed |= removing & (rows["quality"].map(to_number) == 5)
    values = without_codes(numbers(rows["tas"], archive.tally))
    _add(archive, rows.columns, rows.seconds, values, failed)


def _read_lcd(table: Table, archive: Archive) -> None:
    is_current = "hourlydrybulbtemperature" in map(key, table.header)
    name = "hourlydrybulbtemperature" if is_current else "hourlydrybulbtempf"
    rows = _rows(table, archive, tas=name, report="reporttype", remarks="rem")
    rows.columns["station"] = rows["station"].rewrite(_isd_label)
    rows.place_stations()
    failed = rows["tas"].test(lambda word: word.endswith("s"))
    values = numbers(rows["tas"].rewrite(lambda word: word.rstrip("s")), archive.tally)
    # The first version of LCD has whole °F, and the second tenths of °C.
    unit = archive.options.units or ("degC" if (values % 1 > 0).any() else "degF")
    check_unit(np.where(failed, np.nan, values), unit, f"{table.path}: {rows['tas'].name}")
    celsius = in_celsius(without_codes(values, unit), unit)
    _add(archive, rows.columns, rows.seconds - _standard_offsets(rows), celsius, failed)


def _standard_offsets(rows: Rows) -> Floats:
    """Return the seconds east of UTC of each row: by the METARs quoted, `tz` or the position."""
    archive, stations = rows.archive, rows["station"]
    quoted = _quoted_offsets(rows)
    years = rows.seconds.astype(np.int64).astype("datetime64[s]").astype("datetime64[Y]")
    offsets = np.empty_like(quoted)
    for code, label in enumerate(stations.words):
        own = stations.codes == code
        if (known := quoted[own & np.isfinite(quoted)]).size:
            offsets[own] = np.sort(known)[known.size // 2]
            continue
        lat, lon, _ = archive.position_of(label)
        if archive.options.tz is None and np.isnan(lat):
            raise ValueError(
                f"{stations.path} is in local standard time, but nothing gives the zone of "
                f"{label}. Pass tz=, or stations= for its position."
            )
        zone = archive.options.tz or zone_at(lat, lon)
        for year in np.unique(years[own]):
            offsets[own & (years == year)] = standard_offset(zone, year.item().year) * 3600
    return offsets


def _quoted_offsets(rows: Rows) -> Floats:
    if "remarks" not in rows.columns:
        return np.full(rows.seconds.shape, np.nan)
    quoted = rows["remarks"].map(_metar_seconds)
    east = (rows.seconds - quoted) % DAY
    # Hawaii and Kiribati show the same time, a day apart: the day of the month decides.
    days = (rows.seconds - east).astype("datetime64[s]").astype("datetime64[D]")
    day_of_month = (days - days.astype("datetime64[M]")).astype(float) + 1
    return np.round(np.where(day_of_month == quoted // DAY, east, east - DAY) / 900) * 900


def _metar_seconds(remarks: str) -> float:
    time = _METAR_TIME.search(remarks)
    return int(time[1]) * DAY + int(time[2]) * 3600 + int(time[3]) * 60 if time else np.nan


def _isd_label(word: str) -> str:
    """Write a station as ISD's file names do, with the zeros that a spreadsheet drops."""
    if not re.fullmatch(r"[A-Z]?\d{8,11}", word):
        return word
    return f"{word[:-5]:0>6}-{word[-5:]}"


def _tenths(word: str) -> float:
    return int(word) / 10 if has_digit(word) and abs(int(word)) != 9999 else np.nan


def _isd_failed(temperatures: Column) -> Bools:
    return temperatures.test(lambda word: word[-1:] in _SUSPECT_OR_WRONG)


def _refuse_damage(column: Column, pattern: str) -> None:
    broken = ~column.test(re.compile(pattern).fullmatch)
    column.refuse(broken, "so the line is damaged or cut short. Download the file again.")


def _seconds(columns: dict[str, Column]) -> Floats:
    parts = {role: columns[role].map(to_number) for role in ("year", "month", "day", "hour")}
    minutes = columns["minute"].map(to_number) if "minute" in columns else 0
    days = days_of(parts["year"], parts["month"], parts["day"])
    seconds = days * DAY + parts["hour"] * 3600 + minutes * 60
    columns["day"].refuse(
        np.isnan(seconds) | (parts["hour"] > 24), "in a time that does not exist. Check the line."
    )
    return seconds


def _add(
    archive: Archive,
    columns: dict[str, Column],
    seconds: Floats,
    celsius: Floats,
    failed: Bools | bool,
) -> None:
    kept = ~np.isnan(celsius)
    if "report" in columns:
        summaries = columns["report"].test(_NOT_OBSERVATIONS.__contains__)
        archive.tally.count("left_out_rows", summaries.sum())
        kept &= ~summaries
    stations = archive.stations(columns["station"])
    archive.add("tas", stations[kept], seconds[kept], celsius[kept], (failed & kept)[kept])
