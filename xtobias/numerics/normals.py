"""Each station's running normal: its level, and if asked its daily cycle, over about a month."""

import numpy as np

from xtobias.numerics.arrays import Floats
from xtobias.numerics.running import ratio, smooth

_DAYS, _ROUNDS = 15, 3
_HOURS_APART = 12 - np.abs(12 - np.abs(np.arange(24)[:, None] - np.arange(24)))
# An hour that a station never reports borrows from those beside it.
_BY_HOUR = np.eye(24) + 1e-3 * np.maximum(1 - _HOURS_APART / 3, 1e-3)
_ALL_HOURS = np.ones((24, 24))


def running_normals(reports: Floats, *, daily_cycle: bool) -> tuple[Floats, Floats]:
    """Return the normals of reports shaped (station, day, 24), and each day's share of reports.

    The weather that the stations share is taken out first, so that a gap during a cold spell does
    not make a station look warm.
    """
    present = np.isfinite(reports)
    values, present = np.where(present, reports, 0), present * 1.0
    pooling = _BY_HOUR if daily_cycle else _ALL_HOURS
    support = smooth(present, _DAYS, axis=1)
    weight, reporting = support @ pooling, present.sum(axis=0)

    def own_mean(series: Floats) -> Floats:
        return ratio(smooth(series * present, _DAYS, axis=1) @ pooling, weight, 0)

    def shared(normals: Floats) -> Floats:
        return ratio(((values - normals) * present).sum(axis=0), reporting, 0)

    normals = own_mean(values)
    for _ in range(_ROUNDS):
        normals = own_mean(values - shared(normals))
    weather = shared(normals)
    seen = np.minimum(reporting, 1)
    lasting = ratio(smooth(weather, _DAYS) @ pooling, smooth(seen, _DAYS) @ pooling, 0)
    return normals + lasting, support.mean(axis=2)
