"""A call's checked inputs, cut into tasks of a few stations and one calendar year."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xtobias import blocks
from xtobias.methods.jobs import neighbours
from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.jobs.record import DailyRecord, daily_dataset
from xtobias.methods.jobs.station_year import HALO, StationYear, Year
from xtobias.methods.model.fit import default_model
from xtobias.methods.model.fitted import Model
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.reports import onto_hours
from xtobias.numerics.gp import kernels
from xtobias.stations import cf, schedule
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites
from xtobias.stations.times import Calendar


class _Group(NamedTuple):
    """The targets of one task, with their rows among its neighbours and its regions."""

    targets: Sites
    zones: Sequence[str]
    neighbours: Sites
    candidates: Sequence[Ints]
    regions: Ints


class Job:
    """Target stations and their days, and the hourly network around them.

    Making one only checks the inputs. The model is fitted when the job is first run.
    """

    def __init__(
        self,
        daily: xr.Dataset,
        network: Network,
        options: JobOptions,
        *,
        model: xr.Dataset | None,
        tz: object,
    ) -> None:
        self.daily, self.network, self.options, self._model = daily, network, options, model
        self.targets = Sites.of(daily, "The daily dataset")
        self.zones = schedule.zones(daily, tz)
        self.record = DailyRecord.of(daily)
        self.times = daily["time"].to_numpy()
        self.calendar = Calendar.of(self.times)
        first = int(self.calendar.hours(self.times[:1])[0] // 24)
        self.days = range(first, first + len(self.times))

    @classmethod
    def of(
        cls,
        daily: xr.Dataset,
        hourly: xr.Dataset,
        options: JobOptions,
        *,
        model: xr.Dataset | None,
        tz: object,
        names: Mapping[str, Hashable] | None,
    ) -> Self:
        """Start from a user's own Datasets."""
        record = daily_dataset(daily, names)
        extremes = options.extremes or str(daily.attrs.get("extremes", "continuous"))
        options = replace(options, extremes=extremes)
        return cls(record, Network(hourly, names), options, model=model, tz=tz)

    def coords(self) -> dict[Hashable, Any]:
        """Return the station coordinates of a result."""
        zones = ("station", np.array(self.zones, object), cf.COORDINATE_ATTRS["tz"])
        return {**self.targets.coords(), "tz": zones}

    def described(self) -> dict[str, Any]:
        """Return the options that every result records."""
        model = "default" if self._model is None else self._model.attrs.get("xtobias_options")
        return {"model": model, "extremes": self.options.extremes, **self.options.of_neighbours()}

    @cached_property
    def years(self) -> list[Year]:
        """The calendar years, each of which is a task's."""
        days = self.days
        return [
            Year(
                range(first, stop),
                follows=first > days.start,
                continues=stop < days.stop,
                report_hours=self.network.between(24 * (first - HALO), 24 * (stop + HALO))[1],
                recorded_days=range(max(first - HALO, days.start), min(stop + HALO, days.stop)),
            )
            for first, stop in pairwise(self.calendar.edges(days, "YS"))
        ]

    @cached_property
    def members(self) -> list[slice]:
        """The targets of each task."""
        return blocks.station_groups(len(self.targets), len(self.years))

    def output(self, dtype: DTypeLike, lengths: Sequence[int], *extra: int) -> blocks.Output:
        """Declare a result by its length in each year, and any further dimensions."""
        sizes = [len(self.targets.labels[members]) for members in self.members]
        return blocks.Output(dtype, sizes, lengths, extra)

    def run(
        self,
        function: Callable[[StationYear], Mapping[str, np.ndarray]],
        record: DailyRecord,
        outputs: Mapping[str, blocks.Output],
        *,
        name: str,
    ) -> dict[str, Any]:
        """Call `function` for each target and year, with its part of the `record`."""
        model, groups, sources = self._plan
        first = self.days.start
        days = [
            slice(y.recorded_days.start - first, y.recorded_days.stop - first) for y in self.years
        ]
        sources = sources | {
            key: blocks.Source(array, self.members, days)
            for key, array in record.to_arrays().items()
        }
        station_year = partial(
            StationYear,
            calendar=self.calendar,
            options=self.options,
            adapt=model.adapt,
            gridded=self.network.is_grid,
        )
        work = partial(_run_block, function, station_year, model.kernel)
        return blocks.map_blocks(work, groups, self.years, sources, outputs, name=name)

    @cached_property
    def _plan(self) -> tuple[Model, list[_Group], dict[str, blocks.Source]]:
        """Choose the neighbours, and fit a model if none was given."""
        network, targets = self.network, self.targets
        neighbours.check_overlap(self.days, self.calendar, network)
        candidates, own = neighbours.candidates(network, targets, self.options)
        model = (
            default_model(network, targets, own, self.options.quality_control)
            if self._model is None
            else Model.from_dataset(self._model)
        )
        regions = model.regions(targets.points)
        groups, station_rows, region_rows = [], [], []
        for members in self.members:
            rows = np.unique(np.concatenate(candidates[members]))
            used, region = np.unique(regions[members], return_inverse=True)
            places = [np.searchsorted(rows, wanted) for wanted in candidates[members]]
            zones, nearby = self.zones[members], network.sites.take(rows)
            groups.append(_Group(targets.take(members), zones, nearby, places, region))
            station_rows.append(rows)
            region_rows.append(used)
        hours = [network.between(24 * y.padded.start, 24 * y.padded.stop)[0] for y in self.years]
        sources = {
            "reports": blocks.Source(*network.temperatures(station_rows), hours),
            "parameters": blocks.Source(model.parameters, region_rows, [slice(None)] * len(hours)),
        }
        return model, groups, sources


def _run_block(
    function: Callable[[StationYear], Mapping[str, np.ndarray]],
    station_year: Callable[..., StationYear],
    kernel: kernels.Kernel,
    group: _Group,
    year: Year,
    reports: Floats,
    parameters: Floats,
    **record: Floats,
) -> blocks.Tiles:
    padded, recorded = year.padded, year.recorded_days
    times = np.asarray(year.report_hours, float)
    margins = (recorded.start - padded.start, padded.stop - recorded.stop)
    tiles: dict[str, np.ndarray] = {}
    for row, candidates in enumerate(group.candidates):
        nearby = reports[candidates].astype(float)
        station = station_year(
            target=group.targets.take(slice(row, row + 1)),
            zone=group.zones[row],
            year=year,
            kernel=kernels.with_parameters(kernel, parameters[group.regions[row]]),
            neighbours=group.neighbours.take(candidates),
            reports=onto_hours(times, nearby, 24 * padded.start, 24 * len(padded)),
            record=DailyRecord.from_arrays(
                {k: _padded(a[row], margins) for k, a in record.items()}
            ),
        )
        for name, result in function(station).items():
            if name not in tiles:
                tiles[name] = np.empty((len(group.candidates), *result.shape), result.dtype)
            tiles[name][row] = result
    return tiles


def _padded(values: np.ndarray, margins: tuple[int, int]) -> Floats:
    widths = [margins] + [(0, 0)] * (values.ndim - 1)
    return np.pad(values.astype(float), widths, constant_values=np.nan)
