"""The ways in which a site may differ from its neighbours for weeks on end.

Each basis function is an hourly series, scaled so that its coefficient has a standard normal prior.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.running import daily_cycle, running_mean
from xtobias.numerics.constants import site as constants
from xtobias.numerics.gp.prediction import Prediction


def regression_basis(prediction: Prediction, first_day: int, *, everything: bool) -> Floats:
    """Return the functions that Tx and Tn can measure, as (hour, function): all, or the level."""
    p, hours = prediction, len(prediction.mean)
    seasons = _seasons(first_day, hours)
    error = (
        np.repeat(
            running_mean(p.errors.variance.reshape(-1, 24).mean(axis=1), constants.ERROR_DAYS), 24
        )
        ** 0.5
    )
    rows = [
        np.full(hours, constants.LEVEL_SD),
        *(seasons * (constants.SEASONAL_LEVEL_SD * error).astype(np.float32)),
    ]
    if everything:
        # From −½ at night to ½ by day. Cold pools and heat islands switch an hour after the sun.
        daylight = (
            np.tanh(np.roll(p.sun, constants.DAYLIGHT_DELAY_HOURS) / constants.DAYLIGHT_WIDTH) / 2
        )
        cycle, weather_cycle = daily_cycle(p.normal), daily_cycle(p.anomaly)
        weather = np.nan_to_num(p.neighbour_anomalies - p.anomaly) * _shares(p)
        rows += [
            constants.NIGHT_SD * error * daylight,
            *(seasons * (constants.SEASONAL_NIGHT_SD * error * daylight).astype(np.float32)),
            constants.CYCLE_SD * cycle,
            *(seasons * (constants.SEASONAL_CYCLE_SD * cycle).astype(np.float32)),
            constants.WEATHER_CYCLE_SD * weather_cycle,
            constants.SLOW_WEATHER_SD * (p.anomaly - weather_cycle),
            constants.LAG_SD * np.gradient(cycle),
            constants.LAG_SD * np.gradient(p.anomaly),
            *(constants.NEIGHBOUR_CYCLE_SD * _other_cycles(p)),
            *(constants.NEIGHBOUR_WEATHER_SD * weather),
            *(constants.NEIGHBOUR_BY_DAY_SD * daylight * weather),
        ]
    return np.stack(rows, axis=1, dtype=np.float32)


def shape_modes(prediction: Prediction, mean: Floats) -> Floats:
    """Return errors in the cycle's shape between its extremes, of which a record says nothing.

    They are shaped (hour, mode), and grow with the differences among the neighbours' own cycles.
    """
    squares = np.sum(_other_cycles(prediction) ** 2, axis=0).reshape(-1, 24).mean(axis=1)
    size = np.repeat(running_mean(squares, constants.KNOT_DAYS).clip(0), 24) ** 0.5
    high, low = (
        gaussian_filter1d(f(mean, 25), constants.EXTREMES_SMOOTHING)
        for f in (maximum_filter1d, minimum_filter1d)
    )
    height = np.clip((mean - low) / (high - low + 1e-3), 0, 1)
    between = gaussian_filter1d(4 * height * (1 - height), constants.HEIGHT_SMOOTHING)
    angle = 2 * np.pi * np.arange(24) / 24
    waves = [
        np.full(24, constants.FULLNESS),
        *(wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)),
    ]
    envelope = (
        constants.SHAPE_SD
        * size
        * (constants.SHAPE_AT_EXTREMES + (1 - constants.SHAPE_AT_EXTREMES) * between)
    )
    return (envelope.reshape(-1, 24, 1) * np.transpose(waves)).reshape(-1, 5).astype(np.float32)


def _seasons(first_day: int, hours: int) -> Floats:
    """Return a tent for each knot. Knots count from 1970, so that all runs have the same ones."""
    place = (
        first_day % constants.KNOT_DAYS + np.arange(hours, dtype=np.float32) / 24
    ) / constants.KNOT_DAYS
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
