"""Conditional simulation (section 9).

A draw is an unconditional simulation plus the prediction of its error at the stations. Both go
through the same gaps and the same temporal mean as the data, so the draws carry those errors too.
"""

from collections.abc import Sequence

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.common.sphere import distances
from xtobias.numerics.spectral.axis import Axis, to_frequency, to_time
from xtobias.numerics.spectral.coherence import Coherence
from xtobias.numerics.spectral.decomposition import Decomposition
from xtobias.numerics.spectral.kriging import Kriging
from xtobias.numerics.spectral.means import fill, temporal_mean
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.process import Process, Transfer
from xtobias.numerics.spectral.waves import exponential_fields

_WAVES = 24
_SAME_PLACE_KM = 0.001


class Residuals:
    """Simulates the residual at `stations` and `targets`, and predicts the one from the other."""

    def __init__(
        self, process: Process, stations: CentredPositions, targets: CentredPositions, axis: Axis
    ) -> None:
        self.process, self.axis, self.count = process, axis, len(stations)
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
        known = to_frequency(self.observed.invert(residual, 1e-5))[:, : self.axis.band]
        return self.hidden.apply(
            to_time((self.weights @ known.T[..., None])[..., 0].T, self.axis.size)
        )


def simulate(
    parts: Decomposition,
    process: Process,
    targets: CentredPositions,
    axis: Axis,
    seed: int,
    draws: range,
) -> Floats:
    """Return temperatures shaped (target, draw, time). No target's draws depend on the others."""
    stations = parts.stations
    residuals = Residuals(process, stations, targets, axis)
    by_height = np.isfinite(np.r_[stations.elevation, targets.elevation]).all()
    known, wanted = (
        np.c_[places.elevation, places.plane[:, 1]][:, 0 if by_height else 1 :]
        for places in (stations, targets)
    )
    site_means = Kriging(stations.points, known, parts.site_mean)
    live = np.isfinite(parts.anomalies).any(axis=0)
    apart = distances(targets.points, stations.points)
    on_station = np.flatnonzero(apart.min(axis=1) < _SAME_PLACE_KM)
    twins = apart.argmin(axis=1)[on_station]
    fixed = parts.site_mean[:, None] + sum(front.at_stations() for front in parts.fronts.values())

    result = np.empty((len(targets), len(draws), axis.count))
    keys = targets.keys
    for column, draw in enumerate(draws):
        rng = generator(seed, "field", draw)
        own = [generator(seed, "site", draw, key) for key in keys]
        here, there = residuals.simulate(rng, own)
        # A site mean is the mean over the record, so the residual has none of its own.
        here -= here[:, live].mean(axis=1, keepdims=True)
        there -= there[:, live].mean(axis=1, keepdims=True)
        error = fill(parts.anomalies - here, stations.points, axis)
        mean = temporal_mean(error, axis)
        there += mean + residuals.predict(error - mean)

        noise = np.stack([each.standard_normal(1 + 3 * len(parts.fronts)) for each in own], axis=1)
        there += site_means.draw(rng, targets.points, wanted, noise[0])[:, None]
        for front, rows in zip(
            parts.fronts.values(), noise[1:].reshape(-1, 3, len(own)), strict=True
        ):
            there += front.jump(front.draw(rng, targets, rows))
        there[on_station] = fixed[twins] + here[twins] + error[twins]
        result[:, column] = there[:, : axis.count]
    return result
