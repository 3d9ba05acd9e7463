"""Comparing estimates of hidden days with what was recorded."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints

PERCENTILES = (1, 5, 10, 90, 95, 99)
RUN_LENGTHS = (2, 3, 4)


def count_runs(exceeds: Bools, length: int) -> Ints:
    """Count the spells of at least `length` consecutive days, along the last axis."""
    padded = np.pad(exceeds, [(0, 0)] * (exceeds.ndim - 1) + [(1, length)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, length + 1, axis=-1)
    return np.count_nonzero(~windows[..., 0] & windows[..., 1:].all(axis=-1), axis=-1)


def score(recorded: Floats, estimated: Floats) -> dict[str, np.ndarray]:
    """Score one series on the days that have both values. An error without days is NaN.

    Both series are shaped (day,). "recovered" is equation 5, at each of the `PERCENTILES`.
    """
    error = estimated - recorded
    compared = np.isfinite(error)
    side = np.where(np.less(PERCENTILES, 50), -1, 1)[:, None]
    threshold = np.full(len(PERCENTILES), np.nan)
    if compared.any():
        threshold = np.nanpercentile(recorded, PERCENTILES, method="nearest")
    truly, reckoned = (
        compared & (side * (values - threshold[:, None]) >= 0) for values in (recorded, estimated)
    )
    scores = {"threshold": threshold, "days": compared.sum()}
    for name, exceeds in (("recorded", truly), ("estimated", reckoned)):
        scores[f"{name}_count"] = exceeds.sum(axis=1)
        scores[f"{name}_runs"] = np.transpose([count_runs(exceeds, n) for n in RUN_LENGTHS])
    with np.errstate(invalid="ignore"):
        for prefix, days in (("", compared), ("tail_", truly)):
            for name, loss in (("bias", error), ("absolute_error", np.abs(error))):
                scores[prefix + name] = np.where(days, loss, 0).sum(axis=-1) / days.sum(axis=-1)
    found = np.where(truly.any(axis=1), scores["recorded_count"], np.nan)
    return scores | {"recovered": 100 * scores["estimated_count"] / found}
