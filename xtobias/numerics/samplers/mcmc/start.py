"""Getting chains to where the records allow them. None of this leaves the posterior as it is."""

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import compiled
from xtobias.numerics.constants import sampler as constants
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import Constraints
from xtobias.numerics.samplers.simd.lanes import LANES, load, store, where
from xtobias.numerics.samplers.simd.noise import uniform


def starting_points(prior: BandedGaussian, c: Constraints, rng: np.random.Generator) -> Floats:
    """Stretch the prior mean to the extremes, and scatter the chains about it, as (hour, lane)."""
    hours = len(prior.mean)
    knots = rng.standard_normal((hours // 4, LANES), np.float32)
    state = (
        np.repeat(knots, 4, axis=0)
        * np.sqrt(prior.variance * constants.STARTING_VARIANCE, dtype=np.float32)[:, None]
    )
    if len(c.step):
        least = np.minimum.reduceat(c.room, c.first_piece[:-1])
        tightest = np.flatnonzero(c.room == least[c.window])
        tightest = tightest[np.argsort(c.hour[tightest], kind="stable")]
        stretch = np.interp(np.arange(hours), c.hour[tightest], (c.sign * c.room)[tightest])
        state += stretch.astype(np.float32)[:, None]
    return state


@compiled
def carry(draws: Floats, lasting: Floats, index: int, c: Constraints, sd: Floats) -> None:
    """Start round `index` from the one before, moved with the change in its `lasting` errors.

    Both are shaped (round, hour, lane). An hour moves less the nearer it is to a record's band, on
    the scale of its conditional `sd`, and never enters one: so every record is still met. Left
    behind, the chains would swing about their new mean, and spread too wide.
    """
    step, highest, lowest = c.step.max() if len(c.step) else 0, c.highest, c.lowest
    earlier, later, old, new = draws[index - 1], draws[index], lasting[index - 1], lasting[index]
    for hour in range(len(later)):
        value = load(earlier, hour)
        clear = max(min(highest[hour] - value, value - lowest[hour]) - step, 0)
        share = min(clear * (1 / (constants.CARRY_SDS * sd[hour])), 1)
        most, change = clear * constants.CARRY_SHARE, (load(new, hour) - load(old, hour)) * share
        store(later, hour, value + min(max(change, 0 - most), most))


@compiled
def repair(
    state: Floats, c: Constraints, streams: Ints, windows: Ints, start: int, stop: int
) -> None:
    """Make every chain meet the conditions of `windows`, by the least change.

    Hours from `start` to `stop` are changed in preference to others, unless one of those all but
    holds the extreme: a bridge may have allowed it a larger excess. A changed hour lands anywhere
    in the band that rounds to the record, as no move would stir it within a fine band.
    """
    holds_extreme = np.zeros(state.shape, np.bool_)
    chance = np.empty((1, LANES), np.float32)
    for w in windows:
        store(chance, 0, uniform(streams) * 0.98 + 0.01)
        for p in range(c.first_piece[w], c.first_piece[w + 1]):
            hour = c.hour[p]
            low, high, value = c.lowest[hour], c.highest[hour], load(state, hour)
            margin = load(chance, 0) * min(c.step[w], high - low)
            value = where(value < low, margin + low, value)
            store(state, hour, where(value > high, high - margin, value))
    for w in windows:
        step = c.step[w]
        store(chance, 0, uniform(streams) * 0.98 + 0.01)
        for lane in range(LANES):
            best, least = -1, np.inf
            for p in range(c.first_piece[w], c.first_piece[w + 1]):
                hour, sign = c.hour[p], c.sign[p]
                gap = c.room[p] - sign * state[hour, lane]
                if gap < step + 0.9 * c.excess_bound[p]:
                    best, least = p, 0.0
                    break
                limit = c.highest[hour] if sign > 0 else -c.lowest[hour]
                able = limit > c.room[p] - 0.75 * step and not holds_extreme[hour, lane]
                may_move = start <= hour < stop or gap < step + 2 * c.excess_bound[p]
                cost = gap if may_move else gap + 1000
                if able and cost < least:
                    best, least = p, cost
            if best < 0:
                continue
            hour, sign = c.hour[best], c.sign[best]
            holds_extreme[hour, lane] = True
            if least > 0:
                top = c.highest[hour] if sign > 0 else -c.lowest[hour]
                bottom = max(c.room[best] - step, c.lowest[hour] if sign > 0 else -c.highest[hour])
                state[hour, lane] = sign * (bottom + (top - bottom) * chance[0, lane])
