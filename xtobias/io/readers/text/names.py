"""What a column's name says: its role, its unit and its clock."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from xtobias.stations.units import parse_unit
from xtobias.stations.variables import SPELLINGS

TENTHS = "0.1 degC"

# Compared with a name's `key`. Of two columns for one role, the earlier spelling wins.
_MORE_SPELLINGS = {
    "station": "station stationid ghcnid stid stn siteid site codigowmo stationnumber stationcode"
    " id stationname sitename estacao estacion location name staid stationsid stnid stationno"
    " stationnr stationnum siteno sitenumber sitecode numposte climateid wmoid",
    "time": "datetime timestamp date valid when obsdate observationdate dates datum messdatum"
    " yyyymmdd fecha data time day",
    "year": "year yr yyyy",
    "month": "month mo mon mm",
    "day": "day dy dd",
    "hour": "hour hr hh time hhmm hora heure uur stunde tijd uhrzeit zeit",
    "minute": "minute",
    "element": "element datatype variable parameter",
    "value": "value datavalue",
    "unit": "unit units",
    "tas": "airtemp tempair temperature2m drybulb drybulbtemperature temperatur lufttemperatur"
    " temperatuur temperatura temperaturadoarbulbosecohoraria",
    "tasmax": "maxtemperature maximumtemperature temperaturemax temperature2mmax maximumtemp"
    " hightemp temphigh maximum max high",
    "tasmin": "mintemperature minimumtemperature temperaturemin temperature2mmin minimumtemp"
    " lowtemp templow minimum min low",
    "tobs": "atobs",
    "tasmax_multiday": "tasmaxmultiday mdtx",
    "tasmin_multiday": "tasminmultiday mdtn",
    "tasmax_multiday_days": "tasmaxmultidaydays datx",
    "tasmin_multiday_days": "tasminmultidaydays datn",
    "obs_hour": "obshour obstime timeobservation observationtime observationhour readinghour"
    " readingtime hour",
    "obs_hour_tasmin": "obshourtasmin",
    "tasmax_day_early": "tasmaxdayearly",
    "tasmin_day_early": "tasmindayearly",
    "tz": "tz",
    "start": "start startdate from since begin begindate date",
    "lat": "geogrbreite",
    "lon": "lng geogrlaenge",
    "elevation": "height stationheight hght stationshoehe heightstationabovemeansealevel",
}
NAMES = {role: (*SPELLINGS.get(role, ()), *more.split()) for role, more in _MORE_SPELLINGS.items()}
TEMPERATURES = ("tas", "tasmax", "tasmin", "tobs", "tasmax_multiday", "tasmin_multiday")
POSITION = ("lat", "lon", "elevation")
DATE_PARTS = ("year", "month", "day")

_UTC = {"utc", "gmt", "z"}
_LOCAL = {"local", "lst", "lt", "ldt", "est", "edt", "cst", "cdt", "mst", "mdt", "pst", "pdt"}
_LOCAL |= {"cet", "cest", "mez", "mesz", "bst", "hnl", "aest", "aedt", "nzst", "jst", "ist"}
_QUALIFIERS = _UTC | _LOCAL | {"deg", "degree", "degrees", "tenths", "in", "of", "m", "ft", "feet"}
_GLUED_UNIT = re.compile(r"(tmp|temp|tmax|tmin)([cf])$")

# A cell or a bracket that is wholly the unit of something else.
_OTHER_UNIT = r"%|mm|cm|inch(es)?|v|mv|volts?|hpa|kpa|mb|mbar|m/s|km/h|mph|kts?|knots?|w/m\S{0,2}"

is_other_unit = re.compile(rf"({_OTHER_UNIT})$|.*[(\[]\s*({_OTHER_UNIT})\s*[)\]]", re.I).match
says_tenths = re.compile(r"tenths|(?<![\d.])(0[.,]1|1/10)(?![\d/.])", re.IGNORECASE).search

Columns = Mapping[str, str | int | None]


def tokens(name: str) -> list[str]:
    """Split a name into lower-case words, without accents or punctuation."""
    plain = unicodedata.normalize("NFKD", name.replace("º", "°")).lower()
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", _GLUED_UNIT.sub(r"\1 \2", plain.strip()))


@lru_cache(maxsize=2**12)
def key(name: str) -> str:
    """Reduce a name to what it measures: "Max. Temp (°F)" becomes "maxtemp"."""
    first, *rest = tokens(re.sub(r"[(\[（](?!WMO).*[)\]）]", "", name)) or [""]
    rest = [word for word in rest if word not in _QUALIFIERS and not parse_unit(word)]
    return "".join(rest if first in _UTC | _LOCAL and rest else [first, *rest])


def unit_in(text: str) -> str | None:
    """Return the unit of temperature that a label ends with or holds, if there is one."""
    words = tokens(text)
    unit = next(filter(None, map(parse_unit, reversed(words))), None)
    if says_tenths(text):
        return TENTHS if unit in (None, "degC") else f"0.1 {unit}"
    return unit


def says_utc(name: str) -> bool:
    """Whether a time column is labelled as UTC, with no offset after it."""
    return not _UTC.isdisjoint(tokens(name)) and not says_local(name)


def says_local(name: str) -> bool:
    """Whether a time column is labelled as some local clock."""
    offset = re.search(r"(utc|gmt)\s*[+-]\s*0*[1-9]", name, re.IGNORECASE)
    return bool(offset) or not _LOCAL.isdisjoint(tokens(name))


def role_of(name: str, roles: Collection[str]) -> str | None:
    """Return the first of `roles` that a name spells."""
    return next((role for role in roles if key(name) in NAMES[role]), None)


def find_roles(header: Sequence[str], roles: Collection[str], columns: Columns) -> dict[str, int]:
    """Return the position of each role's column, by the user's `columns` or by its spelling."""
    plain = [name.casefold() for name in header]
    chosen = {role: str(name).strip().casefold() for role, name in columns.items()}
    found = {role: plain.index(name) for role, name in chosen.items() if name in plain}
    keys = [None if at in found.values() else key(name) for at, name in enumerate(header)]
    present = set(keys)
    for role in roles:
        spelling = next((spelling for spelling in NAMES[role] if spelling in present), None)
        if spelling and role not in columns:
            matches = [at for at, name in enumerate(keys) if name == spelling]
            found[role] = min(matches, key=lambda at: not says_utc(header[at]))
    return found
