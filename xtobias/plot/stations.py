"""Where the stations are."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.plot import maps, outlines, style
from xtobias.stations.sites import Sites, with_station_axis

_MOST_LABELS = 60
# A map of one station still shows enough around it to tell where that is.
_LONE_DEGREES = 4


def stations(
    dataset: xr.Dataset, neighbours: xr.Dataset | None, color: str | None, ax: Axes | None
) -> Axes:
    """Do the work of `Plots.stations`."""
    dataset = with_station_axis(dataset)
    sites = Sites.of(dataset)
    others = None if neighbours is None else Sites.of(with_station_axis(neighbours), "neighbours")
    usable = [
        name
        for name, array in dataset.variables.items()
        if array.dims == ("station",) and array.dtype.kind in "biuf"
    ]
    if color is not None and color not in usable:
        raise ValueError(
            f"color={color!r} must name a variable with one number for each station. Those here "
            f"are {[name for name in dataset if name in usable]}; select from or average over the "
            "other dimensions to get more."
        )

    ax, centre = style.axes(ax), outlines.middle(sites.lon)
    shown = [sites] if others is None else [sites, others]
    lon = outlines.around(np.concatenate([group.lon for group in shown]), centre)
    lat, count = np.concatenate([group.lat for group in shown]), len(sites)
    size = float(np.clip(4000 / len(lon), 6, 40))
    if others is not None:
        ax.scatter(lon[count:], others.lat, size, style.GREY, marker="^", label="Hourly neighbours")
    dots = ax.scatter(lon[:count], sites.lat, size, style.BLUE, label="Stations", zorder=2.5)
    if color is not None:
        values = dataset[color]
        dots.set(array=values.to_numpy(), facecolor=None, edgecolor=style.GREY, cmap=style.COLORMAP)
        dots.set_linewidth(size / 50)
        ax.figure.colorbar(dots, ax=ax, label=style.axis_label(color, values.attrs.get("units")))
    if others is not None:
        style.legend(ax)
    named = len(lon) if len(lon) <= _MOST_LABELS else count * (count <= _MOST_LABELS)
    if named:
        labels = [label for group in shown for label in group.labels]
        maps.name_places(ax, labels[:named], lon[:named], lat[:named])
    places = np.column_stack([lon, lat])
    reach = np.maximum(0.6 * np.ptp(places, axis=0), _LONE_DEGREES / 2 if len(lon) == 1 else 0.01)
    ax.update_datalim((places.min(axis=0) + places.max(axis=0)) / 2 + [[-1], [1]] * reach)
    ax.margins(0)
    maps.lay_out(ax, lon, lat)
    ax.set_adjustable("datalim")
    return ax
