"""How well the reading hour is found: the tables of docs/reading-hours.md.

Name parts to run fewer: hourly, archive, sparse, ireland, harrison, speed.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

import xtobias
from benchmarks.accuracy import SUITES, Hidden, hidden
from benchmarks.networks import CELSIUS, data_folder, irish_records, real_network

# Hours, and which extremes are filed a day early, in about the shares of real volunteers.
HABITS = [
    *[(7, ""), (7, ""), (8, ""), (7, "Tx"), (9, "Tx"), (7, "some Tx"), (8, "both")],
    *[(17, ""), (17, ""), (18, ""), (19, ""), (24, ""), (24, ""), (12, ""), (21, "")],
]


@dataclass(frozen=True)
class Trial:
    """Records made from one folder's hours in some years, and an archive of other hours."""

    folder: str
    years: slice
    tz: int
    archive: str
    archive_years: slice
    repeats: int


FLORIDA, BRAZIL = "florida_1973_2017", "mantiqueira_2021_2024"
IOWA, CHICAGO = "iowa_2015", "chicago_2018_2020"
TRIALS = {
    "Iowa": Trial(IOWA, slice("2015", "2015"), -6, CHICAGO, slice("2018", "2018"), 12),
    "Florida": Trial(FLORIDA, slice("1990", "1993"), -5, FLORIDA, slice("2000", "2002"), 6),
    "Mantiqueira": Trial(BRAZIL, slice("2022", "2023"), -3, BRAZIL, slice("2021", "2021"), 3),
    # These years had no part in choosing the method or its constants.
    "Chicago, held back": Trial(
        CHICAGO, slice("2019", "2020"), -6, IOWA, slice("2015", "2015"), 15
    ),
    "Florida, held back": Trial(
        FLORIDA, slice("2008", "2015"), -5, FLORIDA, slice("1980", "1980"), 4
    ),
}


def volunteers(hourly: xr.Dataset, tz: int, rng: np.random.Generator) -> xr.Dataset:
    """Return records with their true timing. Half of them change habit once.

    They hold the temperature at the reset, are rounded to whole °F, and have gaps and slips.
    """
    table = hourly["tas"].to_pandas().T.interpolate(limit=3).shift(tz, freq="h")
    windows = table.rolling(25, min_periods=23)
    dates = pd.date_range(table.index[0].ceil("D"), table.index[-1].floor("D"))[1:-2]
    days, records = np.arange(len(dates)), []
    for highs, lows in zip(windows.max().T.values, windows.min().T.values, strict=True):
        change = rng.integers(120, len(days) - 120) if rng.random() < 0.5 else 0
        habits = rng.integers(len(HABITS), size=2)[(days >= change) * 1]
        hour, filing = (np.array(column)[habits] for column in zip(*HABITS, strict=True))
        some = (filing == "some Tx") & ((rng.random(len(days)) < 0.2).cumsum() % 2 == 1)
        early = np.array([np.isin(filing, ["Tx", "both"]) | some, filing == "both"])
        late = np.round(rng.normal(0, 0.35, len(days) + 1)).astype(int)
        ends = table.index.get_indexer(dates) + hour + 24 * early + late[days + early]
        values = np.array([highs[ends[0]] + 0.2, lows[ends[1]] - 0.2])
        values += rng.normal(0, 6, values.shape) * (rng.random(values.shape) < 0.005)
        values[:, rng.random(len(days)) < 0.02] = np.nan
        high, low = (("time", np.round(1.8 * v) / 1.8, CELSIUS) for v in values)
        true = {"true_hour": ("time", hour), "true_early": ("time", early[0])}
        records.append(xr.Dataset({"tasmax": high, "tasmin": low, **true}, {"time": dates}))
    return xr.concat(records, hourly["station"]).assign_coords(lat=hourly["lat"], lon=hourly["lon"])


def judged(found: xr.Dataset, daily: xr.Dataset) -> pd.DataFrame:
    """Compare a result with the truth, on every tenth recorded day."""
    miss = abs(found["obs_hour"] - daily["true_hour"])
    chances, near = found["probability"], abs(found["hour"] - found["obs_hour"]) <= 1
    of_truth = chances.sel(hour=daily["true_hour"], drop=True)
    changes = (daily["true_hour"].diff("time") != 0).sum("time")
    scores = {
        "within 1 h": miss <= 1,
        "stated chance of that": chances.where(near).sum("hour"),
        "within 2 h": miss <= 2,
        "in the 90% set": chances.where(chances > of_truth).sum("hour") < 0.9,
        "early Tx right": found["tasmax_day_early"] == daily["true_early"],
        "false changes a decade": (
            (found["obs_hour"].diff("time") != 0).sum("time") - changes
        ).clip(0)
        * (3652 / found.sizes["time"]),
    }
    kept = xr.Dataset(scores).where(daily["tasmax"].notnull()).isel(time=slice(None, None, 10))
    return kept.to_dataframe()[list(scores)].dropna().astype(float)


def trials() -> Iterator[tuple[str, Trial, xr.Dataset, xr.Dataset]]:
    """Give each trial with its own hours, and its archive."""
    for name, trial in TRIALS.items():
        hours = real_network(data_folder() / trial.folder)[["tas"]].sel(time=trial.years)
        hours = hours.sel(station=hours["tas"].notnull().mean("time") > 0.7)
        other = real_network(data_folder() / trial.archive)[["tas"]].sel(time=trial.archive_years)
        yield name, trial, hours, other


def archive() -> None:
    """Infer the hours of simulated volunteers, with hourly data of other years only."""
    results = {}
    for name, trial, hours, other in trials():
        rng, model = np.random.default_rng(0), other.tobias.fit()
        records = [volunteers(hours, trial.tz, rng) for _ in range(trial.repeats)]
        options = {"model": model, "tz": trial.tz, "use_own_hourly": True}
        for how in ("alone", "daily neighbours"):
            results[name, how] = pd.concat(
                judged(
                    d.tobias.infer_obs_hour(
                        other, daily_neighbours=None if how == "alone" else d, **options
                    ),
                    d,
                )
                for d in records
            )
    print(pd.DataFrame({key: days.mean() for key, days in results.items()}).T.round(2).to_string())
    days = pd.concat(results.values())
    bins = pd.cut(days["stated chance of that"], [0, 0.5, 0.7, 0.9, 1.01])
    table = days.groupby(bins, observed=True)[["stated chance of that", "within 1 h"]].mean()
    print(table.assign(share=bins.value_counts(normalize=True)).round(2).to_string())


def sparse() -> None:
    """Thin Tampa's hourly neighbours in one year, with those of a later year as the archive."""
    florida = real_network(data_folder() / FLORIDA)[["tas"]]
    now, later = florida.sel(time="1997"), florida.sel(time="2000").drop_sel(station="KTPA")
    site, rng = now.sel(station=["KTPA"]), np.random.default_rng(0)
    daily = xr.concat([volunteers(site, -5, rng) for _ in range(20)], "station")
    daily = daily.assign_coords(station=np.arange(20))
    others, model, results = now.drop_sel(station="KTPA"), later.tobias.fit(), {}
    versions = {
        "hourly": others,
        **{f"every {n} h": others.where(others["time.hour"] % n == 0) for n in (3, 6)},
        "the nearest 290 km away": others.where(others["station"] != "KMCO"),
    }
    for name, version in versions.items():
        both = xr.concat([version, later], "time")
        results[name] = judged(daily.tobias.infer_obs_hour(both, model=model, tz=-5), daily).mean()
    print(pd.DataFrame(results).T.round(2).to_string())


def ireland() -> None:
    """Infer the hours of Ireland's manual stations in 2003–2016, with 2017's hourly data only."""
    daily = irish_records().sel(time=slice("2016"))
    hourly = real_network(data_folder() / "ireland_2017")[["tas"]]
    model = hourly.tobias.fit()
    full = (daily["tasmax"] + daily["tasmin"]).notnull().groupby("time.year").sum() >= 330
    for how, neighbours in (("alone", None), ("daily neighbours", daily)):
        found = daily.tobias.infer_obs_hour(hourly, model=model, tz=0, daily_neighbours=neighbours)
        right = (abs(found["obs_hour"] - 9) <= 2) & found["tasmax_day_early"]
        years = (right & ~found["tasmin_day_early"]).groupby("time.year").mean() > 0.5
        print(f"{how}: {float(years.where(full).mean()):.3f} of {int(full.sum())} full years")


def harrison() -> None:
    """Infer a real volunteer's whole history, with 2013's airports only."""
    (path,) = (data_folder() / "harrison_coop").glob("*.csv*")
    daily = xtobias.read_daily(path)
    found = daily.tobias.infer_obs_hour(xtobias.tutorial.airports()).squeeze("station")
    found["stated"] = daily["obs_hour"].squeeze("station", drop=True)
    starts = found["changed"] | (found["time"] == found["time"][0])
    columns = ["obs_hour", "tasmax_day_early", "tasmin_day_early", "stated"]
    print(found[columns].sel(time=starts).to_dataframe()[columns].to_string())


def hourly() -> None:
    """Infer the hour of a steady record at each of the 24 hours, and the date of a change."""
    for name, suite in SUITES.items():
        misses, changes, days = [], 0, []
        for case in (hidden(suite, label) for label in suite.stations):
            for hour in range(1, 25):
                found = _inferred(case, case.read(hour))
                misses.append(abs(float(found["obs_hour"].median()) - hour))
                changes += bool(found["changed"].any())
            record, date = case.with_change()
            dates = _inferred(case, record)["changed"].to_series()
            days.append(abs(dates[dates].index - pd.Timestamp(date)).days.min())
        within = [int(np.sum(np.array(misses) <= limit)) for limit in (0, 1, 2)]
        print(f"{name}: of {len(misses)}, {within} within 0, 1 and 2 h, and {changes} changing")
        print(f"  A change is dated within these days: {np.array(days)}", flush=True)


def _inferred(case: Hidden, record: xr.Dataset) -> xr.Dataset:
    return record.tobias.infer_obs_hour(case.hourly, model=case.model).squeeze("station")


def speed() -> None:
    """Time `correct` with an inferred hour against a stated one, with hourly data for a third."""
    florida = real_network(data_folder() / FLORIDA)[["tas"]].sel(time=slice("1986", "2015"))
    daily = volunteers(florida.sel(station=["KMCO"]), -5, np.random.default_rng(0))
    others = florida.drop_sel(station="KMCO").sel(time=slice("2006", None))
    options = {"model": others.tobias.fit(), "tz": -5, "freq": "YS"}
    spans = {"30 years": daily, "the 10 with neighbours": daily.sel(time=slice("2006", None))}
    daily.isel(time=slice(-90, None)).tobias.correct(
        others, obs_hour="infer", **options
    )  # compiles
    for name, record in spans.items():
        seconds = []
        for obs_hour in (record["true_hour"], "infer"):
            start = time.process_time()
            early = None if isinstance(obs_hour, str) else record["true_early"]
            record.tobias.correct(others, obs_hour=obs_hour, tasmax_day_early=early, **options)
            seconds.append(time.process_time() - start)
        print(
            f"{name}: stated {seconds[0]:.1f} s, inferred {seconds[1] / seconds[0]:.2f} times that"
        )


def main() -> None:
    parts = {f.__name__: f for f in (hourly, archive, sparse, ireland, harrison, speed)}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
