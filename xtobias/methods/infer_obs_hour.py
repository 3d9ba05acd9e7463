"""Finding the hour at which a record was read, and the dates on which it changed."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods import hour_scores
from xtobias.methods.job import Inputs, Job
from xtobias.methods.plan import Field, Plan, StationYear
from xtobias.numerics.arrays import Floats
from xtobias.numerics.reading_hour import EARLY, HOURS, histories
from xtobias.numerics.seeds import generator
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice

# Histories that an ensemble mixes. They mostly repeat, and each distinct one costs a run.
_PATHS = 7
_FEWEST_DAYS = 10
_SCORES = {"likelihood": hour_scores.likelihood, "concordance": hour_scores.concordance}
_ATTRS = {
    "obs_hour": cf.COORDINATE_ATTRS["obs_hour"],
    "probability": {"long_name": "probability of each reading hour", "units": "1"},
    "tasmax_day_early": {"long_name": "whether Tx is filed under the day before its reading"},
    "tasmax_day_early_probability": {"long_name": "probability of an early Tx", "units": "1"},
    "changed": {"long_name": "whether the hour or the filing changed on this date"},
}


def infer_obs_hour(inputs: Inputs, *, score: str) -> xr.Dataset:
    """Do the work of `TobiasAccessor.infer_obs_hour`."""
    check_choice("score", score, _SCORES)
    job = Job(inputs)
    found = _infer(job, job.plan(), score, seed=0)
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
        cf.provenance("infer_obs_hour", "Inferred reading hours", score=score, **job.options()),
    ).transpose("hour", ...)


def sampled_histories(job: Job, plan: Plan, seed: int) -> dict[str, Any]:
    """Return samples of the reading hours, shaped (station, day, sample), the best one first."""
    found = _infer(job, plan, "likelihood", seed)
    return {"obs_hour": found["hour_paths"], "tasmax_day_early": found["early_paths"]}


def _infer(job: Job, plan: Plan, score: str, seed: int) -> dict[str, Any]:
    lengths = [len(year.days) for year in plan.years]
    scores = plan.run(
        partial(_score_year, score, job.extremes == "continuous"),
        job.readings,
        {"scores": Field(np.float32, lengths, (len(HOURS),))},
        name="score_hours",
    )["scores"]
    groups = blocks.station_groups(len(job.targets), len(lengths))
    labels = [job.targets.labels[group].tolist() for group in groups]
    sizes, days = list(map(len, labels)), [len(job.days)]
    return blocks.map_blocks(
        _trace_group,
        labels,
        [seed],
        {"scores": blocks.Source(scores, groups, [slice(None)])},
        {
            "obs_hour": blocks.Output(np.float32, sizes, days),
            "probability": blocks.Output(np.float32, sizes, days, (24,)),
            "tasmax_day_early": blocks.Output(bool, sizes, days),
            "tasmax_day_early_probability": blocks.Output(np.float32, sizes, days),
            "changed": blocks.Output(bool, sizes, days),
            "score": blocks.Output(float, sizes, [24]),
            "hour_paths": blocks.Output(np.float32, sizes, days, (_PATHS,)),
            "early_paths": blocks.Output(bool, sizes, days, (_PATHS,)),
        },
        name="infer_obs_hour",
    )


def _score_year(score: str, continuous: bool, station: StationYear) -> dict[str, Floats]:
    return {"scores": _SCORES[score](station, continuous)[station.place(station.year.days)]}


def _trace_group(labels: Sequence[object], seed: int, scores: Floats) -> blocks.Tiles:
    rows = [_trace(str(label), seed, own) for label, own in zip(labels, scores, strict=True)]
    return {name: np.stack([row[name] for row in rows]) for name in rows[0]}


def _trace(label: str, seed: int, scores: Floats) -> dict[str, np.ndarray]:
    found = histories(scores, _PATHS, generator(seed, label, "hours"))
    hours, early = HOURS[found.paths].astype(np.float32), EARLY[found.paths]
    if (days := np.count_nonzero(scores.any(axis=1))) < _FEWEST_DAYS:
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
