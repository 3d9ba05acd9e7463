"""Settling when each reading was taken: as it is stated, or by inference."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.record import DailyRecord
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.obs_hour import evidence, stated
from xtobias.methods.obs_hour.infer import with_sampled_timing
from xtobias.methods.obs_hour.neighbours import DailyNetwork
from xtobias.numerics.common.arrays import Floats
from xtobias.stations import schedule


def timed_record(job: Job, *, obs_hour: object, **day_early: object) -> DailyRecord:
    """Return the job's record with its reading hours, or samples of them, and its neighbours'."""
    known, network = stated.record_of(job, obs_hour, day_early), DailyNetwork.of(job)
    record = known
    if stated.asks_inference(obs_hour):
        record = with_sampled_timing(job, network.beside(known, known), warns=True)
    if (rest := network.strangers) is None or stated.is_whole(theirs := stated.as_it_stands(rest)):
        return network.beside(record, record)
    inferred = with_sampled_timing(rest, network.beside(theirs, known), warns=False)
    return network.beside(record, record, inferred)


def hour_shifts(station: StationYear) -> Floats:
    """Return what the smaller doubts about the hour add to Tx, Tn and the mean, as (3, day, draw).

    A draw is made as if the record were read at an hour h, and stands for a plausible hour h'. To
    first order it is then out by m(h) − m(h'), where m is the archive's mean reading at an hour.
    """
    timing, own = station.record.tasmax, station.place(station.year.days)
    if timing.plausible_hours is None or (climate := evidence.climate_of(station)) is None:
        return np.zeros((3, 1, 1), np.float32)
    start = climate.local(evidence.midnights(station, station.zone), station.target.lon[0])
    used, plausible = (
        climate.mean_extremes(evidence.seasons(station)[:, None], start[:, None] + np.nan_to_num(h))
        for h in (timing.hour_samples, timing.plausible_hours)
    )
    samples = np.arange(station.options.draws) % timing.plausible_hours.shape[1]
    high, low = (used - plausible)[own, samples].transpose(2, 0, 1)
    return np.array([high, low, (high + low) / 2], np.float32)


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
