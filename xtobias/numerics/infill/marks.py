"""The marks on a station's thermometer.

Two days in a hundred can share one recorded value. A count of the days at or above that value is
right only if estimates fall on the same marks as the record.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.stats import mode

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.rounding import FINEST_STEP, recording_step


@dataclass(frozen=True)
class Marks:
    """The step in °C between a station's values, or 0 if it does not round, and one such value."""

    step: float
    origin: float = 0.0

    @classmethod
    def of(cls, record: Floats) -> Self:
        """Return the marks that most of a record uses."""
        values = record[np.isfinite(record)]
        sample = values[:: len(values) // 500 + 1]
        if not len(sample) or (step := mode(recording_step(sample[:, None])).mode) == FINEST_STEP:
            return cls(0)
        # Whole °F are stored rounded to tenths of °C, so only 32 °F is sure to be exact.
        return cls(step, 0 if np.isclose(step, 5 / 9) else mode(sample).mode)

    def round(self, values: Floats) -> Floats:
        """Move values to the nearest mark."""
        if not self.step:
            return values
        return self.origin + np.round((values - self.origin) / self.step) * self.step

    def write(self, values: Floats, record: Floats) -> Floats:
        """Round values, and give each mark the very number that the record most uses for it."""
        if not self.step:
            return values
        recorded, counts = np.unique(record[np.isfinite(record)], return_counts=True)
        recorded = recorded[np.argsort(counts, kind="stable")]
        spelling = dict(zip(self.round(recorded).tolist(), recorded, strict=True))
        return np.array([spelling.get(mark, mark) for mark in self.round(values).tolist()])
