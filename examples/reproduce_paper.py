"""Reproduce Table 1 and figures 2, 3, 4, 6, 8, 9 and 11 of Rischard, McKinnon and Pillai (2017).

    python examples/reproduce_paper.py IOWA_FOLDER OUTPUT_FOLDER [--raw]

docs/paper.md says what the folder must hold, and sets the results beside the paper's.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import xtobias

# The toy problem is no temperature record, so it alone needs these private modules.
from xtobias.numerics.gp.banded import BandedGaussian
from xtobias.numerics.samplers.constraints import Extremes, constrain
from xtobias.numerics.samplers.mcmc import chains
from xtobias.numerics.samplers.stan import engine as stan_engine

WATERLOO, OBS_HOUR = "KALO", 17  # UTC, like every hour in the paper
KERNELS = ["sese", "sese24", "sumprod"]
MEASURES = ["error_variance", "expected_error_variance", "mse", "expected_mse"]
PUBLISHED = pd.DataFrame(
    [
        [-55_614, 1.589, 0.682, 1.115, 0.442],
        [-54_472, 1.633, 0.782, 1.151, 0.521],
        [-45_944, 1.319, 1.193, 1.037, 0.812],
    ],
    KERNELS,
    ["log_likelihood", *MEASURES],
)
QUANTILES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
BLUE, GREEN = "#0072B2", "#009E73"


def read_raw(folder: Path, hourly: xr.Dataset) -> xr.Dataset:
    """Return every report at its own minute."""
    columns, series = ["year", "month", "day", "hour", "minute", "second", "tas"], {}
    for label, file in pd.read_csv(folder / "stations.csv", index_col="station")[
        "raw_file"
    ].items():
        table = pd.read_csv(folder / "raw" / file, names=columns)
        series[label] = table["tas"].set_axis(pd.to_datetime(table.drop(columns="tas")))
    tas = xr.DataArray(pd.DataFrame(series), dims=("time", "station"), attrs={"units": "degC"})
    return hourly.drop_dims("time").assign(tas=tas)


def panels(rows: int, columns: int, **shared: bool) -> tuple[Figure, np.ndarray]:
    size = (5.5 * columns, 3.3 * rows)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", **shared)
    return figure, np.ravel(axes)


def table_1(hourly: xr.Dataset, models: dict[str, xr.Dataset]) -> pd.DataFrame:
    rows = {}
    for kernel, model in models.items():
        scores = hourly.tobias.cross_validate(OBS_HOUR, tz=0, stations=WATERLOO, model=model)
        rows[kernel] = [model["log_likelihood"].item(), *(scores[m].item() for m in MEASURES)]
    ours = pd.DataFrame.from_dict(rows, "index", columns=PUBLISHED.columns)
    return pd.concat({"xtobias": ours, "paper": PUBLISHED}, names=["source", "kernel"])


def by_hour(bias: xr.Dataset, suffix: str = "", truth: xr.Dataset | None = None) -> Figure:
    """Draw figure 2, 3 or 9."""
    figure, axes = panels(1, 2)
    for ax, name in zip(axes, ("tasmax", "tasmin"), strict=True):
        bias.tobias.plot.bias_by_hour(variable=name + suffix, truth=truth, ax=ax)
    return figure


def figure_4(
    hourly: xr.Dataset, models: dict[str, xr.Dataset], ensembles: dict[str, xr.Dataset]
) -> Figure:
    days = {"time": slice("2015-05-28", "2015-06-01")}
    truth = hourly.sel(station=[WATERLOO])
    true = truth["tas"].sel(days).squeeze()
    figure, axes = panels(2, 2)
    for k, (kernel, ensemble) in enumerate(ensembles.items()):
        predicted = hourly.tobias.predict(truth, model=models[kernel]).sel(days).squeeze()
        mean = predicted["tas"] - predicted["tas"].mean()
        half = stats.norm.ppf(0.9) * predicted["tas_standard_error"]
        ax, hours = axes[k], np.arange(len(mean))
        ax.plot(hours, mean, color=BLUE, label="Predicted")
        ax.fill_between(hours, mean - half, mean + half, color=BLUE, alpha=0.25, label="80% band")
        ax.plot(hours, true - true.mean(), "k.", ms=3, label="True")
        ax.set(xlabel="Hours from 28 May (UTC)", ylabel="Temperature less its mean (°C)")
        ax.set(title=f"{kernel}, neighbours alone", xticks=hours[::24], xlim=hours[[0, -1]])
        ax.legend(frameon=False)
        ensemble.sel(days).tobias.plot.ensemble(truth=truth, ax=axes[k + 2])
        axes[k + 2].set_title(f"{kernel}, given Tx and Tn", pad=22)
    return figure


def toy_quantiles() -> dict[str, np.ndarray]:
    """Solve the problem of section 4.2: 100 independent normal numbers, given their extremes."""
    angle, low, high = 2 * np.pi * np.arange(1, 101) / 50, 8.8, 12.5
    mean, sd = 10 + np.sin(angle), 0.1 + np.cos(angle) ** 2

    # Each number is the minimum, or the maximum, or a truncated normal between them.
    prior = stats.norm(mean, sd)
    below, between = prior.cdf(low), prior.cdf(high) - prior.cdf(low)
    holders = np.outer(prior.pdf(low) / between, prior.pdf(high) / between) * (1 - np.eye(100))
    is_min, is_max = (holders.sum(axis) / holders.sum() for axis in (1, 0))
    share = ((QUANTILES[:, None] - is_min) / (1 - is_min - is_max)).clip(0, 1)
    solved = {"Prior": prior.ppf(QUANTILES[:, None]), "Exact": prior.ppf(below + share * between)}

    variances = np.append(np.ones(4), sd**2)  # blocks of four, each paired with the one before
    pairs = np.array([np.diag(variances[k : k + 8]) for k in range(0, 100, 4)])
    windows = np.array([[-1, 99, high, 0.01, 1], [-1, 99, low, 0.01, -1]])
    drawn = chains.sample(
        BandedGaussian.from_pairs(mean, pairs, 0.0),
        constrain(Extremes(*windows.T), mean, None),
        rounds=2500,
        sweeps=16,
        rng=np.random.default_rng(0),
    )
    solved["Default sampler"] = np.quantile(drawn, QUANTILES, axis=(0, 2))

    try:
        stan_engine.find_cmdstan()
    except RuntimeError:
        print("CmdStan was not found, so figure 6 lacks its two Stan panels.")
        return solved
    data = {"count": 100, "prior_mean": mean, "prior_sd": sd, "lowest": low, "highest": high}
    for smoothed, title in enumerate(("Stan without smoothmax", "Stan with smoothmax")):
        given = data | {"smoothed": smoothed, "k": 10, "epsilon": 0.01}  # as in its appendix
        drawn, _ = stan_engine.run_cmdstan(
            stan_engine.program("toy"), given, stan_engine.Nuts(warmup=1000), 2500, 0
        )
        solved[title] = np.quantile(drawn, QUANTILES, axis=(0, 1))
    return solved


def figure_6(solved: dict[str, np.ndarray]) -> Figure:
    figure, axes = panels(-(-len(solved) // 3), 3)
    index = np.arange(1, 101)
    for ax, (title, quantiles) in zip(axes, solved.items(), strict=False):
        for k in range(3):
            ax.fill_between(index, quantiles[k], quantiles[-1 - k], color=BLUE, alpha=0.2, lw=0)
        ax.plot(index, quantiles[3], color=BLUE)
        ax.hlines([8.8, 12.5], 1, 100, "k", "dashed", lw=0.8)
        ax.set(title=title, xlabel="i", ylabel="X: median and 50, 80, 95% bands")
    for ax in axes[len(solved) :]:
        ax.remove()
    return figure


def figure_8(hourly: xr.Dataset, models: dict[str, xr.Dataset]) -> Figure:
    figure, axes = panels(1, 3, sharey=True)
    for ax, (kernel, model) in zip(axes, models.items(), strict=True):
        hourly.tobias.variogram(model=model).tobias.plot.variogram(station=WATERLOO, ax=ax)
        ax.set_title(kernel, pad=36)
    return figure


def main(folder: Path, output: Path, raw: bool) -> None:
    stations = folder / "stations.csv"
    hourly = xtobias.read_hourly(folder / "hourly.csv.gz", stations=stations, units="degC", tz=0)
    # As in the paper, Waterloo is among the stations that the kernels are fitted to.
    fitted = read_raw(folder, hourly) if raw else hourly
    models = {kernel: fitted.tobias.fit(kernel, block_days=10) for kernel in KERNELS}
    table = table_1(hourly, models)

    daily = hourly.sel(station=[WATERLOO]).tobias.daily_extremes(OBS_HOUR, tz=0)
    ensembles = {k: daily.tobias.impute(hourly, model=models[k]) for k in ("sese", "sumprod")}
    true = hourly.tobias.bias_by_hour(tz=0)
    # The draws and the truth get the same span and gaps, as one winter day moves a yearly mean.
    drawn, hidden = xr.align(ensembles["sumprod"][["tas"]], hourly)
    imputed = drawn.where(hidden["tas"].notnull()).tobias.bias_by_hour(tz=0)
    waterloo = hidden.tobias.bias_by_hour(tz=0)
    solved = toy_quantiles()
    inferred = daily.tobias.infer_obs_hour(hourly, model=models["sumprod"], score="concordance")

    results = {}
    for name in ("sd_1", "time_scale_1", "space_scale_1"):
        results[f"sese {name}"] = models["sese"][name].item()
    for kernel, model in models.items():
        results[f"{kernel} noise_sd"] = model["noise_sd"].item()
    for name in ("tasmax", "tasmin"):
        results[f"figure 2: range of {name}"] = np.ptp(true[name].sel(station=WATERLOO).to_numpy())
        results[f"figure 9: largest error of {name}"] = abs(imputed - waterloo)[name].max().item()
    for title in list(solved)[2:]:
        results[f"figure 6: mean error, {title}"] = abs(solved[title] - solved["Exact"]).mean()
    results["figure 11: best hour"] = inferred["score"].idxmax("hour").item()

    figures = {
        2: by_hour(true),
        3: by_hour(true, "_change"),
        4: figure_4(hourly, models, ensembles),
        6: figure_6(solved),
        8: figure_8(hourly, models),
        9: by_hour(imputed, truth=waterloo),
        11: inferred.tobias.plot.obs_hour(score=True).figure,
    }
    output.mkdir(parents=True, exist_ok=True)
    for number, figure in figures.items():
        figure.savefig(output / f"figure_{number}.png")
        plt.close(figure)
    for name, numbers in (("table_1", table), ("results", pd.Series(results, name="value"))):
        numbers.to_csv(output / f"{name}.csv")
        print(numbers.round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of Iowa data")
    parser.add_argument("output", type=Path, help="where to write the tables and figures")
    parser.add_argument(
        "--raw", action="store_true", help="fit to every report at its own minute, which is slow"
    )
    main(**vars(parser.parse_args()))
