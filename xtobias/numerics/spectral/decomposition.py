"""Splitting a network's record into the terms of equation 1, X = m + s + J + Y."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.spectral.axis import Axis
from xtobias.numerics.spectral.fronts import LEAST_STATIONS, Front, FrontFinder
from xtobias.numerics.spectral.means import cycle_basis, fill, site_means
from xtobias.numerics.spectral.places import CentredPositions
from xtobias.numerics.spectral.screening import ReportStatus, screen


@dataclass(frozen=True)
class Decomposition:
    """A record taken apart. All but `status` and `used` describe the used stations alone."""

    status: Ints
    used: Bools
    stations: CentredPositions
    basis: Floats  # (term, time): a constant, then the waves of the day
    site_mean: Floats  # (station, term)
    fronts: dict[int, Front]  # by day
    drop: Floats  # (day,)
    candidate: Bools  # (day,)
    anomalies: Floats  # the temporal mean plus the residual: padded, and NaN unless observed

    def with_cycles(self, harmonics: int, axis: Axis) -> Self:
        """Move each station's mean daily cycle from its residual to its mean. Not in the paper."""
        if not harmonics:
            return self
        basis = cycle_basis(axis, harmonics)
        site_mean = site_means(self.anomalies, basis, axis)
        anomalies = self.anomalies - site_mean @ basis
        site_mean[:, :1] += self.site_mean
        return replace(self, basis=basis, site_mean=site_mean, anomalies=anomalies)


def decompose(
    values: Floats, stations: CentredPositions, axis: Axis, front_days: Bools | None, least: int
) -> Decomposition:
    """Screen the readings and remove site means and fronts. None takes every candidate front."""
    status = screen(values, axis)
    present = status == ReportStatus.OBSERVED
    used = present.any(axis=1)
    if used.sum() < least:
        raise ValueError(
            f"Only {used.sum()} of the {len(used)} stations are usable, and {least} are needed. "
            "A usable station has plausible, changing readings for a tenth of the period, at times "
            "when another has too. Check the units, add stations, or select a fuller period."
        )
    stations = stations[used]
    anomalies = axis.pad(np.where(present, values, np.nan)[used])
    basis = cycle_basis(axis, 0)
    site_mean = site_means(anomalies, basis, axis)
    anomalies -= site_mean

    filled = fill(anomalies, stations.points, axis)
    finder = FrontFinder(filled, np.isfinite(anomalies), stations, axis)
    drop = np.array([finder.drop(day) for day in range(len(axis.days))])
    candidate = finder.candidates()
    fronts = {}
    for day in np.flatnonzero(candidate if front_days is None else front_days).tolist():
        if np.isnan(drop[day]):
            raise ValueError(
                f"Fewer than {LEAST_STATIONS} stations report around the front on day {day + 1} "
                "of the record. Leave that date out of fronts=."
            )
        fronts[day] = finder.fit(day)
        anomalies -= fronts[day].at_stations()
    return Decomposition(
        status, used, stations, basis, site_mean, fronts, drop, candidate, anomalies
    )
