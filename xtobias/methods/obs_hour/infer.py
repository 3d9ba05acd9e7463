"""Finding the hour at which a record was read, and the dates on which it changed."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.obs_hour import scoring
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.obs_hour.hmm import EARLY, HOURS, histories
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice

_SCORES = {"likelihood": scoring.likelihood, "concordance": scoring.concordance}
_ATTRS = {
    "obs_hour": cf.COORDINATE_ATTRS["obs_hour"],
    "probability": {"long_name": "probability of each reading hour", "units": "1"},
    "tasmax_day_early": {"long_name": "whether Tx is filed under the day before its reading"},
    "tasmax_day_early_probability": {"long_name": "probability of an early Tx", "units": "1"},
    "changed": {"long_name": "whether the hour or the filing changed on this date"},
}


def infer_obs_hour(job: Job, *, score: str) -> xr.Dataset:
    """Do the work of `TobiasAccessor.infer_obs_hour`."""
    check_choice("score", score, _SCORES)
    found = _infer(job, score)
    dims = ("station", "time", "hour")
    variables = {name: (dims[: found[name].ndim], found[name], _ATTRS[name]) for name in _ATTRS}
    steady = {"long_name": f"log {score} of one hour for the whole record", "units": "1"}
    return xr.Dataset(
        {**variables, "score": (("station", "hour"), found["score"], steady)},
        {
            **job.coords(),
            "time": ("time", job.times, cf.COORDINATE_ATTRS["time"]),
            "hour": ("hour", HOURS[~EARLY], {"long_name": "hour of the local clock"}),
        },
        cf.provenance("infer_obs_hour", "Inferred reading hours", score=score, **job.described()),
    ).transpose("hour", ...)


def sampled_histories(job: Job) -> tuple[Any, Any]:
    """Return samples of the hour and of an early Tx, as (station, day, sample), the best first."""
    found = _infer(job, "likelihood")
    return found["hour_paths"], found["early_paths"]


def _infer(job: Job, score: str) -> dict[str, Any]:
    outputs = {"scores": job.output(np.float32, [len(y.days) for y in job.years], len(HOURS))}
    scores = job.run(partial(_score_year, score), job.record, outputs, name="score_hours")["scores"]
    groups = job.members
    labels = [job.targets.labels[group].tolist() for group in groups]
    sizes, days = list(map(len, labels)), [len(job.days)]
    return blocks.map_blocks(
        _trace_group,
        labels,
        [job.options.seed],
        {"scores": blocks.Source(scores, groups, [slice(None)])},
        {
            "obs_hour": blocks.Output(np.float32, sizes, days),
            "probability": blocks.Output(np.float32, sizes, days, (24,)),
            "tasmax_day_early": blocks.Output(bool, sizes, days),
            "tasmax_day_early_probability": blocks.Output(np.float32, sizes, days),
            "changed": blocks.Output(bool, sizes, days),
            "score": blocks.Output(float, sizes, [24]),
            "hour_paths": blocks.Output(np.float32, sizes, days, (constants.SAMPLED_HISTORIES,)),
            "early_paths": blocks.Output(bool, sizes, days, (constants.SAMPLED_HISTORIES,)),
        },
        name="infer_obs_hour",
    )


def _score_year(score: str, station: StationYear) -> dict[str, Floats]:
    return {"scores": _SCORES[score](station)[station.place(station.year.days)]}


def _trace_group(labels: Sequence[object], seed: int, scores: Floats) -> blocks.Tiles:
    rows = [_trace(str(label), seed, own) for label, own in zip(labels, scores, strict=True)]
    return {name: np.stack([row[name] for row in rows]) for name in rows[0]}


def _trace(label: str, seed: int, scores: Floats) -> dict[str, np.ndarray]:
    found = histories(scores, constants.SAMPLED_HISTORIES, generator(seed, label, "hours"))
    hours, early = HOURS[found.paths].astype(np.float32), EARLY[found.paths]
    if (days := np.count_nonzero(scores.any(axis=1))) < constants.FEWEST_DAYS:
        warn(
            f"Station {label} has {days} days with both a record and neighbours, too few to infer "
            "its reading hour. Give the hour, or more hourly data."
        )
        hours[:] = np.nan
    return {
        "obs_hour": hours[:, 0],
        "probability": found.probability @ (HOURS[:, None] == HOURS[~EARLY]),
        "tasmax_day_early": early[:, 0],
        "tasmax_day_early_probability": found.probability @ EARLY,
        "changed": np.diff(found.paths[:, 0], prepend=found.paths[0, 0]) != 0,
        "score": scores[:, ~EARLY].sum(axis=0, dtype=float),
        "hour_paths": hours,
        "early_paths": early,
    }
