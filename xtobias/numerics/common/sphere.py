"""Distances on the globe."""

import numpy as np
from numpy.typing import ArrayLike

from xtobias.numerics.common.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def to_cartesian(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Return points in km from the Earth's centre, with x, y and z on a new last axis."""
    phi, lam = np.radians(np.asarray(lat, float)), np.radians(np.asarray(lon, float))
    unit = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)
    return EARTH_RADIUS_KM * unit


def to_lat_lon(points: Floats) -> tuple[Floats, Floats]:
    """Return the latitude and longitude above Cartesian points."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def distances(a: Floats, b: Floats) -> Floats:
    """Return the chord in km from each of the Cartesian points `a` to each of `b`.

    Every kernel is a valid covariance in chord length, which is not so in arc length. The two
    differ by 0.1% at 1,000 km.
    """
    return np.linalg.norm(a[:, None] - b[None, :], axis=-1)


def split_into_regions(points: Floats, size: int) -> list[Floats]:
    """Halve a set of points along its longest side until no part has more than `size`."""
    if len(points) <= size:
        return [points]
    order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
    halves = np.array_split(points[order], 2)
    return [region for half in halves for region in split_into_regions(half, size)]
