"""How sites move together at each frequency (section 7).

The temporal mean is estimated from the same stations, so within the coherent band only their
contrasts are informative. The likelihood is therefore restricted, and the kriging ordinary.
"""

from collections.abc import Iterator

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.process import Process

_BATCH_ENTRIES = 2**16


class Coherence:
    """Exponential correlation with a nugget, between series that keep their own solar time.

    At frequency ω and distance d it is (1 - nugget(ω)) exp(-d / range(ω)), times the `phase`.
    """

    def __init__(self, process: Process, axis: Axis) -> None:
        self.axis = axis
        self.range = (axis.coherence_basis @ process.coherence_range).clip(1e-6)
        self.nugget = axis.coherence_basis @ process.nugget

    def phase(self, places: CentredPositions) -> np.ndarray:
        """Return the factors, shaped (frequency, site), that put the centre's series ahead."""
        axis = self.axis
        # A real coefficient has no phase to shift.
        cycles = (axis.frequencies * (axis.multiplicity - 1))[: axis.band]
        return np.exp(2j * np.pi * np.outer(cycles, places.lead / 24))

    def kriging_weights(self, stations: CentredPositions, targets: CentredPositions) -> np.ndarray:
        """Return the weights, shaped (frequency, target, station), of the best predictor."""
        apart = distances(targets.points, stations.points)
        here, there = self.phase(stations), self.phase(targets)
        weights = np.empty((self.axis.band, *apart.shape), complex)
        for part, _, precision, common, _ in self._factors(stations):
            local = self._shared(part, apart) @ precision * there[part, :, None]
            weights[part] = (local + common.conj()[:, None]) * here[part, None].conj()
        return weights

    def leave_one_out(self, stations: CentredPositions, coefficients: np.ndarray) -> np.ndarray:
        """Return each station's error when the others predict it. Both are (frequency, station).

        With P the precision of the contrasts, the error at station i is (P z)ᵢ / Pᵢᵢ.
        """
        phase = self.phase(stations)
        errors = coefficients * phase.conj()
        for part, _, precision, _, _ in self._factors(stations):
            errors[part] = (precision @ errors[part, :, None])[..., 0]
            errors[part] /= np.einsum("fii->fi", precision).real
        return errors * phase

    def misfit(
        self, stations: CentredPositions, coefficients: np.ndarray, live: float, absent: Floats
    ) -> tuple[float, np.ndarray, Floats, Floats]:
        """Return minus the log likelihood of standardised coefficients shaped (frequency, site).

        Its gradients follow: by the coefficients, and by the range and nugget at each frequency.
        The network reports for the share `live` of the time, and within that each station is
        filled in for its share `absent`, which is taken back out of the determinant.
        """
        apart = distances(stations.points, stations.points)
        phase = self.phase(stations)
        aligned = coefficients * phase.conj()
        value, by_range, by_nugget = np.empty((3, self.axis.band))
        pull = np.empty_like(aligned)
        for part, shared, precision, _, log_determinant in self._factors(stations):
            pull[part] = solved = (precision @ aligned[part, :, None])[..., 0]
            diagonal = np.einsum("fii->fi", precision).real
            value[part] = (aligned[part].conj() * solved).real.sum(axis=1)
            value[part] += live * log_determinant + np.log(diagonal) @ absent

            slope = live * precision.real - (solved[:, :, None] * solved[:, None].conj()).real
            if absent.any():
                slope -= (precision * (absent / diagonal)[:, None] @ precision).real
            by_nugget[part] = np.einsum("fii->f", slope)
            slope *= shared
            by_nugget[part] -= slope.sum(axis=(1, 2)) / (1 - self.nugget[part])
            by_range[part] = np.tensordot(slope, apart) / self.range[part] ** 2
        half = self.axis.freedom[: self.axis.band] / 2
        return float(half @ value), pull * phase, half * by_range, half * by_nugget

    def _shared(self, part: slice, apart: Floats) -> Floats:
        # Clipped, because subnormal numbers are very slow.
        decay = np.exp(-np.minimum(apart / self.range[part, None, None], 40))
        return (1 - self.nugget[part, None, None]) * decay

    def _factors(
        self, stations: CentredPositions
    ) -> Iterator[tuple[slice, Floats, np.ndarray, np.ndarray, Floats]]:
        """Factor a few frequencies at a time, with each series shifted to the centre's clock.

        Each batch has its slice, the correlation without the nugget, the precision of the
        contrasts, the weights of the common signal, and the contrasts' log determinant.
        """
        count = len(stations)
        apart = distances(stations.points, stations.points)
        signal = self.phase(stations).conj()
        batch = max(_BATCH_ENTRIES // count**2, 1)
        for start in range(0, self.axis.band, batch):
            part = slice(start, start + batch)
            shared = self._shared(part, apart)
            correlation = shared + self.nugget[part, None, None] * np.eye(count)
            inverse = np.linalg.inv(correlation)
            solved = np.einsum("fij,fj->fi", inverse, signal[part])
            information = (signal[part].conj() * solved).real.sum(axis=1)
            common = solved / information[:, None]
            precision = inverse - common[:, :, None] * solved[:, None].conj()
            log_determinant = np.linalg.slogdet(correlation)[1] + np.log(information / count)
            yield part, shared, precision, common, log_determinant
