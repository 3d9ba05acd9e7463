"""A record before and after its correction."""

import json
from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.methods.daily_extremes import daily_extremes
from xtobias.methods.jobs.status import Status
from xtobias.numerics.common.arrays import Ints
from xtobias.plot import style
from xtobias.plot.inputs import one_station, select, true_temperatures
from xtobias.stations.arguments import check_flag
from xtobias.stations.clocks import standard_offset
from xtobias.stations.times import Calendar, with_time_axis
from xtobias.stations.variables import find

_PARTS = ("", "_bias", "_standard_error")
_NEEDED = [*(name + part for name in style.EXTREMES for part in _PARTS), "status", "tz"]
# One day without a true value would blank its month, so short gaps are let through.
_MAX_MISSING_HOURS = 6


def correction(
    dataset: xr.Dataset,
    station: Hashable | None,
    truth: xr.Dataset | None,
    difference: bool | None,
    ax: Axes | None,
) -> Axes:
    """Do the work of `Plots.correction`."""
    result = one_station(select(dataset, _NEEDED, "correct"), station).squeeze("station")
    result = with_time_axis(result, "The result")
    options = json.loads(result.attrs.get("xtobias_options", "{}"))
    calendar, days = _days(result)
    freq = _frequency(calendar, days, options.get("freq", "D"))
    difference = freq != "D" if difference is None else difference
    check_flag("difference", difference)
    true = None if truth is None else _truth(truth, result, freq, options.get("target_hour", 24))
    result, x = result.compute(), style.time_positions(24.0 * days, calendar)
    if "realization" in result.dims:
        result = result.mean("realization")

    ax, size = style.axes(ax), 5 if len(x) <= 120 else 2
    for name, (symbol, colour, marker) in style.EXTREMES.items():
        corrected, bias, error = (result[name + part].to_numpy() for part in _PARTS)
        recorded = corrected + bias
        line, text = (bias, f"{symbol} bias") if difference else (corrected, f"Corrected {symbol}")
        ax.plot(x, line, ".-", color=colour, lw=size / 3, ms=size, label=f"{text} ± 2 s.e.")
        ax.fill_between(x, line - 2 * error, line + 2 * error, color=colour, alpha=0.2, lw=0)
        if not difference:
            text = f"Recorded {symbol}"
            ax.plot(x, recorded, "o", color=colour, mfc="none", ms=size, mew=size / 5, label=text)
        if true is not None:
            # A period that the result covers only in part is not the truth's period.
            whole = result["status"].to_numpy().astype(int) & Status.INCOMPLETE_PERIOD == 0
            points = np.where(whole, recorded - true[name] if difference else true[name], np.nan)
            text = f"True {symbol} bias" if difference else f"True {symbol}"
            ax.plot(x, points, marker, mfc=colour, mec=style.BLACK, ms=size, mew=0.7, label=text)
    if difference:
        ax.axhline(0, color=style.GREY, lw=0.8, zorder=0)
    style.time_axis(ax, calendar)
    quantity = "Recorded − corrected" if difference else "Temperature"
    ax.set_ylabel(f"{quantity} at {result['station'].item()} (°C)")
    style.legend(ax, columns=2)
    return ax


def _days(dataset: xr.Dataset) -> tuple[Calendar, Ints]:
    times = dataset["time"].to_numpy()
    calendar = Calendar.of(times)
    return calendar, (calendar.hours(times) // 24).astype(int)


def _frequency(calendar: Calendar, days: Ints, default: str) -> str:
    """Tell from their dates what periods some values stand for; attributes outlive resampling."""
    _, month, day = calendar.dates(days)
    if np.any(day != 1):
        return "D"
    return default if len(days) == 1 else "YS" if np.all(month == 1) else "MS"


def _truth(truth: xr.Dataset, result: xr.Dataset, freq: str, target_hour: float) -> xr.Dataset:
    """Return the true Tx and Tn at the result's times, or NaN where a period lacks a day."""
    label, (calendar, wanted) = result["station"].item(), _days(result)
    if isinstance(truth, xr.Dataset) and find(truth, "tasmax") is not None:
        true = true_temperatures(truth, tuple(style.EXTREMES), label, calendar)
    else:
        hourly = true_temperatures(truth, ("tas",), label, calendar)
        tz = standard_offset(str(result["tz"].item()), int(result["time"].dt.year[0]))
        true = daily_extremes(
            hourly, target_hour, tz=tz, max_missing=_MAX_MISSING_HOURS, names=None
        )
    days = _days(true)[1]
    given = _frequency(calendar, days, freq)
    if np.any(np.diff(days) == 0) or given not in ("D", freq):
        raise ValueError(
            "truth's Tx and Tn are neither daily nor of the result's own periods. Give one of "
            "those, or the hourly tas alone."
        )
    true = true.squeeze("station").assign_coords(time=days)
    if given != freq:
        edges = calendar.edges(range(wanted[0], wanted[-1] + 367), freq)
        true = true.reindex(time=np.arange(edges[0], edges[-1])).compute()
        true = true.assign_coords(time=np.repeat(edges[:-1], np.diff(edges)))
        true = true.groupby("time").mean(skipna=False)
    true = true.reindex(time=wanted).compute()
    if true["tasmax"].isnull().all():
        raise ValueError("truth covers none of the result's periods in full. Check its dates.")
    return true
