"""The values of many files, gathered and then laid out on (station, time)."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtobias.io.readers.options import Options
from xtobias.io.readers.tables.positions import UNKNOWN, Position, match_key
from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.cells import Column
from xtobias.io.readers.text.names import POSITION, TEMPERATURES
from xtobias.io.readers.text.scales import is_impossible
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.stations.cf import COORDINATE_ATTRS, temperature_attrs
from xtobias.stations.times import Calendar

# Stations × times. The whole of GHCN-Daily's temperatures for 30 years is under half of it.
MAX_CELLS = 10**9

ATTRS = {
    "tas": temperature_attrs("air temperature", "time: point"),
    "tasmax": temperature_attrs("recorded daily maximum", "time: maximum"),
    "tasmin": temperature_attrs("recorded daily minimum", "time: minimum"),
    "obs_hour": {"long_name": "hour of the reading, on the local clock"},
    "obs_hour_tasmin": {"long_name": "hour at which the minimum is read, on the local clock"},
    # These have no standard name, by which they would be mistaken for the three above.
    "tobs": {"long_name": "air temperature at the reading", "units": "degC"},
    "tasmax_multiday": {"long_name": "maximum over several days", "units": "degC"},
    "tasmin_multiday": {"long_name": "minimum over several days", "units": "degC"},
    "tasmax_multiday_days": {"long_name": "number of days in tasmax_multiday", "units": "1"},
    "tasmin_multiday_days": {"long_name": "number of days in tasmin_multiday", "units": "1"},
}


class Series(NamedTuple):
    """One element's values, each with its station's number and its seconds since 1970."""

    stations: np.ndarray
    seconds: Ints
    values: Floats

    def take(self, rows: np.ndarray) -> "Series":
        """Keep some of the values."""
        return Series(*(part[rows] for part in self))


class Archive:
    """What has been read so far. Temperatures arrive in °C, and hourly times in UTC."""

    def __init__(self, paths: list[Path], options: Options, zone: str | None) -> None:
        """Start empty. A `zone` is every station's, whatever a store says."""
        self.options, self._zone = options, zone
        self._files = str(paths[0]) + (f" (with {len(paths) - 1} more)" if paths[1:] else "")
        self.tally = Tally()
        self.calendars: set[Calendar] = set()
        self.positions: dict[Any, Position] = {}
        self.zones: dict[Hashable, str] = {}
        self.attrs: dict[str, Any] = {}
        self._numbers: dict[Hashable, int] = {}
        self._parts: dict[str, list[Series]] = defaultdict(list)

    def number(self, labels: Iterable[Hashable]) -> np.ndarray:
        """Return the numbers of some stations, adding those that are new."""
        numbers = self._numbers
        return np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int32)

    def stations(self, column: Column) -> np.ndarray:
        """Return the number of each row's station."""
        return self.number(column.words)[column.codes]

    def add(
        self,
        element: str,
        stations: np.ndarray,
        seconds: np.ndarray,
        values: Floats,
        failed: np.ndarray | bool = False,
    ) -> None:
        """Keep an element's values, masking those that `failed` a check or are impossible."""
        masked = failed & ~np.isnan(values)
        self.tally.count("masked_failed_quality", masked.sum())
        series = Series(stations, seconds.astype(np.int64), values)
        if element in TEMPERATURES and (impossible := is_impossible(values) & ~masked).any():
            first = impossible.argmax()
            example = f"{self._describe(element, series, first)} is {values[first]:g} °C"
            self.tally.count("masked_impossible", impossible.sum(), example)
            masked = masked | impossible
        if values.size:
            self._parts[element].append(series._replace(values=np.where(masked, np.nan, values)))

    def position_of(self, label: Hashable) -> Position:
        """Return a station's position: from the station list, or else from its files."""
        own = self.positions.get(label, UNKNOWN)
        lat, lon, elevation = (self.options.listed or {}).get(match_key(label), own)
        return lat, lon, own[2] if np.isnan(elevation) else elevation

    @property
    def calendar(self) -> Calendar:
        """The calendar that all the files share."""
        names = {"standard" if each.is_real else each.name for each in self.calendars}
        if len(names) > 1:
            raise ValueError(f"The files mix the calendars {sorted(names)}. Read them apart.")
        return Calendar() if names <= {"standard"} else next(iter(self.calendars))

    def _describe(self, element: str, series: Series, row: np.integer) -> str:
        time = str(self.calendar.times(series.seconds[row, None] / 3600)[0])[:16].replace("T", " ")
        return f"{element} of {list(self._numbers)[series.stations[row]]} at {time}"

    def axes(self, elements: Sequence[str], step: int) -> tuple[np.ndarray, Ints]:
        """Return the stations that have any of `elements`, and the steps that these span."""
        parts = [part for element in elements for part in self._parts.get(element, ())]
        reporting = np.zeros(len(self._numbers), bool)
        for part in parts:
            reporting[part.stations[~np.isnan(part.values)]] = True
        if not reporting.any():
            raise ValueError(
                f"{self._files} holds no valid value of {' or '.join(elements[:2])}. Check that "
                "it is the right file, and that its stations measure temperature."
            )
        silent = list(self._numbers)[reporting.argmin()]
        self.tally.count("left_out_stations", (~reporting).sum(), str(silent))
        first = (min(part.seconds.min() for part in parts) + step // 2) // step
        last = (max(part.seconds.max() for part in parts) + step // 2) // step
        check_cells(int(reporting.sum()), int(last - first + 1), self._files)
        return np.flatnonzero(reporting), np.arange(first, last + 1)

    def pop(self, element: str, tolerance: float) -> Series | None:
        """Hand over an element's valid values, by station and time, with the first of repeats.

        Repeats that differ by more than `tolerance` are reported as conflicts.
        """
        if not (parts := self._parts.pop(element, None)):
            return None
        series = Series(*map(np.concatenate, zip(*parts, strict=True)))
        parts.clear()
        series = series.take(~np.isnan(series.values))
        series = series.take(
            np.argsort(series.stations * np.int64(2**40) + series.seconds, kind="stable")
        )
        is_first = np.ones(len(series.values), bool)
        is_first[1:] = (np.diff(series.stations) != 0) | (np.diff(series.seconds) != 0)
        if is_first.all():
            return series if is_first.size else None
        kept = series.take(is_first)
        differs = np.abs(series.values - kept.values[is_first.cumsum() - 1]) > tolerance
        example = self._describe(element, series, differs.argmax())
        self.tally.count("left_out_conflicts", differs.sum(), example)
        if element in TEMPERATURES:
            self.tally.count("left_out_repeats", (~is_first & ~differs).sum())
            if differs.sum() > max(len(kept.values) / 4, 2):
                raise ValueError(
                    f"{self._files} has several values for most times, first {example}. Name the "
                    "column that tells them apart, as in columns={'station': 'Site'}."
                )
        return kept

    def dataset(
        self, variables: Mapping[str, Any], stations: np.ndarray, times: np.ndarray
    ) -> xr.Dataset:
        """Label arrays shaped (station, time), attach the counts and issue the warnings."""
        known = list(self._numbers)
        labels = [known[number] for number in stations]
        places = np.array([self.position_of(label) for label in labels])
        coords = {"station": np.array(labels)}
        coords |= {k: v for k, v in zip(POSITION, places.T, strict=True) if np.isfinite(v).any()}
        if self.options.listed is not None and (unplaced := np.isnan(places[:, 0])).any():
            missing = coords["station"][unplaced][:5].tolist()
            self.tally.remark("unlisted", f"stations= has no position for {missing}. Add them.")
        labelled: dict[str, Any] = {
            name: ("station", values, COORDINATE_ATTRS[name]) for name, values in coords.items()
        }
        zones = [self._zone or self.zones.get(label, "") for label in labels]
        if any(zones):
            labelled["tz"] = ("station", zones, {"long_name": "time zone"})
        labelled["time"] = ("time", times, COORDINATE_ATTRS["time"])
        self.tally.report()
        arrays = {k: (("station", "time"), v, ATTRS[k]) for k, v in variables.items()}
        return xr.Dataset(arrays, labelled, self.attrs | self.tally.counts)


def check_cells(stations: int, times: int, what: object) -> None:
    """Raise before an array that large is made."""
    if stations * times > MAX_CELLS:
        raise ValueError(
            f"{what} spans {stations:,} stations and {times:,} times, over the limit of "
            f"{MAX_CELLS:,} values. Read fewer at once, and look for a mistyped year."
        )
