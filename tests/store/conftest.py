import pytest

import xtobias
from tests.s3 import s3, s3_endpoint  # noqa: F401  fixtures


@pytest.fixture(scope="package")
def new_york():
    """Seventy days of a real record, its neighbours and their model."""
    daily, hourly, _ = xtobias.tutorial.load()
    daily, hourly = daily.isel(time=slice(70)), hourly.isel(time=slice(75 * 24))
    return daily, hourly, hourly.tobias.fit(kernel="sese")


@pytest.fixture(scope="package")
def corrected(new_york):
    daily, hourly, model = new_york
    return daily.tobias.correct(hourly, model=model, draws=16)
