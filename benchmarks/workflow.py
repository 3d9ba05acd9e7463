"""Reproduce the figures in docs/infill.md, docs/combine.md and docs/regularize.md.

XTOBIAS_TEST_DATA=<folder> python -m benchmarks.workflow [part ...]

The parts are infill, outages, moves, combine, epica and simulation.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import xtobias  # noqa: F401  registers the accessor

CELSIUS = {"units": "degC"}


def iowa_daily(data: Path) -> xr.Dataset:
    folder = data / "iowa_daily"
    stations = pd.read_csv(folder / "stations.csv", index_col="station")
    daily = stations[["lat", "lon"]].to_xarray().set_coords(["lat", "lon"])
    for name, stem in (("tasmax", "tmax"), ("tasmin", "tmin")):
        table = pd.read_csv(folder / f"{stem}_degC.csv.gz", index_col=0, parse_dates=True)
        daily[name] = xr.DataArray(table.T, dims=("station", "time"), attrs=CELSIUS)
    return daily


def iowa_monthly(data: Path, version: str = "raw") -> xr.Dataset:
    columns = [(12, 16)] + [(16 + 9 * month, 22 + 9 * month) for month in range(12)]
    series = {}
    for path in sorted((data / "iowa_monthly").glob(f"*.{version}.tmax")):
        table = pd.read_fwf(path, colspecs=columns, header=None, index_col=0, na_values=-9999)
        months = [pd.Timestamp(year, month, 1) for year, month in product(table.index, table)]
        series[path.name[:11]] = pd.Series(table.to_numpy().ravel() / 100, months)
    table = pd.DataFrame(series).T
    return xr.DataArray(table, dims=("station", "time"), attrs=CELSIUS).to_dataset(name="tasmax")


def epica(data: Path, name: str) -> xr.Dataset:
    age, values = np.loadtxt(data / "epica" / f"{name}.csv", delimiter=",", skiprows=1).T
    units = {"co2": {"units": "ppm"}, "temperature": CELSIUS}[name]
    if name == "temperature":
        units = units | {"units_metadata": "temperature: difference"}
    return xr.Dataset({name: ("age", values, units)}, {"age": ("age", age, {"units": "yr"})})


def simulated(ar: float, ma: float, noise: float, share: float, seed: int) -> pd.DataFrame:
    """Score one of the paper's scenarios: the variance L(0) and squared error B of two methods."""
    rng = np.random.default_rng(seed)
    times = np.arange(1, 1001)
    values = np.sin(times / 50) + lfilter([1, ma], [1, -ar], rng.normal(0, noise, len(times)))
    seen = rng.permutation(len(times)) < share * len(times)
    series = xr.Dataset({"x": ("time", values[seen])}, {"time": times[seen]})
    result = series.tobias.regularize("x", times[~seen], seed=seed)

    # Linear interpolation is the mean of a Brownian bridge, whose variance this is.
    after = np.searchsorted(times[seen], times[~seen])
    ends = np.concatenate([[0], times[seen], [np.inf]])
    brownian = 1 / (1 / (times[~seen] - ends[after]) + 1 / (ends[after + 1] - times[~seen]))
    estimates = {
        "process": (result["x_mean"].to_numpy(), result["x_standard_error"].to_numpy() ** 2),
        "linear": (np.interp(times[~seen], times[seen], values[seen]), brownian),
    }
    return pd.DataFrame(
        {
            name: {"L(0)": variance.mean(), "B": np.mean((mean - values[~seen]) ** 2)}
            for name, (mean, variance) in estimates.items()
        }
    )


@contextmanager
def timed(what: str) -> Iterator[None]:
    start = time.process_time()
    yield
    print(f"{what}: {time.process_time() - start:.1f} s of CPU")


def show(title: str, array: xr.DataArray, across: str, digits: int) -> None:
    print(f"\n{title}\n{array.to_series().unstack(across, sort=False).round(digits)}")


def run_infill(data: Path) -> None:
    daily = iowa_daily(data)
    with timed("infill"):
        filled = daily.tobias.infill()
    for name in ("tasmax", "tasmin"):
        print(
            name, "gaps:", int(daily[name].isnull().sum()), "->", int(filled[name].isnull().sum())
        )
    with timed("validation of three methods"):
        scores = daily.tobias.validate_infill()
    published = daily.tobias.validate_infill(methods="extremes", match_counts=False)
    scores = xr.concat([scores, published.assign_coords(estimator=["published"])], "estimator")
    scores = scores.transpose("element", ...)
    typical = scores.median("station")
    show("Median recovered count, %", typical["recovered"], "percentile", 1)
    miss = abs(scores["recovered"] - 100).median("station")
    show("Median distance of a station from 100%", miss, "percentile", 1)
    runs = (100 * scores["estimated_runs"] / scores["recorded_runs"]).median("station")
    show("Median recovered runs, %", runs.sel(percentile=[10, 90]), "run_length", 0)
    for name in ("tail_bias", "tail_absolute_error"):
        show(name, typical[name], "percentile", 2)
    show("All days", typical[["bias", "absolute_error"]].to_dataarray("score"), "score", 2)


def run_outages(data: Path) -> None:
    """Hide six years at every station at once, so that a fifth of the neighbours are gone too."""
    daily = iowa_daily(data)
    turn = xr.DataArray(np.arange(daily.sizes["station"]), dims="station")
    block = (daily["time"].dt.year - 1985) // 6
    tails = {"tasmax": (1, [90, 95, 99]), "tasmin": (-1, [10, 5, 1])}
    table = {}
    for trial, method in product(range(5), ("extremes", "lad", "departure")):
        hidden = (block + turn) % 5 == trial
        filled = daily.where(~hidden).tobias.infill(method=method)
        compared = hidden & daily.notnull() & filled[list(tails)].notnull()
        for name, (sign, percentiles) in tails.items():
            threshold = daily[name].quantile(np.divide(percentiles, 100), "time")
            estimated, recorded = (
                ((sign * (values[name] - threshold) >= 0) & compared[name]).sum("time")
                for values in (filled, daily)
            )
            recovered = (100 * estimated / recorded).median("station").to_numpy()
            for percentile, share in zip(percentiles, recovered, strict=True):
                table[name, percentile, method, trial] = share
    print(pd.Series(table).unstack().round(1))


def run_moves(data: Path) -> None:
    """Move each station once by 1 to 2 °C either way, and hide a twentieth of all months."""
    daily, rng = iowa_daily(data), np.random.default_rng(0)
    count, time = daily.sizes["station"], daily["time"]
    dates = xr.DataArray(rng.choice(time[1500:-1500], count), dims="station")
    steps = xr.DataArray(rng.uniform(1, 2, count) * rng.choice([-1, 1], count), dims="station")
    # In whole °F, so that the readings stay on the thermometer's marks.
    shift = (time >= dates) * (steps * 1.8).round() / 1.8
    moved = daily.copy(data={name: values + shift.T for name, values in daily.items()})
    month = 12 * (time.dt.year - 1985) + time.dt.month - 1
    hidden = xr.DataArray(rng.random((count, 360)) < 0.05, dims=("station", "month"))[:, month]
    moves = dict(zip(daily["station"].to_numpy(), dates.to_numpy(), strict=True))
    cases = {"no moves": (daily, None), "not told": (moved, None), "told": (moved, moves)}
    table = {}
    for case, (truth, given) in cases.items():
        error = (truth.where(~hidden).tobias.infill(moves=given) - truth).where(hidden)
        monthly = error.resample(time="MS").mean()
        for name in error:
            table[case, name] = {
                "daily absolute error": float(abs(error[name]).mean()),
                "monthly RMSE": float((monthly[name] ** 2).mean() ** 0.5),
            }
    print(pd.DataFrame(table).T.round(2))


def run_combine(data: Path) -> None:
    monthly = iowa_monthly(data)
    print(dict(monthly.sizes), f"{float(monthly['tasmax'].isnull().mean()):.0%} missing")
    for offsets in ("monthly", "single"):
        with timed(f"Iowa, {offsets} offsets"):
            result = monthly.tobias.combine("tasmax", offsets=offsets)
        error = result["combined_standard_error"].median()
        print(f"residual SD {float(result['residual'].std()):.3f}, median error {float(error):.3f}")

    rng = np.random.default_rng(0)
    months = pd.date_range("1871", periods=150 * 12, freq="MS")
    first = rng.integers(-600, len(months) - 120, (1000, 1))
    age = np.arange(len(months)) - first
    present = (age >= 0) & (age < 1200) & (rng.random(age.shape) > 0.1)
    values = np.where(present, rng.normal(size=age.shape), np.nan)
    network = xr.Dataset({"x": (("station", "time"), values)}, {"time": months})
    with timed("1,000 stations x 150 years"):
        network.tobias.combine("x", base=(1961, 1990))


def run_epica(data: Path) -> None:
    ages = np.arange(200, 798_600, 100)
    with timed("EPICA, both series and their association"):
        results = {
            name: epica(data, name).tobias.regularize(name, ages) for name in ("temperature", "co2")
        }
        linked = results["temperature"].tobias.association(results["co2"])
    print(linked[["association", "lower", "upper"]].to_dataframe().round(3))
    for name, result in results.items():
        print(name, "L-measure", result[f"{name}_l_measure"].to_numpy().round(2))
        print(
            "mean length of a 95% interval", 3.92 * float(result[f"{name}_standard_error"].mean())
        )
        print(result[[f"{name}_rhat", f"{name}_ess"]].to_dataframe().round(2).T)


def run_simulation(_: Path) -> None:
    scenarios = list(product((0.1, 1), ((0.5, 0.5), (0.5, 0), (0, 0.5))))
    table = {
        (number, share): simulated(ar, ma, noise, share, seed=number).unstack()
        for number, (noise, (ar, ma)) in enumerate(scenarios, start=1)
        for share in (0.1, 0.2, 0.5)
    }
    print(pd.DataFrame(table).T.rename_axis(["scenario", "observed"]).round(3))


def main() -> None:
    parts = {
        "infill": run_infill,
        "outages": run_outages,
        "moves": run_moves,
        "combine": run_combine,
        "epica": run_epica,
        "simulation": run_simulation,
    }
    if "XTOBIAS_TEST_DATA" not in os.environ or set(sys.argv[1:]) - parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name](Path(os.environ["XTOBIAS_TEST_DATA"]))


if __name__ == "__main__":
    main()
