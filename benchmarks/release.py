"""The working tree against the first release, side by side: ``python -m benchmarks.release``.

Name some of the parts, or leave them out for all:

- ``observers``: `correct` on the 52 Irish observers of 2017, with the quality of its draws.
- ``infer``: ``obs_hour="infer"`` against the stated hour, on every fourth of those observers.
- ``century``: one simulated station for 100 years, with an inferred hour, and hourly neighbours for
  the last third.

Each version has a process of its own, and corrects all the stations in one call. They take turns,
twice, so that a drift in the machine's load falls on both. Times are CPU seconds on one thread,
without the fit or compiling.
"""

import os
import pickle
import subprocess
import sys
import tarfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

RELEASE = "8dd44d5"
CHECKOUT = Path(__file__).parents[1]
AS_STATED = {"obs_hour": 9, "tz": 0, "tasmax_day_early": True}
INFERRED = {"obs_hour": "infer", "tz": 0}


def serve() -> None:
    """Answer a `Version`'s requests, with whichever xtobias is first on the path."""
    import xtobias  # noqa: F401  registers the accessor

    warnings.simplefilter("ignore")
    hourly = model = None
    with threadpool_limits(1):
        while sys.stdin.buffer.peek():
            data, options = pickle.load(sys.stdin.buffer)
            start, result = time.process_time(), None
            if options is None:
                hourly, model = data, data.tobias.fit().compute(scheduler="sync")
            else:
                lazy = data.tobias.correct(hourly, model=model, **options)
                result = lazy.compute(scheduler="sync")
            pickle.dump((result, time.process_time() - start), sys.stdout.buffer)
            sys.stdout.buffer.flush()


class Version:
    """A process that runs the package in one folder."""

    def __init__(self, folder: Path | str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", __file__, "--serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": str(folder)},
        )

    def ask(self, data: xr.Dataset, options: dict[str, Any] | None) -> tuple[xr.Dataset, float]:
        """Correct a daily record and time it; or, with no options, fit the neighbours to use."""
        assert self.process.stdin
        assert self.process.stdout
        pickle.dump((data, options), self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


@contextmanager
def versions() -> Iterator[dict[str, Version]]:
    """Export the release, and start it and the working tree."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "xtobias"], cwd=CHECKOUT)
    with TemporaryDirectory() as folder, ExitStack() as stack:
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        both = {"release": Version(folder), "working tree": Version(CHECKOUT)}
        for version in both.values():
            stack.enter_context(version.process)
        yield both


def in_turns(
    both: dict[str, Version], daily: xr.Dataset, options: dict[str, Any]
) -> tuple[dict[str, list[xr.Dataset]], pd.Series]:
    """Return each version's results for two seeds, and its seconds for a station-year."""
    for version in both.values():  # compile all that the record needs
        version.ask(daily.isel(station=slice(None, None, 8)), options)
    first = {name: both[name].ask(daily, options | {"seed": 0}) for name in both}
    second = {name: both[name].ask(daily, options | {"seed": 1}) for name in reversed(both)}
    results = {name: [first[name][0], second[name][0]] for name in both}
    seconds = pd.Series({name: first[name][1] + second[name][1] for name in both})
    return results, seconds / (2 * daily.sizes["station"] * daily.sizes["time"] / 365.25)


def in_ireland(both: dict[str, Version]) -> xr.Dataset:
    """Fit the Irish hourly network, and return the manual records of its year."""
    from benchmarks.networks import data_folder, irish_observers, real_network

    for version in both.values():
        version.ask(real_network(data_folder() / "ireland_2017"), None)
    return irish_observers()


def quality(results: list[xr.Dataset]) -> dict[str, float]:
    """Return the lowest decile of `ess`, and the share of days flagged for poor mixing."""
    result = xr.concat([each[["status", "ess"]] for each in results], "seed")
    status = result["status"]
    bit = status.attrs["flag_masks"][status.attrs["flag_meanings"].split().index("poor_mixing")]
    return {
        "lowest decile of ess": float(result["ess"].quantile(0.1)),
        "days that mixed poorly, %": 100 * float(((status & bit) > 0).mean()),
    }


def show(title: str, rows: dict[str, dict[str, float]]) -> None:
    table = pd.DataFrame(rows)
    table["ratio"] = table["working tree"] / table["release"]
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def observers(both: dict[str, Version]) -> None:
    daily = in_ireland(both)
    results, seconds = in_turns(both, daily, AS_STATED)
    rows = {}
    for name, (one, other) in results.items():
        rows[name] = {"seconds a station-year": seconds[name], **quality([one, other])}
        # Unlike `ess`, which the sampler's own stopping rule may flatter, this needs no trust.
        for element in ("tasmax", "tasmin"):
            squares = (one[element] - other[element]) ** 2
            rows[name][f"Monte Carlo error of {element}, °C"] = float(np.sqrt(squares.mean() / 2))
    show(f"{daily.sizes['station']} Irish observers in 2017, 100 draws", rows)


def infer(both: dict[str, Version]) -> None:
    daily = in_ireland(both).isel(station=slice(None, None, 4))
    _, stated = in_turns(both, daily, AS_STATED)
    results, inferred = in_turns(both, daily, INFERRED)
    rows = {
        name: {
            "seconds a station-year, stated": stated[name],
            "seconds a station-year, inferred": inferred[name],
            "inferred over stated": inferred[name] / stated[name],
            **quality(pair),
        }
        for name, pair in results.items()
    }
    show(f"An inferred hour at {daily.sizes['station']} Irish observers", rows)


def century(both: dict[str, Version]) -> None:
    from benchmarks.networks import simulated_network

    network = simulated_network(9, 100).compute()
    daily = network.isel(station=[4]).tobias.daily_extremes(17, tz=-8).drop_vars("obs_hour")
    for version in both.values():
        version.ask(network.drop_isel(station=4).isel(time=slice(-33 * 8766, None)), None)
    results, seconds = in_turns(both, daily, {"obs_hour": "infer", "tz": -8})
    rows = {k: {"seconds a station-year": seconds[k], **quality(v)} for k, v in results.items()}
    show("A simulated century with an inferred hour, and hourly data for its last third", rows)


def main(names: list[str]) -> None:
    parts = {part.__name__: part for part in (observers, infer, century)}
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {sorted(unknown)}. Choose from {', '.join(parts)}.")
    with versions() as both:
        for name in names or parts:
            parts[name](both)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main(sys.argv[1:])
