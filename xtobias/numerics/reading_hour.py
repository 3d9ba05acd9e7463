"""How well a daily record fits each reading hour, and the history of hours that fits it best."""

from dataclasses import dataclass

import numpy as np

from xtobias.numerics.arrays import Bools, Floats, Ints
from xtobias.numerics.running import running_mean

# The states: each hour, then each morning hour with Tx filed a day early.
HOURS = np.concatenate([np.arange(1, 25), np.arange(1, 13)])
EARLY = np.arange(len(HOURS)) >= 24

_DEGREES_OF_FREEDOM, _MEDIAN_SQUARE = 4.0, 0.55
# A few draws overstate correlations and understate small variances.
_CORRELATION_KEPT, _VARIANCE_FLOOR = 0.9, 0.1
_LEVEL_DAYS, _OUTLIER_DEGREES = 15, 5.0
# Days are not independent, and no site keeps quite the same time as its neighbours.
_TEMPER, _ONE_HOUR_OFF = 0.5, 0.15
# Log chances in a day. A small change must be proved, as the seasons can mimic one.
_LOG_CHANGE, _LOG_SMALL_CHANGE, _SMALL_HOURS = -12.0, -35.0, 2
_LOG_EARLY = -4.0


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
    surprise = np.where(usable, record - expected, np.nan)
    middle = np.nanmedian(surprise, axis=(1, 2), keepdims=True)
    typical = surprise.clip(middle - _OUTLIER_DEGREES, middle + _OUTLIER_DEGREES)
    surprise = np.nan_to_num(surprise - running_mean(typical, _LEVEL_DAYS, axis=1))

    scatter = _with_day_before((drawn - expected[..., None]) * usable[..., None])
    covariance = scatter @ scatter.swapaxes(-1, -2) / scatter.shape[-1]
    floor = _VARIANCE_FLOOR * np.mean(covariance[..., [2, 3], [2, 3]][:, usable]) + 1e-6
    covariance *= _CORRELATION_KEPT + (1 - _CORRELATION_KEPT) * np.eye(4)
    factor = np.linalg.cholesky(covariance + floor * np.eye(4))
    white = _with_day_before(surprise)
    for k in range(4):
        white[..., k] -= np.sum(factor[..., k, :k] * white[..., :k], axis=-1)
        white[..., k] /= factor[..., k, k]
    squares = white[..., 2:] ** 2
    scale = max(np.median(squares[:, usable], axis=1).min() / _MEDIAN_SQUARE, 0.01)
    misfit = (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(squares / scale / _DEGREES_OF_FREEDOM)
    return -np.sum((misfit + np.log(factor[..., [2, 3], [2, 3]])) * usable, axis=-1)


def _with_day_before(pairs: Floats) -> Floats:
    before = np.concatenate([0 * pairs[:, :1], pairs[:, :-1]], axis=1)
    return np.concatenate([before, pairs], axis=2)


def contradicted(stated: Floats, rivals: Floats) -> Bools:
    """Mark the days around which, for weeks, some rival scores far above the stated hour."""
    lead = (rivals - stated).clip(-3, 3)
    season = np.ones(min(61, len(stated)))
    return np.max([np.convolve(row, season, "same") for row in lead], axis=0) > 20


@dataclass(frozen=True)
class Histories:
    """Each state's `probability` by day, and `paths` of states, of which the first is the best."""

    probability: Floats
    paths: Ints


def histories(scores: Floats, count: int, rng: np.random.Generator) -> Histories:
    """Run a hidden Markov model on scores shaped (day, state), and draw `count` − 1 more paths."""
    apart = np.abs(HOURS[:, None] - HOURS) + 24 * (EARLY[:, None] != EARLY)
    log_moves = np.where(apart <= _SMALL_HOURS, _LOG_SMALL_CHANGE, _LOG_CHANGE) * (apart > 0)
    evidence = _TEMPER * (scores - scores.max(axis=1, keepdims=True)).astype(float).clip(-20)
    evidence[0] += _LOG_EARLY * EARLY
    moves, weights = np.exp(log_moves), np.exp(evidence)

    forward, belief = np.empty(scores.shape), np.ones(len(HOURS))
    for day, weight in enumerate(weights):
        belief = belief @ moves * weight
        forward[day] = belief = belief / belief.sum()
    smoothed, future = np.empty(scores.shape), np.ones(len(HOURS))
    drawn = np.empty((len(scores), count - 1), int)
    towards = np.ones((count - 1, len(HOURS)))
    for day in reversed(range(len(scores))):
        smoothed[day] = forward[day] * future
        future = moves @ (weights[day] * future)
        future /= future.sum()
        chances = np.cumsum(forward[day] * towards, axis=1)
        drawn[day] = np.sum(chances < rng.random((count - 1, 1)) * chances[:, -1:], axis=1)
        towards = moves[drawn[day]]

    blur = _ONE_HOUR_OFF * (apart == 1)
    blur += np.diag(1 - blur.sum(axis=1))
    # Stratified, so that even a few paths hold the right share of each slip.
    for path, level in zip(drawn.T, (np.arange(count - 1) + 0.5) / (count - 1), strict=True):
        path[:] = np.sum(blur.cumsum(axis=1) < level, axis=1)[path]
    probability = smoothed / smoothed.sum(axis=1, keepdims=True) @ blur
    return Histories(probability, np.column_stack([_best_path(evidence, log_moves), drawn]))


def _best_path(evidence: Floats, log_moves: Floats) -> Ints:
    came_from, best = np.empty(evidence.shape, int), np.zeros(evidence.shape[1])
    for day, gain in enumerate(evidence):
        routes = best[:, None] + log_moves
        came_from[day], best = routes.argmax(axis=0), routes.max(axis=0) + gain
    path = np.full(len(evidence), best.argmax())
    for day in range(len(evidence) - 1, 0, -1):
        path[day - 1] = came_from[day, path[day]]
    return path
