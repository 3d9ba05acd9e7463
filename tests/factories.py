"""Small made-up networks, and a plain reading of them to compare with."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter


def network(days=30, stations=4, *, start="2001-06-01", calendar="standard", lon=0.0, seed=0):
    """Hourly stations S0, S1, ... that share a daily cycle and weather, in tenths of a degree."""
    rng = np.random.default_rng(seed)
    hours = np.arange(24 * days)

    def wander(rows, memory, sd):
        series = lfilter([1], np.poly([memory, 0.5]), rng.normal(size=(rows, 200 + len(hours))))
        return sd * series[:, 200:] / series.std()

    cycle = 4 * np.cos(2 * np.pi * (hours + lon / 15 - 15) / 24)
    tas = 12 + cycle + wander(1, 0.96, 4) + wander(stations, 0.7, 0.7)
    tas += rng.normal(0, 0.25, tas.shape) + rng.normal(0, 1, (stations, 1))
    cftime = calendar != "standard" or start < "1678"
    time = xr.date_range(start, periods=len(hours), freq="h", calendar=calendar, use_cftime=cftime)
    return xr.Dataset(
        {"tas": (("station", "time"), tas.round(1), {"units": "degC"})},
        {
            "station": [f"S{k}" for k in range(stations)],
            "time": time,
            "lat": ("station", 50 + rng.uniform(-0.5, 0.5, stations)),
            "lon": ("station", lon + rng.uniform(-0.7, 0.7, stations)),
        },
    )


def hidden(hourly, obs_hour=17, tz=0):
    """Return the first station's record, the other stations, and the first station's hours."""
    truth = hourly.isel(station=[0])
    return truth.tobias.daily_extremes(obs_hour, tz=tz), hourly.isel(station=slice(1, None)), truth


def read_by_pandas(series, hour, zone):
    """Group a series by the date of the first reading at or after each of its times."""
    dates = pd.date_range(
        series.index[0].floor("D") - pd.Timedelta("2D"), series.index[-1] + pd.Timedelta("2D")
    )
    local = (dates + pd.Timedelta(hours=hour)).tz_localize(zone, ambiguous=[True] * len(dates))
    return series.groupby(dates[local.tz_convert(None).searchsorted(series.index)])


def flagged(result, name):
    """Mark where a result's status has the flag of this name."""
    attrs = result["status"].attrs
    return (result["status"] & attrs["flag_masks"][attrs["flag_meanings"].split().index(name)]) > 0


def rms(errors):
    return float(np.sqrt(np.nanmean(np.square(errors))))
