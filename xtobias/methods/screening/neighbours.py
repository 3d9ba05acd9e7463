"""Screening each target's hourly candidates, with the work shared among the targets of a task."""

from typing import NamedTuple

import numpy as np

from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.jobs.record import DailyRecord
from xtobias.methods.screening.causes import Cause
from xtobias.methods.screening.station import ScreenedYear
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.constants.neighbours import SPARE, USABLE_SHARE
from xtobias.numerics.screening.days import DailySummary
from xtobias.numerics.screening.network import (
    NeighbourFault,
    NetworkVerdict,
    Positions,
    screen_network,
    with_witness,
)
from xtobias.numerics.screening.units import zonal_climate
from xtobias.stations.sites import Sites

_CAUSES = {
    NeighbourFault.WRONG_CLOCK: Cause.NEIGHBOUR_CLOCK,
    NeighbourFault.WRONG_UNIT: Cause.NEIGHBOUR_UNIT,
    NeighbourFault.IMPOSSIBLE_VALUES: Cause.NEIGHBOUR_IMPOSSIBLE,
    NeighbourFault.SHIFTED: Cause.NEIGHBOUR_SHIFTED,
    NeighbourFault.MISPLACED: Cause.NEIGHBOUR_MISPLACED,
}


class Screened(NamedTuple):
    """A target's candidates: their cleaned `reports`, the `verdict`, and the counts as `given`."""

    reports: Floats
    verdict: NetworkVerdict
    given: Ints


class Candidates:
    """The hourly stations that one task reads, with `reports` shaped (station, hour).

    A target's verdict rests on its own candidates alone, so the other targets cannot change it.
    """

    def __init__(
        self, reports: Floats, sites: Sites, days: range, year_length: float, gridded: bool
    ) -> None:
        self._reports, self._sites = reports, sites
        self._days, self._year_length, self._gridded = days, year_length, gridded
        self._given = np.isfinite(reports).reshape(len(reports), len(days), 24).sum(2, np.int8)
        self._summaries: dict[int, DailySummary] = {}
        self._verdicts: dict[bytes, NetworkVerdict] = {}

    def screened(
        self, rows: Ints, record: DailyRecord, lat: float, options: JobOptions
    ) -> Screened:
        """Judge a target's `rows`, which are nearest first, as far out as any could serve."""
        given, verdict = self._given[rows], NetworkVerdict.sound(len(rows), len(self._days))
        if not (options.quality_control and given.any()):
            return Screened(self._reports[rows], verdict, given)
        usable, wanted = given >= 24 * USABLE_SHARE, options.neighbours + SPARE
        enough = (usable.cumsum(axis=0) >= wanted) | ~given.any(axis=0)
        count = int(np.append(enough.all(axis=1), True).argmax()) + 1
        verdict = self._verdict(rows[:count], record, lat)
        if count < len(rows) and (verdict.faults.any() or len(set(verdict.host)) < count):
            count, verdict = len(rows), self._verdict(rows, record, lat)
        reports = np.full((len(rows), self._reports.shape[1]), np.nan)
        reports[:count] = verdict.cleaned(self._reports[rows[:count]])
        return Screened(reports, verdict.padded(len(rows)), given)

    def _verdict(self, rows: Ints, record: DailyRecord, lat: float) -> NetworkVerdict:
        ordered = np.sort(rows)
        if (key := ordered.tobytes()) not in self._verdicts:
            sites = self._sites.take(ordered)
            self._verdicts[key] = screen_network(
                self._reports[ordered],
                self._days.start,
                Positions(sites.lat, sites.lon, sites.elevation),
                year_length=self._year_length,
                gridded=self._gridded,
                summary=self._summary(ordered),
            )
        verdict = self._verdicts[key].take(np.searchsorted(ordered, rows))
        sides = ((record.tasmax.value, -1), (record.tasmin.value, 1))
        means = [plausible(x) + sign * constants.HALF_RANGE for x, sign in sides if x is not None]
        if not means:
            return verdict
        typical = np.vstack([self._summaries[row].typical for row in rows])
        climate = zonal_climate(
            lat, np.arange(self._days.start, self._days.stop), self._year_length
        )
        return with_witness(verdict, typical, np.mean(means, axis=0), climate)

    def _summary(self, rows: Ints) -> DailySummary:
        for row in set(rows.tolist()) - self._summaries.keys():
            self._summaries[row] = DailySummary.of(self._reports[row : row + 1])
        parts = zip(*(self._summaries[row] for row in rows), strict=True)
        return DailySummary(*map(np.concatenate, parts))


def clock_detail(hours: int) -> str:
    """Say how wrong a clock is, given the `hours` by which it is ahead."""
    return f"about {abs(hours)} hours {'ahead of' if hours > 0 else 'behind'} UTC"


def find_left_out(station: ScreenedYear) -> None:
    """Note each neighbour that is left out for more than a few days, and why."""
    verdict, own = station.verdict, station.own
    for row in np.flatnonzero(station.left_out[:, own].any(axis=1)):
        label = str(station.neighbours.labels[row])
        if station.gridded:
            label = f"the cell at {station.neighbours.lat[row]:g}, {station.neighbours.lon[row]:g}"
        for fault, cause in _CAUSES.items():
            days = station.left_out[row] & (verdict.faults[row] == fault)
            if days.sum() <= constants.BRIEF_DAYS or not days[own].any():
                continue
            detail = ""
            if fault is NeighbourFault.WRONG_CLOCK:
                lags, counts = np.unique(verdict.ahead[row, days], return_counts=True)
                detail = clock_detail(lags[(counts * (lags != 0)).argmax()])
            elif fault is NeighbourFault.WRONG_UNIT:
                detail = f"probably {verdict.unit[row]}"
            station.find(cause, days[own], detail, label)
