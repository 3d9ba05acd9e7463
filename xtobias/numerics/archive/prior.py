"""The distribution of each pair of days, given the readings around it, from their analogues.

Weighting the archive by a function of the readings alone, and then imposing those readings
exactly, gives the same posterior as imposing them on the whole archive. So the record is not
counted twice. What is approximate is that the weighted archive is taken to be normal.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from xtobias.numerics.archive.analogues import Analogues, moments, nearest
from xtobias.numerics.archive.features import Features, features
from xtobias.numerics.archive.pool import DAYS_BEFORE, Pool, with_gains
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.running import bridged, ratio, running_mean
from xtobias.numerics.constants import archive as constants
from xtobias.numerics.gp.kriging import FAST_CORRELATION, PAIR_LAGS, blend
from xtobias.numerics.samplers.constraints import Extremes

_TAPER = constants.TAPER_FLOOR + (1 - constants.TAPER_FLOOR) * np.exp(
    -((PAIR_LAGS / constants.TAPER_HOURS) ** 2) / 2
)
# The second difference, and its variance for a fast error of unit size.
_BEND = np.array([-0.5, 1, -0.5])
_FAST_BEND = _BEND @ FAST_CORRELATION[:3, :3] @ _BEND
# A daily neighbour's last window ends after the pair, and its noise would outweigh what it says.
_NEIGHBOUR_SLOTS = 6


@dataclass(frozen=True)
class AnaloguePrior:
    """The `means` and `covariances` of some days, each after the day before, as (day, 48, ...).

    The rest are of each day's own 24 hours. `skew` points from the middle of the day's range to
    its extremes, in units of the local spread. `strangeness`, by day, is above one where the
    archive lacks the season or the climate.
    """

    means: Floats
    covariances: Floats
    fast_sd: Floats
    skew: Floats
    strangeness: Floats


def analogue_prior(
    pool: Pool,
    readings: Extremes,
    neighbours: Sequence[Extremes],
    days: range,
    wanted: Ints,
    *,
    pooled_weights: Floats,
    year_length: float,
    continuous: bool,
) -> AnaloguePrior:
    """Return the prior of the `wanted` among `days`, from whose start all times count.

    With z an analogue's pair of days and u its covariates (its season, and its own and the daily
    neighbours' readings), the weighted moments are conditioned softly on the observed u:

        mean = z̄ + K (u − ū),   covariance = C_zz − K C_uz,   K = C_zu (C_uu + R)⁻¹.

    The mean is then moved for the skew of real hours. That matters less where neighbours narrow the
    distribution, and so where the archive's `pooled_weights` are below one.
    """
    dates = np.arange(days.start, days.stop, dtype=float)
    excess = _excess(pool) if continuous else None
    own = features(pool, readings, len(days), excess)
    gains = _gains(pool, own, dates, year_length)
    pool = with_gains(pool, gains)
    own = own._replace(archived=own.archived * gains[pool.station])
    level = _level(pool, own, dates, year_length)

    def departures(all_days: Features, slots: int | None = None) -> Features:
        return all_days._replace(
            value=(all_days.value[wanted, :slots] - level[wanted, None]).astype(np.float32),
            present=all_days.present[wanted, :slots],
            window=all_days.window[wanted, :slots],
        )

    own = departures(own)
    others = [
        departures(features(pool, e, len(days), excess), _NEIGHBOUR_SLOTS) for e in neighbours
    ]
    weights = _relevance(own)
    found = nearest(pool, own, weights, dates[wanted], year_length)
    season = found.apart[..., None] / np.float32(constants.SEASON_DAYS)
    covariates = np.concatenate([season, *(_misses(f, found) for f in (own, *others))], axis=2)
    means, covariances = moments(pool, found, covariates)
    _shrink(covariances, found.weight)

    seasons_apart = np.sum(np.abs(found.apart) * found.weight, axis=1)
    means[:, 48] = means[:, 48].clip(-1, 1)  # a season that the archive lacks is not extrapolated
    noise = np.column_stack([np.ones(len(wanted)), ratio(constants.OWN_NOISE, weights, np.inf)])
    means, covariances = _conditioned(means, covariances, noise)
    if others:
        present = np.hstack([other.present for other in others])
        means, covariances = _given_neighbours(means, covariances, present)

    gain = np.sum(np.log(gains)[pool.station[found.span]] * found.weight, axis=1)
    strangeness = np.hypot(seasons_apart / constants.STRANGE_DAYS, gain / constants.STRANGE_GAIN)
    covariances *= _TAPER.astype(np.float32)
    scarcity = max(constants.FEW_DAYS / len(np.unique(pool.day)), 1) ** 0.5
    covariances *= (scarcity * np.maximum(strangeness, 1)).astype(np.float32)[:, None, None]
    covariances[:, range(48), range(48)] += constants.NOISE_SD**2
    adjacent = np.diff(wanted) == 1
    skew, slope = (_agreed(x, adjacent) for x in (_skew(means, covariances), _low_slope(means)))
    warm = np.interp(np.log(gains)[pool.station].mean(), *constants.WARM_SKEW)
    move = np.where(skew > 0, warm, constants.COLD_SKEW) * skew + constants.TROUGH_HOURS * slope
    means = means + level[wanted, None] - pooled_weights[:, None] * move
    return AnaloguePrior(means, covariances, _fast_sd(covariances), skew[:, 24:], strangeness)


def _excess(pool: Pool) -> Floats:
    """Return how far a real thermometer typically passes the hourly maximum and minimum."""
    day = pool.hours[pool.start[:: len(pool.start) // 200 + 1, None] + np.arange(26)]
    fast_sd = np.sqrt(np.mean((np.diff(day, 2) / 2) ** 2) / _FAST_BEND)
    return np.multiply(constants.PEAK_EXCESS, fast_sd)


def _gains(pool: Pool, own: Features, dates: Floats, year_length: float) -> Floats:
    """Return the record's mean daily range over each station's, in the same seasons."""
    both = np.flatnonzero(own.present[:, 2] & own.present[:, 3])
    stations = pool.station.max() + 1
    if len(both) < constants.FEWEST_RANGES:
        return np.ones(stations, np.float32)
    high, low = (np.bincount(own.window[both, slot]).argmax() for slot in (2, 3))
    months = (12 * np.append(dates[both] % year_length, pool.season) // year_length).astype(int)
    weight = (np.bincount(months[: len(both)], minlength=13) + 1e-3)[months[len(both) :]]
    totals = np.bincount(pool.station, weight * (own.archived[high] - own.archived[low]))
    ranges = np.maximum(totals / np.maximum(np.bincount(pool.station, weight), 1e-9), 0.1)
    recorded = np.mean(own.value[both, 2] - own.value[both, 3])
    return np.clip(recorded / ranges, *constants.GAIN_LIMITS).astype(np.float32)


def _level(pool: Pool, own: Features, dates: Floats, year_length: float) -> Floats:
    """Return the record's running level, which follows the archive's seasons across its gaps."""
    month = (12 * pool.season // year_length).astype(int) % 12
    seen = np.unique(month)
    usual = np.bincount(month, pool.level)[seen] / np.bincount(month)[seen]
    seasonal = np.interp(12 * dates / year_length, seen + 0.5, usual, period=12)
    implied = own.value - own.archived.mean(axis=1)[own.window] - seasonal[:, None]
    daily = ratio(np.sum(implied * own.present, axis=1), own.present.sum(axis=1))
    return seasonal + bridged(running_mean(daily, constants.LEVEL_DAYS), 0)


def _relevance(own: Features) -> Floats:
    """Weight each reading by how near it is to the day, on the scale of the archive's spread."""
    hours = np.abs(own.centre - 24 * (DAYS_BEFORE + 0.5))
    weights = np.exp(-hours / constants.RELEVANT_HOURS)[own.window] * own.present
    sample = own.archived[:, :: own.archived.shape[1] // 500 + 1]
    spread = np.var(sample - sample.mean(axis=0), axis=1).mean() + 0.1
    return weights * constants.READING_WEIGHT / spread


def _misses(features: Features, found: Analogues) -> Floats:
    """Return each analogue's readings less the observed ones, as (day, analogue, slot)."""
    misses = features.archived[features.window[:, None], found.span[..., None]]
    return (misses + found.shift[..., None] - features.value[:, None]) * features.present[:, None]


def _shrink(covariances: Floats, weights: Floats) -> None:
    """Move each day's covariance toward that of the weeks around it, as its analogues are few."""
    share = constants.SHRINKAGE_COUNT / (constants.SHRINKAGE_COUNT + 1 / np.sum(weights**2, axis=1))
    flat = covariances.reshape(len(weights), -1)
    weeks = [slice(day, day + 7) for day in range(0, len(flat), 7)]
    sums = np.array([flat[week].sum(axis=0) for week in weeks])
    days, number = np.bincount(np.arange(len(flat)) // 7), np.arange(len(weeks))
    around = np.abs(number[:, None] - number) <= constants.SHRINKAGE_WEEKS
    usual = (around / (around @ days)[:, None]).astype(np.float32) @ sums
    for week, target in zip(weeks, usual, strict=True):
        flat[week] += share[week, None] * (target - flat[week])


def _conditioned(means: Floats, covariances: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Observe that the covariates after the 48 hours are zero, with variances `noise`."""
    seen = slice(48, 48 + noise.shape[1])
    among = covariances[:, seen, seen] + np.minimum(noise, 1e9)[:, None] * np.eye(noise.shape[1])
    kept = np.delete(np.arange(means.shape[1]), seen) if seen.stop < means.shape[1] else slice(48)
    across = covariances[:, kept, seen]
    gain = across @ np.linalg.inv(among).astype(np.float32)
    explained = gain @ np.ascontiguousarray(across.mT)
    return (
        means[:, kept] - (gain @ means[:, seen, None])[..., 0],
        np.subtract(covariances[:, kept][:, :, kept], explained, out=explained),
    )


def _given_neighbours(means: Floats, covariances: Floats, present: Bools) -> tuple[Floats, Floats]:
    """Observe the daily neighbours, whose offsets and noise are those of their own innovations."""
    innovation = np.where(present, means[:, 48:], np.nan)
    innovation = np.nan_to_num(innovation - running_mean(innovation, constants.LEVEL_DAYS))
    expected = np.diagonal(covariances, axis1=1, axis2=2)[:, 48:] * present
    found, explained = (
        ratio(x.sum(axis=0), present.sum(axis=0), 1) for x in (innovation**2, expected)
    )
    noise = (
        constants.NEIGHBOUR_NOISE * np.maximum(found - explained, found / 4) + constants.NOISE_SD**2
    )
    sound = present & (innovation**2 < constants.OUTLIER_SDS**2 * (expected + noise))
    means = np.hstack([means[:, :48], innovation.astype(np.float32)])
    return _conditioned(means, covariances, np.where(sound, noise, np.inf))


def _skew(means: Floats, covariances: Floats) -> Floats:
    """Return each hour's height in its day's range, times its spread about the level.

    Real hours seldom come as near an extreme as a normal distribution of their variance would.
    """
    rows = covariances @ np.full(48, 1 / 48, np.float32)
    variance = np.diagonal(covariances, axis1=1, axis2=2) - 2 * rows + rows.mean(axis=1)[:, None]
    return _height(means) * np.sqrt(variance.clip(0))


def _low_slope(means: Floats) -> Floats:
    """Return the size of the change in an hour, in the lower half of the day's range.

    Each real night has a flat trough with sharp corners, which their mean rounds off. So the hours
    on either side are more often near the minimum than their mean suggests.
    """
    return np.abs(np.gradient(means, axis=1)) * (_height(means) < 0)


def _height(means: Floats) -> Floats:
    """Return where each hour stands in its day's range, from −1 to 1."""
    high, low = maximum_filter1d(means, 25), minimum_filter1d(means, 25)
    return 2 * (means - low) / (high - low + 1e-3) - 1


def _agreed(pairs: Floats, adjacent: Bools) -> Floats:
    """Give `adjacent` pairs the same values for the day that they share, so no midnight steps."""
    pairs[:-1][adjacent, 24:] = pairs[1:][adjacent, :24] = blend(pairs).reshape(-1, 24)[adjacent]
    return pairs


def _fast_sd(covariances: Floats) -> Floats:
    """Return the size of a fast error that would bend each of the second day's hours as much."""
    hours = np.arange(24, 48).clip(max=46)[:, None] + np.arange(-1, 2)
    bend = covariances[:, hours[..., None], hours[:, None]] @ _BEND @ _BEND
    return np.sqrt(bend.clip(1e-4) / _FAST_BEND)
