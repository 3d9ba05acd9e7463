"""Each station's running normal: its level, and if asked its daily cycle, over about a month."""

import numpy as np

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.running import ratio, smooth
from xtobias.numerics.constants import neighbours as constants

_HOURS_APART = 12 - np.abs(12 - np.abs(np.arange(24)[:, None] - np.arange(24)))
# An hour that a station never reports borrows from those beside it.
_BY_HOUR = np.eye(24) + constants.BORROWED_WEIGHT * np.maximum(
    np.exp(-_HOURS_APART / constants.BORROWED_HOURS), 1e-3
)
_ALL_HOURS = np.ones((24, 24))
# The warming at each hour after an hour of sun at the zenith.
_RESPONSE = constants.SOLAR_WARMING * np.convolve(
    -np.diff(np.exp(-np.arange(24) / constants.SOLAR_DELAY_HOURS)), [0.5, 0.5]
)


def typical_cycle(sun: Floats) -> Floats:
    """Return a usual warming in °C by day and hour, given the sine of the sun's elevation."""
    return np.convolve(sun.clip(0), _RESPONSE)[: len(sun)].reshape(-1, 24)


def running_normals(
    reports: Floats, *, daily_cycle: bool, sun: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the normals of reports shaped (station, day, 24), and each day's share of reports.

    It fits z_j(t) = n_j(t) + w(t) by backfitting, where n_j is a running mean and w is the weather
    that the stations share, so that a gap during a cold spell does not make a station look warm.
    With the `sun`, by hour, the cycle is shaped at hours that have no reports.
    """
    present = np.isfinite(reports)
    values, present = np.where(present, reports, 0), present * 1.0
    pooling = _BY_HOUR if daily_cycle else _ALL_HOURS
    support = smooth(present, constants.NORMAL_DAYS, axis=1)
    weight, reporting = support @ pooling, present.sum(axis=0)

    per_weight, per_station, total = ratio(1, weight, 0), ratio(1, reporting, 0), values.sum(axis=0)

    def own_mean(series: Floats) -> Floats:
        return smooth(series, constants.NORMAL_DAYS, axis=1) @ pooling * per_weight

    def shared(normals: Floats) -> Floats:
        return (total - np.einsum("sdh,sdh->dh", normals, present)) * per_station

    normals = plain = own_mean(values)
    for _ in range(constants.NORMAL_ROUNDS if (present != present[:1]).any() else 1):
        normals = plain - own_mean(shared(normals) * present)
    weather = shared(normals)
    seen = np.minimum(reporting, 1)
    lasting = ratio(
        smooth(weather, constants.NORMAL_DAYS) @ pooling,
        smooth(seen, constants.NORMAL_DAYS) @ pooling,
        0,
    )
    normals += lasting
    if daily_cycle and sun is not None:
        own = support * per_weight
        borrows = np.any((own < constants.OWN_SHARE) & (per_weight > 0), axis=(1, 2))
        normals[borrows] += _missed_by_borrowing(normals[borrows], typical_cycle(sun), own[borrows])
    return normals, support.mean(axis=2)


def _missed_by_borrowing(normals: Floats, typical: Floats, own: Floats) -> Floats:
    """Return what borrowing misses of a typical cycle, scaled to fit the hours that are `own`."""

    def centred(cycles: Floats) -> Floats:
        return cycles - ratio((own * cycles).sum(-1), own.sum(-1), 0)[..., None]

    shape = centred(typical)
    scale = ((own * shape * centred(normals)).sum(-1) + 1) / ((own * shape**2).sum(-1) + 1)
    borrowed = ratio((own * typical) @ _BY_HOUR, own @ _BY_HOUR, 0)
    return (1 - own) * scale.clip(0)[..., None] * (typical - borrowed)
