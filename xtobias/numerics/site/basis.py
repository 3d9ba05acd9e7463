"""The ways in which a site may differ from its neighbours for weeks or years on end.

Each basis function is an hourly series, scaled so that its coefficient has a standard normal prior.
"""

from typing import NamedTuple

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.running import daily_cycle, running_mean
from xtobias.numerics.constants import site as constants
from xtobias.numerics.gp.prediction import Prediction

_OWN_TRAITS, _TRAITS_PER_NEIGHBOUR = 12, 3
# A trait is the part of a coefficient that the site keeps from year to year.
TRAITS = _OWN_TRAITS + _TRAITS_PER_NEIGHBOUR * constants.LASTING_NEIGHBOURS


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
    error = running_error(p)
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
        lag = constants.GRID_LAG_SD if p.gridded else constants.LAG_SD
        rows += [
            constants.NIGHT_SD * error * daylight,
            constants.CYCLE_SD * cycle,
            constants.WEATHER_CYCLE_SD * weather_cycle,
            constants.SLOW_WEATHER_SD * (p.anomaly - weather_cycle),
            lag * np.gradient(cycle),
            max(lag, constants.WEATHER_LAG_SD) * np.gradient(p.anomaly),
            *(wave * series for wave in (np.sin(season), np.cos(season)) for series in seasonal),
        ]
        traits += range(_OWN_TRAITS)
        weather = np.nan_to_num((p.neighbour_anomalies - p.anomaly).astype(np.float32), copy=False)
        weather *= _shares(p)
        by_day = (constants.NEIGHBOUR_BY_DAY_SD * daylight).astype(np.float32)
        rows += [
            *(constants.NEIGHBOUR_CYCLE_SD * other_cycles(p)),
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


def running_error(prediction: Prediction) -> Floats:
    """Return the running size of the prediction's error, on the days that have neighbours."""
    variance = prediction.errors.variance.reshape(-1, 24).mean(axis=1)
    covered = prediction.covered.reshape(-1, 24).any(axis=1)
    usual = running_mean(np.where(covered, variance, np.nan), constants.ERROR_DAYS)
    return np.repeat(np.where(np.isnan(usual), variance, usual) ** 0.5, 24)


def _shares(prediction: Prediction) -> Floats:
    shares = prediction.nearness / (np.linalg.norm(prediction.nearness) or 1)
    return shares[:, None].astype(np.float32)


def other_cycles(prediction: Prediction) -> Floats:
    """Return how each neighbour's normal daily cycle differs from the predicted one."""
    hours = len(prediction.sun)
    apart = (prediction.neighbour_normals - prediction.normal).astype(np.float32)
    apart = apart.reshape(-1, hours // 24, 24)
    apart -= apart.mean(axis=2, keepdims=True)
    apart[np.isnan(apart[..., 0])] = 0
    return apart.reshape(-1, hours) * _shares(prediction)
