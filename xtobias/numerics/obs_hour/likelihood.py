"""How well a daily record fits each reading hour."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats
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
    drawn = trailing[np.where(usable, ends + 1e-6, 0).astype(int), [0, 1]]
    expected = drawn.mean(axis=-1)
    residual = np.where(usable, record - expected, np.nan)
    middle = np.nanmedian(residual, axis=(1, 2), keepdims=True)
    typical = residual.clip(middle - constants.OUTLIER_DEGREES, middle + constants.OUTLIER_DEGREES)
    residual = np.nan_to_num(residual - running_mean(typical, constants.LEVEL_DAYS, axis=1))

    scatter = _with_day_before((drawn - expected[..., None]) * usable[..., None])
    covariance = scatter @ scatter.swapaxes(-1, -2) / scatter.shape[-1]
    floor = constants.VARIANCE_FLOOR * np.mean(covariance[..., [2, 3], [2, 3]][:, usable]) + 1e-6
    covariance *= constants.CORRELATION_KEPT + (1 - constants.CORRELATION_KEPT) * np.eye(4)
    factor = np.linalg.cholesky(covariance + floor * np.eye(4))
    white = _with_day_before(residual)
    for k in range(4):
        white[..., k] -= np.sum(factor[..., k, :k] * white[..., :k], axis=-1)
        white[..., k] /= factor[..., k, k]
    squares = white[..., 2:] ** 2
    scale = max(np.median(squares[:, usable], axis=1).min() / constants.MEDIAN_SQUARE, 0.01)
    misfit = (
        (constants.DEGREES_OF_FREEDOM + 1)
        / 2
        * np.log1p(squares / scale / constants.DEGREES_OF_FREEDOM)
    )
    return -np.sum((misfit + np.log(factor[..., [2, 3], [2, 3]])) * usable, axis=-1)


def _with_day_before(pairs: Floats) -> Floats:
    before = np.concatenate([0 * pairs[:, :1], pairs[:, :-1]], axis=1)
    return np.concatenate([before, pairs], axis=2)


def contradicted(stated: Floats, rivals: Floats) -> Bools:
    """Mark the days around which, for weeks, some rival scores far above the stated hour."""
    lead = (rivals - stated).clip(-constants.DAILY_LEAD, constants.DAILY_LEAD)
    season = np.ones(min(constants.DOUBT_DAYS, len(stated)))
    return np.max([np.convolve(row, season, "same") for row in lead], axis=0) > constants.DOUBT_LEAD
