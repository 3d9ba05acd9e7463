"""Settling when each reading was taken: as it is stated, or by inference."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.record import DailyRecord
from xtobias.methods.obs_hour.infer import sampled_histories
from xtobias.methods.obs_hour.neighbours import part_of, rows_among, with_timing_of
from xtobias.stations import schedule


def timed_record(job: Job, *, obs_hour: object, **day_early: object) -> DailyRecord:
    """Return the job's record with its reading hours, or samples of them, and its neighbours'."""
    record = _timed(job, obs_hour, day_early)
    if (others := job.daily_neighbours) is None:
        return record
    rows = rows_among(others.targets, job.targets)
    parts, strangers = [record], np.flatnonzero(rows < 0)
    if strangers.size:
        rest = part_of(others, strangers)
        is_stated = schedule.carried(rest.daily, "obs_hour") is not None
        parts.append(_timed(rest, None if is_stated else "infer", {}))
        rows[strangers] = len(job.targets) + np.arange(strangers.size)
    return replace(record, neighbours=with_timing_of(others, parts, rows))


def _timed(job: Job, obs_hour: object, day_early: Mapping[str, object]) -> DailyRecord:
    high, low = (
        schedule.filed_early(job.daily, name, day_early.get(name), job.days)
        for name in ("tasmax_day_early", "tasmin_day_early")
    )
    if isinstance(obs_hour, str) and obs_hour == "infer":
        hours, inferred = sampled_histories(job)
        is_given = day_early.get("tasmax_day_early") is not None
        filing = {"day_early": high} if is_given else {"day_early_samples": inferred}
        return job.record.with_timing(
            tasmax={"hour_samples": hours, **filing}, tasmin={"day_early": low}
        )
    stated = schedule.reading_hours(job.daily, obs_hour, job.days)
    return job.record.with_timing(
        tasmax={"hour": stated["obs_hour"], "day_early": high},
        tasmin={"hour": stated.get("obs_hour_tasmin"), "day_early": low},
    )


def hour_range(record: DailyRecord) -> tuple[float, float]:
    """Return bounds on a job's reading hours, without reading any bulk data."""
    lows = {} if record.tasmin.hour is None else {"tasmin": record.tasmin.hour}
    return schedule.hour_range({"tasmax": record.tasmax.hour, **lows})


def described(job: Job, timing: Mapping[str, object]) -> dict[str, Any]:
    """Return the options that a result of the sampler records."""
    given = {**timing, "step": job.options.step, **job.options.of_sampler()}
    return {name: _brief(value) for name, value in given.items()} | job.described()


def _brief(value: object) -> object:
    """Keep bulk data out of the attributes; the result holds each day's reading hour anyway."""
    if isinstance(value, Mapping) and len(value) <= 8:
        return {str(key): _brief(item) for key, item in value.items()}
    is_bulk = isinstance(value, xr.DataArray | pd.DataFrame | pd.Series | np.ndarray | Mapping)
    return "given by station or day" if is_bulk or isinstance(value, list | tuple) else value
