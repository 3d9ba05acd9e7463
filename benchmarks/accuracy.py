"""Accuracy at hidden real stations, beside a simple method: the tables of docs/validation.md.

The simple method weights the five nearest complete neighbours by inverse squared distance, and
stretches their curve to each window's Tn and Tx.

Name parts to run fewer: skill, errors, step, hours, grid.
"""

import sys
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.networks import CELSIUS, data_folder, real_network
from xtobias.numerics.common.sphere import distances, to_cartesian

HOURS = (7, 17)
EDGE_DAYS = 3


@dataclass(frozen=True)
class Suite:
    """Some stations of a network, whose observers keep `tz` hours east of UTC."""

    folder: str
    tz: int
    stations: tuple[str, ...]


SUITES = {
    "Iowa": Suite("iowa_2015", -6, ("KALO", "KCID", "KDSM", "KMCW")),
    "Ireland": Suite("ireland_2017", 0, ("MULLINGAR", "MACE HEAD", "MARKREE", "OAK PARK")),
    "Pernambuco": Suite("pernambuco_2020", -3, ("A341", "A351", "A357")),
    # These had no part in choosing the model's form or constants.
    "Ireland, held back": Suite(
        "ireland_2017",
        0,
        (
            *("BALLYHAISE", "CASEMENT", "CORK AIRPORT", "DUNSANY", "GURTEEN", "KNOCK AIRPORT"),
            *("MOORE PARK", "NEWPORT", "ROCHES POINT", "SherkinIsland"),
        ),
    ),
}


class Hidden:
    """One station as the truth, with its eight nearest neighbours and a model fitted to them."""

    def __init__(self, suite: Suite, label: str) -> None:
        network = real_network(data_folder() / suite.folder)
        self.tz, self.site = suite.tz, network.sel(station=[label])
        self.extremes = "continuous" if "tasmax" in network else "sampled"
        others = network[["tas"]].drop_sel(station=label)
        apart = distances(*(to_cartesian(d["lat"], d["lon"]) for d in (self.site, others)))[0]
        self.apart, self.hourly = np.sort(apart)[:8], others.isel(station=apart.argsort()[:8])
        self.model = self.hourly.tobias.fit()

    def read(self, obs_hour: object, source: xr.Dataset | None = None) -> xr.Dataset:
        """Return an observer's record of the truth, or of another series."""
        source = self.site if source is None else source
        parts = {
            name: source.tobias.daily_extremes(
                obs_hour, tz=self.tz, names={"tas": name if name in source else "tas"}
            )[name]
            for name in ("tasmax", "tasmin")
        }
        return xr.Dataset(parts, attrs={"extremes": self.extremes})

    def with_change(self) -> tuple[xr.Dataset, str]:
        """Return a record whose reading moves from 17:00 to 07:00 on 1 July, and that date."""
        date = f"{self.site['time.year'][100].item()}-07-01"
        return self.read(pd.DataFrame({"start": ["1900-01-01", date], "obs_hour": [17, 7]})), date

    def infer(self, record: xr.Dataset) -> xr.Dataset:
        return record.tobias.infer_obs_hour(self.hourly, model=self.model).squeeze("station")

    def stretched(self, record: xr.Dataset, hour: int) -> xr.DataArray:
        table = self.hourly["tas"].to_pandas().T
        complete = np.flatnonzero(table.isna().mean() < 0.03)[:5]
        filled = table.iloc[:, complete].interpolate(limit_direction="both")
        curve = pd.Series(np.average(filled, 1, self.apart[complete] ** -2), table.index)
        dates = (curve.index + pd.Timedelta(hours=self.tz - hour)).ceil("D")
        low, high = (curve.groupby(dates).transform(kind) for kind in ("min", "max"))
        tx, tn = (record[n].reindex(time=dates).to_numpy()[0] for n in ("tasmax", "tasmin"))
        return self.site["tas"].copy(data=[tn + (tx - tn) * (curve - low) / (high - low)])


hidden = cache(Hidden)


def rms(errors: xr.DataArray) -> float:
    return float((errors**2).mean() ** 0.5)


def inner(array: xr.DataArray, per_day: int) -> xr.DataArray:
    return array.isel(time=slice(EDGE_DAYS * per_day, -EDGE_DAYS * per_day))


def scores(case: Hidden, hour: int, hourly: xr.Dataset | None = None) -> dict[str, float]:
    record = case.read(hour)
    given = {"hourly": case.hourly, "model": case.model} if hourly is None else {"hourly": hourly}
    draws, simple = record.tobias.impute(**given)["tas"], case.stretched(record, hour)
    draws, truth = xr.align(
        draws, inner(case.site["tas"].where(simple.notnull()), 24).dropna("time")
    )
    low, high = draws.quantile([0.05, 0.95], "realization")
    error = draws.mean("realization") - truth
    peak = truth.groupby("time.hour").mean().idxmax("hour").item()
    result = {
        "hourly MSE": rms(error) ** 2,
        "simple MSE": rms(simple - truth) ** 2,
        "90% cover": float(((low <= truth) & (truth <= high)).mean()),
        "peak bias": float(error.sel(time=error["time.hour"] == peak).mean()),
    }
    versions = {"": record.tobias.correct(**given), "simple ": case.read(24, simple.to_dataset())}
    true = case.read(24).to_dataarray()
    days = [v[["tasmax", "tasmin"]].to_dataarray() - true for v in (*versions.values(), record)]
    gaps = inner(0 * sum(days), 1)
    for name, errors in zip((*versions, "recorded "), days, strict=True):
        result[f"{name}daily"] = rms(errors + gaps)
        result[f"{name}monthly"] = rms((errors + gaps).groupby("time.month").mean())
    return result


def skill() -> None:
    table = {}
    for name, suite in SUITES.items():
        cases = pd.DataFrame(scores(hidden(suite, s), h) for s in suite.stations for h in HOURS)
        table[name] = {**cases.mean(), "least cover": cases["90% cover"].min()}
    table["Waterloo, 17 UTC"] = scores(hidden(SUITES["Iowa"], "KALO"), 11)
    print(pd.DataFrame(table).round(3).to_string())


def errors() -> None:
    """Print the share of corrected values within two standard errors, from `cross_validate`."""
    for name, suite in SUITES.items():
        cases = [hidden(suite, label) for label in suite.stations]
        runs = [
            xr.concat([case.site, case.hourly], "station").tobias.cross_validate(
                hour, stations=label, model=case.model, tz=suite.tz, extremes=case.extremes
            )
            for label, case in zip(suite.stations, cases, strict=True)
            for hour in HOURS
        ]
        shares = xr.concat(runs, "station")[["daily_within_2se", "monthly_within_2se"]]
        print(f"{name}\n{shares.mean('station').to_pandas().T.round(3).to_string()}")


def step() -> None:
    """Print the false step in (Tx + Tn) / 2 when a 17:00 reading moves to 07:00 on 1 July."""
    for name, suite in SUITES.items():
        steps = []
        for case in (hidden(suite, label) for label in suite.stations):
            record, change = case.with_change()
            options = {"hourly": case.hourly, "model": case.model}
            versions = [
                record,
                *(record.tobias.correct(obs_hour=h, **options) for h in (None, "infer")),
            ]
            steps.append([_false_step(version, case.read(24), change) for version in versions])
        before, stated, inferred = np.abs(steps).mean(axis=0)
        print(
            f"{name}: {before:.3f} °C; corrected {stated:.3f}; with inferred hours {inferred:.3f}"
        )


def _false_step(version: xr.Dataset, true: xr.Dataset, date: str) -> float:
    error = (version["tasmax"] - true["tasmax"] + version["tasmin"] - true["tasmin"]) / 2
    return float(error.sel(time=slice(date, None)).mean() - error.sel(time=slice(date)).mean())


def hours() -> None:
    """Infer the hour of a steady record at each of the 24 hours, and the date of a change."""
    for name, suite in SUITES.items():
        misses, changes, days = [], 0, []
        for case in (hidden(suite, label) for label in suite.stations):
            for hour in range(1, 25):
                found = case.infer(case.read(hour))
                misses.append(abs(float(found["obs_hour"].median()) - hour))
                changes += bool(found["changed"].any())
            record, date = case.with_change()
            dates = case.infer(record)["changed"].to_series()
            days.append(abs(dates[dates].index - pd.Timestamp(date)).days.min())
        within = [int(np.sum(np.array(misses) <= limit)) for limit in (0, 1, 2)]
        print(f"{name}: of {len(misses)}, {within} within 0, 1 and 2 h, and {changes} changing")
        print(f"  A change is dated within these days: {np.array(days)}")


def grid() -> None:
    """Score a 0.25° grid, made by smoothing the other Irish stations, in their place."""
    suite, results = SUITES["Ireland"], []
    network = real_network(data_folder() / suite.folder)
    cells = xr.Dataset(
        coords={"lat": np.arange(51.5, 55.5, 0.25), "lon": np.arange(349.5, 354, 0.25)}
    )
    points = to_cartesian(*xr.broadcast(cells["lat"], cells["lon"]))
    for label in suite.stations:
        others = network.drop_sel(station=label)
        apart = distances(points.reshape(-1, 3), to_cartesian(others["lat"], others["lon"]))
        weights = xr.DataArray((30**2 + apart**2) ** -2, dims=("cell", "station"))
        field = others["tas"].weighted(weights).mean("station").transpose("cell", "time")
        cube = (("lat", "lon", "time"), field.to_numpy().reshape(*points.shape[:2], -1), CELSIUS)
        gridded = cells.assign(tas=cube).assign_coords(time=network["time"])
        results += [scores(hidden(suite, label), hour, gridded) for hour in HOURS]
    print(pd.DataFrame(results).mean().round(3).to_string())


def main() -> None:
    parts = {"skill": skill, "errors": errors, "step": step, "hours": hours, "grid": grid}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
