"""Small made-up networks."""

import numpy as np
import xarray as xr

CELSIUS = {"units": "degC"}


def daily_network(stations=4, years=5, *, noise=1.5, seed=0, calendar="standard"):
    """Tx and Tn in whole °F, stored as tenths of °C, with shared weather and local noise."""
    rng = np.random.default_rng(seed)
    time = xr.date_range("2001-01-01", periods=round(365 * years), calendar=calendar)
    shared = 10 - 10 * np.cos(2 * np.pi * np.arange(len(time)) / 365) + rng.normal(0, 4, len(time))
    level = rng.normal(0, 1, (stations, 1))
    variables = {}
    for name, shift in (("tasmax", 6), ("tasmin", -6)):
        values = shared + level + shift + rng.normal(0, noise, (stations, len(time)))
        variables[name] = ("station", "time"), (np.round(values * 1.8) / 1.8).round(1), CELSIUS
    coords = {
        "station": [f"S{i}" for i in range(stations)],
        "time": time,
        "lat": ("station", np.full(stations, 42.0)),
        "lon": ("station", -93 + 0.25 * np.arange(stations)),
    }
    return xr.Dataset(variables, coords)


def hide(daily, days, station=0, names=("tasmax", "tasmin")):
    daily = daily.copy(deep=True)
    for name in names:
        daily[name][station, days] = np.nan
    return daily


def monthly_network(stations=5, years=8, *, missing=0.2, noise=0.5, seed=0, calendar="standard"):
    """A common series plus seasonal offsets that sum to zero, with the series as `truth`."""
    rng = np.random.default_rng(seed)
    time = xr.date_range("1981-01-01", periods=12 * years, freq="MS", calendar=calendar)
    truth = 10 - 10 * np.cos(np.arange(len(time)) * np.pi / 6) + rng.normal(size=len(time))
    offsets = np.tile(rng.normal(0, 2, (stations, 12)), years)
    values = truth + offsets - offsets.mean(axis=0) + rng.normal(0, noise, offsets.shape)
    values[rng.random(values.shape) < missing] = np.nan
    return xr.Dataset(
        {"tas": (("station", "time"), values, CELSIUS), "truth": ("time", truth)},
        {"station": [f"S{i}" for i in range(stations)], "time": time},
    )


def uneven_series(count=40, *, seed=0):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 100, count))
    values = np.sin(time / 8) + rng.normal(0, 0.1, count)
    return xr.Dataset({"x": ("time", values, {"units": "m"})}, {"time": time})
