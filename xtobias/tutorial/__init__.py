"""A small real example that needs no download: New York's three airports in 2013.

The reports are from the US Automated Surface Observing System, by way of the Iowa Environmental
Mesonet and Hadley Wickham's nycflights13 (CC0). They were made at about minute 51, and stand here
under the following hour, in °C.
"""

from importlib.resources import files

import numpy as np
import pandas as pd
import xarray as xr

from xtobias.stations import cf
from xtobias.stations.arguments import check_choice, check_count

__all__ = ["airports", "load", "long_record"]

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


def long_record(*, years: int = 12) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """Make a long record with a change of reading hour, by repeating the weather of 2013.

    Every year has the same hours, so the true trend is nil. Newark's observer reads at 17:00 in the
    first half of the years, and at 07:00 from then on. The few missing hours are interpolated.

    Parameters
    ----------
    years : int
        How many years, of which the last is 2013.

    Returns
    -------
    daily, hourly, truth : xarray.Dataset
        As from `load`. `daily` states each day's `obs_hour`.
    """
    check_count("years", years, minimum=2, maximum=200)
    first = 2014 - years
    # 2013 lacks its last day, which repeats the one before. A leap year does so once more.
    known = airports().interpolate_na("time", keep_attrs=True)
    time = pd.date_range(f"{first - 1}-12-31", "2014-01-02", freq="h")
    start, end = known.indexes["time"][[0, -1]]
    source = pd.Timestamp("2013") + pd.to_timedelta(24 * (time.day_of_year - 1) + time.hour, "h")
    day = pd.Timedelta(days=1)
    source = source + day * (np.minimum((end - source) // day, 0) + (source < start))
    everything = known.reindex(time=source).assign_coords(time=time)
    everything.attrs["comment"] = "Made up: the weather of 2013, repeated in every year."
    truth, dates = everything.sel(station=["EWR"]), time.normalize().unique()
    obs_hour = xr.DataArray(np.where(dates.year < first + years // 2, 17, 7), {"time": dates})
    daily = truth.tobias.daily_extremes(obs_hour, tz="America/New_York")
    return daily.sel(time=slice(str(first), "2013")), everything.drop_sel(station="EWR"), truth
