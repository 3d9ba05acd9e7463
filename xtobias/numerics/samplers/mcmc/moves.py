"""The compiled moves. Each leaves the posterior as it is.

`tests/samplers/plain_moves.py` does the same for one chain, in a few lines of NumPy.

For speed, indices are unsigned, which spares a check of their sign, and arrays are taken out of
their tuples once, which spares counting references to them.
"""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.compiled import compiled, inlined
from xtobias.numerics.samplers.constraints import Constraints
from xtobias.numerics.samplers.simd.lanes import LANES, Lanes, anywhere, load, spread, store, where
from xtobias.numerics.samplers.simd.noise import fill_normal, log, uniform
from xtobias.numerics.samplers.simd.rows import empty_rows

NOISE_ROWS = 32
# What a sweep keeps for each piece, and in its first piece's place for each window.
_AFTER, _TOP, _SHORT, _BEFORE, _KEPT, _PROPOSED, _ENTRIES = range(7)
# A chance is never below the first, so that it can divide. A likelihood below the second is zero.
_TINY, _LEAST = 1e-30, 1e-25
# As good as zero, and one instruction cheaper to clip to.
_TINY_ROOT = 1e-6


class ChainState(NamedTuple):
    """The chains' hours, shaped (hour, lane), and their random number generators.

    `departure` is from the prior mean, and is what the records judge. `residual` is that less each
    chain's lasting errors, and is what the prior judges. It has a block of zeros at either end.
    """

    departure: Floats
    residual: Floats
    streams: Ints


class Conditionals(NamedTuple):
    """The precision as a sweep reads it, which takes half the work of its whole rows.

    Each hour's row has its entries for each group of the block before, and then for its own block.
    `group` numbers the hours of a block.
    """

    rows: Floats
    group: Ints


class Places(NamedTuple):
    """Each piece's `row` in a sweep's table, which has so many `rows`."""

    row: Ints
    rows: int


@inlined
def chances_below(gap: Lanes, step: float, bound: float) -> tuple[Lanes, Lanes]:
    """Return the chances that an excess is smaller than `gap`, and than a `step` less."""
    per_bound = np.float32(1) / bound
    over_top = max(1 - gap * per_bound, _TINY_ROOT)
    over_bottom = max(1 - (gap - step) * per_bound, _TINY_ROOT)
    over_top, over_bottom = over_top * over_top, min(over_bottom * over_bottom, 1)
    return max(1 - over_top * over_top, _TINY), 1 - over_bottom * over_bottom


@compiled
def _row_times(rows: Floats, row: int, series: Floats, first: int) -> Lanes:
    """Return ``rows[row] @ series[first:]``. Four sums keep the processor's multipliers busy."""
    a, b, c, d = spread(0), spread(0), spread(0), spread(0)
    for k in range(0, rows.shape[1], 4):
        a = a + load(series, first + k) * rows[uintp(row), uintp(k)]
        b = b + load(series, first + k + 1) * rows[uintp(row), uintp(k + 1)]
        c = c + load(series, first + k + 2) * rows[uintp(row), uintp(k + 2)]
        d = d + load(series, first + k + 3) * rows[uintp(row), uintp(k + 3)]
    return (a + b) + (c + d)


@compiled
def _gather(residual: Floats, first: int, group: Ints, around: Floats) -> None:
    """Lay out the sums of the block before hour `first`, and then its own block."""
    block, total = len(group), spread(0)
    for i in range(block):
        value = load(residual, first + i)
        total = total + value if i and group[uintp(i)] == group[uintp(i - 1)] else value
        store(around, group[uintp(i)], total)
        store(around, len(around) - block + i, load(residual, first + block + i))


@compiled
def _from_next_block(rows: Floats, residual: Floats, first: int, block: int, group: int) -> Lanes:
    """Return the part of Q r that the block from hour `first` gives to one `group` before it."""
    a, b, k = spread(0), spread(0), uintp(group)
    for hour in range(first, min(first + block, len(rows)), 2):
        a = a + load(residual, block + hour) * rows[uintp(hour), k]
        b = b + load(residual, block + hour + 1) * rows[uintp(hour + 1), k]
    return a + b


@compiled
def draw_together(state: ChainState, precision: Floats, hours: Ints, factor: Floats) -> None:
    """Draw some `hours` from the prior, given all others: x′ = x + L⁻ᵀ (z − L⁻¹ Q r).

    L Lᵀ is the precision among them, and `factor[j, k]` is L's element (j + k, j).
    """
    x, residual, streams = state
    block, count, width = precision.shape[1] // 3, len(hours), factor.shape[1]
    change = np.zeros((count, LANES), np.float32)
    noise = np.empty((count + count % 2, LANES), np.float32)
    fill_normal(streams, noise)
    for j, hour in enumerate(hours):
        slope = _row_times(precision, hour, residual, hour // block * block)
        white = (load(change, j) - slope) / factor[j, 0]
        for k in range(1, min(width, count - j)):
            store(change, j + k, load(change, j + k) - white * factor[uintp(j), uintp(k)])
        store(change, j, white + load(noise, j))
    for j in range(count - 1, -1, -1):
        step = load(change, j)
        for k in range(1, min(width, count - j)):
            step = step - load(change, j + k) * factor[uintp(j), uintp(k)]
        step = step / factor[j, 0]
        store(change, j, step)
        store(x, hours[j], load(x, hours[j]) + step)
        store(residual, block + hours[j], load(residual, block + hours[j]) + step)


@compiled
def sweep(
    state: ChainState,
    conditionals: Conditionals,
    c: Constraints,
    places: Places,
    spans: Ints,
    relaxations: Floats,
) -> None:
    """In each (start, stop) span, update each hour in turn, once for each of the `relaxations`.

    With m and s the hour's conditional mean and sd under the prior, and α the relaxation, the
    proposal is x′ = m + α (x − m) + s √(1 − α²) z (Adler 1981). It is reversible under the prior,
    so Metropolis accepts it with probability min(1, L(x′) / L(x)), for the records' likelihood L.

    Let `top` be the chance that a piece's peak is under the top of its record's band, and `short`
    the chance that it then falls short of the band. A window's likelihood is Π top × (1 − Π short),
    so the other pieces matter only by their Π short. That is kept as two running products, before
    and after the piece, in a table where each piece has one of the `places`.
    """
    x, residual, streams = state
    first_piece, steps, windows, _, signs, _, rooms, bounds, first_at_hour, by_hour, _, _ = c
    precision, group = conditionals
    block, sums = len(group), group[-1] + 1
    around, later = empty_rows(sums + block), spread(0)
    place, rows = places
    table = empty_rows(_ENTRIES * rows)
    was_near, touched = np.empty(rows, np.bool_), np.empty(rows, uintp)
    noise, turn = empty_rows(NOISE_ROWS), NOISE_ROWS
    for span in range(len(spans)):
        start, stop = spans[span, 0], spans[span, 1]
        for relaxation in relaxations:
            pull, innovation = np.float32(relaxation - 1), np.float32(np.sqrt(1 - relaxation**2))
            first = start // block * block
            for hour in range(start, stop):
                if hour == first + block:
                    first = hour
                i = hour - first
                if hour == start or i == 0:
                    _gather(residual, first, group, around)
                if hour == start or i == 0 or group[uintp(i)] != group[uintp(i - 1)]:
                    later = _from_next_block(precision, residual, first + block, block, group[i])
                variance = np.float32(1) / precision[uintp(hour), uintp(sums + i)]
                change = (_row_times(precision, hour, around, 0) + later) * (pull * variance)
                if innovation > 0:
                    if turn == NOISE_ROWS:
                        fill_normal(streams, noise)
                        turn = 0
                    change = change + load(noise, turn) * (innovation * np.sqrt(variance))
                    turn += 1
                new = load(x, hour) + change

                was, will_be, count = spread(1), spread(1), 0
                for k in range(first_at_hour[uintp(hour)], first_at_hour[uintp(hour + 1)]):
                    p = by_hour[uintp(k)]
                    w, row, sign = uintp(windows[uintp(p)]), place[uintp(p)], signs[uintp(p)]
                    step, opening = steps[w], first_piece[w]
                    own = _ENTRIES * (row + opening - p)
                    if hour == start or p == opening:
                        product = spread(1)
                        for q in range(first_piece[w + uintp(1)] - 1, opening - 1, -1):
                            gap = rooms[uintp(q)] - load(x, hour + q - p) * sign
                            at, bound = _ENTRIES * (row + q - p), bounds[uintp(q)]
                            store(table, at + _AFTER, product)
                            was_near[uintp(row + q - p)] = near = anywhere(gap < step + bound)
                            if near:
                                top, bottom = chances_below(gap, step, bound)
                                short = bottom / top
                                store(table, at + _TOP, top)
                                store(table, at + _SHORT, short)
                                product = product * short
                            if q == p:
                                product = spread(1)
                        store(table, own + _BEFORE, product)

                    # Over half of the pieces are too far from the record, in every lane, to count.
                    gap, bound, at = rooms[uintp(p)] - new * sign, bounds[uintp(p)], _ENTRIES * row
                    if was_near[uintp(row)]:
                        old_top, old_short = load(table, at + _TOP), load(table, at + _SHORT)
                    elif anywhere(gap < step + bound):
                        old_top, old_short = spread(1), spread(1)
                    else:
                        continue
                    top, bottom = chances_below(gap, step, bound)
                    before = load(table, own + _BEFORE)
                    others = before * load(table, at + _AFTER)
                    was = was * (old_top * (1 - others * old_short))
                    will_be = will_be * (top - others * bottom)
                    store(table, own + _KEPT, before * old_short)
                    store(table, own + _PROPOSED, before * bottom / top)
                    touched[uintp(count)] = own
                    count += 1
                if count:
                    accept = uniform(streams) * was + _LEAST < will_be
                    change = where(accept, change, 0)
                    for k in range(count):
                        at = np.intp(touched[k])
                        # Were it kept in place, this would be a masked store: slow on AMD.
                        kept = load(table, at + _KEPT)
                        store(table, at + _BEFORE, where(accept, load(table, at + _PROPOSED), kept))
                store(x, hour, load(x, hour) + change)
                moved = load(around, sums + i) + change
                store(around, sums + i, moved)
                store(residual, block + hour, moved)


def table_places(c: Constraints) -> Places:
    """Give each piece a row of a small table, such that no two windows that overlap share one."""
    first, lengths = c.hour[c.first_piece[:-1]], np.diff(c.first_piece)
    order = np.argsort(first, kind="stable")
    rank = np.argsort(order)
    slots = np.max(np.searchsorted(first[order], first + lengths) - rank, initial=1)
    start = rank % slots * lengths.max(initial=0)
    row = (start - c.first_piece[:-1])[c.window] + np.arange(len(c.window))
    return Places(row, int(row.max(initial=0)) + 1)


@compiled
def jump(
    state: ChainState, precision: Floats, c: Constraints, jumps: Ints, free: tuple[int, int]
) -> None:
    """Propose to carry a window's extreme from one hour to another, with the hours around it.

    Each row of `jumps` has two pieces of one window, the earlier first, and a reach. The direction
    d is a tent of that reach at the first, less one at the second, within the `free` hours. Along
    x + t d the record bounds t on both sides, and the proposal is the mirror image within those
    bounds (Neal 2003, section 6). With a reach of 1 the two hours trade places, however fine the
    recording step is.
    """
    x, residual, streams = state
    first_piece, _, windows, hours, signs, _, rooms, _, _, _, _, _ = c
    block = precision.shape[1] // 3
    d, row = np.empty(len(x), np.float32), np.empty(len(residual), np.float32)
    for index in range(len(jumps)):
        p, q, reach = jumps[index, 0], jumps[index, 1], jumps[index, 2]
        i, j, w, sign = hours[p], hours[q], windows[p], signs[p]
        start, stop = max(i - reach + 1, free[0]), min(j + reach, free[1])
        first, last = start // block * block, (stop - 1) // block * block + 3 * block
        row[first:last] = 0
        up, down = spread(np.inf), spread(np.inf)
        for hour in range(start, stop):
            size = np.float32(
                (max(reach - abs(hour - i), 0) - max(reach - abs(hour - j), 0)) / reach
            )
            d[uintp(hour)] = size
            if size == 0:
                continue
            at = hour // block * block
            for k in range(3 * block):
                row[uintp(at + k)] += size * precision[uintp(hour), uintp(k)]
            if first_piece[w] <= p + hour - i < first_piece[w + 1]:
                limit = (rooms[p + hour - i] - load(x, hour) * sign) * (1 / abs(size))
                up, down = (min(up, limit), down) if size > 0 else (up, min(down, limit))
        t = (up - down) * sign

        curvature = 0.0
        for hour in range(start, stop):
            curvature += d[uintp(hour)] * row[uintp(block + hour)]
        slope = _row_times(row[None, first:last], 0, residual, first)
        ratio = _likelihood_ratio(x, c, d, t, start, stop)
        needed = log(uniform(streams)) + t * (slope + t * (curvature / 2))
        t = where((ratio > _LEAST) & (needed < log(ratio)), t, 0)
        for hour in range(start, stop):
            change = t * d[uintp(hour)]
            store(x, hour, load(x, hour) + change)
            store(residual, block + hour, load(residual, block + hour) + change)


@inlined
def _likelihood_ratio(
    x: Floats, c: Constraints, d: Floats, t: Lanes, start: int, stop: int
) -> Lanes:
    """Return L(x + t d) / L(x), for a direction that is zero but from `start` to `stop`."""
    first_piece, steps, windows, _, signs, _, rooms, bounds, first_at_hour, by_hour, _, _ = c
    ratio = spread(1)
    for k in range(first_at_hour[start], first_at_hour[stop]):
        p = by_hour[uintp(k)]
        w = windows[uintp(p)]
        if k >= first_at_hour[start + 1] and p > first_piece[uintp(w)]:
            continue  # this window has been met at an earlier hour
        step, sign, to_hour = steps[w], signs[p], c.hour[p] - p
        top, bottom, new_top, new_bottom = spread(1), spread(1), spread(1), spread(1)
        for q in range(first_piece[w], first_piece[w + 1]):
            hour, bound = q + to_hour, bounds[uintp(q)]
            gap = rooms[uintp(q)] - load(x, hour) * sign
            new_gap = gap - t * (sign * d[uintp(hour)]) if start <= hour < stop else gap
            if anywhere(min(gap, new_gap) < step + bound):
                old, new = chances_below(gap, step, bound), chances_below(new_gap, step, bound)
                top, bottom = top * old[0], bottom * old[1]
                new_top, new_bottom = new_top * new[0], new_bottom * new[1]
        ratio = ratio * (new_top - new_bottom) / max(top - bottom, 1e-4 * _LEAST)
    return ratio
