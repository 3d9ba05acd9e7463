"""The compiled Metropolis moves. `sweep` and `swap` preserve the posterior; `repair` does not.

`state` holds every chain's departure from the prior mean, shaped (hour, lane).
"""

from typing import NamedTuple

import numpy as np

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import compiled, inlined
from xtobias.numerics.samplers.constraints import Constraints
from xtobias.numerics.samplers.simd.lanes import LANES, Lanes, anywhere, load, spread, store, where
from xtobias.numerics.samplers.simd.noise import fill_normal, log, uniform

_NOISE_ROWS = 32


class Conditionals(NamedTuple):
    """Each hour given all others: its mean is `offset` + `weights` × three blocks of hours."""

    weights: Floats
    sd: Floats
    offset: Floats


class Products(NamedTuple):
    """The chances that a window's other pieces stay under its band's top, and under its bottom.

    The likelihood of the record is the first less the second. Row 2k is for the top and row
    2k + 1 for the bottom: of the pieces swept so far in window k, or of those after piece k.
    """

    before: Floats
    after: Floats


@inlined
def chance_below(gap: Lanes, per_bound: float) -> Lanes:
    """Return the chance that an excess is smaller than `gap`."""
    rest = min(max(1 - gap * per_bound, 0), 1)
    squared = rest * rest
    return 1 - squared * squared


@inlined
def _conditional_mean(state: Floats, weights: Floats, offset: Floats, hour: int) -> Lanes:
    block = weights.shape[1] // 3
    first = (hour // block - 1) * block
    row = weights[hour]
    # Four sums keep the processor's multipliers busy. Unsigned indices need no check for sign.
    a, b, c, d = load(offset, hour), spread(0), spread(0), spread(0)
    for k in range(max(0, -first), min(3 * block, len(state) - first), 4):
        a = a + load(state, first + k) * row[np.uintp(k)]
        b = b + load(state, first + k + 1) * row[np.uintp(k + 1)]
        c = c + load(state, first + k + 2) * row[np.uintp(k + 2)]
        d = d + load(state, first + k + 3) * row[np.uintp(k + 3)]
    return (a + b) + (c + d)


@compiled
def conditional_means(state: Floats, prior: Conditionals, hours: Ints) -> Floats:
    """Return the mean of each of `hours` given all the others."""
    weights, _, offset = prior
    means = np.empty((len(hours), LANES), np.float32)
    for k in range(len(hours)):
        store(means, k, _conditional_mean(state, weights, offset, hours[k]))
    return means


@compiled
def open_window(state: Floats, c: Constraints, products: Products, piece: int) -> None:
    """Work out the products for a sweep that enters a window at `piece`."""
    window = c.window[piece]
    step, (before, after) = c.step[window], products
    hours, sign, room, bound = c.hour, c.sign[piece], c.room, c.excess_bound
    top, bottom = spread(1), spread(1)
    for p in range(c.first_piece[window + 1] - 1, c.first_piece[window] - 1, -1):
        if p >= piece:
            store(after, 2 * p, top)
            store(after, 2 * p + 1, bottom)
        if p == piece:
            top, bottom = spread(1), spread(1)
        else:
            gap, per_bound = room[p] - load(state, hours[p]) * sign, 1 / bound[p]
            top = top * chance_below(gap, per_bound)
            bottom = bottom * chance_below(gap - step, per_bound)
    store(before, 2 * window, top)
    store(before, 2 * window + 1, bottom)


@compiled
def sweep(
    state: Floats,
    prior: Conditionals,
    c: Constraints,
    products: Products,
    streams: Ints,
    spans: Ints,
    relaxation: float,
) -> None:
    """Update in turn each hour of each (start, stop) span.

    With m and s the hour's conditional mean and sd under the prior, and α the `relaxation`, the
    proposal is x′ = m + α (x − m) + s √(1 − α²) z (Adler 1981). It is reversible under the prior,
    so Metropolis accepts it with probability min(1, L(x′) / L(x)), for the records' likelihood L.
    """
    weights, sd, offset = prior
    before, after = products
    first_piece, steps, windows, _, signs, _, rooms, bounds, first_at_hour, by_hour, _, _ = c
    noise = np.empty((_NOISE_ROWS, LANES), np.float32)
    innovation = np.float32(np.sqrt(1 - relaxation**2))
    for span in range(len(spans)):
        start, stop = spans[span, 0], spans[span, 1]
        for hour in range(start, stop):
            turn = (hour - start) % _NOISE_ROWS
            if turn == 0:
                fill_normal(streams, noise)
            old = load(state, hour)
            mean = _conditional_mean(state, weights, offset, hour)
            new = mean + (old - mean) * relaxation + load(noise, turn) * (innovation * sd[hour])

            # Most hours lie too far from an extreme, in every lane, for its record to care.
            ratio, matters = spread(1), False
            for k in range(first_at_hour[hour], first_at_hour[hour + 1]):
                p = by_hour[k]
                w = windows[p]
                if hour == start or p == first_piece[w]:
                    open_window(state, c, products, p)
                was, will_be = rooms[p] - old * signs[p], rooms[p] - new * signs[p]
                step, per_bound = steps[w], 1 / bounds[p]
                if anywhere(min(was, will_be) < step + bounds[p]):
                    top = load(before, 2 * w) * load(after, 2 * p)
                    bottom = load(before, 2 * w + 1) * load(after, 2 * p + 1)
                    ratio = ratio * _likelihood(will_be, step, per_bound, top, bottom)
                    ratio = ratio / max(_likelihood(was, step, per_bound, top, bottom), 1e-30)
                    matters = True
            if matters:
                new = where(uniform(streams) < ratio, new, old)
                for k in range(first_at_hour[hour], first_at_hour[hour + 1]):
                    p = by_hour[k]
                    w = windows[p]
                    gap, per_bound = rooms[p] - new * signs[p], 1 / bounds[p]
                    store(before, 2 * w, load(before, 2 * w) * chance_below(gap, per_bound))
                    bottom = load(before, 2 * w + 1) * chance_below(gap - steps[w], per_bound)
                    store(before, 2 * w + 1, bottom)
            store(state, hour, new)


@inlined
def _likelihood(gap: Lanes, step: float, per_bound: float, top: Lanes, bottom: Lanes) -> Lanes:
    return top * chance_below(gap, per_bound) - bottom * chance_below(gap - step, per_bound)


@compiled
def swap(state: Floats, prior: Conditionals, c: Constraints, streams: Ints, pairs: Ints) -> None:
    """Propose that each pair of pieces of one window exchange their temperatures.

    This moves an extreme to another hour in one step, however fine the recording step is. It is
    for hourly extremes only, where an exchange leaves the window's own condition as it was.
    """
    weights, sd, offset = prior
    _, steps, windows, hours, signs, bases, rooms, _, first_at_hour, by_hour, _, _ = c
    block = weights.shape[1] // 3
    for pair in range(len(pairs)):
        p, q = pairs[pair, 0], pairs[pair, 1]
        i, j = hours[p], hours[q]
        a, b = load(state, i), load(state, j)
        change = b - a + signs[p] * (bases[q] - bases[p])
        from_i = a - _conditional_mean(state, weights, offset, i)
        from_j = b - _conditional_mean(state, weights, offset, j)
        column = j - (i // block - 1) * block
        weight = weights[i, column] if 0 <= column < 3 * block else np.float32(0)
        cost_i = (from_i + change * (0.5 + weight)) * (1 / sd[i] ** 2)
        cost = change * (cost_i - (from_j - change * 0.5) * (1 / sd[j] ** 2))
        accept = log(uniform(streams)) + cost < 0

        # A window that holds only one of the two hours must not notice the exchange.
        for hour, partner, old, new in ((i, j, a, a + change), (j, i, b, b - change)):
            for k in range(first_at_hour[hour], first_at_hour[hour + 1]):
                other = by_hour[k]
                twin = other + partner - hour
                if not (0 <= twin < len(windows) and windows[twin] == windows[other]):
                    bottom = rooms[other] - steps[windows[other]]
                    accept = accept & (max(old * signs[other], new * signs[other]) < bottom)
        store(state, i, where(accept, a + change, a))
        store(state, j, where(accept, b - change, b))


@compiled
def repair(
    state: Floats, c: Constraints, streams: Ints, windows: Ints, start: int, stop: int
) -> None:
    """Make every chain meet the conditions of `windows`, by the least change. This is no move.

    Hours from `start` to `stop` are changed in preference to others. A changed hour lands anywhere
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
                cost = gap if start <= hour < stop else gap + 1000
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
