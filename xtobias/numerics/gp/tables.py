"""A stationary kernel as a small table over (station, station, lag), and the matrices it spans.

Matrices are ordered by time first and station second.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.gp.kernels import Separation


def separations(points: Floats, heights: Floats, lags: Floats) -> Separation:
    """Return the table's axes. The first lag stands for a report paired with itself.

    A station of unknown height is put at the median of the others.
    """
    known = np.isfinite(heights)
    heights = np.where(known, heights, np.median(heights[known]) if known.any() else 0)
    same_station = np.eye(len(points), dtype=bool)[..., None]
    return Separation(
        time=np.asarray(lags, float),
        space=distances(points, points)[..., None],
        height=np.abs(heights[:, None] - heights)[..., None],
        same_station=same_station,
        same_report=same_station & (np.arange(len(lags)) == 0),
    )


def expand(table: Floats, lags: Ints) -> Floats:
    """Return the covariance matrix between two sets of hours, given the lag of each pair."""
    blocks = table.transpose(2, 0, 1)[lags].transpose(0, 2, 1, 3)
    return blocks.reshape(len(lags) * len(table), -1)


def alike(patterns: Bools) -> list[tuple[Bools, Ints]]:
    """Return each distinct row, with where it occurs. Equal gaps can share a factorisation."""
    places: dict[bytes, list[int]] = {}
    for place, pattern in enumerate(np.packbits(patterns, axis=1)):
        places.setdefault(pattern.tobytes(), []).append(place)
    return [(patterns[same[0]], np.array(same)) for same in places.values()]


def cholesky(matrix: Floats) -> Floats:
    """Return the lower factor. LAPACK is called directly, as most matrices here are small."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance is not positive definite.")
    return factor


def invert(matrix: Floats) -> tuple[Floats, float]:
    """Return the inverse and the log determinant of a positive definite matrix."""
    factor = cholesky(matrix)
    lower, _ = lapack.dpotri(factor, lower=True)
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse, 2 * float(np.log(factor.diagonal()).sum())


class GridPrecision:
    """The inverse covariance of every station at each of an even number of consecutive hours.

    Reversing time leaves the covariance as it is, so it splits into an even and an odd part of
    half the size. That makes every cubic step four times cheaper.
    """

    def __init__(self, table: Floats) -> None:
        self._shape = table.shape
        self._stations, _, hours = table.shape
        direct, mirrored = (expand(table, lags) for lags in _half_lags(hours))
        self._even, even_logdet = invert(direct + mirrored)
        self._odd, odd_logdet = invert(direct - mirrored)
        self.covariance_logdet = even_logdet + odd_logdet

        half, quarter = hours // 2, (hours // 2, self._stations) * 2
        self._mirror = np.arange(hours * self._stations).reshape(hours, -1)[: half - 1 : -1].ravel()
        matrix = np.empty((hours, self._stations) * 2)
        matrix[:half, :, :half] = ((self._even + self._odd) / 2).reshape(quarter)
        matrix[:half, :, : half - 1 : -1] = ((self._even - self._odd) / 2).reshape(quarter)
        matrix[half:] = matrix[half - 1 :: -1, :, ::-1]
        self.matrix = matrix.reshape(hours * self._stations, -1)

    def table_gradient(self, count: int, moment: Floats) -> Floats:
        """Sum count·Q − Q·moment·Q onto the table.

        That is the derivative of −2 log likelihood for `count` blocks whose outer products add up
        to `moment`.
        """
        half = len(self._even)
        early, late = moment[:half], moment[self._mirror]
        same = early[:, :half] + late.take(self._mirror, axis=1)
        opposite = early.take(self._mirror, axis=1) + late[:, :half]
        even = count * self._even - self._even @ ((same + opposite) / 2) @ self._even
        odd = count * self._odd - self._odd @ ((same - opposite) / 2) @ self._odd
        size = int(np.prod(self._shape))
        direct, mirrored = _table_cells(*self._shape[1:])
        total = np.bincount(direct, (even + odd).ravel(), size)
        total += np.bincount(mirrored, (even - odd).ravel(), size)
        return np.asarray(total, float).reshape(self._shape)


def _half_lags(hours: int) -> tuple[Ints, Ints]:
    """Return the lags from the first half of the hours to itself, and to its mirror image."""
    t = np.arange(hours // 2)
    return np.abs(t[:, None] - t), hours - 1 - t[:, None] - t


@lru_cache(maxsize=2)
def _table_cells(stations: int, hours: int) -> list[Ints]:
    cells = np.arange(stations**2 * hours, dtype=float).reshape(stations, stations, hours)
    return [expand(cells, lags).ravel().astype(np.intp) for lags in _half_lags(hours)]
