"""The default sampler beside ``sampler="stan"``: ``python -m benchmarks.sampler [errors] [speed]``.

Stan runs through CmdStan, or else PyStan. Both samplers get the problems that `correct` poses.

``errors`` compares their standard errors on two weeks at Newark: on the real record, and with the
errors that they make on records simulated from the model.

``speed`` hides Waterloo if XTOBIAS_TEST_DATA names the folder of real records, and otherwise
Newark. The score is the lowest decile of the days' `ess`, over the CPU seconds that a year takes.
The default sampler draws that year, with its set-up and warm-up. Stan draws one window of each
season with its default settings, and is charged for the five days that each adds to a run.
Compilation never counts, nor Python's part in Stan's runs.
"""

import os
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from io import StringIO
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import xtobias
from benchmarks.networks import data_folder, real_network
from tests.samplers.stan.harness import (
    STEP_OF_EPSILON,
    cropped,
    has_cmdstan,
    posed,
    real_problem,
    run_pystan,
    simulated,
    with_step,
)
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.constants.sampler import RHAT_RESOLUTION
from xtobias.numerics.samplers.convergence import rhat_and_ess
from xtobias.numerics.samplers.days import sampled_days
from xtobias.numerics.samplers.mcmc.chains import rounds_for
from xtobias.numerics.samplers.problem import MetropolisSampler, Problem, Sampler
from xtobias.numerics.samplers.simd.lanes import LANES
from xtobias.numerics.samplers.stan.engine import Engine, Nuts, run_cmdstan
from xtobias.numerics.samplers.stan.sampler import StanSampler
from xtobias.numerics.samplers.stan.windows import SHARED_DAYS

ROUNDS = rounds_for(100)
STATISTICS, SIMULATIONS = ["tasmax", "tasmin", "tas"], 100
DAYS_OF_YEAR = (20, 110, 200, 290)
# Midnight in the eastern United States. For `speed`, an hour either way changes nothing.
MIDNIGHT_UTC = 5


def days_of(draws: Floats, margin: int) -> Floats:
    """Return the daily maximum, minimum and mean but for the ends, as (3, round, day, lane)."""
    return sampled_days(
        draws, MIDNIGHT_UTC + 24.0 * np.arange(margin, draws.shape[1] // 24 - margin)
    )


def draw(sampler: Sampler, problem: Problem, seed: int = 0) -> Floats:
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):  # PyStan's progress
        return sampler.draw(problem, ROUNDS, np.random.default_rng(seed))[0]


def children_seconds() -> float:
    """Return the CPU time of child processes, whether they have ended (CmdStan) or not (PyStan)."""
    process = psutil.Process()
    ended, living = process.cpu_times(), [child.cpu_times() for child in process.children()]
    return ended.children_user + ended.children_system + sum(t.user + t.system for t in living)


def lowest_decile(days: Floats) -> float:
    _, ess = rhat_and_ess(days.transpose(0, 2, 3, 1), resolution=RHAT_RESOLUTION)
    return float(np.quantile(ess.min(axis=0), 0.1))


def speed(engine: Engine) -> None:
    hourly, hidden = xtobias.tutorial.airports(), "EWR"
    if "XTOBIAS_TEST_DATA" in os.environ:
        hourly, hidden = real_network(data_folder() / "iowa_2015"), "KALO"
    year, length = real_problem(hourly, hidden), StanSampler.window_days
    windows = [
        replace(cropped(year, year.first_day + d, length), first_day=0) for d in DAYS_OF_YEAR
    ]
    stan = StanSampler(window_days=length + SHARED_DAYS, engine=engine)
    draw(MetropolisSampler(), windows[0])  # both compile here
    draw(replace(stan, thin=1, nuts=Nuts(chains=1, max_treedepth=1)), windows[0])

    start = time.process_time()
    draws = draw(MetropolisSampler(), year)
    rows = {"default": (time.process_time() - start, lowest_decile(days_of(draws, 3)))}
    start = children_seconds()
    days = np.concatenate([days_of(draw(stan, window), 1) for window in windows], axis=2)
    share = len(windows) * (length - SHARED_DAYS) / 365
    rows["Stan"] = ((children_seconds() - start) / share, lowest_decile(days))

    table = pd.DataFrame(rows, index=["CPU seconds a year", "lowest decile of ess"]).T
    table["effective years a second"] = rate = table.iloc[:, 1] / table.iloc[:, 0]
    print(f"100 draws at {hidden}\n{table.round(2).to_string()}")
    print(f"The default is {rate['default'] / rate['Stan']:,.0f} times as fast")


def errors(engine: Engine) -> None:
    daily, hourly, _ = xtobias.tutorial.load()
    real = posed(daily.sel(time=slice("2013-06-01", "2013-06-14")), hourly)
    edges, rng = MIDNIGHT_UTC + 24.0 * np.arange(3, 17), np.random.default_rng(0)
    step, default, settled = real.extremes.step[0], MetropolisSampler(), MetropolisSampler(64)

    def days(sampler: Sampler, problem: Problem) -> Floats:
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            return sampled_days(sampler.draw(problem, 20, rng)[0], edges)

    cases = {
        "default": (default, real),
        "64 sweeps": (settled, real),
        "64 sweeps, Stan's slack": (settled, with_step(real, STEP_OF_EPSILON)),
        "Stan": (StanSampler(thin=2, nuts=Nuts(2, 150), engine=engine), real),
    }
    found = {name: days(*case).std(axis=(1, 3)).mean(axis=1) for name, case in cases.items()}
    print(f"Mean daily standard error\n{pd.DataFrame(found, STATISTICS).T.round(3).to_string()}")

    # Without modes the target is the model's own posterior, so its errors must be as it says.
    plain = replace(real, prior=replace(real.prior, modes=real.prior.modes[:, :0]))
    ratios = {}
    for name, model in {"without modes": plain, "with modes": real}.items():
        stated, made = np.zeros((2, 3))
        for _ in range(SIMULATIONS):
            truth, problem = simulated(model, step, rng)
            drawn = sampled_days(draw(default, problem), edges)
            true = sampled_days(np.tile(truth.astype("f4")[:, None], (1, 1, LANES)), edges)
            stated += drawn.var(axis=(1, 3)).sum(axis=1)
            made += np.sum((drawn.mean(axis=(1, 3)) - true[:, 0, :, 0]) ** 2, axis=1)
        ratios[name] = np.sqrt(made / stated)
    print(f"The default's error over its standard error, in {SIMULATIONS} simulations")
    print(pd.DataFrame(ratios, STATISTICS).T.round(2).to_string())


def main(names: list[str]) -> None:
    parts = {part.__name__: part for part in (errors, speed)}
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {sorted(unknown)}. Choose from {', '.join(parts)}.")
    engine, name = (run_cmdstan, "CmdStan") if has_cmdstan() else (run_pystan, "PyStan")
    print(f"Stan runs through {name}")
    with TemporaryDirectory() as folder, threadpool_limits(1):
        # PyStan would answer a repeated run from its cache.
        cache = {"XDG_CACHE_HOME": folder} if engine is run_pystan else {}
        with mock.patch.dict(os.environ, cache):
            for part in names or parts:
                parts[part](engine)


if __name__ == "__main__":
    main(sys.argv[1:])
