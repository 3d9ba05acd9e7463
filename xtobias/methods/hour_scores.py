"""Scoring candidate reading hours against the neighbours, for one station and year."""

import numpy as np

from xtobias.methods.plan import StationYear
from xtobias.methods.record import Record
from xtobias.numerics import reading_hour
from xtobias.numerics.arrays import Bools, Floats, Ints
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.quality import plausible
from xtobias.numerics.samplers import chains
from xtobias.numerics.samplers.constraints import constrain, unsatisfiable
from xtobias.numerics.seeds import generator
from xtobias.stations.clocks import civil_to_utc

_RIVAL_HOURS = np.arange(3, 25, 3)
# A stated hour is doubted only for a rival at least this many hours from it.
_CLEARLY_ANOTHER = 3
# The published method gives each site a vague level of its own.
_VAGUE_LEVEL_SD = 10.0


def likelihood(station: StationYear, continuous: bool) -> Floats:
    """Return the log likelihood of each padded day, by state, under neighbours-only draws."""
    ends = _ends(station, reading_hour.HOURS)
    ends[reading_hour.EARLY, :, 0] += 24
    return _scores(station, ends, continuous, draws=32).T


def doubted(station: StationYear, record: Record, continuous: bool) -> Bools:
    """Mark the padded days on which the neighbours clearly contradict the stated hour."""
    stated = np.where(record.fault == 0, record.entries.end, np.nan).reshape(2, -1).T
    rivals = np.concatenate([_ends(station, _RIVAL_HOURS), [stated + np.array([24, 0])]])
    rivals = np.where(
        np.abs(rivals - stated).max(-1, keepdims=True) < _CLEARLY_ANOTHER, stated, rivals
    )
    scores = _scores(station, np.concatenate([[stated], rivals]), continuous, draws=16)
    return reading_hour.contradicted(scores[0], scores[1:])


def concordance(station: StationYear, continuous: bool) -> Floats:
    """Return each padded day's share of log δ, by state (Rischard et al. 2017, equation 27).

    δ is the density, given the neighbours alone, of the mean of the imputations for that hour.
    """
    days = station.year.padded
    prediction = station.prediction(days)
    prior = BandedGaussian.from_pairs(prediction.mean, prediction.errors.pairs(), _VAGUE_LEVEL_SD)
    excess = prediction.errors.excess if continuous else None
    informative = np.isfinite(_informative(station, prediction)).any(axis=1)
    scores = []
    for hour, early in zip(reading_hour.HOURS, reading_hour.EARLY, strict=True):
        timing = {
            "obs_hour": np.full(len(days), hour * 1.0),
            "tasmax_day_early": np.full(len(days), early),
        }
        record = Record.read(
            {**station.daily, **timing}, days.start, station.zone, station.calendar, None
        )
        extremes = record.conditions
        extremes = extremes.take((extremes.start >= 1) & (extremes.end <= len(prior.mean) - 2))
        while (
            clashing := unsatisfiable(conditions := constrain(extremes, prior.mean, excess))
        ).any():
            extremes = extremes.take(~clashing)
        rng = generator(0, station.label, "concordance", days.start)
        draws = chains.sample(prior, conditions, rounds=4, sweeps=4, rng=rng)
        by_hour = prior.log_density(draws.mean(axis=(0, 2)))
        scores.append(by_hour.reshape(-1, 24).sum(axis=1) * informative)
    return np.transpose(scores)


def _ends(station: StationYear, hours: Ints) -> Floats:
    """Return, as (hour, day, 2), when Tx and Tn are read, from the padded year's first hour."""
    days = np.array(station.year.padded)
    noon = civil_to_utc(days, np.full(len(days), 12.0), station.zone, station.calendar)
    return np.repeat((noon - 24 * days[0] + hours[:, None] - 12)[..., None], 2, axis=-1)


def _informative(station: StationYear, prediction: Prediction) -> Floats:
    """Return each day's (Tx, Tn), with NaN where they or the neighbours can say nothing."""
    absent = np.full(len(station.year.padded), np.nan)
    record = plausible(
        np.column_stack([station.daily.get(n, absent) for n in ("tasmax", "tasmin")])
    )
    covered = prediction.covered.reshape(-1, 24).mean(axis=1) > 0.75
    return np.where((covered & np.roll(covered, 1) & np.roll(covered, -1))[:, None], record, np.nan)


def _scores(station: StationYear, ends: Floats, continuous: bool, draws: int) -> Floats:
    prediction = station.prediction(station.year.padded)
    series = prediction.mean[:, None].astype(np.float32) + prediction.errors.draws[:, :draws]
    trailing = reading_hour.trailing_extremes(
        series, prediction.errors.excess if continuous else None
    )
    return reading_hour.log_likelihoods(trailing, ends, _informative(station, prediction))
