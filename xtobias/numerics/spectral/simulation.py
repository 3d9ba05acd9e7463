"""Conditional simulation (section 9).

A draw is an unconditional simulation plus the prediction of its error at the stations. Both go
through the same gaps and the same temporal mean as the data, so the draws carry those errors too.
"""

from collections.abc import Sequence

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral.axis import Axis, filtered, to_frequency, to_time
from xtobias.numerics.spectral.coherence import Coherence
from xtobias.numerics.spectral.decomposition import Decomposition
from xtobias.numerics.spectral.kriging import Kriging
from xtobias.numerics.spectral.means import fill, temporal_mean, without_cycles
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.process import Process, Transfer
from xtobias.numerics.spectral.waves import exponential_fields

_WAVES = 24
_SAME_PLACE_KM = 0.001
# Guess, in cycles a day. Faster changes hold little of the variance, and the likelihood fits them.
_SLOW_CYCLES = 6


class Residuals:
    """Simulates the residual at `stations` and `targets`, and predicts the one from the other."""

    def __init__(
        self, process: Process, stations: CentredPositions, targets: CentredPositions, axis: Axis
    ) -> None:
        self.process, self.axis, self.stations, self.count = process, axis, stations, len(stations)
        self.points = np.r_[stations.points, targets.points]
        self.coherence = Coherence(process, axis)
        self.phase = np.c_[self.coherence.phase(stations), self.coherence.phase(targets)].T
        self.weights = self.coherence.kriging_weights(stations, targets)
        self.observed = Transfer(process, stations.lead, axis)
        self.hidden = Transfer(process, targets.lead, axis)
        self.drawn = Transfer(process, np.r_[stations.lead, targets.lead], axis)
        values, vectors = np.linalg.eigh(process.weight_covariance)
        self.weight_root = vectors * np.sqrt(values.clip(0))[:, None]

    def simulate(
        self, rng: np.random.Generator, own: Sequence[np.random.Generator]
    ) -> tuple[Floats, Floats]:
        """Draw the weights, and then the stations and the targets, each with its `own` noise."""
        axis, band = self.axis, self.axis.band
        errors = self.weight_root @ rng.standard_normal((len(self.weight_root), 2, 1))
        self.drawn.reweigh(self.process.moved(weight=errors[..., 0]))

        streams = [*[rng] * self.count, *own]
        noise = np.stack([each.standard_normal(2 * len(axis.frequencies)) for each in streams])
        white = noise.view(complex)
        shared = exponential_fields(rng, self.points, self.coherence.range, _WAVES)
        white[:, :band] *= np.sqrt(self.coherence.nugget)
        white[:, :band] += np.sqrt(1 - self.coherence.nugget) * shared * self.phase
        white *= self.drawn.amplitude / np.sqrt(axis.multiplicity)
        series = self.drawn.apply(to_time(white, axis.size))
        return series[: self.count], series[self.count :]

    def predict(self, residual: Floats) -> Floats:
        """Return the conditional mean at the targets, given the stations' whole series."""
        predicted = (self.weights @ self._coefficients(residual)[..., None])[..., 0]
        return self.hidden.apply(to_time(predicted.T, self.axis.size))

    def leave_one_out(self, residual: Floats) -> Floats:
        """Return each station's error within the coherent band, when the others predict it."""
        errors = self.coherence.leave_one_out(self.stations, self._coefficients(residual))
        return self.observed.apply(to_time(errors.T, self.axis.size))

    def _coefficients(self, residual: Floats) -> np.ndarray:
        return to_frequency(self.observed.invert(residual, 1e-5))[:, : self.axis.band].T


class SiteMeans:
    """Kriges the stations' `coefficients`, shaped (station, term): a level, then a daily cycle.

    The level drifts with latitude and elevation, as in the paper. The cycle's error is a
    regression on the level's, plus the rest: a site that is colder than expected is mostly so
    at night.
    """

    def __init__(
        self, coefficients: Floats, stations: CentredPositions, targets: CentredPositions
    ) -> None:
        by_height = np.isfinite(np.r_[stations.elevation, targets.elevation]).all()
        known, self.covariates = (
            np.c_[places.elevation, places.plane[:, 1]][:, 0 if by_height else 1 :]
            for places in (stations, targets)
        )
        self.points = targets.points
        self.level = Kriging(stations.points, known, coefficients[:, :1])
        if coefficients.shape[1] == 1:  # a model without cycles is the paper's throughout
            return
        self.cycle = Kriging(stations.points, known[:, :0], coefficients[:, 1:])
        level, cycle = self.level.leave_one_out(), self.cycle.leave_one_out()
        self.level.rescale(level)
        level = level[self.level.probability.argmax()]
        self.slopes = np.linalg.lstsq(level, cycle[self.cycle.probability.argmax()])[0]
        self.cycle.rescale(cycle - level @ self.slopes)
        self.expected_level = self.level.predict(self.points, self.covariates)

    def draw(self, rng: np.random.Generator, noise: Floats) -> Floats:
        """Draw the targets' coefficients, given standard normal `noise` of their shape."""
        level = self.level.draw(rng, self.points, self.covariates, noise[:, :1])
        if noise.shape[1] == 1:
            return level
        cycle = self.cycle.draw(rng, self.points, self.covariates[:, :0], noise[:, 1:])
        return np.c_[level, cycle + (level - self.expected_level) @ self.slopes]


def slow_part(series: Floats, axis: Axis) -> Floats:
    """Return the changes that take more than some hours, by a Butterworth filter."""
    return filtered(series, 1 / (1 + (axis.frequencies / _SLOW_CYCLES) ** 8))


def simulate(
    parts: Decomposition,
    process: Process,
    targets: CentredPositions,
    slow_scale: Floats,
    axis: Axis,
    seed: int,
    draws: range,
) -> Floats:
    """Return temperatures shaped (target, draw, time). No target's draws depend on the others.

    `slow_scale`, shaped (time,), multiplies the `slow_part` of each simulated residual.
    """
    stations = parts.stations
    residuals = Residuals(process, stations, targets, axis)
    site_means = SiteMeans(parts.site_mean, stations, targets)
    live = np.isfinite(parts.anomalies).sum(axis=0) > 0
    apart = distances(targets.points, stations.points)
    on_station = np.flatnonzero(apart.min(axis=1) < _SAME_PLACE_KM)
    twins = apart.argmin(axis=1)[on_station]
    fixed = parts.site_mean @ parts.basis + sum(
        each.at_stations() for each in parts.fronts.values()
    )
    excess = np.pad(slow_scale - 1, (0, axis.size - axis.count), mode="edge")
    terms = len(parts.basis)

    result = np.empty((len(targets), len(draws), axis.count))
    keys = targets.keys
    for column, draw in enumerate(draws):
        rng = generator(seed, "field", draw)
        own = [generator(seed, "site", draw, key) for key in keys]
        # A site's mean and cycle are those of the record, so the residual has none of its own.
        here, there = (
            without_cycles(series + excess * slow_part(series, axis), live, parts.basis, axis)
            for series in residuals.simulate(rng, own)
        )
        error = fill(parts.anomalies - here, stations.points, axis)
        mean = temporal_mean(error, axis)
        there += mean + residuals.predict(error - mean)

        noise = np.array([each.standard_normal(terms + 3 * len(parts.fronts)) for each in own]).T
        there += site_means.draw(rng, noise[:terms].T) @ parts.basis
        for front, rows in zip(
            parts.fronts.values(), noise[terms:].reshape(-1, 3, len(own)), strict=True
        ):
            there += front.jump(front.draw(rng, targets, rows))
        there[on_station] = fixed[twins] + here[twins] + error[twins]
        result[:, column] = there[:, : axis.count]
    return result
