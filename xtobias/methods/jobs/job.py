"""A call's checked inputs, cut into tasks of a few stations and one calendar year."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
import xarray as xr
from dask.base import is_dask_collection
from numpy.typing import DTypeLike

from xtobias import blocks
from xtobias.methods.jobs import neighbours
from xtobias.methods.jobs.block import NEIGHBOURS, Group, Members, Setting, run_block
from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.jobs.record import ELEMENTS, DailyRecord, daily_dataset
from xtobias.methods.jobs.station_year import HALO, StationYear, Year
from xtobias.methods.model.archive import gather
from xtobias.methods.model.fit import default_model
from xtobias.methods.model.fitted import Model
from xtobias.methods.model.regions import regions_of
from xtobias.methods.screening.findings import Reporter
from xtobias.numerics.common.arrays import Ints
from xtobias.stations import cf, schedule
from xtobias.stations.network import Network
from xtobias.stations.sites import Sites
from xtobias.stations.times import Calendar
from xtobias.stations.variables import find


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
        self.daily, self.network, self.options, self.given_model = daily, network, options, model
        self.targets = Sites.of(daily, "The daily dataset")
        self.zones = schedule.zones(daily, tz)
        self.record = DailyRecord.of(daily)
        self.times = daily["time"].to_numpy()
        self.calendar = Calendar.of(self.times)
        first = int(self.calendar.hours(self.times[:1])[0] // 24)
        self.days = range(first, first + len(self.times))
        neighbours.check_calendars(self.calendar, network.calendar, "the hourly one")
        self.daily_neighbours: Job | None = None
        self.reporter = Reporter()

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
        daily_neighbours: xr.Dataset | None = None,
    ) -> Self:
        """Start from a user's own Datasets."""
        if options.sampler is not None:
            _check_uncorrected(daily, names, "The daily dataset")
        record = daily_dataset(daily, names)
        extremes = options.extremes or str(daily.attrs.get("extremes", "continuous"))
        options = replace(options, extremes=extremes)
        job = cls(record, Network(hourly, names), options, model=model, tz=tz)
        if daily_neighbours is not None:
            _check_uncorrected(daily_neighbours, names, "daily_neighbours")
            job._add_daily_neighbours(
                daily_dataset(daily_neighbours, names, "daily_neighbours"), tz
            )
        return job

    def _add_daily_neighbours(self, others: xr.Dataset, tz: object) -> None:
        """Keep the records near some target, on the targets' dates, as a job of their own."""
        calendar = Calendar.of(times := others["time"].to_numpy())
        neighbours.check_calendars(self.calendar, calendar, "daily_neighbours")
        days = (calendar.hours(times) // 24).astype(int)
        if days[0] >= self.days.stop or days[-1] < self.days.start:
            raise ValueError(
                "daily_neighbours has none of the daily record's dates. Give records of the same "
                "dates, or leave it out."
            )
        near = neighbours.daily_candidates(Sites.of(others, "daily_neighbours"), self.targets)
        if (rows := np.unique(np.concatenate(near))).size == 0:
            return
        others = (
            others.isel(station=rows).assign_coords(time=days).reindex(time=np.array(self.days))
        )
        # One zone that is given for all targets holds for their neighbours too.
        shared = tz if np.isscalar(tz) and schedule.carried(others, "tz") is None else None
        job = Job(
            others.assign_coords(time=self.times),
            self.network,
            self.options,
            model=self.given_model,
            tz=shared,
        )
        zones = dict(zip(self.targets.labels.tolist(), self.zones, strict=True))
        job.zones = [
            zones.get(k, z) for k, z in zip(job.targets.labels.tolist(), job.zones, strict=True)
        ]
        self.daily_neighbours, self.record = job, replace(self.record, neighbours=job.record)

    def coords(self) -> dict[Hashable, Any]:
        """Return the station coordinates of a result."""
        zones = ("station", np.array(self.zones, object), cf.COORDINATE_ATTRS["tz"])
        return {**self.targets.coords(), "tz": zones}

    def described(self) -> dict[str, Any]:
        """Return the options that every result records."""
        model = (
            "default" if self.given_model is None else self.given_model.attrs.get("xtobias_options")
        )
        daily = {} if self.daily_neighbours is None else {"daily_neighbours": True}
        options = self.options
        return {"model": model, "extremes": options.extremes, **options.of_neighbours(), **daily}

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
        others = self.daily_neighbours
        given = (self.daily, self.given_model, others and others.daily)
        lazy = self.network.is_lazy or any(map(is_dask_collection, given))
        return blocks.station_groups(len(self.targets), len(self.years), lazy=lazy)

    @property
    def adapts(self) -> bool:
        """Whether the model learns each site from its own record."""
        return self._plan[0].adapt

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
        quiet: bool = False,
        trait_evidence: Any = None,
    ) -> dict[str, Any]:
        """Call `function` for each target and year, with its part of the `record`.

        A `quiet` run warns of nothing. `trait_evidence` is shaped (station, 1, ...).
        """
        model, groups, sources, daily_rows = self._plan
        first = self.days.start
        days = [
            slice(y.recorded_days.start - first, y.recorded_days.stop - first) for y in self.years
        ]
        sources = sources | {
            key: blocks.Source(array, self.members, days)
            for key, array in record.to_arrays().items()
        }
        if trait_evidence is not None:
            whole = [slice(None)] * len(days)
            sources["trait_evidence"] = blocks.Source(trait_evidence, self.members, whole)
        if record.neighbours is not None:
            sources |= {
                NEIGHBOURS + key: blocks.Source(array, daily_rows, days)
                for key, array in record.neighbours.to_arrays().items()
            }
        network = self.network
        span = neighbours.hourly_days(network)
        setting = Setting(self.calendar, self.options, model.adapt, network.is_grid, span)
        lazy = blocks.is_lazy(*(source.array for source in sources.values()))
        with (Reporter(silent=True) if quiet else self.reporter).gathering(lazy) as reporter:
            work = partial(run_block, function, setting, model.kernel, reporter)
            return blocks.map_blocks(work, groups, self.years, sources, outputs, name=name)

    @cached_property
    def _plan(self) -> tuple[Model, list[Group], dict[str, blocks.Source], list[Ints]]:
        """Choose the neighbours, and fit a model and gather an archive if none was given."""
        network, targets, others = self.network, self.targets, self.daily_neighbours
        candidates, own = neighbours.candidates(network, targets, self.options, self.days)
        model = (
            default_model(network, targets, np.concatenate(own), self.options.quality_control)
            if self.given_model is None
            else Model.from_dataset(self.given_model)
        )
        archive, regions = model.archive, model.regions(targets.points)
        archives = regions
        if archive is None:
            centres, archives = regions_of(network, targets.points)
            archive = gather(network, centres)
        near = neighbours.daily_candidates(others.targets, targets) if others else []

        groups, points = [], network.sites.points
        read: dict[str, list[Ints]] = {"hourly": [], "kernel": [], "archive": [], "daily": []}

        def among(kind: str, wanted: Sequence[Ints]) -> list[Ints]:
            read[kind].append(np.unique(np.concatenate(wanted)))
            return [np.searchsorted(read[kind][-1], rows) for rows in wanted]

        for members in self.members:
            rows = among("hourly", candidates[members])
            daily, zones = None, []
            if others:
                places = among("daily", near[members])
                daily = Members(others.targets.take(read["daily"][-1]), places)
                zones = [others.zones[row] for row in read["daily"][-1]]
            groups.append(
                Group(
                    targets.take(members),
                    self.zones[members],
                    Members(network.sites.take(read["hourly"][-1]), rows),
                    [points[mine] for mine in own[members]],
                    among("kernel", list(regions[members, None])),
                    among("archive", list(archives[members, None])),
                    daily,
                    zones,
                )
            )
        hours = [network.between(24 * y.padded.start, 24 * y.padded.stop)[0] for y in self.years]
        whole = [slice(None)] * len(hours)
        sources = {
            "reports": blocks.Source(*network.temperatures(read["hourly"]), hours),
            "parameters": blocks.Source(model.parameters, read["kernel"], whole),
            "archives": blocks.Source(archive, read["archive"], whole),
        }
        return model, groups, sources, read["daily"]


def _check_uncorrected(daily: object, names: Mapping[str, Hashable] | None, what: str) -> None:
    """Raise if Tx or Tn is from `correct`, whose result still carries the observer's hour."""
    if not isinstance(daily, xr.Dataset):
        return
    for role in ELEMENTS:
        name = (names or {}).get(role) or find(daily, role)
        if name in daily.data_vars and (
            str(daily[name].attrs.get("long_name")).startswith("corrected daily")
            or (daily.attrs.get("xtobias_method") == "correct" and name == role)
        ):
            raise ValueError(
                f"{what} is already corrected: {name!r} is from a result of correct, and would be "
                "moved a second time. Pass the record as it was read. For another target_hour or "
                "freq, correct that record again."
            )
