"""The options of `impute` and `correct`: checking them, and turning them into a job's arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.methods.draws import Settings
from xtobias.methods.job import Inputs, Job
from xtobias.methods.plan import Plan
from xtobias.numerics.samplers.problem import ExactSampler, Sampler
from xtobias.stations import schedule
from xtobias.stations.arguments import check_choice, check_count, check_range


@dataclass(frozen=True)
class Sampling:
    """The arguments, as the user gave them."""

    obs_hour: object
    tasmax_day_early: object
    draws: int
    seed: int
    step: float | None
    sampler: str
    sampler_options: Mapping[str, Any] | None


@dataclass(frozen=True)
class Prepared:
    """A job with its reading hours settled. `arrays` are shaped (station, day, ...)."""

    job: Job
    plan: Plan
    settings: Settings
    arrays: dict[str, Any]
    hour_range: tuple[float, float]
    options: dict[str, Any]


def prepare(inputs: Inputs, sampling: Sampling) -> Prepared:
    """Check everything, and only then start on what takes time."""
    check_count("draws", sampling.draws)
    check_count("seed", sampling.seed, minimum=0, maximum=2**63 - 1)
    if sampling.step is not None:
        check_range("step", sampling.step, 0.001, 5)
    job = Job(inputs)
    sampler = _sampler(sampling.sampler, dict(sampling.sampler_options or {}), job)
    settings = Settings(
        job.extremes == "continuous", sampling.draws, sampling.seed, sampling.step, sampler
    )
    if isinstance(sampling.obs_hour, str) and sampling.obs_hour == "infer":
        from xtobias.methods.infer_obs_hour import sampled_histories

        plan = job.plan()
        timing, hour_range = sampled_histories(job, plan, sampling.seed), (0.0, 24.0)
    else:
        timing = schedule.reading_hours(job.dataset, sampling.obs_hour, job.days)
        hour_range, plan = schedule.hour_range(timing), None
    early = schedule.filed_early(job.dataset, sampling.tasmax_day_early, job.days)
    if early is not None and (plan is None or sampling.tasmax_day_early is not None):
        timing["tasmax_day_early"] = early
    options = {name: _described(value) for name, value in vars(sampling).items()} | job.options()
    return Prepared(job, plan or job.plan(), settings, job.readings | timing, hour_range, options)


def _sampler(name: str, options: dict[str, Any], job: Job) -> Sampler:
    check_choice("sampler", name, ("exact", "stan"))
    if name == "stan":
        from xtobias.methods.stan import stan_sampler

        return stan_sampler(options, extremes=job.extremes)
    for option, value in options.items():
        check_choice("A key of sampler_options", option, [f.name for f in fields(ExactSampler)])
        check_count(option, value)
    return ExactSampler(**options)


def _described(value: object) -> object:
    """Keep bulk data out of the attributes; the result holds each day's reading hour anyway."""
    if isinstance(value, Mapping) and len(value) <= 8:
        return {str(key): _described(item) for key, item in value.items()}
    is_bulk = isinstance(value, xr.DataArray | pd.DataFrame | pd.Series | np.ndarray | Mapping)
    return "given by station or day" if is_bulk or isinstance(value, list | tuple) else value
