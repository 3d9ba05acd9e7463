"""What a call, or a record itself, states of when the record was read."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.record import ELEMENTS, DailyRecord
from xtobias.stations import schedule
from xtobias.stations.schedule import History


def asks_inference(obs_hour: object) -> bool:
    """Whether the argument is "infer", "complete" or ``{"complete": history}``."""
    if isinstance(obs_hour, Mapping):
        return list(obs_hour) == ["complete"]
    return isinstance(obs_hour, str) and obs_hour in ("infer", "complete")


def record_of(job: Job, obs_hour: object, day_early: Mapping[str, object]) -> DailyRecord:
    """Return the job's record, with the timing that some arguments of `correct` state."""
    partial = asks_inference(obs_hour)
    ignores_record = partial and obs_hour == "infer"
    if partial:
        obs_hour = obs_hour["complete"] if isinstance(obs_hour, Mapping) else None
    hours, filing = {}, {}
    if not ignores_record:
        hours = schedule.reading_hours(job.daily, obs_hour, job.days, partial=partial)
    for name in ELEMENTS:
        given = day_early.get(key := f"{name}_day_early")
        if given is not None or not ignores_record:
            filing[name] = schedule.filed_early(job.daily, key, given, job.days)
    return job.record.with_timing(
        tasmax={"hour": hours.get("obs_hour"), "day_early": filing.get("tasmax")},
        tasmin={"hour": hours.get("obs_hour_tasmin"), "day_early": filing.get("tasmin")},
    )


def as_it_stands(job: Job) -> DailyRecord:
    """Return a record with its own timing. Where it gives just an hour, nothing is filed early."""
    record = record_of(job, "complete", {})
    if (hour := record.tasmax.hour) is None:
        return record
    never = (
        replace(hour, values=[0 * v for v in hour.values])
        if isinstance(hour, History)
        else 0 * hour
    )
    silent = [name for name in ELEMENTS if getattr(record, name).day_early is None]
    return record.with_timing(**{name: {"day_early": never} for name in silent})


def is_whole(record: DailyRecord) -> bool:
    """Whether every day surely has its hour, without reading any bulk data."""
    hour = record.tasmax.hour
    if isinstance(hour, History):
        return bool(np.isfinite(np.concatenate(hour.values)).all() and hour.is_steady)
    return isinstance(hour, np.ndarray) and bool(np.isfinite(hour).all())
