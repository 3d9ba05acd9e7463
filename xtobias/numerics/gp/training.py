"""Choosing and preparing the blocks of reports that a kernel is fitted to."""

from collections.abc import Mapping, Sequence

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.quality import faulty
from xtobias.numerics.common.reports import onto_hours
from xtobias.numerics.constants import fitting as constants
from xtobias.numerics.gp.likelihood import DenseLikelihood, GridLikelihood, Likelihood
from xtobias.numerics.gp.normals import running_normals
from xtobias.numerics.screening.network import NeighbourFault, Positions, screen_network

# Bounds on the dense form: the reports in a block, and the sum of their cubes over the blocks.
_DENSE_REPORTS, _DENSE_WORK = 6000, 1e11


def stretch_hours(block_days: int) -> int:
    """Return the length of a stretch: whole blocks, and enough of them to show a daily cycle."""
    return 24 * block_days * (constants.STRETCH_DAYS // block_days)


def spread(count: int) -> Ints:
    """Order a range so that any first part covers it evenly and keeps no step with the seasons."""
    return np.argsort(np.arange(count) * (5**0.5 - 1) / 2 % 1, kind="stable")


def sound_reports(
    reports: Floats,
    stretches: Mapping[int, Floats | range],
    where: Positions,
    *,
    year_length: float,
    gridded: bool,
) -> Floats:
    """Leave out the stations' faulty days, and merge twins, in reports shaped (station, time).

    `stretches` gives the times of the columns, in hours from each start. Those within about a year
    are screened together. A clock that is wrong everywhere does not bend a kernel, so it stays.
    """
    times = np.concatenate([start + np.asarray(hours, float) for start, hours in stretches.items()])
    days = (np.floor(times + 0.5) // 24).astype(int)
    parts = round((days[-1] - days[0]) / constants.FITTED_DAYS)
    part = (days - days[0]) * parts // (days[-1] - days[0] + 1)
    cleaned = []
    for columns in np.split(np.arange(len(days)), np.flatnonzero(np.diff(part)) + 1):
        first, values = days[columns[0]], reports[:, columns]
        own_days = days[columns] - first
        grid = onto_hours(times[columns], values, 24 * first, 24 * (own_days[-1] + 1))
        verdict = screen_network(grid, first, where, year_length=year_length, gridded=gridded)
        is_clock = verdict.faults == NeighbourFault.WRONG_CLOCK
        reporting = np.isfinite(grid).reshape(len(grid), -1, 24).any(axis=2)
        verdict.faults[is_clock & ~(reporting & (verdict.faults == 0)).any(axis=0)] = 0
        cleaned.append(verdict.cleaned(values, own_days))
    sound = np.hstack(cleaned)
    # With nothing sound the fit is of no use, but the run must get as far as saying why.
    return sound if np.isfinite(sound).sum() >= constants.FEWEST_REPORTS else reports


def training_likelihood(
    stretches: Sequence[tuple[Floats, Floats]],
    *,
    block_days: int,
    dense: bool,
    adapt: bool,
    quality_control: bool,
) -> Likelihood | None:
    """Return the likelihood of about a year of the best covered blocks, or None with too little.

    A stretch is its reports' hours from its start, and their values shaped (station, time). With
    `adapt` the likelihood is that of departures from the running daily cycles.
    """
    hours, length = stretch_hours(block_days), 24 * block_days
    if sum(np.isfinite(values).sum() for _, values in stretches) < constants.FEWEST_REPORTS:
        return None
    mean = np.nanmean(np.hstack([values for _, values in stretches]))
    blocks: list[tuple[Floats, Floats]] = []
    for times, values in stretches:
        grid = onto_hours(times, values, 0, hours)
        if quality_control and not dense:
            grid[faulty(grid)] = np.nan
        if not dense:
            times, values = np.arange(hours, dtype=float), grid
        slots = np.floor(times + 0.5).astype(int)
        if adapt:
            normals, _ = running_normals(grid.reshape(len(grid), -1, 24), daily_cycle=True)
            centre = normals.reshape(grid.shape)[:, slots]
        values = values - (centre if adapt else mean)
        blocks += [
            (times[slots // length == k], values[:, slots // length == k])
            for k in range(hours // length)
        ]

    counts = np.array([np.isfinite(values).sum() for _, values in blocks])
    if counts.sum() < constants.FEWEST_REPORTS:
        return None
    kept = _best_covered(counts)[: -(-constants.FITTED_DAYS // block_days)]
    if not dense:
        return GridLikelihood(np.array([blocks[k][1].T for k in kept]))
    if counts.max() > _DENSE_REPORTS:
        raise ValueError(
            f"A block has {counts.max()} reports, too many for the dense likelihood. Pass "
            "solver='grid', which puts them onto the hour, or a smaller block_days."
        )
    kept = kept[: max(1, np.sum(np.cumsum(counts[kept] ** 3.0) <= _DENSE_WORK))]
    return DenseLikelihood([_listed(*blocks[k]) for k in kept])


def _best_covered(counts: Ints) -> Ints:
    """Rank blocks by their share of reports, in coarse classes so that all seasons get in."""
    order = spread(len(counts))
    order = order[np.argsort(-np.ceil(5 * counts[order] / counts.max()), kind="stable")]
    return order[counts[order] > 0]


def _listed(times: Floats, values: Floats) -> tuple[Ints, Ints, Floats]:
    station, column = np.nonzero(np.isfinite(values))
    return station, np.round(times[column] * 60).astype(int), values[station, column]
