"""How a site departs from its neighbours' prediction, learnt from its own daily extremes."""

from dataclasses import dataclass

import numpy as np

from xtobias.numerics.arrays import Bools, Floats
from xtobias.numerics.gp.prediction import Prediction
from xtobias.numerics.running import bridged, running_mean
from xtobias.numerics.samplers.constraints import Extremes


@dataclass(frozen=True)
class SitePrior:
    mean: Floats
    pairs: Floats
    level_sd: Floats
    modes: Floats
    excess: Floats | None


def reached(series: Floats, extremes: Extremes, margin: float = 0) -> Floats:
    """Return the extreme of a series in each window, widened by `margin` hours at both ends."""
    first, stop = extremes.hours(continuous=False)
    first = np.minimum(first - margin, (first + stop) // 2).clip(0, len(series) - 1)
    stop = np.maximum(stop + margin, first + 1).clip(max=len(series))
    cuts = np.column_stack([first, stop]).ravel()
    if cuts.size == 0:
        return np.empty(0)
    padded = np.append(series, 0)
    highs, lows = (reduce.reduceat(padded, cuts)[::2] for reduce in (np.maximum, np.minimum))
    return np.where(extremes.sign > 0, highs, lows)


def improbable(prediction: Prediction, extremes: Extremes) -> Bools:
    return np.zeros(len(extremes), bool)


def site_prior(prediction: Prediction, extremes: Extremes, sun, *, adapt, continuous) -> SitePrior:
    days = len(prediction.pairs)
    surprise = extremes.value - reached(prediction.mean, extremes)
    by_day = np.full((2, days), np.nan)
    day = ((extremes.start + extremes.end) / 48).astype(int).clip(0, days - 1)
    by_day[(extremes.sign < 0) * 1, day] = surprise
    level = np.mean([bridged(running_mean(s, 15), 0) for s in by_day], axis=0)
    mean = prediction.mean + np.interp(np.arange(24 * days), 24 * np.arange(days) + 12, level)
    excess = np.nan_to_num(prediction.roughness, nan=0.3).clip(0.1) * 0.7 if continuous else None
    return SitePrior(mean, prediction.pairs, np.full(days, 1.0), np.empty((24 * days, 0)), excess)
