"""Getting the GHCNh neighbours of some daily records."""

import warnings
from collections import Counter
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.errors import TobiasWarning, warn
from xtobias.io.fetch import catalogue, layout
from xtobias.io.fetch.coverage import Coverage
from xtobias.io.fetch.downloads import Archives
from xtobias.io.readers import read_hourly
from xtobias.io.readers.intake import ATTRS
from xtobias.io.readers.tables.headers import NoValuesError
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.sphere import distances, to_cartesian
from xtobias.numerics.constants.neighbours import FAR_KM, SAME_PLACE_KM
from xtobias.stations import cf
from xtobias.stations.schedule import has_reading

_HOUR = np.timedelta64(1, "h")
_MOST_VALUES = 10**9


def fetch_hourly(daily: xr.Dataset, archives: Archives, count: int) -> xr.Dataset:
    """Return the hourly records that give each daily one `count` neighbours where there are any."""
    listed = catalogue.hourly_stations(archives)
    apart = distances(to_cartesian(daily["lat"], daily["lon"]), catalogue.points(listed))
    in_reach = (apart <= FAR_KM).any(axis=0)
    listed, apart = listed[in_reach], apart[:, in_reach]
    counts = catalogue.hourly_counts(archives, set(listed.index))
    spanned = [*daily.indexes["time"].year[[0, -1]], *(year for _, year in counts)]
    coverage = Coverage(listed.index, range(min(spanned), max(spanned) + 1), counts)

    targets = []
    for km, (label, record) in zip(apart, _by_station(daily), strict=True):
        rows = np.argsort(km, kind="stable")[: (km <= FAR_KM).sum()]
        is_own = (listed.index[rows] == label) | (km[rows] < SAME_PLACE_KM)
        targets.append((rows, is_own, _months_of(record, coverage.years)))

    files = _StationYears(archives, listed)
    while True:
        chosen = np.logical_or.reduce([coverage.choose(*target, count) for target in targets])
        if not (unread := list(coverage.to_read(chosen))):
            break
        for key, hours in zip(unread, files.read(unread), strict=True):
            coverage.learn(*key, hours)
    if not chosen.any():
        raise ValueError(
            f"{archives} has no hourly temperatures within {FAR_KM:g} km of these stations. "
            "Get the record alone with neighbours=0, and use a reanalysis as its neighbours."
        )
    rows, columns = chosen.nonzero()
    return files.join(
        [(listed.index[i], coverage.years[j]) for i, j in zip(rows, columns, strict=True)]
    )


def _by_station(daily: xr.Dataset) -> list[tuple[str, pd.DatetimeIndex]]:
    """Return each station's label, and the dates on which it has a Tx or a Tn."""
    dates = (daily.indexes["time"][days] for days in has_reading(daily).to_numpy())
    return list(zip(daily["station"].to_numpy().tolist(), dates, strict=True))


def _months_of(dates: pd.DatetimeIndex, years: range) -> Bools:
    months = np.zeros((len(years), 12), bool)
    months[dates.year - years.start, dates.month - 1] = True
    return months


class _StationYears:
    """The station-years that have been read."""

    def __init__(self, archives: Archives, listed: pd.DataFrame) -> None:
        self._archives, self._listed = archives, listed
        self._years: dict[tuple[str, int], xr.Dataset] = {}
        self._remarks: dict[tuple[str, int], list[str]] = {}

    def read(self, keys: Sequence[tuple[str, int]]) -> list[Floats | None]:
        """Return each station-year's hours with a temperature by month, or None if it is absent."""
        paths: dict[tuple[str, int], Path] = {}
        # Parquet is far smaller than the same reports as text.
        for kind in ("parquet", "psv") if find_spec("pyarrow") else ("psv",):
            left = [key for key in keys if key not in paths]
            got = self._archives.get([layout.hourly_record(*k, kind) for k in left], "Neighbours")
            paths |= {key: path for key, path in zip(left, got, strict=True) if path}
        return [self._read(key, paths[key]) if key in paths else None for key in keys]

    def _read(self, key: tuple[str, int], path: Path) -> Floats:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", TobiasWarning)
            try:
                hourly = read_hourly(path)
            except NoValuesError:
                return np.zeros(12)
        self._years[key] = hourly.reset_coords(drop=True)
        self._remarks[key] = [str(w.message) for w in caught if w.category is TobiasWarning]
        times = hourly.indexes["time"][hourly["tas"].notnull().any("station").to_numpy()]
        return np.bincount(times.month[times.year == key[1]] - 1, minlength=12).astype(float)

    def join(self, keys: Sequence[tuple[str, int]]) -> xr.Dataset:
        """Lay some station-years out on (station, time), and say what their readers set aside."""
        stations = self._listed.loc[list(dict.fromkeys(station for station, _ in keys))]
        ends = np.array([self._years[key]["time"].to_numpy()[[0, -1]] for key in keys])
        times = np.arange(ends.min(), ends.max() + _HOUR, _HOUR)
        if len(stations) * len(times) > _MOST_VALUES:
            raise ValueError(
                f"These stations have {len(stations):,} neighbours over {len(times):,} hours, "
                "which is too much to hold. Fetch a smaller region at a time."
            )
        tas = np.full((len(stations), len(times)), np.nan)
        counts: Counter[str] = Counter()
        for key, first in zip(keys, (ends[:, 0] - times[0]) // _HOUR, strict=True):
            year = self._years.pop(key)
            for values in year["tas"].to_numpy():
                # A report just before New Year belongs to the next year's first hour.
                place = tas[stations.index.get_loc(key[0]), first : first + len(values)]
                np.copyto(place, values, where=np.isnan(place))
            counts.update(
                {k: n for k, n in year.attrs.items() if k.startswith(("masked_", "left_"))}
            )
        if remarks := [remark for key in keys for remark in self._remarks[key]]:
            warn(f"The hourly files raised {len(remarks)} warnings. The first: {remarks[0]}")
        return xr.Dataset(
            {"tas": (("station", "time"), tas, ATTRS["tas"])},
            {
                **catalogue.labelled(stations).variables,
                "time": ("time", times, cf.COORDINATE_ATTRS["time"]),
            },
            {"source": "NOAA NCEI, GHCNh", **counts},
        )
