"""Finding the step to which a daily record was rounded."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.constants import screening as constants

FINEST_STEP = 0.01
_ZERO_FAHRENHEIT, _ZERO_KELVIN = -160 / 9, -273.15
# Step, origin and tolerance in °C, from fine to coarse. Whole °F are often stored in tenths of °C.
_LATTICES = (
    (1 / 18, _ZERO_FAHRENHEIT, 0.001),
    (0.1, _ZERO_KELVIN, 0.001),
    (0.1, 0.0, 0.001),
    (0.5, 0.0, 0.001),
    (5 / 9, _ZERO_FAHRENHEIT, 0.051),
    (1.0, _ZERO_KELVIN, 0.001),
    (1.0, 0.0, 0.001),
)


def recording_step(values: Floats) -> Floats:
    """Return each day's step in °C, from temperatures shaped (day, element) with NaN for gaps.

    It is the coarsest lattice that holds the day's own values and nine in ten of those in the month
    around it, so a change of thermometer or a few estimated values do no harm.
    """
    padded = np.pad(values, [(constants.STEP_DAYS,) * 2, (0, 0)], constant_values=np.nan)

    def month(daily: np.ndarray) -> np.ndarray:
        return sliding_window_view(daily, 2 * constants.STEP_DAYS + 1, axis=0).reshape(
            len(values), -1
        )

    distinct = 1 + (np.diff(np.sort(month(padded))) > 0.001).sum(axis=1)
    present = np.isfinite(month(padded)).sum(axis=1)
    steps = np.full(len(values), FINEST_STEP)
    for step, origin, tolerance in _LATTICES:
        off = np.abs((padded - origin + step / 2) % step - step / 2) > tolerance
        fits = month(off).sum(axis=1) <= present // 10
        fits &= ~off[constants.STEP_DAYS : -constants.STEP_DAYS].any(axis=1)
        steps[fits & ((distinct >= constants.STEP_FEWEST_DISTINCT) | (step <= 0.1))] = step
    return steps
