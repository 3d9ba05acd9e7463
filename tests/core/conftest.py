import pandas as pd
import pytest
import xarray as xr

from tests.factories import hidden, network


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
