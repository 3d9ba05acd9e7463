"""The recursions of a hidden Markov model (Rabiner 1989), compiled.

`evidence` is a log likelihood shaped (day, state). `log_moves` is shaped (from, to).
"""

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import compiled


@compiled
def viterbi(evidence: Floats, log_moves: Floats) -> Ints:
    """Return the likeliest path of states."""
    days, states = evidence.shape
    best = np.zeros((days + 1, states))
    for day in range(days):
        now = best[day + 1]
        now[:] = -np.inf
        for old in range(states):
            before, moves = best[day, old], log_moves[old]
            for new in range(states):
                route = before + moves[new]
                now[new] = route if route > now[new] else now[new]
        for new in range(states):
            now[new] += evidence[day, new]
    path, state = np.empty(days, np.int64), int(np.argmax(best[days]))
    for day in range(days - 1, -1, -1):
        path[day], new = state, state
        for old in range(states):
            if best[day, old] + log_moves[old, new] > best[day, state] + log_moves[state, new]:
                state = old
    return path


@compiled
def sampled_paths(likelihood: Floats, moves: Floats, uniforms: Floats) -> Ints:
    """Draw paths shaped (day, path), by filtering forward and sampling backward.

    `likelihood` and `moves` are not logarithms here, and `uniforms` has the result's shape.
    """
    days, states = likelihood.shape
    filtered, predicted = np.empty((days, states)), np.zeros((days + 1, states))
    predicted[0] = 1
    for day in range(days):
        total, ahead = 0.0, predicted[day + 1]
        for state in range(states):
            total += predicted[day, state] * likelihood[day, state]
        for old in range(states):
            filtered[day, old] = share = predicted[day, old] * likelihood[day, old] / total
            for new in range(states):
                ahead[new] += share * moves[old, new]
    paths = np.empty(uniforms.shape, np.int64)
    for path in range(uniforms.shape[1]):
        state, left = 0, uniforms[-1, path] - filtered[-1, 0]
        while left > 0 and state < states - 1:
            state += 1
            left -= filtered[-1, state]
        paths[-1, path] = state
        for day in range(days - 2, -1, -1):
            new, left = state, uniforms[day, path] * predicted[day + 1, state]
            for step in range(states):  # staying comes first, as it nearly always wins
                old = (new + step) % states
                left -= filtered[day, old] * moves[old, new]
                if left < 0:
                    state = old
                    break
            paths[day, path] = state
    return paths
