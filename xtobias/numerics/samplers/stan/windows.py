"""Cutting a long problem into windows that Stan can sample, and joining their draws again."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cho_solve_banded
from scipy.special import logsumexp, softmax

from xtobias.numerics.common.arrays import Floats, Ints
from xtobias.numerics.samplers.constraints import Extremes
from xtobias.numerics.samplers.problem import Problem

# A window takes every reading within `_REACH_HOURS` of its own days, which adds four daily ones.
SHARED_DAYS = 4
_REACH_HOURS = 36
# Two windows are joined this near their border, so each knows at least a day's record beyond.
_SPLICE_HOURS = 12
_PROJECTIONS = 5


@dataclass(frozen=True)
class Window:
    """The prior of some `hours` of a problem, without its modes, and the extremes among them.

    The window answers for the `own` hours. Times in `extremes` count from its first hour.
    """

    hours: slice
    own: slice
    mean: Floats
    covariance: Floats
    extremes: Extremes

    def stan_data(self, k: float, epsilon: float) -> dict[str, Any]:
        """Return the data of the temperature program."""
        first, stop = self.extremes.hours(continuous=False)
        return {
            "hours": len(self.mean),
            "prior_mean": self.mean,
            "prior_factor": np.linalg.cholesky(self.covariance),
            "level_sd": 0,
            "extremes": len(self.extremes),
            "first": first + 1,
            "last": stop,
            "direction": self.extremes.sign,
            "recorded": self.extremes.value,
            "k": k,
            "epsilon": epsilon,
        }

    def shifted(self, draws: Floats, shift: Floats, k: float, epsilon: float) -> Floats:
        """Move draws, shaped (draw, hour), about as a `shift` of each one's prior mean would.

        Each takes its shift and is kriged back to its smooth extremes. That is Matheron's rule,
        repeated because the extremes are not linear in the hours.
        """
        first, stop = self.extremes.hours(continuous=False)
        hours = np.arange(len(self.mean))
        outside = np.where((first[:, None] <= hours) & (hours < stop[:, None]), 0, -np.inf)
        sharpness = k * self.extremes.sign

        def smooth_extremes(series: Floats) -> tuple[Floats, Floats]:
            scaled = sharpness[:, None] * series[:, None] + outside
            return logsumexp(scaled, axis=-1) / sharpness, softmax(scaled, axis=-1)

        wanted, _ = smooth_extremes(draws)
        moved = draws + shift
        for _ in range(_PROJECTIONS):
            reached, slopes = smooth_extremes(moved)
            response = slopes @ self.covariance
            system = response @ slopes.mT + epsilon**2 * np.eye(len(sharpness))
            moved += (response.mT @ np.linalg.solve(system, (wanted - reached)[..., None]))[..., 0]
        return moved


def windows(problem: Problem, days: int) -> Iterator[Window]:
    """Cover a problem with windows of about `days` daily readings, fixed to the calendar."""
    prior, extremes, stride = problem.prior, problem.extremes, days - SHARED_DAYS
    length = len(prior.mean)
    factor = prior.factor(np.arange(length))
    first, stop = extremes.hours(continuous=False)
    for border in range(-24 * (problem.first_day % stride), length, 24 * stride):
        own = slice(max(border, 0), min(border + 24 * stride, length))
        low, high = max(own.start - _REACH_HOURS, 0), min(own.stop + _REACH_HOURS, length)
        near = (stop > low) & (first < high)
        hours = slice(int(first[near].min(initial=low)), int(stop[near].max(initial=high)))
        picks = np.eye(length, hours.stop - hours.start, -hours.start)
        covariance = cho_solve_banded((factor, True), picks)[hours]
        yield Window(
            hours, own, prior.mean[hours], covariance, extremes.take(near).since(hours.start)
        )


def splice(series: Floats, draws: Floats, window: Window) -> None:
    """Continue `series`, shaped (draw, hour) and filled by the earlier windows, with `draws`."""
    earlier = series[:, window.hours]
    border = window.own.start - window.hours.start
    cuts = _cuts(earlier, draws, window.extremes, border) if border else np.zeros(1, int)
    np.copyto(earlier, draws, where=np.arange(draws.shape[1]) >= cuts[:, None])


def _cuts(earlier: Floats, later: Floats, extremes: Extremes, border: int) -> Ints:
    """Return the hour at which each pair of draws is closest, among those that lose no extreme.

    The rule treats both alike, so it leaves each hour's distribution as it was.
    """
    cuts = np.arange(border - _SPLICE_HOURS, border + _SPLICE_HOURS + 1)
    gaps = (earlier - later) ** 2
    disputes = np.zeros((len(later), len(cuts)), int)
    for first, stop, sign in zip(*extremes.hours(continuous=False), extremes.sign, strict=True):
        if first < cuts[-1] and stop > cuts[0]:
            one, other = (first + (sign * s[:, first:stop]).argmax(1) for s in (earlier, later))
            disputes += (one[:, None] < cuts) != (other[:, None] < cuts)
    return cuts[np.lexsort((gaps[:, cuts - 1] + gaps[:, cuts], disputes))[:, 0]]
