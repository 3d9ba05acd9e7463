"""Made-up results of `correct`, of any size, with a known trend and a known false one."""

import json

import numpy as np
import xarray as xr

from xtobias.methods.jobs.status import Status, status_attrs

WARMING = 0.2  # °C a decade
LEVEL = {"units": "degC", "units_metadata": "temperature: on_scale"}
DIFFERENCE = {"units": "degC", "units_metadata": "temperature: difference"}


def corrected(stations=3, years=30, freq="YS", draws=20, *, calendar="standard", seed=0):
    """Observers who move from 17:00 to 07:00 in mid-record, with neighbours for the last third.

    Draw i has a lasting error that all stations share before the neighbours begin.
    """
    rng = np.random.default_rng(seed)
    start = {"QS-DEC": f"{2020 - years}-12"}.get(freq, str(2021 - years))
    count = years * {"D": 365, "MS": 12, "QS-DEC": 4, "YS": 1}[freq]
    edges = xr.date_range(start, periods=count + 1, freq=freq, calendar=calendar)
    time, length = edges[:-1], np.array([step.days for step in edges[1:] - edges[:-1]])
    elapsed, shape = (np.cumsum(length) - length / 2) / 365.25, (stations, count)
    afternoon = elapsed < years * rng.uniform(0.3, 0.6, (stations, 1))
    alone = np.broadcast_to(elapsed < years * 2 / 3, shape)
    noise = length**-0.3
    climate = WARMING * elapsed / 10 - 12 * np.cos(2 * np.pi * elapsed) * (freq != "YS")
    climate = climate + 3 * noise * rng.normal(size=count) + rng.normal(0, 1, (stations, 1))
    variables = {}
    for name, level, late, early in (("tasmax", 16, 0.9, -0.1), ("tasmin", 5, 0.2, -0.6)):
        values = level + climate + noise * rng.normal(size=shape)
        error = 0.2 * noise * rng.normal(size=(draws, *shape))
        error += 0.05 * alone * rng.normal(size=(draws, 1, 1))
        drawn = (values + error).astype("f4")
        bias = np.where(afternoon, late, early) + 0.4 * noise * rng.normal(size=shape)
        variables |= {
            name: (("realization", "station", "time"), drawn, LEVEL),
            f"{name}_standard_error": (drawn.std(axis=0, ddof=1), DIFFERENCE),
            f"{name}_bias": (bias, DIFFERENCE),
            f"recorded_{name}": (drawn.mean(axis=0) + bias, LEVEL),
        }
    variables |= {
        "status": ((Status.ESTIMATED + alone * Status.NO_NEIGHBOURS).astype("u4"), status_attrs()),
        "obs_hour": (np.where(afternoon, 17.0, 7.0), {}),
        "days_recorded": (np.tile(length, (stations, 1)), {}),
        "days_with_neighbours": (length * ~alone, {}),
        "neighbours_served": (~alone * rng.choice([0b011, 0b110], shape), {}),
        "neighbour_distance": (np.where(alone, np.nan, rng.uniform(5, 90, (stations, 1))), {}),
    }
    spread = min(stations**0.5 / 3, 8)
    options = {"freq": freq, "target_hour": 24, "draws": draws, "seed": seed, "sampler": "exact"}
    return xr.Dataset(
        {k: v if len(v) == 3 else (("station", "time"), *v) for k, v in variables.items()},
        {
            "station": [f"S{k}" for k in range(stations)],
            "time": time,
            "realization": np.arange(draws),
            "lat": ("station", 40 + spread * rng.uniform(-1, 1, stations)),
            "lon": ("station", -75 - 4 * spread * rng.uniform(0, 1, stations)),
            "tz": ("station", ["-5"] * stations),
        },
        {"xtobias_method": "correct", "xtobias_options": json.dumps(options)},
    )


def thinned(result, station, times, days):
    """Leave one station so many recorded days in some periods."""
    result = result.copy(deep=True)
    result["days_recorded"][station, times] = days
    result["status"][station, times] |= np.uint32(Status.THIN_PERIOD)
    return result
