"""The temporal mean, the site means (section 3) and their daily cycles, and filling gaps."""

from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral.axis import Axis

_SMOOTHING_HOURS = 20 / 60
# How long a station keeps its departure from its neighbours once it falls silent.
_DEPARTURE_HOURS = 6
# Guess. A site's daily cycle has so many harmonics, shrunk as by so many hours without a cycle.
HARMONICS, _SHRINKAGE_HOURS = 3, 24


def smooth(series: Floats, axis: Axis) -> Floats:
    """Apply the Daniell kernel three times. It leaves a record of long steps as it is."""
    width = 2 * axis.steps(_SMOOTHING_HOURS / 2, minimum=0) + 1
    for _ in range(3):
        series = uniform_filter1d(series, width, mode="wrap")
    return series


def temporal_mean(filled: Floats, axis: Axis) -> Floats:
    """Return the smoothed average of the sites (equation 2), shaped (time,)."""
    return smooth(filled.mean(axis=0), axis)


def cycle_basis(axis: Axis, harmonics: int) -> Floats:
    """Return a constant and the waves of the day, shaped (term, time), each of mean square one."""
    angles = np.outer(np.arange(1, harmonics + 1), 2 * np.pi * axis.hours / 24)
    return np.r_[np.ones((1, axis.size)), np.sqrt(2) * np.r_[np.cos(angles), np.sin(angles)]]


def site_means(values: Floats, basis: Floats, axis: Axis) -> Floats:
    """Return each site's departure from the network, as coefficients c shaped (site, term).

    They are fitted to ``values[i, t] = m[t] + c[i] @ basis[:, t]`` by least squares, with a ridge
    on all terms but the first. That keeps a gap on a warm day from cooling a site's mean. With
    a constant for the `basis` and no gaps, this is equation 3.
    """
    present = np.isfinite(values)
    shares = present / present.sum(axis=0).clip(1)
    known = np.where(present, values, 0)
    departures = (known - present * (shares * known).sum(axis=0)) @ basis.T
    ridge, sites = _ridge(basis, axis), len(values)
    normal = np.empty((sites, len(basis), sites, len(basis)))
    for j, k in product(range(len(basis)), repeat=2):
        both = present * (basis[j] * basis[k])
        normal[:, j, :, k] = np.diag(both.sum(axis=1) + ridge[j, k]) - shares @ both.T
    solution = np.linalg.lstsq(normal.reshape(departures.size, -1), departures.ravel(), rcond=1e-10)
    return solution[0].reshape(departures.shape)


def without_cycles(series: Floats, live: Bools, basis: Floats, axis: Axis) -> Floats:
    """Take from whole series what `site_means` would find in them at the `live` times."""
    seen = basis * live
    return series - np.linalg.solve(seen @ basis.T + _ridge(basis, axis), seen @ series.T).T @ basis


def _ridge(basis: Floats, axis: Axis) -> Floats:
    return np.diag(np.arange(len(basis)) > 0) * _SHRINKAGE_HOURS / axis.step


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
