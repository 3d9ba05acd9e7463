"""The default sampler against the paper's Stan model, in effective draws per CPU second.

Run ``python -m benchmarks.sampler`` from a checkout. It hides Waterloo if XTOBIAS_TEST_DATA names
the folder of real records, and otherwise Newark. Stan runs through CmdStan, or else PyStan.

Each sampler gets the paper's sum-of-products prior, and the same extremes with the same slack, for
nine days of each season. The score is the lowest decile of the hours' effective sample sizes.

- "Stan, published" is equation 17 on the covariance of equation 8. The station's level is in that
  model twice, as the kernel's station mean and as a parameter, which slows Stan greatly.
- "Stan, ours" has neither vague level, as with ``sampler="stan"``.
- "default" draws the same nine days alone.
- "default, year" draws a whole year, as it does in use. The nine days pay their share of the time.
  Stan is not charged for the overlap that its windows need in use.

Each runs twice from one seed, for a few draws and for many. "Sampling" counts only the time that
the further draws add, so neither warm-up nor set-up. "With warm-up" counts the whole second run,
with each sampler's default warm-up. Compilation never counts, nor Python's part in Stan's runs.
"""

import os
import time
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import pandas as pd
import psutil
import xarray as xr
from threadpoolctl import threadpool_limits

import xtobias
from tests.samplers.stan.harness import cropped, has_cmdstan, real_problem, run_pystan
from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.samplers.convergence import rhat_and_ess
from xtobias.numerics.samplers.problem import MetropolisSampler, Problem
from xtobias.numerics.samplers.stan.engine import Engine, Nuts, program, run_cmdstan
from xtobias.numerics.samplers.stan.sampler import StanSampler
from xtobias.numerics.samplers.stan.windows import SHARED_DAYS, windows

DAYS = 9
DAYS_OF_YEAR = (20, 110, 200, 290)
FEW, MANY = 10, 300
PAPERS_LEVEL_SD, PAPERS_STATION_SD = 100, 10


def year_of_data() -> tuple[xr.Dataset, str]:
    """Return hourly temperatures, and the station to hide."""
    if "XTOBIAS_TEST_DATA" not in os.environ:
        return xtobias.tutorial.airports(), "EWR"
    folder = Path(os.environ["XTOBIAS_TEST_DATA"]) / "iowa_2015"
    table = pd.read_csv(folder / "hourly.csv.gz", index_col=0, parse_dates=True)
    sites = pd.read_csv(folder / "stations.csv", index_col="station").loc[table.columns]
    coords = {name: ("station", sites[name].to_numpy()) for name in ("lat", "lon")}
    return xr.Dataset(
        {"tas": (("station", "time"), table.to_numpy().T, {"units": "degC"})},
        {"station": list(table.columns), "time": table.index.to_numpy(), **coords},
    ), "KALO"


def children_seconds() -> float:
    """Return the CPU time of child processes, whether they have ended (CmdStan) or not (PyStan)."""
    process = psutil.Process()
    ended, living = process.cpu_times(), [child.cpu_times() for child in process.children()]
    return ended.children_user + ended.children_system + sum(t.user + t.system for t in living)


class Timed:
    """Long chains shaped (hour, chain, draw), and the CPU seconds that they take."""

    def __init__(self, run: Callable[[int], Floats], clock: Callable[[], float]) -> None:
        start = clock()
        run(FEW)
        middle = clock()
        self.chains = run(MANY)
        self.with_warmup = clock() - middle
        self.sampling = (self.with_warmup - (middle - start)) * MANY / (MANY - FEW)

    def rates(self, hours: slice = slice(None)) -> Floats:
        """Return some hours' effective draws for each second of their share of the time."""
        chains = self.chains[hours]
        seconds = np.array([self.sampling, self.with_warmup]) * len(chains) / len(self.chains)
        return np.quantile(rhat_and_ess(chains)[1], 0.1) / seconds


def default_run(problem: Problem) -> Callable[[int], Floats]:
    def run(rounds: int) -> Floats:
        return (
            MetropolisSampler()
            .draw(problem, rounds, np.random.default_rng(0))[0]
            .transpose(1, 2, 0)
        )

    return run


def stan_run(
    engine: Engine, problem: Problem, nuts: Nuts, published: bool = False
) -> Callable[[int], Floats]:
    (window,) = windows(replace(problem, first_day=0), DAYS + SHARED_DAYS)
    if published:
        window = replace(window, covariance=window.covariance + PAPERS_STATION_SD**2)
    data = window.stan_data(StanSampler.k, StanSampler.epsilon)
    data["level_sd"] = published * PAPERS_LEVEL_SD

    def run(iterations: int) -> Floats:
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):  # PyStan's progress
            chains, _ = engine(program("temperature"), data, nuts, iterations, 0)
        return chains.transpose(2, 0, 1)

    return run


def measure(engine: Engine, year: Problem) -> xr.DataArray:
    """Return effective draws per CPU second, by window, sampler and way of counting."""
    year = replace(year, prior=replace(year.prior, modes=year.prior.modes[:, :0]))
    problems = [cropped(year, year.first_day + day, DAYS) for day in DAYS_OF_YEAR]
    default_run(problems[0])(1)  # both compile here
    stan_run(engine, problems[0], Nuts(chains=1, max_treedepth=1))(1)

    whole = Timed(default_run(year), time.process_time)
    rates = [
        [
            Timed(stan_run(engine, problem, Nuts(), published=True), children_seconds).rates(),
            Timed(stan_run(engine, problem, Nuts()), children_seconds).rates(),
            Timed(default_run(problem), time.process_time).rates(),
            whole.rates(slice(24 * day, 24 * (day + DAYS))),
        ]
        for day, problem in zip(DAYS_OF_YEAR, problems, strict=True)
    ]
    coords = {
        "window": [str(np.datetime64(problem.first_day, "D")) for problem in problems],
        "sampler": ["Stan, published", "Stan, ours", "default", "default, year"],
        "counting": ["Sampling", "With warm-up"],
    }
    return xr.DataArray(rates, coords, list(coords))


def main() -> None:
    hourly, hidden = year_of_data()
    engine, name = (run_cmdstan, "CmdStan") if has_cmdstan() else (run_pystan, "PyStan")
    with TemporaryDirectory() as folder, threadpool_limits(1):
        # PyStan would answer a repeated run from its cache.
        cache = {"XDG_CACHE_HOME": folder} if engine is run_pystan else {}
        with mock.patch.dict(os.environ, cache):
            rates = measure(engine, real_problem(hourly, hidden, "sumprod"))

    print(f"Lowest-decile effective draws per CPU second at {hidden}, with {name}")
    for counting in rates["counting"].to_numpy():
        table = rates.sel(counting=counting).to_pandas()
        table.loc["geometric mean"] = typical = np.exp(np.log(table).mean())
        print(f"\n{counting}\n{table.round(1).to_string()}")
        for stan in table.columns[:2]:
            alone, in_year = typical.iloc[2:] / typical[stan]
            print(f"Against {stan}: {alone:,.0f} times, or {in_year:,.0f} times in a year")


if __name__ == "__main__":
    main()
