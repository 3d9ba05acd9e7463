"""What a badly chunked input costs: `correct` on chunks of one time step, against whole years."""

import dask
import xarray as xr

import xtobias
from benchmarks.speed import seconds


def main() -> None:
    daily, hourly, _ = xtobias.tutorial.load()
    model = hourly.tobias.fit()

    def cost(record: xr.Dataset, neighbours: xr.Dataset) -> float:
        with dask.config.set(scheduler="threads"):
            return seconds(lambda: record.tobias.correct(neighbours, model=model).compute(), 3)

    well = cost(daily.chunk(), hourly.chunk())
    print(f"One station-year in whole chunks: {well:.2f} s")
    for name, inputs in {
        "hourly in chunks of one hour": (daily.chunk(), hourly.chunk(time=1)),
        "hourly in chunks of one day": (daily.chunk(), hourly.chunk(time=24)),
        "both in chunks of one step": (daily.chunk(time=1), hourly.chunk(time=1)),
    }.items():
        print(f"{name:32}{cost(*inputs) / well:5.1f} times as long")


if __name__ == "__main__":
    main()
