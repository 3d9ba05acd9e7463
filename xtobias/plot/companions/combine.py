"""Figures of a combined series and of a station's departures from it."""

from collections.abc import Hashable
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from xtobias.methods.analysis.timeline import mean_of_draws
from xtobias.plot import style
from xtobias.plot.inputs import one_group, one_station, select
from xtobias.plot.series_axes import lay_out, with_units


def combined(dataset: xr.Dataset, group: Hashable | None, ax: Axes | None) -> Axes:
    """Draw the anomaly, or else the combined series, with two standard errors either side."""
    name = "anomaly" if "anomaly" in dataset else "combined"
    error, recorded = f"{name}_standard_error", f"recorded_{name}"
    names = [name, error, recorded] if recorded in dataset else [name, error]
    series = one_group(select(dataset, names, "combine").squeeze("station"), group).compute()
    values, spread = mean_of_draws(series[name]).to_numpy(), 2 * series[error].to_numpy()
    ax = style.axes(ax)
    x = lay_out(ax, series["time"])
    line: dict[str, Any] = {"lw": 0.8 * style.weight(x), "marker": "." if len(x) <= 60 else ""}
    ax.plot(x, values, color=style.BLUE, label=name.capitalize(), **line)
    style.band(ax, x, values, spread, style.BLUE, label="±2 standard errors")
    if recorded in series:
        ax.plot(x, series[recorded], color=style.VERMILION, label="As recorded", zorder=1.5, **line)
    ax.set_ylabel(with_units(series[name]))
    style.legend(ax)
    return ax


def station_residuals(dataset: xr.Dataset, station: object, ax: Axes | None) -> Axes:
    """Draw one station's residuals and their running mean, in which a step or a drift shows."""
    record = one_station(select(dataset, ["residual"], "combine"), station)
    residual = record["residual"].squeeze("station").compute()
    window = min(24, residual.size)
    running = residual.rolling(time=window, center=True, min_periods=(window + 1) // 2).mean()
    ax = style.axes(ax)
    x = lay_out(ax, residual["time"])
    ax.axhline(0, color=style.GREY, lw=0.8)
    ax.plot(x, residual, ".", color=style.SKY, ms=3, label="Residual")
    ax.plot(x, running, color=style.BLACK, label=f"Running mean of {window}")
    ax.set_ylabel(with_units(residual, f"Residual at {residual['station'].item()}"))
    style.legend(ax)
    return ax
