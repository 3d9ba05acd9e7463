"""What screening costs clean records, in warnings, readings and time, and what it finds.

Name parts to run fewer: clean, volunteers, faults, speed.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

import xtobias
from benchmarks.accuracy import HOURS, SUITES, Suite, hidden
from benchmarks.networks import CELSIUS, data_folder, irish_observers, real_network
from xtobias.methods.jobs.status import Status

_MANTIQUEIRA = Suite("mantiqueira_2021_2024", -3, ("A529", "A531", "A609", "A619", "A706", "A728"))
_LEFT_OUT = (Status.TASMAX_IMPROBABLE, Status.TASMIN_IMPROBABLE)
_DOUBTED = Status.OBS_HOUR_DOUBTFUL | Status.RECORD_DOUBTFUL
# Screening does not depend on the draws.
_DRAWS = 16

Run = tuple[xr.Dataset, xr.Dataset, dict[str, object]]


def as_daily(where: pd.DataFrame, tasmax: pd.DataFrame, tasmin: pd.DataFrame) -> xr.Dataset:
    where = where.loc[tasmax.columns].rename(columns={"elev_m": "elevation"})
    tables = {"tasmax": tasmax, "tasmin": tasmin}
    return xr.Dataset(
        {name: (("time", "station"), t.to_numpy(), CELSIUS) for name, t in tables.items()},
        {"time": tasmax.index.to_numpy(), "station": list(map(str, tasmax.columns))}
        | {name: ("station", where[name].to_numpy()) for name in ("lat", "lon", "elevation")},
    )


def iowa_volunteers() -> xr.Dataset:
    folder = data_folder() / "iowa_daily"
    tables = (
        pd.read_csv(folder / f"{name}_degC.csv.gz", index_col=0, parse_dates=True)
        for name in ("tmax", "tmin")
    )
    return as_daily(pd.read_csv(folder / "stations.csv", index_col="station"), *tables)


def clean_runs() -> Iterator[tuple[str, list[Run]]]:
    observers, ireland = irish_observers(), real_network(data_folder() / "ireland_2017")
    timing = {"obs_hour": 9, "tz": 0, "tasmax_day_early": True, "model": ireland.tobias.fit()}
    for name, first in (("Irish observers, tuned on", 0), ("Irish observers, held back", 1)):
        yield name, [(observers.isel(station=slice(first, None, 2)), ireland, timing)]
    harrison = xtobias.read_daily(data_folder() / "harrison_coop" / "USC00283704.csv")
    yield "Harrison, held back", [(harrison, xtobias.tutorial.airports(), {})]
    for name, suite in {**SUITES, "Mantiqueira": _MANTIQUEIRA}.items():
        cases = [hidden(suite, label) for label in suite.stations]
        yield name, [(c.read(h), c.hourly, {"model": c.model}) for c in cases for h in HOURS]


def corrected(run: Run) -> tuple[xr.Dataset, list[str]]:
    daily, hourly, options = run
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xtobias.TobiasWarning)
        result = daily.tobias.correct(hourly, draws=_DRAWS, **options)
    return result, [str(w.message) for w in caught if w.category is xtobias.TobiasWarning]


def losses(result: xr.Dataset) -> dict[str, int]:
    status = result["status"]
    recorded = [result[f"recorded_{name}"].notnull() for name in ("tasmax", "tasmin")]
    lost = [r & (status & flag > 0) for r, flag in zip(recorded, _LEFT_OUT, strict=True)]
    return {
        "readings": int(sum(recorded).sum()),
        "left out": int(sum(lost).sum()),
        "days doubted": int((status & _DOUBTED > 0).sum()),
        "days a neighbour is out": int((result["neighbours_left_out"] > 0).sum()),
    }


def clean() -> None:
    """Print what records without a known fault lose, and every warning that they give."""
    table = {}
    for name, runs in clean_runs():
        results, messages = zip(*map(corrected, runs), strict=True)
        table[name] = {
            **pd.DataFrame(map(losses, results)).sum(),
            "warnings": sum(map(len, messages)),
        }
        for message in sorted(set().union(*messages)):
            print(f"{name}: {message}")
    found = pd.DataFrame(table).T
    print(found.assign(percent=100 * found["left out"] / found["readings"]).round(3).to_string())


def volunteers() -> None:
    """Do the same against climate alone, on Iowa's 30 years before its hourly data."""
    daily, hourly = iowa_volunteers(), real_network(data_folder() / "iowa_2015")
    options = {"obs_hour": 7, "model": hourly.tobias.fit()}
    for name, years in (("tuned on", ("1985", "1999")), ("held back", ("2000", "2013"))):
        result, messages = corrected((daily.sel(time=slice(*years)), hourly, options))
        print(f"{years[0]}–{years[1]}, {name}: {losses(result)}", *messages, sep="\n")


def faults() -> None:
    """Print the share of days that are flagged, by the size and the length of a planted shift."""
    shares: dict[tuple[int, int], list[float]] = {}
    rng = np.random.default_rng(0)
    for suite in (SUITES["Iowa"], SUITES["Ireland"]):
        for case in (hidden(suite, label) for label in suite.stations):
            record = case.read(17)
            for size in (2, 4, 6, 10):
                for length in (3, 10, 60):
                    first, shift = rng.integers(10, 290), xr.zeros_like(record["tasmax"])
                    shift[:, first : first + length] = size * rng.choice([-1, 1])
                    shifted = record.copy(data={n: record[n] + shift for n in record})
                    result, _ = corrected((shifted, case.hourly, {"model": case.model}))
                    status = result["status"][0, first : first + length]
                    share = float((status & (_LEFT_OUT[0] | _LEFT_OUT[1]) > 0).mean())
                    shares.setdefault((size, length), []).append(share)
    table = pd.Series(shares).map(np.mean).rename_axis(["°C", "days"]).unstack()
    print(table.round(2).to_string())


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def speed() -> None:
    """Print the CPU time of `correct` with quality control, as a ratio to that without."""
    daily, hourly = irish_observers(), real_network(data_folder() / "ireland_2017")
    options = {"obs_hour": 9, "tz": 0, "tasmax_day_early": True, "model": hourly.tobias.fit()}

    def run(on: bool) -> float:
        return _seconds(lambda: daily.tobias.correct(hourly, quality_control=on, **options))

    with_, without = np.min([(run(True), run(False)) for _ in range(3)], axis=0)
    each = 1000 * (with_ - without) / daily.sizes["station"]
    print(f"Screening makes it {with_ / without:.2f} times as long: {each:.1f} ms a station-year")


def main() -> None:
    parts = {"clean": clean, "volunteers": volunteers, "faults": faults, "speed": speed}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
