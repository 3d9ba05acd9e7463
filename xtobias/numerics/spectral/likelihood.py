"""The approximate likelihood (equation 8 and section 8), with all its gradients."""

import numpy as np
from numpy.polynomial import Polynomial

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.spectral.axis import Axis, to_frequency, to_time
from xtobias.numerics.spectral.coherence import Coherence
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.process import Process, Transfer, partial_differences

_SERIES_TERMS = 48


class SpectralLikelihood:
    """The likelihood of a filled `residual`, of which only the `present` values were observed.

    The log determinant of the transfer is taken as the sum of log A(t, ω) over the observed times,
    averaged over frequency. The likelihood is restricted: the site means take the frequency zero,
    and the temporal mean takes one site's worth of the coherent band.
    """

    def __init__(
        self, residual: Floats, present: Bools, stations: CentredPositions, axis: Axis
    ) -> None:
        self.residual, self.present, self.stations, self.axis = residual, present, stations, axis
        reporting = present.sum(axis=0)
        self.live = float(np.mean(reporting > 0))
        self.absent = self.live - present.mean(axis=1)
        # Each reading's part in the temporal mean, and each frequency's in the spectrum.
        self.in_mean = present / reporting.clip(1)
        self.share = axis.freedom / axis.size
        self.share_in_band = self.share * (np.arange(len(self.share)) < axis.band)
        # The numbers of observed contrasts at each time and at each frequency.
        self.by_time = present * self.share.sum() - self.in_mean * self.share_in_band.sum()
        self.by_frequency = present.sum() * self.share - self.in_mean.sum() * self.share_in_band

    def __call__(self, process: Process) -> tuple[float, dict[str, Floats]]:
        """Return minus the log likelihood, and its gradient by each move of `Process.moved`."""
        axis, band = self.axis, self.axis.band
        transfer = Transfer(process, self.stations.lead, axis)
        scaled = partial_differences(self.residual, process.alpha) / transfer.scale
        stationary = transfer.unmix(scaled, 1e-8)
        coefficients = to_frequency(stationary)
        white = coefficients / transfer.amplitude

        pull = white.copy()
        value, coherent, by_range, by_nugget = Coherence(process, axis).misfit(
            self.stations, white[:, :band].T, self.live, self.absent
        )
        pull[:, :band] = coherent.T
        pull[:, 0] = 0
        squares = axis.multiplicity * (white.conj() * pull).real.sum(axis=0)
        differencing = 1 - process.alpha * transfer.delay
        mixing, by_mix = self._mixing(process, transfer)
        value += squares[band:].sum() / 2 + mixing + np.vdot(self.by_time, np.log(transfer.scale))
        value += self.by_frequency @ np.log(
            np.sqrt(2 * np.pi) * transfer.amplitude / np.abs(differencing)
        )

        # One transposed solve carries the gradient back to every parameter of the transfer.
        back = transfer.unmix(to_time(pull / transfer.amplitude, axis.size), 1e-6, transpose=True)
        by_log_scale = self.by_time - back * scaled
        contrasted = to_time(coefficients * transfer.contrast, axis.size)
        by_mix -= self._per_block(back * contrasted, process, transfer)
        by_level = self._per_block(by_log_scale, process, transfer)
        by_ratio = by_mix * (1 - process.mix**2) / 2
        by_alpha = self.by_frequency @ (transfer.delay / differencing).real
        by_alpha -= np.vdot(back / transfer.scale, np.roll(self.residual, 1, axis=1))
        by_gain = np.vdot(by_log_scale, transfer.sunshine / transfer.modulation)
        return float(value), {
            "alpha": by_alpha * process.alpha * (1 - process.alpha),
            "sunshine_gain": by_gain * process.sunshine_gain,
            "weight": np.c_[by_level, by_ratio],
            "log_amplitude": (self.by_frequency - squares) @ axis.spectrum_basis,
            "coherence_range": by_range @ axis.coherence_basis * process.coherence_range,
            "nugget": by_nugget @ axis.coherence_basis * process.nugget * (1 - process.nugget),
        }

    def weight_information(self, process: Process) -> Floats:
        """Return the expected Hessian by the moves of the weights, shaped (block, 2, 2)."""
        transfer = Transfer(process, self.stations.lead, self.axis)
        contrast = np.quantile(transfer.contrast, (np.arange(64) + 0.5) / 64)
        mix = process.mix[:, None]
        by_ratio = (1 - mix**2) / 2 * contrast / (1 + mix * contrast)
        slopes = np.stack([np.ones_like(by_ratio), by_ratio])
        counts = self._per_block(self.by_time, process, transfer)
        return 2 * np.einsum("b,ibf,jbf->bij", counts, slopes, slopes) / len(contrast)

    def _mixing(self, process: Process, transfer: Transfer) -> tuple[float, Floats]:
        """Sum log(1 + mix · contrast), and differentiate it by each block's mix.

        As a power series it needs only the moments of the contrast, not every frequency anew.
        """
        mix = process.mix
        powers = np.vander(-transfer.contrast, _SERIES_TERMS, increasing=True)
        value, slope = 0.0, np.zeros(len(mix))
        for readings, share in ((self.present, self.share), (-self.in_mean, self.share_in_band)):
            derivative = Polynomial(share * transfer.contrast @ powers)
            counts = self._per_block(readings, process, transfer)
            value += float(counts @ derivative.integ()(mix))
            slope += counts * derivative(mix)
        return value, slope

    @staticmethod
    def _per_block(values: np.ndarray, process: Process, transfer: Transfer) -> np.ndarray:
        return np.bincount(transfer.blocks.ravel(), values.ravel(), len(process.block_start))
