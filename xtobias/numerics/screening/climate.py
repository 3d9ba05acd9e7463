"""A site's Tx and Tn through the year, from the archive, for days when no neighbour reports."""

from typing import NamedTuple, Self

import numpy as np

from xtobias.numerics.archive.sample import Archive
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.constants import screening as constants
from xtobias.numerics.constants.neighbours import LAPSE_RATE
from xtobias.numerics.screening.units import zonal_climate

_BINS = 73
_APART = np.abs((np.arange(_BINS)[:, None] - np.arange(_BINS) + _BINS // 2) % _BINS - _BINS // 2)
_SMOOTHING = np.maximum(1 - _APART * 365 / _BINS / constants.CLIMATE_DAYS, 0)
_SIDES = np.array([[1], [-1]])


class SiteClimate(NamedTuple):
    """The `mean` and the weather's standard deviation `sd` in °C, shaped (element, day)."""

    mean: Floats
    sd: Floats

    @classmethod
    def of(
        cls,
        archive: Archive,
        point: Floats,
        lat: float,
        elevation: float,
        days: range,
        year_length: float,
    ) -> Self:
        """Average the archive's extremes by season, at a site's height and nearer stations first.

        What is averaged is their departure from `zonal_climate`, which with a vague spread stands
        in for any season that the archive lacks.
        """

        def rough(dates: Floats) -> Floats:
            usual = zonal_climate(lat, dates, year_length) - LAPSE_RATE * np.nan_to_num(elevation)
            return usual + constants.HALF_RANGE * _SIDES

        dates, seasons = np.arange(days.start, days.stop), np.arange(_BINS) + 0.5
        hours = np.ascontiguousarray(archive.tas.reshape(-1, 24).T)
        extremes = np.array([hours.max(axis=0), hours.min(axis=0)])
        segment, day = np.divmod(
            np.flatnonzero(np.isfinite(extremes[0])), archive.tas.shape[1] // 24
        )
        season = ((archive.first_day[segment] + day) / year_length % 1 * _BINS).astype(int) % _BINS
        lifted = LAPSE_RATE * np.nan_to_num(archive.elevation - elevation)[segment]
        departure = extremes[:, np.isfinite(extremes[0])] + lifted
        departure -= rough(seasons * year_length / _BINS)[:, season]
        km = np.linalg.norm(archive.points - point, axis=1)
        weights = np.exp((km.min(initial=np.inf) - km) / constants.CLIMATE_KM)[segment]

        def total(values: Floats) -> Floats:
            return np.array([np.bincount(season, weights * v, _BINS) for v in values]) @ _SMOOTHING

        count = total(np.ones((1, len(season)))) + constants.VAGUE_DAYS
        mean = total(departure) / count
        squares = total((departure - mean[:, season]) ** 2)
        sd = np.sqrt((squares + constants.VAGUE_DAYS * constants.VAGUE_SD**2) / count)
        own = (dates / year_length % 1 * _BINS).astype(int) % _BINS
        return cls(rough(1.0 * dates) + mean[:, own], sd[:, own])
