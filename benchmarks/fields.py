"""Reproduce the figures in docs/fields.md.

XTOBIAS_TEST_DATA=<folder> python -m benchmarks.fields [part ...]

The parts are dense, recovery, front, coverage, likelihoods and speed.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.networks import data_folder
from tests.spectral import dense, records, synthetic

_SEEDS = range(10)


def show(table: pd.DataFrame, digits: int = 3) -> None:
    print(table.round(digits).to_string(), end="\n\n", flush=True)


def timed(what: str, work: Callable[[], Any]) -> Any:
    start = time.process_time()
    result = work()
    print(f"{what}: {time.process_time() - start:.2f} s of CPU", flush=True)
    return result


def run_dense() -> None:
    """Compare the likelihood and the draws with the Gaussian forms on whole matrices."""
    rows = {}
    for minutes, count in ((60, 66), (10, 144)):
        for kind in ("stationary", "evolutionary"):
            fast, exact, size = dense.likelihoods(minutes / 60, count, kind == "evolutionary")
            rows[minutes, kind] = {"values": size, "dense": exact, "error": f"{fast - exact:.2g}"}
    show(pd.DataFrame(rows).T.rename_axis(["minutes", "kind"]))
    draws = 10_000
    bias, variance, correlation = dense.simulation_errors(*dense.small_case(sites=6), 4, draws)
    print(f"{draws} draws at 2 sites given 4, where sampling error is {draws**-0.5:.3f}:")
    print(f"mean off by {bias:.3f} SD, variance ratio {variance:.3f}, ", end="")
    print(f"worst correlation off by {correlation:.3f}\n")


def run_recovery() -> None:
    """Fit 13 stations over 20 days of 10 minutes, drawn from the model."""
    rows = []
    for seed in _SEEDS:
        network = synthetic.simulate(13, 20, 10, seed=seed)
        found = synthetic.recovered(network, network.tobias.fit_spectral())
        coherence = dict(zip(synthetic.CYCLES, found.pop("coherence"), strict=True))
        rows.append(found | {f"coherence at {cycles}": c for cycles, c in coherence.items()})
    table = pd.DataFrame(rows).agg(["mean", "std"]).T
    parameters = [synthetic.MEMORY_HOURS, synthetic.SUNSHINE_GAIN, *synthetic.OFFSETS, 1]
    show(table.assign(true=[*parameters, *synthetic.coherence(synthetic.CYCLES, 50)]))


def run_front() -> None:
    """Find a slow front in 13 stations at 2 minutes, and carry it to two hidden sites."""
    rows = []
    for seed in _SEEDS:
        network = synthetic.with_front(synthetic.simulate(15, 5, 2, seed=seed), 60)
        known, hidden = network.isel(station=slice(13)), network.isel(station=slice(13, None))
        model = known.tobias.fit_spectral(fronts="auto")
        front = model.sel(day="2005-10-03")
        tas = known.tobias.interpolate(hidden, model=model, draws=39).tas
        drops, true = (each - each.shift(time=-10) for each in (tas, hidden.tas))
        late = 2 * (drops.argmax("time") - true.argmax("time")).median("realization")
        low, high = tas.quantile([0.05, 0.95], "realization", method="weibull")
        covered = (low <= hidden.tas) & (hidden.tas <= high)
        hours = xr.DataArray(np.arange(network.sizes["time"]) / 30, dims="time")
        scores = {
            "found": front.front,
            "false fronts": model.front.sum() - front.front,
            "time error, min": 60 * abs(front.front_time - known.front_time),
            "size ratio": front.front_size / known.front_size,
            "steepness ratio": front.front_steepness / known.front_steepness,
            "hidden: time error, min": abs(late),
            "hidden: size ratio": drops.max("time").median("realization") / true.max("time"),
            "hidden: cover within 3 h": covered.where(abs(hours - hidden.front_time) < 3),
        }
        rows.append({name: float(score.mean()) for name, score in scores.items()})
    show(pd.DataFrame(rows).agg(["mean", "min", "max"]).T)


def run_coverage() -> None:
    """Hide a fifth of the stations at a time, from the fit too, and draw them 39 times.

    The last two fifths had no part in the design of the daily cycles and the scaling.
    """
    ireland = records.ireland(data_folder())
    networks = {"vlinder": records.vlinder(data_folder())}
    networks |= {f"ireland {m:02}": ireland.sel(time=f"2017-{m:02}") for m in (4, 10, 1, 7)}
    networks["england"] = records.england(data_folder())
    for name, network in networks.items():
        fits = list(records.fit_in_turn(network, 5))
        plain = [(*pair, model.drop_vars(["harmonics", "slow_scale"])) for *pair, model in fits]
        scores = records.score_fits(fits, 39)
        cases = {
            "all": scores,
            "set aside": scores.isel(station=scores.fold >= 3),
            "as in the paper": records.score_fits(plain, 39),
        }
        show(pd.DataFrame({(name, case): _summary(each) for case, each in cases.items()}).T)


def _summary(scores: xr.Dataset) -> dict[str, float]:
    day, night = scores.where(scores.day), scores.where(~scores.day)
    figures = {
        "day": day.covered.mean(),
        "night": night.covered.mean(),
        "worst site": scores.covered.mean("time").min(),
        "day width": day.width.mean(),
        "night width": night.width.mean(),
        "RMSE": (scores.error**2).mean() ** 0.5,
        "IDW RMSE": (scores.idw_error**2).mean() ** 0.5,
    }
    return {name: float(figure) for name, figure in figures.items()}


def run_likelihoods() -> None:
    """Compare each kind's log likelihood with the stationary model's, month by month."""
    network, rows = records.macleish(data_folder()), {}
    for month in range(1, 13):
        fit = network.sel(time=f"2015-{month:02}").tobias.fit_spectral
        base = fit(kind="stationary").log_likelihood
        models = {
            "day_night": fit(kind="day_night"),
            "clear sky": fit(kind="radiation", radiation=False),
            "radiation": fit(kind="radiation"),
            "evolutionary": fit(),
        }
        rows[month] = {name: float(model.log_likelihood - base) for name, model in models.items()}
    table = pd.DataFrame(rows).T
    show(pd.concat([table, table.agg(["min", "median", "max"])]), 0)


def run_speed() -> None:
    """Time the paper's size: 13 stations over 43,200 minutes, with a front."""
    network = synthetic.with_front(synthetic.simulate(15, 30, 1), 110)[["tas", "rsds"]]
    known, hidden = network.isel(station=slice(13)), network.isel(station=slice(13, None))
    fit = partial(known.tobias.fit_spectral, fronts="2005-10-05")
    model = timed("fit, fixed offsets", lambda: fit(offsets=synthetic.OFFSETS))
    searched = timed("fit, with the search", fit)
    print("converged:", model.converged.item(), searched.converged.item())
    interpolate = partial(known.tobias.interpolate, hidden, model=model)
    timed("1 draw at 2 sites, with all preparation", lambda: interpolate(draws=1))
    timed("99 draws at 2 sites", lambda: interpolate(draws=99))

    grid = xr.Dataset(coords={"lat": np.linspace(36, 38, 20), "lon": np.linspace(-98, -96, 20)})
    lazy = known.chunk().tobias.interpolate(grid, model=model, draws=4)
    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="synchronous"):
        timed("4 draws of a 20 x 20 grid, to Zarr", lambda: lazy.tobias.to_zarr(Path(folder, "a")))
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


def main() -> None:
    parts = {
        "dense": run_dense,
        "recovery": run_recovery,
        "front": run_front,
        "coverage": run_coverage,
        "likelihoods": run_likelihoods,
        "speed": run_speed,
    }
    if set(sys.argv[1:]) - parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
