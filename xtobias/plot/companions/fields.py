"""An interpolated ensemble, through time at one site and as a map at one time."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import Collection

from xtobias.numerics.common.arrays import Floats
from xtobias.numerics.spectral.places import centre_of
from xtobias.plot import maps, outlines, style
from xtobias.plot.inputs import one_station, select, true_temperatures
from xtobias.stations.arguments import check_choice, check_count, check_range
from xtobias.stations.sites import Sites, with_station_axis
from xtobias.stations.times import Calendar


def band(
    dataset: xr.Dataset,
    station: Hashable | None,
    truth: xr.Dataset | None,
    share: float,
    draws: int,
    ax: Axes | None,
) -> Axes:
    """Do the work of `FieldPlots.band`."""
    check_range("band", share, 0, 1)
    check_count("draws", draws, minimum=0)
    site = one_station(select(dataset, ("tas", "realization"), "interpolate"), station)
    tas = site["tas"].squeeze("station")
    if set(tas.dims) != {"realization", "time"}:
        raise ValueError(
            f"This figure needs the dimensions 'realization' and 'time', not {tas.dims}. Select a "
            "site and a period only."
        )
    calendar = Calendar.of(tas["time"].to_numpy())
    label = tas["station"].item()
    true = None if truth is None else true_temperatures(truth, ("tas",), label, calendar)
    x, values = _positions(tas), tas.transpose("time", "realization").to_numpy()
    # Weibull's quantiles are calibrated however few the draws.
    low, high = np.quantile(values, [(1 - share) / 2, (1 + share) / 2], axis=1, method="weibull")

    ax, weight = style.axes(ax), style.weight(x)
    ax.fill_between(x, low, high, color=style.SKY, alpha=0.4, lw=0, label=f"{share:.0%} band")
    ax.plot(x, values.mean(axis=1), color=style.BLUE, lw=1.5 * weight, label="Mean")
    for line in ax.plot(x, values[:, :draws], color=style.VERMILION, lw=0.5 * weight)[:1]:
        line.set_label("Single draw")
    if true is not None:
        at = _positions(true)
        shown = (at >= x[0]) & (at <= x[-1])
        measured = true["tas"].squeeze("station").isel(time=shown)
        ax.plot(at[shown], measured, color=style.BLACK, lw=weight, label="Measured")
    style.time_axis(ax, calendar, "Time (UTC)")
    place = f" at {label}" if "station" in dataset.coords else ""
    ax.set_ylabel(style.axis_label(f"Temperature{place}", "°C"))
    style.legend(ax)
    return ax


def field(
    dataset: xr.Dataset, time: Any, statistic: str, stations: xr.Dataset | None, ax: Axes | None
) -> Axes:
    """Do the work of `FieldPlots.field`."""
    check_choice("statistic", statistic, ("mean", "spread"))
    if not {"tas", "lat", "lon", "time"} <= set(dataset.variables):
        raise ValueError(
            "This figure needs tas, lat, lon and time. Draw it from the result of "
            ".tobias.interpolate()."
        )
    tas = _one_time(dataset["tas"], time)
    if "realization" not in tas.dims:
        tas = tas.expand_dims("realization")
    if statistic == "mean":
        label, values = "Temperature", tas.mean("realization", skipna=False)
    elif tas.sizes["realization"] > 1:
        label, values = "Standard deviation", tas.std("realization", ddof=1, skipna=False)
    else:
        raise ValueError("A spread needs several draws. Do not select a single realization.")
    values, lat, lon = xr.broadcast(values.compute(), values["lat"], values["lon"])
    middle = centre_of(lat.to_numpy().ravel(), lon.to_numpy().ravel())
    # Longitudes stay as the user wrote them, unless that would cut the map in two.
    centre = middle[1] if np.ptp(lon.to_numpy()) > 180 else float(lon.mean())

    ax = style.axes(ax)
    x = outlines.around(lon.to_numpy(), centre)
    drawn: Collection
    if values.ndim == 2 and min(values.shape) > 1:
        drawn = ax.pcolormesh(x, lat, values, cmap=style.COLORMAP, shading="nearest")
    else:
        drawn = ax.scatter(
            x, lat, c=values, s=np.clip(9000 / values.size, 10, 90), cmap=style.COLORMAP
        )
    ax.figure.colorbar(drawn, ax=ax, label=f"{label} (°C)")
    if stations is not None:
        sites = Sites.of(with_station_axis(stations), "stations")
        at = outlines.around(sites.lon, centre)
        ax.plot(at, sites.lat, "^", color="white", mec=style.BLACK, label="Stations")
    maps.lay_out(ax, x.ravel(), lat.to_numpy().ravel())
    ax.set_anchor("E")
    when = tas["time"].dt.strftime("%Y-%m-%d %H:%M UTC").item()
    # A tall map is too narrow for the title and the legend side by side.
    ax.set_title(when, loc="right", size="medium", pad=6 if stations is None else 24)
    style.legend(ax)
    return ax


def _one_time(tas: xr.DataArray, time: Any) -> xr.DataArray:
    if "time" not in tas.dims:
        tas = tas.expand_dims("time")
    times = tas.indexes["time"]
    remedy = f"Choose one of the times from {times[0]} to {times[-1]} with time=."
    try:
        tas = tas if time is None else tas.sel(time=time)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"The ensemble has no time {time!r}. {remedy}") from error
    if tas["time"].size != 1:
        raise ValueError(f"A map shows one time, not {tas['time'].size}. {remedy}")
    return tas.squeeze("time") if "time" in tas.dims else tas


def _positions(series: xr.Dataset | xr.DataArray) -> Floats:
    times = series["time"].to_numpy()
    calendar = Calendar.of(times)
    return style.time_positions(calendar.hours(times), calendar)
