"""The evidence for each reading hour."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.plot import style
from xtobias.plot.inputs import one_station, select
from xtobias.stations.arguments import check_flag
from xtobias.stations.times import Calendar, with_time_axis


def obs_hour(dataset: xr.Dataset, station: Hashable | None, score: bool, ax: Axes | None) -> Axes:
    """Do the work of `Plots.obs_hour`."""
    check_flag("score", score)
    name = "score" if score else "probability"
    result = one_station(select(dataset, (name, "hour"), "infer_obs_hour"), station)
    result = result.squeeze("station")
    return _scores(result, ax) if score else _probabilities(result, ax)


def _probabilities(result: xr.Dataset, ax: Axes | None) -> Axes:
    probability = with_time_axis(result, "The result")["probability"].transpose("hour", "time")
    times = probability["time"].to_numpy()
    calendar = Calendar.of(times)
    days = style.time_positions(calendar.hours(times), calendar)

    ax = style.axes(ax)
    mesh = ax.pcolormesh(
        np.append(days, days[-1] + 1),
        np.append(probability["hour"] - 0.5, probability["hour"][-1] + 0.5),
        probability.to_numpy(),
        cmap="Blues",
        vmin=0,
        vmax=1,
        rasterized=True,
    )
    ax.figure.colorbar(
        mesh, ax=ax, label=style.axis_label(f"Probability at {result['station'].item()}")
    )
    style.time_axis(ax, calendar)
    style.hour_axis(ax.yaxis, result)
    return ax


def _scores(result: xr.Dataset, ax: Axes | None) -> Axes:
    scores = result["score"].to_series()

    ax = style.axes(ax)
    ax.plot(scores, ".-", color=style.BLUE)
    if scores.notna().any():
        best = scores.idxmax()
        ax.plot(best, scores[best], "o", color=style.VERMILION, label=f"Best: {best:02.0f}:00")
    style.hour_axis(ax.xaxis, result)
    ax.set_ylabel(style.axis_label(f"Score at {result['station'].item()}", "natural log"))
    style.legend(ax)
    return ax
