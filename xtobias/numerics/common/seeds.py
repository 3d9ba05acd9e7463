"""Random streams that depend on what is drawn, not on where or when it is computed."""

import hashlib

import numpy as np


def generator(seed: int, *keys: object) -> np.random.Generator:
    """Return the stream for `seed` and the text of `keys`, such as a station's label and a year."""
    digest = hashlib.sha256("\0".join(map(str, (seed, *keys))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))
