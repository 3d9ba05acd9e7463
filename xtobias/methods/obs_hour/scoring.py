"""Scoring candidate reading hours against the neighbours, for one station and year."""

from dataclasses import replace

import numpy as np

from xtobias.methods.jobs.readings import Readings
from xtobias.methods.jobs.station_year import StationYear
from xtobias.methods.obs_hour.evidence import midnights
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.common.quality import plausible
from xtobias.numerics.common.seeds import generator
from xtobias.numerics.constants import obs_hour as constants
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.obs_hour.likelihood import log_likelihoods, trailing_extremes
from xtobias.numerics.obs_hour.states import ENDS
from xtobias.numerics.samplers.constraints import constrain, unsatisfiable
from xtobias.numerics.samplers.mcmc import chains


def likelihood(station: StationYear) -> Floats:
    """Return the log likelihood of each padded day, by pure state, under neighbours-only draws."""
    prediction = station.prediction(station.year.padded)
    series = prediction.mean[:, None].astype(np.float32) + prediction.errors.draws(
        constants.SCORED_DRAWS
    )
    excess = prediction.errors.excess if station.options.continuous else None
    starts = 24 * np.arange(len(station.year.padded)) + midnights(station, station.zone)
    ends = starts[:, None] + ENDS[:, None]
    return log_likelihoods(
        trailing_extremes(series, excess), ends, _informative(station, prediction)
    ).T


def concordance(station: StationYear) -> Floats:
    """Return each padded day's share of log δ, by pure state (Rischard et al. 2017, equation 27).

    δ is the density, given the neighbours alone, of the mean of the imputations for that hour.
    """
    days = station.year.padded
    prediction = station.prediction(days)
    prior = BandedGaussian.from_pairs(
        prediction.mean, prediction.errors.pairs(), constants.VAGUE_LEVEL_SD
    )
    excess = prediction.errors.excess if station.options.continuous else None
    informative = np.isfinite(_informative(station, prediction)).any(axis=1)
    scores = []
    for ends in ENDS:
        early, hour = np.divmod(np.outer(ends - 1, np.ones(len(days))), 24)
        record = station.record.with_timing(
            tasmax={"hour": hour[0] + 1, "day_early": early[0]}, tasmin={"day_early": early[1]}
        )
        extremes = Readings.of(replace(station, record=record), days).conditions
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


def _informative(station: StationYear, prediction: Prediction) -> Floats:
    """Return each day's (Tx, Tn), with NaN where they or the neighbours can say nothing."""
    record = plausible(station.recorded)
    covered = prediction.covered.reshape(-1, 24).mean(axis=1) > constants.COVERED_SHARE
    return np.where((covered & np.roll(covered, 1) & np.roll(covered, -1))[:, None], record, np.nan)
