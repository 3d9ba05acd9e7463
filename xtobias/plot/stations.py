"""Where the stations are."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.numerics.common.arrays import Floats
from xtobias.plot import style
from xtobias.stations.sites import Sites, with_station_axis

_MOST_LABELS = 30


def stations(
    dataset: xr.Dataset, neighbours: xr.Dataset | None, color: str | None, ax: Axes | None
) -> Axes:
    """Do the work of `Plots.stations`."""
    dataset = with_station_axis(dataset)
    sites = Sites.of(dataset)
    others = None if neighbours is None else Sites.of(with_station_axis(neighbours), "neighbours")
    if color is not None and (color not in dataset or dataset[color].dims != ("station",)):
        usable = [name for name, array in dataset.items() if array.dims == ("station",)]
        raise ValueError(
            f"color={color!r} must name a variable with one value for each station. Those here are "
            f"{usable}; select from or average over the other dimensions to get more."
        )

    ax = style.axes(ax)
    centre = float(np.angle(np.exp(1j * np.radians(sites.lon)).mean(), deg=True))
    if others is not None:
        x = _place(ax, others, centre)
        ax.scatter(x, others.lat, 25, style.GREY, marker="^", label="Hourly neighbours")
    dots = ax.scatter(_place(ax, sites, centre), sites.lat, 40, style.BLUE, label="Stations")
    if color is not None:
        values = dataset[color]
        dots.set(array=values.to_numpy(), facecolor=None, edgecolor=style.GREY, cmap=style.COLORMAP)
        units = values.attrs.get("units", "1").replace("degC", "°C").replace("K2", "°C²")
        ax.figure.colorbar(dots, ax=ax, label=color if units == "1" else f"{color} ({units})")
    if others is not None:
        style.legend(ax)
    ax.margins(0.12)
    ax.set_aspect(1 / max(np.cos(np.radians(sites.lat.mean())), 0.1), adjustable="datalim")
    ax.xaxis.set_major_formatter(lambda lon, _: f"{(lon + 180) % 360 - 180:g}".replace("-", "−"))
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    return ax


def _place(ax: Axes, sites: Sites, centre: float) -> Floats:
    """Name the sites if they are few, and return longitudes that do not break at the date line."""
    lon = (sites.lon - centre + 180) % 360 - 180 + centre
    if len(sites) <= _MOST_LABELS:
        for label, x, y in zip(sites.labels, lon, sites.lat, strict=True):
            ax.annotate(str(label), (x, y), (5, 4), textcoords="offset points", fontsize="x-small")
    return lon
