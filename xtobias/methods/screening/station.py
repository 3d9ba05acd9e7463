"""A station-year whose neighbours have been screened, and which gathers what else is found."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.screening.causes import Cause
from xtobias.methods.screening.findings import Finding
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.screening.network import NetworkVerdict


@dataclass(frozen=True, kw_only=True)
class ScreenedYear(StationYear):
    """Its `reports` are without the faults of the `verdict`, and have its twins merged.

    `given` counts each candidate's reports on each padded day, as they came. `hourly_days` are the
    dates that the hourly record spans. Copies share the `findings` and the `checks` already made.
    """

    verdict: NetworkVerdict
    given: Ints
    hourly_days: range
    findings: list[Finding] = field(default_factory=list)
    checks: dict[Any, Any] = field(default_factory=dict)

    @property
    def own(self) -> slice:
        """Where the year's own days stand among the padded ones."""
        return self.place(self.year.days)

    @cached_property
    def kilometres(self) -> Floats:
        """The distance to each candidate."""
        return np.linalg.norm(self.neighbours.points - self.target.points, axis=1)

    @cached_property
    def sound(self) -> Bools:
        """Whether each candidate reported without a fault, on each padded day."""
        return (self.given > 0) & (self.verdict.faults == 0)

    @cached_property
    def distance(self) -> Floats:
        """The km to the nearest sound neighbour on each padded day, or NaN."""
        apart = np.where(self.sound, self.kilometres[:, None], np.nan)
        return np.fmin.reduce(apart, axis=0, initial=np.nan)

    @cached_property
    def left_out(self) -> Bools:
        """Whether each candidate would have served but for a fault, on each padded day."""
        if not (faulty := self.verdict.faults > 0).any():
            return faulty
        is_host = self.verdict.host == np.arange(len(faulty))
        return faulty & ((self.sound & is_host[:, None]).cumsum(axis=0) < self.options.neighbours)

    def find(self, cause: Cause, days: Bools, detail: str = "", label: str | None = None) -> None:
        """Note a cause of trouble on some of the year's own `days`, here or at a neighbour."""
        if (dates := self.year.days.start + np.flatnonzero(days)).size:
            first, last = (self.calendar.iso_date(day) for day in dates[[0, -1]])
            label = self.label if label is None else label
            self.findings.append(Finding(cause, label, first, last, len(dates), detail))


def as_screened(station: StationYear) -> ScreenedYear:
    """Return a job's station-year as the subclass that it always is."""
    if not isinstance(station, ScreenedYear):
        raise TypeError("The station-year did not come from Job.run.")
    return station
