"""The ways in which a site may differ from its neighbours for weeks or years on end.

Each basis function is an hourly series, scaled so that its coefficient has a standard normal prior.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.running import daily_cycle, running_mean
from xtobias.numerics.constants import site as constants
from xtobias.numerics.gp.prediction import Prediction

_OWN_TRAITS, _TRAITS_PER_NEIGHBOUR = 12, 3
# A trait is the part of a coefficient that the site keeps from year to year.
TRAITS = _OWN_TRAITS + _TRAITS_PER_NEIGHBOUR * constants.LASTING_NEIGHBOURS
_ANGLE = 2 * np.pi * np.arange(24) / 24
_WAVES = np.array(
    [np.full(24, constants.FULLNESS), *(f(k * _ANGLE) for k in (1, 2) for f in (np.sin, np.cos))],
    np.float32,
)


class Basis(NamedTuple):
    """`functions` shaped (function, hour), and the number of each one's `trait`, or −1."""

    functions: Floats
    trait: Ints


def regression_basis(
    prediction: Prediction, season: Floats, first_day: int, *, adapt: bool
) -> Basis:
    """Return the functions that Tx and Tn can measure: all of them with `adapt`, else the level.

    `season` is the angle of the year, by hour.
    """
    p, hours = prediction, len(prediction.mean)
    error = _error(p)
    # Each of these also varies along straight lines between knots, a month apart.
    seasonal = [constants.SEASONAL_LEVEL_SD * error]
    rows, traits = [np.full(hours, constants.LEVEL_SD)], [-1]
    if adapt:
        # From −½ at night to ½ by day.
        daylight = (
            np.tanh(np.roll(p.sun, constants.DAYLIGHT_DELAY_HOURS) / constants.DAYLIGHT_WIDTH) / 2
        )
        cycle, weather_cycle = daily_cycle(p.normal), daily_cycle(p.anomaly)
        seasonal += [
            constants.SEASONAL_NIGHT_SD * error * daylight,
            constants.SEASONAL_CYCLE_SD * cycle,
        ]
        looseness = constants.GRID_LOOSENESS if p.gridded else 1
        lag = constants.GRID_LAG_SD if p.gridded else constants.LAG_SD
        rows += [
            looseness * constants.NIGHT_SD * error * daylight,
            looseness * constants.CYCLE_SD * cycle,
            looseness * constants.WEATHER_CYCLE_SD * weather_cycle,
            looseness * constants.SLOW_WEATHER_SD * (p.anomaly - weather_cycle),
            lag * np.gradient(cycle),
            max(lag, constants.WEATHER_LAG_SD) * np.gradient(p.anomaly),
            *(
                looseness * wave * series
                for wave in (np.sin(season), np.cos(season))
                for series in seasonal
            ),
        ]
        traits += range(_OWN_TRAITS)
        weather = np.nan_to_num((p.neighbour_anomalies - p.anomaly).astype(np.float32), copy=False)
        weather *= _shares(p)
        by_day = (constants.NEIGHBOUR_BY_DAY_SD * daylight).astype(np.float32)
        rows += [
            *(constants.NEIGHBOUR_CYCLE_SD * _other_cycles(p)),
            *(constants.NEIGHBOUR_WEATHER_SD * weather),
            *(by_day * weather),
        ]
        own = _OWN_TRAITS + _TRAITS_PER_NEIGHBOUR * p.candidates + np.arange(3)[:, None]
        traits += np.where(own < TRAITS, own, -1).ravel().tolist()

    place = (first_day % constants.KNOT_DAYS + np.arange(hours) / 24) / constants.KNOT_DAYS
    knot, knots = place.astype(int), int(place[-1]) + 2
    functions = np.zeros((len(rows) + knots * len(seasonal), hours), np.float32)
    for function, row in zip(functions, rows, strict=False):
        function[:] = row
    for tents, series in zip(
        np.split(functions[len(rows) :], len(seasonal)), seasonal, strict=True
    ):
        tents[knot, np.arange(hours)] = (knot + 1 - place) * series
        tents[knot + 1, np.arange(hours)] = (place - knot) * series
    return Basis(functions, np.pad(traits, (0, len(functions) - len(rows)), constant_values=-1))


def shape_modes(prediction: Prediction, mean: Floats, ratios: Floats) -> Floats:
    """Return errors in the cycle's shape, of which a record says nothing, shaped (mode, hour).

    They lie between the extremes, and grow with the differences among the neighbours' own cycles,
    with the prediction's error, and with the larger of the site's variance `ratios` for Tx and Tn.
    The last mode moves an extreme that the record lacks, whose ratio is NaN.
    """
    squares = np.sum(_other_cycles(prediction) ** 2, axis=0).reshape(-1, 24).mean(axis=1)
    apart = np.repeat(running_mean(squares, constants.KNOT_DAYS).clip(0), 24) ** 0.5
    share = constants.GRID_SHAPE_SHARE if prediction.gridded else constants.SHAPE_ERROR_SHARE
    error, height = _error(prediction), height_in_range(mean)
    size = np.hypot(constants.SHAPE_SD * apart, share * error)
    oddness = (
        np.clip(np.nan_to_num(ratios, nan=1).max(), *constants.ODDNESS_LIMITS) * constants.ODDNESS
    )
    reach = constants.SHAPE_AT_EXTREMES + (oddness - constants.SHAPE_AT_EXTREMES) * midway(height)
    envelope = (size * reach * _clearness(prediction)).astype(np.float32).reshape(-1, 24)
    unseen = constants.UNSEEN_SD * error * (np.isnan(ratios) @ np.array([height, 1 - height]))
    return np.vstack(
        [(_WAVES[:, None] * envelope).reshape(len(_WAVES), -1), unseen], dtype=np.float32
    )


def skew(prediction: Prediction, mean: Floats) -> Floats:
    """Return how far to move a mean toward the middle of each day's range, in standard deviations.

    On days without a clear cycle, many hours are near an extreme. Normal errors would carry one of
    them further than real errors do, which are mostly smaller and now and then much larger.
    """
    size, below = constants.GRID_SKEW if prediction.gridded else constants.SKEW
    return size * np.clip(below - _clearness(prediction), 0, 1) * (1 - 2 * height_in_range(mean))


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


def _error(prediction: Prediction) -> Floats:
    """Return the running size of the prediction's error, on the days that have neighbours."""
    variance = prediction.errors.variance.reshape(-1, 24).mean(axis=1)
    covered = prediction.covered.reshape(-1, 24).any(axis=1)
    usual = running_mean(np.where(covered, variance, np.nan), constants.ERROR_DAYS)
    return np.repeat(np.where(np.isnan(usual), variance, usual) ** 0.5, 24)


def _shares(prediction: Prediction) -> Floats:
    shares = prediction.nearness / (np.linalg.norm(prediction.nearness) or 1)
    return shares[:, None].astype(np.float32)


def _other_cycles(prediction: Prediction) -> Floats:
    """Return how each neighbour's normal daily cycle differs from the predicted one."""
    hours = len(prediction.sun)
    apart = (prediction.neighbour_normals - prediction.normal).astype(np.float32)
    apart = apart.reshape(-1, hours // 24, 24)
    apart -= apart.mean(axis=2, keepdims=True)
    apart[np.isnan(apart[..., 0])] = 0
    return apart.reshape(-1, hours) * _shares(prediction)
