"""Standard normal numbers that are alike at nearby places, without any task knowing the others."""

import numpy as np

from xtobias.numerics.common.arrays import Floats

_WAVES = 8


def random_waves(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw independent fields, each as a few plane waves with normal wave numbers and amplitudes.

    More rows of `shape` leave the first ones as they were.
    """
    return rng.standard_normal((*shape, _WAVES, 5), np.float32)


def fields_at(waves: Floats, point: Floats, km: float) -> Floats:
    """Return the fields at a Cartesian point. Each has the correlation exp(−d² / 2 km²)."""
    phase = (waves.reshape(-1, 5)[:, :3] @ (point / km).astype(np.float32)).reshape(
        waves.shape[:-1]
    )
    heights = waves[..., 3] * np.cos(phase) + waves[..., 4] * np.sin(phase)
    return heights.sum(axis=-1) / np.float32(_WAVES**0.5)
