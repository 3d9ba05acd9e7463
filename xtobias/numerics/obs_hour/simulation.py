"""The records that observers at every hour would have kept, of weather like the archive's."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.signal import lfilter

from xtobias.numerics.archive.sample import Archive
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.running import bridged, daily_cycle
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.obs_hour.likelihood import trailing_extremes

# The middles of the seasons, as shares of a year.
SEASONS = (np.arange(4) + 0.5) / 4


@dataclass(frozen=True)
class Weather:
    """An archive's segments, shaped (segment, hour), moved by whole hours to the longitude `lon`.

    Gaps are bridged, and marked by a NaN in `gaps`. `season` is the share of its year that has
    passed at the middle of each segment.
    """

    tas: Floats
    gaps: Floats
    season: Floats
    lon: float
    continuous: bool

    @classmethod
    def of(cls, archive: Archive, year_length: float, continuous: bool) -> Self:
        """Align an archive's stations by the sun."""
        east = wrapped(archive.lon - archive.lon[0])
        middle, hours = np.median(east), np.arange(archive.tas.shape[1])
        source = hours - np.round((east - middle) / 15).astype(int)[:, None]
        tas = np.take_along_axis(archive.tas, source.clip(0, hours[-1]), axis=1)
        return cls(
            np.array([bridged(series, 0) for series in tas], np.float32),
            0 * tas,
            (archive.first_day + len(hours) / 48) / year_length % 1,
            float(archive.lon[0] + middle),
            continuous,
        )

    def repeated(self, segments: int) -> Self:
        """Return so many segments, evenly through the seasons, with repeats if need be."""
        order = self.season.argsort(kind="stable")
        rows = order[np.arange(segments) * len(order) // segments]
        return type(self)(
            self.tas[rows], self.gaps[rows], self.season[rows], self.lon, self.continuous
        )

    def elsewhere(self, noise: float, rng: np.random.Generator) -> Floats:
        """Return the hours at imagined sites, each with a daily cycle and weather of its own.

        T' = T + (a − 1) C + e. C is the daily cycle, a is log-normal, and e is an autoregression
        whose size is `noise` times that of the change in a day.
        """
        stretch = np.exp(constants.SITE_CYCLE_SD * rng.standard_normal((len(self.tas), 1)))
        memory = np.exp(-1 / constants.SITE_NOISE_HOURS)
        own = lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.standard_normal(self.tas.shape))
        change = (self.tas[:, 24:] - self.tas[:, :-24]).std(axis=1, keepdims=True)
        return self.tas + (stretch - 1) * daily_cycle(self.tas) + noise * change * own

    def read(self, tas: Floats) -> Floats:
        """Return the Tx and Tn of a reading at each hour, shaped (segment, day, hour, 2)."""
        excess = np.full(tas.shape[1], constants.PEAK_EXCESS) if self.continuous else None
        extremes = trailing_extremes((tas + self.gaps).T, excess)
        extremes[:24] = np.nan
        return extremes.transpose(2, 0, 1).reshape(len(tas), -1, 24, 2)


def wrapped(degrees: Floats) -> Floats:
    """Return differences of longitude between −180 and 180."""
    return (degrees + 180) % 360 - 180


def season_index(season: Floats) -> Ints:
    """Return the one of `SEASONS` that holds each share of a year."""
    return (season * len(SEASONS)).astype(int) % len(SEASONS)


def seasonal_weights(seasons: Floats, of_data: Floats) -> Floats:
    """Weigh data by their nearness to some seasons, as (season, datum), in shares of a year."""
    nearness = np.cos(2 * np.pi * (seasons[:, None] - of_data))
    return np.exp(constants.SEASON_CONCENTRATION * (nearness - nearness.max(axis=1)[:, None]))
