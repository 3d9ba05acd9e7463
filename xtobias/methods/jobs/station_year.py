"""What one task knows: one target in one calendar year, with its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xtobias.methods.jobs.options import JobOptions
from xtobias.methods.jobs.record import DailyRecord
from xtobias.numerics.archive.pool import Pool, pool_of
from xtobias.numerics.archive.sample import Archive
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.sun import sun_height
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.prediction import Prediction, predict
from xtobias.stations.sites import Sites
from xtobias.stations.times import Calendar

# Days read on each side of a year, for the running normals and the bridges between years.
HALO = 30


@dataclass(frozen=True)
class Year:
    """The days of one calendar year in a job, and whether the job goes on before and after it."""

    days: range
    follows: bool
    continues: bool
    # The times of the neighbours' reports, and the days of the record, that lie within its halo.
    report_hours: Floats | range
    recorded_days: range

    @property
    def padded(self) -> range:
        """The days with their halo."""
        return range(self.days.start - HALO, self.days.stop + HALO)


@dataclass(frozen=True)
class StationYear:
    """One target in one year. `record` and `reports`, by (neighbour, hour), cover its halo too."""

    target: Sites
    zone: str
    year: Year
    calendar: Calendar
    options: JobOptions
    kernel: kernels.Kernel
    adapt: bool
    gridded: bool
    neighbours: Sites
    reports: Floats
    record: DailyRecord
    archive: Archive
    # The stations of `record.neighbours`, and their zones.
    daily_neighbours: Sites | None = None
    daily_zones: Sequence[str] = ()
    # What all the target's years say of its site's traits, if it has more than this one.
    trait_evidence: Floats | None = None
    _predictions: dict[range, Prediction] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The target's label."""
        return str(self.target.labels[0])

    @property
    def recorded(self) -> Floats:
        """The single-day Tx and Tn as they were filed, faulty or not, shaped (day, 2)."""
        absent = np.full(len(self.year.padded), np.nan)
        both = (self.record.tasmax.value, self.record.tasmin.value)
        return np.column_stack([absent if values is None else values for values in both])

    @property
    def filed(self) -> Floats:
        """The same for the year's own days, shaped (2, day)."""
        return self.recorded[self.place(self.year.days)].T

    def place(self, days: range, per_day: int = 1) -> slice:
        """Return where some days stand in the arrays."""
        first = self.year.padded.start
        return slice((days.start - first) * per_day, (days.stop - first) * per_day)

    def has_reports(self, days: range) -> bool:
        """Whether any neighbour reported on some days."""
        return bool(np.isfinite(self.reports[:, self.place(days, 24)]).any())

    def sun(self, days: range) -> Floats:
        """Return the sine of the sun's elevation at each hour of some days."""
        return self._sun[self.place(days, 24)]

    def season(self, days: range) -> Floats:
        """Return the angle of the year at each hour of some days."""
        year = self.calendar.year_length
        since = days.start % year + np.arange(24 * len(days), dtype=np.float32) / 24
        return np.float32(2 * np.pi / year) * since

    @cached_property
    def _sun(self) -> Floats:
        hours = np.arange(24 * self.year.padded.start, 24 * self.year.padded.stop)
        return sun_height(hours, self.target.lat, self.target.lon, self.calendar.year_length)

    @cached_property
    def pool(self) -> Pool:
        """The archive, laid out for this site."""
        return pool_of(self.archive, self.target.lon[0], self.calendar.year_length)

    def prediction(self, days: range) -> Prediction:
        """Predict some days from the neighbours' reports on those days alone."""
        if days not in self._predictions:
            target = self.target
            self._predictions[days] = predict(
                self.reports[:, self.place(days, 24)],
                np.vstack([target.points, self.neighbours.points]),
                np.append(target.elevation, self.neighbours.elevation),
                self.sun(days),
                self.kernel,
                first_day=days.start,
                gridded=self.gridded,
                neighbours=self.options.neighbours,
                adapt=self.adapt,
                quality_control=self.options.quality_control,
            )
        return self._predictions[days]
