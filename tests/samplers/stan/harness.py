"""What the tests and the sampler's benchmark share: PyStan as an engine, and real problems."""

import os
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from unittest import mock

import locket
import numpy as np
from scipy.linalg import cho_solve_banded, lapack

from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import constrain
from xtobias.numerics.samplers.problem import MetropolisSampler, Problem
from xtobias.numerics.samplers.stan.engine import find_cmdstan

# The recording step whose rounding error has the spread of Stan's epsilon.
STEP_OF_EPSILON = 0.1 * 12**0.5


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


def posed(daily, hourly, **options):
    """Return the largest problem that `correct` gives its sampler, for any number of rounds.

    Its modes are recombined, so that standard normal amounts give the same lasting errors.
    """
    spy = mock.patch.object(
        MetropolisSampler, "draw", autospec=True, side_effect=MetropolisSampler.draw
    )
    with spy as draw:
        daily.tobias.correct(hourly, **options).compute(scheduler="sync")
    problem = max((call.args[1] for call in draw.call_args_list), key=lambda p: len(p.extremes))
    amounts = problem.amounts.transpose(0, 2, 1).reshape(-1, problem.amounts.shape[1])
    modes = problem.prior.modes @ np.linalg.qr(amounts / len(amounts) ** 0.5, mode="r").T
    return replace(problem, prior=replace(problem.prior, modes=modes), amounts=None)


def real_problem(airports, hidden):
    """Return the problem of one station of a year of hourly data.

    The station is read at 23:00 UTC, as in the paper's figure 1, so each reading is one UTC day.
    """
    daily = airports.sel(station=[hidden]).tobias.daily_extremes(23, tz=0)
    return posed(daily, airports.drop_sel(station=hidden), step=STEP_OF_EPSILON)


def with_step(problem, step, value=None):
    """Return a problem of sampled extremes with another recording step, or other records too."""
    old = problem.extremes
    new = replace(old, step=np.full(len(old), step), value=old.value if value is None else value)
    return replace(problem, extremes=new, constraints=constrain(new, problem.prior.mean, None))


def simulated(problem, step, rng):
    """Draw hours from a problem's prior. Return them, and the problem of their rounded extremes."""
    prior = problem.prior
    factor, shocks = prior.factor(np.arange(len(prior.mean))), rng.normal(size=len(prior.mean))
    truth = prior.mean + lapack.dtbtrs(factor, shocks, uplo="L", trans="T")[0]
    truth += prior.modes @ rng.normal(size=prior.modes.shape[1])
    windows = zip(*problem.extremes.hours(continuous=False), problem.extremes.sign, strict=True)
    exact = np.array([sign * np.max(sign * truth[first:stop]) for first, stop, sign in windows])
    return truth, with_step(problem, step, np.round(exact / step) * step)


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
