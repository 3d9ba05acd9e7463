"""Small results that are built as the real ones are: one task for each block."""

from collections import Counter
from enum import Flag, auto

import dask.array as da
import numpy as np
import xarray as xr

from xtobias import blocks
from xtobias.stations import cf

Status = Flag("Status", {"CORRECTED": auto(), "NO_NEIGHBOUR": auto()})


class Watcher:
    """Is told of each block that starts. Dask's name for a result does not depend on it."""

    def __init__(self, fail_at=None):
        self.started = Counter()
        self.fail_at = fail_at

    def __call__(self, block):
        if self.started.total() == self.fail_at:
            raise ZeroDivisionError("the block failed")
        self.started[block] += 1

    def __dask_tokenize__(self):
        return "watcher"


class Block:
    def __init__(self, seed, watcher):
        self.seed, self.watcher = seed, watcher

    def __call__(self, group, year, recorded):
        self.watcher((group, year))
        draws = recorded[..., None] + np.random.default_rng([self.seed, group, year]).random(3)
        return {"tasmax": draws.mean(-1), "draws": draws, "status": recorded % 3}

    def __dask_tokenize__(self):
        return "block", self.seed


def record(start="2003-12-20", days=400, stations=3, calendar="standard"):
    time = xr.date_range(start, periods=days, calendar=calendar, use_cftime=calendar != "standard")
    values = np.arange(stations)[:, None] + np.asarray(time.month + time.day / 2)
    coords = {
        "station": ("station", [f"S{i}" for i in range(stations)], cf.COORDINATE_ATTRS["station"]),
        "lat": ("station", 40.0 + np.arange(stations), cf.COORDINATE_ATTRS["lat"]),
        "lon": ("station", np.full(stations, -93.0), cf.COORDINATE_ATTRS["lon"]),
        "tz": ("station", ["America/Chicago"] * stations, {"long_name": "time zone"}),
        "time": ("time", time, cf.COORDINATE_ATTRS["time"]),
    }
    return xr.Dataset({"recorded": (("station", "time"), values)}, coords)


def result(source=None, *, seed=0, watcher=None, lazy=True):
    """With the default record there are six blocks: two groups of stations in three years."""
    source = record() if source is None else source
    values = source.recorded.data
    rows = [min(2, len(values) - i) for i in range(0, len(values), 2)]
    years, columns = np.unique(source.time.dt.year, return_counts=True)
    tiles = blocks.map_blocks(
        Block(seed, watcher or Watcher()),
        range(len(rows)),
        years.tolist(),
        {
            "recorded": blocks.Source(
                da.asarray(values) if lazy else values, *map(_cut, (rows, columns))
            )
        },
        {
            "tasmax": blocks.Output(np.float32, rows, columns),
            "draws": blocks.Output(np.float64, rows, columns, (3,)),
            "status": blocks.Output(np.uint16, rows, columns),
        },
        name="correct",
    )
    dims = ("station", "time")
    described = cf.temperature_attrs("daily maximum", "time: maximum")
    variables = {
        "tasmax": (dims, tiles["tasmax"], described | {"ancillary_variables": "status"}),
        "draws": (("realization", *dims), tiles["draws"].transpose(2, 0, 1), described),
        "status": (dims, tiles["status"], cf.flag_attrs("status", Status, np.uint16)),
    }
    attrs = cf.provenance("correct", "Corrected temperatures", freq="D", seed=seed)
    return xr.Dataset(variables, source.coords, attrs)


def ensemble(start="2003-12-30", days=4):
    """Hourly draws with a diagnostic for each day."""
    daily = record(start, days)
    hourly = xr.date_range(start, periods=24 * days, freq="h")
    draws = np.random.default_rng(0).normal(size=(2, 3, len(hourly)))
    described = cf.temperature_attrs("temperature", "time: point")
    return (
        daily.rename(time="day", recorded="rhat")
        .assign_coords(
            time=("time", hourly, cf.COORDINATE_ATTRS["time"]),
            day=("day", daily.time.values, {"long_name": "date"}),
        )
        .assign(tas=(("realization", "station", "time"), draws, described))
        .chunk(station=2, time=48, day=2)
    )


def _cut(sizes):
    return [slice(int(end - n), int(end)) for n, end in zip(sizes, np.cumsum(sizes), strict=True)]


def assert_same(opened, written):
    """Check all but the global attributes that a store adds."""
    opened = opened.compute(scheduler="synchronous")
    opened.attrs = {key: opened.attrs[key] for key in written.attrs}
    xr.testing.assert_identical(opened, written.compute(scheduler="synchronous"))
    for name, variable in written.variables.items():
        assert opened[name].dtype == variable.dtype, name
