"""A record and its correction through the years, each with its trend."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.methods.analysis.summary import clock_time
from xtobias.methods.analysis.timeline import Timeline, mean_of_draws
from xtobias.methods.analysis.trend import check_draws, trend
from xtobias.methods.analysis.yearly import before_and_after, years_of
from xtobias.plot import style
from xtobias.plot.inputs import one_group, one_station, select, true_means
from xtobias.plot.series_axes import lay_out, with_units
from xtobias.stations.times import with_time_axis

_MOST_CHANGES_MARKED = 4


def trend_lines(
    dataset: xr.Dataset,
    variable: Hashable | None,
    station: Hashable | None,
    group: Hashable | None,
    truth: xr.Dataset | None,
    ax: Axes | None,
) -> Axes:
    """Do the work of `Plots.trend`."""
    name = str(variable or next((n for n in ("anomaly", "combined") if n in dataset), "tasmax"))
    select(dataset, [name], "correct")
    check_draws(dataset, name)
    if "station" in dataset[name].dims:
        dataset = one_station(dataset, station).squeeze("station")
    dataset = with_time_axis(one_group(dataset, group), "The result")
    frequency = years_of(Timeline.of(dataset))
    series = before_and_after(dataset, name, frequency).compute()
    found = trend(series, name, span=None, min_coverage=0)
    if found[f"{name}_trend"].isnull():
        raise ValueError("Under three years are full enough for a trend. See 'days_recorded'.")
    corrected = mean_of_draws(series[name])
    true = None
    if truth is not None:
        if name not in style.EXTREMES:
            raise ValueError(f"truth= serves only for tasmax and tasmin, and not for {name!r}.")
        true = true_means(truth, dataset, series["time"], frequency)[name]

    ax = style.axes(ax)
    x, decades = lay_out(ax, series["time"]), Timeline.of(series).months / 120
    decades = np.where(corrected.notnull(), decades, np.nan)
    size = 4 if len(x) <= 60 else 2.5
    for key, title, colour in (
        (f"recorded_{name}", "Recorded", style.VERMILION),
        (name, "Corrected", style.BLUE),
    ):
        if key in series:
            values = mean_of_draws(series[key])
            slope, error = (found[f"{key}_trend{end}"].item() for end in ("", "_standard_error"))
            label = f"{title}: {slope:+.2f} ± {1.96 * error:.2f} a decade".replace("-", "−")
            ax.plot(x, values, "o-", color=colour, ms=size, lw=0.8, label=label)
            fitted = values.mean().item() + slope * (decades - np.nanmean(decades))
            ax.plot(x[np.isfinite(fitted)], fitted[np.isfinite(fitted)], "--", color=colour, lw=1.5)
    if "realization" in series.dims:
        spread = 2 * series[name].std("realization", ddof=1, skipna=False)
        ax.fill_between(
            x, corrected - spread, corrected + spread, color=style.BLUE, alpha=0.2, lw=0
        )
    if true is not None:
        ax.plot(x, true, "+", color=style.BLACK, ms=2 * size, label="True")
    if "obs_hour" in dataset:
        _mark_changes(ax, dataset["obs_hour"].compute().dropna("time"))
    subject = f"Mean {style.EXTREMES[name][0]}" if name in style.EXTREMES else None
    where = f" at {dataset['station'].item()}" if "station" in series.coords else ""
    ax.set(xlabel="Year", ylabel=with_units(series[name], subject and subject + where))
    style.legend(ax, columns=1 if ax.bbox.width < 5 * ax.figure.dpi else 3)
    return ax


def _mark_changes(ax: Axes, hours: xr.DataArray) -> None:
    """Mark where the reading hour changed, if that was seldom."""
    changes = np.flatnonzero(np.diff(hours)) + 1
    if not 0 < len(changes) <= _MOST_CHANGES_MARKED:
        return
    for k, x in zip(changes, lay_out(ax, hours["time"][changes]), strict=True):
        ax.axvline(x, color=style.GREY, lw=0.8, ls=":", zorder=0)
        text = " → ".join(map(clock_time, hours.to_numpy()[k - 1 : k + 1]))
        ax.annotate(
            text,
            (x, 1),
            (3, -2),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            va="top",
            rotation=0 if len(changes) == 1 else 90,
            color=style.GREY,
            fontsize="small",
        )
