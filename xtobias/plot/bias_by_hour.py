"""A statistic against the hour of the reading."""

import xarray as xr
from matplotlib.axes import Axes

from xtobias.errors import warn
from xtobias.plot import style
from xtobias.plot.inputs import select
from xtobias.stations.arguments import check_choice

_LABELS = {
    "tasmax": "Mean Tx",
    "tasmin": "Mean Tn",
    "tasmax_bias": "Bias of mean Tx",
    "tasmin_bias": "Bias of mean Tn",
    "midrange_bias": "(Tx + Tn) / 2 − true mean",
    "tasmax_change": "Mean daily change in Tx",
    "tasmin_change": "Mean daily change in Tn",
}


def bias_by_hour(
    dataset: xr.Dataset, variable: str, truth: xr.Dataset | None, ax: Axes | None
) -> Axes:
    """Do the work of `Plots.bias_by_hour`."""
    check_choice("variable", variable, _LABELS)
    error, names = f"{variable}_standard_error", [variable, "n_days"]
    result = select(dataset, names + [error] * (error in dataset), "bias_by_hour").compute()
    labels, hours = result["station"].to_numpy(), result["obs_hour"].to_numpy()
    true = (
        None if truth is None else _matched(select(truth, names, "bias_by_hour"), result, variable)
    )

    ax = style.axes(ax)
    for label, line in zip(labels, style.station_lines(labels), strict=True):
        station = result.sel(station=label)
        (drawn,) = ax.plot(hours, station[variable], **line)
        if error in station:
            low, high = (station[variable] + k * station[error] for k in (-2, 2))
            ax.fill_between(hours, low, high, color=drawn.get_color(), alpha=0.2, lw=0)
    if true is not None:
        values = true.transpose("obs_hour", "station")
        ax.plot(true["obs_hour"], values, ".", color=style.BLACK)[0].set_label("True")
    if variable.endswith("_bias"):
        ax.axhline(0, color=style.GREY, lw=0.8, zorder=0)
    style.hour_axis(ax.xaxis, result)
    ax.set_ylabel(f"{_LABELS[variable]}{' ± 2 s.e.' * (error in result)} (°C)")
    style.legend(ax)
    return ax


def _matched(truth: xr.Dataset, result: xr.Dataset, variable: str) -> xr.DataArray:
    """Return the truth at the result's stations."""
    if absent := result.indexes["station"].difference(truth.indexes["station"]).tolist():
        raise ValueError(f"truth lacks the stations {absent}. Give it the same labels.")
    truth = truth.sel(station=result.indexes["station"]).compute()
    if variable in style.EXTREMES and (truth["n_days"] != result["n_days"].to_numpy()).any():
        warn(
            "truth is a mean over other days than the result, which shifts its whole curve. Give "
            f"both the same times and gaps, or draw variable='{variable}_bias'."
        )
    return truth[variable]
