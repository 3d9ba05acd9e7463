"""A site's hours as its neighbours alone predict them, over any number of whole days."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.quality import faulty, plausible
from xtobias.numerics.common.running import bridged, daily_cycle, ratio
from xtobias.numerics.constants import neighbours as constants
from xtobias.numerics.gp import kernels, kriging
from xtobias.numerics.gp.errors import Errors
from xtobias.numerics.gp.normals import running_normals, typical_cycle
from xtobias.numerics.gp.retiming import on_time
from xtobias.numerics.gp.tables import alike

# A grid shows nothing of how a site differs from its cell, so a typical station's part is added.
WITHIN_A_CELL = np.sum(
    [sd**2 * np.exp(-np.arange(kriging.WINDOW) / hours) for sd, hours in constants.WITHIN_A_CELL],
    axis=0,
)


@dataclass(frozen=True)
class Prediction:
    """The site's running `normal` and its `anomaly` from that, by hour, and their error.

    The neighbours are these `candidates`. Their own normals and anomalies are NaN where they have
    none. `covered` says whether a
    neighbour reported within an hour, and `masked` how many reports were left out as faulty.
    `served` marks, by (candidate, day), those that were chosen and reported. `unexplained` is, by
    day, the share of the weather's variance within two days that the kernel says they leave.
    """

    normal: Floats
    anomaly: Floats
    errors: Errors
    sun: Floats
    neighbour_normals: Floats
    neighbour_anomalies: Floats
    nearness: Floats
    covered: Bools
    masked: Ints
    served: Bools
    unexplained: Floats
    candidates: Ints
    gridded: bool

    @cached_property
    def mean(self) -> Floats:
        """The expected temperature, up to the site's own level."""
        return self.normal + self.anomaly


def predict(
    candidates: Floats,
    points: Floats,
    heights: Floats,
    sun: Floats,
    kernel: kernels.Kernel,
    *,
    first_day: int,
    gridded: bool,
    neighbours: int,
    adapt: bool,
    quality_control: bool,
) -> Prediction:
    """Predict each day from the nearest usable stations of its epoch.

    `candidates` are reports shaped (station, hour), nearest station first. `points` and `heights`
    start with the site's own. `sun` is the sine of the sun's elevation there, by hour.

    With `adapt`, the normals hold the daily cycle, and the error follows the neighbours' misfit.
    """
    days = candidates.shape[1] // 24
    epoch = (first_day + np.arange(days)) // constants.EPOCH_DAYS
    starts = np.flatnonzero(np.diff(epoch, prepend=epoch[0] - 1))
    needed = np.flatnonzero(_choose(candidates, starts, neighbours + constants.SPARE).any(axis=1))
    reports = plausible(candidates[needed])
    if quality_control:
        reports[faulty(reports)] = np.nan
    masked = np.isnan(reports) & ~np.isnan(candidates[needed])
    chosen = _choose(reports, starts, neighbours)
    used = chosen.any(axis=1)
    reports, chosen, rows = reports[used], chosen[used], np.append(0, needed[used] + 1)
    points, heights = points[rows], heights[rows]

    if gridded and adapt and len(reports):
        reports = on_time(reports, sun)
    normals, support = running_normals(reports.reshape(-1, days, 24), daily_cycle=adapt, sun=sun)
    anomalies = reports - normals.reshape(reports.shape)
    table = kriging.covariance_table(kernel, points, heights)
    table[0, 0] += gridded * WITHIN_A_CELL
    kriged = _krige(table, points, anomalies, chosen[:, np.append(epoch, epoch[-1]) - epoch[0]])

    nearness = 100 / (constants.NEAR_KM + np.linalg.norm(points[1:] - points[0], axis=1))
    sound, covered = support >= constants.USABLE_SHARE / 2, np.isfinite(reports).sum(axis=0) > 0
    normal = _own_normal(normals, nearness[:, None] ** 2 * support, heights)
    normal = _across_gaps(normal, sound, covered, sun)
    anomaly = kriging.blend(kriged.mean)
    errors = Errors.split(kriged.covariances, kriged.fast_variances, kriged.which[:-1], sun)
    unexplained = _spread(kriged.covariances) / _spread(table[0, 0][kriging.PAIR_LAGS])
    if adapt:
        swing = daily_cycle(normal + anomaly)
        errors = errors.following(kriged.misfit[:-1], kriged.checked[:-1], swing)
    normals[~sound] = np.nan
    served = np.zeros((len(candidates), days), bool)
    reported = np.isfinite(reports).reshape(-1, days, 24).any(axis=2)
    served[rows[1:] - 1] = chosen[:, epoch - epoch[0]] & reported
    return Prediction(
        normal=normal,
        anomaly=anomaly,
        errors=errors,
        sun=sun,
        neighbour_normals=normals.reshape(reports.shape),
        neighbour_anomalies=anomalies,
        nearness=nearness,
        covered=maximum_filter1d(covered, 3),
        masked=masked.sum(axis=0),
        served=served,
        candidates=rows[1:] - 1,
        gridded=gridded,
        unexplained=unexplained[kriged.which[:-1]],
    )


def _choose(reports: Floats, starts: Ints, count: int) -> Bools:
    """Mark the nearest usable stations in each epoch, and sparser ones if those are too few."""
    hours = np.diff(24 * starts, append=reports.shape[1])
    share = np.add.reduceat(np.isfinite(reports), 24 * starts, axis=1, dtype=int) / hours
    usable, sparse = share >= constants.USABLE_SHARE, (share > 0) & (share < constants.USABLE_SHARE)
    rank = np.where(usable, usable.cumsum(axis=0), usable.sum(axis=0) + sparse.cumsum(axis=0))
    return (rank <= count) & (share > 0)


def _krige(table: Floats, points: Floats, anomalies: Floats, chosen: Bools) -> kriging.Kriged:
    windows = kriging.windows(anomalies)
    by_position = np.lexsort(points[1:].T)  # the same for every site, which can then share work
    parts, places, known = [], [], 0
    for members, which in alike(chosen.T):
        stations = by_position[members[by_position]]
        rows = np.append(0, stations + 1)
        kriged = kriging.krige(table[rows][:, rows], windows[which].take(stations, axis=2))
        parts.append(replace(kriged, which=kriged.which + known))
        places.append(which)
        known += len(kriged.covariances)
    joined = {k: np.concatenate([vars(part)[k] for part in parts]) for k in vars(parts[0])}
    order = np.argsort(np.concatenate(places))
    by_window = {k: joined[k][order] for k in ("mean", "misfit", "checked", "which")}
    return kriging.Kriged(**joined | by_window)


def _spread(covariances: Floats) -> Floats:
    """Return the mean variance of the hours about their own mean."""
    return np.trace(covariances, axis1=-2, axis2=-1) / 48 - covariances.mean(axis=(-2, -1))


def _own_normal(normals: Floats, weights: Floats, heights: Floats) -> Floats:
    """Average the neighbours' normals at the site's height, by day and hour."""
    normals = (
        normals + constants.LAPSE_RATE * np.nan_to_num(heights[1:] - heights[0])[:, None, None]
    )
    return ratio(np.einsum("sd,sdh->dh", weights, normals), weights.sum(axis=0)[:, None])


def _across_gaps(normal: Floats, sound: Bools, covered: Bools, sun: Floats) -> Floats:
    """Carry the normal over days with no report, from where one is `sound`, or else follow the sun.

    Deep in a gap the running normal rests on a day or less, whose weather must not last for months.
    """
    known, reported = sound.any(axis=0), covered.reshape(-1, 24).any(axis=1)
    if reported.all():
        return normal.ravel()
    if known.any():
        carried = np.column_stack([bridged(hour) for hour in np.where(known, normal.T, np.nan)])
    else:
        carried = typical_cycle(sun)
        if reported.any():
            carried += bridged(np.where(reported, (normal - carried).mean(axis=1), np.nan))[:, None]
    return np.where(np.reshape(known | reported, (-1, 1)), normal, carried).ravel()
