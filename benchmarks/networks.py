"""The real networks, and simulated ones of any size."""

import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import xtobias  # noqa: F401  registers the accessor

CELSIUS = {"units": "degC"}
_TABLES = {"tas": "hourly", "tasmax": "max_of_past_hour", "tasmin": "min_of_past_hour"}
_WAVES, _STATIONS_PER_CHUNK, _DEGREES_APART = 24, 10, 0.6


@dataclass(frozen=True)
class RealNetwork:
    """A folder of records, its observers' hours east of UTC, and the year that is scored.

    The `tuned` stations had a part in choosing the model's form or its constants.
    """

    folder: str
    tz: int
    year: str
    tuned: tuple[str, ...]


NETWORKS = {
    "Ireland": RealNetwork(
        "ireland_2017",
        0,
        "2017",
        (
            *("ATHENRY", "BELMULLET", "CLAREMORRIS", "DUBLIN AIRPORT", "FINNER", "JOHNSTOWNII"),
            *("MACE HEAD", "MALIN HEAD", "MARKREE", "MT DILLON", "MULLINGAR", "OAK PARK"),
            *("PHOENIX PARK", "SHANNON AIRPORT", "VALENTIA OBSERVATORY"),
        ),
    ),
    "Pernambuco": RealNetwork("pernambuco_2020", -3, "2020", ("A341", "A351", "A357")),
    "Mantiqueira": RealNetwork(
        "mantiqueira_2021_2024",
        -3,
        "2023",
        ("A515", "A531", "A601", "A609", "A611", "A619", "A626", "A628", "A728", "A740", "A769"),
    ),
    "Florida": RealNetwork("florida_1973_2017", -5, "2005", ("KJAX", "KMCO", "KMIA")),
    "Iowa": RealNetwork("iowa_2015", -6, "2015", ("KALO", "KCID", "KDSM", "KMCW")),
    "Chicago": RealNetwork("chicago_2018_2020", -6, "2019", ("KMDW", "KORD")),
}


def data_folder() -> Path:
    if "XTOBIAS_TEST_DATA" not in os.environ:
        sys.exit("Set XTOBIAS_TEST_DATA to the folder of real records; see docs/contributing.md.")
    return Path(os.environ["XTOBIAS_TEST_DATA"])


@cache
def whole_network(folder: str) -> xr.Dataset:
    """Return a real network by its folder's name. It is shared, so do not change it."""
    return real_network(data_folder() / folder)


def real_network(folder: Path) -> xr.Dataset:
    """Read a folder's hourly table, and its highs and lows of each past hour if it has them."""
    where = pd.read_csv(folder / "stations.csv", index_col="station")
    network = xr.Dataset()
    for name, stem in _TABLES.items():
        if (path := folder / f"{stem}.csv.gz").exists():
            table = pd.read_csv(path, index_col=0, parse_dates=True).asfreq("h")
            network[name] = xr.DataArray(table.T, dims=("station", "time"), attrs=CELSIUS)
    where = where.loc[network["station"].to_numpy()].rename(columns={"elev_m": "elevation"})
    return network.assign_coords(
        {k: ("station", where[k].to_numpy()) for k in ("lat", "lon", "elevation")}
    )


def irish_records(kind: str = "manual") -> xr.Dataset:
    """Return the daily records of Ireland's manual or synoptic stations, from 2003."""
    folder = data_folder() / "ireland_observers"
    where = pd.read_csv(folder / "stations.csv", index_col="station")
    where = where[where["kind"] == kind].rename(columns={"elev_m": "elevation"})
    rows = pd.read_csv(folder / "daily.csv.gz", parse_dates=["date"])
    rows = rows[rows["station"].isin(where.index)].rename(columns={"date": "time"})
    table = rows.set_index(["station", "time"]).to_xarray()
    daily = xr.Dataset({f"tas{k}": table[f"t{k}"].assign_attrs(CELSIUS) for k in ("max", "min")})
    return daily.assign_coords(where.loc[daily["station"], ["lat", "lon", "elevation"]].to_xarray())


def irish_observers() -> xr.Dataset:
    """Return the 52 manual stations that have three quarters of 2017."""
    daily = irish_records().sel(time="2017")
    return daily.sel(station=(daily["tasmax"] + daily["tasmin"]).notnull().mean("time") >= 0.75)


def simulated_network(stations: int, years: int) -> xr.Dataset:
    """Return lazy hourly stations about 60 km apart, in rows, with shared weather and 1% gaps."""
    rng = np.random.default_rng(0)
    rows, columns = np.divmod(np.arange(stations), int(np.ceil(stations**0.5)))
    lat, lon = _DEGREES_APART * (np.array([rows, columns]) + rng.uniform(0, 1, (2, stations)))
    time = pd.date_range("1971", f"{1971 + years}", freq="h", inclusive="left")
    places = da.from_array(np.column_stack([lat, lon]), chunks=(_STATIONS_PER_CHUNK, 2))
    hours = da.arange(len(time), chunks=8760)
    options = {"concatenate": True, "align_arrays": False, "dtype": "f4"}
    tas = da.blockwise(_weather, "st", places, "sp", hours, "t", **options)
    coords = {"lat": ("station", 20 + lat), "lon": ("station", lon - 120), "time": time}
    return xr.Dataset(
        {"tas": (("station", "time"), tas, CELSIUS)},
        {"station": [f"S{k:04}" for k in range(stations)], **coords},
    )


def _weather(places: np.ndarray, hours: np.ndarray) -> np.ndarray:
    def wander(rng: np.random.Generator, rows: int, memory: float) -> np.ndarray:
        series = lfilter([1], np.poly([memory, 0.5]), rng.normal(size=(rows, len(hours))))
        return series / series.std()

    shared = np.random.default_rng(hours[:1])
    own = np.random.default_rng([*hours[:1], *(1e6 * places[0]).astype(int)])
    phases = places @ np.random.default_rng(1).normal(0, 0.25, (2, _WAVES)) + np.arange(_WAVES)
    tas = 3.5 * np.cos(phases) @ wander(shared, _WAVES, 0.96) / np.sqrt(_WAVES / 2)
    tas += 4 * np.cos(2 * np.pi * (hours + places[:, 1:] / 15 - 23) / 24)
    tas += 12 - 10 * np.cos(2 * np.pi * hours / 8766) + 0.7 * wander(own, len(places), 0.7)
    tas = (tas + own.normal(0, 0.3, tas.shape)).round(1)
    return np.where(own.random(tas.shape) < 0.01, np.nan, tas).astype("f4")
