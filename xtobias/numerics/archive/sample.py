"""The archive: a bounded sample of a region's hourly reports, in segments of some weeks."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import Akima1DInterpolator

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.quality import faulty
from xtobias.numerics.common.sphere import distances, to_cartesian
from xtobias.numerics.constants import archive as constants
from xtobias.numerics.screening.network import Positions, screen_network

SEGMENT_HOURS = 24 * (constants.STRIDE_DAYS + constants.OVERLAP_DAYS)
# Positions are kept in single precision.
_SAME_POINT_KM = 0.01
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Archive:
    """Temperatures shaped (segment, hour), NaN in gaps, and each segment's date and station.

    A segment starts at 00:00 UTC on `first_day`, counted from 1970.
    """

    first_day: Floats
    lat: Floats
    lon: Floats
    elevation: Floats
    tas: Floats

    @classmethod
    def cut(
        cls,
        reports: Floats,
        first_day: int,
        lat: Floats,
        lon: Floats,
        elevation: Floats,
        year_length: float = 365.2425,
    ) -> Self:
        """Cut reports shaped (station, hour) into segments, and keep those that can serve."""
        verdict = screen_network(
            reports, first_day, Positions(lat, lon, elevation), year_length=year_length
        )
        reports = verdict.cleaned(reports)
        reports = np.where(faulty(reports), np.nan, reports)
        filled = np.array([_with_short_gaps_filled(series) for series in reports], np.float32)
        stride = 24 * constants.STRIDE_DAYS
        segments = sliding_window_view(filled, SEGMENT_HOURS, axis=1)[:, ::stride]
        station, index = np.nonzero(_whole_days(segments) > constants.OVERLAP_DAYS)
        days = first_day + constants.STRIDE_DAYS * index
        described = np.array([days, lat[station], lon[station], elevation[station]], np.float32)
        return cls.unpacked(np.hstack([described.T, segments[station, index]]))

    def __len__(self) -> int:
        return len(self.tas)

    def take(self, which: Bools | Ints) -> Self:
        """Return some of the segments."""
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def points(self) -> Floats:
        """The Cartesian position of each segment's station, in km."""
        return to_cartesian(self.lat, self.lon)

    def without(self, points: Floats, days: range) -> Self:
        """Leave out a target's own stations on some `days`, and wholly if they reported then.

        That keeps a hidden station hidden. Its other dates serve if there are no other stations.
        """
        own = np.any(distances(self.points, points) < _SAME_POINT_KM, axis=1)
        ends = self.first_day + SEGMENT_HOURS // 24
        if not (
            own.any() and self.first_day[own].min() < days.stop and ends[own].max() > days.start
        ):
            return self
        then = (self.first_day < days.stop) & (ends > days.start)
        return self.take(~then if own.all() else ~own)

    def thinned(self, centre: Floats) -> Self:
        """Keep the fullest segments, in turn from each station near `centre`, across all dates."""
        if len(self) == 0:
            return self
        places, station = np.unique(self.points, axis=0, return_inverse=True)
        nearness = np.linalg.norm(places - centre, axis=1).argsort(kind="stable").argsort()[station]
        is_thin = _whole_days(self.tas) < constants.STRIDE_DAYS / 2
        # Any first part of this order covers the dates evenly, and keeps no step with the seasons.
        scattered = (
            (self.first_day.astype(float) // constants.STRIDE_DAYS + np.round(1e3 * self.lat))
            * _GOLDEN
            % 1
        )
        order = np.lexsort((scattered, is_thin, station))
        turn = np.empty(len(self), int)
        turn[order] = np.arange(len(self)) - np.searchsorted(station[order], station[order])
        best = np.lexsort((nearness, turn, is_thin, nearness >= constants.STATIONS))
        kept = best[: constants.SEGMENTS]
        return self.take(kept[np.lexsort((self.first_day[kept], station[kept]))])

    def packed(self) -> Floats:
        """Return one array shaped (segment, column), of a fixed size, for a dask graph."""
        columns = np.column_stack([getattr(self, field.name) for field in fields(self)])
        return np.pad(
            columns, [(0, constants.SEGMENTS - len(self)), (0, 0)], constant_values=np.nan
        )

    @classmethod
    def unpacked(cls, columns: Floats) -> Self:
        """Undo `packed`, for one archive or for several end to end."""
        columns = columns[np.isfinite(columns[:, 0])]
        return cls(*columns[:, :METADATA].T, columns[:, METADATA:])  # type: ignore[call-arg]


# The columns of a packed archive that come before its temperatures.
METADATA = len(fields(Archive)) - 1


def _whole_days(segments: Floats) -> Ints:
    return np.isfinite(segments).reshape(*segments.shape[:-1], -1, 24).all(axis=-1).sum(axis=-1)


def _with_short_gaps_filled(series: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(series))
    gaps = np.flatnonzero(np.isnan(series))
    after = np.searchsorted(known, gaps)
    inside = (after > 0) & (after < len(known))
    gaps, after = gaps[inside], after[inside]
    short = gaps[known[after] - known[after - 1] <= constants.LONGEST_GAP_HOURS + 1]
    if short.size:
        series = series.copy()
        series[short] = Akima1DInterpolator(known, series[known], method="makima")(short)
    return series
