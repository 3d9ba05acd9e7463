"""Giving daily neighbours their timing, which for some of them is a target's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import dask.array as da
import numpy as np
import pandas as pd

from xtobias import blocks
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.record import ELEMENTS, DailyRecord
from xtobias.methods.obs_hour import stated
from xtobias.numerics.common.arrays import Ints
from xtobias.numerics.constants.neighbours import SAME_STATION_KM
from xtobias.stations.schedule import History

_CHUNKS = (16, 10_000)


@dataclass(frozen=True)
class DailyNetwork:
    """A job's daily neighbours. Those that are not its targets are the job `strangers`.

    `rows` gives each one's place among the targets and then the strangers.
    """

    job: Job
    strangers: Job | None
    rows: Ints

    @classmethod
    def of(cls, job: Job) -> Self:
        """Tell the targets among the neighbours by label and place."""
        if (others := job.daily_neighbours) is None:
            return cls(job, None, np.zeros(0, int))
        targets, sites = job.targets, others.targets
        rows = pd.Index(targets.labels.astype(str)).get_indexer(sites.labels.astype(str))
        apart = np.linalg.norm(targets.points[rows] - sites.points, axis=1)
        if (rest := np.flatnonzero((rows < 0) | (apart >= SAME_STATION_KM))).size == 0:
            return cls(job, None, rows)
        rows[rest] = len(targets) + np.arange(rest.size)
        # A neighbour's own hourly record is the best witness of its hour.
        options = replace(others.options, use_own_hourly=True)
        daily, zones = others.daily.isel(station=rest), [others.zones[row] for row in rest]
        strangers = Job(daily, others.network, options, model=others.given_model, tz=zones)
        strangers.daily_neighbours = others
        return cls(job, strangers, rows)

    def beside(
        self, record: DailyRecord, targets: DailyRecord, strangers: DailyRecord | None = None
    ) -> DailyRecord:
        """Give a record the neighbours, each with its best timing in `targets` or `strangers`.

        By default the strangers have the timing that they state.
        """
        if (others := self.job.daily_neighbours) is None:
            return record
        parts = [(self.job, targets)]
        if self.strangers is not None:
            parts.append((self.strangers, strangers or stated.as_it_stands(self.strangers)))
        unknown = [History.steady(np.full(len(job.targets), np.nan), job.days) for job, _ in parts]
        timing: dict[str, dict[str, Any]] = {name: {} for name in ELEMENTS}
        for name, field in product(ELEMENTS, ("hour", "day_early")):
            arrays = [getattr(getattr(part, name).with_sample(0), field) for _, part in parts]
            if any(array is not None for array in arrays):
                filled = [b if a is None else a for a, b in zip(arrays, unknown, strict=True)]
                timing[name][field] = _rows_of(filled, self.rows)
        return replace(record, neighbours=others.record.with_timing(**timing))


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
