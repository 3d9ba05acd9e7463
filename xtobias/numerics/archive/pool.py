"""Laying out an archive for one target: on its solar time, with its range, and with no level."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xtobias.numerics.archive.sample import SEGMENT_HOURS, Archive
from xtobias.numerics.common.arrays import Floats, Ints

# A day is seen in a span with the two days before it and the two after.
SPAN_DAYS, DAYS_BEFORE = 5, 2


class Pool(NamedTuple):
    """The archive's complete spans, in order of the season of their middle day."""

    # The departures of all hours from their segment's mean, end to end, and where each span starts.
    hours: Floats
    start: Ints
    # The middle day, counted from 1970, and its place in the year, in days.
    day: Floats
    season: Floats
    # The span's station, counted from zero, and its segment's mean less that station's.
    station: Ints
    level: Floats


def pool_of(archive: Archive, lon: float, year_length: float) -> Pool:
    """Return the spans of an archive, moved by whole hours to the solar time at `lon`."""
    tas = archive.tas.astype(np.float32)
    later = np.round(((archive.lon - lon + 180) % 360 - 180) / 15).astype(int)
    for hours in np.unique(later[later != 0]):
        tas[later == hours] = _delayed(tas[later == hours], hours)
    present = np.isfinite(tas)
    tas[~present] = 0
    means = tas.sum(axis=1) / present.sum(axis=1).clip(1).astype(np.float32)
    tas -= means[:, None]
    _, station = np.unique(archive.lat + 1j * archive.lon, return_inverse=True)
    means -= (np.bincount(station, means) / np.bincount(station))[station]

    whole = present.reshape(-1, SEGMENT_HOURS // 24, 24).all(axis=2)
    segment, first = np.nonzero(sliding_window_view(whole, SPAN_DAYS, axis=1).all(axis=2))
    day = archive.first_day[segment].astype(float) + first + DAYS_BEFORE
    order = np.argsort(day % year_length, kind="stable")
    segment, first, day = segment[order], first[order], day[order]
    return Pool(
        tas.ravel(),
        segment * SEGMENT_HOURS + 24 * first,
        day.astype(np.float32),
        (day % year_length).astype(np.float32),
        station[segment],
        means[segment],
    )


def _delayed(tas: Floats, hours: int) -> Floats:
    moved = np.roll(tas, hours, axis=1)
    moved[:, slice(hours) if hours > 0 else slice(hours, None)] = np.nan
    return moved


def with_gains(pool: Pool, gains: Floats) -> Pool:
    """Multiply each station's departures by its gain."""
    by_segment = np.ones(len(pool.hours) // SEGMENT_HOURS, np.float32)
    by_segment[pool.start // SEGMENT_HOURS] = gains[pool.station]
    return pool._replace(
        hours=(pool.hours.reshape(-1, SEGMENT_HOURS) * by_segment[:, None]).ravel()
    )
