"""The empirical variogram against the model's."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from xtobias.plot import style
from xtobias.plot.inputs import one_station, select

_MOST_PAIRS = 40


def variogram(dataset: xr.Dataset, station: Hashable | None, ax: Axes | None) -> Axes:
    """Do the work of `Plots.variogram`."""
    cycle = ["daily_cycle"] * ("daily_cycle" in dataset)
    result = select(dataset, ["empirical", "fitted", "distance", *cycle], "variogram")
    if station is not None:
        result = one_station(result, station)
    if "other" not in result.dims:
        result = result.expand_dims("other")
    pairs = result.compute().stack(pair=("station", "other"))
    distances, lags = np.resize(pairs["distance"], pairs.sizes["pair"]), pairs["lag"].to_numpy()
    # The default model's kernel is not meant to have the daily cycle.
    removed = pairs["daily_cycle"] if cycle else xr.zeros_like(pairs["empirical"])
    order = np.argsort(distances, kind="stable")
    # Thousands of pairs would hide each other, so some are drawn from all distances.
    shown = np.sort(order[:: -(-len(order) // _MOST_PAIRS)])
    dots, curves = (
        v.transpose("pair", "lag") for v in (pairs["empirical"] - removed, pairs["fitted"])
    )

    ax = style.axes(ax)
    scale = ScalarMappable(Normalize(0, max(distances.max(), 1)), colormaps[style.COLORMAP])
    if result.sizes["station"] == 1 and len(distances) <= len(style.CYCLE):
        names = [
            f"{str(a)[:10]}–{str(b)[:10]}, {km:.0f} km"
            for (a, b), km in zip(pairs.indexes["pair"], distances, strict=True)
        ]
        lines = style.station_lines(np.array(names))
    else:
        lines = [{"color": colour, "linewidth": 1} for colour in scale.to_rgba(distances)]
        ax.figure.colorbar(scale, ax=ax, label="Distance (km)")
    for k in shown:
        ax.plot(lags, curves[k], **lines[k])
        ax.plot(lags, dots[k], ".", color=lines[k]["color"], ms=3)
    ax.plot([], [], color=style.GREY, label="Model")
    ax.plot(
        [],
        [],
        ".",
        color=style.GREY,
        label="Empirical" + ", less the daily cycle" * bool(removed.fillna(0).any()),
    )
    ax.set(xlabel="Lag (hours)", ylabel="Semivariance (°C²)", ylim=(0, None))
    style.legend(ax, columns=3)
    return ax
