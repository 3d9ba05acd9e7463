"""Finding the numbers that stand for a gap, such as -99.9, -99 °F or 0."""

import numpy as np

from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.infill.pools import median

# Guess. A few values are codes if they lie so many °C from a body of so many different ones.
_ISOLATED_DEGREES, _MOST_CODES, _LEAST_BODY = 25.0, 3, 10
# Guess. So is a value that the others contradict by so many °C, so often, and in this share of
# its appearances.
_CONTRADICTED_DEGREES, _LEAST_DAYS, _LEAST_SHARE = 10.0, 5, 1 / 3
_SAMPLED_DAYS = 1000


def gap_codes(records: Floats) -> Bools:
    """Mark the codes in one element's records, shaped (station, day).

    A code is impossible, or far from all of its station's other values, or one value that keeps
    appearing whatever the weather at the other stations.
    """
    believed = plausible(records)
    believed[np.array([_isolated(record) for record in believed])] = np.nan
    sample = slice(None, None, records.shape[1] // _SAMPLED_DAYS + 1)
    for _ in range(_MOST_CODES):
        far = np.abs(believed - median(believed)) > _CONTRADICTED_DEGREES
        # A common code makes the sound values seem wrong instead, so the commonest is tried too.
        for suspects in (believed[:, sample][np.isfinite(believed[:, sample])], believed[far]):
            if len(suspects):
                values, counts = np.unique(suspects, return_counts=True)
                if (found := _contradicted(believed, values[counts.argmax()], sample)).any():
                    believed[found] = np.nan
                    break
        else:
            break
    return np.isnan(believed) & ~np.isnan(records)


def _isolated(record: Floats) -> Bools:
    """Mark the small clusters of distinct values that stand apart from a large one."""
    values = np.unique(record[np.isfinite(record)])
    cluster = np.cumsum(np.diff(values, prepend=values[:1]) > _ISOLATED_DEGREES)
    sizes = np.bincount(cluster)
    apart = (sizes[cluster] <= _MOST_CODES) & (sizes.max(initial=0) >= _LEAST_BODY)
    return np.isin(record, values[apart])


def _contradicted(records: Floats, value: float, sample: slice) -> Bools:
    """Mark a value at each station where it often departs far from what the others report."""
    marks = records == value
    rest = np.where(marks, np.nan, records)
    level = median((rest[:, sample] - median(rest[:, sample])).T)[:, None]
    days = marks.any(axis=0)
    misses = np.abs(value - np.nan_to_num(level) - median(rest[:, days] - level))
    # A station with no other value might be on a summit.
    limit = np.where(np.isnan(level), _ISOLATED_DEGREES, _CONTRADICTED_DEGREES)
    far = (marks[:, days] & (misses > limit)).sum(axis=1)
    tested = (marks[:, days] & np.isfinite(misses)).sum(axis=1)
    return marks & ((far >= _LEAST_DAYS) & (far >= _LEAST_SHARE * tested))[:, None]
