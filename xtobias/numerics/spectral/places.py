"""Positions as the model needs them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.sphere import EARTH_RADIUS_KM, to_cartesian, to_lat_lon


@dataclass(frozen=True)
class CentredPositions:
    """Some sites, seen from the latitude and longitude `centre`, whose clock the model keeps."""

    lat: Floats
    lon: Floats
    elevation: Floats
    centre: tuple[float, float]

    def __len__(self) -> int:
        return len(self.lat)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(self.lat[rows], self.lon[rows], self.elevation[rows], self.centre)

    @cached_property
    def points(self) -> Floats:
        """Cartesian positions from the centre."""
        return to_cartesian(self.lat, self.lon) - to_cartesian(*self.centre)

    @property
    def lead(self) -> Floats:
        """The hours by which the sun is ahead of the centre's: four minutes a degree east."""
        return ((self.lon - self.centre[1] + 180) % 360 - 180) / 15

    @property
    def plane(self) -> Floats:
        """The distances east and north of the centre, shaped (site, 2)."""
        lat, lon = self.centre
        directions = to_cartesian([0, lat + 90], [lon + 90, lon]) / EARTH_RADIUS_KM
        return self.points @ directions.T

    @property
    def keys(self) -> list[str]:
        """A text for each position, to seed its own noise."""
        pairs = zip(self.lat + 0.0, self.lon % 360, strict=True)
        return [f"{lat:.6f} {lon:.6f}" for lat, lon in pairs]


def centre_of(lat: Floats, lon: Floats) -> tuple[float, float]:
    """Return the mean position, which is right across the date line too."""
    centre = to_lat_lon(to_cartesian(lat, lon).mean(axis=0))
    return float(centre[0]), float(centre[1])
