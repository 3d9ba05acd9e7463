"""Trends and regional means against the truth: ``python -m benchmarks.trends [part ...]``.

florida   A false trend at four real airports, whose neighbours cover only the later years.
coverage  How often the 95% interval of a trend holds the true one, in simulated series.
region    The errors of Ireland's regional means, with half of its stations hidden at once.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

from benchmarks.accuracy import rms
from benchmarks.networks import data_folder, real_network

ELEMENTS = ["tasmax", "tasmin"]


def florida(draws: int = 48) -> pd.DataFrame:
    """Hide each airport, and move its observer from 17:00 to 07:00 in the middle of 1973–2016."""
    network, years = real_network(data_folder() / "florida_1973_2017"), slice("1973", "2016")
    history = xr.DataArray([17, 7], {"time": pd.to_datetime(["1972-01-01", "1995-01-01"])}).reindex(
        time=pd.date_range("1972-12-01", "2017-12-31"), method="ffill"
    )
    rows = {}
    for label in network["station"].to_numpy():
        hidden = network.sel(station=[label])
        daily = hidden.tobias.daily_extremes(history, tz=-5).sel(time=years)
        hourly = network.drop_sel(station=label).sel(time=slice("1997", None))
        yearly = daily.tobias.correct(hourly, freq="YS", keep_draws=True, draws=draws)
        found = yearly.tobias.trend().squeeze()
        true = hidden.tobias.daily_extremes(24, tz=-5).sel(time=years)
        for name in ELEMENTS:
            # A day without a true value counts with the mean error of the days that have one.
            bias = (daily[name] - true[name]).resample(time="YS").mean()
            truth = (yearly[f"recorded_{name}"] - bias).rename("true").assign_attrs(units="degC")
            true_trend = yearly.tobias.trend(truth)["true_trend"].item()
            false = found[f"recorded_{name}_trend"].item() - true_trend
            left = found[f"{name}_trend"].item() - true_trend
            error = found[f"{name}_trend_correction_error"].item()
            rows[label, name] = {
                "years": found[f"{name}_trend_periods"].item(),
                "true": true_trend,
                "false": false,
                "left": left,
                "share_left": abs(left / false),
                "correction_error": error,
                "z": left / error,
            }
    return pd.DataFrame(rows).T


def share_covered(years: int, phi: float, freq: str = "YS", series: int = 1000) -> float:
    """Return how many 95% intervals hold the true trend, under AR(1) noise."""
    time = pd.date_range("1901", f"{1901 + years}", freq=freq, inclusive="left")
    rng = np.random.default_rng([years, len(time), round(100 + 100 * phi)])
    noise = lfilter([1], [1, -phi], rng.normal(size=(series, 100 + len(time))))[:, 100:]
    values = noise + 0.3 * (time.year + time.month / 12).to_numpy() / 10
    found = xr.Dataset({"x": (("station", "time"), values)}, {"time": time}).tobias.trend()
    return float((abs(found["x_trend"] - 0.3) < 1.96 * found["x_trend_standard_error"]).mean())


def coverage() -> pd.DataFrame:
    cases = [*product(["YS"], [10, 30, 100]), *product(["MS"], [10])]
    table = {
        (freq, years): {phi: share_covered(years, phi, freq) for phi in (0, 0.4, 0.8)}
        for freq, years in cases
    }
    return pd.DataFrame(table).T.rename_axis(index=["freq", "years"], columns="lag-one correlation")


def region(draws: int = 48) -> pd.DataFrame:
    """Hide every other station, each half in turn, and compare the mean of those with the truth."""
    network, rows = real_network(data_folder() / "ireland_2017"), {}
    for half, obs_hour in product((0, 1), (9, 17)):
        hidden = network.isel(station=slice(half, None, 2))
        hourly = network.drop_sel(station=hidden["station"])
        daily = hidden.tobias.daily_extremes(obs_hour, tz=0)
        monthly = daily.tobias.correct(hourly, freq="MS", keep_draws=True, draws=draws)
        true = hidden.tobias.daily_extremes(24, tz=0)
        for name in ELEMENTS:
            regional = monthly.tobias.combine(name)
            bias = (daily[name] - true[name]).resample(time="MS").mean()
            truth = (monthly[f"recorded_{name}"] - bias).where(regional["residual"].notnull())
            errors = regional["combined"].mean("realization") - truth.mean("station")
            apart = (monthly[f"{name}_standard_error"] ** 2).sum("station") ** 0.5
            rows[half, obs_hour, name] = {
                "rms_error": rms(errors),
                "rms_z": rms(errors / regional["combined_standard_error"]),
                "rms_z_if_independent": rms(errors * regional["station_count"] / apart),
            }
    table = pd.DataFrame(rows).T.rename_axis(["half", "obs_hour", "element"])
    table.loc[("all", "", ""), :] = (table**2).mean() ** 0.5
    return table


def main() -> None:
    parts = {"florida": florida, "coverage": coverage, "region": region}
    if set(sys.argv[1:]) - parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        print(name, parts[name]().round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
