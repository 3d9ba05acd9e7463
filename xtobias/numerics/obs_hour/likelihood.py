"""How well a daily record fits each reading hour."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.common.running import running_mean
from xtobias.numerics.constants import obs_hour as constants


def trailing_extremes(draws: Floats, excess: Floats | None) -> Floats:
    """Return, as (hour, 2, draw), the maximum and minimum of the day that ends at each hour."""
    signed = np.stack([draws, -draws], axis=1).astype(np.float32)
    peaks = signed if excess is None else signed + excess[:, None, None].astype(np.float32)
    for shift in (1, 2, 4, 8, 8):  # each doubles the reach, and the last brings it to 24 hours
        peaks = np.concatenate([peaks[:shift], np.maximum(peaks[shift:], peaks[:-shift])])
    if excess is not None:  # the temperature at the reset counts too
        peaks[24:] = np.maximum(peaks[24:], signed[:-24])
    peaks[:, 1] *= -1
    return peaks


def log_likelihoods(trailing: Floats, ends: Floats, record: Floats) -> Floats:
    """Score each day's (Tx, Tn) in `record`, given the day before, for each candidate.

    `ends` holds the hours at which the readings are taken, shaped (candidate, day, 2). A warm or
    cold site is no evidence, so a running level is removed. The result is shaped (candidate, day).
    """
    usable = np.isfinite(record) & np.all((ends >= 24) & (ends < len(trailing)), axis=0)
    if not usable.any():
        return np.zeros(ends.shape[:2])
    hours = np.where(usable, ends + 1e-6, 0).astype(int)
    expected = trailing.mean(axis=-1)
    residual = np.where(usable, record - expected[hours, [0, 1]], np.nan)
    middle = np.median(residual[:, usable], axis=1)[:, None, None]
    typical = residual.clip(middle - constants.OUTLIER_DEGREES, middle + constants.OUTLIER_DEGREES)
    residual = np.where(usable, residual - running_mean(typical, constants.LEVEL_DAYS, axis=1), 0)

    scatter = trailing - expected[..., None]
    floor = constants.VARIANCE_FLOOR * np.mean(scatter.var(axis=-1)[hours, [0, 1]][:, usable])
    white, sds = _whitened(
        residual, scatter, hours, usable, floor + 1e-6, constants.CORRELATION_KEPT
    )
    scale = max(np.median(white[:, usable] ** 2, axis=1).min() / constants.MEDIAN_SQUARE, 0.01)
    freedom = constants.DEGREES_OF_FREEDOM
    misfit = (freedom + 1) / 2 * np.log1p(white**2 / scale / freedom)
    return -np.sum((misfit + np.log(sds)) * usable, axis=-1)


@compiled
def _whitened(
    residual: Floats, scatter: Floats, hours: Ints, usable: Bools, floor: float, kept: float
) -> tuple[Floats, Floats]:
    """Return each residual given the three before it, over its spread, and that spread.

    Both are shaped (candidate, day, 2), and come from the Cholesky factor of the covariance of a
    day and the day before among the draws' `scatter`, shaped (hour, 2, draw).
    """
    white, sds = np.zeros(residual.shape), np.ones(residual.shape)
    factor, solved, draws = np.zeros((4, 4)), np.zeros(4), scatter.shape[2]
    for candidate in range(len(residual)):
        for day in range(len(usable)):
            for i in range(4):
                date = day - 1 + i // 2
                if date < 0 or not usable[date, i % 2]:
                    factor[i], factor[i, i], solved[i] = 0, 1, 0
                    continue
                own, left = hours[candidate, date, i % 2], residual[candidate, date, i % 2]
                for j in range(i + 1):
                    total, earlier = 0.0, day - 1 + j // 2
                    if earlier >= 0 and usable[earlier, j % 2]:
                        other = hours[candidate, earlier, j % 2]
                        for draw in range(draws):
                            total += scatter[own, i % 2, draw] * scatter[other, j % 2, draw]
                    total = total / draws + floor if i == j else total / draws * kept
                    for k in range(j):
                        total -= factor[i, k] * factor[j, k]
                    if j < i:
                        factor[i, j] = total / factor[j, j]
                        left -= factor[i, j] * solved[j]
                factor[i, i] = total**0.5
                solved[i] = left / factor[i, i]
                if date == day:
                    white[candidate, day, i % 2] = solved[i]
                    sds[candidate, day, i % 2] = factor[i, i]
    return white, sds
