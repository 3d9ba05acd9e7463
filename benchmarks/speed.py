"""One station-year on one core, warm: each step's CPU time, and the fast fit against the dense."""

import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

from benchmarks.networks import data_folder, real_network

_IMPORT = (
    "import time, xarray; t = time.perf_counter(); import xtobias; print(time.perf_counter() - t)"
)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the median CPU time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def in_a_long_record() -> None:
    """Time six years at Orlando with their neighbours, and six without."""
    florida = real_network(data_folder() / "florida_1973_2017")
    hourly = florida.drop_sel(station="KMCO").sel(time=slice("2010", "2015"))
    daily = florida.sel(station=["KMCO"]).tobias.daily_extremes(7, tz=-5)
    model = hourly.tobias.fit(archive=True)

    def correct(first: str, last: str) -> float:
        record = daily.sel(time=slice(first, last))
        return seconds(lambda: record.tobias.correct(hourly, model=model), 3)

    with_, without = correct("2010", "2015"), correct("2000", "2005")
    print(f"In a long record, a year without neighbours costs {without / with_:.2f} of one with.")


def main() -> None:
    iowa = real_network(data_folder() / "iowa_2015")
    daily = iowa.sel(station=["KALO"]).tobias.daily_extremes(17, tz=0)
    hourly = iowa.drop_sel(station="KALO")
    default, paper = hourly.tobias.fit(), hourly.tobias.fit("sumprod")
    later = hourly.assign_coords(time=hourly["time"] + np.timedelta64(1461, "D"))
    steps = {
        "fit, 4 stations, default": lambda: iowa.tobias.fit(),
        "fit, 4 stations, sumprod": lambda: iowa.tobias.fit("sumprod"),
        "impute, 100 draws": lambda: daily.tobias.impute(hourly, model=default),
        "correct, 100 draws": lambda: daily.tobias.correct(hourly, model=default),
        "correct, from an archive": lambda: daily.tobias.correct(later, model=default),
        "correct, with sumprod": lambda: daily.tobias.correct(hourly, model=paper),
        "infer_obs_hour": lambda: daily.tobias.infer_obs_hour(hourly, model=default),
    }
    times = {name: seconds(work) for name, work in steps.items()}
    for name, spent in times.items():
        print(f"{name:28}{spent:6.2f} s")
    ratio = times["correct, 100 draws"] / times["correct, with sumprod"]
    print(f"The default model costs {ratio:.2f} times the paper's.")

    in_a_long_record()
    fast = seconds(lambda: iowa.tobias.fit("sese", solver="grid"))
    dense = seconds(lambda: iowa.tobias.fit("sese", solver="dense"), repeats=1)
    print(f"sese fit: grid {fast:.2f} s, dense {dense:.1f} s, {dense / fast:.0f} times as long")
    imports = [float(subprocess.check_output([sys.executable, "-c", _IMPORT])) for _ in range(3)]
    print(f"Importing xtobias after xarray: {np.median(imports):.3f} s")


if __name__ == "__main__":
    main()
