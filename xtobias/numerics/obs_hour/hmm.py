"""A hidden Markov model of the reading hour, whose state changes on a few days in a lifetime."""

from dataclasses import dataclass

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.constants import obs_hour as constants

# The states: each hour, then each morning hour with Tx filed a day early.
HOURS = np.concatenate([np.arange(1, 25), np.arange(1, 13)])
EARLY = np.arange(len(HOURS)) >= 24


@dataclass(frozen=True)
class Histories:
    """Each state's `probability` by day, and `paths` of states, of which the first is the best."""

    probability: Floats
    paths: Ints


def histories(scores: Floats, count: int, rng: np.random.Generator) -> Histories:
    """Join log likelihoods shaped (day, state) into the posterior, and `count` paths.

    The probabilities are the forward-backward algorithm's, the first path is Viterbi's, and the
    others are sampled backward from the forward filter.
    """
    apart = np.abs(HOURS[:, None] - HOURS) + 24 * (EARLY[:, None] != EARLY)
    log_moves = np.where(
        apart <= constants.SMALL_HOURS, constants.LOG_SMALL_CHANGE, constants.LOG_CHANGE
    ) * (apart > 0)
    evidence = constants.TEMPERING * (scores - scores.max(axis=1, keepdims=True)).astype(
        float
    ).clip(constants.LEAST_EVIDENCE)
    evidence[0] += constants.LOG_EARLY * EARLY
    moves, weights = np.exp(log_moves), np.exp(evidence)

    forward, belief = np.empty(scores.shape), np.ones(len(HOURS))
    for day, weight in enumerate(weights):
        belief = belief @ moves * weight
        forward[day] = belief = belief / belief.sum()
    smoothed, backward = np.empty(scores.shape), np.ones(len(HOURS))
    drawn = np.empty((len(scores), count - 1), int)
    towards = np.ones((count - 1, len(HOURS)))
    for day in reversed(range(len(scores))):
        smoothed[day] = forward[day] * backward
        backward = moves @ (weights[day] * backward)
        backward /= backward.sum()
        chances = np.cumsum(forward[day] * towards, axis=1)
        drawn[day] = np.sum(chances < rng.random((count - 1, 1)) * chances[:, -1:], axis=1)
        towards = moves[drawn[day]]

    blur = constants.ONE_HOUR_OFF * (apart == 1)
    blur += np.diag(1 - blur.sum(axis=1))
    # Stratified, so that even a few paths hold the right share of each slip.
    for path, level in zip(drawn.T, (np.arange(count - 1) + 0.5) / (count - 1), strict=True):
        path[:] = np.sum(blur.cumsum(axis=1) < level, axis=1)[path]
    probability = smoothed / smoothed.sum(axis=1, keepdims=True) @ blur
    return Histories(probability, np.column_stack([_viterbi(evidence, log_moves), drawn]))


def _viterbi(evidence: Floats, log_moves: Floats) -> Ints:
    came_from, best = np.empty(evidence.shape, int), np.zeros(evidence.shape[1])
    for day, gain in enumerate(evidence):
        routes = best[:, None] + log_moves
        came_from[day], best = routes.argmax(axis=0), routes.max(axis=0) + gain
    path = np.full(len(evidence), best.argmax())
    for day in range(len(evidence) - 1, 0, -1):
        path[day - 1] = came_from[day, path[day]]
    return path
