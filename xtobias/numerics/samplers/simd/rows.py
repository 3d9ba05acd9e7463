"""Arrays whose rows are whole cache lines. A vector that straddles two is slow to store."""

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.samplers.simd.lanes import LANES


@compiled
def empty_rows(count: int) -> Floats:
    """Return an unfilled array shaped (row, lane), in single precision."""
    buffer = np.empty((count + 1) * LANES, np.float32)
    skip = -np.intp(buffer.ctypes.data) % 64 // 4
    return buffer[skip : skip + count * LANES].reshape(count, LANES)
