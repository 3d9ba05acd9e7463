"""Space-time semivariances for each pair of stations, free of the stations' own levels."""

from dataclasses import replace

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.running import ratio
from xtobias.numerics.gp import kernels
from xtobias.numerics.gp.tables import separations


def difference_sums(reports: Floats, max_lag: int) -> Floats:
    """Return the count, sum and sum of squares of differences, as (station, other, lag, 3).

    `reports` are shaped (station, hour), and the other station's is the later one. The last
    `max_lag` hours only end pairs, so the sums of periods that overlap by that much can be added.
    """
    hours, present = reports.shape[1] - max_lag, np.isfinite(reports)
    values = np.where(present, reports, 0)
    ones, squares = present.astype(float), values**2
    sums = np.empty((len(reports), len(reports), max_lag + 1, 3))
    for lag in range(max_lag + 1):
        n, x, xx = (power[:, :hours] for power in (ones, values, squares))
        m, y, yy = (power[:, lag : lag + hours].T for power in (ones, values, squares))
        sums[:, :, lag] = np.stack([n @ m, n @ y - x @ m, n @ yy - 2 * x @ y + xx @ m], axis=-1)
    return sums


def empirical(sums: Floats) -> Floats:
    """Return half the variance of the differences, or NaN where there are fewer than two."""
    count, total, squares = np.moveaxis(sums, -1, 0)
    return ratio(np.maximum(squares - ratio(total**2, count), 0), 2 * (count - 1))


def fitted(
    kernel: kernels.Kernel, points: Floats, heights: Floats, row: int, max_lag: int, hours: int
) -> Floats:
    """Return what a kernel expects of `empirical` for one station, as (other, lag).

    That is its semivariance, less the part that stays constant over a record of so many `hours`.
    """
    # A long record's lags are thinned, by a step that still visits every hour of the day.
    spread = np.arange(0, hours, 6 * (hours // 3000) + 1)
    weights = (hours - spread) * np.where(spread == 0, 1, 2)

    def covariance(lags: Ints) -> Floats:
        apart = separations(points, heights, lags.astype(float))
        own = {name: axis[row] for name, axis in vars(apart).items() if name != "time"}
        return kernels.evaluate(kernel, replace(apart, **own))[0]

    near, far = covariance(np.arange(max_lag + 1)), covariance(spread)
    constant = np.average(far[row] - far, axis=1, weights=weights)
    return near[row, 0] - near - constant[:, None]
