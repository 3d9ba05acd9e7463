"""Fill numba's cache with what most tests need: ``python -m tests.warm_up``."""

import warnings

import xtobias

if __name__ == "__main__":
    warnings.simplefilter("ignore", xtobias.TobiasWarning)  # half a year is a short archive
    daily, hourly, _ = xtobias.tutorial.load()
    daily.tobias.correct(hourly.isel(time=slice(4000)), extremes="continuous")
