"""Errors of the archive's prior that last: it is a finite sample, from other sites and years."""

import numpy as np

from xtobias.numerics.archive.pool import DAYS_BEFORE, Pool
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.running import daily_cycle
from xtobias.numerics.constants import archive as constants
from xtobias.numerics.site.shape import height_in_range, midway, through_the_year


def archive_modes(
    mean: Floats, skew: Floats, season: Floats, size: Floats, diversity: float
) -> Floats:
    """Return the modes, shaped (mode, hour), each for a standard normal amount.

    The days may warm or cool earlier than the archive's, come nearer to either extreme, or be
    fuller. The afternoon is in more doubt where the archive's stations show `diversity`. Each
    holds all year, and again with the sine and the cosine of the `season`, an angle. The arrays are
    by hour, and `size` multiplies the result.
    """
    slope, swing = np.gradient(mean), np.abs(daily_cycle(mean)).mean()
    warm_sd = np.hypot(constants.WARM_SKEW_SD, constants.DIVERSE_SKEW_SD * diversity)
    steady = size * np.array(
        [
            constants.WARMING_LAG_SD * slope.clip(0),
            constants.COOLING_LAG_SD * slope.clip(max=0),
            warm_sd * skew.clip(0),
            constants.COLD_SKEW_SD * skew.clip(max=0),
            constants.FULLNESS_SD * swing * midway(height_in_range(mean)),
        ]
    )
    return through_the_year(steady.astype(np.float32), season, constants.SEASONAL_SHARE)


def lasting_size(pool: Pool, strangeness: Floats) -> Floats:
    """Return by how much a small or a strange archive multiplies the modes."""
    years = len(np.unique(pool.day)) / len(np.unique(pool.season.astype(int)))
    variance = 1 + constants.FEW_YEARS / years + strangeness**4
    return np.sqrt(variance).clip(max=constants.LARGEST_SIZE)


def diversity(pool: Pool) -> float:
    """Return how much the stations' mean daily cycles differ in shape, as a share of their size."""
    days = pool.hours.reshape(-1, 24)[pool.start // 24 + DAYS_BEFORE]
    cycles = (np.unique(pool.station)[:, None] == pool.station).astype(np.float32) @ days
    cycles -= cycles.mean(axis=1, keepdims=True)
    cycles /= np.abs(cycles).mean(axis=1, keepdims=True) + 1e-6
    squares, prior = len(cycles) * cycles.var(axis=0).mean(), constants.DIVERSITY_PRIOR_COUNT
    return (
        float((squares + prior * constants.USUAL_DIVERSITY**2) / (len(cycles) - 1 + prior)) ** 0.5
    )
