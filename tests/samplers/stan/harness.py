"""What the tests and the sampler's benchmark share: PyStan as an engine, and real problems."""

import os
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from unittest import mock

import locket
import numpy as np
from scipy.linalg import cho_solve_banded

from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import constrain
from xtobias.numerics.samplers.problem import MetropolisSampler, Problem
from xtobias.numerics.samplers.stan.engine import find_cmdstan


def has_cmdstan():
    try:
        find_cmdstan()
    except RuntimeError:
        return False
    return True


def run_pystan(source, data, nuts, iterations, seed):
    """Do what `run_cmdstan` does. All files go to XDG_CACHE_HOME, which must be set."""
    import stan

    cache = Path(os.environ["XDG_CACHE_HOME"])
    # PyStan builds in the working directory, takes no lock, is slowed by -g and warns at length.
    with (
        locket.lock_file(str(cache / f"{source.stem}.lock")),
        chdir(cache),
        mock.patch.dict(os.environ, CPPFLAGS="-g0 -w"),
    ):
        model = stan.build(source.read_text(), data=data, random_seed=seed)
    fit = model.sample(
        num_chains=nuts.chains,
        num_warmup=nuts.warmup,
        num_samples=iterations,
        delta=nuts.adapt_delta,
        max_depth=nuts.max_treedepth,
    )
    series = fit["series"].reshape(-1, iterations, nuts.chains).T
    return series, int(fit["divergent__"].sum())


def real_problem(airports, hidden, kernel="default"):
    """Return what `impute` asks its sampler, for one station of a year of hourly data.

    The station is read at 23:00 UTC, as in the paper's figure 1, so each reading is one UTC day.
    The recording step has the spread of Stan's epsilon, so both samplers have the same slack.
    """
    daily = airports.sel(station=[hidden]).tobias.daily_extremes(23, tz=0)
    hourly = airports.drop_sel(station=hidden)
    spy = mock.patch.object(
        MetropolisSampler, "draw", autospec=True, side_effect=MetropolisSampler.draw
    )
    with spy as draw:
        daily.tobias.impute(hourly, model=hourly.tobias.fit(kernel), draws=1, step=0.1 * 12**0.5)
    return max((call.args[1] for call in draw.call_args_list), key=lambda p: len(p.extremes))


def cropped(problem, first_day, days=9):
    """Return the problem of some days alone: their marginal prior and their own extremes."""
    prior, start = problem.prior, 24 * (first_day - problem.first_day)
    hours, length = slice(start, start + 24 * days), len(prior.mean)
    picks = np.eye(length, 24 * (days + 1), 24 - start)
    covariance = picks.T @ cho_solve_banded((prior.factor(np.arange(length)), True), picks)
    pairs = np.array([covariance[h : h + 48, h : h + 48] for h in range(0, 24 * days, 24)])
    marginal = BandedGaussian.from_pairs(prior.mean[hours], pairs, 0.0)
    marginal = replace(marginal, variance=prior.variance[hours], modes=prior.modes[hours])
    extremes = problem.extremes.since(start)
    extremes = extremes.take((extremes.start >= -1) & (extremes.end < 24 * days))
    return Problem(marginal, extremes, constrain(extremes, marginal.mean, None), None, first_day)
