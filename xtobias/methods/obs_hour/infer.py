"""Finding the hour at which a record was read, and the dates on which it changed."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xtobias import blocks
from xtobias.errors import warn
from xtobias.methods.jobs.job import Job
from xtobias.methods.jobs.record import DailyRecord
from xtobias.methods.obs_hour import scoring, stated
from xtobias.methods.obs_hour.evidence import evidence
from xtobias.methods.obs_hour.neighbours import DailyNetwork
from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.obs_hour.hmm import HourPosterior
from xtobias.numerics.obs_hour.states import EARLY_SHARES, FILING, HOURS, Filing, compatible
from xtobias.stations import cf
from xtobias.stations.arguments import check_choice

_SCORES = {"likelihood": scoring.likelihood, "concordance": scoring.concordance}
_CLOCK = np.arange(1, 25)
_ATTRS = {
    "obs_hour": cf.COORDINATE_ATTRS["obs_hour"],
    "probability": {"long_name": "probability of each reading hour", "units": "1"},
    "tasmax_day_early": {"long_name": "whether Tx is filed under the day before its reading"},
    "tasmax_day_early_probability": {"long_name": "probability of an early Tx", "units": "1"},
    "tasmin_day_early": {"long_name": "whether Tn is filed under the day before its reading"},
    "tasmin_day_early_probability": {"long_name": "probability of an early Tn", "units": "1"},
    "changed": {"long_name": "whether the hour or the filing changed on this date"},
}
_TIMING = {"obs_hour": np.float32, "tasmax_day_early": bool, "tasmin_day_early": bool}
# What is made of one station's posterior, its stated timing and a random stream.
Reader = Callable[[HourPosterior, Floats, np.random.Generator], dict[str, np.ndarray]]


def infer_obs_hour(job: Job, *, obs_hour: object, score: str) -> xr.Dataset:
    """Do the work of `TobiasAccessor.infer_obs_hour`."""
    check_choice("score", score, _SCORES)
    asked = obs_hour if stated.asks_inference(obs_hour) else {"complete": obs_hour}
    known = stated.record_of(job, asked, {})
    record = DailyNetwork.of(job).beside(known, known)
    kinds = dict.fromkeys(_ATTRS, np.float32) | _TIMING | {"changed": bool}
    outputs = {name: (kind, (24,) if name == "probability" else ()) for name, kind in kinds.items()}
    found = _infer(job, record, score, _best_and_probable, outputs, warns=True)
    dims = ("station", "time", "hour")
    variables = {name: (dims[: found[name].ndim], found[name], _ATTRS[name]) for name in _ATTRS}
    steady = {"long_name": f"log {score} of one hour for the whole record", "units": "1"}
    options = {"score": score} | ({} if known.tasmax.hour is None else {"obs_hour": "complete"})
    return xr.Dataset(
        {**variables, "score": (("station", "hour"), found["score"].sum(axis=1), steady)},
        {
            **job.coords(),
            "time": ("time", job.times, cf.COORDINATE_ATTRS["time"]),
            "hour": ("hour", _CLOCK, {"long_name": "hour of the local clock"}),
        },
        cf.provenance("infer_obs_hour", "Inferred reading hours", **options, **job.described()),
    ).transpose("hour", ...)


def with_sampled_timing(job: Job, record: DailyRecord, *, warns: bool) -> DailyRecord:
    """Replace the timing that a record states by samples of its whole history, the best first."""
    kinds = _TIMING | {"plausible": np.float32}
    outputs = {name: (kind, (constants.SAMPLED_HISTORIES,)) for name, kind in kinds.items()}
    found = _infer(job, record, "likelihood", _sampled, outputs, warns=warns)
    return record.with_timing(
        tasmax={
            "hour": None,
            "hour_samples": found["obs_hour"],
            "plausible_hours": found["plausible"],
            "day_early": None,
            "day_early_samples": found["tasmax_day_early"],
        },
        tasmin={"day_early": None, "day_early_samples": found["tasmin_day_early"]},
    )


def _infer(
    job: Job,
    record: DailyRecord,
    score: str,
    read: Reader,
    outputs: Mapping[str, tuple[DTypeLike, tuple[int, ...]]],
    warns: bool,
) -> dict[str, Any]:
    """Score each station and year, and then join each station's years."""
    lengths = [len(year.days) for year in job.years]
    by_year = {
        # A task holds this for whole records. Each day's best state has 0, so it needs few digits.
        "evidence": job.output(np.float16, lengths, len(HOURS)),
        "firm": job.output(np.float32, lengths),
        "score": job.output(float, [1] * len(lengths), 24),
    }
    scored = job.run(partial(evidence, _SCORES[score]), record, by_year, name="score_hours")
    total = scored.pop("score")
    arrays = scored | {
        key: array for key, array in record.to_arrays().items() if key.endswith(("hour", "early"))
    }
    labels = [job.targets.labels[group].tolist() for group in job.members]
    sizes, days = list(map(len, labels)), [len(job.days)]
    return {"score": total} | blocks.map_blocks(
        partial(_join_group, read, warns),
        labels,
        [job.options.seed],
        {key: blocks.Source(array, job.members, [slice(None)]) for key, array in arrays.items()},
        {name: blocks.Output(kind, sizes, days, extra) for name, (kind, extra) in outputs.items()},
        name="infer_obs_hour",
    )


def _join_group(
    read: Reader, warns: bool, labels: Sequence[object], seed: int, **arrays: Floats
) -> blocks.Tiles:
    tiles: dict[str, np.ndarray] = {}
    for row, label in enumerate(labels):
        own = {key: array[row].astype(float) for key, array in arrays.items()}
        # `firm` stands in for the values, to give the record its length.
        timing = DailyRecord.from_arrays(own | {"tobs": own["firm"]}).stated_timing()
        timing[0, (timing[0] < 0) | (timing[0] > 24)] = np.nan
        is_stated = np.isfinite(timing[0])
        posterior = HourPosterior(own["evidence"], own["firm"], compatible(*timing))
        found = read(posterior, timing, generator(seed, label, "hours"))
        days = np.count_nonzero(own["evidence"].any(axis=1))
        if days < constants.FEWEST_DAYS and not is_stated.any():
            found["obs_hour"][:] = np.nan
            if warns:
                warn(
                    f"Station {label} has {days} days that can be judged, too few to infer its "
                    "reading hour. Give the hour, or more days with both Tx and Tn, or more hourly "
                    "data."
                )
        for name, result in found.items():
            if name not in tiles:
                tiles[name] = np.empty((len(labels), *result.shape), result.dtype)
            tiles[name][row] = result
    return tiles


def _best_and_probable(
    posterior: HourPosterior, timing: Floats, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    best, probability = posterior.best, posterior.probability(rng)
    found = {name: days[:, 0] for name, days in _timing(posterior, best[:, None], timing).items()}
    high, low = np.where(np.isnan(timing[1:]), (probability @ EARLY_SHARES).T, timing[1:])
    return found | {
        "probability": (probability @ (HOURS[:, None] == _CLOCK)).astype(np.float32),
        "tasmax_day_early_probability": high,
        "tasmin_day_early_probability": low,
        "changed": np.diff(best, prepend=best[0]) != 0,
    }


def _sampled(
    posterior: HourPosterior, timing: Floats, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    drawn, standing = posterior.samples(rng)
    plausible = _timing(posterior, drawn, timing)["obs_hour"]
    return _timing(posterior, standing, timing) | {"plausible": plausible}


def _timing(posterior: HourPosterior, states: Ints, timing: Floats) -> dict[str, np.ndarray]:
    """Spell out histories shaped (day, sample), and keep exactly what is stated."""
    inferred = (HOURS[states], posterior.early_tasmax(states), FILING[states] == Filing.BOTH)
    return {
        name: np.where(np.isnan(given), found, given).astype(kind)
        for (name, kind), found, given in zip(
            _TIMING.items(), inferred, timing[..., None], strict=True
        )
    }
