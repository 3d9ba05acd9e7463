"""Errors that last for years, with and without hourly neighbours: tables of docs/validation.md.

Name parts to run fewer: archive, concurrent, reanalysis, daily, twins, onset. The rival is the
classical remedy: the neighbours' own mean bias in each calendar month of the archive's years.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.accuracy import BOTH, HOURS, Hidden, Suite, hidden, inner, rms, show
from benchmarks.networks import NETWORKS, data_folder, irish_records, whole_network
from xtobias import TobiasWarning

# The years that are scored, and those of the archive.
YEARS = {
    "Florida": (("1992", "1996"), ("2003", "2007")),
    "Mantiqueira": (("2023", "2024"), ("2021", "2022")),
    "Chicago": (("2019", "2020"), ("2018", "2018")),
}


def groups() -> Iterator[tuple[str, list[Hidden], Suite]]:
    """Yield the stations with a record on half of the days, and the suite of their archive."""
    for tuned in (False, True):
        for name, (scored, archived) in YEARS.items():
            network = NETWORKS[name]
            tas = whole_network(network.folder)["tas"].sel(time=slice(*scored))
            whole = (tas.notnull().resample(time="D").sum() >= 22).mean("time").to_series()
            labels = tuple(s for s in whole.index[whole >= 0.5] if (s in network.tuned) == tuned)
            now, then = (Suite(network.folder, network.tz, labels, y) for y in (scored, archived))
            if labels:
                yield f"{name}{', tuned' * tuned}", [hidden(now, s) for s in labels], then


def errors_of(
    case: Hidden, hour: int, hourly: xr.Dataset, **options: object
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return each draw's error of Tx and Tn, and the record's, on the days that have both."""
    record, true = case.read(hour), case.read(24).to_dataarray()
    drawn = record.tobias.correct(hourly, keep_draws=True, draws=64, **options)[list(BOTH)]
    recorded = inner(record.to_dataarray() - true, 1).squeeze("station", drop=True).dropna("time")
    return (drawn.to_dataarray() - true).squeeze("station", drop=True).sel(
        time=recorded.time
    ), recorded


def lasting(errors: xr.DataArray) -> dict[str, float]:
    """Score errors by day, month, year and in all. A z is an error over its standard error."""
    means = {
        "monthly": errors.resample(time="MS").mean(),
        "yearly": errors.resample(time="YS").mean(),
    }
    means["lasting"] = errors.mean("time")
    result = {"daily": rms(errors.mean("realization"))}
    for name, draws in means.items():
        result[name] = rms(draws.mean("realization"))
        result[f"{name} z"] = rms(draws.mean("realization") / draws.std("realization", ddof=1))
    return result


def summary(cases: list[dict[str, float]]) -> dict[str, float]:
    table = pd.DataFrame(cases)
    return {"cases": len(table), **table.mean(), "worst z": table["lasting z"].max()}


def archive() -> None:
    rows = {}
    for name, cases, then in groups():
        found = []
        for case, label in zip(cases, then.stations, strict=True):
            earlier = hidden(then, label)
            for hour in HOURS:
                errors, recorded = errors_of(case, hour, earlier.hourly, model=case.model)
                bias = earlier.read(hour, earlier.hourly) - earlier.read(24, earlier.hourly)
                table = bias.to_dataarray().groupby("time.month").mean(("time", "station"))
                rivals = {"table": recorded.groupby("time.month") - table, "recorded": recorded}
                monthly = {k: rms(v.resample(time="MS").mean()) for k, v in rivals.items()}
                found.append(lasting(errors) | monthly | {"recorded daily": rms(recorded)})
        rows[name] = summary(found)
    show(rows)


def concurrent() -> None:
    rows = {}
    for name, cases, _ in groups():
        runs = (errors_of(c, hour, c.hourly, model=c.model)[0] for c in cases for hour in HOURS)
        rows[name] = summary(list(map(lasting, runs)))
    show(rows)


def reanalysis() -> None:
    """One cell of MERRA-2 is the only neighbour."""
    network, rows = NETWORKS["Chicago"], {}
    grid = xr.load_dataset(data_folder() / network.folder / "merra2.nc")
    for label in network.tuned:
        case = hidden(Suite(network.folder, network.tz, network.tuned), label)
        for hour in HOURS:
            draws, truth = xr.align(
                case.read(hour).tobias.impute(grid)["tas"], case.site["tas"].dropna("time")
            )
            low, high = np.quantile(draws.to_numpy(), [0.05, 0.95], axis=0)
            cover = {"90% cover": float(((low <= truth) & (truth <= high)).mean())}
            rows[f"{label} {hour}"] = lasting(errors_of(case, hour, grid)[0]) | cover
    show(rows)


def daily() -> None:
    """Give each untuned Irish station its three nearest as daily records, and no hours."""
    network = NETWORKS["Ireland"]
    labels = sorted(set(whole_network(network.folder)["station"].to_numpy()) - set(network.tuned))
    found = []
    for case in (hidden(Suite(network.folder, network.tz, tuple(labels)), s) for s in labels):
        near, far = case.hourly.isel(station=slice(3)), case.hourly.isel(station=slice(3, None))
        # The model's archive keeps its dates, which bars the days that share a day's own weather.
        kept = far.tobias.fit(archive=True)
        elsewhen = far.assign_coords(time=far["time"] + np.timedelta64(1461, "D"))
        for hour in HOURS:
            options = {"none": None, "at 7, 17 and 24": [7, 17, 24], "at the same hour": [hour] * 3}
            row = {"hour": hour}
            for name, hours in options.items():
                read = hours and dict(zip(near["station"].to_numpy(), hours, strict=True))
                others = near.tobias.daily_extremes(read, tz=0) if read else None
                errors, _ = errors_of(case, hour, elsewhen, model=kept, daily_neighbours=others)
                row[name] = rms(errors.mean("realization"))
            found.append(row)
    print(pd.DataFrame(found).groupby("hour").mean().round(3).to_string())


def twins() -> None:
    """Print the spread of two real observers' Tn about that of the automatic station next door.

    They are corrected in 2003–2016 with 2017's hourly data alone, which leaves out that station.
    """
    manual, automatic = (irish_records(k).sel(time=slice("2016")) for k in ("manual", "synoptic"))
    hourly, rows = whole_network("ireland_2017"), {}
    for name, observer, beside in (("NEWPORT", 833, 1175), ("SherkinIsland", 3402, 775)):
        record = manual.sel(station=[observer])
        truth = automatic["tasmin"].sel(station=beside, drop=True)
        timing = {"obs_hour": 9, "tz": 0, "tasmax_day_early": True}
        corrected = record.tobias.correct(hourly.drop_sel(station=name), **timing)
        before, after = (one["tasmin"].squeeze(drop=True) - truth for one in (record, corrected))
        after = after.where(before.notnull())
        spreads = {"recorded": float(before.std()), "corrected": float(after.std())}
        rows[name] = {"days": int(before.count()), **spreads}
    show(rows)


def onset() -> None:
    """Print the step in the error of (Tx + Tn) / 2 where the hourly neighbours begin, in 1997."""
    network, rows = NETWORKS["Florida"], {}
    labels = tuple(whole_network(network.folder)["station"].to_numpy())
    suite = Suite(network.folder, network.tz, labels, ("1992", "2001"))
    for case, label in ((hidden(suite, label), label) for label in labels):
        for hour in HOURS:
            errors = errors_of(case, hour, case.hourly.sel(time=slice("1997", None)))[0]
            means = errors.mean("variable").groupby(errors["time.year"] >= 1997).mean()
            step = means.diff("year").squeeze("year")
            rows[f"{label} {hour}"] = {"step": float(step.mean()), "error": float(step.std(ddof=1))}
    show(rows)


def main() -> None:
    warnings.simplefilter("ignore", TobiasWarning)
    parts = {part.__name__: part for part in (archive, concurrent, reanalysis, daily, twins, onset)}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
