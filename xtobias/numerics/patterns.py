"""The ways in which a site may differ from its neighbours for weeks on end.

Each pattern is an hourly series, scaled so that its weight has a standard normal prior.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from xtobias.numerics.arrays import Floats
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.running import daily_cycle, running_mean

# Seasonal patterns change along straight lines between knots this many days apart.
_KNOT_DAYS = 30
# Prior standard deviations. In °C:
_LEVEL = 20.0
# in units of the prediction's error:
_SEASONAL_LEVEL, _NIGHT, _SEASONAL_NIGHT = 0.5, 0.6, 0.15
# as shares of the predicted normal cycle, of the weather's cycle, and of slower weather:
_CYCLE, _SEASONAL_CYCLE, _WEATHER_CYCLE, _SLOW_WEATHER = 0.2, 0.05, 0.1, 0.07
# in hours early or late:
_LAG = 0.3
# and as a shift of weight to one neighbour.
_NEIGHBOUR_CYCLE, _NEIGHBOUR_WEATHER, _NEIGHBOUR_BY_DAY = 0.2, 0.1, 0.15
# Each wave of a lasting error of shape, beside the differences among the neighbours' cycles, and
# the share of it that reaches the hours of the extremes.
_SHAPE, _SHAPE_AT_EXTREMES = 0.8, 0.3
# The weight, beside each wave, of a cycle that is fuller or leaner all day. It moves the true mean.
_FULLNESS = 1.5


def learnable(prediction: Prediction, first_day: int, *, everything: bool) -> Floats:
    """Return the patterns that Tx and Tn can measure, as (hour, pattern): all, or the level."""
    p, hours = prediction, len(prediction.mean)
    seasons = _seasons(first_day, hours)
    error = np.repeat(running_mean(p.errors.variance.reshape(-1, 24).mean(axis=1), 15), 24) ** 0.5
    rows = [np.full(hours, _LEVEL), *(seasons * (_SEASONAL_LEVEL * error).astype(np.float32))]
    if everything:
        # From −½ at night to ½ by day. Cold pools and heat islands switch an hour after the sun.
        daylight = np.tanh(np.roll(p.sun, 1) / 0.25) / 2
        cycle, weather_cycle = daily_cycle(p.normal), daily_cycle(p.anomaly)
        weather = np.nan_to_num(p.neighbour_anomalies - p.anomaly) * _shares(p)
        rows += [
            _NIGHT * error * daylight,
            *(seasons * (_SEASONAL_NIGHT * error * daylight).astype(np.float32)),
            _CYCLE * cycle,
            *(seasons * (_SEASONAL_CYCLE * cycle).astype(np.float32)),
            _WEATHER_CYCLE * weather_cycle,
            _SLOW_WEATHER * (p.anomaly - weather_cycle),
            _LAG * np.gradient(cycle),
            _LAG * np.gradient(p.anomaly),
            *(_NEIGHBOUR_CYCLE * _other_cycles(p)),
            *(_NEIGHBOUR_WEATHER * weather),
            *(_NEIGHBOUR_BY_DAY * daylight * weather),
        ]
    return np.stack(rows, axis=1, dtype=np.float32)


def unlearnable(prediction: Prediction, mean: Floats) -> Floats:
    """Return errors in the cycle's shape between its extremes, of which a record says nothing.

    They grow with the differences among the neighbours' own cycles.
    """
    squares = np.sum(_other_cycles(prediction) ** 2, axis=0).reshape(-1, 24).mean(axis=1)
    size = np.repeat(running_mean(squares, _KNOT_DAYS).clip(0), 24) ** 0.5
    high, low = (gaussian_filter1d(f(mean, 25), 3) for f in (maximum_filter1d, minimum_filter1d))
    height = np.clip((mean - low) / (high - low + 1e-3), 0, 1)
    between = gaussian_filter1d(4 * height * (1 - height), 0.5)
    angle = 2 * np.pi * np.arange(24) / 24
    waves = [
        np.full(24, _FULLNESS),
        *(wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)),
    ]
    envelope = _SHAPE * size * (_SHAPE_AT_EXTREMES + (1 - _SHAPE_AT_EXTREMES) * between)
    return (envelope.reshape(-1, 24, 1) * np.transpose(waves)).reshape(-1, 5).astype(np.float32)


def _seasons(first_day: int, hours: int) -> Floats:
    """Return a tent for each knot. Knots count from 1970, so that all runs have the same ones."""
    place = (first_day % _KNOT_DAYS + np.arange(hours, dtype=np.float32) / 24) / _KNOT_DAYS
    return np.maximum(
        1 - np.abs(place - np.arange(int(place[-1]) + 2, dtype=np.float32)[:, None]), 0
    )


def _shares(prediction: Prediction) -> Floats:
    return (prediction.nearness / (np.linalg.norm(prediction.nearness) or 1))[:, None]


def _other_cycles(prediction: Prediction) -> Floats:
    """Return how each neighbour's normal daily cycle differs from the predicted one."""
    apart = (prediction.neighbour_normals - prediction.normal).reshape(
        -1, len(prediction.sun) // 24, 24
    )
    cycles = np.nan_to_num(apart - apart.mean(axis=2, keepdims=True))
    return cycles.reshape(-1, len(prediction.sun)) * _shares(prediction)
