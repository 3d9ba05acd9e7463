"""Warnings for positions that cannot be meant, as when lat and lon are swapped."""

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from xtobias.errors import warn
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.sphere import distances, to_cartesian
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.decomposition import Decomposition
from xtobias.numerics.spectral.means import fill
from xtobias.numerics.spectral.places import centre_of
from xtobias.stations.sites import Sites

# Guess. A network speaks for sites within its own diameter of a station, or within this.
_LEAST_REACH_KM = 100
# Physical. The daily wave of air temperature peaks near this solar hour, give or take so many.
_WARMEST_HOUR, _LEEWAY_HOURS = 14.5, 2.0
_LEAST_DAYS = 3


def check_sites(stations: Sites, targets: Sites) -> None:
    """Warn of sites that lie far beyond the network, and name a slip that would explain it."""
    reach = max(distances(stations.points, stations.points).max(), _LEAST_REACH_KM)
    tree = KDTree(stations.points)
    away = tree.query(targets.points)[0]
    if not (far := away > reach).any():
        return
    lat, lon = targets.lat[far], targets.lon[far]
    slips = {
        "Swap lat and lon, of the sites or of the stations": (lon, lat),
        "Check the sign of lon, which is negative in the west": (lat, -lon),
        "Check the sign of lat, which is negative in the south": (-lat, lon),
    }
    remedies = (
        f"{text}: that brings them in."
        for text, place in slips.items()
        if (tree.query(to_cartesian(*place))[0] <= reach).all()
    )
    warn(
        f"{far.sum()} of the {len(far)} sites lie up to {away.max():,.0f} km from the nearest "
        "station, too far for the network to know their weather. "
        + next(remedies, "Check their lat and lon, or add stations near them.")
    )


def check_sun(parts: Decomposition, axis: Axis) -> None:
    """Warn if the network is clearly warmest at a time when the sun cannot make it so."""
    stations = parts.stations
    lon = centre_of(stations.lat, stations.lon)[1]
    mean = fill(parts.anomalies, stations.points, axis).mean(axis=0)
    mean[~np.isfinite(parts.anomalies).any(axis=0)] = np.nan
    hour, margin = _warmest_hour(mean[: axis.count], axis)
    if abs((hour + lon / 15 - _WARMEST_HOUR + 12) % 24 - 12) > _LEEWAY_HOURS + margin:
        warn(
            f"The stations are warmest near {hour:.0f}:00 UTC, which at their longitude of "
            f"{lon:.0f}° is {(hour + lon / 15) % 24:.0f}:00 by the sun, so the model's days and "
            "nights are misplaced. Check that lat and lon are not swapped, that lon is negative in "
            "the west, and that the times are in UTC."
        )


def _warmest_hour(series: Floats, axis: Axis) -> tuple[float, float]:
    """Return the UTC hour at which the daily wave peaks, and the half-width of its 95% interval."""
    size = axis.steps(24)
    days = len(series) // size
    # Changes, not levels, so that a trend through a day does not pass for a part of the wave.
    changes = np.diff(series, append=np.nan)[: days * size].reshape(days, size)
    hours = (axis.start + axis.hours[: days * size] + axis.step / 2).reshape(days, size)
    whole = np.isfinite(changes).mean(axis=1) > 0.9
    waves = 1j * np.nansum(changes * np.exp(2j * np.pi * hours / 24), axis=1)[whole]
    if len(waves) < _LEAST_DAYS:
        return 0.0, np.inf
    wave = waves.mean()
    error = stats.t.ppf(0.975, len(waves) - 1) * waves.std(ddof=1) / np.sqrt(2 * len(waves))
    margin = np.arcsin(error / abs(wave)) if error < abs(wave) else np.inf
    return np.angle(wave) * 12 / np.pi % 24, margin * 12 / np.pi
