"""A site's hours as its neighbours alone predict them, over any number of whole days."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from xtobias.numerics.arrays import Bools, Floats, Ints
from xtobias.numerics.gp import kernels, kriging
from xtobias.numerics.gp.tables import alike
from xtobias.numerics.normals import running_normals
from xtobias.numerics.quality import faulty, plausible
from xtobias.numerics.running import bridged, ratio, running_mean

# Neighbours are chosen afresh for each run of this many days, counted from 1970.
_EPOCH_DAYS = 15
# The share of an epoch's hours that makes a station usable. Three-hourly reports give a third.
_USABLE = 0.25
# Stations beyond those needed, which stand in for any that quality control empties.
_SPARE = 2
_LAPSE_PER_METRE = 0.0065


@dataclass(frozen=True)
class Surroundings:
    """Reports shaped (station, hour), nearest station first. Positions start with the site's."""

    first_day: int
    reports: Floats
    points: Floats
    heights: Floats
    sun: Floats


@dataclass(frozen=True)
class Prediction:
    """The site's `mean` by hour, and the covariance of each day with the one before in `pairs`.

    By hour, it also says whether a neighbour reported within an hour, how many reports were masked
    as faulty, and how much the neighbours usually wiggle from one hour to the next.
    """

    mean: Floats
    pairs: Floats
    covered: Bools
    masked: Ints
    roughness: Floats

    @property
    def variance(self) -> Floats:
        """The variance of each hour."""
        return np.diagonal(self.pairs, axis1=1, axis2=2)[:, 24:].ravel()


def predict(
    around: Surroundings,
    kernel: kernels.Kernel,
    *,
    neighbours: int,
    daily_cycle: bool,
    quality_control: bool,
) -> Prediction:
    """Predict each day from the nearest usable stations of its epoch."""
    days = around.reports.shape[1] // 24
    epoch = (around.first_day + np.arange(days)) // _EPOCH_DAYS
    starts = np.flatnonzero(np.diff(epoch, prepend=epoch[0] - 1))
    needed = np.flatnonzero(_choose(around.reports, starts, neighbours + _SPARE).any(axis=1))
    reports = plausible(around.reports[needed])
    if quality_control:
        reports[faulty(reports)] = np.nan
    masked = np.isnan(reports) & ~np.isnan(around.reports[needed])
    chosen = _choose(reports, starts, neighbours)
    in_use = np.repeat(chosen, 24 * np.diff(starts, append=days), axis=1)

    rows = np.append(0, needed + 1)
    points, heights = around.points[rows], around.heights[rows]
    normals, support = running_normals(reports.reshape(-1, days, 24), daily_cycle=daily_cycle)
    anomalies = reports - normals.reshape(reports.shape)
    table = kriging.covariance_table(kernel, points, heights)
    kriged = _krige(table, points, anomalies, chosen[:, np.append(epoch, epoch[-1]) - epoch[0]])
    weights = _nearness(points)[:, None] * support
    return Prediction(
        mean=_own_normal(normals, weights, heights, around.sun) + kriging.blend(kriged.mean),
        pairs=kriged.covariance[:-1],
        covered=maximum_filter1d((np.isfinite(reports) & in_use).any(axis=0), 3),
        masked=masked.sum(axis=0),
        roughness=_roughness(anomalies),
    )


def _choose(reports: Floats, starts: Ints, count: int) -> Bools:
    """Mark the nearest usable stations in each epoch, and sparser ones if those are too few."""
    hours = np.diff(24 * starts, append=reports.shape[1])
    share = np.add.reduceat(np.isfinite(reports), 24 * starts, axis=1, dtype=int) / hours
    usable, sparse = share >= _USABLE, (share > 0) & (share < _USABLE)
    rank = np.where(usable, usable.cumsum(axis=0), usable.sum(axis=0) + sparse.cumsum(axis=0))
    return (rank <= count) & (share > 0)


def _krige(table: Floats, points: Floats, anomalies: Floats, chosen: Bools) -> kriging.Kriged:
    windows = kriging.windows(anomalies)
    result = kriging.Kriged(np.empty((len(windows), 48)), np.empty((len(windows), 48, 48)))
    by_position = np.lexsort(points[1:].T)  # the same for every site, which can then share work
    for members, which in alike(chosen.T):
        stations = by_position[members[by_position]]
        rows = np.append(0, stations + 1)
        part = kriging.Kriging(table[rows][:, rows])(windows[which][:, :, stations])
        result.mean[which], result.covariance[which] = part.mean, part.covariance
    return result


def _nearness(points: Floats) -> Floats:
    return (100 / (10 + np.linalg.norm(points[1:] - points[0], axis=1))) ** 2


def _own_normal(normals: Floats, weights: Floats, heights: Floats, sun: Floats) -> Floats:
    """Average the neighbours' normals at the site's height. With none, follow the sun."""
    normals = normals + _LAPSE_PER_METRE * np.nan_to_num(heights[1:] - heights[0])[:, None, None]
    normal = ratio(np.einsum("sd,sdh->dh", weights, normals), weights.sum(axis=0)[:, None])
    if np.isnan(normal).all():
        return 6 * sun
    return np.column_stack([bridged(hour) for hour in normal.T]).ravel()


def _roughness(anomalies: Floats) -> Floats:
    """Return the running mean, by hour of the day, of a report's distance from the two beside it."""
    bends = np.abs(np.diff(anomalies, 2, prepend=np.nan, append=np.nan)) / 2
    present = np.isfinite(bends)
    mean = ratio(np.where(present, bends, 0).sum(axis=0), present.sum(axis=0))
    return running_mean(mean.reshape(-1, 24), _EPOCH_DAYS).ravel()
