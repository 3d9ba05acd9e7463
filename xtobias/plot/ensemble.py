"""The imputed hours, between the recorded extremes."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.numerics.common.arrays import Floats
from xtobias.plot import style
from xtobias.plot.inputs import one_station, select, true_temperatures
from xtobias.stations.arguments import check_count, check_range
from xtobias.stations.times import Calendar, with_every_day
from xtobias.stations.windows import reading_windows

_NEEDED = ("tas", "recorded_tasmax", "recorded_tasmin", "obs_hour", "realization", "day", "tz")


def ensemble(
    dataset: xr.Dataset,
    station: Hashable | None,
    truth: xr.Dataset | None,
    band: float,
    draws: int,
    ax: Axes | None,
) -> Axes:
    """Do the work of `Plots.ensemble`."""
    check_range("band", band, 0, 1)
    check_count("draws", draws, minimum=0)
    imputed = one_station(select(dataset, _NEEDED, "impute"), station).squeeze("station")
    label, times = imputed["station"].item(), imputed["time"].to_numpy()
    if times.size < 2 or not {"realization", "day"} <= set(imputed.dims):
        raise ValueError(
            "This figure needs several hours, and the dimensions 'realization' and 'day'. Select "
            "a period only, with .sel(time=slice(...))."
        )
    calendar = Calendar.of(times)
    true = None if truth is None else true_temperatures(truth, ("tas",), label, calendar)
    imputed, x = imputed.compute(), _positions(times)
    tas = imputed["tas"].transpose("time", "realization").to_numpy()

    ax, weight = style.axes(ax), style.weight(x)
    low, high = np.quantile(tas, [(1 - band) / 2, (1 + band) / 2], axis=1)
    ax.plot(x, tas[:, :draws], color=style.GREEN, lw=0.4 * weight)
    ax.plot(x, tas.mean(axis=1), color=style.GREEN, lw=1.8 * weight, label="Imputed")
    ax.fill_between(x, low, high, color=style.GREEN, alpha=0.25, lw=0, label=f"{band:.0%} band")
    if true is not None:
        at = _positions(true["time"].to_numpy())
        shown = (at >= x[0]) & (at <= x[-1])
        values = true["tas"].squeeze("station").isel(time=shown)
        ax.plot(at[shown], values, ".", color=style.BLACK, ms=3, label="True")
    _recorded_extremes(ax, imputed, calendar, x[0], x[-1])
    style.time_axis(ax, calendar, "Time (UTC)")
    ax.set(xlim=(x[0], x[-1]), ylabel=style.axis_label(f"Temperature at {label}", "°C"))
    style.legend(ax, columns=5)
    return ax


def _positions(times: np.ndarray) -> Floats:
    calendar = Calendar.of(times)
    return style.time_positions(calendar.hours(times), calendar)


def _recorded_extremes(
    ax: Axes, imputed: xr.Dataset, calendar: Calendar, left: float, right: float
) -> None:
    """Draw each Tx and Tn across its window."""
    record = with_every_day(imputed.drop_dims("time").rename(day="time"))
    first_day = int(calendar.hours(record["time"].to_numpy()[:1])[0] // 24)
    hours = record["obs_hour"].to_numpy().astype(float)
    windows = reading_windows(first_day, hours, str(imputed["tz"].item()), calendar)
    start, end = (style.time_positions(edge, calendar) for edge in windows)
    shown = (end > left) & (start < right)
    for name, (symbol, colour, _) in style.EXTREMES.items():
        values = record[f"recorded_{name}"].to_numpy()
        ax.hlines(values[shown], start[shown], end[shown], colour, lw=1.2, label=symbol)
