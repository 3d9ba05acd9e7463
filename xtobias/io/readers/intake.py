"""The values of many files, gathered and then laid out on (station, time)."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtobias.io.readers.limits import check_cells
from xtobias.io.readers.options import Options
from xtobias.io.readers.sources.source import DataSource
from xtobias.io.readers.tables.headers import NoValuesError
from xtobias.io.readers.tables.positions import UNKNOWN, Position
from xtobias.io.readers.tally import Tally
from xtobias.io.readers.text.cells import Column
from xtobias.io.readers.text.labels import folded, match_key, shared_labels
from xtobias.io.readers.text.names import POSITION, TEMPERATURES
from xtobias.io.readers.text.scales import is_impossible
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.stations.cf import COORDINATE_ATTRS, temperature_attrs
from xtobias.stations.times import Calendar

ATTRS = {
    "tas": temperature_attrs("air temperature", "time: point"),
    "tasmax": temperature_attrs("recorded daily maximum", "time: maximum"),
    "tasmin": temperature_attrs("recorded daily minimum", "time: minimum"),
    "obs_hour": {"long_name": "hour of the reading, on the local clock"},
    "obs_hour_tasmin": {"long_name": "hour at which the minimum is read, on the local clock"},
    # The rest have no standard name, by which they would be mistaken for the three above.
    "tobs": {"long_name": "air temperature at the reading", "units": "degC"},
}
for _name, _word in (("tasmax", "maximum"), ("tasmin", "minimum")):
    ATTRS |= {
        f"{_name}_multiday": {"long_name": f"{_word} over several days", "units": "degC"},
        f"{_name}_multiday_days": {
            "long_name": f"number of days in {_name}_multiday",
            "units": "1",
        },
        f"{_name}_day_early": {
            "long_name": f"the {_word} is filed under the day before it is read"
        },
        f"{_name}_sampled": {"long_name": f"the {_word} is that of hourly reports"},
        f"{_name}_other_window": {"long_name": f"{_word} over other hours", "units": "degC"},
    }
# One reading, downloaded once in °F and once in tenths of °C, differs by less than this.
_ROUNDING = 0.06


class Series(NamedTuple):
    """One element's values, each with its station's number and its seconds since 1970."""

    stations: np.ndarray
    seconds: Ints
    values: Floats

    def take(self, rows: np.ndarray) -> "Series":
        """Keep some of the values."""
        return Series(*(part[rows] for part in self))


class Axes(NamedTuple):
    """The numbers of a result's stations, and its times in `steps` of some seconds since 1970."""

    stations: np.ndarray
    steps: Ints
    seconds: int


class Intake:
    """What has been read so far. Temperatures arrive in °C, and hourly times in UTC.

    A station's zone is the `settled` one, else the user's, else the one in `zones` from its files.
    """

    def __init__(self, sources: list[DataSource], options: Options, zone: str | None) -> None:
        self.options, self._zone = options, zone
        self._files = str(sources[0]) + (f" (with {len(sources) - 1} more)" if sources[1:] else "")
        self._file_labels = shared_labels(source.stem for source in sources)
        self.tally = Tally()
        self.calendars: set[Calendar] = set()
        self.positions: dict[Any, Position] = {}
        self.zones: dict[Hashable, str] = {}
        self.settled: dict[Hashable, str] = {}
        self.attrs: dict[str, Any] = {}
        # For what a format works out once, such as a station list that many files share.
        self.memo: dict[Hashable, Any] = {}
        self._spellings: dict[str, str] = {}
        self._numbers: dict[Hashable, int] = {}
        self._parts: dict[str, list[Series]] = defaultdict(list)
        # Which values are the extremes of hourly reports, by element and place in `_parts`.
        self._sampled: dict[str, dict[int, np.ndarray]] = defaultdict(dict)

    def label_of(self, source: DataSource) -> str:
        """Return the station of a file that names none."""
        return self._file_labels.get(source.stem, source.stem)

    def spelling(self, label: str) -> str:
        """Return the first spelling that was met of a station's label."""
        first = self._spellings.setdefault(folded(label), label)
        if first != label:
            self.tally.remark(
                "spellings",
                f"The stations {first!a} and {label!a} are read as one. If they are two, give "
                "them labels that differ in more than case, spaces, zeros or encoding.",
            )
        return first

    def number(self, labels: Iterable[Hashable]) -> np.ndarray:
        """Return the numbers of some stations, adding those that are new."""
        numbers = self._numbers
        return np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int32)

    def labels(self, numbers: np.ndarray) -> list[Hashable]:
        """Undo `number`."""
        known = list(self._numbers)
        return [known[number] for number in numbers]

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
        sampled: np.ndarray | bool = False,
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
            if np.any(sampled):
                self._sampled[element][len(self._parts[element])] = np.asarray(sampled)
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

    def axes(self, elements: Sequence[str], step: int, cost: int) -> Axes:
        """Return the stations and steps that `elements` span, if `cost` bytes for each will fit."""
        parts = [part for element in elements for part in self._parts.get(element, ())]
        reporting = np.zeros(len(self._numbers), bool)
        for part in parts:
            reporting[part.stations[~np.isnan(part.values)]] = True
        if not reporting.any():
            raise NoValuesError(
                f"{self._files} holds no valid value of {' or '.join(elements[:2])}. Check that "
                "it is the right file, and that its stations measure temperature."
            )
        silent = list(self._numbers)[reporting.argmin()]
        self.tally.count("left_out_stations", (~reporting).sum(), str(silent))
        first = (min(part.seconds.min() for part in parts) + step // 2) // step
        last = (max(part.seconds.max() for part in parts) + step // 2) // step
        shape = int(reporting.sum()), int(last - first + 1)
        check_cells(self._files, *shape, cost=cost, values=sum(p.values.size for p in parts))
        return Axes(np.flatnonzero(reporting), np.arange(first, last + 1), step)

    def sampled(self, element: str, axes: Axes) -> Bools | None:
        """Mark the values that came as `sampled`, if any did. Call it before `grid` takes them."""
        if not (marks := self._sampled.pop(element, None)):
            return None
        # Every value has a mark, so that where files overlap the kept value keeps its own.
        self._parts[name := f"{element}_sampled"] = [
            part._replace(values=np.where(np.isnan(part.values), np.nan, marks.get(at, False)))
            for at, part in enumerate(self._parts[element])
        ]
        grid = self.grid(name, axes, tolerance=np.inf)
        return None if grid is None else grid > 0

    def grid(self, element: str, axes: Axes, tolerance: float = _ROUNDING) -> Floats | None:
        """Hand over a daily element on some axes, if it has any value there."""
        if (series := self.pop(element, tolerance)) is None:
            return None
        rows, days, step = axes
        row = np.searchsorted(rows, series.stations).clip(max=rows.size - 1)
        day = series.seconds // step - days[0]
        inside = (rows[row] == series.stations) & (day >= 0) & (day < days.size)
        grid = np.full((rows.size, days.size), np.nan)
        grid[row[inside], day[inside]] = series.values[inside]
        return grid if inside.any() else None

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
        """Label arrays by station and time, attach the counts and issue the warnings."""
        labels = self.labels(stations)
        places = np.array([self.position_of(label) for label in labels])
        coords = {"station": np.array(labels)}
        coords |= {k: v for k, v in zip(POSITION, places.T, strict=True) if np.isfinite(v).any()}
        if self.options.listed is not None and (unplaced := np.isnan(places[:, 0])).any():
            missing = coords["station"][unplaced][:5].tolist()
            self.tally.remark("unlisted", f"stations= has no position for {missing}. Add them.")
        labelled: dict[str, Any] = {
            name: ("station", values, COORDINATE_ATTRS[name]) for name, values in coords.items()
        }
        zones = [self.settled.get(s) or self._zone or self.zones.get(s, "") for s in labels]
        if any(zones):
            labelled["tz"] = ("station", zones, {"long_name": "time zone"})
        labelled["time"] = ("time", times, COORDINATE_ATTRS["time"])
        self.tally.report()
        arrays = {k: (("station", "time")[: v.ndim], v, ATTRS[k]) for k, v in variables.items()}
        return xr.Dataset(arrays, labelled, self.attrs | self.tally.counts)
