"""Factoring many small covariances at once, 16 to a vector register."""

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.samplers.simd.lanes import LANES, load, spread, sqrt, store

# Single precision cannot resolve a conditional variance below this share of the marginal one.
_LEAST_PIVOT = 2e-6


def whiteners(covariances: Floats, group: Ints, level_sd: float) -> Floats:
    """Return what turns a pair of blocks into the second one's standardised innovations.

    The first block counts only by its sums over some groups of hours, and `group` numbers each
    hour's. With L Lᵀ the covariance of those sums and the second block, after a common level is
    added, this is the lower part of L⁻¹. The shapes are (pair, 2 × block, 2 × block) and
    (pair, block, groups + block).
    """
    place = np.append(group, group[-1] + 1 + np.arange(len(group)))
    result = np.zeros((len(covariances), len(group), place[-1] + 1), np.float32)
    _whiten(np.ascontiguousarray(covariances, np.float32), place, np.float32(level_sd**2), result)
    return result


@compiled
def _whiten(covariances: Floats, place: Ints, level: np.float32, result: Floats) -> None:
    count, block, size = result.shape
    # Element (i, j) of each matrix is row i × size + j. The diagonal holds reciprocals.
    factor = np.empty((size * size, LANES), np.float32)
    solved, summed = np.empty((size, LANES), np.float32), np.empty(len(place), np.float32)
    for first in range(0, count, LANES):
        factor[:] = 0
        for lane in range(LANES):
            matrix = covariances[min(first + lane, count - 1)]
            for i, row in enumerate(place):
                if i == 0 or row != place[i - 1]:
                    summed[:] = 0
                for j in range(len(place)):
                    summed[j] += matrix[i, j] + level
                if i + 1 == len(place) or row != place[i + 1]:
                    for j in range(i + 1):
                        factor[np.uintp(row * size + place[j]), lane] += summed[j]
        for j in range(size):
            for i in range(j, size):
                own, even, odd = load(factor, i * size + j), spread(0), spread(0)
                for k in range(0, j - 1, 2):
                    even = even + load(factor, i * size + k) * load(factor, j * size + k)
                    odd = odd + load(factor, i * size + k + 1) * load(factor, j * size + k + 1)
                if j % 2:
                    even = even + load(factor, i * size + j - 1) * load(factor, j * size + j - 1)
                rest = own - even - odd
                if i == j:
                    store(factor, i * size + j, 1 / sqrt(max(rest, own * _LEAST_PIVOT)))
                else:
                    store(factor, i * size + j, rest * load(factor, j * size + j))
        for i in range(size - block, size):  # row i of the inverse, from its diagonal leftward
            for j in range(i + 1):
                store(solved, j, 1.0 if j == i else 0.0)
            for k in range(i, -1, -1):
                value = load(solved, k) * load(factor, k * size + k)
                store(solved, k, value)
                for j in range(k):
                    store(solved, j, load(solved, j) - value * load(factor, k * size + j))
            for lane in range(min(LANES, count - first)):
                for j in range(i + 1):
                    result[first + lane, i - size + block, j] = solved[j, lane]
