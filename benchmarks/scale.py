"""Growth with stations, years and workers, from Zarr to Zarr, on simulated networks.

Every station is corrected from the others, with the default fit, and with hourly data for the last
third of its years. The records are in whole °F, and are taken as real thermometers', as in the US.
Each run has a fresh process. Times leave out imports and a cluster's start.

Name parts to run fewer: growth, workers, national, graph.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import cloudpickle
import dask
import numpy as np
import xarray as xr
from distributed import Client

import xtobias
from benchmarks.networks import simulated_network
from xtobias.cli.running import WORKER_SETTINGS


@dataclass(frozen=True)
class Cost:
    """Wall-clock seconds, and the peak resident megabytes of the largest process that computed."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s {self.megabytes:5.0f} MB"


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def warm_up() -> None:
    daily, hourly, _ = xtobias.tutorial.load()
    daily.isel(time=slice(40)).tobias.correct(hourly.isel(time=slice(1000)), extremes="continuous")


def write_inputs(folder: Path, stations: int, years: int) -> None:
    network = simulated_network(stations, years)
    recent = network.sel(time=slice(str(1971 + years - years // 3), None))
    recent.tobias.to_zarr(folder / "hourly.zarr")
    daily = network.tobias.daily_extremes(17, tz=-7)
    for name in ("tasmax", "tasmin"):
        daily[name].data = ((1.8 * daily[name].data).round() / 1.8).astype("f4")
    daily.tobias.to_zarr(folder / "daily.zarr")


def correct(folder: Path, workers: int) -> Cost:
    with ExitStack() as stack:
        if workers:
            options = {"threads_per_worker": 1, "memory_limit": "2GB", "dashboard_address": None}
            stack.enter_context(dask.config.set(WORKER_SETTINGS))
            client = stack.enter_context(Client(n_workers=workers, **options))
            client.run(warm_up)
        else:
            stack.enter_context(dask.config.set(scheduler="synchronous"))
            warm_up()
        start = time.perf_counter()
        daily, hourly = (xtobias.open_store(folder / f"{n}.zarr") for n in ("daily", "hourly"))
        corrected = daily.tobias.correct(hourly, extremes="continuous")
        corrected.tobias.to_zarr(folder / f"corrected-{workers}.zarr")
        spent = time.perf_counter() - start
        return Cost(
            spent, max(client.run(peak_megabytes).values()) if workers else peak_megabytes()
        )


def measure(stations: int, years: int, *counts: int) -> list[Cost]:
    """Run one network with each number of workers. 0 means no cluster, and one thread."""
    fresh = {"mp_context": get_context("spawn"), "max_tasks_per_child": 1}
    with TemporaryDirectory() as name, ProcessPoolExecutor(1, **fresh) as pool:
        pool.submit(write_inputs, Path(name), stations, years).result()
        costs = [pool.submit(correct, Path(name), count).result() for count in counts]
    for count, cost in zip(counts, costs, strict=True):
        each = cost.seconds * max(count, 1) / (stations * years)
        size = f"{stations:4} stations × {years:3} years, {count} workers"
        print(f"{size}: {cost}, {each:.2f} core-seconds a station-year", flush=True)
    return costs


def growth() -> None:
    (base,) = measure(9, 3, 0)
    for name, size in (("years", (9, 30)), ("stations", (90, 3))):
        (grown,) = measure(*size, 0)
        slower, larger = grown.seconds / base.seconds, grown.megabytes / base.megabytes
        print(f"Ten times the {name}: {slower:.1f} times as long, {larger:.2f} times the memory")


def workers() -> None:
    one, two = measure(16, 6, 1, 2)
    print(f"Two workers: {one.seconds / two.seconds:.2f} times as fast as one")


def national() -> None:
    measure(100, 100, 2)


def graph() -> None:
    ordered = simulated_network(5000, 50)
    shuffle = np.random.default_rng(0).permutation(5000)
    scattered = ordered.assign_coords({k: ordered[k].variable[shuffle] for k in ("lat", "lon")})
    days = ordered.isel(time=slice(None, None, 24))
    blank = (
        days["tas"].dims,
        dask.array.zeros(days["tas"].shape, chunks=(100, 3653)),
        days["tas"].attrs,
    )
    for name, hourly in (("in rows", ordered), ("in no order", scattered)):
        daily = xr.Dataset({"tasmax": blank, "tasmin": blank}, days.coords)
        daily = daily.assign_coords(lat=hourly["lat"], lon=hourly["lon"])
        start = time.process_time()
        result = daily.tobias.correct(hourly, obs_hour=7)
        spent, tasks = time.process_time() - start, result.__dask_graph__()
        print(
            f"5,000 stations {name} × 50 years: {spent:.1f} s to build {len(tasks):,} tasks, "
            f"{len(cloudpickle.dumps(tasks)) / 1e6:.0f} MB for {hourly.nbytes / 1e9:.0f} GB"
        )


def main() -> None:
    parts = {"growth": growth, "workers": workers, "national": national, "graph": graph}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
