"""Networks drawn from the paper's model by its own formulas, apart from the package's sampler."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter
from scipy.special import gammainc

from xtobias.numerics.common.sphere import distances, to_cartesian
from xtobias.numerics.common.sun import sun_height
from xtobias.numerics.spectral.axis import Axis

MEMORY_HOURS = 4.0
SUNSHINE_GAIN = 2.5
OFFSETS = (110, -125)
LAPSE_RATE = -0.0065
NUGGET = 0.1
CYCLES = np.array([0.5, 1, 2, 4, 8, 16])


def coherence_range(cycles):
    return 200 / (1 + cycles / 3) * np.clip(1 - cycles / 48, 1e-9, None) ** 2


def coherence(cycles, km):
    return (1 - NUGGET) * np.exp(-km / coherence_range(cycles))


def regimes(cycles):
    """The amplitudes of night and day, which part above two cycles a day."""
    night = 1 / (1 + (cycles / 30) ** 2) ** 0.15
    return night, night * (1 + np.clip(np.log(np.maximum(cycles, 2) / 2) / 4, 0, 1))


def simulate(sites=10, days=12, minutes=30, *, seed=0, lat=37.0, lon=-97.0, start="2005-10-01"):
    """Return `tas` and `rsds`, with the true `level` of each site's block at each time."""
    rng = np.random.default_rng(seed)
    time = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    hours = time.to_numpy().astype("datetime64[s]").astype(float) / 3600
    north, east = rng.uniform(-1, 1, (2, sites))
    north, east = north - north.mean(), 1.3 * (east - east.mean())
    elevation = rng.uniform(200, 700, sites)
    points = to_cartesian(lat + north, lon + east)
    apart = distances(points, points)

    cycles = np.fft.rfftfreq(len(time), minutes / 1440)
    shared = (1 - NUGGET) * np.exp(-np.minimum(apart / coherence_range(cycles)[:, None, None], 40))
    roots = np.linalg.cholesky(shared + NUGGET * np.eye(sites))
    noise = np.fft.rfft(rng.standard_normal((sites, len(time))))
    z = np.einsum("fij,jf->if", roots, noise) * np.exp(2j * np.pi * np.outer(east / 360, cycles))
    by_night, by_day = (np.fft.irfft(z * mu, len(time)) for mu in regimes(cycles))

    local = hours + east[:, None] / 15
    risen, unset = (sun_height(local - offset / 60, lat, lon) > 0 for offset in OFFSETS)
    is_day, date = risen & unset, ((local + lon / 15 - 12) // 24 - hours[0] // 24 + 2).astype(int)
    date = np.where(is_day, ((local + lon / 15) // 24 - hours[0] // 24 + 2).astype(int), date)
    level = np.exp(0.25 * rng.standard_normal((2, days + 4)))[is_day.astype(int), date]
    share = np.where(is_day, 0.9, 0.1)
    cloud = np.interp(
        hours, hours[0] + np.arange(0, days * 24 + 3, 3), rng.uniform(0.2, 1, days * 8 + 1)
    )
    rsds = 1000 * cloud * sun_height(hours, lat, lon).clip(0)
    # The air answers the sun a quarter of an hour late, as the paper's one-sided kernel has it.
    delay = 1.5 * (max(round(10 / minutes), 1) - 1) * minutes / 60
    sunshine = np.interp(local - delay, hours, rsds / max(rsds.max(), 1))
    differences = level * (share * by_day + (1 - share) * by_night)
    differences *= 0.35 * np.sqrt(minutes / 60) * (1 + (SUNSHINE_GAIN - 1) * sunshine)
    residual = lfilter([1], [1, -np.exp(-minutes / 60 / MEMORY_HOURS)], differences)

    mean = 18 + 5 * np.cos(2 * np.pi * (hours + lon / 15 - 15) / 24) + 3 * np.sin(hours / 20)
    site_mean = LAPSE_RATE * elevation - 0.7 * north + 0.15 * rng.standard_normal(sites)
    return xr.Dataset(
        {
            "tas": (("station", "time"), mean + site_mean[:, None] + residual, {"units": "degC"}),
            "rsds": ("time", rsds),
            "level": (("station", "time"), level),
        },
        {
            "station": [f"s{number:02}" for number in range(sites)],
            "time": time,
            "lat": ("station", lat + north),
            "lon": ("station", (lon + east + 180) % 360 - 180),
            "elevation": ("station", elevation),
        },
    )


def with_front(record, hour, *, hours_per_degree=3.0):
    """Send a lasting drop from the north-west, which passes the centre `hour` hours in."""
    north, east = record.lat - record.lat.mean(), record.lon - record.lon.mean()
    time = hour + hours_per_degree * (0.6 * east - north)
    size, steepness = 7 * np.exp(0.15 * east), 0.25 * np.exp(0.2 * north)
    minutes = ((record.time - record.time[0]) / np.timedelta64(1, "m") - 60 * time).clip(0)
    tas = record.tas.copy(data=(record.tas - size * gammainc(1.3, steepness * minutes)).data)
    return record.assign(tas=tas, front_time=time, front_size=size, front_steepness=steepness)


def block_levels(record, model):
    """Return the estimated and true log level of each whole block, and the stated variance."""
    hours = ((record.time - record.time[0]) / np.timedelta64(1, "h")).values
    starts = model.block_start.values
    blocks = np.flatnonzero((starts[:-1] > 0) & (starts[1:] < hours[-1]))
    middles = np.searchsorted(hours, (starts[blocks] + starts[blocks + 1]) / 2)
    return (
        np.log(model.weight.sum("regime").values[blocks]),
        np.log(record.level.values[0, middles]),
        model.weight_covariance.values[blocks, 0, 0],
    )


def recovered(record, model):
    """Return a model's estimates. Its coherence is that at 50 km, for each of the `CYCLES`."""
    step = float(record.time.diff("time")[0] / np.timedelta64(1, "h"))
    axis = Axis(0.0, step, record.sizes["time"])
    splines = axis.coherence_basis[np.searchsorted(axis.frequencies, CYCLES)]
    reach, nugget = splines @ model.coherence_range.values, splines @ model.nugget.values
    # Days share an arbitrary factor with their regime, and nights with theirs.
    levels = np.array(block_levels(record, model)[:2])
    for blocks in (levels[:, ::2], levels[:, 1::2]):
        blocks -= blocks.mean(axis=1, keepdims=True)
    return {
        "memory": -step / np.log(model.alpha.item()),
        "gain": model.sunshine_gain.item(),
        "sunrise": model.sunrise_offset.item(),
        "sunset": model.sunset_offset.item(),
        "coherence": (1 - nugget) * np.exp(-50 / reach),
        "level correlation": np.corrcoef(levels)[0, 1],
    }
