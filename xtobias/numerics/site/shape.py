"""The shape of the day between its extremes, which Tx and Tn cannot show."""

from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.running import daily_cycle, running_mean
from xtobias.numerics.constants import site as constants
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.site.basis import other_cycles, running_error

_ANGLE = 2 * np.pi * np.arange(24) / 24
_WAVES = np.array(
    [np.full(24, constants.FULLNESS), *(f(k * _ANGLE) for k in (1, 2) for f in (np.sin, np.cos))],
    np.float32,
)


class Shape(NamedTuple):
    """By hour: the `height` in the day's range, from 0 to 1, and how clear the day's cycle is."""

    prediction: Prediction
    height: Floats
    midway: Floats
    warming: Floats
    clearness: Floats

    @classmethod
    def of(cls, prediction: Prediction, mean: Floats) -> Self:
        """Describe a site's hourly `mean`."""
        height = height_in_range(mean)
        warming = np.gradient(daily_cycle(mean)).clip(0)
        return cls(prediction, height, midway(height), warming, _clearness(prediction))

    def modes(self, ratios: Floats, season: Floats) -> Floats:
        """Return errors in the cycle's shape, of which a record says nothing, shaped (mode, hour).

        They lie between the extremes. They grow with the differences among the neighbours' own
        cycles, with the prediction's error, and with the larger of the site's variance `ratios` for
        Tx and Tn. They are some waves and an earlier morning, each partly changing with the
        `season`, and a move of an extreme that the record lacks, whose ratio is NaN.
        """
        prediction, height, between, warming, clearness = self
        squares = np.sum(other_cycles(prediction) ** 2, axis=0).reshape(-1, 24).mean(axis=1)
        squares += (constants.LONE_NEIGHBOUR_SD / max(len(prediction.candidates), 1)) ** 2
        apart = np.repeat(running_mean(squares, constants.KNOT_DAYS).clip(0), 24) ** 0.5
        share = constants.GRID_SHAPE_SHARE if prediction.gridded else constants.SHAPE_ERROR_SHARE
        error = running_error(prediction)
        size = np.hypot(constants.SHAPE_SD * apart, share * error)
        size *= 1 + constants.SPARSE_SHAPE * _unreported_share(prediction)
        larger = np.clip(np.nan_to_num(ratios, nan=1).max(), *constants.ODDNESS_LIMITS)
        ends, middle = constants.SHAPE_AT_EXTREMES, constants.ODDNESS * larger
        reach = ends + (middle - ends) * between
        envelope = (size * reach * clearness).astype(np.float32).reshape(-1, 24)
        unseen = np.hypot(constants.UNSEEN_SD * error, constants.UNSEEN_RANGE_SD * apart)
        unseen *= np.isnan(ratios) @ np.array([height, 1 - height])
        waves = (_WAVES[:, None] * envelope).reshape(len(_WAVES), -1)
        morning = constants.MORNING_SD * size * warming * between
        steady = np.vstack([waves, morning], dtype=np.float32) * constants.STEADY_SHAPE**0.5
        seasonal = (1 / constants.STEADY_SHAPE - 1) ** 0.5
        return np.vstack([through_the_year(steady, season, seasonal), unseen], dtype=np.float32)

    def skew(self) -> Floats:
        """Return how far to move the mean toward the middle of each day's range, in error sd.

        On days without a clear cycle, many hours are near an extreme. Normal errors would carry one
        of them further than real errors do, which are mostly smaller and now and then much larger.
        """
        size, below = constants.GRID_SKEW if self.prediction.gridded else constants.SKEW
        return size * np.clip(below - self.clearness, 0, 1) * (1 - 2 * self.height)


def through_the_year(modes: Floats, season: Floats, share: float) -> Floats:
    """Add to `modes` a `share` of each times the sine, and times the cosine, of the `season`."""
    waves = (modes * (share * wave(season)) for wave in (np.sin, np.cos))
    return np.concatenate([modes, *waves], dtype=np.float32)


def height_in_range(series: Floats) -> Floats:
    """Return where each hour of a series stands between its daily extremes, from zero to one."""
    high, low = (
        gaussian_filter1d(extreme(series, 25), constants.EXTREMES_SMOOTHING)
        for extreme in (maximum_filter1d, minimum_filter1d)
    )
    return np.clip((series - low) / (high - low + 1e-3), 0, 1)


def midway(height: Floats) -> Floats:
    """Return one at the hours that are halfway between the daily extremes, and zero at them."""
    return gaussian_filter1d(4 * height * (1 - height), constants.HEIGHT_SMOOTHING)


def _clearness(prediction: Prediction) -> Floats:
    """Return, by hour, how strongly the day follows its normal cycle: 0 if overcast, 1 as usual."""
    cycle = daily_cycle(prediction.normal)
    both, alone = (
        gaussian_filter1d(series * cycle, constants.CLEARNESS_HOURS)
        for series in (daily_cycle(prediction.mean), cycle)
    )
    return np.clip(both / (alone + 1e-3), 0, constants.CLEAREST)


def _unreported_share(prediction: Prediction) -> Floats:
    """Return, by hour, the running share of the hours that no neighbour reports, on their days."""
    reported = np.isfinite(prediction.neighbour_anomalies).any(axis=0).reshape(-1, 24).mean(axis=1)
    usual = running_mean(np.where(reported > 0, reported, np.nan), constants.ERROR_DAYS)
    return np.repeat(1 - np.nan_to_num(usual, nan=1), 24)
