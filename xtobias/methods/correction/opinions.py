"""What the neighbours, and what the archive, say of the days that are drawn."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from xtobias.methods.correction.daily_neighbours import daily_composites
from xtobias.methods.correction.traits import is_served, site_basis
from xtobias.methods.jobs.station_year import StationYear
from xtobias.numerics.archive.prior import analogue_prior
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.fields import fields_at, random_waves
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.constants import archive as constants
from xtobias.numerics.constants import site as site_constants
from xtobias.numerics.gp.banded import Pairs
from xtobias.numerics.gp.errors import by_pair
from xtobias.numerics.gp.kriging import PAIR_LAGS
from xtobias.numerics.gp.prediction import WITHIN_A_CELL
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.site import regression
from xtobias.numerics.site.basis import TRAITS


@dataclass(frozen=True)
class NeighbourOpinion:
    """The site's kriged `mean` by hour, with its errors.

    `modes` are shaped (mode, hour), and their `amounts` (draw, mode). `unexplained` is the share of
    each day's weather that the neighbours miss.
    """

    mean: Floats
    pairs: Pairs
    fast_sd: Floats
    modes: Floats
    amounts: Floats
    unexplained: Floats

    @classmethod
    def of(
        cls, station: StationYear, readings: Extremes, known: range, days: range, draws: int
    ) -> Self:
        """Learn from the `readings` of the `known` days, and describe `days` among them."""
        prediction, basis = station.prediction(known), site_basis(station, known)
        served = is_served(readings, prediction)
        site = regression.learn(
            prediction,
            basis,
            readings.take(served) if served.any() else readings,
            station.trait_evidence,
            station.season(known),
            adapt=station.adapt,
            continuous=station.options.continuous,
        )
        own = slice(days.start - known.start, days.stop - known.start)
        hours, seed = slice(24 * own.start, 24 * own.stop), station.options.seed
        yearly = generator(seed, station.label, "coefficients", known.start)
        traits = generator(seed, station.label, "traits").standard_normal((draws, TRAITS))
        coefficients = yearly.standard_normal((draws, len(site.yearly))) @ site.yearly.T
        shapes = lasting_amounts(station, "shape", draws, len(site.shapes))

        unexplained = prediction.unexplained[own]
        if station.adapt:
            odds = site.variance_ratio * unexplained / np.maximum(1 - unexplained, 1e-6)
            unexplained, level_sd = odds / (1 + odds), 0.0
        else:  # a published kernel stands alone wherever it has neighbours
            unexplained = 1.0 * (unexplained > constants.UNEXPLAINED[-1])
            level_sd = site_constants.DRIFTING_LEVEL_SD
        return cls(
            site.mean[hours],
            Pairs(np.arange(len(days)), np.ones(len(days)), site.errors.pairs(own), None, level_sd),
            site.errors.fast_sd[hours],
            np.vstack([basis.functions[:, hours], site.shapes[:, hours]]),
            np.hstack([coefficients + traits @ site.lasting.T, shapes]),
            unexplained,
        )

    def weighted(self, weights: Floats) -> Self:
        """Give each day a weight in the pool."""
        days = np.flatnonzero(weights)
        covariances = self.pairs.covariances[days if len(days) < len(weights) else slice(None)]
        pairs = self.pairs._replace(blocks=days, weights=weights[days], covariances=covariances)
        return replace(self, pairs=pairs)


@dataclass(frozen=True)
class ArchiveOpinion:
    """The analogues' view. `fast_sd` and `skew` are by hour, and zero on days without a weight."""

    pairs: Pairs
    fast_sd: Floats
    skew: Floats
    strangeness: Floats

    @classmethod
    def of(
        cls,
        station: StationYear,
        readings: Extremes,
        known: range,
        days: range,
        weights: Floats,
        mean: Floats,
    ) -> Self:
        """Describe those of the `days` that have `weights`, as offsets from an hourly `mean`."""
        wanted = np.flatnonzero(weights)
        found = analogue_prior(
            station.pool,
            readings,
            daily_composites(station, readings, known),
            known,
            wanted + days.start - known.start,
            pooled_weights=weights[wanted],
            year_length=station.calendar.year_length,
            continuous=station.options.continuous,
        )
        covariances = found.covariances
        if station.gridded:
            covariances = covariances + WITHIN_A_CELL[PAIR_LAGS]
        (fast_sd, skew), strangeness = np.zeros((2, len(days), 24)), np.zeros(len(days))
        fast_sd[wanted], skew[wanted] = found.fast_sd, found.skew
        km = np.linalg.norm(station.archive.points - station.target.points, axis=1).min()
        strangeness[wanted] = np.hypot(found.strangeness, km / constants.STRANGE_KM)
        offsets = found.means - by_pair(mean)[wanted]
        pairs = Pairs(wanted, weights[wanted], covariances, offsets, constants.LEVEL_SD)
        return cls(pairs, fast_sd.ravel(), skew.ravel(), strangeness)


def lasting_amounts(station: StationYear, kind: str, draws: int, modes: int) -> Floats:
    """Return amounts shaped (draw, mode): the same in every year, and alike at nearby stations.

    Chance in them would never average out, so those of the draws that are returned are given
    exactly the standard normal's mean and covariance, if they are enough.
    """
    options, point = station.options, tuple(station.target.points[0])
    return _amounts(options.seed, station.label, point, kind, (draws, modes), options.draws)


@lru_cache(maxsize=2)  # every station asks for the same
def _regional_waves(seed: int, kind: str, shape: tuple[int, int]) -> Floats:
    return random_waves(generator(seed, "regional", kind), shape)


@lru_cache(maxsize=8)  # a year and its two bridges ask for the same
def _amounts(
    seed: int,
    label: str,
    point: tuple[float, ...],
    kind: str,
    shape: tuple[int, int],
    returned: int,
) -> Floats:
    shared, km = site_constants.SHARED_VARIANCE, site_constants.SHARED_KM
    regional = fields_at(_regional_waves(seed, kind, shape), np.array(point), km)
    own = generator(seed, label, kind).standard_normal(shape)
    amounts = shared**0.5 * regional + (1 - shared) ** 0.5 * own
    if not 0 < 2 * shape[1] < returned:
        return amounts
    values, vectors = np.linalg.eigh(np.cov(amounts[:returned].T))
    return (amounts - amounts[:returned].mean(axis=0)) @ (vectors / np.sqrt(values)) @ vectors.T
