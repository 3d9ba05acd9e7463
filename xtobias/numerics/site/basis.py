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
        rows += [
            looseness * constants.NIGHT_SD * error * daylight,
            looseness * constants.CYCLE_SD * cycle,
            looseness * constants.WEATHER_CYCLE_SD * weather_cycle,
            looseness * constants.SLOW_WEATHER_SD * (p.anomaly - weather_cycle),
            looseness * constants.LAG_SD * np.gradient(cycle),
            looseness * constants.LAG_SD * np.gradient(p.anomaly),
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


def shape_modes(prediction: Prediction, mean: Floats) -> Floats:
    """Return errors in the cycle's shape between its extremes, of which a record says nothing.

    They are shaped (mode, hour). They grow with the differences among the neighbours' own cycles,
    and with the prediction's error.
    """
    squares = np.sum(_other_cycles(prediction) ** 2, axis=0).reshape(-1, 24).mean(axis=1)
    apart = np.repeat(running_mean(squares, constants.KNOT_DAYS).clip(0), 24) ** 0.5
    share = constants.GRID_SHAPE_SHARE if prediction.gridded else constants.SHAPE_ERROR_SHARE
    size = np.hypot(constants.SHAPE_SD * apart, share * _error(prediction))
    reach = constants.SHAPE_AT_EXTREMES + (1 - constants.SHAPE_AT_EXTREMES) * between_extremes(mean)
    envelope = (size * reach).astype(np.float32).reshape(-1, 24)
    return (_WAVES[:, None] * envelope).reshape(len(_WAVES), -1)


def between_extremes(series: Floats) -> Floats:
    """Return, by hour, one where a series is halfway between its daily extremes, zero at them."""
    high, low = (
        gaussian_filter1d(extreme(series, 25), constants.EXTREMES_SMOOTHING)
        for extreme in (maximum_filter1d, minimum_filter1d)
    )
    height = np.clip((series - low) / (high - low + 1e-3), 0, 1)
    return gaussian_filter1d(4 * height * (1 - height), constants.HEIGHT_SMOOTHING)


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
