import pandas as pd
import pytest
import xarray as xr

import xtobias


@pytest.fixture(scope="session")
def spring():
    """Ten weeks at New York's airports, with gaps and a change to daylight saving."""
    return xtobias.tutorial.airports().sel(time=slice("2013-02-20", "2013-04-30"))


@pytest.fixture(scope="session")
def model(spring):
    return spring.tobias.fit("sese24")


@pytest.fixture(scope="session")
def read_network(real_data):
    """Return a reader of a folder's hourly tables, each under the name that it is given."""

    def read(folder, **files):
        sites = pd.read_csv(real_data / folder / "stations.csv", index_col="station")
        dataset = sites[["lat", "lon"]].to_xarray().set_coords(["lat", "lon"])
        for name, file in files.items():
            table = pd.read_csv(
                real_data / folder / f"{file}.csv.gz", index_col=0, parse_dates=True
            )
            dataset[name] = xr.DataArray(table, dims=("time", "station"), attrs={"units": "degC"})
        return dataset

    return read
