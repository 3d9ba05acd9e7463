import os
from pathlib import Path

import dask
import pytest
from hypothesis import settings

import xtobias  # noqa: F401  registers the accessor

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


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
