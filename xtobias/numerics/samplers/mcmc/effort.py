"""Deciding where the chains need more work, and which jumps to propose there."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.compiled import compiled, vectorised
from xtobias.numerics.constants import sampler as constants
from xtobias.numerics.samplers.constraints import Constraints, ranges
from xtobias.numerics.samplers.simd.lanes import LANES, load, spread, store, where

# Over whole long chains R-hat would be near one, however alike successive rounds were.
STRETCH = 3


def disagreement(draws: Floats, c: Constraints, windows: Ints) -> tuple[Floats, Ints]:
    """Return how far the chains differ in each window, and which pieces hold its extreme.

    That is the largest R-hat, over stretches of a few rounds, of four summaries: the extreme's
    hour, less an allowance, the peak of either half of the window, and its mean. The pieces are
    shaped (window, draw).
    """
    summaries, rounds = _summaries(draws, c, windows), len(draws)
    holders = summaries[0].reshape(len(windows), rounds * LANES).astype(int)
    starts = np.linspace(0, rounds - STRETCH, rounds // STRETCH).astype(int)
    within, between = _variances(summaries.reshape(-1, rounds, LANES), starts).reshape(2, 4, -1)
    floor = np.array([constants.HOUR_RESOLUTION, *[constants.RHAT_RESOLUTION] * 3])[:, None] ** 2
    rhat = np.sqrt((within * (STRETCH - 1) / STRETCH + between + floor) / (within + floor))
    rhat[0] -= constants.HOUR_ALLOWANCE
    return rhat.max(axis=0), c.first_piece[windows, None] + holders


@vectorised
def _variances(series: Floats, starts: Ints) -> Floats:
    """Return the variances within and between the stretches of each (round, lane) series."""
    result, count = np.empty((2, len(series))), len(starts) * LANES
    for k in range(len(series)):
        within = total = squares = np.float32(0)
        for start in starts:
            rounds, origin = series[k, start:], series[k, 0, 0]
            for lane in range(LANES):
                mean = np.float32(0)
                for r in range(STRETCH):
                    mean += (rounds[r, lane] - origin) * np.float32(1 / STRETCH)
                for r in range(STRETCH):
                    within += (rounds[r, lane] - origin - mean) ** 2
                total, squares = total + mean, squares + mean**2
        result[0, k] = within / (count * (STRETCH - 1))
        result[1, k] = (squares - total**2 / count) / (count - 1)
    return result


@compiled
def _summaries(draws: Floats, c: Constraints, windows: Ints) -> Floats:
    rounds, hours, rooms = len(draws), c.hour, c.room
    out = np.empty((4, len(windows), rounds, LANES), np.float32)
    rows, series = out.reshape(-1, LANES), draws.reshape(-1, LANES)
    for r in range(rounds):
        for k, w in enumerate(windows):
            first, length = c.first_piece[w], c.first_piece[w + 1] - c.first_piece[w]
            sign, origin = c.sign[first], r * draws.shape[1] + hours[first]
            holder, total, early, late = spread(0), spread(0), spread(-np.inf), spread(-np.inf)
            for j in range(length):
                height = load(series, origin + j) * sign - rooms[np.uintp(first + j)]
                holder, total = where(height > max(early, late), j, holder), total + height
                if 2 * j < length - 1 or length == 1:
                    early = max(early, height)
                if 2 * j >= length - 1:
                    late = max(late, height)
            for kind, summary in enumerate((holder, early, late, total / length)):
                store(rows, (kind * len(windows) + k) * rounds + r, summary)
    return out


def hours_near(c: Constraints, pieces: Ints) -> Bools:
    """Mark the hours within a margin of some pieces."""
    marked = np.zeros(len(c.lowest), bool)
    marked[c.hour[pieces]] = True
    return maximum_filter1d(marked, 2 * constants.MARGIN_HOURS + 1)


def jumps_between(holders: Ints, count: int, free: Bools, rng: np.random.Generator) -> Ints:
    """Propose up to `count` jumps for each window, between pieces that hold its extreme.

    `holders` are shaped (window, draw), and `free` marks the pieces that may move. Each piece is
    chosen by the square root of its frequency, so that a chain alone in a rare mode gets away.
    """
    times = np.bincount(holders.ravel())
    pieces = np.flatnonzero(times)
    cumulative = np.append(0, np.cumsum(times[pieces] ** 0.5))
    low = cumulative[np.searchsorted(pieces, holders.min(axis=1))]
    high = cumulative[np.searchsorted(pieces, holders.max(axis=1)) + 1]
    # The same numbers as `rng.uniform`, which is slow with arrays for bounds.
    points = (low + (high - low) * rng.random((2, count, len(holders)))).reshape(2, -1)
    p, q = pieces[np.searchsorted(cumulative[1:-1], points, side="right")]
    p, q = np.minimum(p, q), np.maximum(p, q)
    # Sweeps carry an extreme over a short distance by themselves.
    worthwhile = (rng.random(len(p)) * constants.FAR_HOURS**2 < (q - p) ** 2) & free[p] & free[q]
    return np.column_stack([p, q, np.minimum(q - p, constants.JUMP_REACH)])[worthwhile]


class Contenders:
    """The pieces that may hold each sharp record's extreme, ranked by the prior.

    A record is sharp if an hour's proposal seldom lands in its band, so that sweeps cannot pass the
    extreme from one hour to the next.
    """

    def __init__(self, c: Constraints, sd: Floats, free: Bools) -> None:
        band = c.step[c.window] + c.excess_bound
        sharp = np.bincount(c.window, band - constants.SHARP_SDS * sd[c.hour]) < 0
        pieces = np.flatnonzero(free & sharp[c.window])
        self.ranked = pieces[np.lexsort((c.room[pieces], c.window[pieces]))]
        counts = np.bincount(c.window[pieces], minlength=len(c.step))
        window, _ = ranges(0 * counts, np.rint(counts / constants.HOURS_PER_SWAP).astype(int))
        self.first = (np.cumsum(counts) - counts)[window]
        self.count = counts[window]

    def swaps(self, times: int, rng: np.random.Generator) -> Ints:
        """Return jumps with a reach of 1, mostly among the best ranked, for so many sweeps."""
        chance = rng.random((2, times, len(self.first)))
        ranks = (chance * chance * chance * (self.count - 1)).astype(int)
        ranks[1] += ranks[1] >= ranks[0]
        p, q = self.ranked[self.first + ranks].transpose(0, 2, 1).reshape(2, -1)
        return np.column_stack([np.minimum(p, q), np.maximum(p, q), np.ones_like(p)])
