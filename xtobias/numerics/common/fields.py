"""Standard normal numbers that are alike at nearby places, without any task knowing the others."""

import numpy as np

from xtobias.numerics.common.arrays import Floats

_WAVES = 8


def random_fields(
    rng: np.random.Generator, point: Floats, km: float, shape: tuple[int, ...]
) -> Floats:
    """Return independent fields at a Cartesian point, each with the correlation exp(−d² / 2 km²).

    Each is a sum of a few plane waves, with normal wave numbers and amplitudes. Generators in the
    same state give the same fields, and more rows of `shape` leave the first ones as they were.
    """
    numbers = rng.standard_normal((*shape, _WAVES, 5), np.float32)
    phase = numbers[..., :3] @ (point / km).astype(np.float32)
    waves = numbers[..., 3] * np.cos(phase) + numbers[..., 4] * np.sin(phase)
    return waves.sum(axis=-1) / np.float32(_WAVES**0.5)
