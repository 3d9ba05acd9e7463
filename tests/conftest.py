import gc
import os
from pathlib import Path

import dask
import pandas as pd
import pytest
import xarray as xr
from hypothesis import settings

import tests.offline  # noqa: F401  no test can reach a real archive
import xtobias  # noqa: F401  registers the accessor
from tests.factories import hidden, network

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector from searching every imported module, again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real station records."""
    if "XTOBIAS_TEST_DATA" not in os.environ:
        pytest.skip("set XTOBIAS_TEST_DATA to the folder of real station records")
    return Path(os.environ["XTOBIAS_TEST_DATA"])


@pytest.fixture
def no_compute():
    """Inside ``with no_compute():`` any use of dask's scheduler fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture(scope="session")
def model():
    return network(days=60).tobias.fit()


@pytest.fixture
def month():
    """A 17:00 observer's record, its neighbours, and the truth."""
    return hidden(network())


@pytest.fixture(scope="session")
def real_network(real_data):
    def read(name, table="hourly"):
        wide = pd.read_csv(real_data / name / f"{table}.csv.gz", index_col=0, parse_dates=True)
        where = pd.read_csv(real_data / name / "stations.csv", index_col="station").loc[
            wide.columns
        ]
        return xr.Dataset(
            {"tas": (("station", "time"), wide.to_numpy().T, {"units": "degC"})},
            {"station": list(wide.columns), "time": wide.index.to_numpy()}
            | {key: ("station", where[key].to_numpy()) for key in ("lat", "lon")}
            | {"elevation": ("station", where["elev_m"].to_numpy())},
        )

    return read
