"""One task: a few targets in one year, each handed to a method as a `StationYear`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xtobias import blocks
from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.jobs.record import DailyRecord
from xtobias.methods.jobs.station_year import StationYear, Year
from xtobias.methods.screening.findings import Finding, Reporter
from xtobias.methods.screening.neighbours import Candidates, find_left_out
from xtobias.methods.screening.station import ScreenedYear
from xtobias.methods.screening.trouble import without_faults_at_any_hour
from xtobias.numerics.archive.sample import Archive
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.reports import onto_hours
from xtobias.numerics.gp import kernels
from xtobias.stations.sites import Sites
from xtobias.stations.times import Calendar

# The start of the names under which the daily neighbours' arrays travel.
NEIGHBOURS = "neighbours."


class Members(NamedTuple):
    """The stations of some kind that one task reads, and each target's rows among them."""

    sites: Sites
    rows: Sequence[Ints]


class Group(NamedTuple):
    """The targets of one task, with their neighbours and the rows of their regions."""

    targets: Sites
    zones: Sequence[str]
    hourly: Members
    own_hourly: Sequence[Floats]
    kernel_rows: Sequence[Ints]
    archive_rows: Sequence[Ints]
    daily: Members | None
    daily_zones: Sequence[str]


class Setting(NamedTuple):
    """What every station-year of a job shares."""

    calendar: Calendar
    options: JobOptions
    adapt: bool
    gridded: bool
    hourly_days: range


def run_block(
    function: Callable[[StationYear], Mapping[str, np.ndarray]],
    setting: Setting,
    kernel: kernels.Kernel,
    reporter: Reporter,
    group: Group,
    year: Year,
    reports: Floats,
    parameters: Floats,
    archives: Floats,
    trait_evidence: Floats | None = None,
    **daily: Floats,
) -> blocks.Tiles:
    """Call `function` for each target of a group, and stack its results."""
    padded, recorded = year.padded, year.recorded_days
    times = np.asarray(year.report_hours, float)
    margins = (recorded.start - padded.start, padded.stop - recorded.stop)
    own = {key: _padded(a, margins) for key, a in daily.items() if not key.startswith(NEIGHBOURS)}
    others = {
        key.removeprefix(NEIGHBOURS): _padded(daily[key], margins) for key in daily.keys() - own
    }
    hours = onto_hours(times, reports.astype(float), 24 * padded.start, 24 * len(padded))
    hourly = Candidates(
        hours, group.hourly.sites, padded, setting.calendar.year_length, setting.gridded
    )
    unpacked = [Archive.unpacked(archive) for archive in archives]
    tiles: dict[str, np.ndarray] = {}
    findings: list[Finding] = []
    for row, candidates in enumerate(group.hourly.rows):
        record = DailyRecord.from_arrays({key: array[row] for key, array in own.items()})
        screened = hourly.screened(candidates, record, group.targets.lat[row], setting.options)
        station = ScreenedYear(
            **setting._asdict(),
            **screened._asdict(),
            target=group.targets.take(slice(row, row + 1)),
            zone=group.zones[row],
            year=year,
            trait_evidence=None if trait_evidence is None else trait_evidence[row, 0],
            kernel=kernels.with_parameters(kernel, parameters[group.kernel_rows[row][0]]),
            neighbours=group.hourly.sites.take(candidates),
            record=record,
            archive=unpacked[group.archive_rows[row][0]].without(group.own_hourly[row], padded),
        )
        find_left_out(station)
        # A record with hours is screened as it is laid out.
        untimed = own and record.tasmax.hour is None and record.tasmax.hour_samples is None
        if untimed and setting.options.quality_control:
            station = without_faults_at_any_hour(station)
        if others and group.daily and len(rows := group.daily.rows[row]):
            records = DailyRecord.from_arrays({key: array[rows] for key, array in others.items()})
            station = replace(
                station,
                record=replace(station.record, neighbours=records),
                daily_neighbours=group.daily.sites.take(rows),
                daily_zones=[group.daily_zones[k] for k in rows],
            )
        for name, result in function(station).items():
            if name not in tiles:
                tiles[name] = np.empty((len(group.targets), *result.shape), result.dtype)
            tiles[name][row] = result
        findings += station.findings
    reporter.report((str(group.targets.labels[0]), year.days, tuple(tiles)), findings)
    return tiles


def _padded(values: np.ndarray, margins: tuple[int, int]) -> Floats:
    rows, days, *rest = values.shape
    padded = np.full((rows, days + sum(margins), *rest), np.nan)
    padded[:, margins[0] : margins[0] + days] = values
    return padded
