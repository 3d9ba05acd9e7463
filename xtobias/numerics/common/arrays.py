"""Names for the array types that signatures use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def runs_of(marked: Bools) -> Ints:
    """Return the start and the stop of each run of a mask, shaped (run, 2)."""
    padded = np.concatenate([[False], marked, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
