"""What a region's archive teaches about reading hours, learnt once and kept."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from xtobias.numerics.archive.sample import Archive
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.running import ratio, smooth
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.constants.archive import SEGMENTS
from xtobias.numerics.obs_hour.pairs import DailyNeighbours, PairRegression
from xtobias.numerics.obs_hour.signature import Signature
from xtobias.numerics.obs_hour.simulation import Weather, seasonal_weights, wrapped
from xtobias.numerics.obs_hour.states import LOG_FILING_PRIOR, PURE, with_mixtures

_REGIONS_KEPT = 32
_MONTHS = (np.arange(12) + 0.5) / 12


@dataclass(frozen=True)
class ReadingClimate:
    """An archive's weather, and what is learnt from it when first needed."""

    weather: Weather

    @cached_property
    def signature(self) -> Signature:
        """The mark of each state on a record."""
        return Signature.learnt(self.weather, np.random.default_rng(0))

    @cached_property
    def pairs(self) -> PairRegression:
        """How a record follows a daily neighbour's."""
        return PairRegression.learnt(self.weather, np.random.default_rng(0))

    @cached_property
    def means(self) -> Floats:
        """The mean Tx and Tn of a reading at each hour of the archive, as (month, hour, 2)."""
        read = self.weather.read(self.weather.tas)
        whole = np.asarray(np.isfinite(read).all(axis=(2, 3)))
        weights = seasonal_weights(_MONTHS, self.weather.season) ** constants.MONTHLY_SHARPNESS
        totals = np.tensordot(weights, np.where(whole[..., None, None], read, 0).sum(axis=1), 1)
        return ratio(totals, (weights @ whole.sum(axis=1))[:, None, None], 0)

    def local(self, utc: Floats, lon: float) -> Floats:
        """Return the hours at which the archive has the sun where `lon` has it at `utc`."""
        return utc + wrapped(np.array(lon - self.weather.lon)) / 15

    def mean_extremes(self, season: Floats, hours: Floats) -> Floats:
        """Return the mean Tx and Tn, on a last axis, of readings at some `local` hours."""
        month, (whole, part) = _month(season), np.divmod(hours, 1)
        before, after = (self.means[month, (whole.astype(int) + k) % 24] for k in (0, 1))
        return before + part[..., None] * (after - before)

    def scores(
        self,
        record: Floats,
        season: Floats,
        midnight: Floats,
        neighbours: DailyNeighbours | None,
        days: slice,
    ) -> Floats:
        """Return the tempered log likelihood of some `days` of a record, as (day, state).

        The neighbours' `log_prior` holds what is stated of them, and gains what their records say.
        """
        own = self.signature.scores(record[None], season, midnight[None])[0]
        scores = constants.OWN_TEMPERING * own[days]
        if neighbours is not None:
            count = max(round(len(scores) / constants.SPAN_DAYS), 1)
            edges = np.linspace(days.start, days.stop, count + 1).astype(int).tolist()
            spans = list(map(slice, edges[:-1], edges[1:]))
            shared = self.pairs.scores(
                record, season, midnight, self._judged(neighbours, season), spans
            )
            scores += with_mixtures(constants.NEIGHBOUR_WEIGHT * shared[days])
        return scores * self._familiarity[_month(season[days]), None]

    @cached_property
    def _familiarity(self) -> Floats:
        """By month, the weight of what is learnt: less where the archive has few such days."""
        apart = np.abs((_MONTHS[:, None] - self.weather.season + 0.5) % 1 - 0.5)
        days = (apart < constants.FAMILIAR_YEARS) @ np.isfinite(self.weather.gaps).sum(axis=1) / 24
        return (days / constants.FAMILIAR_DAYS).clip(constants.LEAST_FAMILIARITY, 1)

    def _judged(self, neighbours: DailyNeighbours, season: Floats) -> DailyNeighbours:
        own = self.signature.scores(neighbours.records, season, neighbours.midnight)[..., PURE]
        days = constants.JUDGED_DAYS
        total = constants.JUDGED_TEMPERING * days * smooth(own, days, axis=1)
        total = (total - total.max(axis=2, keepdims=True)).clip(constants.LEAST_JUDGED)
        return replace(neighbours, log_prior=neighbours.log_prior + total + LOG_FILING_PRIOR[PURE])


def _month(season: Floats) -> Ints:
    return (season * 12).astype(int) % 12


def reading_climate(archive: Archive, year_length: float, continuous: bool) -> ReadingClimate:
    """Return the climate of an archive. Tasks with the same archive share one."""
    return _climate(archive.packed().astype(np.float32).tobytes(), year_length, continuous)


@lru_cache(maxsize=_REGIONS_KEPT)
def _climate(packed: bytes, year_length: float, continuous: bool) -> ReadingClimate:
    archive = Archive.unpacked(np.frombuffer(packed, np.float32).reshape(SEGMENTS, -1))
    return ReadingClimate(Weather.of(archive, year_length, continuous))
