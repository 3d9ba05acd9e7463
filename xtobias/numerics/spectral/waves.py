"""Random fields that can be evaluated one site at a time.

A sum of plane waves with random wave vectors has exactly the intended covariance. Tasks that
share a seed therefore draw the same field at their own sites, without a joint factorisation.
"""

import numpy as np

from xtobias.numerics.common.arrays import Floats


def exponential_fields(
    rng: np.random.Generator, points: Floats, ranges: Floats, waves: int
) -> np.ndarray:
    """Draw a complex field for each range, shaped (point, range).

    Its real and imaginary parts each have the covariance exp(-distance / range).
    """
    shape = (len(ranges), waves)
    # Wave numbers are spread over many scales and then weighted by the spectral density. Drawn
    # from that density, few would be short enough to tell near sites apart.
    quantile = ((np.arange(waves) + rng.random(shape)) / waves).clip(1e-9, 1 - 1e-9)
    number = (quantile / (1 - quantile)) ** 3
    density = 4 / np.pi * (number / (1 + number**2)) ** 2
    variance = density * 3 * number / (quantile * (1 - quantile)) / waves
    amplitudes = np.sqrt(2 * variance)[:, None] * rng.standard_normal((len(ranges), 2, waves))

    vectors = rng.standard_normal((3, *shape))
    vectors *= number / ranges[:, None] / np.linalg.norm(vectors, axis=0) / (2 * np.pi)
    vectors, shifts = vectors.reshape(3, -1), rng.random(shape).ravel()
    fields = np.empty((len(points), len(ranges), 2))
    for field, point in zip(fields, points, strict=True):
        turns = point @ vectors + shifts
        turns -= np.rint(turns)
        # Within one turn single precision is enough, and several times faster.
        heights = np.cos(np.float32(2 * np.pi) * turns.astype(np.float32)).astype(float)
        np.einsum("rcw,rw->rc", amplitudes, heights.reshape(shape), out=field)
    return fields.view(complex)[..., 0]
