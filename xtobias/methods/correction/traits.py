"""A first pass over a record's years, which learns what its site keeps from year to year."""

from xtobias.methods.jobs.station_year import StationYear
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.site.basis import Basis, regression_basis


def site_basis(station: StationYear, days: range) -> Basis:
    """Return the regression's basis on some days."""
    return regression_basis(
        station.prediction(days), station.season(days), days.start, adapt=station.adapt
    )


def served(readings: Extremes, prediction: Prediction) -> Extremes:
    """Keep the readings near which some neighbour reported, unless that leaves none."""
    covered = prediction.covered.reshape(-1, 24).any(axis=1)
    near = covered[((readings.end - 12) // 24).astype(int).clip(0, len(covered) - 1)]
    return readings.take(near) if near.any() else readings
