"""Putting reports made at any minute onto the hour."""

import numpy as np

from xtobias.numerics.common.arrays import Floats


def onto_hours(times: Floats, values: Floats, first: int, count: int) -> Floats:
    """Give each of `count` hours from `first` the nearest valid report within half an hour.

    `times` are in hours, and `values` are shaped (station, time, ...). A report at half past
    goes to the following hour, and of two equally near reports the earlier wins.
    """
    hours = np.floor(times + 0.5).astype(np.int64)
    slots = hours - first
    inside = np.flatnonzero((slots >= 0) & (slots < count))
    result = np.full((len(values), count, *values.shape[2:]), np.nan, values.dtype)
    if np.all(np.diff(slots[inside]) > 0):
        result[:, slots[inside]] = values[:, inside]
        return result
    nearest_first = inside[np.lexsort((times[inside], np.abs(times - hours)[inside].round(6)))]
    for row, series in zip(result, values, strict=True):
        present = np.isfinite(series[nearest_first]).any(axis=tuple(range(1, series.ndim)))
        reports = nearest_first[present]
        filled, best = np.unique(slots[reports], return_index=True)
        row[filled] = series[reports[best]]
    return result
