"""Cutting a job into stations and calendar years, each with the neighbours that it needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.fit import default_model
from xtobias.methods.model import Model
from xtobias.numerics.arrays import Floats, Ints
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.prediction import Prediction, Surroundings, predict
from xtobias.numerics.reports import onto_hours
from xtobias.numerics.sun import sun_height
from xtobias.stations.arguments import check_count, check_flag
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites
from xtobias.stations.times import Calendar

# Days read on each side of a year, for the running normals and the bridges between years.
HALO = 30
# Stations open and close, so each target has more candidates than it uses at any one time.
_CANDIDATES_PER_NEIGHBOUR = 4
_FAR_KM = 500.0


@dataclass(frozen=True)
class Neighbourhood:
    """How a target's neighbours are chosen and checked."""

    neighbours: int
    use_own_hourly: bool
    quality_control: bool

    def __post_init__(self) -> None:
        check_count("neighbours", self.neighbours, maximum=24)
        check_flag("use_own_hourly", self.use_own_hourly)
        check_flag("quality_control", self.quality_control)


@dataclass(frozen=True)
class Year:
    """The days of one calendar year in a job, and whether the job goes on before and after it."""

    days: range
    follows: bool
    continues: bool
    report_hours: Floats | range
    # Where its halo starts in the daily arrays, which may not reach that far.
    recorded_days: range

    @property
    def padded(self) -> range:
        """The days with their halo."""
        return range(self.days.start - HALO, self.days.stop + HALO)


@dataclass(frozen=True)
class Field:
    """One output of a job: its type, its length in each year, and any further dimensions."""

    dtype: DTypeLike
    lengths: Sequence[int]
    extra: tuple[int, ...] = ()


@dataclass(frozen=True)
class _Shared:
    kernel: kernels.Kernel
    adapt: bool
    gridded: bool
    calendar: Calendar
    neighbourhood: Neighbourhood


@dataclass(frozen=True)
class _Group:
    targets: Sites
    zones: Sequence[str]
    neighbours: Sites
    candidates: Sequence[Ints]
    regions: Ints


@dataclass(frozen=True)
class StationYear:
    """All that a task knows of one target in one year. Arrays cover the year with its halo."""

    site: Sites
    zone: str
    year: Year
    calendar: Calendar
    kernel: kernels.Kernel
    adapt: bool
    gridded: bool
    neighbourhood: Neighbourhood
    neighbours: Sites
    reports: Floats
    daily: Mapping[str, Floats]
    _predictions: dict[range, Prediction] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The target's label."""
        return str(self.site.labels[0])

    def place(self, days: range, per_day: int = 1) -> slice:
        """Return where some days stand in the arrays."""
        first = self.year.padded.start
        return slice((days.start - first) * per_day, (days.stop - first) * per_day)

    def prediction(self, days: range) -> Prediction:
        """Predict some days from the neighbours' reports on those days alone."""
        if days not in self._predictions:
            hours = np.arange(24 * days.start, 24 * days.stop)
            around = Surroundings(
                days.start,
                self.reports[:, self.place(days, 24)],
                np.vstack([self.site.points, self.neighbours.points]),
                np.append(self.site.elevation, self.neighbours.elevation),
                sun_height(hours, self.site.lat, self.site.lon, self.calendar.year_length),
                self.gridded,
            )
            self._predictions[days] = predict(
                around,
                self.kernel,
                neighbours=self.neighbourhood.neighbours,
                adapt=self.adapt,
                quality_control=self.neighbourhood.quality_control,
            )
        return self._predictions[days]


class Plan:
    """Targets and their days, with their neighbours and their model."""

    def __init__(
        self,
        targets: Sites,
        zones: Sequence[str],
        days: range,
        calendar: Calendar,
        network: Network,
        model: xr.Dataset | None,
        neighbourhood: Neighbourhood,
    ) -> None:
        _check_overlap(days, calendar, network)
        candidates, own = _candidates(network, targets, neighbourhood)
        fitted = (
            default_model(network, targets, own, neighbourhood.quality_control)
            if model is None
            else Model.from_dataset(model)
        )
        self._shared = _Shared(
            fitted.kernel, fitted.adapt, network.is_grid, calendar, neighbourhood
        )

        edges = calendar.edges(days, "YS")
        self.years, columns, self._days = [], [], []
        for first, stop in pairwise(edges):
            span, hours = network.between(24 * (first - HALO), 24 * (stop + HALO))
            recorded = range(max(first - HALO, days.start), min(stop + HALO, days.stop))
            self.years.append(
                Year(range(first, stop), first > days.start, stop < days.stop, hours, recorded)
            )
            columns.append(span)
            self._days.append(slice(recorded.start - days.start, recorded.stop - days.start))

        self._stations = blocks.station_groups(len(targets), len(self.years))
        regions = fitted.regions(targets.points)
        self._groups, rows, parameter_rows = [], [], []
        for members in self._stations:
            rows.append(np.unique(np.concatenate(candidates[members])))
            used, region = np.unique(regions[members], return_inverse=True)
            places = [np.searchsorted(rows[-1], wanted) for wanted in candidates[members]]
            neighbours = network.sites.take(rows[-1])
            self._groups.append(
                _Group(targets.take(members), zones[members], neighbours, places, region)
            )
            parameter_rows.append(used)
        whole = [slice(None)] * len(self.years)
        self._sources = {
            "reports": blocks.Source(*network.temperatures(rows), columns),
            "parameters": blocks.Source(fitted.parameters, parameter_rows, whole),
        }

    def run(
        self,
        function: Callable[[StationYear], Mapping[str, np.ndarray]],
        daily: Mapping[str, Any],
        fields: Mapping[str, Field],
        *,
        name: str,
    ) -> dict[str, Any]:
        """Call `function` for each target and year, given its part of the `daily` arrays."""
        sources = {
            k: blocks.Source(array, self._stations, self._days) for k, array in daily.items()
        }
        sizes = [len(group.targets) for group in self._groups]
        return blocks.map_blocks(
            partial(_run_block, function, self._shared),
            self._groups,
            self.years,
            self._sources | sources,
            {k: blocks.Output(f.dtype, sizes, f.lengths, f.extra) for k, f in fields.items()},
            name=name,
        )


def _run_block(
    function: Callable[[StationYear], Mapping[str, np.ndarray]],
    shared: _Shared,
    group: _Group,
    year: Year,
    reports: Floats,
    parameters: Floats,
    **daily: Floats,
) -> blocks.Tiles:
    padded, recorded = year.padded, year.recorded_days
    times = np.asarray(year.report_hours, float)
    margins = (recorded.start - padded.start, padded.stop - recorded.stop)
    tiles: dict[str, np.ndarray] = {}
    for row, candidates in enumerate(group.candidates):
        nearby = reports[candidates].astype(float)
        station = StationYear(
            site=group.targets.take(slice(row, row + 1)),
            zone=group.zones[row],
            year=year,
            calendar=shared.calendar,
            kernel=kernels.with_parameters(shared.kernel, parameters[group.regions[row]]),
            adapt=shared.adapt,
            gridded=shared.gridded,
            neighbourhood=shared.neighbourhood,
            neighbours=group.neighbours.take(candidates),
            reports=onto_hours(times, nearby, 24 * padded.start, 24 * len(padded)),
            daily={name: _padded(array[row], margins) for name, array in daily.items()},
        )
        for name, result in function(station).items():
            if name not in tiles:
                tiles[name] = np.empty((len(group.candidates), *result.shape), result.dtype)
            tiles[name][row] = result
    return tiles


def _padded(values: np.ndarray, margins: tuple[int, int]) -> Floats:
    widths = [margins] + [(0, 0)] * (values.ndim - 1)
    return np.pad(values.astype(float), widths, constant_values=np.nan)


def _candidates(
    network: Network, targets: Sites, neighbourhood: Neighbourhood
) -> tuple[list[Ints], Ints]:
    """Return each target's candidate rows, nearest first, and the rows that are targets' own."""
    count = _CANDIDATES_PER_NEIGHBOUR * neighbourhood.neighbours
    ranked = network.nearest(targets.points, count + 1)
    own = network.is_own(targets, ranked) & (not neighbourhood.use_own_hourly)
    if (alone := own.all(axis=1)).any():
        raise ValueError(
            f"Station {targets.labels[alone][0]} has no hourly neighbour but itself. Add other "
            "stations, or pass use_own_hourly=True."
        )
    candidates = [rows[~mine][:count] for rows, mine in zip(ranked, own, strict=True)]
    nearest = network.sites.take(np.array([rows[0] for rows in candidates]))
    apart = np.linalg.norm(nearest.points - targets.points, axis=1)
    if (far := apart > _FAR_KM).any():
        warn(
            f"{far.sum()} of the stations have no hourly neighbour within {_FAR_KM:g} km; for "
            f"{targets.labels[far][0]} the nearest is {apart[far][0]:,.0f} km away. Expect wide "
            "uncertainty, and check the signs of lat and lon."
        )
    return candidates, np.unique(ranked[own])


def _check_overlap(days: range, calendar: Calendar, network: Network) -> None:
    if not calendar.agrees_with(network.calendar):
        raise ValueError(
            f"The daily record has the {calendar.name} calendar, and the hourly one has "
            f"{network.calendar.name}. Convert one with .convert_calendar()."
        )
    first, last = (network.hours[[0, -1]] // 24).astype(int).tolist()
    daily, hourly = (
        " to ".join(map(calendar.iso_date, ends)) for ends in ((days[0], days[-1]), (first, last))
    )
    if len(network.between(24 * days.start - 24, 24 * days.stop)[1]) == 0:
        raise ValueError(
            f"The daily record ({daily}) and the hourly one ({hourly}) do not overlap in time. "
            "Get hourly data for the same dates."
        )
    if (outside := max(first - days[0], 0) + max(days[-1] - last, 0)) > HALO:
        warn(
            f"{outside:,} days of the daily record ({daily}) lie outside the hourly one "
            f"({hourly}). They have no neighbours, so they are flagged and far less certain. Get "
            "more hourly data, or select the shared dates."
        )
