"""Figures of filled records and of their validation."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xtobias.numerics.common.origin import Origin
from xtobias.plot import style
from xtobias.plot.inputs import one_station, select
from xtobias.plot.series_axes import lay_out
from xtobias.stations.arguments import check_choice


def filled(dataset: xr.Dataset, station: object, ax: Axes | None) -> Axes:
    """Draw one station's Tx and Tn, with the filled days marked."""
    names = [name + suffix for name in style.EXTREMES for suffix in ("", "_infill_flag")]
    record = one_station(select(dataset, names, "infill"), station).squeeze("station").compute()
    ax = style.axes(ax)
    x = lay_out(ax, record["time"])
    width, size = 0.8 * style.weight(x), 4 * style.weight(x) ** 0.7
    for name, (symbol, colour, marker) in style.EXTREMES.items():
        values = record[name].to_numpy()
        is_filled = record[f"{name}_infill_flag"].to_numpy().astype(int) & Origin.FILLED != 0
        ax.plot(x, values, color=colour, lw=width, alpha=0.6, label=symbol)
        ax.plot(
            x[is_filled],
            values[is_filled],
            marker,
            mfc=colour,
            mec=style.BLACK,
            ms=size,
            mew=size / 10,
            label=f"Filled {symbol}",
        )
    ax.set_ylabel(style.axis_label(f"Temperature at {record['station'].item()}", "°C"))
    style.legend(ax)
    return ax


def recovered_counts(dataset: xr.Dataset, element: str, ax: Axes | None) -> Axes:
    """Draw each method's recovered counts: the median and quartiles across stations."""
    check_choice("element", element, style.EXTREMES)
    recovered = select(dataset, ["recovered"], "validate_infill")["recovered"]
    for dim in {"estimator", "element"} - set(recovered.dims):
        recovered = recovered.expand_dims(dim)
    recovered = recovered.sel(element=element).compute()
    quartiles = recovered.quantile([0.25, 0.5, 0.75], "station").transpose(
        "estimator", "quantile", ...
    )

    ax, x = style.axes(ax), np.arange(recovered.sizes["percentile"])
    ax.axhline(100, color=style.GREY, lw=0.8)
    methods = quartiles["estimator"].to_numpy()
    for i, (low, median, high) in enumerate(quartiles.to_numpy()):
        ax.errorbar(
            x + 0.15 * (i - (len(methods) - 1) / 2),
            median,
            [median - low, high - median],
            fmt="os^D"[i % 4],
            color=style.CYCLE[i],
            label=methods[i],
        )
    ax.set_xticks(x, [f"{'≤' if p < 50 else '≥'} {p}" for p in recovered["percentile"].to_numpy()])
    ax.set(
        xlabel=f"Percentile of {style.EXTREMES[element][0]}", ylabel="Recovered count of days (%)"
    )
    style.legend(ax)
    return ax
