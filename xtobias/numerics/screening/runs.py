"""Finding the runs of days, of any length, on which a series leaves its usual level."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from xtobias.numerics.common.arrays import Bools, Floats, runs_of
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.constants import screening as constants

# The median of |a − b| for two standard normal values whose correlation is 0.3, as a day's and the
# next one's residuals have.
_MEDIAN_CHANGE = 0.8


class LevelRuns(NamedTuple):
    """The sound `level` of a residual, and the days that leave it `abruptly` or `smoothly`."""

    level: float
    abruptly: Bools
    smoothly: Bools


def best_runs(scores: Floats, penalty: float) -> Bools:
    """Mark the runs along the last axis that maximise Σ scores − `penalty` × their number.

    It is the Viterbi path of a chain with a sound and a faulty state. NaN is no evidence.
    """
    rows = np.ascontiguousarray(scores, float).reshape(-1, scores.shape[-1])
    return _viterbi(rows, float(penalty)).reshape(scores.shape)


@compiled
def _viterbi(scores: Floats, penalty: float) -> Bools:
    rows, length = scores.shape
    marked = np.zeros(scores.shape, np.bool_)
    opens, closes = np.empty(length, np.bool_), np.empty(length, np.bool_)
    for row in range(rows):
        inside, outside = -np.inf, 0.0
        for k in range(length):
            opens[k] = outside - penalty >= inside
            score = scores[row, k]
            inside = max(inside, outside - penalty) + (0.0 if np.isnan(score) else score)
            closes[k] = inside > outside
            outside = max(outside, inside)
        within = False
        for k in range(length - 1 if outside > 0 else -1, -1, -1):
            within = within or closes[k]
            marked[row, k] = within
            within = within and not opens[k]
    return marked


def spans(marked: Bools) -> Iterator[slice]:
    """Yield each run of a mask."""
    return (slice(*run) for run in runs_of(marked).tolist())


def grown(seeds: Bools, scores: Floats, penalty: float = constants.EDGE_PENALTY) -> Bools:
    """Return the best runs of `scores` that touch one of the `seeds`."""
    marked = best_runs(scores, penalty)
    for run in spans(marked):
        marked[run] = seeds[run].any()
    return marked


def median(values: Floats) -> Floats:
    """Return the median along the last axis, without NaN. It is many times quicker than NumPy's."""
    if values.shape[-1] == 0:
        return np.full(values.shape[:-1], np.nan)
    ordered = values.copy(order="C").reshape(-1, values.shape[-1])
    ordered.sort()
    count, rows = (ordered == ordered).sum(axis=1), np.arange(len(ordered))
    middle = ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]
    return middle.reshape(values.shape[:-1]) / 2


def scatter(residual: Floats) -> Floats:
    """Return the standard deviation of residuals, from their changes, which no shift moves."""
    found = median(np.abs(np.diff(residual))) / _MEDIAN_CHANGE
    low, high = constants.SCATTER_RANGE
    return np.fmax(np.fmin(found, high), low)


def evidence(excess: Floats, scale: Floats | float) -> Floats:
    """Return each day's evidence of a fault, given how far it lies beyond what is tolerated."""
    cap = constants.DAILY_EVIDENCE
    return np.minimum(np.maximum(excess / scale, -cap), cap)


def unrelated(changes: Floats, unshared: Floats) -> Bools:
    """Mark the runs on which each row's `changes` from day to day are not those of its reference.

    `unshared` are the changes less the reference's.
    """
    sizes = np.abs(changes) + np.abs(changes - unshared)
    scores = evidence(np.abs(unshared) - constants.UNRELATED_SHARE * sizes, 1)
    found = best_runs(scores - constants.UNRELATED_DEGREES, constants.UNRELATED_PENALTY)
    for row in np.flatnonzero(found.any(axis=1)):
        found[row] |= grown(found[row], scores[row], constants.UNRELATED_PENALTY)
        found[row] = maximum_filter1d(found[row], constants.EDGE_DAYS + 1)  # its ends are vague
    return found


def departures(
    residual: Floats, tolerance: Floats | float, scale: Floats | float, level_sd: float
) -> LevelRuns:
    """Find the runs on which a `residual`, by day, is over `tolerance` from its sound level.

    A fault may fill most of the days, so the sound level need not be the commonest. It is the most
    probable, when levels are N(0, `level_sd`²) and each run and each faulty day has a cost.
    """
    known = np.isfinite(residual)

    def beyond(level: float) -> Bools:
        scores = evidence(np.abs(residual - level) - tolerance, scale)
        return best_runs(scores, constants.RUN_PENALTY)

    def explained(start: float) -> tuple[float, float, Bools]:
        runs = _to_their_ends(beyond(start), residual - start, scale)
        level = float(median(residual[~runs])) if (known & ~runs).any() else start
        cost = (level / level_sd) ** 2 / 2 + constants.RECORD_COST * runs[known].mean()
        return cost + constants.RUN_COST * len(list(spans(runs))), level, runs

    # Each month's level is a candidate, if some other is far enough from it to be a fault.
    values = residual[known]
    months = np.array_split(values, max(len(values) // constants.SHORT_RUN_DAYS, 1))
    starts = [float(median(values)), *np.unique(np.round([median(m) for m in months])).tolist()]
    found = [explained(start) for start in starts]
    # A level between two others would hide the step between them.
    found = [one for one in found if one[2].any() or not found[0][2].any()]
    _, level, runs = min(found, key=lambda one: one[0])
    abrupt = np.zeros(len(residual), bool)
    for run in spans(runs):
        abrupt[run] = _is_abrupt(np.abs(residual - level), run)
    return LevelRuns(level, abrupt & known, runs & ~abrupt & known)


def _to_their_ends(runs: Bools, departure: Floats, scale: Floats | float) -> Bools:
    """Add the days at each end that are nearer to a run's level than to the sound one."""
    whole = runs.copy()
    for run in spans(runs):
        seeds = np.zeros(len(runs), bool)
        seeds[run] = True
        size, signed = median(np.abs(departure[run])), median(departure[run])
        one_way = np.abs(signed) > 0.9 * size
        toward = departure * np.sign(signed) if one_way else np.abs(departure)
        whole |= grown(seeds, evidence(toward - size / 2, scale))
    return whole


def _is_abrupt(sizes: Floats, run: slice) -> bool:
    before, within, after = (
        part[np.isfinite(part)] for part in (sizes[: run.start], sizes[run], sizes[run.stop :])
    )
    days = constants.EDGE_DAYS
    steps = [
        median(within[:days]) - median(before[-days:]),
        median(within[-days:]) - median(after[:days]),
    ]
    least = constants.STEP_SHARE * median(within)
    return len(within) <= constants.SHORT_RUN_DAYS or any(step > least for step in steps)
