"""Describing each day by the readings around it, and reading the archive in the same windows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xtobias.numerics.archive.pool import DAYS_BEFORE, SPAN_DAYS, Pool
from xtobias.numerics.common.arrays import Bools, Floats, Ints
from xtobias.numerics.common.compiled import vectorised
from xtobias.numerics.common.running import running_mean
from xtobias.numerics.constants import archive as constants
from xtobias.numerics.samplers.constraints import Extremes

# Tx and Tn of the windows that end on the second to the fifth day of a span.
SLOTS = 2 * (SPAN_DAYS - 1)


class Features(NamedTuple):
    """Readings shaped (day, slot), each in the `window` that has this number, or absent.

    `archived`, shaped (window, span), is what each span of the pool gives in that window.
    `centre` is the middle of each window, in hours from the start of the span.
    """

    value: Floats
    present: Bools
    window: Ints
    archived: Floats
    centre: Floats


def features(pool: Pool, extremes: Extremes, days: int, excess: Floats | None) -> Features:
    """Lay out readings whose times count from the first of `days`.

    `excess` is how far a real thermometer passes the hourly maximum and minimum, if this is one.
    """
    first, stop = extremes.held_hours(continuous=excess is not None)
    last_day = (stop - 1) // 24
    inside = np.flatnonzero((last_day >= -1) & (last_day < days + DAYS_BEFORE))
    by_day = np.full((days + SPAN_DAYS - 2, 2), -1)
    by_day[last_day[inside] + 1, (extremes.sign[inside] < 0).astype(int)] = inside
    reading = np.hstack([by_day[k : days + k] for k in range(SPAN_DAYS - 1)])

    origin = 24 * (np.arange(days)[:, None] - DAYS_BEFORE)
    first, stop = (np.append(hours, 0)[reading] - origin for hours in (first, stop))
    present = (reading >= 0) & (first >= 0)
    sign = np.broadcast_to(np.resize([1, -1], SLOTS), reading.shape)
    codes = ((first * 256 + stop) * sign)[present]
    _, example, distinct = np.unique(codes, return_index=True, return_inverse=True)
    window = np.zeros(reading.shape, int)
    window[present] = distinct
    first, stop, sign = (part[present][example] for part in (first, stop, sign))
    archived = _read(pool.hours, pool.start, first, stop, sign)
    if excess is not None:
        archived += np.where(sign > 0, excess[0], -excess[1]).astype(np.float32)[:, None]
    if not present.any():
        archived = np.zeros((1, len(pool.start)), np.float32)
        first = stop = np.zeros(1, int)
    value = np.where(present, np.append(extremes.value, 0)[reading], 0)
    return Features(value.astype(np.float32), present, window, archived, (first + stop) / 2)


@vectorised
def _read(hours: Floats, starts: Ints, first: Ints, stop: Ints, sign: Ints) -> Floats:
    result = np.empty((len(first), len(starts)), np.float32)
    for span in range(len(starts)):
        for k in range(len(first)):
            towards, highest = np.float32(sign[k]), np.float32(-1e9)
            for hour in range(starts[span] + first[k], starts[span] + stop[k]):
                highest = max(highest, towards * hours[np.uintp(hour)])
            result[k, span] = towards * highest
    return result


def composites(own: Extremes, ends: Floats, values: Floats, nearness: Floats) -> Sequence[Extremes]:
    """Average daily neighbours into one record for each class of hours unlike the target's.

    `ends` and `values` are shaped (neighbour, day, Tx or Tn), with times as in `own`. Each
    neighbour is first brought to the target's running level. Those that read within a few hours of
    the target repeat what it knows, and are left out.
    """
    days = ends.shape[1]
    classes: list[list[Extremes]] = [[] for _ in range(constants.HOUR_CLASSES)]
    for element, sign in enumerate((1, -1)):
        same = own.take(own.sign == sign)
        if len(same) == 0:
            continue
        same = same.take(np.argsort(same.end))
        end, value = ends[..., element], values[..., element]
        known = np.isfinite(end + value)
        end = np.where(known, end, 0)
        before = same.end[(np.searchsorted(same.end, end, "right") - 1).clip(0)]
        near = np.abs(end - before) < 24 * constants.LEVEL_DAYS
        apart = np.where(known & near, value - np.interp(end, same.end, same.value), np.nan)
        value = value - running_mean(apart, constants.LEVEL_DAYS, axis=1)
        kind = np.round((end - before) % 24 * (constants.HOUR_CLASSES + 1) / 24)
        # The target's reading that each one follows, so that one class's readings meet in a slot.
        slot = ((end - (end - before) % 24) // 24).astype(int).clip(0, days - 1)
        for k, parts in enumerate(classes, start=1):
            member = known & near & (kind == k) & np.isfinite(value)
            weight = np.broadcast_to(nearness[:, None], member.shape)[member]
            total, time, mean = (
                np.bincount(slot[member], weight * part, days)
                for part in (1, end[member], value[member])
            )
            has = total > 0
            ends_at = np.round(time[has] / total[has])
            signs = np.full(len(ends_at), float(sign))
            parts.append(
                Extremes(ends_at - 24.0, 1.0 * ends_at, mean[has] / total[has], 0 * signs, signs)
            )
    joined = [sum(parts[1:], parts[0]) for parts in classes if parts]
    return [extremes for extremes in joined if len(extremes) > constants.LEVEL_DAYS]
