"""Cutting a network into regions, each with one kernel and one archive."""

import numpy as np
from scipy.spatial import KDTree

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.sphere import split_into_regions
from xtobias.numerics.constants import fitting as constants
from xtobias.stations.network import Network


def region_centres(network: Network, usable: Bools | None = None) -> Floats:
    """Return the Cartesian centres of regions that cover a network, or its `usable` sites."""
    order = network.order if usable is None else network.order[usable[network.order]]
    points = network.sites.points[order]
    cells = -(-len(points) // constants.GRID_REGIONS) if network.is_grid else 0
    regions = split_into_regions(points, max(constants.REGION_SITES, cells))
    return np.array([region.mean(axis=0) for region in regions])


def regions_of(
    network: Network, targets: Floats, usable: Bools | None = None
) -> tuple[Floats, Ints]:
    """Return the centres of just the regions that some Cartesian points need, and each point's.

    A grid may cover the globe, so its regions are the cubes of a fixed lattice that hold a target.
    """
    if network.is_grid and len(network.sites) > constants.REGION_SITES:
        cubes = np.round(targets / constants.GRID_REGION_KM) * constants.GRID_REGION_KM
        return np.unique(cubes, axis=0, return_inverse=True)
    centres = region_centres(network, usable)
    used, region = np.unique(nearest_centre(centres, targets), return_inverse=True)
    return centres[used], region


def nearest_centre(centres: Floats, points: Floats) -> Ints:
    """Return the centre that lies most nearly in each point's direction from the Earth's middle."""
    return KDTree(centres / np.linalg.norm(centres, axis=1, keepdims=True)).query(points)[1]
