"""The spectra of day and night (appendix B), and when each begins."""

from functools import cache

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.spectral.axis import Axis, filtered, to_frequency
from xtobias.numerics.spectral.daylight import block_index, block_starts
from xtobias.numerics.spectral.places import CentredPositions

# A single day or night says nothing of slower cycles, so there the regimes are the same.
_SHARED_CYCLES = 2
# The log of one regime stays this near their mean, which bounds the work of inverting them.
_LARGEST_CONTRAST = 1.0
_LEAST_SHARE = 0.05
_BINS = 128
# The search's spacings in hours, each with the number of places tried on either side.
_SEARCH = ((1.0, 4), (1 / 3, 2), (1 / 12, 2))


class Regimes:
    """Estimates from partial `differences` whose dependence on sunshine was divided out."""

    def __init__(
        self, differences: Floats, present: Bools, stations: CentredPositions, axis: Axis
    ) -> None:
        self.series, self.present = differences * present, present
        self.stations, self.axis = stations, axis
        count = len(axis.frequencies)
        self.edges = np.unique(np.geomspace(1, count, _BINS).astype(int))[:-1]
        self.sizes = np.diff(self.edges, append=count)
        self.basis = np.add.reduceat(axis.spectrum_basis, self.edges) / self.sizes[:, None]
        self.pooled = self._spline(self._log_amplitude(present), self.basis)

    def log_amplitude(self, blocks: Ints) -> Floats:
        """Return the spline coefficients of night and day."""
        day = self.present & (blocks % 2 == 1)
        night = self.present & ~day
        both = np.stack([self.pooled, self.pooled])
        slow = self.axis.spectrum_basis[self.axis.frequencies <= _SHARED_CYCLES]
        free = slow.max(axis=0) < 1e-9
        if free.any() and min(day.sum(), night.sum()) > _LEAST_SHARE * self.present.sum():
            for regime, when in zip(both, (night, day), strict=True):
                excess = self._log_amplitude(when) - self.basis @ self.pooled
                regime[free] += self._spline(excess, self.basis[:, free])
        mean = both.mean(axis=0)
        return mean + (both - mean).clip(-_LARGEST_CONTRAST, _LARGEST_CONTRAST)

    def levels(self, starts: Floats) -> tuple[Floats, Floats, float]:
        """Fit each block by a multiple of its own regime, as if the sites were independent.

        Returns the regimes, the multiples, and minus the log likelihood up to a constant.
        """
        blocks = block_index(starts, self.stations.lead, self.axis)
        log_amplitude = self.log_amplitude(blocks)
        spectra = log_amplitude @ self.axis.spectrum_basis.T
        night, day = (filtered(self.series, np.exp(-spectrum)) for spectrum in spectra)
        squares = np.where(blocks % 2, day, night)[self.present] ** 2
        counts = np.bincount(blocks[self.present], minlength=len(starts))
        levels = np.sqrt(
            (np.bincount(blocks[self.present], squares, len(starts)) + 1) / (counts + 1)
        )
        log_scales = np.resize(spectra @ self.axis.multiplicity / self.axis.size, len(starts))
        return log_amplitude, levels, float(counts @ (np.log(levels) + log_scales))

    def search_offsets(self) -> tuple[float, float]:
        """Return the hours after sunrise and sunset at which the regime most likely changes."""

        @cache
        def misfit(offsets: tuple[float, float]) -> float:
            return self.levels(block_starts(self.axis, self.stations.centre, offsets))[2]

        best = (0.0, 0.0)
        for spacing, reach in _SEARCH:
            # The nearest come first, so that a tie, as in polar night, moves nothing.
            moves = sorted((spacing * k for k in range(-reach, reach + 1)), key=abs)
            for _ in range(2):
                best = min(((best[0] + move, best[1]) for move in moves), key=misfit)
                best = min(((best[0], best[1] + move) for move in moves), key=misfit)
        return best

    def _log_amplitude(self, when: Bools) -> Floats:
        """Return half the log periodogram of some times, averaged over sites and within bins."""
        power = (np.abs(to_frequency(self.series * when)) ** 2).mean(axis=0) / when.mean()
        return np.log(np.add.reduceat(power, self.edges) / self.sizes + 1e-12) / 2

    def _spline(self, values: Floats, basis: Floats) -> Floats:
        weighted = basis.T * self.sizes * len(self.series)
        steps = np.diff(np.eye(basis.shape[1]), axis=0)
        return np.linalg.solve(weighted @ basis + steps.T @ steps, weighted @ values)
