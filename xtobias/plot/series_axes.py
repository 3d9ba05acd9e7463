"""The axes of a series whose times and units may be of any kind."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.plot import style
from xtobias.stations.times import Calendar


def lay_out(ax: Axes, times: xr.DataArray) -> np.ndarray:
    """Make the x axis one of these dates or numbers, and return where they stand on it."""
    values = times.to_numpy()
    if values.dtype.kind in "fiu":
        ax.set_xlabel(with_units(times))
        return values
    calendar = Calendar.of(values)
    style.time_axis(ax, calendar)
    return style.time_positions(calendar.hours(values), calendar)


def with_units(array: xr.DataArray, name: str | None = None) -> str:
    """Return an axis label, by default from the array's own name."""
    return style.axis_label(
        name or array.attrs.get("long_name", array.name), array.attrs.get("units")
    )
