"""The temporal mean and the site means (section 3), and the filling of gaps."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral.axis import Axis

_SMOOTHING_HOURS = 20 / 60
# How long a station keeps its departure from its neighbours once it falls silent.
_DEPARTURE_HOURS = 6


def smooth(series: Floats, axis: Axis) -> Floats:
    """Apply the Daniell kernel three times. It leaves a record of long steps as it is."""
    width = 2 * axis.steps(_SMOOTHING_HOURS / 2, minimum=0) + 1
    for _ in range(3):
        series = uniform_filter1d(series, width, mode="wrap")
    return series


def temporal_mean(filled: Floats, axis: Axis) -> Floats:
    """Return the smoothed average of the sites (equation 2)."""
    return smooth(filled.mean(axis=0), axis)


def site_means(values: Floats) -> Floats:
    """Return each site's mean less the network's (equation 3).

    Least squares on site and time effects keeps a gap on a warm day from cooling a site's mean.
    """
    present = np.isfinite(values)
    shares = present / present.sum(axis=0).clip(1)
    known = np.where(present, values, 0)
    departures = (known - present * (shares * known).sum(axis=0)).sum(axis=1)
    normal = np.diag(present.sum(axis=1)) - shares @ present.T
    return np.linalg.lstsq(normal, departures, rcond=1e-10)[0]


def fill(anomalies: Floats, points: Floats, axis: Axis) -> Floats:
    """Fill each gap with the neighbours' weather, joined to the readings at its two ends.

    This is linear in the readings, so that simulations can measure its error.
    """
    present = np.isfinite(anomalies)
    closeness = 1 / (distances(points, points) ** 2 + 1)
    np.fill_diagonal(closeness, 0)
    totals, weights = closeness @ np.where(present, anomalies, 0), closeness @ present
    filled = anomalies.copy()
    for series, seen, total, weight in zip(filled, present, totals, weights, strict=True):
        helped = weight > 0
        guess = _bridge(total / np.where(helped, weight, 1), helped, memory=1e9)
        guess = smooth(guess, axis)
        departure = _bridge(series - guess, seen, _DEPARTURE_HOURS / axis.step)
        series[~seen] = (guess + departure)[~seen]
    return filled


def _bridge(series: Floats, known: Bools, memory: float) -> Floats:
    """Fill a circular series with the mean of an autoregression that forgets in `memory` steps."""
    anchors, gaps = np.flatnonzero(known), np.flatnonzero(~known)
    following = np.searchsorted(anchors, gaps)
    left, right = anchors[following - 1], anchors[following % len(anchors)]
    since, until = (gaps - left) % len(series) / memory, (right - gaps) % len(series) / memory
    series[gaps] = (
        series[left] * np.exp(-since) * np.expm1(-2 * until)
        + series[right] * np.exp(-until) * np.expm1(-2 * since)
    ) / np.expm1(-2 * (since + until))
    return series
