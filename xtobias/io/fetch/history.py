"""Reading hours from NOAA's Publication History Report, which covers the US networks."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np
import xarray as xr

from xtobias.io.fetch import layout
from xtobias.io.fetch.downloads import Archives
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations.cf import COORDINATE_ATTRS
from xtobias.stations.schedule import has_reading
from xtobias.stations.times import date_numbers

# The first and last date, as numbers such as 20120802, and the hour.
Spell = tuple[int, int, float]

_ID, _BEGIN, _END = slice(85, 105), slice(106, 114), slice(115, 123)
_ELEMENT, _PROGRAMME, _HOUR = slice(124, 134), slice(135, 165), slice(197, 205)
# The third letter of an id: cooperative observers, and airports.
_NETWORKS = "CW"


def with_hours_from_history(daily: xr.Dataset, archives: Archives) -> xr.Dataset:
    """Fill in `obs_hour` on the days for which the record states none."""
    stated = daily["obs_hour"] if "obs_hour" in daily else xr.full_like(daily["tasmax"], np.nan)
    lacking = (has_reading(daily) & stated.isnull()).to_numpy()
    labels = daily["station"].to_numpy().tolist()
    wanted = {
        s for s, days in zip(labels, lacking, strict=True) if s[2] in _NETWORKS and days.any()
    }
    (path,) = archives.get([layout.HOUR_HISTORY], "Reading hours") if wanted else [None]
    if path is None:
        return daily
    spells, dates = _read(path, wanted), date_numbers(daily.indexes["time"])
    hours = np.array([_on_dates(spells[label], dates) for label in labels])
    if not (count := int((lacking & np.isfinite(hours)).sum())):
        return daily
    if "obs_hour" not in daily:
        daily = daily.assign(obs_hour=(stated.dims, stated.data, COORDINATE_ATTRS["obs_hour"]))
    for name in {"obs_hour", "obs_hour_tasmin"} & daily.keys():
        daily[name] = daily[name].copy(data=np.where(daily[name].isnull(), hours, daily[name]))
    return daily.assign_attrs(days_with_hour_from_history=count)


def _read(path: Path, stations: Collection[str]) -> dict[str, list[Spell]]:
    spells = defaultdict(list)
    try:
        with zipfile.ZipFile(path) as archive:
            largest = max(archive.infolist(), key=lambda member: member.file_size)
            for line in io.TextIOWrapper(archive.open(largest), "latin-1"):
                kind = (line[_ELEMENT].strip(), line[_PROGRAMME].strip())
                if (station := line[_ID].strip()) in stations and kind == ("TEMP", "COOP SOD"):
                    dates = int(line[_BEGIN]), int(line[_END].strip() or 99991231)
                    spells[station].append((*dates, _hour(line[_HOUR].strip())))
    except (zipfile.BadZipFile, zlib.error, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error}). Delete it, and fetch again.") from error
    return spells


def _hour(text: str) -> float:
    """Read a clock time. Codes such as 9999, 7070 and 3030 are none, and 0000 ends the day."""
    clock = re.fullmatch(r"([01]\d|2[0-3])([0-5]\d)", text.replace("2400", "0000"))
    return (int(clock[1]) + int(clock[2]) / 60 or 24.0) if clock else np.nan


def _on_dates(spells: list[Spell], dates: Ints) -> Floats:
    """Return each date's hour, which is unknown where two spells disagree."""
    earliest, latest = np.full((2, len(dates)), np.nan)
    starts = {first for first, _, _ in spells}
    for first, last, hour in spells:
        # A spell may end on the date on which the next begins.
        inside = (dates >= first) & (dates <= last - (last in starts and last > first))
        earliest[inside] = np.fmin(earliest[inside], hour)
        latest[inside] = np.fmax(latest[inside], hour)
    return np.where(earliest == latest, earliest, np.nan)
