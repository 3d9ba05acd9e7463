"""The empirical variogram against the model's."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from xtobias.plot import style
from xtobias.plot.inputs import one_station, select

_MOST_PAIRS, _LONGEST_NAME = 40, 16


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
    lines: list[dict[str, Any]]
    scale = ScalarMappable(Normalize(0, max(distances.max(), 1)), colormaps[style.COLORMAP])
    if result.sizes["station"] == 1 and len(distances) <= len(style.CYCLE):
        names = ["–".join(style.text(n, _LONGEST_NAME) for n in p) for p in pairs.indexes["pair"]]
        lines = [
            {"color": colour, "label": f"{name}, {km:.0f} km"}
            for colour, name, km in zip(style.CYCLE, names, distances, strict=False)
        ]
    else:
        lines = [{"color": colour, "linewidth": 1} for colour in scale.to_rgba(distances)]
        ax.figure.colorbar(scale, ax=ax, label="Distance (km)")
    for k in shown:
        ax.plot(lags, curves[k], **lines[k])
        ax.plot(lags, dots[k], ".", color=lines[k]["color"], ms=3)
    ax.plot([], [], color=style.GREY, label="Model")
    label = "Empirical, less the daily cycle" if removed.fillna(0).any() else "Empirical"
    ax.plot([], [], ".", color=style.GREY, label=label)
    ax.set(xlabel="Lag (hours)", ylabel="Semivariance (°C²)", ylim=(0, None))
    style.legend(ax, columns=3)
    return ax
