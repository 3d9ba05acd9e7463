"""Real runs of the Stan programs: with CmdStan where it is installed, and with PyStan."""

import os
import shutil
from dataclasses import replace
from functools import partial

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xtobias
from tests.samplers.stan.harness import cropped, has_cmdstan, real_problem, run_pystan
from tests.samplers.toy_problem import ToyProblem
from xtobias.methods.correction import samplers as stan_method
from xtobias.numerics.samplers.convergence import rhat_and_ess
from xtobias.numerics.samplers.problem import MetropolisSampler
from xtobias.numerics.samplers.stan.engine import Nuts, program, run_cmdstan
from xtobias.numerics.samplers.stan.sampler import StanSampler
from xtobias.numerics.samplers.stan.windows import windows

pytestmark = pytest.mark.filterwarnings(  # PyStan's own, of which there are dozens
    "ignore:::(aiohttp|httpstan|importlib|marshmallow|stan)"
)
needs_cmdstan = pytest.mark.skipif(not has_cmdstan(), reason="CmdStan is not installed")
ZONE = "America/New_York"
BOTH_AT_17 = {"tasmax": 17, "tasmin": 17}
QUICK = {"chains": 2, "warmup": 150, "thin": 3}


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    """One temporary cache for all of pytest's workers, so that each program compiles once."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "stan"
    folder.mkdir(exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        yield


ENGINES = [
    pytest.param("pystan", marks=pytest.mark.slow),  # it takes two minutes to compile
    pytest.param("cmdstan", marks=needs_cmdstan),
]


@pytest.fixture(params=ENGINES)
def engine(request, monkeypatch):
    """A way to run Stan, which ``sampler="stan"`` then uses too."""
    if request.param == "cmdstan":
        return run_cmdstan
    pytest.importorskip("httpstan", reason="PyStan is not installed")
    monkeypatch.setattr(stan_method, "find_cmdstan", lambda: None)
    monkeypatch.setattr(stan_method, "StanSampler", partial(StanSampler, engine=run_pystan))
    return run_pystan


def toy_draws(engine, *, smoothed, iterations):
    toy = ToyProblem()
    data = {"count": 100, "prior_mean": toy.mean, "prior_sd": toy.sd, "smoothed": int(smoothed)}
    data |= {"lowest": toy.low, "highest": toy.high, "k": 10, "epsilon": 0.1}
    chains, _ = engine(program("toy"), data, Nuts(), iterations, 1)
    return chains.reshape(-1, 100)


@pytest.mark.slow
def test_the_toy_problem_with_smoothmax_has_the_exact_quantiles(engine):
    levels = [0.1, 0.25, 0.5, 0.75, 0.9]
    draws = toy_draws(engine, smoothed=True, iterations=2000)
    errors = np.abs(np.quantile(draws, levels, axis=0) - ToyProblem().quantiles(levels))
    assert errors.mean() < 0.025
    assert errors.max() < 0.15  # the prior's quantiles are up to 0.65 away


@pytest.mark.slow
def test_the_toy_problem_without_smoothmax_has_the_extremes_of_equation_10(engine):
    toy, offsets = ToyProblem(), np.linspace(-0.6, 0.6, 61)
    above, below = (toy.normal.cdf(x + offsets[:, None]) for x in (toy.low, toy.high))
    all_between = (below - above[:, None]).prod(axis=-1)
    centres = (offsets[1:] + offsets[:-1]) / 2
    likelihood = stats.norm.pdf(centres, scale=0.1)
    mass = -np.diff(np.diff(all_between), axis=0) * np.outer(likelihood, likelihood)
    mass /= mass.sum()

    draws = toy_draws(engine, smoothed=False, iterations=500)
    assert draws.min(1).mean() == pytest.approx(toy.low + centres @ mass.sum(1), abs=0.015)
    assert draws.max(1).mean() == pytest.approx(toy.high + centres @ mass.sum(0), abs=0.015)


@pytest.fixture(scope="module")
def nine_days():
    """Newark from 30 May 2013, which the default windows cut into five days and four."""
    return cropped(real_problem(xtobias.tutorial.airports(), "EWR"), first_day=15_855)


def test_stan_agrees_with_the_default_sampler_on_nine_real_days(engine, nine_days):
    rng = np.random.default_rng(0)
    exact, _ = MetropolisSampler(sweeps=32).draw(nine_days, 400, rng)
    draws, _ = StanSampler(thin=1, nuts=Nuts(warmup=150), engine=engine).draw(nine_days, 40, rng)
    assert (draws.shape, draws.dtype) == ((40, 216, 16), np.float32)

    sizes = [rhat_and_ess(d.transpose(1, 2, 0))[1] for d in (exact, draws)]
    monte_carlo, smoothing = exact.std((0, 2)) * np.sqrt(1 / sizes[0] + 1 / sizes[1]), 0.1
    assert np.median(monte_carlo) < 0.1
    for statistic in (np.mean, np.std):
        errors = np.abs(statistic(draws, (0, 2)) - statistic(exact, (0, 2)))
        assert (errors < 4 * monte_carlo + smoothing).all()
        assert errors.mean() < 0.08
    assert draws.std((0, 2)).mean() == pytest.approx(exact.std((0, 2)).mean(), rel=0.05)


def test_a_vague_level_absorbs_any_offset(engine, nine_days):
    (window,) = windows(cropped(nine_days, nine_days.first_day + 1, days=2), 9)
    data = window.stan_data(10, 0.1) | {"level_sd": 100}
    cold, warm = (
        engine(program("temperature"), data | {"prior_mean": window.mean + offset}, Nuts(), 300, 1)
        for offset in (-10, 10)
    )
    assert np.abs((cold[0] - warm[0]).mean((0, 1))).mean() < 0.1


def test_divergences_are_counted_on_their_own_days(engine, nine_days):
    problem = replace(nine_days, extremes=nine_days.extremes.take(nine_days.extremes.end < 24))
    reckless = StanSampler(thin=2, nuts=Nuts(2, 150, adapt_delta=0.1), engine=engine)
    _, divergences = reckless.draw(problem, 6, np.random.default_rng(0))
    assert 1 <= divergences.sum() <= 2 * 6 * 16
    np.testing.assert_allclose(divergences, [divergences.sum() / 5] * 5 + [0] * 4)


@pytest.fixture(scope="module")
def march():
    """The airports, and the options for them. New York's clocks went forward on 10 March."""
    airports = xtobias.tutorial.airports().sel(time=slice("2013-02-20", "2013-03-31"))
    return airports, {"model": airports.tobias.fit(), "tz": ZONE, "extremes": "sampled"}


def recorded(hourly, hours, first, last):
    """Return Tx and Tn between two dates, each read at its own hour."""
    read = {name: hourly.tobias.daily_extremes(h, tz=ZONE)[name] for name, h in hours.items()}
    daily = xr.Dataset({name: values.drop_vars("obs_hour") for name, values in read.items()})
    return daily.sel(time=slice(first, last))


def test_impute_is_lazy_and_honours_an_awkward_record(engine, march, no_compute):
    (airports, options), hours = march, {"tasmax": 17, "tasmin": 7}
    daily = recorded(airports.sel(station=["EWR"]), hours, "2013-03-07", "2013-03-13")
    daily["tasmax"].loc[{"time": ["2013-03-08", "2013-03-12"]}] = np.nan
    daily["tasmin"].loc[{"time": ["2013-03-08", "2013-03-11"]}] = np.nan
    impute = partial(daily.chunk().tobias.impute, airports, obs_hour=hours, draws=96, **options)
    with no_compute():
        lazy = impute(sampler="stan", sampler_options=QUICK)
    result, default = lazy.compute(scheduler="sync"), impute().compute()

    def layout(dataset):
        return {name: (v.sizes, v.dtype) for name, v in dataset.variables.items()}

    assert layout(result) == layout(default.assign(divergences=default.rhat))
    assert result.rhat.median() < 1.15
    assert abs((result.tas - default.tas).mean("realization")).mean() < 0.25
    misses = abs(recorded(result[["tas"]], hours, "2013-03-07", "2013-03-13") - daily).to_array()
    assert misses.count() == 10 * 96
    assert misses.mean() < 0.12
    assert (misses > 0.45).sum() <= 3


def test_rhat_exposes_chains_that_barely_move(engine, march):
    airports, options = march
    daily = recorded(airports.sel(station=["EWR"]), BOTH_AT_17, "2013-03-03", "2013-03-10")
    stuck = {"warmup": 150, "thin": 1, "max_treedepth": 1, "window_days": 30}
    with pytest.warns(xtobias.TobiasWarning, match="mixed poorly"):
        result = daily.tobias.correct(
            airports, obs_hour=17, sampler="stan", sampler_options=stuck, **options
        )
    assert result.rhat.median() > 1.3


@needs_cmdstan
def test_a_failed_run_quotes_stan():
    with pytest.raises(RuntimeError, match=r"(?s)Stan failed.*count is 1, but must be greater"):
        run_cmdstan(program("toy"), {"count": 1}, Nuts(), 10, 0)


@needs_cmdstan
def test_workers_compile_once_and_agree_with_one_process(march, tmp_path, monkeypatch):
    airports, options = march
    make, calls = tmp_path / "make", tmp_path / "calls"
    make.write_text(f'#!/bin/sh\necho "$@" >> "{calls}"\nexec {shutil.which("make")} "$@"\n')
    make.chmod(0o755)
    monkeypatch.setenv("MAKE", str(make))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    daily = recorded(airports, BOTH_AT_17, "2013-03-06", "2013-03-07").chunk()
    correct = partial(daily.tobias.correct, airports, obs_hour=17, sampler="stan", **options)
    lazy = [correct(sampler_options=QUICK, seed=seed) for seed in (0, 1)]

    first, second = dask.compute(*lazy, scheduler="processes", num_workers=2, chunksize=1)
    xr.testing.assert_equal(first, lazy[0].compute(scheduler="threads"))
    assert (first.tas != second.tas).all()
    assert len(calls.read_text().splitlines()) == 1
