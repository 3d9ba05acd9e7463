"""Time zones. A zone is text: an IANA name, or hours east of UTC such as "-6".

The rules come from the tzdata package, never from the system, whose copy may differ before 1970.
"""

import re
from calendar import monthrange
from datetime import datetime, timedelta, tzinfo
from functools import cache, lru_cache
from importlib import resources
from zoneinfo import ZoneInfo

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations.times import Calendar

# Stands for a station's standard time until its position is known.
STANDARD = "standard"

_HOUR = timedelta(hours=1)
_EPOCH = datetime(1970, 1, 1)
# A year whose standard times stand for today's. It is fixed, so that results do not age.
_RECENT = 2024


def parse_zone(tz: object) -> str:
    """Return the zone that a user's value names, or raise."""
    if isinstance(tz, tzinfo) and (fixed := tz.utcoffset(None)) is not None:
        tz = fixed / _HOUR
    text = str(tz).strip()
    if clock := re.fullmatch(r"(?:UTC)?([+-])(\d\d?)(?::(\d\d))?", text):
        text = f"{clock[1]}{int(clock[2]) + int(clock[3] or 0) / 60}"
    if text.lower() in _zone_names():
        return _zone_names()[text.lower()]
    if (offset := _fixed_offset(text)) is not None and -12 <= offset <= 14:
        return f"{offset + 0:g}"
    if text == STANDARD:
        raise ValueError(
            "The record is on local standard time, but nothing gives its zone. Give the stations "
            "lat and lon, or pass their hours east of UTC, such as tz=-6."
        )
    raise ValueError(
        f"tz={tz!r} is not a time zone. Use an IANA name such as 'America/Chicago', or hours east "
        "of UTC from -12 to 14, such as -6."
    )


@cache
def _zone_names() -> dict[str, str]:
    names = resources.files("tzdata").joinpath("zones").read_text("utf-8").split()
    return {name.lower(): name for name in names}


@cache
def _rules(zone: str) -> ZoneInfo:
    with resources.files("tzdata").joinpath("zoneinfo", *zone.split("/")).open("rb") as file:
        return ZoneInfo.from_file(file, zone)


def zone_at(lat: float, lon: float) -> str:
    """Return the civil zone at a position."""
    from tzfpy import get_tz

    lon = (lon + 180) % 360 - 180
    return get_tz(lon, lat) or str(round(lon / 15))


def standard_offset(zone: str, year: int) -> float:
    """Return the hours east of UTC of a zone's standard time, without daylight saving."""
    if (fixed := _fixed_offset(zone)) is not None:
        return fixed
    # The lesser of two seasons, because Ireland's rules call its winter the saving.
    seasons = [_local(zone, year, month, 15, 12) for month in (1, 7)]
    return min(_offset(t) - max((t.dst() or timedelta()) / _HOUR, 0) for t in seasons)


def standard_zone(zone: str, year: int = _RECENT) -> str:
    """Return the fixed zone that is a zone's standard time."""
    return f"{standard_offset(zone, year) + 0:g}"


def utc_offsets(local: Floats, zone: str, fold: int = 0) -> Floats:
    """Return a zone's hours east of UTC at some hours since 1970 on its own clock.

    Where the clocks repeat or skip a time, `fold` is 0 for the offset before and 1 for that after.
    """
    if (fixed := _fixed_offset(zone)) is not None:
        return np.full(local.shape, fixed)
    origin = _EPOCH.replace(tzinfo=_rules(zone))

    def at(hours: Floats, fold: int) -> Floats:
        return np.array([_offset((origin + h * _HOUR).replace(fold=fold)) for h in hours.tolist()])

    # Only the days on which the clocks change need a look at each time.
    days, which = np.unique(local // 24, return_inverse=True)
    offsets = at(days * 24, 0)[which]
    changing = offsets != at(days * 24 + 24, 1)[which]
    offsets[changing] = at(local[changing], fold)
    return offsets


def civil_to_utc(days: Ints, hours: Floats, zone: str, calendar: Calendar) -> Floats:
    """Return the UTC hours since 1970 at which the zone's clocks show `hours` on `days`.

    An hour that comes twice in autumn means the first. A model calendar borrows the daylight
    saving of the real date with the same name.
    """
    if (fixed := _fixed_offset(zone)) is not None:
        return days * 24 + hours - fixed
    whole_hours = np.nan_to_num(hours).astype(int).tolist()
    dates = (field.tolist() for field in calendar.dates(days))
    offsets = [_offset_on(zone, *moment) for moment in zip(*dates, whole_hours, strict=True)]
    return days * 24 + hours - np.array(offsets)


def standard_to_utc(days: Ints, hour: float, zone: str, calendar: Calendar) -> Floats:
    """Return the UTC hours since 1970 at which local standard time is `hour` on `days`."""
    years, which = np.unique(calendar.dates(days)[0], return_inverse=True)
    offsets = np.array([standard_offset(zone, int(year)) for year in years])
    return days * 24 + hour - offsets[which]


def _fixed_offset(zone: str) -> float | None:
    try:
        return 0.0 if zone == "UTC" else float(zone)
    except ValueError:
        return None


def _local(zone: str, year: int, month: int, day: int, hour: int) -> datetime:
    year = min(max(year, 2), 9998)
    day = min(day, monthrange(year, month)[1])
    return datetime(year, month, day, tzinfo=_rules(zone)) + hour * _HOUR


def _offset(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()) / _HOUR


@lru_cache(maxsize=2**14)
def _offset_on(zone: str, year: int, month: int, day: int, hour: int) -> float:
    return _offset(_local(zone, year, month, day, hour))
