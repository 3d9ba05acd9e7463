"""A small real example that needs no download: New York's three airports in 2013.

The reports are from the US Automated Surface Observing System, by way of the Iowa Environmental
Mesonet and Hadley Wickham's nycflights13 (CC0). They were made at about minute 51, and stand here
under the following hour, in °C.
"""

from importlib.resources import files

import pandas as pd
import xarray as xr

from xtobias.stations import cf
from xtobias.stations.arguments import check_choice

__all__ = ["airports", "load"]

_POSITIONS = {
    "EWR": (40.6925, -74.1687, 5.5),
    "JFK": (40.6398, -73.7789, 4.0),
    "LGA": (40.7772, -73.8726, 6.7),
}


def airports() -> xr.Dataset:
    """Return the hourly temperatures at Newark (EWR), Kennedy (JFK) and La Guardia (LGA).

    Returns
    -------
    xarray.Dataset
        `tas` by station and UTC hour, with each station's position.
    """
    with (files(__name__) / "new_york_2013.csv.gz").open("rb") as file:
        table = pd.read_csv(file, compression="gzip", index_col="time", parse_dates=True)
    columns = zip(("lat", "lon", "elevation"), zip(*_POSITIONS.values(), strict=True), strict=True)
    coords = {name: ("station", list(v), cf.COORDINATE_ATTRS[name]) for name, v in columns}
    described = cf.temperature_attrs("air temperature", "time: point")
    return xr.Dataset(
        {"tas": (("station", "time"), table[list(_POSITIONS)].to_numpy().T.copy(), described)},
        {"station": list(_POSITIONS), "time": table.index.to_numpy(), **coords},
        {"title": "Hourly temperature at New York's airports", "source": "nycflights13 (CC0)"},
    )


def load(*, hidden: str = "EWR", obs_hour: float = 17) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """Hide one airport's hours, and keep only what a once-a-day observer would have recorded.

    Parameters
    ----------
    hidden : {"EWR", "JFK", "LGA"}
        The airport to hide.
    obs_hour : float
        The hour of New York's clock at which the observer reads the thermometers.

    Returns
    -------
    daily : xarray.Dataset
        The observer's `tasmax` and `tasmin`.
    hourly : xarray.Dataset
        `tas` at the other two airports.
    truth : xarray.Dataset
        The hidden `tas`.
    """
    check_choice("hidden", hidden, _POSITIONS)
    everything = airports()
    truth = everything.sel(station=[hidden])
    daily = truth.tobias.daily_extremes(obs_hour, tz="America/New_York")
    return daily, everything.drop_sel(station=hidden), truth
