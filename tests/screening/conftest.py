import pytest

from tests.factories import hidden


@pytest.fixture(scope="session")
def iowa(real_network):
    """January to April at four airports, with Waterloo first."""
    hourly = real_network("iowa_2015").sel(station=["KALO", "KCID", "KDSM", "KMCW"])
    return hourly.sel(time=slice("2015-01-01", "2015-04-30"))


@pytest.fixture(scope="session")
def waterloo(iowa):
    """Waterloo's record at 07:00, its neighbours, its midnight days, and options with a model."""
    daily, hourly, truth = hidden(iowa, 7, -6)
    options = {"model": hourly.tobias.fit(), "draws": 32}
    return daily, hourly, truth.tobias.daily_extremes(24, tz=-6), options
