"""Giving daily neighbours their timing, which for some of them is a target's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd

from xtobias import blocks
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.record import ELEMENTS, DailyRecord
from xtobias.numerics.common.arrays import Ints
from xtobias.numerics.constants.neighbours import SAME_STATION_KM
from xtobias.stations.schedule import History
from xtobias.stations.sites import Sites

_CHUNKS = (16, 10_000)


def rows_among(others: Sites, targets: Sites) -> Ints:
    """Return the row of the target that each of the `others` is, by label and place, or −1."""
    rows = pd.Index(targets.labels.astype(str)).get_indexer(others.labels.astype(str))
    apart = np.linalg.norm(targets.points[rows] - others.points, axis=1)
    return np.where(apart < SAME_STATION_KM, rows, -1)


def part_of(others: Job, rows: Ints) -> Job:
    """Return a job on some daily neighbours, whose own hourly records may reveal their hours."""
    options = replace(others.options, use_own_hourly=True)
    zones = [others.zones[row] for row in rows]
    daily = others.daily.isel(station=rows)
    return Job(daily, others.network, options, model=others._model, tz=zones)


def with_timing_of(others: Job, records: Sequence[DailyRecord], rows: Ints) -> DailyRecord:
    """Return the record of `others`, with the best timing of some `rows` of all the `records`."""
    sizes = [next(iter(record.to_arrays().values())).shape[0] for record in records]
    timing: dict[str, dict[str, Any]] = {name: {} for name in ELEMENTS}
    for name in ELEMENTS:
        best = [getattr(record, name).with_sample(0) for record in records]
        for field in ("hour", "day_early"):
            arrays = [getattr(element, field) for element in best]
            if any(array is not None for array in arrays):
                unknown = (History.steady(np.full(size, np.nan), others.days) for size in sizes)
                filled = [b if a is None else a for a, b in zip(arrays, unknown, strict=True)]
                timing[name][field] = _rows_of(filled, rows)
    return others.record.with_timing(**timing)


def _rows_of(arrays: Sequence[Any], rows: Ints) -> Any:
    """Join arrays shaped (station, day) and take some rows, without spelling out any history."""
    if all(isinstance(array, History) for array in arrays):
        starts = [starts for history in arrays for starts in history.starts]
        values = [values for history in arrays for values in history.values]
        return History([starts[k] for k in rows], [values[k] for k in rows], arrays[0].days)
    if blocks.is_lazy(*arrays):
        lazy = [a if blocks.is_lazy(a) else da.from_array(a, chunks=_CHUNKS) for a in arrays]
        return da.concatenate(lazy)[rows]
    return np.concatenate([array[:, :] for array in arrays])[rows]
