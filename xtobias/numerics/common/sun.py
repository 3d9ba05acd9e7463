"""Where the sun stands, to about a degree."""

import numpy as np
from numpy.typing import ArrayLike

from xtobias.numerics.common.arrays import Floats

_OBLIQUITY = np.radians(23.44)


def solar_hour(hours: ArrayLike, lon: ArrayLike) -> Floats:
    """Return local mean solar time, from 0 to 24, at UTC hours since 1970."""
    return (np.asarray(hours) + np.asarray(lon) / 15) % 24


def sun_height(
    hours: ArrayLike, lat: ArrayLike, lon: ArrayLike, year_length: float = 365.2425
) -> Floats:
    """Return the sine of the sun's elevation at UTC hours since 1970."""
    # The Earth passes perihelion on 3 January, when the sun's ecliptic longitude is 282.9°.
    anomaly = 2 * np.pi * (np.asarray(hours) / 24 - 2.6) / year_length
    eccentric_lead = 2 * 0.0167 * np.sin(anomaly)
    ecliptic = anomaly + np.radians(282.9) + eccentric_lead
    declination = np.arcsin(np.sin(_OBLIQUITY) * np.sin(ecliptic))
    equation_of_time = np.tan(_OBLIQUITY / 2) ** 2 * np.sin(2 * ecliptic) - eccentric_lead
    angle = np.pi * (solar_hour(hours, lon) / 12 - 1) + equation_of_time
    phi = np.radians(lat)
    return np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.cos(angle)
