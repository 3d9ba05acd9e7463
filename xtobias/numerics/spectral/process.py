"""The residual process: its parameters, and its transfer function in time (sections 5 and 6)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.spectral.axis import Axis, filtered
from xtobias.numerics.spectral.daylight import block_index


@dataclass(frozen=True)
class Process:
    """The parameters of the residual. Of two regimes, the night's comes first."""

    alpha: float
    sunshine: Floats  # (time,), from 0 to 1
    sunshine_gain: float  # the standard deviation at 1, over that at 0
    block_start: Floats  # (block,)
    weight: Floats  # (regime, block)
    weight_covariance: Floats  # (block, 2, 2), of the moves of the weights
    log_amplitude: Floats  # (regime, spline)
    coherence_range: Floats  # (spline,)
    nugget: Floats  # (spline,)

    @property
    def mix(self) -> Floats:
        """Each block's blend of the regimes, from -1 for the night's to 1 for the day's."""
        night, day = self.weight
        return (day - night) / (day + night)

    def moved(self, **moves: Floats) -> Self:
        """Move parameters along scales without bounds: the log, or the logit of a share.

        Weights move by the logs of their sum and their ratio, shaped (block, 2), because the data
        fix the sum far better. The regimes' spectra move together.
        """
        changed: dict[str, Any] = {}
        for name, move in moves.items():
            value = getattr(self, name)
            if name == "weight":
                total = value.sum(axis=0) * np.exp(move[:, 0])
                ratio = np.log(value[1] / value[0]) + move[:, 1]
                changed[name] = total * expit(np.stack([-ratio, ratio]))
            elif name in ("alpha", "nugget"):
                changed[name] = expit(logit(value) + move)
            elif name == "log_amplitude":
                changed[name] = value + move
            else:
                changed[name] = value * np.exp(move)
        return replace(self, **changed)


class Transfer:
    """The map C from a stationary series to the residual, at sites that `lead` the centre.

    With `amplitude` the mean of the two regimes, equation 12 rearranges to::

        A(t, ω) = scale(t) · (1 + mix(t) · contrast(ω)) · amplitude(ω)

    This class applies the first two factors. Both `mix` and `contrast` lie within ±1, so C can
    always be inverted, and by plain iteration with one pair of FFTs a step.
    """

    def __init__(self, process: Process, lead: Floats, axis: Axis) -> None:
        night, day = np.exp(process.log_amplitude @ axis.spectrum_basis.T)
        self.amplitude = (day + night) / 2
        self.contrast = (day - night) / (day + night)
        self.alpha = process.alpha
        self.delay = np.exp(-2j * np.pi * axis.frequencies * axis.step / 24)

        self.blocks = block_index(process.block_start, lead, axis)
        local = axis.hours + lead[:, None]
        self.sunshine = np.interp(local, axis.hours[: axis.count], process.sunshine)
        self.modulation = 1 + (process.sunshine_gain - 1) * self.sunshine
        self.reweigh(process)

    def reweigh(self, process: Process) -> None:
        """Take the weights of another process."""
        self.scale = self.modulation * process.weight.sum(axis=0)[self.blocks]
        self.mix = process.mix[self.blocks]

    def apply(self, stationary: Floats) -> Floats:
        """Return the residual that a stationary series gives."""
        differences = self.scale * (stationary + self.mix * filtered(stationary, self.contrast))
        return filtered(differences, 1 / (1 - self.alpha * self.delay))

    def invert(self, residual: Floats, tolerance: float = 1e-8) -> Floats:
        """Return the stationary series that gives `residual`."""
        return self.unmix(partial_differences(residual, self.alpha) / self.scale, tolerance)

    def unmix(self, series: Floats, tolerance: float, *, transpose: bool = False) -> Floats:
        """Solve ``(1 + mix · contrast) x = series``, or its transpose, by the Neumann series."""
        total, term = series.copy(), series
        enough = tolerance**2 * np.vdot(series, series)
        while self.contrast.any() and np.vdot(term, term) > enough:
            term = filtered(self.mix * term if transpose else term, -self.contrast)
            if not transpose:
                term *= self.mix
            total += term
        return total


def partial_differences(series: Floats, alpha: float) -> Floats:
    """Return X(t) - α X(t - 1), around the circle of the last axis (equation 10)."""
    return series - alpha * np.roll(series, 1, axis=-1)
