"""A regular time axis, its Fourier frequencies, and the splines on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.interpolate import BSpline

from xtobias.numerics.common.arrays import Floats

# The paper's choices, in cycles a day. A record keeps those that its step and length resolve.
_SPECTRUM_KNOTS = (1 / 3, 2 / 3, 1, 4 / 3, 5 / 3, 2, 4, 8, 12, 24, 60, 120, 360)
_COHERENCE_KNOTS = (1, 3, 6, 12, 24)
_COHERENCE_LIMIT = 48

_PADDING_HOURS = 6


@dataclass(frozen=True)
class Axis:
    """`count` times, `step` hours apart, from `start` UTC hours since 1970.

    Transforms are circular, so a gap is appended that keeps the end away from the beginning.
    """

    start: float
    step: float
    count: int
    year_length: float = 365.2425

    def steps(self, hours: float, minimum: int = 1) -> int:
        """Return the whole number of steps nearest to a duration."""
        return max(round(hours / self.step), minimum)

    def pad(self, series: Floats) -> Floats:
        """Append the gap."""
        return np.pad(series, ((0, 0), (0, self.size - self.count)), constant_values=np.nan)

    @cached_property
    def size(self) -> int:
        """The number of times, with the gap."""
        return fft.next_fast_len(self.count + self.steps(_PADDING_HOURS), real=True)

    @cached_property
    def hours(self) -> Floats:
        """The times, with the gap."""
        return np.arange(self.size) * self.step

    @property
    def days(self) -> Floats:
        """The midnight, in UTC, that begins each date of the record."""
        first, last = self.start // 24, (self.start + self.hours[self.count - 1] + 1e-6) // 24
        return np.arange(first, last + 1) * 24 - self.start

    @cached_property
    def frequencies(self) -> Floats:
        """The Fourier frequencies from zero up."""
        return fft.rfftfreq(self.size, self.step / 24)

    @cached_property
    def multiplicity(self) -> Floats:
        """How many real numbers each Fourier coefficient holds."""
        return np.where(2 * np.arange(len(self.frequencies)) % self.size == 0, 1.0, 2.0)

    @cached_property
    def freedom(self) -> Floats:
        """How many of those are left once a series has lost its mean."""
        return np.r_[0.0, self.multiplicity[1:]]

    @cached_property
    def band(self) -> int:
        """The number of frequencies, from the lowest, at which sites can be coherent."""
        if self._nyquist <= _COHERENCE_LIMIT:
            return len(self.frequencies)
        return int(np.searchsorted(self.frequencies, _COHERENCE_LIMIT))

    @cached_property
    def spectrum_basis(self) -> Floats:
        """B-splines shaped (frequency, spline), level at zero and at the highest frequency."""
        return self._basis(self.frequencies, _SPECTRUM_KNOTS, self._nyquist, vanish=False)

    @cached_property
    def coherence_basis(self) -> Floats:
        """B-splines on the coherent band, which die away smoothly if it has an upper limit."""
        end = min(self._nyquist, _COHERENCE_LIMIT)
        band = self.frequencies[: self.band]
        return self._basis(band, _COHERENCE_KNOTS, end, vanish=end < self._nyquist)

    def centres(self, basis: Floats) -> Floats:
        """Return the mean frequency of each spline."""
        return self.frequencies[: len(basis)] @ basis / basis.sum(axis=0)

    @property
    def _nyquist(self) -> float:
        return round(12 / self.step, 9)

    def _basis(self, at: Floats, knots: tuple[float, ...], end: float, *, vanish: bool) -> Floats:
        resolution = 2 * self.frequencies[1]
        inner = [0.0]
        for knot in knots:
            if inner[-1] + resolution <= knot <= 0.75 * end:
                inner.append(knot)
        basis = BSpline.design_matrix(at.clip(0, end), [0] * 3 + inner + [end] * 4, 3).toarray()
        # Two end splines that share a coefficient give a zero slope.
        basis[:, 1] += basis[:, 0]
        basis[:, -2] += basis[:, -1]
        return basis[:, 1 : -3 if vanish else -1]


def to_frequency(series: Floats) -> np.ndarray:
    """Return the orthonormal Fourier coefficients of real series."""
    return fft.rfft(series, norm="ortho")


def to_time(coefficients: np.ndarray, size: int) -> Floats:
    """Undo `to_frequency`."""
    return fft.irfft(coefficients, size, norm="ortho")


def filtered(series: Floats, response: np.ndarray) -> Floats:
    """Multiply each Fourier coefficient by the `response` at its frequency."""
    coefficients = fft.rfft(series)
    coefficients *= response
    return fft.irfft(coefficients, series.shape[-1], overwrite_x=True)
