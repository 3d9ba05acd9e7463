"""Accuracy at hidden real stations, beside a simple method: the tables of docs/validation.md.

The simple method weights the five nearest complete neighbours by inverse squared distance, and
stretches their curve to each window's Tn and Tx.

Name parts to run fewer: skill, kernels, sparse, step.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.networks import NETWORKS, whole_network
from xtobias import TobiasWarning
from xtobias.numerics.common.sphere import distances, to_cartesian

HOURS, BOTH = (7, 17), ("tasmax", "tasmin")
EDGE_DAYS = 3


@dataclass(frozen=True)
class Suite:
    """Some stations of a network, whose observers keep `tz` hours east of UTC."""

    folder: str
    tz: int
    stations: tuple[str, ...]
    years: tuple[str, str] | None = None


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
        network = whole_network(suite.folder).sel(time=slice(*suite.years or (None, None)))
        self.tz, self.site = suite.tz, network.sel(station=[label])
        self.extremes = "continuous" if "tasmax" in network else "sampled"
        others = network[["tas"]].drop_sel(station=label)
        apart = distances(*(to_cartesian(d["lat"], d["lon"]) for d in (self.site, others)))[0]
        self.apart, self.hourly = np.sort(apart)[:8], others.isel(station=apart.argsort()[:8])

    @cached_property
    def model(self) -> xr.Dataset:
        return self.hourly.tobias.fit()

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

    def stretched(self, record: xr.Dataset, hour: int) -> xr.DataArray:
        table = self.hourly["tas"].to_pandas().T
        gaps = table.isna().mean().to_numpy()
        complete = np.flatnonzero(gaps < max(0.03, gaps.min() + 0.01))[:5]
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


def scores(
    case: Hidden, hour: int, given: tuple[str, ...] = BOTH, **changes: object
) -> dict[str, float]:
    """Score one observer, of whose record xtobias is `given` some elements."""
    record = case.read(hour)
    options = {"hourly": case.hourly, "model": case.model, **changes}
    draws, simple = (
        record[list(given)].tobias.impute(**options)["tas"],
        case.stretched(record, hour),
    )
    draws, truth = xr.align(
        draws, inner(case.site["tas"].where(simple.notnull()), 24).dropna("time")
    )
    low, high = np.quantile(draws.to_numpy(), [0.05, 0.95], axis=0)
    result = {
        "hourly MSE": rms(draws.mean("realization") - truth) ** 2,
        "simple MSE": rms(simple - truth) ** 2,
        "90% cover": float(((low <= truth) & (truth <= high)).mean()),
    }
    corrected = record[list(given)].tobias.correct(**options)
    versions = {"": corrected, "simple ": case.read(24, simple.to_dataset()), "recorded ": record}
    true = case.read(24).to_dataarray()
    days = [version[list(BOTH)].to_dataarray() - true for version in versions.values()]
    gaps = inner(0 * sum(days), 1)
    for name, errors in zip(versions, days, strict=True):
        result[f"{name}daily"] = rms(errors + gaps)
        result[f"{name}monthly"] = rms((errors + gaps).groupby("time.month").mean())
    stated = corrected[[f"{name}_standard_error" for name in BOTH]].to_dataarray()
    limit = 2 * stated.assign_coords(variable=list(BOTH)) + 0.051  # the record's own rounding
    result["within 2 SE"] = float((abs(days[0]) <= limit).where(gaps == 0).mean())
    return result


def every_suite() -> Iterator[tuple[str, Suite]]:
    """Yield every station with a record on half of its year's days, the untuned ones first."""
    for tuned in (False, True):
        for name, network in NETWORKS.items():
            tas = whole_network(network.folder)["tas"].sel(time=network.year)
            whole = (tas.notnull().resample(time="D").sum() >= 22).mean("time").to_series()
            labels = tuple(s for s in whole.index[whole >= 0.5] if (s in network.tuned) == tuned)
            if labels:
                suite = Suite(network.folder, network.tz, labels, (network.year,) * 2)
                yield f"{name}{', tuned' * tuned}", suite


def summary(cases: list[dict[str, float]]) -> dict[str, float]:
    table = pd.DataFrame(cases)
    lost = (table["daily"] > table["simple daily"]).sum()
    return {
        "cases": len(table),
        **table.mean(),
        "least cover": table["90% cover"].min(),
        "lost": lost,
    }


def show(rows: dict[str, dict[str, float]]) -> None:
    print(pd.DataFrame(rows).T.round(3).to_string(), flush=True)


def skill() -> None:
    """Score every usable station, and list the cases that lose by day or cover too little."""
    table, lost = {}, {}
    for name, suite in every_suite():
        cases = {f"{s} {h}": scores(hidden(suite, s), h) for s in suite.stations for h in HOURS}
        table[name] = summary(list(cases.values()))
        lost |= {
            k: v
            for k, v in cases.items()
            if v["daily"] > v["simple daily"] or v["90% cover"] < 0.83
        }
    show(table)
    show(lost)


def kernels() -> None:
    """Put the default beside the paper's richest and simplest kernels, in the same pipeline."""
    table, suites = {}, dict(every_suite())
    waterloo = hidden(suites["Iowa, tuned"], "KALO")
    for kernel in ("default", "sumprod", "sese"):
        model = waterloo.hourly.tobias.fit(kernel)
        table[f"Waterloo at 17 UTC, {kernel}"] = summary([scores(waterloo, 11, model=model)])
    for name in ("Ireland", "Iowa, tuned"):
        cases = [hidden(suites[name], label) for label in suites[name].stations]
        models = [case.hourly.tobias.fit("sumprod") for case in cases]
        pairs = zip(cases, models, strict=True)
        table[f"{name}, sumprod"] = summary(
            [scores(c, h, model=m) for c, m in pairs for h in HOURS]
        )
    show(table)


def sparse() -> None:
    """Give less, at the first three stations of each suite: fewer reports, or Tx alone."""
    table: dict[str, list[dict[str, float]]] = {}
    for _, suite in every_suite():
        for k, label in enumerate(suite.stations[:3]):
            case, hour = hidden(suite, label), HOURS[k % 2]
            table.setdefault("hourly", []).append(scores(case, hour))
            for step in (3, 6):
                few = case.hourly.isel(time=case.hourly["time.hour"] % step == 0)
                found = scores(case, hour, hourly=few, model=None)
                table.setdefault(f"every {step} hours", []).append(found)
            table.setdefault("Tx alone", []).append(scores(case, hour, ("tasmax",)))
    show({name: summary(cases) for name, cases in table.items()})


def step() -> None:
    """Print the false step in (Tx + Tn) / 2 when a 17:00 reading moves to 07:00 on 1 July.

    It takes the first four stations of each suite.
    """
    for name, suite in every_suite():
        steps = []
        for case in (hidden(suite, label) for label in suite.stations[:4]):
            record, change = case.with_change()
            options = {"hourly": case.hourly, "model": case.model}
            versions = [
                record,
                *(record.tobias.correct(obs_hour=h, **options) for h in (None, "infer")),
            ]
            steps.append([_false_step(version, case.read(24), change) for version in versions])
        before, stated, inferred = np.nanmean(np.abs(steps), axis=0)
        print(
            f"{name}: {before:.3f} °C; corrected {stated:.3f}; with inferred hours {inferred:.3f}"
        )


def _false_step(version: xr.Dataset, true: xr.Dataset, date: str) -> float:
    error = (version["tasmax"] - true["tasmax"] + version["tasmin"] - true["tasmin"]) / 2
    return float(error.sel(time=slice(date, None)).mean() - error.sel(time=slice(date)).mean())


def main() -> None:
    parts = {"skill": skill, "kernels": kernels, "sparse": sparse, "step": step}
    warnings.simplefilter("ignore", TobiasWarning)
    for name in sys.argv[1:] or parts:
        print(f"\n{name}", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
