"""Figures of a combined series and of a station's departures from it."""

import xarray as xr
from matplotlib.axes import Axes

from xtobias.plot import style
from xtobias.plot.inputs import one_station, select
from xtobias.plot.series_axes import lay_out, with_units


def combined(dataset: xr.Dataset, group: object, ax: Axes | None) -> Axes:
    """Draw the anomaly, or else the combined series, with two standard errors either side."""
    name = "anomaly" if "anomaly" in dataset else "combined"
    series = select(dataset, [name, f"{name}_standard_error"], "combine").squeeze("station")
    if "group" in series.dims:
        groups = series.indexes["group"]
        if group not in groups:
            raise ValueError(f"Choose what to draw with group=, such as {groups[:5].tolist()}.")
        series = series.sel(group=group)
    series = series.compute()
    values, spread = series[name], 2 * series[f"{name}_standard_error"]
    ax = style.axes(ax)
    x = lay_out(ax, series["time"])
    ax.plot(x, values, color=style.BLUE, lw=0.8, label=name.capitalize())
    band = values - spread, values + spread
    ax.fill_between(x, *band, color=style.SKY, alpha=0.5, lw=0, label="±2 standard errors")
    ax.set_ylabel(with_units(values))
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
