"""Factoring many small covariances at once, 16 to a vector register."""

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.samplers.simd.lanes import LANES, load, spread, sqrt, store

# Single precision cannot resolve a conditional variance below this share of the marginal one.
_LEAST_PIVOT = 2e-6


def whiteners(covariances: Floats) -> Floats:
    """Return the lower half of each L⁻¹, where L Lᵀ is a covariance of two blocks of hours.

    Its product with a pair of blocks gives the second one's standardised innovations, given the
    first. The shapes are (pair, 2 × block, 2 × block) and (pair, block, 2 × block).
    """
    count, size, _ = covariances.shape
    result = np.zeros((count, size // 2, size), np.float32)
    _whiten(np.ascontiguousarray(covariances, np.float32), result)
    return result


@compiled
def _whiten(covariances: Floats, result: Floats) -> None:
    count, size, _ = covariances.shape
    # Element (i, j) of each matrix is row i × size + j. The diagonal holds reciprocals.
    factor = np.empty((size * size, LANES), np.float32)
    solved = np.empty((size, LANES), np.float32)
    for first in range(0, count, LANES):
        for lane in range(LANES):
            matrix = covariances[min(first + lane, count - 1)]
            for i in range(size):
                for j in range(i + 1):
                    factor[i * size + j, lane] = matrix[i, j]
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
        for i in range(size // 2, size):  # row i of the inverse, from its diagonal leftward
            for j in range(i + 1):
                store(solved, j, 1.0 if j == i else 0.0)
            for k in range(i, -1, -1):
                value = load(solved, k) * load(factor, k * size + k)
                store(solved, k, value)
                for j in range(k):
                    store(solved, j, load(solved, j) - value * load(factor, k * size + j))
            for lane in range(min(LANES, count - first)):
                for j in range(i + 1):
                    result[first + lane, i - size // 2, j] = solved[j, lane]
