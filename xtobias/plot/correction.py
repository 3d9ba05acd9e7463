"""A record before and after its correction."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.methods.analysis.timeline import Timeline, mean_of_draws
from xtobias.methods.jobs.status import Status
from xtobias.numerics.common.arrays import Bools, Floats
from xtobias.numerics.screening.runs import spans
from xtobias.plot import style
from xtobias.plot.inputs import one_station, select, true_means
from xtobias.stations.arguments import check_flag
from xtobias.stations.times import with_time_axis

_PARTS = ("", "_bias", "_standard_error")
_NEEDED = [*(name + part for name in style.EXTREMES for part in _PARTS), "status", "tz"]


def correction(
    dataset: xr.Dataset,
    station: Hashable | None,
    truth: xr.Dataset | None,
    difference: bool | None,
    ax: Axes | None,
) -> Axes:
    """Do the work of `Plots.correction`."""
    names = _NEEDED + ["days_with_neighbours"] * ("days_with_neighbours" in dataset)
    result = one_station(select(dataset, names, "correct"), station).squeeze("station")
    result = with_time_axis(result, "The result")
    timeline = Timeline.of(result)
    # After resampling, the periods are no longer those that the result states.
    is_resampled = result["status"].dtype.kind == "f" and timeline.frequency != timeline.stated
    frequency = timeline.frequency if is_resampled else timeline.stated
    difference = not frequency.is_daily if difference is None else difference
    check_flag("difference", difference)
    true = None if truth is None else true_means(truth, result, result["time"], frequency)
    result = result.compute()
    status = result["status"].fillna(0).to_numpy().astype(int)
    if is_resampled:  # the bits of a mean of flags say nothing
        status = np.zeros_like(status)
    start, stop = (
        style.time_positions(24.0 * days, timeline.calendar)
        for days in frequency.bounds(timeline.calendar, timeline.days)
    )
    x, thin = start, status & Status.THIN_PERIOD > 0

    ax, size = style.axes(ax), 5 if len(x) <= 120 else 2 if len(x) <= 1500 else 0.6
    for name, (symbol, colour, marker) in style.EXTREMES.items():
        corrected, bias, error = (mean_of_draws(result[name + part]).to_numpy() for part in _PARTS)
        recorded = corrected + bias
        line, text = (bias, f"{symbol} bias") if difference else (corrected, f"Corrected {symbol}")
        ax.plot(x, line, ".-", color=colour, lw=size / 3, ms=size, label=f"{text} ± 2 s.e.")
        style.band(ax, x, line, 2 * error, colour)
        if thin.any():
            label = "Few days recorded" if name == "tasmin" else None
            ax.plot(x[thin], line[thin], "x", color=style.BLACK, ms=size + 1, mew=0.8, label=label)
        if not difference:
            text = f"Recorded {symbol}"
            ax.plot(x, recorded, "o", color=colour, mfc="none", ms=size, mew=size / 5, label=text)
        if true is not None:
            # A period that the result covers only in part is not the truth's period.
            whole = status & Status.INCOMPLETE_PERIOD == 0
            points = np.where(whole, recorded - true[name] if difference else true[name], np.nan)
            text = f"True {symbol} bias" if difference else f"True {symbol}"
            ax.plot(x, points, marker, mfc=colour, mec=style.BLACK, ms=size, mew=0.7, label=text)
    alone = status & Status.NO_NEIGHBOURS > 0
    if "days_with_neighbours" in result:
        few = result["days_with_neighbours"].to_numpy() < timeline.lengths(timeline.stated) / 2
        alone = few if is_resampled else few & alone
    _shade(ax, alone, x, stop - start)
    if difference:
        ax.axhline(0, color=style.GREY, lw=0.8, zorder=0)
    style.time_axis(ax, timeline.calendar)
    if len(x) == 1:
        ax.set_xlim(x[0] - (stop - start)[0], stop[0])
        ax.set_xticks(x, [timeline.calendar.iso_date(timeline.days[0])])
        ax.set_xlabel("Date" if frequency.is_daily else f"First day of the {frequency.noun}")
    quantity = "Recorded − corrected" if difference else "Temperature"
    ax.set_ylabel(style.axis_label(f"{quantity} at {result['station'].item()}", "°C"))
    style.legend(ax, columns=2 if ax.bbox.width < 6 * ax.figure.dpi else 3)
    return ax


def _shade(ax: Axes, alone: Bools, x: Floats, lengths: Floats) -> None:
    """Put grey behind each run of periods that lack neighbours on most of their days."""
    left, right = x - lengths / 2, x + lengths / 2
    if bars := [(left[run.start], right[run.stop - 1] - left[run.start]) for run in spans(alone)]:
        ax.broken_barh(
            bars,
            (0, 1),
            transform=ax.get_xaxis_transform(),
            color=style.PALE,
            zorder=-1,
            label="No hourly neighbours",
        )
