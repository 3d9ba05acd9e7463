"""The clock that a table's times are on."""

import re
from contextlib import suppress

import numpy as np

from xtobias.io.readers.tables.rows import Rows
from xtobias.io.readers.text.dates import DAY, parse_clocks
from xtobias.io.readers.text.names import says_local, says_utc
from xtobias.io.readers.text.zones import to_utc
from xtobias.io.readers.windows import DayWindow
from xtobias.numerics.common.arrays import Floats
from xtobias.stations.clocks import parse_zone, standard_offset, zone_at

# Only spellings that mean one thing: "CET" and "-6" are written for clocks with or without saving.
_ZONE_NOTE = re.compile(r"(?i:time ?zone)\W+(UTC(?:[+-][\d:]+)?|[A-Z]\w+/[\w/]+)[\s,;\"]*$")
_LOCAL_NOTE = r"\blocal (\w+ )?time|\b(utc|gmt) ?[+-] ?0*[1-9]|time ?zone\W+(?!utc|gmt|z\b)[\w+-]"


def move_to_utc(rows: Rows, east: Floats | float | None = None) -> None:
    """Put the rows on UTC, by the offsets in their cells or else a format's hours `east` of UTC.

    Failing those, a zone in the header or notes serves, and then the user's.
    """
    bare = np.isnan(rows.offsets)
    utc = rows.seconds - np.nan_to_num(rows.offsets)
    if bare.any() and not says_utc(_time_names(rows)):
        local = _by_zone(rows, bare) if east is None else rows.seconds - np.round(east * 3600)
        utc = np.where(bare, local, utc)
    rows.seconds = utc
    rows.keep(np.isfinite(utc))


def _time_names(rows: Rows) -> str:
    return " ".join(rows[role].name for role in ("time", "hour") if role in rows.columns)


def _by_zone(rows: Rows, bare: np.ndarray) -> Floats:
    table = rows.table
    zone = zone_in_notes(rows)
    if zone is None and table.note("local standard time"):
        return rows.seconds - standard_time(rows) * 3600
    if zone := zone or rows.intake.options.tz:
        series = rows["station"].codes.astype(np.int64)
        if "element" in rows.columns:
            series = series * len(rows["element"].words) + rows["element"].codes
        return to_utc(rows.seconds, zone, rows.stamps, series, rows.needed & bare)
    if says_local(_time_names(rows)) or table.note(_LOCAL_NOTE) or not bare.all():
        rows.stamps.refuse(
            bare, "on an unknown clock. Pass its zone, as in tz='America/Chicago' or tz=-6."
        )
    rows.intake.tally.remark(
        "zone",
        f"{table.source} does not state its time zone, so it is read as UTC. Pass tz='UTC' to "
        "confirm that, or else its zone.",
    )
    return rows.seconds


def zone_in_notes(rows: Rows) -> str | None:
    """Return the zone that a line above the table states beyond doubt."""
    for stated in filter(None, map(_ZONE_NOTE.search, rows.table.notes)):
        with suppress(ValueError):
            return parse_zone(stated[1])
    return None


def standard_time(rows: Rows, known: Floats | None = None) -> Floats:
    """Return the hours east of UTC of each row's local standard time.

    A station takes the median of the `known` ones, else those of `tz=`, else of its position.
    """
    intake, stations = rows.intake, rows["station"]
    years = rows.seconds.astype(np.int64).astype("datetime64[s]").astype("datetime64[Y]")
    east = np.empty_like(rows.seconds)
    for code, label in enumerate(stations.words):
        own = stations.codes == code
        if known is not None and (found := known[own & np.isfinite(known)]).size:
            east[own] = np.sort(found)[found.size // 2]
            continue
        lat, lon, _ = intake.position_of(label)
        if intake.options.tz is None and np.isnan(lat):
            raise ValueError(
                f"{stations.source} is in local standard time, but nothing gives the zone of "
                f"{label}. Pass tz=, or stations= for its position."
            )
        zone = intake.options.tz or zone_at(lat, lon)
        for year in np.unique(years[own]):
            east[own & (years == year)] = standard_offset(zone, year.item().year)
    return east


def stamped_times(rows: Rows) -> DayWindow:
    """Return the time of day of each daily row, on the clock that its stamp or header gives."""
    if "time of day" not in rows.columns:
        return DayWindow(np.zeros(rows.seconds.shape))
    seconds, offsets = parse_clocks(rows["time of day"])
    if np.unique(offsets[np.isfinite(offsets)]).size > 1:  # they follow the civil clock
        return DayWindow(seconds / 3600)
    is_utc = says_utc(_time_names(rows)) or zone_in_notes(rows) in ("UTC", "0")
    return DayWindow(seconds / 3600, np.where(np.isnan(offsets) & is_utc, 0, offsets / 3600))


def stamped_window(rows: Rows) -> DayWindow | None:
    """Take a daily stamp such as 2021-07-02 09:00 for the time of the reading, if it can be.

    Midnight and noon often only label a date, and times that wander are those of the extremes.
    """
    if "time of day" not in rows.columns:
        return None
    window = stamped_times(rows)
    hours = np.where(np.asarray(window.hour) % 12 == 0, np.nan, window.hour)
    hours[hours > 23.98] = 24
    in_order = hours[np.lexsort((rows.seconds, rows["station"].codes))]
    steps = np.abs(np.diff(in_order[np.isfinite(in_order)]))
    is_wandering = (steps > 1).sum() > max(2, steps.size / 5)
    return None if is_wandering or np.isfinite(hours).mean() <= 0.5 else window._replace(hour=hours)


def refuse_part_days(rows: Rows) -> None:
    """Raise if a daily table has rows for several times on most of its dates."""
    if "time of day" not in rows.columns:
        return
    days = rows["station"].codes.astype(np.int64) * 2**20 + rows.seconds // DAY
    times = np.unique(days * 2**17 + np.nan_to_num(parse_clocks(rows["time of day"])[0]))
    if times.size > 1.4 * np.unique(days).size:
        raise ValueError(
            f"{rows.table.source} has several times on most dates, so its rows are not whole "
            "days. Give hourly reports as the hourly file (read_hourly)."
        )
