"""Working with a ranked pool of neighbours, any of which may be missing on a day."""

from collections.abc import Iterator

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats, Ints


def first_reports(pool: Floats, count: int) -> Bools:
    """Mark the first `count` rows that have a value in each column."""
    present = np.isfinite(pool)
    return present & (present.cumsum(axis=0) <= count)


def teams(pool: Floats, count: int, wanted: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Group the wanted days by the first `count` rows to report, and yield the rows and days."""
    days = np.flatnonzero(wanted)
    chosen = first_reports(pool[:, days], count)
    remaining = chosen.any(axis=0)
    while remaining.any():
        team = chosen[:, remaining.argmax()]
        same = (chosen == team[:, None]).all(axis=0)
        remaining &= ~same
        yield np.flatnonzero(team), days[same]


def median(pool: Floats) -> Floats:
    """Return the median of each column's values: `nanmedian`, but quick and quiet for few rows."""
    ordered = np.sort(pool, axis=0)
    count = np.isfinite(pool).sum(axis=0)
    columns = np.arange(pool.shape[1])
    return (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2
