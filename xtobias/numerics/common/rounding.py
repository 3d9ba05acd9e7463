"""Finding the step to which a daily record was rounded."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xtobias.numerics.common.arrays import Floats, Ints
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
    reach = constants.STEP_DAYS
    padded = np.full((len(values) + 2 * reach, values.shape[1]), np.nan, np.float32)
    padded[reach:-reach] = values
    month = sliding_window_view(padded.ravel(), (2 * reach + 1) * values.shape[1])
    distinct = 1 + (np.diff(np.sort(month[:: values.shape[1]])) > 0.001).sum(axis=1)

    def monthly(counts: Ints) -> Ints:
        totals, days = np.insert(counts.cumsum(axis=-1), 0, 0, axis=-1), np.arange(len(values))
        return (
            totals[..., np.minimum(days + reach + 1, len(days))]
            - totals[..., (days - reach).clip(0)]
        )

    step, origin, tolerance = np.transpose(_LATTICES)[..., None]
    notches = (np.ascontiguousarray(values.T)[:, None] - origin) / step  # (element, lattice, day)
    off = (np.abs(notches - np.rint(notches)) * step > tolerance).sum(axis=0)
    fits = (off == 0) & (monthly(off) <= monthly(np.isfinite(values).sum(axis=1)) // 10)
    fits &= (distinct >= constants.STEP_FEWEST_DISTINCT) | (step <= 0.1)
    return np.where(fits, step, FINEST_STEP).max(axis=0)
